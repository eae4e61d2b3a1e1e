/* The values of the choices in settings_network.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_NETWORK_H
#define SM_CONFIG_CHOICES_NETWORK_H

typedef enum {
    SM_ARBITER_FLOONOC,
    SM_ARBITER_ROUND_ROBIN
} sm_arbiter;

typedef enum {
    SM_ROUTING_XY,
    SM_ROUTING_YX,
    SM_ROUTING_SHORTEST
} sm_routing;

#endif
