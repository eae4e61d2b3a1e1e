#include "report/noc_document.h"

#include <math.h>

#include "memory/memory.h"
#include "noc/graph.h"
#include "noc/network.h"
#include "sim/energy.h"

void sm_noc_findings_free(sm_noc_findings *findings)
{
    for (size_t i = 0; i < findings->curve_count; i++) {
        sm_curve_free(&findings->curves[i]);
    }
    free(findings->replay_links);
}

static void add_ports(sm_document *document, const sm_topology *topology)
{
    static const char *const columns[] = {"row", "col", "side", "x", "y"};
    sm_document_table(document, "ports", NULL, columns, SM_COUNT(columns));
    for (int32_t i = 0; i < topology->port_count; i++) {
        const sm_side side = topology->sides[topology->ports[i]];
        const sm_cell cell = sm_topology_cell(topology, topology->ports[i]);
        int32_t x = 0;
        int32_t y = 0;
        sm_topology_locate(topology, side, &x, &y);
        sm_document_row(document, (sm_value[]){sm_int(cell.row), sm_int(cell.col),
                                               sm_text(sm_port_name(sm_side_port(side))), sm_int(x),
                                               sm_int(y)});
    }
}

static void add_setting(sm_document *document, const char *name, const sm_settings *settings,
                        const char *key)
{
    size_t row = 0;
    if (sm_settings_find(key, &row, NULL) == SM_OK) {
        sm_document_field(document, name, sm_settings_value(settings, row));
    }
}

sm_status sm_noc_describe_network(const sm_noc_findings *findings, sm_error *error)
{
    sm_document *document = findings->document;
    const sm_topology *topology = findings->topology;
    const sm_config *config = findings->config;
    const sm_settings *settings = &config->settings;
    int64_t bisection = 0;
    SM_TRY(sm_graph_bisection_links(topology, &bisection, error));
    int64_t links = 0;
    for (int32_t router = 0; router < topology->routers; router++) {
        links += sm_topology_has_link(topology, router, SM_PORT_EAST) +
                 sm_topology_has_link(topology, router, SM_PORT_SOUTH);
    }
    const int64_t assumed_links = sm_min(links, config->assumed_links);
    const bool unplaced = sm_word_equal(settings->dram_ports, SM_UNPLACED_PORTS);
    const int32_t ports = unplaced ? 0 : topology->port_count;
    const double link_gb_per_s = (double)sm_flit_bytes(settings) * (sm_clock_hz(settings) / 1e9);
    const double dram_gb_per_s = sm_memory_gb_per_s(settings);
    sm_document_field(document, "rows", sm_int(topology->rows));
    sm_document_field(document, "cols", sm_int(topology->cols));
    sm_document_field(document, "routers", sm_int(topology->routers));
    sm_document_field(document, "links", sm_int(links - assumed_links));
    sm_document_field(document, "memory_ports", sm_int(ports));
    sm_document_field(document, "hop_cycles", sm_int(sm_hop_cycles(settings)));
    sm_document_field(document, "link_gb_per_s", sm_real(link_gb_per_s));
    sm_document_field(document, "bisection_links", sm_int(bisection));
    sm_document_field(document, "bisection_gb_per_s", sm_real((double)bisection * link_gb_per_s));
    sm_document_field(document, "dram_sustained_gb_per_s",
                      dram_gb_per_s > 0 ? sm_real(dram_gb_per_s) : sm_none());
    sm_document_field(document, "clusters", sm_int(topology->clusters));
    sm_document_field(document, "endpoints",
                      sm_int(topology->clusters + ports + config->idle_endpoints));
    if (assumed_links > 0) {
        sm_document_field(document, "assumed_links", sm_int(assumed_links));
    }
    add_setting(document, "topology", settings, "noc.topology");
    add_setting(document, "router", settings, "noc.router");
    add_setting(document, "routing", settings, "noc.routing");
    sm_document_field(document, "virtual_channels", sm_int(topology->channels));
    add_setting(document, "link_bits", settings, "noc.link_bits");
    add_setting(document, "collectives", settings, "noc.collectives");
    if (!unplaced) {
        add_ports(document, topology);
    }
    sm_document_note(document,
                     "Link and bisection bandwidths are for one direction of the wide network.");
    if (sm_memory_is_device(settings)) {
        sm_document_note(document, "The DRAM's figure is the device's peak, of which refresh, row "
                                   "misses and turnarounds take a part in a run.");
    }
    sm_document_note(document, "Every cluster is reachable, and the routes cannot deadlock.");
    return SM_OK;
}

