#include "report/survey.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SAMPLED_SERIES = 5,
    BRIEF_NAME_BYTES = 36
};

static const sm_row *row_of(const sm_survey *survey, size_t point)
{
    return sm_journal_row(&survey->folder->journal, point);
}

bool sm_survey_ran(const sm_survey *survey, size_t point)
{
    const sm_row *row = row_of(survey, point);
    return row != NULL && row->status == SM_POINT_OK;
}

bool sm_survey_is_rival(const sm_survey *survey, size_t point, size_t like)
{
    return sm_survey_ran(survey, point) &&
           sm_study_alike(survey->study, point, like, survey->models);
}

sm_value sm_survey_value(const sm_survey *survey, size_t point, const char *field)
{
    const sm_row *row = row_of(survey, point);
    const size_t index = sm_field_find(survey->study->batch, field);
    return row != NULL && index != SM_NOWHERE ? row->values[index] : sm_none();
}

double sm_survey_number(const sm_survey *survey, size_t point, const char *field)
{
    return sm_value_number(sm_survey_value(survey, point, field));
}

double sm_survey_seconds(const sm_survey *survey, size_t point, const char *field)
{
    return sm_survey_number(survey, point, field) / sm_survey_number(survey, point, "cycles") *
           sm_survey_number(survey, point, "latency_s");
}

sm_speed_kind sm_survey_speed_kind(const sm_survey *survey, size_t point)
{
    if (sm_study_generates(survey->study, point)) {
        return SM_SPEED_TOKENS;
    }
    return sm_survey_number(survey, point, "ops") > 0 ? SM_SPEED_TOPS : SM_SPEED_RUNS;
}

double sm_survey_speed(const sm_survey *survey, size_t point)
{
    if (survey->study->batch) {
        return sm_survey_number(survey, point, "mean");
    }
    const sm_speed_kind kind = sm_survey_speed_kind(survey, point);
    return kind == SM_SPEED_RUNS
               ? 1 / sm_survey_number(survey, point, "latency_s")
               : sm_survey_number(survey, point, kind == SM_SPEED_TOPS ? "tops" : "tokens_per_s");
}

double sm_survey_efficiency(const sm_survey *survey, size_t point)
{
    switch (sm_survey_speed_kind(survey, point)) {
    case SM_SPEED_TOPS:
        return sm_survey_number(survey, point, "tops_per_w_with_dram");
    case SM_SPEED_TOKENS:
        return 1 / sm_survey_number(survey, point, "energy_per_token_j");
    default:
        return 1 / (sm_survey_number(survey, point, "energy_j") +
                    sm_survey_number(survey, point, "dram_energy_j"));
    }
}

double sm_survey_chip_efficiency(const sm_survey *survey, size_t point)
{
    return sm_survey_number(survey, point, "tops_per_w");
}

double sm_survey_merit(const sm_survey *survey, size_t point)
{
    const sm_goal *goal = &survey->study->goal;
    if (!goal->has_objective) {
        return sm_survey_speed(survey, point);
    }
    const double value = sm_value_number(row_of(survey, point)->values[goal->objective]);
    return goal->maximise ? value : -value;
}

static double miss_of(const sm_survey *survey, size_t point)
{
    return sm_goal_miss(&survey->study->goal, row_of(survey, point)->values);
}

bool sm_survey_qualifies(const sm_survey *survey, size_t point)
{
    return sm_survey_ran(survey, point) && miss_of(survey, point) == 0 &&
           !isnan(sm_survey_merit(survey, point));
}

size_t sm_survey_highest(const sm_survey *survey, size_t like, sm_measure *measure)
{
    size_t best = like;
    double highest = -INFINITY;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        const double value =
            sm_survey_is_rival(survey, row->point, like) ? measure(survey, row->point) : NAN;
        if (value > highest) {
            best = row->point;
            highest = value;
        }
    }
    return best;
}

bool sm_survey_is_better(const sm_survey *survey, size_t a, size_t b)
{
    if (miss_of(survey, a) != miss_of(survey, b)) {
        return miss_of(survey, a) < miss_of(survey, b);
    }
    /* fmax turns NaN into the least merit. */
    const double first = fmax(sm_survey_merit(survey, a), -INFINITY);
    const double second = fmax(sm_survey_merit(survey, b), -INFINITY);
    return first != second ? first > second
                           : sm_survey_speed(survey, a) > sm_survey_speed(survey, b);
}

size_t sm_survey_best(const sm_survey *survey, size_t like, sm_dimension_set fixed)
{
    size_t best = SM_NOWHERE;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        if (row->status == SM_POINT_OK && sm_study_alike(survey->study, row->point, like, fixed) &&
            (best == SM_NOWHERE || sm_survey_is_better(survey, row->point, best))) {
            best = row->point;
        }
    }
    return best;
}

typedef struct {
    double costs[SM_COUNT(sm_front_fields)];
    size_t point;
} costed;

