#include <stdio.h>
#include <string.h>

#include "check/dice.h"

#define CHOOSE_FLAG(d, key) CHOOSE_WORD(d, key, "true", "false")

/* One of the words of "word|word". */
static void choose_among(dice *d, const char *key, const char *words)
{
    int count = 1;
    for (const char *bar = strchr(words, '|'); bar != NULL; bar = strchr(bar + 1, '|')) {
        count++;
    }
    for (int skipped = roll(d, 1, count); skipped > 1; skipped--) {
        words += strcspn(words, "|") + 1;
    }
    char word[SM_NAME_BYTES];
    (void)snprintf(word, sizeof word, "%.*s", (int)strcspn(words, "|"), words);
    choose(d, key, word);
}

static void roll_formats(dice *d)
{
    if (one_in(d, 2)) {
        const int bits = choose_number(d, "workload.weight_bits", roll(d, 2, 8));
        const char *code = bits == 4                ? ROLL_WORD(d, "integer", "float", "normal")
                           : bits == 6 || bits == 8 ? ROLL_WORD(d, "integer", "float")
                                                    : "integer";
        choose(d, "workload.weight_code", code);
        if (strcmp(code, "integer") == 0) {
            CHOOSE_WORD(d, "workload.weight_zero", "none", "narrow", "wide");
        }
        CHOOSE_WORD(d, "workload.weight_group", "0", "5", "16", "128");
        CHOOSE_WORD(d, "workload.weight_group_outputs", "1", "1", "0", "4");
        CHOOSE_WORD(d, "workload.weight_scale_bits", "8", "16", "32");
        CHOOSE_WORD(d, "workload.table_bits", "16", "8", "4");
    }
    if (d->config.settings.causal && one_in(d, 3)) {
        CHOOSE_WORD(d, "workload.kv_bits", "8", "4");
        CHOOSE_WORD(d, "workload.kv_group", "2", "8", "64");
        CHOOSE_WORD(d, "workload.kv_zero", "none", "narrow", "wide");
    }
}

static void roll_scores(dice *d)
{
    if (one_in(d, 4)) {
        CHOOSE_WORD(d, "workload.score_cap", "2", "30");
    }
    if (one_in(d, 5)) {
        choose(d, "workload.alibi", "true");
    } else if (one_in(d, 4)) {
        choose_number(d, "workload.relative_buckets", roll_size(d, 32));
    }
    CHOOSE_WORD(d, "workload.sinks", "true", "false", "false", "false");
    if (one_in(d, 4)) {
        choose_number(d, "workload.value_width", roll_size(d, 20));
    }
}

static void roll_heads(dice *d, bool plain)
{
    const int kv_heads = choose_number(d, "workload.kv_heads", roll(d, 1, 3));
    if (!plain && one_in(d, 6)) {
        const int pairs = roll(d, 1, 3);
        choose_number(d, "workload.heads", kv_heads);
        choose_number(d, "workload.rotary_width", 2 * pairs);
        choose_number(d, "workload.head_width", 2 * (pairs + roll(d, 1, 6)));
        choose_number(d, "workload.latent_width", roll_size(d, 40));
        if (one_in(d, 2)) {
            choose_number(d, "workload.query_latent_width", roll_size(d, 40));
        }
        return;
    }
    choose_number(d, "workload.heads", kv_heads * roll(d, 1, 3));
    if (choose_number(d, "workload.head_width", roll_size(d, 20)) % 2 == 0) {
        CHOOSE_WORD(d, "workload.rotary_fraction", "0", "0.5", "1");
    }
    if (!plain && one_in(d, 3)) {
        CHOOSE_WORD(d, "workload.qk_norm", "head", "own-head", "whole");
    }
}

