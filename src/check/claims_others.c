/* Published figures of other machines. Each is set up from its published parameters, with nothing
 * fitted to its results, and runs in ideal mode to keep `validate` quick. */
#include "check/claims.h"

static void set_all(sm_validator *v, sm_config *config, const char *const pairs[][2], size_t count)
{
    for (size_t i = 0; i < count && v->status == SM_OK; i++) {
        v->status = sm_settings_set(&config->settings, pairs[i][0], pairs[i][1], v->error);
    }
}

static void flat_attention(sm_validator *v)
{
    static const char *const one_group[][2] = {
        {"schedule.mapping", "auto"},
        {"schedule.pin", "attention: flat=1 queries=128 chain=32 split=32 keys=128"}};
    sm_config config = sm_claims_on_mesh(&v->setups->flat_attention, 32, SM_MODE_IDEAL);
    set_all(v, &config, one_group, SM_COUNT(one_group));
    const sm_result result = sm_claims_run(v, &config);
    v->source = "arXiv:2505.18824";
    v->topic = "FlatAttention";
    sm_claims_add(v, "utilisation, one group of 32x32", 87, 100 * result.utilisation, "% of peak",
                  SM_CLAIM_PREDICTION, 0.1,
                  "Another simulator's figure. Its vector unit's time is our assumption, and its "
                  "HBM a plain pipe.");
    sm_claims_add(v, "HBM traffic", 536.87, (double)result.dram_bytes / 1e6, "MB",
                  SM_CLAIM_PREDICTION, 0.001,
                  "Its formula, against the bytes that our schedule moves.");
}

/* A RedMulE with as many multiply-adds stands in for a Tensix core. The figures are those of the
 * chip's profiler, for BF16 matrices in DRAM. */
static void tenstorrent(sm_validator *v)
{
    static const char *const chip[][2] = {
        {"cluster.tcdm_kib", "1464"},       {"cluster.redmule.rows", "32"},
        {"power.high.clock_mhz", "1000"},   {"noc.link_bits", "256"},
        {"dram.bandwidth_gb_per_s", "288"}, {"schedule.mapping", "auto"}};
    static const struct {
        const char *name;
        int64_t array_cols, registers, rows, depth, cols;
        double percent;
    } runs[] = {{"HiFi4, 3328 x 2560 x 2560", 16, 3, 3328, 2560, 2560, 89.4},
                {"HiFi4, 4096 cubed", 16, 3, 4096, 4096, 4096, 83.2},
                {"HiFi4, 8192 cubed", 16, 3, 8192, 8192, 8192, 88.7},
                {"HiFi2, 3328 x 2560 x 2560", 32, 1, 3328, 2560, 2560, 63.1},
                {"HiFi2, 4096 cubed", 32, 1, 4096, 4096, 4096, 59.5},
                {"HiFi2, 8192 cubed", 32, 1, 8192, 8192, 8192, 66.5}};
    sm_listed_operator op = {.name = "matmul", .kind = SM_LISTED_MATMUL, .repeat = 1};
    sm_config list = {.operators = &op, .operator_count = 1};
    sm_settings_init(&list.settings);
    sm_config config = sm_claims_on_mesh(&list, 8, SM_MODE_IDEAL);
    set_all(v, &config, chip, SM_COUNT(chip));
    v->source = "tt-metal, GEMM_FLOPS.md";
    v->topic = "Wormhole n150";
    for (size_t i = 0; i < SM_COUNT(runs); i++) {
        op.rows = runs[i].rows;
        op.depth = runs[i].depth;
        op.cols = runs[i].cols;
        config.settings.redmule_cols = runs[i].array_cols;
        config.settings.redmule_registers = runs[i].registers;
        sm_claims_miss(
            v, runs[i].name, runs[i].percent, 100 * sm_claims_run(v, &config).utilisation,
            "% of peak",
            "Real silicon, with another core and memory. Our cluster only stands in for them.");
    }
}

void sm_claims_of_others(sm_validator *v)
{
    flat_attention(v);
    tenstorrent(v);
}
