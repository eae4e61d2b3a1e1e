/* The sets that FlooNoC's masks can name, and the trees of links that reach them. */
#ifndef SM_NOC_COLLECTIVE_SET_H
#define SM_NOC_COLLECTIVE_SET_H

#include "noc/topology.h"

enum {
    SM_BARRIER_FLITS = 2 /* an address and a beat */
};

/* The clusters that lie so many rows south and columns east of `first` as some of the bits of each
 * mask add up to. */
typedef struct {
    int32_t first;
    uint8_t row_mask, col_mask;
} sm_cluster_set;

static inline bool sm_set_equal(sm_cluster_set a, sm_cluster_set b)
{
    return a.first == b.first && a.row_mask == b.row_mask && a.col_mask == b.col_mask;
}

static inline int32_t sm_set_size(sm_cluster_set set)
{
    return 1 << (__builtin_popcount(set.row_mask) + __builtin_popcount(set.col_mask));
}

/* Member 0 to sm_set_size - 1, row by row from the south as FlooNoC's coordinates count them; -1
 * where the grid has no router. */
int32_t sm_set_member(const sm_topology *topology, sm_cluster_set set, int32_t index);

/* The other way: which member a router is, or -1. */
int32_t sm_set_index(const sm_topology *topology, sm_cluster_set set, int32_t router);

/* A bit for each port of the router in a cell behind which there are members, seen from `hub`: the
 * outputs that a multicast from the hub needs or, if `inwards`, the inputs on which a reduction to
 * it comes in. */
static inline uint32_t sm_set_ports(const sm_topology *topology, sm_cluster_set set, sm_cell hub,
                                    sm_cell at, bool inwards)
{
    const sm_cell first = topology->cells[set.first];
    const int32_t south = at.row - first.row;
    const int32_t east = at.col - first.col;
    const bool in_row = (south & ~set.row_mask) == 0;
    const bool in_col = (east & ~set.col_mask) == 0;
    /* Under XY routing flits spread along the hub's row, and gather along its column. */
    const bool by_hub_row = inwards == (topology->routing == SM_ROUTING_YX);
    const bool along = by_hub_row ? at.row == hub.row : in_row;
    const bool across = by_hub_row ? in_col : at.col == hub.col;
    return (uint32_t)((across && at.row <= hub.row && south > 0) << SM_PORT_NORTH |
                      (along && at.col >= hub.col && east < set.col_mask) << SM_PORT_EAST |
                      (across && at.row >= hub.row && south < set.row_mask) << SM_PORT_SOUTH |
                      (along && at.col <= hub.col && east > 0) << SM_PORT_WEST |
                      (in_row && in_col) << SM_PORT_LOCAL);
}

#endif
