/* Telling which family and class a config.json describes. */
#ifndef SM_READERS_HUGGINGFACE_IDENTIFY_H
#define SM_READERS_HUGGINGFACE_IDENTIFY_H

#include "readers/huggingface/families.h"

/* NULL if no family has that model_type. */
const sm_family *sm_family_of_type(const char *type);

/* The first name under "architectures", or NULL. */
const char *sm_class_name(const sm_json *json);

/* False, with a refusal, for a model that is not modelled. */
bool sm_identify(const sm_json *json, const sm_family **family, const sm_class **class);

#endif
