#include "check/verify.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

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

/* Past this a block magnifies every rounding error. */
static const double MOST_MAGNITUDE = 1e4;

/* The tolerances. A wrong or missing element has an error near 1. */
static const double BASE_TOLERANCE = 0.01;
static const double BF16_ROUNDING = 0x1p-9; /* each partial sum is rounded; errors add in squares */
static const double SOFTMAX_TOLERANCE = 0.02;
static const double EXPS_TOLERANCE = 0.07;        /* its largest error */
static const double NARROW_HEAD_TOLERANCE = 0.05; /* its few large scores round coarsely */
static const double NARROWING_ERROR = 3;          /* over the number of codes */
static const double MAX_OVER_RMS = 8;
static const double BLOCK_GROWTH = 2; /* later operators magnify the errors of earlier ones */

/* A sum that cancels is as inexact as its terms, and a few sums say little of how large those are.
 */
static const double LEAST_SCALE = 0.25;
static const double FEW_ELEMENTS_SCALE = 4;

typedef struct {
    const sm_design *design;
    const sm_sabotage *sabotage;
    sm_datapath datapath;
    float **results; /* of each operator */
    sm_verdict *verdict;
} verifier;

/* Multiply-adds that take about as long as an exponential. */
static const double EXPONENTIAL_MACS = 100;

