#include "report/page.h"

#include "output/html.h"
#include "output/output.h"
#include "report/page_parts.h"

enum {
    NAMES_IN_TITLE = 3
};

static void add_names(sm_label *title, const sm_study *study, size_t dimension, const char *plural)
{
    const size_t count = sm_study_size(study, dimension);
    if (count > NAMES_IN_TITLE) {
        sm_label_add(title, "%zu %s", count, plural);
    }
    for (size_t i = 0; count <= NAMES_IN_TITLE && i < count; i++) {
        sm_label_add(title, dimension == SM_WORKLOAD_DIMENSION ? "%s%s" : "%s“%s”",
                     i == 0 ? "" : ", ", sm_study_text(study, dimension, i));
    }
}

static sm_label title_of(const sm_study *study)
{
    sm_label title = {""};
    if (study->batch) {
        sm_label_add(&title, "Conflict delay");
    } else {
        add_names(&title, study, SM_WORKLOAD_DIMENSION, "workloads");
    }
    sm_label_add(&title, " on ");
    if (study->topologies != SM_NOWHERE) {
        add_names(&title, study, study->topologies, "designs");
    } else {
        sm_label_add(&title, "“%s”", study->inputs[0].config.settings.name);
    }
    return title;
}

static void write_header(FILE *stream, const sm_study *study)
{
    const sm_label title = title_of(study);
    sm_html_begin(stream, title.text);
    sm_html_element(stream, "h1", title.text);
    if (study->point_count == 1) {
        fputs("<p class=\"quiet\">One run of softmesh", stream);
    } else {
        fprintf(stream, "<p class=\"quiet\">A softmesh %s %s points",
                study->search ? "search among" : "study of",
                sm_number_readable(sm_int((int64_t)study->point_count)).text);
    }
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        fprintf(stream, "%s %s", dimension == 1 ? ", over" : ",", sm_study_key(study, dimension));
    }
    fputs(".</p>\n<nav><a href=\"#findings\">Findings</a> <a href=\"#figures\">Figures</a> "
          "<a href=\"#results\">Results</a> <a href=\"#inputs\">Inputs</a> "
          "<a href=\"#reproduce\">Reproduce</a></nav>\n",
          stream);
}

static void write_findings(FILE *stream, const sm_survey *survey, const sm_findings *findings)
{
    const bool grouped = (survey->work & survey->varied) != 0;
    fputs("<h2 id=\"findings\">Findings</h2>\n", stream);
    for (size_t i = 0; i < findings->count; i++) {
        const sm_finding *finding = &findings->items[i];
        if (i == 0 || (grouped && finding->about != finding[-1].about)) {
            fputs(i > 0 ? "</dl>\n" : "", stream);
            if (grouped) {
                sm_html_element(stream, "h3",
                                finding->about == SM_NOWHERE
                                    ? "The whole study"
                                    : sm_finding_work(survey, finding).text);
            }
            fputs("<dl>\n", stream);
        }
        fputs("<dt>", stream);
        sm_html_key(stream, finding->heading.text);
        fputs("</dt>", stream);
        sm_html_element(stream, "dd", finding->text.text);
    }
    fputs(findings->count > 0 ? "</dl>\n" : "", stream);
    if (findings->notes.count > 0) {
        fputs("<h3>Notes and assumptions</h3>\n<ul>\n", stream);
        for (size_t i = 0; i < findings->notes.count; i++) {
            sm_html_element(stream, "li", findings->notes.sentences[i]);
        }
        fputs("</ul>\n", stream);
    }
}

static sm_status write_figure(FILE *stream, const sm_survey *survey, const sm_figure *figure,
                              sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, survey->folder->path, "figures/%s.svg", figure->name));
    fputs("<figure>\n", stream);
    sm_html_element(stream, "h3", figure->title);
    SM_TRY(sm_html_image(stream, path, figure->title, error));
    fputs("<figcaption>", stream);
    sm_html_text(stream, figure->caption.text);
    fprintf(stream, " For a paper: figures/%s.%s.</figcaption>\n</figure>\n", figure->name,
            figure->state == SM_FIGURE_DRAWN ? "pdf" : "svg");
    return SM_OK;
}

static sm_status write_figures(FILE *stream, const sm_survey *survey, const sm_figures *figures,
                               sm_error *error)
{
    fputs("<h2 id=\"figures\">Figures</h2>\n<div class=\"figures\">\n", stream);
    bool data_alone = false;
    for (size_t i = 0; i < figures->count; i++) {
        data_alone = data_alone || figures->items[i].state == SM_FIGURE_DATA;
        if (figures->items[i].state == SM_FIGURE_DRAWN ||
            figures->items[i].state == SM_FIGURE_SVG) {
            SM_TRY(write_figure(stream, survey, &figures->items[i], error));
        }
    }
    fputs("</div>\n", stream);
    for (const sm_figure *at = figures->items; at < figures->items + figures->count; at++) {
        if ((at->state == SM_FIGURE_SKIPPED && at->caption.text[0] != '\0') ||
            at->state == SM_FIGURE_FAILED) {
            fprintf(stream, "<p class=\"quiet\">“%s” is not drawn: ", at->title);
            sm_html_text(stream,
                         at->state == SM_FIGURE_FAILED ? at->error.message : at->caption.text);
            fputs(".</p>\n", stream);
        }
    }
    if (figures->count == 0) {
        fputs("<p>No point ran, so there is nothing to draw.</p>\n", stream);
    } else if (data_alone) {
        fputs("<p>The figures were not drawn, but their data is in the folder data/. With gnuplot "
              "installed (the package gnuplot-nox on Debian and Ubuntu), softmesh report adds "
              "them without running the points again.</p>\n",
              stream);
    }
    return SM_OK;
}

static void write_ending(FILE *stream, const json_t *manifest)
{
    const char *first = sm_manifest_word(manifest, "command");
    const char *last = sm_manifest_word(manifest, "last_command");
    fputs("<h2 id=\"reproduce\">Reproduce</h2>\n", stream);
    sm_html_element(stream, "pre", first[0] != '\0' ? first : "(made through the library)");
    if (last[0] != '\0') {
        fputs("<p>It was last changed by:</p>\n", stream);
        sm_html_element(stream, "pre", last);
    }
    fputs("<p>The same inputs and release give the same results.csv, byte for byte, on any number "
          "of threads or machines. To change a figure, edit its script in the folder plots/ beside "
          "this page, and run <code>softmesh report</code> on the study's folder.</p>\n"
          "<footer>Begun by softmesh ",
          stream);
    sm_html_text(stream, sm_manifest_word(manifest, "softmesh_version"));
    fputs(", and reported by " SM_VERSION ".</footer>\n", stream);
    sm_html_end(stream);
}

sm_status sm_page_save(const sm_survey *survey, const sm_findings *findings,
                       const sm_figures *figures, const char *path, sm_error *error)
{
    sm_output output;
    SM_TRY(sm_output_open(&output, path, error));
    write_header(output.stream, survey->study);
    sm_page_figures_of_best(output.stream, survey);
    write_findings(output.stream, survey, findings);
    sm_status status = write_figures(output.stream, survey, figures, error);
    if (status == SM_OK) {
        status = sm_page_results(output.stream, survey, findings, error);
    }
    if (status != SM_OK) {
        sm_output_abandon(&output);
        return status;
    }
    sm_page_inputs(output.stream, survey->study);
    write_ending(output.stream, survey->folder->manifest);
    return sm_output_commit(&output, error);
}
