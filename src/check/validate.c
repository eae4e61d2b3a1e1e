#include "check/validate.h"

#include <math.h>

#include "cluster/cluster.h"
#include "cluster/redmule.h"
#include "cluster/softex.h"
#include "cluster/tcdm.h"
#include "noc/network.h"
#include "numerics/accuracy.h"
#include "sim/area.h"
#include "sim/closed_form.h"
#include "sim/design.h"

typedef struct {
    const sm_paper_setups *setups;
    int32_t threads;
    sm_validation *validation;
    const char *topic;
    sm_status status; /* of the first run that failed */
    sm_error *error;
} validator;

#define INPUT SM_CLAIM_INPUT
#define FIT SM_CLAIM_FIT
#define PREDICTION SM_CLAIM_PREDICTION

static sm_claim *add(validator *v, const char *name, double paper, double ours, const char *unit,
                     sm_claim_kind kind, double tolerance, const char *reason)
{
    sm_claim *figure = &v->validation->figures[v->validation->count++];
    *figure = (sm_claim){v->topic, name, unit, reason, paper, ours, tolerance, false, kind};
    return figure;
}

static void miss(validator *v, const char *name, double paper, double ours, const char *unit,
                 const char *reason)
{
    add(v, name, paper, ours, unit, SM_CLAIM_NOT_REPRODUCED, 0, reason);
}

bool sm_claim_holds(const sm_claim *figure)
{
    const double error = figure->ours / figure->paper - 1;
    return figure->kind == SM_CLAIM_NOT_REPRODUCED ||
           (figure->at_least ? error >= -figure->tolerance : fabs(error) <= figure->tolerance);
}

/* The result keeps its fields, and none of its tables. */
static sm_result run(validator *v, const sm_config *config)
{
    sm_result result = {0};
    if (v->status == SM_OK) {
        v->status =
            sm_simulate(config, &(sm_run_options){.threads = v->threads}, &result, v->error);
    }
    sm_result_free(&result);
    return result;
}

static sm_config on_mesh(const sm_config *config, int64_t side, sm_mode mode)
{
    sm_config view = *config;
    view.settings.mesh_rows = view.settings.mesh_cols = side;
    view.settings.mode = (int32_t)mode;
    return view;
}

static sm_result on_one_cluster(validator *v, const sm_config *config, sm_exp_method method,
                                sm_operating_point point)
{
    sm_config view = on_mesh(config, 1, SM_MODE_IDEAL);
    view.settings.softmax = (int32_t)method;
    view.settings.gelu = method == SM_EXP_GLIBC ? SM_EXP_EXPS : (int32_t)method;
    view.settings.operating_point = (int32_t)point;
    return run(v, &view);
}

static sm_listed_operator listed(sm_listed_kind kind, sm_gemm shape, int64_t repeat)
{
    return (sm_listed_operator){.name = "kernel",
                                .kind = kind,
                                .rows = shape.rows,
                                .cols = shape.cols,
                                .depth = shape.depth,
                                .repeat = repeat};
}

static sm_result of_list(validator *v, sm_listed_operator *operators, size_t count,
                         sm_exp_method method, sm_operating_point point)
{
    sm_config list = {
        .settings = v->setups->gpt2_xl.settings, .operators = operators, .operator_count = count};
    for (size_t i = 0; i < sm_settings_count(); i++) {
        if (sm_settings_is_shape(i)) {
            sm_settings_reset(&list.settings, i);
        }
    }
    return on_one_cluster(v, &list, method, point);
}

/* The paper measures a kernel on data that is already in the TCDM. */
typedef struct {
    double cycles, energy_j;
} kernel_cost;

static kernel_cost of_kernel(validator *v, sm_listed_kind kind, int64_t side, sm_exp_method method)
{
    sm_listed_operator op = listed(kind, (sm_gemm){side, side, 0}, 1);
    const sm_result r = of_list(v, &op, 1, method, SM_POINT_HIGH);
    return (kernel_cost){(double)(r.part_cycles[SM_PART_SOFTMAX] + r.part_cycles[SM_PART_GELU]),
                         r.softex_energy_j + r.cores_energy_j};
}

