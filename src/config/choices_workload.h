/* The values of the choices in settings_workload.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_WORKLOAD_H
#define SM_CONFIG_CHOICES_WORKLOAD_H

#include "config/functions.h"

typedef enum {
    SM_PHASE_PREFILL,
    SM_PHASE_DECODE
} sm_phase;

typedef enum {
    SM_BLOCK_PRE_NORM,
    SM_BLOCK_POST_NORM,
    SM_BLOCK_PARALLEL,
    SM_BLOCK_PARALLEL_SHARED
} sm_block_layout;

typedef enum {
    SM_EMBEDDING_TOKENS,
    SM_EMBEDDING_TRIGRAMS,
    SM_EMBEDDING_PATCHES
} sm_embedding;

#endif
