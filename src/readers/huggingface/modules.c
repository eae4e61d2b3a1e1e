#include "readers/huggingface/modules.h"

#include <fnmatch.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_ENTRY_BYTES = 200,
    MAX_PLUSES = 6, /* each doubles what it applies to in some libraries */
    MAX_COMPARISONS = 50000000,
    REGEX_COMPARISONS = 40 /* what a regular expression's counts for */
};

#define QKV (SM_ROLE(QUERY) | SM_ROLE(KEY) | SM_ROLE(VALUE))

typedef enum {
    ANY_FFN,
    GATED_FFN,
    PLAIN_FFN,
    MIXTURE
} need;

/* The names of a layer's modules, over all families. A fused matrix stands after its parts and
 * counts only if they do not match, since a pattern for v_proj also fits qkv_proj. */
static const struct {
    const char *name;
    uint32_t roles;
    need need;
} LAYER_MODULES[] = {
    {"self_attn.q_proj", SM_ROLE(QUERY), ANY_FFN},
    {"self_attn.k_proj", SM_ROLE(KEY), ANY_FFN},
    {"self_attn.v_proj", SM_ROLE(VALUE), ANY_FFN},
    {"self_attn.o_proj", SM_ROLE(OUTPUT), ANY_FFN},
    {"self_attn.qkv_proj", QKV, ANY_FFN},
    {"self_attn.q_a_proj", SM_ROLE(QUERY_LATENT), GATED_FFN},
    {"self_attn.q_b_proj", SM_ROLE(QUERY), GATED_FFN},
    {"self_attn.kv_a_proj_with_mqa", SM_ROLE(LATENT), GATED_FFN},
    {"self_attn.kv_b_proj", SM_ROLE(KEY) | SM_ROLE(VALUE), GATED_FFN},
    {"self_attn.out_proj", SM_ROLE(OUTPUT), PLAIN_FFN},
    {"self_attn.dense", SM_ROLE(OUTPUT), PLAIN_FFN},
    {"self_attention.query_key_value", QKV, PLAIN_FFN},
    {"self_attention.dense", SM_ROLE(OUTPUT), PLAIN_FFN},
    {"attn.c_attn", QKV, PLAIN_FFN},
    {"attn.c_proj", SM_ROLE(OUTPUT), PLAIN_FFN},
    {"encoder_attn.q_proj", SM_ROLE(CROSS), PLAIN_FFN},
    {"mlp.gate_proj", SM_ROLE(GATE), GATED_FFN},
    {"mlp.up_proj", SM_ROLE(UP), ANY_FFN},
    {"mlp.gate_up_proj", SM_ROLE(GATE) | SM_ROLE(UP), GATED_FFN},
    {"mlp.down_proj", SM_ROLE(DOWN), ANY_FFN},
    {"mlp.fc1", SM_ROLE(UP), PLAIN_FFN},
    {"mlp.fc2", SM_ROLE(DOWN), PLAIN_FFN},
    {"fc1", SM_ROLE(UP), PLAIN_FFN},
    {"fc2", SM_ROLE(DOWN), PLAIN_FFN},
    {"mlp.c_fc", SM_ROLE(UP), PLAIN_FFN},
    {"mlp.c_proj", SM_ROLE(DOWN), PLAIN_FFN},
    {"mlp.dense_h_to_4h", SM_ROLE(UP), PLAIN_FFN},
    {"mlp.dense_4h_to_h", SM_ROLE(DOWN), PLAIN_FFN},
    {"mlp.experts.0.gate_proj", SM_ROLE(EXPERT_GATE), MIXTURE},
    {"mlp.experts.0.up_proj", SM_ROLE(EXPERT_UP), MIXTURE},
    {"mlp.experts.0.down_proj", SM_ROLE(EXPERT_DOWN), MIXTURE},
    {"block_sparse_moe.experts.0.w1", SM_ROLE(EXPERT_GATE), MIXTURE},
    {"block_sparse_moe.experts.0.w3", SM_ROLE(EXPERT_UP), MIXTURE},
    {"block_sparse_moe.experts.0.w2", SM_ROLE(EXPERT_DOWN), MIXTURE},
    {"mlp.shared_expert.gate_proj", SM_ROLE(SHARED_GATE), MIXTURE},
    {"mlp.shared_expert.up_proj", SM_ROLE(SHARED_UP), MIXTURE},
    {"mlp.shared_expert.down_proj", SM_ROLE(SHARED_DOWN), MIXTURE},
    {"mlp.shared_experts.gate_proj", SM_ROLE(SHARED_GATE), MIXTURE},
    {"mlp.shared_experts.up_proj", SM_ROLE(SHARED_UP), MIXTURE},
    {"mlp.shared_experts.down_proj", SM_ROLE(SHARED_DOWN), MIXTURE},
    /* These are BF16 in any case. */
    {"mlp.gate", SM_ROLE(WIDE), MIXTURE},
    {"mlp.router", SM_ROLE(WIDE), MIXTURE},
    {"block_sparse_moe.gate", SM_ROLE(WIDE), MIXTURE},
    {"mlp.shared_expert_gate", SM_ROLE(WIDE), MIXTURE},
    {"input_layernorm", SM_ROLE(WIDE), ANY_FFN},
    {"post_attention_layernorm", SM_ROLE(WIDE), ANY_FFN},
    {"self_attn.q_norm", SM_ROLE(WIDE), ANY_FFN},
    {"self_attn.k_norm", SM_ROLE(WIDE), ANY_FFN},
};

