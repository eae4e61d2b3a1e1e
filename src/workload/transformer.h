/* The graph of a transformer's job, and the census of the model. Both take resolved settings. */
#ifndef SM_WORKLOAD_TRANSFORMER_H
#define SM_WORKLOAD_TRANSFORMER_H

#include "workload/census.h"
#include "workload/graph.h"

/* Adds the towers and the prompt, one step of decoding, or a request: the first, and then a pass
 * for each sampled context that stands for the steps around it. */
sm_status sm_graph_transformer(sm_graph *graph, const sm_settings *settings, sm_error *error);

/* Counts all of the model, timed or not. Fails only for lack of memory. */
sm_status sm_take_census(const sm_settings *settings, sm_census *census, sm_error *error);

#endif
