/* The values of the choices in settings_workload.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_WORKLOAD_H
#define SM_CONFIG_CHOICES_WORKLOAD_H

#include "config/functions.h"

typedef enum {
    SM_PHASE_PREFILL,
    SM_PHASE_DECODE,
    SM_PHASE_REQUEST
} sm_phase;

typedef enum {
    SM_BLOCK_PRE_NORM,
    SM_BLOCK_POST_NORM,
    SM_BLOCK_PARALLEL,
    SM_BLOCK_PARALLEL_SHARED,
    SM_BLOCK_SANDWICH,
    SM_BLOCK_OUTPUT_NORM
} sm_block_layout;

typedef enum {
    SM_EMBEDDING_TOKENS,
    SM_EMBEDDING_TRIGRAMS,
    SM_EMBEDDING_PATCHES,
    SM_EMBEDDING_FACTORED,
    SM_EMBEDDING_FRAMES
} sm_embedding;

typedef enum {
    SM_WINDOW_CAUSAL,
    SM_WINDOW_CENTRED,
    SM_WINDOW_TILED
} sm_window_shape;

typedef enum {
    SM_QK_NORM_NONE,
    SM_QK_NORM_HEAD,
    SM_QK_NORM_OWN_HEAD,
    SM_QK_NORM_WHOLE
} sm_qk_norm;

typedef enum {
    SM_SCORING_SOFTMAX,
    SM_SCORING_SIGMOID
} sm_scoring;

typedef enum {
    SM_HEAD_TOKENS_ONE,
    SM_HEAD_TOKENS_ALL
} sm_head_tokens;

typedef enum {
    SM_ZERO_NONE,
    SM_ZERO_NARROW,
    SM_ZERO_WIDE
} sm_zero_point;

/* What the bits of a narrow element stand for. */
typedef enum {
    SM_CODE_INTEGER, /* of any width; signed unless its group has a zero point */
    SM_CODE_FLOAT,   /* E2M1 in 4 bits, E3M2 in 6 and E4M3 in 8 */
    SM_CODE_NORMAL   /* NF4: one of 16 quantiles of the normal distribution */
} sm_code;

typedef enum {
    SM_PROJECTOR_NONE,
    SM_PROJECTOR_LINEAR,
    SM_PROJECTOR_MLP,
    SM_PROJECTOR_MERGER
} sm_projector;

enum {
    SM_MAX_LAYERS = 4096, /* of one stack */
    SM_LAYER_SET_BYTES = 512
};

#endif
