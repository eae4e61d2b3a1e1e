/* Which memory port each cluster uses. */
#ifndef SM_NOC_PORTS_H
#define SM_NOC_PORTS_H

#include "noc/places.h"

/* Fills in the memory ports of a topology whose routes are ready. Refuses one that is named twice,
 * is not on the grid, or is out of every cluster's reach. */
sm_status sm_ports_assign(sm_topology *topology, const sm_outer_places *places, sm_error *error);

#endif
