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
                        .repeat = 1};
    (void)snprintf(op->name, sizeof op->name, "%s", name);
    return op;
}

sm_operator *sm_graph_matmul(sm_graph *graph, const char *name, sm_operand in, sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_MATMUL, in, out);
    op->depth = graph->tensors[in.tensor].cols;
    op->operands[SM_WEIGHT] =
        sm_graph_tensor(graph, "weight", SM_TENSOR_WEIGHT, op->depth, op->cols);
    return op;
}

sm_operator *sm_graph_rows(sm_graph *graph, const char *name, sm_function function, sm_operand in,
                           sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_ROWS, in, out);
    op->function = function;
    const int32_t gain_rows = sm_traits_of(function)->gain_rows;
    if (gain_rows > 0) {
        op->operands[SM_WEIGHT] =
            sm_graph_tensor(graph, "gain", SM_TENSOR_GAIN, gain_rows, op->cols);
    }
    return op;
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
    *block = (sm_block){.begin = begin, .end = graph->operator_count, .repeat = repeat};
    (void)snprintf(block->name, sizeof block->name, "%s", name);
    for (size_t i = begin; i < block->end; i++) {
        graph->operators[i].repeat = repeat;
    }
}

sm_status sm_graph_finish(sm_graph *graph, sm_error *error)
{
    int64_t address = 0;
    for (size_t i = 0; i < graph->tensor_count; i++) {
        sm_tensor *tensor = &graph->tensors[i];
        tensor->address = address;
        address = sm_add_sat(address, sm_format_bytes(&tensor->format, tensor->rows, tensor->cols));
        address = sm_round_up(sm_min(address, INT64_C(1) << 61), TENSOR_ALIGNMENT_BYTES);
    }
    return graph->failed || graph->notes.failed ? SM_NO_MEMORY(error) : SM_OK;
}
