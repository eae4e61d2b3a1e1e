#include "cli/command.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "cli/shipped.h"
#include "readers/reader.h"
#include "readers/topology.h"

const char *sm_arguments_value(const sm_arguments *arguments, const char *name)
{
    for (size_t i = arguments->use_count; i-- > 0;) {
        const sm_option *option = arguments->uses[i].option;
        if (strcmp(option->name, name) == 0 ||
            (option->alias != NULL && strcmp(option->alias, name) == 0)) {
            return arguments->uses[i].value;
        }
    }
    return NULL;
}

sm_status sm_arguments_int(const sm_arguments *arguments, const char *name, int64_t min,
                           int64_t max, int64_t *value, sm_error *error)
{
    const char *text = sm_arguments_value(arguments, name);
    if (text == NULL) {
        return SM_OK;
    }
    int64_t number = 0;
    if (!sm_parse_int(text, &number) || number < min || number > max) {
        return SM_REFUSE(error,
                         "%s is \"%s\"; expected a whole number from %" PRId64 " to %" PRId64, name,
                         text, min, max);
    }
    *value = number;
    return SM_OK;
}

static sm_status apply_assignment(sm_settings *settings, const char *assignment, sm_error *error)
{
    const char *equals = strchr(assignment, '=');
    if (equals == NULL || equals == assignment) {
        return SM_REFUSE(error, "\"%s\" is not of the form KEY=VALUE", assignment);
    }
    char *key = strndup(assignment, (size_t)(equals - assignment));
    if (key == NULL) {
        return SM_NO_MEMORY(error);
    }
    const sm_status status = sm_settings_set(settings, key, equals + 1, error);
    free(key);
    return status;
}

static sm_status apply_option(sm_settings *settings, const sm_option_use *use, sm_error *error)
{
    const sm_option *option = use->option;
    sm_status status = SM_OK;
    if (option->setting != NULL) {
        const char *value = option->argument != NULL ? use->value : "true";
        status = sm_settings_set(settings, option->setting, value, error);
    } else if (strcmp(option->name, "--set") == 0) {
        status = apply_assignment(settings, use->value, error);
    }
    if (status != SM_OK) {
        sm_error_prefix(error, "%s: ", option->name);
    }
    return status;
}

/* The file may include the shipped files of its kind by their bare names. */
static sm_status read_input(sm_shipped_kind kind, const char *name, sm_config *config,
                            sm_error *error)
{
    const bool topology = kind == SM_SHIPPED_TOPOLOGIES;
    sm_path path;
    sm_status status = sm_shipped_resolve(kind, name, &path, error);
    if (status == SM_BAD_INPUT &&
        sm_shipped_resolve(topology ? SM_SHIPPED_WORKLOADS : SM_SHIPPED_TOPOLOGIES, name, &path,
                           NULL) == SM_OK) {
        return SM_REFUSE(error,
                         "%s is a shipped %s; expected the topology first, and then the workload",
                         name, topology ? "workload" : "topology");
    }
    SM_TRY(status);
    sm_path folder;
    config->include_folder = sm_shipped_folder(kind, &folder, NULL) == SM_OK ? folder.text : NULL;
    status = topology ? sm_topology_read(config, path.text, error)
                      : sm_workload_read(config, path.text, error);
    config->include_folder = NULL;
    return status;
}

sm_status sm_arguments_load(const sm_arguments *arguments, const char *topology,
                            const char *workload, sm_config *config, sm_error *error)
{
    sm_config_init(config);
    if (topology != NULL) {
        SM_TRY(read_input(SM_SHIPPED_TOPOLOGIES, topology, config, error));
    }
    if (workload != NULL) {
        SM_TRY(read_input(SM_SHIPPED_WORKLOADS, workload, config, error));
    }
    for (size_t i = 0; i < arguments->use_count; i++) {
        SM_TRY(apply_option(&config->settings, &arguments->uses[i], error));
    }
    return SM_OK;
}

sm_status sm_arguments_print(const sm_arguments *arguments, sm_document *document,
                             const char *csv_table, sm_error *error)
{
    const sm_format format = arguments->format;
    const sm_status status =
        arguments->csv_table != NULL
            ? sm_document_write_table(document, format, arguments->csv_table, stdout, error)
            : sm_document_write(document, format, csv_table, stdout, error);
    sm_document_destroy(document);
    return status;
}

void sm_message(const char *format, ...)
{
    char text[2 * sizeof(sm_error)];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    flockfile(stderr);
    (void)fputs("softmesh: ", stderr);
    char *rest = NULL;
    for (const char *line = strtok_r(text, "\n", &rest); line != NULL;
         line = strtok_r(NULL, "\n", &rest)) {
        (void)sm_write_printable(stderr, line);
        (void)putc('\n', stderr);
    }
    funlockfile(stderr);
}
