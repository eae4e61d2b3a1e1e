#include "readers/huggingface/quantisation.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "readers/huggingface/modules.h"
#include "readers/huggingface/rules.h"
#include "workload/format.h"

#define FORMAT_BY_HAND                                                                             \
    "; to describe it by hand, take it out of the file and set workload.weight_bits and the keys " \
    "beside it (docs/workloads.md)"

typedef struct {
    const sm_json *json; /* the object that describes the scheme */
    const sm_settings *shape;
    sm_settings *settings;
    sm_module_set skipped, chosen;
    bool all_chosen; /* no list says which modules are quantised */
    bool narrow_activations;
    size_t unmatched; /* entries of lists */
    sm_phrase first_unmatched;
} reader;

static void add_entry(reader *r, sm_module_set *set, const sm_json *json, const char *keys,
                      const char *entry)
{
    if (sm_json_status(json) == SM_OK && !sm_modules_add(set, json, keys, entry, r->shape) &&
        r->unmatched++ == 0) {
        r->first_unmatched = sm_quote(entry);
    }
}

/* A list of modules, or of such lists. */
static void add_list(reader *r, sm_module_set *set, const sm_json *json, const char *keys)
{
    const json_t *list = sm_json_get(json, keys);
    for (size_t i = 0; i < (json_is_array(list) ? json_array_size(list) : list != NULL); i++) {
        const json_t *inner = json_is_array(list) ? json_array_get(list, i) : list;
        for (size_t k = 0; k < (json_is_array(inner) ? json_array_size(inner) : 1); k++) {
            const json_t *entry = json_is_array(inner) ? json_array_get(inner, k) : inner;
            if (!json_is_string(entry)) {
                sm_json_refuse_value(json, keys, entry, "names of modules");
            } else if (set == &r->chosen && strcmp(json_string_value(entry), "Linear") == 0) {
                r->all_chosen = true;
            } else if (set == &r->chosen && strcmp(json_string_value(entry), "Embedding") == 0) {
                set->outside |= SM_ROLE(TABLE);
            } else {
                add_entry(r, set, json, keys, json_string_value(entry));
            }
        }
    }
}

static void apply(const reader *r, const char *rules)
{
    sm_rules_apply(rules, r->json, r->settings);
}

/* [outputs, inputs] */
static void read_block(const sm_json *json, const char *key, sm_settings *s)
{
    const json_t *block = sm_json_get(json, key);
    const double outputs = json_number_value(json_array_get(block, 0));
    const double inputs = json_number_value(json_array_get(block, 1));
    if (json_array_size(block) == 2 && outputs >= 1 && inputs >= 1 &&
        outputs + inputs < INT32_MAX) {
        sm_rules_set(json, key, s, "weight_group_outputs", (int64_t)outputs);
        sm_rules_set(json, key, s, "weight_group", (int64_t)inputs);
    } else if (block != NULL) {
        sm_json_refuse_value(json, key, block, "two whole numbers");
    }
}

static void refuse_second_format(const sm_json *json, const char *keys, const char *owner)
{
    sm_json_refuse(json, keys,
                   "softmesh does not model a second format, which %s has" FORMAT_BY_HAND,
                   sm_quote(owner).text);
}

/* Whether a module's own settings differ from the model's. */
static bool differs(const json_t *own, const sm_settings *s)
{
    const json_t *bits = json_object_get(own, "bits");
    const json_t *group = json_object_get(own, "group_size");
    return (bits != NULL && json_number_value(bits) != (double)s->weight_bits) ||
           (group != NULL && fmax(0, json_number_value(group)) != (double)s->weight_group);
}

static void read_gptq(reader *r)
{
    static const char TARGETS[] = "modules_in_block_to_quantize";
    r->all_chosen = sm_json_get(r->json, TARGETS) == NULL;
    add_list(r, &r->chosen, r->json, TARGETS);
    r->chosen.outside |= sm_json_bool(r->json, "lm_head", false) ? SM_ROLE(HEAD) : 0;

    /* Patterns that take modules out, or give them settings of their own. */
    json_t *special = sm_json_get(r->json, "dynamic|extra_config");
    for (void *at = json_object_iter(special); at != NULL;
         at = json_object_iter_next(special, at)) {
        const char *key = json_object_iter_key(at);
        const json_t *bits = json_object_get(json_object_iter_value(at), "bits");
        sm_phrase entry;
        (void)snprintf(entry.text, sizeof entry.text, "re:%s",
                       key + (key[0] != '\0' && key[1] == ':' ? 2 : 0));
        if (strncmp(key, "-:", 2) == 0 || json_number_value(bits) >= SM_BF16_BITS) {
            add_entry(r, &r->skipped, r->json, "dynamic|extra_config", entry.text);
        } else if (differs(json_object_iter_value(at), r->settings)) {
            refuse_second_format(r->json, "dynamic|extra_config", key);
        }
    }
}

