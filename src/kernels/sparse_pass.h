/* A sparse matrix-vector product that reads each entry once for all the parts it computes. */
#include "kernels.h"
#include "vector.h"

/* A row's four sums: A_s x_s, A_d x_s, A_s x_d and the extra product. */
#if LANES >= 4
typedef __m256d RowSums;

INLINE RowSums add_entry(RowSums sums, const double *value, int is_real, int probing,
                         const Packed *x)
{
    const __m256d keep = (__m256d)_mm256_setr_epi64x(-1, is_real ? 0 : -1, -1,
                                                     probing ? -1 : is_real ? 0 : INT64_MAX);
    __m256d entry = is_real ? _mm256_broadcast_sd(value) : _mm256_broadcast_pd((const void *)value);
    if (probing && !is_real) entry = _mm256_permute_pd(entry, 2);
    if (!probing || is_real) entry = _mm256_and_pd(entry, keep);
    return _mm256_fmadd_pd(entry, _mm256_loadu_pd(&x->standard), sums);
}
#define SUM_AT(sums, which) (sums)[which]
#else
typedef struct {
    double at[4];
} RowSums;

INLINE RowSums add_entry(RowSums sums, const double *value, int is_real, int probing,
                         const Packed *x)
{
    const double dual = is_real ? 0.0 : value[1];
    sums.at[0] += value[0] * x->standard;
    sums.at[1] += dual * x->standard_again;
    sums.at[2] += value[0] * x->dual;
    sums.at[3] += (probing ? value[0] : fabs(dual)) * x->extra;
    return sums;
}
#define SUM_AT(sums, which) (sums).at[which]
#endif

INLINE RowSums sum_entries(const Compressed *a, int wide, int is_real, int probing, ptrdiff_t start,
                           ptrdiff_t stop, ptrdiff_t lookahead, const Packed *x)
{
    RowSums sums = {0};
    for (ptrdiff_t k = start; k < stop; k++) {
        if (lookahead) PREFETCH(x + index_at(a->indices, wide, k + lookahead));
        const double *value = (const double *)a->values + (is_real ? k : 2 * k);
        sums = add_entry(sums, value, is_real, probing, x + index_at(a->indices, wide, k));
    }
    return sums;
}

INLINE void sparse_rows(Compressed a, int wide, int is_real, int probing, ptrdiff_t first,
                        ptrdiff_t last, const Packed *x, Vector out)
{
    /* Long rows are summed in runs, which keeps the rounding error of a hub small. */
    enum { RUN = 64, LOOKAHEAD = 48, CACHED_COLUMNS = 16384 };
    const ptrdiff_t end = index_at(a.starts, wide, last);
    const ptrdiff_t prefetch_until = a.columns > CACHED_COLUMNS ? end - LOOKAHEAD : -1;
    ptrdiff_t k = index_at(a.starts, wide, first);
#define SUM(stop)                                                                           \
    ((stop) <= prefetch_until ? sum_entries(&a, wide, is_real, probing, k, stop, LOOKAHEAD, x) \
                              : sum_entries(&a, wide, is_real, probing, k, stop, 0, x))
    for (ptrdiff_t row = first; row < last; row++) {
        const ptrdiff_t row_end = index_at(a.starts, wide, row + 1);
        ptrdiff_t stop = row_end - k > RUN ? k + RUN : row_end;
        RowSums sums = SUM(stop);
        for (k = stop; k < row_end; k = stop) {
            stop = row_end - k > RUN ? k + RUN : row_end;
            const RowSums run = SUM(stop);
            for (int part = 0; part < 4; part++) SUM_AT(sums, part) += SUM_AT(run, part);
        }
        out.standard[row] = SUM_AT(sums, 0);
        out.dual[row] = SUM_AT(sums, 1) + SUM_AT(sums, 2);
        out.extra[row] = SUM_AT(sums, 3);
    }
#undef SUM
}

static void sparse_pass(const Compressed *a, ptrdiff_t first, ptrdiff_t last, int probing,
                        const Packed *x, const Vector *out)
{
#define ROWS(wide, real, probing) sparse_rows(*a, wide, real, probing, first, last, x, *out)
#define FOR_WIDTH(wide)                                                                     \
    (a->is_real ? ROWS(wide, 1, probing) : probing ? ROWS(wide, 0, 1) : ROWS(wide, 0, 0))
    a->wide_indices ? FOR_WIDTH(1) : FOR_WIDTH(0);
#undef FOR_WIDTH
#undef ROWS
}
