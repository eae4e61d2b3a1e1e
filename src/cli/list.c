/* softmesh list: the shipped files, and the tables that describe settings, results and commands. */
#include <string.h>

#include "base/arith.h"
#include "cli/arguments.h"
#include "cli/help.h"
#include "cli/shipped.h"
#include "sim/result.h"

/* A shipped file's description is the first sentence of the comment that it opens with. */
static sm_phrase describe(const char *path)
{
    sm_phrase description = {""};
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        return description;
    }
    char line[512];
    while (fgets(line, sizeof line, file) != NULL && (line[0] == '#' || line[0] == '/')) {
        line[strcspn(line, "\r\n")] = '\0';
        const char *text = line + strspn(line, "#/* ");
        size_t used = strlen(description.text);
        if (text[0] == '\0' || used + 2 >= sizeof description.text) {
            break;
        }
        sm_copy_text(description.text + used, sizeof description.text - used, text);
        used = strlen(description.text);
        sm_copy_text(description.text + used, sizeof description.text - used, " ");
    }
    (void)fclose(file);
    char *end = strstr(description.text, ". ");
    end = end != NULL ? end : strrchr(description.text, ' ');
    if (end != NULL) {
        *end = '\0';
    }
    return description;
}

static sm_status add_files(sm_document *document, sm_shipped_kind kind, bool as_text,
                           sm_error *error)
{
    static const char *const columns[] = {"name", "description", "path"};
    const bool topologies = kind == SM_SHIPPED_TOPOLOGIES;
    const char *name = topologies ? "topologies" : "workloads";
    sm_path folder;
    SM_TRY(sm_shipped_folder(kind, &folder, error));
    char title[sizeof folder.text + 32];
    (void)snprintf(title, sizeof title, "Shipped %s, in %s", name, folder.text);
    sm_document_table(document, name, title, columns, as_text ? 2 : 3);
    sm_shipped_list list;
    const sm_status status = sm_shipped_list_read(kind, &list, error);
    for (size_t i = 0; status == SM_OK && i < list.count; i++) {
        const sm_shipped_file *file = &list.files[i];
        const sm_phrase description = describe(file->path);
        sm_document_row(document, (sm_value[]){sm_text(file->name), sm_text(description.text),
                                               sm_text(file->path)});
    }
    sm_shipped_list_free(&list);
    return status;
}

static void add_settings(sm_document *document, bool as_text)
{
    static const char *const columns[] = {"key",    "default", "unit",          "choices",
                                          "values", "help",    "plausible_low", "plausible_high"};
    static const char *const text_columns[] = {"key", "default", "unit", "help"};
    sm_document_table(document, "settings", "", as_text ? text_columns : columns,
                      as_text ? SM_COUNT(text_columns) : SM_COUNT(columns));
    for (size_t i = 0; i < sm_settings_count(); i++) {
        const sm_setting *setting = sm_settings_row(i);
        const sm_phrase values = sm_settings_expected(i);
        sm_value initial =
            setting->unset_word != NULL ? sm_text(setting->unset_word) : sm_settings_default(i);
        /* Shown as it would be typed. */
        const sm_number_text typed = sm_number_exact(initial);
        if (as_text && initial.kind != SM_VALUE_TEXT) {
            initial = sm_text(typed.text);
        }
        const sm_value row[] = {sm_text(setting->key),
                                initial,
                                sm_text(setting->unit),
                                sm_text(as_text ? setting->help : setting->words),
                                sm_text(values.text),
                                sm_text(setting->help),
                                setting->high > 0 ? sm_real(setting->low) : sm_none(),
                                setting->high > 0 ? sm_real(setting->high) : sm_none()};
        sm_document_row(document, row);
    }
}

