#include "noc/forward.h"

#include "base/array.h"
#include "base/heap.h"

#define NO_ERRAND UINT32_MAX

typedef enum {
    ASK_RELAY,
    READ_AT_RELAY,
    WRITE_TO_CLUSTER,
    WRITE_TO_RELAY,
    WRITE_AT_RELAY,
    ANSWER_CLUSTER,
    GO_DIRECTLY,
    FINISHED
} stage;

static const stage AFTER[FINISHED] = {
    [ASK_RELAY] = READ_AT_RELAY,       [READ_AT_RELAY] = WRITE_TO_CLUSTER,
    [WRITE_TO_CLUSTER] = FINISHED,     [WRITE_TO_RELAY] = WRITE_AT_RELAY,
    [WRITE_AT_RELAY] = ANSWER_CLUSTER, [ANSWER_CLUSTER] = FINISHED,
    [GO_DIRECTLY] = FINISHED};

/* A transfer under way. Its index is its tag in the inner network. */
typedef struct {
    sm_transfer transfer;
    int32_t relay;
    stage next;
    uint32_t next_unused;
} errand;

typedef struct {
    sm_network_parts parts;
    const sm_network_kind *kind;
    void *inner;
    errand *errands;
    uint32_t count, unused;
    sm_heap due; /* errands whose next stage begins at a known time */
} forwarder;

static uint32_t new_errand(forwarder *self)
{
    const uint32_t id = self->unused;
    if (id != NO_ERRAND) {
        self->unused = self->errands[id].next_unused;
        return id;
    }
    errand *grown = sm_array_grow(self->errands, self->count, sizeof *grown);
    if (grown == NULL) {
        return NO_ERRAND;
    }
    self->errands = grown;
    return self->count++;
}

static void drop_errand(forwarder *self, uint32_t id)
{
    self->errands[id].next_unused = self->unused;
    self->unused = id;
}

static sm_status make_due(forwarder *self, uint32_t id, sm_cycles cycle, sm_error *error)
{
    if (cycle > SM_LAST_CYCLE) {
        return SM_TOO_LONG(error);
    }
    const uint32_t rank = (uint32_t)self->errands[id].transfer.cluster;
    return sm_heap_push(&self->due, (sm_timed){cycle, rank, id}) ? SM_OK : SM_NO_MEMORY(error);
}

/* Begins an errand's next stage. `*end` is as in sm_network_start. */
static sm_status begin_stage(forwarder *self, uint32_t id, sm_cycles now, sm_cycles *end,
                             sm_error *error)
{
    errand *job = &self->errands[id];
    const stage current = job->next;
    sm_transfer part = job->transfer;
    job->next = AFTER[current];
    if (current == ASK_RELAY || current == ANSWER_CLUSTER) {
        *end = now + sm_hop_cycles(self->parts.settings) *
                         sm_topology_hops(self->parts.topology, part.cluster, job->relay);
        return SM_OK;
    }
    if (current == WRITE_TO_CLUSTER || current == WRITE_TO_RELAY) {
        part = (sm_transfer){.kind = SM_WRITE,
                             .cluster = current == WRITE_TO_RELAY ? part.cluster : job->relay,
                             .target = current == WRITE_TO_RELAY ? job->relay : part.cluster,
                             .extent = {.bytes = part.extent.bytes}};
    } else {
        part.cluster = job->relay;
    }
    part.tag = id;
    return self->kind->start(self->inner, now, &part, end, error);
}

static sm_status start(void *state, sm_cycles now, const sm_transfer *transfer, sm_cycles *end,
                       sm_error *error)
{
    forwarder *self = state;
    const sm_topology *topology = self->parts.topology;
    const bool read = transfer->kind == SM_READ;
    errand job = {.transfer = *transfer, .relay = transfer->cluster, .next = GO_DIRECTLY};
    if ((read || transfer->kind == SM_WRITE) && sm_topology_is_memory(topology, transfer->target)) {
        job.relay = sm_topology_relay(topology, transfer->cluster, transfer->target);
    }
    if (job.relay < 0) {
        return SM_FAIL(error, "cluster %d has no way to endpoint %d", transfer->cluster,
                       transfer->target);
    }
    if (job.relay != transfer->cluster) {
        job.next = read ? ASK_RELAY : WRITE_TO_RELAY;
    }
    const uint32_t id = new_errand(self);
    if (id == NO_ERRAND) {
        return SM_NO_MEMORY(error);
    }
    self->errands[id] = job;
    SM_TRY(begin_stage(self, id, now, end, error));
    if (*end != SM_NEVER && job.next == GO_DIRECTLY) {
        drop_errand(self, id);
    } else if (*end != SM_NEVER) {
        SM_TRY(make_due(self, id, *end, error));
        *end = SM_NEVER;
    }
    return SM_OK;
}

/* Runs the inner network up to the first errand that is due, or to `limit`. */
static sm_status catch_up(forwarder *self, sm_cycles limit, sm_error *error)
{
    for (bool ended = self->kind->advance != NULL; ended;) {
        sm_completion part;
        ended = false;
        SM_TRY(self->kind->advance(self->inner, sm_min(limit, sm_heap_next(&self->due)), &ended,
                                   &part, error));
        if (ended) {
            SM_TRY(make_due(self, part.tag, part.cycle, error));
        }
    }
    return SM_OK;
}

static sm_status advance(void *state, sm_cycles limit, bool *ended, sm_completion *completion,
                         sm_error *error)
{
    forwarder *self = state;
    for (;;) {
        SM_TRY(catch_up(self, limit, error));
        if (self->due.count == 0 || sm_heap_next(&self->due) > limit) {
            return SM_OK;
        }
        const sm_timed event = sm_heap_pop(&self->due);
        if (self->errands[event.value].next == FINISHED) {
            *completion = (sm_completion){event.cycle, self->errands[event.value].transfer.tag};
            *ended = true;
            drop_errand(self, event.value);
            return SM_OK;
        }
        sm_cycles end = SM_NEVER;
        SM_TRY(begin_stage(self, event.value, event.cycle, &end, error));
        if (end != SM_NEVER) {
            SM_TRY(make_due(self, event.value, end, error));
        }
    }
}

static void destroy(void *state)
{
    forwarder *self = state;
    self->kind->destroy(self->inner);
    sm_heap_free(&self->due);
    free(self->errands);
    free(self);
}

static void reset(void *state)
{
    const forwarder *self = state;
    self->kind->reset(self->inner);
}

static int64_t flits(const void *state, sm_side side)
{
    const forwarder *self = state;
    return self->kind->flits(self->inner, side);
}

sm_status sm_forwarding_wrap(const sm_network_parts *parts, const sm_network_kind **kind,
                             void **state, sm_error *error)
{
    static const sm_network_kind forwarding = {
        .destroy = destroy, .reset = reset, .start = start, .advance = advance, .flits = flits};
    forwarder *self = malloc(sizeof *self);
    if (self == NULL) {
        return SM_NO_MEMORY(error);
    }
    *self = (forwarder){.parts = *parts, .kind = *kind, .inner = *state, .unused = NO_ERRAND};
    *kind = &forwarding;
    *state = self;
    return SM_OK;
}
