/* A lone product over experts. Models build theirs with sm_stack_project. */
#ifndef SM_TESTS_SUPPORT_EXPERTS_H
#define SM_TESTS_SUPPORT_EXPERTS_H

#include "workload/graph_build.h"

/* With `gathers`, `in` has a row for each token. */
static inline sm_operator *product_of_experts(sm_graph *graph, const char *name,
                                              const sm_dispatch *experts, bool gathers,
                                              sm_operand in, sm_operand out)
{
    sm_operator *op = sm_graph_operator(graph, name, SM_OP_MATMUL, in, out);
    op->depth = graph->tensors[in.tensor].cols;
    op->experts = experts;
    op->gathers = gathers;
    return sm_graph_give(graph, op, SM_WEIGHT, "weight", SM_TENSOR_WEIGHT);
}

#endif
