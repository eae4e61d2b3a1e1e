/* The graph of a transformer: its operators in order, and its ops and least traffic against closed
 * forms. test_layer.c checks the wiring on numbers. */
#include "support/runs.h"

#include <stdio.h>
#include <string.h>

#include "sim/design.h"
#include "sim/model_size.h"

/* Unless a case says otherwise. */
static const int64_t L = 3;
static const int64_t D = 32;
static const int64_t H = 4;
static const int64_t F = 48;
static const int64_t T = 10;

#define NO_BIASES "qkv_bias=false output_bias=false ffn_bias=false "
#define LATENT "causal=true latent_width=12 rotary_width=2 value_width=5 "
#define VISION "vision.layers=2 vision.width=16 vision.heads=2 vision.tokens=17 images=2 stem=true "

/* Applies "key=value key=value" to workload.* keys. */
static sm_config model(const char *settings)
{
    sm_config config = config_of(NULL, "workload.layers=3|workload.width=32|workload.heads=4|"
                                       "workload.ffn_width=48|workload.tokens=10");
    while (*(settings += strspn(settings, " ")) != '\0') {
        const int length = (int)strcspn(settings, " ");
        set_all(&config, "workload.%.*s", length, settings);
        settings += length;
    }
    return config;
}

typedef struct {
    int64_t ops, read_bytes, written_bytes;
    char names[2048]; /* of the operators; each block's end in its repeat */
    uint64_t hash;    /* of all that the operators do, and of the model's size */
} summary;

static void mix(uint64_t *hash, int64_t value)
{
    *hash = (*hash ^ (uint64_t)value) * UINT64_C(1099511628211) + 1;
}

static void mix_operator(uint64_t *hash, const sm_operator *op)
{
    const int64_t traits[] = {op->rows,
                              op->cols,
                              op->depth,
                              op->function,
                              op->repeat,
                              op->rotary_width,
                              op->segment_cols,
                              op->format.bits,
                              op->format.code,
                              op->heads.width,
                              op->heads.score_bias,
                              (int64_t)op->heads.score_cap,
                              op->experts != NULL ? op->experts->most_rows : 0};
    for (size_t i = 0; i < SM_COUNT(traits); i++) {
        mix(hash, traits[i]);
    }
}

static summary summarise(const char *settings)
{
    const sm_config config = model(settings);
    sm_design design;
    sm_error error;
    if (sm_design_open(&config, &design, &error) != SM_OK) {
        fail_msg("%s: %s", settings, error.message);
    }
    summary s = {.ops = design.ops,
                 .read_bytes = design.least.read_bytes,
                 .written_bytes = design.least.written_bytes};
    const sm_graph *graph = &design.graph;
    for (size_t b = 0; b < graph->block_count; b++) {
        for (size_t i = graph->blocks[b].begin; i < graph->blocks[b].end; i++) {
            const size_t used = strlen(s.names);
            const bool last = i + 1 == graph->blocks[b].end;
            (void)snprintf(s.names + used, sizeof s.names - used, last ? "%.40s x%d; " : "%.40s ",
                           graph->operators[i].name, (int)graph->blocks[b].repeat);
            mix_operator(&s.hash, &graph->operators[i]);
        }
    }
    sm_model_figures size;
    assert_int_equal(sm_size_transformer(&design.config.settings, &size, NULL), SM_OK);
    mix(&s.hash, size.weight_bytes);
    mix(&s.hash, size.kv_cache_bytes);
    mix(&s.hash, s.ops);
    sm_design_close(&design);
    return s;
}

