#include "sim/tokens.h"

#include <math.h>
#include <string.h>

#include "sim/model_notes.h"
#include "sim/model_size.h"
#include "workload/shape.h"

static double decoding_s(const sm_result *result, const sm_graph *graph)
{
    sm_cycles cycles = 0;
    for (size_t i = 0; i < result->operator_count; i++) {
        cycles +=
            graph->blocks[result->operators[i].block].decodes ? result->operators[i].cycles : 0;
    }
    return (double)cycles / sm_clock_hz(&result->settings);
}

/* Sets the times of a transformer's tokens, and returns how many of them count in each sequence. */
static int64_t time_tokens(sm_result *result, const sm_graph *graph)
{
    const sm_settings *s = &result->settings;
    if (s->phase == SM_PHASE_DECODE) {
        result->model.time_per_output_token_s = result->latency_s;
        return 1;
    }
    const double later_s = decoding_s(result, graph);
    result->time_to_first_token_s = result->latency_s - later_s;
    if (s->phase == SM_PHASE_PREFILL) {
        return sm_shape_prompt_tokens(s);
    }
    if (s->output_tokens > 1) {
        result->model.time_per_output_token_s = later_s / (double)(s->output_tokens - 1);
    }
    return s->output_tokens;
}

void sm_add_tokens(sm_result *result, const sm_config *config, const sm_graph *graph)
{
    const sm_settings *s = &result->settings;
    const bool transformer = sm_config_is_transformer(config);
    if (transformer) {
        result->notes.failed |= sm_size_transformer(s, &result->model, NULL) != SM_OK;
    } else {
        sm_size_graph(s, graph, &result->model);
    }
    if (!result->model.fits_in_dram) {
        sm_notes_add(&result->notes, "%s It is timed as if it did.",
                     sm_overflow_phrase(s, &result->model).text);
    }
    result->time_to_first_token_s = result->model.time_per_output_token_s = NAN;
    const double tokens = transformer ? (double)(s->batch * time_tokens(result, graph)) : NAN;
    result->tokens_per_s = tokens / result->latency_s;
    result->energy_per_token_j = (result->energy_j + result->dram_energy_j) / tokens;
    if (transformer) {
        sm_explain_model(result, graph);
    }
}

static void join(sm_operator_result *row, const sm_operator_result *other)
{
    row->cycles += other->cycles;
    row->roofline_cycles += other->roofline_cycles;
    row->ops += other->ops;
    row->dram_bytes += other->dram_bytes;
    row->inbound_flits += other->inbound_flits;
    if (other->largest_loss == row->largest_loss) {
        row->loss_cycles += other->loss_cycles;
    } else if (other->loss_cycles > row->loss_cycles) {
        row->largest_loss = other->largest_loss;
        row->loss_cycles = other->loss_cycles;
    }
}

void sm_join_samples(sm_result *result, const sm_graph *graph)
{
    if (result->settings.phase != SM_PHASE_REQUEST) {
        return;
    }
    sm_operator_result *rows = result->operators;
    size_t first = 0; /* the prompt's rows come before it */
    while (first < result->operator_count && !graph->blocks[rows[first].block].decodes) {
        first++;
    }
    size_t count = first;
    for (size_t i = first; i < result->operator_count; i++) {
        size_t same = first;
        while (same < count && strcmp(rows[same].name, rows[i].name) != 0) {
            same++;
        }
        if (same < count) {
            join(&rows[same], &rows[i]);
        } else {
            rows[count++] = rows[i];
        }
    }
    result->operator_count = count;
}
