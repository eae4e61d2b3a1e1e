/* A workload as operators on two-dimensional tensors. The operators stand in an order in which they
 * can run, and are cut into blocks, each of which repeats as a whole. */
#ifndef SM_WORKLOAD_GRAPH_H
#define SM_WORKLOAD_GRAPH_H

#include "config/config.h"
#include "workload/dispatch.h"
#include "workload/format.h"
#include "workload/mask.h"
#include "workload/window.h"

typedef enum {
    SM_TENSOR_INPUT,  /* data that is in DRAM at the start */
    SM_TENSOR_WEIGHT, /* a right operand */
    SM_TENSOR_BIAS,   /* a row, or one for each expert or head */
    SM_TENSOR_GAIN,   /* a norm's row of scales, and its row of shifts if it has one */
    SM_TENSOR_OUTPUT, /* results that must end in DRAM */
    SM_TENSOR_STREAM, /* a residual stream: in DRAM before a block's first run and after its last */
    SM_TENSOR_SCRATCH /* lives within one run of one block, in DRAM or on the chip */
} sm_tensor_role;

/* Whether a tensor has its values before any operator runs. */
static inline bool sm_role_is_given(sm_tensor_role role)
{
    return role != SM_TENSOR_OUTPUT && role != SM_TENSOR_SCRATCH;
}

static inline bool sm_role_is_parameter(sm_tensor_role role)
{
    return role == SM_TENSOR_WEIGHT || role == SM_TENSOR_BIAS || role == SM_TENSOR_GAIN;
}

/* Whether the mapper may keep it in the TCDMs. Every other tensor lives in DRAM. */
static inline bool sm_role_may_stay(sm_tensor_role role)
{
    return role == SM_TENSOR_STREAM || role == SM_TENSOR_SCRATCH;
}

typedef struct {
    char name[24]; /* a block's tensors of one name stay on the chip, or leave it, together */
    sm_tensor_role role;
    sm_element_format format;
    int64_t rows, cols;
    int64_t address; /* in DRAM */
} sm_tensor;

/* A window of a tensor: its element (r, c) is the tensor's (row + r * row_step, col + c). */
typedef struct {
    int32_t tensor;
    int64_t row, col, row_step; /* row_step is 0 where the operator has no such operand */
    bool read_before;           /* an earlier operand of the block reads this input tensor */
} sm_operand;

/* sm_operand_shape() gives the size of each. */
typedef enum {
    SM_IN,     /* the left operand, the queries, or the rows to work on */
    SM_WEIGHT, /* the right operand, a norm's gains, attention's sinks, or a router's scores */
    SM_BIAS,   /* of a product, or attention's table of biases */
    SM_OTHER,  /* what the result is combined with */
    SM_KEY,
    SM_VALUE,
    SM_CACHE, /* for each sequence, a row of keys and then values for each cached token */
    SM_OUT,
    SM_SLOT_COUNT
} sm_slot;

typedef enum {
    SM_OP_MATMUL,    /* out = combine(function(rotate(in x weight + bias)), other) */
    SM_OP_ATTENTION, /* out = softmax(cap(in x key' / sqrt(width)) + bias) x value, for each head */
    SM_OP_ROWS,      /* out = combine(rotate(function(in)), other), row by row */
    SM_OP_POOL,      /* out = the maximum or mean of in over a window, padding left out */
    SM_OP_MIX,       /* out[t] = combine(the sum of weight[t, e] in[row of t and e], other[t]) */
    SM_OP_KIND_COUNT
} sm_operator_kind;

typedef struct {
    bool multiplies;   /* it runs on the array, and counts in the ops */
    bool row_wise;     /* without a window or experts, row r of out needs only row r of in */
    sm_slot formatted; /* the operand that may be narrow */
} sm_kind_traits;

const sm_kind_traits *sm_kind_traits_of(sm_operator_kind kind);

typedef enum {
    SM_COMBINE_NONE,
    SM_COMBINE_ADD,
    SM_COMBINE_MULTIPLY
} sm_combine;

/* How much of SM_OTHER there is. */
typedef enum {
    SM_OTHER_WHOLE,
    SM_OTHER_ROW,   /* one row for all */
    SM_OTHER_COLUMN /* one column for all; not in products */
} sm_other_shape;

typedef enum {
    SM_POOL_MAXIMUM,
    SM_POOL_MEAN
} sm_pooling;

/* Where the keys and values of a sequence are. */
typedef enum {
    SM_KEYS_OWN,   /* the queries' own in SM_KEY and SM_VALUE, and the earlier ones in SM_CACHE */
    SM_KEYS_GIVEN, /* cross-attention: all in SM_KEY and SM_VALUE */
    SM_KEYS_CACHED /* cross-attention: all in SM_CACHE */
} sm_key_source;

/* With d the key's position less the query's, and h the query head, from 0: */
typedef enum {
    SM_SCORE_BIAS_NONE,
    SM_SCORE_BIAS_ALIBI, /* -|d| 2^(-8 (h + 1) / heads) */
    SM_SCORE_BIAS_TABLE  /* SM_BIAS[h, the bucket of d] */
} sm_score_bias;