static void each_kind_of_layer_has_its_operators(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "norm1 qkv attention projection norm2 ffn_up ffn_down x3; "},
        /* Sun et al., "MobileBERT", figure 1c: a norm follows each narrowing and each sum. */
        {"bottleneck_width=8 ffn_count=2",
         "narrow narrow_norm narrow_qk narrow_qk_norm qk v attention projection norm1 ffn_up1 "
         "ffn_down1 norm2 ffn_up2 ffn_down2 norm3 widen widen_norm x3; "},
        {"block=sandwich qk_norm=head gated_ffn=true",
         "norm1 qkv qk_norm attention projection output_norm1 norm2 ffn_gate ffn_up ffn_down "
         "output_norm2 x3; "},
        {"block=output-norm qk_norm=whole kv_heads=2 causal=true kv_bits=8",
         "qkv q_norm k_norm cache_write attention projection output_norm1 ffn_up ffn_down "
         "output_norm2 x3; "},
        {"first_norm=false layer_scale=true layers=2",
         "first.qkv first.attention first.projection first.scale1 first.norm2 first.ffn_up "
         "first.ffn_down "
         "first.scale2 x1; norm1 qkv attention projection scale1 norm2 ffn_up ffn_down scale2 "
         "x1; "},
        {"block=parallel-shared experts=4 shared_expert_width=8 shared_expert_gate=true "
         "dense_layers=0",
         "dense.norm1 dense.qkv dense.attention dense.projection dense.ffn_up dense.ffn_down x1; "
         "norm1 qkv attention projection router routing expert_up expert_down mix shared_up "
         "shared_down "
         "shared_score shared_weigh shared_sum x2; "},
        {"weight_bits=4 unquantised=key",
         "norm1 q k v attention projection norm2 ffn_up ffn_down x3; "},
        {LATENT "query_latent_width=6 phase=decode",
         "norm1 latent latent_norm k_rotary q_latent q_latent_norm q q_fold q_rotary attention "
         "v_unfold "
         "projection norm2 ffn_up ffn_down x3; "},
        {"encoder.layers=2 block=post-norm causal=true",
         "encoder.qkv encoder.attention encoder.projection encoder.norm1 encoder.ffn_up "
         "encoder.ffn_down "
         "encoder.norm2 x2; cross_kv x3; qkv attention projection norm1 cross_q cross_attention "
         "cross_projection cross_norm ffn_up ffn_down norm2 x3; "},
        {"stem=true task_head=true embedding=patches positions=10 input_norm=true pooler=true "
         "classes=3",
         "embed positions input_norm x1; norm1 qkv attention projection norm2 ffn_up ffn_down x3; "
         "final_norm pooler classifier x1; "},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        assert_string_equal(summarise(cases[i][0]).names, cases[i][1]);
    }
}

static int64_t layer_ops(int64_t tokens, int64_t pairs)
{
    return 2 * (tokens * (4 * D * D + 2 * D * F) + 2 * pairs * D);
}

static void a_window_limits_the_scores(void **state)
{
    (void)state;
    const int64_t causal = T * (T + 1) / 2;
    const int64_t windowed = 1 + 2 + 3 + 4 * (T - 3);
    assert_int_equal(summarise("causal=true").ops, L * layer_ops(T, causal));
    assert_int_equal(summarise("causal=true window_tokens=4").ops, L * layer_ops(T, windowed));
    assert_int_equal(summarise("causal=true window_tokens=4 global_layers=1").ops,
                     layer_ops(T, causal) + 2 * layer_ops(T, windowed));
    assert_int_equal(summarise("window_tokens=5 window_shape=centred").ops,
                     L * layer_ops(T, 5 * T - 6));
    assert_int_equal(summarise("window_tokens=5 window_shape=tiled").ops, L * layer_ops(T, 5 * T));
    assert_int_equal(summarise("window_tokens=5").ops, L * layer_ops(T, T * T));
    assert_int_equal(summarise("phase=decode window_tokens=4 global_layers=0").ops,
                     layer_ops(1, T) + 2 * layer_ops(1, 4));
}

static void narrow_formats_shrink_the_least_traffic(void **state)
{
    (void)state;
    const int64_t weights = 4 * D * D + 2 * D * F;
    const summary s =
        summarise(NO_BIASES "norm=rms phase=decode batch=2 weight_bits=3 weight_group=16 "
                            "weight_zero=narrow kv_bits=4 kv_group=8");
    const int64_t token_bytes = 2 * D / 2 + 2 * D / 8 * 2;
    assert_int_equal(s.read_bytes, L * ((weights * 3 + weights / 16 * 19) / 8 + 2 * D * 2 +
                                        2 * (T - 1) * token_bytes));
    assert_int_equal(s.written_bytes, L * 2 * token_bytes);

    /* A norm in place writes no key a second time, and queries are no part of the cache. */
    assert_int_equal(summarise("causal=true kv_heads=1 qk_norm=head").written_bytes,
                     L * T * 2 * (D / H) * 2);
}

