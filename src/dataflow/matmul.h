/* The output-stationary systolic MatMul.
 *
 * Each mesh row takes an even share of the result's rows and each mesh column of its columns. A
 * cluster works through its share tile by tile. Chunks of the left operand enter at the west edge
 * and pass east, and chunks of the right one enter at the north edge and pass south. With a split
 * reduction the mesh rows form bands that each take a share of the depth, and the northernmost
 * band collects their sums. */
#ifndef SM_DATAFLOW_MATMUL_H
#define SM_DATAFLOW_MATMUL_H

#include "dataflow/step.h"

enum {
    SM_MATMUL_SPLIT,
    SM_MATMUL_TRANSPOSED, /* the array computes z' = w' x', so rows and columns swap paddings */
    SM_MATMUL_ROWS,
    SM_MATMUL_COLS,
    SM_MATMUL_DEPTH,
    SM_MATMUL_OVERLAP, /* units work at once, and the array adds the residual as its Y operand */
    SM_MATMUL_BUFFERS, /* for result tiles */
    SM_MATMUL_KNOBS
};

/* What follows from the knobs. */
typedef struct {
    int64_t bands;       /* the split, unless the last slice of an FFN is too shallow for it */
    int64_t band_rows;   /* mesh rows in a band */
    sm_gemm share, tile; /* the largest that a cluster has */
    bool folded;         /* the tile starts as the residual */
    bool in_place;       /* the tile is part of the cluster's block of a resident result */
    bool residual_there; /* and that block already holds the residual */
} sm_matmul_shape;

sm_matmul_shape sm_matmul_shape_of(const sm_step *step);

sm_cycles sm_matmul_job_cycles(const sm_step *step, sm_gemm job);

/* How often an element of the result is rounded on its way through the depth. */
int64_t sm_matmul_partial_sums(const sm_step *step);

void sm_matmul_program(const sm_step *step, sm_program *program);

#endif