/* Rows are the tokens of each sequence in turn, and columns the features of each head in turn. */
typedef struct {
    int64_t sequences, kv_heads;
    int64_t group;       /* query heads that share a key and value head */
    int64_t width;       /* of a query or key head */
    int64_t value_width; /* 0 for the same */
    bool values_in_keys; /* a value is its key's first features: no SM_VALUE, nor any in SM_CACHE */
    sm_key_source source;
    sm_mask mask;
    double score_cap; /* c turns a score x into c tanh(x / c); 0 for none */
    sm_score_bias score_bias;
    int64_t bias_buckets;
    bool sinks; /* SM_WEIGHT[0, h] joins each softmax of head h as a score that has no value */
} sm_heads;

static inline int64_t sm_value_width(const sm_heads *heads)
{
    return heads->value_width > 0 ? heads->value_width : heads->width;
}

/* Of one sequence: the first so many keys are in SM_CACHE, and the rest in SM_KEY. */
static inline int64_t sm_cached_keys(const sm_heads *heads)
{
    if (heads->source == SM_KEYS_OWN) {
        return heads->mask.keys - heads->mask.queries;
    }
    return heads->source == SM_KEYS_CACHED ? heads->mask.keys : 0;
}

/* Whatever an operator does not use is all zeros. sm_operator_alike() names every field. */
typedef struct {
    char name[SM_NAME_BYTES];
    sm_operator_kind kind;
    int64_t rows, cols, depth; /* of the result; depth is the products that an element sums */
    sm_function function;
    sm_combine combine;
    sm_other_shape other_shape;
    sm_operand operands[SM_SLOT_COUNT];
    sm_element_format format; /* a copy of that of its kind's `formatted` operand; else BF16 */

    /* Products side by side: share g of the result's columns is in's columns from g * depth on,
     * times the same share of the weight's. 0 is as 1. */
    int64_t groups;

    /* A pooling's, or a convolution's. There a group has depth / taps of in's columns, and the
     * weight has their rows for each tap in turn. */
    sm_window window;
    sm_pooling pooling;

    /* A mix's, or that of products whose weight has `depth` rows, and whose bias has one, for each
     * expert in turn. */
    const sm_dispatch *experts;
    bool gathers; /* in has a row for each token, and not for each row of the result */

    /* Rows only. */
    int64_t segment_cols; /* the function takes so many columns at a time; gains span them all */
    int64_t source_cols;  /* in has only so many columns, which repeat across the result */
    int64_t top_k;        /* a router: it also finds the largest so many of each row */

    sm_heads heads;       /* for attention and for rotary embeddings */
    int64_t rotary_cols;  /* leading columns of the result that are query or key heads to rotate */
    int64_t rotary_width; /* leading features of each such head that turn, in adjacent pairs */
    int64_t query_cols;   /* leading columns of an output that are no part of the cache */
    int64_t repeat;       /* its block's */
} sm_operator;

typedef struct {
    char name[48];     /* for pins and results; empty if it has no tensor that could stay */
    size_t begin, end; /* its operators */
    int64_t repeat;
    int64_t entries; /* its runs come in so many series, between which a stream is in DRAM */
    bool decodes;    /* it is of a step that follows the prompt */
} sm_block;

typedef struct {
    sm_tensor *tensors;
    sm_operator *operators;
    sm_block *blocks;
    size_t tensor_count, operator_count, block_count;
    sm_dispatch *dispatches; /* a list */
    sm_notes notes;          /* what building it assumed or left out */

    /* While it is being built: memory ran out, and what could not be added went here. */
    bool failed;
    sm_operator lost;
} sm_graph;

void sm_graph_free(sm_graph *graph);

static inline bool sm_has(const sm_operator *op, sm_slot slot)
{
    return op->operands[slot].row_step != 0;
}

static inline int64_t sm_groups(const sm_operator *op)
{
    return sm_max(op->groups, 1);
}

static inline bool sm_has_window(const sm_operator *op)
{
    return op->window.images > 0;
}

/* Whether any range of the result's rows can be computed from the same rows of SM_IN. */
static inline bool sm_is_row_wise(const sm_operator *op)
{
    return sm_kind_traits_of(op->kind)->row_wise && !sm_has_window(op) && op->experts == NULL;
}

/* Whether two operators do the same work: all is equal but their names, operands and repeats, and
 * the positions by which they rotate. */
bool sm_operator_alike(const sm_operator *a, const sm_operator *b);

typedef struct {
    int64_t rows, cols;
} sm_dimensions;

/* The size of the window that an operator has on an operand. */
sm_dimensions sm_operand_shape(const sm_operator *op, sm_slot slot);

/* The next two count all runs of the operator, and stick at INT64_MAX. */

/* Two for each multiply-add of its MatMuls, without padding and without masked scores. */
int64_t sm_operator_ops(const sm_operator *op);

typedef struct {
    int64_t read_bytes, written_bytes;
} sm_traffic_bytes;

static inline int64_t sm_all_bytes(sm_traffic_bytes traffic)
{
    return sm_add_sat(traffic.read_bytes, traffic.written_bytes);
}

/* DRAM traffic that no schedule can avoid: weights, the cache, inputs and outputs. */
sm_traffic_bytes sm_operator_least_traffic(const sm_graph *graph, const sm_operator *op);

#endif
