/* Skips the cycles in which a mover passes a flit of one packet, or one train, in every cycle.
 *
 * After a flit has moved, the mover works out how long it is sure to go on, taking it that the
 * streams next to it never stop, and sleeps until the last of those cycles. Then it books the flits
 * that it has passed, and looks again. Whatever could cut it short wakes it in time: a neighbour
 * that stops, a rival for a train's output, or anybody who needs to know of a flit or a credit. */
#ifndef SM_NOC_FLOONOC_STREAM_H
#define SM_NOC_FLOONOC_STREAM_H

#include "noc/floonoc/state.h"

/* The mover of link `id` has passed a flit in the present cycle, and has neither vacated its inputs
 * nor released its outputs. True if it goes on as a stream. */
bool sm_stream_begin(sm_floonoc *fabric, uint32_t id);

/* On a stream's alarm. True if it goes on; otherwise it is as if it had just failed to begin. */
bool sm_stream_continue(sm_floonoc *fabric, uint32_t id);

#endif
