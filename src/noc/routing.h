/* Routing tables, and the classes of virtual channels that keep routes from deadlock. */
#ifndef SM_NOC_ROUTING_H
#define SM_NOC_ROUTING_H

#include "noc/topology.h"

/* Fills the tables of a connected topology with shortest routes. Of equally short ways a router
 * takes one along its row, so a whole mesh gets XY routes. */
sm_status sm_routing_shortest(sm_topology *topology, sm_error *error);

/* Fills them with up-down routes, which cannot deadlock. The routers are ranked by their distance
 * from a root, and no route goes towards the root after it has gone away from it. The root is the
 * corner of the clusters that gives the shortest routes. */
sm_status sm_routing_up_down(sm_topology *topology, sm_error *error);

/* A packet keeps to one class of a link's channels. Adaptive routing has one for XY and one for YX.
 * A torus splits each in two, by whether the packet ends at a lower x, or y, than that at which it
 * entered the ring, so that no class goes all the way round. */
enum {
    SM_MAX_CLASSES = 4
};

static inline int32_t sm_routing_classes(const sm_topology *topology)
{
    const int32_t orders = topology->routing == SM_ROUTING_ADAPTIVE ? 2 : 1;
    return topology->torus && topology->routing != SM_ROUTING_SHORTEST ? 2 * orders : orders;
}

/* The class of a packet that goes from one row to another, or else from one column to another. */
static inline int32_t sm_routing_class(const sm_topology *topology, sm_routing order, bool rows,
                                       int32_t from, int32_t to)
{
    const int32_t second = topology->routing == SM_ROUTING_ADAPTIVE && order == SM_ROUTING_YX;
    return topology->torus && order != SM_ROUTING_SHORTEST
               ? 2 * second + (rows ? from < to : from > to)
               : second;
}

/* The channels of a class, as bits. Where there are too few, classes have to share one. */
static inline uint32_t sm_routing_channels(const sm_topology *topology, int32_t class)
{
    const int32_t classes = sm_routing_classes(topology);
    const int32_t first = class * topology->channels / classes;
    const int64_t end = sm_max(first + 1, (class + 1) * topology->channels / classes);
    return (uint32_t)((UINT64_C(1) << end) - (UINT64_C(1) << first));
}

/* For each link and class, at [(router * SM_DIRECTIONS + port) * classes + class], what a packet on
 * it may ask for next: bit port * SM_MAX_CLASSES + class. For the caller to free; NULL if memory
 * ran out. */
uint16_t *sm_routing_turns(const sm_topology *topology);

#endif
