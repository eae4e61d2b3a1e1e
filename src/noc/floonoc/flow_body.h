/* How packets move through the fabric. fabric_state.h explains the method. This is compiled twice,
 * with RULES standing for the fabric's rules or for the usual ones as constants. */
#ifndef SM_NOC_FLOONOC_FLOW_BODY_H
#define SM_NOC_FLOONOC_FLOW_BODY_H

#include "noc/floonoc/fabric_state.h"

#define SM_INLINE static inline __attribute__((always_inline))

SM_INLINE sm_cycles *credit_of(const sm_floonoc *fabric, uint32_t link, uint32_t flit)
{
    return &fabric->credits[((size_t)link << RULES->ring_bits) +
                            (flit & ((1U << RULES->ring_bits) - 1))];
}

SM_INLINE void add_job(sm_floonoc *fabric, uint32_t link, bool sink)
{
    fabric->jobs[fabric->job_count++] = 2 * link + sink;
}

/* ---- Asking for a link ---- */

SM_INLINE void ask(sm_floonoc *fabric, uint32_t id, uint32_t input, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    const sm_cycles wake = sm_max(cycle, link->free);
    link->requests[input] = cycle;
    link->asking |= (uint8_t)(1U << input);
    if (wake < link->wake) {
        link->wake = wake;
        sm_wheel_set(&fabric->wheel, wake, id);
    }
}

/* A source with one lane in use has no rival, so its grant is certain at once. */
SM_INLINE void ask_source(sm_floonoc *fabric, uint32_t id, sm_lane lane, sm_cycles cycle)
{
    if (RULES->both_lanes) {
        ask(fabric, id, lane, cycle);
        return;
    }
    sm_link *link = &fabric->links[id];
    link->wake = sm_max(cycle, link->free);
    fabric->terminals[id - fabric->first_source].lane = lane;
    add_job(fabric, id, false);
}

SM_INLINE uint32_t route(const sm_floonoc *fabric, const sm_link *link, sm_fabric_place goal)
{
    if (!RULES->tables) {
        const uint32_t south = (uint32_t)(goal.row > link->far_row) + (goal.row >= link->far_row);
        const uint32_t east = (uint32_t)(goal.col > link->far_col) + (goal.col >= link->far_col);
        return fabric->turns[goal.port][south][east];
    }
    const sm_topology *topology = fabric->topology;
    const uint32_t port = topology->tables[sm_topology_entry(
        topology, (sm_cell){goal.row, goal.col}, (sm_cell){link->far_row, link->far_col})];
    return port == SM_PORT_LOCAL ? goal.port : port;
}

/* The packet is now in front in the link, and its head asks the next router for an output. */
SM_INLINE void come_to_front(sm_floonoc *fabric, sm_link *link, uint32_t packet_id)
{
    const sm_packet *packet = &fabric->packets[packet_id];
    const uint32_t turn = route(fabric, link, packet->goal);
    const uint32_t next = link->far + turn;
    const uint32_t input = link->far_port;
    link->turn = (uint8_t)turn;
    fabric->links[next].askers[input] = packet_id;
    ask(fabric, next, input, sm_max(packet->arrival, link->clear));
}

SM_INLINE void append(sm_floonoc *fabric, sm_link *link, uint32_t packet_id)
{
    fabric->packets[packet_id].next = 0;
    *(link->first == 0 ? &link->first : &fabric->packets[link->last].next) = packet_id;
    link->last = packet_id;
}

/* ---- The tail ---- */

/* The owner's tail enters the link in `cycle`. */
SM_INLINE void release(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    link->free = cycle + 1;
    link->wake = SM_NEVER;
    if (link->asking != 0) {
        link->wake = sm_max(sm_link_first_request(link, link->asking), cycle + 1);
        sm_wheel_set(&fabric->wheel, link->wake, id);
    }
}

SM_INLINE void release_source(sm_floonoc *fabric, uint32_t id, const sm_packet *packet,
                              sm_cycles cycle)
{
    const uint32_t terminal = id - fabric->first_source;
    const sm_terminal *source = &fabric->terminals[terminal];
    if (RULES->both_lanes) {
        release(fabric, id, cycle);
    } else {
        fabric->links[id].free = cycle + 1;
    }
    if ((packet->flags & SM_PACKET_LAST) == 0) {
        ask_source(fabric, id, source->lane, cycle + 1);
    } else {
        fabric->client.sent(fabric->client.context, (int32_t)terminal, source->lane, packet->tag,
                            (sm_passage){source->head, cycle});
    }
}

