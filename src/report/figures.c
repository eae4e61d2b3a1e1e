#include "report/figures.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "output/gnuplot.h"
#include "output/output.h"
#include "report/plot_data.h"

typedef struct {
    const char *name, *title;
    sm_plot_writer *write;
} figure_kind;

static const figure_kind run_figures[] = {
    {"scaling", "Scaling", sm_plot_scaling},
    {"cycles", "Where the cycles go", sm_plot_cycles},
    {"energy", "Where the energy goes", sm_plot_energy},
    {"roofline", "Roofline", sm_plot_roofline},
    {"dram", "DRAM demand", sm_plot_dram},
    {"pareto", "Throughput against efficiency", sm_plot_pareto},
    {"links", "Link load", sm_plot_links},
    {"histogram", "Conflict delay", sm_plot_histogram},
    {"latency", "Network latency against load", sm_plot_latency},
};

static const figure_kind batch_figures[] = {
    {"delay", "Mean conflict delay", sm_plot_delay},
    {"histogram", "Spread of the conflict delay", sm_plot_histogram},
};

static sm_status copy_script(const sm_folder *folder, const char *scripts, const char *name,
                             sm_error *error)
{
    char source[PATH_MAX];
    char target[PATH_MAX];
    SM_TRY(sm_path_join(source, error, scripts, "%s", name));
    SM_TRY(sm_path_join(target, error, folder->path, "plots/%s", name));
    if (access(target, F_OK) == 0) {
        return SM_OK;
    }
    char *text = NULL;
    SM_TRY(sm_text_read(source, 16 << 20, &text, error));
    sm_output output;
    sm_status status = sm_output_open(&output, target, error);
    if (status == SM_OK) {
        fputs(text, output.stream);
        status = sm_output_commit(&output, error);
    }
    free(text);
    return status;
}

sm_status sm_figures_copy_scripts(const sm_folder *folder, const char *scripts, sm_error *error)
{
    SM_TRY(sm_folder_make(folder, "plots", error));
    SM_TRY(sm_folder_make(folder, "data", error));
    SM_TRY(sm_folder_make(folder, "figures", error));
    DIR *listing = opendir(scripts);
    if (listing == NULL) {
        return SM_FAIL(error, "cannot read %s: %s", scripts, strerror(errno));
    }
    sm_status status = SM_OK;
    for (const struct dirent *entry = NULL;
         status == SM_OK && (entry = readdir(listing)) != NULL;) {
        const char *dot = strrchr(entry->d_name, '.');
        if (entry->d_name[0] != '.' && dot != NULL && sm_word_index(".gp|.dat", dot) >= 0) {
            status = copy_script(folder, scripts, entry->d_name, error);
        }
    }
    closedir(listing);
    return status;
}

static sm_status open_data(const sm_survey *survey, const char *name, const char *extension,
                           sm_output *output, sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, survey->folder->path, "data/%s.%s", name, extension));
    return sm_output_open(output, path, error);
}

static sm_status write_data(const figure_kind *kind, sm_plot *plot, sm_error *error)
{
    sm_output numbers = {0};
    sm_output labels = {0};
    sm_status status = open_data(plot->survey, kind->name, "dat", &numbers, error);
    if (status == SM_OK) {
        status = open_data(plot->survey, kind->name, "gp", &labels, error);
    }
    if (status == SM_OK) {
        plot->numbers = numbers.stream;
        plot->labels = labels.stream;
        fprintf(labels.stream, "# Labels for plots/%s.gp. Each sweep writes this file anew.\n",
                kind->name);
        status = kind->write(plot, error);
    }
    if (status == SM_OK && !plot->skipped) {
        status = sm_output_commit(&numbers, error);
    }
    if (status == SM_OK && !plot->skipped) {
        return sm_output_commit(&labels, error);
    }
    sm_output_abandon(&numbers);
    sm_output_abandon(&labels);
    return status;
}

static sm_figure_state make_figure(const sm_survey *survey, const sm_figure_options *options,
                                   const figure_kind *kind, sm_figure *figure)
{
    sm_plot plot = {.survey = survey, .published = options->published};
    const sm_status written = write_data(kind, &plot, &figure->error);
    figure->caption = plot.caption;
    if (written != SM_OK) {
        return SM_FIGURE_FAILED;
    }
    if (plot.skipped) {
        return SM_FIGURE_SKIPPED;
    }
    bool drawn = false;
    if (options->draw &&
        sm_gnuplot_draw(survey->folder->path, kind->name, &drawn, &figure->error) != SM_OK) {
        return SM_FIGURE_FAILED;
    }
    return drawn ? SM_FIGURE_DRAWN : SM_FIGURE_DATA;
}

void sm_figures_make(const sm_survey *survey, const sm_figure_options *options, sm_figures *figures)
{
    const figure_kind *kinds = survey->study->batch ? batch_figures : run_figures;
    const size_t count = survey->study->batch ? SM_COUNT(batch_figures) : SM_COUNT(run_figures);
    figures->count = survey->focus == SM_NOWHERE ? 0 : count;
#pragma omp parallel for schedule(dynamic) num_threads(sm_min(options->threads, SM_MAX_FIGURES))
    for (size_t turn = 0; turn < figures->count; turn++) {
        /* The slowest go first: the last, which needs runs of its own, and then the first. */
        const size_t i = (turn + count - 1) % count;
        sm_figure *figure = &figures->items[i];
        *figure = (sm_figure){.name = kinds[i].name, .title = kinds[i].title};
        figure->state = make_figure(survey, options, &kinds[i], figure);
    }
    figures->gnuplot_missing = false;
    for (size_t i = 0; i < figures->count; i++) {
        figures->gnuplot_missing |= options->draw && figures->items[i].state == SM_FIGURE_DATA;
    }
}
