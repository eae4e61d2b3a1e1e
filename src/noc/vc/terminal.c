/* The sources and sinks. A source sends one packet at a time, a flit in each cycle. A sink takes a
 * flit in each cycle, and keeps whatever its client is not ready for, so it never blocks a link. */
#include "base/random.h"
#include "noc/routing.h"
#include "noc/vc/state.h"

static uint32_t *next_of(const sm_vc_pool *pool, size_t bytes, uint32_t id)
{
    return (uint32_t *)((char *)pool->records + id * bytes);
}

static void give_back(sm_vc_pool *pool, size_t bytes, uint32_t id)
{
    *next_of(pool, bytes, id) = pool->unused;
    pool->unused = id;
}

/* Sees to it that there is an unused record. False if memory ran out. */
static bool stock(sm_vc_pool *pool, size_t bytes)
{
    if (pool->unused != 0) {
        return true;
    }
    const uint32_t old = pool->capacity;
    const uint32_t capacity = old > 0 ? 2 * old : 64;
    void *records = capacity > old ? realloc(pool->records, capacity * bytes) : NULL;
    if (records == NULL) {
        return false;
    }
    pool->records = records;
    pool->capacity = capacity;
    for (uint32_t id = capacity - 1; id > 0 && id >= old; id--) {
        give_back(pool, bytes, id);
    }
    return true;
}

static uint32_t take(sm_vc_pool *pool, size_t bytes)
{
    const uint32_t id = pool->unused;
    pool->unused = *next_of(pool, bytes, id);
    return id;
}

static sm_vc_shipment *shipment_at(const sm_vc *vc, uint32_t id)
{
    return (sm_vc_shipment *)vc->shipments.records + id;
}

/* Packets on different channels overtake one another. AXI, the one client with several planes,
 * needs its bursts in order, so its sinks are reorder buffers. */
static bool keeps_order(const sm_vc *vc)
{
    return vc->client.planes > 1;
}

void sm_vc_offer(sm_fabric *fabric, int32_t terminal, sm_lane lane, const sm_offer *offer)
{
    sm_vc *vc = (sm_vc *)fabric;
    vc->terminals[terminal].lanes[lane - SM_LANE_WRITE] = (sm_vc_lane){.offer = *offer};
    vc->failed |= !sm_heap_push(&vc->sleepers, (sm_timed){offer->ready, 0, (uint32_t)terminal});
}

static uint32_t open_shipment(sm_vc *vc, int32_t terminal, const sm_offer *offer)
{
    const uint32_t id = take(&vc->shipments, sizeof(sm_vc_shipment));
    sm_vc_shipment *shipment = shipment_at(vc, id);
    sm_vc_terminal *source = &vc->terminals[terminal];
    *shipment =
        (sm_vc_shipment){.source = terminal,
                         .sink = terminal - terminal % vc->topology->endpoints + offer->target,
                         .packets = offer->packets,
                         .tag = offer->tag,
                         .gated = offer->gated};
    if (keeps_order(vc)) {
        uint32_t before = source->newest;
        while (before != 0 && shipment_at(vc, before)->sink != shipment->sink) {
            before = shipment_at(vc, before)->next;
        }
        if (before != 0) {
            shipment_at(vc, before)->follower = id;
            shipment->follows = true;
        }
        shipment->next = source->newest;
        source->newest = id;
    }
    return id;
}

static uint32_t credits_spent(const sm_vc *vc, const sm_vc_router *router, sm_port port)
{
    uint32_t spent = 0;
    for (uint32_t i = 0; i < (uint32_t)vc->topology->channels; i++) {
        spent += vc->channels[router->far[port] + i].spent;
    }
    return spent;
}

/* XY or YX: the one whose first output has fewer credits in use. */
static sm_routing adapt(const sm_vc *vc, const sm_vc_router *router, const sm_vc_packet *packet,
                        int32_t target, bool coin)
{
    const sm_topology *topology = vc->topology;
    if (!sm_topology_is_paved(topology, SM_ROUTING_YX,
                              sm_topology_router_at(topology, router->cell.row, router->cell.col),
                              sm_side_router(topology->sides[target]))) {
        return SM_ROUTING_XY;
    }
    const uint32_t xy =
        credits_spent(vc, router, sm_dimension_order(SM_ROUTING_XY, packet->east, packet->south));
    const uint32_t yx =
        credits_spent(vc, router, sm_dimension_order(SM_ROUTING_YX, packet->east, packet->south));
    return xy < yx || (xy == yx && coin) ? SM_ROUTING_XY : SM_ROUTING_YX;
}

