#include "study/manifest.h"

#include <stdlib.h>
#include <string.h>

/* Jansson's setters fail on a NULL container or value, so one flag covers all lack of memory. */
static void put(json_t *object, const char *key, json_t *value, bool *failed)
{
    *failed |= json_object_set_new(object, key, value) != 0;
}

static void append(json_t *array, json_t *value, bool *failed)
{
    *failed |= json_array_append_new(array, value) != 0;
}

static json_t *json_of(sm_value value)
{
    switch (value.kind) {
    case SM_VALUE_INT:
        return json_integer(value.integer);
    case SM_VALUE_REAL:
        return json_real(value.real);
    case SM_VALUE_BOOL:
        return json_boolean(value.boolean);
    case SM_VALUE_TEXT:
        return sm_json_string(value.text);
    default:
        return json_null();
    }
}

sm_value sm_json_value(const json_t *json)
{
    if (json_is_string(json)) {
        return sm_text(json_string_value(json));
    }
    if (json_is_integer(json)) {
        return sm_int(json_integer_value(json));
    }
    if (json_is_real(json)) {
        return sm_real(json_real_value(json));
    }
    return json_is_boolean(json) ? sm_bool(json_is_true(json)) : sm_none();
}

const char *sm_manifest_word(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text != NULL ? text : "";
}

sm_phrase sm_manifest_onnx_name(const sm_config *config)
{
    sm_phrase name;
    snprintf(name.text, sizeof name.text, "workload-%s.onnx",
             sm_digest_hex(sm_digest(SM_DIGEST_START, config->onnx, config->onnx_bytes)).text);
    return name;
}

const char *sm_manifest_onnx(const json_t *manifest, size_t input)
{
    const json_t *stored = json_array_get(json_object_get(manifest, "inputs"), input);
    return json_string_value(json_object_get(stored, "onnx"));
}

static json_t *axes_json(const sm_study *study, bool *failed)
{
    json_t *axes = json_array();
    for (const sm_axis *axis = study->axes; axis < study->axes + study->axis_count; axis++) {
        json_t *values = json_array();
        for (size_t i = 0; i < axis->count; i++) {
            append(values, json_of(axis->values[i]), failed);
        }
        append(axes, json_pack("{ss so}", "key", axis->key, "values", values), failed);
    }
    return axes;
}

static json_t *operators_json(const sm_config *config, bool *failed)
{
    json_t *operators = json_array();
    for (size_t i = 0; i < config->operator_count; i++) {
        json_t *members = json_object();
        for (size_t field = 0; field < sm_listed_field_count(); field++) {
            const sm_value value = sm_listed_value(&config->operators[i], field);
            if (value.kind != SM_VALUE_NONE) {
                put(members, sm_listed_field_name(field), json_of(value), failed);
            }
        }
        append(operators, members, failed);
    }
    return operators;
}

static json_t *notes_json(const sm_notes *notes, bool *failed)
{
    json_t *sentences = json_array();
    for (size_t i = 0; i < notes->count; i++) {
        append(sentences, sm_json_string(notes->sentences[i]), failed);
    }
    return sentences;
}

/* A setting of the topology file may give way to a value of an axis, as mesh.rows does to
 * mesh.size. Those are the ones that differ from what they would be if nothing gave way. */
static json_t *yielding_json(const sm_study *study, const sm_settings *settings, bool *failed)
{
    sm_settings yielded = *settings;
    sm_settings firm = *settings;
    firm.yielding = 0;
    for (const sm_axis *axis = study->axes; axis < study->axes + study->axis_count; axis++) {
        for (size_t i = 0;
             axis->setting != NULL && i < (sm_axis_is_numeric(axis) ? 1 : axis->count); i++) {
            (void)sm_settings_set(&yielded, axis->key, axis->texts[i], NULL);
            (void)sm_settings_set(&firm, axis->key, axis->texts[i], NULL);
        }
    }
    json_t *keys = json_array();
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (sm_settings_is_default(&yielded, i) != sm_settings_is_default(&firm, i) &&
            sm_study_find(study, sm_settings_key(i)) == SM_NOWHERE) {
            append(keys, json_string(sm_settings_key(i)), failed);
        }
    }
    return keys;
}

