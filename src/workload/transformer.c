#include "workload/transformer.h"

#include "workload/ends.h"
#include "workload/layers.h"
#include "workload/shape.h"
#include "workload/towers.h"

/* A sample of a request stands for about so many steps, or for the steps in which the context grows
 * by one part in SAMPLE_GROWTH if they are more. */
enum {
    SAMPLE_STEPS = 48,
    SAMPLE_GROWTH = 16,
    MOST_SAMPLES = 15
};

/* A pass over a prompt of `tokens`, or with `tokens` 1 the makings of a decoding one. */
static sm_stack stack_of(sm_graph *graph, const sm_settings *s, sm_stack_count *count,
                         const char *name, int64_t tokens)
{
    sm_stack stack = {.graph = graph,
                      .settings = s,
                      .count = count,
                      .name = name,
                      .queries = tokens,
                      .keys = tokens,
                      .steps = 1,
                      .kind_name = "",
                      .layers = 1,
                      .own_layers = 1};
    if (s->experts > 0) {
        stack.dispatch =
            sm_graph_dispatch(graph, &(sm_routing_draw){.tokens = sm_stack_rows(&stack),
                                                        .experts = s->experts,
                                                        .per_token = s->experts_per_token,
                                                        .skew = s->routing_skew,
                                                        .seed = (uint64_t)s->seed});
    }
    return stack;
}

/* Returns the residual stream. */
static sm_operand add_pass(sm_stack stack)
{
    const sm_operand x = sm_graph_tensor(stack.graph, "x", SM_TENSOR_STREAM, sm_stack_rows(&stack),
                                         stack.settings->width);
    sm_add_stem(stack, x);
    sm_add_layers(stack, x);
    sm_add_heads(stack, x);
    return x;
}

static sm_status add_tower(sm_graph *graph, sm_settings *tower, sm_stack_count *count,
                           const char *name, sm_operand *x, sm_error *error)
{
    tower->source_tokens = 0;
    SM_TRY(sm_shape_resolve(tower, error));
    *x = add_pass(stack_of(graph, tower, count, name, tower->tokens));
    return SM_OK;
}

static sm_status add_prompt(sm_graph *graph, const sm_settings *s, sm_census *census,
                            sm_error *error)
{
    const sm_stack prompt =
        stack_of(graph, s, &census->stacks[SM_STACK_MAIN], "", sm_shape_prompt_tokens(s));
    sm_settings tower;
    sm_operand x;
    if (s->images > 0) {
        sm_vision_settings(s, &tower);
        SM_TRY(add_tower(graph, &tower, &census->stacks[SM_STACK_VISION], "vision", &x, error));
        if (s->projector != SM_PROJECTOR_NONE) {
            sm_stack projector = prompt;
            projector.name = "projector";
            projector.count = &census->stacks[SM_STACK_VISION];
            sm_add_projector(projector, x);
        }
    }
    if (s->encoder_layers > 0) {
        sm_encoder_settings(s, &tower);
        SM_TRY(add_tower(graph, &tower, &census->stacks[SM_STACK_ENCODER], "encoder", &x, error));
        sm_add_cross_layers(prompt, x);
    }
    add_pass(prompt);
    return SM_OK;
}

/* Cuts the contexts into at least `samples` runs, and adds a pass for the middle of each. The runs
 * have odd lengths, so whatever grows evenly with the context adds up exactly. */
static void add_samples(sm_stack *step, sm_range contexts, int64_t samples)
{
    const int64_t steps = sm_size(contexts);
    samples = sm_min(samples, steps);
    samples += (steps - samples) % 2;
    for (int64_t i = 0; i < samples; i++) {
        const int64_t half = sm_size(sm_share((sm_range){0, (steps - samples) / 2}, samples, i));
        step->sample++;
        step->steps = 2 * half + 1;
        step->keys = contexts.begin + half;
        add_pass(*step);
        contexts.begin += step->steps;
    }
}

static void add_request_steps(sm_stack step)
{
    const sm_settings *s = step.settings;
    const sm_range all = {sm_shape_prompt_tokens(s) + 1, sm_shape_final_tokens(s) + 1};
    const int64_t samples =
        s->request_samples > 0
            ? s->request_samples
            : sm_min(MOST_SAMPLES,
                     sm_ceil_div(sm_size(all), sm_max(SAMPLE_STEPS, all.begin / SAMPLE_GROWTH)));

    /* Where the window fills, the growth changes. */
    const int64_t bend = sm_min(sm_max(s->window_tokens, all.begin), all.end);
    const sm_range spans[] = {{all.begin, bend}, {bend, all.end}};
    for (size_t i = 0; i < SM_COUNT(spans); i++) {
        if (sm_size(spans[i]) > 0) {
            add_samples(&step, spans[i], sm_ceil_div(samples * sm_size(spans[i]), sm_size(all)));
        }
    }
}

sm_status sm_graph_transformer(sm_graph *graph, const sm_settings *settings, sm_error *error)
{
    sm_census unused = {0};
    if (settings->phase != SM_PHASE_DECODE) {
        SM_TRY(add_prompt(graph, settings, &unused, error));
    }
    if (settings->phase == SM_PHASE_PREFILL) {
        return SM_OK;
    }
    const bool request = settings->phase == SM_PHASE_REQUEST;
    sm_stack step =
        stack_of(graph, settings, &unused.stacks[SM_STACK_MAIN], request ? "decode" : "", 1);
    step.decodes = true;
    step.keys = settings->context_tokens;
    if (request) {
        add_request_steps(step);
    } else {
        add_pass(step);
    }
    return SM_OK;
}

sm_status sm_take_census(const sm_settings *settings, sm_census *census, sm_error *error)
{
    /* The shortest job that runs every part once. */
    sm_settings s = *settings;
    s.phase = SM_PHASE_PREFILL;
    s.batch = s.tokens = 1;
    s.source_tokens = s.encoder_layers > 0;
    s.images = s.vision_layers > 0;
    s.vision_tokens = s.vision_class_tokens + s.projector_pool * s.projector_merge;
    s.stem = s.task_head = true;
    s.vocabulary_head = s.vocabulary > 0;
    *census = (sm_census){0};
    sm_graph graph;
    sm_status status = sm_graph_start(&graph, error);
    status = status == SM_OK ? add_prompt(&graph, &s, census, error) : status;
    status = status == SM_OK ? sm_graph_finish(&graph, error) : status;
    sm_graph_free(&graph);
    return status;
}
