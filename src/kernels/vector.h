/* `vec` holds LANES doubles and `mask` one truth value for each. With LANES == 1 both are
   plain C types, so the same kernels build without vector extensions, and the solvers
   reuse them for one matrix at a time. */
#ifndef DD_VECTOR_H
#define DD_VECTOR_H

#include <stdint.h>
#include <string.h>

#include "dual.h"

#ifndef LANES
#define LANES 1
#endif

/* Forced inlining would make a sanitized build take many minutes. */
#if defined(__GNUC__) && !defined(__SANITIZE_ADDRESS__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif
#if defined(_MSC_VER)
#define restrict __restrict
#endif

#define EACH_LANE(lane) for (int lane = 0; lane < LANES; lane++)
#define LANE(value, lane) (((double *)&(value))[lane])
#define LANE_IS_SET(flags, lane) (((const int64_t *)&(flags))[lane] != 0)

#if LANES == 1
typedef double vec;
typedef int64_t mask;
#define WHERE(comparison) (-(mask)(comparison))
INLINE vec choose(mask flags, vec yes, vec no) { return flags ? yes : no; }
INLINE vec splat(double value) { return value; }
INLINE vec vabs(vec a) { return fabs(a); }
#else
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef int64_t mask __attribute__((vector_size(8 * LANES), aligned(8)));
#define WHERE(comparison) ((mask)(comparison))
INLINE vec choose(mask flags, vec yes, vec no)
{
    return (vec)((flags & (mask)yes) | (~flags & (mask)no));
}
INLINE vec splat(double value) { return value - (vec){0}; }
INLINE vec vabs(vec a) { return (vec)((mask)a & INT64_MAX); }
#endif

#define NO_LANES WHERE(splat(0) != splat(0))
#define ALL_LANES (~NO_LANES)

/* Not by memcpy: under a target pragma GCC copies in halves through the stack, which stalls. */
INLINE vec load(const double *address) { return *(const vec *)address; }

INLINE void store(double *address, vec value) { *(vec *)address = value; }

#if LANES >= 4
INLINE __m256d load_two(const Dual *low, const Dual *high)
{
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(&low->standard)),
                                _mm_loadu_pd(&high->standard), 1);
}
#endif

