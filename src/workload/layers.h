/* The layers of a stack. */
#ifndef SM_WORKLOAD_LAYERS_H
#define SM_WORKLOAD_LAYERS_H

#include "workload/stack.h"

/* Adds a block for each kind of layer, all on the residual stream `x`. Layers of one kind run
 * together, which takes as long as the model's own order. */
void sm_add_layers(sm_stack stack, sm_operand x);

/* Adds the blocks that fill the cache of cross-attention from an encoder's output. */
void sm_add_cross_layers(sm_stack stack, sm_operand source);

#endif
