/* What numbers.c and shapes.c share. */
#ifndef SM_READERS_ONNX_INFER_H
#define SM_READERS_ONNX_INFER_H

#include "readers/onnx/shapes.h"

static const sm_onnx_shape UNKNOWN = {.rank = SM_ONNX_UNKNOWN};

typedef struct {
    int32_t count; /* SM_ONNX_UNKNOWN if it is given and not known */
    int64_t at[SM_ONNX_NUMBERS];
} int_list;

/* An attribute or, in later versions of an operator, an input. Empty if neither is there. */
static inline int_list ints_of(const sm_onnx_node *node, const char *name, size_t input)
{
    const Onnx__AttributeProto *attribute = sm_onnx_attribute(node, name);
    const sm_onnx_value *value = sm_onnx_input(node, input);
    int_list list = {0};
    if (attribute != NULL ? attribute->n_ints > SM_ONNX_NUMBERS
                          : value != NULL && !value->has_numbers) {
        list.count = SM_ONNX_UNKNOWN;
    } else if (attribute != NULL || value != NULL) {
        list.count =
            (int32_t)(attribute != NULL ? (int64_t)attribute->n_ints : sm_onnx_elements(value));
    }
    for (int32_t i = 0; i < list.count; i++) {
        list.at[i] =
            sm_onnx_whole(attribute != NULL ? (double)attribute->ints[i] : value->numbers[i]);
    }
    return list;
}

static inline sm_onnx_shape shape_from(const int_list *list)
{
    sm_onnx_shape shape = {.rank = list->count <= SM_ONNX_RANK ? list->count : SM_ONNX_UNKNOWN};
    for (int32_t i = 0; i < shape.rank; i++) {
        shape.dims[i] = list->at[i];
        if (shape.dims[i] < 0) {
            return UNKNOWN;
        }
    }
    return shape;
}

static inline bool is_small(const sm_onnx_value *value)
{
    return sm_onnx_has_shape(value) && sm_onnx_elements(value) <= SM_ONNX_NUMBERS;
}

/* A position that may count from the end, brought into the range from `least` to `most`. */
static inline int64_t clamp(int64_t position, int64_t size, int64_t least, int64_t most)
{
    return sm_max(least, sm_min(position < 0 ? position + size : position, most));
}

/* The first input's elements, in the same order. */
static inline void pass_on(const sm_onnx_node *node, sm_onnx_shape shape)
{
    const sm_onnx_value *in = node->inputs[0];
    sm_onnx_value *out = node->outputs[0];
    out->shape = shape;
    out->has_numbers = in->has_numbers;
    out->integral = in->integral;
    out->bits = in->bits;
    out->group = in->group;
    memcpy(out->numbers, in->numbers, sizeof out->numbers);
}

#endif
