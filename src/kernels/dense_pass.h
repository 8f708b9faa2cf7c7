/* Dense matrix-vector products that read each entry once for all the parts they compute. */
#include "kernels.h"
#include "vector.h"

/* Reads `count` entries, padding with zeros to LANES. */
INLINE void load_entries(const char *row, ptrdiff_t column, ptrdiff_t count, int is_real,
                         vec *standard, vec *dual)
{
    if (count < LANES) {
        *standard = *dual = splat(0);
        for (int lane = 0; lane < count; lane++) {
            const double *entry = (const double *)row + (column + lane) * (is_real ? 1 : 2);
            LANE(*standard, lane) = entry[0];
            LANE(*dual, lane) = is_real ? 0.0 : entry[1];
        }
    }
    else if (is_real) {
        *standard = load((const double *)row + column);
        *dual = splat(0);
    }
    else {
        load_duals((const Dual *)row + column, standard, dual);
    }
}

typedef struct {
    vec smallest, largest, largest_dual, squares;
    mask nonzero;
} SurveyLanes;

INLINE void survey_step(const char *row, ptrdiff_t column, ptrdiff_t count, int is_real,
                        SurveyLanes *s)
{
    vec standard, dual, size;
    load_entries(row, column, count, is_real, &standard, &dual);
    size = vabs(dual);
    s->smallest = vmin(standard, s->smallest);
    s->largest = vmax(standard, s->largest);
    s->largest_dual = vmax(size, s->largest_dual);
    s->squares += vfma(standard, standard, dual * dual);
    s->nonzero -= WHERE(standard + size != splat(0));
}

/* A row is cut into at most 64 stretches, so that one word can mark those with entries. */
INLINE ptrdiff_t stretch_length(ptrdiff_t count) { return (count / 2048 + 1) * 32; }

static uint64_t survey_row(const char *row, ptrdiff_t count, int is_real, Survey *survey)
{
    SurveyLanes s = {splat(0), splat(0), splat(0), splat(0), NO_LANES};
    const ptrdiff_t length = stretch_length(count);
    uint64_t occupied = 0, bit = 1;
    for (ptrdiff_t j = 0; j < count; bit <<= 1) {
        const ptrdiff_t stop = count - j > length ? j + length : count;
        const mask before = s.nonzero;
        for (; j + LANES <= stop; j += LANES) survey_step(row, j, LANES, is_real, &s);
        if (j < stop) survey_step(row, j, stop - j, is_real, &s);
        if (any(WHERE(s.nonzero != before))) occupied |= bit;
        j = stop;
    }
    double squares = lane_sum(s.squares);
    if (!isfinite(squares)) { /* Huge entries overflow too, so look at each. */
        for (ptrdiff_t j = 0; j < count * (is_real ? 1 : 2); j++) {
            survey->poison += 0.0 * ((const double *)row)[j];
        }
    }
    double smallest = -lane_max(-s.smallest), largest = lane_max(s.largest);
    double largest_dual = lane_max(s.largest_dual);
    if (smallest < survey->smallest) survey->smallest = smallest;
    if (largest > survey->largest) survey->largest = largest;
    if (largest_dual > survey->largest_dual) survey->largest_dual = largest_dual;
    survey->squares += squares;
    const mask counts = s.nonzero;
    EACH_LANE(lane) survey->nonzero += (double)((const int64_t *)&counts)[lane];
    return occupied;
}

/* Copies out the nonzero entries, at most `room` of them, and returns their number. */
static ptrdiff_t compress_row(const char *row, ptrdiff_t count, int is_real, uint64_t occupied,
                              ptrdiff_t room, int32_t *indices, double *values)
{
    const double *parts = (const double *)row;
    const ptrdiff_t length = stretch_length(count), width = is_real ? 1 : 2;
    ptrdiff_t found = 0;
    for (ptrdiff_t start = 0; occupied; start += length, occupied >>= 1) {
        if (!(occupied & 1)) continue;
        for (ptrdiff_t j = start; j < start + length && j < count && found < room; j++) {
            if (parts[j * width] == 0 && parts[j * width + width - 1] == 0) continue;
            memcpy(values + found * width, parts + j * width, width * sizeof(double));
            indices[found++] = (int32_t)j;
        }
    }
    return found;
}

typedef struct {
    vec standard, dual, extra;
} Sums;

