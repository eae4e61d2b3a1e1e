#include "readers/onnx/operators.h"

#include "base/words.h"
#include "readers/onnx/layers.h"
#include "readers/onnx/shapes.h"

/* clang-format off */
#define RULE(name, result) static double name(double a, double b) { (void)b; return result; }

RULE(add, a + b)
RULE(subtract, a - b)
RULE(multiply, a * b)
RULE(divide, a / b)
RULE(power, pow(a, b))
RULE(modulo, a - b * floor(a / b))
RULE(least, fmin(a, b))
RULE(most, fmax(a, b))
RULE(equal, a == b)
RULE(less, a < b)
RULE(greater, a > b)
RULE(negate, -a)
RULE(invert, a == 0)
RULE(magnitude, fabs(a))
RULE(down, floor(a))
RULE(up, ceil(a))
RULE(root, sqrt(a))
RULE(reciprocal, 1 / a)
RULE(exponential, exp(a))
RULE(error_function, erf(a))
RULE(hyperbolic, tanh(a))
RULE(sigmoid, 1 / (1 + exp(-a)))
RULE(rectify, fmax(a, 0))

#define ROW(names_, kind_, needs_, infer_) \
    .names = (names_), .kind = SM_ONNX_##kind_, .needs = (needs_), .infer = sm_infer_##infer_
#define BINARY(names, rule) {ROW(names, BINARY, 1, broadcast), .apply = (rule)}
#define UNARY(names, rule, function_) \
    ROW(names, UNARY, 1, broadcast), .apply = (rule), .function = SM_FUNCTION_##function_
#define PRICED(names, rule, function_) {UNARY(names, rule, function_), .stands_in = true}
#define WHOLE_ROWS(names, kind, needs, function_) \
    ROW(names, kind, needs, same), .function = SM_FUNCTION_##function_
#define PRODUCT(names, kind, infer, right_, bias_) \
    {ROW(names, kind, (right_) + 1, infer), .right = (right_), .bias = (bias_)}

