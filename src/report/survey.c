#include "report/survey.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SAMPLED_SERIES = 5,
    BRIEF_NAME_BYTES = 36
};

sm_value sm_survey_value(const sm_survey *survey, size_t point, const char *field)
{
    const size_t count = sm_record_field_count(survey->study);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(sm_record_field(survey->study, i)->name, field) == 0) {
            return survey->folder->rows[point].values[i];
        }
    }
    return sm_none();
}

static double number_of(sm_value value)
{
    if (value.kind == SM_VALUE_INT) {
        return (double)value.integer;
    }
    return value.kind == SM_VALUE_REAL ? value.real : NAN;
}

double sm_survey_number(const sm_survey *survey, size_t point, const char *field)
{
    return number_of(sm_survey_value(survey, point, field));
}

bool sm_survey_has_ops(const sm_survey *survey, size_t point)
{
    return sm_survey_number(survey, point, "ops") > 0;
}

static double measure_by(const sm_survey *survey, size_t point, const char *rate, const char *cost)
{
    if (survey->study->batch) {
        return sm_survey_number(survey, point, "mean");
    }
    return sm_survey_has_ops(survey, point) ? sm_survey_number(survey, point, rate)
                                            : 1 / sm_survey_number(survey, point, cost);
}

double sm_survey_speed(const sm_survey *survey, size_t point)
{
    return measure_by(survey, point, "tops", "latency_s");
}

double sm_survey_efficiency(const sm_survey *survey, size_t point)
{
    return measure_by(survey, point, "tops_per_w", "energy_j");
}

bool sm_survey_alike(const sm_survey *survey, size_t a, size_t b, sm_dimensions dimensions)
{
    for (size_t dimension = 0; dimension < sm_study_dimensions(survey->study); dimension++) {
        if ((dimensions & sm_dimension_bit(dimension)) != 0 &&
            sm_study_coordinate(survey->study, a, dimension) !=
                sm_study_coordinate(survey->study, b, dimension)) {
            return false;
        }
    }
    return true;
}

size_t sm_survey_highest(const sm_survey *survey, size_t like, sm_dimensions fixed,
                         sm_measure *measure)
{
    size_t best = SM_NOWHERE;
    double highest = 0;
    for (size_t point = 0; point < survey->study->point_count; point++) {
        if (sm_survey_ran(survey, point) && sm_survey_alike(survey, point, like, fixed)) {
            const double value = measure(survey, point);
            if (best == SM_NOWHERE || value > highest) {
                best = point;
                highest = value;
            }
        }
    }
    return best;
}

size_t sm_survey_best(const sm_survey *survey, size_t workload)
{
    const sm_study *study = survey->study;
    const size_t first = sm_study_move(study, 0, SM_WORKLOAD_DIMENSION, workload);
    if (survey->mode == SM_NOWHERE) {
        return sm_survey_highest(survey, first, survey->models, sm_survey_speed);
    }
    size_t best = SM_NOWHERE;
    int32_t best_mode = -1;
    for (size_t i = 0; i < sm_study_size(study, survey->mode); i++) {
        const size_t like = sm_study_move(study, first, survey->mode, i);
        sm_config config;
        sm_study_config(study, like, &config);
        const size_t point = sm_survey_highest(survey, like, survey->models, sm_survey_speed);
        if (point != SM_NOWHERE && config.settings.mode > best_mode) {
            best = point;
            best_mode = config.settings.mode;
        }
    }
    return best;
}

size_t sm_survey_along(const sm_survey *survey, size_t point, size_t step)
{
    return sm_study_move(survey->study, point, survey->x, survey->x_order[step]);
}

/* The mesh if it varies, or else the longest axis of numbers. Workloads and modes are better shown
 * side by side, and seeds are no quantity. */
static size_t choose_x(const sm_survey *survey)
{
    size_t chosen = SM_WORKLOAD_DIMENSION;
    size_t highest = survey->study->input_count > 1 ? 2 : 0;
    for (size_t dimension = 1; dimension < sm_study_dimensions(survey->study); dimension++) {
        const sm_axis *axis = &survey->study->axes[dimension - 1];
        const char *key = sm_settings_key(axis->setting);
        const sm_setting_type type = sm_settings_row(axis->setting)->type;
        size_t score = axis->count + 3;
        if (dimension == survey->mode) {
            score = 1;
        } else if (strcmp(key, "sim.seed") == 0) {
            score = 3;
        } else if (sm_word_starts(key, "mesh.")) {
            score += 2 * (size_t)SM_MAX_POINTS;
        } else if (type == SM_SETTING_INT || type == SM_SETTING_REAL) {
            score += SM_MAX_POINTS;
        }
        if (axis->count > 1 && score > highest) {
            chosen = dimension;
            highest = score;
        }
    }
    return chosen;
}

typedef struct {
    double value;
    size_t index;
} placed;

static int compare_places(const void *a, const void *b)
{
    const placed *left = a;
    const placed *right = b;
    if (left->value != right->value) {
        return left->value < right->value ? -1 : 1;
    }
    return left->index < right->index ? -1 : 1;
}

