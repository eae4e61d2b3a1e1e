/* The paper's figures for one cluster. */
#include "check/claims.h"
#include "cluster/cluster.h"
#include "cluster/redmule.h"
#include "cluster/softex.h"
#include "numerics/accuracy.h"
#include "sim/area.h"

static sm_result on_one_cluster(sm_validator *v, const sm_config *config, sm_exp_method method,
                                sm_operating_point point)
{
    sm_config view = sm_claims_on_mesh(config, 1, SM_MODE_IDEAL);
    view.settings.softmax = (int32_t)method;
    view.settings.gelu = method == SM_EXP_GLIBC ? SM_EXP_EXPS : (int32_t)method;
    view.settings.operating_point = (int32_t)point;
    if (!sm_has_softex(&view.settings)) { /* the paper's chip has it all the same */
        view.settings.softex_mm2 = 0;     /* which leaves it in the rest of the cluster */
    }
    return sm_claims_run(v, &view);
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

static sm_result of_list(sm_validator *v, sm_listed_operator *operators, size_t count,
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

static kernel_cost of_kernel(sm_validator *v, sm_listed_kind kind, int64_t side,
                             sm_exp_method method)
{
    sm_listed_operator op = listed(kind, (sm_gemm){side, side, 0}, 1);
    const sm_result r = of_list(v, &op, 1, method, SM_POINT_HIGH);
    return (kernel_cost){(double)(r.part_cycles[SM_PART_SOFTMAX] + r.part_cycles[SM_PART_GELU]),
                         r.softex_energy_j + r.cores_energy_j};
}

static void exponential(sm_validator *v)
{
    const sm_relative_error expp = sm_exp_accuracy(SM_EXPP, SM_AGAINST_ROUNDED);
    const sm_relative_error exps = sm_exp_accuracy(SM_EXPS, SM_AGAINST_ROUNDED);
    const char *const baseline =
        "The RTL's exps has no centring offset; the paper's may have had one.";
    v->topic = "exponential";
    sm_claims_add(v, "mean error of expp", 0.14, 100 * expp.mean, "%", SM_CLAIM_PREDICTION, 0.03,
                  "The RTL's bits, against exp rounded to BF16.");
    sm_claims_add(v, "largest error of expp", 0.78, 100 * expp.max, "%", SM_CLAIM_PREDICTION, 0.02,
                  "The same.");
    sm_claims_miss(v, "gain in mean error over exps", 13, exps.mean / expp.mean, "x", baseline);
    sm_claims_miss(v, "gain in largest error over exps", 3.7, exps.max / expp.max, "x", baseline);
}

static void softmax_accuracy(sm_validator *v)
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
    sm_claims_miss(v, "mean error", 0.44, 100 * expp.mean, "%", data);
    sm_claims_miss(v, "gain in mean error over exps", 3.2, exps.mean / expp.mean, "x", data);
}

static void softmax_speed(sm_validator *v)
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
    sm_claims_add(v, "SoftEx on 128 rows of 128", 14.2, softex.cycles / 1e3, "kcycles",
                  SM_CLAIM_FIT, 0.01,
                  "The RTL's cycles and cluster.softex.software_cycles_per_row.");
    sm_claims_add(v, "speed-up over exps at 128", 6.2, exps.cycles / softex.cycles, "x",
                  SM_CLAIM_FIT, 0.01, fitted);
    sm_claims_add(v, "speed-up over exps at 512", 10.8, long_exps.cycles / long_softex.cycles, "x",
                  SM_CLAIM_FIT, 0.01, fitted);
    sm_claims_add(v, "time with expp over exps", 1.31, expp.cycles / exps.cycles, "x",
                  SM_CLAIM_INPUT, 0.01, "software.softmax_expp_factor.");
    sm_claims_add(v, "time with glibc at 128", 15, glibc.cycles / 1e6, "Mcycles", SM_CLAIM_INPUT,
                  0.01, "software.glibc_extra_cycles.");
    sm_claims_miss(v, "energy gain over exps at 128", 15.3, exps.energy_j / softex.energy_j, "x",
                   power);
    sm_claims_miss(v, "energy gain over exps at 512", 26.8,
                   long_exps.energy_j / long_softex.energy_j, "x", power);
}

static void gelu(sm_validator *v)
{
    const kernel_cost softex = of_kernel(v, SM_LISTED_GELU, 128, SM_EXP_SOFTEX);
    const kernel_cost exps = of_kernel(v, SM_LISTED_GELU, 128, SM_EXP_EXPS);
    const kernel_cost expp = of_kernel(v, SM_LISTED_GELU, 128, SM_EXP_EXPP);
    const char *const follows = "The fitted speed-up, with the cores' power from ViT.";
    v->topic = "GELU";
    sm_claims_add(v, "speed-up over exps", 5.11, exps.cycles / softex.cycles, "x", SM_CLAIM_FIT,
                  0.01, "software.gelu_softex_cycles.");
    sm_claims_add(v, "speed-up over expp", 6.77, expp.cycles / softex.cycles, "x", SM_CLAIM_FIT,
                  0.01, "software.gelu_expp_cycles.");
    sm_claims_add(v, "energy gain over exps", 5.29, exps.energy_j / softex.energy_j, "x",
                  SM_CLAIM_FIT, 0.03, follows);
    sm_claims_add(v, "energy gain over expp", 7.02, expp.energy_j / softex.energy_j, "x",
                  SM_CLAIM_FIT, 0.03, follows);
}

