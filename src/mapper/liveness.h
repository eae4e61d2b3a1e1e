/* Liveness: which tensors of a block could stay in the TCDMs, and between which operators. */
#ifndef SM_MAPPER_LIVENESS_H
#define SM_MAPPER_LIVENESS_H

#include "mapper/slicing.h"

enum {
    SM_NOT_KEPT = -1,
    SM_NO_CUT = -1
};

/* A tensor that could stay. */
typedef struct {
    int32_t tensor;
    int32_t family;     /* tensors of one name stay or go together */
    size_t first, last; /* the operators between which it lives */
    int32_t cut;        /* the one in whose slices it may be made and used up, or SM_NO_CUT */
    bool loaded;        /* a stream that the block needs from DRAM before its first run */
    bool stored;        /* a stream that it must leave there after its last */
    int64_t cache_cols; /* the last so many columns of an output must reach DRAM in every run */
} sm_kept;

typedef struct {
    int32_t kept[SM_SLOT_COUNT]; /* each operand's place among the kept, or SM_NOT_KEPT */
    bool turnable[SM_SLOT_COUNT];
    int32_t cut; /* or SM_NO_CUT */
} sm_operator_facts;

/* Operators that are planned together: a block with a name, or one operator of a block without. */
typedef struct {
    const sm_graph *graph;
    const sm_block *block;
    size_t begin, end;
    size_t tied_until; /* the last operator that uses one of its tensors that may be turned */
    sm_operator_facts *facts; /* from `begin` on */
    sm_cut *cuts;
    sm_kept *kept; /* streams first, and then by their first use */
    const char **families;
    int32_t cut_count, kept_count, family_count;
} sm_stretch;

/* Cuts a graph into stretches. Free them whatever happens. */
sm_status sm_stretches_of(const sm_graph *graph, sm_stretch **stretches, size_t *count,
                          sm_error *error);
void sm_stretches_free(sm_stretch *stretches, size_t count);

static inline const sm_operator_facts *sm_facts_of(const sm_stretch *stretch, size_t op)
{
    return &stretch->facts[op - stretch->begin];
}

static inline const sm_tensor *sm_kept_tensor(const sm_stretch *stretch, int32_t kept)
{
    return &stretch->graph->tensors[stretch->kept[kept].tensor];
}

#endif
