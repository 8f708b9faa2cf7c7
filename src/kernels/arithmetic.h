/* The four elementwise operations. Nothing is fused, so every CPU gives the bits that
   dual.h gives. */
#include "kernels.h"
#include "vector.h"

typedef enum { ADD, SUBTRACT, MULTIPLY, DIVIDE } Operation;

INLINE Dual operate(Operation operation, Dual a, Dual b)
{
    return operation == ADD        ? dual_add(a, b)
           : operation == SUBTRACT ? dual_subtract(a, b)
           : operation == MULTIPLY ? dual_multiply(a, b)
                                   : dual_divide(a, b);
}

INLINE vec along_lanes(vec dual, vec slope)
{
    return dual * choose(WHERE(dual == splat(0)), splat(0), slope);
}

/* LANES elements. Returns 0, having written nothing, if a divisor needs special care.
   `evens` and `odds` shuffle the elements, and then shuffle them back. */
INLINE int operate_lanes(Operation operation, const double *a, const double *b, double *out)
{
    vec a_low = load(a), a_high = load(a + LANES), b_low = load(b), b_high = load(b + LANES);
    if (operation == ADD || operation == SUBTRACT) {
        store(out, operation == ADD ? a_low + b_low : a_low - b_low);
        store(out + LANES, operation == ADD ? a_high + b_high : a_high - b_high);
        return 1;
    }
    vec a_standard = evens(a_low, a_high), a_dual = odds(a_low, a_high);
    vec b_standard = evens(b_low, b_high), b_dual = odds(b_low, b_high);
    vec standard, dual;
    if (operation == MULTIPLY) {
        standard = a_standard * b_standard;
        dual = along_lanes(a_dual, b_standard) + along_lanes(b_dual, a_standard);
    }
    else {
        if (any(WHERE(b_standard == splat(0)) | WHERE(b_standard != b_standard))) return 0;
        mask constant = WHERE(a_dual == splat(0)) & WHERE(b_dual == splat(0));
        standard = a_standard / b_standard;
        dual = (a_dual - along_lanes(b_dual, standard)) / choose(constant, splat(1), b_standard);
    }
    store(out, evens(standard, dual));
    store(out + LANES, odds(standard, dual));
    return 1;
}

INLINE void elementwise(Operation operation, ptrdiff_t count, const char *a, ptrdiff_t a_step,
                        const char *b, ptrdiff_t b_step, char *out, ptrdiff_t out_step)
{
    const ptrdiff_t size = sizeof(Dual);
    Dual a_repeated[LANES], b_repeated[LANES];
    int vectors = count >= LANES && out_step == size && (a_step == size || a_step == 0) &&
                  (b_step == size || b_step == 0);
    if (vectors && a_step == 0) {
        EACH_LANE(lane) a_repeated[lane] = *(const Dual *)a;
        a = (const char *)a_repeated;
    }
    if (vectors && b_step == 0) {
        EACH_LANE(lane) b_repeated[lane] = *(const Dual *)b;
        b = (const char *)b_repeated;
    }
    while (count > 0) {
        /* A store that straddles cache lines costs double, so reach a boundary first. */
        if (vectors && ((uintptr_t)out % sizeof(vec) == 0 || (uintptr_t)out % size != 0)) {
            ptrdiff_t done = 0;
            for (; a_step && b_step && done + 2 * LANES <= count; done += 2 * LANES) {
                const double *x = (const double *)a + 2 * done, *y = (const double *)b + 2 * done;
                double *z = (double *)out + 2 * done;
                if (operation == DIVIDE) break; /* which may stop halfway */
                operate_lanes(operation, x, y, z);
                operate_lanes(operation, x + 2 * LANES, y + 2 * LANES, z + 2 * LANES);
            }
            a += done * size, b += done * size, out += done * size, count -= done;
            while (count >= LANES &&
                   operate_lanes(operation, (const double *)a, (const double *)b, (double *)out)) {
                a += LANES * a_step, b += LANES * b_step, out += LANES * size, count -= LANES;
            }
            if (count == 0) break;
        }
        *(Dual *)out = operate(operation, *(const Dual *)a, *(const Dual *)b);
        a += a_step, b += b_step, out += out_step, count--;
    }
}

#define BINARY_KERNEL(name, operation)                                                     \
    static void name(ptrdiff_t count, const char *a, ptrdiff_t a_step, const char *b,      \
                     ptrdiff_t b_step, char *out, ptrdiff_t out_step)                      \
    {                                                                                      \
        elementwise(operation, count, a, a_step, b, b_step, out, out_step);                \
    }

BINARY_KERNEL(add_kernel, ADD)
BINARY_KERNEL(subtract_kernel, SUBTRACT)
BINARY_KERNEL(multiply_kernel, MULTIPLY)
BINARY_KERNEL(divide_kernel, DIVIDE)
