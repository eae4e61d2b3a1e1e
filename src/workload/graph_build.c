#include "workload/graph_build.h"

#include <stdio.h>

#include "base/array.h"

enum {
    TENSOR_ALIGNMENT_BYTES = 4096
};

sm_operand sm_graph_tensor(sm_graph *graph, const char *name, sm_tensor_role role, int64_t rows,
                           int64_t cols)
{
    sm_tensor *grown = sm_array_grow(graph->tensors, graph->tensor_count, sizeof *grown);
    if (grown == NULL) {
        graph->failed = true;
        return (sm_operand){.row_step = 1};
    }
    graph->tensors = grown;
    sm_tensor *tensor = &grown[graph->tensor_count];
    *tensor = (sm_tensor){.role = role, .format = sm_bf16_format(), .rows = rows, .cols = cols};
    (void)snprintf(tensor->name, sizeof tensor->name, "%s", name);
    return (sm_operand){.tensor = (int32_t)graph->tensor_count++, .row_step = 1};
}

sm_status sm_graph_start(sm_graph *graph, sm_error *error)
{
    *graph =
        (sm_graph){.tensors = calloc(1, sizeof(sm_tensor))}; /* for lost tensors to stand for */
    return graph->tensors != NULL ? SM_OK : SM_NO_MEMORY(error);
}

sm_operator *sm_graph_operator(sm_graph *graph, const char *name, sm_operator_kind kind,
                               sm_operand in, sm_operand out)
{
    const sm_tensor *result = &graph->tensors[out.tensor];
    sm_operator *grown = sm_array_grow(graph->operators, graph->operator_count, sizeof *grown);
    graph->operators = grown != NULL ? grown : graph->operators;
    graph->failed |= grown == NULL;
    sm_operator *op = grown != NULL ? &grown[graph->operator_count++] : &graph->lost;
    *op = (sm_operator){.kind = kind,
                        .rows = result->rows,
                        .cols = result->cols,
                        .operands = {[SM_IN] = in, [SM_OUT] = out},
                        .format = sm_bf16_format(),
                        .repeat = 1};
    (void)snprintf(op->name, sizeof op->name, "%s", name);
    return op;
}

sm_operator *sm_graph_give(sm_graph *graph, sm_operator *op, sm_slot slot, const char *name,
                           sm_tensor_role role)
{
    const sm_dimensions shape = sm_operand_shape(op, slot);
    op->operands[slot] = sm_graph_tensor(graph, name, role, shape.rows, shape.cols);
    return op;
}

sm_operator *sm_graph_combine(const sm_graph *graph, sm_operator *op, sm_combine combine,
                              sm_operand other)
{
    const sm_tensor *tensor = &graph->tensors[other.tensor];
    op->combine = combine;
    op->operands[SM_OTHER] = other;
    if (tensor->rows == 1 && op->rows > 1) {
        op->other_shape = SM_OTHER_ROW;
    } else if (tensor->cols == 1 && op->cols > 1) {
        op->other_shape = SM_OTHER_COLUMN;
    }
    return op;
}

sm_operator *sm_graph_store_as(sm_graph *graph, sm_operator *op, sm_element_format format)
{
    const sm_slot slot = sm_kind_traits_of(op->kind)->formatted;
    if (sm_has(op, slot) && !graph->failed) {
        const sm_dimensions shape = sm_operand_shape(op, slot);
        format.group_rows =
            sm_min(format.group_rows, op->kind == SM_OP_MATMUL ? op->depth : shape.rows);
        format.group_cols = sm_min(format.group_cols, shape.cols);
        op->format = graph->tensors[op->operands[slot].tensor].format = format;
    }
    return op;
}

sm_operator *sm_graph_matmul(sm_graph *graph, const char *name, sm_operand in, sm_operand out)
{
    return sm_graph_convolution(graph, name, NULL, 1, in, out);
}

sm_operator *sm_graph_convolution(sm_graph *graph, const char *name, const sm_window *window,
                                  int64_t groups, sm_operand in, sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_MATMUL, in, out);
    op->groups = groups > 1 ? groups : 0;
    op->depth = graph->tensors[in.tensor].cols / groups;
    if (window != NULL) {
        op->window = *window;
        op->depth *= sm_window_taps(window);
    }
    return sm_graph_give(graph, op, SM_WEIGHT, "weight", SM_TENSOR_WEIGHT);
}

