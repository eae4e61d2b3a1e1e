/* One run: a machine and a workload in, a result out. */
#ifndef SM_SIM_SIMULATE_H
#define SM_SIM_SIMULATE_H

#include "config/config.h"
#include "engine/trace.h"
#include "sim/result.h"

typedef struct {
    int32_t threads;             /* for the whole run; at least 1 */
    const sm_observer *observer; /* or NULL */
    /* Called now and then with the share of the work that is done, 0 to 1; or NULL. */
    void (*progress)(void *context, double share);
    /* Polled often, from any thread of the run, which fails once it says so; or NULL. */
    bool (*cancelled)(void *context);
    void *progress_context; /* for both */
} sm_run_options;

/* Safe on many threads at once. On failure `*result` holds nothing to free. */
sm_status sm_simulate(const sm_config *config, const sm_run_options *options, sm_result *result,
                      sm_error *error);

#endif
