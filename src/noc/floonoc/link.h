/* A link's queue, its credits and the requests for it. */
#ifndef SM_NOC_FLOONOC_LINK_H
#define SM_NOC_FLOONOC_LINK_H

#include "noc/floonoc/state.h"

/* The number of the lowest bit that is set. */
SM_INLINE uint32_t lowest(uint32_t bits)
{
    return (uint32_t)__builtin_ctz(bits);
}

/* The link so many after this one. */
SM_INLINE sm_link *beside(const sm_rules *rules, sm_link *link, ptrdiff_t count)
{
    return (sm_link *)((char *)link + count * rules->link_bytes);
}

/* An output of the router, or the source, at the far end of a link. */
SM_INLINE sm_link *output_of(const sm_rules *rules, sm_link *link, uint32_t port)
{
    return beside(rules, (sm_link *)((char *)link + (ptrdiff_t)link->far * SM_CACHE_LINE_BYTES),
                  port);
}

/* The link that ends at an input of this one's arbiter. */
SM_INLINE sm_link *feeder_of(const sm_floonoc *fabric, const sm_link *link, uint32_t input)
{
    return fabric->feeders[link->near + input];
}

SM_INLINE sm_slot *slot_of(const sm_rules *rules, sm_link *link, int32_t flit)
{
    return &link->ring[(uint32_t)flit &
                       rules->shapes[rules->usual ? SM_LINK_INNER : link->kind].ring_mask];
}

/* Flits that are known to enter and not known to leave; less than none if a stream lags. */
SM_INLINE int32_t backlog(const sm_link *link)
{
    return (int16_t)(link->entered - link->left);
}

SM_INLINE void add_job(sm_floonoc *fabric, sm_job_kind kind, sm_link *link)
{
    *fabric->next_job++ = (sm_job){kind, link};
}

SM_INLINE void set_alarm(sm_floonoc *fabric, sm_alarm_kind kind, const sm_link *link,
                         sm_cycles cycle)
{
    const size_t bytes = (size_t)((const char *)link - fabric->links);
    sm_wheel_set(&fabric->wheel, cycle,
                 (uint32_t)(bytes / (SM_CACHE_LINE_BYTES / SM_ALARM_KINDS)) + kind);
}

/* Has a link's mover look again in `cycle` at the latest, or now if that is past. */
static inline void wake_mover(sm_floonoc *fabric, sm_link *link, sm_cycles cycle)
{
    cycle = sm_max(cycle, fabric->wheel.now);
    if (cycle < link->mover.alarm) {
        link->mover.alarm = cycle;
        set_alarm(fabric, SM_ALARM_MOVER, link, cycle);
    }
}

/* One of a packet's tails has come to its end. */
SM_INLINE void drop_tail(sm_floonoc *fabric, sm_packet *packet)
{
    if (--packet->tails == 0) {
        packet->unused = fabric->unused;
        fabric->unused = packet;
    }
}

/* ---- Requests ---- */

/* An input asks for the link from `cycle` on. */
SM_INLINE void ask(sm_floonoc *fabric, sm_link *link, uint32_t input, sm_cycles cycle)
{
    const sm_cycles wake = sm_max(cycle, link->free);
    link->asking |= (uint8_t)(1U << input);
    if (wake < link->wake) {
        link->wake = wake;
        set_alarm(fabric, SM_ALARM_ARBITER, link, wake);
    } else if ((link->flags & SM_LINK_YIELDING) != 0) {
        wake_mover(fabric, link->mover.filler, cycle - 1);
    }
}

/* From when the first of some inputs asks for a link, or SM_NEVER. */
SM_INLINE sm_cycles first_request(const sm_floonoc *fabric, const sm_link *link, uint32_t inputs)
{
    if (inputs >= 1U << SM_INPUT_UNIT) {
        return 0;
    }
    sm_cycles first = SM_NEVER;
    for (; inputs != 0; inputs &= inputs - 1) {
        first = sm_min(first, feeder_of(fabric, link, lowest(inputs))->ready);
    }
    return first;
}

/* The owner's tail enters the link in `cycle`. */
SM_INLINE void release(sm_floonoc *fabric, sm_link *link, sm_cycles cycle)
{
    link->free = cycle + 1;
    link->wake = SM_NEVER;
    if (link->asking != 0) {
        link->wake = sm_max(first_request(fabric, link, link->asking), cycle + 1);
        set_alarm(fabric, SM_ALARM_ARBITER, link, link->wake);
    }
}

/* ---- Credits ---- */

SM_INLINE void resume_if_stalled(sm_floonoc *fabric, sm_link *link)
{
    if (link->stalled) {
        link->stalled = false;
        add_job(fabric, SM_JOB_ENTER, link);
    }
}

