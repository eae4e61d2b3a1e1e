#include "config/source.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/path.h"
#include "config/token.h"

typedef struct {
    int32_t file, line;
} origin;

typedef struct {
    char *path;
    int32_t parent; /* the file that includes it, or -1 */
} source_file;

struct sm_source {
    config_t tree;
    source_file files[SM_SOURCE_MAX_FILES];
    int32_t file_count;
    origin *origins; /* of each line of the rewriting; every node starts a line */
    size_t origin_count, origin_capacity;
};

typedef enum {
    WANT_ITEM, /* a name in a group, a value in a list, or the closing bracket */
    WANT_EQUALS,
    WANT_VALUE,
    WANT_COMMA
} expectation;

typedef struct {
    char closer;
    origin opened;
    int32_t items;
} bracket;

typedef struct {
    sm_scanner scanner;
    char *owned_text;
    int32_t file;
    int32_t depth; /* of brackets at its start, to which it must return */
} open_file;

typedef struct {
    sm_source *source;
    const char *fallback_folder;
    size_t read_bytes;
    FILE *out;
    expectation want;
    sm_token name;                               /* the last one, while WANT_EQUALS */
    bracket brackets[SM_SOURCE_MAX_NESTING + 1]; /* [0] is the root group */
    int32_t depth;
    open_file stack[SM_SOURCE_MAX_INCLUDE_DEPTH + 1];
    int32_t open_count;
    origin here;
    sm_error *error;
} rewriter;

static bool is_mark(sm_token token, const char *choices)
{
    return token.kind == SM_TOKEN_MARK && strchr(choices, *token.text) != NULL;
}

static bool in_group(const rewriter *r)
{
    return r->brackets[r->depth].closer == '}';
}

static sm_phrase describe(sm_token token)
{
    sm_phrase text = {"the end of the file"};
    if (token.kind == SM_TOKEN_END) {
        return text;
    }
    const size_t quotes = token.kind == SM_TOKEN_STRING;
    (void)snprintf(text.text, sizeof text.text, "%.*s", (int)(token.length - 2 * quotes),
                   token.text + quotes);
    return sm_quote(text.text);
}

static sm_status unexpected(const rewriter *r, sm_token token, const char *expected)
{
    return SM_REFUSE(r->error, "found %s; expected %s", describe(token).text, expected);
}

/* Starts a line of the rewriting for the next node. */
static sm_status start_node(rewriter *r)
{
    sm_source *source = r->source;
    if (source->origin_count == SM_SOURCE_MAX_VALUES) {
        return SM_REFUSE(r->error, "more than %d values, which is the limit", SM_SOURCE_MAX_VALUES);
    }
    if (source->origin_count == source->origin_capacity) {
        source->origin_capacity = 2 * source->origin_capacity + 64;
        origin *grown = realloc(source->origins, source->origin_capacity * sizeof *grown);
        if (grown == NULL) {
            return SM_NO_MEMORY(r->error);
        }
        source->origins = grown;
    }
    (void)fputs(source->origin_count > 0 ? "\n" : "", r->out);
    source->origins[source->origin_count++] = r->here;
    r->brackets[r->depth].items++;
    return SM_OK;
}

/* "mesh.size" becomes "n12*mesh*size". */
static sm_status write_name(rewriter *r, sm_token token)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.";
    if (token.kind == SM_TOKEN_WORD && *token.text >= '0' && *token.text <= '9') {
        return unexpected(r, token,
                          "the name of a setting (a number holds no comma or space, and a list "
                          "needs brackets)");
    }
    if (token.kind != SM_TOKEN_WORD || strspn(token.text, allowed) != token.length ||
        token.length > SM_SOURCE_MAX_NAME_BYTES) {
        return unexpected(r, token, "the name of a setting, without quotes");
    }
    if (r->brackets[r->depth].items == SM_SOURCE_MAX_MEMBERS) {
        return SM_REFUSE(r->error, "more than %d settings in a group, which is the limit",
                         SM_SOURCE_MAX_MEMBERS);
    }
    SM_TRY(start_node(r));
    (void)fprintf(r->out, "n%zu*", r->source->origin_count);
    for (size_t i = 0; i < token.length; i++) {
        (void)fputc(token.text[i] == '.' ? '*' : token.text[i], r->out);
    }
    (void)fputc('=', r->out);
    r->name = token;
    r->want = WANT_EQUALS;
    return SM_OK;
}

