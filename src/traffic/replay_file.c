/* Reading a trace from a CSV file. */
#include <stdlib.h>
#include <sys/stat.h>

#include "base/csv.h"
#include "noc/fabric.h"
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
    OPERATION,
    LATENCY
};

static const sm_csv_column packet_columns[] = {
    {"id", false},   {"inject_cycle", true}, {"src_x", true}, {"src_y", true},
    {"dst_x", true}, {"dst_y", true},        {"flits", true}};

static const sm_csv_column axi_columns[] = {
    {"id", false},   {"issue_cycle", true}, {"mgr_x", true}, {"mgr_y", true},      {"sub_x", true},
    {"sub_y", true}, {"beats", true},       {"op", true},    {"mem_latency", true}};

static sm_status read_endpoint(const sm_csv *csv, size_t x_column, const sm_topology *topology,
                               sm_side *side, sm_error *error)
{
    int64_t x = 0;
    int64_t y = 0;
    SM_TRY(sm_csv_int(csv, x_column, INT32_MIN, INT32_MAX, &x, error));
    SM_TRY(sm_csv_int(csv, x_column + 1, INT32_MIN, INT32_MAX, &y, error));
    *side = sm_topology_at(topology, x, y);
    if (*side < 0) {
        sm_error_set(error,
                     "(%lld,%lld) is outside the %dx%d mesh; expected x from 0 to %d and y from 0 "
                     "to %d, or one of them a step beyond for a port on the edge (see mesh.size)",
                     (long long)x, (long long)y, topology->rows, topology->cols, topology->cols - 1,
                     topology->rows - 1);
        sm_csv_locate(csv, error);
        return SM_BAD_INPUT;
    }
    return SM_OK;
}

static sm_status check_way(const sm_csv *csv, const sm_topology *topology, sm_side from, sm_side to,
                           bool back, sm_error *error)
{
    if (sm_topology_connects(topology, from, to)) {
        return SM_OK;
    }
    const size_t source = back ? TO_X : FROM_X;
    const size_t goal = back ? FROM_X : TO_X;
    const char *turn = topology->routing == SM_ROUTING_XY
                           ? "XY routing has no turn from a column into a row"
                           : "YX routing has no turn from a row into a column";
    sm_error_set(error, "(%s,%s) is unreachable from (%s,%s)%s: %s", sm_csv_cell(csv, goal),
                 sm_csv_cell(csv, goal + 1), sm_csv_cell(csv, source), sm_csv_cell(csv, source + 1),
                 back ? " for the response" : "", from == to ? "a router has no loopback" : turn);
    sm_csv_locate(csv, error);
    return SM_BAD_INPUT;
}

static sm_status read_burst(const sm_csv *csv, const sm_topology *topology, sm_replay_row *row,
                            sm_error *error)
{
    const int32_t operation = sm_word_index("r|w|read|write", sm_csv_cell(csv, OPERATION));
    if (operation < 0) {
        sm_error_set(error, "op is %s; expected R or W",
                     sm_quote(sm_csv_cell(csv, OPERATION)).text);
        sm_csv_locate(csv, error);
        return SM_BAD_INPUT;
    }
    row->write = operation % 2 != 0;
    SM_TRY(sm_csv_int(csv, LATENCY, 1, MAX_LATENCY_CYCLES, &row->latency, error));
    return check_way(csv, topology, row->to, row->from, true, error);
}

static sm_status read_row(const sm_csv *csv, bool axi, const sm_topology *topology,
                          sm_replay_row *row, sm_error *error)
{
    if (sm_csv_has(csv, ID)) {
        SM_TRY(sm_csv_int(csv, ID, 0, INT64_MAX, &row->id, error));
    }
    int64_t length = 0;
    SM_TRY(sm_csv_int(csv, START, 0, MAX_START_CYCLE, &row->start, error));
    SM_TRY(read_endpoint(csv, FROM_X, topology, &row->from, error));
    SM_TRY(read_endpoint(csv, TO_X, topology, &row->to, error));
    SM_TRY(sm_csv_int(csv, LENGTH, 1, axi ? MAX_BEATS : SM_MAX_PACKET_FLITS, &length, error));
    row->length = (int32_t)length;
    SM_TRY(check_way(csv, topology, row->from, row->to, false, error));
    return axi ? read_burst(csv, topology, row, error) : SM_OK;
}

static sm_status read_rows(sm_replay *replay, sm_csv *csv, const sm_topology *topology,
                           sm_error *error)
{
    for (size_t capacity = 0;; replay->count++) {
        bool more = false;
        SM_TRY(sm_csv_next(csv, &more, error));
        if (!more) {
            return SM_OK;
        }
        if (replay->count == capacity) {
            capacity = capacity > 0 ? 2 * capacity : 1024;
            sm_replay_row *rows = realloc(replay->rows, capacity * sizeof *rows);
            if (rows == NULL) {
                return SM_NO_MEMORY(error);
            }
            replay->rows = rows;
        }
        sm_replay_row *row = &replay->rows[replay->count];
        *row = (sm_replay_row){.id = (int64_t)replay->count};
        SM_TRY(read_row(csv, replay->kind == SM_REPLAY_AXI, topology, row, error));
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
    return status;
}

void sm_replay_free(sm_replay *replay)
{
    free(replay->rows);
    free(replay->link_flits);
    *replay = (sm_replay){0};
}
