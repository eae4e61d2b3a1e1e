/* Findings on what each varied setting does. */
#include "report/teller.h"
#include "sim/unused.h"

enum {
    AXES_TOLD = 6,
    VALUES_TOLD = 4,
    BESTS_TOLD = 8,
    VALUE_BYTES = 64
};

/* Scaling has stopped where an added cluster brings less than this share of what a cluster of the
 * smallest mesh does. */
static const double WORTHWHILE_SHARE = 0.5;
/* A difference in speed that no one would pay for. */
static const double NEGLIGIBLE_SHARE = 0.01;

static double speed_ratio(const sm_teller *self, size_t point, size_t base)
{
    return sm_survey_speed(self->survey, point) / sm_survey_speed(self->survey, base);
}

static double cluster_ratio(const sm_teller *self, size_t point, size_t base)
{
    return sm_told_clusters(self, point) / sm_told_clusters(self, base);
}

static void add_growth(const sm_teller *self, sm_label *text, size_t from, size_t to)
{
    sm_label_add(text, "%s is %s times as fast as %s with %s times the clusters",
                 sm_told_mesh(self, to).text, sm_three_digits(speed_ratio(self, to, from)).text,
                 sm_told_mesh(self, from).text,
                 sm_three_digits(cluster_ratio(self, to, from)).text);
}

/* With a goal the best point is not the fastest, and its neighbours say little. */
static bool has_goal(const sm_teller *self)
{
    return sm_goal_is_set(&self->survey->study->goal) || self->survey->study->search;
}

void sm_tell_scaling(sm_teller *self)
{
    size_t meshes[SM_MAX_MESH_STEPS];
    const size_t count = sm_told_meshes(self, meshes);
    if (count < 2 || has_goal(self)) {
        return;
    }
    sm_label *text = sm_tell(self, "Scaling");
    const size_t smallest = meshes[0];
    const size_t largest = meshes[count - 1];
    size_t knee = smallest;
    for (size_t i = 1; i < count; i++) {
        if (speed_ratio(self, meshes[i], smallest) - speed_ratio(self, knee, smallest) >=
            WORTHWHILE_SHARE *
                (cluster_ratio(self, meshes[i], smallest) - cluster_ratio(self, knee, smallest))) {
            knee = meshes[i];
        }
    }
    if (knee == largest) {
        sm_label_add(text, "It does not stop within this study: ");
        add_growth(self, text, smallest, largest);
        sm_label_add(text, ", so each cluster keeps %.0f%% of its speed.",
                     100 * speed_ratio(self, largest, smallest) /
                         cluster_ratio(self, largest, smallest));
    } else {
        sm_label_add(text,
                     "It stops at %s: past it, an added cluster brings less than half of what "
                     "a cluster does in %s, and ",
                     sm_told_mesh(self, knee).text, sm_told_mesh(self, smallest).text);
        add_growth(self, text, knee, largest);
        sm_label_add(text, ".");
    }
}

static void tell_modes(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    sm_label *text = sm_tell(self, "Modes");
    sm_label_add(text, "That design gives");
    for (size_t i = 0, told = 0; i < sm_study_size(survey->study, survey->mode); i++) {
        const size_t point = sm_study_move(survey->study, self->best, survey->mode, i);
        if (sm_survey_ran(survey, point)) {
            sm_label_add(text, "%s %s in %s mode", told++ == 0 ? "" : ",",
                         sm_told_speed(self, point).text, sm_told_mode(self, point));
        }
    }
    sm_label_add(text, ".");
}

/* Only if the rows bear the table out: a mode may have a rough figure for what it does not model,
 * such as the rate of a link with shallow FIFOs, and some values move even that. */
static bool tell_unmodelled(sm_teller *self, size_t dimension)
{
    const sm_study *study = self->survey->study;
    const char *key = sm_study_key(study, dimension);
    const char *other_mode = sm_mode_that_models(sm_told_mode(self, self->best), key);
    double change = 0;
    for (size_t i = 0; other_mode != NULL && i < sm_study_size(study, dimension); i++) {
        const size_t point = sm_study_move(study, self->best, dimension, i);
        if (sm_survey_ran(self->survey, point)) {
            change = fmax(change, fabs(speed_ratio(self, point, self->best) - 1));
        }
    }
    if (other_mode == NULL || change >= NEGLIGIBLE_SHARE) {
        return false;
    }
    sm_label_add(sm_tell(self, key),
                 "This mode does not model that setting%s: in %s mode these values take %sthe same "
                 "time. Use --mode %s.",
                 change > 0 ? " in full" : "", sm_told_mode(self, self->best),
                 change > 0 ? "nearly " : "", other_mode);
    return true;
}

