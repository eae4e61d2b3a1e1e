#include "study/record.h"

#include <stdlib.h>
#include <string.h>

#include "study/details.h"
#include "study/format_1.h"

#define CHECKSUM_START ",\"checksum\":\""
#define CHECKSUM_END "\"}\n"

enum {
    CHECKSUM_BYTES = sizeof CHECKSUM_START - 1 + SM_DIGEST_DIGITS + sizeof CHECKSUM_END - 1
};

static const char *const status_names[] = {"pending", "ok", "refused", "failed"};

const char *sm_point_status_name(sm_point_status status)
{
    return status_names[status];
}

typedef struct {
    FILE *stream;
    char *line;
    size_t bytes;
    bool failed;
} writer;

static bool start(writer *out)
{
    *out = (writer){0};
    out->stream = open_memstream(&out->line, &out->bytes);
    return out->stream != NULL;
}

static void put(writer *out, const char *before, const char *name, sm_value value)
{
    fputs(before, out->stream);
    if (name != NULL) {
        fprintf(out->stream, "\"%s\":", name);
    }
    out->failed |= !sm_write_json_value(out->stream, value);
}

static sm_digest_text checksum(const sm_study *study, size_t point, const char *line, size_t bytes)
{
    return sm_digest_hex(sm_digest(sm_study_input_of(study, point)->digest, line, bytes));
}

/* Ends a record with who computed it, of what, and the checksum. */
static char *seal(writer *out, const sm_study *study, size_t point, const char *version)
{
    put(out, ",", "softmesh_version", sm_text(version));
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        put(out, dimension == 0 ? ",\"at\":{" : ",", sm_study_key(study, dimension),
            sm_text(sm_study_text_at(study, point, dimension)));
    }
    fputc('}', out->stream);
    if (fflush(out->stream) == 0) {
        fprintf(out->stream, CHECKSUM_START "%s" CHECKSUM_END,
                checksum(study, point, out->line, out->bytes).text);
    }
    out->failed |= ferror(out->stream) != 0;
    if (fclose(out->stream) != 0 || out->failed) {
        free(out->line);
        return NULL;
    }
    return out->line;
}

static void put_notes(writer *out, const sm_result *result)
{
    fputs(",\"notes\":[", out->stream);
    for (size_t i = 0; i < result->notes.count; i++) {
        put(out, i == 0 ? "" : ",", NULL, sm_text(result->notes.sentences[i]));
    }
    fputc(']', out->stream);
}

/* `result` is NULL for a point that did not run, and `reason` for one that did. */
static char *write_record(const sm_study *study, size_t point, sm_point_status status,
                          const char *reason, const sm_result *result)
{
    sm_config config;
    sm_study_config(study, point, &config);
    writer out;
    if (!start(&out)) {
        return NULL;
    }
    put(&out, "{", "point", sm_int((int64_t)point));
    put(&out, ",", "status", sm_text(status_names[status]));
    put(&out, ",", "reason", reason != NULL ? sm_text(reason) : sm_none());
    for (size_t i = 0; i < sm_field_count(study->batch); i++) {
        put(&out, i == 0 ? ",\"result\":{" : ",", sm_field_at(study->batch, i)->name,
            sm_field_value(study->batch, &config.settings, result, i));
    }
    fputc('}', out.stream);
    if (result != NULL) {
        put_notes(&out, result);
        out.failed |= !sm_details_write(out.stream, result);
    }
    return seal(&out, study, point, SM_VERSION);
}

char *sm_record_of_result(const sm_study *study, size_t point, const sm_result *result)
{
    return write_record(study, point, SM_POINT_OK, NULL, result);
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
        return write_record(study, point,
                            status == SM_BAD_INPUT ? SM_POINT_REFUSED : SM_POINT_FAILED,
                            error.message, NULL);
    }
    char *line = sm_record_of_result(study, point, &result);
    sm_result_free(&result);
    return line;
}

char *sm_record_seal(const sm_study *study, const sm_row *row, const char *line)
{
    writer out;
    if (!start(&out)) {
        return NULL;
    }
    size_t bytes = row->bytes - 1;
    while (line[bytes] != '}') {
        bytes--;
    }
    fwrite(line, 1, bytes, out.stream);
    return seal(&out, study, row->point, row->version);
}

void sm_row_free(sm_row *row)
{
    free(row->values);
    *row = (sm_row){0};
}

static size_t text_bytes(const char *text)
{
    return text != NULL ? strlen(text) + 1 : 0;
}

/* Copies text to `*room`, which moves on. */
static const char *keep(const char *text, char **room)
{
    if (text == NULL) {
        return NULL;
    }
    const char *copy = *room;
    *room = stpcpy(*room, text) + 1;
    return copy;
}

