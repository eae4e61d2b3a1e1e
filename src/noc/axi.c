#include "noc/axi.h"

#include <stdlib.h>
#include <string.h>

#include "base/heap.h"
#include "base/pages.h"

#include "noc/fabric.h"

enum {
    PLANE_WIDE,
    PLANE_REQUEST,
    PLANE_RESPONSE,
    PLANE_COUNT
};

/* A request, or one of its bursts. Records are named by their index, and 0 is none. */
typedef struct {
    sm_axi_request request; /* a burst has its own extent */
    int64_t issued_bytes;   /* of a request */
    sm_cycles accept, first_response;
    sm_cycles ready; /* the last write beat's arrival, then from when the target answers */
    int32_t beats;
    uint32_t next;
    bool last;       /* of its request */
    bool answerable; /* `ready` is final */
} record;

typedef struct {
    uint32_t first, last;
} queue;

/* The bursts of one kind at one end of their way. Up to a limit may be open at a time. */
typedef struct {
    queue waiting; /* requests to issue, or bursts to answer */
    int64_t opened, closed;
    int32_t target; /* of a requester's last burst */
    bool offering;
} station;

struct sm_axi {
    sm_fabric *fabric;
    int32_t endpoints;
    int64_t flit_bytes, requester_bursts, target_bursts, ring_mask;
    int64_t stations;
    station *requesters, *targets; /* at [2 * endpoint + write], in one array */
    sm_cycles *rings; /* for each station, the cycle after each burst closed; slot by slot */
    record *records;
    uint32_t unused, capacity;
    sm_heap endings;
    sm_heap accesses; /* bursts that reach the DRAM, which serves them in the order of time */
    sm_memory *memory;
    bool failed, too_long;
};

static uint32_t new_record(sm_axi *axi)
{
    if (axi->unused == 0) {
        const uint32_t old = axi->capacity;
        const uint32_t capacity = old > 0 ? 2 * old : 64;
        record *records = capacity > old ? realloc(axi->records, capacity * sizeof *records) : NULL;
        if (records == NULL) {
            axi->failed = true;
            return 0;
        }
        for (uint32_t id = capacity - 1; id > 0 && id >= old; id--) {
            records[id].next = axi->unused;
            axi->unused = id;
        }
        axi->records = records;
        axi->capacity = capacity;
    }
    const uint32_t id = axi->unused;
    axi->unused = axi->records[id].next;
    return id;
}

static void drop_record(sm_axi *axi, uint32_t id)
{
    axi->records[id].next = axi->unused;
    axi->unused = id;
}

static void enqueue(sm_axi *axi, queue *list, uint32_t id)
{
    axi->records[id].next = 0;
    *(list->first == 0 ? &list->first : &axi->records[list->last].next) = id;
    list->last = id;
}

static int32_t station_of(int32_t endpoint, bool write)
{
    return 2 * endpoint + write;
}

static sm_cycles *free_from(const sm_axi *axi, const station *at, int64_t burst)
{
    return &axi->rings[(burst & axi->ring_mask) * axi->stations + (at - axi->requesters)];
}

/* A station whose bursts were all over by `cycle` counts from 0 again, which keeps to the few
 * slots of the rings that are in the processor's cache. */
static void forget_if_idle(const sm_axi *axi, station *at, sm_cycles cycle)
{
    if (at->opened == at->closed && at->closed > 0 &&
        *free_from(axi, at, at->closed - 1) <= cycle) {
        at->opened = 0;
        at->closed = 0;
    }
}

/* From when fewer than `limit` bursts are open, or SM_NEVER if that is not known yet. */
static sm_cycles room_from(const sm_axi *axi, const station *at, int64_t limit)
{
    if (at->opened - at->closed >= limit) {
        return SM_NEVER;
    }
    return at->opened < limit ? 0 : *free_from(axi, at, at->opened - limit);
}

static void close_burst(const sm_axi *axi, station *at, sm_cycles cycle)
{
    *free_from(axi, at, at->closed++) = cycle + 1;
}

