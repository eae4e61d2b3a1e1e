#include "report/table.h"

#include <stdlib.h>
#include <string.h>

#include "output/document.h"
#include "output/output.h"

enum {
    MOST_BRIEF_FIELDS = 9,
    MEASURED_ROWS = 2000
};

static void add(sm_table *table, sm_column_kind kind, size_t index, const char *name)
{
    table->columns[table->count] = (sm_column){kind, index};
    table->names[table->count++] = name;
}

static const sm_row *row_of(const sm_survey *survey, size_t point)
{
    return sm_journal_row(&survey->folder->journal, point);
}

static sm_value text_or_none(const char *text)
{
    return text != NULL && text[0] != '\0' ? sm_text(text) : sm_none();
}

/* The sentences on one line. */
static sm_value notes_cell(const sm_table *table, const sm_row *row)
{
    const size_t bytes = strlen(row->notes);
    for (size_t i = 0; i < bytes; i++) {
        table->notes[i] = (char)(row->notes[i] == '\n' ? ' ' : row->notes[i]);
    }
    table->notes[bytes > 0 ? bytes - 1 : 0] = '\0';
    return text_or_none(table->notes);
}

static sm_value cell(const sm_table *table, sm_column column, const sm_row *row)
{
    const sm_study *study = table->survey->study;
    switch (column.kind) {
    case SM_COLUMN_POINT:
        return sm_int((int64_t)row->point);
    case SM_COLUMN_DIMENSION: {
        const size_t index = sm_study_coordinate(study, row->point, column.index);
        return column.index == SM_WORKLOAD_DIMENSION
                   ? sm_text(sm_study_text(study, column.index, index))
                   : study->axes[column.index - 1].values[index];
    }
    case SM_COLUMN_STATUS:
        return sm_text(sm_point_status_name(row->status));
    case SM_COLUMN_REASON:
        return text_or_none(row->reason);
    case SM_COLUMN_QUALIFIES:
        return sm_bool(sm_survey_qualifies(table->survey, row->point));
    case SM_COLUMN_VERSION:
        return text_or_none(row->version);
    case SM_COLUMN_NOTES:
        return notes_cell(table, row);
    default:
        return row->values[column.index];
    }
}

const sm_value *sm_table_row(sm_table *table, size_t point)
{
    for (size_t i = 0; i < table->count; i++) {
        table->values[i] = cell(table, table->columns[i], row_of(table->survey, point));
    }
    return table->values;
}

/* The fields for people, the most telling first. */
static const char *brief_fields(const sm_survey *survey)
{
    if (survey->study->batch) {
        return "mean|stddev|p05|p50|p95|p99|ci95_low|ci95_high|trials";
    }
    const sm_speed_kind kind =
        survey->ran > 0 ? sm_survey_speed_kind(survey, survey->focus) : SM_SPEED_TOPS;
    if (kind == SM_SPEED_TOKENS) {
        return "tokens_per_s|power_w|area_mm2|energy_per_token_j|bottleneck|dram_gb_per_s|"
               "time_to_first_token_s";
    }
    if (kind == SM_SPEED_RUNS) {
        return "latency_s|power_w|area_mm2|energy_j|bottleneck|dram_gb_per_s|cycles";
    }
    if (survey->varied == sm_dimension_bit(sm_study_find(survey->study, "mesh.size")) &&
        survey->ran > 1 && !sm_goal_is_set(&survey->study->goal) && !survey->study->search) {
        return "tops|gops_per_cluster|dram_gb_per_s|tops_per_w|power_w|area_mm2|latency_s|"
               "tops_per_w_with_dram|bottleneck";
    }
    return "latency_s|tops|power_w|area_mm2|tops_per_w|bottleneck|dram_gb_per_s|"
           "tops_per_w_with_dram|gops_per_cluster";
}

static void add_field(sm_table *table, size_t field)
{
    for (size_t i = 0; i < table->count; i++) {
        if (table->columns[i].kind == SM_COLUMN_FIELD && table->columns[i].index == field) {
            return;
        }
    }
    add(table, SM_COLUMN_FIELD, field, sm_field_at(table->survey->study->batch, field)->name);
}

