#include "noc/network.h"

#include <inttypes.h>
#include <stdlib.h>

#include "noc/forward.h"

struct sm_network {
    const sm_network_kind *kind;
    void *state;
    const sm_settings *settings;
    const sm_topology *topology;
    int64_t *link_flits;
    int64_t under_way;
};

sm_status sm_network_create(const sm_settings *settings, const sm_topology *topology,
                            sm_memory *memory, bool wormhole, sm_network **network, sm_error *error)
{
    *network = NULL;
    sm_network *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return SM_NO_MEMORY(error);
    }
    made->kind = wormhole ? &sm_wormhole_network : &sm_ideal_network;
    made->settings = settings;
    made->topology = topology;
    made->link_flits = calloc((size_t)topology->routers * SM_PORT_COUNT, sizeof(int64_t));
    const sm_network_parts parts = {settings, topology, memory};
    sm_status status = made->link_flits == NULL ? SM_NO_MEMORY(error)
                                                : made->kind->create(&parts, &made->state, error);
    if (status == SM_OK && topology->forwards) {
        status = sm_forwarding_wrap(&parts, &made->kind, &made->state, error);
    }
    if (status != SM_OK) {
        sm_network_destroy(made);
        return status;
    }
    *network = made;
    return SM_OK;
}

void sm_network_destroy(sm_network *network)
{
    if (network != NULL) {
        network->kind->destroy(network->state);
        free(network->link_flits);
        free(network);
    }
}

static bool is_valid(const sm_network *network, const sm_transfer *transfer)
{
    const sm_topology *topology = network->topology;
    const sm_mesh mesh = sm_mesh_of(network->settings);
    const sm_rectangle *group = &transfer->group;
    if ((transfer->extent.bytes < 1 && transfer->kind != SM_BARRIER) || transfer->cluster < 0 ||
        transfer->cluster >= mesh.rows * mesh.cols) {
        return false;
    }
    if (sm_is_collective(transfer->kind)) {
        return network->settings->collectives && group->row >= 0 && group->col >= 0 &&
               group->rows >= 1 && group->rows <= mesh.rows - group->row && group->cols >= 1 &&
               group->cols <= mesh.cols - group->col;
    }
    return transfer->target >= 0 && transfer->target < topology->endpoints &&
           transfer->target != transfer->cluster &&
           (transfer->kind == SM_WRITE || sm_topology_is_memory(topology, transfer->target));
}

sm_status sm_network_start(sm_network *network, sm_cycles now, const sm_transfer *transfer,
                           sm_cycles *end, sm_error *error)
{
    if (!is_valid(network, transfer)) {
        return SM_FAIL(error,
                       "cluster %d started an invalid transfer of %" PRId64 " bytes (endpoint %d)",
                       transfer->cluster, transfer->extent.bytes, transfer->target);
    }
    if (now > SM_LAST_CYCLE) {
        return SM_TOO_LONG(error);
    }
    SM_TRY(network->kind->start(network->state, now, transfer, end, error));
    network->under_way += *end == SM_NEVER;
    return SM_OK;
}

void sm_network_prefetch(const sm_network *network, int32_t cluster, int32_t peer)
{
    if (network->kind->prefetch != NULL) {
        network->kind->prefetch(network->state, cluster, peer);
    }
}

sm_status sm_network_advance(sm_network *network, sm_cycles limit, bool *ended,
                             sm_completion *completion, sm_error *error)
{
    *ended = false;
    if (network->kind->advance != NULL) {
        SM_TRY(network->kind->advance(network->state, limit, ended, completion, error));
    }
    network->under_way -= *ended;
    if (!*ended && limit == SM_NEVER && network->under_way > 0) {
        return SM_FAIL(error, "the network stopped with %" PRId64 " transfers under way",
                       network->under_way);
    }
    return SM_OK;
}

void sm_network_reset(sm_network *network)
{
    network->kind->reset(network->state);
}

const int64_t *sm_network_link_flits(sm_network *network)
{
    for (sm_side side = 0; side < network->topology->routers * SM_PORT_COUNT; side++) {
        network->link_flits[side] = network->kind->flits(network->state, side);
    }
    return network->link_flits;
}
