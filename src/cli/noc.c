/* softmesh noc: the network alone. Its facts, the replay of a trace, or synthetic traffic. */
#include "cli/noc.h"

#include "noc/graph.h"
#include "noc/network.h"
#include "output/output.h"
#include "traffic/replay.h"

static const sm_option options[] = {
    {"--replay", NULL, "FILE", NULL, "Replay a CSV trace of packets on one network."},
    {"--replay-axi", NULL, "FILE", NULL, "Replay a CSV trace of AXI bursts on all three networks."},
    {"--traffic", NULL, "NAME", NULL,
     "Offer uniform, transpose, bit-complement, hotspot, neighbour or tornado traffic."},
    {"--load", NULL, "X", NULL,
     "Flits per node per cycle (default 0.1). A curve: 0.05,0.1 or FIRST..LAST:STEP."},
    {"--flits", NULL, "N", NULL, "Flits in a packet (default 1)."},
    {"--cycles", NULL, "N", NULL,
     "Cycles in which traffic is offered, the warm-up included (default 20000)."},
    {"--warmup-cycles", "--warmup", "N", NULL,
     "Cycles at the start that are not measured (default a tenth of --cycles)."},
    {"--graphml", NULL, "FILE", NULL, "Write the routers, memory ports and links as GraphML."},
};

static sm_status check_options(const sm_arguments *arguments, sm_error *error)
{
    static const char *const actions[] = {"--replay", "--replay-axi", "--traffic"};
    static const char *const details[] = {"--load", "--flits", "--cycles", "--warmup-cycles"};
    const char *action = NULL;
    for (size_t i = 0; i < SM_COUNT(actions); i++) {
        if (sm_arguments_value(arguments, actions[i]) == NULL) {
            continue;
        }
        if (action != NULL) {
            return SM_REFUSE(error, "%s and %s cannot be used together", action, actions[i]);
        }
        action = actions[i];
    }
    for (size_t i = 0; i < SM_COUNT(details); i++) {
        if (sm_arguments_value(arguments, details[i]) != NULL &&
            sm_arguments_value(arguments, "--traffic") == NULL) {
            return SM_REFUSE(error, "%s needs --traffic, as in --traffic uniform", details[i]);
        }
    }
    return SM_OK;
}

static sm_status write_graphml(const sm_topology *topology, const char *path, sm_error *error)
{
    sm_output output;
    SM_TRY(sm_output_open(&output, path, error));
    const sm_status status = sm_graph_write_graphml(topology, output.stream, error);
    if (status != SM_OK) {
        sm_output_abandon(&output);
        sm_error_prefix(error, "%s: ", path);
        return status;
    }
    return sm_output_commit(&output, error);
}

static sm_status add_facts(sm_document *document, const sm_settings *settings,
                           const sm_topology *topology, sm_error *error)
{
    int64_t bisection = 0;
    SM_TRY(sm_graph_bisection_links(topology, &bisection, error));
    int64_t links = 0;
    for (int32_t router = 0; router < topology->routers; router++) {
        links += sm_topology_has_link(topology, router, SM_PORT_EAST) +
                 sm_topology_has_link(topology, router, SM_PORT_SOUTH);
    }
    const double giga_hz = sm_clock_hz(settings) / 1e9;
    const double link_gb_per_s = (double)sm_flit_bytes(settings) * giga_hz;
    const double dram_gb_per_s = settings->dram_gb_per_s * settings->dram_efficiency;
    sm_document_field(document, "rows", sm_int(topology->rows));
    sm_document_field(document, "cols", sm_int(topology->cols));
    sm_document_field(document, "routers", sm_int(topology->routers));
    sm_document_field(document, "links", sm_int(links));
    sm_document_field(document, "memory_ports", sm_int(topology->port_count));
    sm_document_field(document, "hop_cycles", sm_int(sm_hop_cycles(settings)));
    sm_document_field(document, "link_gb_per_s", sm_real(link_gb_per_s));
    sm_document_field(document, "bisection_links", sm_int(bisection));
    sm_document_field(document, "bisection_gb_per_s", sm_real((double)bisection * link_gb_per_s));
    sm_document_field(document, "dram_sustained_gb_per_s",
                      dram_gb_per_s > 0 ? sm_real(dram_gb_per_s) : sm_none());
    sm_document_note(document,
                     "Link and bisection bandwidths are for one direction of the wide network.");
    sm_document_note(document, "Every cluster is reachable, and the routes cannot deadlock.");
    return SM_OK;
}

