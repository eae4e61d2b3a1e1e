/* Reading a topology of any format. */
#ifndef SM_READERS_TOPOLOGY_H
#define SM_READERS_TOPOLOGY_H

#include "config/config.h"

/* Reads the file over the settings held so far. A file that is refused changes nothing. */
sm_status sm_topology_read(sm_config *config, const char *path, sm_error *error);

#endif
