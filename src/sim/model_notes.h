/* What a run of a transformer assumes or leaves out. */
#ifndef SM_SIM_MODEL_NOTES_H
#define SM_SIM_MODEL_NOTES_H

#include "sim/result.h"
#include "workload/graph.h"

/* The result's model must be sized. */
void sm_explain_model(sm_result *result, const sm_graph *graph);

#endif
