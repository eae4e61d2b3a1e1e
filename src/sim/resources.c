#include "sim/resources.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "memory/devices.h"
#include "memory/memory.h"

/* The share of the time that a resource must promise to save before it is named. */
static const double WORTH_NAMING = 0.05;

/* A DRAM or a link that is busy for less than this share of a run seldom holds it up. */
static const double BUSY_SHARE = 0.6;

static sm_doubling twice(const char *name, const char *key, int64_t value)
{
    sm_doubling change = {.name = name, .key = key};
    (void)snprintf(change.value, sizeof change.value, "%" PRId64, 2 * value);
    return change;
}

static sm_doubling twice_the_dram(const sm_settings *s)
{
    if (s->dram_gb_per_s == 0) {
        return twice("DRAM", s->dram_device != SM_DEVICE_NONE ? "dram.channels" : NULL,
                     sm_device_of(s).channels);
    }
    sm_doubling change = {.name = "DRAM", .key = "dram.bandwidth_gb_per_s"};
    (void)snprintf(change.value, sizeof change.value, "%.10g", 2 * s->dram_gb_per_s);
    return change;
}

sm_doubling sm_doubling_of(const sm_settings *s, sm_resource resource)
{
    const bool has_softex = s->softmax == SM_EXP_SOFTEX || s->gelu == SM_EXP_SOFTEX;
    const bool tall = sm_mesh_rows(s) > sm_mesh_cols(s);
    switch (resource) {
    case SM_RESOURCE_ARRAY: /* the RTL limits its rows by its columns */
        return 2 * s->redmule_rows <= s->redmule_cols * s->redmule_registers
                   ? twice("array", "cluster.redmule.rows", s->redmule_rows)
                   : twice("array", "cluster.redmule.cols", s->redmule_cols);
    case SM_RESOURCE_CORES:
        return twice("cores", "cluster.cores", s->cores);
    case SM_RESOURCE_SOFTEX:
        return twice("SoftEx", has_softex ? "cluster.softex.lanes" : NULL, s->softex_lanes);
    case SM_RESOURCE_PORTS:
        return twice("TCDM ports",
                     has_softex && s->accelerator_ports == 1 ? "cluster.accelerator_ports" : NULL,
                     1);
    case SM_RESOURCE_TCDM:
        return twice("TCDM", "cluster.tcdm_kib", s->tcdm_kib);
    case SM_RESOURCE_LINKS:
        return twice("links", "noc.link_bits", s->link_bits);
    case SM_RESOURCE_DRAM:
        return twice_the_dram(s);
    default:
        return twice("clusters", tall ? "mesh.cols" : "mesh.rows",
                     tall ? sm_mesh_cols(s) : sm_mesh_rows(s));
    }
}

/* An idle cluster waits for those that work, so its time goes as theirs does. */
static double share_of(const sm_result *result, sm_part part)
{
    return (double)result->part_cycles[part] /
           fmax(1, (double)(result->cycles - result->part_cycles[SM_PART_IDLE]));
}

/* Doubling a unit saves at most half of the time in which it alone works, and no more than the
 * DRAM and the busiest link leave. Doubling those saves at most what the clusters wait. */
sm_resource sm_promising_resource(const sm_result *result)
{
    const sm_settings *s = &result->settings;
    const double dram =
        isnan(result->memory.usage.busy_share) ? 0 : result->memory.usage.busy_share;
    const double link = isnan(result->max_link_load) ? 0 : result->max_link_load;
    const double array = share_of(result, SM_PART_MATMUL) + share_of(result, SM_PART_PADDING);
    const double softmax = share_of(result, SM_PART_SOFTMAX);
    const double cores = share_of(result, SM_PART_CORES) + share_of(result, SM_PART_GELU);
    const double conflicts = share_of(result, SM_PART_CONFLICTS);
    const double waits = 1 - array - softmax - cores - conflicts;
    const double slack = 1 - fmax(dram, link) / (1 - conflicts);
    const bool on_softex = s->softmax == SM_EXP_SOFTEX;
    double savings[SM_RESOURCE_COUNT] = {0};
    savings[SM_RESOURCE_ARRAY] = fmin((share_of(result, SM_PART_MATMUL) + array) / 4, slack / 2);
    savings[SM_RESOURCE_CORES] = fmin((cores + (on_softex ? 0 : softmax)) / 2, slack);
    savings[SM_RESOURCE_SOFTEX] =
        on_softex ? fmin(softmax / 4, slack) : 0; /* a row's set-up stays */
    savings[SM_RESOURCE_LINKS] =
        fmin(fmin(link / 2, waits), 1 - dram - conflicts) * (link > dram) + conflicts / 2;
    savings[SM_RESOURCE_DRAM] =
        dram > BUSY_SHARE * (1 - conflicts) ? fmin(fmin(dram / 2, waits), 1 - link - conflicts) : 0;
    sm_resource best = SM_RESOURCE_COUNT;
    for (sm_resource resource = 0; resource < SM_RESOURCE_COUNT; resource++) {
        const sm_doubling change = sm_doubling_of(s, resource);
        sm_settings doubled = *s;
        if (savings[resource] > (best < SM_RESOURCE_COUNT ? savings[best] : WORTH_NAMING) &&
            change.key != NULL &&
            sm_settings_set(&doubled, change.key, change.value, NULL) == SM_OK) {
            best = resource;
        }
    }
    return best;
}

static sm_status try_doubling(const sm_config *config, const sm_result *base, sm_trial *trial)
{
    trial->change = sm_doubling_of(&config->settings, trial->resource);
    if (trial->change.key == NULL) {
        return SM_REFUSE(&trial->reason, "%s",
                         trial->resource == SM_RESOURCE_DRAM    ? "it has no limit"
                         : trial->resource == SM_RESOURCE_PORTS ? "no two units share one"
                                                                : "the machine has none");
    }
    sm_config doubled = *config;
    sm_result result;
    SM_TRY(
        sm_settings_set(&doubled.settings, trial->change.key, trial->change.value, &trial->reason));
    SM_TRY(sm_simulate(&doubled, &(sm_run_options){.threads = 1}, &result, &trial->reason));
    trial->ran = true;
    trial->speedup = base->latency_s / result.latency_s;
    trial->latency_s = result.latency_s;
    trial->power_w = result.power_w;
    trial->area_mm2 = result.area_mm2;
    sm_result_free(&result);
    return SM_OK;
}

static int best_first(const void *first, const void *second)
{
    const sm_trial *a = first;
    const sm_trial *b = second;
    return a->speedup != b->speedup ? (a->speedup < b->speedup ? 1 : -1)
                                    : (int)a->resource - (int)b->resource;
}

sm_status sm_what_if(const sm_config *config, const sm_result *base, int32_t threads,
                     sm_trial trials[SM_RESOURCE_COUNT], sm_error *error)
{
    sm_status statuses[SM_RESOURCE_COUNT];
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int32_t i = SM_RESOURCE_COUNT - 1; i >= 0; i--) { /* the larger mesh takes longest */
        trials[i] = (sm_trial){.resource = (sm_resource)i};
        statuses[i] = try_doubling(config, base, &trials[i]);
    }
    for (int32_t i = 0; i < SM_RESOURCE_COUNT; i++) {
        if (statuses[i] == SM_FAILED) {
            return SM_FAIL(error, "with twice the %s: %s", trials[i].change.name,
                           trials[i].reason.message);
        }
    }
    qsort(trials, SM_RESOURCE_COUNT, sizeof *trials, best_first);
    return SM_OK;
}
