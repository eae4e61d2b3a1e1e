/* Allocation: given which tensors of a stretch stay and how its cuts are sliced, where each lies in
 * the TCDMs, and what has to run. */
#ifndef SM_MAPPER_ALLOCATION_H
#define SM_MAPPER_ALLOCATION_H

#include "dataflow/step.h"
#include "mapper/liveness.h"

typedef enum {
    SM_MEMBER_LOAD, /* of a stream, before the block's first run */
    SM_MEMBER_OPERATOR,
    SM_MEMBER_CACHE, /* the store of new keys and values, in every run */
    SM_MEMBER_STORE  /* of a stream, after the last run */
} sm_member_kind;

/* An operator, or a move of a resident tensor. */
typedef struct {
    sm_member_kind kind;
    size_t op;    /* the operator, or the one beside which the move runs */
    int32_t kept; /* what it moves */
    int32_t cut;  /* the one in whose slices it runs, or SM_NO_CUT if it runs whole */
} sm_member;

/* One way to run a stretch, short of the operators' own choices. */
typedef struct {
    const sm_stretch *stretch;

    /* What is chosen. */
    const sm_machine *machine;
    bool *resident;              /* for each family */
    int64_t slice[SM_CUT_KINDS]; /* units in a slice, where all that the makers hand on stays */
    bool accumulate;             /* a projection takes the slices of a resident context */
    bool turned;                 /* tensors are stored column by column wherever they may be */

    /* What sm_allocate() makes of it. */
    sm_member *members; /* in their order */
    size_t member_count;
    struct sm_room {
        int64_t offset_bytes, bytes; /* in every TCDM; no bytes if it is in DRAM */
        size_t last;                 /* the operator after which it is free */
        int32_t next;                /* among the living, by offset */
    } * rooms;                       /* for each kept tensor */
    struct sm_load {
        int64_t resident_bytes; /* up to the end of the last tensor that lives */
        int32_t cut;            /* as in sm_member */
    } * loads;                  /* for each operator */
} sm_arrangement;

/* Starts with everything whole and in DRAM. False if memory ran out. Free it whatever happens. */
bool sm_arrangement_init(sm_arrangement *arrangement, const sm_stretch *stretch,
                         const sm_machine *machine);
void sm_arrangement_free(sm_arrangement *arrangement);

/* Copies what is chosen, between arrangements of one stretch. */
void sm_arrangement_assign(sm_arrangement *to, const sm_arrangement *from);

/* Gives each resident tensor the lowest offset that is free for all its life. That may lie past the
 * end of the TCDM. */
void sm_allocate(sm_arrangement *arrangement);

/* Once allocated: whether a kept tensor is made and used up slice by slice. */
static inline bool sm_is_sliced(const sm_arrangement *arrangement, int32_t kept)
{
    const sm_stretch *stretch = arrangement->stretch;
    return stretch->kept[kept].cut != SM_NO_CUT &&
           arrangement->loads[stretch->kept[kept].last - stretch->begin].cut != SM_NO_CUT;
}

/* Whether all that a cut's makers hand on stays, so that it can be sliced. */
bool sm_cut_stays(const sm_arrangement *arrangement, const sm_cut *cut);

/* The units in each slice of a cut but perhaps the last. */
static inline int64_t sm_slice_units(const sm_arrangement *arrangement, int32_t cut)
{
    const sm_cut *whole = &arrangement->stretch->cuts[cut];
    return sm_min(arrangement->slice[whole->kind], whole->units);
}

#endif
