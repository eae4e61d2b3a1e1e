/* The shapes that operators give which move or measure tensors, and the numbers of small results.
 * Each function is an `infer` of the table, and leaves unknown what it cannot work out. */
#ifndef SM_READERS_ONNX_SHAPES_H
#define SM_READERS_ONNX_SHAPES_H

#include "readers/onnx/node.h"

/* Takes the shape of a stored tensor, and its numbers if they are few. */
void sm_onnx_take_tensor(sm_onnx_value *value, const Onnx__TensorProto *tensor);

/* The shape that two broadcast to; unknown if they do not. */
sm_onnx_shape sm_onnx_broadcast(const sm_onnx_shape *a, const sm_onnx_shape *b);

/* Where an output of a Split, a Slice or a Gather starts in its input, as a share from 0 to 1. */
double sm_onnx_part_start(const sm_onnx_node *node, size_t output);

void sm_infer_constant(sm_onnx_node *node);
void sm_infer_shape(sm_onnx_node *node);
void sm_infer_size(sm_onnx_node *node);
void sm_infer_filled(sm_onnx_node *node);
void sm_infer_range(sm_onnx_node *node);
void sm_infer_same(sm_onnx_node *node);
void sm_infer_cast(sm_onnx_node *node);
void sm_infer_recode(sm_onnx_node *node);
void sm_infer_broadcast(sm_onnx_node *node);
void sm_infer_reshape(sm_onnx_node *node);
void sm_infer_flatten(sm_onnx_node *node);
void sm_infer_squeeze(sm_onnx_node *node);
void sm_infer_unsqueeze(sm_onnx_node *node);
void sm_infer_transpose(sm_onnx_node *node);
void sm_infer_expand(sm_onnx_node *node);
void sm_infer_tile(sm_onnx_node *node);
void sm_infer_concat(sm_onnx_node *node);
void sm_infer_split(sm_onnx_node *node);
void sm_infer_slice(sm_onnx_node *node);
void sm_infer_gather(sm_onnx_node *node);
void sm_infer_gather_elements(sm_onnx_node *node);
void sm_infer_pad(sm_onnx_node *node);
void sm_infer_resize(sm_onnx_node *node);
void sm_infer_reduce(sm_onnx_node *node);
void sm_infer_top_k(sm_onnx_node *node);

#endif
