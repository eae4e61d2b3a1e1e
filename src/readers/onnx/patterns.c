#include "readers/onnx/patterns.h"

#include "numerics/gelu.h"

enum {
    MOST_HOPS = 32, /* that are followed in one direction */
    MOST_CONE = 16  /* nodes in an activation */
};

static bool is_scalar(const sm_onnx_value *value)
{
    return value != NULL && value->constant && sm_onnx_has_shape(value) &&
           sm_onnx_elements(value) == 1;
}

static bool is_number(const sm_onnx_value *value, double number)
{
    return is_scalar(value) && value->has_numbers && value->numbers[0] == number;
}

/* Back through casts and copies. `value` may be NULL. */
static const sm_onnx_value *origin(const sm_onnx_value *value)
{
    for (int32_t hops = 0; hops < MOST_HOPS && value != NULL && value->producer != NULL &&
                           value->producer->row->kind == SM_ONNX_SAME;
         hops++) {
        value = value->producer->inputs[0];
    }
    return value;
}

/* The node that makes a value, if it is of that type and has so many inputs. */
static const sm_onnx_node *made_by(const sm_onnx_value *value, const char *type, size_t inputs)
{
    const sm_onnx_node *node = value != NULL ? origin(value)->producer : NULL;
    return sm_onnx_is(node, type) && sm_onnx_input(node, inputs - 1) != NULL ? node : NULL;
}

static bool same_size(const sm_onnx_value *a, const sm_onnx_value *b)
{
    return sm_onnx_has_shape(a) && sm_onnx_has_shape(b) &&
           sm_onnx_elements(a) == sm_onnx_elements(b);
}

/* ---- Activations are told by their values, however they are spelled. ---- */

static double silu(double x)
{
    return x / (1 + exp(-x));
}

static double squared_relu(double x)
{
    return x * fmax(x, 0);
}

static double hard_swish(double x)
{
    return x * fmin(fmax(x + 3, 0), 6) / 6;
}

static const struct {
    sm_function function;
    double (*exact)(double);
} activations[] = {{SM_FUNCTION_GELU, sm_gelu_exact},
                   {SM_FUNCTION_SILU, silu},
                   {SM_FUNCTION_RELU2, squared_relu},
                   {SM_FUNCTION_HARDSWISH, hard_swish}};

static const double PROBES[] = {-4, -2, -1, -0.3, 0.5, 1.2, 2.5, 8};
static const double NEAR = 0.025; /* takes in GELU's forms with tanh and with a sigmoid */

/* The pointwise nodes behind one, the latest first. */
typedef struct {
    const sm_onnx_node *nodes[MOST_CONE];
    int32_t count;
} cone;

static void add_to_cone(cone *c, const sm_onnx_node *node)
{
    const bool pointwise = node != NULL && !node->outputs[0]->constant &&
                           (node->row->kind == SM_ONNX_UNARY || node->row->kind == SM_ONNX_BINARY);
    int32_t at = 0;
    while (pointwise && at < c->count && c->nodes[at]->order > node->order) {
        at++;
    }
    if (pointwise && c->count < MOST_CONE && (at == c->count || c->nodes[at] != node)) {
        memmove(&c->nodes[at + 1], &c->nodes[at],
                (size_t)(c->count++ - at) * sizeof(const sm_onnx_node *));
        c->nodes[at] = node;
    }
}

static double real_attribute(const sm_onnx_node *node, const char *name, double otherwise)
{
    const Onnx__AttributeProto *attribute = sm_onnx_attribute(node, name);
    return attribute != NULL ? attribute->f : otherwise;
}

static double apply(const sm_onnx_node *node, const double *in)
{
    if (isnan(in[0]) || isnan(in[1]) || isnan(in[2])) {
        return NAN;
    }
    if (sm_onnx_is(node, "HardSigmoid")) {
        return fmin(
            fmax(real_attribute(node, "alpha", 0.2) * in[0] + real_attribute(node, "beta", 0.5), 0),
            1);
    }
    if (sm_onnx_is(node, "Clip")) {
        return fmin(fmax(in[0], sm_onnx_input(node, 1) != NULL
                                    ? in[1]
                                    : real_attribute(node, "min", -INFINITY)),
                    sm_onnx_input(node, 2) != NULL ? in[2] : real_attribute(node, "max", INFINITY));
    }
    return node->row->apply != NULL && node->proto->n_input <= 2 ? node->row->apply(in[0], in[1])
                                                                 : NAN;
}

