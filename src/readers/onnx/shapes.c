/* The operators that move elements. */
#include "readers/onnx/infer.h"

void sm_infer_reshape(sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    int_list dims = ints_of(node, "shape", 1);
    int32_t rest = -1;
    int64_t known = 1;
    for (int32_t i = 0; i < dims.count; i++) {
        if (dims.at[i] == 0 && i < in->shape.rank && sm_onnx_int(node, "allowzero", 0) == 0) {
            dims.at[i] = in->shape.dims[i];
        }
        rest = dims.at[i] == -1 ? i : rest;
        known = dims.at[i] >= 0 ? sm_mul_sat(known, dims.at[i]) : known;
    }
    if (rest >= 0 && known > 0) {
        dims.at[rest] = sm_onnx_elements(in) / known;
    }
    const sm_onnx_shape shape = shape_from(&dims);
    pass_on(node, sm_onnx_span(&shape, 0, shape.rank) == sm_onnx_elements(in) ? shape : UNKNOWN);
}

void sm_infer_flatten(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int32_t axis = (int32_t)clamp(sm_onnx_int(node, "axis", 1), in->rank, 0, in->rank);
    pass_on(node,
            (sm_onnx_shape){2, {sm_onnx_span(in, 0, axis), sm_onnx_span(in, axis, in->rank)}});
}

/* A bit for each axis in a list; -1 if the list is not known or names one that is not there. */
static int32_t axes_in(const int_list *list, int32_t rank)
{
    int32_t bits = list->count < 0 ? -1 : 0;
    for (int32_t i = 0; i < list->count; i++) {
        const int32_t axis = sm_onnx_axis(list->at[i], rank);
        bits |= axis < 0 ? -1 : 1 << axis;
    }
    return bits;
}

void sm_infer_squeeze(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int_list axes = ints_of(node, "axes", 1);
    const int32_t bits = axes_in(&axes, in->rank);
    sm_onnx_shape shape = {0};
    for (int32_t i = 0; i < in->rank; i++) {
        if (in->dims[i] != 1 || (bits != 0 && (bits & 1 << i) == 0)) {
            shape.dims[shape.rank++] = in->dims[i];
        }
    }
    pass_on(node, bits < 0 ? UNKNOWN : shape);
}

void sm_infer_unsqueeze(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int_list axes = ints_of(node, "axes", 1);
    sm_onnx_shape shape = {.rank = in->rank + axes.count};
    const int32_t bits = shape.rank <= SM_ONNX_RANK ? axes_in(&axes, shape.rank) : -1;
    if (bits < 0 || __builtin_popcount((unsigned)bits) != axes.count) {
        return;
    }
    for (int32_t i = 0, from = 0; i < shape.rank; i++) {
        shape.dims[i] = (bits & 1 << i) != 0 ? 1 : in->dims[from++];
    }
    pass_on(node, shape);
}

/* Fills in a small result, whose axis i moves `strides[i]` elements through the first input. */
static void pick(const sm_onnx_node *node, int64_t first, const int64_t *strides)
{
    sm_onnx_value *out = node->outputs[0];
    out->has_numbers &= is_small(out);
    for (int64_t at = 0; out->has_numbers && at < sm_onnx_elements(out); at++) {
        int64_t from = first;
        int64_t rest = at;
        for (int32_t axis = out->shape.rank - 1; axis >= 0; axis--) {
            const int64_t size = sm_max(out->shape.dims[axis], 1);
            from += rest % size * strides[axis];
            rest /= size;
        }
        out->numbers[at] = node->inputs[0]->numbers[from];
    }
}

void sm_infer_transpose(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    sm_onnx_shape shape = *in;
    int64_t strides[SM_ONNX_RANK] = {0};
    int32_t seen = 0;
    for (int32_t i = 0; i < in->rank; i++) {
        const int32_t from =
            sm_onnx_axis(sm_onnx_int_at(node, "perm", i, in->rank - 1 - i), in->rank);
        if (from < 0 || (seen & 1 << from) != 0) {
            return;
        }
        seen |= 1 << from;
        shape.dims[i] = in->dims[from];
        strides[i] = sm_onnx_span(in, from + 1, in->rank);
    }
    pass_on(node, shape);
    pick(node, 0, strides);
}

void sm_infer_expand(sm_onnx_node *node)
{
    const int_list dims = ints_of(node, "", 1);
    const sm_onnx_shape wanted = shape_from(&dims);
    pass_on(node, sm_onnx_broadcast(&node->inputs[0]->shape, &wanted));
    node->outputs[0]->has_numbers &= sm_onnx_elements(node->inputs[0]) == 1;
    pick(node, 0, (const int64_t[SM_ONNX_RANK]){0});
}

