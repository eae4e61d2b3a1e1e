/* How the units of a cluster share its TCDM.
 *
 * RedMulE and SoftEx reach the banks through a wide port, the cores and the DMA through a crossbar,
 * and one side has priority. A unit's duty is the share of its cycles in which it needs its port.
 * The side that yields loses a share of its cycles for as long as the other is at work. */
#ifndef SM_CLUSTER_SHARING_H
#define SM_CLUSTER_SHARING_H

#include "base/range.h"
#include "cluster/cluster.h"

typedef struct {
    bool contended, array_first;
    bool one_port;                 /* RedMulE and SoftEx take turns */
    double blocked[SM_UNIT_CORES]; /* chance that a core waits in a beat of RedMulE or SoftEx */
    double refusal;                /* chance that working cores take a bank from a wide request */
    double refusal_cost, dma_beat_cost;
} sm_sharing;

/* A unit at work. The duty counts only for RedMulE and SoftEx, and is below 1. */
typedef struct {
    sm_unit unit;
    double duty;
} sm_worker;

sm_sharing sm_sharing_of(const sm_settings *settings);

/* The share of its cycles, from 0 to below 1, that `worker` loses while `rival` is at work. */
double sm_sharing_loss(const sm_sharing *sharing, sm_worker worker, sm_worker rival);

/* The new end of work that would end at `end`, and loses that share of the cycles in `window`. */
sm_cycles sm_sharing_delay(sm_cycles end, sm_range window, double loss);

/* What the units of one cluster have to do in a stretch of a schedule, each as if it were alone. */
typedef struct {
    double array_cycles, array_beats; /* see sm_redmule_job */
    double softex_cycles, cores_cycles;
    double in_beats, out_beats; /* of the DMA: bytes over sm_dma's port_bytes */
} sm_cluster_work;

/* For estimates: the cycles that this takes if no unit waits for another's results. Unless
 * `overlap`, RedMulE, SoftEx and the cores take turns, and only the DMA works beside them. */
double sm_sharing_cycles(const sm_sharing *sharing, const sm_cluster_work *work, bool overlap);

#endif
