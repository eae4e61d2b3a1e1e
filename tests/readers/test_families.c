/* The table of families. Each input states the public dimensions of a released model, and the count
 * is the one that is reported for its checkpoint. */
#include <stdio.h>
#include <string.h>

#include "readers/huggingface/families.h"
#include "sim/model_size.h"
#include "support/inputs.h"
#include "workload/shape.h"

/* clang-format off */

/* In these texts ' stands for ". */
#define SIZE(layers, width, heads, ffn) \
    "'num_hidden_layers':" #layers ",'hidden_size':" #width ",'num_attention_heads':" #heads \
    ",'intermediate_size':" #ffn ","
#define TYPE(type) "'model_type':'" type "',"
#define CLASS(name) "'architectures':['" name "'],"
#define KV(heads) "'num_key_value_heads':" #heads ","
#define V(tokens) "'vocab_size':" #tokens ","
#define TIED "'tie_word_embeddings':true,"
#define TWO(layers, width, heads, ffn) \
    "'d_model':" #width ",'decoder_layers':" #layers ",'encoder_layers':" #layers \
    ",'decoder_attention_heads':" #heads ",'encoder_attention_heads':" #heads \
    ",'decoder_ffn_dim':" #ffn ",'encoder_ffn_dim':" #ffn ","
#define T5(layers, width, heads, ffn) \
    "'num_layers':" #layers ",'d_model':" #width ",'num_heads':" #heads ",'d_ff':" #ffn ","
#define PARTS(text, vision) "'text_config':{" text "},'vision_config':{" vision "},"
#define SO400M TYPE("siglip_vision_model") SIZE(27, 1152, 16, 4304) "'patch_size':14,'vision_use_head':false,"
#define CLIP_LARGE SIZE(24, 1024, 16, 4096) "'patch_size':14,'image_size':336,"
#define GEMMA3 TYPE("gemma3") \
    PARTS("'hidden_size':2560,'intermediate_size':10240,'num_hidden_layers':34,'sliding_window':1024", \
          SO400M "'image_size':896")
#define WHISPER TYPE("whisper") TWO(4, 384, 6, 1536)
#define DEEPSEEK TYPE("deepseek_v3") SIZE(61, 7168, 128, 18432)

