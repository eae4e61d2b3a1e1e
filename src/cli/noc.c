/* softmesh noc: the network alone. Its facts, the replay of a trace, or synthetic traffic. */
#include "cli/noc.h"

#include "noc/graph.h"
#include "output/output.h"
#include "report/noc_page.h"

static const sm_option options[] = {
    {"--replay", NULL, "FILE", NULL, "Replay a CSV trace of packets on one network."},
    {"--replay-axi", NULL, "FILE", NULL, "Replay a CSV trace of AXI bursts on all three networks."},
    {"--traffic", NULL, "NAME", NULL,
     "Offer uniform, transpose, bit-complement, hotspot, neighbour, tornado or tornado-xy traffic, "
     "or each of a list."},
    {"--load", NULL, "X", NULL,
     "Flits per node per cycle (default 0.1). A curve: 0.05,0.1 or FIRST..LAST:STEP."},
    {"--flits", NULL, "N", NULL, "Flits in a packet (default 1)."},
    {"--cycles", NULL, "N", NULL,
     "Cycles in which traffic is offered, the warm-up included (default 20000)."},
    {"--warmup-cycles", "--warmup", "N", NULL,
     "Cycles at the start that are not measured (default a tenth of --cycles)."},
    {"--hotspot", NULL, "X,Y", NULL,
     "The cluster that hotspot traffic goes to, from the south-west (default the middle)."},
    {"--hotspot-share", NULL, "X", NULL,
     "The share of the packets that go there; the rest are uniform (default 1)."},
    {"--saturation", "--find-saturation", NULL, NULL,
     "Search for the load at which the network saturates."},
    {"--output", "-o", "DIR", NULL,
     "Write a report with the latency curves and a map of the links."},
    {"--graphml", NULL, "FILE", NULL, "Write the routers, memory ports and links as GraphML."},
};

/* A search or a report that is given no traffic takes uniform. */
static bool wants_traffic(const sm_arguments *arguments)
{
    return sm_arguments_value(arguments, "--replay") == NULL &&
           sm_arguments_value(arguments, "--replay-axi") == NULL &&
           (sm_arguments_value(arguments, "--traffic") != NULL ||
            sm_arguments_value(arguments, "--saturation") != NULL ||
            sm_arguments_value(arguments, "--output") != NULL);
}

static sm_status check_options(const sm_arguments *arguments, sm_error *error)
{
    static const char *const actions[] = {"--replay", "--replay-axi", "--traffic"};
    static const char *const details[] = {"--load",          "--flits",   "--cycles",
                                          "--warmup-cycles", "--hotspot", "--hotspot-share",
                                          "--saturation"};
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
        if (sm_arguments_value(arguments, details[i]) != NULL && !wants_traffic(arguments)) {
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

/* Sets `*csv_table` to the table that CSV holds, if it is not the fields. */
static sm_status act(sm_noc_findings *findings, const sm_arguments *arguments,
                     const char **csv_table, sm_error *error)
{
    const char *packets = sm_arguments_value(arguments, "--replay");
    const char *bursts = sm_arguments_value(arguments, "--replay-axi");
    if (packets != NULL || bursts != NULL) {
        *csv_table = "trace";
        return sm_noc_add_replay(findings, bursts != NULL ? SM_REPLAY_AXI : SM_REPLAY_PACKETS,
                                 bursts != NULL ? bursts : packets, error);
    }
    if (wants_traffic(arguments)) {
        *csv_table = "points";
        return sm_noc_add_traffic(findings, arguments, error);
    }
    return sm_noc_describe_network(findings, error);
}

static sm_status study(sm_noc_findings *findings, const sm_arguments *arguments,
                       const char **csv_table, sm_error *error)
{
    const char *graphml = sm_arguments_value(arguments, "--graphml");
    const char *folder = sm_arguments_value(arguments, "--output");
    if (folder != NULL) {
        SM_TRY(sm_noc_page_check(folder, error));
    }
    SM_TRY(act(findings, arguments, csv_table, error));
    SM_TRY(sm_noc_add_notes(findings, error));
    if (folder != NULL) {
        SM_TRY(sm_noc_page_write(folder, findings, error));
        sm_document_note(findings->document, "The report is %s/report.html.", folder);
    }
    return graphml != NULL ? write_graphml(findings->topology, graphml, error) : SM_OK;
}

static sm_status run_noc(const sm_arguments *arguments, sm_error *error)
{
    SM_TRY(check_options(arguments, error));
    const char *csv_table = NULL;
    sm_topology topology = {0};
    sm_config config;
    sm_noc_findings findings = {
        .config = &config, .topology = &topology, .document = sm_document_create()};
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], NULL, &config, error);
    if (status == SM_OK) {
        status = sm_topology_init(&topology, &config.settings, error);
    }
    if (status == SM_OK) {
        status = study(&findings, arguments, &csv_table, error);
    }
    sm_noc_findings_free(&findings);
    sm_topology_free(&topology);
    sm_config_free(&config);
    if (status == SM_OK) {
        return sm_arguments_print(arguments, findings.document, csv_table, error);
    }
    if (findings.stuck) {
        (void)sm_arguments_print(arguments, findings.document, csv_table, NULL);
    } else {
        sm_document_destroy(findings.document);
    }
    return status;
}

const sm_command sm_command_noc = {
    .name = "noc",
    .operands = "TOPOLOGY",
    .summary = "Study the network alone: its facts, a trace, or synthetic traffic.",
    .details =
        "With no option, checks the topology and prints its links and bisection bandwidth.\n"
        "\n"
        "  softmesh noc paper --traffic uniform --load 0.05..0.4:0.05 --flits 16\n"
        "  softmesh noc paper --set noc.router=vc --traffic uniform,tornado --saturation -o out\n"
        "  softmesh noc paper --replay packets.csv --format csv",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run_noc,
};
