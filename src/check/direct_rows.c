/* The direct computation of functions and of attention. */
#include <math.h>

#include "check/activations.h"
#include "check/direct_parts.h"

static void softmax(double *values, int64_t count)
{
    double max = -INFINITY;
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        max = fmax(max, values[i]);
    }
    for (int64_t i = 0; i < count; i++) {
        values[i] = exp(values[i] - max);
        sum += values[i];
    }
    for (int64_t i = 0; i < count; i++) {
        values[i] /= sum;
    }
}

static void normalise(const sm_direct *direct, const sm_operator *op, double *values)
{
    const sm_function_traits *traits = sm_traits_of(op->function);
    const double count = (double)op->cols;
    double mean = 0;
    double variance = 0;
    for (int64_t i = 0; traits->centres && i < op->cols; i++) {
        mean += values[i] / count;
    }
    for (int64_t i = 0; i < op->cols; i++) {
        variance += (values[i] - mean) * (values[i] - mean) / count;
    }
    const double deviation = !traits->divides ? 1 : sqrt(variance + SM_NORM_EPSILON);
    const float *gains = sm_direct_row(direct, op, SM_WEIGHT, 0);
    for (int64_t i = 0; i < op->cols; i++) {
        values[i] = (values[i] - mean) / deviation * gains[i] +
                    (traits->gain_rows == 1 ? 0 : gains[op->cols + i]);
    }
}

void sm_direct_function(const sm_direct *direct, const sm_operator *op, double *values)
{
    if (op->function == SM_FUNCTION_SOFTMAX) {
        softmax(values, op->cols);
    } else if (sm_traits_of(op->function)->gain_rows > 0) {
        normalise(direct, op, values);
    } else if (op->function != SM_FUNCTION_NONE) {
        for (int64_t i = 0; i < op->cols; i++) {
            values[i] = sm_activate_exactly(op->function, values[i]);
        }
    }
}

/* The keys or the values of all heads at one position of a sequence. */
static const float *at_position(const sm_direct *direct, const sm_operator *op, sm_slot slot,
                                int64_t sequence, int64_t position)
{
    const sm_heads *heads = &op->heads;
    const int64_t past = heads->mask.keys - heads->mask.queries;
    if (position >= past) {
        return sm_direct_row(direct, op, slot, sequence * heads->mask.queries + position - past);
    }
    return sm_direct_row(direct, op, SM_CACHE, sequence * past + position) +
           (slot == SM_VALUE ? heads->kv_heads * heads->width : 0);
}

void sm_direct_attention(const sm_direct *direct, const sm_operator *op, int64_t row,
                         double *values)
{
    const sm_heads *heads = &op->heads;
    const sm_mask *mask = &heads->mask;
    const int64_t sequence = row / mask->queries;
    const int64_t position = mask->keys - mask->queries + row % mask->queries;
    const int64_t first = mask->window > 0 ? sm_max(0, position - mask->window + 1) : 0;
    const int64_t count = (mask->window > 0 ? position + 1 : mask->keys) - first;
    double *scores = values + op->cols;
    for (int64_t head = 0; head < heads->kv_heads * heads->group; head++) {
        const float *query = sm_direct_row(direct, op, SM_IN, row) + head * heads->width;
        const int64_t col = head / heads->group * heads->width;
        for (int64_t j = 0; j < count; j++) {
            const float *key = at_position(direct, op, SM_KEY, sequence, first + j) + col;
            double score = 0;
            for (int64_t i = 0; i < heads->width; i++) {
                score += (double)query[i] * key[i];
            }
            scores[j] = score / sqrt((double)heads->width);
        }
        softmax(scores, count);
        for (int64_t j = 0; j < count; j++) {
            sm_add_scaled(values + head * heads->width, scores[j],
                          at_position(direct, op, SM_VALUE, sequence, first + j) + col,
                          heads->width);
        }
    }
}

void sm_direct_rows(const sm_direct *direct, const sm_operator *op, int64_t row, double *values)
{
    sm_add_scaled(values, 1, sm_direct_row(direct, op, SM_IN, row), op->cols);
    sm_direct_function(direct, op, values);
}
