/* The cluster as a whole: its units, and the cost of the work that is not a MatMul. */
#ifndef SM_CLUSTER_CLUSTER_H
#define SM_CLUSTER_CLUSTER_H

#include "base/arith.h"
#include "cluster/part.h"
#include "config/settings.h"

/* The cluster that the paper measured. Software costs, powers and areas are given for it. */
enum {
    SM_MEASURED_CORES = 8,
    SM_MEASURED_MACS = 192,
    SM_MEASURED_LANES = 16,
    SM_MEASURED_TCDM_KIB = 256,
    SM_MEASURED_LINK_BITS = 512
};

typedef enum {
    SM_UNIT_REDMULE,
    SM_UNIT_SOFTEX,
    SM_UNIT_CORES,
    SM_UNIT_DMA /* its copies within the TCDM */
} sm_unit;

/* A softmax over a row that is held whole, or one of the two sweeps over a row that is not. */
typedef enum {
    SM_SWEEP_BOTH,
    SM_SWEEP_GATHER,
    SM_SWEEP_APPLY
} sm_sweep;

/* Refuses a cluster that cannot be built. */
sm_status sm_cluster_check(const sm_settings *settings, sm_error *error);

static inline int64_t sm_cluster_macs(const sm_settings *settings)
{
    return settings->redmule_rows * settings->redmule_cols;
}

/* Cycles of all the cores on `elements` elements at one of the software.* costs. */
sm_cycles sm_cores_cycles(const sm_settings *settings, double cycles_per_element, int64_t elements);

static inline sm_unit sm_softmax_unit(const sm_settings *settings)
{
    return settings->softmax == SM_EXP_SOFTEX ? SM_UNIT_SOFTEX : SM_UNIT_CORES;
}

/* Cycles of that unit, software included, on `length` elements of one row. */
sm_cycles sm_softmax_row_cycles(const sm_settings *settings, int64_t length, sm_sweep sweep);

/* The share of its cycles in which SoftEx needs the TCDM, in that part of the work and on rows of
 * that length. */
double sm_softex_duty(const sm_settings *settings, sm_part part, int64_t length);

static inline bool sm_has_softex(const sm_settings *settings)
{
    return settings->softmax == SM_EXP_SOFTEX || settings->gelu == SM_EXP_SOFTEX;
}

#endif
