#include "report/page.h"

#include <stdlib.h>
#include <string.h>

#include "output/document_cell.h"
#include "output/html.h"
#include "output/output.h"
#include "report/table.h"
#include "study/manifest.h"

/* Bounds that keep the page quick to open; the folder's other files hold everything. */
enum {
    OPEN_ROWS = 64,
    TOP_ROWS = 10,
    MOST_ROWS = 2000,
    MOST_VALUES = 24,
    MOST_INPUTS = 12,
    MOST_OPERATORS = 200
};

#define TABLE_START "<div class=\"scroll\"><table>\n"
#define TABLE_END "</table></div>\n"

static sm_label title_of(const sm_study *study)
{
    const sm_settings *first = &study->inputs[0].settings;
    sm_label title = {""};
    if (study->batch) {
        sm_label_add(&title, "Conflict delay");
    } else if (study->input_count > 3) {
        sm_label_add(&title, "%zu workloads", study->input_count);
    }
    for (size_t i = 0; !study->batch && study->input_count <= 3 && i < study->input_count; i++) {
        sm_label_add(&title, "%s%s", i == 0 ? "" : ", ", study->inputs[i].settings.workload_name);
    }
    sm_label_add(&title, " on “%s”", first->name);
    return title;
}

static void write_header(FILE *stream, const sm_study *study)
{
    const sm_label title = title_of(study);
    sm_html_begin(stream, title.text);
    sm_html_element(stream, "h1", title.text);
    fprintf(stream, "<p class=\"quiet\">A softmesh study of %s point%s",
            sm_number_readable(sm_int((int64_t)study->point_count)).text,
            study->point_count == 1 ? "" : "s");
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        fprintf(stream, "%s %s", dimension == 1 ? ", over" : ",", sm_study_key(study, dimension));
    }
    fputs(".</p>\n<nav><a href=\"#findings\">Findings</a> <a href=\"#figures\">Figures</a> "
          "<a href=\"#results\">Results</a> <a href=\"#inputs\">Inputs</a> "
          "<a href=\"#reproduce\">Reproduce</a></nav>\n",
          stream);
}

/* Lets a long key break after its dots and underscores, but not before a short unit. */
static void write_key(FILE *stream, const char *key)
{
    for (; *key != '\0'; key++) {
        const char one[] = {*key, '\0'};
        sm_html_text(stream, one);
        fputs(*key == '.' || (*key == '_' && strlen(key) > 6) ? "<wbr>" : "", stream);
    }
}

static void write_findings(FILE *stream, const sm_study *study, const sm_findings *findings)
{
    fputs("<h2 id=\"findings\">Findings</h2>\n", stream);
    for (size_t i = 0; i < findings->count; i++) {
        const sm_finding *finding = &findings->items[i];
        if (i == 0 || (study->input_count > 1 && finding->workload != finding[-1].workload)) {
            fputs(i > 0 ? "</dl>\n" : "", stream);
            if (study->input_count > 1) {
                sm_html_element(
                    stream, "h3",
                    finding->workload == SM_NOWHERE
                        ? "The whole study"
                        : sm_study_text(study, SM_WORKLOAD_DIMENSION, finding->workload));
            }
            fputs("<dl>\n", stream);
        }
        fputs("<dt>", stream);
        write_key(stream, finding->heading.text);
        fputs("</dt>", stream);
        sm_html_element(stream, "dd", finding->text.text);
    }
    fputs(findings->count > 0 ? "</dl>\n" : "", stream);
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
    fprintf(stream, " For a paper: figures/%s.pdf.</figcaption>\n</figure>\n", figure->name);
    return SM_OK;
}

static sm_status write_figures(FILE *stream, const sm_survey *survey, const sm_figures *figures,
                               sm_error *error)
{
    fputs("<h2 id=\"figures\">Figures</h2>\n", stream);
    bool data_alone = false;
    for (size_t i = 0; i < figures->count; i++) {
        data_alone = data_alone || figures->items[i].state == SM_FIGURE_DATA;
        if (figures->items[i].state == SM_FIGURE_DRAWN) {
            SM_TRY(write_figure(stream, survey, &figures->items[i], error));
        }
    }
    for (const sm_figure *at = figures->items; at < figures->items + figures->count; at++) {
        if (at->state == SM_FIGURE_SKIPPED || at->state == SM_FIGURE_FAILED) {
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
              "installed (the package gnuplot-nox on Debian and Ubuntu), the command below adds "
              "them without running the points again.</p>\n",
              stream);
    }
    return SM_OK;
}

