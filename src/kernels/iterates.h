/* The work on vectors between two products. It is most of a step for a very sparse matrix. */
#include "kernels.h"
#include "vector.h"

/* `start` is a multiple of MAX_LANES, and the padding is zero. */
static Dual inner_product(const Vector *x, const Vector *y, ptrdiff_t start, ptrdiff_t stop)
{
    if (stop - start > 32 * MAX_LANES) {
        const ptrdiff_t half = (start + stop) / (2 * MAX_LANES) * MAX_LANES;
        return dual_add(inner_product(x, y, start, half), inner_product(x, y, half, stop));
    }
    vec standard = splat(0), first = standard, second = standard;
    for (ptrdiff_t i = start; i < stop; i += LANES) {
        standard = vfma(load(x->standard + i), load(y->standard + i), standard);
        first = vfma(load(x->standard + i), load(y->dual + i), first);
        second = vfma(load(x->dual + i), load(y->standard + i), second);
    }
    return make_dual(lane_sum(standard), lane_sum(first + second));
}

/* x = (y + shift x) * factor. Returns the least standard part. */
static double shift_and_scale(const Vector *x_parts, const Vector *y_parts, ptrdiff_t n,
                              double shift, Dual factor)
{
    const Vector x = *x_parts, y = *y_parts;
    vec least = splat(INFINITY);
    ptrdiff_t i = 0;
    for (; i < n; i += LANES) {
        vec standard = load(y.standard + i) + splat(shift) * load(x.standard + i);
        vec dual = load(y.dual + i) + splat(shift) * load(x.dual + i);
        store(x.dual + i, dual * splat(factor.standard) + standard * splat(factor.dual));
        store(x.standard + i, standard *= splat(factor.standard));
        if (i + LANES <= n) least = vmin(standard, least);
    }
    for (i = n - n % LANES; i < n; i++) least = vmin(splat(x.standard[i]), least);
    return -lane_max(-least);
}

/* Lanes past the end repeat the last entry. */
INLINE vec load_up_to(const double *values, ptrdiff_t start, ptrdiff_t n)
{
    if (start + LANES <= n) return load(values + start);
    vec tail;
    EACH_LANE(lane) LANE(tail, lane) = values[start + lane < n ? start + lane : n - 1];
    return tail;
}

typedef struct {
    vec standard, dual;
} DualLanes;

/* The greater of two dual numbers, in the dual order or else in each part separately. */
INLINE DualLanes greater(DualLanes a, DualLanes b, int by_parts)
{
    DualLanes result = {vmax(a.standard, b.standard), vmax(a.dual, b.dual)};
    if (!by_parts) {
        result.dual = vmax(choose(WHERE(a.standard < b.standard), splat(-INFINITY), a.dual),
                           choose(WHERE(b.standard < a.standard), splat(-INFINITY), b.dual));
    }
    return result;
}

INLINE Dual greatest(DualLanes lanes, int by_parts)
{
    const double top = lane_max(lanes.standard);
    mask below = by_parts ? NO_LANES : WHERE(lanes.standard < splat(top));
    return make_dual(top, lane_max(choose(below, splat(-INFINITY), lanes.dual)));
}

INLINE Ratios ratios_of(Vector x, Vector y, ptrdiff_t n, int by_parts, double tolerance)
{
    DualLanes upper = {splat(-INFINITY), splat(-INFINITY)}, negated_lower = upper;
    vec common_low = splat(-INFINITY), common_high = splat(INFINITY), poison = splat(0);
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        vec divisor = load_up_to(x.standard, i, n);
        vec standard = load_up_to(y.standard, i, n) / divisor;
        vec drag = standard * load_up_to(x.dual, i, n);
        vec dual = (load_up_to(y.dual, i, n) - drag) / divisor;
        poison += splat(0) * (standard + dual);
        upper = greater((DualLanes){standard, dual}, upper, by_parts);
        negated_lower = greater((DualLanes){-standard, -dual}, negated_lower, by_parts);
        if (!by_parts) continue;
        /* Each row is judged on the size of its own terms, and allowed its rounding error. */
        vec slack = splat(tolerance / 2) * vmax(load_up_to(y.extra, i, n), vabs(dual) * divisor);
        slack = (slack + splat(32 * DBL_EPSILON) * vabs(drag)) / divisor;
        common_low = vmax(dual - slack, common_low);
        common_high = vmin(dual + slack, common_high);
    }
    const Dual lower = greatest(negated_lower, by_parts);
    Ratios result = {make_dual(-lower.standard, -lower.dual), greatest(upper, by_parts),
                     lane_max(common_low), -lane_max(-common_high), lane_sum(poison) == 0};
    return result;
}

/* The extremes of y / x. Taken part by part, no tie can hide a component. */
static Ratios extreme_ratios(const Vector *x, const Vector *y, ptrdiff_t n, int by_parts,
                             double tolerance)
{
    return by_parts ? ratios_of(*x, *y, n, 1, tolerance) : ratios_of(*x, *y, n, 0, tolerance);
}
