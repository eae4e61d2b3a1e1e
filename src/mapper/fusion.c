#include "mapper/fusion.h"

#include <stdlib.h>

#include "mapper/uses.h"

static bool is_pointwise(const sm_operator *op)
{
    return op->kind == SM_OP_ROWS &&
           (op->function == SM_FUNCTION_NONE || sm_traits_of(op->function)->activation) &&
           op->rotary_cols == 0 && op->source_cols == 0 && op->top_k == 0 &&
           op->other_shape != SM_OTHER_COLUMN && !sm_format_is_narrow(&op->format);
}

/* Turns a sum or a gate round, if need be, so that `tensor` is what it starts from. */
static sm_operator starting_from(sm_operator op, int32_t tensor)
{
    const sm_operand other = op.operands[SM_OTHER];
    if (sm_has(&op, SM_OTHER) && other.tensor == tensor && op.other_shape == SM_OTHER_WHOLE &&
        op.function == SM_FUNCTION_NONE) {
        op.operands[SM_OTHER] = op.operands[SM_IN];
        op.operands[SM_IN] = other;
    }
    return op;
}

/* `next` stood at `index` in the graph as it was. */
static bool hands_over(const sm_graph *graph, const sm_use *uses, const sm_operator *product,
                       const sm_operator *next, size_t index)
{
    const int32_t tensor = product->operands[SM_OUT].tensor;
    const bool dies =
        graph->tensors[tensor].role == SM_TENSOR_SCRATCH && uses[tensor].last == index;
    return next->operands[SM_IN].tensor == tensor && sm_is_whole(graph, product, SM_OUT) &&
           sm_is_whole(graph, next, SM_IN) && (dies || sm_writes(next, tensor)) &&
           !(sm_has(next, SM_OTHER) && next->operands[SM_OTHER].tensor == tensor) &&
           !sm_reads(product, next->operands[SM_OUT].tensor);
}

static bool is_bias(const sm_graph *graph, const sm_operator *product, const sm_operator *next)
{
    return next->combine == SM_COMBINE_ADD && next->other_shape == SM_OTHER_ROW &&
           graph->tensors[next->operands[SM_OTHER].tensor].role == SM_TENSOR_BIAS &&
           next->function == SM_FUNCTION_NONE && product->function == SM_FUNCTION_NONE &&
           !sm_has(product, SM_BIAS) && product->rotary_cols == 0 && product->experts == NULL;
}

static bool fold(const sm_graph *graph, const sm_use *uses, sm_operator *product, size_t index)
{
    const sm_operator next =
        starting_from(graph->operators[index], product->operands[SM_OUT].tensor);
    if (product->kind != SM_OP_MATMUL || product->combine != SM_COMBINE_NONE ||
        !is_pointwise(&next) || !hands_over(graph, uses, product, &next, index) ||
        (product->function != SM_FUNCTION_NONE && next.function != SM_FUNCTION_NONE)) {
        return false;
    }
    if (is_bias(graph, product, &next)) {
        product->operands[SM_BIAS] = next.operands[SM_OTHER];
    } else {
        product->function = next.function != SM_FUNCTION_NONE ? next.function : product->function;
        product->combine = next.combine;
        product->other_shape = next.other_shape;
        product->operands[SM_OTHER] = next.operands[SM_OTHER];
    }
    product->operands[SM_OUT] = next.operands[SM_OUT];
    product->query_cols = sm_max(product->query_cols, next.query_cols);
    return true;
}

sm_status sm_fuse(sm_graph *graph, sm_error *error)
{
    sm_use *uses = sm_uses_of(graph);
    if (uses == NULL) {
        return SM_NO_MEMORY(error);
    }
    size_t count = 0;
    for (size_t i = 0; i < graph->block_count; i++) {
        sm_block *block = &graph->blocks[i];
        const size_t begin = count;
        for (size_t op = block->begin; op < block->end; op++) {
            if (count == begin || !fold(graph, uses, &graph->operators[count - 1], op)) {
                graph->operators[count++] = graph->operators[op];
            }
        }
        block->begin = begin;
        block->end = count;
    }
    graph->operator_count = count;
    free(uses);
    return SM_OK;
}
