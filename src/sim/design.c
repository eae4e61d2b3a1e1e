#include "sim/design.h"

#include <inttypes.h>
#include <math.h>

#include "dataflow/matmul.h"
#include "readers/reader.h"
#include "sim/closed_form.h"
#include "sim/timing.h"
#include "sim/tokens.h"
#include "workload/shape.h"

/* Some minutes of simulation. */
static const double MOST_TASKS = 1e10;

/* The race's patience: so many tasks, which take about a sixth of a second, and this share of those
 * of the run itself. That part shrinks again in a run of more than so many, which is slow enough.
 */
static const double PATIENCE_TASKS = 2e5;
static const double PATIENCE_SHARE = 0.6;
static const double LONG_RUN_TASKS = 1.5e6;

enum {
    FEW_TRIALS = 256 /* of the Monte Carlo, where only about its mean is wanted */
};

sm_status sm_design_open(const sm_config *config, sm_design *design, sm_error *error)
{
    *design = (sm_design){.config = *config, .most_tasks = MOST_TASKS};
    sm_settings *settings = &design->config.settings;
    SM_TRY(sm_cluster_check(settings, error));
    SM_TRY(sm_energy_check(settings, error));
    SM_TRY(sm_topology_check(settings, error));
    SM_TRY(sm_memory_check(settings, error));
    SM_TRY(sm_workload_check(config, error));
    if (sm_config_is_transformer(config)) {
        SM_TRY(sm_shape_resolve(settings, error));
    }
    if (settings->mode == SM_MODE_PAPER || settings->mode == SM_MODE_MONTECARLO) {
        SM_TRY(sm_conflicts_check(settings, error));
    }
    SM_TRY(sm_workload_graph(&design->config, &design->graph, error));

    for (size_t i = 0; i < design->graph.operator_count; i++) {
        const sm_operator *op = &design->graph.operators[i];
        const sm_traffic_bytes least = sm_operator_least_traffic(&design->graph, op);
        design->ops = sm_add_sat(design->ops, sm_operator_ops(op));
        design->least.read_bytes = sm_add_sat(design->least.read_bytes, least.read_bytes);
        design->least.written_bytes = sm_add_sat(design->least.written_bytes, least.written_bytes);
    }
    if (sm_max(design->ops, sm_all_bytes(design->least)) >= INT64_C(1) << 62) {
        return SM_REFUSE(error, "the workload has 2^62 ops or bytes, or more; expected fewer");
    }
    sm_pins pins; /* a mistake in them is one in every mode */
    return sm_pins_parse(settings->pin, &design->graph, &pins, error);
}

void sm_design_close(sm_design *design)
{
    sm_plan_destroy(design->plan);
    sm_topology_free(&design->topology);
    sm_graph_free(&design->graph);
}

static sm_result blank_result(const sm_design *design)
{
    const sm_settings *settings = &design->config.settings;
    return (sm_result){.settings = *settings,
                       .ops = design->ops,
                       .least_dram_bytes = sm_all_bytes(design->least),
                       .roofline_cycles = sm_roofline_cycles(settings, design->ops, design->least)};
}

static void explain_schedule(const sm_design *design, sm_result *result)
{
    const sm_settings *s = &result->settings;
    if (s->mapping == SM_MAPPING_AUTO && result->tile > 0) {
        sm_notes_add(&result->notes, "The search found nothing faster than the paper's schedule.");
    }
    if (s->tile == 0 && result->tile > 0 && result->tile < SM_PAPER_TILE) {
        sm_notes_add(&result->notes,
                     "Tiles of %d do not fit the TCDM, so their side is %" PRId64 ".",
                     SM_PAPER_TILE, result->tile);
    }
    for (size_t i = 0; design->plan != NULL && i < design->plan->stage_count; i++) {
        if (design->plan->stages[i].step.op.kind == SM_OP_MATMUL) {
            sm_matmul_notes(&design->plan->stages[i].step, &result->notes);
        }
    }
    sm_topology_notes(&design->topology, s, true, &result->notes);
}

/* Goes on from a timing that ended with `status`. */
static sm_status conclude(const sm_design *design, sm_status status, int32_t threads,
                          const sm_activity *activity, sm_result *result, sm_error *error)
{
    const sm_mode mode = (sm_mode)result->settings.mode;
    if (status == SM_OK && (mode == SM_MODE_PAPER || mode == SM_MODE_MONTECARLO)) {
        status = sm_add_conflicts(result, threads, error);
    }
    if (status == SM_OK) {
        if (mode != SM_MODE_PAPER) {
            explain_schedule(design, result);
        }
        sm_conclude(result, &design->graph, activity);
        sm_add_tokens(result, &design->config, &design->graph);
        sm_notes_add_all(&result->notes, &design->config.machine_notes);
        sm_notes_add_all(&result->notes, &design->config.workload_notes);
        sm_notes_add_all(&result->notes, &design->graph.notes);
        status = result->notes.failed ? SM_NO_MEMORY(error) : SM_OK;
    }
    if (status != SM_OK) {
        sm_result_free(result);
    }
    return status;
}

