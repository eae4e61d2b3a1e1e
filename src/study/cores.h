/* Sharing a host's cores among the ranks on it, so that each allowed core is used once. */
#ifndef SM_STUDY_CORES_H
#define SM_STUDY_CORES_H

#include <stdbool.h>
#include <stdint.h>

enum {
    SM_MAX_CORES = 1024
};

typedef struct {
    bool has[SM_MAX_CORES];
} sm_core_set;

/* The cores that this process may run on. */
sm_core_set sm_cores_allowed(void);

/* Open MPI binds each rank to a core or a socket unless it is told otherwise, which suits programs
 * without threads. This undoes such a binding, but not one that the user asked for. */
void sm_cores_unbind(void);

/* How many cores rank `index` gets, at least 1, if each goes to the rank with the fewest so far
 * among those that may run on it. */
int32_t sm_cores_share(const sm_core_set *allowed, int32_t count, int32_t index);

#endif