static void end_value(rewriter *r)
{
    (void)fputs(in_group(r) ? ";" : "", r->out);
    r->want = in_group(r) ? WANT_ITEM : WANT_COMMA;
}

static void write_scalar(rewriter *r, sm_token token)
{
    if (token.kind == SM_TOKEN_WORD) {
        (void)fputc('"', r->out);
        for (size_t i = 0; i < token.length; i++) {
            (void)fputs(token.text[i] == '\\' ? "\\" : "", r->out);
            (void)fputc(token.text[i], r->out);
        }
        (void)fputc('"', r->out);
    }
    /* libconfig joins strings that follow one another. */
    sm_scanner *scanner = &r->stack[r->open_count - 1].scanner;
    for (sm_scanner ahead = *scanner; token.kind == SM_TOKEN_STRING;
         token = sm_token_next(&ahead)) {
        (void)fwrite(token.text, 1, token.length, r->out);
        *scanner = ahead;
    }
    end_value(r);
}

static sm_status write_value(rewriter *r, sm_token token)
{
    if (token.kind == SM_TOKEN_MARK && !is_mark(token, "{([")) {
        return unexpected(r, token, "a value");
    }
    if (!in_group(r)) {
        (void)fputs(r->brackets[r->depth].items > 0 ? "," : "", r->out);
        SM_TRY(start_node(r));
    }
    if (token.kind != SM_TOKEN_MARK) {
        write_scalar(r, token);
        return SM_OK;
    }
    if (r->depth == SM_SOURCE_MAX_NESTING) {
        return SM_REFUSE(r->error, "brackets nest deeper than the limit of %d",
                         SM_SOURCE_MAX_NESTING);
    }
    const char *pair = strchr("{}()[]", *token.text);
    r->brackets[++r->depth] = (bracket){.closer = pair[1], .opened = r->here};
    (void)fputc(in_group(r) ? '{' : '(', r->out);
    r->want = WANT_ITEM;
    return SM_OK;
}

static sm_status close_bracket(rewriter *r, sm_token token)
{
    const bracket *open = &r->brackets[r->depth];
    if (r->depth == r->stack[r->open_count - 1].depth) {
        return SM_REFUSE(r->error, "this %c closes nothing", *token.text);
    }
    if (*token.text != open->closer) {
        return SM_REFUSE(r->error, "found %c; expected %c to close the bracket of line %d",
                         *token.text, open->closer, open->opened.line);
    }
    (void)fputc(in_group(r) ? '}' : ')', r->out);
    r->depth--;
    end_value(r);
    return SM_OK;
}

/* Takes `path` and `owned_text` over. */
static void push_file(rewriter *r, char *path, const char *text, char *owned_text)
{
    const int32_t file = r->source->file_count++;
    r->source->files[file].path = path;
    r->source->files[file].parent = r->open_count > 0 ? r->here.file : -1;
    open_file *top = &r->stack[r->open_count++];
    *top = (open_file){.scanner = {text, 1}, .file = file, .depth = r->depth};
    top->owned_text = owned_text;
    r->read_bytes += strlen(text);
}

static sm_status close_file(rewriter *r, sm_token end)
{
    open_file *top = &r->stack[r->open_count - 1];
    if (r->want == WANT_VALUE) {
        return unexpected(r, end, "a value");
    }
    if (r->depth > top->depth) {
        r->here = r->brackets[r->depth].opened;
        return SM_REFUSE(r->error, "a bracket opens here and no %c closes it",
                         r->brackets[r->depth].closer);
    }
    free(top->owned_text);
    r->open_count--;
    return SM_OK;
}

static bool is_open(const rewriter *r, const char *path)
{
    struct stat wanted;
    struct stat held;
    for (int32_t i = 0; i < r->open_count; i++) {
        if (stat(path, &wanted) == 0 && stat(r->source->files[r->stack[i].file].path, &held) == 0 &&
            wanted.st_dev == held.st_dev && wanted.st_ino == held.st_ino) {
            return true;
        }
    }
    return false;
}

/* The path of an included file, or NULL if memory runs out. */
static char *find_include(const rewriter *r, const char *name)
{
    struct stat about;
    char *beside = sm_path_beside(r->source->files[r->here.file].path, name);
    if (beside == NULL || r->fallback_folder == NULL || strchr(name, '/') != NULL ||
        stat(beside, &about) == 0) {
        return beside;
    }
    const size_t bytes = strlen(r->fallback_folder) + strlen(name) + sizeof "/";
    char *shipped = malloc(bytes);
    if (shipped != NULL) {
        (void)snprintf(shipped, bytes, "%s/%s", r->fallback_folder, name);
        if (stat(shipped, &about) != 0) {
            free(shipped);
            return beside;
        }
    }
    free(beside);
    return shipped;
}