SM_INLINE void resume_if_stalled(sm_floonoc *fabric, uint32_t id)
{
    if (fabric->links[id].stalled) {
        fabric->links[id].stalled = false;
        add_job(fabric, id, false);
    }
}

/* Flits leave the link, `gap` apart from `cycle` on. */
SM_INLINE void give_credits(sm_floonoc *fabric, uint32_t id, int32_t count, sm_cycles cycle,
                            int64_t gap)
{
    sm_link *link = &fabric->links[id];
    const uint32_t left = link->left;
    cycle += RULES->shapes[link->kind].latency;
    for (int32_t i = 0; i < count; i++) {
        *credit_of(fabric, id, left + (uint32_t)i) = cycle + i * gap;
    }
    link->left = left + (uint32_t)count;
    resume_if_stalled(fabric, id);
}

/* The tail of the packet in front leaves the link in `cycle`. */
SM_INLINE void vacate(sm_floonoc *fabric, uint32_t id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    const uint32_t packet_id = link->first;
    link->clear = cycle + RULES->exit_gap;
    link->busy = packet_id != 0;
    if (packet_id != 0) {
        link->first = fabric->packets[packet_id].next;
        come_to_front(fabric, link, packet_id);
    }
}

/* The earliest for the next flit to enter the hindmost link, given how the packet's first flits
 * entered each link before the foremost. In a tight fabric the foremost always decides. */
static sm_cycles bound_by_body(const sm_floonoc *fabric, const sm_packet *packet, uint32_t foremost)
{
    sm_cycles bound = 0;
    int64_t flit = packet->drawn;
    int64_t delay = 0;
    for (uint32_t id = packet->tail; id != foremost; id = sm_link_next(&fabric->links[id])) {
        const sm_link_shape *shape = &RULES->shapes[fabric->links[id].kind];
        bound = sm_max(bound, fabric->origins[id] + flit * shape->gap + delay);
        flit -= shape->capacity;
        delay += shape->latency;
    }
    return bound;
}

/* The packet's tail enters its hindmost link in `cycle`. */
SM_INLINE void move_tail(sm_floonoc *fabric, sm_packet *packet, uint32_t foremost, sm_cycles cycle)
{
    const uint32_t id = packet->tail;
    sm_link *link = &fabric->links[id];
    const sm_link_shape *shape = &RULES->shapes[link->kind];
    if (packet->from == SM_NO_LINK) {
        release_source(fabric, id, packet, cycle);
    } else {
        release(fabric, id, cycle);
        vacate(fabric, packet->from, cycle);
    }
    /* Only the last flits to leave this link give credits that another packet can use. */
    packet->drawn = (int32_t)sm_max(0, (int64_t)packet->flits - shape->capacity);
    link->left += link->kind == SM_LINK_EJECT ? 0 : (uint32_t)packet->drawn;
    packet->from = id;
    packet->tail = id == foremost ? SM_NO_LINK : sm_link_next(link);
    packet->delay -= id == foremost ? 0 : shape->latency;
}

/* `count` flits enter the foremost link, `gap` apart from `cycle` on, and draw as many after them
 * into the hindmost. */
SM_INLINE void draw(sm_floonoc *fabric, sm_packet *packet, uint32_t foremost, int32_t count,
                    sm_cycles cycle, int64_t gap)
{
    if (packet->from == SM_NO_LINK) {
        /* At the source only the time of the last flit matters. */
        const int32_t skipped = (int32_t)sm_min(count, packet->flits - 1 - packet->drawn);
        packet->drawn += skipped;
        count -= skipped;
        cycle += skipped * gap;
    }
    while (count > 0) {
        const int32_t run = (int32_t)sm_min(count, packet->flits - packet->drawn);
        sm_cycles start = cycle + packet->delay;
        if (!RULES->tight) {
            start = sm_max(start, bound_by_body(fabric, packet, foremost));
        }
        if (packet->from != SM_NO_LINK) {
            give_credits(fabric, packet->from, run, start, gap);
        }
        packet->drawn += run;
        count -= run;
        cycle += run * gap;
        if (packet->drawn == packet->flits) {
            move_tail(fabric, packet, foremost, start + (run - 1) * gap);
        }
    }
}

/* ---- The sink ---- */

