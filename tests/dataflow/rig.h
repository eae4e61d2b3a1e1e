/* Runs the last operator of a graph that a test has built, as one step with chosen knobs. */
#ifndef SM_TESTS_DATAFLOW_RIG_H
#define SM_TESTS_DATAFLOW_RIG_H

#include "support/runs.h"

#include "dataflow/kernel.h"
#include "dataflow/step.h"
#include "engine/engine.h"
#include "workload/graph_build.h"

typedef struct {
    sm_config config;
    sm_topology topology;
    sm_machine machine;
    sm_graph graph;
    sm_step step;
} rig;

/* What a run did, over all clusters. */
typedef struct {
    sm_counts counts;
    sm_cycles kernel_cycles[SM_KERNEL_COUNT];
    int64_t kernel_tasks[SM_KERNEL_COUNT];
    int64_t kind_bytes[UINT8_MAX]; /* moved by each kind of task */
    int64_t loaded_bytes[SM_SLOT_COUNT];
    int64_t port_beats;  /* in which the arrays need the TCDM */
    int64_t copied_runs; /* of adjacent elements, by the DMAs */
    int64_t working_clusters;
    double worst_error; /* of an element, if the run was on numbers */
} tally;

/* An empty graph, on the default machine with some settings changed. */
void rig_open(rig *r, const char *settings);
void rig_close(rig *r);

sm_operand rig_input(rig *r, int64_t rows, int64_t cols);
sm_operand rig_output(rig *r, int64_t rows, int64_t cols);

/* Adds a plain product of an input. */
sm_operator *rig_matmul(rig *r, int64_t rows, int64_t cols, int64_t depth);

/* Ends the graph, and makes the step with all its operands in DRAM. */
void rig_place(rig *r);

/* Moves an operand's tensor into the TCDMs. */
void rig_keep(rig *r, sm_slot slot);

/* Sets the knobs named in "rows=8 cols=4", and gives each other one its first option. Returns false
 * if one is out of range or the buffers do not fit. */
bool rig_turn_knobs(rig *r, const char *knobs);

/* With `on_numbers`, also compares the result with the direct computation. */
tally rig_run(rig *r, bool on_numbers);

/* rig_place if it is still needed, rig_turn_knobs, and a run on numbers that must be right. */
tally rig_check(rig *r, const char *knobs);

#endif
