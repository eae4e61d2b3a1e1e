/* The contents of the DRAM and of every TCDM while a plan runs.
 *
 * A task takes effect as it ends, and whatever it overwrites is NaN from the moment it starts. So
 * data that is read before it has arrived, or after its buffer has been given away, shows. */
#ifndef SM_CHECK_DATAPATH_H
#define SM_CHECK_DATAPATH_H

#include "check/direct.h"
#include "check/kernels.h"
#include "engine/engine.h"
#include "mapper/plan.h"

typedef struct {
    const sm_graph *graph;
    sm_mesh mesh;
    int64_t tcdm_elements; /* that the plan uses in each cluster */
    sm_bf16 *tcdms;
    sm_bf16 **dram;
    sm_codes *codes; /* of each narrow tensor; `dram` has what they stand for */
    sm_kernels kernels;
} sm_datapath;

/* The DRAM starts with the tensors of `initial`. Free it whatever happens. */
sm_status sm_datapath_init(sm_datapath *datapath, const sm_plan *plan, const sm_direct *initial,
                           sm_error *error);
void sm_datapath_free(sm_datapath *datapath);

/* Call it before a step runs. Only the resident tensors survive in the TCDMs. */
void sm_datapath_enter(sm_datapath *datapath, const sm_step *step);

/* For sm_hooks. */
void sm_datapath_begin(const sm_datapath *datapath, int32_t cluster, const sm_task *task);
void sm_datapath_end(const sm_datapath *datapath, int32_t cluster, const sm_task *task,
                     const sm_task *send);
void sm_datapath_merge(const sm_datapath *datapath, int32_t root, const sm_task *result,
                       int32_t member, const sm_task *operand);

/* Reads the first rows and columns of a window into `values`, whose rows are `stride` apart. */
void sm_datapath_read(const sm_datapath *datapath, const sm_place *place, int64_t rows,
                      int64_t cols, float *values, int64_t stride);

#endif
