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

/* The same in groups side by side, which share out the columns of `in` and `out` evenly, and under
 * a window unless that is NULL. */
sm_operator *sm_graph_convolution(sm_graph *graph, const char *name, const sm_window *window,
                                  int64_t groups, sm_operand in, sm_operand out);

/* Draws a dispatch that the graph owns. NULL if memory ran out. */
const sm_dispatch *sm_graph_dispatch(sm_graph *graph, const sm_routing_draw *draw);

/* Adds each token's sum of its experts' rows. `scores` has a column for each expert. */
sm_operator *sm_graph_mix(sm_graph *graph, const char *name, const sm_dispatch *experts,
                          sm_operand in, sm_operand scores, sm_operand out);

sm_operator *sm_graph_pool(sm_graph *graph, const char *name, sm_pooling pooling,
                           const sm_window *window, sm_operand in, sm_operand out);

/* Adds attention, with new tensors for its cache, sinks and biases where `heads` asks for them. The
 * caller sets SM_KEY and SM_VALUE. */
sm_operator *sm_graph_attention(sm_graph *graph, const char *name, const sm_heads *heads,
                                sm_operand queries, sm_operand out);

/* Adds out = function(in), with a new tensor for the gains if the function has them. */
sm_operator *sm_graph_rows(sm_graph *graph, const char *name, sm_function function, sm_operand in,
                           sm_operand out);

/* Adds an operator whose result has the shape of `out`. */
sm_operator *sm_graph_operator(sm_graph *graph, const char *name, sm_operator_kind kind,
                               sm_operand in, sm_operand out);

/* Gives the operator a new tensor as an operand, of the size that its fields call for by now. */
sm_operator *sm_graph_give(sm_graph *graph, sm_operator *op, sm_slot slot, const char *name,
                           sm_tensor_role role);

/* Combines the operator's result with `other`, which may be one row or one column for all. */
sm_operator *sm_graph_combine(const sm_graph *graph, sm_operator *op, sm_combine combine,
                              sm_operand other);

/* Stores the `formatted` operand of the operator's kind in a format. Groups that are larger than
 * the operand, or than one expert's part of it, are cut to that size. */
sm_operator *sm_graph_store_as(sm_graph *graph, sm_operator *op, sm_element_format format);

/* Makes a block of the operators since the last block, if there are any. */
void sm_graph_end_block(sm_graph *graph, const char *name, int64_t repeat);

/* Once every operator is in a block: gives the tensors their addresses. */
sm_status sm_graph_finish(sm_graph *graph, sm_error *error);

/* Adds the operators of a list, each as a block of its own. */
void sm_graph_listed(sm_graph *graph, const sm_listed_operator *operators, size_t count);

#endif
