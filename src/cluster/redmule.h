/* Timing of the RedMulE MatMul array. */
#ifndef SM_CLUSTER_REDMULE_H
#define SM_CLUSTER_REDMULE_H

#include "base/arith.h"
#include "config/settings.h"

typedef struct {
    int64_t rows, cols; /* of multiply-add units */
    int64_t width;      /* output columns in one pass of the pipeline */
    sm_cycles job_cycles;
    sm_cycles program_cycles; /* in which a core sets up a job, and the array waits */
} sm_redmule;

/* A rows x depth by depth x cols product. */
typedef struct {
    int64_t rows, cols, depth;
} sm_gemm;

typedef struct {
    sm_cycles cycles;
    int64_t port_beats; /* of those cycles, the ones in which it needs the TCDM */
} sm_job;

sm_redmule sm_redmule_of(const sm_settings *settings);

/* What the array needs for one job, programming and set-up included. Rows pad to the array's
 * height, columns to one pass of its pipeline, and the depth to the units in a row. */
sm_job sm_redmule_job(const sm_redmule *array, sm_gemm shape);

static inline sm_cycles sm_redmule_cycles(const sm_redmule *array, sm_gemm shape)
{
    return sm_redmule_job(array, shape).cycles;
}

#endif
