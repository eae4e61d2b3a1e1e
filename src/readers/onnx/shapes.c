#include "readers/onnx/shapes.h"

/* TensorProto's types, some of which are newer than the schema. */
enum {
    FLOAT = 1,
    UINT8 = 2,
    INT8 = 3,
    INT32 = 6,
    INT64 = 7,
    BOOL = 9,
    FLOAT16 = 10,
    DOUBLE = 11,
    UINT64 = 13,
    BFLOAT16 = 16,
    FIRST_FLOAT8 = 17,
    LAST_FLOAT8 = 20,
    UINT4 = 21,
    INT4 = 22,
    FLOAT4 = 23
};

static const sm_onnx_shape UNKNOWN = {.rank = SM_ONNX_UNKNOWN};

typedef struct {
    int32_t count; /* SM_ONNX_UNKNOWN if it is given and not known */
    int64_t at[SM_ONNX_NUMBERS];
} int_list;

/* An attribute or, in later versions of an operator, an input. Empty if neither is there. */
static int_list ints_of(const sm_onnx_node *node, const char *name, size_t input)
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

static sm_onnx_shape shape_from(const int_list *list)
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

static bool is_small(const sm_onnx_value *value)
{
    return sm_onnx_has_shape(value) && sm_onnx_elements(value) <= SM_ONNX_NUMBERS;
}

static bool is_integral(int64_t type)
{
    return (type >= UINT8 && type <= BOOL) || (type > DOUBLE && type <= UINT64);
}

static double from_bits(int32_t type, uint64_t bits)
{
    float single = 0;
    double wide = 0;
    const uint32_t low = (uint32_t)(type == BFLOAT16 ? bits << 16 : bits);
    const int32_t exponent = (int32_t)(bits >> 10 & 31);
    memcpy(&single, &low, sizeof single);
    memcpy(&wide, &bits, sizeof wide);
    switch (type) {
    case FLOAT:
    case BFLOAT16:
        return single;
    case DOUBLE:
        return wide;
    case FLOAT16:
        return ((bits & 0x8000) != 0 ? -1 : 1) *
               ldexp((double)(bits & 1023) + (exponent > 0 ? 1024 : 0),
                     (exponent > 0 ? exponent : 1) - 25);
    case INT32:
        return (int32_t)low;
    case INT8:
        return (int8_t)low;
    default:
        return (double)(int64_t)bits;
    }
}

void sm_onnx_take_tensor(sm_onnx_value *value, const Onnx__TensorProto *tensor)
{
    const int32_t type = tensor->data_type;
    int_list dims = {.count = tensor->n_dims <= SM_ONNX_RANK ? (int32_t)tensor->n_dims
                                                             : SM_ONNX_UNKNOWN};
    for (int32_t i = 0; i < dims.count; i++) {
        dims.at[i] = tensor->dims[i];
    }
    value->shape = shape_from(&dims);
    value->integral = is_integral(type);
    value->bits = type == UINT8 || type == INT8 || (type >= FIRST_FLOAT8 && type <= LAST_FLOAT8) ? 8
                  : type >= UINT4 && type <= FLOAT4                                              ? 4
                                                    : 0;
    const size_t count = is_small(value) ? (size_t)sm_onnx_elements(value) : SIZE_MAX;
    const size_t width = count > 0 ? tensor->raw_data.len / count : 0;
    const bool raw = width >= 1 && width <= 8 && width * count == tensor->raw_data.len;
    value->has_numbers = raw || count == tensor->n_float_data || count == tensor->n_int32_data ||
                         count == tensor->n_int64_data || count == tensor->n_double_data;
    for (size_t i = 0; value->has_numbers && i < count; i++) {
        uint64_t bits = 0;
        for (size_t byte = 0; raw && byte < width; byte++) {
            bits |= (uint64_t)tensor->raw_data.data[i * width + byte] << 8 * byte;
        }
        value->numbers[i] = raw                             ? from_bits(type, bits)
                            : count == tensor->n_float_data ? tensor->float_data[i]
                            : count == tensor->n_int32_data
                                ? from_bits(type, (uint64_t)tensor->int32_data[i])
                            : count == tensor->n_int64_data ? (double)tensor->int64_data[i]
                                                            : tensor->double_data[i];
    }
}

