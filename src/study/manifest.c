#include "study/manifest.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/words.h"
#include "output/document_cell.h"
#include "study/record.h"

typedef struct {
    FILE *stream;
    bool out_of_memory;
} writer;

static void put_value(writer *out, const char *before, sm_value value)
{
    fputs(before, out->stream);
    if (!sm_write_json_value(out->stream, value)) {
        out->out_of_memory = true;
    }
}

static void put_axes(writer *out, const sm_study *study)
{
    fputs(",\n  \"axes\": [", out->stream);
    for (size_t i = 0; i < study->axis_count; i++) {
        const sm_axis *axis = &study->axes[i];
        fprintf(out->stream, "%s\n    {\"key\": \"%s\", \"values\": [", i == 0 ? "" : ",",
                sm_settings_key(axis->setting));
        for (size_t value = 0; value < axis->count; value++) {
            put_value(out, value == 0 ? "" : ", ", axis->values[value]);
        }
        fputs("]}", out->stream);
    }
    fputs("\n  ]", out->stream);
}

sm_phrase sm_listed_kind_word(sm_listed_kind kind)
{
    const char *word = SM_LISTED_WORDS;
    for (int32_t before = (int32_t)kind; before > 0; before--) {
        word += strcspn(word, "|") + 1;
    }
    sm_phrase phrase;
    sm_copy_text(phrase.text, strcspn(word, "|") + 1, word);
    return phrase;
}

static void put_operator(writer *out, const sm_listed_operator *listed)
{
    put_value(out, "\n        {\"name\": ", sm_text(listed->name));
    put_value(out, ", \"kind\": ", sm_text(sm_listed_kind_word(listed->kind).text));
    put_value(out, ", \"rows\": ", sm_int(listed->rows));
    put_value(out, ", \"cols\": ", sm_int(listed->cols));
    put_value(out, ", \"depth\": ", sm_int(listed->depth));
    put_value(out, ", \"repeat\": ", sm_int(listed->repeat));
    fputc('}', out->stream);
}

/* Settings that an axis varies are left out, since their value here is never used. */
static void put_input(writer *out, const sm_study *study, const sm_config *input)
{
    const char *comma = "";
    fputs("\n    {\n      \"settings\": {", out->stream);
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (sm_study_find(study, sm_settings_key(i)) == SM_NOWHERE) {
            fprintf(out->stream, "%s\n        \"%s\": ", comma, sm_settings_key(i));
            put_value(out, "", sm_settings_value(&input->settings, i));
            comma = ",";
        }
    }
    fputs("\n      },\n      \"operators\": [", out->stream);
    for (size_t i = 0; i < input->operator_count; i++) {
        fputs(i == 0 ? "" : ",", out->stream);
        put_operator(out, &input->operators[i]);
    }
    fputs("]\n    }", out->stream);
}

static void put_fields(writer *out, const sm_study *study)
{
    fputs(",\n  \"fields\": [", out->stream);
    for (size_t i = 0; i < sm_record_field_count(study); i++) {
        const sm_result_field *field = sm_record_field(study, i);
        fputs(i == 0 ? "" : ",", out->stream);
        put_value(out, "\n    {\"name\": ", sm_text(field->name));
        put_value(out, ", \"unit\": ", sm_text(field->unit));
        fputc('}', out->stream);
    }
    fputs("\n  ]", out->stream);
}