/* Numbers in order, then words such as "unlimited" as they were given. */
static sm_status order_x(sm_survey *survey, sm_error *error)
{
    const size_t count = sm_study_size(survey->study, survey->x);
    survey->x_order = calloc(count, sizeof *survey->x_order);
    placed *places = calloc(count, sizeof *places);
    if (survey->x_order == NULL || places == NULL) {
        free(places);
        return SM_NO_MEMORY(error);
    }
    survey->x_is_number = survey->x != sm_study_find(survey->study, "sim.seed");
    for (size_t i = 0; i < count; i++) {
        const double value =
            survey->x == 0 ? NAN : number_of(survey->study->axes[survey->x - 1].values[i]);
        survey->x_is_number = survey->x_is_number && !isnan(value);
        places[i] = (placed){isnan(value) ? INFINITY : value, i};
    }
    qsort(places, count, sizeof *places, compare_places);
    for (size_t i = 0; i < count; i++) {
        survey->x_order[i] = places[i].index;
    }
    free(places);
    return SM_OK;
}

/* Multiplies the series by a dimension's values if there is room. A first dimension that is too
 * long gives evenly spread values, the focus's among them. */
static void spread(const sm_survey *survey, sm_series *series, size_t dimension)
{
    if ((survey->varied & ~series->dimensions & sm_dimension_bit(dimension)) == 0) {
        return;
    }
    const size_t size = sm_study_size(survey->study, dimension);
    const bool fits = series->count * size <= SM_MAX_SERIES;
    if (!fits && series->count > 1) {
        return;
    }
    const size_t taken = fits ? size : SAMPLED_SERIES;
    const size_t own = sm_study_coordinate(survey->study, survey->focus, dimension);
    const size_t own_place = (2 * own * (taken - 1) + size - 1) / (2 * (size - 1));
    const sm_series before = *series;
    series->count = 0;
    series->dimensions |= sm_dimension_bit(dimension);
    for (size_t i = 0; i < before.count; i++) {
        for (size_t place = 0; place < taken; place++) {
            const size_t index = place == own_place ? own : place * (size - 1) / (taken - 1);
            series->points[series->count++] =
                sm_study_move(survey->study, before.points[i], dimension, index);
        }
    }
}

static void choose_series(sm_survey *survey)
{
    survey->groups = (sm_series){.points = {survey->focus}, .count = 1};
    survey->lines = survey->groups;
    spread(survey, &survey->groups, SM_WORKLOAD_DIMENSION);
    spread(survey, &survey->groups, survey->mode);

    survey->lines.dimensions = sm_dimension_bit(survey->x);
    spread(survey, &survey->lines, SM_WORKLOAD_DIMENSION);
    spread(survey, &survey->lines, survey->mode);
    const size_t seed = sm_study_find(survey->study, "sim.seed");
    for (size_t dimension = 1; dimension < sm_study_dimensions(survey->study); dimension++) {
        spread(survey, &survey->lines, dimension == seed ? SM_NOWHERE : dimension);
    }
    survey->lines.dimensions &= ~sm_dimension_bit(survey->x);
}

sm_status sm_survey_create(sm_survey *survey, const sm_folder *folder, sm_error *error)
{
    const sm_study *study = folder->study;
    *survey = (sm_survey){.study = study,
                          .folder = folder,
                          .focus = SM_NOWHERE,
                          .mode = sm_study_find(study, "sim.mode")};
    survey->models = sm_dimension_bit(SM_WORKLOAD_DIMENSION) | sm_dimension_bit(survey->mode);
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        survey->varied |= sm_study_size(study, dimension) > 1 ? sm_dimension_bit(dimension) : 0;
    }
    for (size_t point = 0; point < study->point_count; point++) {
        if (sm_survey_ran(survey, point) && survey->ran++ == 0) {
            survey->focus =
                sm_survey_best(survey, sm_study_coordinate(study, point, SM_WORKLOAD_DIMENSION));
        }
    }
    if (survey->focus == SM_NOWHERE) {
        return SM_OK;
    }
    survey->x = choose_x(survey);
    choose_series(survey);
    return order_x(survey, error);
}

void sm_survey_free(sm_survey *survey)
{
    free(survey->x_order);
    *survey = (sm_survey){0};
}

sm_label sm_survey_label(const sm_survey *survey, size_t point, sm_dimensions dimensions,
                         bool brief)
{
    sm_label label = {""};
    for (size_t dimension = 0; dimension < sm_study_dimensions(survey->study); dimension++) {
        if ((dimensions & sm_dimension_bit(dimension)) == 0) {
            continue;
        }
        const char *key = sm_study_key(survey->study, dimension);
        const char *dot = strrchr(key, '.');
        const sm_phrase value =
            sm_shortened(sm_study_text(survey->study, dimension,
                                       sm_study_coordinate(survey->study, point, dimension)),
                         brief ? BRIEF_NAME_BYTES : sizeof value.text - 1);
        sm_label_add(&label, "%s", label.text[0] != '\0' ? ", " : "");
        if (dimension == SM_WORKLOAD_DIMENSION || dimension == survey->mode) {
            sm_label_add(&label, "%s%s", value.text,
                         dimension == survey->mode && !brief ? " mode" : "");
        } else if (strcmp(key, "mesh.size") == 0 && sm_study_is_square(survey->study)) {
            sm_label_add(&label, "%s×%s", value.text, value.text);
        } else {
            sm_label_add(&label, "%s=%s", brief && dot != NULL ? dot + 1 : key, value.text);
        }
    }
    return label;
}
