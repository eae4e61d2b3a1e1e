/* The memory alone, on a trace of bursts. */
#ifndef SM_MEMORY_REPLAY_H
#define SM_MEMORY_REPLAY_H

#include "memory/usage.h"

typedef struct {
    int64_t bursts, bytes;
    double finish_ns, mean_latency_ns;
    sm_memory_counts counts;
} sm_memory_replay;

/* The trace is a table with the columns issue_cycle (in ns), op, address and bytes. Its rows are
 * served in the order of their times, and otherwise of the file. Refuses a memory without a limit.
 */
sm_status sm_memory_replay_file(const sm_settings *settings, const char *path,
                                sm_memory_replay *replay, sm_error *error);

#endif
