/* Stored tensors, and the operators that measure or compute: the arithmetic of shapes. */
#include "readers/onnx/infer.h"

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
    out->integral = node->inputs[where] != NULL && node->inputs[where]->integral;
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
