#include "study/format_1.h"

#include <string.h>

static double number(const json_t *fields, const char *name)
{
    return sm_value_number(sm_json_value(json_object_get(fields, name)));
}

static double setting(const sm_settings *settings, const char *key)
{
    return sm_value_number(sm_setting_named(settings, key));
}

static bool agree(double a, double b)
{
    return fabs(a - b) <= 1e-9 * fabs(b) || (isnan(a) && isnan(b));
}

/* Of the fields of a list of names with '|' between them. */
static double sum(json_t *fields, const char *names)
{
    double total = 0;
    const char *name = NULL;
    const json_t *value = NULL;
    json_object_foreach(fields, name, value)
    {
        total += sm_word_index(names, name) >= 0 ? json_number_value(value) : 0;
    }
    return total;
}

static bool names_its_point(const sm_study *study, const sm_settings *settings,
                            const json_t *fields)
{
    for (size_t i = 0; i < sm_field_count(study->batch); i++) {
        const char *name = sm_field_at(study->batch, i)->name;
        const sm_value known = sm_field_value(study->batch, settings, NULL, i);
        /* Paper mode calls every mapping "paper". */
        if (known.kind == SM_VALUE_NONE ||
            (settings->mode == SM_MODE_PAPER && strcmp(name, "mapping") == 0)) {
            continue;
        }
        if (known.kind == SM_VALUE_TEXT ? strcmp(known.text, sm_manifest_word(fields, name)) != 0
                                        : sm_value_number(known) != number(fields, name)) {
            return false;
        }
    }
    return isnan(number(fields, "trials")) || number(fields, "trials") == (double)settings->trials;
}

static bool delay_is_consistent(const json_t *fields)
{
    static const char *const rising[] = {"min", "p01", "p05", "p50", "p95", "p99", "max"};
    for (size_t i = 1; i < SM_COUNT(rising); i++) {
        if (!(number(fields, rising[i - 1]) <= number(fields, rising[i]))) {
            return false;
        }
    }
    const double middle = (number(fields, "ci95_low") + number(fields, "ci95_high")) / 2;
    return number(fields, "trials") == 1 || agree(middle, number(fields, "mean"));
}

/* The area of a cluster and its router. The divisors are the sizes that the areas are stated for.
 */
static double tile_mm2(const sm_settings *s, double macs)
{
    const double fixed_lanes = setting(s, "area.softex_fixed_lanes");
    const double lanes = (fixed_lanes + setting(s, "cluster.softex.lanes")) / (fixed_lanes + 16);
    return setting(s, "area.cluster_mm2") + setting(s, "area.redmule_mm2") * (macs / 192 - 1) +
           setting(s, "area.softex_mm2") * (lanes - 1) +
           setting(s, "area.tcdm_mm2") * (setting(s, "cluster.tcdm_kib") / 256 - 1) +
           setting(s, "area.cores_mm2") * (setting(s, "cluster.cores") / 8 - 1) +
           setting(s, "area.router_mm2") * setting(s, "noc.link_bits") / 512;
}

static bool run_is_consistent(const sm_settings *s, json_t *fields)
{
    const double hz = 1e6 * setting(s, s->operating_point == SM_POINT_HIGH ? "power.high.clock_mhz"
                                                                           : "power.low.clock_mhz");
    const double macs = setting(s, "cluster.redmule.rows") * setting(s, "cluster.redmule.cols");
    const double clusters = (double)sm_mesh_rows(s) * sm_mesh_cols(s);
    const double time_s = number(fields, "cycles") / hz;
    const double tera_ops = number(fields, "ops") / 1e12;
    const double peak_tops = 2 * macs * clusters * hz / 1e12;
    const double chip_j = sum(fields, "matmul_energy_j|softex_energy_j|cores_energy_j|"
                                      "idle_energy_j|noc_energy_j");
    const double all_j = chip_j + number(fields, "dram_energy_j");
    const double tokens = number(fields, "tokens_per_s") * time_s;
    const struct {
        const char *name;
        double value;
    } derived[] = {
        {"cycles", sum(fields, "matmul_cycles|padding_cycles|softmax_cycles|gelu_cycles|"
                               "cores_cycles|fill_cycles|network_wait_cycles|dram_wait_cycles|"
                               "conflict_cycles|idle_cycles")},
        {"clusters", clusters},
        {"latency_s", time_s},
        {"tops", tera_ops / time_s},
        {"gops_per_cluster", 1e3 * tera_ops / time_s / clusters},
        {"peak_tops", peak_tops},
        {"utilisation", fmin(1, tera_ops / time_s / peak_tops)},
        {"energy_j", chip_j},
        {"power_w", chip_j / time_s},
        {"tops_per_w", tera_ops / chip_j},
        {"tops_per_w_with_dram", tera_ops / all_j},
        {"energy_per_token_j", all_j / tokens},
        {"area_mm2", clusters * tile_mm2(s, macs)},
        {"dram_gb_per_s", number(fields, "dram_bytes") / 1e9 / time_s},
        {"dram_limit_gb_per_s",
         setting(s, "dram.bandwidth_gb_per_s") * setting(s, "dram.efficiency")},
    };
    for (size_t i = 0; i < SM_COUNT(derived); i++) {
        if (!agree(number(fields, derived[i].name), derived[i].value)) {
            return false;
        }
    }
    return time_s > 0;
}

size_t sm_format_1_point(const sm_study *study, const json_t *manifest, const json_t *record)
{
    const json_t *index = json_object_get(record, "point");
    const size_t point = (size_t)json_integer_value(index);
    if (!json_is_integer(index) || point >= study->point_count) {
        return SM_NOWHERE;
    }
    json_t *fields = json_object_get(record, "result");
    const json_t *listed = json_object_get(manifest, "fields");
    for (size_t i = 0; i < json_array_size(listed); i++) {
        if (json_object_get(fields, sm_manifest_word(json_array_get(listed, i), "name")) == NULL) {
            return SM_NOWHERE;
        }
    }
    sm_config config;
    sm_study_config(study, point, &config);
    const bool consistent =
        strcmp(sm_manifest_word(record, "status"), "ok") != 0 ||
        (study->batch ? delay_is_consistent(fields) : run_is_consistent(&config.settings, fields));
    return consistent && names_its_point(study, &config.settings, fields) ? point : SM_NOWHERE;
}
