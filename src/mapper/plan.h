/* The schedule of a whole workload: its steps in order. The mesh finishes each before it starts
 * the next, so a step that repeats takes the same time every time. */
#ifndef SM_MAPPER_PLAN_H
#define SM_MAPPER_PLAN_H

#include "mapper/choices.h"
#include "mapper/race.h"

typedef struct {
    sm_step step;              /* its operator's `repeat` is how often the stage runs */
    const sm_operator *source; /* in the graph; NULL for a move of a resident tensor */
    size_t block;              /* in the graph */
    size_t row;                /* among the plan's operators; an operator's slices share one */
    bool final;                /* its result is the source's own, and no partial sum */
    int64_t summands;          /* the slices that add up to that result; 1 if it is no sum */
    sm_sections sections;      /* of the source's result, if the stage makes only some */
    sm_range units;            /* which are these */
    sm_estimate estimate;
} sm_stage;

/* The stages of a block. Those from `begin` up to `end` repeat as a whole; those before and after
 * bring its streams in and take them out. */
typedef struct {
    size_t first, begin, end, after;
} sm_plan_block;

/* A tensor in DRAM whose columns are stored slice by slice. */
typedef struct {
    int32_t tensor;
    sm_sections sections;
    int64_t slice;
} sm_regrouping;

typedef struct {
    sm_machine machine; /* the whole mesh; a step's own may be a corner of it */
    sm_stage *stages;
    sm_plan_block *blocks; /* one for each of the graph's */
    sm_regrouping *regroupings;
    size_t stage_count, row_count, block_count, regrouping_count;
    int64_t tcdm_bytes; /* the most that any step uses */
    sm_choices choices;

    sm_crew crew;
    sm_drafter drafter;
    sm_trials trials; /* what has been simulated so far */
} sm_plan;

/* Plans by estimates alone: the paper's schedule, or the search's. Refuses a workload that does not
 * fit the TCDM. The settings, the topology and the graph must outlive the plan. */
sm_status sm_plan_create(const sm_settings *settings, const sm_topology *topology, bool paper,
                         const sm_graph *graph, const sm_crew *crew, sm_plan **plan,
                         sm_error *error);
void sm_plan_destroy(sm_plan *plan);

/* Settles the search's close calls by simulating them, and lays the stages out again. */
sm_status sm_plan_race(sm_plan *plan, sm_race_rules rules, sm_error *error);

/* Which column of its source's result is column `col` of a stage's. */
static inline int64_t sm_stage_source_col(const sm_stage *stage, int64_t col)
{
    return sm_sections_col(&stage->sections, stage->units, col);
}

/* Which column of a tensor the steps expect at column `col` of its place in DRAM. */
int64_t sm_plan_natural_col(const sm_plan *plan, int32_t tensor, int64_t col);

#endif