static void exponential(validator *v)
{
    const sm_relative_error expp = sm_exp_accuracy(SM_EXPP, SM_AGAINST_ROUNDED);
    const sm_relative_error exps = sm_exp_accuracy(SM_EXPS, SM_AGAINST_ROUNDED);
    const char *const baseline =
        "The RTL's exps has no centring offset; the paper's may have had one.";
    v->topic = "exponential";
    add(v, "mean error of expp", 0.14, 100 * expp.mean, "%", PREDICTION, 0.03,
        "The RTL's bits, against exp rounded to BF16.");
    add(v, "largest error of expp", 0.78, 100 * expp.max, "%", PREDICTION, 0.02, "The same.");
    miss(v, "gain in mean error over exps", 13, exps.mean / expp.mean, "x", baseline);
    miss(v, "gain in largest error over exps", 3.7, exps.max / expp.max, "x", baseline);
}

static void softmax_accuracy(validator *v)
{
    const uint64_t seed = (uint64_t)v->setups->gpt2_xl.settings.seed;
    const char *const data = "Ours is on N(0,1) scores, the paper's on MobileBERT's.";
    sm_relative_error expp = {0};
    sm_relative_error exps = {0};
    v->status =
        v->status == SM_OK ? sm_softmax_accuracy(SM_EXPP, seed, &expp, v->error) : v->status;
    v->status =
        v->status == SM_OK ? sm_softmax_accuracy(SM_EXPS, seed, &exps, v->error) : v->status;
    v->topic = "softmax";
    miss(v, "mean error", 0.44, 100 * expp.mean, "%", data);
    miss(v, "gain in mean error over exps", 3.2, exps.mean / expp.mean, "x", data);
}

static void softmax_speed(validator *v)
{
    const kernel_cost softex = of_kernel(v, SM_LISTED_SOFTMAX, 128, SM_EXP_SOFTEX);
    const kernel_cost exps = of_kernel(v, SM_LISTED_SOFTMAX, 128, SM_EXP_EXPS);
    const kernel_cost expp = of_kernel(v, SM_LISTED_SOFTMAX, 128, SM_EXP_EXPP);
    const kernel_cost glibc = of_kernel(v, SM_LISTED_SOFTMAX, 128, SM_EXP_GLIBC);
    const kernel_cost long_softex = of_kernel(v, SM_LISTED_SOFTMAX, 512, SM_EXP_SOFTEX);
    const kernel_cost long_exps = of_kernel(v, SM_LISTED_SOFTMAX, 512, SM_EXP_EXPS);
    const char *const fitted = "software.softmax_cycles and software.softmax_row_cycles.";
    const char *const power =
        "It implies 690 mW on the cores, twice what ViT implies; the abstract says 10.8x.";
    add(v, "SoftEx on 128 rows of 128", 14.2, softex.cycles / 1e3, "kcycles", FIT, 0.01,
        "The RTL's cycles and cluster.softex.software_cycles_per_row.");
    add(v, "speed-up over exps at 128", 6.2, exps.cycles / softex.cycles, "x", FIT, 0.01, fitted);
    add(v, "speed-up over exps at 512", 10.8, long_exps.cycles / long_softex.cycles, "x", FIT, 0.01,
        fitted);
    add(v, "time with expp over exps", 1.31, expp.cycles / exps.cycles, "x", INPUT, 0.01,
        "software.softmax_expp_factor.");
    add(v, "time with glibc at 128", 15, glibc.cycles / 1e6, "Mcycles", INPUT, 0.01,
        "software.glibc_extra_cycles.");
    miss(v, "energy gain over exps at 128", 15.3, exps.energy_j / softex.energy_j, "x", power);
    miss(v, "energy gain over exps at 512", 26.8, long_exps.energy_j / long_softex.energy_j, "x",
         power);
}

static void gelu(validator *v)
{
    const kernel_cost softex = of_kernel(v, SM_LISTED_GELU, 128, SM_EXP_SOFTEX);
    const kernel_cost exps = of_kernel(v, SM_LISTED_GELU, 128, SM_EXP_EXPS);
    const kernel_cost expp = of_kernel(v, SM_LISTED_GELU, 128, SM_EXP_EXPP);
    const char *const follows = "The fitted speed-up, with the cores' power from ViT.";
    v->topic = "GELU";
    add(v, "speed-up over exps", 5.11, exps.cycles / softex.cycles, "x", FIT, 0.01,
        "software.gelu_softex_cycles.");
    add(v, "speed-up over expp", 6.77, expp.cycles / softex.cycles, "x", FIT, 0.01,
        "software.gelu_expp_cycles.");
    add(v, "energy gain over exps", 5.29, exps.energy_j / softex.energy_j, "x", FIT, 0.03, follows);
    add(v, "energy gain over expp", 7.02, expp.energy_j / softex.energy_j, "x", FIT, 0.03, follows);
}

