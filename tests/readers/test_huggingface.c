/* Hugging Face config.json files and parameter counts. The inputs state the public dimensions of
 * each model, and the counts are the ones that are reported for the released checkpoints. */
#include <stdlib.h>
#include <string.h>

#include "readers/huggingface/json.h"
#include "sim/model_size.h"
#include "support/inputs.h"
#include "workload/shape.h"

#define MODEL(type, layers, width, heads, more)                                                    \
    "{\"model_type\": \"" type "\",\n\"num_hidden_layers\": " #layers                              \
    ",\n\"hidden_size\": " #width ",\n\"num_attention_heads\": " #heads ",\n" more "}"
#define KEY(name, value) "\"" #name "\": " #value ", "
#define GPT2(more) MODEL("gpt2", 12, 768, 12, more)
#define VIT(more) MODEL("vit", 12, 768, 12, more)
#define QWEN2(more) MODEL("qwen2", 32, 4096, 32, more)

static sm_settings resolved(fixture *f)
{
    sm_settings settings = f->config.settings;
    expect_ok(f, sm_shape_resolve(&settings, &f->error));
    return settings;
}

static sm_settings model(fixture *f, const char *text)
{
    expect_ok(f, read_workload(f, "m.json", text));
    return resolved(f);
}

static int64_t parameters(const sm_settings *settings)
{
    sm_model_figures model;
    assert_int_equal(sm_size_transformer(settings, &model, NULL), SM_OK);
    return model.parameters;
}

static void each_family_gives_its_published_count(void **state)
{
    static const struct {
        const char *text;
        int64_t parameters;
    } cases[] = {
        {GPT2(KEY(n_inner, null)), 124439808},
        {MODEL("gpt2", 48, 1600, 25, ""), 1557611200},
        {MODEL("bert", 12, 768, 12, ""), 109482240},
        {MODEL("bert", 24, 1024, 16, KEY(intermediate_size, 4096)), 335141888},
        {"{" KEY(model_type, "distilbert") KEY(n_layers, 6) KEY(dim, 768) KEY(n_heads, 12)
             KEY(hidden_dim, 3072) "}",
         66362880},
        {MODEL("mobilebert", 24, 512, 4, KEY(classifier_activation, false)), 24581888},
        {VIT(KEY(architectures, ["ViTForImageClassification"]) KEY(num_labels, 1000)), 86567656},
        {VIT(KEY(architectures, ["ViTModel"])), 86389248},
        {MODEL("opt", 12, 768, 12, ""), 125239296},
        {MODEL("opt", 24, 1024, 16,
               KEY(ffn_dim, 4096) KEY(word_embed_proj_dim, 512) KEY(do_layer_norm_before, false)),
         331196416},
        {MODEL("gpt_neox", 12, 768, 12, KEY(intermediate_size, 3072) KEY(vocab_size, 50304)),
         162322944},
        {MODEL("phi", 32, 2560, 32, KEY(intermediate_size, 10240)), 2779683840},
        {MODEL("llama", 32, 4096, 32, ""), 6738415616},
        {MODEL("llama", 16, 2048, 32,
               KEY(intermediate_size, 8192) KEY(num_key_value_heads, 8) KEY(vocab_size, 128256)
                   KEY(tie_word_embeddings, true)),
         1235814400},
        {MODEL("mistral", 32, 4096, 32, ""), 7241732096},
        {MODEL("mistral", 40, 5120, 32,
               KEY(intermediate_size, 14336) KEY(head_dim, 128) KEY(vocab_size, 131072)),
         12247782400},
        {MODEL("qwen2", 24, 896, 14,
               KEY(intermediate_size, 4864) KEY(num_key_value_heads, 2)
                   KEY(tie_word_embeddings, true)),
         494032768},
        {MODEL("gemma", 18, 2048, 8, KEY(intermediate_size, 16384) KEY(num_key_value_heads, 1)),
         2506172416},
        {MODEL("gemma", 28, 3072, 16, ""), 8537680896},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_settings s = model(*state, cases[i].text);
        assert_int_equal(parameters(&s), cases[i].parameters);
    }
}

