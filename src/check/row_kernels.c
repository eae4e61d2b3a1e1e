/* The arithmetic of the tasks that work row by row: activations, norms, softmax, pooling, mixing.
 */
#include "check/row_kernels.h"

#include "check/activations.h"
#include "check/direct.h"
#include "dataflow/row_work.h"

/* Whether no statistics have been gathered yet. A gathering's col counts within its segment. */
static bool is_fresh(const sm_task *task)
{
    return task->kernel == SM_KERNEL_FUNCTION ||
           (task->kernel == SM_KERNEL_GATHER && task->col == 0);
}

static void softmax_row(const sm_kernels *k, const sm_task *task, sm_matrix z, sm_matrix statistics,
                        int64_t row)
{
    sm_softmax_row state = sm_softmax_state(k, statistics, row, is_fresh(task));
    if (task->kernel != SM_KERNEL_APPLY) {
        sm_softmax_accumulate(&state, sm_matrix_row(z, row), (size_t)z.cols);
        sm_softmax_keep(statistics, row, &state);
    }
    if (task->kernel != SM_KERNEL_GATHER) {
        sm_softmax_normalise(&state, sm_matrix_row(z, row), (size_t)z.cols, sm_matrix_row(z, row));
    }
}

/* `cols` is a whole segment of z's row, or the part of one that z holds. */
static void normalise(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row,
                      sm_range cols)
{
    const sm_function_traits *traits = sm_traits_of(k->op->function);
    const sm_matrix gains = m[1];
    const sm_matrix statistics = m[2];
    const bool fresh = is_fresh(task);
    sm_bf16 *values = sm_matrix_row(m[0], row);
    double sum = fresh ? 0 : sm_matrix_float(statistics, row, 0);
    double squares = fresh ? 0 : sm_matrix_float(statistics, row, 1);
    for (int64_t col = cols.begin; task->kernel != SM_KERNEL_APPLY && col < cols.end; col++) {
        const double value = sm_bf16_widen(values[col]);
        sum += value;
        squares += value * value;
    }
    if (task->kernel == SM_KERNEL_GATHER) {
        sm_matrix_set_float(statistics, row, 0, (float)sum);
        sm_matrix_set_float(statistics, row, 1, (float)squares);
        return;
    }
    const double count = (double)sm_segment_cols(k->op);
    const double mean = traits->centres ? sum / count : 0;
    const double variance = squares / count - mean * mean;
    const double scale = !traits->divides ? 1 : 1 / sqrt(variance + SM_NORM_EPSILON);
    for (int64_t col = cols.begin; col < cols.end; col++) {
        const float gain = gains.rows > 0 ? sm_matrix_at(gains, 0, col) : 1;
        const float shift = gains.rows > 1 ? sm_matrix_at(gains, 1, col) : 0;
        const float normal = (float)((sm_bf16_widen(values[col]) - mean) * scale);
        values[col] = sm_bf16_round(normal * gain + shift);
    }
}

static void function(const sm_kernels *k, const sm_task *task, const sm_matrix *m)
{
    const int64_t segment = sm_segment_cols(k->op);
    for (int64_t row = 0; row < m[0].rows; row++) {
        sm_bf16 *values = sm_matrix_row(m[0], row);
        if (k->op->function == SM_FUNCTION_SOFTMAX) {
            softmax_row(k, task, m[0], m[2], row);
        } else if (sm_traits_of(k->op->function)->norm) {
            for (int64_t col = 0; col < m[0].cols; col += segment) {
                normalise(k, task, m, row, (sm_range){col, sm_min(col + segment, m[0].cols)});
            }
        } else {
            for (int64_t col = 0; col < m[0].cols; col++) {
                values[col] = sm_activate(k->settings, &k->gelu, k->op->function, values[col]);
            }
        }
    }
}

static void join(const sm_kernels *k, sm_matrix own, sm_matrix other)
{
    for (int64_t row = 0; row < own.rows; row++) {
        if (k->op->function == SM_FUNCTION_SOFTMAX) {
            const sm_softmax_row both = sm_softmax_joined(sm_softmax_state(k, own, row, false),
                                                          sm_softmax_state(k, other, row, false));
            sm_softmax_keep(own, row, &both);
            continue;
        }
        for (int64_t i = 0; i < 2; i++) {
            sm_matrix_set_float(own, row, i,
                                sm_matrix_float(own, row, i) + sm_matrix_float(other, row, i));
        }
    }
}

static void repeat(const sm_task *task, sm_matrix z, sm_matrix y)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = sm_matrix_row(y, row)[(task->col + col) % y.cols];
        }
    }
}

/* Of one result's window: the pixels that are not padding. */
static int64_t pixels_under(const sm_window *window, int64_t row)
{
    int64_t count = 0;
    for (int64_t tap = 0; tap < sm_window_taps(window); tap++) {
        count += sm_window_source(window, row, tap) >= 0;
    }
    return count;
}

/* A window that lies all in the padding gives 0. */
static void start_pool(const sm_operator *op, const sm_task *task, sm_matrix z)
{
    for (int64_t row = 0; row < z.rows; row++) {
        const bool lowest =
            op->pooling == SM_POOL_MAXIMUM && pixels_under(&op->window, task->row + row) > 0;
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = lowest ? SM_BF16_MINUS_INFINITY : 0;
        }
    }
}

/* The larger of two, or NaN if either is. */
static float larger(float a, float b)
{
    return a > b || isnan(a) ? a : b;
}

static void pool(const sm_kernels *k, const sm_task *task, sm_matrix z, sm_matrix pixels)
{
    const sm_window *window = &k->op->window;
    float *results = k->scratch;
    for (int64_t row = 0; row < z.rows; row++) {
        const float count = (float)pixels_under(window, task->row + row);
        for (int64_t col = 0; col < z.cols; col++) {
            results[col] = sm_matrix_at(z, row, col);
        }
        for (int64_t tap = 0; tap < sm_window_taps(window); tap++) {
            const int64_t pixel = sm_window_source(window, task->row + row, tap) - task->col;
            for (int64_t col = 0; pixel >= 0 && pixel < pixels.rows && col < z.cols; col++) {
                const float value = sm_matrix_at(pixels, pixel, col);
                results[col] = k->op->pooling == SM_POOL_MEAN ? results[col] + value / count
                                                              : larger(results[col], value);
            }
        }
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = sm_bf16_round(results[col]);
        }
    }
}

static void mix(const sm_dispatch *dispatch, const sm_task *task, const sm_matrix *m)
{
    for (int64_t row = 0; row < m[0].rows; row++) {
        const int64_t source =
            dispatch->token_rows[(task->row + row) * dispatch->per_token + task->col];
        const float weight = sm_matrix_at(m[2], row, sm_expert_of_row(dispatch, source));
        for (int64_t col = 0; col < m[0].cols; col++) {
            const float before = task->col > 0 ? sm_matrix_at(m[0], row, col) : 0;
            sm_matrix_row(m[0], row)[col] =
                sm_bf16_round(before + weight * sm_matrix_at(m[1], row, col));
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
    case SM_KERNEL_JOIN:
        join(kernels, m[0], m[1]);
        break;
    case SM_KERNEL_REPEAT:
        repeat(task, m[0], m[1]);
        break;
    case SM_KERNEL_POOL_START:
        start_pool(kernels->op, task, m[0]);
        break;
    case SM_KERNEL_POOL:
        pool(kernels, task, m[0], m[1]);
        break;
    case SM_KERNEL_MIX:
        mix(kernels->op->experts, task, m);
        break;
    default:
        sm_attention_kernels_run(kernels, task, m);
    }
}
