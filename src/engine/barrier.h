/* The barrier that follows an operator. */
#ifndef SM_ENGINE_BARRIER_H
#define SM_ENGINE_BARRIER_H

#include "base/arith.h"
#include "noc/grid.h"

/* From the last cluster's arrival to the last one's release, on the clusters of `mesh`. */
sm_cycles sm_barrier_cycles(const sm_settings *settings, sm_mesh mesh);

#endif