static void the_shipped_models_give_their_published_counts(void **state)
{
    static const struct {
        const char *path;
        int64_t parameters, tokens;
    } cases[] = {{"workloads/gpt2-xl.cfg", 1557611200, 1024},
                 {"workloads/vit-base.cfg", 86567656, 197},
                 {"workloads/mobilebert.cfg", 24581888, 512},
                 {"workloads/llama-2-7b.cfg", 6738415616, 1024}};
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_ok(f, sm_workload_read(&f->config, cases[i].path, &f->error));
        const sm_settings s = resolved(f);
        assert_int_equal(parameters(&s), cases[i].parameters);
        assert_int_equal(s.tokens, cases[i].tokens);
    }
}

static void the_count_follows_overrides(void **state)
{
    fixture *f = *state;
    sm_settings *settings = &f->config.settings;
    (void)model(f, GPT2(""));
    expect_ok(f, sm_settings_set(settings, "workload.layers", "24", &f->error));
    expect_ok(f, sm_settings_set(settings, "workload.width", "1024", &f->error));
    expect_ok(f, sm_settings_set(settings, "workload.heads", "16", &f->error));
    sm_settings s = resolved(f);
    assert_int_equal(parameters(&s), 354823168); /* GPT-2 medium */
    s.vocabulary = 0;
    assert_int_equal(parameters(&s), 0);

    static const char *const largest[][2] = {
        {"workload.layers", "4096"},       {"workload.width", "262144"},
        {"workload.ffn_width", "1048576"}, {"workload.ffn_count", "16"},
        {"workload.heads", "4096"},        {"workload.head_width", "65536"}};
    for (size_t i = 0; i < SM_COUNT(largest); i++) {
        expect_ok(f, sm_settings_set(settings, largest[i][0], largest[i][1], &f->error));
    }
    s = resolved(f);
    assert_true(parameters(&s) > INT64_C(1) << 59);
    s.experts = 65536; /* a count that overflows is no count */
    assert_int_equal(parameters(&s), 0);
}

static void families_imply_their_features(void **state)
{
    fixture *f = *state;
    sm_settings s = model(f, MODEL("bert", 12, 768, 12, ""));
    assert_true(!s.causal && s.tokens == 512 && s.block_layout == SM_BLOCK_POST_NORM);
    s = model(f, GPT2(KEY(n_positions, 128)));
    assert_true(s.causal && s.tokens == 128 && s.ffn_width == 3072 && s.vocabulary_head);
    s = model(f, VIT("\"image_size\": [1024, 512], " KEY(patch_size, 16)));
    assert_true(!s.causal && s.tokens == 64 * 32 + 1);
    s = model(f, MODEL("mobilebert", 24, 512, 4, ""));
    assert_true(s.head_width == 32 && s.ffn_count == 4 && s.norm == SM_NORM_AFFINE);
    s = model(f, MODEL("opt", 12, 768, 12, ""));
    assert_true(s.causal && s.activation == SM_ACTIVATION_RELU);
    s = model(f, MODEL("gpt_neox", 44, 6144, 64, ""));
    assert_true(s.rotary_fraction == 0.25 && s.block_layout == SM_BLOCK_PARALLEL);
    s = model(f,
              MODEL("phi", 24, 2048, 32, "\"rope_parameters\": {\"partial_rotary_factor\": 0.4}"));
    assert_true(s.rotary_fraction == 0.4 && s.block_layout == SM_BLOCK_PARALLEL_SHARED);
    s = model(f, MODEL("gemma", 28, 3072, 16, KEY(hidden_activation, null)));
    assert_true(s.gated_ffn && s.activation == SM_ACTIVATION_GELU && s.head_width == 256);
    s = model(f, MODEL("llama", 32, 4096, 32, KEY(max_position_embeddings, 20000000)));
    assert_true(s.causal && s.tokens == 1024 && s.norm == SM_NORM_RMS_NORM &&
                s.rotary_fraction == 1);
}

static void a_window_applies_only_where_the_library_applies_it(void **state)
{
    fixture *f = *state;
    assert_int_equal(model(f, MODEL("mistral", 32, 4096, 32, "")).window_tokens, 4096);
    assert_int_equal(
        model(f, MODEL("mistral", 32, 4096, 32, KEY(sliding_window, null))).window_tokens, 0);
    assert_int_equal(model(f, QWEN2(KEY(sliding_window, 64))).window_tokens, 0);
    assert_int_equal(
        model(f, QWEN2(KEY(use_sliding_window, true) KEY(max_window_layers, 32))).window_tokens, 0);
    assert_int_equal(model(f, QWEN2(KEY(use_sliding_window, true) KEY(max_window_layers, 0)
                                        KEY(sliding_window, 64)))
                         .window_tokens,
                     64);
    assert_int_equal(
        model(f, QWEN2(KEY(use_sliding_window, true) KEY(layer_types, ["full_attention"])))
            .window_tokens,
        0);
}

