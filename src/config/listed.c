#include "config/listed.h"

#include <inttypes.h>

#include "base/arith.h"
#include "base/number.h"
#include "base/text.h"

/* The kinds that a field belongs to. */
enum {
    FUNCTIONS = 1,
    MATMULS = 2,
    ATTENTION = 4,
    CONVOLUTIONS = 8,
    POOLS = 16,
    PLAIN = FUNCTIONS | MATMULS,
    WINDOWS = CONVOLUTIONS | POOLS,
    ALL = PLAIN | ATTENTION | WINDOWS
};

enum {
    FLAG = 1 /* as the most that a field may be */
};

typedef struct {
    const char *name, *other_names;
    size_t offset;
    int64_t least, most;
    uint32_t kinds, needed_by;
} field_row;

enum {
    FIELD_NAME,
    FIELD_KIND
};

#define AT(member) offsetof(sm_listed_operator, member)

static const field_row fields[] = {
    [FIELD_NAME] = {"name", "name", 0, 0, 0, ALL, 0},
    [FIELD_KIND] = {"kind", "type", 0, 0, 0, ALL, 0},
    {"rows", "m", AT(rows), 1, SM_MAX_LISTED_EXTENT, PLAIN, PLAIN},
    {"cols", "n|columns", AT(cols), 1, SM_MAX_LISTED_EXTENT, PLAIN, PLAIN},
    {"depth", "k", AT(depth), 1, SM_MAX_LISTED_EXTENT, MATMULS, MATMULS},
    {"repeat", "repeat", AT(repeat), 1, SM_MAX_LISTED_REPEAT, ALL, 0},
    {"batch", "batch", AT(batch), 1, SM_MAX_LISTED_COUNT, ATTENTION | WINDOWS, 0},
    {"heads", "heads", AT(heads), 1, SM_MAX_LISTED_COUNT, ATTENTION, ATTENTION},
    {"kv_heads", "kv_heads", AT(kv_heads), 1, SM_MAX_LISTED_COUNT, ATTENTION, 0},
    {"head_width", "head_dim", AT(head_width), 1, SM_MAX_LISTED_COUNT, ATTENTION, ATTENTION},
    {"tokens", "queries", AT(tokens), 1, SM_MAX_LISTED_EXTENT, ATTENTION, ATTENTION},
    {"context_tokens", "keys", AT(context_tokens), 1, SM_MAX_LISTED_EXTENT, ATTENTION, 0},
    {"causal", "causal", AT(causal), 0, FLAG, ATTENTION, 0},
    {"height", "height", AT(height), 1, SM_MAX_LISTED_SIDE, WINDOWS, WINDOWS},
    {"width", "width", AT(width), 1, SM_MAX_LISTED_SIDE, WINDOWS, WINDOWS},
    {"channels", "channels", AT(channels), 1, SM_MAX_LISTED_SIDE, WINDOWS, WINDOWS},
    {"filters", "filters", AT(filters), 1, SM_MAX_LISTED_EXTENT, CONVOLUTIONS, CONVOLUTIONS},
    {"groups", "groups", AT(groups), 1, SM_MAX_LISTED_SIDE, CONVOLUTIONS, 0},
    {"filter_height", "filter_height", AT(filter_height), 1, SM_MAX_LISTED_SIDE, WINDOWS, WINDOWS},
    {"filter_width", "filter_width", AT(filter_width), 1, SM_MAX_LISTED_SIDE, WINDOWS, WINDOWS},
    {"stride", "strides", AT(stride), 1, SM_MAX_LISTED_SIDE, WINDOWS, 0},
    {"dilation", "dilation", AT(dilation), 1, SM_MAX_LISTED_COUNT, CONVOLUTIONS, 0},
    {"padding", "padding", AT(padding), 0, SM_MAX_LISTED_COUNT, WINDOWS, 0},
    {"round_up", "round_up", AT(round_up), 0, FLAG, CONVOLUTIONS, 0},
};

