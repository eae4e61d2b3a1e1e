#include "cli/study_setup.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/path.h"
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

/* The file's members come first. The command line replaces an axis by varying its key, in the same
 * place, and removes it by setting its key. */
static sm_status add_axes(const sm_arguments *arguments, const sm_config *file, sm_study *study,
                          sm_error *error)
{
    for (const sm_sweep_axis *member = file->axes; member < file->axes + file->axis_count;
         member++) {
        const sm_option_use *use = use_of(arguments, member->key);
        if (use != NULL && varies(use)) {
            SM_TRY(add_typed_axis(use, study, error));
        } else if (use == NULL) {
            const sm_status status = sm_study_take(study, member, error);
            if (status != SM_OK) {
                sm_error_prefix(error, "%sin the sweep group: ", member->origin.text);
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

sm_status sm_study_load_goal(const sm_arguments *arguments, sm_study *study, sm_error *error)
{
    const size_t inherited = study->goal.requirement_count;
    size_t objectives = 0;
    for (const sm_option_use *use = arguments->uses; use < arguments->uses + arguments->use_count;
         use++) {
        sm_status status = SM_OK;
        if (is_option(use, "--require")) {
            status = sm_goal_require(&study->goal, study->batch, use->value, inherited, error);
        } else if (is_option(use, "--minimise") || is_option(use, "--maximise")) {
            status = ++objectives > 1 ? SM_REFUSE(error, SM_TWO_OBJECTIVES)
                                      : sm_goal_aim(&study->goal, study->batch, use->value,
                                                    is_option(use, "--maximise"), error);
        }
        if (status != SM_OK) {
            sm_error_prefix(error, "%s: ", use->option->name);
            return status;
        }
    }
    return SM_OK;
}

/* A topology that a sweep group names lies beside its file, or else is a shipped one. */
static sm_status add_input(const sm_arguments *arguments, const char *topology, bool from_group,
                           const char *workload, sm_study *study, sm_notes *messages,
                           sm_error *error)
{
    char *beside = from_group ? sm_path_beside(arguments->operands[0], topology) : NULL;
    sm_config config;
    sm_status status = sm_arguments_load(
        arguments, beside != NULL && access(beside, F_OK) == 0 ? beside : topology, workload,
        &config, error);
    if (status == SM_OK) {
        status = sm_study_add_input(study, &config, error);
    }
    if (config.axis_count > 0 && strcmp(topology, arguments->operands[0]) != 0) {
        sm_notes_add(messages, "the sweep group of %s is not used", topology);
    }
    sm_config_free(&config);
    free(beside);
    return status;
}

static sm_status add_inputs(const sm_arguments *arguments, sm_study *study, sm_notes *messages,
                            sm_error *error)
{
    const size_t dimension = sm_study_find(study, SM_TOPOLOGY_KEY);
    const sm_axis *axis = dimension != SM_NOWHERE ? &study->axes[dimension - 1] : NULL;
    const bool from_group = axis != NULL && use_of(arguments, SM_TOPOLOGY_KEY) == NULL;
    if (axis != NULL && !from_group && sm_axis_find(axis, arguments->operands[0]) == SM_NOWHERE) {
        sm_notes_add(messages,
                     "the varied topologies take the place of %s, whose settings are not used",
                     arguments->operands[0]);
    }
    for (size_t operand = study->batch ? 0 : 1; operand < arguments->operand_count; operand++) {
        for (size_t i = 0; i < (axis != NULL ? axis->count : 1); i++) {
            SM_TRY(add_input(arguments, axis != NULL ? axis->texts[i] : arguments->operands[0],
                             from_group, study->batch ? NULL : arguments->operands[operand], study,
                             messages, error));
        }
    }
    return SM_OK;
}

sm_status sm_study_load(const sm_arguments *arguments, sm_study *study, sm_notes *messages,
                        sm_error *error)
{
    study->batch = arguments->operand_count == 1;
    sm_config file;
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], NULL, &file, error);
    if (status == SM_OK) {
        status = add_axes(arguments, &file, study, error);
    }
    sm_config_free(&file);
    SM_TRY(status);
    SM_TRY(sm_study_load_goal(arguments, study, error));
    SM_TRY(add_inputs(arguments, study, messages, error));
    return sm_study_finish(study, error);
}

static sm_status shipped_path(sm_shipped_kind kind, const char *name, char path[PATH_MAX])
{
    sm_path folder;
    sm_error error;
    SM_TRY(sm_shipped_folder(kind, &folder, &error));
    return sm_path_join(path, &error, folder.text, "%s", name);
}

bool sm_study_load_published(sm_config *config)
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