void sm_infer_tile(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int_list times = ints_of(node, "", 1);
    sm_onnx_shape shape = times.count == in->rank ? shape_from(&times) : UNKNOWN;
    for (int32_t i = 0; i < shape.rank; i++) {
        shape.dims[i] = sm_mul_sat(shape.dims[i], in->dims[i]);
    }
    node->outputs[0]->shape = shape;
}

void sm_infer_concat(sm_onnx_node *node)
{
    sm_onnx_value *out = node->outputs[0];
    sm_onnx_shape shape = node->inputs[0]->shape;
    const int32_t axis = sm_onnx_axis(sm_onnx_int(node, "axis", 0), shape.rank);
    int64_t filled = 0;
    if (axis < 0) {
        return;
    }
    shape.dims[axis] = 0;
    out->integral = node->inputs[0]->integral;
    out->has_numbers = sm_onnx_span(&shape, 0, axis) == 1;
    for (size_t i = 0; i < node->proto->n_input; i++) {
        const sm_onnx_value *in = node->inputs[i];
        if (in == NULL || in->shape.rank != shape.rank) {
            return;
        }
        shape.dims[axis] = sm_add_sat(shape.dims[axis], in->shape.dims[axis]);
        out->has_numbers &= in->has_numbers && filled + sm_onnx_elements(in) <= SM_ONNX_NUMBERS;
        for (int64_t at = 0; out->has_numbers && at < sm_onnx_elements(in); at++) {
            out->numbers[filled++] = in->numbers[at];
        }
    }
    out->shape = shape;
}

void sm_infer_split(sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    const int32_t axis = sm_onnx_axis(sm_onnx_int(node, "axis", 0), in->shape.rank);
    const int_list sizes = ints_of(node, "split", 1);
    const int64_t count = (int64_t)node->proto->n_output;
    if (axis < 0 || (sizes.count != 0 && sizes.count != count)) {
        return;
    }
    const int64_t whole = in->shape.dims[axis];
    for (int64_t i = 0, start = 0; i < count; i++) {
        const int64_t size = sm_max(
            0, sm_min(sizes.count > 0 ? sizes.at[i] : sm_ceil_div(whole, count), whole - start));
        sm_onnx_value *out = node->outputs[i];
        if (out != NULL) {
            out->shape = in->shape;
            out->shape.dims[axis] = size;
            out->integral = in->integral;
            out->has_numbers = in->has_numbers && in->shape.rank == 1;
            memcpy(out->numbers, in->numbers + (out->has_numbers ? start : 0),
                   (size_t)(out->has_numbers ? size : 0) * sizeof(double));
        }
        start += size;
    }
}

void sm_infer_slice(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int_list starts = ints_of(node, "starts", 1);
    const int_list ends = ints_of(node, "ends", 2);
    const int_list axes = ints_of(node, "axes", 3);
    const int_list steps = ints_of(node, "steps", 4);
    if (starts.count < 1 || ends.count != starts.count ||
        (axes.count != 0 && axes.count != starts.count) ||
        (steps.count != 0 && steps.count != starts.count)) {
        return;
    }
    sm_onnx_shape shape = *in;
    int64_t strides[SM_ONNX_RANK] = {0};
    int64_t first = 0;
    for (int32_t i = 0; i < in->rank; i++) {
        strides[i] = sm_onnx_span(in, i + 1, in->rank);
    }
    for (int32_t i = 0, seen = 0; i < starts.count; i++) {
        const int32_t axis = sm_onnx_axis(axes.count > 0 ? axes.at[i] : i, in->rank);
        const int64_t step = steps.count > 0 ? steps.at[i] : 1;
        if (axis < 0 || step == 0 || (seen & 1 << axis) != 0) {
            return;
        }
        seen |= 1 << axis;
        const int64_t size = in->dims[axis];
        const int64_t start = clamp(starts.at[i], size, 0, size - (step < 0));
        const int64_t end = clamp(ends.at[i], size, -(step < 0), size - (step < 0));
        shape.dims[axis] = size == 0 ? 0
                                     : sm_ceil_div(sm_max(0, step > 0 ? end - start : start - end),
                                                   step > 0 ? step : -step);
        first += start * strides[axis];
        strides[axis] *= shape.dims[axis] > 1 ? step : 0;
    }
    pass_on(node, shape);
    pick(node, first, strides);
}

void sm_infer_gather(sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    const sm_onnx_value *indices = node->inputs[1];
    const int32_t axis = sm_onnx_axis(sm_onnx_int(node, "axis", 0), in->shape.rank);
    if (axis < 0 || in->shape.rank + indices->shape.rank - 1 > SM_ONNX_RANK) {
        return;
    }
    sm_onnx_shape shape = {0};
    for (int32_t i = 0; i < in->shape.rank; i++) {
        for (int32_t j = 0; j < (i == axis ? indices->shape.rank : 1); j++) {
            shape.dims[shape.rank++] = i == axis ? indices->shape.dims[j] : in->shape.dims[i];
        }
    }
    sm_onnx_value *out = node->outputs[0];
    pass_on(node, shape);
    out->has_numbers &= indices->has_numbers && in->shape.rank == 1 && in->shape.dims[0] > 0;
    for (int64_t i = 0; out->has_numbers && i < sm_onnx_elements(indices); i++) {
        out->numbers[i] = in->numbers[clamp(sm_onnx_whole(indices->numbers[i]), in->shape.dims[0],
                                            0, in->shape.dims[0] - 1)];
    }
}