_Static_assert(SM_COUNT(fields) <= SM_MOST_LISTED_FIELDS, "raise the limit");

#define WORD(name, word, ...) word,

static const char *const kind_words[SM_LISTED_KINDS] = {
    "matmul",      "softmax",  SM_ACTIVATIONS(WORD) SM_NORMS(WORD) "attention",
    "convolution", "max-pool", "mean-pool"};

sm_function sm_listed_function(sm_listed_kind kind)
{
    return sm_function_named(kind_words[kind]);
}

size_t sm_listed_field_count(void)
{
    return SM_COUNT(fields);
}

const char *sm_listed_field_name(size_t field)
{
    return fields[field].name;
}

sm_value sm_listed_value(const sm_listed_operator *op, size_t field)
{
    if (field == FIELD_NAME || field == FIELD_KIND) {
        return sm_text(field == FIELD_NAME ? op->name : kind_words[op->kind]);
    }
    const int64_t count = *(const int64_t *)((const char *)op + fields[field].offset);
    return count != 0 ? sm_int(count) : sm_none();
}

sm_status sm_listed_find(const char *name, size_t *field, sm_error *error)
{
    size_t nearest = 0;
    for (*field = 0; *field < SM_COUNT(fields); ++*field) {
        const field_row *row = &fields[*field];
        if (sm_word_equal(name, row->name) || sm_word_index(row->other_names, name) >= 0) {
            return SM_OK;
        }
        if (sm_word_distance(name, row->name) < sm_word_distance(name, fields[nearest].name)) {
            nearest = *field;
        }
    }
    return SM_REFUSE(error, "unknown key %s; did you mean %s?", sm_quote(name).text,
                     fields[nearest].name);
}

static sm_status set_kind(sm_listed_operator *op, const char *text, sm_error *error)
{
    const sm_function function = sm_function_named(text);
    const char *word = sm_word_equal(text, "gemm")    ? "matmul"
                       : sm_word_equal(text, "conv")  ? "convolution"
                       : function != SM_FUNCTION_NONE ? sm_traits_of(function)->word
                                                      : text;
    const int32_t index = sm_word_index(SM_LISTED_WORDS, word);
    if (index < 0) {
        return SM_REFUSE(error, "kind is %s; expected %s", sm_quote(text).text,
                         sm_word_list(SM_LISTED_WORDS).text);
    }
    op->kind = (sm_listed_kind)index;
    return SM_OK;
}

sm_status sm_listed_set(sm_listed_operator *op, size_t field, const char *text, sm_error *error)
{
    if (field == FIELD_NAME) {
        return sm_text_to_utf8(op->name, sizeof op->name, text)
                   ? SM_OK
                   : SM_REFUSE(error, "name is longer than %zu bytes", sizeof op->name - 1);
    }
    if (field == FIELD_KIND) {
        return set_kind(op, text, error);
    }
    const field_row *row = &fields[field];
    int64_t *count = (int64_t *)((char *)op + row->offset);
    if (row->most == FLAG) {
        const int32_t word = sm_word_index("false|true|no|yes|off|on|0|1", text);
        *count = word % 2 == 1;
        return word >= 0 ? SM_OK
                         : SM_REFUSE(error, "%s is %s; expected true or false", row->name,
                                     sm_quote(text).text);
    }
    if (!sm_parse_int(text, count) || *count < row->least || *count > row->most) {
        return SM_REFUSE(error, "%s is %s; expected a whole number from %" PRId64 " to %" PRId64,
                         row->name, sm_quote(text).text, row->least, row->most);
    }
    return SM_OK;
}

int64_t sm_listed_positions(const sm_listed_operator *op, int64_t extent, int64_t taps)
{
    const int64_t spare = extent + 2 * op->padding - (taps - 1) * sm_max(op->dilation, 1) - 1;
    return spare < 0 ? 0 : 1 + (op->round_up ? sm_ceil_div(spare, op->stride) : spare / op->stride);
}

