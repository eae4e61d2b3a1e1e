#include "check/direct.h"

#include <gsl/gsl_rng.h>
#include <stdlib.h>

#include "check/direct_parts.h"
#include "numerics/bf16.h"
#include "numerics/gsl.h"

/* Queries and keys are made this much larger, so that attention picks out a few keys and a wrong
 * score shows in the result. */
static const double SHARPNESS = 1.5;

/* How far a tensor's values lie from their centre, so that activations keep near unit variance. */
static double reach_of(const sm_graph *graph, int32_t tensor)
{
    const sm_tensor_role role = graph->tensors[tensor].role;
    for (size_t i = 0; role == SM_TENSOR_WEIGHT && i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        if (op->kind == SM_OP_MATMUL && op->operands[SM_WEIGHT].tensor == tensor) {
            return (op->heads.width > 0 ? SHARPNESS : 1) * sqrt(3 / (double)op->depth);
        }
    }
    return role == SM_TENSOR_INPUT || role == SM_TENSOR_STREAM ? sqrt(3) : 0.5;
}

/* Returns false if memory ran out. */
static bool quantise(const sm_tensor *tensor, float *values, sm_codes *codes)
{
    const int64_t count = tensor->rows * tensor->cols;
    const sm_matrix wide = {calloc((size_t)count, sizeof(sm_bf16)), tensor->rows, tensor->cols,
                            tensor->cols};
    const bool ready =
        sm_codes_init(codes, &tensor->format, tensor->rows, tensor->cols) && wide.data != NULL;
    if (ready) {
        for (int64_t i = 0; i < count; i++) {
            wide.data[i] = sm_bf16_round(values[i]);
        }
        sm_codes_set(codes, 0, 0, wide);
        for (int64_t i = 0; i < count; i++) {
            values[i] = sm_codes_value(codes, i / tensor->cols, i % tensor->cols);
        }
    }
    free(wide.data);
    return ready;
}

/* Neighbouring groups of a narrow tensor get unlike sizes, so that a wrong scale shows. */
static double size_of_group(const sm_tensor *tensor, int64_t index)
{
    static const double sizes[] = {0.7, 1.4, 0.35, 1.2, 1};
    const sm_element_format *format = &tensor->format;
    if (!sm_format_is_narrow(format)) {
        return 1;
    }
    const int64_t group =
        index / tensor->cols / format->group_rows * 2 + index % tensor->cols / format->group_cols;
    return sizes[(size_t)group % SM_COUNT(sizes)];
}

/* Returns false if memory ran out. */
static bool seed_tensor(const sm_direct *direct, int32_t index, gsl_rng *random)
{
    const sm_tensor *tensor = &direct->graph->tensors[index];
    const int64_t count = tensor->rows * tensor->cols;
    const bool given = sm_role_is_given(tensor->role);
    const double reach = reach_of(direct->graph, index);
    float *values = direct->tensors[index] = calloc((size_t)count, sizeof *values);
    if (values == NULL) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        const double centre = tensor->role == SM_TENSOR_GAIN && i < tensor->cols ? 1 : 0;
        const double offset = given ? 2 * gsl_rng_uniform(random) - 1 : NAN;
        values[i] = sm_bf16_nearest((float)(centre + reach * size_of_group(tensor, i) * offset));
    }
    return !given || !sm_format_is_narrow(&tensor->format) ||
           quantise(tensor, values, &direct->codes[index]);
}

sm_status sm_direct_init(sm_direct *direct, const sm_graph *graph, uint64_t seed, sm_error *error)
{
    int64_t longest = 1;
    for (size_t i = 0; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        longest =
            sm_max(longest, op->cols + op->heads.mask.keys + sm_operand_shape(op, SM_IN).cols);
    }
    *direct = (sm_direct){.graph = graph,
                          .tensors = calloc(graph->tensor_count, sizeof *direct->tensors),
                          .codes = calloc(graph->tensor_count, sizeof *direct->codes),
                          .scratch = calloc((size_t)longest, sizeof *direct->scratch)};
    sm_gsl_never_abort();
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    bool ready = direct->tensors != NULL && direct->codes != NULL && direct->scratch != NULL &&
                 random != NULL;
    if (ready) {
        gsl_rng_set(random, (uint32_t)(seed ^ seed >> 32) + 1UL);
    }
    for (size_t i = 0; ready && i < graph->tensor_count; i++) {
        ready = seed_tensor(direct, (int32_t)i, random);
    }
    gsl_rng_free(random);
    return ready ? SM_OK : SM_NO_MEMORY(error);
}

void sm_direct_free(sm_direct *direct)
{
    for (size_t i = 0; direct->tensors != NULL && i < direct->graph->tensor_count; i++) {
        free(direct->tensors[i]);
    }
    for (size_t i = 0; direct->codes != NULL && i < direct->graph->tensor_count; i++) {
        sm_codes_free(&direct->codes[i]);
    }
    free(direct->tensors);
    free(direct->codes);
    free(direct->scratch);
    *direct = (sm_direct){0};
}

void sm_direct_compute(const sm_direct *direct, const sm_operator *op, float *result)
{
    double *values = direct->scratch;
    for (int64_t row = 0; row < op->rows; row++) {
        memset(values, 0, (size_t)op->cols * sizeof *values);
        if (op->kind == SM_OP_MATMUL) {
            sm_direct_product(direct, op, row, values);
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
