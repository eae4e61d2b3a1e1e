#include "workload/ends.h"

#include "workload/shape.h"
#include "workload/sublayers.h"

static int64_t table_width(const sm_settings *s)
{
    return s->embedding_width != 0 ? s->embedding_width : s->width;
}

static bool norms_its_sums(const sm_settings *s)
{
    return s->block_layout == SM_BLOCK_POST_NORM || s->bottleneck_width > 0;
}

static sm_operand tensor(const sm_stack *stack, const char *name, sm_tensor_role role, int64_t cols)
{
    return sm_graph_tensor(stack->graph, name, role, sm_stack_rows(stack), cols);
}

/* A window along the tokens of each sequence. */
static sm_window along_tokens(int64_t sequences, sm_slide across)
{
    across.dilation = 1;
    return (sm_window){.images = sequences, .down = {1, 1, 1, 1, 1, 0}, .across = across};
}

/* Whisper's: two convolutions of three taps, of which the second halves the length. */
static void convolve_frames(const sm_stack *stack, sm_operand x)
{
    const sm_settings *s = stack->settings;
    const int64_t frames = 2 * stack->queries;
    const sm_operand in =
        sm_graph_tensor(stack->graph, "frames", SM_TENSOR_INPUT, s->batch * frames, table_width(s));
    const sm_operand between =
        sm_graph_tensor(stack->graph, "convolved", SM_TENSOR_SCRATCH, s->batch * frames, s->width);
    sm_stack_project(
        stack,
        (sm_projection){"conv1", SM_MATRIX_WIDE, in, between, true, SM_FUNCTION_GELU,
                        .window = along_tokens(s->batch, (sm_slide){frames, frames, .taps = 3,
                                                                    .stride = 1, .padding = 1})});
    sm_stack_project(
        stack, (sm_projection){
                   "conv2", SM_MATRIX_WIDE, between, x, true, SM_FUNCTION_GELU,
                   .window = along_tokens(s->batch, (sm_slide){frames, stack->queries, .taps = 3,
                                                               .stride = 2, .padding = 1})});
}

/* The class tokens of a batch stand last in `x` here, so that one product fills the rest. */
static void project_patches(const sm_stack *stack, sm_operand x)
{
    const sm_settings *s = stack->settings;
    const int64_t rows = s->batch * sm_max(1, stack->queries - s->class_tokens);
    const sm_operand in =
        sm_graph_tensor(stack->graph, "patches", SM_TENSOR_INPUT, rows, table_width(s));
    sm_stack_project(stack,
                     (sm_projection){"embed", SM_MATRIX_WIDE, in, x, s->patch_bias, .rows = rows});
    sm_stack_count_wide(stack, s->class_tokens * s->width);
}

/* Adds the positions and token types, and normalises. */
static void finish_embedding(const sm_stack *stack, sm_operand x, int64_t width)
{
    const sm_settings *s = stack->settings;
    sm_stack_count_wide(stack, (s->positions + s->token_types) * width);
    if (s->positions + s->token_types > 0) {
        const sm_operand positions = tensor(stack, "positions", SM_TENSOR_INPUT, width);
        sm_stack_add_residual(stack, sm_stack_apply(stack, "positions", SM_FUNCTION_NONE, x, x, 0),
                              positions);
    }
    if (s->outer_norm && norms_its_sums(s)) {
        sm_stack_norm(stack, "outer_norm", x, x, 0);
    }
    if (s->input_norm) {
        sm_stack_norm(stack, "input_norm", x, x, 0);
    }
}