static void start_links(sm_document *document)
{
    static const char *const columns[] = {"row", "col", "output", "flits", "load", "traffic"};
    sm_document_table(document, "links", NULL, columns, SM_COUNT(columns));
}

/* Every link between routers, and the other outputs that were used. */
static void add_links(sm_document *document, const sm_topology *topology, const sm_link_use *links,
                      sm_value traffic)
{
    for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
        const sm_port port = sm_side_port(side);
        const sm_cell cell = sm_topology_cell(topology, sm_side_router(side));
        if (links[side].flits > 0 || sm_topology_has_link(topology, sm_side_router(side), port)) {
            sm_document_row(document,
                            (sm_value[]){sm_int(cell.row), sm_int(cell.col),
                                         sm_text(sm_port_name(port)), sm_int(links[side].flits),
                                         sm_real(links[side].load), traffic});
        }
    }
}

static double energy_j(const sm_settings *settings, int64_t flit_hops)
{
    return (double)flit_hops * (double)sm_flit_bytes(settings) * sm_noc_pj_per_byte_hop(settings) *
           1e-12;
}

static sm_value if_any(int64_t count, sm_value value)
{
    return count > 0 ? value : sm_none();
}

/* The figures that a point of a curve and a replay have in common, beyond their first ones. */
#define DETAIL_COLUMNS                                                                             \
    "latency_p50_cycles", "latency_p90_cycles", "latency_p95_cycles", "latency_p99_cycles",        \
        "network_latency_mean_cycles", "hops_mean", "energy_j", "energy_pj_per_flit",              \
        "busiest_link_load"

static const char *const detail_columns[] = {DETAIL_COLUMNS};

static void find_details(const sm_settings *settings, const sm_traffic_result *result,
                         sm_value *values)
{
    const double joules = energy_j(settings, result->flit_hops);
    const double flits = (double)result->flits;
    const sm_value details[SM_COUNT(detail_columns)] = {
        if_any(result->packets, sm_int(result->latency.p50)),
        if_any(result->packets, sm_int(result->latency.p90)),
        if_any(result->packets, sm_int(result->latency.p95)),
        if_any(result->packets, sm_int(result->latency.p99)),
        if_any(result->packets, sm_real(result->network_latency_mean_cycles)),
        if_any(result->flits, sm_real((double)result->flit_hops / flits)),
        sm_real(joules),
        if_any(result->flits, sm_real(joules * 1e12 / flits)),
        sm_real(result->busiest_link_load)};
    for (size_t i = 0; i < SM_COUNT(details); i++) {
        values[i] = details[i];
    }
}

static const char *const point_columns[] = {
    "load",       "offered_load",   "accepted_load", "latency_mean_cycles", "latency_max_cycles",
    "packets",    "unsent_packets", "flit_hops",     "saturated",           DETAIL_COLUMNS,
    "bound_load", "traffic"};

static void add_point(const sm_noc_findings *findings, const sm_curve *curve,
                      const sm_curve_point *point, bool as_fields)
{
    enum {
        LAST = SM_COUNT(point_columns) - 1,
        FIRST_DETAIL = LAST - 1 - SM_COUNT(detail_columns)
    };
    const sm_traffic_result *result = &point->result;
    sm_value values[SM_COUNT(point_columns)] = {
        sm_real(point->load),
        sm_real(result->offered_load),
        sm_real(result->accepted_load),
        if_any(result->packets, sm_real(result->latency.mean)),
        if_any(result->packets, sm_int(result->latency.max)),
        sm_int(result->packets),
        sm_int(result->unsent_packets),
        sm_int(result->flit_hops),
        sm_bool(result->saturated),
        [LAST - 1] = sm_real(result->bound_load),
        [LAST] = sm_text(sm_pattern_name(curve->traffic.pattern))};
    find_details(&findings->config->settings, result, &values[FIRST_DETAIL]);
    sm_document_row(findings->document, values);
    for (size_t i = 0; as_fields && i < LAST - 1; i++) {
        sm_document_field(findings->document, point_columns[i], values[i]);
    }
}

