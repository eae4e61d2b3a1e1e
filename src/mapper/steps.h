/* The steps that the members of an allocated arrangement take. */
#ifndef SM_MAPPER_STEPS_H
#define SM_MAPPER_STEPS_H

#include "mapper/allocation.h"

/* Steps that share their knobs: `count` like `usual`, and one like `odd` if it has rows. */
typedef struct {
    sm_step usual, odd;
    int64_t count;
} sm_series;

int64_t sm_member_slices(const sm_arrangement *arrangement, const sm_member *member);

/* The units of one slice. Meaningless if the member runs whole. */
sm_range sm_member_units(const sm_arrangement *arrangement, const sm_member *member, int64_t slice);

/* The start of the TCDM that resident tensors take while it runs. */
int64_t sm_member_resident_bytes(const sm_arrangement *arrangement, const sm_member *member);

/* The step of one slice, with its knobs still unset. */
void sm_member_step(const sm_arrangement *arrangement, const sm_member *member, int64_t slice,
                    sm_step *step);

/* Whether the last slice is shorter than the others. It is then a series of its own. */
bool sm_member_has_rest(const sm_arrangement *arrangement, const sm_member *member);

/* The series of the full slices, or that of the short one. */
void sm_member_series(const sm_arrangement *arrangement, const sm_member *member, bool rest,
                      sm_series *series);

/* How often a member runs, each time through all its slices. */
static inline int64_t sm_member_repeat(const sm_arrangement *arrangement, const sm_member *member)
{
    const bool once = member->kind == SM_MEMBER_LOAD || member->kind == SM_MEMBER_STORE;
    return once ? arrangement->stretch->block->entries : arrangement->stretch->block->repeat;
}

#endif
