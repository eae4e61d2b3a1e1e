#include "cli/study_command.h"

#include <stdlib.h>

#include "cli/shipped.h"
#include "cli/study_progress.h"
#include "cli/study_setup.h"
#include "report/report.h"
#include "study/command.h"
#include "study/sweep.h"

sm_status sm_study_on_ranks(const sm_arguments *arguments, sm_rank_work *work, sm_error *error)
{
    sm_ranks ranks;
    sm_ranks_start(&ranks);
    if (ranks.warning[0] != '\0') {
        sm_message("%s", ranks.warning);
    }
    const int32_t threads = sm_arguments_value(arguments, "--threads") != NULL
                                ? arguments->threads
                                : sm_ranks_threads(&ranks, arguments->threads);
    const sm_status status =
        ranks.spare ? SM_OK
                    : sm_ranks_conclude(&ranks, work(arguments, &ranks, threads, error), error);
    sm_ranks_stop(&ranks);
    return status;
}

static void show(const sm_notes *messages)
{
    for (size_t i = 0; i < messages->count; i++) {
        sm_message("%s", messages->sentences[i]);
    }
}

static sm_status print(const sm_arguments *arguments, const sm_report *report, sm_error *error)
{
    const bool for_people = arguments->format == SM_FORMAT_TABLE;
    const bool path_on_output = for_people && arguments->csv_table == NULL;
    sm_document *document = sm_document_create();
    const sm_status status = sm_report_document(report, for_people, document, error);
    if (status != SM_OK) {
        sm_document_destroy(document);
        return status;
    }
    if (path_on_output) {
        sm_document_note(document, "Report: %s", report->page);
    }
    SM_TRY(sm_arguments_print(arguments, document, "points", error));
    if (!path_on_output) {
        sm_message("the report is %s", report->page);
    }
    return SM_OK;
}

/* A study of which any point ran has succeeded, unless a figure failed. */
static sm_status judge(const sm_report *report, sm_error *error)
{
    const sm_survey *survey = &report->survey;
    const sm_row *culprit = NULL;
    size_t stopped = 0;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        stopped += row->reason != NULL;
        if (row->reason != NULL && (culprit == NULL || (row->status == SM_POINT_FAILED &&
                                                        culprit->status != row->status))) {
            culprit = row;
        }
    }
    if (culprit != NULL && stopped == survey->row_count) {
        sm_error_set(error, "no point could run; point %zu: %s", culprit->point, culprit->reason);
        return culprit->status == SM_POINT_FAILED ? SM_FAILED : SM_BAD_INPUT;
    }
    if (stopped > 0) {
        sm_message("%zu of %zu points could not run; the column `reason` of results.csv says why",
                   stopped, survey->row_count);
    }
    for (size_t i = 0; i < report->figures.count; i++) {
        const sm_figure *figure = &report->figures.items[i];
        if (figure->state == SM_FIGURE_FAILED) {
            return SM_FAIL(error, "the results are written, but the figure \"%s\" is not: %s",
                           figure->name, figure->error.message);
        }
    }
    return SM_OK;
}