static void only_experts_with_a_token_are_read(void **state)
{
    (void)state;
    const summary s = summarise(
        NO_BIASES "norm=bare phase=decode context_tokens=1 experts=16 experts_per_token=3 "
                  "expert_width=8 shared_expert_width=5 gated_ffn=true");
    const int64_t weights = 4 * D * D + D * 16 + 3 * D * (3 * 8 + 5);
    assert_int_equal(s.read_bytes, L * weights * 2);
    assert_int_equal(s.ops, L * 2 * (weights + 2 * D));
}

/* DeepSeek-V2, section 2.1: folding changes the scores' widths and not the weights. */
static void latent_attention_is_expanded_for_a_prompt_and_folded_for_a_token(void **state)
{
    (void)state;
    const int64_t weights = D * D + D * 14 + 12 * H * (6 + 5) + H * 5 * D + 2 * D * F;
    assert_int_equal(summarise(LATENT).ops, L * 2 * (T * weights + T * (T + 1) / 2 * H * (8 + 5)));
    const summary s = summarise(LATENT NO_BIASES "norm=bare phase=decode");
    assert_int_equal(s.ops, L * 2 * (weights + T * H * (14 + 12)));
    assert_int_equal(s.read_bytes, L * 2 * (weights + (T - 1) * 14));
    assert_int_equal(s.written_bytes, L * 2 * 14);
}

static void towers_run_once_before_the_prompt(void **state)
{
    (void)state;
    const int64_t source = 7;
    const int64_t stem = 2 * (2 * source * 3 * 5 * D + source * 3 * D * D);
    const int64_t cross = 2 * (2 * D * D + 2 * source * D); /* for each token */
#define SPEECH "causal=true stem=true encoder.layers=2 encoder.mel_bins=5 source_tokens=7 "
    assert_int_equal(summarise(SPEECH).ops,
                     stem + 2 * layer_ops(source, source * source) +
                         L * (2 * source * 2 * D * D + T * cross + layer_ops(T, T * (T + 1) / 2)));
    assert_int_equal(summarise(SPEECH "phase=decode").ops, L * (cross + layer_ops(1, T)));

    /* 16 patches of an image are averaged to 8, and merged to 4 tokens of the prompt. */
    const int64_t w = 16;
    const int64_t image =
        2 * (16 * w * w + 2 * (17 * (12 * w * w + 2 * w * 17)) + 4 * (2 * w * D + D * D));
    assert_int_equal(summarise(VISION "projector.kind=mlp projector.pool=2 projector.merge=2").ops,
                     2 * image + L * layer_ops(T + 8, (T + 8) * (T + 8)));
}

static void a_request_has_the_ops_of_all_its_steps(void **state)
{
    (void)state;
    static const int outputs[] = {1, 2, 3, 50, 128, 2000};
    for (size_t i = 0; i < SM_COUNT(outputs); i++) {
        int64_t ops = L * layer_ops(T, T * (T + 1) / 2);
        for (int64_t context = T + 1; context < T + outputs[i]; context++) {
            ops += layer_ops(1, context) + 2 * layer_ops(1, sm_min(context, 40));
        }
        char settings[128];
        (void)snprintf(
            settings, sizeof settings,
            "causal=true window_tokens=40 global_layers=2 phase=request output_tokens=%d",
            outputs[i]);
        assert_int_equal(summarise(settings).ops, ops);
    }
}

/* Every step loads and stores the stream once, however few passes stand for the steps. */
static void a_request_enters_its_layers_once_for_each_step(void **state)
{
    (void)state;
    const sm_config config = model("phase=request output_tokens=200");
    sm_design design;
    assert_int_equal(sm_design_open(&config, &design, NULL), SM_OK);
    int64_t entries[2] = {0};
    for (size_t i = 0; i < design.graph.block_count; i++) {
        const sm_block *block = &design.graph.blocks[i];
        entries[block->decodes] += block->entries;
        assert_int_equal(block->repeat, L * block->entries);
    }
    assert_int_equal(entries[0], 1);
    assert_int_equal(entries[1], 199);
    assert_true(design.graph.block_count < 10);
    sm_design_close(&design);
}