static const char *heading_of(const char *field)
{
    static const char *const headings[][2] = {
        {"tops", "Throughput (TOPS)"},
        {"gops_per_cluster", "Per cluster (GOPS)"},
        {"dram_gb_per_s", "DRAM (GB/s)"},
        {"tops_per_w", "Efficiency (TOPS/W)"},
        {"tops_per_w_with_dram", "With DRAM (TOPS/W)"},
        {"latency_s", "Time (s)"},
        {"power_w", "Power (W)"},
        {"energy_j", "Energy (J)"},
        {"area_mm2", "Area (mm²)"},
        {"bottleneck", "Bottleneck"},
    };
    for (size_t i = 0; i < SM_COUNT(headings); i++) {
        if (strcmp(field, headings[i][0]) == 0) {
            return headings[i][1];
        }
    }
    return field;
}

static void write_head_row(FILE *stream, sm_table *table)
{
    const sm_survey *survey = table->survey;
    const sm_value *sample = sm_table_row(table, survey->focus != SM_NOWHERE ? survey->focus : 0);
    fputs(TABLE_START "<tr><th class=\"n\">point</th>", stream);
    for (size_t i = 0; i < table->count; i++) {
        fputs(sample[i].kind == SM_VALUE_TEXT ? "<th" : "<th class=\"n\"", stream);
        if (table->columns[i].kind == SM_COLUMN_FIELD) {
            fprintf(stream, " title=\"%s: ", table->names[i]);
            sm_html_text(stream, sm_record_field(survey->study, table->columns[i].index)->help);
            fputc('"', stream);
        }
        fputc('>', stream);
        write_key(stream, heading_of(table->names[i]));
        fputs("</th>", stream);
    }
    fputs("</tr>\n", stream);
}

static void write_row(FILE *stream, sm_table *table, size_t point)
{
    const sm_survey *survey = table->survey;
    const sm_value *values = sm_table_row(table, point);
    const bool marked = point == survey->focus && survey->ran > 1 && !survey->study->batch;
    fprintf(stream, "<tr%s><td class=\"n\">%zu</td>", marked ? " class=\"best\"" : "", point);
    for (size_t i = 0; i < table->count; i++) {
        if (table->columns[i].kind == SM_COLUMN_FIELD && !sm_survey_ran(survey, point)) {
            const sm_row *row = &survey->folder->rows[point];
            fprintf(stream, "<td colspan=\"%zu\">%s: ", table->count - i,
                    sm_point_status_name(row->status));
            sm_html_text(stream, row->reason);
            fputs("</td>", stream);
            break;
        }
        sm_html_cell(stream, values[i]);
    }
    fputs("</tr>\n", stream);
}

static void write_top_rows(FILE *stream, sm_table *table)
{
    const sm_survey *survey = table->survey;
    size_t top[TOP_ROWS + 1];
    size_t count = 0;
    for (size_t point = 0; point < survey->study->point_count; point++) {
        if (sm_survey_ran(survey, point) &&
            sm_survey_alike(survey, point, survey->focus, survey->models)) {
            const double speed = sm_survey_speed(survey, point);
            size_t place = count;
            for (; place > 0 && sm_survey_speed(survey, top[place - 1]) < speed; place--) {
                top[place] = top[place - 1];
            }
            top[place] = point;
            count += count < TOP_ROWS;
        }
    }
    sm_html_element(stream, "h3",
                    survey->study->batch ? "The longest delays" : "The fastest points");
    write_head_row(stream, table);
    for (size_t i = 0; i < count; i++) {
        write_row(stream, table, top[i]);
    }
    fputs(TABLE_END, stream);
}

