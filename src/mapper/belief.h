/* What a choice that has not been simulated may cost: its estimate, how far such estimates are out,
 * and how far they were out for the similar choices that have been simulated. */
#ifndef SM_MAPPER_BELIEF_H
#define SM_MAPPER_BELIEF_H

#include "mapper/search.h"

typedef struct {
    double mean;
    double doubt; /* a standard deviation; 0 if it is known */
} sm_belief;

/* The doubt of an estimate. Nearly all of it comes from the network. */
double sm_doubt_of(const sm_settings *settings, sm_estimate estimate);

/* `miss` is by how many doubts to expect the estimate to be too low, failing better evidence. */
sm_belief sm_believe(const sm_search *search, const sm_candidate *candidate, double miss);

/* The mean of what a cost will save against `bar`, where a loss counts as nothing. */
double sm_expected_gain(sm_belief cost, double bar);

#endif
