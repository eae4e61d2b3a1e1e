#include "mapper/residency.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/words.h"

static int32_t family_of(sm_residency *r, const char *name)
{
    char *family = r->families[r->family_count];
    (void)snprintf(family, sizeof r->families[0], "%s", name);
    int32_t index = 0;
    while (strcmp(r->families[index], family) != 0) {
        index++;
    }
    r->family_count += index == r->family_count;
    return index;
}

/* kept_count if the tensor is not one that could stay. */
static int32_t kept_index(const sm_residency *r, int32_t tensor)
{
    int32_t index = 0;
    while (index < r->kept_count && r->kept[index].tensor != tensor) {
        index++;
    }
    return index;
}

static bool makes_hidden(const sm_operator *op)
{
    return op->in_ffn && op->combine != SM_COMBINE_ADD;
}

/* The slices of an FFN take turns, so what one of its operators uses lives through all of them. */
static void note_use(sm_residency *r, size_t op_index, sm_slot slot)
{
    const sm_graph *graph = r->graph;
    const sm_operator *op = &graph->operators[op_index];
    const int32_t id = op->operands[slot].tensor;
    const sm_tensor *tensor = &graph->tensors[id];
    if (!sm_has(op, slot) || !sm_role_may_stay(tensor->role)) {
        return;
    }
    size_t first = op_index;
    size_t last = op_index;
    while (op->in_ffn && first > 0 && makes_hidden(&graph->operators[first - 1])) {
        first--;
    }
    while (makes_hidden(&graph->operators[last])) {
        last++;
    }
    const int32_t index = kept_index(r, id);
    if (index == r->kept_count) {
        r->kept_count++;
        r->kept[index].tensor = id;
        r->kept[index].family = family_of(r, tensor->name);
        r->kept[index].first = first;
        r->kept[index].hidden = slot == SM_OUT && makes_hidden(op);
    }
    r->kept[index].last = tensor->role == SM_TENSOR_STREAM ? graph->layer_operators - 1 : last;
    if (r->kept[index].hidden) {
        r->hidden_cols = tensor->cols;
        r->hidden_family = 1U << r->kept[index].family;
    }
}

void sm_residency_init(sm_residency *residency, const sm_graph *graph, const sm_machine *machine)
{
    *residency = (sm_residency){.graph = graph, .machine = machine};
    for (size_t op = 0; op < graph->layer_operators; op++) {
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            note_use(residency, op, slot);
        }
    }
    residency->slice = residency->hidden_cols;
}

/* The lowest offset that is clear of the earlier tensors which are alive at the same time. */
static int64_t first_fit(const sm_residency *r, int32_t index)
{
    int64_t offset = 0;
    for (int32_t other = 0; other < index; other++) {
        const int64_t end = sm_add_sat(r->kept[other].offset, r->kept[other].bytes);
        if (r->kept[other].bytes > 0 && r->kept[other].last >= r->kept[index].first &&
            offset < end && r->kept[other].offset < sm_add_sat(offset, r->kept[index].bytes)) {
            offset = end;
            other = -1;
        }
    }
    return offset;
}

void sm_residency_set(sm_residency *r, uint32_t resident, int64_t slice)
{
    r->resident = resident;
    r->slice = (resident & r->hidden_family) != 0 ? sm_min(slice, r->hidden_cols) : r->hidden_cols;
    const sm_mesh mesh = r->machine->mesh;
    for (int32_t i = 0; i < r->kept_count; i++) {
        const sm_tensor *tensor = &r->graph->tensors[r->kept[i].tensor];
        int64_t bytes = sm_block_bytes(tensor->rows, tensor->cols, mesh);
        if (r->kept[i].hidden) { /* a last slice of an even width may have the wider blocks */
            bytes = sm_max(sm_block_bytes(tensor->rows, r->slice, mesh),
                           sm_block_bytes(tensor->rows, tensor->cols % r->slice, mesh));
        }
        r->kept[i].bytes = (resident >> r->kept[i].family & 1U) != 0 ? bytes : 0;
        r->kept[i].offset = r->kept[i].bytes > 0 ? first_fit(r, i) : 0;
    }
}

static void join_families(const sm_residency *r, uint32_t families, const char *separator,
                          char *text, size_t size)
{
    text[0] = '\0';
    for (int32_t family = 0; family < r->family_count; family++) {
        const size_t used = strlen(text);
        if ((families >> family & 1U) != 0) {
            (void)snprintf(text + used, size - used, "%s%s", used > 0 ? separator : "",
                           r->families[family]);
        }
    }
}

