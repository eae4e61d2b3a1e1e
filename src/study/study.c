#include "study/study.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"

static void *copy_of(const void *data, size_t bytes, bool *failed)
{
    void *copy = bytes > 0 ? malloc(bytes) : NULL;
    *failed = *failed || (bytes > 0 && copy == NULL);
    return copy != NULL ? memcpy(copy, data, bytes) : NULL;
}

sm_status sm_study_add_input(sm_study *study, const sm_config *config, sm_error *error)
{
    if (study->input_count == SM_MAX_INPUTS) {
        return SM_REFUSE(error, "there are too many workloads times topologies; the limit is %d",
                         SM_MAX_INPUTS);
    }
    sm_study_input *inputs = sm_array_grow(study->inputs, study->input_count, sizeof *inputs);
    if (inputs == NULL) {
        return SM_NO_MEMORY(error);
    }
    study->inputs = inputs;
    inputs[study->input_count] = (sm_study_input){.config.settings = config->settings};
    sm_config *copy = &inputs[study->input_count++].config;
    bool failed = false;
    copy->operator_count = config->operator_count;
    copy->operators =
        copy_of(config->operators, config->operator_count * sizeof *config->operators, &failed);
    copy->onnx_bytes = config->onnx_bytes;
    copy->onnx = copy_of(config->onnx, config->onnx_bytes, &failed);
    sm_notes_add_all(&copy->machine_notes, &config->machine_notes);
    sm_notes_add_all(&copy->workload_notes, &config->workload_notes);
    return failed || copy->machine_notes.failed || copy->workload_notes.failed ? SM_NO_MEMORY(error)
                                                                               : SM_OK;
}

sm_status sm_study_vary(sm_study *study, const char *key, const char *list, sm_error *error)
{
    sm_axis axis;
    SM_TRY(sm_axis_start(key, &axis, error));
    if (sm_study_find(study, axis.key) != SM_NOWHERE) {
        return SM_REFUSE(error, "%s is varied twice; give all its values in one list", axis.key);
    }
    if (study->axis_count == SM_MAX_AXES) {
        return SM_REFUSE(error, "too many settings are varied; the limit is %d", SM_MAX_AXES);
    }
    SM_TRY(sm_axis_parse(key, list, &study->axes[study->axis_count], error));
    study->axis_count++;
    return SM_OK;
}

sm_status sm_study_take(sm_study *study, const sm_sweep_axis *member, sm_error *error)
{
    const int32_t aim = sm_word_index("minimise|maximise", member->key);
    if (aim >= 0) {
        return study->goal.has_objective
                   ? SM_REFUSE(error, SM_TWO_OBJECTIVES)
                   : sm_goal_aim(&study->goal, study->batch, member->values, aim == 1, error);
    }
    return strcmp(member->key, "require") == 0
               ? sm_goal_require(&study->goal, study->batch, member->values, 0, error)
               : sm_study_vary(study, member->key, member->values, error);
}

static size_t topology_count(const sm_study *study)
{
    return study->topologies == SM_NOWHERE ? 1 : study->axes[study->topologies - 1].count;
}

/* The name of the workload or the topology `index`, as input `copy` of those that have it says. */
static char *name_of(const sm_study *study, bool workload, size_t index, size_t copy)
{
    const size_t topologies = topology_count(study);
    return workload ? study->inputs[index * topologies + copy].config.settings.workload_name
                    : study->inputs[copy * topologies + index].config.settings.name;
}

static bool name_is_taken(const sm_study *study, bool workload, size_t index)
{
    for (size_t other = 0; other < index; other++) {
        if (strcmp(name_of(study, workload, other, 0), name_of(study, workload, index, 0)) == 0) {
            return true;
        }
    }
    return false;
}

static void number_equal_names(sm_study *study, bool workload)
{
    const size_t count = workload ? study->workload_count : topology_count(study);
    for (size_t index = 1; index < count; index++) {
        char *name = name_of(study, workload, index, 0);
        char stem[SM_NAME_BYTES - 16];
        sm_copy_text(stem, sizeof stem, name);
        for (int32_t number = 2; name_is_taken(study, workload, index); number++) {
            snprintf(name, SM_NAME_BYTES, "%s (%d)", stem, number);
        }
        for (size_t copy = 1; copy < study->input_count / count; copy++) {
            memcpy(name_of(study, workload, index, copy), name, SM_NAME_BYTES);
        }
    }
}