SM_INLINE void deliver(sm_floonoc *fabric, sm_link *link, uint32_t packet_id, sm_passage passage)
{
    sm_packet *packet = &fabric->packets[packet_id];
    link->clear = passage.tail + 1;
    packet->next = fabric->unused_packet;
    fabric->unused_packet = packet_id;
    if (packet->flags == 0) {
        return;
    }
    if ((packet->flags & SM_PACKET_GATED) != 0) {
        fabric->terminals[link->far].gate = SM_NEVER;
    }
    fabric->client.arrived(fabric->client.context, (int32_t)link->far, packet->tag,
                           (packet->flags & SM_PACKET_LAST) != 0, passage);
}

SM_INLINE sm_cycles gate_for(const sm_floonoc *fabric, const sm_link *link, const sm_packet *packet)
{
    return (packet->flags & SM_PACKET_GATED) != 0 ? fabric->terminals[link->far].gate : 0;
}

/* The sink takes a head that had to wait, in `head`, and then the rest as it comes. */
static void take_late(sm_floonoc *fabric, uint32_t id, uint32_t packet_id, sm_cycles head)
{
    sm_link *link = &fabric->links[id];
    sm_packet *packet = &fabric->packets[packet_id];
    const sm_link_shape *shape = &RULES->shapes[SM_LINK_EJECT];
    const int64_t gap = shape->gap;
    const int32_t held = packet->sent;
    const int32_t rest = packet->flits - held;
    const sm_cycles resumed = sm_max(packet->ready, head + shape->latency);
    draw(fabric, packet, id, rest, resumed, gap);
    sm_cycles tail = resumed + (rest - 1) * gap;
    for (int32_t flit = packet->flits - held; flit < packet->flits; flit++) {
        sm_cycles *credit = credit_of(fabric, id, link->left + (uint32_t)flit);
        const sm_cycles entered = flit < held ? *credit : resumed + (flit - held) * gap;
        tail = sm_max(head + flit, entered + 1);
        *credit = tail + 1;
    }
    link->left += (uint32_t)packet->flits;
    resume_if_stalled(fabric, id);
    deliver(fabric, link, packet_id, (sm_passage){head, tail});
}

static void drain(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    while (link->first != 0) {
        const uint32_t packet_id = link->first;
        const sm_packet *packet = &fabric->packets[packet_id];
        const sm_cycles gate = gate_for(fabric, link, packet);
        if (gate == SM_NEVER) {
            break;
        }
        link->first = packet->next;
        take_late(fabric, id, packet_id, sm_max(sm_max(packet->arrival, link->clear), gate));
    }
    link->busy = false;
}

SM_INLINE void drain_soon(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    if (!link->busy && link->first != 0) {
        link->busy = true;
        add_job(fabric, id, true);
    }
}

/* Whether the sink will take the packet as it comes, so that no credit can hold it up. */
SM_INLINE bool sink_keeps_up(const sm_floonoc *fabric, const sm_link *link, const sm_packet *packet,
                             sm_cycles cycle)
{
    const sm_cycles arrival = cycle + RULES->shapes[SM_LINK_EJECT].latency;
    return link->first == 0 && link->clear + RULES->entry_gap - 1 <= arrival &&
           gate_for(fabric, link, packet) <= arrival;
}

/* ---- The head ---- */

/* The packet's first flits have entered the link, and it lines up at the far end. */
SM_INLINE void line_up(sm_floonoc *fabric, uint32_t id, uint32_t packet_id)
{
    sm_link *link = &fabric->links[id];
    if (link->kind == SM_LINK_EJECT) {
        append(fabric, link, packet_id);
        drain_soon(fabric, id);
    } else if (link->busy) {
        append(fabric, link, packet_id);
    } else {
        link->busy = true;
        come_to_front(fabric, link, packet_id);
    }
}

