#include "study/merge.h"

#include <stdlib.h>
#include <string.h>

#include "study/command.h"

/* The values of one dimension of the merged study: the index of each in the two studies, or
 * SM_NOWHERE. */
typedef struct {
    size_t stored, wanted;
} source;

typedef struct {
    source *sources;
    size_t count;
} merged_dimension;

typedef struct {
    sm_described_study stored, wanted;
    json_t *restated; /* the stored study's manifest as this release would write it */
    merged_dimension dimensions[1 + SM_MAX_AXES]; /* in the order of the wanted study's */
    sm_phrase *difference;                        /* the first between the inputs, or "" */
} merger;

static json_t *element(const json_t *manifest, const char *array, size_t index)
{
    return json_array_get(json_object_get(manifest, array), index);
}

static sm_phrase show(const json_t *json)
{
    const sm_value value = sm_json_value(json);
    sm_phrase shown = {"not set"};
    if (value.kind == SM_VALUE_TEXT) {
        shown = sm_quote(value.text);
    } else if (value.kind != SM_VALUE_NONE) {
        sm_copy_text(shown.text, sizeof shown.text, sm_axis_spelling(value).text);
    }
    return shown;
}

static void note_difference(const merger *self, const char *name, const char *there,
                            const char *here)
{
    char *text = self->difference->text;
    sm_phrase added;
    snprintf(added.text, sizeof added.text, "%.60s: %.80s there, %.80s here", name, there, here);
    const size_t used = strlen(text);
    if (strstr(text, added.text) == NULL && used + strlen(added.text) + 2 < sizeof added.text) {
        stpcpy(stpcpy(text + used, used > 0 ? "; " : ""), added.text);
    }
}

static void compare_member(const merger *self, const json_t *there, const json_t *here,
                           const char *key)
{
    const json_t *stored = json_object_get(there, key);
    const json_t *wanted = json_object_get(here, key);
    if (stored != wanted && !json_equal(stored, wanted)) {
        note_difference(self, key, show(stored).text, show(wanted).text);
    }
}

/* Notes do not count, since they may name where a file lay. */
static void compare_inputs(const merger *self, const json_t *there, const json_t *here)
{
    for (size_t i = 0; i < sm_settings_count(); i++) {
        compare_member(self, json_object_get(there, "settings"), json_object_get(here, "settings"),
                       sm_settings_key(i));
    }
    compare_member(self, there, here, "onnx");
    if (!json_equal(json_object_get(there, "yielding"), json_object_get(here, "yielding"))) {
        note_difference(self, "settings that give way to an axis", "some", "others");
    }
    const size_t stored = json_array_size(json_object_get(there, "operators"));
    const size_t wanted = json_array_size(json_object_get(here, "operators"));
    if (stored != wanted) {
        note_difference(self, "operators", sm_number_exact(sm_int((int64_t)stored)).text,
                        sm_number_exact(sm_int((int64_t)wanted)).text);
    }
    for (size_t i = 0; i < stored; i++) {
        for (size_t field = 0; field < sm_listed_field_count(); field++) {
            compare_member(self, element(there, "operators", i), element(here, "operators", i),
                           sm_listed_field_name(field));
        }
    }
}

static sm_phrase axis_keys(const sm_study *study)
{
    sm_phrase keys = {"none"};
    for (size_t i = 0, used = 0; i < study->axis_count; i++, used = strlen(keys.text)) {
        snprintf(keys.text + used, sizeof keys.text - used, "%s%s", i > 0 ? " " : "",
                 study->axes[i].key);
    }
    return keys;
}

static size_t stored_dimension(const merger *self, size_t dimension)
{
    return dimension == SM_WORKLOAD_DIMENSION
               ? dimension
               : sm_study_find(self->stored.study, sm_study_key(self->wanted.study, dimension));
}

static sm_status check_shape(const merger *self, sm_error *error)
{
    const sm_study *stored = self->stored.study;
    const sm_study *wanted = self->wanted.study;
    if (stored->batch != wanted->batch) {
        return SM_REFUSE(error, "holds a different study (one with%s a workload)",
                         stored->batch ? "out" : "");
    }
    bool same = stored->axis_count == wanted->axis_count;
    for (size_t dimension = 1; dimension < sm_study_dimensions(wanted); dimension++) {
        same = same && stored_dimension(self, dimension) != SM_NOWHERE;
    }
    return same ? SM_OK
                : SM_REFUSE(error, "holds a different study (axes: %s there, %s here)",
                            axis_keys(stored).text, axis_keys(wanted).text);
}

