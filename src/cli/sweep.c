/* softmesh sweep: runs a study into a folder, and prints its table and findings. */
#include <stdlib.h>

#include "cli/shipped.h"
#include "cli/sweep_progress.h"
#include "cli/sweep_setup.h"
#include "montecarlo/conflicts.h"
#include "output/output.h"
#include "report/page.h"
#include "report/table.h"
#include "study/runner.h"

typedef struct {
    const sm_arguments *arguments;
    sm_ranks ranks;
    int32_t threads;
    sm_study study;
    /* The rest is rank 0's alone. */
    char *command;
    sm_folder folder;
    sm_survey survey;
    sm_findings findings;
    sm_figures figures;
    char report[PATH_MAX];
} sweep;

/* Everything that can be refused, before a point runs. */
static sm_status prepare(sweep *self, sm_error *error)
{
    SM_TRY(sm_sweep_load(self->arguments, &self->study, error));
    const char *path = sm_arguments_value(self->arguments, "--output");
    if (path == NULL) {
        return SM_REFUSE(error, "sweep needs a folder for its results: add -o DIR");
    }
    /* Otherwise points would be stored as refused, for good, for what is no fault of theirs. */
    SM_TRY(sm_conflicts_check_kernel(error));
    if (self->ranks.index != 0) {
        return SM_OK;
    }
    self->command = sm_sweep_command(self->arguments);
    if (self->command == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_path scripts;
    SM_TRY(sm_shipped_folder(SM_SHIPPED_PLOTS, &scripts, error));
    SM_TRY(sm_path_join(self->report, error, path, "report.html"));
    SM_TRY(sm_folder_open(&self->folder, path, &self->study, self->command, error));
    if (self->folder.resumed > 0) {
        sm_message("resuming: %zu of %zu points are already in %s", self->folder.resumed,
                   self->study.point_count, path);
    }
    return sm_figures_copy_scripts(&self->folder, scripts.text, error);
}

static sm_status run_points(sweep *self, sm_error *error)
{
    sm_sweep_progress bar;
    const bool on_terminal = sm_sweep_progress_start(&bar, self->study.point_count);
    const sm_runner_options options = {.ranks = &self->ranks,
                                       .threads = self->threads,
                                       .progress = on_terminal ? sm_sweep_progress_update : NULL,
                                       .progress_context = &bar};
    const sm_status status = sm_runner_run(&self->study, &self->folder, &options, error);
    sm_sweep_progress_end(&bar);
    return status;
}

static sm_status write_files(sweep *self, sm_error *error)
{
    SM_TRY(sm_survey_create(&self->survey, &self->folder, error));
    SM_TRY(sm_table_save(&self->survey, error));
    SM_TRY(sm_findings_find(&self->survey, &self->findings, error));

    sm_config published;
    const sm_figure_options options = {
        .published = sm_sweep_load_published(&published) ? &published : NULL,
        .threads = self->threads,
        .draw = sm_arguments_value(self->arguments, "--no-figures") == NULL};
    sm_figures_make(&self->survey, &options, &self->figures);
    sm_config_free(&published);
    if (self->figures.gnuplot_missing) {
        sm_message("gnuplot was not found, so the figures' data is written but not drawn. Install "
                   "it (on Debian or Ubuntu: sudo apt install gnuplot-nox) and run the same "
                   "command again");
    }
    return sm_page_save(&self->survey, &self->findings, &self->figures, self->command, self->report,
                        error);
}

/* At the top of the JSON, as in that of `run`: the fields of the point that the findings open with.
 */
static void add_summary(const sweep *self, sm_document *document)
{
    const sm_survey *survey = &self->survey;
    const bool any = survey->focus != SM_NOWHERE;
    sm_document_data_field(document, "point_count", sm_int((int64_t)self->study.point_count));
    sm_document_data_field(document, "ok_count", sm_int((int64_t)survey->ran));
    sm_document_data_field(document, "best_point",
                           any ? sm_int((int64_t)survey->focus) : sm_none());
    for (size_t i = 0; i < sm_record_field_count(&self->study); i++) {
        sm_document_data_field(document, sm_record_field(&self->study, i)->name,
                               any ? self->folder.rows[survey->focus].values[i] : sm_none());
    }
}

static void add_findings(const sweep *self, sm_document *document)
{
    for (size_t i = 0; i < self->findings.count; i++) {
        const sm_finding *finding = &self->findings.items[i];
        const bool named = self->study.input_count > 1 && finding->workload != SM_NOWHERE;
        sm_document_note(
            document, "%s%s%s%s: %s", finding->heading.text, named ? " (" : "",
            named ? sm_study_text(&self->study, SM_WORKLOAD_DIMENSION, finding->workload) : "",
            named ? ")" : "", finding->text.text);
    }
}

static sm_status print(const sweep *self, sm_error *error)
{
    const bool for_people = self->arguments->format == SM_FORMAT_TABLE;
    sm_table table;
    const sm_status status = sm_table_create(&table, &self->survey,
                                             for_people ? SM_TABLE_TERMINAL : SM_TABLE_FULL, error);
    if (status != SM_OK) {
        sm_table_free(&table);
        return status;
    }
    sm_document *document = sm_document_create();
    add_summary(self, document);
    sm_document_table(document, "points", "Points", table.names, table.count);
    for (size_t point = 0; point < self->study.point_count; point++) {
        sm_document_row(document, sm_table_row(&table, point));
    }
    sm_table_free(&table);
    add_findings(self, document);
    const bool path_on_output = for_people && self->arguments->csv_table == NULL;
    if (path_on_output) {
        sm_document_note(document, "Report: %s", self->report);
    }
    SM_TRY(sm_arguments_print(self->arguments, document, "points", error));
    if (!path_on_output) {
        sm_message("the report is %s", self->report);
    }
    return SM_OK;
}

/* A study of which any point ran has succeeded, unless a figure failed. */
static sm_status judge(const sweep *self, sm_error *error)
{
    const sm_row *rows = self->folder.rows;
    if (self->survey.ran == 0) {
        for (size_t point = 0; point < self->study.point_count; point++) {
            if (rows[point].status == SM_POINT_FAILED) {
                return SM_FAIL(error, "no point could run; point %zu: %s", point,
                               rows[point].reason);
            }
        }
        return SM_REFUSE(error, "no point could run; point 0: %s", rows[0].reason);
    }
    if (self->survey.ran < self->study.point_count) {
        sm_message("%zu of %zu points could not run; the column `reason` of results.csv says why",
                   self->study.point_count - self->survey.ran, self->study.point_count);
    }
    for (size_t i = 0; i < self->figures.count; i++) {
        const sm_figure *figure = &self->figures.items[i];
        if (figure->state == SM_FIGURE_FAILED) {
            return SM_FAIL(error, "the results are written, but the figure \"%s\" is not: %s",
                           figure->name, figure->error.message);
        }
    }
    return SM_OK;
}

static sm_status run_on_ranks(sweep *self, sm_error *error)
{
    SM_TRY(sm_ranks_agree(&self->ranks, prepare(self, error), error));
    SM_TRY(run_points(self, error));
    if (self->ranks.index != 0) {
        return SM_OK;
    }
    SM_TRY(write_files(self, error));
    SM_TRY(print(self, error));
    return judge(self, error);
}

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    sweep *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return SM_NO_MEMORY(error);
    }
    self->arguments = arguments;
    sm_ranks_start(&self->ranks);
    if (self->ranks.warning[0] != '\0') {
        sm_message("%s", self->ranks.warning);
    }
    self->threads = sm_arguments_value(arguments, "--threads") != NULL
                        ? arguments->threads
                        : sm_ranks_threads(&self->ranks, arguments->threads);
    const sm_status status =
        self->ranks.spare ? SM_OK
                          : sm_ranks_conclude(&self->ranks, run_on_ranks(self, error), error);
    sm_ranks_stop(&self->ranks);
    sm_survey_free(&self->survey);
    sm_folder_close(&self->folder);
    sm_study_free(&self->study);
    free(self->command);
    free(self);
    return status;
}