/* Moves the borrowed text of a row, and the notes, into the block of its values. */
static sm_status own_text(sm_row *row, size_t count, const json_t *notes, sm_error *error)
{
    size_t bytes = count * sizeof *row->values + text_bytes(row->reason) + text_bytes(row->version);
    for (size_t i = 0; i < count; i++) {
        bytes += row->values[i].kind == SM_VALUE_TEXT ? text_bytes(row->values[i].text) : 0;
    }
    for (size_t i = 0; i < json_array_size(notes); i++) {
        bytes += json_string_length(json_array_get(notes, i)) + 1;
    }
    sm_value *values = realloc(row->values, bytes + 1);
    if (values == NULL) {
        return SM_NO_MEMORY(error);
    }
    char *room = (char *)(values + count);
    row->values = values;
    row->reason = keep(row->reason, &room);
    row->version = keep(row->version, &room);
    for (size_t i = 0; i < count; i++) {
        if (values[i].kind == SM_VALUE_TEXT) {
            values[i].text = keep(values[i].text, &room);
        }
    }
    row->notes = room;
    for (size_t i = 0; i < json_array_size(notes); i++) {
        if (keep(json_string_value(json_array_get(notes, i)), &room) != NULL) {
            room[-1] = '\n';
        }
    }
    *room = '\0';
    return SM_OK;
}

/* The values come from a record's `fields`, or if that is NULL from the settings. */
static sm_status fill(const sm_study *study, const json_t *fields, const json_t *notes, sm_row *row,
                      sm_error *error)
{
    const size_t count = sm_field_count(study->batch);
    row->values = calloc(count, sizeof *row->values);
    if (row->values == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_config config;
    if (fields == NULL) {
        sm_study_config(study, row->point, &config);
    }
    for (size_t i = 0; i < count; i++) {
        row->values[i] =
            fields != NULL
                ? sm_json_value(json_object_get(fields, sm_field_at(study->batch, i)->name))
                : sm_field_value(study->batch, &config.settings, NULL, i);
    }
    const sm_status status = own_text(row, count, notes, error);
    if (status != SM_OK) {
        sm_row_free(row);
    }
    return status;
}

sm_status sm_row_pending(const sm_study *study, size_t point, sm_row *row, sm_error *error)
{
    *row = (sm_row){.point = point, .sealed = true};
    return fill(study, NULL, NULL, row, error);
}

/* The point of a sealed record, or SM_NOWHERE if it is not this study's or has been changed. */
static size_t sealed_point(const sm_study *study, const json_t *record, const char *line,
                           size_t bytes)
{
    const json_t *at = json_object_get(record, "at");
    if (json_object_size(at) != sm_study_dimensions(study) || bytes < CHECKSUM_BYTES) {
        return SM_NOWHERE;
    }
    size_t point = 0;
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        const char *text = json_string_value(json_object_get(at, sm_study_key(study, dimension)));
        const size_t index = text != NULL ? sm_study_index(study, dimension, text) : SM_NOWHERE;
        if (index == SM_NOWHERE) {
            return SM_NOWHERE;
        }
        point = sm_study_move(study, point, dimension, index);
    }
    return strcmp(checksum(study, point, line, bytes - CHECKSUM_BYTES).text,
                  sm_manifest_word(record, "checksum")) == 0
               ? point
               : SM_NOWHERE;
}

static sm_status read_row(const sm_study *study, const json_t *manifest, const json_t *record,
                          const char *line, sm_row *row, sm_error *error)
{
    for (size_t i = SM_POINT_OK; i < SM_COUNT(status_names); i++) {
        if (strcmp(sm_manifest_word(record, "status"), status_names[i]) == 0) {
            row->status = (sm_point_status)i;
        }
    }
    row->sealed = sm_manifest_format(manifest) > 1 || json_object_get(record, "at") != NULL;
    row->point = row->sealed ? sealed_point(study, record, line, row->bytes)
                             : sm_format_1_point(study, manifest, record);
    row->reason = json_string_value(json_object_get(record, "reason"));
    row->version = sm_manifest_word(row->sealed ? record : manifest, "softmesh_version");
    const json_t *fields = json_object_get(record, "result");
    if (row->point == SM_NOWHERE || row->status == SM_POINT_PENDING || !json_is_object(fields) ||
        (row->status == SM_POINT_OK) != (row->reason == NULL)) {
        return SM_REFUSE(error, "a record is not one of this study");
    }
    return fill(study, fields, json_object_get(record, "notes"), row, error);
}

sm_status sm_record_read(const sm_study *study, const json_t *manifest, const char *line,
                         size_t bytes, sm_row *row, sm_error *error)
{
    *row = (sm_row){.bytes = bytes};
    json_error_t cause;
    json_t *record = json_loadb(line, bytes, 0, &cause);
    if (record == NULL) {
        return json_error_code(&cause) == json_error_out_of_memory
                   ? SM_NO_MEMORY(error)
                   : SM_REFUSE(error, "a record is damaged: %s", cause.text);
    }
    const sm_status status = read_row(study, manifest, record, line, row, error);
    json_decref(record);
    return status;
}
