#include "noc/axi.h"

#include <string.h>

#include "base/heap.h"
#include "base/pages.h"
#include "noc/axi_records.h"

typedef enum {
    PLANE_WIDE,
    PLANE_REQUEST,
    PLANE_RESPONSE,
    PLANE_COUNT
} plane;

/* Each keeps its own order and its own limits. */
typedef enum {
    CHANNEL_READ,
    CHANNEL_WRITE,
    CHANNEL_BARRIER,
    CHANNEL_COUNT
} channel;

static const struct {
    plane out, back;
    sm_lane out_lane, back_lane;
} WAYS[CHANNEL_COUNT] = {
    [CHANNEL_READ] = {PLANE_REQUEST, PLANE_WIDE, SM_LANE_WRITE, SM_LANE_READ},
    [CHANNEL_WRITE] = {PLANE_WIDE, PLANE_RESPONSE, SM_LANE_WRITE, SM_LANE_READ},
    [CHANNEL_BARRIER] = {PLANE_REQUEST, PLANE_RESPONSE, SM_LANE_READ, SM_LANE_WRITE}};

/* A packet's tag is its channel, these flags, and its burst's index times TAG_BURST. */
enum {
    TAG_CHANNEL = 3,
    TAG_RESPONSE = 4,
    TAG_TO_ALL = 8, /* a root's response, which ends a burst of each member's own */
    TAG_BURST = 16
};

typedef struct {
    sm_axi_request request;
    int64_t issued_bytes;
    sm_cycles accept, first_response;
    bool live;
} transfer;

typedef struct {
    sm_cycles ready; /* its last flit's arrival, then from when the target answers */
    int64_t address;
    int32_t bytes, beats;
    int32_t requester, target;
    uint32_t transfer;
    uint32_t original; /* each target of a collective holds a copy of the burst */
    int32_t latency;
    uint8_t kind;
    bool dram, last;
    bool answerable; /* `ready` is final */
} burst;

/* The bursts of one channel at one end of their way. Up to a limit may be open at a time. */
typedef struct {
    sm_record_queue waiting; /* transfers to issue, or bursts to answer */
    sm_record_queue merging; /* a requester's bursts that wait for a root's response */
    uint32_t opened, closed;
    int32_t target; /* of a requester's last burst */
    bool offering;
    bool seasoned; /* its ring is full of closings that may matter */
} station;

struct sm_axi {
    sm_fabric *fabric;
    int32_t endpoints;
    uint32_t requester_bursts, target_bursts, ring_mask;
    int64_t flit_bytes;
    size_t stations;
    station *requesters, *targets; /* at [channel * endpoints + endpoint], in one array */
    sm_cycles *rings;              /* for each station, the cycle after each burst closed */
    sm_records transfers, bursts;
    sm_heap endings;
    sm_heap accesses; /* bursts that reach the DRAM, which serves them in the order of time */
    sm_memory *memory;
    bool failed, too_long;
};

static transfer *transfer_at(const sm_axi *axi, uint32_t id)
{
    return (transfer *)axi->transfers.records + id;
}

static burst *burst_at(const sm_axi *axi, uint32_t id)
{
    return (burst *)axi->bursts.records + id;
}

static uint32_t new_burst(sm_axi *axi)
{
    const uint32_t id = sm_records_take(&axi->bursts, sizeof(burst));
    axi->failed |= id == 0;
    return id;
}

static channel channel_of(const sm_axi_request *request)
{
    if (request->kind == SM_PACKET_JOIN) {
        return CHANNEL_BARRIER;
    }
    return request->write ? CHANNEL_WRITE : CHANNEL_READ;
}

/* Of a terminal on a plane, or a station of a channel. */
static int32_t index_of(const sm_axi *axi, uint32_t layer, int32_t endpoint)
{
    return (int32_t)layer * axi->endpoints + endpoint;
}

static void add_event(sm_axi *axi, sm_heap *heap, sm_cycles cycle, int32_t endpoint, channel way,
                      uint32_t id)
{
    const uint32_t rank = (uint32_t)endpoint * CHANNEL_COUNT + way;
    axi->failed |= !sm_heap_push(heap, (sm_timed){cycle, rank, id});
    sm_fabric_stop_after(axi->fabric, cycle);
}