/* Makes all of a packet's choices. Coins settle ties, also between the two ways round a ring. */
static void plan_route(const sm_vc *vc, sm_vc_terminal *source, int32_t target,
                       sm_vc_packet *packet)
{
    const sm_topology *topology = vc->topology;
    const sm_vc_router *router = &vc->routers[source->input >> vc->channel_bits >> SM_VC_PORT_BITS];
    const sm_cell from = router->cell;
    const sm_cell to = topology->cells[target];
    const uint64_t coins = sm_stream_next(&source->random);
    packet->goal = to;
    packet->exit = vc->terminals[target].port;
    packet->east =
        (int16_t)sm_topology_offset(topology, topology->width, from.col, to.col, (coins & 1) != 0);
    packet->south =
        (int16_t)sm_topology_offset(topology, topology->height, from.row, to.row, (coins & 2) != 0);
    const sm_routing order = topology->routing == SM_ROUTING_ADAPTIVE
                                 ? adapt(vc, router, packet, target, (coins & 4) != 0)
                                 : topology->routing;
    packet->order = (uint8_t)order;
    packet->row_channels =
        sm_routing_channels(topology, sm_routing_class(topology, order, false, from.col, to.col));
    packet->col_channels =
        sm_routing_channels(topology, sm_routing_class(topology, order, true, from.row, to.row));
}

static bool is_ready(const sm_vc *vc, const sm_vc_lane *lane)
{
    return lane->offer.packets > 0 && lane->offer.ready <= vc->now;
}

/* Begins a packet on the next channel that has a credit; the lanes take turns. 0 if it cannot. */
static uint32_t begin_packet(sm_vc *vc, int32_t terminal)
{
    sm_vc_terminal *source = &vc->terminals[terminal];
    const uint32_t channels = (uint32_t)vc->topology->channels;
    uint32_t number = source->next_channel;
    for (uint32_t tried = 1; vc->channels[source->input + number].spent == vc->depth; tried++) {
        if (tried == channels) {
            return 0;
        }
        number = number + 1 < channels ? number + 1 : 0;
    }
    if (!stock(&vc->packets, sizeof(sm_vc_packet)) ||
        !stock(&vc->shipments, sizeof(sm_vc_shipment))) {
        vc->failed = true;
        return 0;
    }
    source->lane ^= is_ready(vc, &source->lanes[source->lane ^ 1]);
    sm_vc_lane *lane = &source->lanes[source->lane];
    if (lane->shipment == 0) {
        lane->shipment = open_shipment(vc, terminal, &lane->offer);
    }
    lane->offer.packets--;
    source->channel = source->input + number;
    source->next_channel = (uint8_t)(number + 1 < channels ? number + 1 : 0);
    source->left = lane->offer.flits;
    source->head = vc->now;
    const uint32_t id = take(&vc->packets, sizeof(sm_vc_packet));
    sm_vc_packet *packet = sm_vc_packet_at(vc, id);
    packet->shipment = lane->shipment;
    packet->flits = lane->offer.flits;
    plan_route(vc, source, lane->offer.target, packet);
    return id;
}

/* Sends a flit if it can. False if it has nothing to send. */
static bool run_source(sm_vc *vc, int32_t terminal, sm_vc_landing *landing)
{
    sm_vc_terminal *source = &vc->terminals[terminal];
    uint32_t head = 0;
    if (source->left == 0) {
        if (!is_ready(vc, &source->lanes[0]) && !is_ready(vc, &source->lanes[1])) {
            return false;
        }
        head = begin_packet(vc, terminal);
    }
    if (source->left == 0 || vc->channels[source->channel].spent == vc->depth) {
        return true;
    }
    vc->channels[source->channel].spent++;
    landing->flits[landing->flit_count++] = (sm_vc_flit){source->channel, head};
    const sm_offer *offer = &source->lanes[source->lane].offer;
    if (--source->left == 0 && offer->packets == 0) {
        vc->client.sent(vc->client.context, terminal, (sm_lane)(SM_LANE_WRITE + source->lane),
                        offer->tag, (sm_passage){source->head, vc->now});
    }
    return true;
}

