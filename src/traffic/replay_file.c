/* Reading a trace from a CSV file. */
#include <stdlib.h>
#include <sys/stat.h>

#include "base/array.h"
#include "base/csv.h"
#include "traffic/replay.h"

#define MAX_FILE_BYTES ((size_t)1024 * SM_MIB)
#define MAX_START_CYCLE INT64_C(1000000000000000)

enum {
    MAX_BEATS = 256,
    MAX_LATENCY_CYCLES = 1000000000
};

enum {
    ID,
    START,
    FROM_X,
    FROM_Y,
    TO_X,
    TO_Y,
    LENGTH,
    MASK_X,
    MASK_Y,
    OPERATION,
    LATENCY,
    GROUP = LATENCY, /* packets have these instead */
    RECEIVER_X,
    RECEIVER_Y
};

static const sm_csv_column packet_columns[] = {
    {"id", false},    {"inject_cycle", true}, {"src_x", true},   {"src_y", true},   {"dst_x", true},
    {"dst_y", true},  {"flits", true},        {"mask_x", false}, {"mask_y", false}, {"op", false},
    {"group", false}, {"recv_x", false},      {"recv_y", false}};

static const sm_csv_column axi_columns[] = {
    {"id", false},     {"issue_cycle", true}, {"mgr_x", true},      {"mgr_y", true},
    {"sub_x", true},   {"sub_y", true},       {"beats", true},      {"mask_x", false},
    {"mask_y", false}, {"op", true},          {"mem_latency", true}};

/* Refuses the current row. */
#define REFUSE_ROW(csv, error, ...)                                                                \
    (sm_error_set(error, __VA_ARGS__), sm_csv_locate(csv, error), (sm_status)SM_BAD_INPUT)

static sm_status read_endpoint(const sm_csv *csv, size_t x_column, const sm_topology *topology,
                               sm_side *side, sm_error *error)
{
    int64_t x = 0;
    int64_t y = 0;
    SM_TRY(sm_csv_int(csv, x_column, INT32_MIN, INT32_MAX, &x, error));
    SM_TRY(sm_csv_int(csv, x_column + 1, INT32_MIN, INT32_MAX, &y, error));
    *side = sm_topology_at(topology, x, y);
    if (*side < 0) {
        return REFUSE_ROW(
            csv, error,
            "(%lld,%lld) is outside the %dx%d mesh; expected x from 0 to %d and y from 0 "
            "to %d, or one of them a step beyond for a port on the edge (see mesh.size)",
            (long long)x, (long long)y, topology->height, topology->width, topology->width - 1,
            topology->height - 1);
    }
    return SM_OK;
}

static sm_status check_way(const sm_csv *csv, const sm_topology *topology, sm_side from, sm_side to,
                           bool back, sm_error *error)
{
    if (sm_topology_connects(topology, from, to)) {
        return SM_OK;
    }
    int32_t source[2];
    int32_t goal[2];
    sm_topology_locate(topology, from, &source[0], &source[1]);
    sm_topology_locate(topology, to, &goal[0], &goal[1]);
    const char *turn = topology->routing == SM_ROUTING_XY
                           ? "XY routing has no turn from a column into a row"
                           : "YX routing has no turn from a row into a column";
    return REFUSE_ROW(
        csv, error, "(%d,%d) is unreachable from (%d,%d)%s: %s", goal[0], goal[1], source[0],
        source[1], back ? " for the response" : "",
        from == to ? "a router has no loopback without noc.loopback or noc.collectives" : turn);
}

/* There, and for a burst back too. A collective's own cluster is for sm_replay_run to refuse. */
static sm_status check_ways(const sm_csv *csv, bool axi, const sm_topology *topology,
                            const sm_replay_row *row, sm_side to, sm_error *error)
{
    if (row->kind != SM_PACKET_UNICAST && row->from == to) {
        return SM_OK;
    }
    SM_TRY(check_way(csv, topology, row->from, to, false, error));
    return axi ? check_way(csv, topology, to, row->from, true, error) : SM_OK;
}

/* ---- Collectives ---- */

