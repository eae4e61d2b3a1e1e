#include "sim/timing.h"

#include <math.h>
#include <stdlib.h>

#include "base/words.h"
#include "engine/engine.h"
#include "mapper/pins.h"
#include "noc/network.h"
#include "sim/parts.h"

/* The most cycles, or bytes times hops, that a run may count over all its clusters. */
static const double MOST_COUNT = 0x1p61;

/* Each step resets every cluster, even an idle one, which takes about as long as so many tasks. */
static const double RESET_TASKS = 2;

typedef struct {
    const sm_plan *plan;
    const sm_run_options *options;
    sm_engine *engine;
    sm_result *result;
    sm_counts *rows; /* for each of the plan's operators */
    double tasks_done, tasks_in_all;
    double cycles, byte_hops; /* so far */
} timing;

static sm_status check_counts(const sm_machine *machine, double cycles, double byte_hops,
                              sm_error *error)
{
    if (fmax(cycles * (double)machine->clusters, byte_hops) > MOST_COUNT) {
        return SM_REFUSE(error, "the run's cycles or bytes, over all clusters, would pass 2^61; "
                                "use a smaller workload");
    }
    return SM_OK;
}

/* The times that a stage is simulated. Each then counts for an equal share of its repeats. */
static int64_t runs_of(const sm_stage *stage)
{
    return stage->step.machine->settings->reuse_layers ? 1 : stage->step.op.repeat;
}

/* The work of simulating a stage once, in tasks. A burst on the routers is worth about four. */
static double effort_of(const sm_stage *stage)
{
    const sm_settings *settings = stage->step.machine->settings;
    const double bursts = stage->estimate.moved_flits / (double)sm_burst_beats(settings);
    return stage->estimate.tasks + (settings->mode == SM_MODE_WORMHOLE ? 4 * bursts : 0);
}

sm_estimate sm_timing_estimate(const sm_plan *plan)
{
    sm_estimate total = {0};
    for (size_t i = 0; i < plan->stage_count; i++) {
        const sm_stage *stage = &plan->stages[i];
        const double repeat = (double)stage->step.op.repeat;
        total.cycles += repeat * stage->estimate.cycles;
        total.inbound_flits += repeat * stage->estimate.inbound_flits;
        total.moved_flits += repeat * stage->estimate.moved_flits;
        total.tasks += effort_of(stage);
    }
    return total;
}

sm_status sm_timing_check(const sm_plan *plan, double most_tasks, sm_error *error)
{
    const sm_machine *machine = &plan->machine;
    const sm_estimate estimate = sm_timing_estimate(plan);
    double tasks = 0;
    for (size_t i = 0; i < plan->stage_count; i++) {
        tasks += (effort_of(&plan->stages[i]) + RESET_TASKS * (double)machine->clusters) *
                 (double)runs_of(&plan->stages[i]);
    }
    if (tasks > most_tasks) {
        return SM_REFUSE(error,
                         "the run has about %.1e tasks to simulate; expected at most %.0e. Use a "
                         "smaller workload or mesh, or larger tiles%s",
                         tasks, most_tasks,
                         machine->settings->reuse_layers ? "" : ", or set sim.reuse_layers");
    }
    const double byte_hops = estimate.moved_flits * (double)sm_flit_bytes(machine->settings) *
                             (machine->mesh.rows + machine->mesh.cols);
    return check_counts(machine, estimate.cycles, byte_hops, error);
}

static void report_progress(void *context, int64_t tasks)
{
    timing *t = context;
    t->tasks_done += (double)tasks;
    if (t->options->progress != NULL) {
        t->options->progress(t->options->progress_context,
                             fmin(0.99, t->tasks_done / t->tasks_in_all));
    }
}

/* Runs a stage once, and counts it so many times. */
static sm_status run_stage(timing *t, const sm_stage *stage, int64_t times, sm_error *error)
{
    sm_program program = {0};
    sm_counts counts;
    sm_step_program(&stage->step, &program);
    SM_TRY(sm_engine_run(t->engine, &program, &counts, error));
    /* The estimate does not know every delay, so the real counts are checked too. */
    t->cycles += (double)times * (double)counts.cycles;
    t->byte_hops += (double)times * (double)counts.byte_hops;
    SM_TRY(check_counts(&t->plan->machine, t->cycles, t->byte_hops, error));
    sm_counts_add(&t->rows[stage->row], &counts, times);
    const int64_t *flits = sm_engine_link_flits(t->engine);
    for (int64_t i = 0; i < t->plan->machine.clusters * SM_PORT_COUNT; i++) {
        t->result->link_flits[i] += times * flits[i];
    }
    return SM_OK;
}

