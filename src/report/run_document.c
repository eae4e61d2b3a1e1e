#include "report/run_document.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/words.h"
#include "noc/network.h"
#include "report/model_document.h"
#include "report/parts.h"

enum {
    BUSIEST_LINKS = 5,
    BAR_COLUMNS = 30
};

#define NUMBER(value) (sm_number_readable(value).text)

static double percent(int64_t part, int64_t whole)
{
    return round(1000 * (double)part / (double)whole) / 10;
}

static void add_dram_lines(sm_document *document, const sm_result *r)
{
    const sm_device_usage *usage = &r->memory.usage;
    char limit[64] = "no limit";
    if (!isnan(r->dram_limit_gb_per_s)) {
        (void)snprintf(limit, sizeof limit, "%s, limit %.4g", r->memory.model,
                       r->dram_limit_gb_per_s);
    }
    sm_document_headline(document, "  DRAM        %.4g GB/s (%s), %s bytes", r->dram_gb_per_s,
                         limit, NUMBER(sm_int(r->dram_bytes)));
    if (!isnan(usage->efficiency)) {
        sm_document_headline(document,
                             "              busy %.0f%% of the time: %.1f%% data, %.1f%% refresh, "
                             "%.1f%% turnarounds, %.1f%% rows, %.1f%% unwanted bytes",
                             100 * usage->busy_share, 100 * usage->efficiency,
                             100 * usage->refresh_share, 100 * usage->turnaround_share,
                             100 * usage->row_share, 100 * usage->partial_share);
    }
}

static void add_headlines(sm_document *document, const sm_result *r, bool transformer)
{
    const sm_settings *s = &r->settings;
    sm_document_headline(
        document, "%s on %s: %" PRId64 "x%" PRId64 " clusters, %s mode, %s mapping",
        s->workload_name, s->name, r->mesh_rows, r->mesh_cols, r->mode, r->mapping);
    sm_model_headlines(document, r, transformer);
    sm_document_headline(document, "%s", "");
    sm_document_headline(document, "  Latency     %s, %s cycles", sm_scaled(r->latency_s, "s").text,
                         NUMBER(sm_int(r->cycles)));
    if (r->ops > 0) {
        sm_document_headline(document,
                             "  Throughput  %.4g TOPS, %.4g GOPS per cluster, %.1f%% of the peak",
                             r->tops, r->gops_per_cluster, 100 * r->utilisation);
    }
    if (r->ops > 0 && r->delay.trials > 0) {
        sm_document_headline(
            document,
            "  Spread      deviation %.2g TOPS; 90%% of %s trials in %.4g to %.4g; seed %" PRId64,
            r->tops_stddev, NUMBER(sm_int(r->delay.trials)), r->tops_p05, r->tops_p95, s->seed);
    }
    if (transformer) {
        sm_model_token_lines(document, r);
    }
    add_dram_lines(document, r);
    if (r->ops > 0) {
        sm_document_headline(document, "  Efficiency  %.3g TOPS/W, %.3g with the DRAM",
                             r->tops_per_w, r->tops_per_w_with_dram);
    }
    sm_document_headline(document, "  Chip        %s (network %.2f%%), %s, %s mm2",
                         sm_scaled(r->power_w, "W").text, 100 * r->noc_power_share,
                         sm_scaled(r->energy_j, "J").text, NUMBER(sm_real(r->area_mm2)));
    if (r->roofline_cycles > 0) {
        sm_document_headline(
            document, "  Roofline    %.3g times the least possible time; the bottleneck is %s",
            (double)r->cycles / (double)r->roofline_cycles, r->bottleneck);
    }
}

static void add_parts(sm_document *document, const sm_result *result)
{
    static const char *const columns[] = {"part", "cycles", "%", ""};
    sm_document_table(document, NULL, "Where the average cluster's cycles went", columns,
                      SM_COUNT(columns));
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        const double share = percent(result->part_cycles[part], result->cycles);
        char bar[BAR_COLUMNS + 1] = "";
        memset(bar, '#', (size_t)lround(share / 100 * BAR_COLUMNS));
        sm_document_row(document, (sm_value[]){sm_text(sm_cycle_parts[part].name),
                                               sm_int(result->part_cycles[part]), sm_real(share),
                                               sm_text(bar)});
    }
}

static sm_value roofline_ratio(const sm_operator_result *op)
{
    return op->roofline_cycles > 0 && op->ops > 0
               ? sm_real(round(100 * (double)op->cycles / (double)op->roofline_cycles) / 100)
               : sm_none();
}

