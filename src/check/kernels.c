#include "check/kernels.h"

#include "check/direct.h"
#include "dataflow/kernel.h"
#include "numerics/gelu.h"
#include "numerics/softmax.h"

typedef struct {
    sm_bf16 *data;
    int64_t rows, cols, stride;
} matrix;

static sm_bf16 *row_of(matrix m, int64_t row)
{
    return m.data + row * m.stride;
}

/* The FP32 number `index` of a row of statistics or factors. */
static float get_float(matrix m, int64_t row, int64_t index)
{
    float value = 0;
    memcpy(&value, row_of(m, row) + 2 * index, sizeof value);
    return value;
}

static void set_float(matrix m, int64_t row, int64_t index, float value)
{
    memcpy(row_of(m, row) + 2 * index, &value, sizeof value);
}

static sm_exp_variant variant_of(int32_t method)
{
    return method == SM_EXP_EXPS ? SM_EXPS : method == SM_EXP_GLIBC ? SM_EXP_ROUNDED : SM_EXPP;
}

static void add_scaled(float *restrict sums, float scale, const float *restrict values,
                       int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        sums[i] += scale * values[i];
    }
}

static void product(const sm_kernels *k, sm_kernel kernel, matrix z, matrix x, matrix w)
{
    const bool scores = kernel == SM_KERNEL_SCORES;
    const float scale = scores ? 1 / sqrtf((float)x.cols) : 1;
    float *sums = k->scratch;
    float *wide = k->scratch + z.cols;
    for (int64_t depth = 0; depth < x.cols; depth++) {
        for (int64_t col = 0; col < z.cols; col++) {
            wide[depth * z.cols + col] =
                sm_bf16_widen(scores ? row_of(w, col)[depth] : row_of(w, depth)[col]);
        }
    }
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            sums[col] = kernel == SM_KERNEL_MATMUL_ADD ? sm_bf16_widen(row_of(z, row)[col]) : 0;
        }
        for (int64_t depth = 0; depth < x.cols; depth++) {
            add_scaled(sums, sm_bf16_widen(row_of(x, row)[depth]), wide + depth * z.cols, z.cols);
        }
        for (int64_t col = 0; col < z.cols; col++) {
            row_of(z, row)[col] = sm_bf16_round(sums[col] * scale);
        }
    }
}

static void elementwise(sm_kernel kernel, matrix z, matrix y)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            const float value = sm_bf16_widen(row_of(z, row)[col]);
            const float other = kernel == SM_KERNEL_RESCALE
                                    ? get_float(y, row, 0)
                                    : sm_bf16_widen(row_of(y, row % y.rows)[col]);
            row_of(z, row)[col] =
                sm_bf16_round(kernel == SM_KERNEL_ADD ? value + other : value * other);
        }
    }
}

static void rotate(const sm_kernels *k, const sm_task *task, matrix z)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col + 1 < z.cols; col += 2) {
            double cosine = 0;
            double sine = 0;
            sm_rotary_turn(k->op, task->row + row, task->col + col, &cosine, &sine);
            sm_bf16 *pair = row_of(z, row) + col;
            const float first = sm_bf16_widen(pair[0]);
            const float second = sm_bf16_widen(pair[1]);
            pair[0] = sm_bf16_round(first * (float)cosine - second * (float)sine);
            pair[1] = sm_bf16_round(first * (float)sine + second * (float)cosine);
        }
    }
}

static sm_bf16 activate(const sm_kernels *k, sm_bf16 x)
{
    switch (k->op->function) {
    case SM_FUNCTION_GELU:
        return k->settings->gelu == SM_EXP_SOFTEX
                   ? sm_gelu(&k->gelu, x)
                   : sm_gelu_sigmoid(variant_of(k->settings->gelu), x);
    case SM_FUNCTION_SILU:
        return sm_sigmoid_gate(SM_EXPS, x, sm_bf16_widen(x));
    default:
        return sm_bf16_widen(x) < 0 ? 0 : x;
    }
}

static sm_softmax_row softmax_state(const sm_kernels *k, matrix statistics, int64_t row, bool fresh)
{
    sm_softmax_row state =
        sm_softmax_start(variant_of(k->settings->softmax), (int32_t)k->settings->softex_lanes);
    if (!fresh) {
        state.max = sm_bf16_round(get_float(statistics, row, 0));
        state.sum = get_float(statistics, row, 1);
    }
    return state;
}

static void keep_state(matrix statistics, int64_t row, const sm_softmax_row *state)
{
    if (statistics.rows > 0) {
        set_float(statistics, row, 0, sm_bf16_widen(state->max));
        set_float(statistics, row, 1, state->sum);
    }
}

static void softmax_row(const sm_kernels *k, const sm_task *task, matrix z, matrix statistics,
                        int64_t row)
{
    const bool gathers = task->kernel != SM_KERNEL_APPLY;
    sm_softmax_row state = softmax_state(k, statistics, row, gathers && task->col == 0);
    if (gathers) {
        sm_softmax_accumulate(&state, row_of(z, row), (size_t)z.cols);
        keep_state(statistics, row, &state);
    }
    if (task->kernel != SM_KERNEL_GATHER) {
        sm_softmax_normalise(&state, row_of(z, row), (size_t)z.cols, row_of(z, row));
    }
}

