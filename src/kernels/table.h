/* Builds every kernel for the instruction set of the including file. */
#include "arithmetic.h"
#include "lanes.h"
#include "passes.h"
#include "small_product.h"

const Kernels TABLE = {
    .name = TABLE_NAME,
    .lanes = LANES,
    .add = add_kernel,
    .subtract = subtract_kernel,
    .multiply = multiply_kernel,
    .divide = divide_kernel,
    .small_product = small_product,
    .survey = survey_row,
    .compress_row = compress_row,
    .dense_pass = dense_pass,
    .sparse_pass = sparse_pass,
    .perron_lanes = perron_lanes,
    .stationary_lanes = stationary_lanes,
};
