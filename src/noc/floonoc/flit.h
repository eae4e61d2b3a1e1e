/* Moves one flit from a link into the next. */
#ifndef SM_NOC_FLOONOC_FLIT_H
#define SM_NOC_FLOONOC_FLIT_H

#include "noc/floonoc/sink.h"

/* The first cycle from `cycle` on in which a flit of the packet can enter the link, or SM_NEVER if
 * that is not known yet. */
SM_INLINE sm_cycles entry_cycle(const sm_floonoc *fabric, uint32_t id, const sm_packet *packet,
                                sm_cycles cycle)
{
    const sm_link *link = &fabric->links[id];
    const sm_link_shape *shape = shape_of(fabric, id);
    cycle = sm_max(cycle, link->free + shape->entry_delay);
    if (link->kind == SM_LINK_EJECT) {
        if (sink_keeps_up(fabric, link, packet, cycle)) {
            return cycle;
        }
        if (shape->capacity == 0 && link->entered == link->left) {
            return sm_max(sm_max(cycle, link->ready), gate_for(fabric, link, packet));
        }
    }
    if (backlog(link) >= shape->capacity) {
        return SM_NEVER;
    }
    return sm_max(cycle, slot_of(fabric, id, link->entered - (uint32_t)shape->capacity)->cycle);
}

/* A flit enters the link in a cycle that entry_cycle gave. The packet may be gone afterwards. */
SM_INLINE void put_flit(sm_floonoc *fabric, uint32_t id, sm_packet *packet, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    const sm_cycles arrival = cycle + shape_of(fabric, id)->latency;
    link->flits++;
    link->free = cycle + 1;
    if (link->kind == SM_LINK_EJECT && sink_keeps_up(fabric, link, packet, cycle)) {
        take_flit(fabric, link, packet, arrival);
        return;
    }
    *slot_of(fabric, id, link->entered) = (sm_slot){arrival, packet};
    link->entered++;
    if (link->kind == SM_LINK_EJECT) {
        drain_soon(fabric, id);
    } else if (!link->busy) {
        come_to_front(fabric, id, packet, arrival);
    }
}

/* The flit in front leaves the link. It is for the caller to vacate it. */
SM_INLINE void remove_flit(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    if (link->kind != SM_LINK_LANE) {
        give_credits(fabric, id, 1, cycle, 1);
    } else if (link->left++ == 0) {
        accept(fabric, id, front_of(fabric, id), cycle);
    }
}

#endif