static void write_field_meanings(FILE *stream, const sm_study *study)
{
    fputs("<details><summary>What the columns of results.csv mean</summary>\n" TABLE_START
          "<tr><th>field</th><th>unit</th><th>meaning</th></tr>\n",
          stream);
    for (size_t i = 0; i < sm_record_field_count(study); i++) {
        const sm_result_field *field = sm_record_field(study, i);
        fputs("<tr>", stream);
        sm_html_element(stream, "td", field->name);
        sm_html_element(stream, "td", field->unit);
        sm_html_element(stream, "td", field->help);
        fputs("</tr>\n", stream);
    }
    fputs(TABLE_END "</details>\n", stream);
}

static void write_results(FILE *stream, sm_table *table)
{
    const sm_survey *survey = table->survey;
    const size_t count = survey->study->point_count;
    const bool folded = count > OPEN_ROWS && survey->focus != SM_NOWHERE;
    fputs("<h2 id=\"results\">Results</h2>\n<p class=\"quiet\">results.csv, beside this page, has "
          "every field of every point in full precision.</p>\n",
          stream);
    if (folded) {
        write_top_rows(stream, table);
        fprintf(stream, "<details><summary>%s %s points</summary>\n",
                count > MOST_ROWS ? "The first" : "All",
                sm_number_readable(sm_int(sm_min((int64_t)count, MOST_ROWS))).text);
    }
    write_head_row(stream, table);
    for (size_t point = 0; point < count && point < MOST_ROWS; point++) {
        write_row(stream, table, point);
    }
    fputs(folded ? TABLE_END "</details>\n" : TABLE_END, stream);
    write_field_meanings(stream, survey->study);
}

static void write_axes(FILE *stream, const sm_study *study)
{
    fputs(TABLE_START "<tr><th>varied</th><th>values</th><th>unit</th><th>meaning</th></tr>\n",
          stream);
    for (const sm_axis *axis = study->axes; axis < study->axes + study->axis_count; axis++) {
        const sm_setting *row = sm_settings_row(axis->setting);
        fprintf(stream, "<tr><td>%s</td><td>", row->key);
        for (size_t i = 0; i < axis->count; i++) {
            if (i + 1 < MOST_VALUES || i + 1 == axis->count) {
                fputs(i == 0 ? "" : i < MOST_VALUES ? ", " : ", …, ", stream);
                sm_html_text(stream, axis->texts[i]);
            }
        }
        fputs("</td>", stream);
        sm_html_element(stream, "td", row->unit);
        sm_html_element(stream, "td", row->help);
        fputs("</tr>\n", stream);
    }
    fputs(TABLE_END, stream);
}

static void write_setting(FILE *stream, const sm_study *study, size_t inputs, size_t index)
{
    const sm_setting *row = sm_settings_row(index);
    fprintf(stream, "<tr><td>%s</td>", row->key);
    for (size_t i = 0; i < inputs; i++) {
        const sm_value value = sm_settings_value(&study->inputs[i].settings, index);
        if (value.kind == SM_VALUE_NONE) {
            sm_html_element(stream, "td", row->unset_word != NULL ? row->unset_word : "");
        } else {
            sm_html_element(stream, "td",
                            value.kind == SM_VALUE_TEXT ? value.text : sm_number_exact(value).text);
        }
    }
    sm_html_element(stream, "td", row->unit);
    sm_html_element(stream, "td", row->help);
    fputs("</tr>\n", stream);
}

/* The settings that no axis varies: the main ones and those that some input changes, or the rest.
 */
static void write_settings(FILE *stream, const sm_study *study, bool changed)
{
    static const char always_shown[] = "mesh.size|dram.bandwidth_gb_per_s|sim.mode|sim.seed";
    const size_t inputs = (size_t)sm_min((int64_t)study->input_count, MOST_INPUTS);
    fputs(TABLE_START "<tr><th>setting</th>", stream);
    for (size_t i = 0; i < inputs; i++) {
        sm_html_element(stream, "th",
                        inputs == 1 ? "value" : study->inputs[i].settings.workload_name);
    }
    fputs("<th>unit</th><th>meaning</th></tr>\n", stream);
    for (size_t index = 0; index < sm_settings_count(); index++) {
        bool notable = sm_word_index(always_shown, sm_settings_key(index)) >= 0;
        for (size_t i = 0; i < inputs; i++) {
            notable = notable || !sm_settings_is_default(&study->inputs[i].settings, index);
        }
        if (notable == changed && sm_study_find(study, sm_settings_key(index)) == SM_NOWHERE) {
            write_setting(stream, study, inputs, index);
        }
    }
    fputs(TABLE_END, stream);
}

