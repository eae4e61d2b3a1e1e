/* softmesh mc: the distribution of the conflict delay, on one process or under mpirun. */
#include <omp.h>
#include <stdlib.h>

#include "base/arith.h"
#include "cli/study_command.h"
#include "cli/study_progress.h"
#include "montecarlo/conflicts.h"
#include "study/digest.h"

enum {
    BINS_PER_BAR = 4,
    BAR_COUNT = SM_DELAY_BINS / BINS_PER_BAR,
    BAR_COLUMNS = 40
};

static const double SLICE_S = 0.1;

/* Collective. Refuses ranks that would run different experiments. */
static sm_status load_settings(const sm_arguments *arguments, const sm_ranks *ranks,
                               sm_settings *settings, sm_error *error)
{
    sm_config config;
    const sm_status status =
        sm_arguments_load(arguments, arguments->operands[0], NULL, &config, error);
    *settings = config.settings;
    sm_config_free(&config);
    SM_TRY(sm_ranks_agree(ranks, status, error));
    uint64_t digest = sm_digest(SM_DIGEST_START, SM_VERSION, sizeof SM_VERSION);
    for (size_t i = 0; i < sm_settings_count(); i++) {
        const sm_setting *row = sm_settings_row(i);
        digest = sm_digest(digest, (const char *)settings + row->offset, row->bytes);
    }
    return sm_ranks_compare(ranks, digest, error);
}

/* Collective. Merges all tallies into the first rank's. */
static sm_status collect(const sm_ranks *ranks, const sm_conflicts *conflicts, sm_tally *tally,
                         sm_error *error)
{
    const size_t bytes = sm_conflicts_tally_bytes(conflicts);
    sm_tally *received = sm_conflicts_tally(conflicts);
    const sm_status status =
        sm_ranks_agree(ranks, received != NULL ? SM_OK : SM_NO_MEMORY(error), error);
    if (status == SM_OK && ranks->index != 0) {
        sm_ranks_send(ranks, 0, tally, bytes);
    } else if (status == SM_OK) {
        for (int32_t rank = 1; rank < ranks->count; rank++) {
            sm_ranks_receive(ranks, rank, received, bytes);
            sm_tally_merge(tally, received);
        }
    }
    free(received);
    return status;
}

/* Runs this rank's equal share of the blocks; for a terminal, in slices with a bar between them. */
static sm_status run_share(const sm_ranks *ranks, const sm_conflicts *conflicts, int32_t threads,
                           sm_tally *tally, sm_error *error)
{
    const int64_t blocks = sm_conflicts_blocks(conflicts);
    const int64_t first = blocks * ranks->index / ranks->count;
    const int64_t end = blocks * (ranks->index + 1) / ranks->count;
    sm_progress_bar bar;
    const bool shown = sm_progress_bar_start(&bar, 0, NULL) && ranks->index == 0;
    sm_status status = SM_OK;
    int64_t slice = shown ? threads : blocks;
    for (int64_t done = first; status == SM_OK && done < end;) {
        const double start_s = omp_get_wtime();
        const int64_t next = sm_min(done + slice, end);
        status = sm_conflicts_run_blocks(conflicts, done, next, threads, tally, error);
        done = next;
        slice *= omp_get_wtime() - start_s < SLICE_S ? 2 : 1;
        if (shown) {
            sm_progress_bar_update(&bar, 0, (double)(done - first) / (double)(end - first));
        }
    }
    sm_progress_bar_end(&bar);
    return status;
}

/* Collective. The first rank gets the summary. */
static sm_status run_shared(const sm_ranks *ranks, const sm_conflicts *conflicts, int32_t threads,
                            sm_delay_summary *summary, sm_error *error)
{
    sm_tally *tally = sm_conflicts_tally(conflicts);
    sm_status status = SM_OK;
    if (tally == NULL) {
        status = SM_NO_MEMORY(error);
    } else {
        status = run_share(ranks, conflicts, threads, tally, error);
    }
    status = sm_ranks_agree(ranks, status, error);
    if (status == SM_OK) {
        status = collect(ranks, conflicts, tally, error);
    }
    if (status == SM_OK && ranks->index == 0) {
        sm_conflicts_summarise(conflicts, tally, summary);
    }
    free(tally);
    return status;
}

static void add_experiment(sm_document *document, const sm_settings *settings)
{
    static const char *const names[] = {"uniform", "exponential", "gamma"};
    const char *distribution = names[settings->distribution];
    const bool gamma = settings->distribution == SM_DELAY_GAMMA;
    char shape[40] = "";
    if (gamma) {
        (void)snprintf(shape, sizeof shape, " (shape %g)", settings->gamma_shape);
    }
    sm_document_headline(document, "Conflict delay across a %dx%d mesh, in cycles per transaction",
                         sm_mesh_rows(settings), sm_mesh_cols(settings));
    sm_document_headline(document, "Each hop's delay is %s%s with mean %g; seed %s", distribution,
                         shape, settings->mean_delay_cycles,
                         sm_number_exact(sm_int(settings->seed)).text);
    sm_document_data_field(document, "mesh_rows", sm_int(sm_mesh_rows(settings)));
    sm_document_data_field(document, "mesh_cols", sm_int(sm_mesh_cols(settings)));
    sm_document_data_field(document, "distribution", sm_text(distribution));
    sm_document_data_field(document, "mean_delay_cycles", sm_real(settings->mean_delay_cycles));
    sm_document_data_field(document, "gamma_shape",
                           gamma ? sm_real(settings->gamma_shape) : sm_none());
    sm_document_data_field(document, "seed", sm_int(settings->seed));
}

