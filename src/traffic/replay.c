#include "traffic/replay.h"

#include <stdio.h>
#include <stdlib.h>

#include "noc/axi.h"

typedef struct {
    sm_replay_row *rows;
    const sm_topology *topology;
    sm_fabric *fabric;
    int64_t *following; /* for each packet's first row, that of the next from its source, or -1 */
} player;

static void offer_row(const player *play, int32_t source, int64_t index)
{
    if (index >= 0) {
        const sm_replay_row *row = &play->rows[index];
        const bool locked = row->kind != SM_PACKET_JOIN;
        const sm_offer offer = {.ready = row->start,
                                .tag = index,
                                .target = sm_topology_endpoint(play->topology, row->to),
                                .flits = locked ? row->length : 1,
                                .packets = locked ? 1 : row->length,
                                .kind = row->kind,
                                .set = row->set};
        sm_fabric_offer(play->fabric, source, SM_LANE_WRITE, &offer);
    }
}

/* The row that holds the times at which a sink takes a packet. */
static sm_replay_row *row_at_sink(const player *play, int32_t sink, int64_t index)
{
    sm_replay_row *row = &play->rows[index];
    if (row->kind == SM_PACKET_MULTICAST) {
        return row + sm_set_index(play->topology, row->set, sink);
    }
    return row->kind == SM_PACKET_UNICAST ? row : &play->rows[row->leader];
}

static void on_head_passed(void *context, int32_t terminal, int64_t index, bool at_sink,
                           sm_cycles cycle)
{
    const player *play = context;
    *(at_sink ? &row_at_sink(play, terminal, index)->first : &play->rows[index].accept) = cycle;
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
    sm_replay_row *row = row_at_sink(context, sink, index);
    row->first = row->first < 0 ? passage.head : row->first;
    row->last = last ? passage.tail : row->last;
}

static void offer_first_rows(const player *play, size_t count)
{
    int64_t *first = play->following + count;
    for (int32_t source = 0; source < play->topology->endpoints; source++) {
        first[source] = -1;
    }
    for (int64_t index = (int64_t)count - 1; index >= 0; index--) {
        if (play->rows[index].member == 0) {
            const int32_t source = sm_topology_endpoint(play->topology, play->rows[index].from);
            play->following[index] = first[source];
            first[source] = index;
        }
    }
    for (int32_t source = 0; source < play->topology->endpoints; source++) {
        offer_row(play, source, first[source]);
    }
}

/* The rows of a multicast share the time at its source, and those of a reduction that at its root.
 */
static void share_times(sm_replay *replay)
{
    for (sm_replay_row *row = replay->rows; row < replay->rows + replay->count; row++) {
        if (row->kind == SM_PACKET_MULTICAST) {
            row->accept = row[-row->member].accept;
        } else if (row->kind != SM_PACKET_UNICAST) {
            row->first = replay->rows[row->leader].first;
            row->last = replay->rows[row->leader].last;
        }
        replay->stuck |= row->last < 0;
    }
}

static sm_status run_packets(sm_replay *replay, const sm_settings *settings,
                             const sm_topology *topology, sm_standstill *standstill,
                             sm_error *error)
{
    player play = {.rows = replay->rows, .topology = topology};
    const sm_fabric_client client = {&play, on_sent, on_arrived, 1, false};
    play.fabric = sm_fabric_create(settings, topology, &client);
    play.following = calloc(replay->count + (size_t)topology->endpoints, sizeof(int64_t));
    bool done = play.fabric != NULL && play.following != NULL;
    if (done) {
        play.fabric->head_passed = on_head_passed;
        offer_first_rows(&play, replay->count);
        done = sm_fabric_run(play.fabric, SM_NEVER);
        for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
            replay->link_flits[side] = sm_fabric_flits(play.fabric, 0, side);
        }
        share_times(replay);
        done = done && (!replay->stuck || sm_fabric_standstill(play.fabric, standstill));
    }
    sm_fabric_destroy(play.fabric);
    free(play.following);
    return done ? SM_OK : SM_NO_MEMORY(error);
}

static void note_ending(const sm_replay *replay, const sm_axi_ending *ending)
{
    sm_replay_row *row = &replay->rows[ending->tag];
    row->accept = ending->accept;
    row->first = ending->first_response;
    row->last = ending->done;
}

