/* The points that a search has looked at without simulating them.
 *
 * Each passes three sieves, the cheapest first: its area, which the settings give; its roofline,
 * which no schedule can beat; and the mapper's estimate. The first two are exact, so a point that
 * they rule out cannot qualify, or cannot beat the best so far. */
#ifndef SM_STUDY_POOL_H
#define SM_STUDY_POOL_H

#include "study/runner.h"
#include "study/surrogate.h"

enum {
    /* The fields that a search follows: those of the front, the requirements and the objective. */
    SM_MAX_FOLLOWED = SM_COUNT(sm_front_fields) + SM_MAX_REQUIREMENTS + 1
};

typedef enum {
    SM_PROSPECT_NEW,
    SM_PROSPECT_REFUSED, /* its settings cannot run */
    SM_PROSPECT_RULED_OUT,
    SM_PROSPECT_OPEN,
    SM_PROSPECT_SIMULATED
} sm_prospect_state;

typedef struct {
    size_t point;
    sm_prospect_state state;
    bool expanded; /* its neighbours are in the pool */
    sm_search_place place;
    /* Of each followed field, or NaN. If the point is ruled out they are its bounds. */
    double estimates[SM_MAX_FOLLOWED];
    /* The search's. */
    sm_belief beliefs[SM_MAX_FOLLOWED]; /* in the logarithms of the fields */
    double promise, worth;
} sm_prospect;

/* An axis that a search moves along. */
typedef struct {
    size_t dimension, count;
    size_t *order, *ranks; /* the index of each rank, and the reverse */
    bool ordered;
} sm_pool_axis;

typedef struct {
    const sm_study *study;
    size_t origin; /* a point with the workload and the mode of all */
    sm_pool_axis axes[SM_MAX_AXES];
    size_t axis_count, point_count;
    size_t followed[SM_MAX_FOLLOWED];
    size_t followed_count, feature_count;
    sm_goal sieve; /* the requirements that rule points out */
    sm_prospect *prospects;
    size_t count, judged_count, estimated_count;
    size_t *slots; /* a hash table of prospects' points, plus one */
    size_t slot_count;
    bool out_of_memory;
} sm_pool;

/* Free the pool whatever happens. */
sm_status sm_pool_create(sm_pool *pool, const sm_study *study, size_t origin, sm_error *error);
void sm_pool_free(sm_pool *pool);

/* The place of a followed field in `estimates`. */
size_t sm_pool_place_of(const sm_pool *pool, size_t field);

/* Whether a run gives a field just as the estimate does. */
bool sm_pool_is_exact(size_t field);

/* These add new prospects, and pass over points that the pool has. */
void sm_pool_add_all(sm_pool *pool);
void sm_pool_add_sample(sm_pool *pool, size_t count);

/* The points that differ in one axis, near and far; with `pairs` also by a step in each of two. */
void sm_pool_add_neighbours(sm_pool *pool, size_t point, bool pairs);

/* Puts the new prospects through the sieves, on threads. */
sm_status sm_pool_judge(sm_pool *pool, const sm_runner_options *options, sm_error *error);

#endif