/* vmax and vmin return their second argument if either is NaN. */
#if LANES == 8
INLINE vec vfma(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
INLINE vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec vsqrt(vec a) { return _mm512_sqrt_pd(a); }
INLINE int any(mask flags) { return _mm512_test_epi64_mask((__m512i)flags, (__m512i)flags) != 0; }
INLINE void load_duals(const Dual *address, vec *standard, vec *dual)
{
    vec low = load(&address[0].standard), high = load(&address[4].standard);
    *standard = _mm512_permutex2var_pd(low, _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), high);
    *dual = _mm512_permutex2var_pd(low, _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15), high);
}
INLINE vec evens(vec a, vec b) { return _mm512_unpacklo_pd(a, b); }
INLINE vec odds(vec a, vec b) { return _mm512_unpackhi_pd(a, b); }
#elif LANES == 4
INLINE vec vfma(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE vec vsqrt(vec a) { return _mm256_sqrt_pd(a); }
INLINE int any(mask flags) { return _mm256_movemask_pd((__m256d)flags) != 0; }
INLINE vec evens(vec a, vec b) { return _mm256_unpacklo_pd(a, b); }
INLINE vec odds(vec a, vec b) { return _mm256_unpackhi_pd(a, b); }
INLINE void load_duals(const Dual *address, vec *standard, vec *dual)
{
    vec a = load_two(address, address + 2), b = load_two(address + 1, address + 3);
    *standard = evens(a, b);
    *dual = odds(a, b);
}
#else
INLINE vec vfma(vec a, vec b, vec c) { return a * b + c; }
INLINE vec vmax(vec a, vec b) { return choose(WHERE(a > b), a, b); }
INLINE vec vmin(vec a, vec b) { return choose(WHERE(a < b), a, b); }
INLINE vec vsqrt(vec a)
{
    EACH_LANE(lane) LANE(a, lane) = sqrt(LANE(a, lane));
    return a;
}
#if LANES == 2
INLINE int any(mask flags) { return (flags[0] | flags[1]) != 0; }
INLINE vec evens(vec a, vec b) { return (vec){a[0], b[0]}; }
INLINE vec odds(vec a, vec b) { return (vec){a[1], b[1]}; }
#else
INLINE int any(mask flags) { return flags != 0; }
INLINE vec evens(vec a, vec b) { return (void)b, a; }
INLINE vec odds(vec a, vec b) { return (void)a, b; }
#endif
INLINE void load_duals(const Dual *address, vec *standard, vec *dual)
{
    vec low = load(&address->standard), high = load(&address->standard + LANES);
    *standard = evens(low, high);
    *dual = odds(low, high);
}
#endif

/* Every second one of the addressed duals, side by side. Joined in registers, because a wide
   load of narrow stores stalls. */
INLINE vec load_alternate(const Dual *const *at)
{
#if LANES == 8
    return _mm512_insertf64x4(_mm512_castpd256_pd512(load_two(at[0], at[2])),
                              load_two(at[4], at[6]), 1);
#elif LANES == 4
    return load_two(at[0], at[2]);
#else
    return load(&at[0]->standard);
#endif
}

/* One dual for each lane, each from its own address. */
INLINE void gather_duals(const Dual *const *at, vec *standard, vec *dual)
{
#if LANES == 1
    *standard = at[0]->standard, *dual = at[0]->dual;
#else
    vec even = load_alternate(at), odd = load_alternate(at + 1);
    *standard = evens(even, odd);
    *dual = odds(even, odd);
#endif
}

INLINE mask is_finite(vec a) { return WHERE(vabs(a) < splat(INFINITY)); }

INLINE double lane_sum(vec a)
{
    double total = LANE(a, 0);
    for (int lane = 1; lane < LANES; lane++) total += LANE(a, lane);
    return total;
}

INLINE double lane_max(vec a)
{
    double top = LANE(a, 0);
    for (int lane = 1; lane < LANES; lane++) top = LANE(a, lane) > top ? LANE(a, lane) : top;
    return top;
}

INLINE void fill(vec *target, ptrdiff_t count, double value)
{
    for (ptrdiff_t i = 0; i < count; i++) target[i] = splat(value);
}

/* target += factor * source */
INLINE void axpy(ptrdiff_t count, vec factor, const vec *restrict source, vec *restrict target)
{
    for (ptrdiff_t j = 0; j < count; j++) target[j] = vfma(factor, source[j], target[j]);
}

/* Four running sums hide the latency of an addition. */
INLINE vec dot(ptrdiff_t count, const vec *a, const vec *b)
{
    vec sum = splat(0);
    ptrdiff_t j = 0;
    if (count >= 12) {
        vec second = sum, third = sum, fourth = sum;
        for (; j + 4 <= count; j += 4) {
            sum = vfma(a[j], b[j], sum);
            second = vfma(a[j + 1], b[j + 1], second);
            third = vfma(a[j + 2], b[j + 2], third);
            fourth = vfma(a[j + 3], b[j + 3], fourth);
        }
        sum = (sum + second) + (third + fourth);
    }
    for (; j < count; j++) sum = vfma(a[j], b[j], sum);
    return sum;
}

INLINE vec total(ptrdiff_t count, const vec *a)
{
    vec even = splat(0), odd = even;
    ptrdiff_t j = 0;
    for (; j + 2 <= count; j += 2) {
        even += a[j];
        odd += a[j + 1];
    }
    return j < count ? even + odd + a[j] : even + odd;
}

INLINE void swap_in_lane(vec *a, vec *b, int lane)
{
    double kept = LANE(*a, lane);
    LANE(*a, lane) = LANE(*b, lane);
    LANE(*b, lane) = kept;
}

/* Exchanges two states, rows and columns both, in one lane's n x n matrix. */
static inline void swap_states(vec *a, ptrdiff_t n, ptrdiff_t p, ptrdiff_t q, int lane)
{
    for (ptrdiff_t j = 0; j < n; j++) swap_in_lane(a + p * n + j, a + q * n + j, lane);
    for (ptrdiff_t i = 0; i < n; i++) swap_in_lane(a + i * n + p, a + i * n + q, lane);
}

#endif
