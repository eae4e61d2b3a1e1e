/* A link's queue, its credits and the requests for it. */
#ifndef SM_NOC_FLOONOC_LINK_H
#define SM_NOC_FLOONOC_LINK_H

#include "noc/floonoc/state.h"

/* The number of the lowest bit that is set. */
SM_INLINE uint32_t lowest(uint32_t bits)
{
    return (uint32_t)__builtin_ctz(bits);
}

SM_INLINE const sm_link_shape *shape_of(const sm_floonoc *fabric, uint32_t id)
{
    return &fabric->shapes[fabric->links[id].kind];
}

SM_INLINE sm_slot *slot_of(const sm_floonoc *fabric, uint32_t id, uint32_t flit)
{
    return &fabric->slots[((size_t)id << fabric->ring_bits) +
                          (flit & shape_of(fabric, id)->ring_mask)];
}

SM_INLINE sm_packet *front_of(const sm_floonoc *fabric, uint32_t id)
{
    return slot_of(fabric, id, fabric->links[id].left)->packet;
}

/* Flits that are known to enter and not known to leave; less than none if a stream lags. */
SM_INLINE int32_t backlog(const sm_link *link)
{
    return (int32_t)(link->entered - link->left);
}

/* The link that ends at an input of the arbiter of link `id`. */
SM_INLINE uint32_t feeder_of(const sm_floonoc *fabric, uint32_t id, uint32_t input)
{
    return fabric->feeders[id - fabric->links[id].port + input];
}

SM_INLINE void add_job(sm_floonoc *fabric, sm_job job)
{
    fabric->jobs[fabric->job_count++] = job;
}

SM_INLINE void set_alarm(sm_floonoc *fabric, sm_alarm_kind kind, uint32_t id, sm_cycles cycle)
{
    sm_wheel_set(&fabric->wheel, cycle, id * SM_ALARM_KINDS + kind);
}

