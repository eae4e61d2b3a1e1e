/* Running some points of a study, on threads and on ranks. */
#ifndef SM_STUDY_RUNNER_H
#define SM_STUDY_RUNNER_H

#include "study/folder.h"
#include "study/ranks.h"

#define SM_INTERRUPTED "the study was interrupted"

typedef struct {
    const sm_ranks *ranks;
    int32_t threads; /* on this rank */
    size_t budget;   /* the most points that a search simulates; 0 leaves it to the search */
    /* These two may be NULL, and are called on rank 0 by one thread at a time. The first gets the
     * points that are finished (resumed ones too) and an estimate of the share of this run's work
     * that is done. The second is asked often. */
    void (*progress)(void *context, size_t finished, double share);
    bool (*cancelled)(void *context);
    void *context;
} sm_runner_options;

/* On rank 0: runs those of `count` points that have not finished; NULL stands for the first ones.
 * Every thread of every rank takes the next point as it comes free, the costliest first, and rank 0
 * stores the records. It stops early only if it is cancelled or a record cannot be stored. */
sm_status sm_runner_run(sm_folder *folder, const size_t *points, size_t count,
                        const sm_runner_options *options, sm_error *error);

/* Collective, and rank 0's last call here. The others, whose folder holds the study alone, spend
 * the time until then helping with its runs. */
void sm_runner_help(sm_folder *folder, const sm_runner_options *options);

#endif
