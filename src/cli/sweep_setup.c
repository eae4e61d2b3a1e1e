#include "cli/sweep_setup.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/words.h"
#include "cli/shipped.h"
#include "output/output.h"
#include "readers/reader.h"

static bool is_option(const sm_option_use *use, const char *name)
{
    return strcmp(use->option->name, name) == 0;
}

/* The key that an option sets or varies, as typed; "" for any other option. */
static sm_phrase key_of(const sm_option_use *use)
{
    sm_phrase key = {""};
    if (is_option(use, "--set") || is_option(use, "--vary")) {
        sm_copy_text(key.text, sizeof key.text, use->value);
        key.text[strcspn(key.text, "=")] = '\0';
    } else if (is_option(use, "--mode")) {
        sm_copy_text(key.text, sizeof key.text, "sim.mode");
    } else if (use->option->setting != NULL) {
        sm_copy_text(key.text, sizeof key.text, use->option->setting);
    }
    return key;
}

static bool varies(const sm_option_use *use)
{
    return is_option(use, "--vary") || is_option(use, "--mode");
}

static sm_status add_typed_axis(const sm_option_use *use, sm_study *study, sm_error *error)
{
    const char *values = use->value;
    if (is_option(use, "--vary")) {
        const char *equals = strchr(values, '=');
        if (equals == NULL || equals == values) {
            return SM_REFUSE(error, "--vary: %s is not of the form KEY=1..8 or KEY=a,b,c",
                             sm_quote(values).text);
        }
        values = equals + 1;
    }
    const sm_status status = sm_study_vary(study, key_of(use).text, values, error);
    if (status != SM_OK) {
        sm_error_prefix(error, "%s: ", use->option->name);
    }
    return status;
}

/* The first option that varies a key, or else one that sets it, or NULL. */
static const sm_option_use *use_of(const sm_arguments *arguments, const char *key)
{
    const sm_option_use *found = NULL;
    for (size_t i = 0; i < arguments->use_count; i++) {
        const sm_option_use *use = &arguments->uses[i];
        if (sm_word_equal(key_of(use).text, key) && (found == NULL || !varies(found))) {
            found = use;
        }
    }
    return found;
}

/* The file's axes come first. The command line replaces one by varying its key, in the same place,
 * and removes it by setting its key. */
static sm_status add_axes(const sm_arguments *arguments, sm_study *study, sm_error *error)
{
    const sm_config *file = &study->inputs[0];
    for (size_t i = 0; i < file->axis_count; i++) {
        const sm_sweep_axis *axis = &file->axes[i];
        const sm_option_use *use = use_of(arguments, axis->key);
        if (use != NULL && varies(use)) {
            SM_TRY(add_typed_axis(use, study, error));
        } else if (use == NULL) {
            const sm_status status = sm_study_vary(study, axis->key, axis->values, error);
            if (status != SM_OK) {
                sm_error_prefix(error, "%s: in the sweep group: ", arguments->operands[0]);
                return status;
            }
        }
    }
    for (size_t i = 0; i < arguments->use_count; i++) {
        const sm_option_use *use = &arguments->uses[i];
        bool added = false;
        for (size_t axis = 0; axis < file->axis_count; axis++) {
            added = added || use_of(arguments, file->axes[axis].key) == use;
        }
        if (varies(use) && !added) {
            SM_TRY(add_typed_axis(use, study, error));
        }
    }
    return SM_OK;
}

sm_status sm_sweep_load(const sm_arguments *arguments, sm_study *study, sm_error *error)
{
    *study = (sm_study){.batch = arguments->operand_count == 1};
    const size_t count = arguments->operand_count > 1 ? arguments->operand_count - 1 : 1;
    if (count > SM_MAX_WORKLOADS) {
        return SM_REFUSE(error, "there are %zu workloads; the limit is %d", count,
                         SM_MAX_WORKLOADS);
    }
    study->inputs = calloc(count, sizeof *study->inputs);
    if (study->inputs == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < count; i++) {
        study->input_count++;
        SM_TRY(sm_arguments_load(arguments, arguments->operands[0],
                                 study->batch ? NULL : arguments->operands[1 + i],
                                 &study->inputs[i], error));
    }
    SM_TRY(add_axes(arguments, study, error));
    return sm_study_finish(study, error);
}

static void write_word(FILE *stream, const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:";
    if (word[0] != '\0' && word[strspn(word, plain)] == '\0') {
        fprintf(stream, " %s", word);
        return;
    }
    fputs(" '", stream);
    for (; *word != '\0'; word++) {
        if (*word == '\'') {
            fputs("'\\''", stream);
        } else {
            fputc(*word, stream);
        }
    }
    fputc('\'', stream);
}

static void write_command(FILE *stream, const sm_arguments *arguments)
{
    fputs("softmesh sweep", stream);
    bool options_ended = false;
    for (int i = 2; i < arguments->argc; i++) {
        const char *word = arguments->argv[i];
        sm_phrase name;
        sm_copy_text(name.text, sizeof name.text, word);
        name.text[strcspn(name.text, "=")] = '\0';
        options_ended = options_ended || strcmp(word, "--") == 0;
        if (options_ended || word[0] != '-' ||
            sm_word_index("--threads|--format|--table|--no-figures", name.text) < 0) {
            write_word(stream, word);
        } else if (strchr(word, '=') == NULL && strcmp(word, "--no-figures") != 0) {
            i++;
        }
    }
}

char *sm_sweep_command(const sm_arguments *arguments)
{
    char *typed = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&typed, &bytes);
    if (stream == NULL) {
        return NULL;
    }
    write_command(stream, arguments);
    const bool written = !ferror(stream);
    /* A byte that is not UTF-8 takes at most three once it is. */
    char *command = fclose(stream) == 0 && written ? malloc(3 * bytes + 1) : NULL;
    if (command != NULL) {
        sm_text_to_utf8(command, 3 * bytes + 1, typed);
    }
    free(typed);
    return command;
}

static sm_status shipped_path(sm_shipped_kind kind, const char *name, char path[PATH_MAX])
{
    sm_path folder;
    sm_error error;
    SM_TRY(sm_shipped_folder(kind, &folder, &error));
    return sm_path_join(path, &error, folder.text, "%s", name);
}

bool sm_sweep_load_published(sm_config *config)
{
    char topology[PATH_MAX];
    char workload[PATH_MAX];
    sm_error error;
    sm_config_init(config);
    return shipped_path(SM_SHIPPED_TOPOLOGIES, "paper.cfg", topology) == SM_OK &&
           shipped_path(SM_SHIPPED_WORKLOADS, "gpt2-xl.cfg", workload) == SM_OK &&
           sm_config_read_topology(config, topology, &error) == SM_OK &&
           sm_workload_read(config, workload, &error) == SM_OK;
}