static sm_status name_topologies(sm_study *study, sm_error *error)
{
    if (sm_study_find(study, "name") != SM_NOWHERE) {
        return SM_REFUSE(error, "name cannot be varied beside topology, whose values it gives");
    }
    number_equal_names(study, false);
    sm_axis *axis = &study->axes[study->topologies - 1];
    const size_t count = axis->count;
    sm_axis_free(axis);
    SM_TRY(sm_axis_start(SM_TOPOLOGY_KEY, axis, error));
    for (size_t i = 0; i < count; i++) {
        SM_TRY(sm_axis_add(axis, study->inputs[i].config.settings.name, error));
    }
    return sm_axis_finish(axis, error);
}

/* An input's settings at the first value of mesh.size, to which a file's rows and columns yield. */
static sm_settings with_mesh_size(const sm_study *study, size_t input)
{
    sm_settings settings = study->inputs[input].config.settings;
    const size_t dimension = sm_study_find(study, "mesh.size");
    if (dimension != SM_NOWHERE) {
        (void)sm_settings_set(&settings, "mesh.size", sm_study_text(study, dimension, 0), NULL);
    }
    return settings;
}

static bool is_square(const sm_study *study)
{
    for (size_t i = 0; i < study->input_count; i++) {
        const sm_settings settings = with_mesh_size(study, i);
        if (settings.mesh_rows != 0 || settings.mesh_cols != 0) {
            return false;
        }
    }
    return sm_study_find(study, "mesh.rows") == SM_NOWHERE &&
           sm_study_find(study, "mesh.cols") == SM_NOWHERE;
}

/* Whether every point has mesh.rows, or mesh.cols, which is `side` where it is not varied. */
static bool always_overrides(const sm_study *study, const char *key, int64_t side)
{
    const size_t dimension = sm_study_find(study, key);
    if (dimension == SM_NOWHERE) {
        return side != 0;
    }
    const sm_axis *axis = &study->axes[dimension - 1];
    for (size_t i = 0; i < axis->count; i++) {
        if (axis->values[i].kind != SM_VALUE_INT) {
            return false;
        }
    }
    return true;
}

/* Axes that would give the same row again and again. */
static sm_status refuse_idle_axes(const sm_study *study, sm_error *error)
{
    const sm_settings settings = with_mesh_size(study, 0);
    if (sm_study_find(study, "mesh.size") != SM_NOWHERE &&
        always_overrides(study, "mesh.rows", settings.mesh_rows) &&
        always_overrides(study, "mesh.cols", settings.mesh_cols)) {
        return SM_REFUSE(
            error,
            "varying mesh.size does nothing while mesh.rows and mesh.cols are "
            "set or varied; leave them out, or add --set mesh.rows=unset --set mesh.cols=unset");
    }
    for (size_t dimension = 1; study->batch && dimension <= study->axis_count; dimension++) {
        const char *key = sm_study_key(study, dimension);
        if (!sm_word_starts(key, "mesh.") && !sm_word_starts(key, "conflicts.") &&
            strcmp(key, "sim.seed") != 0 && dimension != study->topologies) {
            return SM_REFUSE(error,
                             "varying %s needs a WORKLOAD; without one the points are Monte Carlo "
                             "runs, which depend on mesh.*, conflicts.* and sim.seed alone",
                             key);
        }
    }
    return SM_OK;
}

static sm_status count_points(sm_study *study, sm_error *error)
{
    int64_t points = 1;
    for (size_t dimension = sm_study_dimensions(study); dimension-- > 0;) {
        study->strides[dimension] = (size_t)points;
        points = sm_mul_sat(points, (int64_t)sm_study_size(study, dimension));
    }
    const int32_t limit = study->search ? SM_MAX_SEARCH_POINTS : SM_MAX_POINTS;
    if (points > limit) {
        return SM_REFUSE(error, "the study has %s%" PRId64 " points; the limit is %d%s",
                         points == INT64_MAX ? "over " : "", points, limit,
                         study->search ? "" : " (`softmesh search` takes a billion)");
    }
    study->point_count = (size_t)points;
    return SM_OK;
}

