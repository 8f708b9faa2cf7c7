/* The Perron pair by Noda's iteration, with every entry to high relative accuracy.

   The state is a positive vector x, an upper bound `shift` on the root, and the defects
   shift - (A x)_i / x_i >= 0. A step solves (shift I - A) z = x by GTH elimination. The next
   defects follow from z without subtraction (Alfa, Xue and Ye), so they can fall far below
   the rounding error of A x. Lanes never influence each other. */
#ifndef DD_NODA_H
#define DD_NODA_H

#include "elimination.h"

#define ROUNDOFF 1.1102230246251565e-16
#define SMALLEST_ENTRY 1e-100 /* below this, products of entries could underflow */
#define NODA_MARGIN 32.0

typedef struct {
    ptrdiff_t n;
    vec *a, *a_dual; /* n x n; `a_dual` may be NULL */
    vec *x, *y, *x_dual, *y_dual, *defect, *time, *scratch, *weight;
    vec *order; /* the original index of each state */
    vec shift, floor, measured_shift, boldness, value, value_dual;
    vec slowness; /* the longest expected time to reach the last state */
    mask converged, out_of_range;
    Elimination lu; /* n x (n + 1): the last column holds the defects */
    int (*interrupted)(void *watch); /* asked between passes over the matrix, unless NULL */
    void *watch;
} Noda;

INLINE int noda_interrupted(const Noda *s) { return s->interrupted && s->interrupted(s->watch); }

static inline ptrdiff_t noda_workspace(ptrdiff_t n, int has_dual)
{
    return (has_dual ? 3 : 2) * n * n + 11 * n + 1;
}

INLINE void noda_attach(Noda *s, ptrdiff_t n, int has_dual, vec *work)
{
    vec **vectors[] = {&s->x,    &s->y,       &s->x_dual, &s->y_dual,           &s->defect,
                       &s->time, &s->scratch, &s->order,  &s->lu.inverse_standard, &s->weight};
    for (int v = 0; v < 10; v++, work += n) *vectors[v] = work;
    s->n = s->lu.rows = n;
    s->lu.counted = s->lu.width = n + 1;
    s->lu.weight = s->weight;
    s->lu.dual = s->lu.inverse_dual = NULL;
    s->lu.standard = work + 1;
    s->a = s->lu.standard + n * (n + 1);
    s->a_dual = has_dual ? s->a + n * n : NULL;
    s->weight[n] = splat(1);
    for (ptrdiff_t i = 0; i < n; i++) s->order[i] = splat((double)i);
    fill(s->x, n, 1);
}

INLINE void noda_swap(Noda *s, ptrdiff_t state, int lane)
{
    const ptrdiff_t last = s->n - 1;
    swap_states(s->a, s->n, state, last, lane);
    if (s->a_dual) swap_states(s->a_dual, s->n, state, last, lane);
    swap_in_lane(s->x + state, s->x + last, lane);
    swap_in_lane(s->defect + state, s->defect + last, lane);
    swap_in_lane(s->order + state, s->order + last, lane);
}

INLINE void extremes(ptrdiff_t n, const vec *values, vec *low, vec *high)
{
    *low = *high = values[0];
    for (ptrdiff_t i = 1; i < n; i++) {
        *low = vmin(values[i], *low);
        *high = vmax(values[i], *high);
    }
}

/* Leaves the Collatz ratios in `scratch`. */
INLINE void noda_ratios(Noda *s, vec *low, vec *high)
{
    const ptrdiff_t n = s->n;
    for (ptrdiff_t i = 0; i < n; i++) s->scratch[i] = dot(n, s->a + i * n, s->x) / s->x[i];
    extremes(n, s->scratch, low, high);
}

INLINE void noda_take_defects(Noda *s, mask lanes, vec low, vec high)
{
    for (ptrdiff_t i = 0; i < s->n; i++) {
        s->defect[i] = choose(lanes, high - s->scratch[i], s->defect[i]);
    }
    s->shift = choose(lanes, high, s->shift);
    s->measured_shift = choose(lanes, high, s->measured_shift);
    s->floor = choose(lanes, vmax(low, s->floor), s->floor);
}

/* Rescales x to a largest entry of 1, and retires the lanes whose smallest is too small. */
INLINE void noda_rescale(Noda *s, mask lanes)
{
    vec low, high;
    extremes(s->n, s->x, &low, &high);
    vec scale = choose(lanes, splat(1) / high, splat(1));
    for (ptrdiff_t i = 0; i < s->n; i++) s->x[i] *= scale;
    s->out_of_range |= lanes & ~WHERE(low * scale >= splat(SMALLEST_ENTRY));
}

/* Power steps, for as long as they beat a factorization. While the ratios are far apart
   the step is a geometric mean with the old vector, which balances the matrix. */
