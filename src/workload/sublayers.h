/* The sublayers of a transformer's layer, without their norms. */
#ifndef SM_WORKLOAD_SUBLAYERS_H
#define SM_WORKLOAD_SUBLAYERS_H

#include "workload/stack.h"

/* Values come from `values_in`, and queries and keys from `in`, which is most often the same. */
void sm_add_self_attention(const sm_stack *stack, sm_operand in, sm_operand values_in,
                           sm_outlet outlet);

/* Attention to an encoder's output, and the keys and values that it reads from the cache. */
void sm_add_cross_attention(const sm_stack *stack, sm_operand in, sm_outlet outlet);
void sm_add_cross_cache(const sm_stack *stack, sm_operand source);

/* One learned query for each sequence attends to all its tokens. Returns a row for each. */
sm_operand sm_add_pooling_attention(const sm_stack *stack, sm_operand in);

/* An FFN, or a mixture of them. `number` is that of sm_numbered(). */
void sm_add_ffn(const sm_stack *stack, int64_t number, sm_operand in, sm_outlet outlet);

#endif
