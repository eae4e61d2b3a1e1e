#include "noc/floonoc/terminal.h"

#include "base/array.h"
#include "noc/floonoc/sink.h"

enum {
    BLOCK_PACKETS = 256
};

static __attribute__((noinline)) bool make_packets(sm_floonoc *fabric)
{
    sm_packet **blocks = (sm_packet **)sm_array_grow((void *)fabric->blocks, fabric->block_count,
                                                     sizeof(sm_packet *));
    sm_packet *block = blocks != NULL ? sm_pages_alloc(BLOCK_PACKETS, sizeof *block) : NULL;
    fabric->blocks = blocks != NULL ? blocks : fabric->blocks;
    if (block == NULL) {
        fabric->failed = true;
        return false;
    }
    blocks[fabric->block_count++] = block;
    for (size_t i = BLOCK_PACKETS; i-- > 0;) {
        block[i].unused = fabric->unused;
        fabric->unused = &block[i];
    }
    return true;
}

/* Anything but a single unicast, or one that may have a rival for the source's link. */
static __attribute__((noinline)) void offer_in_turn(sm_floonoc *fabric, sm_link *link,
                                                    sm_link *lane, const sm_offer *offer)
{
    static const sm_motion motions[] = {[SM_PACKET_UNICAST] = SM_AS_TRAIN,
                                        [SM_PACKET_MULTICAST] = SM_AS_MULTICAST,
                                        [SM_PACKET_JOIN] = SM_AS_JOIN,
                                        [SM_PACKET_SUM] = SM_AS_SUM};
    sm_packet *packet = lane->front;
    if (offer->kind != SM_PACKET_UNICAST || offer->packets > 1) {
        packet->motion = (uint8_t)motions[offer->kind];
        packet->set = offer->set;
        lane->entered = (uint16_t)(offer->flits * offer->packets);
    }
    if (packet->motion == SM_AS_MULTICAST) {
        packet->goal = (sm_outlet){link->far_row, link->far_col, link->far_port};
    }
    if (packet->motion >= SM_AS_MULTICAST) {
        add_job(fabric, SM_JOB_FRONT, lane);
    } else {
        ask(fabric, link, lane->far_port, offer->ready);
    }
}

void sm_floonoc_offer(sm_fabric *base, int32_t terminal, sm_lane lane, const sm_offer *offer)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    if (fabric->unused == NULL && !make_packets(fabric)) {
        return;
    }
    sm_link *link = sm_source_of(fabric, terminal);
    sm_link *queue = beside(&fabric->rules, link, lane);
    sm_packet *packet = fabric->unused;
    const bool worm = offer->flits > 1;
    fabric->unused = packet->unused;
    *packet = (sm_packet){
        .tag = offer->tag,
        .worm = {.ready = sm_max(offer->ready, link->free), .hindmost = link, .vacating = queue},
        .flits = offer->flits,
        .tails = offer->packets,
        .goal = fabric->places[offer->target],
        .motion = worm ? SM_AS_WORM : SM_AS_FLIT,
        .gated = offer->gated};
    queue->ready = offer->ready;
    queue->front = packet;
    queue->entered = 1;
    queue->left = 0;
    queue->busy = true;
    if (offer->kind != SM_PACKET_UNICAST || offer->packets > 1 || fabric->client.both_lanes ||
        link->wake != SM_NEVER) {
        offer_in_turn(fabric, link, queue, offer);
        return;
    }
    /* With no rival the grant is certain at once. */
    link->wake = SM_LINK_OWNED;
    link->granted = (uint8_t)lane;
    link->flits += worm ? offer->flits : 0;
    if (backlog(link) >= fabric->rules.shapes[SM_LINK_INJECT].capacity) {
        stall(fabric, link);
    } else {
        add_job(fabric, SM_JOB_ENTER, link);
    }
}

void sm_floonoc_open(sm_fabric *base, int32_t terminal, sm_cycles cycle)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    sm_link *sink = fabric->sinks[terminal];
    sink->gate = cycle;
    drain_soon(fabric, sink);
    if (sink->stalled && fabric->rules.shapes[SM_LINK_EJECT].capacity == 0) {
        resume_if_stalled(fabric, sink);
    }
}