static sm_status run_stages(timing *t, sm_error *error)
{
    const sm_plan *plan = t->plan;
    for (size_t begin = 0, end = 0; begin < plan->stage_count; begin = end) {
        end = begin == plan->layer_begin && plan->layer_end > begin ? plan->layer_end : begin + 1;
        const int64_t repeat = plan->stages[begin].step.op.repeat;
        const int64_t runs = runs_of(&plan->stages[begin]);
        for (int64_t run = 0; run < runs; run++) {
            for (size_t i = begin; i < end; i++) {
                SM_TRY(run_stage(t, &plan->stages[i], repeat / runs, error));
            }
        }
    }
    return SM_OK;
}

static void add_row(const sm_graph *graph, const sm_stage *stage, const sm_counts *counts,
                    sm_result *result)
{
    sm_operator_result *row = &result->operators[result->operator_count++];
    const sm_machine *machine = stage->step.machine;
    const sm_operator *source = stage->source;
    sm_cycles parts[SM_PART_COUNT];
    sm_average_parts(machine, counts, parts);
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        result->part_cycles[part] += parts[part];
    }
    sm_copy_text(row->name, sizeof row->name, stage->step.op.name);
    if (source != NULL) {
        sm_pins_format(&stage->step, row->mapping, sizeof row->mapping);
    }
    row->cycles = counts->cycles;
    row->ops = 2 * counts->macs;
    row->dram_bytes = counts->dram_read_bytes + counts->dram_write_bytes;
    row->inbound_flits = counts->inbound_flits;
    row->roofline_cycles = sm_roofline_cycles(
        machine->settings, row->ops,
        source != NULL ? sm_operator_least_traffic(graph, source) : (sm_traffic_bytes){0});
    row->largest_loss = sm_largest_part(parts, SM_PART_PADDING);
    row->loss_cycles = parts[row->largest_loss];
}

static sm_status sum_up(const timing *t, const sm_graph *graph, sm_activity *activity,
                        sm_error *error)
{
    const sm_plan *plan = t->plan;
    sm_result *result = t->result;
    sm_counts all = {0};
    for (size_t i = 0; i < plan->stage_count; i++) {
        const size_t row = plan->stages[i].row;
        if (row == result->operator_count) {
            add_row(graph, &plan->stages[i], &t->rows[row], result);
            sm_counts_add(&all, &t->rows[row], 1);
        }
    }
    if (2 * all.macs != result->ops) {
        return SM_FAIL(error,
                       "the schedule did not do exactly the workload's ops; please report this");
    }

    sm_copy_text(result->layer_mapping, sizeof result->layer_mapping, plan->layer_choice);
    result->cycles = all.cycles;
    result->tasks = all.tasks;
    result->dram_bytes = all.dram_read_bytes + all.dram_write_bytes;
    result->noc_byte_hops = all.byte_hops;
    result->tile = plan->machine.paper_tile;
    result->tcdm_bytes = plan->tcdm_bytes;

    *activity = sm_activity_of(&plan->machine, &all);
    return SM_OK;
}

sm_status sm_timing_run(const sm_plan *plan, const sm_graph *graph, const sm_run_options *options,
                        sm_result *result, sm_activity *activity, sm_error *error)
{
    timing t = {.plan = plan, .options = options, .result = result};
    for (size_t i = 0; i < plan->stage_count; i++) {
        t.tasks_in_all += plan->stages[i].estimate.tasks * (double)runs_of(&plan->stages[i]);
    }
    const sm_hooks hooks = {.context = &t, .progress = report_progress};
    result->operators = calloc(plan->row_count, sizeof *result->operators);
    result->link_flits = calloc((size_t)plan->machine.clusters, SM_PORT_COUNT * sizeof(int64_t));
    t.rows = calloc(plan->row_count, sizeof *t.rows);
    sm_status status =
        result->operators == NULL || result->link_flits == NULL || t.rows == NULL
            ? SM_NO_MEMORY(error)
            : sm_engine_create(plan->machine.settings, plan->machine.topology, &t.engine, error);
    if (status == SM_OK) {
        sm_engine_watch(t.engine, &hooks, options->observer);
        status = run_stages(&t, error);
    }
    if (status == SM_OK) {
        status = sum_up(&t, graph, activity, error);
    }
    sm_engine_destroy(t.engine);
    free(t.rows);
    return status;
}