/* Moves as many of the owner's first flits into the link as the known credits allow. */
static void enter(sm_floonoc *fabric, uint32_t id)
{
    sm_link *link = &fabric->links[id];
    const uint32_t packet_id = link->owner;
    sm_packet *packet = &fabric->packets[packet_id];
    const sm_link_shape shape = RULES->shapes[link->kind];
    const int64_t gap = shape.gap;
    const int32_t fit = (int32_t)sm_min(packet->flits, shape.capacity);
    while (packet->sent < fit) {
        const int32_t room = (int32_t)(shape.capacity - (link->entered - link->left));
        if (room == 0) {
            link->stalled = true;
            return;
        }
        const uint32_t slot = link->entered - shape.capacity;
        const sm_cycles start = sm_max(packet->ready, *credit_of(fabric, id, slot));
        const int32_t most = (int32_t)sm_min(room, fit - packet->sent);
        /* Credits are at least a cycle apart, so at full rate the last one is the latest. */
        const sm_cycles last_credit = *credit_of(fabric, id, slot + (uint32_t)most - 1);
        int32_t run = gap == 1 && last_credit < start + most ? most : 1;
        while (run < most && *credit_of(fabric, id, slot + (uint32_t)run) <= start + run * gap) {
            run++;
        }
        if (packet->sent == 0) {
            packet->arrival = start + shape.latency;
            if (link->kind == SM_LINK_INJECT) {
                fabric->terminals[id - fabric->first_source].head = start;
            }
        }
        /* Until a flit for a sink leaves, its place in the ring holds the cycle of its entry. */
        for (int32_t i = 0; link->kind == SM_LINK_EJECT && i < run; i++) {
            *credit_of(fabric, id, link->entered + (uint32_t)i) = start + i * gap;
        }
        link->entered += (uint32_t)run;
        packet->sent += run;
        packet->ready = start + run * gap;
        draw(fabric, packet, id, run, start, gap);
    }
    link->entered += (uint32_t)(packet->flits - fit);
    if (packet->tail != SM_NO_LINK && link->kind != SM_LINK_EJECT) {
        packet->delay += shape.latency;
        if (!RULES->tight) {
            fabric->origins[id] = packet->ready - fit * gap;
        }
    }
    line_up(fabric, id, packet_id);
}

/* Gives the link to a packet whose head could enter in `cycle`. */
static void take_link(sm_floonoc *fabric, uint32_t id, uint32_t packet_id, sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    sm_packet *packet = &fabric->packets[packet_id];
    if (packet->tail == SM_NO_LINK) {
        packet->tail = id;
    }
    if (link->kind == SM_LINK_EJECT && sink_keeps_up(fabric, link, packet, cycle)) {
        const sm_link_shape *shape = &RULES->shapes[SM_LINK_EJECT];
        const sm_cycles head = cycle + shape->latency;
        draw(fabric, packet, id, packet->flits, cycle, shape->gap);
        deliver(fabric, link, packet_id,
                (sm_passage){head, head + (int64_t)(packet->flits - 1) * shape->gap});
        return;
    }
    link->owner = packet_id;
    packet->sent = 0;
    packet->ready = cycle;
    packet->arrival = cycle;
    enter(fabric, id);
}

/* The short way for a packet of one flit. False, with nothing done, if the flit must wait. */
SM_INLINE bool pass_flit(sm_floonoc *fabric, uint32_t id, sm_link_kind kind, uint32_t packet_id,
                         sm_cycles cycle)
{
    sm_link *link = &fabric->links[id];
    sm_packet *packet = &fabric->packets[packet_id];
    const sm_link_shape *shape = &RULES->shapes[kind];
    if (kind == SM_LINK_EJECT) {
        if (!sink_keeps_up(fabric, link, packet, cycle)) {
            return false;
        }
    } else {
        if (link->entered - link->left == shape->capacity) {
            return false;
        }
        cycle = sm_max(cycle, *credit_of(fabric, id, link->entered++ - shape->capacity));
    }
    const sm_cycles arrival = cycle + shape->latency;
    if (kind == SM_LINK_INJECT) {
        fabric->terminals[id - fabric->first_source].head = cycle;
        release_source(fabric, id, packet, cycle);
    } else {
        release(fabric, id, cycle);
        give_credits(fabric, packet->from, 1, cycle, 1);
        vacate(fabric, packet->from, cycle);
    }
    if (kind == SM_LINK_EJECT) {
        deliver(fabric, link, packet_id, (sm_passage){arrival, arrival});
    } else {
        packet->from = id;
        packet->arrival = arrival;
        line_up(fabric, id, packet_id);
    }
    return true;
}

