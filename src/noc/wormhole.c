/* The network of wormhole mode: transfers become AXI requests on routers that arbitrate. */
#include <stdlib.h>

#include "noc/kind.h"
#include "noc/wormhole_turns.h"

typedef struct {
    sm_network_parts parts;
    sm_axi *axi;
    sm_turns turns;
} wormhole;

static sm_status create(const sm_network_parts *parts, void **state, sm_error *error)
{
    wormhole *self = malloc(sizeof *self);
    *state = self;
    if (self == NULL) {
        return SM_NO_MEMORY(error);
    }
    self->parts = *parts;
    self->axi = sm_axi_create(parts->settings, parts->topology, parts->memory, false);
    return sm_turns_init(&self->turns, parts->settings, self->axi) && self->axi != NULL
               ? SM_OK
               : SM_NO_MEMORY(error);
}

static void destroy(void *state)
{
    if (state != NULL) {
        sm_axi_destroy(((wormhole *)state)->axi);
        sm_turns_free(&((wormhole *)state)->turns);
        free(state);
    }
}

static void reset(void *state)
{
    sm_axi_reset(((wormhole *)state)->axi);
}

static sm_status start(void *state, sm_cycles now, const sm_transfer *transfer, sm_cycles *end,
                       sm_error *error)
{
    wormhole *self = state;
    const sm_settings *settings = self->parts.settings;
    if (sm_is_collective(transfer->kind)) {
        return sm_turns_start(&self->turns, now, transfer, end, error);
    }
    const bool dram = sm_topology_is_memory(self->parts.topology, transfer->target);
    const sm_axi_request request = {.issue = now,
                                    .latency = dram ? sm_memory_latency_cycles(settings)
                                                    : settings->cluster_latency_cycles,
                                    .extent = transfer->extent,
                                    .burst_beats = (int32_t)sm_burst_beats(settings),
                                    .requester = transfer->cluster,
                                    .target = transfer->target,
                                    .tag = transfer->tag,
                                    .write = transfer->kind == SM_WRITE,
                                    .dram = dram};
    *end = SM_NEVER;
    return sm_axi_submit(self->axi, &request, error);
}

static sm_status advance(void *state, sm_cycles limit, bool *ended, sm_completion *completion,
                         sm_error *error)
{
    wormhole *self = state;
    for (;;) {
        sm_axi_ending ending;
        SM_TRY(sm_axi_advance(self->axi, limit, ended, &ending, error));
        if (!*ended) {
            return SM_OK;
        }
        if (ending.tag < SM_PASS_TAG) {
            *completion = (sm_completion){ending.done, (uint32_t)ending.tag};
            return SM_OK;
        }
        SM_TRY(sm_turns_note(&self->turns, &ending, ended, completion, error));
        if (*ended) {
            return SM_OK;
        }
    }
}

static int64_t flits(const void *state, sm_side side)
{
    return sm_axi_wide_flits(((const wormhole *)state)->axi, side);
}

const sm_network_kind sm_wormhole_network = {.create = create,
                                             .destroy = destroy,
                                             .reset = reset,
                                             .start = start,
                                             .advance = advance,
                                             .flits = flits};
