/* The search over one operator's knobs. It tries each combination of the values that the dataflow
 * offers, a few tens of thousands at most whatever the operator's size, in a fixed order. */
#ifndef SM_MAPPER_SEARCH_H
#define SM_MAPPER_SEARCH_H

#include "mapper/pins.h"

/* Steps that must share their knobs: `count` like `first`, and then `last` if it has rows. */
typedef struct {
    sm_step first, last;
    int64_t count;
} sm_run_of_steps;

typedef struct {
    double cost; /* about the cycles; infinite if nothing fits */
    int64_t knobs[SM_MAX_KNOBS];
} sm_choice;

/* Sets best[i] to the best choice whose buffers take at most (i + 1) / levels of `room` bytes.
 * Returns the least room that any choice needs: INT64_MAX if the pins allow none. */
int64_t sm_search(const sm_run_of_steps *steps, const sm_pins *pins, int64_t room, int32_t levels,
                  sm_choice *best);

#endif