/* ---- The limits ---- */

static sm_cycles *free_from(const sm_axi *axi, const station *at, uint32_t number)
{
    return &axi->rings[(size_t)(at - axi->requesters) * (axi->ring_mask + 1) +
                       (number & axi->ring_mask)];
}

/* A station whose bursts were all over by `cycle` counts from 0 again, which keeps to the few
 * slots of its ring that are in the processor's cache. */
static void forget_if_idle(const sm_axi *axi, station *at, sm_cycles cycle)
{
    if (at->opened == at->closed && (at->closed > 0 || at->seasoned) &&
        *free_from(axi, at, at->closed - 1) <= cycle) {
        at->opened = 0;
        at->closed = 0;
        at->seasoned = false;
    }
}

/* From when fewer than `limit` bursts are open, or SM_NEVER if that is not known yet. */
static sm_cycles room_from(const sm_axi *axi, const station *at, uint32_t limit)
{
    if (at->opened - at->closed >= limit) {
        return SM_NEVER;
    }
    return at->opened < limit && !at->seasoned ? 0 : *free_from(axi, at, at->opened - limit);
}

static void close_burst(const sm_axi *axi, station *at, sm_cycles cycle)
{
    *free_from(axi, at, at->closed++) = cycle + 1;
    at->seasoned |= at->closed > axi->ring_mask;
}

/* ---- The requester ---- */

/* Takes the next burst off the transfer in front; 0 if memory ran out. */
static uint32_t split_burst(sm_axi *axi, sm_record_queue *transfers)
{
    const uint32_t id = new_burst(axi);
    if (id == 0) {
        return 0;
    }
    transfer *whole = transfer_at(axi, transfers->first);
    const sm_axi_request *request = &whole->request;
    const int64_t full_bytes = request->burst_beats * axi->flit_bytes;
    const sm_extent run = sm_extent_run(&request->extent, whole->issued_bytes, full_bytes);
    whole->issued_bytes += run.bytes;
    *burst_at(axi, id) = (burst){
        .address = run.address,
        .bytes = (int32_t)run.bytes,
        .beats = run.bytes == full_bytes ? request->burst_beats
                                         : ((int32_t)run.bytes - 1) / (int32_t)axi->flit_bytes + 1,
        .requester = request->requester,
        .target = request->target,
        .transfer = transfers->first,
        .original = id,
        .latency = (int32_t)request->latency,
        .kind = (uint8_t)request->kind,
        .dram = request->dram,
        .last = whole->issued_bytes == request->extent.bytes};
    if (burst_at(axi, id)->last) {
        sm_records_dequeue(&axi->transfers, transfers);
    }
    return id;
}

/* Offers the next burst of a station that has one and offers none, if it is known from when. */
static void issue_next(sm_axi *axi, station *at, channel way)
{
    const sm_axi_request *request = &transfer_at(axi, at->waiting.first)->request;
    forget_if_idle(axi, at, request->issue);
    const uint32_t limit = request->target == at->target ? axi->requester_bursts : 1;
    const sm_cycles ready = sm_max(request->issue, room_from(axi, at, limit));
    const uint32_t id = ready != SM_NEVER ? split_burst(axi, &at->waiting) : 0;
    if (id == 0) {
        return;
    }
    at->offering = true;
    at->opened++;
    at->target = request->target;
    if (request->kind == SM_PACKET_JOIN || request->kind == SM_PACKET_SUM) {
        sm_records_enqueue(&axi->bursts, &at->merging, id);
    }
    const sm_offer offer = {.ready = ready,
                            .tag = (int64_t)id * TAG_BURST + way,
                            .target = request->target,
                            .flits = way == CHANNEL_WRITE ? 1 + burst_at(axi, id)->beats : 1,
                            .packets = way == CHANNEL_BARRIER ? SM_BARRIER_FLITS : 1,
                            .gated = way != CHANNEL_BARRIER,
                            .kind = request->kind,
                            .set = request->set};
    sm_fabric_offer(axi->fabric, index_of(axi, WAYS[way].out, request->requester),
                    WAYS[way].out_lane, &offer);
}

