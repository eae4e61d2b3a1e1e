/* The network of wormhole mode: transfers become AXI requests on routers that arbitrate. */
#include <stdlib.h>

#include "noc/axi.h"
#include "noc/kind.h"

typedef struct {
    sm_network_parts parts;
    sm_axi *axi;
} wormhole;

static sm_status create(const sm_network_parts *parts, void **state, sm_error *error)
{
    wormhole *self = malloc(sizeof *self);
    *state = self;
    if (self == NULL) {
        return SM_NO_MEMORY(error);
    }
    *self =
        (wormhole){*parts, sm_axi_create(parts->settings, parts->topology, parts->memory, false)};
    return self->axi != NULL ? SM_OK : SM_NO_MEMORY(error);
}

static void destroy(void *state)
{
    if (state != NULL) {
        sm_axi_destroy(((wormhole *)state)->axi);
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
    const wormhole *self = state;
    const sm_settings *settings = self->parts.settings;
    if (sm_is_collective(transfer->kind)) {
        return SM_REFUSE(error, "noc.collectives needs --mode ideal");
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
    sm_axi_ending ending;
    SM_TRY(sm_axi_advance(((wormhole *)state)->axi, limit, ended, &ending, error));
    if (*ended) {
        *completion = (sm_completion){ending.done, ending.tag};
    }
    return SM_OK;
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
