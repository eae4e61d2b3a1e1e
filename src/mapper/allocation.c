#include "mapper/allocation.h"

#include <stdlib.h>
#include <string.h>

bool sm_arrangement_init(sm_arrangement *arrangement, const sm_stretch *stretch,
                         const sm_machine *machine)
{
    const size_t operators = stretch->end - stretch->begin;
    const size_t kept = (size_t)stretch->kept_count;
    *arrangement =
        (sm_arrangement){.stretch = stretch,
                         .machine = machine,
                         .resident = calloc((size_t)stretch->family_count + 1, sizeof(bool)),
                         .slice = {INT64_MAX, INT64_MAX},
                         .members = calloc(operators + 2 * kept, sizeof(sm_member)),
                         .rooms = calloc(kept + 1, sizeof(struct sm_room)),
                         .loads = calloc(operators, sizeof(struct sm_load))};
    return arrangement->resident != NULL && arrangement->members != NULL &&
           arrangement->rooms != NULL && arrangement->loads != NULL;
}

void sm_arrangement_free(sm_arrangement *arrangement)
{
    free(arrangement->resident);
    free(arrangement->members);
    free(arrangement->rooms);
    free(arrangement->loads);
    *arrangement = (sm_arrangement){0};
}

void sm_arrangement_assign(sm_arrangement *to, const sm_arrangement *from)
{
    memcpy(to->resident, from->resident, (size_t)from->stretch->family_count * sizeof(bool));
    memcpy(to->slice, from->slice, sizeof to->slice);
    to->machine = from->machine;
    to->accumulate = from->accumulate;
    to->turned = from->turned;
}

static bool stays(const sm_arrangement *a, int32_t kept)
{
    return kept != SM_NOT_KEPT && a->resident[a->stretch->kept[kept].family];
}

static int32_t result_of(const sm_stretch *s, size_t op)
{
    return sm_facts_of(s, op)->kept[SM_OUT];
}

bool sm_cut_stays(const sm_arrangement *arrangement, const sm_cut *cut)
{
    const sm_graph *graph = arrangement->stretch->graph;
    for (size_t op = cut->begin; op < cut->reader; op++) {
        if (!stays(arrangement, result_of(arrangement->stretch, op)) &&
            sm_cut_hands_on(graph, cut, graph->operators[op].operands[SM_OUT].tensor)) {
            return false;
        }
    }
    return true;
}

static void mark_sliced(sm_arrangement *a)
{
    const sm_stretch *s = a->stretch;
    for (size_t op = s->begin; op < s->end; op++) {
        a->loads[op - s->begin] = (struct sm_load){.cut = SM_NO_CUT};
    }
    for (int32_t i = 0; i < s->cut_count; i++) {
        const sm_cut *cut = &s->cuts[i];
        if (sm_slice_units(a, i) < cut->units && sm_cut_stays(a, cut)) {
            const bool projects = a->accumulate && stays(a, result_of(s, cut->reader));
            for (size_t op = cut->begin; op < (projects ? cut->end : cut->reader + 1); op++) {
                a->loads[op - s->begin].cut = i;
            }
        }
    }
}

static int32_t sliced_by(const sm_arrangement *a, size_t op)
{
    return a->loads[op - a->stretch->begin].cut;
}

/* Slices take turns, so what one of their operators uses lives through all of them. */
static size_t widened(const sm_arrangement *a, size_t op, bool later)
{
    const int32_t cut = sliced_by(a, op);
    const size_t edge = later ? a->stretch->end - 1 : a->stretch->begin;
    while (cut != SM_NO_CUT && op != edge && sliced_by(a, later ? op + 1 : op - 1) == cut) {
        op = later ? op + 1 : op - 1;
    }
    return op;
}

static int64_t bytes_of(const sm_arrangement *a, int32_t index)
{
    const sm_kept *kept = &a->stretch->kept[index];
    const sm_tensor *tensor = sm_kept_tensor(a->stretch, index);
    const sm_mesh mesh = a->machine->mesh;
    if (!sm_is_sliced(a, index)) {
        return sm_block_bytes(tensor->rows, tensor->cols, mesh);
    }
    /* A last slice of an even width may have the wider blocks. */
    const int64_t cols =
        tensor->cols / a->stretch->cuts[kept->cut].units * sm_slice_units(a, kept->cut);
    return sm_max(sm_block_bytes(tensor->rows, cols, mesh),
                  sm_block_bytes(tensor->rows, tensor->cols % cols, mesh));
}

/* `living` lists the tensors placed so far by offset, less some that have died. */
static void place(sm_arrangement *a, int32_t index, int32_t *living)
{
    const sm_stretch *s = a->stretch;
    const size_t first = widened(a, s->kept[index].first, false);
    struct sm_room *room = &a->rooms[index];
    *room = (struct sm_room){.bytes = bytes_of(a, index),
                             .last = widened(a, s->kept[index].last, true)};
    int32_t *link = living;
    while (*link != SM_NOT_KEPT) {
        struct sm_room *other = &a->rooms[*link];
        if (other->last < first) {
            *link = other->next;
        } else if (sm_add_sat(room->offset_bytes, room->bytes) > other->offset_bytes) {
            room->offset_bytes = sm_add_sat(other->offset_bytes, other->bytes);
            link = &other->next;
        } else {
            break;
        }
    }
    room->next = *link;
    *link = index;
    const int64_t end = sm_add_sat(room->offset_bytes, room->bytes);
    for (size_t op = first; op <= room->last; op++) {
        int64_t *taken = &a->loads[op - s->begin].resident_bytes;
        *taken = sm_max(*taken, end);
    }
}

static void add_member(sm_arrangement *a, sm_member_kind kind, size_t op, int32_t kept)
{
    const bool repeats = kind == SM_MEMBER_OPERATOR || kind == SM_MEMBER_CACHE;
    a->members[a->member_count++] = (sm_member){
        .kind = kind, .op = op, .kept = kept, .cut = repeats ? sliced_by(a, op) : SM_NO_CUT};
}

static void list_members(sm_arrangement *a)
{
    const sm_stretch *s = a->stretch;
    a->member_count = 0;
    for (int32_t i = 0; i < s->kept_count; i++) {
        if (s->kept[i].loaded && stays(a, i)) {
            add_member(a, SM_MEMBER_LOAD, s->begin, i);
        }
    }
    for (size_t op = s->begin; op < s->end; op++) {
        add_member(a, SM_MEMBER_OPERATOR, op, SM_NOT_KEPT);
        const int32_t cut = sm_facts_of(s, op)->cut;
        const bool reads = cut != SM_NO_CUT && s->cuts[cut].reader == op;
        for (size_t maker = reads ? s->cuts[cut].begin : op; maker < op; maker++) {
            const int32_t made = result_of(s, maker);
            if (stays(a, made) && s->kept[made].cache_cols > 0 && s->kept[made].first == maker) {
                add_member(a, SM_MEMBER_CACHE, op, made);
            }
        }
    }
    for (int32_t i = 0; i < s->kept_count; i++) {
        if (s->kept[i].stored && stays(a, i)) {
            add_member(a, SM_MEMBER_STORE, s->end - 1, i);
        }
    }
}

void sm_allocate(sm_arrangement *arrangement)
{
    mark_sliced(arrangement);
    int32_t living = SM_NOT_KEPT;
    for (int32_t i = 0; i < arrangement->stretch->kept_count; i++) {
        arrangement->rooms[i] = (struct sm_room){0};
        if (stays(arrangement, i)) {
            place(arrangement, i, &living);
        }
    }
    list_members(arrangement);
}
