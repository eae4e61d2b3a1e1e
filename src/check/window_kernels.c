/* The arithmetic of convolutions, on the patch of a tile. */
#include "check/kernels.h"
#include "dataflow/product/patch.h"
#include "numerics/bf16.h"

/* The patch's row that a tap of a tile's row reads. NULL in the padding, or if the patch lacks it.
 */
static const sm_bf16 *tap_row(const sm_window *window, sm_range tile, sm_matrix patch, int64_t row,
                              int64_t tap)
{
    const int64_t source = sm_window_source(window, tile.begin + row, tap);
    sm_patch_walk walk = {.window = window, .tile = tile};
    while (source >= 0 && sm_patch_next(&walk)) {
        if (source >= walk.run.begin && source < walk.run.end) {
            return sm_matrix_row(patch, walk.offset + source - walk.run.begin);
        }
    }
    return NULL;
}

void sm_kernel_lower(const sm_kernels *kernels, const sm_task *task, sm_matrix x, sm_matrix patch)
{
    const sm_range tile = {task->row, task->row + x.rows};
    for (int64_t row = 0; row < x.rows; row++) {
        for (int64_t tap = 0; tap < x.cols / patch.cols; tap++) {
            const sm_bf16 *in = tap_row(&kernels->op->window, tile, patch, row, task->col + tap);
            for (int64_t col = 0; col < patch.cols; col++) {
                sm_matrix_row(x, row)[tap * patch.cols + col] = in != NULL ? in[col] : 0;
            }
        }
    }
}

void sm_kernel_depthwise(const sm_kernels *kernels, const sm_task *task, sm_matrix z,
                         sm_matrix patch, sm_matrix w)
{
    const sm_operator *op = kernels->op;
    const sm_range tile = {task->row, task->row + z.rows};
    const int64_t filters = op->cols / op->groups;
    float *sums = kernels->scratch;
    for (int64_t row = 0; row < z.rows; row++) {
        memset(sums, 0, (size_t)z.cols * sizeof *sums);
        for (int64_t tap = 0; tap < w.rows; tap++) {
            const sm_bf16 *in = tap_row(&op->window, tile, patch, row, tap);
            for (int64_t col = 0; in != NULL && col < z.cols; col++) {
                const int64_t channel = (task->col + col) / filters - task->col / filters;
                sums[col] += sm_bf16_widen(in[channel]) * sm_bf16_widen(sm_matrix_row(w, tap)[col]);
            }
        }
        for (int64_t col = 0; col < z.cols; col++) {
            sm_matrix_row(z, row)[col] = sm_bf16_round(sums[col]);
        }
    }
}