typedef struct {
    double softmax, sumexp, area;
} doubling;

/* The gains in speed on 2048 elements, and the growth in area, from twice the lanes. */
static doubling double_lanes(const sm_validator *v, int64_t lanes)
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

static void lane_scaling(sm_validator *v)
{
    const sm_settings *s = &v->setups->gpt2_xl.settings;
    const doubling small = double_lanes(v, 4);
    const doubling large = double_lanes(v, 32);
    const char *const almost = "The RTL's cycles. The paper says \"almost\".";
    v->topic = "lanes";
    sm_claims_add(v, "softmax speed, 4 to 8", 2, small.softmax, "x", SM_CLAIM_PREDICTION, 0.1,
                  almost);
    sm_claims_add(v, "sum of exponentials, 4 to 8", 2, small.sumexp, "x", SM_CLAIM_PREDICTION, 0.1,
                  almost);
    sm_claims_add(v, "softmax speed, 32 to 64", 1.5, large.softmax, "x", SM_CLAIM_PREDICTION, 0.1,
                  "The RTL's cycles.");
    sm_claims_add(v, "sum of exponentials, 32 to 64", 2, large.sumexp, "x", SM_CLAIM_PREDICTION,
                  0.1, "The RTL's cycles. The paper says \"linearly\".");
    sm_claims_add(v, "area, 4 to 8", 1.5, small.area, "x", SM_CLAIM_FIT, 0.01,
                  "area.softex_fixed_lanes.");
    sm_claims_add(v, "area, 32 to 64", 2, large.area, "x", SM_CLAIM_PREDICTION, 0.1,
                  "The same line, carried on. The paper says \"almost\".");
    sm_claims_add(v, "SoftEx's share of the cluster", 3.22, 100 * sm_softex_mm2(s) / s->cluster_mm2,
                  "%", SM_CLAIM_INPUT, 0.01, "area.softex_mm2 and area.cluster_mm2.");
}

static double gops(sm_result result)
{
    return result.gops_per_cluster;
}

static double percent(sm_result result, sm_part part)
{
    return 100 * (double)result.part_cycles[part] / (double)result.cycles;
}

static void mobilebert(sm_validator *v)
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
    sm_claims_miss(v, "throughput", 297, gops(whole), "GOPS", shapes);
    sm_claims_miss(v, "latency", 152, 1e3 * whole.latency_s, "ms", shapes);
    sm_claims_miss(v, "attention's throughput", 324, gops(fast), "GOPS", best);
    sm_claims_miss(v, "attention's efficiency at 0.55 V", 1.30, frugal.tops_per_w, "TOPS/W", best);
    sm_claims_add(v, "attention's slowdown with exps", 2.17, gops(fast) / gops(exps), "x",
                  SM_CLAIM_PREDICTION, 0, "The paper gives a lower bound.")
        ->at_least = true;
    sm_claims_miss(
        v, "time outside the softmax with glibc", 1, 100 - percent(glibc, SM_PART_SOFTMAX), "%",
        "The paper says that 99% is softmax; its own cost of an exponential gives 99.9%.");
}

static void vit(sm_validator *v)
{
    const sm_config *config = &v->setups->vit_base;
    const sm_result fast = on_one_cluster(v, config, SM_EXP_SOFTEX, SM_POINT_HIGH);
    const sm_result software = on_one_cluster(v, config, SM_EXP_EXPS, SM_POINT_HIGH);
    const sm_result frugal = on_one_cluster(v, config, SM_EXP_SOFTEX, SM_POINT_LOW);
    const sm_result frugal_software = on_one_cluster(v, config, SM_EXP_EXPS, SM_POINT_LOW);
    const char *const cores = "power.low.cores_mw.";
    v->topic = "ViT";
    sm_claims_add(v, "peak throughput", 430, 1e3 * fast.peak_tops, "GOPS", SM_CLAIM_INPUT, 0.01,
                  "The array's shape and the clock.");
    sm_claims_add(v, "throughput", 310, gops(fast), "GOPS", SM_CLAIM_FIT, 0.03,
                  "software.layer_norm_cycles. The paper's 113 ms is the same figure.");
    sm_claims_add(v, "speed-up over software", 1.58, gops(fast) / gops(software), "x", SM_CLAIM_FIT,
                  0.05, "The software.* costs.");
    sm_claims_add(v, "GELU's share in software", 28.8, percent(software, SM_PART_GELU), "%",
                  SM_CLAIM_FIT, 0.05, "software.gelu_exps_cycles.");
    sm_claims_miss(
        v, "softmax's share in software", 15.1, percent(software, SM_PART_SOFTMAX), "%",
        "It implies 5.4 cycles a score at 197; the paper's gains at 128 and 512 imply 4.7.");
    sm_claims_add(v, "efficiency at 0.55 V", 1.34, frugal.tops_per_w, "TOPS/W", SM_CLAIM_FIT, 0.05,
                  cores);
    sm_claims_add(v, "efficiency gain over software", 1.42,
                  frugal.tops_per_w / frugal_software.tops_per_w, "x", SM_CLAIM_FIT, 0.05, cores);
}

void sm_claims_of_cluster(sm_validator *v)
{
    static void (*const topics[])(sm_validator *) = {
        exponential, softmax_accuracy, softmax_speed, gelu, lane_scaling, mobilebert, vit};
    for (size_t i = 0; i < SM_COUNT(topics) && v->status == SM_OK; i++) {
        topics[i](v);
    }
}