static inline void issue(sm_axi *axi, station *at, channel way)
{
    if (!at->offering && at->waiting.first != 0) {
        issue_next(axi, at, way);
    }
}

static void take_response(sm_axi *axi, int32_t endpoint, int64_t tag, bool last, sm_passage passage)
{
    const channel way = (channel)(tag & TAG_CHANNEL);
    station *at = &axi->requesters[index_of(axi, way, endpoint)];
    uint32_t id = (uint32_t)(tag / TAG_BURST);
    if ((tag & TAG_TO_ALL) != 0) {
        if (at->merging.first == 0) { /* the routers have merged the flits of two sets */
            return;
        }
        id = sm_records_dequeue(&axi->bursts, &at->merging);
    }
    const burst *answered = burst_at(axi, id);
    if (answered->last && transfer_at(axi, answered->transfer)->first_response < 0) {
        transfer_at(axi, answered->transfer)->first_response = passage.head;
    }
    if (!last) {
        return;
    }
    if (answered->last) {
        add_event(axi, &axi->endings, passage.tail, endpoint, way, answered->transfer);
    }
    sm_records_give(&axi->bursts, id);
    close_burst(axi, at, passage.tail);
    issue(axi, at, way);
}

/* ---- The target ---- */

/* Offers a target's next response, if it has one and it is known from when. */
static void answer(sm_axi *axi, station *at, channel way)
{
    if (at->offering || at->waiting.first == 0 || !burst_at(axi, at->waiting.first)->answerable) {
        return;
    }
    const uint32_t id = sm_records_dequeue(&axi->bursts, &at->waiting);
    const burst *held = burst_at(axi, id);
    sm_offer offer = {.ready = held->ready,
                      .tag = (int64_t)held->original * TAG_BURST + TAG_RESPONSE + way,
                      .target = held->requester,
                      .flits = 1,
                      .packets = way == CHANNEL_READ ? held->beats : 1};
    if (held->kind != SM_PACKET_UNICAST) {
        offer.kind = held->kind == SM_PACKET_MULTICAST ? SM_PACKET_JOIN : SM_PACKET_MULTICAST;
        offer.tag += held->kind == SM_PACKET_MULTICAST ? 0 : TAG_TO_ALL;
        offer.set = transfer_at(axi, held->transfer)->request.set;
        sm_records_give(&axi->bursts, id);
    }
    at->offering = true;
    sm_fabric_offer(axi->fabric, index_of(axi, WAYS[way].back, held->target), WAYS[way].back_lane,
                    &offer);
}

static void open_if_room(sm_axi *axi, const station *at, int32_t endpoint, channel way)
{
    const sm_cycles cycle = room_from(axi, at, axi->target_bursts);
    if (cycle != SM_NEVER && way != CHANNEL_BARRIER) {
        sm_fabric_open(axi->fabric, index_of(axi, WAYS[way].out, endpoint), cycle);
    }
}

static void take_request(sm_axi *axi, int32_t endpoint, int64_t tag, sm_passage passage)
{
    const channel way = (channel)(tag & TAG_CHANNEL);
    uint32_t id = (uint32_t)(tag / TAG_BURST);
    if (burst_at(axi, id)->kind != SM_PACKET_UNICAST) {
        const uint32_t copy = new_burst(axi);
        if (copy == 0) {
            return;
        }
        *burst_at(axi, copy) = *burst_at(axi, id);
        burst_at(axi, copy)->target = endpoint;
        id = copy;
    }
    burst *held = burst_at(axi, id);
    station *at = &axi->targets[index_of(axi, way, endpoint)];
    forget_if_idle(axi, at, passage.head);
    at->opened++;
    open_if_room(axi, at, endpoint, way);
    sm_records_enqueue(&axi->bursts, &at->waiting, id);
    held->ready = passage.tail;
    if (held->dram && axi->memory->limited) {
        add_event(axi, &axi->accesses, passage.head, endpoint, way, id);
        return;
    }
    held->ready += held->latency;
    held->answerable = true;
    answer(axi, at, way);
}

