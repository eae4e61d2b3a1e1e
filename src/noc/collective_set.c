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

/* Puts the bits of `offset` where the mask has ones above those of `*index`, which has `*bits`. */
static void extract(int32_t offset, int32_t mask, int32_t *index, int32_t *bits)
{
    for (; mask != 0; mask &= mask - 1, ++*bits) {
        *index |= ((offset & mask & -mask) != 0) << *bits;
    }
}

int32_t sm_set_index(const sm_topology *topology, sm_cluster_set set, int32_t router)
{
    const int32_t east = topology->cells[router].col - topology->cells[set.first].col;
    const int32_t south = topology->cells[router].row - topology->cells[set.first].row;
    if ((east & ~set.col_mask) != 0 || (south & ~set.row_mask) != 0) {
        return -1;
    }
    int32_t index = 0;
    int32_t bits = 0;
    extract(east, set.col_mask, &index, &bits);
    extract(set.row_mask - south, set.row_mask, &index, &bits);
    return index;
}
