/* Building a graph. Adding never fails: a lack of memory is remembered and reported at the end. A
 * pointer to an operator holds until the next is added. */
#ifndef SM_WORKLOAD_GRAPH_BUILD_H
#define SM_WORKLOAD_GRAPH_BUILD_H

#include "workload/graph.h"

/* Makes an empty graph. Free it whatever happens. */
sm_status sm_graph_start(sm_graph *graph, sm_error *error);

/* Returns the whole of a new BF16 tensor. */
sm_operand sm_graph_tensor(sm_graph *graph, const char *name, sm_tensor_role role, int64_t rows,
                           int64_t cols);

/* Adds out = in x weight, with a new tensor for the weight. */
sm_operator *sm_graph_matmul(sm_graph *graph, const char *name, sm_operand in, sm_operand out);

/* Adds out = function(in), with a new tensor for the gains if the function has them. */
sm_operator *sm_graph_rows(sm_graph *graph, const char *name, sm_function function, sm_operand in,
                           sm_operand out);

/* Adds an operator whose result has the shape of `out`. */
sm_operator *sm_graph_operator(sm_graph *graph, const char *name, sm_operator_kind kind,
                               sm_operand in, sm_operand out);

/* Makes a block of the operators since the last block, if there are any. */
void sm_graph_end_block(sm_graph *graph, const char *name, int64_t repeat);

/* Once every operator is in a block: gives the tensors their addresses. */
sm_status sm_graph_finish(sm_graph *graph, sm_error *error);

/* Adds the operators of a list, each as a block of its own. */
void sm_graph_listed(sm_graph *graph, const sm_listed_operator *operators, size_t count);

/* Adds one layer of a transformer, and what follows the last layer. */
sm_status sm_graph_transformer(sm_graph *graph, const sm_settings *settings, sm_error *error);

#endif
