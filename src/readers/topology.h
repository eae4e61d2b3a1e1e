/* Reading a topology: a libconfig file, which may name a floogen file, or a floogen file alone. */
#ifndef SM_READERS_TOPOLOGY_H
#define SM_READERS_TOPOLOGY_H

#include "config/config.h"

/* Reads the file over the settings held so far. A file that is refused changes nothing. */
sm_status sm_topology_read(sm_config *config, const char *path, sm_error *error);

/* The same for the decoded text of the file at `path`. */
sm_status sm_topology_parse(sm_config *config, const char *path, const char *text, sm_error *error);

#endif
