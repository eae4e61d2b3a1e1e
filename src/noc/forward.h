/* Transfers with a memory port that the routing cannot reach. A relay (see sm_topology_relay) moves
 * the data as two transfers, the second when the first has ended. The request for a read, and the
 * answer to a write, pass between the cluster and its relay at zero load. */
#ifndef SM_NOC_FORWARD_H
#define SM_NOC_FORWARD_H

#include "noc/kind.h"

/* Replaces a network with one that forwards, and that owns it. On failure nothing changes. */
sm_status sm_forwarding_wrap(const sm_network_parts *parts, const sm_network_kind **kind,
                             void **state, sm_error *error);

#endif
