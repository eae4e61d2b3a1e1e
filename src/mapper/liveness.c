#include "mapper/liveness.h"

#include <string.h>

#include "base/array.h"
#include "dataflow/step.h"

/* What is known of a tensor. All but the last two hold only within the stretch in hand. */
typedef struct {
    const sm_stretch *barred_in, *kept_in;
    int32_t kept;
    bool asked, turnable;
} marks;

typedef struct {
    const sm_graph *graph;
    sm_use *uses;
    marks *marks;
} analysis;

static bool find_cuts(const analysis *a, sm_stretch *s)
{
    sm_cut cut;
    for (size_t op = s->begin; sm_cut_find(a->graph, a->uses, op, s->end, &cut); op = cut.end) {
        sm_cut *cuts = sm_array_grow(s->cuts, (size_t)s->cut_count, sizeof *cuts);
        if (cuts == NULL) {
            return false;
        }
        s->cuts = cuts;
        for (size_t i = cut.begin; i < cut.end; i++) {
            s->facts[i - s->begin].cut = s->cut_count;
        }
        cuts[s->cut_count++] = cut;
    }
    return true;
}

/* A resident tensor lies in even blocks, which a product's shares must match to be written. */
static bool takes_resident(const sm_graph *graph, const sm_operator *op, sm_slot slot)
{
    const sm_operand *operand = &op->operands[slot];
    return sm_may_be_resident(op, slot) && operand->row == 0 && operand->row_step == 1 &&
           (op->kind != SM_OP_MATMUL || slot != SM_OUT || sm_is_whole(graph, op, slot));
}

static void bar_operands(const analysis *a, sm_stretch *s, size_t index)
{
    const sm_operator *op = &a->graph->operators[index];
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const int32_t tensor = op->operands[slot].tensor;
        marks *m = &a->marks[tensor];
        s->facts[index - s->begin].kept[slot] = SM_NOT_KEPT;
        if (!sm_has(op, slot)) {
            continue;
        }
        if (!m->asked && sm_role_may_stay(a->graph->tensors[tensor].role)) {
            m->asked = true;
            m->turnable = sm_tensor_may_turn(a->graph, tensor);
        }
        s->facts[index - s->begin].turnable[slot] = m->turnable;
        if (m->turnable && a->uses[tensor].last > s->tied_until) {
            s->tied_until = a->uses[tensor].last;
        }
        if (s->block->name[0] == '\0' || !takes_resident(a->graph, op, slot)) {
            m->barred_in = s;
        }
    }
}

/* The cut in whose slices a tensor that this operator uses first is made and used up. */
static int32_t cut_making(const sm_stretch *s, size_t op, int32_t tensor)
{
    const int32_t index = sm_facts_of(s, op)->cut;
    if (index == SM_NO_CUT) {
        return SM_NO_CUT;
    }
    const sm_cut *cut = &s->cuts[index];
    const bool projected =
        op == cut->reader && op + 1 < cut->end && sm_writes(&s->graph->operators[op], tensor);
    return projected || sm_cut_hands_on(s->graph, cut, tensor) ? index : SM_NO_CUT;
}

static bool may_stay(const analysis *a, const sm_stretch *s, size_t op, int32_t id)
{
    const sm_tensor *tensor = &a->graph->tensors[id];
    if (a->marks[id].barred_in == s || sm_format_is_narrow(&tensor->format)) {
        return false;
    }
    if (tensor->role == SM_TENSOR_SCRATCH) {
        return sm_used_within(&a->uses[id], s->begin, s->end);
    }
    return tensor->role == SM_TENSOR_STREAM ||
           (tensor->role == SM_TENSOR_OUTPUT && cut_making(s, op, id) != SM_NO_CUT);
}

/* The family of that name, which may be new; -1 if memory ran out. */
static int32_t family_named(sm_stretch *s, const char *name)
{
    int32_t family = 0;
    while (family < s->family_count && strcmp(s->families[family], name) != 0) {
        family++;
    }
    if (family == s->family_count) {
        const char **families = sm_array_grow(s->families, (size_t)family, sizeof *families);
        if (families == NULL) {
            return -1;
        }
        s->families = families;
        families[s->family_count++] = name;
    }
    return family;
}

