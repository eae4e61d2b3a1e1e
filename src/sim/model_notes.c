#include "sim/model_notes.h"

#include <inttypes.h>
#include <stdio.h>

#include "workload/shape.h"

static void explain_untimed(sm_notes *notes, const sm_settings *s, const sm_census *census)
{
    const sm_section_count *sections = census->stacks[SM_STACK_MAIN].sections;
    const int64_t stem_macs = sections[SM_SECTION_STEM].macs +
                              census->stacks[SM_STACK_ENCODER].sections[SM_SECTION_STEM].macs +
                              census->stacks[SM_STACK_VISION].sections[SM_SECTION_STEM].macs;
    if (s->phase != SM_PHASE_PREFILL && !s->vocabulary_head) {
        sm_notes_add(notes, "Only the layers are timed. A token also needs its logits: add "
                            "--set workload.vocabulary_head=true.");
    }
    if (!s->stem && stem_macs > 0) {
        sm_notes_add(notes, "The projection of the input is not timed; workload.stem adds it.");
    }
    if (s->vision_layers > 0 && s->images == 0) {
        sm_notes_add(notes, "No image is given, so the vision tower does not run; add "
                            "--set workload.images=1.");
    }
    if (s->phase == SM_PHASE_DECODE && s->images + s->encoder_layers > 0) {
        sm_notes_add(notes,
                     "The %s runs once, before the first token, and is no part of a decode; "
                     "workload.phase=request includes it.",
                     s->images > 0 ? "vision tower" : "encoder");
    }
    if (s->phase == SM_PHASE_PREFILL && !s->causal && s->window_tokens > 0 &&
        s->window_shape == SM_WINDOW_CAUSAL) {
        sm_notes_add(notes,
                     "Without a causal mask the window is not used; see workload.window_shape.");
    }
}

static void explain_length(sm_notes *notes, const char *what, int64_t tokens, int64_t positions,
                           int64_t max_tokens)
{
    if (positions > 0 && tokens > positions) {
        sm_notes_add(notes,
                     "The %s has learned only %" PRId64
                     " positions; the longer sequence is timed all the same.",
                     what, positions);
    } else if (max_tokens > 0 && tokens > max_tokens) {
        sm_notes_add(notes,
                     "The %s is made for %" PRId64
                     " tokens at most; the longer sequence of %" PRId64 " is timed all the same.",
                     what, max_tokens, tokens);
    }
}

static void explain_lengths(sm_notes *notes, const sm_settings *s)
{
    explain_length(notes, "model", sm_shape_final_tokens(s), s->positions, s->max_tokens);
    explain_length(notes, "encoder", s->source_tokens,
                   s->encoder_positions > 0 ? s->encoder_positions : s->positions,
                   s->encoder_positions > 0 ? 0 : s->max_tokens);
    explain_length(notes, "vision tower", s->images > 0 ? s->vision_tokens : 0, s->vision_positions,
                   0);
}

static void explain_request(sm_notes *notes, const sm_settings *s)
{
    if (s->context_tokens != sm_shape_prompt_tokens(s)) {
        sm_notes_add(
            notes,
            "A request's context grows from its prompt; workload.context_tokens is not used.");
    }
    if (!s->causal) {
        sm_notes_add(notes,
                     "The prompt is not masked, as workload.causal is false, and the writing of "
                     "its cache is not timed.");
    }
}

static void explain_routing(sm_notes *notes, const sm_graph *graph)
{
    for (const sm_dispatch *draw = graph->dispatches; draw != NULL; draw = draw->next) {
        if (draw->tokens > 1) {
            sm_notes_add(notes,
                         "Assumption: routing is one seeded draw for all layers "
                         "(workload.routing_skew). %" PRId64 " tokens reach %" PRId64 " of %" PRId64
                         " experts, and the busiest gets %" PRId64 ".",
                         draw->tokens, draw->used_experts, draw->experts, draw->most_rows);
        }
    }
}

static void explain_count(sm_notes *notes, const sm_settings *s, const sm_model_figures *model)
{
    if (model->parameters == 0) {
        sm_notes_add(notes,
                     "The parameter count needs workload.vocabulary, and must be below 2^63. "
                     "Without it the footprint has no token table.");
        return;
    }
    const char *head = "no vocabulary head";
    if (s->vocabulary != 0) {
        head = s->tied_head ? "no weights for a vocabulary head beyond the token table"
                            : "a vocabulary head with weights of its own";
    }
    char classifier[64] = "no classifier";
    if (s->classes != 0) {
        (void)snprintf(classifier, sizeof classifier, "a %" PRId64 "-class head", s->classes);
    }
    sm_notes_add(notes,
                 "The parameter count covers the embeddings, the layers%s and the norms, with %s "
                 "pooler, %s and %s.",
                 s->vision_layers + s->encoder_layers > 0 ? " of every stack" : "",
                 s->pooler || s->attention_pooler ? "the" : "no", classifier, head);
}

void sm_explain_model(sm_result *result, const sm_graph *graph)
{
    const sm_settings *s = &result->settings;
    sm_notes *notes = &result->notes;
    explain_untimed(notes, s, &result->model.census);
    explain_lengths(notes, s);
    if (s->phase == SM_PHASE_REQUEST) {
        explain_request(notes, s);
    }
    explain_routing(notes, graph);
    if (s->kv_bits < SM_BF16_BITS && s->kv_group == 0 && result->model.kv_cache_bytes > 0) {
        sm_notes_add(notes, "The narrow KV cache stores no scales; workload.kv_group adds them.");
    }
    explain_count(notes, s, &result->model);
}