INLINE void noda_start(Noda *s, mask lanes)
{
    const ptrdiff_t n = s->n, most = n < 32 ? 12 + 3 * n : 108;
    vec low, high, previous = splat(INFINITY);
    s->converged = NO_LANES;
    s->out_of_range = ~lanes;
    s->shift = s->measured_shift = s->floor = s->slowness = splat(0);
    s->boldness = splat(1);
    fill(s->defect, n, 0);
    for (ptrdiff_t step = 0;; step++) {
        noda_ratios(s, &low, &high);
        vec spread = high - low, scale = splat(1) / high;
        mask wide = WHERE(high > splat(16) * low);
        lanes &= WHERE(spread > splat(6 * ROUNDOFF) * high) &
                 (wide | WHERE(spread < splat(n <= 6 ? 0.1 : 0.6) * previous));
        if (step == most || !any(lanes) || noda_interrupted(s)) break;
        previous = choose(wide, splat(INFINITY), spread);
        const int balancing = any(lanes & wide);
        for (ptrdiff_t i = 0; i < n; i++) {
            vec factor = s->scratch[i] * scale;
            if (balancing) factor = choose(wide, vsqrt(vmax(factor, splat(1e-200))), factor);
            s->x[i] *= choose(lanes, factor, splat(1));
        }
        if (balancing) noda_rescale(s, lanes & wide);
        lanes &= ~s->out_of_range;
    }
    noda_take_defects(s, ALL_LANES, low, high);
}

/* Fills `lu` for the next factorization, and returns the lanes that take a bold step.

   Far from the root Noda's shift can creep. So alternate steps then try a shift inside the
   bracket, with ordinary pivots: all are positive exactly if it is still above the root. */
INLINE mask noda_prepare(Noda *s, ptrdiff_t step)
{
    const ptrdiff_t n = s->n;
    mask bold = NO_LANES;
    s->lu.shift = s->shift;
    if (step >= 5 && step % 2) {
        bold = ~s->converged & WHERE(s->shift - s->floor > splat(1e-9) * s->shift);
        vec middle = vsqrt(s->shift) * vsqrt(vmax(s->floor, splat(1e-30) * s->shift));
        s->lu.shift = (splat(1) - s->boldness) * s->shift + s->boldness * middle;
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        vec *row = s->lu.standard + i * (n + 1);
        for (ptrdiff_t j = 0; j < n; j++) row[j] = s->a[i * n + j];
        row[n] = s->defect[i] * s->x[i];
        s->weight[i] = choose(bold, splat(0), s->x[i]);
    }
    return bold;
}

INLINE void noda_left_vector(Noda *s)
{
    fill(s->y, s->n - 1, 0);
    s->y[s->n - 1] = splat(1);
    solve_lower_transposed(&s->lu, s->y, NULL);
}

/* Moves to z = null + gap * time, the solution of M z = gap * x scaled like x. */
INLINE void noda_move(Noda *s, mask lanes, mask bold, vec gap)
{
    const ptrdiff_t n = s->n;
    vec *z = s->scratch, low, high, least = splat(INFINITY), sum = splat(0);
    mask above_root = ALL_LANES, clamped = NO_LANES;
    fill(z, n, 0);
    solve_upper(&s->lu, z, 1);
    for (ptrdiff_t i = 0; i < n; i++) {
        z[i] = vfma(gap, s->time[i], z[i] * s->x[n - 1]);
        sum += z[i];
        if (any(bold)) above_root &= ~WHERE(s->lu.standard[i * (n + 2)] <= splat(0));
    }
    mask usable = is_finite(sum);
    s->floor = choose(bold & ~above_root, s->lu.shift, s->floor);
    s->boldness *= choose(bold & above_root & ~usable, splat(0.25), splat(1));
    lanes &= usable & (~bold | above_root);

    extremes(n, z, &low, &high);
    for (ptrdiff_t i = 0; i < n; i++) {
        vec limit = splat(1e-180) * high * s->x[i];
        clamped |= WHERE(z[i] < limit);
        z[i] = vmax(z[i], limit);
        vec defect = gap * (s->x[i] / z[i]);
        least = vmin(defect, least);
        s->defect[i] = choose(lanes, defect, s->defect[i]);
        s->x[i] = choose(lanes, z[i], s->x[i]);
    }
    s->shift = choose(lanes, s->lu.shift - least, s->shift);
    least = choose(lanes, least, splat(0));
    for (ptrdiff_t i = 0; i < n; i++) s->defect[i] -= least;
    noda_rescale(s, lanes);

    /* The defects carry the rounding error of the shift at which they were measured. */
    mask stale = lanes & (bold | clamped | WHERE(s->shift < splat(0.5) * s->measured_shift));
    if (any(stale)) {
        noda_ratios(s, &low, &high);
        noda_take_defects(s, stale, low, high);
    }
}

