/* The end of the way. A sink takes a flit in every cycle, but a gated head only when its gate is
 * open. Flits that it takes as they come bypass the ring of the link that leads to it. */
#ifndef SM_NOC_FLOONOC_SINK_H
#define SM_NOC_FLOONOC_SINK_H

#include "noc/floonoc/link.h"

/* From when the sink would take the packet's next flit, or SM_NEVER. */
SM_INLINE sm_cycles gate_for(const sm_floonoc *fabric, const sm_link *link, const sm_packet *packet)
{
    const sm_terminal *terminal = &fabric->terminals[link->far];
    return packet->gated && terminal->taken == 0 ? terminal->gate : 0;
}

/* Whether the sink will take a flit that enters its link in `cycle` as it comes, so that no credit
 * can hold it up. */
SM_INLINE bool sink_keeps_up(const sm_floonoc *fabric, const sm_link *link, const sm_packet *packet,
                             sm_cycles cycle)
{
    const sm_link_shape *shape = &fabric->shapes[SM_LINK_EJECT];
    const sm_cycles arrival = cycle + shape->latency;
    return link->entered == link->left && link->ready + shape->entry_delay <= arrival &&
           gate_for(fabric, link, packet) <= arrival;
}

/* The sink takes a whole packet. */
SM_INLINE void deliver(sm_floonoc *fabric, sm_link *link, sm_packet *packet, sm_passage passage)
{
    const int64_t tag = packet->tag;
    const bool last = packet->tails == 1 || packet->motion == SM_AS_MULTICAST;
    const bool first = !packet->begun;
    link->ready = passage.tail + 1;
    packet->begun = true;
    if (packet->gated) {
        fabric->terminals[link->far].gate = SM_NEVER;
    }
    drop_tail(fabric, packet);
    if (first || last) {
        fabric->client.arrived(fabric->client.context, (int32_t)link->far, tag, last, passage);
    }
}

/* The sink takes a flit of anything but a worm. */
SM_INLINE void take_flit(sm_floonoc *fabric, sm_link *link, sm_packet *packet, sm_cycles cycle)
{
    sm_passage passage = {cycle, cycle};
    if (packet->flits > 1) {
        sm_terminal *terminal = &fabric->terminals[link->far];
        if (terminal->taken++ == 0) {
            terminal->head = cycle;
            if (fabric->base.head_passed != NULL) {
                fabric->base.head_passed(fabric->client.context, (int32_t)link->far, packet->tag,
                                         true, cycle);
            }
        }
        if (terminal->taken < packet->flits) {
            link->ready = cycle + 1;
            return;
        }
        terminal->taken = 0;
        passage.head = terminal->head;
    }
    deliver(fabric, link, packet, passage);
}

/* The same for more flits of the packet that it has just taken one of, back to back up to `last`.
 * A long packet's tail is not among them. */
static inline void take_run(sm_floonoc *fabric, sm_link *link, sm_packet *packet, int32_t count,
                            sm_cycles last)
{
    if (packet->flits > 1) {
        fabric->terminals[link->far].taken += count - 1;
    } else {
        packet->tails -= count - 1;
    }
    take_flit(fabric, link, packet, last);
}

SM_INLINE void drain_soon(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    if (!link->busy && link->entered != link->left) {
        link->busy = true;
        add_job(fabric, (sm_job){SM_JOB_DRAIN, id});
    }
}

#endif
