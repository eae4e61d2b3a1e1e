#include "study/record.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "noc/network.h"
#include "output/document_cell.h"

static const char *const status_names[] = {"pending", "ok", "refused", "failed"};

static const sm_result_field batch_fields[] = {
    {"topology", "", "The machine's name."},
    {"mesh_rows", "clusters", "Rows of the mesh."},
    {"mesh_cols", "clusters", "Columns of the mesh."},
    {"distribution", "", "Distribution of the delay on one hop."},
    {"seed", "", "Seed of the random streams."},
    {"trials", "", "Monte Carlo trials."},
    {"mean", "cycles", "Mean of the conflict delay per transaction."},
    {"stddev", "cycles", "Its standard deviation over the trials."},
    {"ci95_low", "cycles", "Lower end of the mean's 95% confidence interval."},
    {"ci95_high", "cycles", "Upper end of the mean's 95% confidence interval."},
    {"min", "cycles", "Shortest delay in any trial."},
    {"p01", "cycles", "1st percentile of the delay."},
    {"p05", "cycles", "5th percentile of the delay."},
    {"p50", "cycles", "Median of the delay."},
    {"p95", "cycles", "95th percentile of the delay."},
    {"p99", "cycles", "99th percentile of the delay."},
    {"max", "cycles", "Longest delay in any trial."},
};

const char *sm_point_status_name(sm_point_status status)
{
    return status_names[status];
}

size_t sm_record_field_count(const sm_study *study)
{
    return study->batch ? SM_COUNT(batch_fields) : sm_result_field_count();
}

const sm_result_field *sm_record_field(const sm_study *study, size_t index)
{
    return study->batch ? &batch_fields[index] : sm_result_field_at(index);
}

/* The value of a field that only repeats the settings, and so is known without a run. */
static sm_value naming_value(const sm_settings *settings, const char *field)
{
    static const char *const keys[][2] = {
        {"topology", "name"}, {"workload", "workload.name"},
        {"mode", "sim.mode"}, {"mapping", "schedule.mapping"},
        {"seed", "sim.seed"}, {"distribution", "conflicts.distribution"}};
    for (size_t i = 0; i < SM_COUNT(keys); i++) {
        size_t setting = 0;
        if (strcmp(field, keys[i][0]) == 0 &&
            sm_settings_find(keys[i][1], &setting, NULL) == SM_OK) {
            return sm_settings_value(settings, setting);
        }
    }
    if (strcmp(field, "mesh_rows") == 0) {
        return sm_int(sm_mesh_rows(settings));
    }
    return strcmp(field, "mesh_cols") == 0 ? sm_int(sm_mesh_cols(settings)) : sm_none();
}

static sm_value batch_value(const sm_settings *settings, const sm_delay_summary *delay,
                            size_t index)
{
    const sm_value low = delay->trials > 1 ? sm_real(delay->ci95_low) : sm_none();
    const sm_value high = delay->trials > 1 ? sm_real(delay->ci95_high) : sm_none();
    const sm_value measured[] = {sm_int(delay->trials),
                                 sm_real(delay->mean),
                                 sm_real(delay->stddev),
                                 low,
                                 high,
                                 sm_real(delay->min),
                                 sm_real(delay->p01),
                                 sm_real(delay->p05),
                                 sm_real(delay->p50),
                                 sm_real(delay->p95),
                                 sm_real(delay->p99),
                                 sm_real(delay->max)};
    const size_t first = SM_COUNT(batch_fields) - SM_COUNT(measured);
    return index < first ? naming_value(settings, batch_fields[index].name)
                         : measured[index - first];
}

/* `result` is NULL for a point that did not run. */
static bool write_fields(FILE *stream, const sm_study *study, const sm_settings *settings,
                         const sm_result *result)
{
    bool written = true;
    fputs(",\"result\":{", stream);
    for (size_t i = 0; i < sm_record_field_count(study); i++) {
        const char *name = sm_record_field(study, i)->name;
        fprintf(stream, "%s\"%s\":", i == 0 ? "" : ",", name);
        const sm_value value = result == NULL ? naming_value(settings, name)
                               : study->batch ? batch_value(settings, &result->delay, i)
                                              : sm_result_value(result, i);
        written = sm_write_json_value(stream, value) && written;
    }
    fputc('}', stream);
    return written;
}

static void write_counts(FILE *stream, const char *name, const int64_t *counts, size_t count)
{
    fprintf(stream, ",\"%s\":[", name);
    for (size_t i = 0; i < count; i++) {
        fprintf(stream, "%s%" PRId64, i == 0 ? "" : ",", counts[i]);
    }
    fputc(']', stream);
}

static void write_details(FILE *stream, const sm_settings *settings, const sm_result *result)
{
    if (result->delay.trials > 0) {
        fprintf(stream, ",\"delay_low\":%s,\"delay_high\":%s",
                sm_number_exact(sm_real(result->delay.histogram_low)).text,
                sm_number_exact(sm_real(result->delay.histogram_high)).text);
        write_counts(stream, "delay_counts", result->delay.histogram, SM_DELAY_BINS);
    }
    if (result->link_flits != NULL) {
        const size_t clusters = (size_t)sm_mesh_rows(settings) * (size_t)sm_mesh_cols(settings);
        write_counts(stream, "link_flits", result->link_flits, clusters * SM_PORT_COUNT);
    }
}