/* A port holds a read back until the DRAM can feed it without a gap, and answers a write when the
 * DRAM has taken all of it. */
static void access_dram(sm_axi *axi, sm_timed access)
{
    burst *held = burst_at(axi, access.value);
    const channel way = (channel)(access.rank % CHANNEL_COUNT);
    const bool write = way == CHANNEL_WRITE;
    const sm_cycles moved =
        sm_memory_access(axi->memory, access.cycle, access.cycle + write, write,
                         &(sm_extent){.address = held->address, .bytes = held->bytes});
    axi->failed |= moved < 0;
    axi->too_long |= moved > SM_LAST_CYCLE;
    if (axi->failed || axi->too_long) {
        return;
    }
    held->ready = sm_max(held->ready, write ? moved : moved - (held->beats - 1)) + held->latency;
    held->answerable = true;
    answer(axi, &axi->targets[index_of(axi, way, held->target)], way);
}

/* ---- What the fabric tells ---- */

static int32_t endpoint_of(const sm_axi *axi, int32_t terminal, int64_t tag)
{
    const channel way = (channel)(tag & TAG_CHANNEL);
    return terminal - index_of(axi, (tag & TAG_RESPONSE) != 0 ? WAYS[way].back : WAYS[way].out, 0);
}

static void on_head_passed(void *context, int32_t terminal, int64_t tag, bool at_sink,
                           sm_cycles cycle)
{
    (void)terminal;
    const sm_axi *axi = context;
    const burst *sent = burst_at(axi, (uint32_t)(tag / TAG_BURST));
    if (!at_sink && (tag & TAG_RESPONSE) == 0 && sent->last) {
        transfer_at(axi, sent->transfer)->accept = cycle;
    }
}

static void on_sent(void *context, int32_t terminal, sm_lane lane, int64_t tag, sm_passage passage)
{
    (void)lane;
    sm_axi *axi = context;
    const channel way = (channel)(tag & TAG_CHANNEL);
    const int32_t endpoint = endpoint_of(axi, terminal, tag);
    if ((tag & TAG_RESPONSE) == 0) {
        station *at = &axi->requesters[index_of(axi, way, endpoint)];
        on_head_passed(axi, terminal, tag, false, passage.head);
        at->offering = false;
        issue(axi, at, way);
        return;
    }
    station *at = &axi->targets[index_of(axi, way, endpoint)];
    const bool was_full = at->opened - at->closed == axi->target_bursts;
    close_burst(axi, at, passage.tail);
    if (was_full) {
        open_if_room(axi, at, endpoint, way);
    }
    at->offering = false;
    answer(axi, at, way);
}

static void on_arrived(void *context, int32_t terminal, int64_t tag, bool last, sm_passage passage)
{
    sm_axi *axi = context;
    if ((tag & TAG_RESPONSE) != 0) {
        take_response(axi, endpoint_of(axi, terminal, tag), tag, last, passage);
    } else if (last) {
        take_request(axi, endpoint_of(axi, terminal, tag), tag, passage);
    }
}

/* ---- The interface ---- */

sm_axi *sm_axi_create(const sm_settings *settings, const sm_topology *topology, sm_memory *memory,
                      bool any_requests)
{
    sm_axi *axi = calloc(1, sizeof *axi);
    if (axi == NULL) {
        return NULL;
    }
    axi->endpoints = topology->endpoints;
    axi->flit_bytes = sm_flit_bytes(settings);
    axi->requester_bursts = (uint32_t)settings->requester_bursts;
    axi->target_bursts = (uint32_t)settings->target_bursts;
    while (axi->ring_mask + 1 < sm_max(axi->requester_bursts, axi->target_bursts)) {
        axi->ring_mask = 2 * axi->ring_mask + 1;
    }
    axi->memory = memory;
    const sm_fabric_client client = {axi, on_sent, on_arrived, PLANE_COUNT, any_requests};
    axi->stations = (size_t)axi->endpoints * 2 * CHANNEL_COUNT;
    axi->fabric = sm_fabric_create(settings, topology, &client);
    axi->requesters = sm_pages_calloc(axi->stations, sizeof(station));
    axi->rings = calloc(axi->stations * (axi->ring_mask + 1), sizeof(sm_cycles));
    if (axi->fabric == NULL || axi->requesters == NULL || axi->rings == NULL) {
        sm_axi_destroy(axi);
        return NULL;
    }
    axi->fabric->head_passed = any_requests ? on_head_passed : NULL;
    axi->targets = axi->requesters + axi->stations / 2;
    return axi;
}