static const struct {
    const char *text;
    int64_t parameters, active; /* the second where it is published and differs */
} PUBLISHED[] = {
    {TYPE("gpt_bigcode") SIZE(24, 2048, 16, 8192) V(49280) "'n_positions':2048", 1124886528, 0},
    {TYPE("gptj") SIZE(28, 4096, 16, null), 6050882784, 0},
    {TYPE("codegen") SIZE(20, 1024, 16, null) V(51200) "'rotary_dim':32", 356712448, 0},
    {TYPE("gpt_neo") "'num_layers':12,'hidden_size':768,'num_heads':12", 125198592, 0},
    {TYPE("bloom") "'n_layer':30,'n_embed':2560,'n_head':32", 3002557440, 0},
    {TYPE("mpt") "'n_layers':32,'d_model':4096,'n_heads':32," V(50432), 6649286656, 0},
    {TYPE("falcon") SIZE(32, 4544, 71, null), 6921720704, 0},
    {TYPE("starcoder2") SIZE(32, 4608, 36, 18432) KV(4), 7173923840, 0},
    {TYPE("nemotron") SIZE(32, 3072, 24, 9216) KV(8), 4190509056, 0},
    {TYPE("llama") "'dim':4096,'n_layers':32,'n_heads':32,'n_kv_heads':8,'multiple_of':1024,"
     "'ffn_dim_multiplier':1.3," V(128256), 8030261248, 0},
    {TYPE("mistral") CLASS("MistralModel") SIZE(32, 4096, 32, 14336), 7110660096, 0},
    {TYPE("qwen3") SIZE(28, 1024, 16, 3072) KV(8) TIED, 596049920, 0},
    {TYPE("gemma2") SIZE(26, 2304, 8, 9216), 2614341888, 0},
    {TYPE("gemma3_text") CLASS("Gemma3ForCausalLM") SIZE(26, 1152, 4, 6912) KV(1) V(262144), 999885952, 0},
    {CLASS("Phi3ForCausalLM") SIZE(32, 3072, 32, 8192), 3821079552, 0},
    {TYPE("olmo") SIZE(16, 2048, 16, 8192) TIED, 1176764416, 0},
    {TYPE("olmo2") SIZE(32, 4096, 32, 11008) V(100352), 7298617344, 0},
    {TYPE("olmo3") SIZE(32, 4096, 32, 11008) V(100278), 7298011136, 0},
    {TYPE("smollm3") SIZE(36, 2048, 16, 11008), 3075098624, 0},
    {TYPE("granite") SIZE(40, 4096, 32, 12800) KV(8) V(49159) TIED, 8170864640, 0},
    {TYPE("stablelm") SIZE(32, 2560, 32, 6912), 2795443200, 0},
    {TYPE("cohere") SIZE(32, 4096, 32, 14336) KV(8), 8028033024, 0},
    {TYPE("glm") SIZE(40, 4096, 32, 13696), 9399951360, 0},
    {TYPE("glm4") SIZE(40, 4096, 32, 13696), 9400279040, 0},
    {TYPE("ernie4_5") SIZE(18, 1024, 16, 3072), 360748032, 0},
    {TYPE("mixtral") SIZE(32, 4096, 32, 14336), 46702792704, 12879925248},
    {TYPE("phimoe") SIZE(32, 4096, 32, 6400) "'attention_bias':true,'lm_head_bias':true", 41873153344, 0},
    {TYPE("qwen2_moe") SIZE(24, 2048, 16, 5632), 14315784192, 2689173504},
    {TYPE("qwen3_moe") SIZE(48, 2048, 32, 6144) "'head_dim':128", 30532122624, 3353032704},
    {TYPE("olmoe") SIZE(16, 2048, 16, 1024), 6919161856, 1282017280},
    {TYPE("granitemoe") SIZE(24, 1024, 16, 512) KV(8) V(49155) TIED
     "'num_local_experts':32,'num_experts_per_tok':8", 1334628352, 0},
    {TYPE("glm4_moe") SIZE(46, 4096, 96, 10944) "'head_dim':128,'attention_bias':true", 106852245504, 0},
    {TYPE("deepseek_v2") SIZE(27, 2048, 16, 10944) V(102400) "'q_lora_rank':null,'num_experts_per_tok':6,"
     "'moe_intermediate_size':1408,'first_k_dense_replace':1", 15706484224, 0},
    {DEEPSEEK, 671026404352, 37552282624},
    {TYPE("gpt_oss") SIZE(24, 2880, 64, 2880) "'num_local_experts':32", 20914757184, 4187440704},
    {TYPE("bert") CLASS("BertForSequenceClassification") SIZE(12, 768, 12, 3072) "'num_labels':2", 109483778, 0},
    {TYPE("bert") CLASS("BertForQuestionAnswering") SIZE(12, 768, 12, 3072), 108893186, 0},
    {TYPE("distilbert") CLASS("DistilBertForSequenceClassification") SIZE(6, 768, 12, 3072), 66955010, 0},
    {TYPE("roberta") CLASS("RobertaForMaskedLM") SIZE(24, 1024, 16, 4096)
     "'max_position_embeddings':514,'type_vocab_size':1", 355412057, 0},
    {TYPE("xlm-roberta") CLASS("XLMRobertaForMaskedLM") SIZE(12, 768, 12, 3072) V(250002)
     "'max_position_embeddings':514,'type_vocab_size':1", 278295186, 0},
    {TYPE("electra") SIZE(12, 256, 4, 1024), 13483008, 0},
    {TYPE("electra") SIZE(12, 768, 12, 3072) "'embedding_size':768", 108891648, 0},
    {TYPE("albert") SIZE(12, 768, 12, 3072), 11683584, 0},
    {TYPE("modernbert") CLASS("ModernBertForMaskedLM") SIZE(22, 768, 12, 1152), 149655232, 0},
    {TYPE("deit") CLASS("DeiTForImageClassificationWithTeacher") SIZE(12, 768, 12, 3072) "'num_labels':1000",
     87338192, 0},
    {TYPE("dinov2") SIZE(12, 768, 12, null) "'image_size':518", 86580480, 0},
    {TYPE("dinov2") SIZE(40, 1536, 24, null) "'image_size':518,'use_swiglu_ffn':true", 1136480768, 0},
    {TYPE("dinov2_with_registers") SIZE(12, 768, 12, null) "'image_size':518", 86583552, 0},
    {TYPE("t5") T5(6, 512, 8, 2048), 60506624, 0},
    {TYPE("t5") CLASS("T5EncoderModel") T5(6, 512, 8, 2048), 35330816, 0},
    {TYPE("t5") T5(12, 768, 12, 2048) "'feed_forward_proj':'gated-gelu','tie_word_embeddings':false", 247577856, 0},
    {TYPE("mt5") T5(8, 512, 6, 1024), 300176768, 0},
    {TYPE("bart") CLASS("BartForSequenceClassification") TWO(12, 1024, 16, 4096) "'num_labels':3", 407344131, 0},
    {TYPE("mbart") TWO(12, 1024, 16, 4096) V(250054), 610879488, 0},
    {TYPE("pegasus") TWO(16, 1024, 16, 4096) V(96103), 570797056, 0},
    {TYPE("m2m_100") TWO(12, 1024, 16, 4096), 483905536, 0},
    {TYPE("marian") TWO(6, 512, 8, 2048) V(65001) "'max_position_embeddings':512", 77943296, 0},
    {WHISPER, 37760640, 0},
    {TYPE("clip"), 151277313, 0},
    {TYPE("siglip"), 203155970, 0},
    {TYPE("llava") PARTS(V(32064), CLIP_LARGE), 7063427072, 0},
    {TYPE("llava_next") PARTS(TYPE("mistral") V(32064), CLIP_LARGE), 7566747648, 0},
    {TYPE("paligemma") PARTS(SIZE(18, 2048, 8, 16384) KV(1) V(257216), SO400M), 2923466480, 0},
    {GEMMA3, 4300079472, 0},
    {TYPE("qwen2_vl") SIZE(28, 1536, 12, 8960) KV(2) V(151936) TIED "'vision_config':{'hidden_size':1536}",
     2208985600, 0},
    {TYPE("qwen2_5_vl") PARTS(SIZE(28, 3584, 28, 18944) KV(4), "'hidden_size':1280"), 8292166656, 0},
    {TYPE("idefics3") "'scale_factor':4," PARTS(SIZE(30, 576, 9, 1536) KV(3) V(49280),
     TYPE("idefics3") "'hidden_size':768,'num_attention_heads':12,'image_size':512,'patch_size':16"), 256484928, 0},
    {TYPE("mistral3") PARTS(SIZE(40, 5120, 32, 32768) V(131072) "'head_dim':128", "'patch_size':14"),
     24011361280, 0},
};

