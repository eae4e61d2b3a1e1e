/* Findings on which point to build. */
#include "report/teller.h"

/* A loss of merit that few would pay to avoid. */
static const double NEAR_SHARE = 0.02;

static const sm_goal *goal_of(const sm_teller *self)
{
    return &self->survey->study->goal;
}

static const char *field_name(const sm_teller *self, size_t field)
{
    return sm_field_at(self->survey->study->batch, field)->name;
}

static sm_number_text field_text(const sm_teller *self, size_t point, size_t field)
{
    return sm_number_readable(sm_survey_value(self->survey, point, field_name(self, field)));
}

static void add_figures(const sm_teller *self, sm_label *text, size_t point)
{
    if (self->survey->study->batch) {
        sm_label_add(text, "a mean delay of %s cycles.",
                     sm_three_digits(sm_told_number(self, point, "mean")).text);
        return;
    }
    const sm_speed_kind kind = sm_survey_speed_kind(self->survey, point);
    if (kind == SM_SPEED_TOPS) {
        sm_label_add(text, "%s (%s of peak) and ", sm_told_speed(self, point).text,
                     sm_told_percent(sm_told_number(self, point, "utilisation")).text);
    } else if (kind == SM_SPEED_TOKENS) {
        sm_label_add(text, "%s and ", sm_told_speed(self, point).text);
    }
    sm_label_add(text, "a run of %s, with the chip at %s.",
                 sm_quantity(sm_told_number(self, point, "latency_s"), "s").text,
                 sm_told_cost(self, point).text);
    if (sm_told_number(self, point, "fits_in_dram") == 0) {
        sm_label_add(text, " The model does not fit its DRAM; --require 'fits_in_dram>=1' leaves "
                           "such points out.");
    }
}

static sm_phrase efficiency_text(const sm_teller *self, size_t point)
{
    const double efficiency = sm_survey_efficiency(self->survey, point);
    const sm_speed_kind kind = sm_survey_speed_kind(self->survey, point);
    sm_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.40s %s",
             kind == SM_SPEED_TOPS ? sm_three_digits(efficiency).text
                                   : sm_quantity(1 / efficiency, "J").text,
             kind == SM_SPEED_TOPS     ? "TOPS/W"
             : kind == SM_SPEED_TOKENS ? "a token"
                                       : "a run");
    return phrase;
}

static void tell_efficiency(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const size_t frugal = sm_survey_highest(survey, self->best, sm_survey_efficiency);
    sm_label *text = sm_tell(self, "Efficiency");
    sm_label_add(text, "Counting the DRAM, the most efficient is %s, with %s at %s.",
                 sm_told_design(self, frugal).text, efficiency_text(self, frugal).text,
                 sm_told_speed(self, frugal).text);
    const size_t chip = sm_survey_highest(survey, self->best, sm_survey_chip_efficiency);
    if (chip != frugal && sm_survey_speed_kind(survey, chip) == SM_SPEED_TOPS) {
        sm_label_add(text, " For the chip alone it is %s, with %s TOPS/W.",
                     sm_told_design(self, chip).text,
                     sm_three_digits(sm_survey_chip_efficiency(survey, chip)).text);
    }
}

/* The qualifying point near the best that has least of one field, and then of another. */
static size_t cheapest_near(const sm_teller *self, const char *first, const char *second)
{
    const sm_survey *survey = self->survey;
    const double merit = sm_survey_merit(survey, self->best);
    size_t found = self->best;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        if (sm_survey_is_rival(survey, row->point, self->best) &&
            sm_survey_qualifies(survey, row->point) &&
            sm_survey_merit(survey, row->point) >= merit - NEAR_SHARE * fabs(merit)) {
            const double gain =
                sm_told_number(self, found, first) - sm_told_number(self, row->point, first);
            if (gain > 0 || (gain == 0 && sm_told_number(self, row->point, second) <
                                              sm_told_number(self, found, second))) {
                found = row->point;
            }
        }
    }
    return found;
}

static void add_cheap(const sm_teller *self, sm_label *text, const char *what, size_t point)
{
    sm_label_add(text, "%s is %s: %s with %s.", what, sm_told_design(self, point).text,
                 sm_told_speed(self, point).text, sm_told_cost(self, point).text);
}

static void tell_cheapest(sm_teller *self)
{
    const sm_goal *goal = goal_of(self);
    const size_t small = cheapest_near(self, "area_mm2", "power_w");
    const size_t cool = cheapest_near(self, "power_w", "area_mm2");
    if (small == self->best && cool == self->best) {
        return;
    }
    sm_label *text = sm_tell(self, "Cheapest near it");
    sm_label_add(text, "Within %.0f%% of that %s, ", 100 * NEAR_SHARE,
                 goal->has_objective ? field_name(self, goal->objective) : "speed");
    if (small != self->best) {
        add_cheap(self, text, small == cool ? "the cheapest in area and power" : "the smallest",
                  small);
    }
    if (cool != self->best && cool != small) {
        add_cheap(self, text, small != self->best ? " The lowest in power" : "the lowest in power",
                  cool);
    }
}

static void add_requirements(const sm_teller *self, sm_label *text)
{
    const sm_goal *goal = goal_of(self);
    for (size_t i = 0; i < goal->requirement_count; i++) {
        sm_label_add(text, "%s%s", i == 0 ? "" : " and ",
                     sm_requirement_text(&goal->requirements[i], self->survey->study->batch).text);
    }
}

