/* Moves a long unicast packet, which keeps each link from its head to its tail.
 *
 * With T[h][k] the cycle in which flit k enters link h of the route, and G the least gap between
 * flits, the routers' rules come to
 *
 *     T[h][0] = max(grant, credit)
 *     T[h][k] = max(T[h][k - 1] + G, credit)        credit = T[h + 1][k - C] + L
 *
 * where a negative k - C means a flit of an earlier packet. The body never waits for flits behind
 * it, because C * G >= 2 * L for all FIFO depths. Others need only the times at which the last C
 * flits leave each link. So each of the first C flits that enters the foremost link pulls one flit
 * into the hindmost, and the flits in between are never looked at.
 *
 * Ten flits go to a neighbour, whose local output is taken until cycle 6:
 *
 *     cycle          0  1  2  3  4  5  6  7  8  9 10 11 12 13 14 15 16
 *     inject, C = 2  0  1  2  3  4  5  .  .  .  .  6  7  8  9
 *     inner,  C = 4     0  1  2  3  .  .  .  .  4  5  6  7  8  9
 *     eject,  C = 2                          0  1  2  3  4  5  6  7  8  9
 *
 * There are two arbitrations. That of cycle 1 fixes flits 0 to 3 in the inner link, which pull 2 to
 * 5 out of the source one cycle later. That of cycle 7 fixes all the rest: the tail enters the
 * inject link in cycle 13, the inner link in 14 and the eject link in 16. */
#ifndef SM_NOC_FLOONOC_WORM_H
#define SM_NOC_FLOONOC_WORM_H

#include "noc/floonoc/flit.h"

SM_INLINE int64_t gap_of(const sm_rules *rules, sm_link_kind kind)
{
    return kind == SM_LINK_INJECT ? rules->exit_gap : rules->gap;
}

/* ---- The tail ---- */

/* The earliest for the next flit to enter the hindmost link, given how the first flits entered each
 * link before the foremost: a link's origin is T[h][k] - k * G as far as that link decides it. In a
 * tight fabric the foremost always decides. */
static sm_cycles bound_by_body(const sm_rules *rules, const sm_worm *worm, const sm_link *foremost)
{
    sm_cycles bound = 0;
    int64_t flit = worm->pulled;
    int64_t delay = 0;
    for (sm_link *link = worm->hindmost; link != foremost;
         link = output_of(rules, link, link->turn)) {
        bound = sm_max(bound, link->origin + flit * gap_of(rules, link->kind) + delay);
        flit -= rules->shapes[link->kind].capacity;
        delay += rules->shapes[link->kind].latency;
    }
    return bound;
}

/* The tail has entered the hindmost link in `cycle`. Only the last flits to leave that link give
 * credits that another packet can use. */
SM_INLINE void move_tail(sm_floonoc *fabric, const sm_rules *rules, sm_worm *worm, int32_t flits,
                         const sm_link *foremost, sm_cycles cycle)
{
    sm_link *link = worm->hindmost;
    const sm_link_shape *shape = &rules->shapes[link->kind];
    release(fabric, link, cycle);
    worm->pulled = (int32_t)sm_max(0, flits - shape->capacity);
    worm->vacating = link;
    worm->hindmost = link == foremost ? NULL : output_of(rules, link, link->turn);
    worm->delay -= link == foremost ? 0 : shape->latency;
}

SM_INLINE sm_cycles next_entry(const sm_rules *rules, const sm_worm *worm, const sm_link *foremost,
                               sm_cycles cycle)
{
    return rules->tight ? cycle + worm->delay
                        : sm_max(cycle + worm->delay, bound_by_body(rules, worm, foremost));
}

/* `count` flits enter the foremost link, `gap` apart from `cycle` on, and pull as many into the
 * hindmost. At the source only the time of the last one matters, which they are enough to reach. */
