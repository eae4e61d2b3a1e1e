#include "report/model_document.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "sim/model_size.h"
#include "workload/shape.h"

enum {
    LINE_COLUMNS = 80,
    LABEL_COLUMNS = 14,
    LONG_CONTEXT_TOKENS = 8192
};

#define COUNT(value) (sm_number_readable(sm_int(value)).text)
#define BYTES(value) (sm_bytes_phrase((double)(value)).text)

sm_phrase sm_scaled(double value, const char *unit)
{
    static const char *const prefixes[] = {"", "m", "u", "n", "p"};
    size_t prefix = 0;
    for (; value < 1 && prefix + 1 < SM_COUNT(prefixes); prefix++) {
        value *= 1000;
    }
    sm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "%s %s%s",
                   sm_number_readable(sm_real(value)).text, prefixes[prefix], unit);
    return phrase;
}

/* A label, and clauses after it that go on in a further line where one is full. */
typedef struct {
    sm_document *document;
    const char *label;
    char text[2 * sizeof(sm_phrase)];
} line;

static void flush(line *l)
{
    sm_document_headline(l->document, "  %-*s%s", LABEL_COLUMNS - 2, l->label, l->text);
    l->label = "";
    l->text[0] = '\0';
}

SM_PRINTF(3, 4) static void clause(line *l, bool wanted, const char *format, ...)
{
    if (!wanted) {
        return;
    }
    sm_phrase words;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(words.text, sizeof words.text, format, arguments);
    va_end(arguments);
    size_t used = strlen(l->text);
    if (used > 0 && LABEL_COLUMNS + used + strlen(words.text) + strlen(", ,") > LINE_COLUMNS) {
        memcpy(l->text + used, ",", sizeof ",");
        flush(l);
        used = 0;
    }
    (void)snprintf(l->text + used, sizeof l->text - used, "%s%s", used > 0 ? ", " : "", words.text);
}

static void add_model_line(sm_document *document, const sm_settings *s,
                           const sm_model_figures *model)
{
    line l = {.document = document, .label = "Model"};
    clause(&l, true, "%" PRId64 " layers, width %" PRId64, s->layers, s->width);
    clause(&l, s->latent_width == 0, "%" PRId64 " heads (%" PRId64 " KV) of %" PRId64, s->heads,
           s->kv_heads, s->head_width);
    clause(&l, s->latent_width > 0, "%" PRId64 " heads of %" PRId64 " from a latent of %" PRId64,
           s->heads, s->head_width, s->latent_width);
    clause(&l, s->experts == 0 || s->dense_layers[0] != '\0', "%sFFN %" PRId64,
           s->gated_ffn ? "gated " : "", s->ffn_width);
    clause(&l, s->experts > 0, "%" PRId64 " of %" PRId64 " experts of %" PRId64,
           s->experts_per_token, s->experts, s->expert_width > 0 ? s->expert_width : s->ffn_width);
    clause(&l, s->shared_expert_width > 0, "a shared one of %" PRId64, s->shared_expert_width);
    clause(&l, s->bottleneck_width > 0, "narrowed to %" PRId64 " for attention",
           s->bottleneck_width);
    clause(&l, s->ffn_count > 1, "%" PRId64 " FFNs in a layer", s->ffn_count);
    clause(&l, s->encoder_layers > 0, "an encoder of %" PRId64 " layers", s->encoder_layers);
    clause(&l, s->vision_layers > 0, "a vision tower of %" PRId64 " layers and width %" PRId64,
           s->vision_layers, s->vision_width);
    clause(&l, model->parameters > 0, "%s parameters", COUNT(model->parameters));
    clause(&l, model->active_parameters < model->parameters, "%s active",
           COUNT(model->active_parameters));
    flush(&l);
}

static void add_size_line(sm_document *document, const sm_settings *s,
                          const sm_model_figures *model)
{
    line l = {.document = document, .label = "Footprint"};
    clause(&l, true, "weights %s", BYTES(model->weight_bytes));
    clause(&l, s->weight_bits < SM_BF16_BITS, "with the layers' in %" PRId64 " bits",
           s->weight_bits);
    clause(&l, model->kv_cache_bytes > 0, "KV cache %s",
           BYTES(sm_add_sat(model->kv_cache_bytes, model->cross_cache_bytes)));
    clause(&l, model->kv_cache_bytes > 0 && s->kv_bits < SM_BF16_BITS, "in %" PRId64 " bits",
           s->kv_bits);
    flush(&l);
}

static void add_job_line(sm_document *document, const sm_settings *s, const sm_model_figures *model)
{
    const bool decode = s->phase == SM_PHASE_DECODE;
    const bool masked = s->causal || decode;
    const int64_t windowed = model->census.stacks[SM_STACK_MAIN].windowed.layers;
    const bool window = windowed > 0 && (masked || s->window_shape != SM_WINDOW_CAUSAL);
    line l = {.document = document, .label = "Job"};
    clause(&l, decode, "decode with a context of %" PRId64 " tokens", s->context_tokens);
    clause(&l, s->phase == SM_PHASE_PREFILL, "prefill of %" PRId64 " tokens",
           sm_shape_prompt_tokens(s));
    clause(&l, s->phase == SM_PHASE_REQUEST, "request of %" PRId64 " tokens in and %" PRId64 " out",
           sm_shape_prompt_tokens(s), s->output_tokens);
    clause(&l, s->images > 0 && !decode, "%" PRId64 " x %" PRId64 " tokens into the vision tower",
           s->images, s->vision_tokens);
    clause(&l, s->encoder_layers > 0, "%" PRId64 " source tokens", s->source_tokens);
    clause(&l, true, "batch %" PRId64 ", %s", s->batch, masked ? "causal" : "unmasked");
    clause(&l, window && windowed == s->layers, "window %" PRId64, s->window_tokens);
    clause(&l, window && windowed < s->layers, "window %" PRId64 " in %" PRId64 " layers",
           s->window_tokens, windowed);
    clause(&l, s->vocabulary_head || masked, "%s the vocabulary head",
           s->vocabulary_head ? "with" : "without");
    flush(&l);
}

