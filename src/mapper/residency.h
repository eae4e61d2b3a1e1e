/* Which of a layer's tensors stay in the TCDMs between operators, and where.
 *
 * Tensors of one name form one family, and stay or go together.
 * An FFN's hidden tensor is often too large to stay, so the FFN may run in slices of its hidden
 * width, each of which is made and used up before the next. */
#ifndef SM_MAPPER_RESIDENCY_H
#define SM_MAPPER_RESIDENCY_H

#include "mapper/search.h"

enum {
    SM_MAX_KEPT = 48, /* tensors in a layer that could stay */
    SM_MAX_FAMILIES = 12
};

typedef struct {
    const sm_graph *graph;
    const sm_machine *machine;
    struct {
        int32_t tensor, family;
        size_t first, last; /* the operators between which it lives */
        bool hidden;
        int64_t offset, bytes; /* in every TCDM; no bytes if it is in DRAM */
    } kept[SM_MAX_KEPT];
    int32_t kept_count, family_count;
    char families[SM_MAX_FAMILIES][sizeof(((sm_tensor *)0)->name)];
    int64_t hidden_cols;
    uint32_t hidden_family; /* as a bit */

    uint32_t resident; /* a bit for each family */
    int64_t slice;     /* hidden columns in a slice */
} sm_residency;

/* Starts with everything in DRAM. */
void sm_residency_init(sm_residency *residency, const sm_graph *graph, const sm_machine *machine);

/* Keeps the given families. The FFN is sliced only if its hidden tensor is among them. */
void sm_residency_set(sm_residency *residency, uint32_t resident, int64_t slice);

/* The families in "x+norm" or "none". */
sm_status sm_residency_parse(const sm_residency *residency, const char *text, uint32_t *resident,
                             sm_error *error);

/* The choice, as a pin would give it. */
void sm_residency_format(const sm_residency *residency, char *text, size_t size);

/* The number of steps that an operator of the graph takes. */
int64_t sm_residency_slices(const sm_residency *residency, size_t op);

/* One of those steps, with its knobs still unset. */
void sm_residency_step(const sm_residency *residency, size_t op, int64_t slice, sm_step *step);

/* All of them, for the search. */
void sm_residency_steps(const sm_residency *residency, size_t op, sm_run_of_steps *steps);

/* If the residual stream is resident, makes the step that brings it in before the first layer, or
 * the one that takes it out after the last, and returns true. */
bool sm_residency_stream_step(const sm_residency *residency, bool in, sm_step *step);

#endif