SM_INLINE void pull_tail(sm_floonoc *fabric, const sm_rules *rules, sm_packet *packet,
                         const sm_link *foremost, int32_t count, sm_cycles cycle)
{
    const int64_t gap = gap_of(rules, foremost->kind);
    const int32_t flits = packet->flits;
    sm_worm worm = packet->worm;
    if (!packet->begun) {
        const int32_t run = flits - worm.pulled;
        sm_link *lane = worm.vacating;
        worm.pulled = flits - 1;
        const sm_cycles tail = next_entry(rules, &worm, foremost, cycle + (run - 1) * gap);
        move_tail(fabric, rules, &worm, flits, foremost, tail);
        empty_lane(fabric, lane, tail);
        packet->begun = true;
        count -= run;
        cycle += run * gap;
    }
    while (count > 0) {
        const int32_t run = (int32_t)sm_min(count, flits - worm.pulled);
        const sm_cycles start = next_entry(rules, &worm, foremost, cycle);
        sm_link *vacating = worm.vacating;
        give_credits(fabric, rules, vacating, run, start, gap);
        worm.pulled += run;
        count -= run;
        cycle += run * gap;
        if (worm.pulled == flits) {
            move_tail(fabric, rules, &worm, flits, foremost, start + (run - 1) * gap);
            vacate_link(fabric, rules, vacating, start + (run - 1) * gap);
        }
    }
    packet->worm = worm;
}

static void pull_usual_tail(sm_floonoc *fabric, sm_packet *packet, const sm_link *foremost,
                            int32_t count, sm_cycles cycle)
{
    pull_tail(fabric, &SM_USUAL_RULES, packet, foremost, count, cycle);
}

static void pull_any_tail(sm_floonoc *fabric, sm_packet *packet, const sm_link *foremost,
                          int32_t count, sm_cycles cycle)
{
    pull_tail(fabric, &fabric->rules, packet, foremost, count, cycle);
}

/* pull_tail for any count. */
SM_INLINE void pull(sm_floonoc *fabric, const sm_rules *rules, sm_packet *packet,
                    const sm_link *foremost, int32_t count, sm_cycles cycle)
{
    if (!packet->begun && packet->worm.pulled + count < packet->flits) {
        packet->worm.pulled += count;
    } else {
        (rules->usual ? pull_usual_tail : pull_any_tail)(fabric, packet, foremost, count, cycle);
    }
}

/* ---- The head ---- */

/* The worm's next flits enter the link without a break from `start` on. */
SM_INLINE void enter_run(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                         sm_link_kind kind, sm_packet *packet, int32_t run, sm_cycles start)
{
    const sm_cycles arrival = start + rules->shapes[kind].latency;
    /* A sink needs the arrival of each flit that waits for it. */
    for (int32_t i = 0; kind == SM_LINK_EJECT && i < run; i++) {
        slot_of(rules, link, link->entered + i)->cycle = arrival + (sm_cycles)i * rules->gap;
    }
    if (packet->sent == 0) {
        *slot_of(rules, link, link->entered) = (sm_slot){arrival, packet};
        if (kind == SM_LINK_INJECT) {
            accept(fabric, packet->worm.vacating, start);
        }
    }
    link->entered = (uint16_t)(link->entered + run);
    packet->sent = (uint8_t)(packet->sent + run);
    packet->worm.ready = start + run * gap_of(rules, kind);
    pull(fabric, rules, packet, link, run, start);
}

/* Moves as many of the worm's first flits into the link as the known credits allow. True if they
 * are all in. */
static bool enter_by_runs(sm_floonoc *fabric, sm_link *link, sm_packet *packet)
{
    const sm_rules *rules = &fabric->rules;
    const int32_t capacity = rules->shapes[link->kind].capacity;
    const int32_t fit = (int32_t)sm_min(packet->flits, capacity);
    const int64_t gap = gap_of(rules, link->kind);
    while (packet->sent < fit) {
        const int32_t most = (int32_t)sm_min(capacity - backlog(link), fit - packet->sent);
        if (most <= 0) {
            return false;
        }
        const int32_t credit = link->entered - capacity;
        const sm_cycles start = sm_max(packet->worm.ready, slot_of(rules, link, credit)->cycle);
        int32_t run = 1;
        while (run < most && slot_of(rules, link, credit + run)->cycle <= start + run * gap) {
            run++;
        }
        enter_run(fabric, rules, link, link->kind, packet, run, start);
    }
    return fit > 0;
}

