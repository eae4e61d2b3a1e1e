/* The arithmetic of the tasks that work row by row: activations, norms and the softmax. */
#include "check/activations.h"
#include "check/direct.h"
#include "check/kernels.h"
#include "dataflow/kernel.h"
#include "numerics/softmax.h"

static sm_softmax_row softmax_state(const sm_kernels *k, sm_matrix statistics, int64_t row,
                                    bool fresh)
{
    sm_softmax_row state =
        sm_softmax_start(sm_variant_of(k->settings->softmax), (int32_t)k->settings->softex_lanes);
    if (!fresh) {
        state.max = sm_bf16_round(sm_matrix_float(statistics, row, 0));
        state.sum = sm_matrix_float(statistics, row, 1);
    }
    return state;
}

static void keep_state(sm_matrix statistics, int64_t row, const sm_softmax_row *state)
{
    if (statistics.rows > 0) {
        sm_matrix_set_float(statistics, row, 0, sm_bf16_widen(state->max));
        sm_matrix_set_float(statistics, row, 1, state->sum);
    }
}

static void softmax_row(const sm_kernels *k, const sm_task *task, sm_matrix z, sm_matrix statistics,
                        int64_t row)
{
    const bool gathers = task->kernel != SM_KERNEL_APPLY;
    sm_softmax_row state = softmax_state(k, statistics, row, gathers && task->col == 0);
    if (gathers) {
        sm_softmax_accumulate(&state, sm_matrix_row(z, row), (size_t)z.cols);
        keep_state(statistics, row, &state);
    }
    if (task->kernel != SM_KERNEL_GATHER) {
        sm_softmax_normalise(&state, sm_matrix_row(z, row), (size_t)z.cols, sm_matrix_row(z, row));
    }
}

static void norm_row(const sm_kernels *k, const sm_task *task, sm_matrix z, sm_matrix gains,
                     sm_matrix statistics, int64_t row)
{
    const sm_function_traits *traits = sm_traits_of(k->op->function);
    const bool gathers = task->kernel != SM_KERNEL_APPLY;
    const bool fresh = statistics.rows == 0 || (gathers && task->col == 0);
    sm_bf16 *values = sm_matrix_row(z, row);
    double sum = fresh ? 0 : sm_matrix_float(statistics, row, 0);
    double squares = fresh ? 0 : sm_matrix_float(statistics, row, 1);
    for (int64_t col = 0; gathers && col < z.cols; col++) {
        const double value = sm_bf16_widen(values[col]);
        sum += value;
        squares += value * value;
    }
    if (task->kernel == SM_KERNEL_GATHER) {
        sm_matrix_set_float(statistics, row, 0, (float)sum);
        sm_matrix_set_float(statistics, row, 1, (float)squares);
        return;
    }
    const double mean = traits->centres ? sum / (double)k->op->cols : 0;
    const double variance = squares / (double)k->op->cols - mean * mean;
    const double scale = !traits->divides ? 1 : 1 / sqrt(variance + SM_NORM_EPSILON);
    for (int64_t col = 0; col < z.cols; col++) {
        const float shift = gains.rows > 1 ? sm_bf16_widen(sm_matrix_row(gains, 1)[col]) : 0;
        const float normal = (float)((sm_bf16_widen(values[col]) - mean) * scale);
        values[col] = sm_bf16_round(normal * sm_bf16_widen(gains.data[col]) + shift);
    }
}

static void function(const sm_kernels *k, const sm_task *task, const sm_matrix *m)
{
    for (int64_t row = 0; row < m[0].rows; row++) {
        if (k->op->function == SM_FUNCTION_SOFTMAX) {
            softmax_row(k, task, m[0], m[2], row);
        } else if (sm_traits_of(k->op->function)->gain_rows > 0) {
            norm_row(k, task, m[0], m[1], m[2], row);
        } else {
            for (int64_t col = 0; col < m[0].cols; col++) {
                sm_matrix_row(m[0], row)[col] = sm_activate(k->settings, &k->gelu, k->op->function,
                                                            sm_matrix_row(m[0], row)[col]);
            }
        }
    }
}

