#include "noc/network.h"

#include <stdlib.h>

#include "base/heap.h"
#include "memory/memory.h"
#include "noc/axi.h"
#include "noc/ideal.h"

struct sm_network {
    sm_settings settings;
    sm_topology topology;
    int64_t *link_flits;
    /* The wormhole network, */
    sm_axi *axi;
    int64_t under_way;
    /* or the ideal one, with the endings of its transfers ranked by their starts. */
    sm_ideal *ideal;
    sm_heap endings;
    uint32_t started;
};

static sm_status build(sm_network *network, bool wormhole, sm_error *error)
{
    SM_TRY(sm_topology_init(&network->topology, &network->settings, error));
    if (wormhole) {
        network->axi = sm_axi_create(&network->settings, &network->topology, false);
    } else {
        network->ideal = sm_ideal_create(&network->settings, &network->topology);
    }
    network->link_flits =
        calloc((size_t)network->topology.routers * SM_PORT_COUNT, sizeof(int64_t));
    const bool made = network->axi != NULL || network->ideal != NULL;
    return made && network->link_flits != NULL ? SM_OK : SM_NO_MEMORY(error);
}

sm_status sm_network_create(const sm_settings *settings, bool wormhole, sm_network **network,
                            sm_error *error)
{
    *network = calloc(1, sizeof **network);
    if (*network == NULL) {
        return SM_NO_MEMORY(error);
    }
    (*network)->settings = *settings;
    const sm_status status = build(*network, wormhole, error);
    if (status != SM_OK) {
        sm_network_destroy(*network);
        *network = NULL;
    }
    return status;
}

void sm_network_destroy(sm_network *network)
{
    if (network == NULL) {
        return;
    }
    sm_axi_destroy(network->axi);
    free(network->link_flits);
    sm_ideal_destroy(network->ideal);
    sm_heap_free(&network->endings);
    sm_topology_free(&network->topology);
    free(network);
}

static bool is_valid(const sm_network *network, const sm_transfer *transfer)
{
    const int32_t clusters = network->topology.routers;
    return transfer->bytes >= 1 && transfer->cluster >= 0 && transfer->cluster < clusters &&
           (transfer->kind != SM_SEND || (transfer->peer >= 0 && transfer->peer < clusters &&
                                          transfer->peer != transfer->cluster));
}

static sm_status check_start(const sm_network *network, sm_cycles now, const sm_transfer *transfer,
                             sm_error *error)
{
    if (!is_valid(network, transfer)) {
        return SM_FAIL(error, "cluster %d started an invalid transfer of %lld bytes (peer %d)",
                       transfer->cluster, (long long)transfer->bytes, transfer->peer);
    }
    return now > SM_LAST_CYCLE ? SM_TOO_LONG(error) : SM_OK;
}

sm_status sm_network_book(sm_network *network, sm_cycles now, const sm_transfer *transfer,
                          sm_cycles *end, sm_error *error)
{
    SM_TRY(check_start(network, now, transfer, error));
    *end = sm_ideal_transfer(network->ideal, now, transfer);
    if (*end > SM_LAST_CYCLE) {
        return SM_TOO_LONG(error);
    }
    return *end < 0 ? SM_NO_MEMORY(error) : SM_OK;
}

static sm_status start_ideal(sm_network *network, sm_cycles now, const sm_transfer *transfer,
                             sm_error *error)
{
    sm_cycles end = 0;
    SM_TRY(sm_network_book(network, now, transfer, &end, error));
    if (network->endings.count == 0) {
        network->started = 0;
    }
    return sm_heap_push(&network->endings, (sm_timed){end, network->started++, transfer->tag})
               ? SM_OK
               : SM_NO_MEMORY(error);
}

static sm_status start_wormhole(sm_network *network, sm_cycles now, const sm_transfer *transfer,
                                sm_error *error)
{
    SM_TRY(check_start(network, now, transfer, error));
    const sm_settings *settings = &network->settings;
    const sm_topology *topology = &network->topology;
    const bool dram = transfer->kind != SM_SEND;
    const sm_axi_request request = {
        .issue = now,
        .latency = dram ? settings->dram_latency_cycles : settings->cluster_latency_cycles,
        .bytes = transfer->bytes,
        .burst_beats = (int32_t)sm_burst_beats(settings),
        .requester = transfer->cluster,
        .target = sm_topology_endpoint(topology, sm_topology_target(topology, transfer)),
        .tag = transfer->tag,
        .write = !sm_transfer_is_load(transfer),
        .dram = dram};
    network->under_way++;
    return sm_axi_submit(network->axi, &request, error);
}

sm_status sm_network_start(sm_network *network, sm_cycles now, const sm_transfer *transfer,
                           sm_error *error)
{
    return network->ideal != NULL ? start_ideal(network, now, transfer, error)
                                  : start_wormhole(network, now, transfer, error);
}

void sm_network_prefetch(const sm_network *network, int32_t cluster, int32_t peer)
{
    if (network->ideal != NULL) {
        sm_ideal_prefetch(network->ideal, cluster, peer);
    }
}

static sm_status advance_wormhole(sm_network *network, sm_cycles limit, bool *ended,
                                  sm_completion *completion, sm_error *error)
{
    sm_axi_ending ending;
    SM_TRY(sm_axi_advance(network->axi, limit, ended, &ending, error));
    if (*ended) {
        network->under_way--;
        *completion = (sm_completion){ending.done, ending.tag};
    } else if (limit == SM_NEVER && network->under_way > 0) {
        return SM_FAIL(error, "the network stopped with %lld transfers under way",
                       (long long)network->under_way);
    }
    return SM_OK;
}

sm_status sm_network_advance(sm_network *network, sm_cycles limit, bool *ended,
                             sm_completion *completion, sm_error *error)
{
    if (network->ideal == NULL) {
        return advance_wormhole(network, limit, ended, completion, error);
    }
    *ended = network->endings.count > 0 && sm_heap_next(&network->endings) <= limit;
    if (*ended) {
        const sm_timed ending = sm_heap_pop(&network->endings);
        *completion = (sm_completion){ending.cycle, ending.value};
    }
    return SM_OK;
}

void sm_network_reset(sm_network *network)
{
    if (network->ideal != NULL) {
        sm_ideal_reset(network->ideal);
    } else {
        sm_axi_reset(network->axi);
    }
}

const int64_t *sm_network_link_flits(sm_network *network)
{
    for (sm_side side = 0; side < network->topology.routers * SM_PORT_COUNT; side++) {
        network->link_flits[side] = network->ideal != NULL ? sm_ideal_flits(network->ideal, side)
                                                           : sm_axi_wide_flits(network->axi, side);
    }
    return network->link_flits;
}