static void read_bitsandbytes(reader *r)
{
    const bool four = sm_json_bool(
        r->json, sm_json_states(r->json, "load_in_4bit") ? "load_in_4bit" : "_load_in_4bit", false);
    if (four) {
        /* Double quantisation adds 32 bits for each 256 scales, which are left out: 0.05%. */
        apply(r, "weight_bits=4 weight_group=64 weight_scale_bits=32<bnb_4bit_use_double_quant?8: "
                 "!bnb_4bit_quant_type=nf4|fp4");
        const bool normal =
            sm_word_equal(sm_json_text(r->json, "bnb_4bit_quant_type", "fp4"), "nf4");
        r->settings->weight_code = normal ? SM_CODE_NORMAL : SM_CODE_FLOAT;
    } else if (sm_json_bool(r->json, "load_in_8bit|_load_in_8bit", false)) {
        apply(r,
              "weight_bits=8 weight_group=0 weight_scale_bits=32 !llm_int8_has_fp16_weight=false");
        r->narrow_activations = true;
    } else {
        sm_json_refuse(r->json, NULL, "bitsandbytes needs load_in_4bit or load_in_8bit to be true");
    }
}

static void read_fp8(reader *r)
{
    if (sm_json_is_null(r->json, "weight_block_size")) {
        apply(r, "weight_group=0 weight_group_outputs=0");
    }
    read_block(r->json, "weight_block_size", r->settings);
}

static void read_mxfp4(reader *r)
{
    r->all_chosen = r->shape->experts == 0;
    for (int64_t layer = 0; layer < r->shape->layers; layer++) {
        r->chosen.layers[layer] = SM_ROLES(EXPERT_GATE, EXPERT_DOWN);
    }
}

static void read_hqq(reader *r)
{
    const sm_json config = sm_json_child(r->json, "quant_config");
    const sm_json weights = sm_json_child(&config, "weight_quant_params");
    if (weights.object == NULL) {
        sm_json_refuse(
            r->json, "quant_config",
            "softmesh does not model \"hqq\" with a format for each module" FORMAT_BY_HAND);
    }
    sm_rules_apply("weight_bits=4<nbits weight_group=64<group_size weight_zero=wide", &weights,
                   r->settings);
}

#define MXFP4 "weight_bits=4 weight_code=float weight_group=32 weight_scale_bits=8"
#define NVFP4 "weight_bits=4 weight_code=float weight_group=16 weight_scale_bits=8"
#define FP8 "weight_bits=8 weight_code=float weight_scale_bits=32 "

static void read_group_format(const sm_json *weights, sm_settings *s)
{
    sm_rules_apply("weight_bits=8<num_bits weight_code=integer weight_group=0<group_size "
                   "weight_group_outputs=1 "
                   "weight_scale_bits=16 weight_zero=none<symmetric?none:narrow !type=int|float "
                   "!strategy=tensor|channel|group|block|tensor_group",
                   weights, s);
    const char *strategy =
        sm_json_text(weights, "strategy", s->weight_group > 0 ? "group" : "tensor");
    if (sm_word_equal(sm_json_text(weights, "type", "int"), "float")) {
        s->weight_code = SM_CODE_FLOAT;
        s->weight_scale_bits =
            s->weight_group == 16 || s->weight_group == 32 ? 8 : 16; /* NVFP4 and MX */
    }
    if (sm_word_index("tensor|channel", strategy) >= 0) {
        s->weight_group = 0;
        s->weight_group_outputs = sm_word_equal(strategy, "channel");
    } else if (sm_word_equal(strategy, "block")) {
        read_block(weights, "block_structure", s);
    }
}

