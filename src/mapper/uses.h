/* Which operators use each tensor of a graph. */
#ifndef SM_MAPPER_USES_H
#define SM_MAPPER_USES_H

#include "workload/graph.h"

typedef struct {
    size_t first, last; /* operators */
    size_t count;       /* of operands; 0 if no operator uses it */
} sm_use;

/* One for each tensor, for the caller to free. NULL if memory ran out. */
sm_use *sm_uses_of(const sm_graph *graph);

/* Whether only the operators from `begin` up to `end` use it. */
static inline bool sm_used_within(const sm_use *use, size_t begin, size_t end)
{
    return use->first >= begin && use->last < end;
}

static inline bool sm_writes(const sm_operator *op, int32_t tensor)
{
    return op->operands[SM_OUT].tensor == tensor;
}

bool sm_reads(const sm_operator *op, int32_t tensor);

/* Whether the operator has such an operand, and it is all of its tensor. */
bool sm_is_whole(const sm_graph *graph, const sm_operator *op, sm_slot slot);

#endif
