/* A workload as operators on two-dimensional tensors. The operators stand in an order in which they
 * can run, and are cut into blocks, each of which repeats as a whole. */
#ifndef SM_WORKLOAD_GRAPH_H
#define SM_WORKLOAD_GRAPH_H

#include "config/config.h"
#include "workload/format.h"
#include "workload/mask.h"

typedef enum {
    SM_TENSOR_INPUT,  /* data that is in DRAM at the start */
    SM_TENSOR_WEIGHT, /* a right operand */
    SM_TENSOR_BIAS,   /* one row */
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
} sm_operand;

typedef enum {
    SM_IN,     /* the left operand, the queries, or the rows to work on */
    SM_WEIGHT, /* the right operand, or a norm's gains */
    SM_BIAS,
    SM_OTHER, /* what a MatMul's result is combined with */
    SM_KEY,
    SM_VALUE,
    SM_CACHE, /* for each sequence, a row of keys and then values for each earlier token */
    SM_OUT,
    SM_SLOT_COUNT
} sm_slot;

typedef enum {
    SM_OP_MATMUL,    /* out = combine(function(rotate(in x weight + bias)), other) */
    SM_OP_ATTENTION, /* out = softmax(in x key' / sqrt(head width)) x value, for each head */
    SM_OP_ROWS       /* out = function(in), row by row */
} sm_operator_kind;

typedef enum {
    SM_COMBINE_NONE,
    SM_COMBINE_ADD,
    SM_COMBINE_MULTIPLY
} sm_combine;

/* Rows are the tokens of each sequence in turn, and columns the features of each head in turn. */
typedef struct {
    int64_t sequences, kv_heads;
    int64_t group; /* query heads that share a key and value head */
    int64_t width; /* of a head */
    sm_mask mask;
} sm_heads;

typedef struct {
    char name[SM_NAME_BYTES];
    sm_operator_kind kind;
    int64_t rows, cols, depth; /* of the result; depth is a MatMul's reduction */
    sm_function function;
    sm_combine combine;
    sm_operand operands[SM_SLOT_COUNT];
    sm_heads heads;       /* for attention and for rotary embeddings */
    int64_t rotary_cols;  /* leading columns of the result that are query or key heads to rotate */
    int64_t rotary_width; /* leading features of each such head that turn, in adjacent pairs */
    bool in_ffn;          /* writes, or finally reads, an FFN's hidden tensor */
    int64_t repeat;       /* its block's */
} sm_operator;

typedef struct {
    char name[24];     /* for pins and results; empty if it has no tensor that could stay */
    size_t begin, end; /* its operators */
    int64_t repeat;
} sm_block;

typedef struct {
    sm_tensor *tensors;
    sm_operator *operators;
    sm_block *blocks;
    size_t tensor_count, operator_count, block_count;
    sm_notes notes;         /* what building it assumed or left out */
    size_t layer_operators; /* the first so many are one layer, and repeat as a whole */
    int64_t layers;

    /* While it is being built: memory ran out, and what could not be added went here. */
    bool failed;
    sm_operator lost;
} sm_graph;

void sm_graph_free(sm_graph *graph);

static inline bool sm_has(const sm_operator *op, sm_slot slot)
{
    return op->operands[slot].row_step != 0;
}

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