/* Has a mover look again in `cycle` at the latest. */
static inline void wake_mover(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    cycle = sm_max(cycle, fabric->wheel.now);
    if (cycle < fabric->movers[id].alarm) {
        fabric->movers[id].alarm = cycle;
        set_alarm(fabric, SM_ALARM_MOVER, id, cycle);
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
SM_INLINE void ask(sm_floonoc *fabric, uint32_t id, uint32_t input, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    const sm_cycles wake = sm_max(cycle, link->free);
    link->asking |= (uint8_t)(1U << input);
    if (wake < link->wake) {
        link->wake = wake;
        set_alarm(fabric, SM_ALARM_ARBITER, id, wake);
    } else if ((link->flags & SM_LINK_YIELDING) != 0) {
        wake_mover(fabric, fabric->movers[id].filler, cycle - 1);
    }
}

/* From when the first of some inputs asks for a link, or SM_NEVER. */
SM_INLINE sm_cycles first_request(const sm_floonoc *fabric, uint32_t id, uint32_t inputs)
{
    if (inputs >= 1U << SM_INPUT_UNIT) {
        return 0;
    }
    sm_cycles first = SM_NEVER;
    for (; inputs != 0; inputs &= inputs - 1) {
        first = sm_min(first, fabric->links[feeder_of(fabric, id, lowest(inputs))].ready);
    }
    return first;
}

/* The owner's tail enters the link in `cycle`. */
SM_INLINE void release(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    link->free = cycle + 1;
    link->wake = SM_NEVER;
    if (link->asking != 0) {
        link->wake = sm_max(first_request(fabric, id, link->asking), cycle + 1);
        set_alarm(fabric, SM_ALARM_ARBITER, id, link->wake);
    }
}

/* ---- Credits ---- */

SM_INLINE void resume_if_stalled(sm_floonoc *fabric, uint32_t id)
{
    if (fabric->links[id].stalled) {
        fabric->links[id].stalled = false;
        add_job(fabric, (sm_job){SM_JOB_ENTER, id});
    }
}

/* Waits for the link's next credit. A stream may have freed slots that it has not told of. */
SM_INLINE void stall(sm_floonoc *fabric, uint32_t id)
{
    fabric->links[id].stalled = true;
    if ((fabric->links[id].flags & SM_LINK_DRAINING) != 0) {
        wake_mover(fabric, fabric->movers[id].drainer, 0);
    }
}

/* Flits leave the link, `gap` apart from `cycle` on. */
SM_INLINE void give_credits(sm_floonoc *fabric, uint32_t id, int32_t count, sm_cycles cycle,
                            int64_t gap)
{
    sm_link *link = &fabric->links[id];
    sm_slot *ring = slot_of(fabric, id, 0);
    const uint32_t mask = shape_of(fabric, id)->ring_mask;
    const uint32_t left = link->left;
    cycle += shape_of(fabric, id)->credit_latency;
    for (int32_t i = 0; i < count; i++, cycle += gap) {
        ring[(left + (uint32_t)i) & mask].cycle = cycle;
    }
    link->left = left + (uint32_t)count;
    resume_if_stalled(fabric, id);
}

/* ---- The front of the queue ---- */

/* The output that the router at the far end gives a unicast, or the flits of a reduction. */
SM_INLINE uint32_t route(const sm_floonoc *fabric, const sm_link *link, const sm_packet *packet)
{
    const sm_topology *topology = fabric->topology;
    if (topology->tables == NULL) {
        const uint32_t south =
            (uint32_t)(packet->row > link->far_row) + (packet->row >= link->far_row);
        const uint32_t east =
            (uint32_t)(packet->col > link->far_col) + (packet->col >= link->far_col);
        return fabric->turns[packet->port][south][east];
    }
    const uint32_t port = topology->tables[sm_topology_entry(
        topology, (sm_cell){packet->row, packet->col}, (sm_cell){link->far_row, link->far_col})];
    return port == SM_PORT_LOCAL ? packet->port : port;
}

/* A flit that arrives in `cycle` is now in front, and asks the next router for an output. */
SM_INLINE void come_to_front(sm_floonoc *fabric, uint32_t id, const sm_packet *packet,
                             sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    link->busy = true;
    link->ready = sm_max(link->ready, cycle);
    if (packet->motion >= SM_AS_JOIN) {
        add_job(fabric, (sm_job){SM_JOB_FRONT, id});
        return;
    }
    const uint32_t turn = route(fabric, link, packet);
    link->turn = (uint8_t)turn;
    ask(fabric, link->far + turn, link->far_port, link->ready);
}

/* The terminal of a source's link or lane. */
SM_INLINE int32_t source_of(const sm_floonoc *fabric, uint32_t id)
{
    return (int32_t)((id - fabric->first_source) / SM_SOURCE_LINKS);
}

/* An offer's first flit enters the network. */
SM_INLINE void accept(const sm_floonoc *fabric, uint32_t id, sm_packet *packet, sm_cycles cycle)
{
    packet->accept = cycle;
    if (fabric->base.head_passed != NULL) {
        fabric->base.head_passed(fabric->client.context, source_of(fabric, id), packet->tag, false,
                                 cycle);
    }
}

/* A flit has left a lane in `cycle`: the next asks, or the client is told that it was the last. */
static inline void vacate_lane(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *lane = &fabric->links[id];
    const sm_packet *packet = front_of(fabric, id);
    lane->ready = cycle + 1;
    lane->busy = lane->entered != lane->left;
    if (!lane->busy) {
        fabric->client.sent(fabric->client.context, source_of(fabric, id), (sm_lane)lane->far_port,
                            packet->tag, (sm_passage){packet->accept, cycle});
    } else if (packet->flits > 1) {
        add_job(fabric, (sm_job){SM_JOB_FRONT, id});
    } else {
        ask(fabric, lane->far, lane->far_port, cycle + 1);
    }
}

/* A flit, or the tail of a worm, has left the link in `cycle`, and what follows comes to the front.
 * A stream may have brought flits that it has not told of. */
SM_INLINE void vacate(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    if (link->kind == SM_LINK_LANE) {
        vacate_lane(fabric, id, cycle);
        return;
    }
    link->ready = cycle + shape_of(fabric, id)->exit_gap;
    link->busy = false;
    if (backlog(link) > 0) {
        const sm_slot *slot = slot_of(fabric, id, link->left);
        come_to_front(fabric, id, slot->packet, slot->cycle);
    } else if ((link->flags & SM_LINK_FILLING) != 0) {
        wake_mover(fabric, fabric->movers[id].filler, 0);
    }
}

#endif