/* If the wanted values hold all the stored ones they keep their order, so the study is as if made
 * anew. Otherwise they follow the stored ones. */
static sm_status merge_dimension(merger *self, size_t dimension, sm_error *error)
{
    const sm_study *stored = self->stored.study;
    const sm_study *wanted = self->wanted.study;
    const size_t there = stored_dimension(self, dimension);
    const size_t stored_count = sm_study_size(stored, there);
    const size_t wanted_count = sm_study_size(wanted, dimension);
    merged_dimension *merged = &self->dimensions[dimension];
    merged->sources = calloc(stored_count + wanted_count, sizeof *merged->sources);
    if (merged->sources == NULL) {
        return SM_NO_MEMORY(error);
    }
    size_t shared = 0;
    for (size_t i = 0; i < stored_count; i++) {
        merged->sources[i] =
            (source){i, sm_study_index(wanted, dimension, sm_study_text(stored, there, i))};
        shared += merged->sources[i].wanted != SM_NOWHERE;
    }
    if (shared == 0 && (dimension == SM_WORKLOAD_DIMENSION || dimension == wanted->topologies)) {
        return SM_REFUSE(error, "holds a different study (%s: %s there, %s here)",
                         sm_study_key(wanted, dimension),
                         sm_quote(sm_study_text(stored, there, 0)).text,
                         sm_quote(sm_study_text(wanted, dimension, 0)).text);
    }
    merged->count = shared == stored_count ? 0 : stored_count;
    for (size_t i = 0; i < wanted_count; i++) {
        const size_t known = sm_study_index(stored, there, sm_study_text(wanted, dimension, i));
        if (shared == stored_count || known == SM_NOWHERE) {
            merged->sources[merged->count++] = (source){known, i};
        }
    }
    return SM_OK;
}

static bool merge_values(const merger *self, size_t dimension)
{
    const merged_dimension *merged = &self->dimensions[dimension];
    json_t *axis = element(self->wanted.manifest, "axes", dimension - 1);
    const json_t *stored_axis =
        element(self->restated, "axes", stored_dimension(self, dimension) - 1);
    json_t *values = json_array();
    bool failed = false;
    for (const source *at = merged->sources; at < merged->sources + merged->count; at++) {
        failed |= json_array_append(values, at->wanted != SM_NOWHERE
                                                ? element(axis, "values", at->wanted)
                                                : element(stored_axis, "values", at->stored)) != 0;
    }
    return json_object_set_new(axis, "values", values) == 0 && !failed;
}

static size_t input_index(const sm_study *study, size_t workload, size_t topology)
{
    return workload == SM_NOWHERE || topology == SM_NOWHERE
               ? SM_NOWHERE
               : workload * (study->input_count / study->workload_count) + topology;
}

static sm_status merge_inputs(const merger *self, json_t *inputs, sm_error *error)
{
    const size_t dimension = self->wanted.study->topologies;
    const merged_dimension only = {&(source){0, 0}, 1};
    const merged_dimension *workloads = &self->dimensions[SM_WORKLOAD_DIMENSION];
    const merged_dimension *topologies =
        dimension != SM_NOWHERE ? &self->dimensions[dimension] : &only;
    for (size_t i = 0; i < workloads->count * topologies->count; i++) {
        const source workload = workloads->sources[i / topologies->count];
        const source topology = topologies->sources[i % topologies->count];
        const size_t there = input_index(self->stored.study, workload.stored, topology.stored);
        json_t *here = element(self->wanted.manifest, "inputs",
                               input_index(self->wanted.study, workload.wanted, topology.wanted));
        if (there == SM_NOWHERE && here == NULL) {
            return SM_REFUSE(error, "holds workloads or topologies that the command does not name; "
                                    "to add others, name them all");
        }
        if (there != SM_NOWHERE && here != NULL) {
            compare_inputs(self, element(self->restated, "inputs", there), here);
        }
        if (json_array_append(inputs, there != SM_NOWHERE
                                          ? element(self->stored.manifest, "inputs", there)
                                          : here) != 0) {
            return SM_NO_MEMORY(error);
        }
    }
    return SM_OK;
}

