/* The quantisation that a config.json names. */
#ifndef SM_READERS_HUGGINGFACE_QUANTISATION_H
#define SM_READERS_HUGGINGFACE_QUANTISATION_H

#include "config/settings.h"
#include "readers/huggingface/json.h"

/* Sets the formats in `settings`, of which `shape` is a resolved copy. */
void sm_read_quantisation(const sm_json *root, const sm_settings *shape, sm_settings *settings);

#endif
