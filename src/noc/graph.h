/* Questions about a topology that igraph answers. All are safe on any thread. */
#ifndef SM_NOC_GRAPH_H
#define SM_NOC_GRAPH_H

#include <stdio.h>

#include "noc/topology.h"

/* Sets `*router` to the first one that router 0 cannot reach, or to -1. */
sm_status sm_graph_find_unreachable(const sm_topology *topology, int32_t *router, sm_error *error);

/* Fills in, for each router of a connected topology, the fewest links that lead to it from router
 * 0. */
sm_status sm_graph_distances(const sm_topology *topology, int32_t *distances, sm_error *error);

/* Sets `*link` to an output on a cycle of channels that wait for one another, which is how a
 * wormhole network deadlocks, or to -1. */
sm_status sm_graph_find_deadlock(const sm_topology *topology, sm_side *link, sm_error *error);

/* The most links that can carry flits in one direction between two halves of the routers: the
 * lesser of the flows from west to east and from north to south. */
sm_status sm_graph_bisection_links(const sm_topology *topology, int64_t *links, sm_error *error);

/* Writes the routers and the memory ports, with their kinds and coordinates, and an edge for each
 * direction of each link. The caller flushes the stream. */
sm_status sm_graph_write_graphml(const sm_topology *topology, FILE *stream, sm_error *error);

#endif