/* What a file implies beyond its size, as the library's code has it. */
static const struct {
    const char *text, *key, *value;
} IMPLIED[] = {
    {TYPE("gemma2") SIZE(4, 64, 8, 8), "global_layers", "1-/2"},
    {TYPE("gemma2") SIZE(4, 64, 8, 8), "capped_logits", "true"},
    {TYPE("gemma2") SIZE(4, 64, 8, 8) "'final_logit_softcapping':null", "capped_logits", "false"},
    {TYPE("gemma2") SIZE(4, 64, 8, 8) "'attn_logit_softcapping':null", "score_cap", "none"},
    {TYPE("gemma3_text") SIZE(9, 64, 8, 8) "'sliding_window_pattern':3", "global_layers", "2-/3"},
    {TYPE("gemma3_text") SIZE(9, 64, 8, 8) "'use_bidirectional_attention':true", "window_shape", "centred"},
    {TYPE("gemma3_text") SIZE(3, 64, 8, 8) "'layer_types':['full_attention','sliding_attention','sliding_attention']",
     "global_layers", "0"},
    {TYPE("cohere2") SIZE(8, 64, 8, 8), "unrotated_layers", "3-/4"},
    {TYPE("smollm3") SIZE(4, 64, 8, 8) "'no_rope_layers':[1,0,1,1]", "unrotated_layers", "1"},
    {TYPE("qwen3") SIZE(6, 64, 32, 8) "'use_sliding_window':true,'max_window_layers':4", "global_layers", "0-3"},
    {TYPE("qwen3_moe") SIZE(8, 64, 8, 8) "'decoder_sparse_step':2,'mlp_only_layers':[1]", "dense_layers", "0-/2 1"},
    {TYPE("gpt_neo") SIZE(4, 64, 8, 8) "'attention_types':[[['local'],3],[['global'],1]]", "global_layers", "3"},
    {TYPE("falcon") SIZE(2, 64, 8, 8) "'alibi':true", "rotary_fraction", "0"},
    {TYPE("falcon") SIZE(2, 64, 8, 8) "'new_decoder_architecture':true", "block", "parallel"},
    {TYPE("modernbert") SIZE(4, 64, 8, 8), "window_tokens", "129"},
    {TYPE("roberta") SIZE(2, 64, 8, 8) "'max_position_embeddings':514", "tokens", "512"},
    {TYPE("albert") SIZE(3, 64, 8, 8) "'inner_group_num':2", "layers", "6"},
    {TYPE("vit") SIZE(2, 64, 8, 8) "'head_dim':16", "head_width", "16"},
    {TYPE("deit") SIZE(2, 64, 8, 8), "tokens", "198"},
    {TYPE("llama") CLASS("LlamaForSequenceClassification") SIZE(2, 64, 8, 8), "vocabulary_head", "false"},
    {TYPE("llama") SIZE(2, 64, 8, 8), "vocabulary_head", "true"},
    {TYPE("llava") "'tie_word_embeddings':false," PARTS(TIED, ""), "tied_head", "true"},
    {WHISPER, "source_tokens", "1500"},
    {GEMMA3, "projector.pool", "16"},
    {DEEPSEEK, "dense_layers", "0-2"},
};

