#include "mapper/plan.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/words.h"
#include "mapper/mapper.h"

enum {
    RECALLED_STAGES = 256 /* how far back a list is searched for an operator of the same shape */
};

typedef struct {
    sm_plan *plan;
    sm_pins pins;
    sm_residency residency;
} planner;

static sm_status choose_knobs(const planner *p, const sm_run_of_steps *steps, sm_choice *choice,
                              sm_error *error)
{
    const sm_step *step = &steps->first;
    const sm_machine *machine = &p->plan->machine;
    const int64_t room = machine->tcdm_bytes - sm_min(step->resident_bytes, machine->tcdm_bytes);
    const int64_t least_room = sm_search(steps, &p->pins, room, 1, choice);
    if (isfinite(choice->cost)) {
        return SM_OK;
    }
    if (least_room == INT64_MAX) {
        return SM_REFUSE(
            error,
            "schedule.pin: %s cannot run as it is pinned on %dx%d clusters; expected at most %d "
            "buffers, and a split and a chain that the mesh has rows or clusters for",
            sm_quote(step->op.name).text, machine->mesh.rows, machine->mesh.cols, SM_MAX_COPIES);
    }
    const int64_t kib = sm_ceil_div(sm_add_sat(least_room, step->resident_bytes), 1024);
    return SM_REFUSE(error,
                     "the schedule does not fit: %s alone needs at least %" PRId64
                     " KiB of TCDM, and cluster.tcdm_kib is %" PRId64 "%s",
                     sm_quote(step->op.name).text, kib, machine->settings->tcdm_kib,
                     p->pins.text[0] != '\0' ? "; raise it or change schedule.pin"
                                             : "; raise it or lower schedule.tile");
}

static void add_stage(sm_plan *plan, const sm_step *step, const int64_t *knobs,
                      const sm_operator *source, size_t row, bool final)
{
    sm_stage *stage = &plan->stages[plan->stage_count++];
    *stage = (sm_stage){.step = *step, .source = source, .row = row, .final = final};
    memcpy(stage->step.knobs, knobs, sizeof stage->step.knobs);
    stage->estimate = sm_dataflow_of(&step->op)->estimate(&stage->step);
    sm_program program = {0};
    sm_step_program(&stage->step, &program);
    plan->tcdm_bytes = sm_max(plan->tcdm_bytes, program.tcdm.end_bytes);
}

/* Long lists repeat their shapes, and an operator in a list shares nothing with the others. */
static bool recall_knobs(const planner *p, const sm_operator *op, sm_choice *choice)
{
    const sm_plan *plan = p->plan;
    if (p->residency.graph->layer_operators > 0 || p->pins.count > 0) {
        return false;
    }
    for (size_t back = 1; back <= plan->stage_count && back <= RECALLED_STAGES; back++) {
        const sm_step *other = &plan->stages[plan->stage_count - back].step;
        if (other->op.kind == op->kind && other->op.function == op->function &&
            other->op.rows == op->rows && other->op.cols == op->cols &&
            other->op.depth == op->depth) {
            memcpy(choice->knobs, other->knobs, sizeof choice->knobs);
            return true;
        }
    }
    return false;
}

/* Adds operator `*op`, or the whole FFN that starts with it, and moves `*op` past what it added. */
static sm_status add_operators(planner *p, size_t *op, sm_error *error)
{
    const sm_operator *operators = &p->residency.graph->operators[*op];
    sm_choice choices[3]; /* for a gate, an up and a down projection */
    size_t count = 0;
    do {
        sm_run_of_steps steps;
        sm_residency_steps(&p->residency, *op + count, &steps);
        if (!recall_knobs(p, &steps.first.op, &choices[count])) {
            SM_TRY(choose_knobs(p, &steps, &choices[count], error));
        }
    } while (operators[count++].in_ffn && operators[count - 1].combine != SM_COMBINE_ADD &&
             count < SM_COUNT(choices));

    const int64_t slices = sm_residency_slices(&p->residency, *op);
    for (int64_t slice = 0; slice < slices; slice++) {
        for (size_t i = 0; i < count; i++) {
            sm_step step;
            sm_residency_step(&p->residency, *op + i, slice, &step);
            add_stage(p->plan, &step, choices[i].knobs, &operators[i], p->plan->row_count + i,
                      i + 1 < count || slice + 1 == slices);
        }
    }
    p->plan->row_count += count;
    *op += count;
    return SM_OK;
}

