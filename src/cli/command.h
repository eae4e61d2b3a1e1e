/* A subcommand, and the parsed command line that it is given. */
#ifndef SM_CLI_COMMAND_H
#define SM_CLI_COMMAND_H

#include "config/config.h"
#include "output/document.h"

typedef struct {
    const char *name;     /* "--trials" */
    const char *alias;    /* "-o", or NULL */
    const char *argument; /* "N", or NULL for a flag */
    const char *setting;  /* the key that the option is short for, or NULL */
    const char *help;
} sm_option;

typedef struct {
    const sm_option *option;
    const char *value; /* "" for a flag */
} sm_option_use;

typedef struct {
    int argc; /* the whole command line, as typed */
    char **argv;
    const char **operands;
    size_t operand_count;
    sm_option_use *uses; /* all options, in order */
    size_t use_count;
    sm_format format;
    const char *csv_table; /* --table NAME, or NULL */
    int32_t threads;       /* --threads, or as many as OpenMP offers */
} sm_arguments;

typedef struct {
    const char *name, *operands, *summary;
    const char *details; /* more help, with an example; may be NULL */
    size_t min_operands, max_operands;
    const sm_option *options; /* beyond --set, --format, --table, --seed, --threads and --help */
    size_t option_count;
    bool takes_no_settings; /* --set is refused */
    /* A failure's message is printed after "softmesh: ", unless it is empty. */
    sm_status (*run)(const sm_arguments *arguments, sm_error *error);
} sm_command;

#define SM_COMMAND(name) extern const sm_command sm_command_##name;
#include "cli/commands.def"

/* The last value given for an option, or NULL. */
const char *sm_arguments_value(const sm_arguments *arguments, const char *name);

/* The last value given for an option as a number from `min` to `max`. If the option was not given,
 * `*value` is left as it is. */
sm_status sm_arguments_int(const sm_arguments *arguments, const char *name, int64_t min,
                           int64_t max, int64_t *value, sm_error *error);

/* Initialises `config`, reads the topology and the workload (paths or shipped names; either may be
 * NULL), then applies --set and the options that stand for settings. Free it whatever happens. */
sm_status sm_arguments_load(const sm_arguments *arguments, const char *topology,
                            const char *workload, sm_config *config, sm_error *error);

/* Writes a document to standard output and destroys it. With --table that is the one table, in
 * any format. Otherwise CSV holds `csv_table`, or the fields if that is NULL. */
sm_status sm_arguments_print(const sm_arguments *arguments, sm_document *document,
                             const char *csv_table, sm_error *error);

/* Writes "softmesh: ", the message and a line feed to standard error, safely for a terminal. */
void sm_message(const char *format, ...) SM_PRINTF(1, 2);

#endif
