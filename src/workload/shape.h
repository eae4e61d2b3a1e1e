/* A transformer's settings, checked against each other and with the unset ones worked out. */
#ifndef SM_WORKLOAD_SHAPE_H
#define SM_WORKLOAD_SHAPE_H

#include "config/config.h"

enum {
    SM_DEFAULT_TOKENS = 1024
};

/* Refuses a workload whose settings contradict each other: a shape on a list of operators, a list
 * of 2^62 ops or more, decode on an encoder, and all that sm_shape_resolve() refuses. Call it on
 * the final config, after every override and before resolving. */
sm_status sm_workload_check(const sm_config *config, sm_error *error);

/* Fills in the widths, heads and lengths that are not set. Refuses a missing dimension and ones
 * that do not agree. Call it on a copy, after every override. */
sm_status sm_shape_resolve(sm_settings *settings, sm_error *error);

/* Whether the model has no KV cache and cannot decode. */
bool sm_shape_is_encoder(const sm_settings *settings);

/* The rest take resolved settings. */

/* Leading features of a query or key head that rotary embeddings turn. */
int64_t sm_shape_rotary_width(const sm_settings *settings);

/* Tokens that one image adds to the prompt. */
int64_t sm_shape_image_tokens(const sm_settings *settings);

/* Tokens of the prompt, with its images. */
int64_t sm_shape_prompt_tokens(const sm_settings *settings);

/* Tokens that a sequence has taken in at the end of the job. */
int64_t sm_shape_final_tokens(const sm_settings *settings);

#endif