static void roll_experts(dice *d)
{
    const int experts = choose_number(d, "workload.experts", roll_size(d, 16));
    choose_number(d, "workload.experts_per_token", roll(d, 1, (int)sm_min(experts, 4)));
    choose_number(d, "workload.expert_width", roll_size(d, 60));
    CHOOSE_WORD(d, "workload.router", "softmax", "sigmoid");
    CHOOSE_WORD(d, "workload.routing_skew", "0", "1", "3");
    if (one_in(d, 2)) {
        choose_number(d, "workload.shared_expert_width", roll_size(d, 60));
        CHOOSE_FLAG(d, "workload.shared_expert_gate");
    }
    if (d->config.settings.layers > 1 && one_in(d, 2)) {
        choose(d, "workload.dense_layers", "0");
    }
}

static void roll_towers(dice *d)
{
    if (one_in(d, 2)) {
        choose_number(d, "workload.encoder.layers", roll(d, 1, 2));
        choose_number(d, "workload.source_tokens", roll_size(d, 60));
        if (one_in(d, 2)) {
            choose_number(d, "workload.encoder.mel_bins", roll_size(d, 20));
        }
        return;
    }
    const int heads = choose_number(d, "workload.vision.heads", roll(d, 1, 3));
    choose_number(d, "workload.vision.layers", roll(d, 1, 2));
    choose_number(d, "workload.vision.width", heads * roll_size(d, 16));
    choose_number(d, "workload.vision.ffn_width", roll_size(d, 60));
    choose_number(d, "workload.vision.tokens", 1 + 8 * roll(d, 1, 4));
    CHOOSE_WORD(d, "workload.projector.kind", "linear", "mlp", "merger");
    CHOOSE_WORD(d, "workload.projector.pool", "1", "4");
    CHOOSE_WORD(d, "workload.projector.merge", "1", "2");
    choose_number(d, "workload.images", roll(d, 1, 2));
}

static void roll_mask(dice *d, bool plain)
{
    const bool causal = one_in(d, 2);
    if (one_in(d, 2)) {
        choose_number(d, "workload.window_tokens", roll_size(d, 80));
        choose(d, "workload.window_shape", causal ? "causal" : ROLL_WORD(d, "centred", "tiled"));
        if (!plain && one_in(d, 2)) {
            choose(d, "workload.global_layers", "0");
        }
    }
    if (!causal) {
        return;
    }
    choose(d, "workload.causal", "true");
    if (one_in(d, 3)) {
        choose(d, "workload.phase", "decode");
        choose_number(d, "workload.context_tokens", roll_size(d, 4000));
    } else if (!plain && one_in(d, 6)) {
        choose(d, "workload.phase", "request");
        choose_number(d, "workload.output_tokens", roll(d, 1, 6));
    }
}

/* A plain one has the operators and tensors that roll_pins names. */
void roll_transformer(dice *d, bool plain)
{
    const sm_settings *s = &d->config.settings;
    choose_number(d, "workload.layers", roll(d, 1, 3));
    choose_number(d, "workload.width", roll_size(d, 70));
    choose_number(d, "workload.ffn_width", roll_size(d, 150));
    choose_number(d, "workload.tokens", roll_size(d, 120));
    choose_number(d, "workload.batch", roll_size(d, 3));
    choose_among(d, "workload.activation", SM_ACTIVATION_WORDS);
    choose_among(d, "workload.norm", SM_NORM_WORDS);
    roll_heads(d, plain);
    if (!plain && s->latent_width == 0 && one_in(d, 8)) {
        choose_number(d, "workload.bottleneck_width", roll_size(d, 30));
        choose_number(d, "workload.ffn_count", roll(d, 1, 3));
        choose(d, "workload.block", "post-norm");
        return;
    }
    CHOOSE_WORD(d, "workload.block", "pre-norm", "post-norm", "parallel", "parallel-shared");
    CHOOSE_FLAG(d, "workload.gated_ffn");
    CHOOSE_FLAG(d, "workload.ffn_bias");
    if (one_in(d, 3)) {
        choose_number(d, "workload.vocabulary", roll_size(d, 200));
        choose(d, "workload.vocabulary_head", "true");
        CHOOSE_FLAG(d, "workload.capped_logits");
    }
    roll_mask(d, plain);
    roll_scores(d);
    roll_formats(d);
    if (plain) {
        return;
    }
    if (one_in(d, 4)) {
        CHOOSE_WORD(d, "workload.block", "sandwich", "output-norm");
    }
    if (one_in(d, 3)) {
        roll_experts(d);
    }
    if (s->causal && one_in(d, 3)) {
        roll_towers(d);
    }
    CHOOSE_FLAG(d, "workload.stem");
    CHOOSE_FLAG(d, "workload.task_head");
}

