/* Expands rules.def twice: into one small loop for each entry, and into the array RULES. */
#include "rule_helpers.h"

#define BLOCK 256 /* elements that a CHAIN rule holds in cache at a time */

typedef unsigned char Bool;

/* The parts of one block, each with room for complex numbers. Index 0 is x, 1 is y. */
typedef struct {
    double standard[2][2 * BLOCK], dual[2][2 * BLOCK];
    double result[2 * BLOCK], other[2 * BLOCK], result_dual[2 * BLOCK];
} Block;

typedef void (*ExactLoop)(char *const *data, ptrdiff_t count, const ptrdiff_t *steps);
typedef void (*ChainLoop)(Block *block, ptrdiff_t count);

typedef struct {
    const char *ufunc, *operands, *helper;
    ExactLoop exact;
    ChainLoop chain;
} Rule;

#define INPUTS(operands) (operands[1] == '>' ? 1 : operands[2] == '>' ? 2 : 3)

/* Strictly one element after another, so an output may feed the next input. */
#define EXACT_LOOP(name, operands, In, Out, expression)                                     \
    static void name(char *const *data, ptrdiff_t count, const ptrdiff_t *steps)            \
    {                                                                                       \
        const int last = INPUTS(operands) - 1, second = last > 0;                           \
        const char *a_at = data[0], *b_at = data[second], *c_at = data[last];               \
        const ptrdiff_t a_step = steps[0], b_step = steps[second], c_step = steps[last];    \
        const ptrdiff_t out_step = steps[last + 1];                                         \
        char *out = data[last + 1];                                                         \
        for (ptrdiff_t i = 0; i < count; i++) {                                             \
            const In a = *(const In *)(a_at + i * a_step), b = *(const In *)(b_at + i * b_step), \
                     c = *(const In *)(c_at + i * c_step);                                  \
            (void)b, (void)c;                                                               \
            *(Out *)(out + i * out_step) = expression;                                      \
        }                                                                                   \
    }

#define CHAIN_LOOP(name, operands, Part, expression)                                        \
    static void name(Block *block, ptrdiff_t count)                                         \
    {                                                                                       \
        const int second = INPUTS(operands) > 1;                                            \
        for (ptrdiff_t i = 0; i < count; i++) {                                             \
            const Part x = ((Part *)block->standard[0])[i], dx = ((Part *)block->dual[0])[i]; \
            const Part y = ((Part *)block->standard[second])[i];                            \
            const Part dy = ((Part *)block->dual[second])[i];                               \
            const Part r = ((Part *)block->result)[i], h = ((Part *)block->other)[i];       \
            (void)x, (void)dx, (void)y, (void)dy, (void)r, (void)h;                         \
            ((Part *)block->result_dual)[i] = expression;                                   \
        }                                                                                   \
    }

#define EXACT(ufunc, operands, result) EXACT_LOOP(real_##ufunc, operands, Dual, Dual, result)
#define PREDICATE(ufunc, operands, result) EXACT_LOOP(real_##ufunc, operands, Dual, Bool, result)
/* Constants and NaN are left to `overrule_changes`: a test here would prevent vectorizing. */
#define CHAIN(ufunc, operands, helper, change) CHAIN_LOOP(real_##ufunc, operands, double, change)
#define COMPLEX_EXACT(ufunc, operands, Out, result)                                         \
    EXACT_LOOP(cdual_##ufunc, operands, ComplexDual, Out, result)
#define COMPLEX_CHAIN(ufunc, operands, helper, change)                                      \
    CHAIN_LOOP(cdual_##ufunc, operands, Complex,                                            \
               complex_is_zero(dx) && complex_is_zero(dy) ? make_complex(0, 0) : (change))
#include "rules.def"
#undef EXACT
#undef PREDICATE
#undef CHAIN
#undef COMPLEX_EXACT
#undef COMPLEX_CHAIN

#define EXACT(ufunc, operands, result) {#ufunc, operands, NULL, real_##ufunc, NULL},
#define PREDICATE(ufunc, operands, result) {#ufunc, operands, NULL, real_##ufunc, NULL},
#define CHAIN(ufunc, operands, helper, change) {#ufunc, operands, helper, NULL, real_##ufunc},
#define COMPLEX_EXACT(ufunc, operands, Out, result) {#ufunc, operands, NULL, cdual_##ufunc, NULL},
#define COMPLEX_CHAIN(ufunc, operands, helper, change)                                      \
    {#ufunc, operands, helper, NULL, cdual_##ufunc},
static const Rule RULES[] = {
#include "rules.def"
};
#define RULE_COUNT ((int)(sizeof RULES / sizeof RULES[0]))
