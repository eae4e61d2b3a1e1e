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

static void product(const sm_kernels *k, sm_kernel kernel, sm_matrix z, sm_matrix x, sm_matrix w)
{
    const bool scores = kernel == SM_KERNEL_SCORES;
    const float scale = scores ? 1 / sqrtf((float)x.cols) : 1;
    float *sums = k->scratch;
    float *wide = k->scratch + z.cols;
    for (int64_t depth = 0; depth < x.cols; depth++) {
        for (int64_t col = 0; col < z.cols; col++) {
            wide[depth * z.cols + col] =
                sm_bf16_widen(scores ? sm_matrix_row(w, col)[depth] : sm_matrix_row(w, depth)[col]);
        }
    }
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            sums[col] =
                kernel == SM_KERNEL_MATMUL_ADD ? sm_bf16_widen(sm_matrix_row(z, row)[col]) : 0;
        }
        for (int64_t depth = 0; depth < x.cols; depth++) {
            add_scaled(sums, sm_bf16_widen(sm_matrix_row(x, row)[depth]), wide + depth * z.cols,
                       z.cols);
        }
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = sm_bf16_round(sums[col] * scale);
        }
    }
}

static void elementwise(sm_kernel kernel, sm_matrix z, sm_matrix y)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col < z.cols; col++) {
            const float value = sm_bf16_widen(sm_matrix_row(z, row)[col]);
            const float other = kernel == SM_KERNEL_RESCALE
                                    ? sm_matrix_float(y, row, 0)
                                    : sm_bf16_widen(sm_matrix_row(y, row % y.rows)[col]);
            sm_matrix_row(z, row)[col] =
                sm_bf16_round(kernel == SM_KERNEL_ADD ? value + other : value * other);
        }
    }
}

static void rotate(const sm_kernels *k, const sm_task *task, sm_matrix z)
{
    for (int64_t row = 0; row < z.rows; row++) {
        for (int64_t col = 0; col + 1 < z.cols; col += 2) {
            double cosine = 0;
            double sine = 0;
            sm_rotary_turn(k->op, task->row + row, task->col + col, &cosine, &sine);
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
    default:
        sm_row_kernels_run(kernels, task, m);
    }
}
