#include "traffic/replay.h"

#include <stdlib.h>

#include "noc/axi.h"
#include "noc/fabric.h"

typedef struct {
    sm_replay_row *rows;
    const sm_topology *topology;
    sm_fabric *fabric;
    int64_t *following; /* for each row, the next one of its source, or -1 */
} player;

static void offer_row(const player *play, int32_t source, int64_t index)
{
    if (index >= 0) {
        const sm_replay_row *row = &play->rows[index];
        const sm_offer offer = {.ready = row->start,
                                .tag = index,
                                .target = sm_topology_endpoint(play->topology, row->to),
                                .flits = row->length,
                                .packets = 1};
        sm_fabric_offer(play->fabric, source, SM_LANE_WRITE, &offer);
    }
}

static void on_sent(void *context, int32_t source, sm_lane lane, int64_t index, sm_passage passage)
{
    (void)lane;
    const player *play = context;
    play->rows[index].accept = passage.head;
    offer_row(play, source, play->following[index]);
}

static void on_arrived(void *context, int32_t sink, int64_t index, bool last, sm_passage passage)
{
    (void)sink;
    (void)last;
    const player *play = context;
    play->rows[index].first = passage.head;
    play->rows[index].last = passage.tail;
}

static sm_status run_packets(sm_replay *replay, const sm_settings *settings,
                             const sm_topology *topology, sm_error *error)
{
    player play = {.rows = replay->rows, .topology = topology};
    const sm_fabric_client client = {&play, on_sent, on_arrived, 1, false};
    play.fabric = sm_fabric_create(settings, topology, &client);
    play.following = calloc(replay->count + (size_t)topology->endpoints, sizeof(int64_t));
    bool done = play.fabric != NULL && play.following != NULL;
    if (done) {
        int64_t *first = play.following + replay->count;
        for (int32_t source = 0; source < topology->endpoints; source++) {
            first[source] = -1;
        }
        for (int64_t index = (int64_t)replay->count - 1; index >= 0; index--) {
            const int32_t source = sm_topology_endpoint(topology, replay->rows[index].from);
            play.following[index] = first[source];
            first[source] = index;
        }
        for (int32_t source = 0; source < topology->endpoints; source++) {
            offer_row(&play, source, first[source]);
        }
        done = sm_fabric_run(play.fabric, SM_NEVER);
        for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
            replay->link_flits[side] = sm_fabric_flits(play.fabric, 0, side);
        }
    }
    sm_fabric_destroy(play.fabric);
    free(play.following);
    return done ? SM_OK : SM_NO_MEMORY(error);
}

static sm_status run_bursts(sm_replay *replay, const sm_settings *settings,
                            const sm_topology *topology, sm_axi *axi, sm_error *error)
{
    for (size_t index = 0; index < replay->count; index++) {
        const sm_replay_row *row = &replay->rows[index];
        const sm_axi_request request = {.issue = row->start,
                                        .latency = row->latency,
                                        .extent = {.bytes = row->length * sm_flit_bytes(settings)},
                                        .burst_beats = row->length,
                                        .requester = sm_topology_endpoint(topology, row->from),
                                        .target = sm_topology_endpoint(topology, row->to),
                                        .tag = (uint32_t)index,
                                        .write = row->write};
        SM_TRY(sm_axi_submit(axi, &request, error));
    }
    for (size_t left = replay->count; left > 0; left--) {
        bool ended = false;
        sm_axi_ending ending;
        SM_TRY(sm_axi_advance(axi, SM_NEVER, &ended, &ending, error));
        if (!ended) {
            return SM_FAIL(error, "the network stopped with %zu bursts under way", left);
        }
        sm_replay_row *row = &replay->rows[ending.tag];
        row->accept = ending.accept;
        row->first = ending.first_response;
        row->last = ending.done;
    }
    for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
        replay->link_flits[side] = sm_axi_wide_flits(axi, side);
    }
    return SM_OK;
}

sm_status sm_replay_run(sm_replay *replay, const sm_settings *settings, const sm_topology *topology,
                        sm_error *error)
{
    free(replay->link_flits);
    replay->link_flits = calloc((size_t)topology->routers * SM_PORT_COUNT, sizeof(int64_t));
    if (replay->link_flits == NULL) {
        return SM_NO_MEMORY(error);
    }
    if (replay->kind == SM_REPLAY_PACKETS) {
        return run_packets(replay, settings, topology, error);
    }
    sm_axi *axi = sm_axi_create(settings, topology, NULL, true);
    if (axi == NULL) {
        return SM_NO_MEMORY(error);
    }
    const sm_status status = run_bursts(replay, settings, topology, axi, error);
    sm_axi_destroy(axi);
    return status;
}
