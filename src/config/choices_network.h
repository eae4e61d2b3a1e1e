/* The values of the choices in settings_network.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_NETWORK_H
#define SM_CONFIG_CHOICES_NETWORK_H

/* What dram.ports holds for a chip with no memory on its network. Runs assume the west edge. */
#define SM_UNPLACED_PORTS "unplaced"

enum {
    SM_MAX_CHANNELS = 32,       /* virtual channels on a link */
    SM_MAX_GRID_SIDE = 256,     /* routers */
    SM_MAX_OUTER_STEPS = 64,    /* from the clusters to an outer router */
    SM_MAX_TABLE_ROUTERS = 4096 /* routing tables grow with the square of the mesh */
};

typedef enum {
    SM_TOPOLOGY_MESH,
    SM_TOPOLOGY_TORUS
} sm_topology_kind;

typedef enum {
    SM_ROUTER_FLOONOC,
    SM_ROUTER_VC
} sm_router_kind;

typedef enum {
    SM_ARBITER_FLOONOC,
    SM_ARBITER_ROUND_ROBIN
} sm_arbiter;

typedef enum {
    SM_ROUTING_XY,
    SM_ROUTING_YX,
    SM_ROUTING_SHORTEST,
    SM_ROUTING_ADAPTIVE
} sm_routing;

#endif
