/* A stream of one-flit packets, such as the beats of a read, that has its route to itself looks the
 * same in every cycle. Such a stream cruises: its packets stay where they are, and its links sleep
 * until a rival asks for one of them or the source is down to its last packet. Then the stream goes
 * on from the same state, with the packets of the cycles in between counted as sent. */
#include "noc/floonoc/fabric_state.h"

static bool is_alike(const sm_packet *packet, sm_fabric_place goal)
{
    return packet->flags == 0 && packet->flits == 1 && packet->goal.row == goal.row &&
           packet->goal.col == goal.col && packet->goal.port == goal.port;
}

/* Whether the link holds nothing but packets for `goal` whose arrival nobody is told of, and the
 * first of them asks for its output by the cycle `next`. */
static bool holds_stream(const sm_floonoc *fabric, const sm_link *link, sm_fabric_place goal,
                         sm_cycles next)
{
    const sm_link *output = &fabric->links[sm_link_next(link)];
    if (!link->busy || output->wake != next || (output->asking >> link->far_port & 1) == 0 ||
        output->requests[link->far_port] > next ||
        !is_alike(&fabric->packets[output->askers[link->far_port]], goal)) {
        return false;
    }
    for (uint32_t id = link->first; id != 0; id = fabric->packets[id].next) {
        if (!is_alike(&fabric->packets[id], goal)) {
            return false;
        }
    }
    return true;
}

/* Whether a flit can enter a router's output in every cycle from `next` on, given that one leaves
 * it in each: its packets, and its credits, must be enough to cover its latency. */
static bool keeps_rate(const sm_floonoc *fabric, const sm_link *link, sm_cycles next)
{
    const sm_link_shape *shape = &fabric->rules.shapes[link->kind];
    if (link->kind == SM_LINK_EJECT) {
        return link->first == 0 && link->clear <= next + shape->latency;
    }
    const uint32_t held = link->entered - link->left;
    return held >= (uint32_t)shape->latency && held + (uint32_t)shape->latency <= shape->capacity;
}

static sm_cycles first_rival(const sm_link *output, uint32_t input)
{
    return sm_link_first_request(output, output->asking & ~(1U << input));
}

static bool can_cruise(const sm_floonoc *fabric, const sm_link *link, sm_fabric_place goal,
                       sm_cycles next)
{
    /* The source has filled its link, and is early enough to keep it from running dry. */
    if (!link->stalled || link->wake == SM_LINK_OWNED ||
        link->wake >= next + fabric->rules.shapes[SM_LINK_INJECT].capacity) {
        return false;
    }
    while (link->kind != SM_LINK_EJECT) {
        const sm_link *output = &fabric->links[sm_link_next(link)];
        if (!holds_stream(fabric, link, goal, next) || !keeps_rate(fabric, output, next) ||
            first_rival(output, link->far_port) < next + SM_CRUISE_RETRY) {
            return false;
        }
        link = output;
    }
    return true;
}

static void put_to_sleep(sm_floonoc *fabric, uint32_t source, sm_cycles end)
{
    for (const sm_link *link = &fabric->links[source]; link->kind != SM_LINK_EJECT;) {
        const uint32_t id = sm_link_next(link);
        sm_link *output = &fabric->links[id];
        output->cruising = true;
        output->wake = sm_min(end, first_rival(output, link->far_port));
        if (output->wake != SM_NEVER) {
            sm_wheel_set(&fabric->wheel, output->wake, id);
        }
        fabric->cruisers[id] = source;
        end = SM_NEVER;
        link = output;
    }
}

void sm_cruise_begin(sm_floonoc *fabric)
{
    const sm_cycles next = fabric->wheel.now + 1;
    while (fabric->hopeful_count > 0) {
        const uint32_t id = fabric->hopefuls[--fabric->hopeful_count];
        sm_terminal *source = &fabric->terminals[id - fabric->first_source];
        const sm_offer *offer = &source->offers[source->lane - SM_LANE_WRITE];
        const int32_t started = source->started[source->lane - SM_LANE_WRITE];
        const int32_t cycles = offer->packets - started - 1;
        source->hopeful = false;
        source->cruise_after = started + SM_CRUISE_RETRY;
        if (cycles >= SM_CRUISE_RETRY && fabric->rules.shapes[SM_LINK_INNER].gap == 1 &&
            can_cruise(fabric, &fabric->links[id], fabric->places[offer->target], next)) {
            source->cruise_start = next;
            put_to_sleep(fabric, id, next + cycles);
        }
    }
}

void sm_cruise_end(sm_floonoc *fabric, uint32_t link)
{
    const sm_cycles now = fabric->wheel.now;
    sm_terminal *source = &fabric->terminals[fabric->cruisers[link] - fabric->first_source];
    sm_link *at = &fabric->links[fabric->cruisers[link]];
    const sm_cycles cycles = now - source->cruise_start;
    source->started[source->lane - SM_LANE_WRITE] += (int32_t)cycles;
    source->cruise_after += (int32_t)cycles;
    at->wake += cycles;
    at->flits += cycles;
    while (at->kind != SM_LINK_EJECT) {
        const uint32_t id = sm_link_next(at);
        sm_link *output = &fabric->links[id];
        if (cycles > 0) {
            output->pointer = fabric->choices[output->pointer][1U << at->far_port] / 8;
        }
        output->cruising = false;
        output->flits += cycles;
        output->wake = now;
        sm_wheel_set(&fabric->wheel, now, id);
        at = output;
    }
}