double sm_onnx_part_start(const sm_onnx_node *node, size_t output)
{
    const sm_onnx_value *in = node->inputs[0];
    if (sm_onnx_is(node, "Split")) {
        double before = 0;
        for (size_t i = 0; i < output; i++) {
            before += sm_onnx_has_shape(node->outputs[i])
                          ? (double)sm_onnx_elements(node->outputs[i])
                          : 0;
        }
        return before / (double)sm_max(1, sm_onnx_elements(in));
    }
    const int_list starts = ints_of(node, "starts", 1);
    const int_list axes = ints_of(node, "axes", 3);
    const int32_t axis =
        sm_onnx_axis(axes.count > 0 ? axes.at[0] : sm_onnx_int(node, "axis", 0), in->shape.rank);
    const int64_t size = axis >= 0 ? in->shape.dims[axis] : 0;
    return starts.count > 0 && size > 0 ? (double)clamp(starts.at[0], size, 0, size) / (double)size
                                        : 0;
}

void sm_infer_gather_elements(sm_onnx_node *node)
{
    node->outputs[0]->shape = node->inputs[1]->shape;
}

void sm_infer_pad(sm_onnx_node *node)
{
    sm_onnx_shape shape = node->inputs[0]->shape;
    const int_list pads = ints_of(node, "pads", 1);
    for (int32_t i = 0; i < shape.rank; i++) {
        shape.dims[i] += pads.at[i] + pads.at[shape.rank + i];
    }
    node->outputs[0]->shape =
        pads.count == 2 * shape.rank && sm_onnx_input(node, 3) == NULL ? shape : UNKNOWN;
}

void sm_infer_resize(sm_onnx_node *node)
{
    sm_onnx_shape shape = node->inputs[0]->shape;
    const int_list sizes = ints_of(node, "", 3);
    const sm_onnx_value *scales = sm_onnx_input(node, node->proto->n_input > 2 ? 2 : 1);
    if (sizes.count == shape.rank) {
        node->outputs[0]->shape = shape_from(&sizes);
    } else if (scales != NULL && scales->has_numbers && sm_onnx_elements(scales) == shape.rank) {
        for (int32_t i = 0; i < shape.rank; i++) {
            shape.dims[i] = sm_onnx_whole((double)shape.dims[i] * scales->numbers[i]);
        }
        node->outputs[0]->shape = shape;
    }
}

void sm_infer_reduce(sm_onnx_node *node)
{
    const sm_onnx_value *in = node->inputs[0];
    sm_onnx_value *out = node->outputs[0];
    const bool one_axis = strncmp(node->proto->op_type, "Arg", 3) == 0;
    const bool global = strncmp(node->proto->op_type, "Global", 6) == 0;
    const int_list axes =
        one_axis ? (int_list){1, {sm_onnx_int(node, "axis", 0)}} : ints_of(node, "axes", 1);
    const int32_t named = axes_in(&axes, in->shape.rank);
    const int32_t all = sm_onnx_int(node, "noop_with_empty_axes", 0) != 0
                            ? 0
                            : (1 << in->shape.rank) - (global ? 4 : 1);
    const int32_t bits = named != 0 ? named : all;
    if (bits < 0) {
        return;
    }
    out->shape.rank = 0;
    for (int32_t i = 0; i < in->shape.rank; i++) {
        if ((bits & 1 << i) == 0 || sm_onnx_int(node, "keepdims", 1) != 0) {
            out->shape.dims[out->shape.rank++] = (bits & 1 << i) == 0 ? in->shape.dims[i] : 1;
        }
    }
    out->integral = in->integral;
    out->has_numbers = in->has_numbers && node->row->apply != NULL && sm_onnx_elements(out) == 1;
    out->numbers[0] = in->numbers[0];
    for (int64_t i = 1; out->has_numbers && i < sm_onnx_elements(in); i++) {
        out->numbers[0] = node->row->apply(out->numbers[0], in->numbers[i]);
    }
}

void sm_infer_top_k(sm_onnx_node *node)
{
    sm_onnx_shape shape = node->inputs[0]->shape;
    const int32_t axis = sm_onnx_axis(sm_onnx_int(node, "axis", -1), shape.rank);
    const int_list count = ints_of(node, "", 1);
    for (size_t i = 0; axis >= 0 && count.count == 1 && sm_onnx_output(node, i) != NULL; i++) {
        shape.dims[axis] = count.at[0];
        node->outputs[i]->shape = shape;
    }
}
