/* softmesh run: one workload on one machine. */
#include <inttypes.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/study_command.h"
#include "report/run_answers.h"
#include "report/run_document.h"
#include "report/run_notes.h"
#include "report/timeline.h"
#include "sim/simulate.h"

enum {
    MIB = 1 << 20,
    MOST_TRACE_MIB = 1 << 16
};

static void show_progress(void *context, double share)
{
    *(bool *)context = true;
    (void)fprintf(stderr, "\rsimulating: %2d%%", (int)(100 * share));
}

static sm_run_options options_for(const sm_arguments *arguments, bool *progress_shown)
{
    *progress_shown = false;
    return (sm_run_options){.threads = arguments->threads,
                            .progress = isatty(STDERR_FILENO) ? show_progress : NULL,
                            .progress_context = progress_shown};
}

static void wipe_progress(bool shown)
{
    if (shown) {
        (void)fputs("\r                \r", stderr);
    }
}

static sm_status open_timeline(const sm_arguments *arguments, const sm_settings *settings,
                               sm_timeline **timeline, sm_error *error)
{
    const char *path = sm_arguments_value(arguments, "--trace");
    int64_t mib = SM_TIMELINE_DEFAULT_BYTES / MIB;
    SM_TRY(sm_arguments_int(arguments, "--trace-mib", 1, MOST_TRACE_MIB, &mib, error));
    if (path == NULL) {
        return SM_OK;
    }
    if (settings->mode == SM_MODE_PAPER) {
        return SM_REFUSE(
            error, "--trace needs the event engine; expected --mode ideal, montecarlo or wormhole");
    }
    return sm_timeline_open(path, settings, mib * MIB, timeline, error);
}

static sm_status close_timeline(sm_timeline *timeline, sm_error *error)
{
    sm_timeline_summary summary;
    SM_TRY(sm_timeline_close(timeline, &summary, error));
    if (summary.dropped_spans > 0) {
        sm_message("the timeline stops at cycle %" PRId64 ", without the last %" PRId64
                   " tasks; --trace-mib raises its limit",
                   summary.cut_cycle, summary.dropped_spans);
    }
    return SM_OK;
}

static sm_status simulate(const sm_arguments *arguments, const sm_config *config, sm_result *result,
                          sm_error *error)
{
    sm_timeline *timeline = NULL;
    SM_TRY(open_timeline(arguments, &config->settings, &timeline, error));
    const sm_observer observer =
        timeline != NULL ? sm_timeline_observer(timeline) : (sm_observer){0};
    bool progress_shown = false;
    sm_run_options options = options_for(arguments, &progress_shown);
    options.observer = timeline != NULL ? &observer : NULL;
    const sm_status status = sm_simulate(config, &options, result, error);
    wipe_progress(progress_shown);
    if (status != SM_OK || timeline == NULL) {
        sm_timeline_discard(timeline);
        return status;
    }
    return close_timeline(timeline, error);
}

static sm_status add_what_if(const sm_arguments *arguments, const sm_config *config,
                             const sm_result *result, sm_document *document, sm_error *error)
{
    sm_trial trials[SM_RESOURCE_COUNT];
    SM_TRY(sm_what_if(config, result, arguments->threads, trials, error));
    sm_what_if_document(document, result, trials);
    return SM_OK;
}

static sm_status add_uncertainty(const sm_arguments *arguments, const sm_config *config,
                                 const sm_result *result, int64_t draws, sm_document *document,
                                 sm_error *error)
{
    bool progress_shown = false;
    const sm_run_options options = options_for(arguments, &progress_shown);
    sm_uncertainty uncertainty;
    const sm_status status =
        sm_uncertainty_run(config, result, draws, &options, &uncertainty, error);
    wipe_progress(progress_shown);
    if (status == SM_OK) {
        sm_uncertainty_document(document, &uncertainty);
    }
    return status;
}

static sm_status answer(const sm_arguments *arguments, const sm_config *config, sm_result *result,
                        sm_document *document, sm_error *error)
{
    const char *folder = sm_arguments_value(arguments, "--output");
    const bool what_if = sm_arguments_value(arguments, "--what-if") != NULL;
    int64_t draws = 0;
    SM_TRY(
        sm_arguments_int(arguments, "--uncertainty", SM_LEAST_DRAWS, SM_MOST_DRAWS, &draws, error));
    SM_TRY(simulate(arguments, config, result, error));
    sm_run_document(document, result, sm_config_is_transformer(config));
    SM_TRY(what_if ? add_what_if(arguments, config, result, document, error) : SM_OK);
    sm_run_notes(document, result, !what_if);
    SM_TRY(draws > 0 ? add_uncertainty(arguments, config, result, draws, document, error) : SM_OK);
    return folder != NULL ? sm_study_keep_run(arguments, config, result, folder, error) : SM_OK;
}

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    sm_config config;
    sm_result result = {0};
    sm_document *document = sm_document_create();
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], arguments->operands[1],
                                         &config, error);
    if (status == SM_OK) {
        status = answer(arguments, &config, &result, document, error);
    }
    if (status == SM_OK) {
        status = sm_arguments_print(arguments, document, NULL, error);
    } else {
        sm_document_destroy(document);
    }
    sm_result_free(&result);
    sm_config_free(&config);
    return status;
}

static const sm_option options[] = {
    {.name = "--mode",
     .argument = "MODE",
     .setting = "sim.mode",
     .help = "paper, ideal, montecarlo (the default) or wormhole."},
    {.name = "--what-if", .help = "Double each resource in turn, and give the gain and the area."},
    {.name = "--uncertainty",
     .argument = "N",
     .help = "Intervals from N runs over the constants that are fitted or assumed; 64 is plenty."},
    {.name = "--output",
     .alias = "-o",
     .argument = "DIR",
     .help = "Keep the run in a folder, with a page about it."},
    {.name = "--trace", .argument = "FILE", .help = "Write a timeline that Perfetto opens."},
    {.name = "--trace-mib", .argument = "N", .help = "Cut the timeline off at N MiB (64)."},
};

const sm_command sm_command_run = {
    .name = "run",
    .operands = "TOPOLOGY WORKLOAD",
    .summary = "Simulate one workload on one machine, and say where the time goes.",
    .details = "WORKLOAD is a workload file, a Hugging Face config.json, an ONNX model or a\n"
               "SCALE-Sim file. --table gives one of operators, choices, links, busiest_links,\n"
               "shape, model, what_if, uncertainty and sensitivity.\n"
               "The timeline holds one layer unless sim.reuse_layers is false, and leaves out the\n"
               "delay that the Monte Carlo adds.\n"
               "\n"
               "  softmesh run paper gpt2-xl --mode wormhole --set schedule.mapping=auto",
    .min_operands = 2,
    .max_operands = 2,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run,
};
