/* floogen's `params`, and the ${...} that refer to them. */
#ifndef SM_READERS_FLOOGEN_PARAMS_H
#define SM_READERS_FLOOGEN_PARAMS_H

#include "readers/floogen/yaml.h"

/* Replaces each scalar that is one ${...} with its value: that of a parameter, or of whole numbers
 * and parameters with + - * / // % << >> and brackets. Any other stays as it is, and is refused
 * where it is needed. */
sm_status sm_params_resolve(sm_yaml *yaml, sm_error *error);

#endif