/* Ops count only the products. These fields price the work of the cores. */
static void operators_carry_the_work_of_the_cores(void **state)
{
    (void)state;
    static const struct {
        const char *settings, *name;
        sm_function function;
        int64_t rows, cols, rotary_cols, rotary_width, segment_cols, top_k;
    } cases[] = {
        {"kv_heads=2 rotary_fraction=0.5", "qkv", SM_FUNCTION_NONE, 10, 64, 48, 4, 0, 0},
        {"rotary_fraction=1 unrotated_layers=1", "unrotated.qkv", SM_FUNCTION_NONE, 10, 96, 0, 0, 0,
         0},
        {"kv_heads=2 rotary_fraction=1 qk_norm=head", "qkv", SM_FUNCTION_NONE, 10, 64, 0, 0, 0, 0},
        {"kv_heads=2 rotary_fraction=1 qk_norm=head", "qk_norm", SM_FUNCTION_LAYER_NORM, 10, 48, 48,
         8, 8, 0},
        {"qk_norm=whole norm=rms", "qk_norm", SM_FUNCTION_RMS_NORM, 10, 64, 0, 0, 32, 0},
        {"causal=true kv_heads=1 kv_bits=8", "cache_write", SM_FUNCTION_NONE, 10, 16, 0, 0, 0, 0},
        {"experts=8 experts_per_token=3", "routing", SM_FUNCTION_SOFTMAX, 10, 8, 0, 0, 0, 3},
        {"experts=8 experts_per_token=3", "expert_up", SM_FUNCTION_GELU, 30, 48, 0, 0, 0, 0},
        {LATENT, "latent_norm", SM_FUNCTION_LAYER_NORM, 10, 12, 0, 0, 0, 0},
        {LATENT, "k_rotary", SM_FUNCTION_NONE, 10, 2, 2, 2, 0, 0},
        {LATENT, "q", SM_FUNCTION_NONE, 10, 32, 32, 2, 0, 0},
        {LATENT "phase=decode", "q_rotary", SM_FUNCTION_NONE, 1, 8, 8, 2, 0, 0},
        {"task_head=true batch=2", "final_norm", SM_FUNCTION_LAYER_NORM, 20, 32, 0, 0, 0, 0},
        {"vocabulary=9 vocabulary_head=true capped_logits=true batch=2", "head", SM_FUNCTION_TANH,
         2, 9, 0, 0, 0, 0},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_config config = model(cases[i].settings);
        sm_design design;
        assert_int_equal(sm_design_open(&config, &design, NULL), SM_OK);
        const sm_operator *op = design.graph.operators;
        while (op + 1 < design.graph.operators + design.graph.operator_count &&
               strcmp(op->name, cases[i].name) != 0) {
            op++;
        }
        assert_string_equal(op->name, cases[i].name);
        assert_true(op->function == cases[i].function && op->rows == cases[i].rows &&
                    op->cols == cases[i].cols);
        assert_true(op->rotary_cols == cases[i].rotary_cols &&
                    op->rotary_width == cases[i].rotary_width);
        assert_true(op->segment_cols == cases[i].segment_cols && op->top_k == cases[i].top_k);
        sm_design_close(&design);
    }
}

