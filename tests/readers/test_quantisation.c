/* Quantised checkpoints. The expected bytes follow from each scheme's layout. */
#include <stdio.h>
#include <string.h>

#include "sim/model_size.h"
#include "support/inputs.h"
#include "workload/shape.h"

/* clang-format off */

/* In these texts ' stands for ". */
#define SIZE "'num_hidden_layers':12,'hidden_size':256,'num_attention_heads':4,'intermediate_size':512," \
    "'num_key_value_heads':4,'vocab_size':1024,"
#define LLAMA "'model_type':'llama'," SIZE
#define MIXTURE "'model_type':'qwen2_moe'," SIZE
#define LLAVA "'model_type':'llava','text_config':{" SIZE "},'vision_config':{'num_hidden_layers':2},"
#define Q(members) "'quantization_config':{" members "}"
#define METHOD(name) "'quant_method':'" name "',"
#define AWQ(skipped) Q(METHOD("awq") "'modules_to_not_convert':[" skipped "]")
#define GROUP(weights, targets, more) \
    Q(METHOD("compressed-tensors") "'config_groups':{'g':{'targets':[" targets "],'weights':{" weights "}}}," more)
#define IGNORE(entries) GROUP("'num_bits':8", "'Linear'", "'ignore':[" entries "]")

/* clang-format on */

/* Of a layer. */
enum {
    MATRICES = 5, /* queries, keys and values share one */
    WEIGHTS = 4 * 256 * 256 + 3 * 256 * 512,
    OUTPUTS = 5 * 256 + 2 * 512
};

static sm_status read_model(fixture *f, const char *members)
{
    char text[2048];
    assert_true(snprintf(text, sizeof text, "{%s}", members) < (int)sizeof text);
    for (char *at = text; (at = strchr(at, '\'')) != NULL;) {
        *at = '"';
    }
    return read_workload(f, "m.json", text);
}

static sm_model_figures size_of(fixture *f, const char *members)
{
    expect_ok(f, read_model(f, members));
    sm_settings settings = f->config.settings;
    sm_model_figures model;
    expect_ok(f, sm_shape_resolve(&settings, &f->error));
    expect_ok(f, sm_size_transformer(&settings, &model, &f->error));
    return model;
}

