/* Asks for huge pages, as NumPy does for its arrays: far fewer page faults and TLB misses. */
#include <stddef.h>
#include <stdint.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

static inline void prefer_huge_pages(char *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    const size_t skipped = 4096 - (uintptr_t)block % 4096;
    if (size >= (size_t)4 << 20) madvise(block + skipped, size - skipped, MADV_HUGEPAGE);
#else
    (void)block, (void)size;
#endif
}