typedef struct {
    double softmax, sumexp, area;
} doubling;

/* The gains in speed on 2048 elements, and the growth in area, from twice the lanes. */
static doubling double_lanes(const validator *v, int64_t lanes)
{
    const int64_t length = 2048;
    sm_settings few = v->setups->gpt2_xl.settings;
    sm_settings many = few;
    few.softex_lanes = lanes;
    many.softex_lanes = 2 * lanes;
    return (doubling){(double)sm_softex_softmax_cycles(&few, length, 0) /
                          (double)sm_softex_softmax_cycles(&many, length, 0),
                      (double)sm_softex_sumexp_cycles(&few, length) /
                          (double)sm_softex_sumexp_cycles(&many, length),
                      sm_softex_mm2(&many) / sm_softex_mm2(&few)};
}

static void lane_scaling(validator *v)
{
    const sm_settings *s = &v->setups->gpt2_xl.settings;
    const doubling small = double_lanes(v, 4);
    const doubling large = double_lanes(v, 32);
    const char *const almost = "The RTL's cycles. The paper says \"almost\".";
    v->topic = "lanes";
    add(v, "softmax speed, 4 to 8", 2, small.softmax, "x", PREDICTION, 0.1, almost);
    add(v, "sum of exponentials, 4 to 8", 2, small.sumexp, "x", PREDICTION, 0.1, almost);
    add(v, "softmax speed, 32 to 64", 1.5, large.softmax, "x", PREDICTION, 0.1,
        "The RTL's cycles.");
    add(v, "sum of exponentials, 32 to 64", 2, large.sumexp, "x", PREDICTION, 0.1,
        "The RTL's cycles. The paper says \"linearly\".");
    add(v, "area, 4 to 8", 1.5, small.area, "x", FIT, 0.01, "area.softex_fixed_lanes.");
    add(v, "area, 32 to 64", 2, large.area, "x", PREDICTION, 0.1,
        "The same line, carried on. The paper says \"almost\".");
    add(v, "SoftEx's share of the cluster", 3.22, 100 * sm_softex_mm2(s) / s->cluster_mm2, "%",
        INPUT, 0.01, "area.softex_mm2 and area.cluster_mm2.");
}

static double gops(sm_result result)
{
    return result.gops_per_cluster;
}

static double percent(sm_result result, sm_part part)
{
    return 100 * (double)result.part_cycles[part] / (double)result.cycles;
}

static void mobilebert(validator *v)
{
    const sm_settings *s = &v->setups->mobilebert.settings;
    const int64_t inner = s->bottleneck_width;
    const int64_t head = sm_ceil_div(inner, sm_max(s->heads, 1));
    sm_listed_operator attention[] = {
        listed(SM_LISTED_MATMUL, (sm_gemm){s->tokens, inner, inner}, 2),    /* queries, keys */
        listed(SM_LISTED_MATMUL, (sm_gemm){s->tokens, inner, s->width}, 1), /* values */
        listed(SM_LISTED_MATMUL, (sm_gemm){s->tokens, s->tokens, head}, s->heads),
        listed(SM_LISTED_SOFTMAX, (sm_gemm){s->tokens, s->tokens, 0}, s->heads),
        listed(SM_LISTED_MATMUL, (sm_gemm){s->tokens, head, s->tokens}, s->heads),
        listed(SM_LISTED_MATMUL, (sm_gemm){s->tokens, inner, inner}, 1)};
    const size_t count = SM_COUNT(attention);
    const sm_result whole = on_one_cluster(v, &v->setups->mobilebert, SM_EXP_SOFTEX, SM_POINT_HIGH);
    const sm_result fast = of_list(v, attention, count, SM_EXP_SOFTEX, SM_POINT_HIGH);
    const sm_result frugal = of_list(v, attention, count, SM_EXP_SOFTEX, SM_POINT_LOW);
    const sm_result exps = of_list(v, attention, count, SM_EXP_EXPS, SM_POINT_HIGH);
    const sm_result glibc = of_list(v, attention, count, SM_EXP_GLIBC, SM_POINT_HIGH);
    const char *const shapes =
        "The paper's two figures imply 45 G ops; the published shapes give 24 G.";
    const char *const best =
        "The paper gives its best over lengths, on shapes that it does not state.";
    v->topic = "MobileBERT";
    miss(v, "throughput", 297, gops(whole), "GOPS", shapes);
    miss(v, "latency", 152, 1e3 * whole.latency_s, "ms", shapes);
    miss(v, "attention's throughput", 324, gops(fast), "GOPS", best);
    miss(v, "attention's efficiency at 0.55 V", 1.30, frugal.tops_per_w, "TOPS/W", best);
    add(v, "attention's slowdown with exps", 2.17, gops(fast) / gops(exps), "x", PREDICTION, 0,
        "The paper gives a lower bound.")
        ->at_least = true;
    add(v, "softmax's share with glibc", 99, percent(glibc, SM_PART_SOFTMAX), "%", PREDICTION, 0.02,
        "The stated cost of an exponential, on the published shapes.");
}

