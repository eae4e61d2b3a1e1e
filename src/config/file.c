/* From the tree of a topology or workload file to settings. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"
#include "base/number.h"
#include "base/path.h"
#include "config/lists.h"
#include "config/token.h"

#define ORDER_HINT "the topology comes first, then the workload"

enum {
    KEY_BYTES = (SM_SOURCE_MAX_NESTING + 1) * (SM_SOURCE_MAX_NAME_BYTES + 1)
};

/* What a sweep group may hold besides settings, and the key that the study knows each by. */
#define QUESTION_WORDS "topology|require|minimise|maximise|minimize|maximize"
static const char *const question_keys[] = {"topology", "require",  "minimise",
                                            "maximise", "minimise", "maximise"};

/* The nodes that set one row of the table. */
typedef struct {
    const config_setting_t *value, *axis;
} row_nodes;

typedef struct {
    const sm_source *source;
    sm_file_role role;
    sm_config *draft;
    row_nodes *rows;
    size_t *swept_rows; /* in the order of the file */
    size_t swept_count;
    const config_setting_t *operators, *floogen;
    const config_setting_t *questions[SM_COUNT(question_keys)];
    const config_setting_t *node; /* the one being read, and so at fault */
    sm_error *error;
} reader;

static sm_status check_version(reader *r)
{
    const config_setting_t *root = sm_source_root(r->source);
    for (int i = 0; i < config_setting_length(root); i++) {
        r->node = config_setting_get_elem(root, (unsigned)i);
        if (!sm_word_equal(sm_source_name(r->node).text, "format_version")) {
            continue;
        }
        const char *text = config_setting_get_string(r->node);
        int64_t version = 0;
        if (text == NULL || !sm_parse_int(text, &version) || version < 1) {
            return SM_REFUSE(r->error, "format_version is %s; expected %d",
                             text != NULL ? sm_quote(text).text : "not a number",
                             SM_FORMAT_VERSION);
        }
        if (version > SM_FORMAT_VERSION) {
            return SM_REFUSE(r->error,
                             "format_version is %s, but softmesh " SM_VERSION
                             " reads version %d; the file needs a later softmesh",
                             text, SM_FORMAT_VERSION);
        }
    }
    return SM_OK;
}

static bool is_within(const char *key, const char *group)
{
    return sm_word_starts(key, group) && sm_word_starts(key + strlen(group), ".");
}

static bool is_group_of_settings(const char *key)
{
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (is_within(sm_settings_key(i), key)) {
            return true;
        }
    }
    return false;
}

/* A schedule suits a machine or a workload, so either file may hold it. */
static sm_status check_role(const reader *r, const char *key)
{
    const bool of_workload = is_within(key, "workload");
    if (r->role == SM_FILE_TOPOLOGY && of_workload) {
        return SM_REFUSE(
            r->error,
            "%s belongs in a workload file, but this file is given as the topology; " ORDER_HINT,
            key);
    }
    if (r->role == SM_FILE_WORKLOAD && !of_workload && !is_within(key, "schedule")) {
        return SM_REFUSE(
            r->error,
            "%s belongs in a topology file, but this file is given as the workload; " ORDER_HINT
            "%s",
            key, strcmp(key, "name") == 0 ? ", whose name is workload.name" : "");
    }
    return SM_OK;
}

static sm_status find_row(const reader *r, const char *key, size_t *row)
{
    if (is_group_of_settings(key) || sm_word_equal(key, "sweep")) {
        return SM_REFUSE(r->error, "%s is a group; expected %s = { ... }", key, key);
    }
    const sm_status status = sm_settings_find(key, row, r->error);
    if (status != SM_OK && sm_word_distance(key, "workload.operators") <= 2) {
        return SM_REFUSE(r->error, "unknown setting %s; did you mean workload.operators?",
                         sm_quote(key).text);
    }
    return status;
}

static sm_status read_setting(reader *r, const char *typed_key)
{
    size_t row = 0;
    SM_TRY(find_row(r, typed_key, &row));
    const char *key = sm_settings_key(row);
    SM_TRY(check_role(r, key));
    const char *text = config_setting_get_string(r->node);
    if (text == NULL) {
        return SM_REFUSE(r->error, "%s is %s; expected %s", key,
                         config_setting_is_list(r->node) ? "a list, which only a sweep group takes"
                                                         : "a group",
                         sm_settings_expected(row).text);
    }
    SM_TRY(sm_source_claim(r->source, key, r->node, &r->rows[row].value, r->error));
    if (r->rows[row].value != r->node) {
        sm_settings overridden = r->draft->settings;
        return sm_settings_set(&overridden, key, text, r->error);
    }
    return sm_settings_set(&r->draft->settings, key, text, r->error);
}

