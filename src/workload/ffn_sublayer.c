/* FFNs, and mixtures of them. */
#include <stdio.h>

#include "workload/sublayers.h"

typedef struct {
    const char *name, *hidden_name;
    int64_t number, width;
    sm_matrix_role gate; /* the roles of the other two follow it */
    const sm_dispatch *experts;
} ffn;

static sm_phrase part_name(const ffn *f, const char *part)
{
    char name[32];
    (void)snprintf(name, sizeof name, "%s_%s", f->name, part);
    return sm_numbered(name, f->number);
}

static void add_ffn(const sm_stack *stack, const ffn *f, sm_operand in, sm_outlet outlet)
{
    const sm_settings *s = stack->settings;
    sm_graph *graph = stack->graph;
    const sm_operand hidden = sm_graph_tensor(graph, f->hidden_name, SM_TENSOR_SCRATCH,
                                              graph->tensors[outlet.out.tensor].rows, f->width);
    const sm_phrase gate_name = part_name(f, "gate");
    const sm_phrase up_name = part_name(f, "up");
    const sm_projection up = {up_name.text,
                              f->gate + 1,
                              in,
                              hidden,
                              s->ffn_bias,
                              .experts = f->experts,
                              .gathers = f->experts != NULL};
    sm_projection activated = up;
    activated.function = sm_activation_function((sm_activation)s->activation);
    if (s->gated_ffn) {
        activated.name = gate_name.text;
        activated.role = f->gate;
    }
    sm_stack_project(stack, activated);
    if (s->gated_ffn) {
        sm_graph_combine(graph, sm_stack_project(stack, up), SM_COMBINE_MULTIPLY, hidden);
    }
    sm_stack_project(stack, (sm_projection){part_name(f, "down").text, f->gate + 2, hidden,
                                            outlet.out, s->ffn_bias, .residual = outlet.residual,
                                            .experts = f->experts});
}

/* out += the FFN that every token takes */
static void add_shared_expert(const sm_stack *stack, int64_t number, sm_operand in, sm_operand out)
{
    const sm_settings *s = stack->settings;
    const ffn shared = {
        "shared", "shared_hidden", number, s->shared_expert_width, SM_MATRIX_SHARED_GATE, NULL};
    if (!s->shared_expert_gate) {
        add_ffn(stack, &shared, in, (sm_outlet){out, out});
        return;
    }
    const sm_operand result =
        sm_stack_scratch(stack, "shared", stack->graph->tensors[out.tensor].cols);
    const sm_operand weight = sm_stack_scratch(stack, "shared_weight", 1);
    add_ffn(stack, &shared, in, (sm_outlet){.out = result});
    sm_stack_project(stack, (sm_projection){part_name(&shared, "score").text, SM_MATRIX_WIDE, in,
                                            weight, .function = SM_FUNCTION_SIGMOID});
    sm_graph_combine(stack->graph,
                     sm_stack_apply(stack, part_name(&shared, "weigh").text, SM_FUNCTION_NONE,
                                    result, result, 0),
                     SM_COMBINE_MULTIPLY, weight);
    sm_stack_add_residual(
        stack,
        sm_stack_apply(stack, part_name(&shared, "sum").text, SM_FUNCTION_NONE, result, out, 0),
        out);
}

static void add_mixture(const sm_stack *stack, int64_t number, sm_operand in, sm_outlet outlet)
{
    const sm_settings *s = stack->settings;
    sm_graph *graph = stack->graph;
    const sm_operand scores = sm_stack_scratch(stack, "scores", s->experts);
    sm_stack_project(stack, (sm_projection){sm_numbered("router", number).text, SM_MATRIX_WIDE, in,
                                            scores, .bias = s->ffn_bias});
    sm_stack_apply(stack, sm_numbered("routing", number).text,
                   s->expert_router == SM_SCORING_SIGMOID ? SM_FUNCTION_SIGMOID
                                                          : SM_FUNCTION_SOFTMAX,
                   scores, scores, 0)
        ->top_k = s->experts_per_token;
    const sm_operand results = sm_graph_tensor(graph, "expert_out", SM_TENSOR_SCRATCH,
                                               sm_stack_rows(stack) * s->experts_per_token,
                                               graph->tensors[outlet.out.tensor].cols);
    const ffn experts = {"expert",
                         "expert_hidden",
                         number,
                         s->expert_width > 0 ? s->expert_width : s->ffn_width,
                         SM_MATRIX_EXPERT_GATE,
                         stack->dispatch};
    add_ffn(stack, &experts, in, (sm_outlet){.out = results});
    sm_stack_add_residual(stack,
                          sm_graph_mix(graph, sm_numbered("mix", number).text, stack->dispatch,
                                       results, scores, outlet.out),
                          outlet.residual);
    if (s->shared_expert_width > 0) {
        add_shared_expert(stack, number, in, outlet.out);
    }
}

void sm_add_ffn(const sm_stack *stack, int64_t number, sm_operand in, sm_outlet outlet)
{
    if (stack->dispatch != NULL && !stack->kind.dense) {
        add_mixture(stack, number, in, outlet);
    } else {
        const bool pools = stack->section == SM_SECTION_TASK;
        const ffn plain = {pools ? "pool" : "ffn",     "hidden",       number,
                           stack->settings->ffn_width, SM_MATRIX_GATE, NULL};
        add_ffn(stack, &plain, in, outlet);
    }
}