/* What the sum of an earlier state has become under a later state's maximum. */
static float rescaled_sum(const sm_softmax_row *earlier, const sm_softmax_row *later)
{
    return earlier->sum * sm_bf16_widen(sm_softmax_weight(later, earlier->max));
}

static void masked_softmax(const sm_kernels *k, const sm_task *task, sm_matrix s, sm_matrix factors,
                           sm_matrix statistics)
{
    const sm_heads *heads = &k->op->heads;
    for (int64_t row = 0; row < s.rows; row++) {
        const int64_t token = task->row + row / heads->group;
        const sm_range live = sm_mask_keys(&heads->mask, (sm_range){token, token + 1});
        sm_bf16 *scores = sm_matrix_row(s, row);
        for (int64_t col = 0; col < s.cols; col++) {
            if (task->col + col < live.begin || task->col + col >= live.end) {
                scores[col] = SM_BF16_MINUS_INFINITY;
            }
        }
        const sm_softmax_row before =
            softmax_state(k, statistics, row, task->kernel == SM_KERNEL_SOFTMAX);
        sm_softmax_row after = before;
        sm_softmax_accumulate(&after, scores, (size_t)s.cols);
        sm_softmax_normalise(&after, scores, (size_t)s.cols, scores);
        keep_state(statistics, row, &after);
        if (factors.rows > 0) {
            sm_matrix_set_float(factors, row, 0,
                                rescaled_sum(&before, &after) * sm_softmax_reciprocal(after.sum));
        }
    }
}

static void clear(const sm_kernels *k, sm_matrix z, sm_matrix statistics)
{
    for (int64_t row = 0; row < z.rows; row++) {
        const sm_softmax_row state = softmax_state(k, statistics, row, true);
        keep_state(statistics, row, &state);
        memset(sm_matrix_row(z, row), 0, (size_t)z.cols * sizeof *z.data);
    }
}

static void merge(const sm_kernels *k, const sm_matrix *m)
{
    for (int64_t row = 0; row < m[0].rows; row++) {
        const sm_softmax_row own = softmax_state(k, m[1], row, false);
        const sm_softmax_row other = softmax_state(k, m[3], row, false);
        sm_softmax_row both = sm_bf16_widen(other.max) > sm_bf16_widen(own.max) ? other : own;
        const float own_sum = rescaled_sum(&own, &both);
        const float other_sum = rescaled_sum(&other, &both);
        both.sum = own_sum + other_sum;
        keep_state(m[1], row, &both);
        for (int64_t col = 0; col < m[0].cols; col++) {
            const float sum = own_sum * sm_bf16_widen(sm_matrix_row(m[0], row)[col]) +
                              other_sum * sm_bf16_widen(sm_matrix_row(m[2], row)[col]);
            sm_matrix_row(m[0], row)[col] = sm_bf16_round(sum * sm_softmax_reciprocal(both.sum));
        }
    }
}

void sm_row_kernels_run(const sm_kernels *kernels, const sm_task *task, const sm_matrix *m)
{
    switch ((sm_kernel)task->kernel) {
    case SM_KERNEL_FUNCTION:
    case SM_KERNEL_GATHER:
    case SM_KERNEL_APPLY:
        function(kernels, task, m);
        break;
    case SM_KERNEL_SOFTMAX:
    case SM_KERNEL_SOFTMAX_ON:
        masked_softmax(kernels, task, m[0], m[1], m[2]);
        break;
    case SM_KERNEL_CLEAR:
        clear(kernels, m[0], m[1]);
        break;
    case SM_KERNEL_MERGE:
        merge(kernels, m);
        break;
    default:
        break;
    }
}
