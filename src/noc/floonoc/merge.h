/* Decides which flits of a reduction meet in a router, which is named by its first output.
 *
 * A join waits until every input that it expects has one like it in front. They leave as one flit,
 * ahead of any other, without arbitration. Of sums, the unit looks only at the lowest input that
 * has one in front, and asks for the output when the other operand is there and its own stages are
 * empty.
 */
#ifndef SM_NOC_FLOONOC_MERGE_H
#define SM_NOC_FLOONOC_MERGE_H

#include "noc/floonoc/state.h"

/* The inputs on which the router at the far end of a link expects the flits of a reduction. */
static inline uint32_t sm_merge_inputs(const sm_floonoc *fabric, const sm_link *link,
                                       const sm_packet *packet)
{
    return sm_set_ports(fabric->topology, packet->set,
                        (sm_cell){packet->goal.row, packet->goal.col},
                        (sm_cell){link->far_row, link->far_col}, true);
}

/* Of those inputs, the ones that do not have a flit in front that matches the link's. */
uint32_t sm_merge_missing(const sm_floonoc *fabric, sm_link *link);

/* The flit in front of a link is to be merged with those of some inputs, its own among them. */
void sm_merge_add(sm_floonoc *fabric, sm_link *link, uint32_t inputs);

/* Does what can be done in the present cycle, before the router's outputs do anything else. It may
 * be called any number of times, and sees to it that it is called when there is more to do. */
void sm_merge_step(sm_floonoc *fabric, sm_link *router);

/* The unit has won an output. Returns the link whose mover takes the operands. */
sm_link *sm_merge_grant(sm_floonoc *fabric, sm_link *output);

/* Of the router that has this output. */
static inline sm_merger *sm_merger_of(const sm_floonoc *fabric, const sm_link *output)
{
    return &fabric->mergers[output->near / SM_INPUT_COUNT];
}

#endif
