/* Lowering a model from its outputs back, so that what only feeds a mask is left out, and alike
 * layers come out in the same order whatever the file's is. */
#ifndef SM_READERS_ONNX_WALK_H
#define SM_READERS_ONNX_WALK_H

#include "readers/onnx/operands.h"

/* Adds operators, in no block, to a graph that has been started. Each tensor is written once. */
sm_status sm_onnx_walk(sm_onnx_model *model, const sm_settings *settings, sm_graph *graph,
                       sm_error *error);

/* untimed.c: says in the graph's notes what was left out or assumed. */
void sm_onnx_note_untimed(const sm_lowering *l);

#endif