sm_status sm_residency_parse(const sm_residency *residency, const char *text, uint32_t *resident,
                             sm_error *error)
{
    char known[sizeof residency->families];
    char names[SM_TEXT_BYTES];
    join_families(residency, UINT32_MAX, "|", known, sizeof known);
    sm_copy_text(names, sizeof names, sm_word_equal(text, "none") ? "" : text);
    *resident = 0;
    char *rest = NULL;
    for (const char *name = strtok_r(names, "+", &rest); name != NULL;
         name = strtok_r(NULL, "+", &rest)) {
        const int32_t family = sm_word_index(known, name);
        if (family < 0) {
            return SM_REFUSE(error,
                             "schedule.pin: resident names %s; expected none, or %s joined by +",
                             sm_quote(name).text, sm_word_list(known).text);
        }
        *resident |= 1U << family;
    }
    return SM_OK;
}

void sm_residency_format(const sm_residency *residency, char *text, size_t size)
{
    char names[sizeof residency->families];
    join_families(residency, residency->resident, "+", names, sizeof names);
    (void)snprintf(text, size, "resident=%s slice=%" PRId64, names[0] != '\0' ? names : "none",
                   residency->slice);
}

int64_t sm_residency_slices(const sm_residency *residency, size_t op)
{
    return residency->graph->operators[op].in_ffn
               ? sm_ceil_div(residency->hidden_cols, residency->slice)
               : 1;
}

/* The operators that make the hidden tensor make some of its columns. The one that reads it takes
 * those as its depth, and adds to what the slices before it have left. */
static void cut_slice(sm_operator *op, sm_range hidden)
{
    if (makes_hidden(op)) {
        op->cols = sm_size(hidden);
        for (sm_slot slot = SM_WEIGHT; slot < SM_SLOT_COUNT; slot++) {
            op->operands[slot].col += hidden.begin;
        }
        return;
    }
    op->depth = sm_size(hidden);
    op->operands[SM_IN].col += hidden.begin;
    op->operands[SM_WEIGHT].row += hidden.begin;
    if (hidden.begin > 0) {
        op->operands[SM_BIAS] = (sm_operand){0};
        op->operands[SM_OTHER] = op->operands[SM_OUT];
    }
}

static sm_place place_of(const sm_residency *r, sm_operand operand, sm_range hidden)
{
    const int32_t index = kept_index(r, operand.tensor);
    if (operand.row_step == 0 || index == r->kept_count || r->kept[index].bytes == 0) {
        return sm_place_in_dram(r->graph, operand);
    }
    const sm_tensor *tensor = &r->graph->tensors[operand.tensor];
    return (sm_place){.tensor = operand.tensor,
                      .resident = true,
                      .col = r->kept[index].hidden ? 0 : operand.col,
                      .row_step = 1,
                      .rows = tensor->rows,
                      .cols = r->kept[index].hidden ? sm_size(hidden) : tensor->cols,
                      .address = r->kept[index].offset,
                      .format = tensor->format};
}

void sm_residency_step(const sm_residency *r, size_t op, int64_t slice, sm_step *step)
{
    const sm_range hidden = sm_piece((sm_range){0, r->hidden_cols}, r->slice, slice);
    *step = (sm_step){.machine = r->machine, .op = r->graph->operators[op]};
    if (step->op.in_ffn) {
        cut_slice(&step->op, hidden);
    }
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_operand operand = step->op.operands[slot];
        step->places[slot] = op < r->graph->layer_operators ? place_of(r, operand, hidden)
                                                            : sm_place_in_dram(r->graph, operand);
    }
    for (int32_t i = 0; i < r->kept_count; i++) {
        if (r->kept[i].first <= op && op <= r->kept[i].last) {
            step->resident_bytes =
                sm_max(step->resident_bytes, sm_add_sat(r->kept[i].offset, r->kept[i].bytes));
        }
    }
}

void sm_residency_steps(const sm_residency *residency, size_t op, sm_run_of_steps *steps)
{
    const int64_t slices = sm_residency_slices(residency, op);
    sm_residency_step(residency, op, 0, &steps->first);
    steps->count = sm_max(slices - 1, 1);
    steps->last.op.rows = 0;
    if (slices > 1) {
        sm_residency_step(residency, op, slices - 1, &steps->last);
    }
}

bool sm_residency_stream_step(const sm_residency *r, bool in, sm_step *step)
{
    if (r->kept_count == 0 || r->kept[0].bytes == 0) { /* a layer starts by reading the stream */
        return false;
    }
    const sm_operand stream = {.tensor = r->kept[0].tensor, .row_step = 1};
    const sm_tensor *tensor = &r->graph->tensors[stream.tensor];
    *step = (sm_step){.machine = r->machine,
                      .op = {.kind = SM_OP_ROWS,
                             .rows = tensor->rows,
                             .cols = tensor->cols,
                             .operands = {[SM_IN] = stream, [SM_OUT] = stream},
                             .repeat = 1},
                      .resident_bytes = r->kept[0].bytes};
    (void)snprintf(step->op.name, sizeof step->op.name, "%s", in ? "load_x" : "store_x");
    step->places[in ? SM_IN : SM_OUT] = sm_place_in_dram(r->graph, stream);
    step->places[in ? SM_OUT : SM_IN] = place_of(r, stream, (sm_range){0, 0});
    return true;
}