static void add_replay_fields(sm_document *document, const sm_replay *replay,
                              const sm_topology *topology)
{
    const bool axi = replay->kind == SM_REPLAY_AXI;
    int64_t length = 0;
    int64_t flit_hops = 0;
    sm_cycles end = 0;
    sm_cycles longest = 0;
    double latency = 0;
    for (size_t i = 0; i < replay->count; i++) {
        const sm_replay_row *row = &replay->rows[i];
        length += row->length;
        flit_hops = sm_add_sat(flit_hops, (int64_t)row->length *
                                              sm_topology_distance(topology, row->from, row->to));
        end = sm_max(end, row->last);
        longest = sm_max(longest, row->last - row->start);
        latency += (double)(row->last - row->start);
    }
    sm_document_field(document, axi ? "bursts" : "packets", sm_int((int64_t)replay->count));
    sm_document_field(document, axi ? "beats" : "flits", sm_int(length));
    if (!axi) {
        sm_document_field(document, "flit_hops", sm_int(flit_hops));
    }
    sm_document_field(document, "last_cycle", sm_int(end));
    sm_document_field(document, "latency_mean_cycles", sm_real(latency / (double)replay->count));
    sm_document_field(document, "latency_max_cycles", sm_int(longest));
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

static sm_status add_replay(sm_document *document, sm_replay_kind kind, const char *path,
                            const sm_settings *settings, const sm_topology *topology,
                            sm_error *error)
{
    sm_replay replay;
    sm_status status = sm_replay_read(&replay, kind, path, topology, error);
    if (status == SM_OK) {
        status = sm_replay_run(&replay, settings, topology, error);
    }
    if (status == SM_OK) {
        add_replay_fields(document, &replay, topology);
        add_replay_rows(document, &replay, topology);
    }
    sm_replay_free(&replay);
    return status;
}

/* Sets `*csv_table` to the table that CSV holds, if it is not the fields. */
static sm_status act(sm_document *document, const sm_arguments *arguments,
                     const sm_settings *settings, const sm_topology *topology,
                     const char **csv_table, sm_error *error)
{
    const char *packets = sm_arguments_value(arguments, "--replay");
    const char *bursts = sm_arguments_value(arguments, "--replay-axi");
    if (packets != NULL || bursts != NULL) {
        *csv_table = "trace";
        return add_replay(document, bursts != NULL ? SM_REPLAY_AXI : SM_REPLAY_PACKETS,
                          bursts != NULL ? bursts : packets, settings, topology, error);
    }
    if (sm_arguments_value(arguments, "--traffic") != NULL) {
        *csv_table = "points";
        return sm_noc_add_traffic(document, arguments, settings, error);
    }
    return add_facts(document, settings, topology, error);
}

static sm_status run_noc(const sm_arguments *arguments, sm_error *error)
{
    SM_TRY(check_options(arguments, error));
    const char *graphml = sm_arguments_value(arguments, "--graphml");
    const char *csv_table = NULL;
    sm_document *document = sm_document_create();
    sm_topology topology = {0};
    sm_config config;
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], NULL, &config, error);
    if (status == SM_OK) {
        status = sm_topology_init(&topology, &config.settings, error);
    }
    if (status == SM_OK) {
        status = act(document, arguments, &config.settings, &topology, &csv_table, error);
    }
    if (status == SM_OK && graphml != NULL) {
        status = write_graphml(&topology, graphml, error);
    }
    sm_topology_free(&topology);
    sm_config_free(&config);
    if (status != SM_OK) {
        sm_document_destroy(document);
        return status;
    }
    return sm_arguments_print(arguments, document, csv_table, error);
}

const sm_command sm_command_noc = {
    .name = "noc",
    .operands = "TOPOLOGY",
    .summary = "Study the network alone: its facts, a trace, or synthetic traffic.",
    .details = "With no option, checks the topology and prints its links and bisection bandwidth.\n"
               "\n"
               "  softmesh noc paper --traffic uniform --load 0.05..0.4:0.05 --flits 16\n"
               "  softmesh noc paper --replay packets.csv --format csv",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run_noc,
};
