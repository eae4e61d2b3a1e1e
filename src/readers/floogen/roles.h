/* Which endpoints of a floogen file are the clusters and which the memory, and from that the
 * settings of the mesh. Names mean nothing: the protocols and the address ranges decide. */
#ifndef SM_READERS_FLOOGEN_ROLES_H
#define SM_READERS_FLOOGEN_ROLES_H

#include "config/config.h"
#include "readers/floogen/grid.h"

/* Sets the size of the mesh, dram.ports, noc.outer_routers and noc.removed_links, and notes what
 * was understood and assumed. `file` names the file in the notes. */
sm_status sm_chip_set_mesh(sm_config *draft, const sm_chip_grid *grid, const char *file,
                           sm_error *error);

#endif