typedef struct {
    const char *name;
    uint32_t roles;
} module;

static const module TOWER_MODULES[] = {{"attn.qkv", QKV},
                                       {"attn.proj", SM_ROLE(OUTPUT)},
                                       {"self_attn.out_proj", SM_ROLE(OUTPUT)},
                                       {"self_attn.q_proj", SM_ROLE(QUERY)},
                                       {"self_attn.k_proj", SM_ROLE(KEY)},
                                       {"self_attn.v_proj", SM_ROLE(VALUE)},
                                       {"attention.q_proj", SM_ROLE(QUERY)},
                                       {"attention.k_proj", SM_ROLE(KEY)},
                                       {"attention.v_proj", SM_ROLE(VALUE)},
                                       {"attention.o_proj", SM_ROLE(OUTPUT)},
                                       {"mlp.fc1", SM_ROLE(UP)},
                                       {"mlp.fc2", SM_ROLE(DOWN)},
                                       {"fc1", SM_ROLE(UP)},
                                       {"fc2", SM_ROLE(DOWN)},
                                       {"mlp.gate_proj", SM_ROLE(GATE)},
                                       {"mlp.up_proj", SM_ROLE(UP)},
                                       {"mlp.down_proj", SM_ROLE(DOWN)},
                                       {"feed_forward.gate_proj", SM_ROLE(GATE)},
                                       {"feed_forward.up_proj", SM_ROLE(UP)},
                                       {"feed_forward.down_proj", SM_ROLE(DOWN)}};

static const module OUTSIDE_MODULES[] = {
    {"lm_head", SM_ROLE(HEAD)},
    {"language_model.lm_head", SM_ROLE(HEAD)},
    {"proj_out", SM_ROLE(HEAD)},
    {"embed_out", SM_ROLE(HEAD)},
    {"model.embed_tokens", SM_ROLE(TABLE)},
    {"language_model.model.embed_tokens", SM_ROLE(TABLE)},
    {"model.language_model.embed_tokens", SM_ROLE(TABLE)},
    {"model.norm", SM_ROLE(WIDE)},
    {"score", SM_ROLE(WIDE)},
    {"classifier", SM_ROLE(WIDE)},
    {"multi_modal_projector.linear_1", SM_ROLE(PROJECTOR)},
    {"multi_modal_projector.linear_2", SM_ROLE(PROJECTOR)},
    {"model.multi_modal_projector.linear_1", SM_ROLE(PROJECTOR)},
    {"model.multi_modal_projector.linear_2", SM_ROLE(PROJECTOR)},
    {"model.connector.modality_projection.proj", SM_ROLE(PROJECTOR)}};

/* Qwen's projector is a part of its tower. */
static const module MERGER_MODULES[] = {{"visual.merger.mlp.0", SM_ROLE(PROJECTOR)},
                                        {"visual.merger.mlp.2", SM_ROLE(PROJECTOR)},
                                        {"model.visual.merger.mlp.0", SM_ROLE(PROJECTOR)},
                                        {"model.visual.merger.mlp.2", SM_ROLE(PROJECTOR)}};

