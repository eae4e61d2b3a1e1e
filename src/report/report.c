#include "report/report.h"

#include <stdlib.h>

#include "output/output.h"
#include "report/page.h"
#include "report/table.h"

enum {
    DIFFERENCES_PRINTED = 5
};

sm_status sm_report_write(sm_report *report, const sm_folder *folder,
                          const sm_figure_options *options, sm_error *error)
{
    SM_TRY(sm_path_join(report->page, error, folder->path, "report.html"));
    SM_TRY(sm_survey_create(&report->survey, folder, error));
    SM_TRY(sm_table_save(&report->survey, error));
    SM_TRY(sm_figures_copy_scripts(folder, options->scripts, &report->messages, error));
    SM_TRY(sm_findings_find(&report->survey, &report->findings, error));
    sm_figures_make(&report->survey, options, &report->figures, &report->messages);
    return sm_page_save(&report->survey, &report->findings, &report->figures, report->page, error);
}

void sm_report_free(sm_report *report)
{
    sm_survey_free(&report->survey);
    sm_findings_free(&report->findings);
    sm_notes_free(&report->messages);
}

static sm_value count_value(size_t count)
{
    return count != SM_NOWHERE ? sm_int((int64_t)count) : sm_none();
}

/* At the top of the JSON, as in that of `run`: the best point's fields, if one qualifies. */
static void add_summary(const sm_survey *survey, sm_document *document)
{
    const sm_study *study = survey->study;
    const size_t best = sm_survey_qualifies(survey, survey->focus) ? survey->focus : SM_NOWHERE;
    sm_document_data_field(document, "point_count", count_value(study->point_count));
    sm_document_data_field(document, "ok_count", count_value(survey->ran));
    sm_document_data_field(document, "best_point", count_value(best));
    if (study->search) {
        sm_document_data_field(document, "simulated_count", count_value(survey->row_count));
    }
    if (sm_goal_is_set(&study->goal)) {
        sm_document_data_field(document, "qualified_count", count_value(survey->qualified));
        sm_document_data_field(document, "nearest_point",
                               best == SM_NOWHERE ? count_value(survey->focus) : sm_none());
    }
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        const sm_axis *axis = &study->axes[dimension - 1];
        if (dimension != study->topologies) {
            sm_document_data_field(document, axis->key,
                                   best != SM_NOWHERE
                                       ? axis->values[sm_study_coordinate(study, best, dimension)]
                                       : sm_none());
        }
    }
    for (size_t i = 0; i < sm_field_count(study->batch); i++) {
        const char *name = sm_field_at(study->batch, i)->name;
        sm_document_data_field(document, name, sm_survey_value(survey, best, name));
    }
}

static void add_points(sm_table *table, bool brief, sm_document *document)
{
    const sm_survey *survey = table->survey;
    const sm_study *study = survey->study;
    const bool abridged = brief && survey->ran > 0 &&
                          (study->search || (sm_goal_is_set(&study->goal) &&
                                             survey->row_count > SM_MOST_PRINTED_ROWS));
    sm_document_table(document, "points", abridged ? NULL : "Points", table->names, table->count);
    for (size_t i = 0; i < survey->row_count; i++) {
        sm_document_row(document, sm_table_row(table, survey->rows[i].point));
    }
    if (abridged && (!study->search || survey->qualified == 0)) {
        size_t top[SM_TOP_ROWS];
        const size_t count = sm_table_top(survey, top);
        sm_document_table(document, NULL,
                          survey->qualified > 0 ? "The best points" : "The nearest points",
                          table->names, table->count);
        for (size_t i = 0; i < count; i++) {
            sm_document_row(document, sm_table_row(table, top[i]));
        }
    }
}