static void each_scheme_stores_its_scales_and_zeros(void **state)
{
    static const struct {
        const char *text;
        int64_t bits, groups, group_bits;
        sm_code code;
    } cases[] = {
        {LLAMA Q(METHOD("gptq") "'bits':4"), 4, WEIGHTS / 128, 20, SM_CODE_INTEGER},
        {LLAMA Q(METHOD("gptq") "'bits':3,'group_size':-1"), 3, OUTPUTS, 19, SM_CODE_INTEGER},
        {LLAMA Q(METHOD("awq") "'group_size':32"), 4, WEIGHTS / 32, 20, SM_CODE_INTEGER},
        {LLAMA Q("'load_in_4bit':true"), 4, WEIGHTS / 64, 32, SM_CODE_FLOAT},
        {LLAMA Q(
             "'load_in_4bit':true,'bnb_4bit_quant_type':'nf4','bnb_4bit_use_double_quant':true"),
         4, WEIGHTS / 64, 8, SM_CODE_NORMAL},
        {LLAMA Q(METHOD("bitsandbytes") "'load_in_8bit':true"), 8, OUTPUTS, 32, SM_CODE_INTEGER},
        {LLAMA Q(METHOD("fp8")), 8, WEIGHTS / 128 / 128, 32, SM_CODE_FLOAT},
        {LLAMA Q(METHOD("fp8") "'weight_block_size':null"), 8, MATRICES, 32, SM_CODE_FLOAT},
        {LLAMA Q(METHOD("fbgemm_fp8")), 8, OUTPUTS, 32, SM_CODE_FLOAT},
        {LLAMA Q(METHOD("mxfp4")), 4, WEIGHTS / 32, 8, SM_CODE_FLOAT},
        {LLAMA Q("'quant_algo':'NVFP4'"), 4, WEIGHTS / 16, 8, SM_CODE_FLOAT},
        {LLAMA Q(METHOD("hqq") "'quant_config':{'weight_quant_params':{'nbits':2}}"), 2,
         WEIGHTS / 64, 32, SM_CODE_INTEGER},
        {LLAMA GROUP("'num_bits':4,'strategy':'group','group_size':128", "'Linear'", ""), 4,
         WEIGHTS / 128, 16, SM_CODE_INTEGER},
        {LLAMA GROUP("'num_bits':8,'strategy':'channel','symmetric':false", "'Linear'", ""), 8,
         OUTPUTS, 24, SM_CODE_INTEGER},
        {LLAMA GROUP("'type':'float','strategy':'block','block_structure':[64,32]", "'Linear'", ""),
         8, WEIGHTS / 64 / 32, 16, SM_CODE_FLOAT},
        {LLAMA GROUP("'num_bits':4,'type':'float','strategy':'tensor_group','group_size':16",
                     "'Linear'", ""),
         4, WEIGHTS / 16, 8, SM_CODE_FLOAT},
        {LLAMA "'quantization':{'bits':6,'group_size':64}", 6, WEIGHTS / 64, 32, SM_CODE_INTEGER},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_model_figures model = size_of(f, cases[i].text);
        assert_int_equal(
            model.census.stacks[SM_STACK_MAIN].sections[SM_SECTION_LAYERS].matrix_bytes,
            12 * (WEIGHTS * cases[i].bits + cases[i].groups * cases[i].group_bits) / 8);
        assert_int_equal(f->config.settings.weight_code, cases[i].code);
    }
}

static void only_some_schemes_narrow_the_tables_or_the_cache(void **state)
{
    const int64_t norms = (2L * 12 + 1) * 256 * 2;
    const int64_t table = 1024L * 256;
    assert_int_equal(size_of(*state, LLAMA AWQ("")).weight_bytes,
                     12L * WEIGHTS * 133 / 256 + 2 * table * 2 + norms);
    assert_int_equal(size_of(*state, LLAMA Q(METHOD("gptq") "'lm_head':true")).weight_bytes,
                     (12L * WEIGHTS + table) * 133 / 256 + table * 2 + norms);
    assert_int_equal(size_of(*state, LLAMA "'quantization':{'bits':4}").weight_bytes,
                     (12L * WEIGHTS + 2 * table) * 9 / 16 + norms);
    assert_int_equal(
        size_of(*state,
                LLAMA "'quantization':{'bits':4,'lm_head':{'bits':8},'model.embed_tokens':false}")
            .weight_bytes,
        12L * WEIGHTS * 9 / 16 + table * 17 / 16 + table * 2 + norms);
    assert_int_equal(size_of(*state, LLAMA AWQ("")).kv_cache_bytes, 12 * 512 * 1024 * 2);
    assert_int_equal(
        size_of(*state, LLAMA GROUP("", "'Linear'", "'kv_cache_scheme':{'num_bits':8}"))
            .kv_cache_bytes,
        12 * 512 * 1024);
}

