/* The tables of results in report.html. */
#include <stdlib.h>
#include <string.h>

#include "output/html.h"
#include "report/page_parts.h"
#include "report/table.h"

/* Bounds that keep the page quick to open; results.csv holds everything. */
enum {
    OPEN_ROWS = 32,
    MOST_ROWS = 2000,
    OPEN_DIFFERENCES = 12
};

static void write_card(FILE *stream, const char *name, double value, const char *unit, bool scaled)
{
    if (value > 0) {
        fprintf(stream, "<div><strong>%s%s%s</strong>%s</div>\n",
                scaled ? sm_quantity(value, unit).text : sm_three_digits(value).text,
                scaled ? "" : " ", scaled ? "" : unit, name);
    }
}

void sm_page_figures_of_best(FILE *stream, const sm_survey *survey)
{
    const size_t best = survey->focus;
    if (survey->study->batch || !sm_survey_qualifies(survey, best)) {
        return;
    }
    const sm_speed_kind kind = sm_survey_speed_kind(survey, best);
    fputs("<div class=\"cards\">\n", stream);
    if (kind != SM_SPEED_RUNS) {
        write_card(stream, "speed", sm_survey_speed(survey, best),
                   kind == SM_SPEED_TOKENS ? "tokens/s" : "TOPS", false);
    }
    write_card(stream, "latency", sm_survey_number(survey, best, "latency_s"), "s", true);
    write_card(stream, "power of the chip", sm_survey_number(survey, best, "power_w"), "W", true);
    write_card(stream, "area", sm_survey_number(survey, best, "area_mm2"), "mm²", false);
    fputs("</div>\n", stream);
    if (survey->ran > 1) {
        fputs("<p class=\"quiet\">The best point: ", stream);
        sm_html_text(stream, sm_survey_name(survey, best, survey->varied, false).text);
        fputs(".</p>\n", stream);
    }
}

