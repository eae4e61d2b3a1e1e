/* The direct computation of all but products: functions of rows, attention, pooling and mixing. */
#include <math.h>

#include "check/activations.h"
#include "check/direct_parts.h"

static void softmax(double *values, int64_t count)
{
    double max = -INFINITY;
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        max = values[i] > max ? values[i] : max;
    }
    for (int64_t i = 0; i < count; i++) {
        values[i] = exp(values[i] - max);
        sum += values[i];
    }
    for (int64_t i = 0; i < count; i++) {
        values[i] /= sum;
    }
}

static void normalise(const sm_direct *direct, const sm_operator *op, double *values, sm_range cols)
{
    const sm_function_traits *traits = sm_traits_of(op->function);
    const double count = (double)sm_size(cols);
    double mean = 0;
    double variance = 0;
    for (int64_t i = cols.begin; traits->centres && i < cols.end; i++) {
        mean += values[i] / count;
    }
    for (int64_t i = cols.begin; i < cols.end; i++) {
        variance += (values[i] - mean) * (values[i] - mean) / count;
    }
    const double deviation = !traits->divides ? 1 : sqrt(variance + SM_NORM_EPSILON);
    for (int64_t i = cols.begin; i < cols.end; i++) {
        values[i] = (values[i] - mean) / deviation;
        values[i] *= traits->gain_rows > 0 ? sm_direct_row(direct, op, SM_WEIGHT, 0)[i] : 1;
        values[i] += traits->gain_rows > 1 ? sm_direct_row(direct, op, SM_WEIGHT, 1)[i] : 0;
    }
}

void sm_direct_function(const sm_direct *direct, const sm_operator *op, double *values)
{
    const int64_t segment = op->segment_cols > 0 ? op->segment_cols : op->cols;
    for (int64_t col = 0; col < op->cols; col += segment) {
        if (op->function == SM_FUNCTION_SOFTMAX) {
            softmax(values + col, segment);
        } else if (sm_traits_of(op->function)->norm) {
            normalise(direct, op, values, (sm_range){col, col + segment});
        }
    }
    for (int64_t i = 0; sm_traits_of(op->function)->activation && i < op->cols; i++) {
        values[i] = sm_activate_exactly(op->function, values[i]);
    }
}

/* One head's key or value at one position of a sequence. */
static const float *of_head(const sm_direct *direct, const sm_operator *op, sm_slot slot,
                            int64_t sequence, int64_t position, int64_t head)
{
    const sm_heads *heads = &op->heads;
    const bool value = slot == SM_VALUE && !heads->values_in_keys;
    const int64_t cached = sm_cached_keys(heads);
    const int64_t col = head * (value ? sm_value_width(heads) : heads->width);
    if (position >= cached) {
        return sm_direct_row(direct, op, value ? SM_VALUE : SM_KEY,
                             sequence * (heads->mask.keys - cached) + position - cached) +
               col;
    }
    return sm_direct_row(direct, op, SM_CACHE, sequence * cached + position) +
           (value ? heads->kv_heads * heads->width : 0) + col;
}

/* What a score becomes, for a key so many positions after the query. Which distances share a bucket
 * of the table changes no cost, so here each has its own, but for those past either end. */
static double adjusted(const sm_direct *direct, const sm_operator *op, double score, int64_t head,
                       int64_t distance)
{
    const sm_heads *heads = &op->heads;
    if (heads->score_cap > 0) {
        score = heads->score_cap * tanh(score / heads->score_cap);
    }
    if (heads->score_bias == SM_SCORE_BIAS_ALIBI) {
        const double share = (double)(head + 1) / (double)(heads->kv_heads * heads->group);
        score -= fabs((double)distance) * pow(2, -8 * share);
    } else if (heads->score_bias == SM_SCORE_BIAS_TABLE) {
        const int64_t middle = heads->bias_buckets / 2;
        const int64_t offset = sm_min(sm_max(distance, -middle), heads->bias_buckets - 1 - middle);
        score += sm_direct_row(direct, op, SM_BIAS, head)[middle + offset];
    }
    return score;
}

