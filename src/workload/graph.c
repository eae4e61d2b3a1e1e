#include "workload/graph.h"

#include <stdlib.h>
#include <string.h>

void sm_graph_free(sm_graph *graph)
{
    free(graph->tensors);
    free(graph->operators);
    free(graph->blocks);
    while (graph->dispatches != NULL) {
        sm_dispatch *next = graph->dispatches->next;
        free(graph->dispatches);
        graph->dispatches = next;
    }
    sm_notes_free(&graph->notes);
    *graph = (sm_graph){0};
}

const sm_kind_traits *sm_kind_traits_of(sm_operator_kind kind)
{
    static const sm_kind_traits traits[SM_OP_KIND_COUNT] = {
        [SM_OP_MATMUL] = {.multiplies = true, .row_wise = true, .formatted = SM_WEIGHT},
        [SM_OP_ATTENTION] = {.multiplies = true, .formatted = SM_CACHE},
        [SM_OP_ROWS] = {.row_wise = true, .formatted = SM_OUT},
        [SM_OP_POOL] = {.formatted = SM_OUT},
        [SM_OP_MIX] = {.formatted = SM_OUT}};
    return &traits[kind];
}

static bool heads_alike(const sm_heads *a, const sm_heads *b)
{
    return a->sequences == b->sequences && a->kv_heads == b->kv_heads && a->group == b->group &&
           a->width == b->width && a->value_width == b->value_width &&
           a->values_in_keys == b->values_in_keys && a->source == b->source &&
           a->mask.queries == b->mask.queries && a->score_cap == b->score_cap &&
           a->score_bias == b->score_bias && a->bias_buckets == b->bias_buckets &&
           a->sinks == b->sinks;
}

bool sm_operator_alike(const sm_operator *a, const sm_operator *b)
{
    /* To rotary embeddings the keys only give the positions, which cost the same whatever they are.
     */
    const bool masks_alike = a->kind != SM_OP_ATTENTION ||
                             memcmp(&a->heads.mask, &b->heads.mask, sizeof a->heads.mask) == 0;
    return a->kind == b->kind && masks_alike && a->rows == b->rows && a->cols == b->cols &&
           a->depth == b->depth && a->function == b->function && a->combine == b->combine &&
           a->other_shape == b->other_shape &&
           memcmp(&a->format, &b->format, sizeof a->format) == 0 && a->groups == b->groups &&
           memcmp(&a->window, &b->window, sizeof a->window) == 0 && a->pooling == b->pooling &&
           a->experts == b->experts && a->gathers == b->gathers &&
           a->segment_cols == b->segment_cols && a->source_cols == b->source_cols &&
           a->top_k == b->top_k && heads_alike(&a->heads, &b->heads) &&
           a->rotary_cols == b->rotary_cols && a->rotary_width == b->rotary_width &&
           a->query_cols == b->query_cols;
}

static sm_dimensions attention_operand_shape(const sm_operator *op, sm_slot slot)
{
    const sm_heads *heads = &op->heads;
    const int64_t query_heads = heads->kv_heads * heads->group;
    const int64_t key_cols = heads->kv_heads * heads->width;
    const int64_t value_cols = heads->values_in_keys ? 0 : heads->kv_heads * sm_value_width(heads);
    const int64_t cached_rows = heads->sequences * sm_cached_keys(heads);
    const int64_t fresh_rows = heads->sequences * heads->mask.keys - cached_rows;
    const sm_dimensions shapes[SM_SLOT_COUNT] = {[SM_IN] = {op->rows, query_heads * heads->width},
                                                 [SM_WEIGHT] = {1, query_heads},
                                                 [SM_BIAS] = {query_heads, heads->bias_buckets},
                                                 [SM_KEY] = {fresh_rows, key_cols},
                                                 [SM_VALUE] = {fresh_rows, value_cols},
                                                 [SM_CACHE] = {cached_rows, key_cols + value_cols},
                                                 [SM_OUT] = {op->rows, op->cols}};
    return shapes[slot];
}

static sm_dimensions input_shape(const sm_operator *op)
{
    sm_dimensions shape = {op->rows,
                           op->kind == SM_OP_MATMUL ? op->depth * sm_groups(op) : op->cols};
    if (sm_has_window(op)) {
        shape.rows = sm_window_in_rows(&op->window);
        shape.cols /= op->kind == SM_OP_MATMUL ? sm_window_taps(&op->window) : 1;
    } else if (op->experts != NULL && op->gathers) {
        shape.rows = op->experts->tokens;
    } else if (op->experts != NULL && op->kind == SM_OP_MIX) {
        shape.rows *= op->experts->per_token;
    } else if (op->source_cols > 0) {
        shape.cols = op->source_cols;
    }
    return shape;
}

