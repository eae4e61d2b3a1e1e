/* What the tests of attention and of the dataflows of the cores share: building an attention, and
 * drawing machines and knobs. */
#ifndef SM_TESTS_DATAFLOW_TEST_ATTENTION_CASES_H
#define SM_TESTS_DATAFLOW_TEST_ATTENTION_CASES_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataflow/rig.h"

static inline sm_operator *add_attention(rig *r, const sm_heads *heads)
{
    const int64_t rows = heads->sequences * heads->mask.queries;
    const int64_t query_heads = heads->kv_heads * heads->group;
    const sm_operand queries = rig_input(r, rows, query_heads * heads->width);
    sm_operator *op = sm_graph_attention(&r->graph, "attention", heads, queries,
                                         rig_output(r, rows, query_heads * sm_value_width(heads)));
    if (heads->source != SM_KEYS_CACHED) {
        sm_graph_give(&r->graph, op, SM_KEY, "keys", SM_TENSOR_INPUT);
    }
    if (heads->source != SM_KEYS_CACHED && !heads->values_in_keys) {
        sm_graph_give(&r->graph, op, SM_VALUE, "values", SM_TENSOR_INPUT);
    }
    return op;
}

/* From `least` to `most`, by a linear congruential generator. */
static inline int64_t draw(uint64_t *seed, int64_t least, int64_t most)
{
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return least + (int64_t)((*seed >> 33) % (uint64_t)(most - least + 1));
}

static inline bool one_in(uint64_t *seed, int64_t count)
{
    return draw(seed, 1, count) == 1;
}

/* SOFTMESH_CASES is the count of random cases where it is set. */
static inline int64_t case_count(int64_t usual)
{
    const char *text = getenv("SOFTMESH_CASES");
    return text != NULL ? strtoll(text, NULL, 10) : usual;
}

/* Opens a rig on a mesh of up to so many rows and columns, with links of 64 to 1024 bits and memory
 * on some edges. */
static inline void open_random_machine(rig *r, uint64_t *seed, int64_t side, const char *more)
{
    static const char *const ports[] = {"west north", "west north", "west", "west east", "west:0"};
    const int rows = (int)draw(seed, 1, side);
    const int cols = (int)draw(seed, 1, side);
    const int link_bits = 64 << draw(seed, 0, 4);
    const char *port = ports[draw(seed, 0, SM_COUNT(ports) - 1)];
    const char *mode = one_in(seed, 2) ? "wormhole" : "ideal";
    char settings[1024];
    (void)snprintf(settings, sizeof settings,
                   "mesh.rows=%d|mesh.cols=%d|noc.link_bits=%d|dram.ports=%s|sim.mode=%s|%s", rows,
                   cols, link_bits, port, mode, more);
    rig_open(r, settings);
}

/* Gives each knob that `fixed` does not name one of its options or, unless `offered`, sometimes any
 * value in range. Writes them all to `text`, and returns false if the buffers do not fit. */
static inline bool draw_knobs(rig *r, uint64_t *seed, const char *fixed, bool offered,
                              char text[256])
{
    const sm_dataflow *dataflow = sm_dataflow_of(&r->step.op);
    (void)snprintf(text, 256, "%s", fixed);
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        (void)rig_turn_knobs(r, text);
        sm_options options = {0};
        dataflow->options(&r->step, knob, &options);
        int64_t value = options.values[draw(seed, 0, options.count - 1)];
        if (!offered && options.most > 0 && !one_in(seed, 3)) {
            value = draw(seed, dataflow->knobs[knob].kind != SM_KNOB_FLAG, options.most);
        }
        const size_t used = strlen(text);
        (void)snprintf(text + used, 256 - used, " %s=%d", dataflow->knobs[knob].name, (int)value);
    }
    return rig_turn_knobs(r, text);
}

#endif