void sm_model_headlines(sm_document *document, const sm_result *result, bool transformer)
{
    if (!result->model.fits_in_dram) {
        sm_document_headline(document, "  %s",
                             sm_overflow_phrase(&result->settings, &result->model).text);
    }
    if (transformer) {
        add_model_line(document, &result->settings, &result->model);
        add_size_line(document, &result->settings, &result->model);
        add_job_line(document, &result->settings, &result->model);
    }
}

void sm_model_token_lines(sm_document *document, const sm_result *result)
{
    const sm_settings *s = &result->settings;
    const bool request = s->phase == SM_PHASE_REQUEST;
    line l = {.document = document, .label = "Tokens"};
    clause(&l, true, "%s %sper second", sm_number_readable(sm_real(result->tokens_per_s)).text,
           request ? "new " : "");
    clause(&l, true, "%s each with the DRAM", sm_scaled(result->energy_per_token_j, "J").text);
    clause(&l, s->phase == SM_PHASE_PREFILL && s->causal,
           "and the latency is the time to the first token");
    clause(&l, request, "the first after %s", sm_scaled(result->time_to_first_token_s, "s").text);
    if (request && !isnan(result->model.time_per_output_token_s)) {
        clause(&l, true, "then one every %s",
               sm_scaled(result->model.time_per_output_token_s, "s").text);
    }
    flush(&l);
}

/* The dimensions as they were read, under the names of their settings. */
static void add_shape(sm_document *document, const sm_settings *settings)
{
    static const char *const columns[] = {"key", "value"};
    sm_document_table(document, "shape", NULL, columns, SM_COUNT(columns));
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (sm_settings_is_shape(i)) {
            sm_document_row(document, (sm_value[]){sm_text(sm_settings_key(i)),
                                                   sm_settings_value(settings, i)});
        }
    }
}

/* docs/workloads.md defines these. */
static void add_quantities(sm_document *document, const sm_settings *s,
                           const sm_model_figures *model)
{
    const sm_stack_count *stacks = model->census.stacks;
    const sm_stack_count *own = &stacks[SM_STACK_MAIN];
    const sm_section_count *sections = own->sections;
    const sm_stack_id beside = s->vision_layers > 0 ? SM_STACK_VISION : SM_STACK_ENCODER;
    const sm_section_count *tower = stacks[beside].sections;
    const bool decoder = !sm_shape_is_encoder(s);
    const bool has_logits = s->vocabulary_head || (decoder && !s->tied_head);
    const bool senses = s->embedding == SM_EMBEDDING_PATCHES || s->embedding == SM_EMBEDDING_FRAMES;
    const int64_t heads = sm_add_sat(sections[SM_SECTION_VOCABULARY].parameters,
                                     sections[SM_SECTION_TASK].parameters);
    int64_t body = decoder ? 0 : -heads;
    for (sm_section section = 0; section < SM_SECTION_COUNT && model->parameters > 0; section++) {
        body += sections[section].parameters;
    }
    const struct {
        const char *name;
        int64_t value;
    } rows[] = {
        {"parameters", model->parameters},
        {"body_parameters", model->parameters > 0 ? body : 0},
        {"active_parameters", model->active_parameters},
        {"layers", s->layers},
        {"linear_macs_per_token", sections[SM_SECTION_LAYERS].macs},
        {"head_macs_per_token", sm_add_sat(has_logits ? sections[SM_SECTION_VOCABULARY].macs : 0,
                                           decoder ? sections[SM_SECTION_TASK].macs : 0)},
        {"kv_elements_per_token", sm_cache_at(s, &model->census, 1).elements},
        {"window_tokens", own->windowed.layers > 0 ? s->window_tokens : 0},
        {"windowed_layers", own->windowed.layers},
        {"kv_elements_at_8192", sm_cache_at(s, &model->census, LONG_CONTEXT_TOKENS).elements},
        {"encoder_macs_per_token", tower[SM_SECTION_LAYERS].macs},
        {"cross_kv_macs_per_source_token", sections[SM_SECTION_CROSS].macs},
        {"cross_kv_elements_per_source_token", own->cross.elements},
        {"stem_macs_per_token",
         sm_add_sat(sections[SM_SECTION_STEM].macs, tower[SM_SECTION_STEM].macs)},
        {"image_or_audio_tokens", s->vision_layers > 0      ? s->vision_tokens
                                  : s->encoder_mel_bins > 0 ? s->source_tokens
                                  : senses                  ? s->tokens
                                                            : 0},
        {"projector_macs_per_token", tower[SM_SECTION_PROJECTOR].macs},
        {"stored_layer_bytes", sm_add_sat(sections[SM_SECTION_LAYERS].matrix_bytes,
                                          sections[SM_SECTION_CROSS].matrix_bytes)},
        {"stored_bytes", model->weight_bytes},
    };
    static const char *const columns[] = {"quantity", "value"};
    sm_document_table(document, "model", NULL, columns, SM_COUNT(columns));
    for (size_t i = 0; i < SM_COUNT(rows); i++) {
        sm_document_row(document, (sm_value[]){sm_text(rows[i].name), sm_int(rows[i].value)});
    }
}

void sm_model_tables(sm_document *document, const sm_result *result)
{
    add_shape(document, &result->settings);
    add_quantities(document, &result->settings, &result->model);
}
