/* What a result says of the model and its tokens. */
#ifndef SM_SIM_TOKENS_H
#define SM_SIM_TOKENS_H

#include "sim/result.h"
#include "workload/graph.h"

/* The time and the energy must be set. A lack of memory is marked in the result's notes. */
void sm_add_tokens(sm_result *result, const sm_config *config, const sm_graph *graph);

/* Makes one row of each operator that a request runs at several contexts. */
void sm_join_samples(sm_result *result, const sm_graph *graph);

#endif