static sm_status note_axis(reader *r, const char *typed_key)
{
    size_t row = 0;
    SM_TRY(check_role(r, "sweep"));
    SM_TRY(find_row(r, typed_key, &row));
    if (r->rows[row].axis == NULL) {
        r->swept_rows[r->swept_count++] = row;
    }
    return sm_source_claim(r->source, sm_settings_key(row), r->node, &r->rows[row].axis, r->error);
}

/* The names from the root down to a node, joined by dots. */
static void full_key(const config_setting_t *node, char key[KEY_BYTES])
{
    const config_setting_t *chain[SM_SOURCE_MAX_NESTING + 1];
    size_t depth = 0;
    for (; !config_setting_is_root(node); node = config_setting_parent(node)) {
        chain[depth++] = node;
    }
    key[0] = '\0';
    for (size_t used = 0; depth > 0; depth--) {
        used += (size_t)snprintf(key + used, KEY_BYTES - used, "%s%s", used > 0 ? "." : "",
                                 sm_source_name(chain[depth - 1]).text);
    }
}

/* Reads the current node, or says that it is a group to enter. */
static sm_status read_node(reader *r, bool *enter)
{
    char key[KEY_BYTES];
    full_key(r->node, key);
    const bool swept = is_within(key, "sweep");
    const char *setting = swept ? key + strlen("sweep.") : key;
    size_t row = 0;
    *enter = false;
    if (sm_word_equal(key, "format_version")) {
        return SM_OK;
    }
    if (sm_word_index("workload.operators|operators", key) >= 0) {
        SM_TRY(check_role(r, "workload.operators"));
        return sm_source_claim(r->source, "workload.operators", r->node, &r->operators, r->error);
    }
    const int32_t question = swept ? sm_word_index(QUESTION_WORDS, setting) : -1;
    if (question >= 0) {
        SM_TRY(check_role(r, "sweep"));
        return sm_source_claim(
            r->source, question_keys[question], r->node,
            &r->questions[sm_word_index(QUESTION_WORDS, question_keys[question])], r->error);
    }
    if (sm_word_index("noc.floogen|floogen", key) >= 0) {
        SM_TRY(check_role(r, "noc.floogen"));
        return sm_source_claim(r->source, "noc.floogen", r->node, &r->floogen, r->error);
    }
    if (config_setting_is_group(r->node)) {
        /* An unknown group is entered too: a whole key gets the better suggestion. */
        *enter =
            is_group_of_settings(setting) || sm_word_equal(key, "sweep") ||
            (config_setting_length(r->node) > 0 && sm_settings_find(setting, &row, NULL) != SM_OK);
    }
    if (*enter) {
        return SM_OK;
    }
    return swept ? note_axis(r, setting) : read_setting(r, setting);
}

/* Visits the members of all groups in the order of the text. */
static sm_status read_tree(reader *r)
{
    struct {
        const config_setting_t *group;
        unsigned next;
    } stack[SM_SOURCE_MAX_NESTING + 1] = {{sm_source_root(r->source), 0}};
    for (int depth = 0; depth >= 0;) {
        r->node = config_setting_get_elem(stack[depth].group, stack[depth].next++);
        if (r->node == NULL) {
            depth--;
            continue;
        }
        bool enter = false;
        SM_TRY(read_node(r, &enter));
        if (enter) {
            stack[++depth].group = r->node;
            stack[depth].next = 0;
        }
    }
    return SM_OK;
}

/* The study checks most of a sweep group, so each member keeps its "file:line: ". */
static sm_status read_sweep_member(reader *r, const char *key, const config_setting_t *node)
{
    sm_error place = {""};
    sm_source_locate(r->source, node, &place);
    r->node = node;
    SM_TRY(sm_lists_read_axis(key, &r->node, r->draft, r->error));
    sm_phrase *origin = &r->draft->axes[r->draft->axis_count - 1].origin;
    sm_copy_text(origin->text, sizeof origin->text, place.message);
    return SM_OK;
}

/* Whether a setting is in the file that names the floogen file, or in one that wins over it. */
static bool overrides_floogen(const reader *r, const config_setting_t *node)
{
    const bool later = config_setting_source_line(node) > config_setting_source_line(r->floogen);
    const config_setting_t *winner = later ? r->floogen : node;
    return sm_source_claim(r->source, "", later ? node : r->floogen, &winner, NULL) != SM_OK ||
           winner == node;
}

static sm_status read_floogen(reader *r)
{
    r->node = r->floogen;
    const char *name = config_setting_get_string(r->node);
    if (name == NULL || name[0] == '\0' || r->draft->read_floogen == NULL) {
        return SM_REFUSE(r->error, "noc.floogen names no file that can be read; expected a path, "
                                   "as in floogen = \"chip.yml\"");
    }
    char *path = sm_path_beside(sm_source_path(r->source, r->node), name);
    const sm_status status =
        path != NULL ? r->draft->read_floogen(r->draft, path, r->error) : SM_NO_MEMORY(r->error);
    free(path);
    SM_TRY(status);
    for (size_t row = 0; row < sm_settings_count(); row++) {
        const config_setting_t *node = r->rows[row].value;
        if (node != NULL && overrides_floogen(r, node)) {
            SM_TRY(sm_settings_set(&r->draft->settings, sm_settings_key(row),
                                   config_setting_get_string(node), r->error));
        }
    }
    return SM_OK;
}

