/* Proving a schedule on numbers: the plan that is timed runs on the engine with seeded BF16 tensors
 * in its buffers and transfers, and is compared with a direct computation. All runs of a block
 * share one schedule, so each block is run once, and hands its streams to the next. */
#ifndef SM_CHECK_VERIFY_H
#define SM_CHECK_VERIFY_H

#include "config/config.h"
#include "engine/task.h"

/* Errors are relative to the root mean square of the expected values, and infinite for a NaN. */
typedef struct {
    char name[2 * SM_NAME_BYTES]; /* after its block's, where several have a name */
    int64_t elements;
    double rms_error, rms_tolerance;
    double max_error, max_tolerance; /* of one element, whose own size is added to the scale */
    bool passed;
} sm_check;

typedef struct {
    /* Each operator against the direct computation from its own inputs; after those of a named
     * block, that block's result against the direct computation from the block's inputs. */
    sm_check *checks;
    size_t check_count;
    int64_t tasks;
    bool passed;
} sm_verdict;

/* Spoils a schedule, to show that it is caught: see sm_hooks.rewrite. */
typedef struct {
    bool (*rewrite)(void *context, int32_t cluster, sm_task *task);
    void *context;
} sm_sabotage;

/* Returns SM_OK if there is a verdict, whichever it is. Refuses, with advice, a workload that is
 * too large. `sabotage` may be NULL. Free verdict->checks whatever happens. */
sm_status sm_verify(const sm_config *config, const sm_sabotage *sabotage, sm_verdict *verdict,
                    sm_error *error);

#endif
