#include "support/steps.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void expect(sm_status status, const sm_error *error)
{
    if (status != SM_OK) {
        fail_msg("%s", error->message);
    }
}

sm_graph empty_graph(void)
{
    sm_graph graph;
    assert_int_equal(sm_graph_start(&graph, NULL), SM_OK);
    return graph;
}

sm_operand input_of(sm_graph *graph, int64_t rows, int64_t cols)
{
    return sm_graph_tensor(graph, "in", SM_TENSOR_INPUT, rows, cols);
}

sm_operand output_of(sm_graph *graph, int64_t rows, int64_t cols)
{
    return sm_graph_tensor(graph, "out", SM_TENSOR_OUTPUT, rows, cols);
}

static void finish(sm_graph *graph)
{
    sm_graph_end_block(graph, "", 1);
    assert_int_equal(sm_graph_finish(graph, NULL), SM_OK);
}

static void set_knobs(sm_step *step, const char *knobs)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&step->op);
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        char key[32];
        const int length = snprintf(key, sizeof key, "%s=", dataflow->knobs[knob].name);
        const char *given = strstr(knobs, key);
        sm_options options = {0};
        dataflow->options(step, knob, &options);
        step->knobs[knob] = given != NULL ? sm_min(strtoll(given + length, NULL, 10), options.most)
                                          : options.values[0];
    }
}

timed_step time_step(sm_graph *graph, const char *settings, const char *knobs)
{
    const sm_config config = config_of(NULL, settings);
    sm_error error;
    sm_topology topology;
    finish(graph);
    expect(sm_topology_init(&topology, &config.settings, &error), &error);
    const sm_machine machine = sm_machine_of(&config.settings, &topology);
    sm_step step = {.machine = &machine, .op = graph->operators[0]};
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        step.places[slot] = sm_place_in_dram(graph, step.op.operands[slot]);
    }
    set_knobs(&step, knobs);
    sm_program program = {0};
    sm_step_program(&step, &program);
    timed_step timed = {.estimate = sm_dataflow_of(&step.op)->estimate(&step),
                        .fits = program.tcdm.end_bytes <= machine.tcdm_bytes};
    if (timed.fits) {
        sm_engine *engine = NULL;
        expect(sm_engine_create(&config.settings, &topology, &engine, &error), &error);
        expect(sm_engine_run(engine, &program, &timed.counts, &error), &error);
        sm_engine_destroy(engine);
    }
    sm_topology_free(&topology);
    sm_graph_free(graph);
    return timed;
}