const sm_dispatch *sm_graph_dispatch(sm_graph *graph, const sm_routing_draw *draw)
{
    sm_dispatch *dispatch = sm_dispatch_draw(draw);
    if (dispatch == NULL) {
        graph->failed = true;
        return NULL;
    }
    dispatch->next = graph->dispatches;
    graph->dispatches = dispatch;
    return dispatch;
}

sm_operator *sm_graph_mix(sm_graph *graph, const char *name, const sm_dispatch *experts,
                          sm_operand in, sm_operand scores, sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_MIX, in, out);
    op->experts = experts;
    op->operands[SM_WEIGHT] = scores;
    return op;
}

sm_operator *sm_graph_pool(sm_graph *graph, const char *name, sm_pooling pooling,
                           const sm_window *window, sm_operand in, sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_POOL, in, out);
    op->pooling = pooling;
    op->window = *window;
    return op;
}

sm_operator *sm_graph_attention(sm_graph *graph, const char *name, const sm_heads *heads,
                                sm_operand queries, sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_ATTENTION, queries, out);
    op->heads = *heads;
    if (sm_cached_keys(heads) > 0) {
        sm_graph_give(graph, op, SM_CACHE, "cache", SM_TENSOR_INPUT);
    }
    if (heads->sinks) {
        sm_graph_give(graph, op, SM_WEIGHT, "sinks", SM_TENSOR_BIAS);
    }
    if (heads->score_bias == SM_SCORE_BIAS_TABLE) {
        sm_graph_give(graph, op, SM_BIAS, "bias", SM_TENSOR_BIAS);
    }
    return op;
}

sm_operator *sm_graph_rows(sm_graph *graph, const char *name, sm_function function, sm_operand in,
                           sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_ROWS, in, out);
    op->function = function;
    return sm_traits_of(function)->gain_rows > 0
               ? sm_graph_give(graph, op, SM_WEIGHT, "gain", SM_TENSOR_GAIN)
               : op;
}

void sm_graph_end_block(sm_graph *graph, const char *name, int64_t repeat)
{
    const size_t begin = graph->block_count > 0 ? graph->blocks[graph->block_count - 1].end : 0;
    if (begin == graph->operator_count) {
        return;
    }
    sm_block *grown = sm_array_grow(graph->blocks, graph->block_count, sizeof *grown);
    if (grown == NULL) {
        graph->failed = true;
        return;
    }
    graph->blocks = grown;
    sm_block *block = &grown[graph->block_count++];
    *block =
        (sm_block){.begin = begin, .end = graph->operator_count, .repeat = repeat, .entries = 1};
    (void)snprintf(block->name, sizeof block->name, "%s", name);
    for (size_t i = begin; i < block->end; i++) {
        graph->operators[i].repeat = repeat;
    }
}

static void mark_second_readings(sm_graph *graph)
{
    size_t *last_blocks = calloc(graph->tensor_count + 1, sizeof *last_blocks); /* from 1 */
    graph->failed |= last_blocks == NULL;
    for (size_t block = 0; block < graph->block_count && !graph->failed; block++) {
        for (size_t i = graph->blocks[block].begin; i < graph->blocks[block].end; i++) {
            for (sm_slot slot = 0; slot < SM_OUT; slot++) {
                sm_operand *operand = &graph->operators[i].operands[slot];
                if (sm_has(&graph->operators[i], slot) &&
                    graph->tensors[operand->tensor].role == SM_TENSOR_INPUT) {
                    operand->read_before = last_blocks[operand->tensor] == block + 1;
                    last_blocks[operand->tensor] = block + 1;
                }
            }
        }
    }
    free(last_blocks);
}

sm_status sm_graph_finish(sm_graph *graph, sm_error *error)
{
    mark_second_readings(graph);
    int64_t address = 0;
    for (size_t i = 0; i < graph->tensor_count; i++) {
        sm_tensor *tensor = &graph->tensors[i];
        tensor->address = address;
        address = sm_add_sat(address, sm_format_bytes(&tensor->format, tensor->rows, tensor->cols));
        address = sm_round_up(sm_min(address, INT64_C(1) << 61), TENSOR_ALIGNMENT_BYTES);
    }
    return graph->failed || graph->notes.failed ? SM_NO_MEMORY(error) : SM_OK;
}
