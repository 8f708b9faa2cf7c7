/* One dual number, and the arithmetic that every layer shares. */
#ifndef DD_DUAL_H
#define DD_DUAL_H

#include <math.h>
#include <stddef.h>

typedef struct {
    double standard, dual;
} Dual;

typedef struct {
    double real, imag;
} Complex;

typedef struct {
    Complex standard, dual;
} ComplexDual;

static inline Dual make_dual(double standard, double dual)
{
    Dual result = {standard, dual};
    return result;
}

/* A zero dual part contributes zero, even against an infinite or NaN slope. The slope is
   masked, not the product, so that no floating-point flag is raised. */
static inline double along(double dual, double slope)
{
    return dual * (dual == 0 ? 0.0 : slope);
}

static inline Dual dual_add(Dual a, Dual b)
{
    return make_dual(a.standard + b.standard, a.dual + b.dual);
}

static inline Dual dual_subtract(Dual a, Dual b)
{
    return make_dual(a.standard - b.standard, a.dual - b.dual);
}

static inline Dual dual_multiply(Dual a, Dual b)
{
    return make_dual(a.standard * b.standard,
                     along(a.dual, b.standard) + along(b.dual, a.standard));
}

/* (a eps) / (b eps) = a / b. Any other zero divisor gives inf or NaN, as in float64. */
static inline Dual dual_divide(Dual a, Dual b)
{
    if (a.standard == 0 && b.standard == 0 && b.dual != 0) {
        return make_dual(a.dual / b.dual, 0.0);
    }
    double quotient = a.standard / b.standard;
    double divisor = a.dual == 0 && b.dual == 0 ? 1.0 : b.standard;
    return make_dual(quotient, (a.dual - along(b.dual, quotient)) / divisor);
}

/* Sums are pairwise, as NumPy's are: the rounding error grows with log(count). */
#define PAIRWISE_RUN 64

static inline void add_run(const char *a, ptrdiff_t step, ptrdiff_t count, double *sum)
{
    if (count > 2 * PAIRWISE_RUN) {
        const ptrdiff_t half = count / 8 * 4;
        double second[2];
        add_run(a, step, half, sum);
        add_run(a + half * step, step, count - half, second);
        for (int k = 0; k < 2; k++) sum[k] += second[k];
        return;
    }
    double s[8] = {-0.0, -0.0, -0.0, -0.0, -0.0, -0.0, -0.0, -0.0};
    for (; count >= 4; count -= 4, a += 4 * step) {
        for (int k = 0; k < 8; k++) s[k] += ((const double *)(a + k / 2 * step))[k % 2];
    }
    for (; count > 0; count--, a += step) {
        for (int k = 0; k < 2; k++) s[k] += ((const double *)a)[k];
    }
    for (int k = 0; k < 2; k++) sum[k] = (s[k] + s[2 + k]) + (s[4 + k] + s[6 + k]);
}

static inline Dual dual_sum(const char *a, ptrdiff_t step, ptrdiff_t count)
{
    double sum[2];
    add_run(a, step, count, sum);
    return make_dual(sum[0], sum[1]);
}

/* Like BLAS, this gives NaN for 0 * inf. */
static inline Dual dual_dot(const char *a, ptrdiff_t a_step, const char *b, ptrdiff_t b_step,
                            ptrdiff_t count)
{
    if (count > PAIRWISE_RUN) {
        ptrdiff_t half = count / 2;
        return dual_add(dual_dot(a, a_step, b, b_step, half),
                        dual_dot(a + half * a_step, a_step, b + half * b_step, b_step, count - half));
    }
    Dual sum = {0, 0};
    for (ptrdiff_t i = 0; i < count; i++) {
        Dual x = *(const Dual *)(a + i * a_step), y = *(const Dual *)(b + i * b_step);
        sum.standard += x.standard * y.standard;
        sum.dual += x.standard * y.dual + x.dual * y.standard;
    }
    return sum;
}

/* Sums in twice the precision: `low` collects what rounding takes from `high`. */
static inline void add_exactly(double term, double *high, double *low)
{
    double sum = *high + term, taken = sum - *high;
    *low += (*high - (sum - taken)) + (term - taken);
    *high = sum;
}

static inline void add_product_exactly(double a, double b, double *high, double *low)
{
    *low += fma(a, b, -(a * b));
    add_exactly(a * b, high, low);
}

static inline int dual_isnan(Dual a)
{
    return isunordered(a.standard, a.dual);
}

static inline int dual_equal(Dual a, Dual b)
{
    return a.standard == b.standard && a.dual == b.dual;
}

/* Lexicographic. NaN is tested first, because `<` on a NaN raises the invalid flag. */
static inline int dual_less(Dual a, Dual b)
{
    if (dual_isnan(a) || dual_isnan(b)) {
        return 0;
    }
    return isless(a.standard, b.standard) || (a.standard == b.standard && isless(a.dual, b.dual));
}

/* The sort order: NaNs come last, and tie with each other. */
static inline int dual_sorts_before(Dual a, Dual b)
{
    return dual_isnan(b) ? !dual_isnan(a) : dual_less(a, b);
}

static inline Complex make_complex(double real, double imag)
{
    Complex result = {real, imag};
    return result;
}

static inline int complex_is_zero(Complex a)
{
    return a.real == 0 && a.imag == 0;
}

static inline Complex complex_multiply(Complex a, Complex b)
{
    return make_complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real);
}

/* Smith's method, which squares nothing and so does not overflow early. */
static inline Complex complex_divide(Complex a, Complex b)
{
    if (complex_is_zero(b)) {
        return make_complex(a.real / fabs(b.real), a.imag / fabs(b.real));
    }
    if (isgreaterequal(fabs(b.real), fabs(b.imag))) {
        double ratio = b.imag / b.real, scale = b.real + b.imag * ratio;
        return make_complex((a.real + a.imag * ratio) / scale, (a.imag - a.real * ratio) / scale);
    }
    double ratio = b.real / b.imag, scale = b.imag + b.real * ratio;
    return make_complex((a.real * ratio + a.imag) / scale, (a.imag * ratio - a.real) / scale);
}

static inline Complex complex_along(Complex dual, Complex slope)
{
    return complex_is_zero(dual) ? make_complex(0, 0) : complex_multiply(dual, slope);
}

static inline ComplexDual complex_dual_multiply(ComplexDual a, ComplexDual b)
{
    Complex first = complex_along(a.dual, b.standard), second = complex_along(b.dual, a.standard);
    ComplexDual result = {complex_multiply(a.standard, b.standard),
                          {first.real + second.real, first.imag + second.imag}};
    return result;
}

static inline ComplexDual complex_dual_divide(ComplexDual a, ComplexDual b)
{
    ComplexDual result = {{0, 0}, {0, 0}};
    if (complex_is_zero(a.standard) && complex_is_zero(b.standard) && !complex_is_zero(b.dual)) {
        result.standard = complex_divide(a.dual, b.dual);
        return result;
    }
    result.standard = complex_divide(a.standard, b.standard);
    if (!complex_is_zero(a.dual) || !complex_is_zero(b.dual)) {
        Complex drag = complex_along(b.dual, result.standard);
        result.dual = complex_divide(
            make_complex(a.dual.real - drag.real, a.dual.imag - drag.imag), b.standard);
    }
    return result;
}

#endif
