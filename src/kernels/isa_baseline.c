/* SSE2 on x86-64, NEON on ARM, or plain C. */
#include "kernels.h"

#ifdef HAVE_VECTOR_EXTENSIONS
#define LANES 2
#endif
#define TABLE baseline_kernels
#define TABLE_NAME "baseline"
#include "table.h"