INLINE void accumulate(Sums *sums, vec standard, vec dual, vec x_standard, vec x_dual, int is_real)
{
    sums->standard = vfma(standard, x_standard, sums->standard);
    sums->dual = is_real ? vfma(standard, x_dual, sums->dual)
                         : sums->dual + vfma(standard, x_dual, dual * x_standard);
}

INLINE void pass_step(const char *const *rows, int height, ptrdiff_t j, ptrdiff_t count,
                      int is_real, PassKind kind, Vector x, Sums *right, const Dual *y,
                      Vector left)
{
    Sums column = {splat(0), splat(0), splat(0)};
    if (kind != PASS_RIGHT) {
        column.standard = load(left.standard + j);
        column.dual = load(left.dual + j);
    }
    if (kind == PASS_LEFT) column.extra = load(left.extra + j);
    for (int r = 0; r < height; r++) {
        vec standard, dual;
        load_entries(rows[r], j, count, is_real, &standard, &dual);
        if (kind != PASS_LEFT) {
            vec x_standard = load(x.standard + j);
            accumulate(right + r, standard, dual, x_standard, load(x.dual + j), is_real);
            if (kind == PASS_BOTH) {
                right[r].extra = vfma(standard, load(x.extra + j), right[r].extra);
            }
            else if (!is_real) {
                right[r].extra = vfma(vabs(dual), x_standard, right[r].extra);
            }
        }
        if (kind != PASS_RIGHT) {
            column.standard = vfma(standard, splat(y[r].standard), column.standard);
            column.dual = vfma(standard, splat(y[r].dual), column.dual);
            if (!is_real) column.dual = vfma(dual, splat(y[r].standard), column.dual);
        }
        if (kind == PASS_LEFT) column.extra = vfma(vabs(dual), splat(y[r].standard), column.extra);
    }
    if (kind != PASS_RIGHT) {
        store(left.standard + j, column.standard);
        store(left.dual + j, column.dual);
    }
    if (kind == PASS_LEFT) store(left.extra + j, column.extra);
}

INLINE void pass_rows(const char *const *rows, int height, ptrdiff_t row, ptrdiff_t columns,
                      int is_real, PassKind kind, const Vector *x, const Vector *right,
                      const Vector *y, const Vector *left)
{
    Sums sums[2] = {{splat(0), splat(0), splat(0)}, {splat(0), splat(0), splat(0)}};
    Dual weights[2] = {{0, 0}, {0, 0}};
    const Vector x_parts = *x, left_parts = *left;
    for (int r = 0; r < height && kind != PASS_RIGHT; r++) {
        weights[r] = make_dual(y->standard[row + r], y->dual[row + r]);
    }
    ptrdiff_t j = 0;
    for (; j + LANES <= columns; j += LANES) {
        pass_step(rows, height, j, LANES, is_real, kind, x_parts, sums, weights, left_parts);
    }
    if (j < columns) {
        pass_step(rows, height, j, columns - j, is_real, kind, x_parts, sums, weights, left_parts);
    }
    for (int r = 0; r < height && kind != PASS_LEFT; r++) {
        right->standard[row + r] = lane_sum(sums[r].standard);
        right->dual[row + r] = lane_sum(sums[r].dual);
        right->extra[row + r] = lane_sum(sums[r].extra);
    }
}

/* One or two contiguous rows: sets their entries of right = A x, and adds their share to
   left = A' y. The vectors `x` and `left` are padded with zeros to a multiple of MAX_LANES. */
static void dense_pass(const char *first_row, const char *second_row, ptrdiff_t row,
                       ptrdiff_t columns, int is_real, PassKind kind, const Vector *x,
                       const Vector *right, const Vector *y, const Vector *left)
{
    const char *const rows[2] = {first_row, second_row};
#define ROWS(height, real, kind) pass_rows(rows, height, row, columns, real, kind, x, right, y, left)
#define PASS(kind)                                                                          \
    (!second_row ? ROWS(1, is_real, kind) : is_real ? ROWS(2, 1, kind) : ROWS(2, 0, kind))
    kind == PASS_RIGHT ? PASS(PASS_RIGHT) : kind == PASS_LEFT ? PASS(PASS_LEFT) : PASS(PASS_BOTH);
#undef PASS
#undef ROWS
}
