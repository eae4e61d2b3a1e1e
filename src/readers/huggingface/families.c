/* The table of families. rules.h explains the words; the defaults are the library's. */
#include "readers/huggingface/families.h"

#include "base/arith.h"
#include "readers/huggingface/particulars.h"

/* clang-format off */

/* What most families share. */
#define FFN_KEYS "intermediate_size|n_inner|hidden_dim|ffn_dim"
#define ACTIVATION_KEYS "hidden_act|activation_function|activation"
#define LENGTH_KEYS "max_position_embeddings|n_positions"
#define SIZE(layers, width, heads, ffn) \
    " layers=" #layers " width=" #width " heads=" #heads " ffn_width=" #ffn " "
#define TEXT(vocabulary, tokens) \
    " vocabulary=" #vocabulary "<vocab_size max_tokens=" #tokens "<" LENGTH_KEYS " "
#define KEYS(ffn, activation) \
    " layers<" SM_KEYS_LAYERS " width<" SM_KEYS_WIDTH " heads<" SM_KEYS_HEADS \
    " ffn_width<" ffn "," FFN_KEYS " activation<" activation "," ACTIVATION_KEYS " "
#define USUAL_KEYS KEYS("intermediate_size", "hidden_act")
#define POSITIONS(rows, more) " positions=" #rows "<" LENGTH_KEYS "+" #more " "
#define NO_BIASES " qkv_bias=false output_bias=false ffn_bias=false "
#define ATTENTION_BIAS(key) " qkv_bias<" key " output_bias<" key " "
#define BIASES(key) ATTENTION_BIAS(key) " ffn_bias<" key " "
#define GROUPED " kv_heads<num_key_value_heads|n_kv_heads head_width<head_dim "
#define PARTIAL(share) " rotary_fraction=" #share "<partial_rotary_factor|rotary_pct "
#define WINDOW(tokens) " window_tokens=" #tokens "<sliding_window* "
#define TIED " tied_head=true "

#define DECODER " causal=true<is_causal causal<use_bidirectional_attention?false: " \
    " tied_head<tie_word_embeddings "
#define ROTARY DECODER " rotary_fraction=1 tied_head=false "
#define GATED USUAL_KEYS ROTARY NO_BIASES " gated_ffn=true activation=silu norm=rms "
#define LLAMA GATED GROUPED ATTENTION_BIAS("attention_bias")
#define QWEN GATED GROUPED TEXT(151936, 32768) WINDOW(4096)
#define GEMMA LLAMA TIED " activation=gelu<hidden_activation head_width=256 "
#define GEMMA2 GEMMA SIZE(26, 2304, 8, 9216) WINDOW(4096) " kv_heads=4 block=sandwich " \
    " score_cap<attn_logit_softcapping ~query_pre_attn_scalar "
#define OLMO LLAMA SIZE(32, 4096, 32, 11008) TEXT(50304, 2048) " ~clip_qkv "
#define GRANITE LLAMA SIZE(32, 4096, 32, 11008) TEXT(32000, 2048) \
    " ~embedding_multiplier|attention_multiplier|residual_multiplier|logits_scaling "
#define COHERE LLAMA SIZE(40, 8192, 64, 22528) TEXT(256000, 8192) TIED \
    " norm=shiftless block=parallel-shared ~logit_scale "
#define GLM GATED GROUPED PARTIAL(0.5) " head_width=128 qkv_bias=true<attention_bias "
#define EXPERTS(count, each) \
    " experts=" #count "<num_local_experts|num_experts|n_routed_experts* " \
    " experts_per_token=" #each "<num_experts_per_tok|experts_per_token ~norm_topk_prob "
#define EXPERT_WIDTH(width) " expert_width=" #width "<moe_intermediate_size "
#define DEEPSEEK GATED ATTENTION_BIAS("attention_bias") \
    " latent_width=512<kv_lora_rank query_latent_width=1536<q_lora_rank* " \
    " rotary_width=64<qk_rope_head_dim value_width=128<v_head_dim router<scoring_func " \
    " !moe_layer_freq=1 ~num_key_value_heads|head_dim|qk_head_dim|topk_method|ep_size|seq_aux "

#define BERT_LIKE " block=post-norm causal<is_decoder token_types=2<type_vocab_size* " \
    " !position_embedding_type=absolute "