/* The set that the masks make of the destination of a multicast, or of the source of a reduction.
 */
static sm_status read_set(const sm_csv *csv, const sm_topology *topology, const int64_t masks[2],
                          sm_replay_row *row, sm_error *error)
{
    const sm_side side = row->kind == SM_PACKET_MULTICAST ? row->to : row->from;
    int32_t x = 0;
    int32_t y = 0;
    sm_topology_locate(topology, side, &x, &y);
    const int64_t north = topology->height - 1 - (y | masks[1]);
    row->set = (sm_cluster_set){sm_topology_router_at(topology, north, x & ~masks[0]),
                                (uint8_t)masks[1], (uint8_t)masks[0]};
    bool inside = sm_side_port(side) == SM_PORT_LOCAL && row->set.first >= 0;
    /* The grid's empty cells lie along its edges, so the corners tell. */
    const int32_t width = sm_set_size((sm_cluster_set){.col_mask = row->set.col_mask});
    const int32_t corners[] = {0, width - 1, sm_set_size(row->set) - 1};
    for (size_t i = 0; inside && i < SM_COUNT(corners); i++) {
        inside = sm_set_member(topology, row->set, corners[i]) >= 0;
    }
    if (!inside) {
        return REFUSE_ROW(csv, error,
                          "the masks %lld and %lld on (%d,%d) name a place outside the %dx%d mesh; "
                          "expected only routers, since nothing clips a set (see mesh.size)",
                          (long long)masks[0], (long long)masks[1], x, y, topology->height,
                          topology->width);
    }
    return SM_OK;
}

static sm_status check_operands(const sm_csv *csv, const sm_topology *topology,
                                const sm_replay_row *row, sm_error *error)
{
    const int32_t root = sm_side_router(row->to);
    for (int32_t router = sm_side_router(row->from);;
         router =
             sm_topology_step(topology, router, sm_topology_route(topology, router, row->to))) {
        const int32_t operands = __builtin_popcount(
            sm_set_ports(topology, row->set, topology->cells[root], topology->cells[router], true));
        if (operands > 2) {
            int32_t x = 0;
            int32_t y = 0;
            sm_topology_locate(topology, sm_side_of(router, SM_PORT_LOCAL), &x, &y);
            return REFUSE_ROW(
                csv, error,
                "%d operands of this sum meet at (%d,%d), where FlooNoC would add only "
                "two; expected a row or a column with the root at one end",
                operands, x, y);
        }
        if (router == root) {
            return SM_OK;
        }
    }
}

static sm_status check_multicast(const sm_csv *csv, bool axi, const sm_topology *topology,
                                 const sm_replay_row *row, sm_error *error)
{
    /* Only a source on an edge can have members out of its reach. */
    for (int32_t i = 0; sm_side_port(row->from) != SM_PORT_LOCAL && i < sm_set_size(row->set);
         i++) {
        const sm_side member = sm_side_of(sm_set_member(topology, row->set, i), SM_PORT_LOCAL);
        SM_TRY(check_ways(csv, axi, topology, row, member, error));
    }
    return SM_OK;
}

static sm_status check_receiver(const sm_csv *csv, const sm_topology *topology,
                                const sm_replay_row *row, sm_error *error)
{
    sm_side side = 0;
    SM_TRY(read_endpoint(csv, RECEIVER_X, topology, &side, error));
    if (!sm_csv_has(csv, ID)) {
        return REFUSE_ROW(csv, error,
                          "the trace has receivers but no id; expected one id on the rows of each "
                          "packet");
    }
    if (side != row->to &&
        (row->kind != SM_PACKET_MULTICAST || sm_side_port(side) != SM_PORT_LOCAL ||
         sm_set_index(topology, row->set, sm_side_router(side)) < 0)) {
        return REFUSE_ROW(csv, error,
                          "the receiver is (%s,%s); expected one that agrees with dst_x and dst_y "
                          "outside the masks",
                          sm_csv_cell(csv, RECEIVER_X), sm_csv_cell(csv, RECEIVER_Y));
    }
    return SM_OK;
}

/* ---- Rows ---- */