/* Settings that an axis varies are left out, since their value here is never used. */
static json_t *input_json(const sm_study *study, const sm_config *config, bool *failed)
{
    json_t *settings = json_object();
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (sm_study_find(study, sm_settings_key(i)) == SM_NOWHERE) {
            put(settings, sm_settings_key(i), json_of(sm_settings_value(&config->settings, i)),
                failed);
        }
    }
    return json_pack("{so so so so so so}", "settings", settings, "yielding",
                     yielding_json(study, &config->settings, failed), "operators",
                     operators_json(config, failed), "onnx",
                     config->onnx != NULL ? json_string(sm_manifest_onnx_name(config).text)
                                          : json_null(),
                     "machine_notes", notes_json(&config->machine_notes, failed), "workload_notes",
                     notes_json(&config->workload_notes, failed));
}

static json_t *goal_json(const sm_study *study, bool *failed)
{
    const sm_goal *goal = &study->goal;
    json_t *members = json_object();
    json_t *requirements = json_array();
    for (size_t i = 0; i < goal->requirement_count; i++) {
        append(requirements,
               json_string(sm_requirement_text(&goal->requirements[i], study->batch).text), failed);
    }
    put(members, "require", requirements, failed);
    if (goal->has_objective) {
        put(members, goal->maximise ? "maximise" : "minimise",
            json_string(sm_field_at(study->batch, goal->objective)->name), failed);
    }
    put(members, "search", json_boolean(study->search), failed);
    return members;
}

json_t *sm_manifest_create(const sm_study *study, const char *command)
{
    bool failed = false;
    json_t *inputs = json_array();
    for (size_t i = 0; i < study->input_count; i++) {
        append(inputs, input_json(study, &study->inputs[i].config, &failed), &failed);
    }
    json_t *fields = json_array();
    for (size_t i = 0; i < sm_field_count(study->batch); i++) {
        const sm_result_field *field = sm_field_at(study->batch, i);
        append(fields, json_pack("{ss ss}", "name", field->name, "unit", field->unit), &failed);
    }
    const bool one_seed = sm_study_find(study, "sim.seed") == SM_NOWHERE;
    json_t *manifest = json_pack(
        "{si ss so ss so so so so sI so}", "format_version", SM_STUDY_FORMAT, "softmesh_version",
        SM_VERSION, "command", sm_json_string(command), "kind", study->batch ? "mc" : "run", "seed",
        json_of(one_seed ? sm_int(study->inputs[0].config.settings.seed) : sm_none()), "axes",
        axes_json(study, &failed), "goal", goal_json(study, &failed), "inputs", inputs,
        "point_count", (json_int_t)study->point_count, "fields", fields);
    if (failed) {
        json_decref(manifest);
        return NULL;
    }
    return manifest;
}

