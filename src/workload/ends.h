/* What stands before and after the layers of a stack. Each adds at most one block. */
#ifndef SM_WORKLOAD_ENDS_H
#define SM_WORKLOAD_ENDS_H

#include "workload/stack.h"

/* From the input to the residual stream `x`, if workload.stem is set. Looking tokens up takes no
 * operator: it is the first reading of `x` from DRAM. */
void sm_add_stem(sm_stack stack, sm_operand x);

/* The last norm and the heads that the settings ask for. */
void sm_add_heads(sm_stack stack, sm_operand x);

/* From a vision tower's stream to tokens of the prompt. The stack is the language model's. */
void sm_add_projector(sm_stack stack, sm_operand x);

#endif
