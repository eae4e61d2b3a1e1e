#include "report/table.h"

#include <stdlib.h>

#include "output/document_cell.h"
#include "output/output.h"

static void add(sm_table *table, sm_column_kind kind, size_t index, const char *name)
{
    table->columns[table->count] = (sm_column){kind, index};
    table->names[table->count++] = name;
}

static const char *brief_fields(const sm_survey *survey, sm_table_kind kind)
{
    if (survey->study->batch) {
        return "trials|mean|ci95_low|ci95_high|stddev|p05|p50|p95|p99";
    }
    if (survey->focus != SM_NOWHERE && !sm_survey_has_ops(survey, survey->focus)) {
        return "cycles|latency_s|power_w|energy_j|dram_gb_per_s|bottleneck";
    }
    return kind == SM_TABLE_PAGE ? "tops|gops_per_cluster|dram_gb_per_s|tops_per_w|"
                                   "tops_per_w_with_dram|latency_s|area_mm2|bottleneck"
                                 : "tops|gops_per_cluster|dram_gb_per_s|tops_per_w|latency_s|"
                                   "bottleneck";
}

static void add_brief_columns(sm_table *table, sm_table_kind kind)
{
    const sm_survey *survey = table->survey;
    const sm_study *study = survey->study;
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        if (dimension > 0 || study->input_count > 1 || (study->axis_count == 0 && !study->batch)) {
            add(table, SM_COLUMN_DIMENSION, dimension, sm_study_key(study, dimension));
        }
    }
    if (kind == SM_TABLE_TERMINAL && survey->ran < study->point_count) {
        add(table, SM_COLUMN_STATUS, 0, "status");
    }
    const char *wanted = brief_fields(survey, kind);
    const size_t field_count = sm_record_field_count(study);
    for (size_t place = 0; place < field_count; place++) {
        for (size_t field = 0; field < field_count; field++) {
            const char *name = sm_record_field(study, field)->name;
            if (sm_word_index(wanted, name) == (int32_t)place) {
                add(table, SM_COLUMN_FIELD, field, name);
            }
        }
    }
}

static void add_all_columns(sm_table *table)
{
    const sm_study *study = table->survey->study;
    add(table, SM_COLUMN_POINT, 0, "point");
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        add(table, SM_COLUMN_DIMENSION, dimension, sm_study_key(study, dimension));
    }
    add(table, SM_COLUMN_STATUS, 0, "status");
    add(table, SM_COLUMN_REASON, 0, "reason");
    for (size_t field = 0; field < sm_record_field_count(study); field++) {
        add(table, SM_COLUMN_FIELD, field, sm_record_field(study, field)->name);
    }
}

sm_status sm_table_create(sm_table *table, const sm_survey *survey, sm_table_kind kind,
                          sm_error *error)
{
    const size_t most =
        3 + sm_study_dimensions(survey->study) + sm_record_field_count(survey->study);
    *table = (sm_table){.survey = survey,
                        .columns = calloc(most, sizeof *table->columns),
                        .names = calloc(most, sizeof *table->names),
                        .values = calloc(most, sizeof *table->values)};
    if (table->columns == NULL || table->names == NULL || table->values == NULL) {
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
    *table = (sm_table){0};
}

static sm_value cell(const sm_survey *survey, sm_column column, size_t point)
{
    const sm_row *row = &survey->folder->rows[point];
    switch (column.kind) {
    case SM_COLUMN_POINT:
        return sm_int((int64_t)point);
    case SM_COLUMN_DIMENSION: {
        const size_t index = sm_study_coordinate(survey->study, point, column.index);
        return column.index == SM_WORKLOAD_DIMENSION
                   ? sm_text(sm_study_text(survey->study, column.index, index))
                   : survey->study->axes[column.index - 1].values[index];
    }
    case SM_COLUMN_STATUS:
        return sm_text(sm_point_status_name(row->status));
    case SM_COLUMN_REASON:
        return row->reason != NULL ? sm_text(row->reason) : sm_none();
    default:
        return row->values[column.index];
    }
}

const sm_value *sm_table_row(sm_table *table, size_t point)
{
    for (size_t i = 0; i < table->count; i++) {
        table->values[i] = cell(table->survey, table->columns[i], point);
    }
    return table->values;
}

static void write_csv(FILE *stream, sm_table *table)
{
    for (size_t i = 0; i < table->count; i++) {
        table->values[i] = sm_text(table->names[i]);
    }
    sm_write_csv_row(stream, table->values, table->count);
    for (size_t point = 0; point < table->survey->study->point_count; point++) {
        sm_write_csv_row(stream, sm_table_row(table, point), table->count);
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