#define BERT USUAL_KEYS BERT_LIKE POSITIONS(512, 0)
#define VIT USUAL_KEYS SIZE(12, 768, 12, 3072) " embedding=patches head_width<head_dim "
#define CLIP_VISION VIT " input_norm=true patch_bias=false ~projection_dim|vocab_size "
#define SIGLIP_VISION VIT " class_tokens=0 ~projection_dim|vocab_size|num_image_tokens "
#define QWEN_VISION " layers=32<depth heads=16<num_heads activation<hidden_act embedding=patches " \
    " class_tokens=0 patch_bias=false rotary_fraction=1 ~spatial_patch_size|tokens_per_second "

#define T5 DECODER NO_BIASES " norm=rms layers<num_layers encoder.layers<num_layers width<d_model " \
    " heads<num_heads ffn_width<d_ff head_width=64<d_kv relative_buckets=32<relative_attention_num_buckets " \
    " vocabulary<vocab_size max_tokens<n_positions ~relative_attention_max_distance|dense_act_fn " \
    " ~is_gated_act|scale_decoder_outputs|is_decoder|num_decoder_layers|is_encoder_decoder "
#define TWO_STACKS(layers, width, heads, ffn) DECODER SIZE(layers, width, heads, ffn) \
    " layers<decoder_layers width<d_model heads<decoder_attention_heads ffn_width<decoder_ffn_dim " \
    " encoder.layers=" #layers "<encoder_layers encoder.heads=" #heads "<encoder_attention_heads " \
    " encoder.ffn_width=" #ffn "<encoder_ffn_dim activation<activation_function " \
    " ~num_hidden_layers|scale_embedding|is_encoder_decoder|is_decoder "
#define BART TWO_STACKS(12, 1024, 16, 4096) \
    " ~add_final_layer_norm|normalize_before|normalize_embedding|static_position_embeddings " \
    " ~add_bias_logits|extra_pos_embeddings "

#define LLAVA " projector.kind=mlp projector.bias<multimodal_projector_bias ~vocab_size|hidden_size "

/* Classes. */
#define NO_HEAD " tied_head=true head_bias=false "
#define EACH_TOKEN " head_tokens=all "
#define SPANS " classes=2 head_tokens=all "
#define MASKED " head_transform=true head_bias=true tied_head<tie_word_embeddings "
#define GENERATES(endings) {endings, .rules = "vocabulary_head=true"}

static const sm_class decoder_classes[] = {
    GENERATES("ForCausalLM|LMHeadModel"),
    {"Model", .rules = NO_HEAD},
    {"ForSequenceClassification", NO_HEAD "classifier_bias=false", .label_sets = 1},
    {"ForTokenClassification", NO_HEAD EACH_TOKEN, .label_sets = 1},
    {"ForQuestionAnswering", .rules = NO_HEAD SPANS},
    {"DoubleHeadsModel", .rules = "vocabulary_head=true classes=1"},
    {0}};

/* The published sizes of the first three families of encoders leave out the heads for pre-training. */
static const sm_class bert_classes[] = {
    {"Model", .rules = "pooler=true"},
    {"ForMaskedLM|ForPreTraining|ForNextSentencePrediction|LMHeadModel", "pooler=true", .uncounted = true},
    {"ForSequenceClassification", "pooler=true", .label_sets = 1, .uncounted = true},
    {"ForMultipleChoice", .rules = "pooler=true classes=1"},
    {"ForTokenClassification", EACH_TOKEN, .label_sets = 1},
    {"ForQuestionAnswering", .rules = SPANS},
    {0}};

static const sm_class distilbert_classes[] = {
    {"Model", .rules = ""},
    {"ForMaskedLM", "", .uncounted = true},
    {"ForSequenceClassification", "pooler=true", .label_sets = 1},
    {"ForMultipleChoice", .rules = "pooler=true classes=1"},
    {"ForTokenClassification", EACH_TOKEN, .label_sets = 1},
    {"ForQuestionAnswering", .rules = SPANS},
    {0}};