static void vit(validator *v)
{
    const sm_config *config = &v->setups->vit_base;
    const sm_result fast = on_one_cluster(v, config, SM_EXP_SOFTEX, SM_POINT_HIGH);
    const sm_result software = on_one_cluster(v, config, SM_EXP_EXPS, SM_POINT_HIGH);
    const sm_result frugal = on_one_cluster(v, config, SM_EXP_SOFTEX, SM_POINT_LOW);
    const sm_result frugal_software = on_one_cluster(v, config, SM_EXP_EXPS, SM_POINT_LOW);
    const char *const rest = "software.layer_norm_cycles and software.elementwise_cycles.";
    const char *const cores = "power.low.cores_mw.";
    v->topic = "ViT";
    add(v, "peak throughput", 430, 1e3 * fast.peak_tops, "GOPS", INPUT, 0.01,
        "The array's shape and the clock.");
    add(v, "throughput", 310, gops(fast), "GOPS", FIT, 0.03, rest);
    add(v, "latency", 113, 1e3 * fast.latency_s, "ms", FIT, 0.03, rest);
    add(v, "speed-up over software", 1.58, gops(fast) / gops(software), "x", FIT, 0.05,
        "The software.* costs.");
    add(v, "GELU's share in software", 28.8, percent(software, SM_PART_GELU), "%", FIT, 0.05,
        "software.gelu_exps_cycles.");
    miss(v, "softmax's share in software", 15.1, percent(software, SM_PART_SOFTMAX), "%",
         "It implies 5.4 cycles a score at 197; the paper's gains at 128 and 512 imply 4.7.");
    add(v, "efficiency at 0.55 V", 1.34, frugal.tops_per_w, "TOPS/W", FIT, 0.05, cores);
    add(v, "efficiency gain over software", 1.42, frugal.tops_per_w / frugal_software.tops_per_w,
        "x", FIT, 0.05, cores);
}

/* Four chunk transfers, one after another, as a share of the mean chunk step. */
static double transfer_percent(validator *v, const sm_config *config, sm_result one_cluster)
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