/* What one setting does on its own, from the best point. */
static void tell_alone(sm_teller *self, size_t dimension)
{
    const sm_study *study = self->survey->study;
    size_t worst = self->best;
    size_t as_good = 0;
    size_t ran = 0;
    sm_label good_values = {""};
    for (size_t i = 0; i < sm_study_size(study, dimension); i++) {
        const size_t point = sm_study_move(study, self->best, dimension, i);
        if (!sm_survey_ran(self->survey, point)) {
            continue;
        }
        ran++;
        worst = speed_ratio(self, point, worst) < 1 ? point : worst;
        if (speed_ratio(self, point, self->best) >= 1 - NEGLIGIBLE_SHARE &&
            ++as_good <= VALUES_TOLD) {
            sm_label_add(&good_values, "%s%s", as_good == 1 ? "" : ", ",
                         sm_shortened(sm_study_text(study, dimension, i), VALUE_BYTES).text);
        }
    }
    sm_label *text = sm_tell(self, sm_study_key(study, dimension));
    if (ran == 1) {
        sm_label_add(text, "No other value ran with the best point's other settings.");
    } else if (as_good == ran) {
        sm_label_add(text, "On its own it moves the best point's speed by less than 1%%.");
    } else {
        sm_label_add(text, "At %s instead, the best point would have %s: %s of its speed, with %s.",
                     sm_shortened(sm_study_text_at(study, worst, dimension), VALUE_BYTES).text,
                     sm_told_speed(self, worst).text,
                     sm_told_percent(speed_ratio(self, worst, self->best)).text,
                     sm_told_cost(self, worst).text);
        sm_tell_assumed_share(self, text, self->best, worst);
        if (as_good > 1) {
            sm_label_add(text, " These values are within 1%% of the best: %s%s", good_values.text,
                         as_good > VALUES_TOLD ? " and more." : ".");
        }
    }
}

/* The best that the goal allows with each value, whatever the other settings are. */
static void tell_best_for_each(sm_teller *self, size_t dimension)
{
    const sm_survey *survey = self->survey;
    const sm_study *study = survey->study;
    const sm_goal *goal = &study->goal;
    const char *objective =
        goal->has_objective ? sm_field_at(study->batch, goal->objective)->name : NULL;
    sm_label *text = sm_tell(self, sm_study_key(study, dimension));
    sm_label_add(text, "The best %s that qualifies", objective != NULL ? objective : "speed");
    const size_t count = sm_study_size(study, dimension);
    const size_t own = sm_study_coordinate(study, self->best, dimension);
    const size_t first = (size_t)sm_max(
        0, sm_min((int64_t)own - BESTS_TOLD / 2, (int64_t)count - (int64_t)BESTS_TOLD));
    for (size_t i = first; i < count && i < first + BESTS_TOLD; i++) {
        const size_t point = sm_survey_best(survey, sm_study_move(study, self->best, dimension, i),
                                            survey->models | sm_dimension_bit(dimension));
        sm_label_add(text, "%s at %s, ", i == first ? ":" : ";",
                     sm_shortened(sm_study_text(study, dimension, i), VALUE_BYTES).text);
        if (!sm_survey_qualifies(survey, point)) {
            sm_label_add(text, "none");
        } else if (objective != NULL) {
            sm_label_add(text, "%s",
                         sm_number_readable(sm_survey_value(survey, point, objective)).text);
        } else {
            sm_label_add(text, "%s", sm_told_speed(self, point).text);
        }
    }
    sm_label_add(text, ".");
}

void sm_tell_axes(sm_teller *self)
{
    const sm_survey *survey = self->survey;
    const sm_study *study = survey->study;
    if ((survey->varied & sm_dimension_bit(survey->mode)) != 0) {
        tell_modes(self);
    }
    for (size_t dimension = 1, told = 0; dimension < sm_study_dimensions(study); dimension++) {
        if ((survey->varied & ~survey->models & sm_dimension_bit(dimension)) == 0 ||
            tell_unmodelled(self, dimension) || study->search || told++ >= AXES_TOLD) {
            continue;
        }
        if (!has_goal(self) && dimension != self->mesh && dimension != study->topologies) {
            tell_alone(self, dimension);
        } else if (has_goal(self) && sm_survey_qualifies(survey, self->best)) {
            tell_best_for_each(self, dimension);
        }
    }
}
