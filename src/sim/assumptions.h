/* What a result rests on that no measurement of the machine backs. */
#ifndef SM_SIM_ASSUMPTIONS_H
#define SM_SIM_ASSUMPTIONS_H

#include "sim/result.h"
#include "workload/graph.h"

/* Adds the notes to a result whose energy is set. */
void sm_add_assumptions(sm_result *result, const sm_graph *graph);

#endif