static const char *heading_of(const char *field)
{
    static const char *const headings[][2] = {
        {"tops", "Throughput (TOPS)"},
        {"gops_per_cluster", "Per cluster (GOPS)"},
        {"dram_gb_per_s", "DRAM (GB/s)"},
        {"tops_per_w", "Chip (TOPS/W)"},
        {"tokens_per_s", "Speed (tokens/s)"},
        {"energy_per_token_j", "A token (J)"},
        {"time_to_first_token_s", "First token (s)"},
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
    const sm_value *sample =
        sm_table_row(table, survey->ran > 0 ? survey->focus : survey->rows[0].point);
    fputs(SM_TABLE_START "<tr><th class=\"n\">point</th>", stream);
    for (size_t i = 0; i < table->count; i++) {
        fputs(sample[i].kind == SM_VALUE_TEXT ? "<th" : "<th class=\"n\"", stream);
        if (table->columns[i].kind == SM_COLUMN_FIELD) {
            fprintf(stream, " title=\"%s: ", table->names[i]);
            sm_html_text(stream, sm_field_at(survey->study->batch, table->columns[i].index)->help);
            fputc('"', stream);
        }
        fputc('>', stream);
        sm_html_key(stream, heading_of(table->names[i]));
        fputs("</th>", stream);
    }
    fputs("</tr>\n", stream);
}

static void write_row(FILE *stream, sm_table *table, size_t point)
{
    const sm_survey *survey = table->survey;
    const sm_value *values = sm_table_row(table, point);
    const bool marked = point == survey->focus && survey->ran > 1 && !survey->study->batch;
    fprintf(stream, "<tr%s><td class=\"n\">%zu</td>",
            !sm_survey_qualifies(survey, point) ? " class=\"missed\""
            : marked                            ? " class=\"best\""
                                                : "",
            point);
    for (size_t i = 0; i < table->count; i++) {
        if (table->columns[i].kind == SM_COLUMN_FIELD && !sm_survey_ran(survey, point)) {
            const sm_row *row = sm_journal_row(&survey->folder->journal, point);
            fprintf(stream, "<td colspan=\"%zu\">%s: ", table->count - i,
                    sm_point_status_name(row->status));
            sm_html_text(stream, row->reason != NULL ? row->reason : "it has not run yet");
            fputs("</td>", stream);
            break;
        }
        sm_html_cell(stream, values[i]);
    }
    fputs("</tr>\n", stream);
}

static void write_rows(FILE *stream, sm_table *table, const char *heading, const size_t *points,
                       size_t count)
{
    sm_html_element(stream, "h3", heading);
    write_head_row(stream, table);
    for (size_t i = 0; i < count; i++) {
        write_row(stream, table, points[i]);
    }
    fputs(SM_TABLE_END, stream);
}

static sm_status write_selections(FILE *stream, sm_table *table, sm_error *error)
{
    const sm_survey *survey = table->survey;
    size_t top[SM_TOP_ROWS];
    write_rows(stream, table,
               !sm_survey_qualifies(survey, survey->focus)                  ? "The nearest points"
               : survey->study->batch && !survey->study->goal.has_objective ? "The longest delays"
                                                                            : "The best points",
               top, sm_table_top(survey, top));
    if (survey->study->batch) {
        return SM_OK;
    }
    size_t count = 0;
    size_t *front = sm_survey_front(survey, survey->focus, &count);
    if (front == NULL) {
        return SM_NO_MEMORY(error);
    }
    if (count > 0) {
        write_rows(stream, table, "The front of latency, power and area", front,
                   (size_t)sm_min((int64_t)count, MOST_ROWS));
    }
    free(front);
    return SM_OK;
}

static sm_status write_points(FILE *stream, sm_table *table, sm_error *error)
{
    const sm_survey *survey = table->survey;
    const size_t count = survey->row_count;
    const bool folded = (count > OPEN_ROWS || survey->study->search) && survey->ran > 0;
    if (folded) {
        SM_TRY(write_selections(stream, table, error));
        fprintf(stream, "<details><summary>%s %s %spoints</summary>\n",
                count > MOST_ROWS ? "The first" : "All",
                sm_number_readable(sm_int(sm_min((int64_t)count, MOST_ROWS))).text,
                survey->study->search ? "simulated " : "");
    }
    write_head_row(stream, table);
    for (size_t i = 0; i < count && i < MOST_ROWS; i++) {
        write_row(stream, table, survey->rows[i].point);
    }
    fputs(folded ? SM_TABLE_END "</details>\n" : SM_TABLE_END, stream);
    return SM_OK;
}

static void write_cells(FILE *stream, const sm_value *cells, size_t count)
{
    fputs("<tr>", stream);
    for (size_t i = 0; i < count; i++) {
        sm_html_cell(stream, cells[i]);
    }
    fputs("</tr>\n", stream);
}

static void start_differences(FILE *stream, const sm_survey *survey, const sm_difference *first)
{
    const sm_study *study = survey->study;
    const char *names[] = {sm_study_text_at(study, first->best, study->topologies),
                           sm_study_text_at(study, first->other, study->topologies)};
    const sm_label work =
        sm_survey_label(survey, first->best, survey->work & survey->varied, false);
    sm_label heading = {""};
    sm_label_add(&heading, "%s against %s by %s, in ms%s%s", names[1], names[0],
                 first->is_operator ? "operator" : "cause", work.text[0] != '\0' ? ": " : "",
                 work.text);
    sm_html_element(stream, "h3", heading.text);
    fputs(SM_TABLE_START "<tr><th></th>", stream);
    for (size_t i = 0; i < SM_COUNT(names); i++) {
        fputs("<th class=\"n\">", stream);
        sm_html_text(stream, names[i]);
        fputs("</th>", stream);
    }
    fprintf(stream, "<th class=\"n\">difference</th>%s</tr>\n",
            first->is_operator ? "<th>largest loss</th>" : "");
}

static void write_differences(FILE *stream, const sm_survey *survey, const sm_findings *findings)
{
    for (size_t i = 0, written = 0; i < findings->difference_count; i++) {
        const sm_difference *at = &findings->differences[i];
        if (i == 0 || at->other != at[-1].other || at->is_operator != at[-1].is_operator) {
            fputs(i > 0 ? SM_TABLE_END : "", stream);
            start_differences(stream, survey, at);
            written = 0;
        }
        const sm_value cells[] = {
            sm_text(at->name.text), sm_real(1e3 * at->best_s), sm_real(1e3 * at->other_s),
            sm_real(1e3 * (at->other_s - at->best_s)), sm_text(at->largest_loss)};
        if (written++ < OPEN_DIFFERENCES) {
            write_cells(stream, cells, SM_COUNT(cells) - !at->is_operator);
        }
    }
    fputs(findings->difference_count > 0 ? SM_TABLE_END : "", stream);
}

static sm_status write_operators(FILE *stream, const sm_survey *survey, sm_error *error)
{
    sm_details details;
    const sm_status status =
        sm_journal_details(&survey->folder->journal, survey->focus, &details, error);
    if (details.operator_count > 0) {
        fprintf(stream,
                "<details%s><summary>The operators of point %zu</summary>\n" SM_TABLE_START
                "<tr><th>operator</th><th class=\"n\">%%</th><th>largest loss</th>"
                "<th class=\"n\">cycles</th><th class=\"n\">G ops</th><th class=\"n\">DRAM "
                "MB</th></tr>\n",
                survey->ran == 1 ? " open" : "", survey->focus);
    }
    for (size_t i = 0; i < details.operator_count; i++) {
        const sm_stored_operator *op = &details.operators[i];
        const double share = (double)op->cycles / sm_survey_number(survey, survey->focus, "cycles");
        const sm_value cells[] = {sm_text(op->name),
                                  sm_real(round(1000 * share) / 10),
                                  sm_text(op->largest_loss),
                                  sm_int(op->cycles),
                                  sm_real((double)op->ops / 1e9),
                                  sm_real((double)op->dram_bytes / 1e6)};
        write_cells(stream, cells, SM_COUNT(cells));
    }
    fputs(details.operator_count > 0 ? SM_TABLE_END "</details>\n" : "", stream);
    sm_details_free(&details);
    return status;
}

static void write_fields(FILE *stream, const sm_survey *survey)
{
    const size_t point = survey->ran > 0 ? survey->focus : survey->rows[0].point;
    fprintf(
        stream,
        "<details><summary>Every field of point %zu, and what it means</summary>\n" SM_TABLE_START
        "<tr><th>field</th><th class=\"n\">value</th><th>unit</th><th>meaning</th></tr>\n",
        point);
    for (size_t i = 0; i < sm_field_count(survey->study->batch); i++) {
        const sm_result_field *field = sm_field_at(survey->study->batch, i);
        const sm_value cells[] = {sm_text(field->name), sm_survey_value(survey, point, field->name),
                                  sm_text(field->unit), sm_text(field->help)};
        write_cells(stream, cells, SM_COUNT(cells));
    }
    fputs(SM_TABLE_END "</details>\n", stream);
}

sm_status sm_page_results(FILE *stream, const sm_survey *survey, const sm_findings *findings,
                          sm_error *error)
{
    fputs("<h2 id=\"results\">Results</h2>\n<p class=\"quiet\">results.csv, beside this page, has "
          "every field of every point in full precision.</p>\n",
          stream);
    if (survey->row_count == 0) {
        return SM_OK;
    }
    sm_table table;
    sm_status status = sm_table_create(&table, survey, SM_TABLE_PAGE, error);
    if (status == SM_OK) {
        status = write_points(stream, &table, error);
    }
    sm_table_free(&table);
    SM_TRY(status);
    write_differences(stream, survey, findings);
    SM_TRY(survey->ran > 0 ? write_operators(stream, survey, error) : SM_OK);
    write_fields(stream, survey);
    return SM_OK;
}
