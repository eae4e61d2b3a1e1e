#include "mapper/uses.h"

#include <stdlib.h>

sm_use *sm_uses_of(const sm_graph *graph)
{
    sm_use *uses = calloc(graph->tensor_count + 1, sizeof *uses);
    for (size_t i = 0; uses != NULL && i < graph->operator_count; i++) {
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            if (sm_has(&graph->operators[i], slot)) {
                sm_use *use = &uses[graph->operators[i].operands[slot].tensor];
                use->first = use->count++ == 0 ? i : use->first;
                use->last = i;
            }
        }
    }
    return uses;
}

bool sm_reads(const sm_operator *op, int32_t tensor)
{
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        if (slot != SM_OUT && sm_has(op, slot) && op->operands[slot].tensor == tensor) {
            return true;
        }
    }
    return false;
}

bool sm_is_whole(const sm_graph *graph, const sm_operator *op, sm_slot slot)
{
    const sm_operand *operand = &op->operands[slot];
    if (operand->row_step != 1 || operand->row != 0 || operand->col != 0) {
        return false;
    }
    const sm_tensor *tensor = &graph->tensors[operand->tensor];
    const sm_dimensions shape = sm_operand_shape(op, slot);
    return shape.rows == tensor->rows && shape.cols == tensor->cols;
}
