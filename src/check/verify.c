#include "check/verify.h"

#include <math.h>
#include <stdlib.h>

#include "base/words.h"
#include "check/datapath.h"
#include "dataflow/attention.h"
#include "dataflow/matmul.h"
#include "numerics/accuracy.h"
#include "sim/design.h"

/* Some seconds, and about a gigabyte. */
static const double MOST_MACS = 5e9;
static const double MOST_ELEMENTS = 6e7;
static const double MOST_TCDM_BYTES = 0x1p30;
static const double MOST_TASKS = 2e7;

/* Past this the layer magnifies every rounding error. */
static const double MOST_MAGNITUDE = 1e4;

/* The tolerances. A wrong or missing element has an error near 1. */
static const double BASE_TOLERANCE = 0.01;
static const double BF16_ROUNDING = 0x1p-9; /* each partial sum is rounded; errors add in squares */
static const double SOFTMAX_TOLERANCE = 0.02;
static const double EXPS_TOLERANCE = 0.07;        /* its largest error */
static const double NARROW_HEAD_TOLERANCE = 0.05; /* its few large scores round coarsely */
static const double MAX_OVER_RMS = 8;
static const double LAYER_GROWTH = 2; /* later operators magnify the errors of earlier ones */

/* A sum that cancels is as inexact as its terms, and a few sums say little of how large those are.
 */
static const double LEAST_SCALE = 0.25;
static const double FEW_ELEMENTS_SCALE = 4;

typedef struct {
    const sm_design *design;
    const sm_sabotage *sabotage;
    sm_datapath datapath;
    float **results; /* of each operator, and then the residual stream after the layer */
    sm_verdict *verdict;
} verifier;

static sm_status check_size(const sm_graph *graph, sm_error *error)
{
    double macs = 0;
    double elements = 0;
    for (size_t i = 0; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        const double score = op->kind == SM_OP_ATTENTION ? 50 / (double)op->heads.width : 0;
        macs += (double)sm_operator_ops(op) / 2 / (double)op->repeat *
                (1 + score); /* an exponential is worth 100 */
        elements += (double)op->rows * (double)op->cols;
    }
    for (size_t i = 0; i < graph->tensor_count; i++) {
        elements += (double)graph->tensors[i].rows * (double)graph->tensors[i].cols;
    }
    if (macs > MOST_MACS || elements > MOST_ELEMENTS) {
        return SM_REFUSE(
            error,
            "the workload is too large to verify: it takes %.2g multiply-adds on %.2g "
            "elements; expected at most %.2g and %.2g. %s",
            macs, elements, MOST_MACS, MOST_ELEMENTS,
            graph->layer_operators > 0
                ? "Shrink the layer, as with --set workload.tokens=64 --set workload.width=256 "
                  "--set workload.heads=4 --set workload.kv_heads=4 --set workload.ffn_width=1024"
                : "Use fewer or smaller operators");
    }
    return SM_OK;
}

static bool rewrite(void *context, int32_t cluster, sm_task *task)
{
    const sm_sabotage *sabotage = ((const verifier *)context)->sabotage;
    return sabotage == NULL || sabotage->rewrite(sabotage->context, cluster, task);
}

static void begin(void *context, int32_t cluster, const sm_task *task)
{
    sm_datapath_begin(&((const verifier *)context)->datapath, cluster, task);
}

static void end(void *context, int32_t cluster, const sm_task *task, const sm_task *send)
{
    sm_datapath_end(&((const verifier *)context)->datapath, cluster, task, send);
}

static double partial_sums(const sm_step *step)
{
    if (step->op.kind == SM_OP_MATMUL) {
        return (double)sm_ceil_div(step->op.depth, step->knobs[SM_MATMUL_DEPTH]);
    }
    return step->op.kind == SM_OP_ATTENTION
               ? 2 * (double)sm_ceil_div(step->op.heads.mask.keys, step->knobs[SM_ATTENTION_CHUNK])
               : 0;
}

/* What the operator's function may be off by, as it is computed here. */
static double function_tolerance(const verifier *v, const sm_operator *op)
{
    const sm_settings *settings = &v->design->config.settings;
    if (op->kind == SM_OP_ATTENTION || op->function == SM_FUNCTION_SOFTMAX) {
        const double tails =
            op->kind == SM_OP_ATTENTION ? NARROW_HEAD_TOLERANCE / (double)op->heads.width : 0;
        return SOFTMAX_TOLERANCE + tails + (settings->softmax == SM_EXP_EXPS ? EXPS_TOLERANCE : 0);
    }
    if (op->function == SM_FUNCTION_GELU && settings->gelu == SM_EXP_SOFTEX) {
        return sm_gelu_accuracy(&v->datapath.kernels.gelu).rms / LEAST_SCALE;
    }
    return sm_traits_of(op->function)->tolerance;
}

