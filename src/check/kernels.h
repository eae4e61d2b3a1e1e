/* The arithmetic of compute tasks, on the BF16 contents of one TCDM. A job of the array sums in
 * FP32 and rounds once; SoftEx's work is exact to the bit. */
#ifndef SM_CHECK_KERNELS_H
#define SM_CHECK_KERNELS_H

#include <softmesh/numerics.h>

#include "check/matrix.h"
#include "dataflow/step.h"

typedef struct {
    const sm_settings *settings;
    const sm_operator *op;
    sm_gelu_unit gelu;
    float *scratch; /* twice as many as the TCDM has elements in use */
} sm_kernels;

void sm_kernels_run(const sm_kernels *kernels, sm_bf16 *tcdm, const sm_task *task);

/* row_kernels.c: the functions of rows, and attention's. `m` holds the task's views. */
void sm_row_kernels_run(const sm_kernels *kernels, const sm_task *task, const sm_matrix *m);

#endif
