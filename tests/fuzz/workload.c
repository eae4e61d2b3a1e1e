/* Workloads in all three formats: whatever is accepted is within the stated limits. */
#include "harness.h"
#include "readers/reader.h"
#include "sim/model_size.h"
#include "workload/shape.h"

static void check(sm_config *config)
{
    for (size_t i = 0; i < sm_settings_count(); i++) {
        const sm_setting *row = sm_settings_row(i);
        const sm_value value = sm_settings_value(&config->settings, i);
        require(value.kind != SM_VALUE_INT ||
                    (value.integer >= row->min.integer && value.integer <= row->max.integer),
                row->key);
    }
    for (size_t i = 0; i < config->operator_count; i++) {
        const sm_listed_operator *op = &config->operators[i];
        require(op->rows > 0 && op->cols > 0 && op->repeat > 0, "an operator has work");
        require((op->depth > 0) == (op->kind == SM_LISTED_MATMUL), "only a MatMul has a depth");
    }
    sm_error error = {{0}};
    if (accepted(sm_workload_check(config, &error), &error) && config->operator_count == 0) {
        require(sm_shape_resolve(&config->settings, &error) == SM_OK, "a checked shape resolves");
        sm_model_figures model;
        require(sm_size_transformer(&config->settings, &model, &error) == SM_OK,
                "it can be counted");
        require(model.active_parameters >= 0 && model.parameters >= model.active_parameters &&
                    model.weight_bytes > 0 && model.dram_footprint_bytes >= model.weight_bytes,
                "no count overflows");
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
