/* softmesh run: one workload on one machine. */
#include <inttypes.h>
#include <unistd.h>

#include "cli/command.h"
#include "report/run_document.h"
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
    const sm_run_options options = {.threads = arguments->threads,
                                    .observer = timeline != NULL ? &observer : NULL,
                                    .progress = isatty(STDERR_FILENO) ? show_progress : NULL,
                                    .progress_context = &progress_shown};
    const sm_status status = sm_simulate(config, &options, result, error);
    if (progress_shown) {
        (void)fputs("\r               \r", stderr);
    }
    if (status != SM_OK || timeline == NULL) {
        sm_timeline_discard(timeline);
        return status;
    }
    return close_timeline(timeline, error);
}

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    sm_config config;
    sm_result result = {0};
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], arguments->operands[1],
                                         &config, error);
    if (status == SM_OK) {
        status = simulate(arguments, &config, &result, error);
    }
    if (status == SM_OK) {
        sm_document *document = sm_document_create();
        sm_run_document(document, &result, sm_config_is_transformer(&config));
        status = sm_arguments_print(arguments, document, NULL, error);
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
    {.name = "--trace", .argument = "FILE", .help = "Write a timeline that Perfetto opens."},
    {.name = "--trace-mib", .argument = "N", .help = "Cut the timeline off at N MiB (64)."},
};

const sm_command sm_command_run = {
    .name = "run",
    .operands = "TOPOLOGY WORKLOAD",
    .summary = "Simulate one workload on one machine, and say where the time goes.",
    .details = "WORKLOAD is a workload file, a Hugging Face config.json or a SCALE-Sim GEMM file.\n"
               "--table gives one of operators, choices, links, busiest_links and shape.\n"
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