void sm_direct_attention(const sm_direct *direct, const sm_operator *op, int64_t row,
                         double *values)
{
    const sm_heads *heads = &op->heads;
    const sm_mask *mask = &heads->mask;
    const int64_t value_width = sm_value_width(heads);
    const int64_t sequence = row / mask->queries;
    const int64_t position = mask->keys - mask->queries + row % mask->queries;
    const int64_t first = mask->window > 0 ? sm_max(0, position - mask->window + 1) : 0;
    const int64_t end = mask->window > 0 ? position + 1 + mask->ahead : mask->keys;
    const int64_t count = sm_min(end, mask->keys) - first;
    double *scores = values + op->cols;
    for (int64_t head = 0; head < heads->kv_heads * heads->group; head++) {
        const float *query = sm_direct_row(direct, op, SM_IN, row) + head * heads->width;
        const int64_t kv_head = head / heads->group;
        for (int64_t j = 0; j < count; j++) {
            const float *key = of_head(direct, op, SM_KEY, sequence, first + j, kv_head);
            double score = 0;
            for (int64_t i = 0; i < heads->width; i++) {
                score += (double)query[i] * key[i];
            }
            scores[j] = adjusted(direct, op, score / sqrt((double)heads->width), head,
                                 first + j - position);
        }
        scores[count] = heads->sinks ? sm_direct_row(direct, op, SM_WEIGHT, 0)[head] : -INFINITY;
        softmax(scores, count + 1);
        for (int64_t j = 0; j < count; j++) {
            sm_add_scaled(values + head * value_width, scores[j],
                          of_head(direct, op, SM_VALUE, sequence, first + j, kv_head), value_width);
        }
    }
}

static void pool(const sm_direct *direct, const sm_operator *op, int64_t row, double *values)
{
    double count = 0;
    for (int64_t tap = 0; tap < sm_window_taps(&op->window); tap++) {
        const int64_t source = sm_window_source(&op->window, row, tap);
        if (source < 0) {
            continue;
        }
        const float *pixel = sm_direct_row(direct, op, SM_IN, source);
        count++;
        for (int64_t i = 0; i < op->cols; i++) {
            if (op->pooling == SM_POOL_MEAN) {
                values[i] += (pixel[i] - values[i]) / count;
            } else if (count == 1 || pixel[i] > values[i]) {
                values[i] = pixel[i];
            }
        }
    }
}

/* Looks for the token among the rows of each expert. */
static void mix(const sm_direct *direct, const sm_operator *op, int64_t token, double *values)
{
    const float *scores = sm_direct_row(direct, op, SM_WEIGHT, token);
    for (int64_t expert = 0; expert < op->experts->experts; expert++) {
        const sm_range rows = sm_expert_rows(op->experts, expert);
        for (int64_t row = rows.begin; row < rows.end; row++) {
            if (op->experts->row_tokens[row] == token) {
                sm_add_scaled(values, scores[expert], sm_direct_row(direct, op, SM_IN, row),
                              op->cols);
            }
        }
    }
}

void sm_direct_rows(const sm_direct *direct, const sm_operator *op, int64_t row, double *values)
{
    if (op->kind == SM_OP_POOL) {
        pool(direct, op, row, values);
    } else if (op->kind == SM_OP_MIX) {
        mix(direct, op, row, values);
    } else {
        const float *in = sm_direct_row(direct, op, SM_IN, row);
        for (int64_t i = 0; i < op->cols; i++) {
            values[i] = in[op->source_cols > 0 ? i % op->source_cols : i];
        }
        sm_direct_function(direct, op, values);
        sm_direct_rotate(op, row, values);
    }
    sm_direct_combine(direct, op, row, values);
}