#define POOLED_CLASSES \
    {"ForMaskedLM", .rules = MASKED}, \
    {"ForCausalLM", .rules = MASKED "vocabulary_head=true"}, \
    {"ForSequenceClassification", "pooler=true", .label_sets = 1}, \
    {"ForMultipleChoice", .rules = "pooler=true classes=1"}, \
    {"ForTokenClassification", EACH_TOKEN, .label_sets = 1}, \
    {"ForQuestionAnswering", .rules = SPANS}, \
    {0}

static const sm_class roberta_classes[] = {
    {"Model", .rules = "pooler=true"},
    {"ForPreTraining", .rules = MASKED "pooler=true classes=2"},
    POOLED_CLASSES};

static const sm_class electra_classes[] = {
    {"Model", .rules = ""},
    {"ForPreTraining", .rules = "pooler=true classes=1" EACH_TOKEN},
    POOLED_CLASSES};

static const sm_class modernbert_classes[] = {
    {"Model", .rules = ""},
    {"ForMaskedLM", .rules = MASKED "head_bias<decoder_bias"},
    {"ForSequenceClassification", "head_transform=true", .label_sets = 1},
    {"ForMultipleChoice", .rules = "head_transform=true classes=1"},
    {"ForTokenClassification", "head_transform=true" EACH_TOKEN, .label_sets = 1},
    {"ForQuestionAnswering", .rules = "head_transform=true" SPANS},
    {0}};

static const sm_class vit_classes[] = {
    {"Model", .rules = "pooler=true"},
    {"ForImageClassification", "", .label_sets = 1},
    {"ForImageClassificationWithTeacher", "", .label_sets = 2},
    {"ForMaskedImageModeling", "", .uncounted = true},
    {0}};

static const sm_class backbone_classes[] = {
    {"Model|Backbone", .rules = ""},
    {"ForImageClassification", "", .label_sets = 1},
    {0}};

static const sm_class clip_classes[] = {
    {"Model", .rules = ""},
    {"ModelWithProjection", .rules = "classes=512<projection_dim classifier_bias=false"},
    {0}};

static const sm_class bare_classes[] = {{"Model", .rules = ""}, {0}};

static const sm_class seq2seq_classes[] = {
    GENERATES("ForConditionalGeneration|MTModel|WithLMHeadModel"),
    {"Model", .rules = NO_HEAD},
    {"ForSequenceClassification", NO_HEAD "pooler=true", .label_sets = 1},
    {"ForQuestionAnswering", .rules = NO_HEAD SPANS},
    {0}};

static const sm_class t5_classes[] = {
    GENERATES("ForConditionalGeneration|WithLMHeadModel"),
    {"Model", .rules = NO_HEAD},
    {"EncoderModel", .rules = NO_HEAD "causal=false keeps_cache=false"},
    {"ForSequenceClassification", NO_HEAD "pooler=true", .label_sets = 1},
    {"ForQuestionAnswering", .rules = NO_HEAD SPANS},
    {0}};

static const sm_class multimodal_classes[] = {
    GENERATES("ForConditionalGeneration"),
    {"Model", .rules = NO_HEAD},
    {0}};

