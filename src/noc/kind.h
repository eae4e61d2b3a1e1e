/* What a kind of network does. network.c checks the arguments, and network.h says what each
 * function means. */
#ifndef SM_NOC_KIND_H
#define SM_NOC_KIND_H

#include "noc/network.h"

typedef struct {
    const sm_settings *settings;
    const sm_topology *topology;
    sm_memory *memory;
} sm_network_parts;

typedef struct {
    sm_status (*create)(const sm_network_parts *parts, void **state, sm_error *error);
    void (*destroy)(void *state); /* which may be NULL */
    void (*reset)(void *state);
    sm_status (*start)(void *state, sm_cycles now, const sm_transfer *transfer, sm_cycles *end,
                       sm_error *error);
    /* NULL if no transfer is ever under way. */
    sm_status (*advance)(void *state, sm_cycles limit, bool *ended, sm_completion *completion,
                         sm_error *error);
    void (*prefetch)(const void *state, int32_t cluster, int32_t peer); /* or NULL */
    int64_t (*flits)(const void *state, sm_side side); /* that have left a router's output */
} sm_network_kind;

extern const sm_network_kind sm_ideal_network, sm_wormhole_network;

#endif
