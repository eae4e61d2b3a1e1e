/* The mesh: its routers, links, endpoints and routes. */
#ifndef SM_NOC_TOPOLOGY_H
#define SM_NOC_TOPOLOGY_H

#include <stdlib.h>

#include "base/arith.h"
#include "noc/grid.h"

/* The outputs of a router, numbered as in FlooNoC. */
typedef enum {
    SM_PORT_NORTH,
    SM_PORT_EAST,
    SM_PORT_SOUTH,
    SM_PORT_WEST,
    SM_PORT_LOCAL,
    SM_PORT_COUNT
} sm_port;

/* Cycles that a flit spends in each router at zero load. A lone transfer over R routers takes
 * 2 * R * sm_hop_cycles + the target's latency + sm_transfer_flits - 1. */
static inline int64_t sm_hop_cycles(const sm_settings *settings)
{
    return settings->output_fifo_flits > 0 ? 2 : 1;
}

/* The way in which a cluster would like to reach the memory. */
typedef enum {
    SM_ALONG_ROW,
    SM_ALONG_COL
} sm_heading;

/* One side of a router: router * SM_PORT_COUNT + port. It is an endpoint if it is the local port,
 * where a cluster sits, or faces off the edge of the mesh, where a memory port can. */
typedef int32_t sm_side;

enum {
    SM_MAX_TABLE_ROUTERS = 4096 /* routing tables grow with the square of the mesh */
};

typedef struct {
    int32_t rows, cols, routers;
    int32_t endpoints; /* the clusters, then the north, east, south and west edges */
    sm_routing routing;
    uint8_t *links;  /* for each router, a bit for each port that leads to another router */
    uint8_t *tables; /* the output at [goal * routers + router]; NULL for XY and YX */
} sm_topology;

/* Refuses a topology in which a cluster is out of reach or packets could deadlock. Takes time in
 * proportion to the mesh, or to its square with tables. Free the topology whatever happens. */
sm_status sm_topology_init(sm_topology *topology, const sm_settings *settings, sm_error *error);
void sm_topology_free(sm_topology *topology);

static inline sm_side sm_side_of(int32_t router, sm_port port)
{
    return router * SM_PORT_COUNT + (int32_t)port;
}

static inline int32_t sm_side_router(sm_side side)
{
    return side / SM_PORT_COUNT;
}

static inline sm_port sm_side_port(sm_side side)
{
    return (sm_port)(side % SM_PORT_COUNT);
}

/* For any port but the local one. */
static inline sm_port sm_port_opposite(sm_port port)
{
    return (sm_port)((uint32_t)port ^ 2U);
}

static inline bool sm_port_is_vertical(sm_port port)
{
    return port == SM_PORT_NORTH || port == SM_PORT_SOUTH;
}

static inline bool sm_port_is_horizontal(sm_port port)
{
    return port == SM_PORT_EAST || port == SM_PORT_WEST;
}

static inline bool sm_topology_has_link(const sm_topology *topology, int32_t router, sm_port port)
{
    return (topology->links[router] >> port & 1) != 0;
}

/* The router behind a port that does not face off the mesh and is not the local one. */
static inline int32_t sm_topology_step(const sm_topology *topology, int32_t router, sm_port port)
{
    const int32_t stride = sm_port_is_vertical(port) ? topology->cols : 1;
    return port == SM_PORT_NORTH || port == SM_PORT_WEST ? router - stride : router + stride;
}

/* The output of XY or YX routing towards a router that lies so far east and south; the local port
 * if both are 0. */
static inline sm_port sm_dimension_order(sm_routing routing, int32_t east, int32_t south)
{
    if (east != 0 && (south == 0 || routing == SM_ROUTING_XY)) {
        return east > 0 ? SM_PORT_EAST : SM_PORT_WEST;
    }
    if (south != 0) {
        return south > 0 ? SM_PORT_SOUTH : SM_PORT_NORTH;
    }
    return SM_PORT_LOCAL;
}

/* The output that `router` gives a flit for the endpoint `target`. */
static inline sm_port sm_topology_route(const sm_topology *topology, int32_t router, sm_side target)
{
    const int32_t goal = sm_side_router(target);
    if (goal == router) {
        return sm_side_port(target);
    }
    if (topology->tables != NULL) {
        return (sm_port)topology->tables[goal * topology->routers + router];
    }
    return sm_dimension_order(topology->routing, goal % topology->cols - router % topology->cols,
                              goal / topology->cols - router / topology->cols);
}

/* Routers that a flit crosses between two endpoints. */
int32_t sm_topology_distance(const sm_topology *topology, sm_side from, sm_side to);

/* Whether a flit can go from one endpoint to another. A router has no loopback, and under XY and
 * YX routing no turn from the second dimension back to the first, at the edges too. */
bool sm_topology_connects(const sm_topology *topology, sm_side from, sm_side to);

/* Between the side of an endpoint and its number, which for a cluster is the cluster's. */
int32_t sm_topology_endpoint(const sm_topology *topology, sm_side side);
sm_side sm_topology_side(const sm_topology *topology, int32_t endpoint);

/* The endpoint at FlooNoC's coordinates, or -1: x grows east and y grows north, and a coordinate
 * just outside the mesh names the port on that edge. */
sm_side sm_topology_at(const sm_topology *topology, int64_t x, int64_t y);
void sm_topology_locate(const sm_topology *topology, sm_side side, int32_t *x, int32_t *y);

/* The endpoint of the memory port that a cluster uses. */
int32_t sm_topology_memory_port(const sm_topology *topology, int32_t cluster, sm_heading heading);

static inline bool sm_topology_is_memory(const sm_topology *topology, int32_t endpoint)
{
    return endpoint >= topology->routers;
}

/* How many memory ports the settings give. */
int64_t sm_memory_port_count(const sm_settings *settings);

/* Routers that a flit crosses from one endpoint to another, by their numbers. */
int32_t sm_topology_hops(const sm_topology *topology, int32_t from, int32_t to);

/* A straight stretch of a route: so many routers, `stride` apart, are left by the same port. */
typedef struct {
    sm_port port;
    int32_t routers, stride;
    int32_t next; /* the router that it reaches */
} sm_leg;

/* The first stretch of the way from a router to an endpoint at another router. */
static inline sm_leg sm_topology_leg(const sm_topology *topology, int32_t router, sm_side target)
{
    const int32_t goal = sm_side_router(target);
    sm_leg leg = {.routers = 1};
    if (topology->tables != NULL) {
        leg.port = sm_topology_route(topology, router, target);
    } else {
        const int32_t east = goal % topology->cols - router % topology->cols;
        const int32_t south = goal / topology->cols - router / topology->cols;
        leg.port = sm_dimension_order(topology->routing, east, south);
        leg.routers = abs(sm_port_is_vertical(leg.port) ? south : east);
    }
    leg.stride = sm_topology_step(topology, 0, leg.port);
    leg.next = router + leg.routers * leg.stride;
    return leg;
}

#endif