/* The file's name in a string token. As in libconfig, \\ and \" are the only escapes; any other
 * backslash is a folder separator from Windows. */
static char *include_name(sm_token token)
{
    char *name = calloc(token.length, 1);
    for (size_t i = 1, used = 0; name != NULL && i + 1 < token.length; i++) {
        const bool escape = token.text[i] == '\\' && strchr("\\\"", token.text[i + 1]) != NULL;
        i += escape;
        name[used++] = (char)(token.text[i] == '\\' && !escape ? '/' : token.text[i]);
    }
    return name;
}

static sm_status read_include(const rewriter *r, const char *path, char **text)
{
    if (is_open(r, path)) {
        return SM_REFUSE(r->error, "%s includes itself", path);
    }
    if (r->open_count > SM_SOURCE_MAX_INCLUDE_DEPTH ||
        r->source->file_count == SM_SOURCE_MAX_FILES) {
        return SM_REFUSE(r->error, "includes pass the limit of %d files, %d deep",
                         SM_SOURCE_MAX_FILES, SM_SOURCE_MAX_INCLUDE_DEPTH);
    }
    SM_TRY(sm_text_read(path, SM_SOURCE_MAX_BYTES, text, r->error));
    if (r->read_bytes + strlen(*text) > SM_SOURCE_MAX_BYTES) {
        return SM_REFUSE(r->error, "the files together pass the limit of %zu MiB",
                         SM_SOURCE_MAX_BYTES / SM_MIB);
    }
    return SM_OK;
}

static sm_status include(rewriter *r)
{
    const sm_token token = sm_token_next(&r->stack[r->open_count - 1].scanner);
    if (token.kind != SM_TOKEN_STRING || token.length == 2) {
        return SM_REFUSE(r->error, "@include needs a file's name in double quotes");
    }
    char *name = include_name(token);
    char *path = name != NULL ? find_include(r, name) : NULL;
    free(name);
    if (path == NULL) {
        return SM_NO_MEMORY(r->error);
    }
    char *text = NULL;
    const sm_status status = read_include(r, path, &text);
    if (status != SM_OK) {
        sm_error_prefix(r->error, "@include: ");
        free(path);
        free(text);
        return status;
    }
    push_file(r, path, text, text);
    return SM_OK;
}

static sm_status step(rewriter *r, sm_token token)
{
    if (token.kind == SM_TOKEN_FAULT) {
        return SM_REFUSE(r->error, "%s", token.text);
    }
    if (r->want == WANT_EQUALS) {
        if (!is_mark(token, "=:{")) {
            r->here.line = r->name.line;
            return SM_REFUSE(r->error, "found %s after %s; expected = and a value",
                             describe(token).text, describe(r->name).text);
        }
        r->want = WANT_VALUE;
        return is_mark(token, "{") ? write_value(r, token) : SM_OK;
    }
    if (token.kind == SM_TOKEN_END) {
        return close_file(r, token);
    }
    if (token.length == strlen("@include") && sm_word_starts(token.text, "@include")) {
        return include(r);
    }
    if (r->want == WANT_VALUE) {
        sm_scanner ahead = r->stack[r->open_count - 1].scanner;
        if (token.kind == SM_TOKEN_WORD && is_mark(sm_token_next(&ahead), "=")) {
            r->here = r->source->origins[r->source->origin_count - 1];
            return SM_REFUSE(r->error, "the setting has no value");
        }
        return write_value(r, token);
    }
    if (is_mark(token, "})]")) {
        return close_bracket(r, token);
    }
    if (r->want == WANT_COMMA) {
        r->want = WANT_ITEM;
        return is_mark(token, ",") ? SM_OK : unexpected(r, token, "a comma or the end of the list");
    }
    if (in_group(r)) {
        return is_mark(token, ";,") ? SM_OK : write_name(r, token);
    }
    return write_value(r, token);
}