static const char *const LAYER_PATHS[] = {"model.layers",
                                          "language_model.model.layers",
                                          "model.language_model.layers",
                                          "model.text_model.layers",
                                          "model.decoder.layers",
                                          "transformer.h",
                                          "gpt_neox.layers"};

static const char *const TOWER_PATHS[] = {"visual.blocks",
                                          "model.visual.blocks",
                                          "vision_tower.vision_model.encoder.layers",
                                          "model.vision_tower.vision_model.encoder.layers",
                                          "model.vision_model.encoder.layers",
                                          "vision_tower.transformer.layers",
                                          "model.vision_tower.transformer.layers",
                                          "model.encoder.layers"};

typedef struct {
    sm_module_set *set;
    char text[2 * MAX_ENTRY_BYTES + 16];
    const regex_t *regex; /* or NULL: the text is a pattern for a path between dots */
    bool literal;         /* it is a plain part of such a path */
    int64_t layer;        /* the only one that it can name, or -1 */
    bool by_layer;        /* it may tell layers apart */
} matcher;

static bool matches(const matcher *m, const char *path)
{
    m->set->comparisons += m->regex != NULL ? REGEX_COMPARISONS : 1;
    if (m->set->comparisons > MAX_COMPARISONS) {
        return false;
    }
    if (m->regex != NULL) {
        return regexec(m->regex, path, 0, NULL, 0) == 0;
    }
    char dotted[sizeof(sm_phrase) + 2];
    memcpy(stpcpy(stpcpy(dotted, "."), path), ".", sizeof ".");
    return m->literal ? strstr(dotted, m->text) != NULL
                      : fnmatch(m->text, dotted, FNM_NOESCAPE) == 0;
}

static uint32_t match_under(const matcher *m, const char *const *paths, size_t count, int64_t layer,
                            module leaf)
{
    for (size_t i = 0; i < count; i++) {
        sm_phrase path;
        (void)snprintf(path.text, sizeof path.text, "%s.%d.%s", paths[i], (int)layer, leaf.name);
        if (matches(m, path.text)) {
            return leaf.roles;
        }
    }
    return 0;
}

static uint32_t match_layer(const matcher *m, const sm_settings *s, bool tower, int64_t layer)
{
    uint32_t roles = 0;
    for (size_t i = 0; tower && i < SM_COUNT(TOWER_MODULES); i++) {
        roles |= match_under(m, TOWER_PATHS, SM_COUNT(TOWER_PATHS), layer, TOWER_MODULES[i]);
    }
    const bool met[] = {[ANY_FFN] = true,
                        [GATED_FFN] = s->gated_ffn,
                        [PLAIN_FFN] = !s->gated_ffn,
                        [MIXTURE] = s->experts > 0};
    for (size_t i = 0; !tower && i < SM_COUNT(LAYER_MODULES); i++) {
        if (met[LAYER_MODULES[i].need] && (roles & LAYER_MODULES[i].roles) == 0) {
            roles |= match_under(m, LAYER_PATHS, SM_COUNT(LAYER_PATHS), layer,
                                 (module){LAYER_MODULES[i].name, LAYER_MODULES[i].roles});
        }
    }
    return roles;
}

static uint32_t match_stack(const matcher *m, const sm_settings *s, bool tower)
{
    const int64_t layers = !tower ? s->layers : sm_max(s->vision_layers, s->encoder_layers);
    uint32_t *set = tower ? m->set->tower_layers : m->set->layers;
    uint32_t roles = 0;
    uint32_t all_roles = 0;
    const int64_t end = m->layer < 0 ? layers : sm_min(layers, m->layer + 1);
    for (int64_t layer = sm_max(m->layer, 0); layer < end && m->set->comparisons <= MAX_COMPARISONS;
         layer++) {
        roles = layer == 0 || m->by_layer ? match_layer(m, s, tower, layer) : roles;
        set[layer] |= roles & SM_ALL_ROLES;
        all_roles |= roles;
    }
    return all_roles;
}