static void set_ints(sm_onnx_value *out, int32_t rank, const int64_t *ints, int32_t count)
{
    out->shape = (sm_onnx_shape){rank, {count}};
    out->has_numbers = out->integral = true;
    for (int32_t i = 0; i < count; i++) {
        out->numbers[i] = (double)ints[i];
    }
}

void sm_infer_constant(sm_onnx_node *node)
{
    sm_onnx_value *out = node->outputs[0];
    const Onnx__AttributeProto *tensor = sm_onnx_attribute(node, "value");
    const Onnx__AttributeProto *real = sm_onnx_attribute(node, "value_float");
    const Onnx__AttributeProto *reals = sm_onnx_attribute(node, "value_floats");
    const int_list ints = ints_of(node, "value_ints", SIZE_MAX);
    if (tensor != NULL && tensor->t != NULL) {
        sm_onnx_take_tensor(out, tensor->t);
    } else if (real != NULL || reals != NULL) {
        out->shape = (sm_onnx_shape){reals != NULL, {reals != NULL ? (int64_t)reals->n_floats : 0}};
        out->has_numbers = is_small(out);
        for (int64_t i = 0; out->has_numbers && i < sm_onnx_elements(out); i++) {
            out->numbers[i] = reals != NULL ? reals->floats[i] : real->f;
        }
    } else if (sm_onnx_attribute(node, "value_int") != NULL) {
        set_ints(out, 0, (int64_t[]){sm_onnx_int(node, "value_int", 0)}, 1);
    } else if (sm_onnx_attribute(node, "value_ints") != NULL && ints.count >= 0) {
        set_ints(out, 1, ints.at, ints.count);
    }
}

/* A position that may count from the end, brought into the range from `least` to `most`. */
static int64_t clamp(int64_t position, int64_t size, int64_t least, int64_t most)
{
    return sm_max(least, sm_min(position < 0 ? position + size : position, most));
}

void sm_infer_shape(sm_onnx_node *node)
{
    const sm_onnx_shape *in = &node->inputs[0]->shape;
    const int64_t start = clamp(sm_onnx_int(node, "start", 0), in->rank, 0, in->rank);
    const int64_t end = clamp(sm_onnx_int(node, "end", in->rank), in->rank, start, in->rank);
    set_ints(node->outputs[0], 1, in->dims + start, (int32_t)(end - start));
}

void sm_infer_size(sm_onnx_node *node)
{
    set_ints(node->outputs[0], 0, (int64_t[]){sm_onnx_elements(node->inputs[0])}, 1);
}

void sm_infer_filled(sm_onnx_node *node)
{
    const Onnx__AttributeProto *filling = sm_onnx_attribute(node, "value");
    const int_list dims = ints_of(node, "", 0);
    sm_onnx_value *out = node->outputs[0];
    out->has_numbers = true;
    if (filling != NULL && filling->t != NULL) {
        sm_onnx_take_tensor(out, filling->t);
    }
    out->shape = shape_from(&dims);
    for (int32_t i = 1; i < SM_ONNX_NUMBERS; i++) {
        out->numbers[i] = out->numbers[0];
    }
}

void sm_infer_range(sm_onnx_node *node)
{
    sm_onnx_value *const *in = node->inputs;
    sm_onnx_value *out = node->outputs[0];
    if (in[0]->has_numbers && in[1]->has_numbers && in[2]->has_numbers && in[2]->numbers[0] != 0) {
        const double count = ceil((in[1]->numbers[0] - in[0]->numbers[0]) / in[2]->numbers[0]);
        out->shape = (sm_onnx_shape){1, {sm_max(0, sm_onnx_whole(count))}};
        out->has_numbers = true;
        out->integral = in[0]->integral;
        for (int32_t i = 0; i < SM_ONNX_NUMBERS; i++) {
            out->numbers[i] = in[0]->numbers[0] + i * in[2]->numbers[0];
        }
    }
}

