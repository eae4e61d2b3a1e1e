/* What a study looks for: requirements on result fields, and one field to make least or most. */
#ifndef SM_STUDY_GOAL_H
#define SM_STUDY_GOAL_H

#include "study/fields.h"

enum {
    SM_MAX_REQUIREMENTS = 32
};

typedef struct {
    size_t field;
    bool at_most; /* else at least */
    double bound;
} sm_requirement;

#define SM_TWO_OBJECTIVES "there are two objectives; make one of them a requirement"

/* What a design costs, of each of which less is better: the fields of a search's front. */
static const char *const sm_front_fields[] = {"latency_s", "power_w", "area_mm2"};

/* All zeros asks for nothing. */
typedef struct {
    sm_requirement requirements[SM_MAX_REQUIREMENTS];
    size_t requirement_count;
    bool has_objective, maximise;
    size_t objective;
} sm_goal;

/* Adds "FIELD<=X" or "FIELD>=X", or several with commas between them. One replaces an earlier one
 * of the same field and direction if that is among the first `replaceable`. */
sm_status sm_goal_require(sm_goal *goal, bool batch, const char *text, size_t replaceable,
                          sm_error *error);

/* Sets the objective, in place of any other. */
sm_status sm_goal_aim(sm_goal *goal, bool batch, const char *field, bool maximise, sm_error *error);

static inline bool sm_goal_is_set(const sm_goal *goal)
{
    return goal->has_objective || goal->requirement_count > 0;
}

/* As sm_goal_require reads it. */
sm_phrase sm_requirement_text(const sm_requirement *requirement, bool batch);

/* By how much a value misses: 0 if it does not, 0.5 if it is 1.5 times too large or too small, and
 * infinity for NaN. */
double sm_requirement_miss(const sm_requirement *requirement, double value);

/* The sum of those for a point, which has a value for each field. */
double sm_goal_miss(const sm_goal *goal, const sm_value *values);

#endif