void sm_axi_destroy(sm_axi *axi)
{
    if (axi == NULL) {
        return;
    }
    sm_fabric_destroy(axi->fabric);
    sm_heap_free(&axi->endings);
    sm_heap_free(&axi->accesses);
    sm_records_free(&axi->transfers);
    sm_records_free(&axi->bursts);
    free(axi->requesters);
    free(axi->rings);
    free(axi);
}

void sm_axi_reset(sm_axi *axi)
{
    sm_fabric_reset(axi->fabric);
    memset(axi->requesters, 0, axi->stations * sizeof(station));
}

sm_status sm_axi_submit(sm_axi *axi, const sm_axi_request *request, sm_error *error)
{
    const uint32_t id = sm_records_take(&axi->transfers, sizeof(transfer));
    if (id != 0) {
        const channel way = channel_of(request);
        station *at = &axi->requesters[index_of(axi, way, request->requester)];
        *transfer_at(axi, id) = (transfer){*request, 0, -1, -1, true};
        sm_records_enqueue(&axi->transfers, &at->waiting, id);
        issue(axi, at, way);
    }
    return id == 0 || axi->failed ? SM_NO_MEMORY(error) : SM_OK;
}

static sm_axi_ending ending_of(const transfer *whole, sm_cycles done)
{
    return (sm_axi_ending){whole->request.tag, whole->accept, whole->first_response, done};
}

sm_status sm_axi_advance(sm_axi *axi, sm_cycles limit, bool *ended, sm_axi_ending *ending,
                         sm_error *error)
{
    *ended = false;
    for (;;) {
        const sm_cycles stop = sm_min(sm_heap_next(&axi->endings), sm_heap_next(&axi->accesses));
        if (!sm_fabric_run(axi->fabric, sm_min(limit, stop)) || axi->failed) {
            return SM_NO_MEMORY(error);
        }
        if (axi->too_long) {
            return SM_TOO_LONG(error);
        }
        if (axi->accesses.count == 0 ||
            sm_heap_next(&axi->accesses) > sm_min(limit, sm_heap_next(&axi->endings))) {
            break;
        }
        access_dram(axi, sm_heap_pop(&axi->accesses));
    }
    if (axi->endings.count > 0 && sm_heap_next(&axi->endings) <= limit) {
        const sm_timed event = sm_heap_pop(&axi->endings);
        *ending = ending_of(transfer_at(axi, event.value), event.cycle);
        *ended = true;
        transfer_at(axi, event.value)->live = false;
        sm_records_give(&axi->transfers, event.value);
    }
    return SM_OK;
}

bool sm_axi_standstill(const sm_axi *axi, sm_standstill *standstill)
{
    const bool found = sm_fabric_standstill(axi->fabric, standstill);
    for (int32_t i = 0; i < sm_min(standstill->count, SM_NAMED_PACKETS); i++) {
        int64_t *tag = &standstill->packets[i].tag;
        const burst *stuck = burst_at(axi, (uint32_t)(*tag / TAG_BURST));
        *tag = 2 * (int64_t)transfer_at(axi, stuck->transfer)->request.tag +
               ((*tag & TAG_RESPONSE) != 0);
    }
    return found;
}

bool sm_axi_unfinished(const sm_axi *axi, uint32_t *cursor, sm_axi_ending *ending)
{
    while (++*cursor < axi->transfers.capacity) {
        if (transfer_at(axi, *cursor)->live) {
            *ending = ending_of(transfer_at(axi, *cursor), -1);
            return true;
        }
    }
    return false;
}

int64_t sm_axi_wide_flits(const sm_axi *axi, sm_side side)
{
    return sm_fabric_flits(axi->fabric, PLANE_WIDE, side);
}
