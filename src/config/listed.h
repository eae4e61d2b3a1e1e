/* One operator of a workload that is a plain list, and the table of its fields. */
#ifndef SM_CONFIG_LISTED_H
#define SM_CONFIG_LISTED_H

#include "config/settings.h"

enum {
    SM_MAX_OPERATORS = 16384,
    SM_MOST_LISTED_FIELDS = 32,
    SM_MAX_LISTED_EXTENT = 1 << 24,
    SM_MAX_LISTED_SIDE = 1 << 20, /* of an image or a filter, and the channels */
    SM_MAX_LISTED_COUNT = 1 << 16,
    SM_MAX_LISTED_REPEAT = 1 << 20
};

/* clang-format off */
#define SM_LISTED_ID(name, ...) SM_LISTED_##name,

typedef enum {
    SM_LISTED_MATMUL, /* rows x depth by depth x cols */
    SM_LISTED_SOFTMAX,
    SM_ACTIVATIONS(SM_LISTED_ID)
    SM_NORMS(SM_LISTED_ID)
    SM_LISTED_ATTENTION,
    SM_LISTED_CONVOLUTION,
    SM_LISTED_MAX_POOL,
    SM_LISTED_MEAN_POOL,
    SM_LISTED_KINDS
} sm_listed_kind;

/* Their words, in order. */
#define SM_LISTED_WORDS \
    "matmul|softmax" SM_ACTIVATIONS(SM_FUNCTION_WORD) SM_NORMS(SM_FUNCTION_WORD) \
    "|attention|convolution|max-pool|mean-pool"
/* clang-format on */

/* Each has its own inputs in DRAM. */
typedef struct {
    char name[SM_NAME_BYTES];
    sm_listed_kind kind;
    int64_t rows, cols, depth; /* 1 to 2^24 each; depth is 0 but for a MatMul */
    int64_t repeat;            /* 1 to 2^20 */

    /* The fields of the other kinds, which docs/files.md describes. Flags are 0 or 1. */
    int64_t batch;
    int64_t heads, kv_heads, head_width, tokens, context_tokens, causal;
    int64_t height, width, channels, filters, groups, filter_height, filter_width, stride;
    int64_t dilation, padding, round_up;
} sm_listed_operator;

/* The function of an operator that is nothing else, or SM_FUNCTION_NONE. */
sm_function sm_listed_function(sm_listed_kind kind);

/* The positions that a window of `taps` takes along `extent` inputs; 0 or less if it does not fit.
 */
int64_t sm_listed_positions(const sm_listed_operator *op, int64_t extent, int64_t taps);

/* Walking the fields, from 0 to sm_listed_field_count() - 1. One that is not set gives NONE. */
size_t sm_listed_field_count(void);
const char *sm_listed_field_name(size_t field);
sm_value sm_listed_value(const sm_listed_operator *op, size_t field);

/* The field with a name, or another word for it. An unknown one is refused with the nearest. */
sm_status sm_listed_find(const char *name, size_t *field, sm_error *error);
sm_status sm_listed_set(sm_listed_operator *op, size_t field, const char *text, sm_error *error);

/* Once all its fields are set on an operator that started as zeros: fills in the defaults, and
 * refuses fields that are missing or do not belong. `*culprit` is then the field to point at, or
 * sm_listed_field_count() for the operator as a whole. */
sm_status sm_listed_finish(sm_listed_operator *op, size_t *culprit, sm_error *error);

#endif