static void drop_plan(sm_design *design)
{
    sm_plan_destroy(design->plan);
    design->plan = NULL;
}

static sm_status plan_as(sm_design *design, bool paper, const sm_crew *crew, sm_error *error)
{
    drop_plan(design);
    SM_TRY(sm_plan_create(&design->config.settings, &design->topology, paper, &design->graph, crew,
                          &design->plan, error));
    return sm_timing_check(design->plan, design->most_tasks, error);
}

/* Where the search's plan is too much to simulate, the paper's may not be. */
static sm_status make_plan(sm_design *design, const sm_crew *crew, sm_error *error)
{
    const sm_settings *settings = &design->config.settings;
    const bool paper = settings->mapping == SM_MAPPING_PAPER;
    sm_topology_free(&design->topology);
    SM_TRY(sm_topology_init(&design->topology, settings, error));
    const sm_status status = plan_as(design, paper, crew, error);
    return status == SM_BAD_INPUT && design->plan != NULL && !paper && settings->pin[0] == '\0'
               ? plan_as(design, true, crew, error)
               : status;
}

sm_status sm_design_estimate(sm_design *design, sm_result *result, sm_error *error)
{
    const sm_graph *graph = &design->graph;
    sm_activity activity;
    sm_status status = SM_OK;
    *result = blank_result(design);
    result->settings.trials = sm_min(result->settings.trials, FEW_TRIALS);
    if (result->settings.mode == SM_MODE_PAPER) {
        status = sm_closed_form(graph, result, &activity, error);
    } else {
        SM_TRY(make_plan(design, &(sm_crew){.threads = 1}, error));
        status = sm_timing_estimate(design->plan, graph, result, &activity, error);
        drop_plan(design);
    }
    return conclude(design, status, 1, &activity, result, error);
}

/* What the Monte Carlo will add for each flit. With conflicts.overlap the array hides most. */
static sm_status conflict_cycles_per_flit(const sm_settings *settings, double *cycles,
                                          sm_error *error)
{
    sm_delay_summary delay = {0};
    if (settings->mode == SM_MODE_MONTECARLO && !settings->overlap) {
        sm_settings few = *settings;
        few.trials = sm_min(few.trials, FEW_TRIALS);
        SM_TRY(sm_conflicts_run(&few, 0, 1, &delay, error));
    }
    *cycles = delay.mean / 2;
    return SM_OK;
}

/* The race's patience is the same whether or not layers are reused, and so is its outcome. */
static sm_status settle_plan(const sm_design *design, sm_error *error)
{
    const sm_settings *settings = &design->config.settings;
    sm_plan *plan = design->plan;
    const double once = sm_timing_effort(plan, true);
    plan->trials.effort_foreseen = sm_timing_effort(plan, settings->reuse_layers);
    if (settings->mapping == SM_MAPPING_PAPER) {
        return SM_OK;
    }
    const double length = once / LONG_RUN_TASKS;
    sm_race_rules rules = {.patience =
                               settings->effort *
                               (PATIENCE_TASKS + PATIENCE_SHARE * once / (1 + length * length))};
    plan->trials.effort_foreseen += 2 * rules.patience + (settings->reuse_layers ? 0 : once);
    SM_TRY(conflict_cycles_per_flit(settings, &rules.cycles_per_flit, error));
    return sm_plan_race(plan, rules, error);
}

sm_status sm_design_run(sm_design *design, const sm_run_options *options, sm_result *result,
                        sm_error *error)
{
    const sm_graph *graph = &design->graph;
    const sm_crew crew = {options->threads, options->progress, options->cancelled,
                          options->progress_context};
    sm_activity activity;
    sm_status status = SM_OK;
    *result = blank_result(design);
    if (result->settings.mode == SM_MODE_PAPER) {
        status = sm_closed_form(graph, result, &activity, error);
    } else {
        SM_TRY(make_plan(design, &crew, error));
        SM_TRY(settle_plan(design, error));
        status = sm_timing_run(design->plan, graph, options->observer, result, &activity, error);
    }
    status = status == SM_OK && sm_crew_cancelled(&crew) ? SM_CANCELLED(error) : status;
    return conclude(design, status, options->threads, &activity, result, error);
}