static const sm_option options[] = {
    {"--output", "-o", "DIR", NULL, "The study's folder. The same command resumes a study in it."},
    {"--vary", NULL, "KEY=VALUES", NULL,
     "Vary a setting over a,b,c or 1..8 or 2..16:2 or 64..1024:x2; may be repeated."},
    {"--mode", NULL, "MODE,...", NULL,
     "Any of paper, ideal, montecarlo and wormhole, to be set side by side."},
    {"--trials", NULL, "N", "conflicts.trials", "Monte Carlo trials for each point."},
    {"--no-figures", NULL, NULL, NULL, "Write the figures' data but do not run gnuplot."},
};

const sm_command sm_command_sweep = {
    .name = "sweep",
    .operands = "TOPOLOGY [WORKLOAD...] -o DIR",
    .summary = "Run every combination of some settings, and write a report.",
    .details =
        "The settings to vary come from --vary and from the topology's `sweep` group. Without a\n"
        "WORKLOAD each point is a Monte Carlo of the conflict delay, as in `softmesh mc`.\n"
        "DIR gets results.csv, report.html and the figures. A point that cannot run becomes a row\n"
        "with its reason; the exit status is 0 if any point ran. Under mpirun the ranks share the\n"
        "points.\n"
        "\n"
        "Example:\n"
        "  softmesh sweep paper gpt2-xl --vary mesh.size=1..8 --mode paper,wormhole -o scaling",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run,
};
