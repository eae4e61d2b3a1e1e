/* What the pins and the mapping leave open about a stretch's residency, and what is worth trying.
 */
#ifndef SM_MAPPER_FREEDOM_H
#define SM_MAPPER_FREEDOM_H

#include "mapper/allocation.h"
#include "mapper/pins.h"

typedef struct {
    bool any_families;               /* otherwise those of the arrangement stay, and no others */
    sm_options slices[SM_CUT_KINDS]; /* unless pinned: no slices, the likeliest, and then others */
    bool must_slice[SM_CUT_KINDS];   /* a pin says so, and so some cut of the kind must stay */
    sm_options accumulate;
} sm_freedom;

/* Sets a new arrangement to the first that the pins allow. Refuses pins that contradict the stretch
 * or each other. */
sm_status sm_freedom_of(const sm_pins *pins, sm_arrangement *arrangement, sm_freedom *freedom,
                        sm_error *error);

/* Whether a cut of that kind with more than so many units stays. */
bool sm_some_cut_stays(const sm_arrangement *arrangement, sm_cut_kind kind, int64_t units);

/* Keeps, or lets go, all that a cut's makers hand on. */
void sm_set_cut_resident(sm_arrangement *arrangement, const sm_cut *cut, bool resident);

/* The units of the largest cut of a kind; 0 if there is none. */
int64_t sm_most_units(const sm_stretch *stretch, sm_cut_kind kind);

#endif