/* The characters that a column takes on a terminal. The names of several varied settings may be
 * folded. */
static size_t width_of(const sm_table *table, size_t column)
{
    const char *name = table->names[column];
    const sm_dimension_set varied = table->survey->varied;
    const bool folds =
        table->columns[column].kind == SM_COLUMN_DIMENSION && (varied & (varied - 1)) != 0;
    size_t width = 0;
    for (size_t piece = 0; *name != '\0'; name += piece) {
        piece = strcspn(name, folds ? "._" : "");
        piece += name[piece] != '\0';
        width = piece > width ? piece : width;
    }
    for (size_t i = 0; i < table->survey->row_count && i < MEASURED_ROWS; i++) {
        const sm_value value = cell(table, table->columns[column], &table->survey->rows[i]);
        const size_t used = value.kind == SM_VALUE_TEXT ? sm_write_printable(NULL, value.text)
                                                        : strlen(sm_number_readable(value).text);
        width = used > width ? used : width;
    }
    return width + 2;
}

/* Drops the last columns, but for the first `kept`, until the rest fit. If they cannot, the table
 * is printed in parts, and the point's number goes first to tie them together. */
static void fit_terminal(sm_table *table, size_t kept)
{
    size_t used = 0;
    for (size_t i = 0; i < table->count; i++) {
        const size_t width = width_of(table, i);
        if (used + width > SM_LINE_COLUMNS + 2 && i >= kept) {
            table->count = i;
        } else {
            used += width;
        }
    }
    if (used > SM_LINE_COLUMNS + 2) {
        memmove(table->columns + 1, table->columns, table->count * sizeof *table->columns);
        memmove(table->names + 1, table->names, table->count++ * sizeof *table->names);
        table->columns[0] = (sm_column){SM_COLUMN_POINT, 0};
        table->names[0] = "point";
    }
}

static void add_brief_columns(sm_table *table, sm_table_kind kind)
{
    const sm_survey *survey = table->survey;
    const sm_study *study = survey->study;
    const sm_goal *goal = &study->goal;
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        if ((survey->varied & sm_dimension_bit(dimension)) != 0 ||
            (survey->varied == 0 && dimension + 1 == sm_study_dimensions(study) &&
             (dimension > 0 || !study->batch))) {
            add(table, SM_COLUMN_DIMENSION, dimension, sm_study_key(study, dimension));
        }
    }
    const bool whole = !study->search && survey->row_count <= SM_MOST_PRINTED_ROWS;
    if (kind == SM_TABLE_TERMINAL && survey->ran < survey->row_count &&
        (whole || !(sm_goal_is_set(goal) || study->search))) {
        add(table, SM_COLUMN_STATUS, 0, "status");
    }
    if (goal->requirement_count > 0 && (kind == SM_TABLE_PAGE || whole)) {
        add(table, SM_COLUMN_QUALIFIES, 0, "qualifies");
    }
    const size_t first_field = table->count;
    if (goal->has_objective) {
        add_field(table, goal->objective);
    }
    for (size_t i = 0; i < goal->requirement_count; i++) {
        add_field(table, goal->requirements[i].field);
    }
    for (size_t i = 0; study->search && i < SM_COUNT(sm_front_fields); i++) {
        add_field(table, sm_field_find(false, sm_front_fields[i]));
    }
    const size_t kept = table->count > first_field ? table->count : first_field + 1;
    const char *wanted = brief_fields(survey);
    for (int32_t place = 0; place < MOST_BRIEF_FIELDS; place++) {
        for (size_t field = 0; field < sm_field_count(study->batch); field++) {
            if (sm_word_index(wanted, sm_field_at(study->batch, field)->name) == place &&
                (survey->ran == 0 ||
                 row_of(survey, survey->focus)->values[field].kind != SM_VALUE_NONE)) {
                add_field(table, field);
            }
        }
    }
    if (kind == SM_TABLE_TERMINAL) {
        fit_terminal(table, kept);
    }
}

