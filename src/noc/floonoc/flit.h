/* Moves one flit from a link into the next. `kind` is always that of the link: a caller that knows
 * it spares the tests for the others. */
#ifndef SM_NOC_FLOONOC_FLIT_H
#define SM_NOC_FLOONOC_FLIT_H

#include "noc/floonoc/sink.h"

/* The first cycle from `cycle` on in which the link's first FIFO could take a flit. */
SM_INLINE sm_cycles free_from(const sm_rules *rules, const sm_link *link, sm_link_kind kind,
                              sm_cycles cycle)
{
    if (rules->unicast) { /* only a join takes an output behind its arbiter's back */
        return cycle;
    }
    return sm_max(cycle, link->free + (kind <= SM_LINK_EJECT ? rules->entry_delay : 0));
}

/* The first cycle from `cycle` on in which a flit of the packet can enter the link, or SM_NEVER if
 * that is not known yet. */
SM_INLINE sm_cycles entry_cycle(const sm_rules *rules, sm_link *link, sm_link_kind kind,
                                const sm_packet *packet, sm_cycles cycle)
{
    const int32_t capacity = rules->shapes[kind].capacity;
    cycle = free_from(rules, link, kind, cycle);
    if (kind == SM_LINK_EJECT && capacity == 0) {
        return wait_for_sink(link, packet, cycle);
    }
    if (kind == SM_LINK_EJECT && sink_keeps_up(rules, link, packet, cycle)) {
        return cycle;
    }
    if (backlog(link) >= capacity) {
        return SM_NEVER;
    }
    return sm_max(cycle, slot_of(rules, link, link->entered - capacity)->cycle);
}

/* A flit enters the link in a cycle that entry_cycle gave. The packet may be gone afterwards. */
SM_INLINE void put_flit(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, sm_link_kind kind,
                        sm_packet *packet, sm_cycles cycle)
{
    const sm_cycles arrival = cycle + rules->shapes[kind].latency;
    link->flits++;
    link->free = cycle + 1;
    if (kind == SM_LINK_EJECT && sink_keeps_up(rules, link, packet, cycle)) {
        if (rules->unicast) {
            deliver(fabric, link, packet, (sm_passage){arrival, arrival});
        } else {
            take_flit(fabric, link, packet, arrival);
        }
        return;
    }
    *slot_of(rules, link, link->entered) = (sm_slot){arrival, packet};
    link->entered++;
    if (kind == SM_LINK_EJECT) {
        drain_soon(fabric, link);
    } else if (!link->busy) {
        come_to_front(fabric, rules, link, packet, arrival);
    }
}

/* The flit in front leaves a link, or a lane. It is for the caller to vacate it. */
SM_INLINE void remove_flit(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, bool lane,
                           sm_cycles cycle)
{
    if (!lane) {
        give_credits(fabric, rules, link, 1, cycle, 1);
    } else if (link->left++ == 0) {
        accept(fabric, link, cycle);
    }
}

#endif
