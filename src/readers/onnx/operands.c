#include "readers/onnx/operands.h"

/* How many elements of its tensor a value takes; fewer than it has if it was expanded. */
static int64_t held_elements(const sm_lowering *l, const sm_holder *holder)
{
    const sm_tensor *tensor = &l->graph->tensors[holder->tensor];
    return llround(holder->share * (double)tensor->rows * (double)tensor->cols);
}

sm_dimensions sm_natural_shape(const sm_lowering *l, const sm_onnx_value *value)
{
    const sm_holder *holder = sm_holder_of(l, value);
    const int64_t elements = sm_onnx_elements(value);
    const int64_t last = sm_onnx_from_end(&value->shape, 1);
    if (holder->tensor >= 0 && held_elements(l, holder) == elements) {
        const sm_tensor *tensor = &l->graph->tensors[holder->tensor];
        if (elements % tensor->rows == 0 && (holder->share == 1 || last != tensor->cols)) {
            return (sm_dimensions){tensor->rows, elements / tensor->rows};
        }
    }
    return (sm_dimensions){elements / last, last};
}

void sm_send_to_dram(sm_lowering *l, const sm_onnx_value *value)
{
    const int32_t tensor = sm_holder_of(l, value)->tensor;
    if (tensor >= 0 && l->graph->tensors[tensor].role == SM_TENSOR_SCRATCH) {
        l->graph->tensors[tensor].role = SM_TENSOR_OUTPUT;
    }
}

sm_operand sm_operand_for(sm_lowering *l, const sm_onnx_value *value, sm_dimensions shape)
{
    sm_holder *holder = sm_holder_of(l, value);
    holder->read = true;
    if (value->constant) {
        return sm_graph_tensor(l->graph, "constant",
                               shape.rows == 1 ? SM_TENSOR_BIAS : SM_TENSOR_WEIGHT, shape.rows,
                               shape.cols);
    }
    if (holder->tensor >= 0) {
        const sm_tensor *tensor = &l->graph->tensors[holder->tensor];
        if (shape.rows == tensor->rows && shape.cols <= tensor->cols &&
            held_elements(l, holder) == sm_mul_sat(shape.rows, shape.cols)) {
            const int64_t col = llround(holder->start * (double)tensor->cols);
            return (sm_operand){.tensor = holder->tensor,
                                .col = sm_min(col, tensor->cols - shape.cols),
                                .row_step = 1};
        }
        l->detours += tensor->role != SM_TENSOR_INPUT;
        sm_send_to_dram(l, value);
    }
    const sm_operand input =
        sm_graph_tensor(l->graph, "input", SM_TENSOR_INPUT, shape.rows, shape.cols);
    if (sm_mul_sat(shape.rows, shape.cols) == sm_onnx_elements(value)) {
        *holder = (sm_holder){.tensor = input.tensor, .share = 1, .read = true};
    }
    return input;
}

sm_operand sm_result_for(sm_lowering *l, const sm_onnx_value *value, const char *name,
                         sm_dimensions shape)
{
    const sm_operand result =
        sm_graph_tensor(l->graph, name, SM_TENSOR_SCRATCH, shape.rows, shape.cols);
    *sm_holder_of(l, value) = (sm_holder){.tensor = result.tensor, .share = 1};
    return result;
}