static void lists_of_modules_become_sets_of_matrices(void **state)
{
    static const char *const cases[][2] = {
        {LLAMA AWQ("'lm_head'"), ""},
        {LLAMA AWQ("'down_proj'"), "down"},
        {LLAMA AWQ("'down_pro'"), "down"},
        {LLAMA AWQ("'model.layers.1.mlp'"), "ffn:1"},
        {LLAMA AWQ("'model.layers.0.', 'layers.11.self_attn.k_proj'"), "attention:0 ffn:0 key:11"},
        {LLAMA AWQ("'model.layers.*.self_attn'"), "attention"},
        {MIXTURE AWQ("'gate', 'shared_expert_gate'"), ""},
        {MIXTURE AWQ("'shared_expert'"), "shared"},
        {MIXTURE IGNORE("'re:.*mlp.gate$'"), ""},
        {LLAMA IGNORE("'re:model\\\\.layers\\\\.[0-2]\\\\..*(?:q|v)_proj'"), "query:0-2 value:0-2"},
        {LLAMA IGNORE("'re:.*?layers.1\\\\d+.mlp'"), "ffn:10-"},
        {LLAMA IGNORE("'re:mlp'"), ""}, /* a pattern matches from the start */
        {LLAMA GROUP("", "'re:.*mlp.*'", ""), "attention"},
        {LLAMA Q(METHOD("gptq") "'dynamic':{'-:.*o_proj':{}}"), "output"},
        {LLAMA Q(METHOD("gptq") "'modules_in_block_to_quantize':[['self_attn'],['mlp.up_proj']]"),
         "gate down"},
        {MIXTURE Q(METHOD("mxfp4")), "attention ffn shared"},
        {"'model_type':'llama','num_hidden_layers':2,'hidden_size':256,'num_attention_heads':4,"
         "'intermediate_size':96,'quantization':{'bits':4}",
         "down"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_ok(f, read_model(f, cases[i][0]));
        assert_string_equal(f->config.settings.unquantised, cases[i][1]);
    }
    expect_ok(f, read_model(f, LLAMA AWQ("'nothing_of_the_kind'")));
    assert_non_null(strstr(f->config.workload_notes.sentences[0], "\"nothing_of_the_kind\""));
}

static void a_tower_is_narrow_unless_it_is_listed(void **state)
{
    fixture *f = *state;
    const sm_settings *s = &f->config.settings;
    expect_ok(f, read_model(f, LLAVA AWQ("")));
    assert_true(s->weight_bits == 4 && s->vision_weight_bits == 4 && s->projector_weight_bits == 4);
    expect_ok(f, read_model(f, LLAVA AWQ("'vision_tower'")));
    assert_true(s->vision_weight_bits == 16 && s->projector_weight_bits == 4);
    expect_ok(f, read_model(f, LLAVA IGNORE("'re:.*vision.*', 're:multi_modal_projector.*'")));
    assert_true(s->vision_weight_bits == 16 && s->projector_weight_bits == 16);
    assert_string_equal(s->unquantised, "");
}

static void what_is_not_modelled_is_refused_by_name(void **state)
{
    static const refusal cases[] = {
        {LLAMA Q(METHOD("aqlm")), "the quantisation \"aqlm\"; to describe it by hand"},
        {LLAMA "\n\n" Q("\n" METHOD("gptq") "\n'bits':1"), "m.json:5: bits is 1"},
        {LLAMA Q("'quant_algo':'W4A8_AWQ'"), "\"W4A8_AWQ\""},
        {LLAMA Q("'load_in_4bit':false"), "load_in_4bit or load_in_8bit"},
        {LLAMA Q(METHOD("fp8") "'weight_block_size':[128]"), "two whole numbers"},
        {LLAMA "'quantization':{'bits':4,'model.layers.0.mlp.up_proj':{'bits':6}}",
         "a second format"},
        {LLAMA Q("'config_groups':{'a':{'weights':{'num_bits':4}},'b':{'weights':{'num_bits':8}}}"),
         "a second format"},
        {LLAMA "'quantization_config':4", "expected an object"},
        {LLAMA AWQ("7"), "names of modules"},
        {LLAMA IGNORE("'re:(?!mlp).*'"), "cannot read the pattern"},
        {LLAMA IGNORE("'re:(a{999}){999}'"), "cannot read the pattern"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_model(f, cases[i].text), cases[i].message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(each_scheme_stores_its_scales_and_zeros),
        TEST(only_some_schemes_narrow_the_tables_or_the_cache),
        TEST(lists_of_modules_become_sets_of_matrices),
        TEST(a_tower_is_narrow_unless_it_is_listed),
        TEST(what_is_not_modelled_is_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
