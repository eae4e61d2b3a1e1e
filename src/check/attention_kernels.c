/* The arithmetic of attention's tasks. */
#include "check/row_kernels.h"
#include "dataflow/attention.h"
#include "dataflow/kernel.h"

static void scale_row(sm_matrix z, int64_t row, float factor)
{
    for (int64_t col = 0; col < z.cols; col++) {
        sm_matrix_row(z, row)[col] = sm_bf16_round(sm_matrix_at(z, row, col) * factor);
    }
}

static void adjust(const sm_kernels *k, const sm_task *task, sm_matrix s, sm_matrix biases)
{
    const sm_heads *heads = &k->op->heads;
    const float cap = (float)heads->score_cap;
    const int64_t first_head = sm_attention_query(k->step, task->row, 0).head;
    for (int64_t row = 0; row < s.rows; row++) {
        const sm_query query = sm_attention_query(k->step, task->row, row);
        const int64_t position = heads->mask.keys - heads->mask.queries + query.token;
        const float slope =
            exp2f(-8.0F * (float)(query.head + 1) / (float)(heads->kv_heads * heads->group));
        for (int64_t col = 0; col < s.cols; col++) {
            const int64_t distance = task->col + col - position;
            float score = sm_matrix_at(s, row, col);
            if (cap > 0) {
                score = cap * tanhf(score / cap);
            }
            if (heads->score_bias == SM_SCORE_BIAS_ALIBI) {
                score -= slope * fabsf((float)distance);
            } else if (heads->score_bias == SM_SCORE_BIAS_TABLE) {
                const int64_t bucket =
                    sm_max(0, sm_min(distance + biases.cols / 2, biases.cols - 1));
                score += sm_matrix_at(biases, query.head - first_head, bucket);
            }
            sm_matrix_row(s, row)[col] = sm_bf16_round(score);
        }
    }
}

static void mask_row(const sm_kernels *k, const sm_task *task, sm_matrix s, int64_t row)
{
    const int64_t token = sm_attention_query(k->step, task->row, row).token;
    const sm_range live = sm_mask_keys(&k->op->heads.mask, (sm_range){token, token + 1});
    for (int64_t col = 0; col < s.cols; col++) {
        if (task->col + col < live.begin || task->col + col >= live.end) {
            sm_matrix_row(s, row)[col] = SM_BF16_MINUS_INFINITY;
        }
    }
}

/* A row's state before any key: it has seen its head's sink, if there are sinks. */
static sm_softmax_row first_state(const sm_kernels *k, sm_matrix sinks, int64_t row)
{
    sm_softmax_row state = sm_softmax_state(k, (sm_matrix){0}, row, true);
    if (sinks.rows > 0) {
        sm_softmax_accumulate(&state, sinks.data + row % sinks.cols, 1);
    }
    return state;
}

static void softmax(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    const sm_matrix factors = m[1];
    sm_bf16 *scores = sm_matrix_row(m[0], row);
    mask_row(k, task, m[0], row);
    const sm_softmax_row before = task->kernel == SM_KERNEL_SOFTMAX
                                      ? first_state(k, m[3], row)
                                      : sm_softmax_state(k, m[2], row, false);
    sm_softmax_row after = before;
    sm_softmax_accumulate(&after, scores, (size_t)m[0].cols);
    sm_softmax_normalise(&after, scores, (size_t)m[0].cols, scores);
    sm_softmax_keep(m[2], row, &after);
    if (factors.rows > 0) {
        sm_matrix_set_float(factors, row, 0,
                            sm_softmax_rescaled(&before, &after) *
                                sm_softmax_reciprocal(after.sum));
    }
}

static void rescale(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    (void)k, (void)task;
    scale_row(m[0], row, sm_matrix_float(m[1], row, 0));
}

static void clear(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    (void)task;
    const sm_softmax_row state = first_state(k, m[2], row);
    sm_softmax_keep(m[1], row, &state);
    memset(sm_matrix_row(m[0], row), 0, (size_t)m[0].cols * sizeof(sm_bf16));
}