/* clang-format on */

static sm_settings read_model(fixture *f, const char *members)
{
    char text[2048];
    assert_true(snprintf(text, sizeof text, "{%s}", members) < (int)sizeof text);
    for (char *at = text; (at = strchr(at, '\'')) != NULL;) {
        *at = '"';
    }
    expect_ok(f, read_workload(f, "m.json", text));
    sm_settings settings = f->config.settings;
    expect_ok(f, sm_shape_resolve(&settings, &f->error));
    return settings;
}

static sm_model_figures size_of(fixture *f, const char *members)
{
    const sm_settings settings = read_model(f, members);
    sm_model_figures model;
    expect_ok(f, sm_size_transformer(&settings, &model, &f->error));
    return model;
}

static void each_model_has_its_published_count(void **state)
{
    size_t wrong = 0;
    for (size_t i = 0; i < SM_COUNT(PUBLISHED); i++) {
        const sm_model_figures model = size_of(*state, PUBLISHED[i].text);
        if (model.parameters != PUBLISHED[i].parameters ||
            (PUBLISHED[i].active > 0 && model.active_parameters != PUBLISHED[i].active)) {
            print_error("%s: %lld parameters\n", PUBLISHED[i].text, (long long)model.parameters);
            wrong++;
        }
    }
    assert_int_equal(wrong, 0);
}

static void families_imply_their_traits(void **state)
{
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(IMPLIED); i++) {
        const sm_settings read = read_model(f, IMPLIED[i].text);
        sm_settings expected = read;
        char key[64];
        (void)snprintf(key, sizeof key, "workload.%s", IMPLIED[i].key);
        size_t row = 0;
        expect_ok(f, sm_settings_find(key, &row, &f->error));
        expect_ok(f, sm_settings_set(&expected, key, IMPLIED[i].value, &f->error));
        const sm_setting *about = sm_settings_row(row);
        const char *ours = (const char *)&read + about->offset;
        const char *theirs = (const char *)&expected + about->offset;
        if (about->type == SM_SETTING_TEXT ? strcmp(ours, theirs) != 0
                                           : memcmp(ours, theirs, about->bytes) != 0) {
            fail_msg("%s: %s is not %s", IMPLIED[i].text, key, IMPLIED[i].value);
        }
    }
}

