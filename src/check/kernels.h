/* The arithmetic of compute tasks, on the BF16 contents of one TCDM. A job of the array sums in
 * FP32 and rounds once; SoftEx's work is exact to the bit. */
#ifndef SM_CHECK_KERNELS_H
#define SM_CHECK_KERNELS_H

#include <softmesh/numerics.h>

#include "check/matrix.h"
#include "dataflow/step.h"

typedef struct {
    const sm_settings *settings;
    const sm_step *step;
    const sm_operator *op; /* the step's */
    sm_gelu_unit gelu;
    float *scratch; /* as many as the TCDM has bits in use */
} sm_kernels;

void sm_kernels_run(const sm_kernels *kernels, sm_bf16 *tcdm, const sm_task *task);

/* z = scale * (x w + z if it `adds`). With `turned`, w holds the transpose. */
typedef struct {
    bool adds, turned;
    float scale;
} sm_product_form;

void sm_kernel_product(const sm_kernels *kernels, sm_matrix z, sm_matrix x, sm_matrix w,
                       sm_product_form form);

/* `y` may be one row or one column for all. */
void sm_kernel_combine(sm_combine combine, sm_matrix z, sm_matrix y);

/* `z` is a part of the operator's result that starts at an even column. */
void sm_kernel_rotate(const sm_kernels *kernels, int64_t first_row, int64_t first_col, sm_matrix z);

/* window_kernels.c: those of convolutions. */
void sm_kernel_lower(const sm_kernels *kernels, const sm_task *task, sm_matrix x, sm_matrix patch);
void sm_kernel_depthwise(const sm_kernels *kernels, const sm_task *task, sm_matrix z,
                         sm_matrix patch, sm_matrix w);

/* row_kernels.c: the functions of rows, and attention's. `m` holds the task's views. */
void sm_row_kernels_run(const sm_kernels *kernels, const sm_task *task, const sm_matrix *m);

#endif
