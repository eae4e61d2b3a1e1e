/* The direct computation of products, and of the steps that other operators share with them. */
#include <math.h>

#include "check/direct_parts.h"

static const double ROTARY_BASE = 10000;

void sm_rotary_turn(const sm_operator *op, int64_t row, int64_t col, double *cosine, double *sine)
{
    const sm_mask *mask = &op->heads.mask;
    const int64_t position = mask->keys - mask->queries + row % mask->queries;
    const int64_t feature = col < op->rotary_cols ? col % op->heads.width : op->rotary_width;
    const double angle =
        feature < op->rotary_width
            ? (double)position * pow(ROTARY_BASE, -(double)feature / (double)op->rotary_width)
            : 0;
    *cosine = cos(angle);
    *sine = sin(angle);
}

void sm_direct_rotate(const sm_operator *op, int64_t row, double *values)
{
    for (int64_t col = 0; col < op->rotary_cols; col += 2) {
        double cosine = 0;
        double sine = 0;
        sm_rotary_turn(op, row, col, &cosine, &sine);
        const double first = values[col];
        values[col] = first * cosine - values[col + 1] * sine;
        values[col + 1] = first * sine + values[col + 1] * cosine;
    }
}

void sm_direct_combine(const sm_direct *direct, const sm_operator *op, int64_t row, double *values)
{
    if (op->combine == SM_COMBINE_NONE) {
        return;
    }
    const float *others =
        sm_direct_row(direct, op, SM_OTHER, op->other_shape == SM_OTHER_ROW ? 0 : row);
    for (int64_t col = 0; col < op->cols; col++) {
        const double other = others[op->other_shape == SM_OTHER_COLUMN ? 0 : col];
        values[col] = op->combine == SM_COMBINE_ADD ? values[col] + other : values[col] * other;
    }
}

/* The input's row that a tap of a result's row reads, or -1 for none. */
static int64_t source_row(const sm_operator *op, int64_t row, int64_t tap)
{
    if (sm_has_window(op)) {
        return sm_window_source(&op->window, row, tap);
    }
    return op->experts != NULL && op->gathers ? op->experts->row_tokens[row] : row;
}

void sm_direct_product(const sm_direct *direct, const sm_operator *op, int64_t row, double *values)
{
    const int64_t expert = op->experts != NULL ? sm_expert_of_row(op->experts, row) : 0;
    const int64_t channels = op->depth / (sm_has_window(op) ? sm_window_taps(&op->window) : 1);
    const int64_t cols = op->cols / sm_groups(op);
    for (int64_t k = 0; k < op->depth; k++) {
        const int64_t source = source_row(op, row, k / channels);
        const float *weights = sm_direct_row(direct, op, SM_WEIGHT, expert * op->depth + k);
        for (int64_t group = 0; source >= 0 && group < sm_groups(op); group++) {
            const float in =
                sm_direct_row(direct, op, SM_IN, source)[group * channels + k % channels];
            sm_add_scaled(values + group * cols, in, weights + group * cols, cols);
        }
    }
    if (sm_has(op, SM_BIAS)) {
        sm_add_scaled(values, 1, sm_direct_row(direct, op, SM_BIAS, expert), op->cols);
    }
    sm_direct_rotate(op, row, values);
    sm_direct_function(direct, op, values);
    sm_direct_combine(direct, op, row, values);
}