/* Each change is to the settings on its left. */
static void every_setting_changes_the_graph_or_the_size(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"phase=request", "output_tokens=9 request_samples=9"},
        {"causal=true rotary_fraction=1 window_tokens=4 vocabulary=9 vocabulary_head=true",
         "keeps_cache=false global_layers=1 unrotated_layers=1 rotary_width=2 key_bias=false "
         "qk_norm=own-head "
         "score_cap=5 capped_logits=true alibi=true relative_buckets=4 sinks=true value_width=4 "
         "layer_scale=true "
         "first_norm=false stored_layers=1 input_norm=true head_transform=true head_tokens=all "
         "extra_parameters=1 weight_bits=8 table_bits=8 head_bits=8 kv_bits=8 experts=3"},
        {"window_tokens=4", "window_shape=centred"},
        {LATENT, "latent_width=8 query_latent_width=8"},
        {"experts=8 shared_expert_width=4",
         "experts_per_token=3 expert_width=8 shared_expert_width=8 shared_expert_gate=true "
         "dense_layers=1 "
         "router=sigmoid routing_skew=4"},
        {"embedding=patches classes=4", "stem=true task_head=true class_tokens=2 patch_bias=false "
                                        "attention_pooler=true classifier_bias=false "
                                        "classifier_width=64"},
        {"causal=true weight_bits=4 kv_bits=4 kv_group=8",
         "weight_group=8 weight_group_outputs=4 weight_scale_bits=8 weight_zero=wide "
         "weight_code=normal "
         "unquantised=down kv_group=4 kv_zero=narrow"},
        {"encoder.layers=1",
         "source_tokens=5 encoder.layers=2 encoder.heads=2 encoder.ffn_width=8 encoder.positions=9 "
         "encoder.weight_bits=8 encoder.vocabulary=9 encoder.mel_bins=4"},
        {VISION "vision.window_tokens=5 projector.kind=mlp",
         "images=1 vision.layers=1 vision.width=8 vision.heads=4 vision.ffn_width=8 "
         "vision.tokens=9 "
         "vision.activation=relu vision.gated_ffn=true vision.norm=rms vision.rotary_fraction=1 "
         "vision.bias=false "
         "vision.window_tokens=3 vision.global_layers=0 vision.embedding_width=9 "
         "vision.patch_bias=false "
         "vision.class_tokens=0 vision.positions=17 vision.input_norm=true vision.outer_norm=false "
         "vision.attention_pooler=true vision.classes=4 vision.weight_bits=8 projector.kind=merger "
         "projector.pool=2 projector.merge=2 projector.norm=true projector.width=8 "
         "projector.bias=false "
         "projector.weight_bits=8"},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const uint64_t before = summarise(cases[i][0]).hash;
        for (const char *change = cases[i][1]; *change != '\0'; change += *change == ' ') {
            char settings[256];
            const int length = (int)strcspn(change, " ");
            (void)snprintf(settings, sizeof settings, "%s %.*s", cases[i][0], length, change);
            if (summarise(settings).hash == before) {
                fail_msg("%s: the last changes nothing", settings);
            }
            change += length;
        }
    }
}

static void contradictions_are_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"images=1", "needs a vision tower"},
        {"source_tokens=5", "needs an encoder-decoder"},
        {"experts=4 experts_per_token=5", "expected at most workload.experts"},
        {"expert_width=4", "needs workload.experts"},
        {"experts=4 tokens=16777216 batch=8", "such pairs"},
        {"rotary_width=10", "up to workload.head_width"},
        {"latent_width=4 rotary_fraction=1", "only a part of each head"},
        {"layer_scale=true block=post-norm", "needs a pre-norm block"},
        {"global_layers=x", "workload.global_layers is \"x\""},
        {"vision.layers=1", "workload.vision.*"},
        {VISION "projector.merge=17", "workload.vision.tokens is 17"},
        {"keeps_cache=false phase=request", "is an encoder"},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_config config = model(cases[i][0]);
        sm_design design;
        sm_error error;
        assert_int_equal(sm_design_open(&config, &design, &error), SM_BAD_INPUT);
        assert_non_null(strstr(error.message, cases[i][1]));
        sm_design_close(&design);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_layer_has_its_operators),
        cmocka_unit_test(a_window_limits_the_scores),
        cmocka_unit_test(narrow_formats_shrink_the_least_traffic),
        cmocka_unit_test(only_experts_with_a_token_are_read),
        cmocka_unit_test(latent_attention_is_expanded_for_a_prompt_and_folded_for_a_token),
        cmocka_unit_test(towers_run_once_before_the_prompt),
        cmocka_unit_test(a_request_has_the_ops_of_all_its_steps),
        cmocka_unit_test(a_request_enters_its_layers_once_for_each_step),
        cmocka_unit_test(operators_carry_the_work_of_the_cores),
        cmocka_unit_test(every_setting_changes_the_graph_or_the_size),
        cmocka_unit_test(contradictions_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