static char *write_record(const sm_study *study, size_t point, const sm_settings *settings,
                          sm_point_status status, const char *reason, const sm_result *result)
{
    char *line = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&line, &bytes);
    if (stream == NULL) {
        return NULL;
    }
    fprintf(stream, "{\"point\":%zu,\"status\":\"%s\",\"reason\":", point, status_names[status]);
    bool written = sm_write_json_value(stream, result == NULL ? sm_text(reason) : sm_none());
    written = write_fields(stream, study, settings, result) && written;
    if (result != NULL) {
        write_details(stream, settings, result);
    }
    written = fputs("}\n", stream) >= 0 && !ferror(stream) && written;
    if (fclose(stream) != 0 || !written) {
        free(line);
        return NULL;
    }
    return line;
}

char *sm_record_run(const sm_study *study, size_t point, const sm_run_options *options)
{
    sm_config config;
    sm_study_config(study, point, &config);
    sm_result result = {0};
    sm_error error = {""};
    const sm_status status = study->batch ? sm_conflicts_run(&config.settings, 0, options->threads,
                                                             &result.delay, &error)
                                          : sm_simulate(&config, options, &result, &error);
    if (status != SM_OK) {
        return write_record(study, point, &config.settings,
                            status == SM_BAD_INPUT ? SM_POINT_REFUSED : SM_POINT_FAILED,
                            error.message, NULL);
    }
    char *line = write_record(study, point, &config.settings, SM_POINT_OK, NULL, &result);
    sm_result_free(&result);
    return line;
}

void sm_row_free(sm_row *row)
{
    free(row->reason);
    free(row->values);
    *row = (sm_row){0};
}

static sm_status parse(const char *line, size_t bytes, json_t **record, sm_error *error)
{
    json_error_t cause;
    *record = json_loadb(line, bytes, 0, &cause);
    if (*record == NULL && json_error_code(&cause) == json_error_out_of_memory) {
        return SM_NO_MEMORY(error);
    }
    return *record == NULL ? SM_REFUSE(error, "a record is damaged: %s", cause.text) : SM_OK;
}

/* Text is copied to `*texts`, which moves on. */
static sm_value read_value(const json_t *json, char **texts)
{
    if (json_is_string(json)) {
        const char *text = *texts;
        *texts = stpcpy(*texts, json_string_value(json)) + 1;
        return sm_text(text);
    }
    if (json_is_integer(json)) {
        return sm_int(json_integer_value(json));
    }
    if (json_is_real(json)) {
        return sm_real(json_real_value(json));
    }
    return json_is_boolean(json) ? sm_bool(json_is_true(json)) : sm_none();
}

/* The values and their text take one block of memory. */
static sm_status read_fields(const sm_study *study, const json_t *fields, sm_row *row,
                             sm_error *error)
{
    const size_t count = sm_record_field_count(study);
    size_t bytes = (count + 1) * sizeof *row->values;
    for (size_t i = 0; i < count; i++) {
        const json_t *field = json_object_get(fields, sm_record_field(study, i)->name);
        if (field == NULL) {
            return SM_REFUSE(error, "a record has no %s", sm_record_field(study, i)->name);
        }
        bytes += json_string_length(field) + json_is_string(field);
    }
    row->values = malloc(bytes);
    if (row->values == NULL) {
        return SM_NO_MEMORY(error);
    }
    char *texts = (char *)(row->values + count);
    for (size_t i = 0; i < count; i++) {
        row->values[i] =
            read_value(json_object_get(fields, sm_record_field(study, i)->name), &texts);
    }
    return SM_OK;
}

static sm_status read_row(const sm_study *study, const json_t *record, size_t *point, sm_row *row,
                          sm_error *error)
{
    const json_t *number = json_object_get(record, "point");
    const char *status = json_string_value(json_object_get(record, "status"));
    const char *reason = json_string_value(json_object_get(record, "reason"));
    for (size_t i = SM_POINT_OK; status != NULL && i < SM_COUNT(status_names); i++) {
        if (strcmp(status, status_names[i]) == 0) {
            row->status = (sm_point_status)i;
        }
    }
    *point = (size_t)json_integer_value(number);
    if (!json_is_integer(number) || *point >= study->point_count ||
        row->status == SM_POINT_PENDING || (row->status == SM_POINT_OK) != (reason == NULL)) {
        return SM_REFUSE(error, "a record is not one of this study");
    }
    if (reason != NULL) {
        row->reason = strdup(reason);
        if (row->reason == NULL) {
            return SM_NO_MEMORY(error);
        }
    }
    return read_fields(study, json_object_get(record, "result"), row, error);
}

sm_status sm_record_read(const sm_study *study, const char *line, size_t bytes, size_t *point,
                         sm_row *row, sm_error *error)
{
    *row = (sm_row){.bytes = bytes};
    json_t *record = NULL;
    SM_TRY(parse(line, bytes, &record, error));
    const sm_status status = read_row(study, record, point, row, error);
    json_decref(record);
    if (status != SM_OK) {
        sm_row_free(row);
    }
    return status;
}

static void read_counts(const json_t *array, int64_t *counts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        counts[i] = json_integer_value(json_array_get(array, i));
    }
}

sm_status sm_record_details(const char *line, size_t bytes, sm_details *details, sm_error *error)
{
    json_t *record = NULL;
    *details = (sm_details){0};
    SM_TRY(parse(line, bytes, &record, error));
    details->delay_low = json_number_value(json_object_get(record, "delay_low"));
    details->delay_high = json_number_value(json_object_get(record, "delay_high"));
    read_counts(json_object_get(record, "delay_counts"), details->delay_counts, SM_DELAY_BINS);

    sm_status status = SM_OK;
    const json_t *links = json_object_get(record, "link_flits");
    details->link_count = json_array_size(links);
    if (details->link_count > 0) {
        details->link_flits = calloc(details->link_count, sizeof *details->link_flits);
        if (details->link_flits == NULL) {
            status = SM_NO_MEMORY(error);
        } else {
            read_counts(links, details->link_flits, details->link_count);
        }
    }
    json_decref(record);
    return status;
}
