#include "report/plot_data.h"

#include <math.h>

#include "output/document_cell.h"
#include "output/gnuplot.h"

enum {
    SERIES_BYTES = 50
};

sm_status sm_plot_skip(sm_plot *plot, const char *why)
{
    plot->skipped = true;
    sm_copy_text(plot->caption.text, sizeof plot->caption.text, why);
    return SM_OK;
}

void sm_plot_set_number(sm_plot *plot, const char *name, double value)
{
    fprintf(plot->labels, "%s = %s\n", name,
            isfinite(value) ? sm_number_exact(sm_real(value)).text : "NaN");
}

void sm_plot_set_text(sm_plot *plot, const char *name, const char *text)
{
    fprintf(plot->labels, "%s = ", name);
    sm_gnuplot_label(plot->labels, text);
    fputc('\n', plot->labels);
}

void sm_plot_array(sm_plot *plot, const char *name, size_t count)
{
    fprintf(plot->labels, "%s_count = %zu\narray %s[%zu]\n", name, count, name,
            count > 0 ? count : 1);
}

void sm_plot_set_item(sm_plot *plot, const char *name, size_t index, const char *text)
{
    char element[64];
    snprintf(element, sizeof element, "%s[%zu]", name, index + 1);
    sm_plot_set_text(plot, element, text);
}

void sm_plot_row(sm_plot *plot, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (isfinite(values[i])) {
            fprintf(plot->numbers, "%.9g", values[i]);
        } else {
            fputs("NaN", plot->numbers);
        }
        fputc(i + 1 < count ? ' ' : '\n', plot->numbers);
    }
}

void sm_plot_note_held(sm_plot *plot, sm_dimension_set shown)
{
    const sm_survey *survey = plot->survey;
    if ((survey->varied & ~shown) != 0) {
        sm_label_add(&plot->caption, " Shown for %s.",
                     sm_survey_label(survey, survey->focus, survey->varied & ~shown, false).text);
    }
}

void sm_plot_series(sm_plot *plot, const sm_series *series)
{
    const sm_survey *survey = plot->survey;
    size_t combinations = 1;
    for (size_t dimension = 0; dimension < sm_study_dimensions(survey->study); dimension++) {
        if ((series->dimensions & sm_dimension_bit(dimension)) != 0) {
            combinations *= sm_study_size(survey->study, dimension);
        }
    }
    if (combinations > series->count) {
        sm_label_add(&plot->caption, " The key has %zu of %zu values.", series->count,
                     combinations);
    }
    const sm_value mode = sm_survey_value(survey, survey->focus, "mode");
    const bool one_mode = mode.kind == SM_VALUE_TEXT && survey->x != survey->mode;
    const char *lone_name = one_mode ? mode.text : "simulated";
    sm_plot_array(plot, "series", series->count);
    for (size_t i = 0; i < series->count; i++) {
        const sm_label label = sm_survey_label(survey, series->points[i], series->dimensions, true);
        sm_plot_set_item(plot, "series", i,
                         label.text[0] != '\0' ? sm_shortened(label.text, SERIES_BYTES).text
                                               : lone_name);
    }
}

const char *sm_plot_speed_title(const sm_survey *survey)
{
    static const char *const titles[] = {[SM_SPEED_TOPS] = "Throughput (TOPS)",
                                         [SM_SPEED_TOKENS] = "Speed (tokens/s)",
                                         [SM_SPEED_RUNS] = "Speed (runs/s)"};
    return titles[sm_survey_speed_kind(survey, survey->focus)];
}
