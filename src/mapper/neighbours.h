/* Choices next to a search's candidates. A dataflow offers only a few values of each knob, and
 * prunes its forms by rough trials, so the best choice often lies a step away from all that it
 * offers. */
#ifndef SM_MAPPER_NEIGHBOURS_H
#define SM_MAPPER_NEIGHBOURS_H

#include "mapper/search.h"

/* Appends the choices that differ from a candidate in a single knob that is not pinned. Where that
 * changes the form, the sizes are searched again. The paper's schedule has none. False if memory
 * ran out. */
bool sm_search_add_neighbours(sm_search *search, int32_t candidate);

/* The first of the cheapest candidates, or with `fresh` of those that have no neighbours yet. NULL
 * if there is none. */
sm_candidate *sm_search_cheapest(const sm_search *search, bool fresh);

/* Adds the neighbours of the best candidates in turn, and puts the best first. The longer a step
 * takes to simulate and the more it has to gain, the further this goes. False if memory ran out. */
bool sm_search_climb(sm_search *search);

#endif