static int cheapest_first(const void *a, const void *b)
{
    const costed *left = a;
    const costed *right = b;
    for (size_t i = 0; i < SM_COUNT(left->costs); i++) {
        if (left->costs[i] != right->costs[i]) {
            return left->costs[i] < right->costs[i] ? -1 : 1;
        }
    }
    return left->point < right->point ? -1 : 1;
}

static sm_dimension_set workload_settings(const sm_study *study)
{
    sm_dimension_set dimensions = 0;
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        if (sm_word_starts(sm_study_key(study, dimension), "workload.")) {
            dimensions |= sm_dimension_bit(dimension);
        }
    }
    return dimensions;
}

size_t *sm_survey_front(const sm_survey *survey, size_t like, size_t *count)
{
    costed *all = malloc((survey->row_count + 1) * sizeof *all);
    size_t *front = all != NULL ? malloc((survey->row_count + 1) * sizeof *front) : NULL;
    size_t total = 0;
    for (size_t i = 0; front != NULL && i < survey->row_count; i++) {
        const size_t point = survey->rows[i].point;
        if (sm_survey_is_rival(survey, point, like) && sm_survey_qualifies(survey, point)) {
            for (size_t cost = 0; cost < SM_COUNT(sm_front_fields); cost++) {
                all[total].costs[cost] = sm_survey_number(survey, point, sm_front_fields[cost]);
            }
            all[total++].point = point;
        }
    }
    if (total > 0) {
        qsort(all, total, sizeof *all, cheapest_first);
    }
    const sm_dimension_set work = workload_settings(survey->study);
    *count = 0;
    for (size_t i = 0; i < total; i++) {
        bool beaten = false;
        for (size_t j = 0; j < *count && !beaten; j++) {
            beaten = all[j].costs[1] <= all[i].costs[1] && all[j].costs[2] <= all[i].costs[2] &&
                     sm_study_alike(survey->study, all[i].point, all[j].point, work);
        }
        if (!beaten) {
            front[*count] = all[i].point;
            all[(*count)++] = all[i];
        }
    }
    free(all);
    return front;
}

/* Modes are models and not designs, so the best point is taken from the most detailed that ran. */
static size_t best_in_finest_mode(const sm_survey *survey, size_t like, sm_dimension_set fixed)
{
    static const char *const modes[] = {"wormhole", "montecarlo", "ideal", "paper"};
    const sm_study *study = survey->study;
    size_t best = survey->mode == SM_NOWHERE ? sm_survey_best(survey, like, fixed) : SM_NOWHERE;
    for (size_t i = 0; survey->mode != SM_NOWHERE && best == SM_NOWHERE && i < SM_COUNT(modes);
         i++) {
        const size_t index = sm_study_index(study, survey->mode, modes[i]);
        if (index != SM_NOWHERE) {
            best = sm_survey_best(survey, sm_study_move(study, like, survey->mode, index),
                                  fixed | sm_dimension_bit(survey->mode));
        }
    }
    return best;
}

static void find_case(sm_survey *survey, size_t point)
{
    for (size_t i = 0; i < survey->case_count; i++) {
        if (sm_study_alike(survey->study, point, survey->cases[i], survey->work)) {
            return;
        }
    }
    if (survey->case_count == SM_MAX_CASES) {
        survey->has_more_cases = true;
    } else {
        survey->cases[survey->case_count++] = best_in_finest_mode(survey, point, survey->work);
    }
}

/* An objective may choose among the values of workload.* settings too, as it may a batch size. */
static size_t find_focus(const sm_survey *survey)
{
    const sm_dimension_set fixed =
        survey->study->goal.has_objective ? sm_dimension_bit(SM_WORKLOAD_DIMENSION) : survey->work;
    size_t tried = SM_NOWHERE;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        if (sm_survey_qualifies(survey, row->point) &&
            (tried == SM_NOWHERE || !sm_study_alike(survey->study, row->point, tried, fixed))) {
            tried = best_in_finest_mode(survey, row->point, fixed);
            if (sm_survey_qualifies(survey, tried)) {
                return tried;
            }
        }
    }
    return best_in_finest_mode(survey, survey->cases[0], fixed);
}

static int longest_first(const void *a, const void *b)
{
    const sm_stored_operator *left = a;
    const sm_stored_operator *right = b;
    if (left->cycles != right->cycles) {
        return left->cycles > right->cycles ? -1 : 1;
    }
    return strcmp(left->name, right->name);
}