static void merge(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    (void)task;
    const sm_softmax_row own = sm_softmax_state(k, m[1], row, false);
    const sm_softmax_row other = sm_softmax_state(k, m[3], row, false);
    const sm_softmax_row both = sm_softmax_joined(own, other);
    const float own_sum = sm_softmax_rescaled(&own, &both);
    const float other_sum = sm_softmax_rescaled(&other, &both);
    sm_softmax_keep(m[1], row, &both);
    for (int64_t col = 0; col < m[0].cols; col++) {
        const float sum =
            own_sum * sm_matrix_at(m[0], row, col) + other_sum * sm_matrix_at(m[2], row, col);
        sm_matrix_row(m[0], row)[col] = sm_bf16_round(sum * sm_softmax_reciprocal(both.sum));
    }
}

static void row_maximum(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    float maximum = sm_matrix_float(m[2], row, 0);
    mask_row(k, task, m[0], row);
    for (int64_t col = 0; col < m[0].cols; col++) {
        const float score = sm_matrix_at(m[0], row, col);
        maximum = score > maximum ? score : maximum;
    }
    m[1].data[row] = sm_bf16_round(maximum);
}

static void weights(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    (void)task;
    sm_softmax_row state = first_state(k, (sm_matrix){0}, row);
    state.max = m[1].data[row];
    for (int64_t col = 0; col < m[0].cols; col++) {
        sm_bf16 *score = sm_matrix_row(m[0], row) + col;
        *score = sm_softmax_weight(&state, *score);
        state.sum += sm_bf16_widen(*score);
    }
    m[2].data[row] = sm_bf16_round(state.sum);
}

static void fold(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    (void)task;
    const sm_softmax_row before = sm_softmax_state(k, m[1], row, false);
    sm_softmax_row after = before;
    after.max = m[2].data[row];
    after.sum = sm_softmax_rescaled(&before, &after) + sm_bf16_widen(m[3].data[row]);
    sm_softmax_keep(m[1], row, &after);
    scale_row(m[0], row, sm_bf16_widen(sm_softmax_weight(&after, before.max)));
}

static void divide(const sm_kernels *k, const sm_task *task, const sm_matrix *m, int64_t row)
{
    (void)task;
    scale_row(m[0], row, sm_softmax_reciprocal(sm_softmax_state(k, m[1], row, false).sum));
}

void sm_attention_kernels_run(const sm_kernels *kernels, const sm_task *task, const sm_matrix *m)
{
    static void (*const by_row[SM_KERNEL_COUNT])(const sm_kernels *, const sm_task *,
                                                 const sm_matrix *, int64_t) = {
        [SM_KERNEL_SOFTMAX] = softmax, [SM_KERNEL_SOFTMAX_ON] = softmax,
        [SM_KERNEL_RESCALE] = rescale, [SM_KERNEL_CLEAR] = clear,
        [SM_KERNEL_MERGE] = merge,     [SM_KERNEL_ROW_MAXIMA] = row_maximum,
        [SM_KERNEL_WEIGHTS] = weights, [SM_KERNEL_FOLD] = fold,
        [SM_KERNEL_DIVIDE] = divide};
    if (task->kernel == SM_KERNEL_SCORES) {
        sm_kernel_product(kernels, m[0], m[1], m[2],
                          (sm_product_form){.turned = true, .scale = 1 / sqrtf((float)m[1].cols)});
    } else if (task->kernel == SM_KERNEL_ADJUST) {
        adjust(kernels, task, m[0], m[1]);
    } else if (by_row[task->kernel] != NULL) {
        /* A cluster without scores has no rows in its first view, but still its maxima. */
        const int64_t rows = m[0].rows > 0 ? m[0].rows : m[1].cols;
        for (int64_t row = 0; row < rows; row++) {
            by_row[task->kernel](kernels, task, m, row);
        }
    }
}
