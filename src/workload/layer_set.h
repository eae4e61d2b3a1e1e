/* Sets of layers, and of their matrices, as settings write them.
 *
 * A set of layers is items between spaces or commas: `3`, `3-7`, `3-7/2` for every second, and
 * `3-` or `3-/2` up to the last layer. Layers count from 0, and those past the last do no harm.
 * A set of matrices is words, each for all layers or with a colon and one such item. */
#ifndef SM_WORKLOAD_LAYER_SET_H
#define SM_WORKLOAD_LAYER_SET_H

#include "base/arith.h"
#include "base/error.h"
#include "config/choices_workload.h"

/* What a matrix is for, which decides its format. */
typedef enum {
    SM_MATRIX_QUERY,
    SM_MATRIX_KEY,
    SM_MATRIX_VALUE,
    SM_MATRIX_OUTPUT,
    SM_MATRIX_QUERY_LATENT,
    SM_MATRIX_LATENT,
    SM_MATRIX_CROSS,
    SM_MATRIX_GATE,
    SM_MATRIX_UP,
    SM_MATRIX_DOWN,
    SM_MATRIX_EXPERT_GATE,
    SM_MATRIX_EXPERT_UP,
    SM_MATRIX_EXPERT_DOWN,
    SM_MATRIX_SHARED_GATE,
    SM_MATRIX_SHARED_UP,
    SM_MATRIX_SHARED_DOWN,
    SM_MATRIX_LISTED, /* a set can hold the ones before this */
    SM_MATRIX_TABLE = SM_MATRIX_LISTED,
    SM_MATRIX_HEAD,
    SM_MATRIX_PROJECTOR,
    SM_MATRIX_WIDE /* always BF16 */
} sm_matrix_role;

/* The bit of a role, and those of the roles from one to another. */
#define SM_ROLE(name) (1U << SM_MATRIX_##name)
#define SM_ROLES(first, last) ((2U << SM_MATRIX_##last) - (1U << SM_MATRIX_##first))

/* Each refuses a text that is no set, in the name of the setting `key`. */
sm_status sm_layer_set_check(const char *key, const char *text, sm_error *error);
sm_status sm_matrix_set_check(const char *key, const char *text, sm_error *error);

bool sm_layer_set_has(const char *text, int64_t layer);

/* A bit for each role that the set holds in that layer. */
uint32_t sm_matrix_set_at(const char *text, int64_t layer);

/* Each writes a set briefly, given what it holds in each layer. False if it does not fit. */
bool sm_layer_set_write(char text[SM_LAYER_SET_BYTES], const bool *members, int64_t layers);
bool sm_matrix_set_write(char text[SM_LAYER_SET_BYTES], const uint32_t *roles, int64_t layers);

#endif