static sm_status add_front(sm_table *table, sm_document *document, sm_error *error)
{
    const sm_survey *survey = table->survey;
    sm_document_table(document, "front",
                      survey->qualified > 0 ? "The front of latency, power and area" : NULL,
                      table->names, table->count);
    for (size_t i = 0; i < survey->case_count; i++) {
        size_t count = 0;
        size_t *front = sm_survey_front(survey, survey->cases[i], &count);
        if (front == NULL) {
            return SM_NO_MEMORY(error);
        }
        for (size_t place = 0; place < count; place++) {
            sm_document_row(document, sm_table_row(table, front[place]));
        }
        free(front);
    }
    return SM_OK;
}

static const char *topology_of(const sm_survey *survey, size_t point)
{
    return sm_study_text_at(survey->study, point, survey->study->topologies);
}

static void add_differences(const sm_report *report, sm_document *document)
{
    static const char *const columns[] = {
        "point", "topology", "other_point",  "other_topology", "kind",
        "name",  "time_s",   "other_time_s", "difference_s",   "largest_loss"};
    const sm_findings *findings = &report->findings;
    sm_document_table(document, "differences", NULL, columns, SM_COUNT(columns));
    for (size_t i = 0; i < findings->difference_count; i++) {
        const sm_difference *at = &findings->differences[i];
        sm_document_row(
            document,
            (sm_value[]){count_value(at->best), sm_text(topology_of(&report->survey, at->best)),
                         count_value(at->other), sm_text(topology_of(&report->survey, at->other)),
                         sm_text(at->is_operator ? "operator" : "cause"), sm_text(at->name.text),
                         sm_real(at->best_s), sm_real(at->other_s),
                         sm_real(at->other_s - at->best_s),
                         at->is_operator ? sm_text(at->largest_loss) : sm_none()});
    }
}

/* For people: the first pair of designs, in milliseconds. */
static void add_largest_differences(const sm_report *report, sm_document *document)
{
    const sm_difference *first = report->findings.differences;
    for (size_t i = 0, printed = 0; i < report->findings.difference_count; i++) {
        const sm_difference *at = &first[i];
        if (at->other != first->other) {
            return;
        }
        if (i == 0 || at->is_operator != at[-1].is_operator) {
            const char *const columns[] = {
                at->is_operator ? "operator" : "cause", topology_of(&report->survey, at->best),
                topology_of(&report->survey, at->other), "difference", "largest loss"};
            sm_document_table(document, NULL,
                              at->is_operator ? "The operators that differ most, in ms"
                                              : "The causes that differ most, in ms",
                              columns, SM_COUNT(columns) - !at->is_operator);
            printed = 0;
        }
        if (printed++ < DIFFERENCES_PRINTED) {
            sm_document_row(document,
                            (sm_value[]){sm_text(at->name.text), sm_real(1e3 * at->best_s),
                                         sm_real(1e3 * at->other_s),
                                         sm_real(1e3 * (at->other_s - at->best_s)),
                                         sm_text(at->largest_loss)});
        }
    }
}

static void add_findings(const sm_report *report, sm_document *document)
{
    const sm_findings *findings = &report->findings;
    for (const sm_finding *at = findings->items; at < findings->items + findings->count; at++) {
        const sm_label work = sm_finding_work(&report->survey, at);
        const bool named = work.text[0] != '\0';
        sm_document_note(document, "%s%s%s%s: %s", at->heading.text, named ? " (" : "", work.text,
                         named ? ")" : "", at->text.text);
    }
    for (size_t i = 0; i < findings->notes.count; i++) {
        sm_document_note(document, "%s", findings->notes.sentences[i]);
    }
}

sm_status sm_report_document(const sm_report *report, bool brief, sm_document *document,
                             sm_error *error)
{
    const sm_survey *survey = &report->survey;
    sm_table table;
    sm_status status =
        sm_table_create(&table, survey, brief ? SM_TABLE_TERMINAL : SM_TABLE_FULL, error);
    if (status == SM_OK) {
        add_summary(survey, document);
        add_points(&table, brief, document);
        status = survey->study->search ? add_front(&table, document, error) : SM_OK;
    }
    sm_table_free(&table);
    if (survey->study->topologies != SM_NOWHERE) {
        add_differences(report, document);
        add_largest_differences(report, document);
    }
    add_findings(report, document);
    return status;
}
