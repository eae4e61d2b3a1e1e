#include "sim/tokens.h"

#include <inttypes.h>
#include <math.h>

#include "workload/shape.h"

static void explain_model(sm_notes *notes, const sm_settings *s)
{
    const bool decode = s->phase == SM_PHASE_DECODE;
    if (decode && !s->vocabulary_head) {
        sm_notes_add(notes, "Only the layers are timed. A token also needs its logits: add "
                            "--set workload.vocabulary_head=true.");
    }
    if (s->positions > 0 && (decode ? s->context_tokens : s->tokens) > s->positions) {
        sm_notes_add(notes,
                     "The model has learned only %" PRId64
                     " positions; the longer sequence is timed all the same.",
                     s->positions);
    }
    sm_notes_add(notes, "%s", sm_shape_parameters_note(s).text);
}

void sm_add_tokens(sm_result *result, const sm_config *config, const sm_graph *graph)
{
    (void)graph;
    const bool transformer = sm_config_is_transformer(config);
    const sm_settings *settings = &result->settings;
    const bool prefill = settings->phase == SM_PHASE_PREFILL;
    const double tokens =
        transformer ? (double)(settings->batch * (prefill ? settings->tokens : 1)) : NAN;
    result->model.parameters = transformer ? sm_shape_parameters(settings) : 0;
    result->time_to_first_token_s = transformer && prefill ? result->latency_s : NAN;
    result->tokens_per_s = tokens / result->latency_s;
    result->energy_per_token_j = (result->energy_j + result->dram_energy_j) / tokens;
    if (transformer) {
        explain_model(&result->notes, settings);
    }
}
