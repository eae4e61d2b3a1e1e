#include "output/document_cell.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"

enum {
    READABLE_DIGITS = 4,
    NOT_UTF8 = -1
};

static sm_number_text word(const char *text)
{
    sm_number_text result;
    memcpy(result.text, text, strlen(text) + 1);
    return result;
}

static sm_number_text integer_text(int64_t value, bool grouped)
{
    char digits[32];
    char *next = digits + sizeof digits;
    *--next = '\0';
    uint64_t rest = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
    int32_t count = 0;
    do {
        if (grouped && count > 0 && count % 3 == 0) {
            *--next = ',';
        }
        *--next = (char)('0' + rest % 10);
        rest /= 10;
        count++;
    } while (rest != 0);
    if (value < 0) {
        *--next = '-';
    }
    return word(next);
}

static sm_number_text readable_real(double value)
{
    if (fabs(value) >= 999.95 && fabs(value) < 1e15) {
        return integer_text(llround(value), true);
    }
    sm_number_text result;
    (void)snprintf(result.text, sizeof result.text, "%.*g", READABLE_DIGITS,
                   value == 0 ? 0.0 : value);
    return result;
}

sm_number_text sm_number_readable(sm_value value)
{
    switch (value.kind) {
    case SM_VALUE_INT:
        return integer_text(value.integer, true);
    case SM_VALUE_REAL:
        return isfinite(value.real) ? readable_real(value.real) : word("-");
    case SM_VALUE_BOOL:
        return word(value.boolean ? "yes" : "no");
    default:
        return word("-");
    }
}

static sm_number_text exact_real(double value)
{
    sm_number_text result;
    for (int32_t digits = 15; digits <= 17; digits++) {
        (void)snprintf(result.text, sizeof result.text, "%.*g", digits, value);
        if (digits == 17 || strtod(result.text, NULL) == value) {
            break;
        }
    }
    if (strpbrk(result.text, ".e") == NULL) {
        memcpy(result.text + strlen(result.text), ".0", sizeof ".0");
    }
    return result;
}

sm_number_text sm_number_exact(sm_value value)
{
    switch (value.kind) {
    case SM_VALUE_INT:
        return integer_text(value.integer, false);
    case SM_VALUE_REAL:
        return isfinite(value.real) ? exact_real(value.real) : word("");
    case SM_VALUE_BOOL:
        return word(value.boolean ? "true" : "false");
    default:
        return word("");
    }
}

typedef struct {
    int32_t code; /* or NOT_UTF8 */
    size_t bytes;
} character;

static character next_character(const char *text)
{
    static const int32_t lowest[] = {0, 0, 0x80, 0x800, 0x10000};
    const character invalid = {NOT_UTF8, 1};
    const int32_t lead = (unsigned char)text[0];
    if (lead < 0x80) {
        return (character){lead, 1};
    }
    if (lead < 0xc0 || lead >= 0xf8) {
        return invalid;
    }
    const size_t bytes = 2 + (size_t)(lead >= 0xe0) + (size_t)(lead >= 0xf0);
    int32_t code = lead & (0x7f >> bytes);
    for (size_t i = 1; i < bytes; i++) {
        const int32_t byte = (unsigned char)text[i];
        if ((byte & 0xc0) != 0x80) {
            return invalid;
        }
        code = code << 6 | (byte & 0x3f);
    }
    if (code < lowest[bytes] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) {
        return invalid;
    }
    return (character){code, bytes};
}

