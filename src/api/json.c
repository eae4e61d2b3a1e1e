/* The part of the public API that answers in JSON. */
#include <softmesh/softmesh.h>

#include <locale.h>
#include <stdlib.h>
#include <string.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif

#include "api/calls.h"
#include "numerics/gsl.h"
#include "report/run_document.h"
#include "report/run_notes.h"
#include "report/table.h"
#include "sim/simulate.h"
#include "study/sweep.h"

typedef struct {
    const sm_config *const *configs;
    size_t config_count;
    const char *const *members;
    bool search;
    const char *path;
    int32_t threads;
    const int32_t *stop;
} request;

typedef sm_status answerer(request *asked, sm_document *document, sm_error *error);

static bool is_stopped(void *context)
{
    const int32_t *stop = ((const request *)context)->stop;
    return stop != NULL && __atomic_load_n(stop, __ATOMIC_RELAXED) != 0;
}

static sm_status write_json(const sm_document *document, char **json, sm_error *error)
{
    size_t size = 0;
    FILE *stream = open_memstream(json, &size);
    if (stream == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_status status = sm_document_write(document, SM_FORMAT_JSON, NULL, stream, error);
    status = fclose(stream) != 0 && status == SM_OK ? SM_NO_MEMORY(error) : status;
    if (status != SM_OK) {
        free(*json);
        *json = NULL;
    }
    return status;
}

/* Numbers are written with a point, whatever locale the host program is in. */
static sm_status answer(answerer *fill, request asked, char **json, sm_error *error)
{
    sm_error ignored;
    error = error != NULL ? error : &ignored;
    SM_TRY(sm_take_threads(&asked.threads, error));
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (plain == (locale_t)0) {
        return SM_NO_MEMORY(error);
    }
    const locale_t before = uselocale(plain);
    sm_gsl_borrow();
    sm_document *document = sm_document_create();
    sm_status status = fill(&asked, document, error);
    status = status == SM_OK ? write_json(document, json, error) : status;
    sm_document_destroy(document);
    sm_gsl_give_back();
    (void)uselocale(before);
    freelocale(plain);
    return status;
}

static sm_status answer_run(request *asked, sm_document *document, sm_error *error)
{
    const sm_run_options options = {
        .threads = asked->threads, .cancelled = is_stopped, .progress_context = asked};
    sm_result result;
    SM_TRY(sm_simulate(asked->configs[0], &options, &result, error));
    sm_run_document(document, &result, sm_config_is_transformer(asked->configs[0]));
    sm_run_notes(document, &result, true);
    sm_result_free(&result);
    return SM_OK;
}

sm_status sm_run_json(const sm_config *config, int32_t threads, const int32_t *stop, char **json,
                      sm_error *error)
{
    SM_REQUIRE(json, error);
    *json = NULL;
    SM_REQUIRE(config, error);
    return answer(answer_run, (request){.configs = &config, .threads = threads, .stop = stop}, json,
                  error);
}

static sm_status add_rows(const sm_folder *folder, bool save, sm_document *document,
                          sm_error *error)
{
    sm_survey survey;
    sm_table table = {0};
    sm_status status = sm_survey_create(&survey, folder, error);
    status = status == SM_OK && save ? sm_table_save(&survey, error) : status;
    status = status == SM_OK ? sm_table_create(&table, &survey, SM_TABLE_FULL, error) : status;
    if (status == SM_OK) {
        const bool found = survey.focus != SM_NOWHERE && sm_survey_qualifies(&survey, survey.focus);
        sm_document_field(document, "best_point",
                          found ? sm_table_row(&table, survey.focus)[0] : sm_none());
        sm_document_table(document, "points", NULL, table.names, table.count);
        for (size_t i = 0; i < survey.row_count; i++) {
            sm_document_row(document, sm_table_row(&table, survey.rows[i].point));
        }
        for (size_t i = 0; i < folder->messages.count; i++) {
            sm_document_note(document, "%s", folder->messages.sentences[i]);
        }
    }
    sm_table_free(&table);
    sm_survey_free(&survey);
    return status;
}

static sm_status describe_study(const request *asked, sm_study *study, sm_error *error)
{
    const sm_config *first = asked->configs[0];
    for (const sm_sweep_axis *own = first->axes; own < first->axes + first->axis_count; own++) {
        const char *const *member = asked->members;
        while (member[0] != NULL && !sm_word_equal(member[0], own->key)) {
            member += 2;
        }
        if (member[0] == NULL && sm_word_equal(own->key, SM_TOPOLOGY_KEY)) {
            return SM_REFUSE(
                error,
                "%sthe sweep group varies the topology; give those topologies to the call instead",
                own->origin.text);
        }
        SM_TRY(member[0] == NULL ? sm_study_take(study, own, error) : SM_OK);
    }
    for (const char *const *member = asked->members; member[0] != NULL; member += 2) {
        if (member[1] != NULL) {
            sm_sweep_axis given = {.key = strdup(member[0]), .values = strdup(member[1])};
            const sm_status status = given.key != NULL && given.values != NULL
                                         ? sm_study_take(study, &given, error)
                                         : SM_NO_MEMORY(error);
            free(given.key);
            free(given.values);
            SM_TRY(status);
        }
    }
    const size_t topologies = sm_study_find(study, SM_TOPOLOGY_KEY);
    const size_t machines = topologies != SM_NOWHERE ? study->axes[topologies - 1].count : 1;
    if (machines == 0 || asked->config_count % machines != 0) {
        return SM_REFUSE(
            error,
            "there are %zu configs; expected one for each workload on each of %zu topologies",
            asked->config_count, machines);
    }
    for (size_t i = 0; i < asked->config_count; i++) {
        SM_REQUIRE(asked->configs[i], error);
        SM_TRY(sm_study_add_input(study, asked->configs[i], error));
    }
    return sm_study_finish(study, error);
}

static sm_status answer_sweep(request *asked, sm_document *document, sm_error *error)
{
    const sm_runner_options options = {
        .threads = asked->threads, .cancelled = is_stopped, .context = asked};
    sm_study study = {.search = asked->search};
    sm_folder folder = {0};
    sm_status status = describe_study(asked, &study, error);
    status = status == SM_OK ? sm_folder_open(&folder, asked->path, &study, "", error) : status;
    status = status == SM_OK ? sm_sweep_run(&folder, &options, error) : status;
    status = status == SM_OK ? add_rows(&folder, asked->path != NULL, document, error) : status;
    sm_folder_close(&folder);
    sm_study_free(&study);
    return status;
}

sm_status sm_sweep_json(const sm_config *const *configs, size_t config_count,
                        const char *const *members, int32_t search, const char *folder,
                        int32_t threads, const int32_t *stop, char **json, sm_error *error)
{
    SM_REQUIRE(json, error);
    *json = NULL;
    SM_REQUIRE(configs, error);
    SM_REQUIRE(members, error);
    if (config_count == 0 || configs[0] == NULL) {
        return SM_REFUSE(error, "a sweep needs a config for at least one workload");
    }
    return answer(answer_sweep,
                  (request){configs, config_count, members, search != 0, folder, threads, stop},
                  json, error);
}

static sm_status answer_study(request *asked, sm_document *document, sm_error *error)
{
    sm_folder folder = {0};
    sm_status status = sm_folder_read(&folder, asked->path, error);
    status = status == SM_OK ? add_rows(&folder, false, document, error) : status;
    sm_folder_close(&folder);
    return status;
}

sm_status sm_study_json(const char *folder, char **json, sm_error *error)
{
    SM_REQUIRE(json, error);
    *json = NULL;
    SM_REQUIRE(folder, error);
    return answer(answer_study, (request){.path = folder}, json, error);
}

void sm_json_free(char *json)
{
    free(json);
}