static void read_compressed(reader *r)
{
    sm_settings *s = r->settings;
    const sm_json groups = sm_json_child(r->json, "config_groups");
    r->all_chosen = false;
    size_t cursor = 0;
    for (const char *name = NULL;
         (name = sm_json_unread(&groups, &cursor)) != NULL && sm_json_status(r->json) == SM_OK;) {
        const sm_json group = sm_json_child(&groups, name);
        const sm_json weights = sm_json_child(&group, "weights");
        r->narrow_activations |= sm_json_get(&group, "input_activations") != NULL;
        if (weights.object == NULL) {
            continue;
        }
        const int64_t bits = s->weight_bits;
        const int64_t group_size = s->weight_group;
        read_group_format(&weights, s);
        if (bits < SM_BF16_BITS && (bits != s->weight_bits || group_size != s->weight_group)) {
            refuse_second_format(&groups, name, name);
        }
        r->all_chosen |= sm_json_get(&group, "targets") == NULL;
        add_list(r, &r->chosen, &group, "targets");
    }
    if (json_object_size(sm_json_get(r->json, "sparsity_config")) > 0) {
        sm_notes_add(sm_json_notes(r->json),
                     "The weights' sparsity is not used: they are stored and multiplied as dense.");
    }
}

static void read_modelopt(reader *r)
{
    static const char KEY[] = "quant_algo";
    apply(r, "!quant_algo=FP8|NVFP4");
    if (sm_json_get(r->json, KEY) == NULL) {
        read_compressed(r);
    } else {
        apply(r, sm_word_equal(sm_json_text(r->json, KEY, ""), "FP8") ? FP8
                     "weight_group=0 weight_group_outputs=0"
                                                                      : NVFP4);
    }
}

/* MLX leaves a matrix as it is if its inputs are no whole number of groups. */
static uint32_t ragged_roles(const sm_settings *shape, int64_t group)
{
    const int64_t value_width = shape->value_width > 0 ? shape->value_width : shape->head_width;
    const struct {
        int64_t inputs;
        uint32_t roles;
    } kinds[] = {
        {shape->heads * value_width, SM_ROLE(OUTPUT)},
        {shape->ffn_width, SM_ROLE(DOWN)},
        {shape->expert_width > 0 ? shape->expert_width : shape->ffn_width, SM_ROLE(EXPERT_DOWN)},
        {shape->shared_expert_width, SM_ROLE(SHARED_DOWN)}};
    uint32_t roles = shape->width % group != 0 ? ~0U : 0;
    for (size_t i = 0; i < SM_COUNT(kinds); i++) {
        roles = kinds[i].inputs % group != 0 ? roles | kinds[i].roles : roles & ~kinds[i].roles;
    }
    return roles;
}

/* A member for one module: false, or a format of its own, which only the tables may have. */
static void read_mlx_module(reader *r, const char *name, const json_t *value)
{
    if (json_is_false(value)) {
        add_entry(r, &r->skipped, r->json, name, name);
    } else if (differs(value, r->settings)) {
        const sm_json own = sm_json_child(r->json, name);
        const char *leaf = strrchr(name, '.') != NULL ? strrchr(name, '.') + 1 : name;
        if (sm_word_index("embed_tokens|lm_head", leaf) >= 0) {
            sm_rules_apply(sm_word_equal(leaf, "lm_head") ? "head_bits<bits" : "table_bits<bits",
                           &own, r->settings);
        } else if (sm_word_index("gate|router|shared_expert_gate", leaf) < 0) {
            refuse_second_format(r->json, name, name);
        }
    }
}

static void read_mlx(reader *r)
{
    static const char *const modes[] = {
        "weight_bits=4<bits weight_group=64<group_size weight_zero=wide", MXFP4, NVFP4,
        MXFP4 " weight_bits=8"};
    apply(r, "!mode=affine|mxfp4|nvfp4|mxfp8");
    apply(r, modes[sm_max(0, sm_word_index("affine|mxfp4|nvfp4|mxfp8",
                                           sm_json_text(r->json, "mode", "affine")))]);
    const uint32_t ragged = ragged_roles(r->shape, sm_max(1, r->settings->weight_group));
    for (int64_t layer = 0; layer < r->shape->layers; layer++) {
        r->skipped.layers[layer] = ragged & SM_ALL_ROLES;
    }
    r->skipped.outside = ragged & (SM_ROLE(TABLE) | SM_ROLE(HEAD));
    r->chosen.outside = SM_ROLE(TABLE) | SM_ROLE(HEAD);
    json_t *object = r->json->object;
    for (void *at = json_object_iter(object); at != NULL && sm_json_status(r->json) == SM_OK;
         at = json_object_iter_next(object, at)) {
        if (!json_is_number(json_object_iter_value(at))) {
            read_mlx_module(r, json_object_iter_key(at), json_object_iter_value(at));
        }
    }
}