/* Takes the next burst off the request in front. */
static uint32_t split_burst(sm_axi *axi, queue *requests)
{
    const uint32_t whole = requests->first;
    const sm_axi_request *request = &axi->records[whole].request;
    const sm_extent run = sm_extent_run(&request->extent, axi->records[whole].issued_bytes,
                                        request->burst_beats * axi->flit_bytes);
    const int32_t beats = (int32_t)sm_ceil_div(run.bytes, axi->flit_bytes);
    axi->records[whole].issued_bytes += run.bytes;
    const bool last = axi->records[whole].issued_bytes == request->extent.bytes;
    const uint32_t id = last ? whole : new_record(axi);
    if (id == 0) {
        return 0;
    }
    record *burst = &axi->records[id];
    if (last) {
        requests->first = burst->next;
    } else {
        *burst = (record){.request = axi->records[whole].request};
    }
    burst->request.extent = run;
    burst->beats = beats;
    burst->last = last;
    return id;
}

/* Offers a requester's next burst, if it has one and it is known from when it may. */
static void issue(sm_axi *axi, int32_t endpoint, bool write)
{
    station *at = &axi->requesters[station_of(endpoint, write)];
    if (at->offering || at->waiting.first == 0) {
        return;
    }
    const sm_axi_request *request = &axi->records[at->waiting.first].request;
    const int32_t target = request->target;
    forget_if_idle(axi, at, request->issue);
    const sm_cycles ready = sm_max(
        request->issue, room_from(axi, at, target == at->target ? axi->requester_bursts : 1));
    const uint32_t id = ready != SM_NEVER ? split_burst(axi, &at->waiting) : 0;
    if (id == 0) {
        return;
    }
    at->offering = true;
    at->opened++;
    at->target = target;
    const sm_offer offer = {.ready = ready,
                            .tag = id,
                            .target = target,
                            .flits = write ? 1 + axi->records[id].beats : 1,
                            .packets = 1,
                            .gated = true};
    sm_fabric_offer(axi->fabric, (write ? PLANE_WIDE : PLANE_REQUEST) * axi->endpoints + endpoint,
                    SM_LANE_WRITE, &offer);
}

/* Offers a target's next response, if it has one and it is known from when. */
static void answer(sm_axi *axi, int32_t endpoint, bool write)
{
    station *at = &axi->targets[station_of(endpoint, write)];
    const uint32_t id = at->waiting.first;
    if (at->offering || id == 0 || !axi->records[id].answerable) {
        return;
    }
    const record *burst = &axi->records[id];
    at->waiting.first = burst->next;
    at->offering = true;
    const sm_offer offer = {.ready = burst->ready,
                            .tag = -(int64_t)id,
                            .target = burst->request.requester,
                            .flits = 1,
                            .packets = write ? 1 : burst->beats};
    sm_fabric_offer(axi->fabric, (write ? PLANE_RESPONSE : PLANE_WIDE) * axi->endpoints + endpoint,
                    SM_LANE_READ, &offer);
}

static void open_if_room(sm_axi *axi, int32_t endpoint, bool write)
{
    const sm_cycles cycle =
        room_from(axi, &axi->targets[station_of(endpoint, write)], axi->target_bursts);
    if (cycle != SM_NEVER) {
        sm_fabric_open(axi->fabric,
                       (write ? PLANE_WIDE : PLANE_REQUEST) * axi->endpoints + endpoint, cycle);
    }
}

static void add_event(sm_axi *axi, sm_heap *heap, sm_cycles cycle, int32_t rank, uint32_t id)
{
    axi->failed |= !sm_heap_push(heap, (sm_timed){cycle, (uint32_t)rank, id});
    sm_fabric_stop_after(axi->fabric, cycle);
}

/* A tag is the burst's index, negated on the way back. */
static void on_sent(void *context, int32_t terminal, sm_lane lane, int64_t tag, sm_passage passage)
{
    (void)terminal;
    sm_axi *axi = context;
    record *burst = &axi->records[llabs(tag)];
    const bool write = burst->request.write;
    if (lane == SM_LANE_WRITE) {
        burst->accept = passage.head;
        axi->requesters[station_of(burst->request.requester, write)].offering = false;
        issue(axi, burst->request.requester, write);
        return;
    }
    const int32_t endpoint = burst->request.target;
    station *at = &axi->targets[station_of(endpoint, write)];
    const bool was_full = at->opened - at->closed == axi->target_bursts;
    close_burst(axi, at, passage.tail);
    if (was_full) {
        open_if_room(axi, endpoint, write);
    }
    at->offering = false;
    answer(axi, endpoint, write);
}

