#include "readers/floogen/yaml.h"

#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#include "base/array.h"
#include "base/number.h"
#include "base/words.h"

enum {
    /* libyaml's time is quadratic in the directives, which come before any event. */
    MAX_DIRECTIVES = 16
};

typedef struct {
    char *name;
    sm_yaml_node *node;
} anchor;

typedef struct {
    sm_yaml *yaml;
    sm_yaml_node *open[SM_YAML_MAX_NESTING];
    size_t depth;
    size_t weight; /* of all so far */
    anchor *anchors;
    size_t anchor_count;
    sm_error *error;
} builder;

static bool append(sm_yaml_node ***items, size_t *count, sm_yaml_node *node)
{
    sm_yaml_node **grown = sm_array_grow(*items, *count, sizeof(sm_yaml_node *));
    if (grown == NULL) {
        return false;
    }
    *items = grown;
    grown[(*count)++] = node;
    return true;
}

/* The place of a key among the first `count` items of a map, or `count`. */
static size_t find_key(const sm_yaml_node *map, size_t count, const char *key)
{
    size_t i = 0;
    while (i < count && (map->items[i]->text == NULL || strcmp(map->items[i]->text, key) != 0)) {
        i += 2;
    }
    return i;
}

/* Adds the members of `source` whose keys the map does not have. */
static sm_status merge(const builder *b, sm_yaml_node *map, const sm_yaml_node *source)
{
    if (source->kind != SM_YAML_MAP) {
        return SM_YAML_REFUSE(b->yaml, map, b->error, "<< merges something that is not a map");
    }
    for (size_t i = 0; i < source->count && map->count / 2 <= SM_YAML_MAX_KEYS; i += 2) {
        if (find_key(map, map->count, source->items[i]->text) == map->count &&
            !(append(&map->items, &map->count, source->items[i]) &&
              append(&map->items, &map->count, source->items[i + 1]))) {
            return SM_NO_MEMORY(b->error);
        }
    }
    return SM_OK;
}

static sm_status close_map(const builder *b, sm_yaml_node *map)
{
    for (size_t i = 0; i < map->count && map->count / 2 <= SM_YAML_MAX_KEYS; i += 2) {
        const sm_yaml_node *key = map->items[i];
        if (key->text == NULL || strlen(key->text) >= sizeof(sm_phrase)) {
            return SM_YAML_REFUSE(b->yaml, key, b->error, "a key is not a name");
        }
        const size_t first = find_key(map, i, key->text);
        if (first < i) {
            return SM_YAML_REFUSE(b->yaml, key, b->error, "%s is set twice; it is also on line %d",
                                  sm_quote(key->text).text, map->items[first]->line);
        }
    }
    const size_t at = find_key(map, map->count, "<<");
    const sm_yaml_node *merged = at < map->count ? map->items[at + 1] : NULL;
    const bool several = merged != NULL && merged->kind == SM_YAML_LIST;
    for (size_t i = 0; merged != NULL && i < (several ? merged->count : 1); i++) {
        SM_TRY(merge(b, map, several ? merged->items[i] : merged));
    }
    if (map->count / 2 > SM_YAML_MAX_KEYS) {
        return SM_YAML_REFUSE(b->yaml, map, b->error,
                              "a map has more than %d keys, which is the limit", SM_YAML_MAX_KEYS);
    }
    return SM_OK;
}

/* Puts a node into the open list or map. `at` gives the line. */
static sm_status place(builder *b, sm_yaml_node *node, const sm_yaml_node *at)
{
    b->weight += node->weight;
    if (b->weight > SM_YAML_MAX_NODES) {
        return SM_YAML_REFUSE(
            b->yaml, at, b->error,
            "more than %d values, with those that aliases repeat; that is the limit",
            SM_YAML_MAX_NODES);
    }
    for (size_t i = 0; i < b->depth; i++) {
        b->open[i]->weight += node->weight;
    }
    if (b->depth > 0) {
        sm_yaml_node *parent = b->open[b->depth - 1];
        return append(&parent->items, &parent->count, node) ? SM_OK : SM_NO_MEMORY(b->error);
    }
    if (b->yaml->root != NULL && (node->kind != SM_YAML_SCALAR || node->text != NULL)) {
        return SM_YAML_REFUSE(b->yaml, at, b->error, "a second document begins; expected one");
    }
    b->yaml->root = b->yaml->root != NULL ? b->yaml->root : node;
    return SM_OK;
}