/* The most frequent come first. */
static const sm_onnx_operator operators[] = {
    {ROW("Constant", MEASURE, 0, constant)},
    {ROW("Unsqueeze", RESHAPE, 1, unsqueeze)},
    {ROW("Shape", MEASURE, 1, shape)},
    {ROW("Gather", PART, 2, gather)},
    {ROW("Concat", MOVE, 1, concat)},
    {ROW("Reshape", RESHAPE, 1, reshape)},
    BINARY("Add|Sum", add),
    BINARY("Mul|And", multiply),
    {ROW("Cast|CastLike", SAME, 1, cast)},
    {ROW("Transpose", TRANSPOSE, 1, transpose)},
    {ROW("Slice", PART, 1, slice)},
    {ROW("Squeeze", RESHAPE, 1, squeeze)},
    {ROW("Split", PART, 1, split)},
    {ROW("Flatten", RESHAPE, 1, flatten)},
    {ROW("Identity|Dropout", SAME, 1, same)},
    {ROW("Expand", EXPAND, 2, expand)},
    {ROW("Tile", EXPAND, 2, tile)},
    {ROW("Size", MEASURE, 1, size)},
    {ROW("ConstantOfShape", MOVE, 1, filled)},
    {ROW("Range", MOVE, 3, range)},
    {ROW("Pad", MOVE, 1, pad)},
    {ROW("Resize|Upsample", MOVE, 1, resize)},
    {ROW("GatherElements", MOVE, 2, gather_elements)},
    {ROW("TopK", MOVE, 1, top_k)},
    {ROW("ArgMax|ArgMin", MOVE, 1, reduce)},
    {ROW("ScatterND|ScatterElements|Trilu|CumSum|LRN", MOVE, 1, same)},
    {ROW("QuantizeLinear|DequantizeLinear|DynamicQuantizeLinear", RECODE, 1, recode)},

    PRODUCT("MatMul|FusedMatMul|TransposeMatMul|MatMulInteger|MatMulBnb4", PRODUCT, product, 1, 0),
    PRODUCT("Gemm|FusedGemm", PRODUCT, product, 1, 2),
    PRODUCT("DynamicQuantizeMatMul", PRODUCT, product, 1, 4),
    PRODUCT("MatMulNBits", PRODUCT, product, 1, 5),
    PRODUCT("MatMulIntegerToFloat", PRODUCT, product, 1, 6),
    PRODUCT("QLinearMatMul", PRODUCT, product, 3, 0),
    PRODUCT("QGemm", PRODUCT, product, 3, 6),
    PRODUCT("Conv|FusedConv", CONVOLUTION, sliding, 1, 2),
    PRODUCT("ConvInteger", CONVOLUTION, sliding, 1, 0),
    PRODUCT("QLinearConv", CONVOLUTION, sliding, 3, 8),
    PRODUCT("ConvTranspose", DECONVOLUTION, sliding, 1, 2),
    {ROW("Attention|MultiHeadAttention|GroupQueryAttention", ATTENTION, 1, attention)},

    BINARY("Sub", subtract),
    BINARY("Div", divide),
    BINARY("Pow", power),
    BINARY("Mod", modulo),
    BINARY("Min", least),
    BINARY("Max|Or", most),
    BINARY("Equal", equal),
    BINARY("Less", less),
    BINARY("Greater", greater),
    BINARY("LessOrEqual|GreaterOrEqual|Xor|Mean|PRelu", NULL),
    {ROW("Where", BINARY, 3, broadcast)},

    {UNARY("Relu", rectify, RELU)},
    {UNARY("Sigmoid", sigmoid, SIGMOID)},
    {UNARY("Tanh", hyperbolic, TANH)},
    {UNARY("Gelu|FastGelu|BiasGelu|QuickGelu|iGELU", NULL, GELU), .bias = 1},
    {UNARY("Silu|Swish", NULL, SILU)},
    {UNARY("HardSwish|iHardswish", NULL, HARDSWISH)},
    PRICED("Neg", negate, RELU),
    PRICED("Not", invert, RELU),
    PRICED("Abs", magnitude, RELU),
    PRICED("Floor", down, RELU),
    PRICED("Ceil", up, RELU),
    PRICED("Clip|LeakyRelu|ThresholdedRelu|Round|Sign|IsNaN|IsInf", NULL, RELU),
    PRICED("HardSigmoid", NULL, HARDSWISH),
    PRICED("Sqrt", root, SIGMOID),
    PRICED("Reciprocal", reciprocal, SIGMOID),
    PRICED("Exp", exponential, SIGMOID),
    PRICED("Erf", error_function, TANH),
    PRICED("Log|Sin|Cos|Elu|Selu|Celu|Softplus|Softsign|Mish", NULL, SIGMOID),

    {WHOLE_ROWS("Softmax|iSoftmax|ITAMax", SOFTMAX, 1, SOFTMAX)},
    {WHOLE_ROWS("LogSoftmax", SOFTMAX, 1, SOFTMAX), .stands_in = true},
    {WHOLE_ROWS("LayerNormalization|iLayerNorm", NORM, 1, LAYER_NORM)},
    {WHOLE_ROWS("RMSNormalization|RMSNorm|iRMSNorm|SimplifiedLayerNormalization", NORM, 1, RMS_NORM)},
    {WHOLE_ROWS("LpNormalization", NORM, 1, RMS_NORM), .stands_in = true},
    {WHOLE_ROWS("SkipLayerNormalization", SKIP_NORM, 2, LAYER_NORM), .bias = 4},
    {WHOLE_ROWS("SkipSimplifiedLayerNormalization", SKIP_NORM, 2, RMS_NORM), .bias = 3},
    {ROW("EmbedLayerNormalization", EMBED_NORM, 1, embedding), .function = SM_FUNCTION_LAYER_NORM},
    {WHOLE_ROWS("BatchNormalization", CHANNEL_NORM, 1, AFFINE)},
    {WHOLE_ROWS("InstanceNormalization|GroupNormalization|GroupNorm", CHANNEL_NORM, 1, LAYER_NORM),
     .stands_in = true},
    {ROW("RotaryEmbedding", ROTARY, 1, same)},

    {ROW("MaxPool|AveragePool", POOL, 1, sliding)},
    {ROW("ReduceMean|GlobalAveragePool|GlobalMaxPool|ReduceL1|ReduceL2", REDUCE, 1, reduce)},
    {ROW("ReduceSum", REDUCE, 1, reduce), .apply = add},
    {ROW("ReduceProd", REDUCE, 1, reduce), .apply = multiply},
    {ROW("ReduceMax", REDUCE, 1, reduce), .apply = most},
    {ROW("ReduceMin", REDUCE, 1, reduce), .apply = least},
    {.names = "If|Loop|Scan|SequenceMap|DFT|STFT|Det|EPContext", .kind = SM_ONNX_REFUSED},
};
/* clang-format on */

const sm_onnx_operator *sm_onnx_operator_of(const char *type)
{
    static const sm_onnx_operator foreign = {.names = "", .kind = SM_ONNX_FOREIGN};
    static const sm_onnx_operator refused = {.names = "", .kind = SM_ONNX_REFUSED};
    static const char *const signs[] = {
        "matmul", "gemm", "conv", "attention", "attn", "mhsa", "einsum", "dense",
        "lstm",   "gru",  "rnn",  "moe",       "mlp",  "ffn",  "search", "fullyconnected"};
    for (size_t i = 0; i < SM_COUNT(operators); i++) {
        if (sm_word_index(operators[i].names, type) >= 0) {
            return &operators[i];
        }
    }
    for (const char *at = type; *at != '\0'; at++) {
        for (size_t i = 0; i < SM_COUNT(signs); i++) {
            if (sm_word_starts(at, signs[i])) {
                return &refused;
            }
        }
    }
    return sm_word_starts(type, "linear") ? &refused : &foreign;
}
