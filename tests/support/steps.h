/* Timing and verifying operators that a test builds itself. */
#ifndef SM_TESTS_SUPPORT_STEPS_H
#define SM_TESTS_SUPPORT_STEPS_H

#include "support/runs.h"

#include "dataflow/step.h"
#include "engine/engine.h"
#include "workload/graph_build.h"

sm_graph empty_graph(void);

/* A tensor that is in DRAM at the start, and one that must end there. */
sm_operand input_of(sm_graph *graph, int64_t rows, int64_t cols);
sm_operand output_of(sm_graph *graph, int64_t rows, int64_t cols);

typedef struct {
    sm_counts counts;
    sm_estimate estimate;
    bool fits; /* the TCDM; if not, it has not run */
} timed_step;

/* Runs a graph's one operator with all its tensors in DRAM, and frees the graph. `settings` are as
 * set_all takes them, and `knobs` as "name=value name=value"; other knobs take their first option.
 */
timed_step time_step(sm_graph *graph, const char *settings, const char *knobs);

#endif
