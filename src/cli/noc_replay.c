/* softmesh noc --replay and --replay-axi. */
#include "cli/noc.h"

enum {
    MOST_ROWS_IN_TEXT = 40,
    MOST_COLUMNS = 16
};

static void add_fields(sm_document *document, const sm_replay *replay, const sm_topology *topology)
{
    const bool axi = replay->kind == SM_REPLAY_AXI;
    int64_t count = 0;
    int64_t length = 0;
    sm_cycles end = 0;
    for (const sm_replay_row *row = replay->rows; row < replay->rows + replay->count; row++) {
        count += row->member == 0;
        length += row->member == 0 ? row->length : 0;
        end = sm_max(end, row->last);
    }
    sm_document_field(document, axi ? "bursts" : "packets", sm_int(count));
    sm_document_field(document, axi ? "beats" : "flits", sm_int(length));
    if (!axi) {
        int64_t flit_hops = 0;
        for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
            flit_hops = sm_add_sat(flit_hops, replay->link_flits[side]);
        }
        sm_document_field(document, "flit_hops", sm_int(flit_hops));
    }
    sm_document_field(document, "last_cycle", sm_int(end));
}

/* One row of the table. Its columns are those of the RTL's traces of the same kind. */
typedef struct {
    const sm_topology *topology;
    const char *names[MOST_COLUMNS];
    sm_value values[MOST_COLUMNS];
    size_t count;
} cells;

static void put(cells *line, const char *name, sm_value value)
{
    line->names[line->count] = name;
    line->values[line->count++] = value;
}

static void put_place(cells *line, const char *x_name, const char *y_name, sm_side side)
{
    int32_t x = 0;
    int32_t y = 0;
    sm_topology_locate(line->topology, side, &x, &y);
    put(line, x_name, sm_int(x));
    put(line, y_name, sm_int(y));
}

static void put_masks(cells *line, const sm_replay *replay, const sm_replay_row *row)
{
    if (replay->has_masks) {
        put(line, "mask_x", sm_int(row->set.col_mask));
        put(line, "mask_y", sm_int(row->set.row_mask));
    }
}

static void put_burst(cells *line, const sm_replay *replay, const sm_replay_row *row)
{
    static const char *const words[] = {"W",
                                        "W", [SM_PACKET_JOIN] = "BAR", [SM_PACKET_SUM] = "ADD"};
    put(line, "issue_cycle", sm_int(row->start));
    put(line, "op", sm_text(row->write ? words[row->kind] : "R"));
    put_place(line, "mgr_x", "mgr_y", row->from);
    put_place(line, "sub_x", "sub_y", row->to);
    put_masks(line, replay, row);
    put(line, "beats", sm_int(row->length));
    put(line, "mem_latency", sm_int(row->latency));
    put(line, "accept_cycle", sm_int(row->accept));
    put(line, "first_rsp_cycle", sm_int(row->first));
    put(line, "done_cycle", sm_int(row->last));
}

static void put_packet(cells *line, const sm_replay *replay, const sm_replay_row *row,
                       bool receivers)
{
    static const char *const words[] = {"unicast", "multicast", "join", "add"};
    put(line, "inject_cycle", sm_int(row->start));
    put_place(line, "src_x", "src_y", row->from);
    put_place(line, "dst_x", "dst_y", row->to);
    put_masks(line, replay, row);
    put(line, "flits", sm_int(row->length));
    if (replay->has_operations) {
        const bool barrier = row->kind == SM_PACKET_JOIN && row->length == SM_BARRIER_FLITS;
        put(line, "op", sm_text(barrier ? "barrier" : words[row->kind]));
        put(line, "group", sm_int(row->group));
    }
    if (receivers) {
        put_place(
            line, "recv_x", "recv_y",
            row->kind == SM_PACKET_MULTICAST
                ? sm_side_of(sm_set_member(line->topology, row->set, row->member), SM_PORT_LOCAL)
                : row->to);
    }
    put(line, "arrive_cycle", sm_int(row->last));
    if (!replay->has_masks) {
        put(line, "accept_cycle", sm_int(row->accept));
    }
    put(line, "head_cycle", sm_int(row->first));
    if (replay->has_masks) {
        put(line, "accept_cycle", sm_int(row->accept));
    }
}

/* A bit for each kind of row that has at least so many flits or beats. */
static uint32_t kinds_in(const sm_replay *replay, int32_t shortest)
{
    uint32_t kinds = 0;
    for (size_t i = 0; i < replay->count; i++) {
        kinds |= (uint32_t)(replay->rows[i].length >= shortest) << replay->rows[i].kind;
    }
    return kinds;
}

static void add_rows(sm_document *document, const sm_replay *replay, const sm_topology *topology)
{
    const bool receivers = (replay->has_masks && !replay->has_operations) ||
                           (kinds_in(replay, 1) & 1U << SM_PACKET_MULTICAST) != 0;
    for (size_t i = 0; i < replay->count; i++) {
        cells line = {.topology = topology};
        put(&line, "id", sm_int(replay->rows[i].id));
        if (replay->kind == SM_REPLAY_AXI) {
            put_burst(&line, replay, &replay->rows[i]);
        } else {
            put_packet(&line, replay, &replay->rows[i], receivers);
        }
        if (i == 0) {
            sm_document_table(document, "trace",
                              replay->count <= MOST_ROWS_IN_TEXT ? "Trace" : NULL, line.names,
                              line.count);
        }
        sm_document_row(document, line.values);
    }
}

static void add_notes(sm_document *document, const sm_replay *replay, const sm_settings *settings)
{
    const bool axi = replay->kind == SM_REPLAY_AXI;
    const uint32_t kinds = kinds_in(replay, 1);
    if (replay->count > MOST_ROWS_IN_TEXT) {
        sm_document_note(document, "--format csv or --table trace gives the times of every row.");
    }
    if ((kinds & 1U << SM_PACKET_SUM) != 0) {
        sm_document_note(document,
                         "An addition takes %lld cycles (noc.reduction_latency_cycles).%s",
                         (long long)settings->reduction_latency_cycles,
                         axi ? " Sums through the interfaces were not measured on the RTL." : "");
    }
    if (!axi && (kinds & 1U << SM_PACKET_JOIN) != 0 &&
        (kinds_in(replay, 2) & ~(1U << SM_PACKET_JOIN)) != 0) {
        sm_document_note(document,
                         "Here a join or a barrier waits for the tail of a longer packet. "
                         "In the RTL it would cut in, and the network could hang.");
    }
}

sm_status sm_noc_add_replay(sm_noc_findings *findings, sm_replay_kind kind, const char *path,
                            sm_error *error)
{
    const sm_topology *topology = findings->topology;
    const sm_settings *settings = &findings->config->settings;
    sm_replay replay;
    sm_status status = sm_replay_read(&replay, kind, path, topology, error);
    if (status == SM_OK) {
        status = sm_replay_run(&replay, settings, topology, error);
    }
    findings->stuck = replay.stuck;
    if (status == SM_OK || replay.stuck) {
        add_fields(findings->document, &replay, topology);
        add_rows(findings->document, &replay, topology);
        add_notes(findings->document, &replay, settings);
    }
    if (status == SM_OK) {
        status = sm_noc_describe_replay(findings, &replay, error);
    }
    sm_replay_free(&replay);
    return status;
}