static void write_operators(FILE *stream, const sm_config *input)
{
    fprintf(stream, "<details><summary>The %zu operator%s of ", input->operator_count,
            input->operator_count == 1 ? "" : "s");
    sm_html_text(stream, input->settings.workload_name);
    fputs("</summary>\n" TABLE_START "<tr><th>name</th><th>kind</th><th class=\"n\">rows</th>"
          "<th class=\"n\">cols</th><th class=\"n\">depth</th><th class=\"n\">repeat</th></tr>\n",
          stream);
    for (size_t i = 0; i < input->operator_count && i < MOST_OPERATORS; i++) {
        const sm_listed_operator *listed = &input->operators[i];
        const sm_phrase kind = sm_listed_kind_word(listed->kind);
        const sm_value cells[] = {sm_text(listed->name),
                                  sm_text(kind.text),
                                  sm_int(listed->rows),
                                  sm_int(listed->cols),
                                  listed->depth > 0 ? sm_int(listed->depth) : sm_none(),
                                  sm_int(listed->repeat)};
        fputs("<tr>", stream);
        for (size_t column = 0; column < SM_COUNT(cells); column++) {
            sm_html_cell(stream, cells[column]);
        }
        fputs("</tr>\n", stream);
    }
    fputs(input->operator_count > MOST_OPERATORS ? "<tr><td>…</td></tr>\n" : "", stream);
    fputs(TABLE_END "</details>\n", stream);
}

static void write_inputs(FILE *stream, const sm_study *study)
{
    fputs("<h2 id=\"inputs\">Inputs</h2>\n<p class=\"quiet\">As resolved from the files and the "
          "command line. study.json, beside this page, has them all.</p>\n",
          stream);
    if (study->axis_count > 0) {
        write_axes(stream, study);
    }
    write_settings(stream, study, true);
    fputs("<details><summary>The other settings, which have their defaults</summary>\n", stream);
    write_settings(stream, study, false);
    fputs("</details>\n", stream);
    for (size_t i = 0; i < study->input_count && i < MOST_INPUTS; i++) {
        if (study->inputs[i].operator_count > 0) {
            write_operators(stream, &study->inputs[i]);
        }
    }
}

static void write_ending(FILE *stream, const char *command)
{
    fputs("<h2 id=\"reproduce\">Reproduce</h2>\n", stream);
    sm_html_element(stream, "pre", command);
    fprintf(
        stream,
        "<p>The same inputs give the same results.csv, byte for byte, on any number of threads "
        "or machines. To change a figure, edit its script in the folder plots/ beside this page "
        "and run the command again: no finished point is run twice.</p>\n"
        "<footer>softmesh %s, study format %d.</footer>\n",
        SM_VERSION, SM_STUDY_FORMAT);
    sm_html_end(stream);
}

sm_status sm_page_save(const sm_survey *survey, const sm_findings *findings,
                       const sm_figures *figures, const char *command, const char *path,
                       sm_error *error)
{
    sm_table table;
    sm_output output = {0};
    sm_status status = sm_table_create(&table, survey, SM_TABLE_PAGE, error);
    if (status == SM_OK) {
        status = sm_output_open(&output, path, error);
    }
    if (status == SM_OK) {
        write_header(output.stream, survey->study);
        write_findings(output.stream, survey->study, findings);
        status = write_figures(output.stream, survey, figures, error);
    }
    if (status == SM_OK) {
        write_results(output.stream, &table);
        write_inputs(output.stream, survey->study);
        write_ending(output.stream, command);
        status = sm_output_commit(&output, error);
    } else {
        sm_output_abandon(&output);
    }
    sm_table_free(&table);
    return status;
}