/* Writes all that is made from a stored study, and unless `quiet` prints its table and findings. */
static sm_status present(const sm_arguments *arguments, const sm_folder *folder, int32_t threads,
                         bool quiet, sm_error *error)
{
    sm_path scripts;
    SM_TRY(sm_shipped_folder(SM_SHIPPED_PLOTS, &scripts, error));
    sm_report *report = calloc(1, sizeof *report);
    if (report == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_config published;
    const sm_figure_options options = {
        .scripts = scripts.text,
        .published = sm_study_load_published(&published) ? &published : NULL,
        .threads = threads,
        .draw = sm_arguments_value(arguments, "--no-figures") == NULL};
    sm_status status = sm_report_write(report, folder, &options, error);
    sm_config_free(&published);
    show(&report->messages);
    if (status == SM_OK && quiet) {
        sm_message("the report is %s", report->page);
    } else if (status == SM_OK) {
        status = print(arguments, report, error);
    }
    status = status == SM_OK ? judge(report, error) : status;
    sm_report_free(report);
    free(report);
    return status;
}

static sm_status open_folder(const sm_arguments *arguments, const char *path, const sm_study *study,
                             sm_folder *folder, sm_error *error)
{
    char *command = sm_command_text(arguments->argc, arguments->argv);
    const sm_status status =
        command != NULL ? sm_folder_open(folder, path, study, command, error) : SM_NO_MEMORY(error);
    free(command);
    if (status == SM_OK) {
        show(&folder->messages);
    }
    return status;
}

/* Everything that can be refused without the folder. */
static sm_status prepare(const sm_arguments *arguments, const sm_ranks *ranks, sm_study *study,
                         int64_t *budget, sm_error *error)
{
    sm_notes messages = {0};
    const sm_status status = sm_study_load(arguments, study, &messages, error);
    if (status == SM_OK && ranks->index == 0) {
        show(&messages);
    }
    sm_notes_free(&messages);
    SM_TRY(status);
    SM_TRY(sm_arguments_int(arguments, "--budget", 1, SM_MAX_POINTS, budget, error));
    if (sm_arguments_value(arguments, "--output") == NULL) {
        return SM_REFUSE(error, "%s needs a folder for its results: add -o DIR",
                         arguments->argv[1]);
    }
    sm_path scripts;
    return sm_shipped_folder(SM_SHIPPED_PLOTS, &scripts, error);
}

static sm_status run_study(const sm_arguments *arguments, sm_study *study, sm_folder *folder,
                           sm_runner_options options, sm_error *error)
{
    const sm_ranks *ranks = options.ranks;
    int64_t budget = 0;
    SM_TRY(sm_ranks_agree(ranks, prepare(arguments, ranks, study, &budget, error), error));
    SM_TRY(sm_sweep_compare(study, ranks, error));
    const char *path = sm_arguments_value(arguments, "--output");
    SM_TRY(sm_ranks_agree(
        ranks, ranks->index == 0 ? open_folder(arguments, path, study, folder, error) : SM_OK,
        error));
    if (folder->resumed > 0) {
        sm_message("resuming: %zu of %zu points are already in %s", folder->resumed,
                   folder->study.point_count, path);
    }
    sm_progress_bar bar;
    const bool on_terminal =
        sm_progress_bar_start(&bar, study->search ? 0 : folder->study.point_count, "points");
    options.budget = (size_t)budget;
    options.progress = on_terminal ? sm_progress_bar_update : NULL;
    options.context = &bar;
    const sm_status status = sm_sweep_run(folder, &options, error);
    sm_progress_bar_end(&bar);
    SM_TRY(status);
    return ranks->index == 0 ? present(arguments, folder, options.threads, false, error) : SM_OK;
}

static sm_status make_study(const sm_arguments *arguments, bool search, sm_runner_options options,
                            sm_error *error)
{
    sm_study study = {.search = search};
    sm_folder folder = {0};
    const sm_status status = run_study(arguments, &study, &folder, options, error);
    sm_folder_close(&folder);
    sm_study_free(&study);
    return status;
}

sm_status sm_study_sweep(const sm_arguments *arguments, const sm_ranks *ranks, int32_t threads,
                         sm_error *error)
{
    return make_study(arguments, false, (sm_runner_options){.ranks = ranks, .threads = threads},
                      error);
}

sm_status sm_study_search(const sm_arguments *arguments, const sm_ranks *ranks, int32_t threads,
                          sm_error *error)
{
    return make_study(arguments, true, (sm_runner_options){.ranks = ranks, .threads = threads},
                      error);
}

sm_status sm_study_report(const sm_arguments *arguments, sm_error *error)
{
    sm_folder folder;
    sm_status status = sm_folder_read(&folder, arguments->operands[0], error);
    if (status == SM_OK) {
        status = sm_study_load_goal(arguments, &folder.study, error);
    }
    if (status == SM_OK) {
        show(&folder.messages);
        status = present(arguments, &folder, arguments->threads, false, error);
    }
    sm_folder_close(&folder);
    return status;
}

sm_status sm_study_keep_run(const sm_arguments *arguments, const sm_config *config,
                            const sm_result *result, const char *path, sm_error *error)
{
    sm_study study = {0};
    sm_folder folder = {0};
    sm_status status = sm_study_add_input(&study, config, error);
    status = status == SM_OK ? sm_study_finish(&study, error) : status;
    status = status == SM_OK ? open_folder(arguments, path, &study, &folder, error) : status;
    status = status == SM_OK ? sm_sweep_store(&folder, result, error) : status;
    status =
        status == SM_OK ? present(arguments, &folder, arguments->threads, true, error) : status;
    sm_folder_close(&folder);
    sm_study_free(&study);
    return status;
}
