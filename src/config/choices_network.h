/* The values of the choices in settings_network.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_NETWORK_H
#define SM_CONFIG_CHOICES_NETWORK_H

enum {
    SM_MAX_CHANNELS = 32 /* virtual channels on a link */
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
