#include "workload/mask.h"

/* The sum over p < end of min(max(p, 0), cap). */
static int64_t ramp_sum(int64_t end, int64_t cap)
{
    const int64_t rising = sm_min(sm_max(end, 0), cap);
    return rising * (rising - 1) / 2 + sm_max(end - cap, 0) * cap;
}

/* The pairs in which the key lies before position query + reach. */
static int64_t pairs_before(sm_range queries, sm_range keys, int64_t reach)
{
    const int64_t shift = reach - keys.begin;
    return ramp_sum(queries.end + shift, sm_size(keys)) -
           ramp_sum(queries.begin + shift, sm_size(keys));
}

int64_t sm_mask_pairs(const sm_mask *mask, sm_range queries, sm_range keys)
{
    if (mask->window == 0) {
        return sm_size(queries) * sm_size(keys);
    }
    const int64_t reach = mask->keys - mask->queries + 1;
    return pairs_before(queries, keys, reach + mask->ahead) -
           pairs_before(queries, keys, reach - mask->window);
}