static void reach_target(sm_axi *axi, uint32_t id, sm_passage passage)
{
    record *burst = &axi->records[id];
    const int32_t endpoint = burst->request.target;
    const bool write = burst->request.write;
    station *at = &axi->targets[station_of(endpoint, write)];
    forget_if_idle(axi, at, passage.head);
    at->opened++;
    open_if_room(axi, endpoint, write);
    enqueue(axi, &at->waiting, id);
    burst->ready = passage.tail;
    if (burst->request.dram && axi->memory->limited) {
        add_event(axi, &axi->accesses, passage.head, station_of(endpoint, write), id);
        return;
    }
    burst->ready += burst->request.latency;
    burst->answerable = true;
    answer(axi, endpoint, write);
}

static void on_arrived(void *context, int32_t terminal, int64_t tag, bool last, sm_passage passage)
{
    (void)terminal;
    sm_axi *axi = context;
    const uint32_t id = (uint32_t)llabs(tag);
    if (tag > 0) {
        reach_target(axi, id, passage);
        return;
    }
    record *burst = &axi->records[id];
    const int32_t endpoint = burst->request.requester;
    const bool write = burst->request.write;
    if (burst->first_response == 0) {
        burst->first_response = passage.head;
    }
    if (!last) {
        return;
    }
    if (burst->last) {
        add_event(axi, &axi->endings, passage.tail, station_of(endpoint, write), id);
    } else {
        drop_record(axi, id);
    }
    close_burst(axi, &axi->requesters[station_of(endpoint, write)], passage.tail);
    issue(axi, endpoint, write);
}

/* A port holds a read back until the DRAM can feed it without a gap, and answers a write when the
 * DRAM has taken all of it. */
static void access_dram(sm_axi *axi, sm_timed access)
{
    record *burst = &axi->records[access.value];
    const bool write = burst->request.write;
    const sm_cycles moved = sm_memory_access(axi->memory, access.cycle, access.cycle + write, write,
                                             &burst->request.extent);
    axi->failed |= moved < 0;
    axi->too_long |= moved > SM_LAST_CYCLE;
    if (axi->failed || axi->too_long) {
        return;
    }
    burst->ready =
        sm_max(burst->ready, write ? moved : moved - (burst->beats - 1)) + burst->request.latency;
    burst->answerable = true;
    answer(axi, burst->request.target, write);
}

sm_axi *sm_axi_create(const sm_settings *settings, const sm_topology *topology, sm_memory *memory,
                      bool any_requests)
{
    sm_axi *axi = calloc(1, sizeof *axi);
    if (axi == NULL) {
        return NULL;
    }
    axi->endpoints = topology->endpoints;
    axi->flit_bytes = sm_flit_bytes(settings);
    axi->requester_bursts = settings->requester_bursts;
    axi->target_bursts = settings->target_bursts;
    while (axi->ring_mask + 1 < sm_max(axi->requester_bursts, axi->target_bursts)) {
        axi->ring_mask = 2 * axi->ring_mask + 1;
    }
    axi->memory = memory;
    const sm_fabric_client client = {axi, on_sent, on_arrived, PLANE_COUNT, any_requests};
    axi->stations = 4 * (int64_t)axi->endpoints;
    axi->fabric = sm_fabric_create(settings, topology, &client);
    axi->requesters = sm_pages_calloc((size_t)axi->stations, sizeof(station));
    axi->rings = calloc((size_t)(axi->stations * (axi->ring_mask + 1)), sizeof(sm_cycles));
    if (axi->fabric == NULL || axi->requesters == NULL || axi->rings == NULL) {
        sm_axi_destroy(axi);
        return NULL;
    }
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
    free(axi->requesters);
    free(axi->rings);
    free(axi->records);
    free(axi);
}

void sm_axi_reset(sm_axi *axi)
{
    sm_fabric_reset(axi->fabric);
    memset(axi->requesters, 0, (size_t)axi->stations * sizeof(station));
}

sm_status sm_axi_submit(sm_axi *axi, const sm_axi_request *request, sm_error *error)
{
    const uint32_t id = new_record(axi);
    if (id != 0) {
        axi->records[id] = (record){.request = *request};
        enqueue(axi, &axi->requesters[station_of(request->requester, request->write)].waiting, id);
        issue(axi, request->requester, request->write);
    }
    return axi->failed ? SM_NO_MEMORY(error) : SM_OK;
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
        const record *burst = &axi->records[event.value];
        *ending =
            (sm_axi_ending){burst->request.tag, burst->accept, burst->first_response, event.cycle};
        *ended = true;
        drop_record(axi, event.value);
    }
    return SM_OK;
}

int64_t sm_axi_wide_flits(const sm_axi *axi, sm_side side)
{
    return sm_fabric_flits(axi->fabric, PLANE_WIDE, side);
}
