/* The schedule of a whole workload: its steps in order. The mesh finishes each before it starts
 * the next, so a step that repeats takes the same time every time. */
#ifndef SM_MAPPER_PLAN_H
#define SM_MAPPER_PLAN_H

#include "dataflow/step.h"

typedef enum {
    SM_STRATEGY_PAPER,
    SM_STRATEGY_FREE,
    SM_STRATEGY_ALL_IN_DRAM /* the search, but with no resident tensors */
} sm_strategy;

typedef struct {
    sm_step step;
    const sm_operator *source; /* in the graph; NULL for a move of the residual stream */
    size_t row;                /* among the plan's operators; an operator's slices share one */
    bool final;                /* its result is the source's own, and no partial sum */
    sm_estimate estimate;
} sm_stage;

typedef struct {
    sm_machine machine;
    sm_stage *stages;
    size_t stage_count, row_count;
    size_t layer_begin, layer_end; /* these stages repeat as a whole; the others each on its own */
    char layer_choice[384];        /* as a pin would give it; empty for a list of operators */
    int64_t tcdm_bytes;            /* the most that any step uses */
    bool has_residents;
} sm_plan;

/* Refuses a workload that does not fit the TCDM. The settings, the topology and the graph must
 * outlive the plan.
 */
sm_status sm_plan_create(const sm_settings *settings, const sm_topology *topology,
                         sm_strategy strategy, const sm_graph *graph, sm_plan **plan,
                         sm_error *error);
void sm_plan_destroy(sm_plan *plan);

#endif
