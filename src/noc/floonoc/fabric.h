/* FlooNoC's routers, exact to the cycle, at a cost that follows the packets and not the flits.
 * state.h explains the method. Each file includes only those above it:
 *
 *     wheel        the alarms, in the order of time
 *     state.h      links, packets and the fabric
 *     link.h       a link's queue, its credits and the requests for it
 *     sink.h       the end of the way
 *     flit.h       moves one flit
 *     worm.h       moves a long unicast packet by its head and its tail
 *     stream.h     skips the cycles in which a flit moves in every cycle
 *     fork         moves a multicast, or the operands of a sum, flit by flit
 *     merge        decides which flits of a reduction meet
 *     run          arbitration, and the loop
 *     terminal     what a client does to sources and sinks
 *     standstill   who waits for whom
 *     fabric       builds it all
 */
#ifndef SM_NOC_FLOONOC_FABRIC_H
#define SM_NOC_FLOONOC_FABRIC_H

#include "noc/fabric.h"

extern const sm_fabric_kind sm_floonoc_fabric;

#endif