static void closed_form(validator *v)
{
    sm_config config = on_mesh(&v->setups->gpt2_xl, 1, SM_MODE_PAPER);
    const sm_result one = run(v, &config);
    const double transfers = transfer_percent(v, &config, one);
    config = on_mesh(&config, 4, SM_MODE_PAPER);
    const sm_result small = run(v, &config);
    config.settings.overlap = true;
    const sm_result small_hidden = run(v, &config);
    config = on_mesh(&v->setups->gpt2_xl, 8, SM_MODE_PAPER);
    const sm_result all = run(v, &config);
    config.settings.node_nm = 7;
    config.settings.voltage_v = 0.65;
    const sm_result shrunk = run(v, &config);
    const char *const reading =
        "Our reading of the paper, on the 1024 tokens that fit its figures.";
    const char *const idle = "power.high.idle_mw.";
    v->topic = "mesh";
    add(v, "1x1 throughput", 345, gops(one), "GOPS", INPUT, 0.01, "paper.utilisation.");
    add(v, "four transfers in a step", 16.9, transfers, "%", FIT, 0.02, reading);
    add(v, "8x8 throughput", 18.2, all.tops, "TOPS", FIT, 0.01, reading);
    add(v, "8x8 throughput per cluster", 285, gops(all), "GOPS", FIT, 0.01, reading);
    add(v, "8x8 speed-up", 52.8, all.tops / one.tops, "x", FIT, 0.01, reading);
    add(v, "8x8 slowdown", 17.4, 100 * (1 - gops(all) / gops(one)), "%", FIT, 0.02, reading);
    miss(v, "4x4 share kept", 100, 100 * gops(small) / gops(one), "%",
         "The paper says \"almost no overheads\"; the default reading has no such knee.");
    add(v, "4x4 share kept, conflicts.overlap", 100, 100 * gops(small_hidden) / gops(one), "%", FIT,
        0.01, "A second reading, found by trying several.");
    add(v, "1x1 DRAM bandwidth", 5.42, one.dram_gb_per_s, "GB/s", FIT, 0.02, reading);
    miss(v, "8x8 DRAM bandwidth", 17.9, all.dram_gb_per_s, "GB/s",
         "It is half of what the paper's own operand streams need.");
    add(v, "8x8 network share of power", 0.29, 100 * all.noc_power_share, "%", FIT, 0.05, reading);
    add(v, "8x8 efficiency", 0.60, all.tops_per_w, "TOPS/W", FIT, 0.03, idle);
    add(v, "8x8 loss of efficiency", 7.44, 100 * (1 - all.tops_per_w / one.tops_per_w), "%", FIT,
        0.05, idle);
    add(v, "8x8 area", 80, all.area_mm2, "mm2", INPUT, 0.02,
        "area.cluster_mm2 and area.router_mm2.");
    v->topic = "7 nm";
    add(v, "8x8 efficiency", 1.56, shrunk.tops_per_w, "TOPS/W", FIT, 0.03,
        "The paper's scaling rule, at the 0.65 V that this figure implies.");
}

static void engine(validator *v)
{
    sm_config config = on_mesh(&v->setups->gpt2_xl, 1, SM_MODE_IDEAL);
    const sm_result one = run(v, &config);
    config = on_mesh(&config, 8, SM_MODE_MONTECARLO);
    const sm_result all = run(v, &config);
    config = on_mesh(&config, 8, SM_MODE_WORMHOLE);
    config.settings.dram_gb_per_s = 25.6;
    const sm_result starved = run(v, &config);
    config.settings.mapping = SM_MAPPING_AUTO;
    const sm_result mapped = run(v, &config);
    v->topic = "engine";
    add(v, "1x1 throughput", 345, gops(one), "GOPS", PREDICTION, 0.05,
        "The RTL's cycles and the costs fitted to ViT, with no utilisation given.");
    miss(v, "8x8 with random conflicts", 18.2, all.tops, "TOPS",
         "The paper takes it that tiles fill every mesh; they do not.");
    miss(v, "8x8 efficiency, likewise", 0.60, all.tops_per_w, "TOPS/W",
         "The same: the array draws its full power on padding.");
    miss(v, "8x8 on one LPDDR5 device", 18.2, starved.tops, "TOPS",
         "The paper's dataflow keeps no activations on the chip.");
    add(v, "the same with the auto mapping", 18.2, mapped.tops, "TOPS", PREDICTION, 0,
        "At least the paper's figure, with a schedule that does.")
        ->at_least = true;
}

sm_status sm_validate(const sm_paper_setups *setups, int32_t threads, sm_validation *validation,
                      sm_error *error)
{
    static void (*const topics[])(validator *) = {exponential, softmax_accuracy, softmax_speed,
                                                  gelu,        lane_scaling,     mobilebert,
                                                  vit,         closed_form,      engine};
    validator v = {.setups = setups, .threads = threads, .validation = validation, .error = error};
    const sm_settings *narrow = &setups->mobilebert.settings;
    validation->count = 0;
    if (narrow->tokens == 0 || narrow->bottleneck_width == 0) {
        return SM_REFUSE(error, "workload.%s is unset; MobileBERT's figures need it",
                         narrow->tokens == 0 ? "tokens" : "bottleneck_width");
    }
    for (size_t i = 0; i < SM_COUNT(topics) && v.status == SM_OK; i++) {
        topics[i](&v);
    }
    return v.status;
}