/* Makes the next packet of a lane's offer and gives it the source's link. */
SM_INLINE void inject(sm_floonoc *fabric, uint32_t id, sm_lane lane, sm_cycles cycle)
{
    if (fabric->unused_packet == 0 && !sm_fabric_grow_packets(fabric)) {
        return;
    }
    sm_terminal *source = &fabric->terminals[id - fabric->first_source];
    const sm_offer *offer = &source->offers[lane - SM_LANE_WRITE];
    const int32_t number = ++source->started[lane - SM_LANE_WRITE];
    const uint32_t packet_id = fabric->unused_packet;
    sm_packet *packet = &fabric->packets[packet_id];
    fabric->unused_packet = packet->next;
    *packet = (sm_packet){.tag = offer->tag,
                          .flits = offer->flits,
                          .tail = SM_NO_LINK,
                          .from = SM_NO_LINK,
                          .goal = fabric->places[offer->target],
                          .flags = (uint8_t)(offer->gated * SM_PACKET_GATED |
                                             (number == 1) * SM_PACKET_FIRST |
                                             (number == offer->packets) * SM_PACKET_LAST)};
    if (!RULES->both_lanes && number == source->cruise_after && !source->hopeful) {
        source->hopeful = true;
        fabric->hopefuls[fabric->hopeful_count++] = id;
    }
    source->lane = lane;
    fabric->links[id].wake = SM_LINK_OWNED;
    fabric->links[id].flits += offer->flits;
    if (offer->flits > 1 || !pass_flit(fabric, id, SM_LINK_INJECT, packet_id, cycle)) {
        take_link(fabric, id, packet_id, cycle);
    }
}

SM_INLINE void arbitrate(sm_floonoc *fabric, uint32_t id, sm_cycles now)
{
    sm_link *link = &fabric->links[id];
    uint32_t requests = link->asking;
    if ((requests & (requests - 1)) != 0) {
        uint32_t due = 0;
        for (uint32_t input = 0; input < SM_PORT_COUNT; input++) {
            due |= (uint32_t)(link->requests[input] <= now) << input;
        }
        requests &= due;
    }
    const uint32_t choice = fabric->choices[link->pointer][requests];
    const uint32_t winner = choice % 8;
    link->pointer = (uint8_t)(choice / 8);
    link->asking &= (uint8_t) ~(1U << winner);
    link->wake = SM_LINK_OWNED;
    if (RULES->both_lanes && link->kind == SM_LINK_INJECT) {
        inject(fabric, id, (sm_lane)winner, now);
        return;
    }
    const uint32_t packet_id = link->askers[winner];
    const int32_t flits = fabric->packets[packet_id].flits;
    const sm_cycles cycle = RULES->entry_gap == 1 ? now : sm_max(now, link->free + 1);
    link->flits += flits;
    if (flits > 1 ||
        !(link->kind == SM_LINK_EJECT ? pass_flit(fabric, id, SM_LINK_EJECT, packet_id, cycle)
                                      : pass_flit(fabric, id, SM_LINK_INNER, packet_id, cycle))) {
        take_link(fabric, id, packet_id, cycle);
    }
}

/* Works out all that has become certain. */
SM_INLINE void settle(sm_floonoc *fabric)
{
    while (fabric->job_count > 0) {
        const uint32_t job = fabric->jobs[--fabric->job_count];
        const uint32_t id = job / 2;
        sm_link *link = &fabric->links[id];
        if (job % 2 != 0) {
            drain(fabric, id);
        } else if (link->wake == SM_LINK_OWNED) {
            enter(fabric, id);
        } else if (link->entered - link->left == RULES->shapes[SM_LINK_INJECT].capacity) {
            link->stalled = true;
        } else {
            inject(fabric, id, fabric->terminals[id - fabric->first_source].lane, link->wake);
        }
    }
}

/* `prefetched` counts down the alarms whose memory has been asked for. */
SM_INLINE bool next_alarm(sm_floonoc *fabric, sm_cycles now, uint32_t *prefetched, uint32_t *id)
{
    if (fabric->large) {
        *prefetched = *prefetched > 1 ? *prefetched - 1 : sm_fabric_prefetch(fabric);
    }
    return sm_wheel_ring(&fabric->wheel, now, id);
}

static bool run(sm_floonoc *fabric)
{
    for (;;) {
        settle(fabric);
        if (fabric->hopeful_count > 0) {
            sm_cruise_begin(fabric);
        }
        if (fabric->failed || fabric->wheel.failed) {
            return false;
        }
        if (!sm_wheel_turn(&fabric->wheel, fabric->base.limit)) {
            return true;
        }
        const sm_cycles now = fabric->wheel.now;
        uint32_t id = 0;
        uint32_t prefetched = 0;
        while (next_alarm(fabric, now, &prefetched, &id)) {
            /* An earlier request may have brought the arbitration forward since. */
            if (fabric->links[id].wake != now) {
                continue;
            }
            if (fabric->links[id].cruising) {
                sm_cruise_end(fabric, id);
            } else {
                arbitrate(fabric, id, now);
            }
        }
    }
}

#endif