static void the_work_of_a_token_follows_from_the_shapes(void **state)
{
    sm_model_figures m = size_of(*state, DEEPSEEK);
    const sm_stack_count *own = &m.census.stacks[SM_STACK_MAIN];
    const int64_t d = 7168;
    const int64_t attention =
        d * 1536 + 1536L * 128 * 192 + d * 576 + 512L * 128 * 256 + d * 128 * 128;
    assert_int_equal(own->sections[SM_SECTION_LAYERS].macs,
                     61 * attention + 3 * (3 * d * 18432) + 58 * (d * 256 + 9 * (3 * d * 2048)));
    assert_int_equal(own->global.elements, 61 * 576);

    m = size_of(*state, WHISPER);
    assert_int_equal(own->sections[SM_SECTION_LAYERS].macs, 4 * (6 + 8) * 384 * 384);
    assert_int_equal(own->sections[SM_SECTION_CROSS].macs, 4 * 2 * 384 * 384);
    assert_int_equal(m.cross_cache_bytes, 4 * 2 * 384 * 1500 * 2);
    assert_int_equal(m.census.stacks[SM_STACK_ENCODER].sections[SM_SECTION_STEM].macs,
                     2 * 3 * 80 * 384 + 3 * 384 * 384);

    m = size_of(*state, GEMMA3);
    assert_int_equal(own->windowed.layers, 29);
    assert_int_equal(m.census.stacks[SM_STACK_VISION].sections[SM_SECTION_PROJECTOR].macs,
                     1152 * 2560);
}

/* A rule that names no setting, or a value out of range, would refuse the file. */
static void every_class_of_every_family_is_read(void **state)
{
    for (size_t i = 0; sm_family_at(i) != NULL; i++) {
        const sm_family *family = sm_family_at(i);
        for (const sm_class *class = family->classes; class->endings != NULL; class ++) {
            char text[1024];
            (void)snprintf(
                text, sizeof text,
                "'model_type':'%.*s','architectures':['%.*s%.*s'],%s" SIZE(4, 2048, 32, 64)
                    TWO(4, 2048, 32,
                        64) "'num_layers':4,'num_heads':32,'d_ff':64,'depth':4,'embed_dim':2048,"
                            "'num_experts_per_tok':1",
                (int)strcspn(family->types, "|"), family->types,
                (int)strcspn(family->prefixes, "|"), family->prefixes,
                (int)strcspn(class->endings, "|"), class->endings,
                family->text_type != NULL ? PARTS("", "") : "");
            assert_true(size_of(*state, text).parameters > 0);
        }
    }
}

static bool has_note(const fixture *f, const char *fragment)
{
    for (size_t i = 0; i < f->config.workload_notes.count; i++) {
        if (strstr(f->config.workload_notes.sentences[i], fragment) != NULL) {
            return true;
        }
    }
    return false;
}

static void what_is_passed_over_is_noted(void **state)
{
    static const refusal cases[] = {
        {TYPE("llama") SIZE(2, 64, 8, 8) "'use_qk_norm':true", "\"use_qk_norm\""},
        {TYPE("llama") SIZE(2, 64, 8, 8) "'sliding_window':16", "\"sliding_window\""},
        {TYPE("llama") SIZE(2, 64, 8, 8) CLASS("MistralForCausalLM"), "is not of the model_type"},
        {TYPE("llama") SIZE(2, 64, 8, 8) CLASS("LlamaModel") "'auto_map':{}", "code of its own"},
        {TYPE("llama") SIZE(2, 64, 8, 8) "'torch_dtype':'float32'", "\"float32\""},
        {TYPE("llava") PARTS("'odd':1", ""), "of text_config"},
        {TYPE("bert") CLASS("BertForMaskedLM") SIZE(2, 64, 8, 8), "neither counted nor timed"},
        {DEEPSEEK "'num_nextn_predict_layers':1", "predicts further tokens"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        (void)read_model(f, cases[i].text);
        assert_true(has_note(f, cases[i].message));
    }
    (void)read_model(f, TYPE("llama") SIZE(
                            2, 64, 8, 8) "'rope_theta':1e4,'bos_token_id':1,'sliding_window':null");
    assert_int_equal(f->config.workload_notes.count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(each_model_has_its_published_count),
        TEST(families_imply_their_traits),
        TEST(the_work_of_a_token_follows_from_the_shapes),
        TEST(every_class_of_every_family_is_read),
        TEST(what_is_passed_over_is_noted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
