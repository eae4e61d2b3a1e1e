#include "workload/layers.h"

#include "workload/sublayers.h"

/* A layer's sublayers, in their order. */
enum {
    SELF_ATTENTION,
    CROSS_ATTENTION,
    FIRST_FFN
};

static int64_t sublayer_end(const sm_settings *s)
{
    return FIRST_FFN + s->ffn_count;
}

static int64_t next_sublayer(const sm_settings *s, int64_t sublayer)
{
    return sublayer == SELF_ATTENTION && s->encoder_layers == 0 ? FIRST_FFN : sublayer + 1;
}

static void add_sublayer(const sm_stack *stack, int64_t sublayer, sm_operand in, sm_outlet outlet)
{
    if (sublayer == SELF_ATTENTION) {
        sm_add_self_attention(stack, in, in, outlet);
    } else if (sublayer == CROSS_ATTENTION) {
        sm_add_cross_attention(stack, in, outlet);
    } else {
        sm_add_ffn(stack, stack->settings->ffn_count > 1 ? sublayer - FIRST_FFN + 1 : 0, in,
                   outlet);
    }
}

/* The name of an operator that goes with a sublayer: norm1, cross_norm, norm2 and so on. */
static sm_phrase name_for(int64_t sublayer, const char *name, const char *cross_name)
{
    return sublayer == CROSS_ATTENTION ? sm_numbered(cross_name, 0)
                                       : sm_numbered(name, sm_max(sublayer, 1));
}

static sm_operand normalised(const sm_stack *stack, int64_t sublayer, sm_operand x)
{
    const sm_operand out = sm_stack_scratch(stack, "norm", stack->settings->width);
    sm_stack_norm(stack, name_for(sublayer, "norm", "cross_norm").text, x, out, 0);
    return out;
}

/* x += after(sublayer(before(x))), where `before` and `after` may each be nothing. */
static void serial_layer(const sm_stack *stack, sm_operand x)
{
    const sm_settings *s = stack->settings;
    for (int64_t i = 0; i < sublayer_end(s); i = next_sublayer(s, i)) {
        const bool bare = s->block_layout == SM_BLOCK_OUTPUT_NORM ||
                          (i == SELF_ATTENTION && stack->kind.unnormed);
        const sm_operand in = bare ? x : normalised(stack, i, x);
        if (s->block_layout == SM_BLOCK_PRE_NORM && !s->layer_scale) {
            add_sublayer(stack, i, in, (sm_outlet){x, x});
            continue;
        }
        const sm_operand result = sm_stack_scratch(stack, "result", s->width);
        add_sublayer(stack, i, in, (sm_outlet){.out = result});
        sm_operator *after =
            s->layer_scale
                ? sm_stack_apply(stack, name_for(i, "scale", "cross_scale").text, SM_FUNCTION_SCALE,
                                 result, x, 0)
                : sm_stack_norm(stack, name_for(i, "output_norm", "cross_output_norm").text, result,
                                x, 0);
        sm_stack_add_residual(stack, after, x);
        sm_stack_count_wide(stack, s->layer_scale ? s->width : 0);
    }
}

static void parallel_layer(const sm_stack *stack, sm_operand x)
{
    const sm_settings *s = stack->settings;
    const sm_operand first = normalised(stack, SELF_ATTENTION, x);
    const sm_operand second =
        s->block_layout == SM_BLOCK_PARALLEL_SHARED ? first : normalised(stack, FIRST_FFN, x);
    for (int64_t i = 0; i < sublayer_end(s); i = next_sublayer(s, i)) {
        add_sublayer(stack, i, i < FIRST_FFN ? first : second, (sm_outlet){x, x});
    }
}

/* x = norm(x + sublayer(x)), for the sublayers from `first` on. */
static void post_norm_sublayers(const sm_stack *stack, int64_t first, sm_operand sum, sm_operand x)
{
    for (int64_t i = first; i < sublayer_end(stack->settings);
         i = next_sublayer(stack->settings, i)) {
        add_sublayer(stack, i, x, (sm_outlet){sum, x});
        sm_stack_norm(stack, name_for(i, "norm", "cross_norm").text, sum, x, 0);
    }
}

static sm_operand narrowed(const sm_stack *stack, const char *name, const char *norm_name,
                           sm_operand x)
{
    const sm_operand out = sm_stack_scratch(stack, name, stack->settings->bottleneck_width);
    sm_stack_project(stack, (sm_projection){name, SM_MATRIX_DOWN, x, out, .bias = true});
    sm_stack_norm(stack, norm_name, out, out, 0);
    return out;
}

