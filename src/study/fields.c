#include "study/fields.h"

#include <string.h>

static const sm_result_field batch_fields[] = {
    {"topology", "", "The machine's name."},
    {"mesh_rows", "clusters", "Rows of the mesh."},
    {"mesh_cols", "clusters", "Columns of the mesh."},
    {"distribution", "", "Distribution of the delay on one hop."},
    {"seed", "", "Seed of the random streams."},
    {"trials", "", "Monte Carlo trials."},
    {"mean", "cycles", "Mean of the conflict delay per transaction."},
    {"stddev", "cycles", "Its standard deviation over the trials."},
    {"ci95_low", "cycles", "Lower end of the mean's 95% confidence interval."},
    {"ci95_high", "cycles", "Upper end of the mean's 95% confidence interval."},
    {"min", "cycles", "Shortest delay in any trial."},
    {"p01", "cycles", "1st percentile of the delay."},
    {"p05", "cycles", "5th percentile of the delay."},
    {"p50", "cycles", "Median of the delay."},
    {"p95", "cycles", "95th percentile of the delay."},
    {"p99", "cycles", "99th percentile of the delay."},
    {"max", "cycles", "Longest delay in any trial."},
};

size_t sm_field_count(bool batch)
{
    return batch ? SM_COUNT(batch_fields) : sm_result_field_count();
}

const sm_result_field *sm_field_at(bool batch, size_t field)
{
    return batch ? &batch_fields[field] : sm_result_field_at(field);
}

size_t sm_field_find(bool batch, const char *name)
{
    const size_t count = sm_field_count(batch);
    for (size_t field = 0; field < count; field++) {
        if (strcmp(sm_field_at(batch, field)->name, name) == 0) {
            return field;
        }
    }
    return SM_NOWHERE;
}

sm_value sm_setting_named(const sm_settings *settings, const char *key)
{
    size_t row = 0;
    return sm_settings_find(key, &row, NULL) == SM_OK ? sm_settings_value(settings, row)
                                                      : sm_none();
}

static sm_value naming_value(const sm_settings *settings, const char *field)
{
    static const char *const keys[][2] = {
        {"topology", "name"}, {"workload", "workload.name"},
        {"mode", "sim.mode"}, {"mapping", "schedule.mapping"},
        {"seed", "sim.seed"}, {"distribution", "conflicts.distribution"}};
    for (size_t i = 0; i < SM_COUNT(keys); i++) {
        if (strcmp(field, keys[i][0]) == 0) {
            return sm_setting_named(settings, keys[i][1]);
        }
    }
    if (strcmp(field, "mesh_rows") == 0) {
        return sm_int(sm_mesh_rows(settings));
    }
    return strcmp(field, "mesh_cols") == 0 ? sm_int(sm_mesh_cols(settings)) : sm_none();
}

static sm_value batch_value(const sm_settings *settings, const sm_delay_summary *delay,
                            size_t index)
{
    const sm_value low = delay->trials > 1 ? sm_real(delay->ci95_low) : sm_none();
    const sm_value high = delay->trials > 1 ? sm_real(delay->ci95_high) : sm_none();
    const sm_value measured[] = {sm_int(delay->trials),
                                 sm_real(delay->mean),
                                 sm_real(delay->stddev),
                                 low,
                                 high,
                                 sm_real(delay->min),
                                 sm_real(delay->p01),
                                 sm_real(delay->p05),
                                 sm_real(delay->p50),
                                 sm_real(delay->p95),
                                 sm_real(delay->p99),
                                 sm_real(delay->max)};
    const size_t first = SM_COUNT(batch_fields) - SM_COUNT(measured);
    return index < first ? naming_value(settings, batch_fields[index].name)
                         : measured[index - first];
}

sm_value sm_field_value(bool batch, const sm_settings *settings, const sm_result *result,
                        size_t field)
{
    if (result == NULL) {
        return naming_value(settings, sm_field_at(batch, field)->name);
    }
    return batch ? batch_value(settings, &result->delay, field) : sm_result_value(result, field);
}

bool sm_field_is_text(bool batch, size_t field)
{
    const sm_result blank = {.settings.name = "-"};
    return sm_field_value(batch, &blank.settings, &blank, field).kind == SM_VALUE_TEXT;
}