/* What a word in the column `op` stands for. */
typedef struct {
    sm_packet_kind kind, masked_kind; /* with both masks 0, and otherwise */
    int32_t shortest, longest;
    bool write;
} operation;

#define PACKET_WORDS "unicast|multicast|join|barrier|add"
static const operation packet_operations[] = {
    {SM_PACKET_UNICAST, SM_PACKET_UNICAST, 1, SM_MAX_PACKET_FLITS, false},
    {SM_PACKET_UNICAST, SM_PACKET_MULTICAST, 1, SM_MAX_PACKET_FLITS, false},
    {SM_PACKET_JOIN, SM_PACKET_JOIN, 1, 1, false},
    {SM_PACKET_JOIN, SM_PACKET_JOIN, SM_BARRIER_FLITS, SM_BARRIER_FLITS, false},
    {SM_PACKET_SUM, SM_PACKET_SUM, 2, SM_MAX_RUN_FLITS, false}};

#define AXI_WORDS "r|w|bar|add|read|write|barrier"
static const operation axi_operations[] = {
    {SM_PACKET_UNICAST, SM_PACKET_UNICAST, 1, MAX_BEATS, false},
    {SM_PACKET_UNICAST, SM_PACKET_MULTICAST, 1, MAX_BEATS, true},
    {SM_PACKET_JOIN, SM_PACKET_JOIN, 1, 1, true},
    {SM_PACKET_SUM, SM_PACKET_SUM, 1, MAX_BEATS, true}};

/* Reads what kind of row it is, and its length, which depends on that. */
static sm_status read_operation(const sm_replay *replay, const sm_csv *csv, bool masked,
                                sm_replay_row *row, sm_error *error)
{
    const bool axi = replay->kind == SM_REPLAY_AXI;
    const char *word = axi || replay->has_operations ? sm_csv_cell(csv, OPERATION) : "multicast";
    const int32_t index = sm_word_index(axi ? AXI_WORDS : PACKET_WORDS, word);
    if (index < 0) {
        return REFUSE_ROW(csv, error, "op is %s; expected %s", sm_quote(word).text,
                          axi ? "R or W, or with masks BAR or ADD"
                              : "unicast, multicast, join, barrier or add");
    }
    const operation *op =
        axi ? &axi_operations[(size_t)index % SM_COUNT(axi_operations)] : &packet_operations[index];
    row->kind = masked ? op->masked_kind : op->kind;
    row->write = op->write;
    if (masked && row->kind == SM_PACKET_UNICAST) {
        return REFUSE_ROW(csv, error, "op is %s, which is never multicast; expected masks of 0",
                          sm_quote(word).text);
    }
    int64_t length = 0;
    SM_TRY(sm_csv_int(csv, LENGTH, op->shortest,
                      masked ? sm_min(op->longest, SM_MAX_RUN_FLITS) : op->longest, &length,
                      error));
    row->length = (int32_t)length;
    return SM_OK;
}

static sm_status read_cells(const sm_replay *replay, const sm_csv *csv, const sm_topology *topology,
                            sm_replay_row *row, sm_error *error)
{
    if (sm_csv_has(csv, ID)) {
        SM_TRY(sm_csv_int(csv, ID, 0, INT64_MAX, &row->id, error));
    }
    SM_TRY(sm_csv_int(csv, START, 0, MAX_START_CYCLE, &row->start, error));
    SM_TRY(read_endpoint(csv, FROM_X, topology, &row->from, error));
    SM_TRY(read_endpoint(csv, TO_X, topology, &row->to, error));
    int64_t masks[2] = {0};
    for (size_t i = 0; replay->has_masks && i < SM_COUNT(masks); i++) {
        SM_TRY(sm_csv_int(csv, MASK_X + i, 0, SM_MAX_GRID_SIDE - 1, &masks[i], error));
    }
    SM_TRY(read_operation(replay, csv, masks[0] != 0 || masks[1] != 0, row, error));
    if (replay->kind == SM_REPLAY_AXI) {
        SM_TRY(sm_csv_int(csv, LATENCY, 1, MAX_LATENCY_CYCLES, &row->latency, error));
    } else if (replay->has_groups) {
        SM_TRY(sm_csv_int(csv, GROUP, -1, INT64_MAX, &row->group, error));
    }
    return row->kind != SM_PACKET_UNICAST ? read_set(csv, topology, masks, row, error) : SM_OK;
}

