/* The nodes of an ONNX model and the values between them. */
#ifndef SM_READERS_ONNX_NODE_H
#define SM_READERS_ONNX_NODE_H

#include <math.h>
#include <string.h>

#include "base/arith.h"
#include "config/functions.h"
#include "readers/onnx/onnx.pb-c.h"

enum {
    SM_ONNX_RANK = 8,
    SM_ONNX_NUMBERS = 16, /* a tensor of up to so many elements is worked out */
    SM_ONNX_UNKNOWN = -1
};

typedef struct {
    int32_t rank; /* or SM_ONNX_UNKNOWN */
    int64_t dims[SM_ONNX_RANK];
} sm_onnx_shape;

typedef struct sm_onnx_node sm_onnx_node;

typedef struct {
    const char *name;
    sm_onnx_node *producer;
    const Onnx__TensorProto *initializer;
    const Onnx__TensorShapeProto *stored; /* the shape that the file gives, or NULL */
    const sm_onnx_node *blame;            /* for an unknown shape */
    sm_onnx_shape shape;
    double numbers[SM_ONNX_NUMBERS];
    bool has_numbers, integral;
    bool input;
    bool constant;   /* it depends on no input's data */
    bool computed;   /* it depends on a product */
    int32_t bits;    /* of a narrow constant, or 0 */
    int64_t group;   /* weights that share a scale; 0 for a whole column */
    int32_t readers; /* of its data; being an output counts as one */
} sm_onnx_value;

/* What an operator is to softmesh. */
typedef enum {
    SM_ONNX_FOREIGN, /* not in the table */
    SM_ONNX_REFUSED, /* it may hide a product */
    SM_ONNX_MEASURE, /* reads only the shape of its input */
    SM_ONNX_SAME,    /* its first input again */
    SM_ONNX_RECODE,  /* the same in another number format */
    SM_ONNX_RESHAPE,
    SM_ONNX_TRANSPOSE,
    SM_ONNX_EXPAND,
    SM_ONNX_PART,
    SM_ONNX_MOVE, /* a new tensor that is put together in DRAM */
    SM_ONNX_UNARY,
    SM_ONNX_BINARY,
    SM_ONNX_SOFTMAX,
    SM_ONNX_NORM,
    SM_ONNX_SKIP_NORM,
    SM_ONNX_EMBED_NORM,
    SM_ONNX_CHANNEL_NORM,
    SM_ONNX_ROTARY,
    SM_ONNX_REDUCE,
    SM_ONNX_POOL,
    SM_ONNX_PRODUCT,
    SM_ONNX_CONVOLUTION,
    SM_ONNX_DECONVOLUTION,
    SM_ONNX_ATTENTION,
    SM_ONNX_KIND_COUNT
} sm_onnx_kind;

typedef struct {
    const char *names; /* "Name|Name" */
    sm_onnx_kind kind;
    uint32_t needs; /* so many inputs come first, and must be there */
    /* Sets the shapes of the outputs, and their numbers if it can. Those inputs have shapes. */
    void (*infer)(sm_onnx_node *node);
    double (*apply)(double first, double second); /* to each element, or NULL */
    sm_function function;
    bool stands_in;       /* the function only prices it */
    uint32_t right, bias; /* the places of a product's operands, or of other biases; 0 for none */
} sm_onnx_operator;

struct sm_onnx_node {
    const Onnx__NodeProto *proto;
    const sm_onnx_operator *row;
    sm_onnx_value **inputs,
        **outputs; /* NULL for one that is left out; the first output is there */
    size_t order;  /* among the nodes, each of which follows its inputs */
    int64_t opset;
    bool lowered;
};

static inline bool sm_onnx_multiplies(const sm_onnx_node *node)
{
    const sm_onnx_kind kind = node->row->kind;
    return kind == SM_ONNX_PRODUCT || kind == SM_ONNX_CONVOLUTION ||
           kind == SM_ONNX_DECONVOLUTION || kind == SM_ONNX_ATTENTION;
}

/* `node` may be NULL. */
static inline bool sm_onnx_is(const sm_onnx_node *node, const char *type)
{
    return node != NULL && strcmp(node->proto->op_type, type) == 0;
}

static inline sm_onnx_value *sm_onnx_input(const sm_onnx_node *node, size_t index)
{
    return index < node->proto->n_input ? node->inputs[index] : NULL;
}

static inline sm_onnx_value *sm_onnx_output(const sm_onnx_node *node, size_t index)
{
    return index < node->proto->n_output ? node->outputs[index] : NULL;
}

static inline bool sm_onnx_has_shape(const sm_onnx_value *value)
{
    return value != NULL && value->shape.rank != SM_ONNX_UNKNOWN;
}

/* The product of the dimensions from `begin` up to `end`. It sticks at INT64_MAX. */
static inline int64_t sm_onnx_span(const sm_onnx_shape *shape, int32_t begin, int32_t end)
{
    int64_t count = 1;
    for (int32_t i = begin; i < end; i++) {
        count = sm_mul_sat(count, shape->dims[i]);
    }
    return count;
}

static inline int64_t sm_onnx_elements(const sm_onnx_value *value)
{
    return sm_onnx_span(&value->shape, 0, value->shape.rank);
}

/* A dimension counted from the last, which is 1; beyond the first it is 1 too. */
static inline int64_t sm_onnx_from_end(const sm_onnx_shape *shape, int32_t place)
{
    return place <= shape->rank ? shape->dims[shape->rank - place] : 1;
}

static inline const Onnx__AttributeProto *sm_onnx_attribute(const sm_onnx_node *node,
                                                            const char *name)
{
    for (size_t i = 0; i < node->proto->n_attribute; i++) {
        const Onnx__AttributeProto *attribute = node->proto->attribute[i];
        if (attribute->name != NULL && strcmp(attribute->name, name) == 0) {
            return attribute;
        }
    }
    return NULL;
}

/* Whole numbers are cut to this size, so that sums of a few cannot overflow. */
#define SM_ONNX_HUGE (INT64_C(1) << 52)

static inline int64_t sm_onnx_whole(double number)
{
    return isnan(number) ? 0 : (int64_t)fmax(-SM_ONNX_HUGE, fmin(number, SM_ONNX_HUGE));
}

static inline int64_t sm_onnx_int(const sm_onnx_node *node, const char *name, int64_t otherwise)
{
    const Onnx__AttributeProto *attribute = sm_onnx_attribute(node, name);
    return attribute != NULL ? sm_onnx_whole((double)attribute->i) : otherwise;
}

/* Entry `index` of an attribute's list. */
static inline int64_t sm_onnx_int_at(const sm_onnx_node *node, const char *name, int32_t index,
                                     int64_t otherwise)
{
    const Onnx__AttributeProto *attribute = sm_onnx_attribute(node, name);
    return attribute != NULL && (size_t)index < attribute->n_ints
               ? sm_onnx_whole((double)attribute->ints[index])
               : otherwise;
}

static inline bool sm_onnx_says(const sm_onnx_node *node, const char *name, const char *start)
{
    const Onnx__AttributeProto *attribute = sm_onnx_attribute(node, name);
    return attribute != NULL && attribute->s.len >= strlen(start) &&
           memcmp(attribute->s.data, start, strlen(start)) == 0;
}

/* An axis that may count from the end, or -1 if the shape has none such. */
static inline int32_t sm_onnx_axis(int64_t axis, int32_t rank)
{
    return axis < -rank || axis >= rank ? -1 : (int32_t)(axis < 0 ? axis + rank : axis);
}

#endif