/* Waits for the link's next credit. A stream may have freed slots that it has not told of. */
SM_INLINE void stall(sm_floonoc *fabric, sm_link *link)
{
    link->stalled = true;
    if ((link->flags & SM_LINK_DRAINING) != 0) {
        wake_mover(fabric, link->mover.drainer, 0);
    }
}

/* Flits leave the link, `gap` apart from `cycle` on. */
SM_INLINE void give_credits(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, int32_t count,
                            sm_cycles cycle, int64_t gap)
{
    const int32_t left = link->left;
    cycle += rules->usual ? 1 + (link->kind == SM_LINK_INNER) /* quicker than the table */
                          : rules->shapes[link->kind].credit_latency;
    if (rules->usual && count == 4) {
        for (int32_t i = 0; i < 4; i++) { /* unrolled */
            slot_of(rules, link, left + i)->cycle = cycle + i;
        }
    } else {
        for (int32_t flit = left; flit != left + count; flit++, cycle += gap) {
            slot_of(rules, link, flit)->cycle = cycle;
        }
    }
    link->left = (uint16_t)(left + count);
    resume_if_stalled(fabric, link);
}

/* ---- The front of the queue ---- */

/* The output that the router at the far end gives a unicast, or the flits of a reduction. */
SM_INLINE uint32_t route(const sm_floonoc *fabric, const sm_rules *rules, const sm_link *link,
                         sm_outlet goal)
{
    if (!rules->tables) {
        const uint32_t south = (uint32_t)(goal.row > link->far_row) + (goal.row >= link->far_row);
        const uint32_t east = (uint32_t)(goal.col > link->far_col) + (goal.col >= link->far_col);
        return fabric->turns[goal.port][south][east];
    }
    const uint32_t port = fabric->topology->tables[sm_topology_entry(
        fabric->topology, (sm_cell){goal.row, goal.col}, (sm_cell){link->far_row, link->far_col})];
    return port == SM_PORT_LOCAL ? goal.port : port;
}

/* A flit that arrives in `cycle` is now in front, and asks the next router for an output. */
SM_INLINE void come_to_front(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                             sm_packet *packet, sm_cycles cycle)
{
    const sm_cycles ready = sm_max(link->ready, cycle);
    link->front = packet;
    link->ready = ready;
    link->busy = true;
    if (!rules->unicast && packet->motion >= SM_AS_JOIN) {
        add_job(fabric, SM_JOB_FRONT, link);
        return;
    }
    const uint32_t turn = route(fabric, rules, link, packet->goal);
    link->turn = (uint8_t)turn;
    ask(fabric, output_of(rules, link, turn), link->far_port, ready);
}

/* A flit, or the tail of a worm, has left a link that is no lane in `cycle`, and what follows comes
 * to the front. A stream may have brought flits that it has not told of. */
SM_INLINE void vacate_link(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                           sm_cycles cycle)
{
    link->ready = cycle + (!rules->usual && link->kind == SM_LINK_UNIT ? 1 : rules->exit_gap);
    if (backlog(link) > 0) {
        const sm_slot *slot = slot_of(rules, link, link->left);
        come_to_front(fabric, rules, link, slot->packet, slot->cycle);
        return;
    }
    link->busy = false;
    if ((link->flags & SM_LINK_FILLING) != 0) {
        wake_mover(fabric, link->mover.filler, 0);
    }
}

/* The first flit in a lane enters the network. */
SM_INLINE void accept(const sm_floonoc *fabric, const sm_link *lane, sm_cycles cycle)
{
    lane->front->accept = cycle;
    if (fabric->base.head_passed != NULL) {
        fabric->base.head_passed(fabric->client.context, (int32_t)lane->near, lane->front->tag,
                                 false, cycle);
    }
}

/* The last one does, and the client is told. */
SM_INLINE void empty_lane(const sm_floonoc *fabric, sm_link *lane, sm_cycles cycle)
{
    lane->busy = false;
    fabric->client.sent(fabric->client.context, (int32_t)lane->near, (sm_lane)lane->far_port,
                        lane->front->tag, (sm_passage){lane->front->accept, cycle});
}

/* vacate_link for any link. */
SM_INLINE void vacate(sm_floonoc *fabric, const sm_rules *rules, sm_link *link, sm_cycles cycle)
{
    if (link->kind != SM_LINK_LANE) {
        vacate_link(fabric, rules, link, cycle);
    } else if (link->entered == link->left) {
        empty_lane(fabric, link, cycle);
    } else {
        link->ready = cycle + 1;
        if (link->front->flits > 1) {
            add_job(fabric, SM_JOB_FRONT, link);
        } else {
            ask(fabric, output_of(rules, link, 0), link->far_port, cycle + 1);
        }
    }
}

#endif