static void add_operators(sm_document *document, const sm_result *result)
{
    static const char *const data[] = {
        "name", "cycles", "ops", "dram_bytes", "roofline_cycles", "largest_loss", "mapping"};
    static const char *const text[] = {"operator", "cycles",     "%",           "G ops",
                                       "DRAM MB",  "x roofline", "largest loss"};
    sm_document_table(document, "operators", NULL, data, SM_COUNT(data));
    for (size_t i = 0; i < result->operator_count; i++) {
        const sm_operator_result *op = &result->operators[i];
        sm_document_row(document,
                        (sm_value[]){sm_text(op->name), sm_int(op->cycles), sm_int(op->ops),
                                     sm_int(op->dram_bytes), sm_int(op->roofline_cycles),
                                     sm_text(sm_part_name(op->largest_loss)),
                                     op->mapping[0] != '\0' ? sm_text(op->mapping) : sm_none()});
    }
    sm_document_table(document, NULL, "Operators, over all their runs", text, SM_COUNT(text));
    for (size_t i = 0; i < result->operator_count; i++) {
        const sm_operator_result *op = &result->operators[i];
        sm_document_row(document,
                        (sm_value[]){sm_text(op->name), sm_int(op->cycles),
                                     sm_real(percent(op->cycles, result->cycles)),
                                     sm_real((double)op->ops / 1e9),
                                     sm_real((double)op->dram_bytes / 1e6), roofline_ratio(op),
                                     sm_text(sm_part_name(op->largest_loss))});
    }
}

static void add_mapping(sm_document *document, const sm_result *result)
{
    static const char *const columns[] = {"operator", "choice"};
    const bool shown =
        result->settings.mapping == SM_MAPPING_AUTO || result->settings.pin[0] != '\0';
    sm_document_table(document, "choices",
                      shown ? "The mapper's choices, as schedule.pin takes them" : NULL, columns,
                      SM_COUNT(columns));
    for (size_t i = 0; i < result->choices.count; i++) {
        const sm_choice_row *row = &result->choices.rows[i];
        sm_document_row(document, (sm_value[]){sm_text(row->name), sm_text(row->text)});
    }
}

static void add_link(sm_document *document, const sm_result *result, int64_t link)
{
    static const char *const ports[SM_PORT_COUNT] = {"north", "east", "south", "west", "local"};
    const sm_mesh mesh = sm_mesh_of(&result->settings);
    const int32_t cluster = (int32_t)(link / SM_PORT_COUNT);
    const int64_t flits = result->link_flits[link];
    sm_document_row(document,
                    (sm_value[]){sm_int(sm_row_of(mesh, cluster)), sm_int(sm_col_of(mesh, cluster)),
                                 sm_text(ports[link % SM_PORT_COUNT]), sm_int(flits),
                                 sm_real((double)flits / (double)result->cycles)});
}

static void add_links(sm_document *document, const sm_result *result)
{
    static const char *const columns[] = {"row", "col", "output", "flits", "load"};
    const int64_t *flits = result->link_flits;
    int64_t busiest[BUSIEST_LINKS + 1];
    int32_t count = 0;
    sm_document_table(document, "links", NULL, columns, SM_COUNT(columns));
    for (int64_t link = 0; link < result->clusters * SM_PORT_COUNT; link++) {
        if (flits[link] == 0) {
            continue;
        }
        add_link(document, result, link);
        int32_t place = count;
        for (; place > 0 && flits[busiest[place - 1]] < flits[link]; place--) {
            busiest[place] = busiest[place - 1];
        }
        busiest[place] = link;
        count += count < BUSIEST_LINKS;
    }
    sm_document_table(document, "busiest_links",
                      result->settings.mode == SM_MODE_WORMHOLE
                          ? "The most loaded links, in flits per cycle"
                          : NULL,
                      columns, SM_COUNT(columns));
    for (int32_t i = 0; i < count; i++) {
        add_link(document, result, busiest[i]);
    }
}

void sm_run_document(sm_document *document, const sm_result *result, bool transformer)
{
    for (size_t i = 0; i < sm_result_field_count(); i++) {
        sm_document_data_field(document, sm_result_field_at(i)->name, sm_result_value(result, i));
    }
    add_headlines(document, result, transformer);
    add_parts(document, result);
    add_operators(document, result);
    if (result->link_flits != NULL) {
        add_mapping(document, result);
        add_links(document, result);
    }
    if (transformer) {
        sm_model_tables(document, result);
    }
}