static sm_status run_bursts_on(sm_replay *replay, const sm_settings *settings,
                               const sm_topology *topology, sm_axi *axi, sm_error *error)
{
    for (size_t index = 0; index < replay->count; index++) {
        const sm_replay_row *row = &replay->rows[index];
        const sm_axi_request request = {.issue = row->start,
                                        .latency = row->latency,
                                        .extent = {.bytes = row->length * sm_flit_bytes(settings)},
                                        .tag = index,
                                        .burst_beats = row->length,
                                        .requester = sm_topology_endpoint(topology, row->from),
                                        .target = sm_topology_endpoint(topology, row->to),
                                        .kind = row->kind,
                                        .set = row->set,
                                        .write = row->write};
        SM_TRY(sm_axi_submit(axi, &request, error));
    }
    sm_axi_ending ending;
    for (bool ended = true; ended;) {
        SM_TRY(sm_axi_advance(axi, SM_NEVER, &ended, &ending, error));
        if (ended) {
            note_ending(replay, &ending);
        }
    }
    for (uint32_t cursor = 0; sm_axi_unfinished(axi, &cursor, &ending);) {
        note_ending(replay, &ending);
        replay->stuck = true;
    }
    for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
        replay->link_flits[side] = sm_axi_wide_flits(axi, side);
    }
    return SM_OK;
}

static sm_status run_bursts(sm_replay *replay, const sm_settings *settings,
                            const sm_topology *topology, sm_standstill *standstill, sm_error *error)
{
    sm_axi *axi = sm_axi_create(settings, topology, NULL, true);
    sm_status status =
        axi != NULL ? run_bursts_on(replay, settings, topology, axi, error) : SM_NO_MEMORY(error);
    if (status == SM_OK && replay->stuck && !sm_axi_standstill(axi, standstill)) {
        status = SM_NO_MEMORY(error);
    }
    sm_axi_destroy(axi);
    return status;
}

/* ---- A standstill in words ---- */

typedef struct {
    char text[80];
} packet_name;

static packet_name name_packet(const sm_replay *replay, const sm_topology *topology,
                               const sm_standstill *standstill, int32_t place)
{
    const int64_t tag = standstill->packets[place].tag;
    const bool axi = replay->kind == SM_REPLAY_AXI;
    int32_t x = 0;
    int32_t y = 0;
    sm_topology_locate(topology, sm_side_of(standstill->packets[place].router, SM_PORT_LOCAL), &x,
                       &y);
    packet_name name;
    (void)snprintf(name.text, sizeof name.text, "%s%s %lld at (%d,%d)",
                   axi && tag % 2 != 0 ? "the response to " : "", axi ? "burst" : "packet",
                   (long long)replay->rows[axi ? tag / 2 : tag].id, x, y);
    return name;
}

static sm_status report_standstill(const sm_replay *replay, const sm_topology *topology,
                                   const sm_standstill *standstill, sm_error *error)
{
    size_t unfinished = 0;
    for (size_t i = 0; i < replay->count; i++) {
        unfinished += replay->rows[i].last < 0;
    }
    const int32_t named = (int32_t)sm_min(standstill->count, SM_NAMED_PACKETS);
    if (named == 0) {
        sm_error_set(error, "the routers merged the flits of different sets");
    } else if (named < standstill->count) {
        sm_error_set(error, "another, and so on through %d more", standstill->count - named);
    } else if (standstill->cyclic) {
        sm_error_set(error, "%s", name_packet(replay, topology, standstill, 0).text);
    } else {
        sm_error_set(error, "a flit that nobody sends, or a target that is full");
    }
    for (int32_t place = named - 1; place >= 0; place--) {
        sm_error_prefix(error, "%s%s waits for ",
                        name_packet(replay, topology, standstill, place).text,
                        place > 0 ? ", which" : "");
    }
    sm_error_prefix(error, "deadlock: %zu of the %zu rows never finish.\n", unfinished,
                    replay->count);
    return SM_FAILED;
}

sm_status sm_replay_run(sm_replay *replay, const sm_settings *settings, const sm_topology *topology,
                        sm_error *error)
{
    for (sm_replay_row *row = replay->rows; row < replay->rows + replay->count; row++) {
        if (row->kind != SM_PACKET_UNICAST && !settings->collectives) {
            return SM_REFUSE(error,
                             "line %lld of the trace is a collective, which these routers do not "
                             "have; add --set noc.collectives=true",
                             (long long)row->line);
        }
        row->accept = row->first = row->last = -1;
    }
    free(replay->link_flits);
    replay->link_flits = calloc((size_t)topology->routers * SM_PORT_COUNT, sizeof(int64_t));
    if (replay->link_flits == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_standstill standstill = {.count = 0};
    replay->stuck = false;
    const sm_status status = (replay->kind == SM_REPLAY_PACKETS ? run_packets : run_bursts)(
        replay, settings, topology, &standstill, error);
    replay->stuck &= status == SM_OK;
    return replay->stuck ? report_standstill(replay, topology, &standstill, error) : status;
}
