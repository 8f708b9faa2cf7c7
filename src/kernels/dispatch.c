#include "kernels.h"

const Kernels *supported_kernels(int rank)
{
    const Kernels *supported[3];
    int count = 0;
#ifdef HAVE_X86_KERNELS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
            supported[count++] = &avx512_kernels;
        }
        supported[count++] = &avx2_kernels;
    }
#endif
    supported[count++] = &baseline_kernels;
    return rank < count ? supported[rank] : NULL;
}