static sm_status read_row(const sm_replay *replay, const sm_csv *csv, const sm_topology *topology,
                          sm_replay_row *row, sm_error *error)
{
    const bool axi = replay->kind == SM_REPLAY_AXI;
    SM_TRY(read_cells(replay, csv, topology, row, error));
    SM_TRY(check_ways(csv, axi, topology, row, row->to, error));
    if (row->kind == SM_PACKET_MULTICAST) {
        SM_TRY(check_multicast(csv, axi, topology, row, error));
    } else if (row->kind == SM_PACKET_SUM) {
        SM_TRY(check_operands(csv, topology, row, error));
    }
    return !axi && replay->has_masks && sm_csv_has(csv, RECEIVER_X)
               ? check_receiver(csv, topology, row, error)
               : SM_OK;
}

static sm_status read_rows(sm_replay *replay, sm_csv *csv, const sm_topology *topology,
                           sm_error *error)
{
    replay->has_masks = sm_csv_has(csv, MASK_X) || sm_csv_has(csv, MASK_Y);
    replay->has_operations = replay->has_masks && sm_csv_has(csv, OPERATION);
    replay->has_groups =
        replay->has_operations && replay->kind == SM_REPLAY_PACKETS && sm_csv_has(csv, GROUP);
    for (;; replay->count++) {
        bool more = false;
        SM_TRY(sm_csv_next(csv, &more, error));
        if (!more) {
            return SM_OK;
        }
        sm_replay_row *rows = sm_array_grow(replay->rows, replay->count, sizeof *rows);
        if (rows == NULL) {
            return SM_NO_MEMORY(error);
        }
        replay->rows = rows;
        rows[replay->count] =
            (sm_replay_row){.id = (int64_t)replay->count, .line = sm_csv_line(csv)};
        SM_TRY(read_row(replay, csv, topology, &rows[replay->count], error));
    }
}

static sm_status open_trace(const char *path, bool axi, sm_csv **csv, sm_error *error)
{
    return sm_csv_open(path, MAX_FILE_BYTES, axi ? axi_columns : packet_columns,
                       axi ? SM_COUNT(axi_columns) : SM_COUNT(packet_columns), csv, error);
}

/* Improves the message about a file that was refused, if it is a trace of the other kind. */
static void suggest_other_kind(const char *path, bool axi, sm_error *error)
{
    struct stat file;
    sm_csv *csv = NULL;
    /* A pipe cannot be read twice. */
    if (stat(path, &file) == 0 && S_ISREG(file.st_mode) &&
        open_trace(path, !axi, &csv, NULL) == SM_OK) {
        sm_csv_close(csv);
        sm_error_set(error, "%s is a trace of %s; give it to %s instead", path,
                     axi ? "packets" : "AXI bursts", axi ? "--replay" : "--replay-axi");
    }
}

sm_status sm_replay_read(sm_replay *replay, sm_replay_kind kind, const char *path,
                         const sm_topology *topology, sm_error *error)
{
    *replay = (sm_replay){.kind = kind};
    sm_csv *csv = NULL;
    const sm_status opened = open_trace(path, kind == SM_REPLAY_AXI, &csv, error);
    if (opened == SM_BAD_INPUT) {
        suggest_other_kind(path, kind == SM_REPLAY_AXI, error);
    }
    SM_TRY(opened);
    const sm_status status = read_rows(replay, csv, topology, error);
    sm_csv_close(csv);
    if (status == SM_OK && replay->count == 0) {
        return SM_REFUSE(error, "%s: the trace has no rows below its header", path);
    }
    return status == SM_OK ? sm_replay_arrange(replay, path, error) : status;
}

void sm_replay_free(sm_replay *replay)
{
    free(replay->rows);
    free(replay->link_flits);
    *replay = (sm_replay){0};
}
