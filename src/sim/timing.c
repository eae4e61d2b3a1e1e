#include "sim/timing.h"

#include <math.h>
#include <stdlib.h>

#include "base/words.h"
#include "mapper/wording.h"
#include "sim/parts.h"

/* The most cycles, or bytes times hops, that a run may count over all its clusters. */
static const double MOST_COUNT = 0x1p61;

static sm_status check_counts(const sm_machine *machine, double cycles, double byte_hops,
                              sm_error *error)
{
    if (fmax(cycles * (double)machine->clusters, byte_hops) > MOST_COUNT) {
        return SM_REFUSE(error, "the run's cycles or bytes, over all clusters, would pass 2^61; "
                                "use a smaller workload");
    }
    return SM_OK;
}

double sm_timing_effort(const sm_plan *plan, bool reuse)
{
    sm_trials *distinct = calloc(1, sizeof *distinct);
    if (distinct == NULL) {
        return INFINITY;
    }
    double effort = 0;
    for (const sm_stage *stage = plan->stages; stage < plan->stages + plan->stage_count; stage++) {
        const double once = sm_step_effort(&stage->step, stage->estimate);
        if (!reuse) {
            effort += once * (double)stage->step.op.repeat;
        } else if (sm_trials_find(distinct, &stage->step) == NULL) {
            effort += sm_trials_ask(distinct, &stage->step) != NULL ? once : INFINITY;
        }
    }
    sm_trials_free(distinct);
    free(distinct);
    return effort;
}

sm_status sm_timing_check(const sm_plan *plan, double most_tasks, sm_error *error)
{
    const sm_machine *machine = &plan->machine;
    const double tasks = sm_timing_effort(plan, machine->settings->reuse_layers);
    if (tasks > most_tasks) {
        return SM_REFUSE(error,
                         "the run has about %.1e tasks to simulate; expected at most %.0e. Use a "
                         "smaller workload or mesh, or larger tiles%s",
                         tasks, most_tasks,
                         machine->settings->reuse_layers ? "" : ", or set sim.reuse_layers");
    }
    double cycles = 0;
    double flits = 0;
    for (const sm_stage *stage = plan->stages; stage < plan->stages + plan->stage_count; stage++) {
        cycles += (double)stage->step.op.repeat * stage->estimate.cycles;
        flits += (double)stage->step.op.repeat * stage->estimate.moved_flits;
    }
    const double byte_hops = flits * (double)sm_flit_bytes(machine->settings) *
                             (machine->mesh.rows + machine->mesh.cols);
    return check_counts(machine, cycles, byte_hops, error);
}

static void add_row(const sm_plan *plan, const sm_graph *graph, const sm_stage *stage,
                    const sm_counts *counts, sm_result *result)
{
    sm_operator_result *row = &result->operators[result->operator_count++];
    const sm_operator *source = stage->source;
    sm_cycles parts[SM_PART_COUNT];
    sm_average_parts(&plan->machine, counts, parts);
    for (sm_part part = 0; part < SM_PART_COUNT; part++) {
        result->part_cycles[part] += parts[part];
    }
    sm_copy_text(row->name, sizeof row->name, stage->step.op.name);
    if (source != NULL) {
        sm_word_knobs(&stage->step, row->mapping, sizeof row->mapping);
    }
    row->block = stage->block;
    row->cycles = counts->cycles;
    row->ops = 2 * counts->macs;
    row->dram_bytes = counts->dram_read_bytes + counts->dram_write_bytes;
    row->inbound_flits = counts->inbound_flits;
    row->roofline_cycles = sm_roofline_cycles(
        plan->machine.settings, row->ops,
        source != NULL ? sm_operator_least_traffic(graph, source) : (sm_traffic_bytes){0});
    row->largest_loss = sm_largest_part(parts, SM_PART_PADDING);
    row->loss_cycles = parts[row->largest_loss];
}

/* What one run of a stage does. */
typedef sm_counts counter(const sm_plan *plan, const sm_stage *stage);

static sm_status count_rows(const sm_plan *plan, counter *count, sm_counts *rows, sm_error *error)
{
    double cycles = 0;
    double byte_hops = 0;
    for (const sm_stage *stage = plan->stages; stage < plan->stages + plan->stage_count; stage++) {
        const sm_counts counts = count(plan, stage);
        const int64_t times = stage->step.op.repeat;
        /* The estimate does not know every delay, so the real counts are checked too. */
        cycles += (double)times * (double)counts.cycles;
        byte_hops += (double)times * (double)counts.byte_hops;
        SM_TRY(check_counts(&plan->machine, cycles, byte_hops, error));
        sm_counts_add(&rows[stage->row], &counts, times);
    }
    return SM_OK;
}

static sm_status sum_up(const sm_plan *plan, const sm_graph *graph, counter *count,
                        sm_result *result, sm_activity *activity, sm_error *error)
{
    sm_counts *rows = calloc(plan->row_count, sizeof *rows);
    result->operators = calloc(plan->row_count, sizeof *result->operators);
    sm_choices_add_all(&result->choices, &plan->choices);
    const sm_status status = rows == NULL || result->operators == NULL || result->choices.failed
                                 ? SM_NO_MEMORY(error)
                                 : count_rows(plan, count, rows, error);
    sm_counts all = {0};
    for (size_t i = 0; status == SM_OK && i < plan->stage_count; i++) {
        const size_t row = plan->stages[i].row;
        if (row == result->operator_count) {
            add_row(plan, graph, &plan->stages[i], &rows[row], result);
            sm_counts_add(&all, &rows[row], 1);
        }
    }
    free(rows);
    if (status == SM_OK && 2 * all.macs != result->ops) {
        return SM_FAIL(error,
                       "the schedule did not do exactly the workload's ops; please report this");
    }
    result->cycles = all.cycles;
    result->tasks = all.tasks;
    result->dram_bytes = all.dram_read_bytes + all.dram_write_bytes;
    result->noc_byte_hops = all.byte_hops;
    result->tile = plan->machine.paper_tile;
    result->tcdm_bytes = plan->tcdm_bytes;
    *activity = sm_activity_of(&plan->machine, &all);
    return status;
}