static sm_status add_anchor(builder *b, const char *name, sm_yaml_node *node)
{
    if (b->anchor_count == SM_YAML_MAX_ANCHORS) {
        return SM_YAML_REFUSE(b->yaml, node, b->error, "more than %d anchors, which is the limit",
                              SM_YAML_MAX_ANCHORS);
    }
    anchor *grown = sm_array_grow(b->anchors, b->anchor_count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(b->error);
    }
    b->anchors = grown;
    grown[b->anchor_count] = (anchor){strdup(name), node};
    return grown[b->anchor_count++].name != NULL ? SM_OK : SM_NO_MEMORY(b->error);
}

/* Takes over `text`. */
static sm_status add_node(builder *b, sm_yaml_node model, const yaml_char_t *anchor_name)
{
    sm_yaml_node *node = malloc(sizeof *node);
    if (node == NULL || !append(&b->yaml->nodes, &b->yaml->count, node)) {
        free(node);
        free(model.text);
        return SM_NO_MEMORY(b->error);
    }
    *node = model;
    SM_TRY(place(b, node, node));
    if (node->kind != SM_YAML_SCALAR && b->depth == SM_YAML_MAX_NESTING) {
        return SM_YAML_REFUSE(b->yaml, node, b->error,
                              "lists and maps are nested more than %d deep, which is the limit",
                              SM_YAML_MAX_NESTING);
    }
    if (node->kind != SM_YAML_SCALAR) {
        b->open[b->depth++] = node;
    }
    return anchor_name != NULL ? add_anchor(b, (const char *)anchor_name, node) : SM_OK;
}

static sm_status add_alias(builder *b, const char *name, const sm_yaml_node *at)
{
    size_t i = b->anchor_count;
    while (i > 0 && strcmp(b->anchors[i - 1].name, name) != 0) {
        i--;
    }
    bool usable = i > 0;
    for (size_t level = 0; usable && level < b->depth; level++) {
        usable = b->open[level] != b->anchors[i - 1].node;
    }
    if (!usable) {
        return SM_YAML_REFUSE(b->yaml, at, b->error,
                              "the alias %s has no anchor that is complete before it",
                              sm_quote(name).text);
    }
    return place(b, b->anchors[i - 1].node, at);
}

/* A copy of a value, less the quotes that a word processor has curled, which YAML takes for text.
 */
static char *without_curly_quotes(const char *text)
{
    const size_t mark = strlen("“");
    const size_t length = strlen(text);
    const char *last = text + (length >= 2 * mark ? length - mark : 0);
    const bool quoted = (strncmp(text, "“", mark) == 0 && strcmp(last, "”") == 0) ||
                        (strncmp(text, "‘", mark) == 0 && strcmp(last, "’") == 0);
    return quoted ? strndup(text + mark, length - 2 * mark) : strdup(text);
}

static sm_status add_scalar(builder *b, const yaml_event_t *event, sm_yaml_node model)
{
    const char *text = (const char *)event->data.scalar.value;
    if (strlen(text) != event->data.scalar.length) {
        return SM_YAML_REFUSE(b->yaml, &model, b->error, "a value holds a NUL character");
    }
    if (event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE ||
        (text[0] != '\0' && sm_word_index("~|null", text) < 0)) {
        model.text = without_curly_quotes(text);
        if (model.text == NULL) {
            return SM_NO_MEMORY(b->error);
        }
    }
    return add_node(b, model, event->data.scalar.anchor);
}

static sm_status take_event(builder *b, const yaml_event_t *event)
{
    sm_yaml_node model = {.line = (int32_t)event->start_mark.line + 1, .weight = 1};
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return add_scalar(b, event, model);
    case YAML_ALIAS_EVENT:
        return add_alias(b, (const char *)event->data.alias.anchor, &model);
    case YAML_SEQUENCE_START_EVENT:
        model.kind = SM_YAML_LIST;
        return add_node(b, model, event->data.sequence_start.anchor);
    case YAML_MAPPING_START_EVENT:
        model.kind = SM_YAML_MAP;
        return add_node(b, model, event->data.mapping_start.anchor);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        if (b->depth == 0) {
            return SM_FAIL(b->error, "libyaml ended a list or a map that it had not begun");
        }
        b->depth--;
        return event->type == YAML_MAPPING_END_EVENT ? close_map(b, b->open[b->depth]) : SM_OK;
    default:
        return SM_OK;
    }
}