static bool keep(const analysis *a, sm_stretch *s, size_t index, int32_t id)
{
    const sm_operator *op = &a->graph->operators[index];
    const sm_tensor *tensor = &a->graph->tensors[id];
    const int32_t family = family_named(s, tensor->name);
    sm_kept *kept = family < 0 ? NULL : sm_array_grow(s->kept, (size_t)s->kept_count, sizeof *kept);
    if (kept == NULL) {
        return false;
    }
    s->kept = kept;
    a->marks[id].kept_in = s;
    a->marks[id].kept = s->kept_count;
    kept = &kept[s->kept_count++];
    *kept = (sm_kept){.tensor = id,
                      .family = family,
                      .first = index,
                      .last = a->uses[id].last,
                      .cut = cut_making(s, index, id)};
    if (tensor->role == SM_TENSOR_STREAM) {
        kept->first = s->begin;
        kept->last = s->end - 1;
        kept->loaded = sm_reads(op, id) || !sm_is_whole(a->graph, op, SM_OUT);
    } else if (tensor->role == SM_TENSOR_OUTPUT) {
        kept->cache_cols = tensor->cols - op->query_cols;
    }
    return true;
}

/* Takes in the streams, or else the other tensors. */
static bool find_kept(const analysis *a, sm_stretch *s, bool streams)
{
    for (size_t index = s->begin; index < s->end; index++) {
        const sm_operator *op = &a->graph->operators[index];
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            const int32_t id = op->operands[slot].tensor;
            if (!sm_has(op, slot) || (a->graph->tensors[id].role == SM_TENSOR_STREAM) != streams) {
                continue;
            }
            if (a->marks[id].kept_in != s && may_stay(a, s, index, id) && !keep(a, s, index, id)) {
                return false;
            }
            if (a->marks[id].kept_in == s) {
                s->facts[index - s->begin].kept[slot] = a->marks[id].kept;
                s->kept[a->marks[id].kept].stored |= streams && slot == SM_OUT;
            }
        }
    }
    return true;
}

static bool analyse(const analysis *a, sm_stretch *s)
{
    s->facts = calloc(s->end - s->begin, sizeof *s->facts);
    if (s->facts == NULL) {
        return false;
    }
    for (size_t op = s->begin; op < s->end; op++) {
        s->facts[op - s->begin].cut = SM_NO_CUT;
        bar_operands(a, s, op);
    }
    return find_cuts(a, s) && find_kept(a, s, true) && find_kept(a, s, false);
}

sm_status sm_stretches_of(const sm_graph *graph, sm_stretch **stretches, size_t *count,
                          sm_error *error)
{
    const analysis a = {graph, sm_uses_of(graph), calloc(graph->tensor_count + 1, sizeof(marks))};
    *count = 0;
    *stretches = calloc(graph->operator_count + 1, sizeof **stretches);
    bool ok = a.uses != NULL && a.marks != NULL && *stretches != NULL;
    for (size_t i = 0; ok && i < graph->block_count; i++) {
        const sm_block *block = &graph->blocks[i];
        const size_t length = block->name[0] != '\0' ? block->end - block->begin : 1;
        for (size_t op = block->begin; ok && op < block->end; op += length) {
            sm_stretch *s = &(*stretches)[(*count)++];
            *s = (sm_stretch){.graph = graph, .block = block, .begin = op, .end = op + length};
            ok = analyse(&a, s);
        }
    }
    free(a.uses);
    free(a.marks);
    return ok ? SM_OK : SM_NO_MEMORY(error);
}

void sm_stretches_free(sm_stretch *stretches, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        free(stretches[i].facts);
        free(stretches[i].cuts);
        free(stretches[i].kept);
        free(stretches[i].families);
    }
    free(stretches);
}