typedef struct {
    const char *methods; /* values of quant_method */
    const char *rules;
    void (*particulars)(reader *r);
    bool narrow_activations;
    bool spares_vision; /* its tools quantise the language model alone */
} scheme;

static const scheme schemes[] = {
    {"mlx", "", read_mlx, .spares_vision = true},
    {"gptq|auto-round|intel/auto-round",
     "weight_bits=4<bits weight_group=128<group_size weight_zero=narrow", read_gptq,
     .spares_vision = true},
    {"awq", .rules = "weight_bits=4<bits|w_bit weight_group=128<group_size|q_group_size "
                     "weight_zero=narrow<zero_point?:none"},
    {"bitsandbytes", "", .particulars = read_bitsandbytes},
    {"fp8", FP8 "weight_group=128 weight_group_outputs=128", read_fp8, .narrow_activations = true},
    {"fbgemm_fp8", FP8 "weight_group=0", .narrow_activations = true},
    {"eetq", .rules = "weight_bits=8 weight_group=0"},
    {"hqq", "", .particulars = read_hqq},
    {"mxfp4", MXFP4, .particulars = read_mxfp4},
    {"compressed-tensors", "", .particulars = read_compressed},
    {"modelopt", "", read_modelopt, .narrow_activations = true},
};

static uint32_t wide_roles(const reader *r, uint32_t chosen, uint32_t skipped)
{
    return (skipped | (r->all_chosen ? 0 : ~chosen)) & SM_ALL_ROLES;
}

/* A tower or an encoder has one format: that of most of its matrices. */
static bool tower_is_narrow(const reader *r)
{
    const uint32_t roles = SM_ROLE(QUERY) | SM_ROLE(KEY) | SM_ROLE(VALUE) | SM_ROLE(OUTPUT) |
                           SM_ROLE(UP) | SM_ROLE(DOWN);
    int64_t all = 0;
    int64_t wide = 0;
    for (int64_t layer = 0; layer < sm_max(r->shape->vision_layers, r->shape->encoder_layers);
         layer++) {
        all += __builtin_popcount(roles);
        wide += __builtin_popcount(
            roles & wide_roles(r, r->chosen.tower_layers[layer], r->skipped.tower_layers[layer]));
    }
    if (wide > 0 && wide < all) {
        sm_notes_add(sm_json_notes(r->json),
                     "The file quantises only a part of the tower; all of it is taken as %s.",
                     2 * wide < all ? "narrow" : "16-bit");
    }
    return 2 * wide < all;
}

static void set_exceptions(reader *r, const scheme *used)
{
    sm_settings *s = r->settings;
    const uint32_t absent = (s->encoder_layers > 0 ? 0 : SM_ROLE(CROSS)) |
                            (s->experts > 0 ? 0 : SM_ROLES(EXPERT_GATE, EXPERT_DOWN)) |
                            (s->shared_expert_width > 0 ? 0 : SM_ROLES(SHARED_GATE, SHARED_DOWN));
    for (int64_t layer = 0; layer < r->shape->layers; layer++) {
        r->skipped.layers[layer] =
            wide_roles(r, r->chosen.layers[layer], r->skipped.layers[layer]) & ~absent;
    }
    if (!sm_matrix_set_write(s->unquantised, r->skipped.layers, r->shape->layers)) {
        sm_json_refuse(
            r->json, NULL,
            "the modules that are left out are too irregular to write in %d bytes" FORMAT_BY_HAND,
            SM_LAYER_SET_BYTES);
    }
    const uint32_t outside = r->chosen.outside & ~r->skipped.outside;
    if ((outside & SM_ROLE(TABLE)) != 0 && s->table_bits == SM_BF16_BITS) {
        s->table_bits = s->weight_bits;
    }
    const int64_t head_bits = s->head_bits > 0                 ? s->head_bits
                              : (outside & SM_ROLE(HEAD)) != 0 ? s->weight_bits
                                                               : SM_BF16_BITS;
    s->head_bits = head_bits == s->table_bits || (s->tied_head && s->table_bits < SM_BF16_BITS)
                       ? 0
                       : head_bits;
    if (s->encoder_layers > 0 && !tower_is_narrow(r)) {
        s->encoder_weight_bits = SM_BF16_BITS;
    }
    if (s->vision_layers > 0 && used->spares_vision) {
        sm_notes_add(sm_json_notes(r->json),
                     "The vision tower is taken as 16-bit, as this scheme's tools leave it; "
                     "see workload.vision.weight_bits.");
    } else if (s->vision_layers > 0) {
        s->vision_weight_bits = tower_is_narrow(r) ? s->weight_bits : SM_BF16_BITS;
        const bool chosen = r->all_chosen || (r->chosen.outside & SM_ROLE(PROJECTOR)) != 0;
        s->projector_weight_bits = chosen && (r->skipped.outside & SM_ROLE(PROJECTOR)) == 0
                                       ? s->weight_bits
                                       : SM_BF16_BITS;
    }
}