static void add_statistics(sm_document *document, const sm_delay_summary *summary)
{
    const bool spread = summary->trials > 1;
    sm_document_field(document, "trials", sm_int(summary->trials));
    sm_document_field(document, "mean", sm_real(summary->mean));
    sm_document_field(document, "stddev", sm_real(summary->stddev));
    sm_document_field(document, "ci95_low", spread ? sm_real(summary->ci95_low) : sm_none());
    sm_document_field(document, "ci95_high", spread ? sm_real(summary->ci95_high) : sm_none());
    sm_document_field(document, "min", sm_real(summary->min));
    sm_document_field(document, "p01", sm_real(summary->p01));
    sm_document_field(document, "p05", sm_real(summary->p05));
    sm_document_field(document, "p50", sm_real(summary->p50));
    sm_document_field(document, "p95", sm_real(summary->p95));
    sm_document_field(document, "p99", sm_real(summary->p99));
    sm_document_field(document, "max", sm_real(summary->max));
}

static sm_value bin_edge(const sm_delay_summary *summary, int32_t bin)
{
    const double range = summary->histogram_high - summary->histogram_low;
    return sm_real(summary->histogram_low + range * bin / SM_DELAY_BINS);
}

static void add_histogram(sm_document *document, const sm_delay_summary *summary)
{
    static const char *const columns[] = {"low", "high", "trials"};
    sm_document_table(document, "histogram", NULL, columns, SM_COUNT(columns));
    for (int32_t bin = 0; bin < SM_DELAY_BINS; bin++) {
        sm_document_row(document, (sm_value[]){bin_edge(summary, bin), bin_edge(summary, bin + 1),
                                               sm_int(summary->histogram[bin])});
    }
}

/* The histogram for the terminal: fewer bins, each with a bar. */
static void add_bars(sm_document *document, const sm_delay_summary *summary)
{
    static const char *const columns[] = {"low", "high", "trials", ""};
    int64_t counts[BAR_COUNT] = {0};
    int64_t tallest = 1;
    for (int32_t bin = 0; bin < SM_DELAY_BINS; bin++) {
        counts[bin / BINS_PER_BAR] += summary->histogram[bin];
        tallest = sm_max(tallest, counts[bin / BINS_PER_BAR]);
    }
    sm_document_table(document, NULL, "Histogram", columns, SM_COUNT(columns));
    for (int32_t i = 0; i < BAR_COUNT; i++) {
        char bar[BAR_COLUMNS + 1] = "";
        for (int64_t j = 0; j < (counts[i] * BAR_COLUMNS + tallest / 2) / tallest; j++) {
            bar[j] = '#';
        }
        sm_document_row(document, (sm_value[]){bin_edge(summary, i * BINS_PER_BAR),
                                               bin_edge(summary, (i + 1) * BINS_PER_BAR),
                                               sm_int(counts[i]), sm_text(bar)});
    }
}

static sm_status print_summary(const sm_arguments *arguments, const sm_settings *settings,
                               const sm_delay_summary *summary, sm_error *error)
{
    sm_document *document = sm_document_create();
    add_experiment(document, settings);
    add_statistics(document, summary);
    add_histogram(document, summary);
    if (summary->max > summary->min) {
        add_bars(document, summary);
    }
    return sm_arguments_print(arguments, document, NULL, error);
}

static sm_status run_on_ranks(const sm_arguments *arguments, const sm_ranks *ranks, int32_t threads,
                              sm_error *error)
{
    sm_settings settings;
    SM_TRY(load_settings(arguments, ranks, &settings, error));
    sm_conflicts *conflicts = NULL;
    sm_delay_summary summary = {0};
    sm_status status =
        sm_ranks_agree(ranks, sm_conflicts_create(&settings, 0, &conflicts, error), error);
    if (status == SM_OK) {
        status = run_shared(ranks, conflicts, threads, &summary, error);
    }
    sm_conflicts_destroy(conflicts);
    if (status != SM_OK || ranks->index != 0) {
        return status;
    }
    return print_summary(arguments, &settings, &summary, error);
}

static sm_status run_mc(const sm_arguments *arguments, sm_error *error)
{
    return sm_study_on_ranks(arguments, run_on_ranks, error);
}

static const sm_option options[] = {
    {.name = "--trials",
     .argument = "N",
     .setting = "conflicts.trials",
     .help = "Number of trials."},
};

const sm_command sm_command_mc = {
    .name = "mc",
    .operands = "TOPOLOGY",
    .summary = "Sample the delay that conflicts add across the mesh.",
    .details = "In each trial every east and south hop draws a delay, and the result is the\n"
               "longest path from the top-left cluster to the bottom-right one. The same seed\n"
               "gives the same bytes on any number of threads or MPI ranks. --table histogram\n"
               "gives all 64 bins.\n"
               "\n"
               "  softmesh mc paper --trials 1e7 --set conflicts.distribution=exponential",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run_mc,
};