void sm_add_stem(sm_stack stack, sm_operand x)
{
    const sm_settings *s = stack.settings;
    if (!s->stem) {
        return;
    }
    const int64_t width = table_width(s);
    stack.section = SM_SECTION_STEM;
    sm_stack_count_table(&stack, SM_MATRIX_TABLE, s->vocabulary, width);
    sm_stack_count_wide(&stack, s->relative_buckets * s->heads + s->extra_parameters);
    if (s->embedding == SM_EMBEDDING_FACTORED) {
        const sm_operand narrow = tensor(&stack, "embedded", SM_TENSOR_STREAM, width);
        finish_embedding(&stack, narrow, width);
        sm_stack_project(&stack, (sm_projection){"embed", SM_MATRIX_WIDE, narrow, x, .bias = true});
    } else {
        const bool trigrams = s->embedding == SM_EMBEDDING_TRIGRAMS;
        if (s->embedding == SM_EMBEDDING_PATCHES) {
            project_patches(&stack, x);
        } else if (s->embedding == SM_EMBEDDING_FRAMES) {
            convolve_frames(&stack, x);
        } else if (trigrams || width != s->width) {
            const sm_operand in =
                tensor(&stack, "embedded", SM_TENSOR_INPUT, trigrams ? 3 * width : width);
            sm_stack_project(&stack,
                             (sm_projection){"embed", SM_MATRIX_WIDE, in, x, .bias = trigrams});
        }
        finish_embedding(&stack, x, s->width);
    }
    sm_stack_end_block(&stack, false);
}

/* Adds a product whose result is a new output of its own name. */
static sm_operand project_to(const sm_stack *stack, sm_projection product, int64_t cols)
{
    product.out = tensor(stack, product.name, SM_TENSOR_OUTPUT, cols);
    sm_stack_project(stack, product);
    return product.out;
}

static void add_vocabulary_head(const sm_stack *stack, sm_operand in)
{
    const sm_settings *s = stack->settings;
    if (s->embedding == SM_EMBEDDING_TOKENS && table_width(s) != s->width) {
        in = project_to(stack, (sm_projection){"head_narrow", SM_MATRIX_WIDE, .in = in},
                        table_width(s));
    }
    sm_stack_project(
        stack, (sm_projection){"head", SM_MATRIX_HEAD, in,
                               tensor(stack, "logits", SM_TENSOR_OUTPUT, s->vocabulary),
                               s->head_bias, s->capped_logits ? SM_FUNCTION_TANH : SM_FUNCTION_NONE,
                               .tied = s->tied_head});
}

static sm_operand transformed(const sm_stack *stack, sm_operand in)
{
    const sm_settings *s = stack->settings;
    const sm_operand out = project_to(
        stack,
        (sm_projection){"transform", SM_MATRIX_WIDE, in, .bias = s->ffn_bias,
                        .function = sm_activation_function((sm_activation)s->activation)},
        s->embedding == SM_EMBEDDING_FACTORED ? table_width(s) : s->width);
    sm_stack_norm(stack, "transform_norm", out, out, 0);
    return out;
}

/* Leaves the stack with one token for each sequence. */
static sm_operand pooled_by_attention(sm_stack *stack, sm_operand in)
{
    const sm_operand pooled = sm_add_pooling_attention(stack, in);
    stack->queries = 1;
    stack->dispatch = NULL;
    const sm_operand normal = sm_stack_scratch(stack, "norm", stack->settings->width);
    sm_stack_norm(stack, "pool_norm", pooled, normal, 0);
    sm_add_ffn(stack, 0, normal, (sm_outlet){pooled, pooled});
    return pooled;
}

static void add_classifier(const sm_stack *stack, sm_operand in)
{
    const sm_settings *s = stack->settings;
    if (s->classifier_width > 0) { /* joining and averaging tokens to that width is not timed */
        in = tensor(stack, "joined", SM_TENSOR_STREAM, s->classifier_width);
    }
    project_to(stack, (sm_projection){"classifier", SM_MATRIX_WIDE, in, .bias = s->classifier_bias},
               s->classes);
}