/* The points again, narrow enough for a terminal. */
static void add_text_curve(sm_document *document, const sm_curve *curve)
{
    static const char *const columns[] = {"load",       "accepted",     "latency",  "p99",
                                          "in_network", "busiest_link", "saturated"};
    sm_phrase title;
    snprintf(title.text, sizeof title.text, "Latency against load, in cycles: %s",
             sm_pattern_name(curve->traffic.pattern));
    sm_document_table(document, NULL, title.text, columns, SM_COUNT(columns));
    for (size_t i = 0; i < curve->count; i++) {
        const sm_traffic_result *result = &curve->points[i].result;
        sm_document_row(
            document,
            (sm_value[]){sm_real(curve->points[i].load), sm_real(result->accepted_load),
                         if_any(result->packets, sm_real(result->latency.mean)),
                         if_any(result->packets, sm_int(result->latency.p99)),
                         if_any(result->packets, sm_real(result->network_latency_mean_cycles)),
                         sm_real(result->busiest_link_load), sm_bool(result->saturated)});
    }
}

static void add_patterns(const sm_noc_findings *findings)
{
    static const char *const columns[] = {"traffic", "bound_load", "zero_load_latency_cycles",
                                          "saturation_load"};
    const bool several = findings->curve_count > 1;
    sm_document_table(findings->document, "patterns", several ? "Patterns" : NULL, columns,
                      SM_COUNT(columns));
    for (size_t i = 0; i < findings->curve_count; i++) {
        const sm_curve *curve = &findings->curves[i];
        const bool searched = curve->zero_load_latency_cycles > 0;
        const sm_value values[SM_COUNT(columns)] = {
            sm_text(sm_pattern_name(curve->traffic.pattern)),
            sm_real(curve->shown.result.bound_load),
            if_any(searched, sm_real(curve->zero_load_latency_cycles)),
            if_any(searched, sm_real(curve->saturation_load))};
        sm_document_row(findings->document, values);
        for (size_t j = 1; !several && j < (searched ? SM_COUNT(columns) : 2); j++) {
            sm_document_field(findings->document, columns[j], values[j]);
        }
    }
}

static void note_curve(sm_document *document, const sm_curve *curve)
{
    const char *name = sm_pattern_name(curve->traffic.pattern);
    const double bound = curve->shown.result.bound_load;
    double saturating = INFINITY;
    for (size_t i = 0; i < curve->count; i++) {
        if (curve->points[i].result.saturated) {
            saturating = fmin(saturating, curve->points[i].load);
        }
    }
    if (saturating <= 1) {
        sm_document_note(document,
                         "At a load of %g the network is saturated: the sources fall behind, so "
                         "latency grows with --cycles. No router could carry more than %.4g of %s "
                         "traffic on these links and routes.",
                         saturating, bound, name);
    }
    if (curve->count > 1) {
        sm_document_note(document,
                         "--table links gives each link under %s traffic at a load of %g.", name,
                         curve->shown.load);
    }
}