static void add_all_columns(sm_table *table)
{
    const sm_study *study = table->survey->study;
    add(table, SM_COLUMN_POINT, 0, "point");
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        if (dimension != study->topologies) { /* which a field has, as it has the workload */
            add(table, SM_COLUMN_DIMENSION, dimension, sm_study_key(study, dimension));
        }
    }
    add(table, SM_COLUMN_STATUS, 0, "status");
    add(table, SM_COLUMN_REASON, 0, "reason");
    for (size_t field = 0; field < sm_field_count(study->batch); field++) {
        add_field(table, field);
    }
    if (study->goal.requirement_count > 0) {
        add(table, SM_COLUMN_QUALIFIES, 0, "qualifies");
    }
    add(table, SM_COLUMN_VERSION, 0, "softmesh_version");
    add(table, SM_COLUMN_NOTES, 0, "notes");
}

sm_status sm_table_create(sm_table *table, const sm_survey *survey, sm_table_kind kind,
                          sm_error *error)
{
    const size_t most =
        SM_COLUMN_NOTES + sm_study_dimensions(survey->study) + sm_field_count(survey->study->batch);
    int64_t note_bytes = 0;
    for (size_t i = 0; i < survey->row_count; i++) {
        note_bytes = sm_max(note_bytes, (int64_t)strlen(survey->rows[i].notes));
    }
    *table = (sm_table){.survey = survey,
                        .columns = calloc(most, sizeof *table->columns),
                        .names = calloc(most, sizeof *table->names),
                        .values = calloc(most, sizeof *table->values),
                        .notes = malloc((size_t)note_bytes + 1)};
    if (table->columns == NULL || table->names == NULL || table->values == NULL ||
        table->notes == NULL) {
        return SM_NO_MEMORY(error);
    }
    if (kind == SM_TABLE_FULL) {
        add_all_columns(table);
    } else {
        add_brief_columns(table, kind);
    }
    return SM_OK;
}

void sm_table_free(sm_table *table)
{
    free(table->columns);
    free(table->names);
    free(table->values);
    free(table->notes);
    *table = (sm_table){0};
}

size_t sm_table_top(const sm_survey *survey, size_t points[SM_TOP_ROWS])
{
    const bool any = sm_survey_qualifies(survey, survey->focus);
    size_t count = 0;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        if (!sm_survey_is_rival(survey, row->point, survey->focus) ||
            (any && !sm_survey_qualifies(survey, row->point))) {
            continue;
        }
        size_t place = count;
        for (; place > 0 && sm_survey_is_better(survey, row->point, points[place - 1]); place--) {
            if (place < SM_TOP_ROWS) {
                points[place] = points[place - 1];
            }
        }
        if (place < SM_TOP_ROWS) {
            points[place] = row->point;
        }
        count += count < SM_TOP_ROWS;
    }
    return count;
}

static void write_csv(FILE *stream, sm_table *table)
{
    for (size_t i = 0; i < table->count; i++) {
        table->values[i] = sm_text(table->names[i]);
    }
    sm_write_csv_row(stream, table->values, table->count);
    for (size_t i = 0; i < table->survey->row_count; i++) {
        sm_write_csv_row(stream, sm_table_row(table, table->survey->rows[i].point), table->count);
    }
}

sm_status sm_table_save(const sm_survey *survey, sm_error *error)
{
    char path[PATH_MAX];
    SM_TRY(sm_path_join(path, error, survey->folder->path, "results.csv"));
    sm_table table;
    sm_output output;
    sm_status status = sm_table_create(&table, survey, SM_TABLE_FULL, error);
    if (status == SM_OK) {
        status = sm_output_open(&output, path, error);
    }
    if (status == SM_OK) {
        write_csv(output.stream, &table);
        sm_output_sync(&output);
        status = sm_output_commit(&output, error);
    }
    sm_table_free(&table);
    return status;
}
