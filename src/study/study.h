/* What a study is: every combination of some workloads and the values of some axes, and a goal.
 *
 * Dimension 0 is the workload and dimension 1 + i is axis i. Points are numbered like the digits of
 * a number, so the last axis changes fastest. */
#ifndef SM_STUDY_STUDY_H
#define SM_STUDY_STUDY_H

#include "config/config.h"
#include "study/axis.h"
#include "study/goal.h"

enum {
    SM_MAX_AXES = 32,
    SM_MAX_WORKLOADS = 1000,
    SM_MAX_INPUTS = 4000, /* workloads times topologies */
    SM_MAX_SEARCH_POINTS = 1000000000,
    SM_WORKLOAD_DIMENSION = 0
};

/* One machine with one workload. */
typedef struct {
    sm_config config;
    uint64_t digest; /* of what its folder stores of it; part of its records' checksums */
} sm_study_input;

/* Start with all zeros, set `batch` and `search`, add the inputs, the axes and the goal, then call
 * sm_study_finish. */
typedef struct {
    sm_study_input *inputs; /* with a topology axis: the first workload on each, then the next */
    size_t input_count;
    bool batch;  /* there is no workload, and each point is a Monte Carlo alone */
    bool search; /* only some of the points are run */
    sm_axis axes[SM_MAX_AXES];
    size_t axis_count;
    sm_goal goal;
    /* Set by sm_study_finish. */
    size_t topologies; /* the dimension of the topology axis, or SM_NOWHERE */
    size_t workload_count, point_count;
    bool square; /* mesh.size alone gives every point's mesh */
    size_t strides[1 + SM_MAX_AXES];
} sm_study;

/* A set of dimensions, a bit for each. */
typedef uint64_t sm_dimension_set;

static inline sm_dimension_set sm_dimension_bit(size_t dimension)
{
    return dimension == SM_NOWHERE ? 0 : (sm_dimension_set)1 << dimension;
}

/* Adds a copy of a config, without its sweep group. */
sm_status sm_study_add_input(sm_study *study, const sm_config *config, sm_error *error);

/* Adds an axis (see axis.h). Refuses a second one of the same key. The values of a topology axis
 * only count the inputs of a workload: sm_study_finish gives it their names. */
sm_status sm_study_vary(sm_study *study, const char *key, const char *list, sm_error *error);

/* Adds a member of a topology's sweep group: an axis, requirements or the objective. */
sm_status sm_study_take(sm_study *study, const sm_sweep_axis *member, sm_error *error);

/* Counts the points, and numbers inputs of one name. Refuses a study that is too large. */
sm_status sm_study_finish(sm_study *study, sm_error *error);

void sm_study_free(sm_study *study);

static inline size_t sm_study_dimensions(const sm_study *study)
{
    return 1 + study->axis_count;
}

/* The dimension that varies a key, or SM_NOWHERE. */
size_t sm_study_find(const sm_study *study, const char *key);

/* A dimension's number of values, its key ("workload" for the first), and one value as text. */
size_t sm_study_size(const sm_study *study, size_t dimension);
const char *sm_study_key(const sm_study *study, size_t dimension);
const char *sm_study_text(const sm_study *study, size_t dimension, size_t index);

/* Which of a dimension's values has that text, or SM_NOWHERE. */
size_t sm_study_index(const sm_study *study, size_t dimension, const char *text);

/* Which of a dimension's values a point has, its text, and the point that has another instead. */
size_t sm_study_coordinate(const sm_study *study, size_t point, size_t dimension);
const char *sm_study_text_at(const sm_study *study, size_t point, size_t dimension);
size_t sm_study_move(const sm_study *study, size_t point, size_t dimension, size_t index);

/* Whether two points have the same values in some dimensions. */
bool sm_study_alike(const sm_study *study, size_t a, size_t b, sm_dimension_set dimensions);

const sm_study_input *sm_study_input_of(const sm_study *study, size_t point);

/* What a point is run with: a view that must not be freed. */
void sm_study_config(const sm_study *study, size_t point, sm_config *config);

/* Whether a point's work is a decode or a request, whose speed is in tokens a second. */
bool sm_study_generates(const sm_study *study, size_t point);

#endif