static void read_cache(const reader *r)
{
    const json_t *cache = sm_json_get(r->json, "kv_cache_scheme|kv_cache_quant_algo");
    if (json_is_object(cache)) {
        const sm_json own = sm_json_child(r->json, "kv_cache_scheme|kv_cache_quant_algo");
        sm_rules_apply("kv_bits=8<num_bits kv_group<group_size kv_zero<symmetric?none:narrow", &own,
                       r->settings);
    } else if (cache != NULL) {
        apply(r, "kv_bits=8 !kv_cache_scheme|kv_cache_quant_algo=static|dynamic|FP8|INT8");
    }
}

static void read_scheme(const sm_json *json, const char *method, const sm_settings *shape,
                        sm_settings *settings)
{
    const scheme *used = schemes;
    while (used < schemes + SM_COUNT(schemes) && sm_word_index(used->methods, method) < 0) {
        used++;
    }
    if (used == schemes + SM_COUNT(schemes)) {
        sm_json_refuse(json, "quant_method",
                       "softmesh does not model the quantisation %s" FORMAT_BY_HAND,
                       sm_quote(method).text);
        return;
    }
    reader r = {json, shape, settings, .all_chosen = true,
                .narrow_activations = used->narrow_activations};
    apply(&r, used->rules);
    if (used->particulars != NULL) {
        used->particulars(&r);
    }
    static const char *const skip_keys[] = {
        "modules_to_not_convert", "llm_int8_skip_modules", "ignore",
        "ignored_layers",         "exclude_modules",       "skip_modules"};
    for (size_t i = 0; i < SM_COUNT(skip_keys); i++) {
        add_list(&r, &r.skipped, json, skip_keys[i]);
    }
    read_cache(&r);
    set_exceptions(&r, used);
    if (r.narrow_activations) {
        sm_notes_add(sm_json_notes(json),
                     "The file's scheme narrows activations too; here they stay BF16.");
    }
    if (r.unmatched > 0) {
        sm_notes_add(
            sm_json_notes(json),
            "%zu of the modules that the quantisation lists, first %s, match no matrix that "
            "softmesh knows, and change nothing; see workload.unquantised.",
            r.unmatched, r.first_unmatched.text);
    }
}

/* Older files, and MLX's, name no method. */
static const char *method_of(const sm_json *json)
{
    const char *guess = sm_json_states(json, "load_in_4bit|load_in_8bit") ? "bitsandbytes"
                        : sm_json_states(json, "config_groups")           ? "compressed-tensors"
                        : sm_json_states(json, "quant_algo")              ? "modelopt"
                        : sm_json_states(json, "desc_act|damp_percent")   ? "gptq"
                        : sm_json_states(json, "bits")                    ? "mlx"
                                                                          : "";
    return sm_json_text(json, "quant_method", guess);
}

void sm_read_quantisation(const sm_json *root, const sm_settings *shape, sm_settings *settings)
{
    const sm_json mlx = sm_json_child(root, "quantization");
    const sm_json text = settings->vision_layers > 0 ? sm_json_child(root, "text_config") : *root;
    const sm_json nested = sm_json_child(&text, "quantization_config");
    const sm_json usual =
        sm_json_child(root, sm_json_states(root, "quantization_config") ? "quantization_config"
                                                                        : "compression_config");
    const sm_json *json = json_object_size(mlx.object) > 0 ? &mlx
                          : usual.object != NULL           ? &usual
                                                           : &nested;
    if (json_object_size(json->object) > 0) {
        read_scheme(json, method_of(json), shape, settings);
    }
    const char *type = json_string_value(
        sm_json_get(root, sm_json_states(root, "dtype") ? "dtype" : "torch_dtype"));
    if (type != NULL && sm_word_index("bfloat16|float16|auto", type) < 0) {
        sm_notes_add(sm_json_notes(root),
                     "The file's type is %s; what is not quantised is BF16 here.",
                     sm_quote(type).text);
    }
}