void sm_add_heads(sm_stack stack, sm_operand x)
{
    const sm_settings *s = stack.settings;
    const bool pools = s->task_head && s->pooler;
    const bool classifies = s->task_head && s->classes > 0;
    const bool attends = s->task_head && s->attention_pooler;
    const bool one_token = s->head_tokens == SM_HEAD_TOKENS_ONE && !attends &&
                           (s->vocabulary_head || pools || classifies);
    sm_operand in = x;
    if (one_token) {
        in.row = stack.queries - 1;
        in.row_step = stack.queries;
        stack.queries = 1;
    }
    stack.section = SM_SECTION_STEM;
    if (s->outer_norm && !norms_its_sums(s) && (s->vocabulary_head || s->task_head)) {
        const sm_operand out =
            one_token ? tensor(&stack, "final_norm", SM_TENSOR_OUTPUT, s->width) : x;
        sm_stack_norm(&stack, "final_norm", in, out, 0);
        in = out;
    }
    stack.section = SM_SECTION_TASK;
    in = attends ? pooled_by_attention(&stack, in) : in;
    sm_operand pooled = in;
    if (s->head_transform && (s->vocabulary_head || (classifies && !pools))) {
        in = transformed(&stack, in);
    }
    if (pools) {
        pooled = project_to(&stack,
                            (sm_projection){"pooler", SM_MATRIX_WIDE, pooled, .bias = true,
                                            .function = SM_FUNCTION_TANH},
                            s->width);
    }
    if (classifies) {
        add_classifier(&stack, pools ? pooled : in);
    }
    if (s->vocabulary_head) {
        stack.section = SM_SECTION_VOCABULARY;
        add_vocabulary_head(&stack, in);
    }
    sm_stack_end_block(&stack, false);
}

/* Takes `taps` tokens at a time out of the first of each image's. Its class tokens stand last. */
static sm_window patches_by(const sm_settings *s, int64_t tokens, int64_t patches, int64_t taps)
{
    return along_tokens(s->batch * s->images,
                        (sm_slide){tokens, patches / taps, taps, .stride = taps});
}

void sm_add_projector(sm_stack stack, sm_operand x)
{
    const sm_settings *s = stack.settings;
    sm_graph *graph = stack.graph;
    int64_t tokens = s->vision_tokens;
    int64_t patches = tokens - s->vision_class_tokens;
    stack.section = SM_SECTION_PROJECTOR;
    if (s->projector_pool > 1) {
        const sm_window window = patches_by(s, tokens, patches, s->projector_pool);
        const sm_operand pooled = sm_graph_tensor(graph, "pooled", SM_TENSOR_SCRATCH,
                                                  sm_window_out_rows(&window), s->vision_width);
        sm_graph_pool(graph, "pool", SM_POOL_MEAN, &window, x, pooled);
        x = pooled;
        tokens = patches = window.across.out;
    }
    if (s->projector_norm) {
        sm_stack_norm(&stack, "norm", x, x, 0);
    }
    stack.queries = s->images * sm_shape_image_tokens(s);
    sm_projection next = {.role = SM_MATRIX_PROJECTOR, .in = x};
    if (s->projector_merge > 1) {
        next.window = patches_by(s, tokens, patches, s->projector_merge);
    }
    const struct {
        const char *name;
        bool there, bias;
        sm_function function;
        sm_tensor_role role;
        int64_t cols;
    } matrices[] = {{"merge", s->projector == SM_PROJECTOR_MERGER, false, SM_FUNCTION_NONE,
                     SM_TENSOR_SCRATCH, s->vision_width},
                    {"up", s->projector != SM_PROJECTOR_LINEAR, s->projector_bias, SM_FUNCTION_GELU,
                     SM_TENSOR_SCRATCH, s->projector_width > 0 ? s->projector_width : s->width},
                    {"out", true, s->projector_bias, SM_FUNCTION_NONE, SM_TENSOR_OUTPUT, s->width}};
    for (size_t i = 0; i < SM_COUNT(matrices); i++) {
        if (matrices[i].there) {
            next.name = matrices[i].name;
            next.out = tensor(&stack, next.name, matrices[i].role, matrices[i].cols);
            next.bias = matrices[i].bias;
            next.function = matrices[i].function;
            sm_stack_project(&stack, next);
            next = (sm_projection){.role = SM_MATRIX_PROJECTOR, .in = next.out};
        }
    }
    sm_stack_end_block(&stack, false);
}