sm_status sm_survey_operators(const sm_survey *survey, size_t point, sm_details *details,
                              sm_error *error)
{
    SM_TRY(sm_journal_details(&survey->folder->journal, point, details, error));
    qsort(details->operators, details->operator_count, sizeof *details->operators, longest_first);
    return SM_OK;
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
    size_t highest = survey->study->workload_count > 1 ? 2 : 0;
    for (size_t dimension = 1; dimension < sm_study_dimensions(survey->study); dimension++) {
        const sm_axis *axis = &survey->study->axes[dimension - 1];
        size_t score = axis->count + 3;
        if (dimension == survey->mode) {
            score = 1;
        } else if (strcmp(axis->key, "sim.seed") == 0) {
            score = 3;
        } else if (sm_word_starts(axis->key, "mesh.")) {
            score += 2 * (size_t)SM_MAX_POINTS;
        } else if (sm_axis_is_numeric(axis)) {
            score += SM_MAX_POINTS;
        }
        if (axis->count > 1 && score > highest) {
            chosen = dimension;
            highest = score;
        }
    }
    return chosen;
}

static sm_status order_x(sm_survey *survey, sm_error *error)
{
    const size_t count = sm_study_size(survey->study, survey->x);
    if (survey->x != SM_WORKLOAD_DIMENSION) {
        const sm_axis *axis = &survey->study->axes[survey->x - 1];
        survey->x_order = sm_axis_order(axis);
        survey->x_is_number = survey->x_order != NULL && sm_axis_is_numeric(axis) &&
                              strcmp(axis->key, "sim.seed") != 0 &&
                              !isnan(sm_value_number(axis->values[survey->x_order[count - 1]]));
    } else {
        survey->x_order = calloc(count, sizeof *survey->x_order);
        for (size_t i = 0; survey->x_order != NULL && i < count; i++) {
            survey->x_order[i] = i;
        }
    }
    return survey->x_order != NULL ? SM_OK : SM_NO_MEMORY(error);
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
    for (size_t dimension = 0; dimension < sm_study_dimensions(survey->study); dimension++) {
        if ((survey->models & sm_dimension_bit(dimension)) != 0) {
            spread(survey, &survey->groups, dimension);
        }
    }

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
    const sm_study *study = &folder->study;
    *survey = (sm_survey){.study = study,
                          .folder = folder,
                          .rows = folder->journal.rows,
                          .row_count = folder->journal.sorted_count,
                          .work = sm_dimension_bit(SM_WORKLOAD_DIMENSION),
                          .focus = SM_NOWHERE,
                          .mode = sm_study_find(study, "sim.mode")};
    for (size_t dimension = 0; dimension < sm_study_dimensions(study); dimension++) {
        survey->varied |= sm_study_size(study, dimension) > 1 ? sm_dimension_bit(dimension) : 0;
    }
    survey->work |= study->search ? 0 : workload_settings(study);
    survey->models = survey->work | sm_dimension_bit(survey->mode);
    for (size_t i = 0; i < survey->row_count; i++) {
        if (survey->rows[i].status == SM_POINT_OK) {
            survey->ran++;
            survey->qualified += sm_survey_qualifies(survey, survey->rows[i].point);
            find_case(survey, survey->rows[i].point);
        }
    }
    if (survey->ran == 0) {
        return SM_OK;
    }
    survey->focus = find_focus(survey);
    survey->x = choose_x(survey);
    choose_series(survey);
    return order_x(survey, error);
}

void sm_survey_free(sm_survey *survey)
{
    free(survey->x_order);
    *survey = (sm_survey){0};
}

sm_label sm_survey_label(const sm_survey *survey, size_t point, sm_dimension_set dimensions,
                         bool brief)
{
    sm_label label = {""};
    for (size_t dimension = 0; dimension < sm_study_dimensions(survey->study); dimension++) {
        if ((dimensions & sm_dimension_bit(dimension)) == 0) {
            continue;
        }
        const char *key = sm_study_key(survey->study, dimension);
        const char *dot = strrchr(key, '.');
        const sm_phrase value = sm_shortened(sm_study_text_at(survey->study, point, dimension),
                                             brief ? BRIEF_NAME_BYTES : sizeof value.text - 1);
        sm_label_add(&label, "%s", label.text[0] != '\0' ? ", " : "");
        if (dimension == SM_WORKLOAD_DIMENSION || dimension == survey->mode ||
            dimension == survey->study->topologies) {
            sm_label_add(&label, "%s%s", value.text,
                         dimension == survey->mode && !brief ? " mode" : "");
        } else if (strcmp(key, "mesh.size") == 0 && survey->study->square) {
            sm_label_add(&label, "%s×%s", value.text, value.text);
        } else {
            sm_label_add(&label, "%s=%s", brief && dot != NULL ? dot + 1 : key, value.text);
        }
    }
    return label;
}

sm_label sm_survey_name(const sm_survey *survey, size_t point, sm_dimension_set dimensions,
                        bool brief)
{
    sm_label label = sm_survey_label(survey, point, dimensions & survey->varied, brief);
    if (label.text[0] == '\0') {
        sm_label_add(&label, "%.0f×%.0f", sm_survey_number(survey, point, "mesh_rows"),
                     sm_survey_number(survey, point, "mesh_cols"));
    }
    return label;
}
