/* The search over a whole layer: which tensors stay on the chip, and how the FFN is sliced. */
#ifndef SM_MAPPER_MAPPER_H
#define SM_MAPPER_MAPPER_H

#include "mapper/residency.h"

enum {
    SM_MAX_SLICES = 64
};

/* Sets the residency whose operators, each mapped at its best in the room that is left, take least
 * time. It keeps what is pinned, and under the paper's mapping nothing else stays. */
sm_status sm_mapper_choose(sm_residency *residency, const sm_pins *pins, sm_error *error);

#endif
