/* From one node, or one pattern, to operators of the graph. */
#ifndef SM_READERS_ONNX_LOWER_H
#define SM_READERS_ONNX_LOWER_H

#include "readers/onnx/operands.h"
#include "readers/onnx/patterns.h"

/* The values that it reads have been lowered, and they and its first result have shapes. */
sm_status sm_onnx_lower(sm_lowering *l, const sm_onnx_node *node, const sm_pattern *pattern,
                        sm_error *error);

#endif