static bool match_all(const matcher *m, const sm_settings *s)
{
    uint32_t outside = 0;
    for (size_t i = 0; i < SM_COUNT(OUTSIDE_MODULES); i++) {
        outside |= matches(m, OUTSIDE_MODULES[i].name) ? OUTSIDE_MODULES[i].roles : 0;
    }
    for (size_t i = 0; s->projector_width > 0 && i < SM_COUNT(MERGER_MODULES); i++) {
        outside |= matches(m, MERGER_MODULES[i].name) ? MERGER_MODULES[i].roles : 0;
    }
    m->set->outside |= outside;
    return (outside | match_stack(m, s, false) | match_stack(m, s, true)) != 0;
}

/* From Python's syntax, matched at the start, to POSIX's. False for what that lacks or may take
 * too long on. */
static bool translate(const char *python, char *posix)
{
    int32_t pluses = 0;
    posix = stpcpy(posix, "^(");
    for (const char *at = python + (*python == '^'); *at != '\0'; at++) {
        pluses += *at == '+';
        if (*at == '{' || pluses > MAX_PLUSES ||
            (*at == '\\' && (at[1] == '\0' || strchr("d._-", at[1]) == NULL))) {
            return false;
        }
        if (strncmp(at, "\\d", 2) == 0) {
            posix = stpcpy(posix, "[0-9]");
            at++;
        } else if (strncmp(at, "(?", 2) == 0) {
            if (at[2] != ':') {
                return false;
            }
            *posix++ = '(';
            at += 2;
        } else if (at[0] != '?' || at == python ||
                   strchr("*+?", at[-1]) == NULL) { /* not a lazy repeat's */
            *posix++ = *at;
        }
    }
    memcpy(posix, ")", sizeof ")");
    return true;
}

static bool match_regex(matcher *m, const sm_json *json, const char *keys, const char *entry,
                        const sm_settings *s)
{
    char posix[3 * MAX_ENTRY_BYTES + 8];
    regex_t regex;
    if (!translate(entry + strlen("re:"), posix) ||
        regcomp(&regex, posix, REG_EXTENDED | REG_NOSUB) != 0) {
        sm_json_refuse(
            json, keys,
            "softmesh cannot read the pattern %s; list the modules, or use workload.unquantised",
            sm_quote(entry).text);
        return true;
    }
    m->regex = &regex;
    const bool any = match_all(m, s);
    m->regex = NULL;
    regfree(&regex);
    return any;
}

/* The first number between dots, or -1. */
static int64_t layer_in(const char *dotted)
{
    for (const char *dot = dotted; dot != NULL; dot = strchr(dot + 1, '.')) {
        const size_t digits = strspn(dot + 1, "0123456789");
        if (digits > 0 && digits < 9 && dot[1 + digits] == '.') {
            return strtol(dot + 1, NULL, 10);
        }
    }
    return -1;
}

static bool match_name(matcher *m, const char *entry, const sm_settings *s)
{
    entry += *entry == '.';
    const int length = (int)strlen(entry) - (*entry != '\0' && entry[strlen(entry) - 1] == '.');
    m->literal = strpbrk(entry, "*?[") == NULL;

    /* Whole words first, so that `gate` is the router and not gate_proj. */
    (void)snprintf(m->text, sizeof m->text, m->literal ? ".%.*s." : "*.%.*s.*", length, entry);
    m->layer = m->literal ? layer_in(m->text) : -1;
    if (match_all(m, s)) {
        return true;
    }
    (void)snprintf(m->text, sizeof m->text, m->literal ? "%.*s" : "*%.*s*", length, entry);
    return length > 0 && m->layer < 0 && match_all(m, s);
}

bool sm_modules_add(sm_module_set *set, const sm_json *json, const char *keys, const char *entry,
                    const sm_settings *settings)
{
    if (strlen(entry) > MAX_ENTRY_BYTES) {
        sm_json_refuse(json, keys, "the name %s is longer than the limit of %d bytes",
                       sm_quote(entry).text, MAX_ENTRY_BYTES);
        return true;
    }
    matcher m = {.set = set,
                 .layer = -1,
                 .by_layer =
                     strpbrk(entry, "0123456789[?") != NULL || strstr(entry, "\\d") != NULL};
    const bool any = strncmp(entry, "re:", 3) == 0 ? match_regex(&m, json, keys, entry, settings)
                                                   : match_name(&m, entry, settings);
    if (set->comparisons > MAX_COMPARISONS) {
        sm_json_refuse(json, keys,
                       "matching its modules takes more than the limit of %d comparisons",
                       MAX_COMPARISONS);
    }
    return any;
}