/* C0, DEL, C1, and the marks that reverse the direction of the rest of a line. */
static bool is_control(int32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x202a && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* The main blocks of combining and of wide characters; wcwidth() would need a locale. */
static size_t columns_of(int32_t code)
{
    static const struct {
        int32_t first, last;
        size_t columns;
    } blocks[] = {{0x300, 0x36f, 0},    {0x1100, 0x115f, 2}, {0x200b, 0x200f, 0},
                  {0x2e80, 0xa4cf, 2},  {0xac00, 0xd7a3, 2}, {0xf900, 0xfaff, 2},
                  {0xfe00, 0xfe0f, 0},  {0xff00, 0xff60, 2}, {0x1f300, 0x1faff, 2},
                  {0x20000, 0x3fffd, 2}};
    for (size_t i = 0; i < SM_COUNT(blocks) && code >= blocks[i].first; i++) {
        if (code <= blocks[i].last) {
            return blocks[i].columns;
        }
    }
    return 1;
}

static size_t write_character(FILE *stream, const char *text, character next)
{
    const bool escaped = is_control(next.code);
    for (size_t i = 0; stream != NULL && i < next.bytes; i++) {
        if (escaped) {
            (void)fprintf(stream, "\\x%02x", (unsigned char)text[i]);
        } else {
            (void)putc(text[i], stream);
        }
    }
    return escaped ? 4 * next.bytes : columns_of(next.code);
}

size_t sm_write_printable(FILE *stream, const char *text)
{
    size_t columns = 0;
    while (*text != '\0') {
        const character next = next_character(text);
        columns += write_character(stream, text, next);
        text += next.bytes;
    }
    return columns;
}

static bool is_decimal_number(const char *text)
{
    char *end = NULL;
    (void)strtod(text, &end);
    return end != text && *end == '\0' && text[strspn(text, "+-.0123456789eE")] == '\0';
}

static bool looks_like_formula(const char *text)
{
    const char *start = text + strspn(text, " \t\n");
    return *start != '\0' && strchr("=+-@", *start) != NULL && !is_decimal_number(text);
}

static void write_csv_text(FILE *stream, const char *text)
{
    /* Semicolons and tabs too: some spreadsheets split cells there. */
    const bool quoted = strpbrk(text, ",\"\n;\t") != NULL;
    if (quoted) {
        (void)putc('"', stream);
    }
    if (looks_like_formula(text)) {
        (void)putc('\'', stream);
    }
    while (*text != '\0') {
        const character next = next_character(text);
        if (next.code == '"') {
            (void)fputs("\"\"", stream);
        } else if (next.code == '\n' || next.code == '\t') {
            (void)putc(next.code, stream);
        } else {
            (void)write_character(stream, text, next);
        }
        text += next.bytes;
    }
    if (quoted) {
        (void)putc('"', stream);
    }
}

void sm_write_csv_cell(FILE *stream, sm_value value)
{
    if (value.kind != SM_VALUE_TEXT) {
        (void)fputs(sm_number_exact(value).text, stream);
    } else if (value.text != NULL) {
        write_csv_text(stream, value.text);
    }
}

void sm_write_csv_row(FILE *stream, const sm_value *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (i > 0) {
            (void)putc(',', stream);
        }
        sm_write_csv_cell(stream, values[i]);
    }
    (void)putc('\n', stream);
}

static bool needs_no_json_escape(const char *text)
{
    for (; *text != '\0'; text++) {
        const unsigned char byte = (unsigned char)*text;
        if (byte < 0x20 || byte >= 0x7f || byte == '"' || byte == '\\') {
            return false;
        }
    }
    return true;
}

json_t *sm_json_string(const char *text)
{
    static const char replacement[] = {'\xef', '\xbf', '\xbd'};
    char *repaired = malloc(strlen(text) * sizeof replacement + 1);
    if (repaired == NULL) {
        return NULL;
    }
    size_t used = 0;
    while (*text != '\0') {
        const character next = next_character(text);
        const size_t bytes = next.code == NOT_UTF8 ? sizeof replacement : next.bytes;
        memcpy(repaired + used, next.code == NOT_UTF8 ? replacement : text, bytes);
        used += bytes;
        text += next.bytes;
    }
    json_t *string = json_stringn(repaired, used);
    free(repaired);
    return string;
}

static bool write_json_text(FILE *stream, const char *text)
{
    if (needs_no_json_escape(text)) {
        (void)putc('"', stream);
        (void)fputs(text, stream);
        (void)putc('"', stream);
        return true;
    }
    json_t *string = sm_json_string(text);
    char *encoded = json_dumps(string, JSON_ENCODE_ANY);
    json_decref(string);
    if (encoded == NULL) {
        return false;
    }
    /* JSON allows DEL and the C1 controls as they are; a terminal acts on them. */
    for (const char *at = encoded; *at != '\0';) {
        const character next = next_character(at);
        if (is_control(next.code)) {
            (void)fprintf(stream, "\\u%04x", (unsigned)next.code);
        } else {
            (void)fwrite(at, 1, next.bytes, stream);
        }
        at += next.bytes;
    }
    free(encoded);
    return true;
}

bool sm_write_json_value(FILE *stream, sm_value value)
{
    if (value.kind == SM_VALUE_TEXT && value.text != NULL) {
        return write_json_text(stream, value.text);
    }
    const sm_number_text number = sm_number_exact(value);
    (void)fputs(number.text[0] != '\0' ? number.text : "null", stream);
    return true;
}
