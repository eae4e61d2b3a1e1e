#include "workload/graph.h"

#include <stdlib.h>

void sm_graph_free(sm_graph *graph)
{
    free(graph->tensors);
    free(graph->operators);
    free(graph->blocks);
    sm_notes_free(&graph->notes);
    *graph = (sm_graph){0};
}

int64_t sm_operator_ops(const sm_operator *op)
{
    int64_t macs = sm_mul_sat(sm_mul_sat(op->rows, op->cols), op->depth);
    if (op->kind == SM_OP_ATTENTION) {
        const sm_mask *mask = &op->heads.mask;
        const int64_t pairs =
            sm_mask_pairs(mask, (sm_range){0, mask->queries}, (sm_range){0, mask->keys});
        macs = sm_mul_sat(pairs, 2 * op->heads.sequences * op->cols);
    }
    return sm_mul_sat(macs, 2 * op->repeat);
}

sm_traffic_bytes sm_operator_least_traffic(const sm_graph *graph, const sm_operator *op)
{
    /* A decoder's queries share a tensor with its keys, but are no part of the cache. */
    const int64_t query_cols = op->heads.kv_heads * op->heads.group * op->heads.width;
    sm_traffic_bytes traffic = {0};
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_tensor *tensor = &graph->tensors[op->operands[slot].tensor];
        const bool read_back = tensor->role == SM_TENSOR_OUTPUT && slot != SM_OUT;
        if (sm_has(op, slot) && !sm_role_may_stay(tensor->role) && !read_back) {
            int64_t *bytes = slot == SM_OUT ? &traffic.written_bytes : &traffic.read_bytes;
            const int64_t cols = tensor->cols - (slot == SM_OUT ? query_cols : 0);
            *bytes =
                sm_add_sat(*bytes, sm_mul_sat(sm_format_bytes(&tensor->format, tensor->rows, cols),
                                              op->repeat));
        }
    }
    return traffic;
}
