#include "check/kernels.h"

#include "check/direct.h"
#include "dataflow/kernel.h"

#include "numerics/bf16.h"

static void add_scaled(float *restrict sums, float scale, const float *restrict values,
                       int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        sums[i] += scale * values[i];
    }
}

/* The scratch holds a row of sums, and then the right operand. */
static float *right_operand(const sm_kernels *k, sm_matrix z)
{
    return k->scratch + z.cols;
}

static void multiply(const sm_kernels *k, sm_matrix z, sm_matrix x, sm_product_form form)
{
    float *sums = k->scratch;
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            sums[col] = form.adds ? sm_bf16_widen(sm_matrix_row(z, row)[col]) : 0;
        }
        for (int64_t depth = 0; depth < x.cols; depth++) {
            add_scaled(sums, sm_bf16_widen(sm_matrix_row(x, row)[depth]),
                       right_operand(k, z) + depth * z.cols, z.cols);
        }
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = sm_bf16_round(sums[col] * form.scale);
        }
    }
}

void sm_kernel_product(const sm_kernels *kernels, sm_matrix z, sm_matrix x, sm_matrix w,
                       sm_product_form form)
{
    for (int64_t depth = 0; depth < x.cols; depth++) {
        for (int64_t col = 0; col < z.cols; col++) {
            right_operand(kernels, z)[depth * z.cols + col] = sm_bf16_widen(
                form.turned ? sm_matrix_row(w, col)[depth] : sm_matrix_row(w, depth)[col]);
        }
    }
    multiply(kernels, z, x, form);
}

/* An element of a task's view, which may be packed. */
static sm_bf16 element(const sm_kernels *k, const sm_task *task, sm_matrix m, int64_t row,
                       int64_t col)
{
    if (m.stride > 0) {
        return sm_matrix_row(m, row)[col];
    }
    return sm_codes_unpack(&k->op->format, (sm_range){task->row, task->row + m.rows},
                           (sm_range){task->col, task->col + m.cols}, (const uint8_t *)m.data, row,
                           col);
}

static void matmul(const sm_kernels *k, const sm_task *task, const sm_matrix *m)
{
    for (int64_t depth = 0; depth < m[2].rows; depth++) {
        for (int64_t col = 0; col < m[2].cols; col++) {
            right_operand(k, m[0])[depth * m[2].cols + col] =
                sm_bf16_widen(element(k, task, m[2], depth, col));
        }
    }
    multiply(k, m[0], m[1],
             (sm_product_form){.adds = task->kernel == SM_KERNEL_MATMUL_ADD, .scale = 1});
}

static void copy(const sm_kernels *k, const sm_task *task, sm_matrix z, sm_matrix y)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = element(k, task, y, row, col);
        }
    }
}

void sm_kernel_combine(sm_combine combine, sm_matrix z, sm_matrix y)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            const float value = sm_bf16_widen(sm_matrix_row(z, row)[col]);
            const float other = sm_bf16_widen(sm_matrix_row(y, row % y.rows)[col % y.cols]);
            sm_matrix_row(z, row)[col] =
                sm_bf16_round(combine == SM_COMBINE_ADD ? value + other : value * other);
        }
    }
}

void sm_kernel_rotate(const sm_kernels *kernels, int64_t first_row, int64_t first_col, sm_matrix z)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col + 1 < z.cols; col += 2) {
            double cosine = 0;
            double sine = 0;
            sm_rotary_turn(kernels->op, first_row + row, first_col + col, &cosine, &sine);
            sm_bf16 *pair = sm_matrix_row(z, row) + col;
            const float first = sm_bf16_widen(pair[0]);
            const float second = sm_bf16_widen(pair[1]);
            pair[0] = sm_bf16_round(first * (float)cosine - second * (float)sine);
            pair[1] = sm_bf16_round(first * (float)sine + second * (float)cosine);
        }
    }
}

void sm_kernels_run(const sm_kernels *kernels, sm_bf16 *tcdm, const sm_task *task)
{
    sm_matrix m[SM_TASK_VIEWS];
    for (int32_t i = 0; i < SM_TASK_VIEWS; i++) {
        const sm_view *view = &task->views[i];
        m[i] = (sm_matrix){.rows = view->rows, .cols = view->cols, .stride = view->stride};
        m[i].data = tcdm + view->offset_bytes / SM_BF16_BYTES;
    }
    switch ((sm_kernel)task->kernel) {
    case SM_KERNEL_MATMUL:
    case SM_KERNEL_MATMUL_ADD:
        matmul(kernels, task, m);
        break;
    case SM_KERNEL_COPY:
    case SM_KERNEL_WIDEN:
    case SM_KERNEL_TURN:
        copy(kernels, task, m[0], m[1]);
        break;
    case SM_KERNEL_LOWER:
        sm_kernel_lower(kernels, task, m[0], m[2]);
        break;
    case SM_KERNEL_DEPTHWISE:
        sm_kernel_depthwise(kernels, task, m[0], m[1], m[2]);
        break;
    case SM_KERNEL_ADD:
    case SM_KERNEL_MULTIPLY:
        sm_kernel_combine(task->kernel == SM_KERNEL_ADD ? SM_COMBINE_ADD : SM_COMBINE_MULTIPLY,
                          m[0], m[1]);
        break;
    case SM_KERNEL_ROTARY:
        sm_kernel_rotate(kernels, task->row, task->col, m[0]);
        break;
    default:
        sm_row_kernels_run(kernels, task, m);
    }
}
