/* The direct computation of operators: whole tensors, no tiles, and exact functions. */
#ifndef SM_CHECK_DIRECT_H
#define SM_CHECK_DIRECT_H

#include "check/codes.h"
#include "workload/graph.h"

/* Added to a norm's variance. It is large so that a very narrow layer stays well conditioned. */
#define SM_NORM_EPSILON 0.0625

/* The cosine and the sine that turn a pair of features: the one that starts at an even column of
 * a row of a projection. */
void sm_rotary_turn(const sm_operator *op, int64_t row, int64_t col, double *cosine, double *sine);

typedef struct {
    const sm_graph *graph;
    float **tensors;
    sm_codes *codes; /* of each narrow tensor that is given; `tensors` has what they stand for */
    double *scratch; /* for the longest row */
} sm_direct;

/* Gives inputs and weights seeded values of their formats, and all else NaN. Free it whatever
 * happens. */
sm_status sm_direct_init(sm_direct *direct, const sm_graph *graph, uint64_t seed, sm_error *error);
void sm_direct_free(sm_direct *direct);

/* Computes an operator's rows x cols result, and leaves the tensors as they are. */
void sm_direct_compute(const sm_direct *direct, const sm_operator *op, float *result);

/* Writes such a result to the operator's output tensor. */
void sm_direct_store(const sm_direct *direct, const sm_operator *op, const float *result);

#endif
