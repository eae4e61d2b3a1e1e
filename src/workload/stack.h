/* Building one pass through one stack of layers. Every weight that is added is also counted. */
#ifndef SM_WORKLOAD_STACK_H
#define SM_WORKLOAD_STACK_H

#include "workload/census.h"
#include "workload/graph_build.h"
#include "workload/layer_set.h"

/* How a layer differs from others of its stack. Layers of one kind make one block. */
typedef struct {
    bool windowed, dense, unrotated;
    bool unnormed;       /* it has no norm before its attention */
    uint32_t wide_roles; /* a bit for each sm_matrix_role that keeps BF16 */
} sm_layer_kind;

typedef struct {
    sm_graph *graph;
    const sm_settings *settings; /* resolved */
    sm_stack_count *count;
    const char *name; /* in front of those of its operators; "" for the main stack's prompt */

    /* The pass. */
    bool decodes;
    int64_t queries, keys; /* of each sequence */
    int64_t steps;         /* passes that it stands for */
    int64_t sample;        /* its number among a request's decoding passes, from 1; else 0 */
    const sm_dispatch *dispatch;

    /* What is being added. */
    sm_section section;
    sm_layer_kind kind;
    const char *kind_name;      /* "" for the plain kind */
    int64_t layers, own_layers; /* that run it, and that store its weights */
} sm_stack;

static inline int64_t sm_stack_rows(const sm_stack *stack)
{
    return stack->settings->batch * stack->queries;
}

static inline sm_operand sm_columns_from(sm_operand operand, int64_t col)
{
    operand.col += col;
    return operand;
}

/* Where a sublayer's result goes: out = result + residual, if there is a residual. */
typedef struct {
    sm_operand out, residual;
} sm_outlet;

/* A product with a weight. Sizes that are 0 are those of the tensors. */
typedef struct {
    const char *name;
    sm_matrix_role role;
    sm_operand in, out;
    bool bias;
    sm_function function;
    sm_operand residual; /* added to the result, if there is one */
    int64_t rows, cols, depth, groups;
    sm_window window;
    const sm_dispatch *experts;
    bool gathers;
    bool tied; /* its weights are counted elsewhere */
} sm_projection;

/* The name of one of several like things, or of the only one if the number is 0. */
sm_phrase sm_numbered(const char *name, int64_t number);

/* A tensor with a row for each token of the pass. */
sm_operand sm_stack_scratch(const sm_stack *stack, const char *name, int64_t cols);

sm_element_format sm_stack_format(const sm_stack *stack, sm_matrix_role role);
sm_element_format sm_stack_cache_format(const sm_stack *stack);

sm_operator *sm_stack_project(const sm_stack *stack, sm_projection product);

/* Adds out = function(in), on `cols` columns, or all of out's if that is 0. The first does not
 * count the gains. */
sm_operator *sm_stack_apply(const sm_stack *stack, const char *name, sm_function function,
                            sm_operand in, sm_operand out, int64_t cols);
sm_operator *sm_stack_norm(const sm_stack *stack, const char *name, sm_operand in, sm_operand out,
                           int64_t cols);

/* Adds the residual to an operator's result, if there is one. */
sm_operator *sm_stack_add_residual(const sm_stack *stack, sm_operator *op, sm_operand residual);

/* Count parameters that no product brings: BF16 ones, which may be taken off again, and a table. */
void sm_stack_count_wide(const sm_stack *stack, int64_t parameters);
void sm_stack_count_table(const sm_stack *stack, sm_matrix_role role, int64_t entries,
                          int64_t width);

/* Makes a block of the operators since the last, and gives them their full names. Only a block of
 * `layers` has a name, and so may keep tensors on the chip. */
void sm_stack_end_block(const sm_stack *stack, bool layers);

#endif
