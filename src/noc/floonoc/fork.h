/* Moves a packet flit by flit, in the order of time: a multicast, whose body waits for its slowest
 * branch; the operands and the results of a sum, which come with gaps; and a flit that a join might
 * yet overtake. Each output is won, copies each flit and is released by itself, and a flit leaves
 * its input with its last copy. */
#ifndef SM_NOC_FLOONOC_FORK_H
#define SM_NOC_FLOONOC_FORK_H

#include "noc/floonoc/state.h"

/* Prepares the mover of link `id` for the packet whose head is in front, which needs these outputs
 * of the router at the far end. */
void sm_fork_prepare(sm_floonoc *fabric, uint32_t id, uint32_t outputs);

/* The same for the operands of a sum in two links. Their address flits go to the output as one, and
 * their data to the unit, which takes over the output. */
void sm_fork_prepare_pair(sm_floonoc *fabric, uint32_t id, uint32_t partner);

/* The mover has won an output. */
void sm_fork_grant(sm_floonoc *fabric, uint32_t id, uint32_t output);

/* Does what the mover can do in the present cycle, and sees to it that it is called again. */
void sm_fork_step(sm_floonoc *fabric, uint32_t id);

/* The mover has passed a flit in the present cycle, and goes on with the next. */
void sm_fork_advance(sm_floonoc *fabric, uint32_t id);

/* The unit of the router that has this first output. */
static inline uint32_t sm_unit_of(const sm_floonoc *fabric, uint32_t first_output)
{
    return fabric->first_unit + first_output / SM_PORT_COUNT * fabric->unit_stride;
}

#endif
