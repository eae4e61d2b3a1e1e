#include "noc/collective_set.h"

/* Moves the low bits of `*index` to where the mask has ones. */
static int32_t deposit(int32_t *index, int32_t mask)
{
    int32_t offset = 0;
    for (; mask != 0; mask &= mask - 1, *index /= 2) {
        offset += *index % 2 * (mask & -mask);
    }
    return offset;
}

int32_t sm_set_member(const sm_topology *topology, sm_cluster_set set, int32_t index)
{
    const sm_cell first = topology->cells[set.first];
    const int32_t east = deposit(&index, set.col_mask);
    const int32_t north = deposit(&index, set.row_mask);
    return sm_topology_router_at(topology, first.row + set.row_mask - north, first.col + east);
}
