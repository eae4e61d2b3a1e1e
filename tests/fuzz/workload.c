/* Workloads in every format of text: whatever is accepted is within the stated limits, and makes a
 * sound graph. */
#include "harness.h"
#include "readers/reader.h"
#include "sim/model_size.h"
#include "workload/shape.h"

/* So that one input takes little time and memory. */
enum {
    MOST_ROUTED_TOKENS = 4096,
    MOST_SAMPLES = 16
};

static void check_size(const sm_settings *settings)
{
    sm_model_figures model;
    require(sm_size_transformer(settings, &model, NULL) == SM_OK, "a checked shape can be counted");
    require(model.active_parameters >= 0 && model.parameters >= model.active_parameters &&
                model.weight_bytes > 0 && model.dram_footprint_bytes >= model.weight_bytes,
            "no count overflows");
}

static void check_operator(const sm_graph *graph, const sm_operator *op)
{
    require(op->rows > 0 && op->cols > 0 && op->repeat > 0, "an operator has work");
    require(sm_operator_ops(op) >= 0 && sm_all_bytes(sm_operator_least_traffic(graph, op)) >= 0,
            "its ops and bytes do not overflow");
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_operand *operand = &op->operands[slot];
        const sm_tensor *tensor = &graph->tensors[operand->tensor];
        const sm_dimensions shape = sm_operand_shape(op, slot);
        require(!sm_has(op, slot) ||
                    (operand->col + shape.cols <= tensor->cols &&
                     operand->row + (shape.rows - 1) * operand->row_step < tensor->rows),
                "an operand lies within its tensor");
    }
}

static void check_graph(const sm_config *config)
{
    const sm_settings *s = &config->settings;
    if (s->request_samples > MOST_SAMPLES ||
        (s->experts > 0 &&
         s->batch * (sm_shape_prompt_tokens(s) + s->source_tokens) > MOST_ROUTED_TOKENS)) {
        return;
    }
    sm_graph graph;
    sm_error error = {{0}};
    if (accepted(sm_workload_graph(config, &graph, &error), &error)) {
        for (size_t i = 0; i < graph.operator_count; i++) {
            check_operator(&graph, &graph.operators[i]);
        }
    }
    sm_graph_free(&graph);
}

static void check(sm_config *config)
{
    for (size_t i = 0; i < sm_settings_count(); i++) {
        const sm_setting *row = sm_settings_row(i);
        const sm_value value = sm_settings_value(&config->settings, i);
        require(value.kind != SM_VALUE_INT ||
                    (value.integer >= row->min.integer && value.integer <= row->max.integer),
                row->key);
    }
    sm_error error = {{0}};
    if (accepted(sm_workload_check(config, &error), &error)) {
        if (sm_config_is_transformer(config)) {
            require(sm_shape_resolve(&config->settings, &error) == SM_OK,
                    "a checked shape resolves");
            check_size(&config->settings);
        }
        check_graph(config);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = decode(data, size);
    sm_config config;
    sm_config_init(&config);
    sm_error error = {{0}};
    if (text != NULL && accepted(sm_workload_parse(&config, "config", text, &error), &error)) {
        check(&config);
    }
    sm_config_free(&config);
    free(text);
    return 0;
}
