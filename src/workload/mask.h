/* Which keys each query of one sequence attends to. */
#ifndef SM_WORKLOAD_MASK_H
#define SM_WORKLOAD_MASK_H

#include "base/range.h"

/* Under a window the queries are the last `queries` of the `keys` positions. */
typedef struct {
    int64_t queries, keys;
    int64_t window; /* keys that a query sees, ending with its own; 0 for no mask at all */
    int64_t ahead;  /* with a window: later keys that it sees too */
} sm_mask;

/* The keys that any of some queries, at least one, attends to. */
static inline sm_range sm_mask_keys(const sm_mask *mask, sm_range queries)
{
    if (mask->window == 0) {
        return (sm_range){0, mask->keys};
    }
    const int64_t past = mask->keys - mask->queries;
    return (sm_range){sm_max(0, past + queries.begin + 1 - mask->window),
                      sm_min(mask->keys, past + queries.end + mask->ahead)};
}

/* The pairs of a query and a key, both in the given ranges, that are not masked. */
int64_t sm_mask_pairs(const sm_mask *mask, sm_range queries, sm_range keys);

#endif