sm_dimensions sm_operand_shape(const sm_operator *op, sm_slot slot)
{
    if (op->kind == SM_OP_ATTENTION) {
        return attention_operand_shape(op, slot);
    }
    const int64_t experts = op->experts != NULL ? op->experts->experts : 1;
    switch (slot) {
    case SM_IN:
        return input_shape(op);
    case SM_WEIGHT:
        if (op->kind == SM_OP_MIX) {
            return (sm_dimensions){op->rows, experts};
        }
        return (sm_dimensions){op->kind == SM_OP_MATMUL ? experts * op->depth
                                                        : sm_traits_of(op->function)->gain_rows,
                               op->cols};
    case SM_BIAS:
        return (sm_dimensions){experts, op->cols};
    case SM_OTHER:
        return (sm_dimensions){op->other_shape == SM_OTHER_ROW ? 1 : op->rows,
                               op->other_shape == SM_OTHER_COLUMN ? 1 : op->cols};
    default:
        return (sm_dimensions){op->rows, op->cols};
    }
}

int64_t sm_operator_ops(const sm_operator *op)
{
    int64_t macs = sm_mul_sat(sm_mul_sat(op->rows, op->cols), op->depth);
    if (op->kind == SM_OP_ATTENTION) {
        const sm_heads *heads = &op->heads;
        const sm_mask *mask = &heads->mask;
        const int64_t pairs =
            sm_mask_pairs(mask, (sm_range){0, mask->queries}, (sm_range){0, mask->keys});
        macs = sm_mul_sat(sm_mul_sat(pairs, heads->sequences),
                          heads->kv_heads * heads->group * (heads->width + sm_value_width(heads)));
    }
    return sm_mul_sat(macs, 2 * op->repeat);
}

/* The positions that some tap reads. A stride may step over others. */
static int64_t positions_read(const sm_slide *slide)
{
    const int64_t end =
        (slide->out - 1) * slide->stride + (slide->taps - 1) * slide->dilation + 1 - slide->padding;
    return sm_max(0, sm_min(sm_min(slide->in, end), slide->out * slide->taps));
}

/* The bytes of an operand that one run needs. */
static int64_t needed_bytes(const sm_operator *op, sm_slot slot, const sm_element_format *format)
{
    sm_dimensions shape = sm_operand_shape(op, slot);
    int64_t copies = 1;
    if (slot == SM_OUT) {
        shape.cols -= op->query_cols;
    } else if (slot == SM_IN && sm_has_window(op)) {
        shape.rows = op->window.images * positions_read(&op->window.down) *
                     positions_read(&op->window.across);
    } else if (op->kind == SM_OP_MATMUL && op->experts != NULL &&
               (slot == SM_WEIGHT || slot == SM_BIAS)) {
        shape.rows /= op->experts->experts;
        copies = op->experts->used_experts;
    }
    return sm_mul_sat(copies, sm_format_bytes(format, shape.rows, shape.cols));
}

/* Whether an operator only changes what another has written. */
static bool rewrites(const sm_operator *op)
{
    const int32_t out = op->operands[SM_OUT].tensor;
    return op->operands[SM_IN].tensor == out ||
           (sm_has(op, SM_OTHER) && op->operands[SM_OTHER].tensor == out);
}

sm_traffic_bytes sm_operator_least_traffic(const sm_graph *graph, const sm_operator *op)
{
    sm_traffic_bytes traffic = {0};
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_tensor *tensor = &graph->tensors[op->operands[slot].tensor];
        const bool avoidable =
            slot == SM_OUT ? rewrites(op)
                           : tensor->role == SM_TENSOR_OUTPUT || op->operands[slot].read_before;
        if (sm_has(op, slot) && !sm_role_may_stay(tensor->role) && !avoidable) {
            int64_t *bytes = slot == SM_OUT ? &traffic.written_bytes : &traffic.read_bytes;
            *bytes =
                sm_add_sat(*bytes, sm_mul_sat(needed_bytes(op, slot, &tensor->format), op->repeat));
        }
    }
    return traffic;
}
