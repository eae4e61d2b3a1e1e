/* The paper's figures for GPT-2 XL on a mesh. */
#include "check/claims.h"
#include "cluster/tcdm.h"
#include "noc/network.h"
#include "sim/closed_form.h"
#include "sim/design.h"

/* Four chunk transfers, one after another, as a share of the mean chunk step. */
static double transfer_percent(sm_validator *v, const sm_config *config, sm_result one_cluster)
{
    sm_design design = {0};
    v->status = v->status == SM_OK ? sm_design_open(config, &design, v->error) : v->status;
    double steps = 0;
    for (size_t i = 0; i < design.graph.operator_count; i++) {
        const sm_operator *op = &design.graph.operators[i];
        steps += sm_chunk_steps(op, SM_PAPER_TILE) * (double)op->repeat;
    }
    sm_design_close(&design);
    const double chunk_flits = (double)SM_PAPER_TILE * SM_PAPER_TILE * SM_BF16_BYTES /
                               (double)sm_flit_bytes(&config->settings);
    return 100 * 4 * chunk_flits * steps / (double)one_cluster.cycles;
}

static void closed_form(sm_validator *v)
{
    sm_config config = sm_claims_on_mesh(&v->setups->gpt2_xl, 1, SM_MODE_PAPER);
    const sm_result one = sm_claims_run(v, &config);
    const double transfers = transfer_percent(v, &config, one);
    config = sm_claims_on_mesh(&config, 4, SM_MODE_PAPER);
    const sm_result small = sm_claims_run(v, &config);
    config.settings.overlap = true;
    const sm_result small_hidden = sm_claims_run(v, &config);
    config = sm_claims_on_mesh(&v->setups->gpt2_xl, 8, SM_MODE_PAPER);
    const sm_result all = sm_claims_run(v, &config);
    config.settings.node_nm = 7;
    config.settings.voltage_v = 0.65;
    const sm_result shrunk = sm_claims_run(v, &config);
    const char *const reading =
        "Our reading of the paper, on the 1024 tokens that fit its figures.";
    const char *const idle = "power.high.idle_mw.";
    v->topic = "mesh";
    sm_claims_add(v, "1x1 throughput", 345, one.gops_per_cluster, "GOPS", SM_CLAIM_INPUT, 0.01,
                  "paper.utilisation.");
    sm_claims_add(v, "four transfers in a step", 16.9, transfers, "%", SM_CLAIM_FIT, 0.02, reading);
    sm_claims_add(v, "8x8 throughput", 18.2, all.tops, "TOPS", SM_CLAIM_FIT, 0.01,
                  "Our reading of the paper was chosen to give it. Its 285 GOPS, 52.8x and 17.4% "
                  "are the same figure.");
    sm_claims_miss(v, "4x4 share kept", 100, 100 * small.gops_per_cluster / one.gops_per_cluster,
                   "%",
                   "The paper says \"almost no overheads\"; the default reading has no such knee.");
    sm_claims_add(v, "4x4 share kept, conflicts.overlap", 100,
                  100 * small_hidden.gops_per_cluster / one.gops_per_cluster, "%", SM_CLAIM_FIT,
                  0.01, "A second reading, found by trying several.");
    sm_claims_add(v, "1x1 DRAM bandwidth", 5.42, one.dram_gb_per_s, "GB/s", SM_CLAIM_FIT, 0.02,
                  reading);
    sm_claims_miss(v, "8x8 DRAM bandwidth", 17.9, all.dram_gb_per_s, "GB/s",
                   "It is half of what the paper's own operand streams need.");
    sm_claims_add(v, "8x8 network share of power", 0.29, 100 * all.noc_power_share, "%",
                  SM_CLAIM_FIT, 0.05, reading);
    sm_claims_add(v, "8x8 efficiency", 0.60, all.tops_per_w, "TOPS/W", SM_CLAIM_FIT, 0.03, idle);
    sm_claims_add(v, "8x8 loss of efficiency", 7.44, 100 * (1 - all.tops_per_w / one.tops_per_w),
                  "%", SM_CLAIM_FIT, 0.05, idle);
    sm_claims_add(v, "8x8 area", 80, all.area_mm2, "mm2", SM_CLAIM_INPUT, 0.02,
                  "area.cluster_mm2 and area.router_mm2.");
    v->topic = "7 nm";
    sm_claims_add(v, "8x8 efficiency", 1.56, shrunk.tops_per_w, "TOPS/W", SM_CLAIM_FIT, 0.03,
                  "The paper's scaling rule, at the 0.65 V that this figure implies.");
}

static void engine(sm_validator *v)
{
    sm_config config = sm_claims_on_mesh(&v->setups->gpt2_xl, 1, SM_MODE_IDEAL);
    const sm_result one = sm_claims_run(v, &config);
    config = sm_claims_on_mesh(&config, 8, SM_MODE_MONTECARLO);
    const sm_result all = sm_claims_run(v, &config);
    config = sm_claims_on_mesh(&config, 8, SM_MODE_WORMHOLE);
    if (v->status == SM_OK) {
        v->status = sm_settings_set(&config.settings, "dram.device", "lpddr5-6400", v->error);
    }
    const sm_result starved = sm_claims_run(v, &config);
    config.settings.mapping = SM_MAPPING_AUTO;
    const sm_result mapped = sm_claims_run(v, &config);
    v->topic = "engine";
    sm_claims_add(v, "1x1 throughput", 345, one.gops_per_cluster, "GOPS", SM_CLAIM_PREDICTION, 0.05,
                  "The RTL's cycles and the costs fitted to ViT, with no utilisation given.");
    sm_claims_miss(v, "8x8 with random conflicts", 18.2, all.tops, "TOPS",
                   "The paper takes it that tiles fill every mesh; they do not.");
    sm_claims_miss(v, "8x8 efficiency, likewise", 0.60, all.tops_per_w, "TOPS/W",
                   "The same: the array draws its full power on padding.");
    sm_claims_miss(v, "8x8 on one LPDDR5 device", 18.2, starved.tops, "TOPS",
                   "The paper's dataflow keeps no activations on the chip.");
    sm_claims_add(v, "the same with the auto mapping", 18.2, mapped.tops, "TOPS", SM_CLAIM_FIT, 0,
                  "A target and no test of the model: the mapper was built to reach at least this.")
        ->at_least = true;
}

void sm_claims_of_mesh(sm_validator *v)
{
    closed_form(v);
    engine(v);
}
