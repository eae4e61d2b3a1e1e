/* An ONNX model, unpacked, with its names resolved and its nodes in an order in which they can run.
 */
#ifndef SM_READERS_ONNX_MODEL_H
#define SM_READERS_ONNX_MODEL_H

#include "base/error.h"
#include "base/words.h"
#include "readers/onnx/node.h"

typedef struct {
    Onnx__ModelProto *proto;
    sm_onnx_value *values; /* in the order of their names */
    sm_onnx_node *nodes;   /* in the order of the file */
    sm_onnx_node **order;
    sm_onnx_value **outputs, **links;
    size_t value_count, node_count, output_count;
    size_t replaced_constants; /* by a later Constant node of the same name */
} sm_onnx_model;

/* From bytes that have been stripped. Refuses a graph that has a cycle, a name without a source, or
 * an operator that may hide a product. Free the model whatever happens. Messages lack the path. */
sm_status sm_onnx_model_open(const unsigned char *bytes, size_t size, sm_onnx_model *model,
                             sm_error *error);
void sm_onnx_model_free(sm_onnx_model *model);

/* As in: the Gemm "fc1" */
sm_phrase sm_onnx_describe(const sm_onnx_node *node);

/* dims.c: gives the inputs their shapes, with `dims` as in workload.dims, and works out the shapes
 * of all other values as far as they can be known. */
sm_status sm_onnx_infer(sm_onnx_model *model, const char *dims, sm_error *error);

#endif