static sm_status check_size(const sm_design *design, sm_error *error)
{
    const sm_graph *graph = &design->graph;
    double macs = 0;
    double elements = 0;
    for (size_t i = 0; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        const double result = (double)op->rows * (double)op->cols;
        const double own = (double)sm_operator_ops(op) / 2 / (double)op->repeat;
        macs += own;
        if (op->kind == SM_OP_ATTENTION) {
            macs += EXPONENTIAL_MACS * own / (double)(op->heads.width + sm_value_width(&op->heads));
        } else if (op->kind == SM_OP_POOL) {
            macs += result * (double)sm_window_taps(&op->window);
        }
        elements += result;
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
            sm_config_is_transformer(&design->config)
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

static void merge(void *context, int32_t root, const sm_task *result, int32_t member,
                  const sm_task *operand)
{
    sm_datapath_merge(&((const verifier *)context)->datapath, root, result, member, operand);
}

/* How often an element of the result is rounded on its way. */
static double partial_sums(const sm_step *step)
{
    const sm_operator *op = &step->op;
    switch (op->kind) {
    case SM_OP_MATMUL:
        return (double)sm_matmul_partial_sums(step);
    case SM_OP_ATTENTION:
        return 2 * (double)sm_ceil_div(op->heads.mask.keys, sm_attention_shape_of(step).chunk);
    case SM_OP_POOL:
        return (double)op->window.down.taps;
    case SM_OP_MIX:
        return (double)op->experts->per_token;
    default:
        return 0;
    }
}

/* A result that is stored narrow is compared with the exact one. A float spends about half of its
 * bits, less two, on its range. */
static double format_tolerance(const sm_element_format *format)
{
    const int32_t bits = format->code == SM_CODE_FLOAT ? format->bits / 2 + 2 : format->bits;
    return sm_format_is_narrow(format) ? ldexp(NARROWING_ERROR, -bits) : 0;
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

static bool is_named(const sm_block *block)
{
    return block->name[0] != '\0';
}

static size_t named_blocks(const sm_graph *graph)
{
    size_t count = 0;
    for (size_t block = 0; block < graph->block_count; block++) {
        count += is_named(&graph->blocks[block]);
    }
    return count;
}

static double tolerance_of(const verifier *v, const sm_stage *stage)
{
    const sm_operator *op = stage->source;
    return BASE_TOLERANCE +
           BF16_ROUNDING * sqrt((double)stage->summands * partial_sums(&stage->step)) +
           function_tolerance(v, op) +
           format_tolerance(&v->design->graph.tensors[op->operands[SM_OUT].tensor].format);
}

/* Gives a block's checks their names and tolerances, and returns how many it has. */
static size_t describe_checks(const verifier *v, size_t index, bool qualified, sm_check *checks)
{
    const sm_graph *graph = &v->design->graph;
    const sm_plan *plan = v->design->plan;
    const sm_block *block = &graph->blocks[index];
    const sm_operator *first = &graph->operators[block->begin];
    const size_t count = block->end - block->begin;
    for (size_t i = plan->blocks[index].begin; i < plan->blocks[index].end; i++) {
        const sm_stage *stage = &plan->stages[i];
        if (stage->source != NULL) {
            sm_check *check = &checks[stage->source - first];
            check->rms_tolerance = fmax(check->rms_tolerance, tolerance_of(v, stage));
        }
    }
    double whole = 0;
    qualified = qualified && is_named(block);
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(checks[i].name, sizeof checks[i].name, "%s%s%s",
                       qualified ? block->name : "", qualified ? "/" : "", first[i].name);
        whole = hypot(whole, BLOCK_GROWTH * checks[i].rms_tolerance);
    }
    if (is_named(block)) {
        (void)snprintf(checks[count].name, sizeof checks[count].name, "whole %s", block->name);
        checks[count].rms_tolerance = whole;
    }
    return count + is_named(block);
}

static float *result_of(const verifier *v, const sm_operator *op)
{
    return v->results[op - v->design->graph.operators];
}

/* Takes column `from` of a place as column `to` of an operator's result. */
static void read_column(const verifier *v, sm_place place, int64_t from, const sm_operator *op,
                        int64_t to)
{
    place.col += from;
    sm_datapath_read(&v->datapath, &place, op->rows, 1, result_of(v, op) + to, op->cols);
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
    for (int64_t col = 0; stage->final && col < step->op.cols; col++) {
        read_column(v, step->places[SM_OUT], col, stage->source, sm_stage_source_col(stage, col));
    }
    return SM_OK;
}

/* Whether a column of an operator's output tensor must hold its result once the block has ended. */
static bool must_last(const sm_graph *graph, const sm_block *block, size_t writer, int64_t col)
{
    const int32_t tensor = graph->operators[writer].operands[SM_OUT].tensor;
    for (size_t i = block->begin; i < block->end; i++) {
        const sm_operator *op = &graph->operators[i];
        const sm_operand *out = &op->operands[SM_OUT];
        const int64_t dropped = i > writer ? op->cols : op->query_cols;
        if (out->tensor == tensor && col >= out->col && col < out->col + dropped) {
            return false;
        }
    }
    return true;
}

/* What a block must leave in DRAM is taken from there, so that a missing store shows. */
static void read_what_lasts(const verifier *v, const sm_block *block)
{
    const sm_graph *graph = &v->design->graph;
    for (size_t i = block->begin; i < block->end; i++) {
        const sm_operator *op = &graph->operators[i];
        const sm_operand *out = &op->operands[SM_OUT];
        const sm_tensor *tensor = &graph->tensors[out->tensor];
        sm_place place = sm_place_in_dram(graph, *out);
        place.col = 0;
        for (int64_t stored = 0; tensor->role != SM_TENSOR_SCRATCH && stored < tensor->cols;
             stored++) {
            const int64_t col = sm_plan_natural_col(v->design->plan, out->tensor, stored);
            if (col >= out->col && col < out->col + op->cols && must_last(graph, block, i, col)) {
                read_column(v, place, stored, op, col - out->col);
            }
        }
    }
}

static sm_status run_plan(verifier *v, sm_error *error)
{
    const sm_plan *plan = v->design->plan;
    const sm_hooks hooks = {
        .context = v, .rewrite = rewrite, .begin = begin, .end = end, .merge = merge};
    sm_engine *engine = NULL;
    SM_TRY(sm_engine_create(plan->machine.settings, plan->machine.topology, &engine, error));
    sm_engine_watch(engine, &hooks, NULL);
    sm_status status = SM_OK;
    for (size_t block = 0; block < plan->block_count && status == SM_OK; block++) {
        const sm_plan_block *stages = &plan->blocks[block];
        for (size_t i = stages->first; i < stages->after && status == SM_OK; i++) {
            status = run_stage(v, engine, &plan->stages[i], error);
        }
        read_what_lasts(v, &v->design->graph.blocks[block]);
    }
    sm_engine_destroy(engine);
    return status;
}

/* What a result would be if nothing cancelled. Attention and a mean average over their terms, and a
 * softmax sums nothing that is signed. */
static double size_of_terms(const sm_operator *op)
{
    if (op->kind == SM_OP_ATTENTION) {
        return 1 / sqrt((double)op->heads.mask.keys);
    }
    if (op->kind == SM_OP_POOL) {
        return 1 / sqrt((double)sm_window_taps(&op->window));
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

/* Checks each operator of a block from the schedule's own results so far. */
static void check_operators(const verifier *v, const sm_direct *direct, const sm_block *block,
                            float *expected, sm_check *checks)
{
    for (size_t i = block->begin; i < block->end; i++) {
        const sm_operator *op = &v->design->graph.operators[i];
        sm_direct_compute(direct, op, expected);
        compare(op, v->results[i], expected, &checks[i - block->begin]);
        sm_direct_store(direct, op, v->results[i]);
    }
}

/* Computes a named block on its own from its inputs. The next block gets the schedule's results. */
static sm_status check_whole(const verifier *v, const sm_direct *direct, const sm_block *block,
                             float *expected, sm_check *check, sm_error *error)
{
    const sm_operator *operators = v->design->graph.operators;
    for (size_t i = block->begin; i < block->end && is_named(block); i++) {
        const sm_operator *op = &operators[i];
        sm_direct_compute(direct, op, expected);
        sm_direct_store(direct, op, expected);
        if (!is_tame(expected, op->rows * op->cols)) {
            return SM_REFUSE(error,
                             "with random weights this layer's values grow past %g at %s, so it "
                             "cannot be verified; use fewer FFNs, or a norm other than affine",
                             MOST_MAGNITUDE, op->name);
        }
        if (i + 1 == block->end) {
            compare(op, v->results[i], expected, check);
        }
    }
    for (size_t i = block->begin; i < block->end; i++) {
        sm_direct_store(direct, &operators[i], v->results[i]);
    }
    return SM_OK;
}

static sm_status check_directly(const verifier *v, bool whole_blocks, sm_error *error)
{
    const sm_graph *graph = &v->design->graph;
    int64_t largest = 1;
    for (size_t i = 0; i < graph->operator_count; i++) {
        largest = sm_max(largest, graph->operators[i].rows * graph->operators[i].cols);
    }
    sm_direct direct;
    sm_status status =
        sm_direct_init(&direct, graph, (uint64_t)v->design->config.settings.seed, error);
    float *expected = calloc((size_t)largest, sizeof *expected);
    status = status == SM_OK && expected == NULL ? SM_NO_MEMORY(error) : status;
    sm_check *checks = v->verdict->checks;
    for (size_t i = 0; i < graph->block_count && status == SM_OK; i++) {
        const sm_block *block = &graph->blocks[i];
        const size_t count = block->end - block->begin;
        if (whole_blocks) {
            status = check_whole(v, &direct, block, expected, checks + count, error);
        } else {
            check_operators(v, &direct, block, expected, checks);
        }
        checks += count + is_named(block);
    }
    free(expected);
    sm_direct_free(&direct);
    return status;
}

static sm_status prepare(verifier *v, sm_error *error)
{
    const sm_graph *graph = &v->design->graph;
    const size_t named = named_blocks(graph);
    v->results = calloc(graph->operator_count, sizeof *v->results);
    v->verdict->checks = calloc(graph->operator_count + named, sizeof *v->verdict->checks);
    if (v->results == NULL || v->verdict->checks == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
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
    const size_t named = named_blocks(&v->design->graph);
    for (size_t block = 0; block < plan->block_count; block++) {
        v->verdict->check_count +=
            describe_checks(v, block, named > 1, v->verdict->checks + v->verdict->check_count);
    }
    SM_TRY(run_plan(v, error));
    SM_TRY(check_directly(v, false, error));
    if (named > 0) {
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
    SM_TRY(check_size(design, error));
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
    for (size_t i = 0; v.results != NULL && i < design.graph.operator_count; i++) {
        free(v.results[i]);
    }
    free(v.results);
    sm_datapath_free(&v.datapath);
    sm_design_close(&design);
    return status;
}