static void set_tolerances(const verifier *v)
{
    const sm_graph *graph = &v->design->graph;
    const sm_plan *plan = v->design->plan;
    sm_check *checks = v->verdict->checks;
    for (size_t i = 0, stage = 0; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        while (plan->stages[stage].source != op) {
            stage++;
        }
        const sm_step *step = &plan->stages[stage].step;
        const double slices = op->depth > 0 ? (double)sm_ceil_div(op->depth, step->op.depth) : 1;
        sm_copy_text(checks[i].name, sizeof checks[i].name, op->name);
        checks[i].rms_tolerance = BASE_TOLERANCE +
                                  BF16_ROUNDING * sqrt(slices * partial_sums(step)) +
                                  function_tolerance(v, op);
        if (i < graph->layer_operators) {
            double *layer = &checks[graph->operator_count].rms_tolerance;
            const double own = LAYER_GROWTH * checks[i].rms_tolerance;
            *layer = sqrt(*layer * *layer + own * own);
        }
    }
    if (graph->layer_operators > 0) {
        sm_copy_text(checks[graph->operator_count].name, sizeof checks->name, "whole layer");
    }
}

/* The operator that finishes the residual stream. */
static const sm_operator *last_of_layer(const sm_graph *graph)
{
    return &graph->operators[graph->layer_operators - 1];
}

static sm_status run_stage(verifier *v, sm_engine *engine, const sm_stage *stage, sm_error *error)
{
    const sm_step *step = &stage->step;
    sm_program program = {0};
    sm_counts counts;
    sm_step_program(step, &program);
    sm_datapath_enter(&v->datapath, step);
    SM_TRY(sm_engine_run(engine, &program, &counts, error));
    v->verdict->tasks += counts.tasks;
    if (stage->final) {
        float *result = v->results[stage->source - v->design->graph.operators];
        sm_datapath_read(&v->datapath, &step->places[SM_OUT], step->op.rows, step->op.cols,
                         result + step->op.operands[SM_OUT].col, stage->source->cols);
    }
    return SM_OK;
}

static sm_status run_plan(verifier *v, sm_error *error)
{
    const sm_plan *plan = v->design->plan;
    const sm_graph *graph = &v->design->graph;
    const sm_hooks hooks = {.context = v, .rewrite = rewrite, .begin = begin, .end = end};
    sm_engine *engine = NULL;
    SM_TRY(sm_engine_create(plan->machine.settings, plan->machine.topology, &engine, error));
    sm_engine_watch(engine, &hooks, NULL);
    sm_status status = SM_OK;
    for (size_t i = 0; i < plan->stage_count && status == SM_OK; i++) {
        status = run_stage(v, engine, &plan->stages[i], error);
    }
    sm_engine_destroy(engine);
    if (graph->layer_operators > 0) {
        const sm_operator *last = last_of_layer(graph);
        const sm_place stream = {.tensor = last->operands[SM_OUT].tensor, .row_step = 1};
        sm_datapath_read(&v->datapath, &stream, last->rows, last->cols,
                         v->results[graph->operator_count], last->cols);
    }
    return status;
}

/* What a result would be if nothing cancelled. Attention averages over its keys, and a softmax
 * sums nothing that is signed. */
static double size_of_terms(const sm_operator *op)
{
    if (op->kind == SM_OP_ATTENTION) {
        return 1 / sqrt((double)op->heads.mask.keys);
    }
    return op->function == SM_FUNCTION_SOFTMAX ? 0 : 1;
}

static bool is_tame(const float *values, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        if (!(fabsf(values[i]) < MOST_MAGNITUDE)) {
            return false;
        }
    }
    return true;
}

static void compare(const sm_operator *op, const float *actual, const float *expected,
                    sm_check *check)
{
    const int64_t count = op->rows * op->cols;
    double squares = 0;
    double error_squares = 0;
    for (int64_t i = 0; i < count; i++) {
        squares += (double)expected[i] * expected[i];
        error_squares += ((double)actual[i] - expected[i]) * ((double)actual[i] - expected[i]);
    }
    const double least_scale =
        size_of_terms(op) * (LEAST_SCALE + FEW_ELEMENTS_SCALE / sqrt((double)count));
    const double scale = fmax(sqrt(squares / (double)count), least_scale);
    double most = 0;
    for (int64_t i = 0; i < count; i++) {
        const double off =
            fabs((double)actual[i] - expected[i]) / (scale + fabs((double)expected[i]));
        most = off > most ? off : most; /* GCC 12 for arm64 crashes on vectorising fmax */
    }
    const bool numbers = isfinite(error_squares);
    check->elements = count;
    check->rms_error =
        numbers ? sm_six_digits(sqrt(error_squares / (double)count) / scale) : INFINITY;
    check->max_error = numbers ? sm_six_digits(most) : INFINITY;
    check->rms_tolerance = sm_six_digits(check->rms_tolerance);
    check->max_tolerance = MAX_OVER_RMS * check->rms_tolerance;
    check->passed =
        check->rms_error <= check->rms_tolerance && check->max_error <= check->max_tolerance;
}