static sm_status explain(const builder *b, const yaml_parser_t *parser, const char *text)
{
    if (parser->error == YAML_MEMORY_ERROR) {
        return SM_NO_MEMORY(b->error);
    }
    sm_yaml_node at = {.line = (int32_t)parser->problem_mark.line + 1};
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++) {
        at.line += text[i] == '\n';
    }
    for (int32_t line = 1; line < at.line && strchr(text, '\n') != NULL; line++) {
        text = strchr(text, '\n') + 1;
    }
    return SM_YAML_REFUSE(b->yaml, &at, b->error, "not valid YAML: %s%s", parser->problem,
                          memchr(text, '\t', strspn(text, " \t")) != NULL
                              ? "; it must be indented with spaces, not tabs"
                              : "");
}

/* A tag directive's prefix is copied into every node that uses it, so it must be short too. */
static bool has_modest_directives(const char *text)
{
    int32_t count = 0;
    for (const char *at = strstr(text, "%TAG"); at != NULL; at = strstr(at + 1, "%TAG")) {
        if (++count > MAX_DIRECTIVES || strcspn(at, "\n") > sizeof(sm_phrase)) {
            return false;
        }
    }
    return true;
}

static sm_status parse(sm_yaml *yaml, const char *text, sm_error *error)
{
    yaml_parser_t parser;
    if (yaml_parser_initialize(&parser) == 0) {
        return SM_NO_MEMORY(error);
    }
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    builder b = {.yaml = yaml, .error = error};
    sm_status status = SM_OK;
    for (bool over = false; status == SM_OK && !over;) {
        yaml_event_t event;
        if (yaml_parser_parse(&parser, &event) == 0) {
            status = explain(&b, &parser, text);
            break;
        }
        over = event.type == YAML_STREAM_END_EVENT;
        status = take_event(&b, &event);
        yaml_event_delete(&event);
    }
    for (size_t i = 0; i < b.anchor_count; i++) {
        free(b.anchors[i].name);
    }
    free(b.anchors);
    yaml_parser_delete(&parser);
    return status;
}

sm_status sm_yaml_parse(sm_yaml *yaml, const char *path, const char *text, sm_error *error)
{
    static const char no_break_space[] = "\xC2\xA0"; /* as in text copied from a web page */
    *yaml = (sm_yaml){.path = path};
    if (!has_modest_directives(text)) {
        return SM_REFUSE(error, "%s: its %%TAG directives are too many or too long", path);
    }
    char *plain = calloc(strlen(text) + 1, 1);
    if (plain == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (char *out = plain; *text != '\0'; text++) {
        if (text[0] == no_break_space[0] && text[1] == no_break_space[1]) {
            *out++ = ' ';
            text++;
        } else {
            *out++ = *text;
        }
    }
    const sm_status status = parse(yaml, plain, error);
    free(plain);
    return status;
}

void sm_yaml_free(sm_yaml *yaml)
{
    for (size_t i = 0; i < yaml->count; i++) {
        free(yaml->nodes[i]->text);
        free(yaml->nodes[i]->items);
        free(yaml->nodes[i]);
    }
    free(yaml->nodes);
    *yaml = (sm_yaml){0};
}

const sm_yaml_node *sm_yaml_get(const sm_yaml_node *map, const char *key)
{
    for (size_t i = 0; map != NULL && map->kind == SM_YAML_MAP && i < map->count; i += 2) {
        const sm_yaml_node *value = map->items[i + 1];
        if (sm_word_equal(map->items[i]->text, key)) {
            return value->kind == SM_YAML_SCALAR && value->text == NULL ? NULL : value;
        }
    }
    return NULL;
}

bool sm_yaml_parse_int(const char *text, int64_t *value)
{
    char digits[80];
    size_t length = 0;
    for (; *text != '\0' && length + 1 < sizeof digits; text++) {
        digits[length] = *text;
        length += *text != '_' || length == 0;
    }
    digits[length] = '\0';
    if (*text != '\0') {
        return false;
    }
    const int base = sm_word_starts(digits, "0b") ? 2 : sm_word_starts(digits, "0o") ? 8 : 0;
    if (base == 0) {
        return sm_parse_int(digits, value);
    }
    char *end = NULL;
    *value = strtoll(digits + 2, &end, base);
    return end > digits + 2 && *end == '\0' && *value >= 0 && *value < INT64_MAX;
}
