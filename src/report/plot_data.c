#include "report/plot_data.h"

#include <math.h>

#include "output/document_cell.h"
#include "output/gnuplot.h"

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

void sm_plot_note_held(sm_plot *plot, sm_dimensions shown)
{
    const sm_survey *survey = plot->survey;
    if ((survey->varied & ~shown) != 0) {
        sm_label_add(&plot->caption, " Shown for %s.",
                     sm_survey_label(survey, survey->focus, survey->varied & ~shown, false).text);
    }
}