/* Solves for `time` with the last state held at 0, and returns the gap for noda_move. */
INLINE vec noda_solve(Noda *s)
{
    const ptrdiff_t n = s->n;
    for (ptrdiff_t i = 0; i < n; i++) s->time[i] = s->x[i];
    solve_lower(&s->lu, s->time);
    vec gap = s->lu.standard[(n - 1) * (n + 2)] * (s->x[n - 1] / s->time[n - 1]);
    solve_upper(&s->lu, s->time, 0);
    return gap;
}

/* Uses the factored `lu`: marks the lanes that have converged, and advances the others. */
INLINE void noda_advance(Noda *s, mask bold)
{
    const ptrdiff_t n = s->n;
    vec heaviest, slowness = splat(0), largest_defect = splat(0);
    noda_left_vector(s);
    for (ptrdiff_t i = 0; i < n; i++) s->scratch[i] = s->x[i] * s->y[i];
    mask light = last_is_light(n, s->scratch, NODA_MARGIN, &heaviest) & ~bold;
    vec gap = noda_solve(s);
    for (ptrdiff_t i = 0; i < n; i++) {
        slowness = vmax(s->time[i] / s->x[i], slowness);
        largest_defect = vmax(s->defect[i], largest_defect);
    }
    s->slowness = slowness;

    /* The product bounds the relative error of every entry of x. */
    mask accurate = WHERE(largest_defect * slowness <= splat(16 * ROUNDOFF * (double)(n + 2)));
    s->converged |= accurate & is_finite(gap) & ~bold & ~light & ~s->out_of_range;
    mask moving = ~s->converged & ~s->out_of_range;
    if (!any(moving)) return;
    const vec measured = s->measured_shift;
    noda_move(s, moving, bold, gap);
    /* The factors of a large matrix cost many solves, so they serve for several steps. */
    for (ptrdiff_t reuse = 0; reuse < n / 64 && reuse < 8 && !noda_interrupted(s); reuse++) {
        mask again = moving & ~bold & ~s->out_of_range & WHERE(s->measured_shift == measured);
        if (any(again)) noda_move(s, again, NO_LANES, noda_solve(s));
    }
    light &= moving;
    EACH_LANE(lane) {
        if (LANE_IS_SET(light, lane)) noda_swap(s, (ptrdiff_t)LANE(heaviest, lane), lane);
    }
}

/* The lanes where rounding in A x, amplified by weak coupling, could reach 1e-12. */
INLINE mask noda_needs_polish(const Noda *s)
{
    return ~WHERE(s->shift * s->slowness <= splat(1e4 + 64.0 * (double)s->n));
}

/* The value and all dual parts, from x, y and the factors of the singular matrix. */
INLINE void noda_differentiate(Noda *s)
{
    const ptrdiff_t n = s->n;
    vec overlap = dot(n, s->y, s->x);
    for (ptrdiff_t i = 0; i < n; i++) s->scratch[i] = dot(n, s->a + i * n, s->x);
    s->value = dot(n, s->y, s->scratch) / overlap;
    s->value_dual = splat(0);
    fill(s->x_dual, n, 0);
    fill(s->y_dual, n, 0);
    if (!s->a_dual) return;
    for (ptrdiff_t i = 0; i < n; i++) {
        s->x_dual[i] = dot(n, s->a_dual + i * n, s->x);
        axpy(n, s->y[i], s->a_dual + i * n, s->y_dual);
    }
    s->value_dual = dot(n, s->y, s->x_dual) / overlap;
    axpy(n, -s->value_dual, s->x, s->x_dual);
    axpy(n, -s->value_dual, s->y, s->y_dual);
    solve_lower(&s->lu, s->x_dual);
    solve_upper(&s->lu, s->x_dual, 0);
    solve_upper_transposed(&s->lu, s->y_dual);
    solve_lower_transposed(&s->lu, s->y_dual, NULL);
}

/* Scales to dual 2-norm 1, and returns the lanes where the result is finite. */
INLINE mask scale_to_unit_norm(ptrdiff_t n, vec *x, vec *x_dual)
{
    vec low, high;
    extremes(n, x, &low, &high);
    vec scale = splat(1) / high;
    for (ptrdiff_t i = 0; i < n; i++) x[i] *= scale;
    vec unit = splat(1) / vsqrt(dot(n, x, x));
    for (ptrdiff_t i = 0; i < n; i++) {
        x[i] *= unit;
        x_dual[i] = x_dual[i] * scale * unit;
    }
    vec stretch = dot(n, x, x_dual);
    axpy(n, -stretch, x, x_dual);
    return is_finite(stretch);
}

#endif