static sm_status finish_attention(sm_listed_operator *op, sm_error *error)
{
    op->batch = sm_max(op->batch, 1);
    op->kv_heads = op->kv_heads > 0 ? op->kv_heads : op->heads;
    op->context_tokens = op->context_tokens > 0 ? op->context_tokens : op->tokens;
    if (op->heads % op->kv_heads != 0) {
        return SM_REFUSE(error, "kv_heads is %" PRId64 "; expected a divisor of heads, %" PRId64,
                         op->kv_heads, op->heads);
    }
    if (op->causal && op->context_tokens < op->tokens) {
        return SM_REFUSE(error,
                         "context_tokens is %" PRId64
                         "; under a causal mask expected at least tokens, %" PRId64,
                         op->context_tokens, op->tokens);
    }
    return SM_OK;
}

static sm_status finish_window(sm_listed_operator *op, sm_error *error)
{
    op->batch = sm_max(op->batch, 1);
    op->stride = sm_max(op->stride, 1);
    if (op->groups > 0 && (op->channels % op->groups != 0 || op->filters % op->groups != 0)) {
        return SM_REFUSE(error,
                         "groups is %" PRId64 "; expected a divisor of channels, %" PRId64
                         ", and of filters, %" PRId64,
                         op->groups, op->channels, op->filters);
    }
    const int64_t down = sm_listed_positions(op, op->height, op->filter_height);
    const int64_t across = sm_listed_positions(op, op->width, op->filter_width);
    if (down < 1 || across < 1) {
        return SM_REFUSE(error,
                         "the filter is %" PRId64 "x%" PRId64
                         "; expected one that fits the input of %" PRId64 "x%" PRId64,
                         op->filter_height, op->filter_width, op->height, op->width);
    }
    if (op->kind != SM_LISTED_CONVOLUTION &&
        op->padding >= sm_min(op->filter_height, op->filter_width)) {
        return SM_REFUSE(error, "padding is %" PRId64 "; expected less than the filter's sides",
                         op->padding);
    }
    const int64_t pixels = op->batch * sm_max(down * across, op->height * op->width);
    const int64_t depth =
        op->filter_height * op->filter_width * (op->channels / sm_max(op->groups, 1));
    if (sm_max(pixels, depth) > INT32_MAX) {
        return SM_REFUSE(error,
                         "the operator has %" PRId64 " pixels and a window of %" PRId64
                         " values; expected under 2^31 of each",
                         pixels, depth);
    }
    return SM_OK;
}

static uint32_t bit_of(sm_listed_kind kind)
{
    switch (kind) {
    case SM_LISTED_MATMUL:
        return MATMULS;
    case SM_LISTED_ATTENTION:
        return ATTENTION;
    case SM_LISTED_CONVOLUTION:
        return CONVOLUTIONS;
    case SM_LISTED_MAX_POOL:
    case SM_LISTED_MEAN_POOL:
        return POOLS;
    default:
        return FUNCTIONS;
    }
}

sm_status sm_listed_finish(sm_listed_operator *op, size_t *culprit, sm_error *error)
{
    const uint32_t kind = bit_of(op->kind);
    *culprit = SM_COUNT(fields);
    for (size_t field = 0; field < SM_COUNT(fields); field++) {
        const bool given = sm_listed_value(op, field).kind != SM_VALUE_NONE;
        if (!given && (fields[field].needed_by & kind) != 0) {
            return SM_REFUSE(error, "the operator has no %s", fields[field].name);
        }
        if (given && (fields[field].kinds & kind) == 0) {
            *culprit = field;
            return fields[field].kinds == MATMULS
                       ? SM_REFUSE(error, "only a matmul has a depth")
                       : SM_REFUSE(error, "an operator of the kind %s has no %s",
                                   kind_words[op->kind], fields[field].name);
        }
    }
    op->repeat = sm_max(op->repeat, 1);
    if (kind == ATTENTION) {
        return finish_attention(op, error);
    }
    return (kind & WINDOWS) != 0 ? finish_window(op, error) : SM_OK;
}
