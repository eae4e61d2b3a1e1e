#include "sim/design.h"

#include <math.h>

#include "mapper/pins.h"
#include "readers/reader.h"
#include "sim/closed_form.h"

#include "sim/timing.h"
#include "sim/tokens.h"
#include "workload/shape.h"

/* Some minutes of simulation. */
static const double MOST_TASKS = 1e10;

/* Another plan is simulated too if its estimate is within this factor of the best time so far. The
 * rivals together may cost this many tasks, which is under a second, or twice the first plan's. */
static const double RIVAL_MARGIN = 1.3;
static const double RIVAL_TASKS = 6e6;

sm_status sm_design_open(const sm_config *config, sm_design *design, sm_error *error)
{
    *design = (sm_design){.config = *config, .most_tasks = MOST_TASKS};
    sm_settings *settings = &design->config.settings;
    SM_TRY(sm_cluster_check(settings, error));
    SM_TRY(sm_energy_check(settings, error));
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

/* With no plan, the time comes from the closed form. */
static sm_status evaluate(const sm_design *design, const sm_plan *plan,
                          const sm_run_options *options, sm_result *result, sm_error *error)
{
    const sm_settings *settings = &design->config.settings;
    *result =
        (sm_result){.settings = *settings,
                    .ops = design->ops,
                    .least_dram_bytes = sm_all_bytes(design->least),
                    .roofline_cycles = sm_roofline_cycles(settings, design->ops, design->least)};
    sm_activity activity;
    sm_status status = plan == NULL
                           ? sm_closed_form(&design->graph, result, &activity, error)
                           : sm_timing_run(plan, &design->graph, options, result, &activity, error);
    if (status == SM_OK && (plan == NULL || settings->mode == SM_MODE_MONTECARLO)) {
        status = sm_add_conflicts(result, options->threads, error);
    }
    if (status == SM_OK) {
        sm_conclude(result, &design->graph, &activity);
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

/* Sets `*plan` only if it is fit to simulate. */
static sm_status make_plan(const sm_design *design, sm_strategy strategy, sm_plan **plan,
                           sm_error *error)
{
    sm_plan *made = NULL;
    SM_TRY(sm_plan_create(&design->config.settings, &design->topology, strategy, &design->graph,
                          &made, error));
    const sm_status status = sm_timing_check(made, design->most_tasks, error);
    if (status == SM_OK) {
        *plan = made;
    } else {
        sm_plan_destroy(made);
    }
    return status;
}

static bool might_beat(sm_estimate estimate, const sm_result *result)
{
    const double conflicts = result->delay.trials > 0 && !result->settings.overlap
                                 ? estimate.inbound_flits / 2 * result->delay.mean
                                 : 0;
    return estimate.cycles + conflicts < RIVAL_MARGIN * (double)result->cycles;
}

/* Simulates another strategy's plan if it is worth the tasks, and keeps the faster of the two. */
static sm_status try_rival(sm_design *design, sm_strategy strategy, const sm_run_options *options,
                           double *spare_tasks, sm_result *result, sm_error *error)
{
    sm_plan *plan = NULL;
    sm_result other = {0};
    sm_status status = make_plan(design, strategy, &plan, error);
    if (status != SM_OK) {
        return status == SM_BAD_INPUT ? SM_OK : status; /* a plan that is refused is no rival */
    }
    const sm_estimate estimate = sm_timing_estimate(plan);
    if (estimate.tasks <= *spare_tasks &&
        (might_beat(estimate, result) || estimate.tasks < RIVAL_TASKS / 100)) {
        *spare_tasks -= estimate.tasks;
        status = evaluate(design, plan, options, &other, error);
        if (status == SM_OK && other.cycles < result->cycles) {
            const sm_result slower_result = *result;
            sm_plan *slower_plan = design->plan;
            *result = other;
            design->plan = plan;
            other = slower_result;
            plan = slower_plan;
        }
    }
    sm_result_free(&other);
    sm_plan_destroy(plan);
    return status;
}

/* The search goes by estimates, which can be wrong, so its choice is run against simpler plans. */
static sm_status run_against_rivals(sm_design *design, const sm_run_options *options,
                                    sm_result *result, sm_error *error)
{
    sm_run_options unobserved = *options;
    unobserved.observer = NULL;
    const bool has_residents = design->plan->has_residents;
    SM_TRY(evaluate(design, design->plan, &unobserved, result, error));
    double spare_tasks = fmax(RIVAL_TASKS, 2 * sm_timing_estimate(design->plan).tasks);
    sm_status status =
        try_rival(design, SM_STRATEGY_PAPER, &unobserved, &spare_tasks, result, error);
    if (status == SM_OK && has_residents) {
        status =
            try_rival(design, SM_STRATEGY_ALL_IN_DRAM, &unobserved, &spare_tasks, result, error);
    }
    if (status != SM_OK || options->observer != NULL) {
        sm_result_free(result);
    }
    return status == SM_OK && options->observer != NULL
               ? evaluate(design, design->plan, options, result, error)
               : status;
}

sm_status sm_design_estimate(sm_design *design, double *cycles, sm_error *error)
{
    const sm_settings *settings = &design->config.settings;
    if (settings->mode == SM_MODE_PAPER) {
        sm_result result = {.settings = *settings, .ops = design->ops};
        sm_activity activity;
        const sm_status status = sm_closed_form(&design->graph, &result, &activity, error);
        *cycles = (double)result.cycles;
        sm_result_free(&result);
        return status;
    }
    const bool search = settings->mapping == SM_MAPPING_AUTO;
    sm_plan *plan = NULL;
    SM_TRY(sm_topology_init(&design->topology, settings, error));
    sm_status status =
        make_plan(design, search ? SM_STRATEGY_FREE : SM_STRATEGY_PAPER, &plan, error);
    if (status == SM_BAD_INPUT && search && settings->pin[0] == '\0') {
        status = make_plan(design, SM_STRATEGY_PAPER, &plan, error);
    }
    if (status == SM_OK) {
        *cycles = sm_timing_estimate(plan).cycles;
    }
    sm_plan_destroy(plan);
    sm_topology_free(&design->topology);
    return status;
}

sm_status sm_design_run(sm_design *design, const sm_run_options *options, sm_result *result,
                        sm_error *error)
{
    const sm_settings *settings = &design->config.settings;
    const bool search = settings->mapping == SM_MAPPING_AUTO;
    *result = (sm_result){0};
    if (settings->mode == SM_MODE_PAPER) {
        return evaluate(design, NULL, options, result, error);
    }
    SM_TRY(sm_topology_init(&design->topology, settings, error));
    sm_status status =
        make_plan(design, search ? SM_STRATEGY_FREE : SM_STRATEGY_PAPER, &design->plan, error);
    if (search && settings->pin[0] == '\0') {
        if (status == SM_OK) {
            return run_against_rivals(design, options, result, error);
        }
        if (status == SM_BAD_INPUT) { /* the search offers no tile smaller than the array */
            status = make_plan(design, SM_STRATEGY_PAPER, &design->plan, error);
        }
    }
    return status == SM_OK ? evaluate(design, design->plan, options, result, error) : status;
}
