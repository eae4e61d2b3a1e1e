/* The YAML files of floogen, FlooNoC's generator. One reduces to settings of the network, and notes
 * of what was understood and assumed. */
#ifndef SM_READERS_FLOOGEN_FLOOGEN_H
#define SM_READERS_FLOOGEN_FLOOGEN_H

#include "config/config.h"

/* Reads the decoded text of the file at `path` into a copy of a config, which gets notes of its own
 * and is then committed or discarded. With `named` the machine takes the file's name. */
sm_status sm_floogen_parse(sm_config *draft, const char *path, const char *text, bool named,
                           sm_error *error);

#endif