/* The same, at once if there are credits for one run. They are at least a cycle apart, so at full
 * rate the last one is the latest. */
SM_INLINE bool enter_first_flits(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                                 sm_link_kind kind, sm_packet *packet)
{
    const int32_t capacity = rules->shapes[kind].capacity;
    const int32_t fit = (int32_t)sm_min(packet->flits, capacity);
    if (kind != SM_LINK_EJECT && backlog(link) >= capacity && packet->sent < fit) {
        return false;
    }
    if (kind != SM_LINK_EJECT && rules->gap == 1 && packet->sent == 0 &&
        backlog(link) + fit <= capacity) {
        const int32_t credit = link->entered - capacity;
        const sm_cycles start = sm_max(packet->worm.ready, slot_of(rules, link, credit)->cycle);
        if (slot_of(rules, link, credit + fit - 1)->cycle < start + fit) {
            enter_run(fabric, rules, link, kind, packet, fit, start);
            return true;
        }
    }
    return enter_by_runs(fabric, link, packet);
}

/* A worm has won the link, and its head could enter from `cycle` on. */
SM_INLINE void grant_worm(const sm_rules *rules, sm_link *link, sm_link_kind kind,
                          sm_packet *packet, sm_cycles cycle)
{
    link->flits += packet->flits;
    packet->sent = 0;
    packet->worm.ready = free_from(rules, link, kind, cycle);
    if (packet->worm.hindmost == NULL) {
        packet->worm.hindmost = link;
    }
}

/* Takes the worm that owns a link as far as is certain: to the sink, or to the link's far end,
 * where it lines up. */
SM_INLINE void enter_worm(sm_floonoc *fabric, const sm_rules *rules, sm_link *link,
                          sm_link_kind kind, sm_packet *packet)
{
    const sm_link_shape *shape = &rules->shapes[kind];
    sm_worm *worm = &packet->worm;
    if (kind == SM_LINK_EJECT && packet->sent == 0) {
        const sm_cycles cycle =
            shape->capacity == 0 ? wait_for_sink(link, packet, worm->ready) : worm->ready;
        if (cycle != SM_NEVER && sink_keeps_up(rules, link, packet, cycle)) {
            const sm_cycles head = cycle + shape->latency;
            pull(fabric, rules, packet, link, packet->flits, cycle);
            deliver(fabric, link, packet,
                    (sm_passage){head, head + (int64_t)(packet->flits - 1) * rules->gap});
            return;
        }
    }
    if (!enter_first_flits(fabric, rules, link, kind, packet)) {
        stall(fabric, link);
    } else if (kind == SM_LINK_EJECT) {
        drain_soon(fabric, link);
    } else {
        if (worm->hindmost != NULL) {
            worm->delay += shape->latency;
        }
        if (!rules->tight) {
            link->origin = worm->ready - packet->sent * gap_of(rules, kind);
        }
        if (!link->busy) {
            come_to_front(fabric, rules, link, packet, slot_of(rules, link, link->left)->cycle);
        }
    }
}

/* The sink takes a head that had to wait, in `head`, and then the rest as it comes. */
static void take_worm_late(sm_floonoc *fabric, sm_link *link, sm_packet *packet, sm_cycles head)
{
    const sm_rules *rules = &fabric->rules;
    const int64_t gap = rules->gap;
    const int32_t held = packet->sent;
    const int32_t rest = packet->flits - held;
    const sm_cycles resumed = sm_max(packet->worm.ready, head + 1);
    if (rest > 0) {
        pull(fabric, rules, packet, link, rest, resumed);
    }
    sm_cycles tail = 0;
    for (int32_t flit = rest; flit < packet->flits; flit++) {
        tail = sm_max(head + flit, flit < held ? slot_of(rules, link, link->left + flit)->cycle
                                               : resumed + (flit - held) * gap + 1);
        slot_of(rules, link, link->left + flit - rest)->cycle = tail + 1;
    }
    link->left = (uint16_t)(link->left + held);
    resume_if_stalled(fabric, link);
    deliver(fabric, link, packet, (sm_passage){head, tail});
}

#endif