static sm_status judge_difference(const merger *self, sm_notes *messages, sm_error *error)
{
    const char *version = sm_manifest_word(self->stored.manifest, "softmesh_version");
    if (self->difference->text[0] == '\0') {
        return SM_OK;
    }
    if (strcmp(version, SM_VERSION) == 0) {
        return SM_REFUSE(error, "holds a different study (%s)", self->difference->text);
    }
    if (!sm_commands_share_inputs(sm_manifest_word(self->stored.manifest, "command"),
                                  sm_manifest_word(self->wanted.manifest, "command"))) {
        return SM_REFUSE(
            error, "holds a different study (%s), which the command in its study.json resumes",
            self->difference->text);
    }
    sm_notes_add(
        messages,
        "the study keeps the inputs that softmesh %s stored, though this command now gives "
        "others (%s); for those, choose another folder",
        version, self->difference->text);
    return SM_OK;
}

/* The first command and its release stay, since the inputs are theirs. */
static bool keep_origin(const merger *self, int64_t point_count)
{
    json_t *merged = self->wanted.manifest;
    const json_t *stored = self->stored.manifest;
    return json_object_set(merged, "last_command", json_object_get(merged, "command")) == 0 &&
           json_object_set_new(merged, "command",
                               json_string(sm_manifest_word(stored, "command"))) == 0 &&
           json_object_set(merged, "softmesh_version",
                           json_object_get(stored, "softmesh_version")) == 0 &&
           json_object_set_new(merged, "point_count", json_integer(point_count)) == 0;
}

static sm_status merge_all(merger *self, sm_notes *messages, sm_error *error)
{
    const sm_study *wanted = self->wanted.study;
    SM_TRY(check_shape(self, error));
    int64_t points = 1;
    for (size_t dimension = 0; dimension < sm_study_dimensions(wanted); dimension++) {
        SM_TRY(merge_dimension(self, dimension, error));
        if (dimension != SM_WORKLOAD_DIMENSION && !merge_values(self, dimension)) {
            return SM_NO_MEMORY(error);
        }
        points = sm_mul_sat(points, (int64_t)self->dimensions[dimension].count);
    }
    if (points > (wanted->search ? SM_MAX_SEARCH_POINTS : SM_MAX_POINTS)) {
        return SM_REFUSE(error, "holds other values, with which the study would be past its limit");
    }
    json_t *inputs = json_array();
    const sm_status status = merge_inputs(self, inputs, error);
    const bool set = json_object_set_new(self->wanted.manifest, "inputs", inputs) == 0;
    SM_TRY(status);
    SM_TRY(judge_difference(self, messages, error));
    if ((size_t)points > wanted->point_count) {
        sm_notes_add(messages, "the folder holds values that the command does not name; they stay "
                               "in the study");
    }
    return set && keep_origin(self, points) ? SM_OK : SM_NO_MEMORY(error);
}

sm_status sm_merge(sm_described_study stored, sm_described_study wanted, sm_notes *messages,
                   sm_error *error)
{
    sm_phrase difference = {""};
    merger self = {.difference = &difference,
                   .stored = stored,
                   .wanted = wanted,
                   .restated = sm_manifest_create(stored.study, "")};
    const sm_status status =
        self.restated != NULL ? merge_all(&self, messages, error) : SM_NO_MEMORY(error);
    for (size_t i = 0; i < SM_COUNT(self.dimensions); i++) {
        free(self.dimensions[i].sources);
    }
    json_decref(self.restated);
    return status;
}

bool sm_merge_changes(const json_t *stored, const json_t *merged)
{
    json_t *no_goal = json_pack("{s[] sb}", "require", "search", false);
    const json_t *goal = json_object_get(stored, "goal");
    const bool same =
        json_equal(goal != NULL ? goal : no_goal, json_object_get(merged, "goal")) &&
        json_equal(json_object_get(stored, "axes"), json_object_get(merged, "axes")) &&
        json_equal(json_object_get(stored, "inputs"), json_object_get(merged, "inputs"));
    json_decref(no_goal);
    return !same;
}