static int choose_field(dice *d, const char *name, int value)
{
    char text[16];
    size_t field = 0;
    const size_t used = strlen(d->story);
    (void)snprintf(text, sizeof text, "%d", value);
    (void)snprintf(d->story + used, sizeof d->story - used, " %s = %s;", name, text);
    assert_int_equal(sm_listed_find(name, &field, NULL), SM_OK);
    assert_int_equal(sm_listed_set(&d->op, field, text, NULL), SM_OK);
    return value;
}

static void roll_window(dice *d)
{
    const bool convolves = d->op.kind == SM_LISTED_CONVOLUTION;
    const int groups = convolves && one_in(d, 2) ? choose_field(d, "groups", roll_size(d, 12)) : 1;
    choose_field(d, "channels", groups * roll_size(d, 12));
    const int dilation = convolves ? choose_field(d, "dilation", roll_size(d, 3)) : 1;
    if (convolves) {
        choose_field(d, "filters", groups * roll_size(d, 12));
    }
    const int down = choose_field(d, "filter_height", roll(d, 1, 4));
    const int across = choose_field(d, "filter_width", roll(d, 1, 4));
    choose_field(d, "height", (down - 1) * dilation + roll_size(d, 20));
    choose_field(d, "width", (across - 1) * dilation + roll_size(d, 20));
    choose_field(d, "padding", roll(d, 0, (int)sm_min(down, across) / 2));
    choose_field(d, "stride", roll(d, 1, 3));
    choose_field(d, "batch", roll_size(d, 3));
}

void roll_operator(dice *d)
{
    const int form = roll(d, 0, 5);
    const int kind = form == 0   ? SM_LISTED_MATMUL
                     : form == 1 ? SM_LISTED_CONVOLUTION
                     : form == 2 ? roll(d, SM_LISTED_ATTENTION, SM_LISTED_KINDS - 1)
                                 : roll(d, 0, SM_LISTED_KINDS - 1);
    const size_t used = strlen(d->story);
    (void)snprintf(d->story + used, sizeof d->story - used, "\nlisted kind %d:", kind);
    d->op = (sm_listed_operator){.name = "op", .kind = (sm_listed_kind)kind};
    choose_field(d, "repeat", roll(d, 1, 2));
    if (kind > SM_LISTED_ATTENTION) {
        roll_window(d);
    } else if (kind == SM_LISTED_ATTENTION) {
        choose_field(d, "heads", choose_field(d, "kv_heads", roll(d, 1, 3)) * roll(d, 1, 3));
        choose_field(d, "head_width", roll_size(d, 20));
        choose_field(d, "tokens", roll_size(d, 150));
    } else {
        const bool matmul = kind == SM_LISTED_MATMUL;
        choose_field(d, "rows", roll_size(d, matmul ? 150 : 30));
        choose_field(d, "cols", roll_size(d, matmul ? 150 : 12000));
        if (matmul) {
            choose_field(d, "depth", roll_size(d, 300));
        }
    }
    size_t culprit = 0;
    sm_error error;
    if (sm_listed_finish(&d->op, &culprit, &error) != SM_OK) {
        fail_msg("%s\n%s", error.message, d->story);
    }
    d->config.operators = &d->op;
    d->config.operator_count = 1;
}