static sm_status rewrite(rewriter *r, const char *path, const char *text)
{
    if (strlen(text) > SM_SOURCE_MAX_BYTES) {
        return SM_REFUSE(r->error, "%s: is larger than the limit of %zu MiB", path,
                         SM_SOURCE_MAX_BYTES / SM_MIB);
    }
    char *own_path = strdup(path);
    if (own_path == NULL) {
        return SM_NO_MEMORY(r->error);
    }
    push_file(r, own_path, text, NULL);
    sm_status status = SM_OK;
    while (status == SM_OK && r->open_count > 0) {
        open_file *top = &r->stack[r->open_count - 1];
        const sm_token token = sm_token_next(&top->scanner);
        r->here = (origin){top->file, token.line};
        status = step(r, token);
    }
    if (status != SM_OK) {
        sm_error_prefix(r->error, "%s:%d: ", r->source->files[r->here.file].path, r->here.line);
    }
    while (r->open_count > 0) {
        free(r->stack[--r->open_count].owned_text);
    }
    return status;
}

/* libconfig does not check its allocations, so see first that there is room for all of them. */
static bool has_room_for_tree(const sm_source *source, size_t text_bytes)
{
    void *volatile room = malloc(256 * source->origin_count + 4 * text_bytes + SM_MIB / 4);
    const bool found = room != NULL;
    free(room);
    return found;
}

static sm_status build_tree(sm_source *source, const char *path, const char *text,
                            const char *fallback_folder, sm_error *error)
{
    char *rewritten = NULL;
    size_t bytes = 0;
    rewriter r = {.source = source,
                  .fallback_folder = fallback_folder,
                  .out = open_memstream(&rewritten, &bytes),
                  .brackets = {{.closer = '}'}},
                  .error = error};
    if (r.out == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = rewrite(&r, path, text);
    const bool complete = ferror(r.out) == 0;
    const bool closed = fclose(r.out) == 0 && rewritten != NULL;
    if (status == SM_OK && !(complete && closed && has_room_for_tree(source, bytes))) {
        status = SM_NO_MEMORY(error);
    }
    if (status == SM_OK && config_read_string(&source->tree, rewritten) != CONFIG_TRUE) {
        status = SM_FAIL(error, "%s: libconfig: %s", path, config_error_text(&source->tree));
    }
    free(rewritten);
    return status;
}

sm_status sm_source_parse(const char *path, const char *text, const char *fallback_folder,
                          sm_source **source, sm_error *error)
{
    *source = calloc(1, sizeof **source);
    if (*source == NULL) {
        return SM_NO_MEMORY(error);
    }
    config_init(&(*source)->tree);
    const sm_status status = build_tree(*source, path, text, fallback_folder, error);
    if (status != SM_OK) {
        sm_source_destroy(*source);
        *source = NULL;
    }
    return status;
}

void sm_source_destroy(sm_source *source)
{
    if (source == NULL) {
        return;
    }
    config_destroy(&source->tree);
    for (int32_t i = 0; i < source->file_count; i++) {
        free(source->files[i].path);
    }
    free(source->origins);
    free(source);
}

const config_setting_t *sm_source_root(const sm_source *source)
{
    return config_root_setting(&source->tree);
}

sm_phrase sm_source_name(const config_setting_t *member)
{
    const char *unique = config_setting_name(member);
    sm_phrase name;
    sm_copy_text(name.text, sizeof name.text, unique + strcspn(unique, "*") + 1);
    for (char *star = strchr(name.text, '*'); star != NULL; star = strchr(star, '*')) {
        *star = '.';
    }
    return name;
}

static origin origin_of(const sm_source *source, const config_setting_t *node)
{
    return source->origins[config_setting_source_line(node) - 1];
}

void sm_source_locate(const sm_source *source, const config_setting_t *node, sm_error *error)
{
    const origin place = origin_of(source, node);
    sm_error_prefix(error, "%s:%d: ", source->files[place.file].path, place.line);
}

const char *sm_source_path(const sm_source *source, const config_setting_t *node)
{
    return source->files[origin_of(source, node).file].path;
}

sm_status sm_source_claim(const sm_source *source, const char *key, const config_setting_t *node,
                          const config_setting_t **holder, sm_error *error)
{
    if (*holder != NULL) {
        const origin held = origin_of(source, *holder);
        int32_t file = origin_of(source, node).file;
        if (file == held.file) {
            return SM_REFUSE(error, "%s is set twice; it is also on line %d", key, held.line);
        }
        for (; file >= 0; file = source->files[file].parent) {
            if (file == held.file) {
                return SM_OK;
            }
        }
    }
    *holder = node;
    return SM_OK;
}
