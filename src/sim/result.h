/* The result of one run, and the table that describes its fields. */
#ifndef SM_SIM_RESULT_H
#define SM_SIM_RESULT_H

#include "base/arith.h"
#include "base/notes.h"
#include "base/value.h"
#include "cluster/part.h"
#include "mapper/choices.h"
#include "montecarlo/conflicts.h"
#include "sim/memory_figures.h"
#include "sim/model_figures.h"

/* One operator, summed over the layers. */
typedef struct {
    char name[SM_NAME_BYTES];
    char mapping[192]; /* what the schedule chose, in the syntax of schedule.pin */
    size_t block;      /* of the graph */
    sm_cycles cycles, roofline_cycles;
    int64_t ops, dram_bytes;
    int64_t inbound_flits; /* into the cluster that takes in most */
    sm_part largest_loss;  /* the largest part of its cycles but for useful MatMul work */
    sm_cycles loss_cycles; /* that part */
} sm_operator_result;

/* The fields are described in result.c. A real that does not apply is NaN. */
typedef struct sm_result {
    sm_settings settings; /* as resolved */
    sm_operator_result *operators;
    size_t operator_count;
    int64_t *link_flits;    /* [cluster * SM_PORT_COUNT + port]; NULL in paper mode */
    sm_delay_summary delay; /* trials is 0 in the modes without a Monte Carlo */
    sm_choices choices;
    sm_notes notes; /* what the run assumed or left out */
    sm_model_figures model;
    sm_memory_figures memory;

    const char *mode, *mapping, *bottleneck, *largest_loss;
    int64_t mesh_rows, mesh_cols, clusters, tile, tcdm_bytes, tasks;
    sm_cycles cycles, roofline_cycles;
    sm_cycles part_cycles[SM_PART_COUNT]; /* of the average cluster; they add up to `cycles` */
    int64_t ops, dram_bytes, least_dram_bytes, noc_byte_hops;
    double latency_s, tops, gops_per_cluster, peak_tops, utilisation;
    double tops_stddev, tops_p05, tops_p95, conflict_delay_mean, conflict_delay_stddev;
    double dram_gb_per_s, dram_limit_gb_per_s, max_link_load;
    double time_to_first_token_s, tokens_per_s, energy_per_token_j;
    double tops_per_w, tops_per_w_with_dram, power_w, energy_j, noc_power_share, area_mm2;
    double matmul_energy_j, softex_energy_j, cores_energy_j, idle_energy_j, noc_energy_j;
    double dram_energy_j, clock_mhz, voltage_v;
} sm_result;

/* A top-level field: a key in JSON and a column in CSV. */
typedef struct {
    const char *name, *unit, *help;
} sm_result_field;

size_t sm_result_field_count(void);
const sm_result_field *sm_result_field_at(size_t index);

/* The value of field `index`. Text is borrowed from the result or is static. */
sm_value sm_result_value(const sm_result *result, size_t index);

/* The index of a field, or sm_result_field_count() if there is none of that name. */
size_t sm_result_field_find(const char *name);

/* One word for a part, as in the bottleneck field. */
const char *sm_part_name(sm_part part);

/* Releases what the result holds. Safe on a result that is all zeros. */
void sm_result_free(sm_result *result);

#endif
