/* softmesh noc --replay and --replay-axi. */
#include "cli/noc.h"

static void add_replay_fields(sm_document *document, const sm_replay *replay,
                              const sm_topology *topology)
{
    const bool axi = replay->kind == SM_REPLAY_AXI;
    int64_t length = 0;
    int64_t flit_hops = 0;
    sm_cycles end = 0;
    for (size_t i = 0; i < replay->count; i++) {
        const sm_replay_row *row = &replay->rows[i];
        length += row->length;
        flit_hops = sm_add_sat(flit_hops, (int64_t)row->length *
                                              sm_topology_distance(topology, row->from, row->to));
        end = sm_max(end, row->last);
    }
    sm_document_field(document, axi ? "bursts" : "packets", sm_int((int64_t)replay->count));
    sm_document_field(document, axi ? "beats" : "flits", sm_int(length));
    if (!axi) {
        sm_document_field(document, "flit_hops", sm_int(flit_hops));
    }
    sm_document_field(document, "last_cycle", sm_int(end));
}

static void add_replay_rows(sm_document *document, const sm_replay *replay,
                            const sm_topology *topology)
{
    enum {
        MOST_ROWS_IN_TEXT = 40
    };
    static const char *const packet_columns[] = {
        "id",    "inject_cycle", "src_x",        "src_y",        "dst_x",
        "dst_y", "flits",        "arrive_cycle", "accept_cycle", "head_cycle"};
    static const char *const axi_columns[] = {
        "id",    "issue_cycle", "op",          "mgr_x",        "mgr_y",           "sub_x",
        "sub_y", "beats",       "mem_latency", "accept_cycle", "first_rsp_cycle", "done_cycle"};
    const bool axi = replay->kind == SM_REPLAY_AXI;
    sm_document_table(document, "trace", replay->count <= MOST_ROWS_IN_TEXT ? "Trace" : NULL,
                      axi ? axi_columns : packet_columns,
                      axi ? SM_COUNT(axi_columns) : SM_COUNT(packet_columns));
    for (size_t i = 0; i < replay->count; i++) {
        const sm_replay_row *row = &replay->rows[i];
        int32_t from[2];
        int32_t to[2];
        sm_topology_locate(topology, row->from, &from[0], &from[1]);
        sm_topology_locate(topology, row->to, &to[0], &to[1]);
        if (axi) {
            sm_document_row(document, (sm_value[]){sm_int(row->id), sm_int(row->start),
                                                   sm_text(row->write ? "W" : "R"), sm_int(from[0]),
                                                   sm_int(from[1]), sm_int(to[0]), sm_int(to[1]),
                                                   sm_int(row->length), sm_int(row->latency),
                                                   sm_int(row->accept), sm_int(row->first),
                                                   sm_int(row->last)});
        } else {
            sm_document_row(document,
                            (sm_value[]){sm_int(row->id), sm_int(row->start), sm_int(from[0]),
                                         sm_int(from[1]), sm_int(to[0]), sm_int(to[1]),
                                         sm_int(row->length), sm_int(row->last),
                                         sm_int(row->accept), sm_int(row->first)});
        }
    }
    if (replay->count > MOST_ROWS_IN_TEXT) {
        sm_document_note(document, "--format csv or --table trace gives the times of every row.");
    }
}

sm_status sm_noc_add_replay(sm_noc_findings *findings, sm_replay_kind kind, const char *path,
                            sm_error *error)
{
    const sm_topology *topology = findings->topology;
    sm_replay replay;
    sm_status status = sm_replay_read(&replay, kind, path, topology, error);
    if (status == SM_OK) {
        status = sm_replay_run(&replay, &findings->config->settings, topology, error);
    }
    if (status == SM_OK) {
        add_replay_fields(findings->document, &replay, topology);
        add_replay_rows(findings->document, &replay, topology);
        status = sm_noc_describe_replay(findings, &replay, error);
    }
    sm_replay_free(&replay);
    return status;
}