static void add_fields(sm_document *document)
{
    static const char *const columns[] = {"name", "unit", "help"};
    sm_document_table(document, "fields", "", columns, SM_COUNT(columns));
    for (size_t i = 0; i < sm_result_field_count(); i++) {
        const sm_result_field *field = sm_result_field_at(i);
        sm_document_row(document, (sm_value[]){sm_text(field->name), sm_text(field->unit),
                                               sm_text(field->help)});
    }
}

static void add_commands(sm_document *document, bool as_text)
{
    static const char *const columns[] = {"name", "operands", "summary", "details"};
    sm_document_table(document, "commands", "", columns, as_text ? 3 : 4);
    const sm_command *command = NULL;
    for (size_t i = 0; (command = sm_command_at(i)) != NULL; i++) {
        sm_document_row(document,
                        (sm_value[]){sm_text(command->name), sm_text(command->operands),
                                     sm_text(command->summary), sm_text(command->details)});
    }
}

static void add_options(sm_document *document)
{
    static const char *const columns[] = {"command", "name",   "alias", "argument",
                                          "setting", "common", "help"};
    sm_document_table(document, "options", NULL, columns, SM_COUNT(columns));
    const sm_command *command = NULL;
    for (size_t i = 0; (command = sm_command_at(i)) != NULL; i++) {
        const sm_option *option = NULL;
        for (size_t j = 0; (option = sm_command_option(command, j)) != NULL; j++) {
            const sm_value row[] = {sm_text(command->name),   sm_text(option->name),
                                    sm_text(option->alias),   sm_text(option->argument),
                                    sm_text(option->setting), sm_bool(j >= command->option_count),
                                    sm_text(option->help)};
            sm_document_row(document, row);
        }
    }
}

typedef enum {
    TOPOLOGIES,
    WORKLOADS,
    SETTINGS,
    FIELDS,
    COMMANDS,
    ALL_FILES
} subject;

#define SUBJECTS "topologies|workloads|settings|fields|commands"

static sm_status add_subject(sm_document *document, subject what, bool as_text, sm_error *error)
{
    if (what == TOPOLOGIES || what == ALL_FILES) {
        SM_TRY(add_files(document, SM_SHIPPED_TOPOLOGIES, as_text, error));
    }
    if (what == WORKLOADS || what == ALL_FILES) {
        SM_TRY(add_files(document, SM_SHIPPED_WORKLOADS, as_text, error));
    }
    if (what == SETTINGS) {
        add_settings(document, as_text);
    }
    if (what == FIELDS) {
        add_fields(document);
    }
    if (what == COMMANDS) {
        add_commands(document, as_text);
        add_options(document);
    }
    return SM_OK;
}

static sm_status run_list(const sm_arguments *arguments, sm_error *error)
{
    static const char *const tables[] = {"topologies", "workloads", "settings",
                                         "fields",     "commands",  NULL};
    const char *word = arguments->operand_count > 0 ? arguments->operands[0] : NULL;
    const int32_t what = word != NULL ? sm_word_index(SUBJECTS, word) : ALL_FILES;
    if (what < 0) {
        return SM_REFUSE(error, "cannot list %s; expected %s", sm_quote(word).text,
                         sm_word_list(SUBJECTS).text);
    }
    if (what == ALL_FILES && arguments->format == SM_FORMAT_CSV && arguments->csv_table == NULL) {
        return SM_REFUSE(error, "CSV holds one table; list topologies or list workloads");
    }
    sm_document *document = sm_document_create();
    sm_document_as_listing(document);
    const sm_status status =
        add_subject(document, (subject)what, arguments->format == SM_FORMAT_TABLE, error);
    if (status != SM_OK) {
        sm_document_destroy(document);
        return status;
    }
    return sm_arguments_print(arguments, document, tables[what], error);
}

const sm_command sm_command_list = {
    .name = "list",
    .operands = "[" SUBJECTS "]",
    .summary = "Show the shipped files, the settings or the result fields.",
    .max_operands = 1,
    .takes_no_settings = true,
    .run = run_list,
};