void sm_vc_run_sources(sm_vc *vc)
{
    while (sm_heap_next(&vc->sleepers) <= vc->now) {
        sm_vc_mark(vc->busy_sources, sm_heap_pop(&vc->sleepers).value);
    }
    sm_vc_landing *landing = sm_vc_landing_at(vc, vc->now + SM_VC_INJECT_CYCLES);
    uint64_t any = 0;
    for (size_t word = 0; word < sm_vc_words(vc->terminal_count); word++) {
        for (uint64_t rest = vc->busy_sources[word]; rest != 0; rest &= rest - 1) {
            const int32_t bit = __builtin_ctzll(rest);
            const bool busy = run_source(vc, (int32_t)(64 * word) + bit, landing);
            vc->busy_sources[word] ^= (uint64_t)!busy << bit;
        }
        any |= vc->busy_sources[word];
    }
    if (any != 0) {
        vc->quiet_from = sm_max(vc->quiet_from, vc->now + SM_VC_INJECT_CYCLES);
    }
}

static void report(sm_vc *vc, uint32_t id, sm_passage passage)
{
    const sm_vc_shipment *shipment = shipment_at(vc, id);
    vc->client.arrived(vc->client.context, shipment->sink, shipment->tag, true, passage);
    give_back(&vc->shipments, sizeof(sm_vc_shipment), id);
}

static void check_gate(sm_vc *vc, int32_t terminal)
{
    sm_vc_terminal *sink = &vc->terminals[terminal];
    if (!sink->at_gate && sink->first_gated != 0 && sink->gate != SM_NEVER) {
        sink->at_gate = true;
        vc->open_gates[vc->open_gate_count++] = terminal;
    }
}

void sm_vc_open(sm_fabric *fabric, int32_t terminal, sm_cycles cycle)
{
    sm_vc *vc = (sm_vc *)fabric;
    vc->terminals[terminal].gate = cycle;
    check_gate(vc, terminal);
}

/* A packet passes a gate whole, once its tail is there. */
void sm_vc_run_gates(sm_vc *vc)
{
    while (vc->open_gate_count > 0) {
        sm_vc_terminal *sink = &vc->terminals[vc->open_gates[--vc->open_gate_count]];
        const uint32_t id = sink->first_gated;
        const sm_cycles cycle =
            sm_max(sm_max(shipment_at(vc, id)->passage.tail, sink->gate), vc->now);
        sink->first_gated = shipment_at(vc, id)->next;
        sink->gate = SM_NEVER;
        sink->at_gate = false;
        report(vc, id, (sm_passage){cycle, cycle});
    }
}

/* A shipment is complete, and so are those before it. */
static void release(sm_vc *vc, uint32_t id)
{
    sm_vc_shipment *shipment = shipment_at(vc, id);
    if (keeps_order(vc)) {
        uint32_t *link = &vc->terminals[shipment->source].newest;
        while (*link != id) {
            link = &shipment_at(vc, *link)->next;
        }
        *link = shipment->next;
    }
    if (!shipment->gated) {
        report(vc, id, shipment->passage);
        return;
    }
    sm_vc_terminal *sink = &vc->terminals[shipment->sink];
    shipment->next = 0;
    *(sink->first_gated == 0 ? &sink->first_gated : &shipment_at(vc, sink->last_gated)->next) = id;
    sink->last_gated = id;
    check_gate(vc, shipment->sink);
}

void sm_vc_deliver(sm_vc *vc, uint32_t packet, sm_cycles cycle)
{
    uint32_t id = sm_vc_packet_at(vc, packet)->shipment;
    sm_vc_shipment *shipment = shipment_at(vc, id);
    shipment->passage = (sm_passage){sm_vc_packet_at(vc, packet)->head_arrival, cycle};
    give_back(&vc->packets, sizeof(sm_vc_packet), packet);
    if (++shipment->arrived == 1 && shipment->packets > 1) {
        vc->client.arrived(vc->client.context, shipment->sink, shipment->tag, false,
                           shipment->passage);
    }
    while (!shipment->follows && shipment->arrived == shipment->packets) {
        const uint32_t follower = shipment->follower;
        release(vc, id);
        if (follower == 0) {
            return;
        }
        id = follower;
        shipment = shipment_at(vc, id);
        shipment->follows = false;
        shipment->passage = (sm_passage){cycle, cycle};
    }
}