/* The cone's result where `source` is x; NaN if it depends on anything else. */
static double evaluate(const cone *c, const sm_onnx_value *source, double x)
{
    double results[MOST_CONE] = {0};
    for (int32_t i = c->count - 1; i >= 0; i--) {
        double in[3] = {0};
        for (size_t place = 0; place < SM_COUNT(in); place++) {
            const sm_onnx_value *input = origin(sm_onnx_input(c->nodes[i], place));
            in[place] = input == NULL                            ? 0
                        : input == source                        ? x
                        : is_scalar(input) && input->has_numbers ? input->numbers[0]
                                                                 : NAN;
            for (int32_t j = i + 1; input != NULL && input != source && j < c->count; j++) {
                in[place] = c->nodes[j] == input->producer ? results[j] : in[place];
            }
        }
        results[i] = apply(c->nodes[i], in);
    }
    return results[0];
}

static sm_function function_of(const cone *c, const sm_onnx_value *source)
{
    for (size_t i = 0; i < SM_COUNT(activations); i++) {
        size_t probe = 0;
        while (probe < SM_COUNT(PROBES) && fabs(evaluate(c, source, PROBES[probe]) -
                                                activations[i].exact(PROBES[probe])) < NEAR) {
            probe++;
        }
        if (probe == SM_COUNT(PROBES)) {
            return activations[i].function;
        }
    }
    return SM_FUNCTION_NONE;
}

static sm_pattern activation(const sm_onnx_node *last)
{
    cone c = {0};
    add_to_cone(&c, last);
    for (int32_t i = 0; i < c.count; i++) {
        for (size_t place = 0; place < 2; place++) {
            const sm_onnx_value *input = origin(sm_onnx_input(c.nodes[i], place));
            if (input == NULL || input->constant) {
                continue;
            }
            cone so_far = c;
            so_far.count = i + 1;
            const sm_function function = function_of(&so_far, input);
            if (function != SM_FUNCTION_NONE) {
                return (sm_pattern){
                    .kind = SM_PATTERN_FUNCTION, .in = {input}, .function = function};
            }
            add_to_cone(&c, input->producer);
        }
    }
    return (sm_pattern){0};
}

/* ---- Norms. The gain and the shift that follow are folded in later. ---- */

/* x, if a value is the mean of each of its rows. */
static const sm_onnx_value *row_mean_of(const sm_onnx_value *value)
{
    const sm_onnx_node *mean = made_by(value, "ReduceMean", 1);
    if (mean == NULL || !sm_onnx_has_shape(mean->inputs[0]) || !sm_onnx_has_shape(value)) {
        return NULL;
    }
    return sm_onnx_elements(value) < sm_onnx_elements(mean->inputs[0]) ||
                   sm_onnx_from_end(&mean->inputs[0]->shape, 1) == 1
               ? origin(mean->inputs[0])
               : NULL;
}

/* x, if a value is x less its mean. */
static const sm_onnx_value *centred(const sm_onnx_value *value)
{
    const sm_onnx_node *difference = made_by(value, "Sub", 2);
    const sm_onnx_value *x = difference != NULL ? origin(difference->inputs[0]) : NULL;
    return x != NULL && row_mean_of(difference->inputs[1]) == x ? x : NULL;
}

/* d, if a value is the mean of the squares of d, perhaps plus a constant. */
static const sm_onnx_value *variance_of(const sm_onnx_value *value)
{
    const sm_onnx_node *sum = made_by(value, "Add", 2);
    const sm_onnx_value *squares =
        row_mean_of(sum == NULL ? value : sum->inputs[is_scalar(sum->inputs[0])]);
    const sm_onnx_node *power = made_by(squares, "Pow", 2);
    const sm_onnx_node *product = made_by(squares, "Mul", 2);
    if (power != NULL && is_number(power->inputs[1], 2)) {
        return origin(power->inputs[0]);
    }
    return product != NULL && origin(product->inputs[0]) == origin(product->inputs[1])
               ? origin(product->inputs[0])
               : NULL;
}

/* d, if a value is the root of that, or with `inverse` one over it. */
static const sm_onnx_value *deviation_of(const sm_onnx_value *value, bool inverse)
{
    const sm_onnx_node *power = made_by(value, "Pow", 2);
    if (power != NULL) {
        return is_number(power->inputs[1], inverse ? -0.5 : 0.5) ? variance_of(power->inputs[0])
                                                                 : NULL;
    }
    if (inverse) {
        const sm_onnx_node *reciprocal = made_by(value, "Reciprocal", 1);
        const sm_onnx_node *quotient = made_by(value, "Div", 2);
        value = reciprocal != NULL                                   ? reciprocal->inputs[0]
                : quotient != NULL && is_scalar(quotient->inputs[0]) ? quotient->inputs[1]
                                                                     : NULL;
    }
    const sm_onnx_node *root = made_by(value, "Sqrt", 1);
    return root != NULL ? variance_of(root->inputs[0]) : NULL;
}