/* Goes through the operators, handing on either the schedule's results or its own. */
static sm_status check_directly(const verifier *v, bool whole_layer, sm_error *error)
{
    const sm_graph *graph = &v->design->graph;
    const size_t count = whole_layer ? graph->layer_operators : graph->operator_count;
    int64_t largest = 1;
    for (size_t i = 0; i < count; i++) {
        largest = sm_max(largest, graph->operators[i].rows * graph->operators[i].cols);
    }
    sm_direct direct;
    sm_status status =
        sm_direct_init(&direct, graph, (uint64_t)v->design->config.settings.seed, error);
    float *expected = calloc((size_t)largest, sizeof *expected);
    status = status == SM_OK && expected == NULL ? SM_NO_MEMORY(error) : status;
    for (size_t i = 0; i < count && status == SM_OK; i++) {
        const sm_operator *op = &graph->operators[i];
        sm_direct_compute(&direct, op, expected);
        sm_direct_store(&direct, op, whole_layer ? expected : v->results[i]);
        if (whole_layer && !is_tame(expected, op->rows * op->cols)) {
            status = SM_REFUSE(error,
                               "with random weights this layer's values grow past %g at %s, so it "
                               "cannot be verified; use fewer FFNs, or a norm other than affine",
                               MOST_MAGNITUDE, op->name);
        } else if (!whole_layer || op == last_of_layer(graph)) {
            const size_t check = whole_layer ? graph->operator_count : i;
            compare(op, v->results[check], expected, &v->verdict->checks[check]);
        }
    }
    free(expected);
    sm_direct_free(&direct);
    return status;
}

static sm_status prepare(verifier *v, sm_error *error)
{
    const sm_graph *graph = &v->design->graph;
    const size_t count = graph->operator_count + (graph->layer_operators > 0);
    v->results = calloc(count, sizeof *v->results);
    v->verdict->checks = calloc(count, sizeof *v->verdict->checks);
    if (v->results == NULL || v->verdict->checks == NULL) {
        return SM_NO_MEMORY(error);
    }
    v->verdict->check_count = count;
    for (size_t i = 0; i < count; i++) {
        const sm_operator *op =
            i < graph->operator_count ? &graph->operators[i] : last_of_layer(graph);
        v->results[i] = calloc((size_t)(op->rows * op->cols), sizeof(float));
        if (v->results[i] == NULL) {
            return SM_NO_MEMORY(error);
        }
    }
    sm_direct initial;
    sm_status status =
        sm_direct_init(&initial, graph, (uint64_t)v->design->config.settings.seed, error);
    if (status == SM_OK) {
        status = sm_datapath_init(&v->datapath, v->design->plan, &initial, error);
    }
    sm_direct_free(&initial);
    return status;
}

static sm_status verify_plan(verifier *v, sm_error *error)
{
    const sm_plan *plan = v->design->plan;
    const double tcdm_bytes = (double)plan->tcdm_bytes * (double)plan->machine.clusters;
    if (tcdm_bytes > MOST_TCDM_BYTES) {
        return SM_REFUSE(error,
                         "the mesh is too large to verify: its buffers take %.0f MiB; expected at "
                         "most %.0f. Lower mesh.size",
                         tcdm_bytes / 0x1p20, MOST_TCDM_BYTES / 0x1p20);
    }
    SM_TRY(prepare(v, error));
    set_tolerances(v);
    SM_TRY(run_plan(v, error));
    SM_TRY(check_directly(v, false, error));
    if (v->design->graph.layer_operators > 0) {
        SM_TRY(check_directly(v, true, error));
    }
    v->verdict->passed = true;
    for (size_t i = 0; i < v->verdict->check_count; i++) {
        v->verdict->passed &= v->verdict->checks[i].passed;
    }
    return SM_OK;
}

/* A timed run settles the plan, so that the one verified is the one that `run` reports. */
static sm_status settle_plan(const sm_config *config, sm_design *design, sm_error *error)
{
    SM_TRY(sm_design_open(config, design, error));
    if (config->settings.mode == SM_MODE_PAPER) {
        return SM_REFUSE(
            error,
            "paper mode has no schedule to verify; expected --mode ideal, montecarlo or wormhole");
    }
    SM_TRY(check_size(&design->graph, error));
    design->config.settings.reuse_layers = true;
    design->most_tasks = MOST_TASKS;
    sm_result result;
    SM_TRY(sm_design_run(design, &(sm_run_options){.threads = 1}, &result, error));
    sm_result_free(&result);
    return SM_OK;
}

sm_status sm_verify(const sm_config *config, const sm_sabotage *sabotage, sm_verdict *verdict,
                    sm_error *error)
{
    sm_design design;
    verifier v = {.design = &design, .sabotage = sabotage, .verdict = verdict};
    *verdict = (sm_verdict){0};
    sm_status status = settle_plan(config, &design, error);
    if (status == SM_OK) {
        status = verify_plan(&v, error);
    }
    for (size_t i = 0; v.results != NULL && i < verdict->check_count; i++) {
        free(v.results[i]);
    }
    free(v.results);
    sm_datapath_free(&v.datapath);
    sm_design_close(&design);
    return status;
}
