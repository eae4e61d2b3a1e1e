#include "sim/model_size.h"

#include <stdio.h>

#include "memory/memory.h"
#include "workload/shape.h"
#include "workload/transformer.h"

static void set_footprint(const sm_settings *settings, int64_t other_bytes, sm_model_figures *model)
{
    const double capacity_bytes = sm_memory_capacity_bytes(settings);
    model->dram_footprint_bytes = sm_add_sat(model->weight_bytes, other_bytes);
    model->fits_in_dram =
        capacity_bytes == 0 || (double)model->dram_footprint_bytes <= capacity_bytes;
}

sm_cache_count sm_cache_at(const sm_settings *settings, const sm_census *census, int64_t tokens)
{
    if (sm_shape_is_encoder(settings)) {
        return (sm_cache_count){0};
    }
    const sm_cache_count *global = &census->stacks[SM_STACK_MAIN].global;
    const sm_cache_count *windowed = &census->stacks[SM_STACK_MAIN].windowed;
    const int64_t kept = sm_min(tokens, settings->window_tokens);
    return (sm_cache_count){
        .layers = global->layers + windowed->layers,
        .elements =
            sm_add_sat(sm_mul_sat(global->elements, tokens), sm_mul_sat(windowed->elements, kept)),
        .bytes = sm_add_sat(sm_mul_sat(global->bytes, tokens), sm_mul_sat(windowed->bytes, kept))};
}

sm_status sm_size_transformer(const sm_settings *settings, sm_model_figures *model, sm_error *error)
{
    const sm_settings *s = settings;
    *model = (sm_model_figures){0};
    SM_TRY(sm_take_census(s, &model->census, error));
    const sm_section_count total = sm_census_total(&model->census);
    const bool has_input = s->vocabulary > 0 || s->embedding == SM_EMBEDDING_PATCHES ||
                           s->embedding == SM_EMBEDDING_FRAMES;
    if (has_input && total.parameters < INT64_MAX) {
        model->parameters = total.parameters;
        model->active_parameters = total.parameters - total.idle_parameters;
    }
    model->weight_bytes = total.bytes;
    model->kv_cache_bytes =
        sm_mul_sat(sm_cache_at(s, &model->census, sm_shape_final_tokens(s)).bytes, s->batch);
    model->cross_cache_bytes =
        sm_mul_sat(model->census.stacks[SM_STACK_MAIN].cross.bytes, s->batch * s->source_tokens);
    set_footprint(s, sm_add_sat(model->kv_cache_bytes, model->cross_cache_bytes), model);
    return SM_OK;
}

void sm_size_graph(const sm_settings *settings, const sm_graph *graph, sm_model_figures *model)
{
    *model = (sm_model_figures){0};
    int64_t data_bytes = 0;
    for (size_t i = 0; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        int64_t weight_bytes = 0;
        for (sm_slot slot = 0; slot < SM_OUT; slot++) {
            const sm_tensor *tensor = &graph->tensors[op->operands[slot].tensor];
            if (sm_has(op, slot) && sm_role_is_parameter(tensor->role)) {
                weight_bytes = sm_add_sat(
                    weight_bytes, sm_format_bytes(&tensor->format, tensor->rows, tensor->cols));
            }
        }
        model->weight_bytes = sm_add_sat(model->weight_bytes, sm_mul_sat(weight_bytes, op->repeat));
    }
    for (size_t i = 0; i < graph->tensor_count; i++) {
        const sm_tensor *tensor = &graph->tensors[i];
        if (tensor->role == SM_TENSOR_INPUT || tensor->role == SM_TENSOR_OUTPUT) {
            data_bytes = sm_add_sat(data_bytes,
                                    sm_format_bytes(&tensor->format, tensor->rows, tensor->cols));
        }
    }
    set_footprint(settings, data_bytes, model);
}

sm_phrase sm_bytes_phrase(double bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    size_t unit = 0;
    for (; bytes >= 999.5 && unit + 1 < SM_COUNT(units); unit++) {
        bytes /= 1024;
    }
    sm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "%.3g %s", bytes, units[unit]);
    return phrase;
}

sm_phrase sm_overflow_phrase(const sm_settings *settings, const sm_model_figures *model)
{
    sm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text,
                   "The model does not fit: it needs %.16s, and the DRAM holds %.16s.",
                   sm_bytes_phrase((double)model->dram_footprint_bytes).text,
                   sm_bytes_phrase(sm_memory_capacity_bytes(settings)).text);
    return phrase;
}
