#include "mapper/mapper.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    LEVELS = 64 /* of free room that an operator's search tells apart */
};

/* An operator's best costs, for one placing of its own operands. */
typedef struct table {
    struct table *next;
    size_t op;
    uint32_t resident_slots;
    int64_t slice;
    sm_choice best[LEVELS];
} table;

typedef struct {
    sm_residency *residency;
    const sm_pins *pins;
    table *tables;
    bool out_of_memory;
} mapper;

static double cost_in(mapper *m, size_t op, int64_t slice, const sm_run_of_steps *steps)
{
    const int64_t room = m->residency->machine->tcdm_bytes;
    const int64_t level = (room - sm_min(steps->first.resident_bytes, room)) * LEVELS / room - 1;
    if (level < 0) {
        return INFINITY;
    }
    uint32_t resident_slots = 0;
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        resident_slots |= (uint32_t)steps->first.places[slot].resident << slot;
    }
    table *t = m->tables;
    while (t != NULL && (t->op != op || t->resident_slots != resident_slots || t->slice != slice)) {
        t = t->next;
    }
    if (t == NULL) {
        t = malloc(sizeof *t);
        if (t == NULL) {
            m->out_of_memory = true;
            return INFINITY;
        }
        *t = (table){.next = m->tables, .op = op, .resident_slots = resident_slots, .slice = slice};
        m->tables = t;
        sm_search(steps, m->pins, room, LEVELS, t->best);
    }
    return t->best[level].cost;
}

/* Gives up, with a cost above `bound`, as soon as it is clear that there will be one. */
static double layer_cost(mapper *m, double bound)
{
    const sm_residency *r = m->residency;
    for (int32_t i = 0; i < r->kept_count; i++) {
        if (sm_add_sat(r->kept[i].offset, r->kept[i].bytes) >= r->machine->tcdm_bytes) {
            return INFINITY;
        }
    }
    sm_run_of_steps steps = {.count = 1};
    double cost = 0;
    for (size_t in = 0; in < 2 && sm_residency_stream_step(r, in != 0, &steps.first); in++) {
        cost += cost_in(m, r->graph->operator_count + in, 0, &steps) / (double)r->graph->layers;
    }
    for (size_t op = 0; op < r->graph->layer_operators && cost <= bound && isfinite(cost); op++) {
        sm_residency_steps(r, op, &steps);
        cost += cost_in(m, op, steps.first.op.in_ffn ? r->slice : 0, &steps);
    }
    return cost;
}

/* The whole width, and the slices that fill the arrays of a mesh row and a fair part of the TCDM.
 */
static void slice_options(const sm_residency *r, sm_options *options)
{
    const sm_machine *machine = r->machine;
    const int64_t rows = r->graph->operators[0].rows;
    const int64_t grains[] = {machine->array.rows, machine->array.width};
    *options = (sm_options){.most = r->hidden_cols};
    sm_options_add(options, r->hidden_cols);
    for (int64_t count = 2; count <= SM_MAX_SLICES; count += 1 + count / 4) {
        for (size_t i = 0; i < SM_COUNT(grains); i++) {
            const int64_t slice =
                sm_round_up(sm_ceil_div(r->hidden_cols, count), grains[i] * machine->mesh.cols);
            const int64_t bytes = sm_block_bytes(rows, slice, machine->mesh);
            if (bytes <= machine->tcdm_bytes / 2 && bytes >= machine->tcdm_bytes / 8) {
                sm_options_add(options, slice);
            }
        }
    }
}

static sm_status pinned_slice(const sm_residency *r, int64_t slice, sm_range *families,
                              sm_options *options, sm_error *error)
{
    const int64_t least = sm_ceil_div(r->hidden_cols, SM_MAX_SLICES);
    if (slice < least) {
        return SM_REFUSE(error,
                         "schedule.pin: slice is %" PRId64 "; expected at least %" PRId64
                         ", which makes %d slices",
                         slice, least, SM_MAX_SLICES);
    }
    if (slice < r->hidden_cols && ((uint32_t)(families->end - 1) & r->hidden_family) == 0) {
        return SM_REFUSE(error,
                         "schedule.pin: slice=%" PRId64 " needs hidden among the resident tensors",
                         slice);
    }
    *options = (sm_options){.most = r->hidden_cols};
    sm_options_add(options, slice);
    return SM_OK;
}

sm_status sm_mapper_choose(sm_residency *r, const sm_pins *pins, sm_error *error)
{
    if (r->kept_count == 0) {
        return SM_OK;
    }
    sm_range families = {0, r->machine->paper_tile > 0 ? 1 : INT64_C(1) << r->family_count};
    if (pins->resident != NULL) {
        uint32_t resident = 0;
        SM_TRY(sm_residency_parse(r, pins->resident, &resident, error));
        families = (sm_range){resident, (int64_t)resident + 1};
    }
    sm_options slices;
    slice_options(r, &slices);
    if (pins->slice != SM_UNPINNED) {
        SM_TRY(pinned_slice(r, pins->slice, &families, &slices, error));
    }

    /* If nothing fits, the first candidate stands, and mapping its operators says why not. */
    mapper m = {.residency = r, .pins = pins};
    const bool must_slice = slices.values[0] < r->hidden_cols;
    uint32_t best_resident = (uint32_t)families.begin | (must_slice ? r->hidden_family : 0);
    int64_t best_slice = slices.values[0];
    double best_cost = INFINITY;
    for (int64_t resident = families.begin; resident < families.end; resident++) {
        const bool hidden = ((uint32_t)resident & r->hidden_family) != 0;
        const int32_t tries = hidden ? slices.count : !must_slice;
        for (int32_t i = 0; i < tries && (sm_size(families) > 1 || tries > 1); i++) {
            sm_residency_set(r, (uint32_t)resident, slices.values[i]);
            const double cost = layer_cost(&m, best_cost);
            if (cost < best_cost) {
                best_cost = cost;
                best_resident = (uint32_t)resident;
                best_slice = slices.values[i];
            }
        }
    }
    sm_residency_set(r, best_resident, best_slice);
    while (m.tables != NULL) {
        table *next = m.tables->next;
        free(m.tables);
        m.tables = next;
    }
    return m.out_of_memory ? SM_NO_MEMORY(error) : SM_OK;
}