static void norm_row(const sm_kernels *k, const sm_task *task, matrix z, matrix gains,
                     matrix statistics, int64_t row)
{
    const sm_function function = k->op->function;
    const bool gathers = task->kernel != SM_KERNEL_APPLY;
    const bool fresh = statistics.rows == 0 || (gathers && task->col == 0);
    sm_bf16 *values = row_of(z, row);
    double sum = fresh ? 0 : get_float(statistics, row, 0);
    double squares = fresh ? 0 : get_float(statistics, row, 1);
    for (int64_t col = 0; gathers && col < z.cols; col++) {
        const double value = sm_bf16_widen(values[col]);
        sum += value;
        squares += value * value;
    }
    if (task->kernel == SM_KERNEL_GATHER) {
        set_float(statistics, row, 0, (float)sum);
        set_float(statistics, row, 1, (float)squares);
        return;
    }
    const double mean = function == SM_FUNCTION_LAYER_NORM ? sum / (double)k->op->cols : 0;
    const double variance = squares / (double)k->op->cols - mean * mean;
    const double scale = function == SM_FUNCTION_AFFINE ? 1 : 1 / sqrt(variance + SM_NORM_EPSILON);
    for (int64_t col = 0; col < z.cols; col++) {
        const float shift = gains.rows > 1 ? sm_bf16_widen(row_of(gains, 1)[col]) : 0;
        const float normal = (float)((sm_bf16_widen(values[col]) - mean) * scale);
        values[col] = sm_bf16_round(normal * sm_bf16_widen(gains.data[col]) + shift);
    }
}

static void function(const sm_kernels *k, const sm_task *task, const matrix *m)
{
    for (int64_t row = 0; row < m[0].rows; row++) {
        if (k->op->function == SM_FUNCTION_SOFTMAX) {
            softmax_row(k, task, m[0], m[2], row);
        } else if (k->op->function >= SM_FUNCTION_AFFINE) {
            norm_row(k, task, m[0], m[1], m[2], row);
        } else {
            for (int64_t col = 0; col < m[0].cols; col++) {
                row_of(m[0], row)[col] = activate(k, row_of(m[0], row)[col]);
            }
        }
    }
}

/* What the sum of an earlier state has become under a later state's maximum. */
static float rescaled_sum(const sm_softmax_row *earlier, const sm_softmax_row *later)
{
    return earlier->sum * sm_bf16_widen(sm_softmax_weight(later, earlier->max));
}

static void masked_softmax(const sm_kernels *k, const sm_task *task, matrix s, matrix factors,
                           matrix statistics)
{
    const sm_heads *heads = &k->op->heads;
    for (int64_t row = 0; row < s.rows; row++) {
        const int64_t token = task->row + row / heads->group;
        const sm_range live = sm_mask_keys(&heads->mask, (sm_range){token, token + 1});
        sm_bf16 *scores = row_of(s, row);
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
            set_float(factors, row, 0,
                      rescaled_sum(&before, &after) * sm_softmax_reciprocal(after.sum));
        }
    }
}

static void clear(const sm_kernels *k, matrix z, matrix statistics)
{
    for (int64_t row = 0; row < z.rows; row++) {
        const sm_softmax_row state = softmax_state(k, statistics, row, true);
        keep_state(statistics, row, &state);
        memset(row_of(z, row), 0, (size_t)z.cols * sizeof *z.data);
    }
}

static void merge(const sm_kernels *k, const matrix *m)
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
            const float sum = own_sum * sm_bf16_widen(row_of(m[0], row)[col]) +
                              other_sum * sm_bf16_widen(row_of(m[2], row)[col]);
            row_of(m[0], row)[col] = sm_bf16_round(sum * sm_softmax_reciprocal(both.sum));
        }
    }
}

void sm_kernels_run(const sm_kernels *kernels, sm_bf16 *tcdm, const sm_task *task)
{
    matrix m[SM_TASK_VIEWS];
    for (int32_t i = 0; i < SM_TASK_VIEWS; i++) {
        const sm_view *view = &task->views[i];
        m[i] = (matrix){.rows = view->rows, .cols = view->cols, .stride = view->stride};
        m[i].data = tcdm + view->offset;
    }
    switch ((sm_kernel)task->kernel) {
    case SM_KERNEL_MATMUL:
    case SM_KERNEL_MATMUL_ADD:
    case SM_KERNEL_SCORES:
        product(kernels, (sm_kernel)task->kernel, m[0], m[1], m[2]);
        break;
    case SM_KERNEL_ADD:
    case SM_KERNEL_MULTIPLY:
    case SM_KERNEL_RESCALE:
        elementwise((sm_kernel)task->kernel, m[0], m[1]);
        break;
    case SM_KERNEL_ROTARY:
        rotate(kernels, task, m[0]);
        break;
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
    case SM_KERNEL_SUM_EXP:
    case SM_KERNEL_COUNT:
        break;
    }
}