static sm_status read_lists(reader *r)
{
    for (size_t i = 0; i < SM_COUNT(r->questions); i++) {
        SM_TRY(r->questions[i] != NULL ? read_sweep_member(r, question_keys[i], r->questions[i])
                                       : SM_OK);
    }
    for (size_t i = 0; i < r->swept_count; i++) {
        const size_t row = r->swept_rows[i];
        SM_TRY(read_sweep_member(r, sm_settings_key(row), r->rows[row].axis));
    }
    if (r->operators == NULL) {
        return SM_OK;
    }
    for (size_t row = 0; row < sm_settings_count(); row++) {
        r->node = r->rows[row].value;
        if (r->node != NULL && sm_settings_is_shape(row)) {
            return SM_REFUSE(r->error,
                             "%s describes a transformer, but the workload is a list of operators",
                             sm_settings_key(row));
        }
    }
    r->node = r->operators;
    return sm_lists_read_operators(r->source, &r->node, r->draft, r->error);
}

static sm_status read_all(reader *r)
{
    SM_TRY(check_version(r));
    SM_TRY(read_tree(r));
    if (r->floogen != NULL) {
        SM_TRY(read_floogen(r));
    }
    return read_lists(r);
}

static sm_status read_source(const sm_source *source, sm_file_role role, sm_config *draft,
                             sm_error *error)
{
    reader r = {.source = source,
                .role = role,
                .draft = draft,
                .rows = calloc(sm_settings_count(), sizeof *r.rows),
                .swept_rows = calloc(sm_settings_count(), sizeof *r.swept_rows),
                .error = error};
    sm_status status = SM_OK;
    if (r.rows == NULL || r.swept_rows == NULL) {
        status = SM_NO_MEMORY(error);
    } else {
        status = read_all(&r);
    }
    if (status != SM_OK && r.node != NULL) {
        sm_source_locate(source, r.node, error);
    }
    free(r.rows);
    free(r.swept_rows);
    return status;
}

static bool describes_workload(const sm_config *config)
{
    for (size_t row = 0; row < sm_settings_count(); row++) {
        if (sm_settings_is_shape(row) && !sm_settings_is_default(&config->settings, row)) {
            return true;
        }
    }
    return config->operator_count > 0;
}

sm_status sm_config_parse(sm_config *config, sm_file_role role, const char *path, const char *text,
                          sm_error *error)
{
    sm_source *source = NULL;
    SM_TRY(sm_source_parse(path, text, config->include_folder, &source, error));
    sm_config draft = *config;
    char *name = role == SM_FILE_TOPOLOGY ? draft.settings.name : draft.settings.workload_name;
    if (role == SM_FILE_TOPOLOGY) {
        draft.axes = NULL;
        draft.axis_count = 0;
        memset(name, 0, SM_NAME_BYTES);
    } else {
        sm_config_clear_workload(&draft);
    }
    sm_status status = read_source(source, role, &draft, error);
    sm_source_destroy(source);
    if (status == SM_OK && role == SM_FILE_WORKLOAD && !describes_workload(&draft)) {
        status = SM_REFUSE(error,
                           "%s: describes no workload; expected workload = { ... } with a "
                           "transformer's shape or a list of operators",
                           path);
    }
    if (status != SM_OK) {
        return sm_config_end_draft(config, &draft, status);
    }
    if (*name == '\0') {
        sm_path_stem(name, SM_NAME_BYTES, path);
    }
    if (role == SM_FILE_TOPOLOGY) {
        sm_settings_settle(&draft.settings);
    }
    return sm_config_end_draft(config, &draft, SM_OK);
}

sm_status sm_config_parse_topology(sm_config *config, const char *path, const char *text,
                                   sm_error *error)
{
    const sm_syntax syntax = sm_syntax_of(path, text);
    if (syntax != SM_SYNTAX_LIBCONFIG) {
        return SM_REFUSE(error,
                         "%s: looks like %s, but a topology is a libconfig file, as in mesh = { "
                         "size = 8; }; " ORDER_HINT,
                         path, syntax == SM_SYNTAX_JSON ? "JSON" : "a table or plain text");
    }
    return sm_config_parse(config, SM_FILE_TOPOLOGY, path, text, error);
}

sm_status sm_config_read_topology(sm_config *config, const char *path, sm_error *error)
{
    char *text = NULL;
    SM_TRY(sm_text_read(path, SM_SOURCE_MAX_BYTES, &text, error));
    const sm_status status = sm_config_parse_topology(config, path, text, error);
    free(text);
    return status;
}