/* Fifteen digits give back what people type; seventeen give back any number. */
char *sm_manifest_text(const json_t *manifest)
{
    char *text = json_dumps(manifest, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    json_t *read_back = text != NULL ? json_loads(text, 0, NULL) : NULL;
    if (!json_equal(read_back, manifest)) {
        free(text);
        text = json_dumps(manifest, JSON_INDENT(2));
    }
    json_decref(read_back);
    return text;
}

/* A value as it would be typed; NULL for null. `number` is room for its digits. */
static sm_status typed(const json_t *json, const char *name, sm_number_text *number,
                       const char **text, sm_error *error)
{
    const sm_value value = sm_json_value(json);
    *number = sm_axis_spelling(value);
    *text = value.kind == SM_VALUE_TEXT ? value.text : number->text;
    if (value.kind != SM_VALUE_NONE) {
        return SM_OK;
    }
    *text = NULL;
    return json_is_null(json) ? SM_OK
                              : SM_REFUSE(error, "%s is not a single value", sm_quote(name).text);
}

/* The members' digests are added up, so that their order does not count. */
static uint64_t digest_members(uint64_t digest, json_t *object)
{
    uint64_t sum = 0;
    const char *key = NULL;
    const json_t *member = NULL;
    json_object_foreach(object, key, member)
    {
        const sm_value value = sm_json_value(member);
        const sm_number_text number = sm_axis_spelling(value);
        const char *text = value.kind == SM_VALUE_TEXT ? value.text : number.text;
        const uint64_t of_key = sm_digest(SM_DIGEST_START, key, strlen(key) + 1);
        sum += sm_digest(of_key, text, strlen(text) + 1);
    }
    return sm_digest(digest, sm_digest_hex(sum).text, SM_DIGEST_DIGITS);
}

static sm_status read_setting(const json_t *stored, const char *key, sm_settings *settings,
                              sm_error *error)
{
    const json_t *value = json_object_get(stored, key);
    sm_number_text number;
    const char *text = NULL;
    SM_TRY(value != NULL ? typed(value, key, &number, &text, error) : SM_OK);
    return text != NULL ? sm_settings_set(settings, key, text, error) : SM_OK;
}

static bool lists(const json_t *words, const char *word)
{
    for (size_t i = 0; i < json_array_size(words); i++) {
        const char *listed = json_string_value(json_array_get(words, i));
        if (listed != NULL && strcmp(listed, word) == 0) {
            return true;
        }
    }
    return false;
}

/* As a topology file and then a command line would: first the settings that yield. */
static sm_status read_settings(json_t *stored, const json_t *yielding, sm_settings *settings,
                               sm_error *error)
{
    if (json_object_size(stored) == 0) {
        return SM_REFUSE(error, "an input has no settings");
    }
    const char *key = NULL;
    const json_t *value = NULL;
    json_object_foreach(stored, key, value)
    {
        size_t row = 0;
        SM_TRY(sm_settings_find(key, &row, error));
        SM_TRY(lists(yielding, key) ? read_setting(stored, key, settings, error) : SM_OK);
    }
    sm_settings_settle(settings);
    for (size_t row = 0; row < sm_settings_count(); row++) {
        key = sm_settings_key(row);
        SM_TRY(lists(yielding, key) ? SM_OK : read_setting(stored, key, settings, error));
    }
    return SM_OK;
}

static sm_status read_operator(json_t *stored, sm_config *config, sm_error *error)
{
    sm_listed_operator *op = NULL;
    SM_TRY(sm_config_add_operator(config, &op, error));
    size_t field = 0;
    const char *key = NULL;
    const json_t *value = NULL;
    json_object_foreach(stored, key, value)
    {
        sm_number_text number;
        const char *text = NULL;
        SM_TRY(sm_listed_find(key, &field, error));
        SM_TRY(typed(value, key, &number, &text, error));
        /* Release 0.1.0 wrote a depth of 0 for an operator without one. */
        if (text != NULL && (strcmp(key, "depth") != 0 || strcmp(text, "0") != 0)) {
            SM_TRY(sm_listed_set(op, field, text, error));
        }
    }
    return sm_listed_finish(op, &field, error);
}

static sm_status read_notes(const json_t *sentences, sm_notes *notes, sm_error *error)
{
    for (size_t i = 0; i < json_array_size(sentences); i++) {
        const char *sentence = json_string_value(json_array_get(sentences, i));
        if (sentence == NULL) {
            return SM_REFUSE(error, "a note is not text");
        }
        sm_notes_add(notes, "%s", sentence);
    }
    return notes->failed ? SM_NO_MEMORY(error) : SM_OK;
}

static sm_status read_input(const json_t *stored, sm_study *study, sm_error *error)
{
    sm_config defaults;
    sm_config_init(&defaults);
    SM_TRY(sm_study_add_input(study, &defaults, error));
    sm_study_input *input = &study->inputs[study->input_count - 1];
    json_t *settings = json_object_get(stored, "settings");
    const json_t *yielding = json_object_get(stored, "yielding");
    SM_TRY(read_settings(settings, yielding, &input->config.settings, error));
    const char *onnx = sm_manifest_word(stored, "onnx");
    input->digest = digest_members(sm_digest(SM_DIGEST_START, onnx, strlen(onnx)), settings);
    input->digest += json_array_size(yielding);

    const json_t *operators = json_object_get(stored, "operators");
    if (!json_is_array(operators)) {
        return SM_REFUSE(error, "an input has no list of operators");
    }
    for (size_t i = 0; i < json_array_size(operators); i++) {
        SM_TRY(read_operator(json_array_get(operators, i), &input->config, error));
        input->digest = digest_members(input->digest, json_array_get(operators, i));
    }
    SM_TRY(
        read_notes(json_object_get(stored, "machine_notes"), &input->config.machine_notes, error));
    return read_notes(json_object_get(stored, "workload_notes"), &input->config.workload_notes,
                      error);
}

static sm_status read_axis(const json_t *stored, sm_study *study, sm_error *error)
{
    sm_axis *axis = &study->axes[study->axis_count];
    SM_TRY(sm_axis_start(sm_manifest_word(stored, "key"), axis, error));
    if (sm_study_find(study, axis->key) != SM_NOWHERE) {
        return SM_REFUSE(error, "%s is varied twice", axis->key);
    }
    study->axis_count++;
    const json_t *values = json_object_get(stored, "values");
    for (size_t i = 0; i < json_array_size(values); i++) {
        sm_number_text number;
        const char *text = NULL;
        SM_TRY(typed(json_array_get(values, i), axis->key, &number, &text, error));
        SM_TRY(sm_axis_add(axis, text != NULL ? text : "", error));
    }
    return sm_axis_finish(axis, error);
}

static sm_status read_goal(const json_t *stored, sm_study *study, sm_error *error)
{
    study->search = json_is_true(json_object_get(stored, "search"));
    const json_t *requirements = json_object_get(stored, "require");
    for (size_t i = 0; i < json_array_size(requirements); i++) {
        const char *text = json_string_value(json_array_get(requirements, i));
        SM_TRY(sm_goal_require(&study->goal, study->batch, text != NULL ? text : "", 0, error));
    }
    const bool maximise = json_object_get(stored, "maximise") != NULL;
    const char *objective = sm_manifest_word(stored, maximise ? "maximise" : "minimise");
    return objective[0] == '\0'
               ? SM_OK
               : sm_goal_aim(&study->goal, study->batch, objective, maximise, error);
}

static sm_status read_members(json_t *manifest, sm_study *study, sm_error *error)
{
    const int32_t kind = sm_word_index("run|mc", sm_manifest_word(manifest, "kind"));
    const json_t *axes = json_object_get(manifest, "axes");
    const json_t *inputs = json_object_get(manifest, "inputs");
    if (kind < 0 || !json_is_array(axes) || json_array_size(axes) > SM_MAX_AXES) {
        return SM_REFUSE(error, "its kind or its axes are not those of a study");
    }
    study->batch = kind == 1;
    for (size_t i = 0; i < json_array_size(axes); i++) {
        SM_TRY(read_axis(json_array_get(axes, i), study, error));
    }
    for (size_t i = 0; i < json_array_size(inputs); i++) {
        SM_TRY(read_input(json_array_get(inputs, i), study, error));
    }
    SM_TRY(read_goal(json_object_get(manifest, "goal"), study, error));
    return sm_study_finish(study, error);
}

/* Whether a version such as "0.10.1" comes after this program's. */
static bool is_later(const char *version)
{
    for (const char *own = SM_VERSION; *own != '\0';) {
        char *version_end = NULL;
        char *own_end = NULL;
        const long theirs = strtol(version, &version_end, 10);
        const long ours = strtol(own, &own_end, 10);
        if (theirs != ours || *version_end != '.' || *own_end != '.') {
            return theirs > ours;
        }
        version = version_end + 1;
        own = own_end + 1;
    }
    return false;
}

sm_status sm_manifest_read(json_t *manifest, sm_study *study, sm_error *error)
{
    *study = (sm_study){0};
    const char *version = sm_manifest_word(manifest, "softmesh_version");
    const int64_t format = sm_manifest_format(manifest);
    if (format > SM_STUDY_FORMAT || (format >= 1 && is_later(version))) {
        return SM_REFUSE(error,
                         "holds a study from a later softmesh (format_version %" PRId64
                         ", softmesh_version %s); this is " SM_VERSION
                         ", which reads up to format %d",
                         format, sm_quote(version).text, SM_STUDY_FORMAT);
    }
    if (format < 1 || version[0] == '\0') {
        return SM_REFUSE(error, "has a study.json that softmesh did not write");
    }
    const sm_status status = read_members(manifest, study, error);
    if (status == SM_BAD_INPUT) {
        sm_error_prefix(error, "has a damaged study.json: ");
    }
    return status;
}