static const sm_family families[] = {
    /* Decoders with a plain FFN. */
    {"gpt2", "GPT2", decoder_classes, .rules =
     KEYS("n_inner", "activation_function") DECODER SIZE(12, 768, 12, unset) TEXT(50257, 1024) POSITIONS(1024, 0)},
    {"gpt_bigcode", "GPTBigCode", decoder_classes, .rules =
     KEYS("n_inner", "activation_function") DECODER SIZE(12, 768, 12, unset) TEXT(50257, 1024) POSITIONS(1024, 0)
     "kv_heads=1<multi_query?1:unset ~num_key_value_heads"},
    {"gptj|codegen", "GPTJ|CodeGen", decoder_classes, .rules =
     KEYS("n_inner", "activation_function") ROTARY SIZE(28, 4096, 16, unset) TEXT(50400, 2048)
     "block=parallel-shared qkv_bias=false output_bias=false head_bias=true rotary_width=64<rotary_dim ~rotary"},
    {"gpt_neo", "GPTNeo", decoder_classes,
     USUAL_KEYS DECODER SIZE(24, 2048, 16, unset) TEXT(50257, 2048) POSITIONS(2048, 0) "layers<num_layers "
     "heads<num_heads activation<activation_function qkv_bias=false window_tokens=256<window_size "
     "global_layers=0-/2", .particulars = sm_read_gpt_neo},
    {"gpt_neox", "GPTNeoX", decoder_classes, .rules =
     USUAL_KEYS ROTARY SIZE(44, 6144, 64, 24576) TEXT(50432, 2048) PARTIAL(0.25) ATTENTION_BIAS("attention_bias")
     "block=parallel<use_parallel_residual?parallel:pre-norm"},
    {"opt", "OPT", decoder_classes,
     KEYS("ffn_dim", "activation_function") DECODER SIZE(12, 768, 12, 3072) TEXT(50272, 2048) POSITIONS(2050, 2)
     BIASES("enable_bias") "activation=relu embedding_width<word_embed_proj_dim "
     "block<do_layer_norm_before?:post-norm outer_norm<do_layer_norm_before "
     "outer_norm<_remove_final_layer_norm?false: !layer_norm_elementwise_affine=true", .particulars = sm_read_opt},
    {"bloom", "Bloom", decoder_classes, .rules =
     DECODER SIZE(2, 64, 8, unset) "layers<" SM_KEYS_LAYERS " width<" SM_KEYS_WIDTH "|n_embed heads<" SM_KEYS_HEADS
     " vocabulary=250880<vocab_size alibi=true input_norm=true ~apply_residual_connection_post_layernorm "
     "~offset_alibi|skip_bias_add|skip_bias_add_qkv|slow_but_exact|seq_length"},
    {"mpt", "Mpt", decoder_classes,
     DECODER NO_BIASES SIZE(24, 2048, 16, unset) "layers<" SM_KEYS_LAYERS " width<" SM_KEYS_WIDTH " heads<"
     SM_KEYS_HEADS " vocabulary=50368<vocab_size max_tokens=2048<max_seq_len alibi=true norm=shiftless "
     "!expansion_ratio=4 !no_bias=true !norm_type=low_precision_layernorm|layernorm "
     "~learned_pos_emb|embedding_fraction|logit_scale|verbose", .particulars = sm_read_mpt},
    {"falcon", "Falcon", decoder_classes,
     KEYS("ffn_hidden_size", "activation") ROTARY TIED NO_BIASES BIASES("bias") SIZE(32, 4544, 71, unset)
     TEXT(65024, 2048) "kv_heads<num_kv_heads alibi<alibi rotary_fraction<alibi?0: "
     "~apply_residual_connection_post_layernorm", .particulars = sm_read_falcon},
    {"phi", "Phi", decoder_classes, .rules =
     USUAL_KEYS ROTARY GROUPED SIZE(24, 2048, 32, 8192) TEXT(51200, 2048) PARTIAL(0.5)
     "block=parallel-shared head_bias=true qk_norm<qk_layernorm?head:"},
    {"starcoder2", "Starcoder2", decoder_classes, .rules =
     USUAL_KEYS ROTARY GROUPED TIED BIASES("use_bias") SIZE(30, 3072, 24, 12288) TEXT(49152, 4096) WINDOW(unset)
     "kv_heads=2 !mlp_type=default !norm_type=layer_norm ~activation_function"},
    {"nemotron", "Nemotron", decoder_classes, .rules =
     LLAMA SIZE(32, 6144, 48, 24576) TEXT(256000, 4096) PARTIAL(0.5)
     "gated_ffn=false activation=relu2 norm=layer ffn_bias<mlp_bias"},
    {"arcee", "Arcee", decoder_classes, .rules =
     LLAMA SIZE(32, 2560, 32, 18432) TEXT(32000, 4096) "gated_ffn=false activation=relu2 ffn_bias<mlp_bias"},

    /* Decoders with a gated FFN. */
    {"llama", "Llama", decoder_classes,
     LLAMA SIZE(32, 4096, 32, 11008) TEXT(32000, 2048) "ffn_bias<mlp_bias", .particulars = sm_read_llama},
    {"mistral|ministral", "Mistral|Ministral", decoder_classes, .rules =
     GATED GROUPED SIZE(32, 4096, 32, 14336) TEXT(32000, 131072) WINDOW(4096) "kv_heads=8"},
    {"qwen2", "Qwen2", decoder_classes,
     QWEN SIZE(32, 4096, 32, 22016) "kv_heads=32 qkv_bias=true global_layers=0-27", .particulars = sm_read_qwen},
    {"qwen2_vl_text|qwen2_5_vl_text", "Qwen2VLText|Qwen2_5_VLText", decoder_classes,
     QWEN SIZE(80, 8192, 64, 29568) "kv_heads=8 vocabulary=152064 qkv_bias=true global_layers=0-79",
     .particulars = sm_read_qwen},
    {"qwen3", "Qwen3", decoder_classes,
     QWEN ATTENTION_BIAS("attention_bias") SIZE(32, 4096, 32, 22016)
     "kv_heads=32 head_width=128 qk_norm=head global_layers=0-27", .particulars = sm_read_qwen},
    {"gemma", "Gemma", decoder_classes, .rules = GEMMA SIZE(28, 3072, 16, 24576) TEXT(256000, 8192) "kv_heads=16"},
    {"gemma2", "Gemma2", decoder_classes, .rules =
     GEMMA2 TEXT(256000, 8192) "score_cap=50 capped_logits=true global_layers=1-/2"},
    {"gemma3_text", "Gemma3Text|Gemma3", decoder_classes, .rules =
     GEMMA2 TEXT(262208, 131072) "qk_norm=head global_layers=5-/6<sliding_window_pattern|_sliding_window_pattern"},
    {"phi3", "Phi3", decoder_classes, .rules =
     GATED GROUPED SIZE(32, 3072, 32, 8192) TEXT(32064, 4096) PARTIAL(1) WINDOW(unset) "~full_attn_mod"},
    {"olmo", "Olmo", decoder_classes, .rules = OLMO "norm=bare"},
    {"olmo2", "Olmo2", decoder_classes, .rules = OLMO "block=output-norm qk_norm=whole"},
    {"olmo3", "Olmo3", decoder_classes, .rules = OLMO WINDOW(4096) "block=output-norm qk_norm=whole global_layers=3-/4"},
    {"smollm3", "SmolLM3", decoder_classes,
     LLAMA TIED SIZE(36, 2048, 16, 11008) TEXT(128256, 32768) WINDOW(unset)
     "kv_heads=4 ffn_bias<mlp_bias unrotated_layers=3-/4<no_rope_layer_interval ~max_window_layers",
     .particulars = sm_read_smollm3},
    {"granite", "Granite", decoder_classes, .rules = GRANITE "ffn_bias<mlp_bias"},
    {"stablelm", "StableLm", decoder_classes, .rules =
     GATED GROUPED SIZE(32, 2560, 32, 6912) TEXT(50304, 4096) PARTIAL(0.25) "kv_heads=32 norm=layer "
     "qkv_bias<use_qkv_bias qk_norm<qk_layernorm?own-head: block<use_parallel_residual?parallel-shared:"},
    {"cohere", "Cohere", decoder_classes, .rules = COHERE "qk_norm<use_qk_norm?own-head:"},
    {"cohere2", "Cohere2", decoder_classes,
     COHERE WINDOW(4096) "global_layers=3-/4<sliding_window_pattern|_sliding_window_pattern "
     "!order_of_interleaved_layers=local_attn_first !use_gated_activation=true !use_parallel_block=true "
     "~layer_switch|position_embedding_type|rotary_pct|use_embedding_sharing|use_parallel_embedding",
     .particulars = sm_read_cohere2},
    {"glm", "Glm", decoder_classes, .rules = GLM SIZE(40, 4096, 32, 13696) TEXT(151552, 131072) "kv_heads=2"},
    {"glm4", "Glm4", decoder_classes, .rules =
     GLM SIZE(40, 4096, 32, 13696) TEXT(151552, 131072) "kv_heads=2 block=sandwich"},
    {"ernie4_5", "Ernie4_5|Ernie4_5_", decoder_classes, .rules =
     GATED GROUPED TIED BIASES("use_bias") SIZE(18, 1024, 16, 3072) TEXT(103424, 131072) "kv_heads=2 head_width=128"},

    /* Mixtures of experts. */
    {"mixtral", "Mixtral", decoder_classes, .rules =
     GATED GROUPED SIZE(32, 4096, 32, 14336) TEXT(32000, 131072) WINDOW(unset) EXPERTS(8, 2) "kv_heads=8"},
    {"phimoe", "Phimoe", decoder_classes, .rules =
     LLAMA SIZE(32, 4096, 32, 6400) TEXT(32064, 131072) WINDOW(unset) EXPERTS(16, 2)
     "kv_heads=8 norm=layer head_bias<lm_head_bias"},
    {"qwen2_moe", "Qwen2Moe", decoder_classes,
     QWEN SIZE(24, 2048, 16, 5632) EXPERTS(60, 4) EXPERT_WIDTH(1408) "kv_heads=16 qkv_bias=true<qkv_bias "
     "shared_expert_width=5632<shared_expert_intermediate_size*", .particulars = sm_read_qwen2_moe},
    {"qwen3_moe", "Qwen3Moe", decoder_classes,
     QWEN ATTENTION_BIAS("attention_bias") SIZE(24, 2048, 32, 6144) EXPERTS(128, 8) EXPERT_WIDTH(768)
     "kv_heads=4 qk_norm=head ~max_window_layers", .particulars = sm_read_qwen3_moe},
    {"olmoe", "Olmoe", decoder_classes, .rules =
     OLMO SIZE(16, 2048, 16, 2048) EXPERTS(64, 8) "max_tokens=4096 qk_norm=whole"},
    {"granitemoe|granitemoeshared", "GraniteMoe|GraniteMoeShared", decoder_classes, .rules =
     GRANITE EXPERTS(8, 2) "shared_expert_width<shared_intermediate_size*"},
    {"glm4_moe", "Glm4Moe", decoder_classes,
     GLM SIZE(46, 4096, 96, 10944) TEXT(151552, 131072) EXPERTS(128, 8) EXPERT_WIDTH(1408)
     "kv_heads=8 head_width=unset qkv_bias=false router=sigmoid qk_norm<use_qk_norm?head:",
     .particulars = sm_read_glm4_moe},
    {"deepseek_v2", "DeepseekV2", decoder_classes,
     DEEPSEEK SIZE(32, 4096, 32, 11008) TEXT(32000, 2048) EXPERTS(64, 2) EXPERT_WIDTH(1407),
     .particulars = sm_read_deepseek},
    {"deepseek_v3|kimi_k2", "DeepseekV3", decoder_classes,
     DEEPSEEK SIZE(61, 7168, 128, 18432) TEXT(129280, 4096) EXPERTS(256, 8) EXPERT_WIDTH(2048) "router=sigmoid",
     .particulars = sm_read_deepseek},
    {"gpt_oss", "GptOss", decoder_classes,
     "layers<" SM_KEYS_LAYERS " width<" SM_KEYS_WIDTH " heads<" SM_KEYS_HEADS " ffn_width<intermediate_size "
     ROTARY GROUPED ATTENTION_BIAS("attention_bias") SIZE(36, 2880, 64, 2880) TEXT(201088, 131072) WINDOW(128)
     EXPERTS(128, 4) "kv_heads=8 head_width=64 norm=rms gated_ffn=true sinks=true global_layers=1-/2 "
     "~hidden_act|swiglu_limit|initial_context_length", .particulars = sm_read_gpt_oss},

    /* Encoders of text. */
    {"bert", "Bert", bert_classes, .rules = BERT SIZE(12, 768, 12, 3072) TEXT(30522, 512)},
    {"distilbert", "DistilBert", distilbert_classes, .rules =
     KEYS("hidden_dim", "activation") SIZE(6, 768, 12, 3072) TEXT(30522, 512) POSITIONS(512, 0)
     "block=post-norm causal<is_decoder ~sinusoidal_pos_embds|tie_weights_"},
    {"mobilebert", "MobileBert", bert_classes,
     BERT SIZE(24, 512, 4, 512) TEXT(30522, 512) "activation=relu embedding=trigrams "
     "embedding_width=128<embedding_size bottleneck_width=128<intra_bottleneck_size "
     "ffn_count=4<num_feedforward_networks !use_bottleneck=true !use_bottleneck_attention=false "
     "!key_query_shared_bottleneck=true !trigram_input=true !normalization_type=no_norm|layer_norm "
     "~true_hidden_size", .particulars = sm_read_mobilebert},
    {"roberta", "Roberta", roberta_classes, .rules =
     BERT SIZE(12, 768, 12, 3072) "vocabulary=50265<vocab_size max_tokens=510<" LENGTH_KEYS "+-2"},
    {"xlm-roberta|camembert", "XLMRoberta|Camembert", roberta_classes, .rules =
     BERT SIZE(12, 768, 12, 3072) "vocabulary=30522<vocab_size max_tokens=510<" LENGTH_KEYS "+-2"},
    {"electra", "Electra", electra_classes,
     BERT SIZE(12, 256, 4, 1024) TEXT(30522, 512) "embedding=factored embedding_width=128<embedding_size",
     .particulars = sm_read_electra},
    {"albert", "Albert", roberta_classes,
     BERT SIZE(12, 4096, 64, 16384) TEXT(30000, 512) "embedding=factored embedding_width=128<embedding_size "
     "~down_scale_factor", .particulars = sm_read_albert},
    {"modernbert", "ModernBert", modernbert_classes,
     KEYS("intermediate_size", "hidden_activation") NO_BIASES ATTENTION_BIAS("attention_bias")
     SIZE(22, 768, 12, 1152) TEXT(50368, 8192) "ffn_bias<mlp_bias gated_ffn=true norm=shiftless<norm_bias?layer: "
     "rotary_fraction=1 input_norm=true first_norm=false window_shape=centred keeps_cache=false "
     "~position_embedding_type|decoder_bias|classifier_activation|classifier_pooling|sparse_pred_ignore_index",
     .particulars = sm_read_modernbert},
    {"clip_text_model", "CLIPText", clip_classes, .rules =
     USUAL_KEYS SIZE(12, 512, 8, 2048) TEXT(49408, 77) POSITIONS(77, 0) "causal=true keeps_cache=false ~projection_dim"},
    {"siglip_text_model", "SiglipText", bare_classes,
     USUAL_KEYS SIZE(12, 768, 12, 3072) TEXT(32000, 64) POSITIONS(64, 0) "keeps_cache=false classes<projection_size",
     .particulars = sm_read_siglip_text},

    /* Encoders of images. */
    {"vit", "ViT", vit_classes, VIT "qkv_bias<qkv_bias ~encoder_stride|pooler_act|pooler_output_size",
     .image_side = 224, .patch_side = 16},
    {"deit", "DeiT", vit_classes,
     VIT "qkv_bias<qkv_bias class_tokens=2 ~encoder_stride|pooler_act|pooler_output_size",
     .image_side = 224, .patch_side = 16},
    {"dinov2|dinov2_with_registers", "Dinov2|Dinov2WithRegisters", backbone_classes,
     VIT "ffn_width=unset qkv_bias<qkv_bias layer_scale=true "
     "~layerscale_value|apply_layernorm|reshape_hidden_states|stage_names|out_features|out_indices",
     sm_read_dinov2, .image_side = 224, .patch_side = 14},
    {"clip_vision_model", "CLIPVision", clip_classes, CLIP_VISION, .image_side = 224, .patch_side = 32, .tower = true},
    {"siglip_vision_model", "SiglipVision", bare_classes, SIGLIP_VISION "attention_pooler=true<vision_use_head",
     .image_side = 224, .patch_side = 16, .tower = true},
    {"smolvlm_vision|idefics3_vision", "SmolVLMVision|Idefics3Vision", bare_classes,
     SIGLIP_VISION SIZE(12, 1152, 16, 3072) "~size|max_image_size|use_base_siglip",
     .image_side = 224, .patch_side = 32, .tower = true},
    {"pixtral", "PixtralVision", bare_classes,
     VIT SIZE(24, 1024, 16, 4096) NO_BIASES "gated_ffn=true norm=rms rotary_fraction=1 class_tokens=0 "
     "patch_bias=false input_norm=true outer_norm=false", .image_side = 1024, .patch_side = 16, .tower = true},
    {"qwen2_vl_vision", "Qwen2VLVision", bare_classes, QWEN_VISION "width=1280<embed_dim ~hidden_size",
     sm_read_qwen2_vision, .patch_side = 14, .tower = true},
    {"qwen2_5_vl_vision", "Qwen2_5_VLVision", bare_classes,
     QWEN_VISION "width=3584<hidden_size ffn_width=3420<intermediate_size activation=silu gated_ffn=true "
     "norm=rms global_layers=7-/8 ~out_hidden_size", sm_read_qwen2_5_vision, .patch_side = 14, .tower = true},

    /* Encoder-decoders. */
    {"t5", "T5", t5_classes, T5 SIZE(6, 512, 8, 2048) "encoder.layers=6 vocabulary=32128", .particulars = sm_read_t5},
    {"mt5", "MT5|T5", t5_classes,
     T5 SIZE(8, 512, 6, 1024) "encoder.layers=8 vocabulary=250112 gated_ffn=true tied_head=false",
     .particulars = sm_read_t5},
    {"bart", "Bart", seq2seq_classes, .rules = BART TEXT(50265, 1024) POSITIONS(1026, 2) "block=post-norm"},
    {"mbart", "MBart", seq2seq_classes, .rules = BART TEXT(50265, 1024) POSITIONS(1026, 2) "input_norm=true"},
    {"pegasus", "Pegasus", seq2seq_classes, .rules = BART TEXT(50265, 1024) POSITIONS(1024, 0)},
    {"m2m_100", "M2M100", seq2seq_classes, .rules = BART TEXT(128112, 1024) "activation=relu"},
    {"marian", "Marian", seq2seq_classes,
     BART TEXT(58101, 1024) POSITIONS(1024, 0) "block=post-norm outer_norm=false", .particulars = sm_read_marian},
    {"whisper", "Whisper", multimodal_classes, .rules =
     TWO_STACKS(4, 384, 6, 1536) "vocabulary=51865<vocab_size key_bias=false encoder.mel_bins=80<num_mel_bins "
     "encoder.positions=1500<max_source_positions positions=448<max_target_positions "
     "max_tokens=448<max_target_positions ~classifier_proj_size|median_filter_width"},

    /* Models of text and images. */
    {"clip", "CLIP", bare_classes,
     "projector.kind=none classes=512<projection_dim vision.classes=512<projection_dim classifier_bias=false "
     "extra_parameters=1", .text_type = "clip_text_model", .vision_type = "clip_vision_model"},
    {"siglip", "Siglip", bare_classes, "projector.kind=none extra_parameters=2",
     .text_type = "siglip_text_model", .vision_type = "siglip_vision_model"},
    {"llava", "Llava", multimodal_classes, LLAVA, sm_read_llava,
     .text_type = "llama", .vision_type = "clip_vision_model"},
    {"llava_next|llava_onevision", "LlavaNext|LlavaOnevision", multimodal_classes,
     LLAVA "~image_grid_pinpoints|use_image_newline_parameter|vision_aspect_ratio", sm_read_llava_next,
     .text_type = "llama", .vision_type = "clip_vision_model"},
    {"paligemma", "PaliGemma", multimodal_classes, "~vocab_size|hidden_size|projection_dim",
     .text_type = "gemma", .vision_type = "siglip_vision_model"},
    {"gemma3", "Gemma3", multimodal_classes, "projector.norm=true projector.bias=false", sm_read_gemma3,
     .text_type = "gemma3_text", .vision_type = "siglip_vision_model"},
    {"qwen2_vl", "Qwen2VL", multimodal_classes, "projector.kind=mlp", sm_read_qwen_vl,
     .text_type = "qwen2_vl_text", .vision_type = "qwen2_vl_vision"},
    {"qwen2_5_vl", "Qwen2_5_VL", multimodal_classes, "projector.kind=mlp", sm_read_qwen_vl,
     .text_type = "qwen2_5_vl_text", .vision_type = "qwen2_5_vl_vision"},
    {"smolvlm|idefics3", "SmolVLM|Idefics3", multimodal_classes, "projector.bias=false ~vocab_size",
     sm_read_smolvlm, .text_type = "llama", .vision_type = "smolvlm_vision"},
    {"mistral3", "Mistral3", multimodal_classes,
     "projector.kind=merger projector.norm=true projector.bias=false<multimodal_projector_bias "
     "!projector_hidden_act=gelu !vision_feature_layer=-1", sm_read_mistral3,
     .text_type = "mistral", .vision_type = "pixtral"},
};

/* clang-format on */

const sm_family *sm_family_at(size_t index)
{
    return index < SM_COUNT(families) ? &families[index] : NULL;
}
