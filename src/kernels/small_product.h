/* A product of dual matrices too small to repay a call to BLAS. */
#include "kernels.h"
#include "vector.h"

/* `work` holds a->columns * 2 * MAX_LANES doubles. */
static void small_product(const Dense *a, const Dense *b, const Dense *out, double *work)
{
#if LANES == 8
    /* Half of each vector would idle, and the narrower kernel gives the same bits. */
    if (b->columns <= 4) {
        avx2_kernels.small_product(a, b, out, work);
        return;
    }
#endif
    const ptrdiff_t inner = a->columns;
    for (ptrdiff_t column = 0; column < b->columns; column += LANES) {
        ptrdiff_t width = b->columns - column < LANES ? b->columns - column : LANES;
        vec *strip = (vec *)work;
        for (ptrdiff_t k = 0; k < inner; k++) {
            if (width == LANES && b->column_stride == sizeof(Dual)) {
                load_duals((const Dual *)(b->data + k * b->row_stride) + column, strip + 2 * k,
                           strip + 2 * k + 1);
                continue;
            }
            /* Spare lanes repeat the last column, so they raise no flag of their own. */
            EACH_LANE(lane) {
                Dual entry = dense_entry(b, k, column + (lane < width ? lane : width - 1));
                LANE(strip[2 * k], lane) = entry.standard;
                LANE(strip[2 * k + 1], lane) = entry.dual;
            }
        }
        for (ptrdiff_t row = 0; row < a->rows; row++) {
            vec standard = splat(0), first = standard, second = standard;
            const char *source = a->data + row * a->row_stride;
            for (ptrdiff_t k = 0; k < inner; k++, source += a->column_stride) {
                const Dual *entry = (const Dual *)source;
                standard = vfma(splat(entry->standard), strip[2 * k], standard);
                first = vfma(splat(entry->standard), strip[2 * k + 1], first);
                second = vfma(splat(entry->dual), strip[2 * k], second);
            }
            vec dual = first + second;
            char *target = (char *)out->data + row * out->row_stride + column * out->column_stride;
            EACH_LANE(lane) {
                if (lane < width) {
                    *(Dual *)(target + lane * out->column_stride) =
                        make_dual(LANE(standard, lane), LANE(dual, lane));
                }
            }
        }
    }
}
