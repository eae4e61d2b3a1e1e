/* Passes over a flat graph: one without blocks, in which each tensor is written once and each
 * operator does one thing, as a reader of exported models makes it. */
#ifndef SM_WORKLOAD_PASSES_H
#define SM_WORKLOAD_PASSES_H

#include "workload/graph_build.h"

/* fusion.c: folds biases, activations and residuals into the operators before them, joins the
 * projections of queries, keys and values, and lets a sum take the place of its residual. */
sm_status sm_graph_fuse(sm_graph *flat, sm_error *error);

/* repeats.c: adds the operators to `graph` in blocks, with layers that repeat only once. */
sm_status sm_graph_find_repeats(const sm_graph *flat, sm_graph *graph, sm_error *error);

#endif
