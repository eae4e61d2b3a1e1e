/* The sizes of products, convolutions, poolings and fused attention, from a node's inputs and
 * attributes. Each function returns false if they are not known or do not agree. */
#ifndef SM_READERS_ONNX_LAYERS_H
#define SM_READERS_ONNX_LAYERS_H

#include "readers/onnx/node.h"
#include "workload/window.h"

/* `batch` products of rows x depth by depth x cols. */
typedef struct {
    int64_t batch, rows, depth, cols;
    bool left_shared, right_shared; /* by the whole batch */
    sm_onnx_shape result;
} sm_onnx_product;

bool sm_onnx_product_of(const sm_onnx_node *node, sm_onnx_product *product);

/* A third direction is folded away: its positions count as images, and its taps as channels. */
typedef struct {
    sm_window window;
    int64_t channels, filters, groups, outer_taps;
    sm_onnx_shape result;
} sm_onnx_sliding;

bool sm_onnx_sliding_of(const sm_onnx_node *node, sm_onnx_sliding *sliding);

typedef struct {
    int64_t sequences, heads, kv_heads, width, value_width;
    int64_t queries, keys, cached_keys;
    const sm_onnx_value *query, *key, *value; /* the last two are NULL if all lie side by side */
    bool projects;                            /* `query` is yet to be multiplied by a weight */
    bool rotates;
} sm_onnx_heads;

bool sm_onnx_heads_of(const sm_onnx_node *node, sm_onnx_heads *heads);

/* For the table. */
void sm_infer_product(sm_onnx_node *node);
void sm_infer_sliding(sm_onnx_node *node);
void sm_infer_attention(sm_onnx_node *node);
void sm_infer_embedding(sm_onnx_node *node);

#endif
