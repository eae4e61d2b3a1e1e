#include "check/direct.h"

#include <gsl/gsl_rng.h>
#include <stdlib.h>

#include "check/direct_parts.h"
#include "numerics/bf16.h"
#include "numerics/gsl.h"

static const double ROTARY_BASE = 10000;

/* Queries and keys are made this much larger, so that attention picks out a few keys and a wrong
 * score shows in the result. */
static const double SHARPNESS = 1.5;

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

/* Uniform values that keep every activation near unit variance. */
static void seed_tensor(const sm_tensor *tensor, double gain, gsl_rng *random, float *values)
{
    const bool data = tensor->role == SM_TENSOR_INPUT || tensor->role == SM_TENSOR_STREAM;
    const double reach = tensor->role == SM_TENSOR_WEIGHT ? gain * sqrt(3 / (double)tensor->rows)
                         : data                           ? sqrt(3)
                                                          : 0.5;
    const bool result = !sm_role_is_given(tensor->role);
    for (int64_t i = 0; i < tensor->rows * tensor->cols; i++) {
        const double centre = tensor->role == SM_TENSOR_GAIN && i < tensor->cols ? 1 : 0;
        values[i] =
            result ? NAN
                   : sm_bf16_nearest((float)(centre + reach * (2 * gsl_rng_uniform(random) - 1)));
    }
}

static double gain_of(const sm_graph *graph, size_t tensor)
{
    for (size_t i = 0; i < graph->layer_operators; i++) {
        const sm_operator *op = &graph->operators[i];
        if (op->kind == SM_OP_MATMUL && op->heads.width > 0 &&
            op->operands[SM_WEIGHT].tensor == (int32_t)tensor) {
            return SHARPNESS;
        }
    }
    return 1;
}

sm_status sm_direct_init(sm_direct *direct, const sm_graph *graph, uint64_t seed, sm_error *error)
{
    int64_t longest = 1;
    for (size_t i = 0; i < graph->operator_count; i++) {
        longest = sm_max(longest, graph->operators[i].cols + graph->operators[i].heads.mask.keys);
    }
    *direct = (sm_direct){.graph = graph,
                          .tensors = calloc(graph->tensor_count, sizeof *direct->tensors),
                          .scratch = calloc((size_t)longest, sizeof *direct->scratch)};
    sm_gsl_never_abort();
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    bool ready = direct->tensors != NULL && direct->scratch != NULL && random != NULL;
    if (ready) {
        gsl_rng_set(random, (uint32_t)(seed ^ seed >> 32) + 1UL);
    }
    for (size_t i = 0; ready && i < graph->tensor_count; i++) {
        const sm_tensor *tensor = &graph->tensors[i];
        direct->tensors[i] = calloc((size_t)(tensor->rows * tensor->cols), sizeof(float));
        ready = direct->tensors[i] != NULL;
        if (ready) {
            seed_tensor(tensor, gain_of(graph, i), random, direct->tensors[i]);
        }
    }
    gsl_rng_free(random);
    return ready ? SM_OK : SM_NO_MEMORY(error);
}

void sm_direct_free(sm_direct *direct)
{
    for (size_t i = 0; direct->tensors != NULL && i < direct->graph->tensor_count; i++) {
        free(direct->tensors[i]);
    }
    free(direct->tensors);
    free(direct->scratch);
    *direct = (sm_direct){0};
}

static void matmul_row(const sm_direct *direct, const sm_operator *op, int64_t row, double *values)
{
    const float *in = sm_direct_row(direct, op, SM_IN, row);
    for (int64_t k = 0; k < op->depth; k++) {
        sm_add_scaled(values, in[k], sm_direct_row(direct, op, SM_WEIGHT, k), op->cols);
    }
    if (sm_has(op, SM_BIAS)) {
        sm_add_scaled(values, 1, sm_direct_row(direct, op, SM_BIAS, 0), op->cols);
    }
    for (int64_t col = 0; col < op->rotary_cols; col += 2) {
        double cosine = 0;
        double sine = 0;
        sm_rotary_turn(op, row, col, &cosine, &sine);
        const double first = values[col];
        values[col] = first * cosine - values[col + 1] * sine;
        values[col + 1] = first * sine + values[col + 1] * cosine;
    }
    sm_direct_function(direct, op, values);
    for (int64_t col = 0; op->combine != SM_COMBINE_NONE && col < op->cols; col++) {
        const double other = sm_direct_row(direct, op, SM_OTHER, row)[col];
        values[col] = op->combine == SM_COMBINE_ADD ? values[col] + other : values[col] * other;
    }
}

void sm_direct_compute(const sm_direct *direct, const sm_operator *op, float *result)
{
    double *values = direct->scratch;
    for (int64_t row = 0; row < op->rows; row++) {
        memset(values, 0, (size_t)op->cols * sizeof *values);
        if (op->kind == SM_OP_MATMUL) {
            matmul_row(direct, op, row, values);
        } else if (op->kind == SM_OP_ATTENTION) {
            sm_direct_attention(direct, op, row, values);
        } else {
            sm_direct_rows(direct, op, row, values);
        }
        for (int64_t col = 0; col < op->cols; col++) {
            result[row * op->cols + col] = (float)values[col];
        }
    }
}

void sm_direct_store(const sm_direct *direct, const sm_operator *op, const float *result)
{
    for (int64_t row = 0; row < op->rows; row++) {
        memcpy(sm_direct_row(direct, op, SM_OUT, row), result + row * op->cols,
               (size_t)op->cols * sizeof *result);
    }
}