sm_status sm_study_finish(sm_study *study, sm_error *error)
{
    study->topologies = sm_study_find(study, SM_TOPOLOGY_KEY);
    study->workload_count = study->input_count / topology_count(study);
    if (study->input_count == 0 || study->input_count % topology_count(study) != 0) {
        return SM_REFUSE(error, "there are %zu inputs; expected each workload on %zu topologies",
                         study->input_count, topology_count(study));
    }
    if (study->workload_count > SM_MAX_WORKLOADS) {
        return SM_REFUSE(error, "there are %zu workloads; the limit is %d", study->workload_count,
                         SM_MAX_WORKLOADS);
    }
    if (study->search && study->batch) {
        return SM_REFUSE(error, "a search needs a WORKLOAD");
    }
    SM_TRY(count_points(study, error));
    study->square = is_square(study);
    number_equal_names(study, true);
    if (study->topologies != SM_NOWHERE) {
        SM_TRY(name_topologies(study, error));
    }
    return refuse_idle_axes(study, error);
}

void sm_study_free(sm_study *study)
{
    for (size_t i = 0; i < study->input_count; i++) {
        sm_config_free(&study->inputs[i].config);
    }
    free(study->inputs);
    for (size_t i = 0; i < study->axis_count; i++) {
        sm_axis_free(&study->axes[i]);
    }
    *study = (sm_study){0};
}

size_t sm_study_find(const sm_study *study, const char *key)
{
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        if (strcmp(sm_study_key(study, dimension), key) == 0) {
            return dimension;
        }
    }
    return SM_NOWHERE;
}

size_t sm_study_size(const sm_study *study, size_t dimension)
{
    return dimension == 0 ? study->workload_count : study->axes[dimension - 1].count;
}

const char *sm_study_key(const sm_study *study, size_t dimension)
{
    return dimension == 0 ? "workload" : study->axes[dimension - 1].key;
}

const char *sm_study_text(const sm_study *study, size_t dimension, size_t index)
{
    return dimension == 0 ? name_of(study, true, index, 0)
                          : study->axes[dimension - 1].texts[index];
}

size_t sm_study_index(const sm_study *study, size_t dimension, const char *text)
{
    if (dimension != SM_WORKLOAD_DIMENSION) {
        return sm_axis_find(&study->axes[dimension - 1], text);
    }
    for (size_t index = 0; index < study->workload_count; index++) {
        if (strcmp(sm_study_text(study, dimension, index), text) == 0) {
            return index;
        }
    }
    return SM_NOWHERE;
}

size_t sm_study_coordinate(const sm_study *study, size_t point, size_t dimension)
{
    return point / study->strides[dimension] % sm_study_size(study, dimension);
}

const char *sm_study_text_at(const sm_study *study, size_t point, size_t dimension)
{
    return sm_study_text(study, dimension, sm_study_coordinate(study, point, dimension));
}

size_t sm_study_move(const sm_study *study, size_t point, size_t dimension, size_t index)
{
    const size_t step = study->strides[dimension];
    return point - sm_study_coordinate(study, point, dimension) * step + index * step;
}

bool sm_study_alike(const sm_study *study, size_t a, size_t b, sm_dimension_set dimensions)
{
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        if ((dimensions & sm_dimension_bit(dimension)) != 0 &&
            sm_study_coordinate(study, a, dimension) != sm_study_coordinate(study, b, dimension)) {
            return false;
        }
    }
    return true;
}

const sm_study_input *sm_study_input_of(const sm_study *study, size_t point)
{
    const size_t workload = sm_study_coordinate(study, point, SM_WORKLOAD_DIMENSION);
    const size_t topology =
        study->topologies == SM_NOWHERE ? 0 : sm_study_coordinate(study, point, study->topologies);
    return &study->inputs[workload * topology_count(study) + topology];
}

void sm_study_config(const sm_study *study, size_t point, sm_config *config)
{
    *config = sm_study_input_of(study, point)->config;
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        if (dimension != study->topologies) {
            /* The value was accepted when the axis was read. */
            (void)sm_settings_set(&config->settings, sm_study_key(study, dimension),
                                  sm_study_text_at(study, point, dimension), NULL);
        }
    }
}

bool sm_study_generates(const sm_study *study, size_t point)
{
    const sm_config *config = &sm_study_input_of(study, point)->config;
    const size_t phase = sm_study_find(study, "workload.phase");
    return sm_config_is_transformer(config) &&
           (phase != SM_NOWHERE ? strcmp(sm_study_text_at(study, point, phase), "prefill") != 0
                                : config->settings.phase != SM_PHASE_PREFILL);
}