static void tell_nearest(sm_teller *self)
{
    const sm_goal *goal = goal_of(self);
    const sm_study *study = self->survey->study;
    sm_label *text = sm_tell(self, "No point qualifies");
    const sm_value *values = sm_journal_row(&self->survey->folder->journal, self->best)->values;
    if (sm_goal_miss(goal, values) == 0) {
        sm_label_add(text, "There is no value of %s to rank by.",
                     field_name(self, goal->objective));
        return;
    }
    sm_label_add(text, "No %spoint meets ", study->search ? "simulated " : "");
    add_requirements(self, text);
    sm_label_add(text, ". The nearest is %s, which misses", sm_told_design(self, self->best).text);
    for (size_t i = 0, told = 0; i < goal->requirement_count; i++) {
        const sm_requirement *requirement = &goal->requirements[i];
        const double value = sm_value_number(values[requirement->field]);
        if (sm_requirement_miss(requirement, value) == 0) {
            continue;
        }
        sm_label_add(text, "%s %s with %s", told++ == 0 ? "" : ", and",
                     sm_requirement_text(requirement, study->batch).text,
                     isnan(value) ? "no value"
                                  : field_text(self, self->best, requirement->field).text);
        if (!isnan(value) && requirement->bound > 0) {
            sm_label_add(text, " (%s %s)",
                         sm_told_percent(fabs(value / requirement->bound - 1)).text,
                         requirement->at_most ? "over" : "short");
        }
    }
    sm_label_add(text, ". It gives ");
    add_figures(self, text, self->best);
}

static void add_rank(const sm_teller *self, sm_label *text, size_t point)
{
    const sm_goal *goal = goal_of(self);
    if (goal->has_objective) {
        sm_label_add(text, " has the %s %s, %s: ", goal->maximise ? "most" : "least",
                     field_name(self, goal->objective),
                     field_text(self, point, goal->objective).text);
    } else {
        sm_label_add(text,
                     self->survey->study->batch ? " has the longest delay: " : " is the fastest: ");
    }
    add_figures(self, text, point);
}

void sm_tell_best(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const sm_goal *goal = goal_of(self);
    if (!sm_survey_qualifies(survey, self->best)) {
        tell_nearest(self);
        return;
    }
    size_t rivals = 0;
    size_t qualified = 0;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        const bool is_rival = sm_survey_is_rival(survey, row->point, self->best);
        rivals += is_rival;
        qualified += is_rival && sm_survey_qualifies(survey, row->point);
    }
    sm_label *text = sm_tell(self, rivals > 1 ? "Best point" : "Result");
    if (!survey->study->batch) {
        sm_label_add(text, "In %s mode, ", sm_told_mode(self, self->best));
    }
    if (goal->requirement_count > 0) {
        sm_label_add(text, "%zu of the %zu point%s that ran meet%s ", qualified, rivals,
                     rivals == 1 ? "" : "s", qualified == 1 ? "s" : "");
        add_requirements(self, text);
        sm_label_add(text, qualified > 1 ? ". Of those, " : ", and ");
    }
    sm_label_add(text, "%s", sm_told_design(self, self->best).text);
    if (rivals == 1) {
        sm_label_add(text, " gives ");
        add_figures(self, text, self->best);
        return;
    }
    add_rank(self, text, self->best);
    if (!survey->study->batch) {
        tell_cheapest(self);
    }
    if (!sm_goal_is_set(goal) && !survey->study->batch) {
        tell_efficiency(self);
    }
}

/* The least merit of a point's design over all the workloads; NaN if it fails on one. */
static double worst_merit(const sm_survey *survey, size_t point)
{
    double worst = INFINITY;
    for (size_t i = 0; i < survey->study->workload_count; i++) {
        const size_t other = sm_study_move(survey->study, point, SM_WORKLOAD_DIMENSION, i);
        if (!sm_survey_qualifies(survey, other)) {
            return NAN;
        }
        worst = fmin(worst, sm_survey_merit(survey, other));
    }
    return worst;
}

static void tell_all_workloads(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const sm_goal *goal = goal_of(self);
    const size_t best = sm_survey_highest(survey, survey->focus, worst_merit);
    const double merit = worst_merit(survey, best);
    sm_label *text = sm_tell(self, "All workloads");
    if (isnan(merit)) {
        sm_label_add(text, "No design qualifies on every workload.");
        return;
    }
    sm_label_add(
        text,
        "Of the designs that qualify on every workload, %s has the best %s on its "
        "worst one: %s.",
        sm_survey_name(survey, best,
                       ~(sm_dimension_bit(SM_WORKLOAD_DIMENSION) | sm_dimension_bit(survey->mode)),
                       false)
            .text,
        field_name(self, goal->objective),
        sm_number_readable(sm_real(goal->maximise ? merit : -merit)).text);
}

void sm_tell_overall(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const sm_dimension_set settings =
        survey->work & survey->varied & ~sm_dimension_bit(SM_WORKLOAD_DIMENSION);
    if (!goal_of(self)->has_objective || survey->study->search) {
        return;
    }
    if (settings != 0 && sm_survey_qualifies(survey, survey->focus)) {
        sm_label *text = sm_tell(self, "Overall");
        sm_label_add(text, "With the work free to vary too, %s",
                     sm_survey_name(survey, survey->focus, survey->varied, false).text);
        add_rank(self, text, survey->focus);
    }
    if (survey->study->workload_count > 1) {
        tell_all_workloads(self);
    }
}