static void every_form_gives_the_clean_model(void **state)
{
    static const char *const forms[] = {
        "\xEF\xBB\xBF" GPT2(""),
        "// caf\xE9\r\n" GPT2("/* \" */ \"a\": [1, 2,], # more\r\n"),
        GPT2("\"a\": [NaN, Infinity, -Infinity, True, None], \"b\": "
             "1000000000000000019884624838656"),
        GPT2("\"url\": \"http://x/*#\\\",}\", \"n_embd\": 768, \"a\": 1, \"a\": 2, "
             "\"pruned_heads\": {}"),
        GPT2("\"task\": {\"n_embd\": 5, \"is_encoder_decoder\": true}, \"num_experts\": 1"),
        "{\"Model_Type\": \"GPT2\", \"N_LAYER\": 12.0, \"n_\\u0065mbd\": \"768\", \"n_head\": "
        "1.2e1}",
        "{\"architectures\": [\"GPT2LMHeadModel\"], \"n_layer\": 12, \"n_embd\": 768, \"n_head\": "
        "12}",
        GPT2(KEY(n_inner, null) KEY(hidden_dim, 768) KEY(activation_function, "gelu_new")
                 KEY(hidden_act, "gelu")),
        GPT2("\"a\\u0000\": \"\\u0000\\\\u0000\""),
        "{\"n_ctx\": 1024, \"n_layer\": 12, \"n_embd\": 768, \"n_head\": 12}",
    };
    for (size_t i = 0; i < SM_COUNT(forms); i++) {
        const sm_settings s = model(*state, forms[i]);
        assert_int_equal(parameters(&s), 124439808);
    }
}

static void what_is_not_modelled_is_refused_by_name(void **state)
{
    static const refusal cases[] = {
        {MODEL("swin", 2, 8, 2, ""), "m.json:1: softmesh does not model the architecture \"swin\""},
        {MODEL("swin", 2, 8, 2, ""), "by hand"},
        {MODEL("jamba", 2, 8, 2, KEY(mamba_d_state, 16)), "\"jamba\" is a state-space model"},
        {MODEL("llama", 32, 4096, 32, KEY(layer_types, ["linear_attention"])),
         "\"linear_attention\""},
        {MODEL("llama", 32, 4096, 32, KEY(architectures, ["LlamaForCausalLMEagle3"])),
         "the class \"LlamaForCausalLMEagle3\""},
        {MODEL("llama", 32, 4096, 32, KEY(draft_vocab_size, 100)), "a draft model"},
        {"{" KEY(architectures, ["GPTNeoXJapaneseForCausalLM"]) "}",
         "\"GPTNeoXJapaneseForCausalLM\""},
        {MODEL("llama", 32, 4096, 32, KEY(num_experts, 8)), "a mixture of experts"},
        {GPT2(KEY(is_encoder_decoder, true)), "\"gpt2\" is an encoder-decoder"},
        {GPT2(KEY(add_cross_attention, true)),
         "m.json:5: \"gpt2\" is a model with cross-attention"},
        {GPT2("\"pruned_heads\": {\"0\": [1]}"), "pruned heads"},
        {GPT2(KEY(activation_function, "mish")), "the activation \"mish\""},
        {GPT2(KEY(architectures, ["Odd"]) "\"auto_map\": {}"), "code of its own"},
        {"{\"model_type\": \"llava\", \"vision_config\": {\"model_type\": \"swin\"}, "
         "\"text_config\": {}}",
         "\"swin\" as a vision tower"},
        {"{\"model_type\": \"llava\", \"vision_config\": {}}", "expected the key text_config"},
        {"{\"model_type\": \"llama\", \"inner\": {\"hidden_size\": 8}}", "nested object \"inner\""},
        {"{\"n_layer\": 2, \"n_embd\": 8, \"n_head\": 2, \"rotary_dim\": 4}",
         "names no model_type"},
        {"{\"train_batch_size\": 8}", "names no model_type"},
        {MODEL("bert", 12, 768, 12, KEY(position_embedding_type, "relative_key")),
         "\"relative_key\""},
        {MODEL("mobilebert", 24, 512, 4, KEY(use_bottleneck, false)), "use_bottleneck is false"},
        {MODEL("mobilebert", 24, 512, 4, KEY(use_bottleneck_attention, true)),
         "use_bottleneck_attention"},
        {MODEL("mobilebert", 24, 512, 4, KEY(key_query_shared_bottleneck, false)),
         "key_query_shared"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_workload(f, "m.json", cases[i].text), cases[i].message);
    }
}

