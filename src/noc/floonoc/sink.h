/* The end of the way. A sink takes a flit in every cycle, but a gated head only when its gate is
 * open. Flits that it takes as they come bypass the ring of the link that leads to it. */
#ifndef SM_NOC_FLOONOC_SINK_H
#define SM_NOC_FLOONOC_SINK_H

#include "noc/floonoc/link.h"

/* From when the sink would take the packet's next flit, or SM_NEVER. */
SM_INLINE sm_cycles gate_for(const sm_link *link, const sm_packet *packet)
{
    return packet->gated && (packet->motion < SM_AS_MULTICAST || link->mover.passed == 0)
               ? link->gate
               : 0;
}

/* Whether the sink will take a flit that enters its link in `cycle` as it comes, so that no credit
 * can hold it up. */
SM_INLINE bool sink_keeps_up(const sm_rules *rules, const sm_link *link, const sm_packet *packet,
                             sm_cycles cycle)
{
    const sm_cycles arrival = cycle + rules->shapes[SM_LINK_EJECT].latency;
    return link->entered == link->left && link->ready + rules->entry_delay <= arrival &&
           gate_for(link, packet) <= arrival;
}

/* Without output FIFOs a flit waits in the router until the sink takes it, from `cycle` on. */
SM_INLINE sm_cycles wait_for_sink(const sm_link *link, const sm_packet *packet, sm_cycles cycle)
{
    return sm_max(sm_max(cycle, link->ready), gate_for(link, packet));
}

/* The sink takes a whole packet. */
SM_INLINE void deliver(sm_floonoc *fabric, sm_link *link, sm_packet *packet, sm_passage passage)
{
    const bool last = packet->tails == 1 || packet->motion == SM_AS_MULTICAST;
    const bool first = !packet->begun;
    link->ready = passage.tail + 1;
    packet->begun = true;
    if (packet->gated) {
        link->gate = SM_NEVER;
    }
    drop_tail(fabric, packet);
    if (last || first) {
        fabric->client.arrived(fabric->client.context, link->far, packet->tag, last, passage);
    }
}

/* The sink takes a flit of a long collective. */
static inline void take_part(sm_floonoc *fabric, sm_link *link, sm_packet *packet, sm_cycles cycle)
{
    if (link->mover.passed++ == 0) {
        link->mover.since = cycle;
        if (fabric->base.head_passed != NULL) {
            fabric->base.head_passed(fabric->client.context, link->far, packet->tag, true, cycle);
        }
    }
    link->ready = cycle + 1;
    if (link->mover.passed == packet->flits) {
        link->mover.passed = 0;
        deliver(fabric, link, packet, (sm_passage){link->mover.since, cycle});
    }
}

/* The sink takes a flit of anything but a worm. */
SM_INLINE void take_flit(sm_floonoc *fabric, sm_link *link, sm_packet *packet, sm_cycles cycle)
{
    if (packet->flits > 1) {
        take_part(fabric, link, packet, cycle);
    } else {
        deliver(fabric, link, packet, (sm_passage){cycle, cycle});
    }
}

/* The same for more flits of the packet that it has just taken one of, back to back up to `last`.
 * A long packet's tail is not among them. */
SM_INLINE void take_run(sm_floonoc *fabric, sm_link *link, sm_packet *packet, int32_t count,
                        sm_cycles last)
{
    if (packet->flits > 1) {
        link->mover.passed += count - 1;
    } else {
        packet->tails -= count - 1;
    }
    take_flit(fabric, link, packet, last);
}

SM_INLINE void drain_soon(sm_floonoc *fabric, sm_link *link)
{
    if (link->entered != link->left && !link->busy) {
        link->busy = true;
        add_job(fabric, SM_JOB_DRAIN, link);
    }
}

#endif