static sm_status add_stream_move(planner *p, bool in, sm_error *error)
{
    sm_run_of_steps steps = {.count = 1};
    if (sm_residency_stream_step(&p->residency, in, &steps.first)) {
        sm_choice choice;
        SM_TRY(choose_knobs(p, &steps, &choice, error));
        add_stage(p->plan, &steps.first, choice.knobs, NULL, p->plan->row_count++, false);
    }
    return SM_OK;
}

static sm_status add_all(planner *p, const sm_graph *graph, sm_error *error)
{
    sm_plan *plan = p->plan;
    sm_residency_init(&p->residency, graph, &plan->machine);
    SM_TRY(sm_mapper_choose(&p->residency, &p->pins, error));
    if (graph->layer_operators > 0) {
        sm_residency_format(&p->residency, plan->layer_choice, sizeof plan->layer_choice);
    }
    plan->has_residents = p->residency.resident != 0;
    size_t room = 2;
    for (size_t op = 0; op < graph->operator_count; op++) {
        room += (size_t)sm_residency_slices(&p->residency, op);
    }
    free(plan->stages);
    plan->stages = calloc(room, sizeof *plan->stages);
    if (plan->stages == NULL) {
        return SM_NO_MEMORY(error);
    }
    plan->stage_count = plan->row_count = 0;
    plan->tcdm_bytes = 0;

    size_t op = 0;
    SM_TRY(add_stream_move(p, true, error));
    plan->layer_begin = plan->stage_count;
    while (op < graph->layer_operators) {
        SM_TRY(add_operators(p, &op, error));
    }
    plan->layer_end = plan->stage_count;
    SM_TRY(add_stream_move(p, false, error));
    while (op < graph->operator_count) {
        SM_TRY(add_operators(p, &op, error));
    }
    return SM_OK;
}

static sm_status fill_plan(planner *p, sm_strategy strategy, const sm_graph *graph, sm_error *error)
{
    static const int64_t paper_tiles[] = {SM_PAPER_TILE, 96, 64, 48, 32};
    sm_machine *machine = &p->plan->machine;
    SM_TRY(sm_pins_parse(machine->settings->pin, graph, &p->pins, error));
    if (strategy == SM_STRATEGY_ALL_IN_DRAM) {
        p->pins.resident = "none";
    }
    if (strategy != SM_STRATEGY_PAPER || machine->settings->tile > 0) {
        machine->paper_tile = strategy == SM_STRATEGY_PAPER ? machine->settings->tile : 0;
        return add_all(p, graph, error);
    }
    sm_status status = SM_BAD_INPUT;
    for (size_t i = 0; i < SM_COUNT(paper_tiles) && status == SM_BAD_INPUT; i++) {
        machine->paper_tile = paper_tiles[i];
        status = add_all(p, graph, error);
    }
    return status;
}

sm_status sm_plan_create(const sm_settings *settings, const sm_topology *topology,
                         sm_strategy strategy, const sm_graph *graph, sm_plan **plan,
                         sm_error *error)
{
    planner *p = calloc(1, sizeof *p);
    *plan = calloc(1, sizeof **plan);
    sm_status status = SM_OK;
    if (p == NULL || *plan == NULL) {
        status = SM_NO_MEMORY(error);
    } else {
        p->plan = *plan;
        p->plan->machine = sm_machine_of(settings, topology);
        status = fill_plan(p, strategy, graph, error);
    }
    free(p);
    if (status != SM_OK) {
        sm_plan_destroy(*plan);
        *plan = NULL;
    }
    return status;
}

void sm_plan_destroy(sm_plan *plan)
{
    if (plan != NULL) {
        free(plan->stages);
        free(plan);
    }
}