/* MobileBERT's layer. */
static void bottleneck_layer(const sm_stack *stack, sm_operand x)
{
    const sm_operand inner = narrowed(stack, "narrow", "narrow_norm", x);
    const sm_operand qk_in = narrowed(stack, "narrow_qk", "narrow_qk_norm", x);
    const sm_operand sum = sm_stack_scratch(stack, "sum", stack->settings->bottleneck_width);
    sm_add_self_attention(stack, qk_in, x, (sm_outlet){sum, inner});
    sm_stack_norm(stack, "norm1", sum, inner, 0);
    post_norm_sublayers(stack, FIRST_FFN, sum, inner);
    sm_stack_project(stack, (sm_projection){"widen", SM_MATRIX_UP, inner, x, true, .residual = x});
    sm_stack_norm(stack, "widen_norm", x, x, 0);
}

static void add_layer(const sm_stack *stack, sm_operand x)
{
    const sm_settings *s = stack->settings;
    if (s->bottleneck_width > 0) {
        bottleneck_layer(stack, x);
    } else if (s->block_layout == SM_BLOCK_POST_NORM) {
        post_norm_sublayers(stack, SELF_ATTENTION, sm_stack_scratch(stack, "sum", s->width), x);
    } else if (s->block_layout == SM_BLOCK_PARALLEL ||
               s->block_layout == SM_BLOCK_PARALLEL_SHARED) {
        parallel_layer(stack, x);
    } else {
        serial_layer(stack, x);
    }
    sm_stack_end_block(stack, true);
}

static sm_layer_kind kind_of(const sm_settings *s, int64_t layer)
{
    return (sm_layer_kind){
        .windowed = s->window_tokens > 0 && !sm_layer_set_has(s->global_layers, layer),
        .dense = s->experts > 0 && sm_layer_set_has(s->dense_layers, layer),
        .unrotated = sm_layer_set_has(s->unrotated_layers, layer),
        .unnormed = layer == 0 && !s->first_norm,
        .wide_roles = s->weight_bits < SM_BF16_BITS ? sm_matrix_set_at(s->unquantised, layer) : 0};
}

/* A kind as a number. Bit i stands for KIND_NAMES[i], and the last name for all higher bits. */
static const char *const KIND_NAMES[] = {"first", "dense", "windowed", "unrotated", "wide"};

static uint32_t bits_of(sm_layer_kind kind)
{
    return (uint32_t)kind.unnormed | (uint32_t)kind.dense << 1 | (uint32_t)kind.windowed << 2 |
           (uint32_t)kind.unrotated << 3 | kind.wide_roles << 4;
}

/* Calls `add` for each kind of layer. A kind is named after the first of its traits that not all
 * layers have. */
static void for_each_kind(sm_stack *stack, void (*add)(const sm_stack *, sm_operand), sm_operand x)
{
    const sm_settings *s = stack->settings;
    static const uint32_t DONE = UINT32_MAX;
    uint32_t kinds[SM_MAX_LAYERS];
    uint32_t common = UINT32_MAX;
    for (int64_t layer = 0; layer < s->layers; layer++) {
        kinds[layer] = bits_of(kind_of(s, layer));
        common &= kinds[layer];
    }
    int64_t uses[SM_COUNT(KIND_NAMES)] = {0};
    for (int64_t first = 0; first < s->layers; first++) {
        const uint32_t kind = kinds[first];
        if (kind == DONE) {
            continue;
        }
        stack->layers = stack->own_layers = 0;
        for (int64_t layer = first; layer < s->layers; layer++) {
            if (kinds[layer] == kind) {
                kinds[layer] = DONE;
                stack->layers++;
                stack->own_layers += s->stored_layers == 0 || layer < s->stored_layers;
            }
        }
        sm_phrase name = {""};
        if (kind != common) {
            const int64_t trait = sm_min(__builtin_ctz(kind & ~common), SM_COUNT(KIND_NAMES) - 1);
            uses[trait]++;
            name = sm_numbered(KIND_NAMES[trait], uses[trait] > 1 ? uses[trait] : 0);
        }
        stack->kind = kind_of(s, first);
        stack->kind_name = name.text;
        add(stack, x);
        stack->kind_name = "";
    }
}

void sm_add_layers(sm_stack stack, sm_operand x)
{
    stack.section = SM_SECTION_LAYERS;
    for_each_kind(&stack, add_layer, x);
}

static void add_cross_layer(const sm_stack *stack, sm_operand source)
{
    sm_add_cross_cache(stack, source);
    sm_stack_end_block(stack, false);
}

void sm_add_cross_layers(sm_stack stack, sm_operand source)
{
    stack.section = SM_SECTION_CROSS;
    stack.queries = stack.settings->source_tokens;
    for_each_kind(&stack, add_cross_layer, source);
}