static sm_pattern norm(const sm_onnx_node *last)
{
    const bool product = sm_onnx_is(last, "Mul");
    for (size_t top = 0;
         (product || sm_onnx_is(last, "Div")) && last->proto->n_input == 2 && top <= product;
         top++) {
        const sm_onnx_value *numerator = origin(last->inputs[top]);
        const sm_onnx_value *d = deviation_of(last->inputs[1 - top], product);
        if (d != NULL && centred(d) != NULL && centred(d) == centred(numerator)) {
            return (sm_pattern){.kind = SM_PATTERN_FUNCTION,
                                .in = {centred(d)},
                                .function = SM_FUNCTION_LAYER_NORM};
        }
        if (d != NULL && d == numerator) {
            return (sm_pattern){
                .kind = SM_PATTERN_FUNCTION, .in = {d}, .function = SM_FUNCTION_RMS_NORM};
        }
    }
    return (sm_pattern){0};
}

/* ---- x cos + (x's halves swapped, one negated) sin ---- */

static const sm_onnx_value *halves_swapped(const sm_onnx_value *value)
{
    const sm_onnx_node *join = made_by(value, "Concat", 2);
    const sm_onnx_node *negation = join != NULL ? made_by(join->inputs[0], "Neg", 1) : NULL;
    const sm_onnx_node *half = negation != NULL ? origin(negation->inputs[0])->producer : NULL;
    return half != NULL && half->row->kind == SM_ONNX_PART ? origin(half->inputs[0]) : NULL;
}

static sm_pattern rotary(const sm_onnx_node *last)
{
    for (size_t side = 0; sm_onnx_is(last, "Add") && last->proto->n_input == 2 && side < 4;
         side++) {
        const sm_onnx_node *plain = made_by(last->inputs[side / 2], "Mul", 2);
        const sm_onnx_node *turned = made_by(last->inputs[1 - side / 2], "Mul", 2);
        const sm_onnx_value *x =
            plain != NULL && turned != NULL ? halves_swapped(turned->inputs[side % 2]) : NULL;
        if (x != NULL && (origin(plain->inputs[0]) == x || origin(plain->inputs[1]) == x)) {
            return (sm_pattern){.kind = SM_PATTERN_ROTARY, .in = {x}};
        }
    }
    return (sm_pattern){0};
}

/* ---- Attention ---- */

const sm_onnx_value *sm_onnx_passed_through(const sm_onnx_node *node)
{
    const sm_onnx_kind kind = node->row->kind;
    if (kind == SM_ONNX_SAME || kind == SM_ONNX_RECODE || kind == SM_ONNX_RESHAPE ||
        kind == SM_ONNX_TRANSPOSE) {
        return node->inputs[0];
    }
    const sm_onnx_value *only = NULL;
    for (size_t i = 0; kind == SM_ONNX_FOREIGN && i < node->proto->n_input; i++) {
        if (node->inputs[i] != NULL && !node->inputs[i]->constant) {
            if (only != NULL) {
                return NULL;
            }
            only = node->inputs[i];
        }
    }
    const bool passes = only != NULL && node->proto->n_output == 1;
    return passes && same_size(only, node->outputs[0]) ? only : NULL;
}

/* Back from scores or weights that nothing else reads, through scales, masks and changes of shape,
 * to the softmax or the product that makes them. */
static sm_onnx_node *behind_scores(const sm_onnx_value *value, bool *masked)
{
    for (int32_t hops = 0;
         hops < MOST_HOPS && value != NULL && value->producer != NULL && value->readers == 1;
         hops++) {
        sm_onnx_node *node = value->producer;
        if (node->row->kind == SM_ONNX_SOFTMAX || node->row->kind == SM_ONNX_PRODUCT) {
            return node;
        }
        const bool pointwise = node->row->kind == SM_ONNX_BINARY || sm_onnx_is(node, "Clip");
        const sm_onnx_value *next =
            node->row->kind != SM_ONNX_TRANSPOSE ? sm_onnx_passed_through(node) : NULL;
        for (size_t i = sm_onnx_is(node, "Where"); pointwise && i < node->proto->n_input; i++) {
            const sm_onnx_value *input = node->inputs[i];
            if (next == NULL && same_size(input, value) && input->computed) {
                next = input;
            } else {
                *masked |= !is_scalar(input) || sm_onnx_is(node, "Where");
            }
        }
        value = next;
    }
    return NULL;
}