static sm_counts simulated(const sm_plan *plan, const sm_stage *stage)
{
    return sm_trials_find(&plan->trials, &stage->step)->counts;
}

static bool not_cancelled(void *context, int64_t tasks)
{
    (void)tasks;
    return !sm_crew_cancelled(context);
}

/* Each stage runs as its trial did, under its own name. */
static sm_status show_stages(const sm_plan *plan, size_t begin, size_t end, int64_t runs,
                             sm_engine *engine, sm_error *error)
{
    for (int64_t run = 0; run < runs; run++) {
        for (const sm_stage *stage = &plan->stages[begin]; stage < &plan->stages[end]; stage++) {
            sm_program program = {0};
            sm_counts counts;
            sm_step_program(&sm_trials_find(&plan->trials, &stage->step)->step, &program);
            program.name = stage->step.op.name;
            SM_TRY(sm_crew_cancelled(&plan->crew)
                       ? SM_CANCELLED(error)
                       : sm_engine_run(engine, &program, &counts, error));
        }
    }
    return SM_OK;
}

static sm_status show_block(const sm_plan *plan, const sm_plan_block *block, sm_engine *engine,
                            sm_error *error)
{
    const bool once = plan->machine.settings->reuse_layers;
    SM_TRY(show_stages(plan, block->first, block->begin, 1, engine, error));
    SM_TRY(show_stages(plan, block->begin, block->end,
                       once ? 1 : plan->stages[block->begin].step.op.repeat, engine, error));
    return show_stages(plan, block->end, block->after, 1, engine, error);
}

/* An observer sees the stages in their order, so they run once more, on one thread. */
static sm_status show(sm_plan *plan, const sm_observer *observer, sm_error *error)
{
    sm_engine *engine = NULL;
    SM_TRY(sm_engine_create(plan->machine.settings, plan->machine.topology, &engine, error));
    sm_engine_watch(engine, &(sm_hooks){.context = &plan->crew, .proceed = not_cancelled},
                    observer);
    sm_status status = SM_OK;
    for (size_t i = 0; i < plan->block_count && status == SM_OK; i++) {
        status = show_block(plan, &plan->blocks[i], engine, error);
    }
    sm_engine_destroy(engine);
    return status;
}

sm_status sm_timing_run(sm_plan *plan, const sm_graph *graph, const sm_observer *observer,
                        sm_result *result, sm_activity *activity, sm_error *error)
{
    result->link_flits = calloc((size_t)plan->machine.clusters, SM_PORT_COUNT * sizeof(int64_t));
    for (const sm_stage *stage = plan->stages; stage < plan->stages + plan->stage_count; stage++) {
        sm_trial *trial = sm_trials_ask(&plan->trials, &stage->step);
        if (trial == NULL || result->link_flits == NULL) {
            return SM_NO_MEMORY(error);
        }
        sm_trials_weigh(&plan->trials, trial, stage->step.op.repeat,
                        !plan->machine.settings->reuse_layers);
    }
    SM_TRY(sm_trials_run(&plan->trials, result->link_flits, error));
    SM_TRY(sum_up(plan, graph, simulated, result, activity, error));
    return observer != NULL ? show(plan, observer, error) : SM_OK;
}

static int64_t far_bytes(const sm_step *step, sm_slot slot)
{
    const sm_operator *op = &step->op;
    if (!sm_has(op, slot) || step->places[slot].resident) {
        return 0;
    }
    sm_dimensions shape = sm_operand_shape(op, slot);
    if (op->kind == SM_OP_MATMUL && op->experts != NULL && slot == SM_WEIGHT) {
        shape.rows = op->depth * sm_min(op->experts->experts, op->rows);
    }
    return sm_format_bytes(&step->places[slot].format, shape.rows, shape.cols);
}

static sm_counts estimated(const sm_plan *plan, const sm_stage *stage)
{
    const sm_step *step = &stage->step;
    const sm_settings *settings = plan->machine.settings;
    sm_counts counts = {.cycles = (sm_cycles)ceil(stage->estimate.cycles),
                        .macs = sm_operator_ops(&step->op) / 2 / step->op.repeat,
                        .dram_write_bytes = far_bytes(step, SM_OUT),
                        .byte_hops =
                            (int64_t)(2 * stage->estimate.moved_flits) * sm_flit_bytes(settings),
                        .inbound_flits = (int64_t)stage->estimate.inbound_flits};
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        counts.dram_read_bytes =
            sm_add_sat(counts.dram_read_bytes, slot != SM_OUT ? far_bytes(step, slot) : 0);
    }
    const sm_cycles all = sm_mul_sat(counts.cycles, plan->machine.clusters);
    const sm_cycles useful = sm_min(all, counts.macs / sm_cluster_macs(settings));
    counts.part_cycles[SM_PART_MATMUL] = counts.work_cycles[SM_UNIT_REDMULE][SM_PART_MATMUL] =
        useful;
    counts.part_cycles[SM_PART_IDLE] = all - useful;
    return counts;
}

sm_status sm_timing_estimate(const sm_plan *plan, const sm_graph *graph, sm_result *result,
                             sm_activity *activity, sm_error *error)
{
    return sum_up(plan, graph, estimated, result, activity, error);
}