void sm_noc_describe_curves(const sm_noc_findings *findings)
{
    sm_document *document = findings->document;
    const sm_curve *curves = findings->curves;
    const sm_traffic *traffic = &curves[0].traffic;
    const bool single = findings->curve_count == 1 && curves[0].count == 1;
    if (findings->curve_count == 1) {
        sm_document_field(document, "traffic", sm_text(sm_pattern_name(traffic->pattern)));
    }
    sm_document_field(document, "rows", sm_int(findings->topology->rows));
    sm_document_field(document, "cols", sm_int(findings->topology->cols));
    sm_document_field(document, "flits", sm_int(traffic->flits));
    sm_document_field(document, "cycles", sm_int(traffic->cycles));
    sm_document_field(document, "warmup_cycles", sm_int(traffic->warmup_cycles));
    sm_document_field(document, "seed", sm_int(findings->config->settings.seed));
    sm_document_table(document, "points", NULL, point_columns, SM_COUNT(point_columns));
    for (size_t i = 0; i < findings->curve_count; i++) {
        for (size_t j = 0; j < curves[i].count; j++) {
            add_point(findings, &curves[i], &curves[i].points[j], single);
        }
    }
    start_links(document);
    for (size_t i = 0; i < findings->curve_count; i++) {
        add_links(document, findings->topology, curves[i].links,
                  sm_text(sm_pattern_name(curves[i].traffic.pattern)));
    }
    for (size_t i = 0; i < findings->curve_count; i++) {
        if (!single) {
            add_text_curve(document, &curves[i]);
        }
        note_curve(document, &curves[i]);
    }
    add_patterns(findings);
    if (curves[0].zero_load_latency_cycles > 0) {
        sm_document_note(document,
                         "The saturation load is the highest at which the sources keep up and the "
                         "mean latency is within %d times that at zero load.",
                         SM_KNEE_FACTOR);
    }
}

/* Sums up a trace as if it were synthetic traffic. Its flits are those of the wide network. */
static void sum_up(const sm_replay *replay, int32_t sides, sm_latencies *latencies,
                   sm_link_use *links, sm_traffic_result *result)
{
    sm_cycles begin = SM_NEVER;
    sm_cycles end = 0;
    double inside = 0;
    for (size_t i = 0; i < replay->count; i++) {
        const sm_replay_row *row = &replay->rows[i];
        sm_latencies_add(latencies, sm_max(0, row->last - row->start));
        inside += (double)(row->last - row->accept);
        if (row->member == 0) {
            result->flits += row->length + (replay->kind == SM_REPLAY_AXI && row->write);
        }
        begin = sm_min(begin, row->start);
        end = sm_max(end, row->last);
    }
    result->packets = latencies->count;
    result->latency = sm_latencies_summary(latencies);
    result->network_latency_mean_cycles = inside / (double)replay->count;
    for (sm_side side = 0; side < sides; side++) {
        const int64_t flits = replay->link_flits[side];
        links[side] = (sm_link_use){flits, (double)flits / (double)sm_max(1, end - begin)};
        result->flit_hops = sm_add_sat(result->flit_hops, flits);
        result->busiest_link_load = fmax(result->busiest_link_load, links[side].load);
    }
}

sm_status sm_noc_describe_replay(sm_noc_findings *findings, const sm_replay *replay,
                                 sm_error *error)
{
    const int32_t sides = findings->topology->routers * SM_PORT_COUNT;
    sm_latencies *latencies = calloc(1, sizeof *latencies);
    findings->replay_links = calloc((size_t)sides, sizeof(sm_link_use));
    if (latencies == NULL || findings->replay_links == NULL) {
        free(latencies);
        return SM_NO_MEMORY(error);
    }
    sm_traffic_result result = {0};
    sum_up(replay, sides, latencies, findings->replay_links, &result);
    free(latencies);
    sm_document *document = findings->document;
    sm_document_field(document, "latency_mean_cycles", sm_real(result.latency.mean));
    sm_document_field(document, "latency_max_cycles", sm_int(result.latency.max));
    sm_value values[SM_COUNT(detail_columns)];
    find_details(&findings->config->settings, &result, values);
    for (size_t i = 0; i < SM_COUNT(values); i++) {
        sm_document_field(document, detail_columns[i], values[i]);
    }
    start_links(document);
    add_links(document, findings->topology, findings->replay_links, sm_none());
    return SM_OK;
}

sm_status sm_noc_add_notes(const sm_noc_findings *findings, sm_error *error)
{
    sm_notes notes = {0};
    sm_notes_add_all(&notes, &findings->config->machine_notes);
    sm_topology_notes(findings->topology, &findings->config->settings, false, &notes);
    for (size_t i = 0; i < notes.count; i++) {
        sm_document_note(findings->document, "%s", notes.sentences[i]);
    }
    const bool failed = notes.failed;
    sm_notes_free(&notes);
    return failed ? SM_NO_MEMORY(error) : SM_OK;
}