/* Back through scales, changes of shape and the repeating of heads. */
static const sm_onnx_value *behind_heads(const sm_onnx_value *value)
{
    for (int32_t hops = 0; hops < MOST_HOPS && value->producer != NULL; hops++) {
        const sm_onnx_node *node = value->producer;
        const sm_onnx_value *next =
            node->row->kind == SM_ONNX_EXPAND ? node->inputs[0] : sm_onnx_passed_through(node);
        if ((sm_onnx_is(node, "Mul") || sm_onnx_is(node, "Div")) && node->proto->n_input == 2) {
            next = is_scalar(node->inputs[1])                              ? node->inputs[0]
                   : sm_onnx_is(node, "Mul") && is_scalar(node->inputs[0]) ? node->inputs[1]
                                                                           : NULL;
        }
        if (!sm_onnx_has_shape(next)) {
            break;
        }
        value = next;
    }
    return value;
}

/* The new part of keys or values that are joined to a cache; otherwise all of them. */
static const sm_onnx_value *fresh_part(const sm_onnx_value *all)
{
    const sm_onnx_node *join = all->producer;
    const bool cached = sm_onnx_is(join, "Concat") && join->proto->n_input == 2 &&
                        !join->inputs[0]->computed && sm_onnx_has_shape(join->inputs[1]) &&
                        join->inputs[1]->computed;
    return cached ? join->inputs[1] : all;
}

static sm_pattern attention(const sm_onnx_node *last)
{
    sm_pattern found = {.kind = SM_PATTERN_ATTENTION};
    const sm_onnx_node *softmax = behind_scores(last->inputs[0], &found.masked);
    if (softmax == NULL || softmax->row->kind != SM_ONNX_SOFTMAX || softmax->row->stands_in) {
        return (sm_pattern){0};
    }
    const sm_onnx_shape *weights = &softmax->inputs[0]->shape;
    const bool last_axis =
        sm_onnx_axis(sm_onnx_int(softmax, "axis", -1), weights->rank) == weights->rank - 1;
    found.scores = behind_scores(softmax->inputs[0], &found.masked);
    sm_onnx_product first;
    sm_onnx_product second;
    if (!last_axis || found.scores == NULL || found.scores->row->kind != SM_ONNX_PRODUCT ||
        !sm_onnx_product_of(found.scores, &first) || !sm_onnx_product_of(last, &second) ||
        first.batch != second.batch || first.rows != second.rows || first.cols != second.depth) {
        return (sm_pattern){0};
    }
    const sm_onnx_value *keys = behind_heads(found.scores->inputs[found.scores->row->right]);
    const sm_onnx_value *values = behind_heads(last->inputs[last->row->right]);
    const int64_t head_elements = sm_mul_sat(first.cols, first.depth);
    const int64_t kv_heads = head_elements > 0 ? sm_onnx_elements(keys) / head_elements : 0;
    if (keys->constant || values->constant || found.scores->inputs[0]->constant || kv_heads == 0 ||
        first.batch % kv_heads != 0) {
        return (sm_pattern){0};
    }
    const int64_t fresh_keys = sm_onnx_elements(fresh_part(keys)) / kv_heads / first.depth;
    const bool has_cache =
        fresh_keys == first.rows && fresh_keys < first.cols && fresh_part(values) != values;
    found.in[0] = behind_heads(found.scores->inputs[0]);
    found.in[1] = has_cache ? fresh_part(keys) : keys;
    found.in[2] = has_cache ? fresh_part(values) : values;
    found.heads = (sm_onnx_heads){.sequences = 1,
                                  .heads = first.batch,
                                  .kv_heads = kv_heads,
                                  .width = first.depth,
                                  .value_width = second.cols,
                                  .queries = first.rows,
                                  .keys = first.cols,
                                  .cached_keys = has_cache ? first.cols - fresh_keys : 0,
                                  .query = found.in[0],
                                  .key = found.in[1],
                                  .value = found.in[2]};
    return found;
}

sm_pattern sm_pattern_ending_at(const sm_onnx_node *node)
{
    if (node->row->kind == SM_ONNX_PRODUCT) {
        return attention(node);
    }
    sm_pattern found = {0};
    if (node->row->kind == SM_ONNX_BINARY) {
        found = norm(node);
        found = found.kind != SM_PATTERN_NONE ? found : rotary(node);
        found = found.kind != SM_PATTERN_NONE ? found : activation(node);
    }
    return same_size(found.in[0], node->outputs[0]) ? found : (sm_pattern){0};
}
