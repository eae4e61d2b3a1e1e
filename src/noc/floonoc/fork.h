/* Moves a packet flit by flit, in the order of time: a multicast, whose body waits for its slowest
 * branch; the operands and the results of a sum, which come with gaps; and a flit that a join might
 * yet overtake. Each output is won, copies each flit and is released by itself, and a flit leaves
 * its input with its last copy. */
#ifndef SM_NOC_FLOONOC_FORK_H
#define SM_NOC_FLOONOC_FORK_H

#include "noc/floonoc/state.h"

/* Prepares a link's mover for the packet whose head is in front, which needs these outputs of the
 * router at the far end. */
void sm_fork_prepare(sm_link *link, uint32_t outputs);

/* The same for the operands of a sum in two links. Their address flits go to the output as one, and
 * their data to the unit, which takes over the output. */
void sm_fork_prepare_pair(const sm_floonoc *fabric, sm_link *link, sm_link *partner);

/* The link's mover has won an output. */
void sm_fork_grant(sm_link *link, sm_link *output);

/* Does what the mover can do in the present cycle, and sees to it that it is called again. */
void sm_fork_step(sm_floonoc *fabric, sm_link *link);

/* The mover's stream has woken. */
void sm_fork_review(sm_floonoc *fabric, sm_link *link);

#endif
