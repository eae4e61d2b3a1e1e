#include "mapper/steps.h"

#include <stdio.h>

static int64_t units_of(const sm_arrangement *a, const sm_member *member)
{
    return member->cut != SM_NO_CUT ? a->stretch->cuts[member->cut].units : 1;
}

static int64_t slice_of(const sm_arrangement *a, const sm_member *member)
{
    return member->cut != SM_NO_CUT ? sm_slice_units(a, member->cut) : 1;
}

int64_t sm_member_slices(const sm_arrangement *arrangement, const sm_member *member)
{
    return sm_ceil_div(units_of(arrangement, member), slice_of(arrangement, member));
}

sm_range sm_member_units(const sm_arrangement *arrangement, const sm_member *member, int64_t slice)
{
    return sm_piece((sm_range){0, units_of(arrangement, member)}, slice_of(arrangement, member),
                    slice);
}

bool sm_member_has_rest(const sm_arrangement *arrangement, const sm_member *member)
{
    return units_of(arrangement, member) % slice_of(arrangement, member) != 0;
}

/* Of a tensor that is made and used up slice by slice, only the slice in hand is there. */
static sm_place place_of(const sm_arrangement *a, const sm_member *member, sm_operand operand,
                         int32_t index, sm_range units)
{
    const sm_stretch *s = a->stretch;
    sm_place place = sm_place_in_dram(s->graph, operand);
    if (index == SM_NOT_KEPT || a->rooms[index].bytes == 0 || operand.row_step == 0) {
        return place;
    }
    place.resident = true;
    place.address = a->rooms[index].offset_bytes;
    if (sm_is_sliced(a, index)) {
        const int64_t width = place.cols / units_of(a, member);
        place.col -= width * units.begin;
        place.cols = width * sm_size(units);
    }
    return place;
}

static void operator_step(const sm_arrangement *a, const sm_member *member, sm_range units,
                          sm_step *step)
{
    const sm_stretch *s = a->stretch;
    const sm_operator_facts *facts = sm_facts_of(s, member->op);
    step->op = member->cut != SM_NO_CUT
                   ? sm_cut_operator(s->graph, &s->cuts[member->cut], member->op, units)
                   : s->graph->operators[member->op];
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_operand operand = step->op.operands[slot];
        /* A later slice combines with what the earlier ones have left. */
        const sm_slot like = operand.tensor == step->op.operands[SM_OUT].tensor ? SM_OUT : slot;
        step->places[slot] = place_of(a, member, operand, facts->kept[like], units);
        step->turned[slot] = a->turned && operand.row_step != 0 && facts->turnable[like];
    }
}

static void move_step(const sm_arrangement *a, const sm_member *member, sm_range units,
                      sm_step *step)
{
    const sm_kept *kept = &a->stretch->kept[member->kept];
    const sm_tensor *tensor = sm_kept_tensor(a->stretch, member->kept);
    const bool in = member->kind == SM_MEMBER_LOAD;
    const int64_t cols = (member->kind == SM_MEMBER_CACHE ? kept->cache_cols : tensor->cols) /
                         units_of(a, member) * sm_size(units);
    const sm_operand window = {.tensor = kept->tensor,
                               .col = tensor->cols / units_of(a, member) * units.end - cols,
                               .row_step = 1};
    step->op = (sm_operator){.kind = SM_OP_ROWS,
                             .rows = tensor->rows,
                             .cols = cols,
                             .operands = {[SM_IN] = window, [SM_OUT] = window},
                             .format = tensor->format,
                             .repeat = sm_member_repeat(a, member)};
    (void)snprintf(step->op.name, sizeof step->op.name, "%s_%s", in ? "load" : "store",
                   tensor->name);
    step->places[in ? SM_IN : SM_OUT] = place_of(a, member, window, SM_NOT_KEPT, units);
    step->places[in ? SM_OUT : SM_IN] = place_of(a, member, window, member->kept, units);
}

/* Before and after the block's runs only its streams live, and they lie first. */
static int64_t stream_bytes(const sm_arrangement *a)
{
    int64_t bytes = 0;
    for (int32_t i = 0;
         i < a->stretch->kept_count && sm_kept_tensor(a->stretch, i)->role == SM_TENSOR_STREAM;
         i++) {
        bytes = sm_add_sat(bytes, a->rooms[i].bytes);
    }
    return bytes;
}

int64_t sm_member_resident_bytes(const sm_arrangement *arrangement, const sm_member *member)
{
    return member->kind == SM_MEMBER_LOAD || member->kind == SM_MEMBER_STORE
               ? stream_bytes(arrangement)
               : arrangement->loads[member->op - arrangement->stretch->begin].resident_bytes;
}

void sm_member_step(const sm_arrangement *arrangement, const sm_member *member, int64_t slice,
                    sm_step *step)
{
    const sm_range units = sm_member_units(arrangement, member, slice);
    *step = (sm_step){.machine = arrangement->machine,
                      .resident_bytes = sm_member_resident_bytes(arrangement, member)};
    if (member->kind == SM_MEMBER_OPERATOR) {
        operator_step(arrangement, member, units, step);
    } else {
        move_step(arrangement, member, units, step);
    }
}

void sm_member_series(const sm_arrangement *arrangement, const sm_member *member, bool rest,
                      sm_series *series)
{
    const int64_t full = units_of(arrangement, member) / slice_of(arrangement, member);
    sm_member_step(arrangement, member, rest ? full : full - 1, &series->usual);
    series->count = rest ? 1 : full;
    series->odd.op.rows = 0;
    /* The first slice of a sum starts it, and the others add to it. */
    if (series->count > 1 && series->usual.op.kind == SM_OP_MATMUL &&
        member->op >= arrangement->stretch->cuts[member->cut].reader) {
        sm_member_step(arrangement, member, 0, &series->odd);
        series->count--;
    }
}
