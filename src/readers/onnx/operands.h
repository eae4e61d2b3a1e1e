/* Where the values of an ONNX model lie among the two-dimensional tensors of a graph.
 *
 * Rows are tokens or pixels, and columns are features or channels, whatever order the model gives
 * its axes. Reshaping and transposing only rename a value. An operator that needs it in another
 * shape than it was made in gets it through DRAM: the maker's tensor becomes an output, and the
 * reader has a new input. */
#ifndef SM_READERS_ONNX_OPERANDS_H
#define SM_READERS_ONNX_OPERANDS_H

#include "readers/onnx/model.h"
#include "workload/graph_build.h"

/* A share of a tensor's elements. */
typedef struct {
    int32_t tensor; /* -1 while the value has none */
    double start, share;
    bool read; /* by a timed operator */
} sm_holder;

typedef struct {
    const sm_onnx_model *model;
    const sm_settings *settings;
    sm_graph *graph;
    sm_holder *holders; /* for each value */
    int64_t detours;    /* through DRAM */
    int64_t attentions, masks;
} sm_lowering;

static inline sm_holder *sm_holder_of(const sm_lowering *l, const sm_onnx_value *value)
{
    return &l->holders[value - l->model->values];
}

/* The shape in which a value is best taken by an operator that does not mind. */
sm_dimensions sm_natural_shape(const sm_lowering *l, const sm_onnx_value *value);

sm_operand sm_operand_for(sm_lowering *l, const sm_onnx_value *value, sm_dimensions shape);

/* Makes the tensor for an operator's result. */
sm_operand sm_result_for(sm_lowering *l, const sm_onnx_value *value, const char *name,
                         sm_dimensions shape);

/* The value must reach DRAM. */
void sm_send_to_dram(sm_lowering *l, const sm_onnx_value *value);

#endif