/* The first input's elements, in the same order. */
static void pass_on(const sm_onnx_node *node, sm_onnx_shape shape)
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

void sm_infer_same(sm_onnx_node *node)
{
    pass_on(node, node->inputs[0]->shape);
    node->outputs[0]->has_numbers &= node->row->kind == SM_ONNX_SAME;
    if (node->row->kind == SM_ONNX_SKIP_NORM && sm_onnx_output(node, 3) != NULL) {
        node->outputs[3]->shape = node->inputs[0]->shape;
    }
}

void sm_infer_cast(sm_onnx_node *node)
{
    sm_onnx_value *out = node->outputs[0];
    const sm_onnx_value *like = sm_onnx_input(node, 1);
    pass_on(node, node->inputs[0]->shape);
    out->integral = like != NULL ? like->integral : is_integral(sm_onnx_int(node, "to", FLOAT));
    for (int32_t i = 0; out->integral && i < SM_ONNX_NUMBERS; i++) {
        out->numbers[i] = trunc(out->numbers[i]);
    }
}

void sm_infer_recode(sm_onnx_node *node)
{
    sm_infer_same(node);
    node->outputs[0]->group = sm_onnx_int(node, "block_size", 0);
    if (sm_onnx_is(node, "QuantizeLinear")) {
        const sm_onnx_value *zero = sm_onnx_input(node, 2);
        node->outputs[0]->bits = zero != NULL ? zero->bits : 8;
    }
    for (size_t i = 1; i < node->proto->n_output; i++) { /* a scale and a zero point */
        if (node->outputs[i] != NULL) {
            node->outputs[i]->shape.rank = 0;
        }
    }
}

sm_onnx_shape sm_onnx_broadcast(const sm_onnx_shape *a, const sm_onnx_shape *b)
{
    if (a->rank < 0 || b->rank < 0) {
        return UNKNOWN;
    }
    sm_onnx_shape both = {.rank = a->rank > b->rank ? a->rank : b->rank};
    for (int32_t place = 1; place <= both.rank; place++) {
        const int64_t first = sm_onnx_from_end(a, place);
        const int64_t second = sm_onnx_from_end(b, place);
        if (first != second && first != 1 && second != 1) {
            return UNKNOWN;
        }
        both.dims[both.rank - place] = first == 1 ? second : first;
    }
    return both;
}

/* Numbers are worked out where each input has one for all, or one for each. */
void sm_infer_broadcast(sm_onnx_node *node)
{
    sm_onnx_value *out = node->outputs[0];
    const bool where = sm_onnx_is(node, "Where");
    const size_t count = node->row->kind == SM_ONNX_UNARY ? 1 : node->proto->n_input;
    out->shape.rank = 0;
    for (size_t i = 0; i < count; i++) {
        out->shape = node->inputs[i] != NULL
                         ? sm_onnx_broadcast(&out->shape, &node->inputs[i]->shape)
                         : UNKNOWN;
    }
    out->integral = node->inputs[where]->integral;
    out->has_numbers =
        is_small(out) && (where ? count == 3 : node->row->apply != NULL && count <= 2);
    for (int64_t at = 0; out->has_numbers && at < sm_onnx_elements(out); at++) {
        double in[3] = {0};
        for (size_t i = 0; i < count; i++) {
            const int64_t elements = sm_onnx_elements(node->inputs[i]);
            out->has_numbers &= node->inputs[i]->has_numbers &&
                                (elements == 1 || elements == sm_onnx_elements(out));
            in[i] = node->inputs[i]->numbers[elements == 1 ? 0 : at];
        }
        const double result = where ? in[in[0] != 0 ? 1 : 2] : node->row->apply(in[0], in[1]);
        out->numbers[at] = out->integral ? trunc(result) : result;
    }
}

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
        for (int32_t axis = out->shape.rank - 1; axis >= 0; rest /= out->shape.dims[axis--]) {
            from += rest % out->shape.dims[axis] * strides[axis];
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
