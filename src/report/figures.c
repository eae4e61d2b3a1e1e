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

/* plots/common.gp has this line. Raise it when older scripts cannot draw the new data. */
#define DATA_LAYOUT "\ndata_layout = 2\n"

static const figure_kind run_figures[] = {
    {"scaling", "Scaling", sm_plot_scaling},
    {"power", "Speed against power", sm_plot_power},
    {"area", "Speed against area", sm_plot_area},
    {"cycles", "Where the cycles go", sm_plot_cycles},
    {"energy", "Where the energy goes", sm_plot_energy},
    {"operators", "The longest operators", sm_plot_operators},
    {"roofline", "Roofline", sm_plot_roofline},
    {"dram", "DRAM demand", sm_plot_dram},
    {"pareto", "Speed against efficiency", sm_plot_pareto},
    {"links", "The machine and its load", sm_plot_links},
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

static sm_status move_old_scripts(const sm_folder *folder, sm_notes *messages, sm_error *error)
{
    char path[PATH_MAX];
    char *text = NULL;
    SM_TRY(sm_path_join(path, error, folder->path, "plots/common.gp"));
    const bool is_old =
        sm_text_read(path, SM_MIB, &text, NULL) == SM_OK && strstr(text, DATA_LAYOUT) == NULL;
    free(text);
    if (!is_old) {
        return SM_OK;
    }
    char aside[PATH_MAX];
    int32_t number = 1;
    do {
        SM_TRY(sm_path_join(aside, error, folder->path, "plots-old-%d", number++));
    } while (access(aside, F_OK) == 0);
    SM_TRY(sm_path_join(path, error, folder->path, "plots"));
    if (rename(path, aside) != 0) {
        return SM_FAIL(error, "cannot move %s to %s: %s", path, aside, strerror(errno));
    }
    sm_notes_add(messages, "the study's scripts are from another release, and are now in %s",
                 aside);
    return SM_OK;
}

sm_status sm_figures_copy_scripts(const sm_folder *folder, const char *scripts, sm_notes *messages,
                                  sm_error *error)
{
    SM_TRY(move_old_scripts(folder, messages, error));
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
        fprintf(labels.stream, "# Labels for plots/%s.gp. Each report writes this file anew.\n",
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

/* What an earlier report drew of a study that has changed since. */
static void remove_figure(const sm_survey *survey, const char *name)
{
    static const char *const extensions[] = {"svg", "pdf"};
    for (size_t i = 0; i < SM_COUNT(extensions); i++) {
        char path[PATH_MAX];
        if (sm_path_join(path, NULL, survey->folder->path, "figures/%s.%s", name, extensions[i]) ==
            SM_OK) {
            unlink(path);
        }
    }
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
        remove_figure(survey, kind->name);
        return SM_FIGURE_SKIPPED;
    }
    sm_drawing drawn = SM_DRAWN_NOTHING;
    if (options->draw &&
        sm_gnuplot_draw(survey->folder->path, kind->name, &drawn, &figure->error) != SM_OK) {
        return SM_FIGURE_FAILED;
    }
    return drawn == SM_DRAWN_BOTH  ? SM_FIGURE_DRAWN
           : drawn == SM_DRAWN_SVG ? SM_FIGURE_SVG
                                   : SM_FIGURE_DATA;
}

void sm_figures_make(const sm_survey *survey, const sm_figure_options *options, sm_figures *figures,
                     sm_notes *messages)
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
    for (size_t i = 0; options->draw && i < figures->count; i++) {
        if (figures->items[i].state == SM_FIGURE_DATA) {
            sm_notes_add(messages, "gnuplot was not found, so the figures' data is written but not "
                                   "drawn. Install it (on Debian or Ubuntu: sudo apt install "
                                   "gnuplot-nox) and run the same command again");
        } else if (figures->items[i].state == SM_FIGURE_SVG) {
            sm_notes_add(messages,
                         "figures are drawn as SVG only, since PDF needs a gnuplot with "
                         "pdfcairo (%s)",
                         figures->items[i].error.message);
            return;
        }
    }
}