static void a_faulty_file_is_refused_at_its_line(void **state)
{
    static const refusal cases[] = {
        {MODEL("gpt2", 0, 768, 12, ""),
         "m.json:2: num_hidden_layers is 0; expected a whole number from 1 to 4096"},
        {MODEL("gpt2", 12, 4294968064, 12, ""), "m.json:3: hidden_size is 4294968064"},
        {MODEL("gpt2", 12, 768.5, 12, ""), "hidden_size is 768.5"},
        {MODEL("gpt2", 12, 768, 7, ""), "m.json:4: workload.heads is 7"},
        {MODEL("gpt2", 12, null, 12, ""), "gives no workload.width"},
        {MODEL("llama", 2, 64, 2, ""), "gives no workload.ffn_width"},
        {GPT2(KEY(n_inner, NaN)), "m.json:5: n_inner is \"NaN\""},
        {GPT2(KEY(n_inner, [1])), "n_inner is a list"},
        {GPT2(KEY(n_embd, 1024)), "hidden_size and n_embd mean the same but differ"},
        {GPT2(KEY(hidden_size, 1024)), "m.json:3: hidden_size is set twice; it is also on line 5"},
        {GPT2(KEY(tie_word_embeddings, "maybe")), "expected true or false"},
        {VIT(KEY(patch_size, 448)), "larger than image_size"},
        {VIT(KEY(image_size, 65536) KEY(patch_size, 1)), "workload.tokens comes to"},
        {VIT(KEY(image_size, [224])), "one or two whole numbers"},
        {MODEL("phi", 24, 2048, 32, KEY(partial_rotary_factor, 2)), "from 0 to 1"},
        {"{\n\"model_type\": \"gpt2\"\n\"n_layer\": 2}", "m.json:3: not valid JSON"},
        {"{\"model_type\": \"gpt2\", \"n_la", "not valid JSON"},
        {"[1]", "expected an object"},
        {"../../blobs/0123abcd\n", "symbolic link"},
        {"version https://git-lfs.github.com/spec/v1\n", "Git LFS"},
        {"<!doctype html>\n<html>", "web page"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_workload(f, "m.json", cases[i].text), cases[i].message);
    }
}

static void the_limits_hold(void **state)
{
    char *texts[] = {repeated("{\"a\":", "[", 100000, ""),
                     repeated("{\"a\":[", "0,", SM_JSON_MAX_VALUES, "0]}"),
                     repeated("{", "\"a\":0,", SM_JSON_MAX_KEYS + 1, "}")};
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(texts); i++) {
        expect_refusal(f, read_workload(f, "m.json", texts[i]), "limit");
        free(texts[i]);
    }
}

static void the_name_comes_from_the_file_its_folder_or_its_origin(void **state)
{
    static const char *const cases[][2] = {
        {"a/small-1.5.json", "small-1.5"},
        {"a/my-model/config.json", "my-model"},
        {"hub/models--owner--tiny-1b/snapshots/0abc/config.json", "tiny-1b"},
        {"./config.json", "origin"},
        {"config.json", "origin"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        char text[] = GPT2(KEY(_name_or_path, "owner/origin/"));
        expect_ok(f, sm_workload_parse(&f->config, cases[i][0], text, &f->error));
        assert_string_equal(f->config.settings.workload_name, cases[i][1]);
    }
    char text[] = GPT2("");
    expect_ok(f, sm_workload_parse(&f->config, "config.json", text, &f->error));
    assert_string_equal(f->config.settings.workload_name, "gpt2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(each_family_gives_its_published_count),
        TEST(the_shipped_models_give_their_published_counts),
        TEST(the_count_follows_overrides),
        TEST(families_imply_their_features),
        TEST(a_window_applies_only_where_the_library_applies_it),
        TEST(every_form_gives_the_clean_model),
        TEST(what_is_not_modelled_is_refused_by_name),
        TEST(a_faulty_file_is_refused_at_its_line),
        TEST(the_limits_hold),
        TEST(the_name_comes_from_the_file_its_folder_or_its_origin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