char *sm_manifest_text(const sm_study *study, const char *command)
{
    char *text = NULL;
    size_t bytes = 0;
    writer out = {.stream = open_memstream(&text, &bytes)};
    if (out.stream == NULL) {
        return NULL;
    }
    const bool one_seed = sm_study_find(study, "sim.seed") == SM_NOWHERE;
    put_value(&out, "{\n  \"format_version\": ", sm_int(SM_STUDY_FORMAT));
    put_value(&out, ",\n  \"softmesh_version\": ", sm_text(SM_VERSION));
    put_value(&out, ",\n  \"command\": ", sm_text(command));
    put_value(&out, ",\n  \"kind\": ", sm_text(study->batch ? "mc" : "run"));
    put_value(&out,
              ",\n  \"seed\": ", one_seed ? sm_int(study->inputs[0].settings.seed) : sm_none());
    put_axes(&out, study);
    fputs(",\n  \"inputs\": [", out.stream);
    for (size_t i = 0; i < study->input_count; i++) {
        fputs(i == 0 ? "" : ",", out.stream);
        put_input(&out, study, &study->inputs[i]);
    }
    put_value(&out, "\n  ],\n  \"point_count\": ", sm_int((int64_t)study->point_count));
    put_fields(&out, study);
    const bool written = fputs("\n}\n", out.stream) >= 0 && !ferror(out.stream);
    if (fclose(out.stream) != 0 || !written || out.out_of_memory) {
        free(text);
        return NULL;
    }
    return text;
}

static sm_phrase show(const json_t *value)
{
    sm_phrase shown = {"absent"};
    if (json_is_real(value)) {
        sm_copy_text(shown.text, sizeof shown.text,
                     sm_number_exact(sm_real(json_real_value(value))).text);
    } else if (json_is_null(value)) {
        sm_copy_text(shown.text, sizeof shown.text, "not set");
    } else if (value != NULL) {
        char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
        snprintf(shown.text, sizeof shown.text, "%.120s%s", text != NULL ? text : "",
                 text == NULL || strlen(text) > 120 ? "..." : "");
        free(text);
    }
    return shown;
}

typedef struct {
    const char *name;
    json_t *there, *here;
} difference;

/* Moves to the first member or element in which the two differ. False if there is none to blame. */
static bool narrow(difference *found)
{
    const char *key = NULL;
    json_t *here = NULL;
    json_object_foreach(found->here, key, here)
    {
        json_t *there = json_object_get(found->there, key);
        if (!json_equal(there, here)) {
            *found = (difference){key, there, here};
            return true;
        }
    }
    const size_t count = json_array_size(found->here);
    for (size_t i = 0; count == json_array_size(found->there) && i < count; i++) {
        if (!json_equal(json_array_get(found->there, i), json_array_get(found->here, i))) {
            found->there = json_array_get(found->there, i);
            found->here = json_array_get(found->here, i);
            return true;
        }
    }
    return false;
}

static sm_status compare(json_t *there, json_t *here, sm_error *error)
{
    const json_int_t format = json_integer_value(json_object_get(there, "format_version"));
    if (format < 1) {
        return SM_REFUSE(error, "has a study.json that softmesh did not write");
    }
    if (format > SM_STUDY_FORMAT) {
        return SM_REFUSE(error, "holds a study in format %lld, from a later softmesh", format);
    }
    json_object_del(there, "command");
    json_object_del(here, "command");
    if (json_equal(there, here)) {
        return SM_OK;
    }
    difference found = {"study.json", there, here};
    while (strcmp(found.name, "axes") != 0 && narrow(&found)) {
    }
    if (strcmp(found.name, "inputs") == 0 || strcmp(found.name, "operators") == 0) {
        return SM_REFUSE(error, "holds a different study (%s: %zu there, %zu here)",
                         found.name[0] == 'i' ? "workloads" : found.name,
                         json_array_size(found.there), json_array_size(found.here));
    }
    return SM_REFUSE(error, "holds a different study (%s: %s there, %s here)", found.name,
                     show(found.there).text, show(found.here).text);
}

sm_status sm_manifest_check(const sm_study *study, const char *path, sm_error *error)
{
    char *text = sm_manifest_text(study, "");
    json_t *here = text != NULL ? json_loads(text, 0, NULL) : NULL;
    free(text);
    if (here == NULL) {
        return SM_NO_MEMORY(error);
    }
    json_error_t cause;
    json_t *there = json_load_file(path, 0, &cause);
    sm_status status = SM_OK;
    if (there == NULL) {
        status = SM_REFUSE(error, "has a study.json that cannot be read (line %d: %s)", cause.line,
                           cause.text);
    } else {
        status = compare(there, here, error);
    }
    json_decref(there);
    json_decref(here);
    return status;
}
