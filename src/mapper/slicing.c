#include "mapper/slicing.h"

static bool is_plain_product(const sm_operator *op)
{
    return op->kind == SM_OP_MATMUL && !sm_has_window(op) && sm_groups(op) == 1;
}

static bool is_written(const sm_graph *graph, size_t begin, size_t end, int32_t tensor)
{
    while (begin < end && !sm_writes(&graph->operators[begin], tensor)) {
        begin++;
    }
    return begin < end;
}

static bool is_read(const sm_graph *graph, size_t begin, size_t end, int32_t tensor)
{
    while (begin < end && !sm_reads(&graph->operators[begin], tensor)) {
        begin++;
    }
    return begin < end;
}

bool sm_cut_hands_on(const sm_graph *graph, const sm_cut *cut, int32_t tensor)
{
    return is_written(graph, cut->begin, cut->reader, tensor) &&
           is_read(graph, cut->begin + 1, cut->reader + 1, tensor);
}

static bool takes_from_makers(const sm_graph *graph, const sm_cut *cut, const sm_operator *op,
                              sm_slot slot)
{
    return sm_has(op, slot) && sm_cut_hands_on(graph, cut, op->operands[slot].tensor);
}

/* Whether product `index` can take its depth in slices while the operators from `begin` on make
 * them: its result is a plain sum, and none of them needs what that replaces. */
static bool can_sum(const sm_graph *graph, const sm_use *uses, size_t begin, size_t index)
{
    const sm_operator *op = &graph->operators[index];
    const int32_t in = op->operands[SM_IN].tensor;
    const int32_t out = op->operands[SM_OUT].tensor;
    bool plain = is_plain_product(op) && !op->gathers && op->function == SM_FUNCTION_NONE &&
                 op->rotary_cols == 0 && op->combine != SM_COMBINE_MULTIPLY &&
                 sm_is_whole(graph, op, SM_IN) && graph->tensors[in].role == SM_TENSOR_SCRATCH &&
                 sm_used_within(&uses[in], begin, index + 1) && !is_read(graph, begin, index, out);
    for (sm_slot slot = SM_WEIGHT; slot < SM_SLOT_COUNT; slot++) {
        plain &= !sm_has(op, slot) || !is_written(graph, begin, index, op->operands[slot].tensor);
    }
    return plain;
}

/* Whether a product can make a few columns of its result at a time. */
static bool can_make(const sm_graph *graph, const sm_cut *cut, const sm_operator *op)
{
    return is_plain_product(op) && sm_is_whole(graph, op, SM_OUT) &&
           !takes_from_makers(graph, cut, op, SM_IN) &&
           !takes_from_makers(graph, cut, op, SM_WEIGHT) &&
           !takes_from_makers(graph, cut, op, SM_BIAS) &&
           (!takes_from_makers(graph, cut, op, SM_OTHER) || sm_is_whole(graph, op, SM_OTHER));
}

/* Whether the operator before the makers is one too: it writes what the reader or a maker works
 * on, or copies some of that elsewhere. */
static bool extends(const sm_graph *graph, const sm_cut *cut)
{
    const sm_operator *op = &graph->operators[cut->begin - 1];
    const sm_operator *reader = &graph->operators[cut->reader];
    const bool by_rows = op->kind == SM_OP_ROWS && cut->kind == SM_CUT_HEADS;
    const int32_t out = op->operands[SM_OUT].tensor;
    bool wanted = reader->operands[SM_IN].tensor == out;
    if (cut->kind == SM_CUT_HEADS) {
        wanted = sm_reads(reader, out) || (by_rows && sm_reads(reader, op->operands[SM_IN].tensor));
    }
    for (size_t i = cut->begin; i < cut->reader; i++) {
        const sm_operator *maker = &graph->operators[i];
        const sm_slot slot = maker->kind == SM_OP_ROWS ? SM_IN : SM_OTHER;
        wanted |= sm_has(maker, slot) && maker->operands[slot].tensor == out;
    }
    const sm_tensor_role role = graph->tensors[out].role;
    return wanted && (op->kind == SM_OP_MATMUL || by_rows) &&
           (role == SM_TENSOR_SCRATCH || (role == SM_TENSOR_OUTPUT && cut->kind == SM_CUT_HEADS));
}

/* Takes in the makers, as far back as `floor`. False if there are none, or if another operator uses
 * what they hand on. */
static bool find_makers(const sm_graph *graph, const sm_use *uses, size_t floor, sm_cut *cut)
{
    while (cut->begin > floor && extends(graph, cut)) {
        cut->begin--;
    }
    bool closed = cut->begin < cut->reader;
    for (size_t i = cut->begin; i < cut->reader; i++) {
        const int32_t out = graph->operators[i].operands[SM_OUT].tensor;
        closed &= sm_used_within(&uses[out], cut->begin, cut->reader + 1);
    }
    return closed;
}

static bool find_width_cut(const sm_graph *graph, const sm_use *uses, size_t floor, sm_cut *cut)
{
    bool found =
        find_makers(graph, uses, floor, cut) && can_sum(graph, uses, cut->begin, cut->reader);
    cut->units = graph->operators[cut->reader].depth;
    for (size_t i = cut->begin; i < cut->reader; i++) {
        const sm_operator *op = &graph->operators[i];
        found &= can_make(graph, cut, op) && op->cols == cut->units && op->rotary_cols == 0;
    }
    return found;
}

static sm_sections one_section(int64_t units, int64_t cols)
{
    return (sm_sections){.units = units, .count = cols % units == 0, .widths = {cols / units}};
}

/* The sections that attention sees in a window of what the makers hand on. There are none if the
 * window has other columns, and one if attention does not read the tensor. */
static sm_sections window_sections(const sm_graph *graph, const sm_cut *cut, const sm_operator *op,
                                   sm_slot slot)
{
    static const sm_slot seen[] = {SM_IN, SM_KEY, SM_VALUE};
    const sm_operator *reader = &graph->operators[cut->reader];
    const sm_operand *window = &op->operands[slot];
    const int64_t cols = sm_operand_shape(op, slot).cols;
    if (cut->kind == SM_CUT_WIDTH || !sm_reads(reader, window->tensor)) {
        return sm_is_whole(graph, op, slot) ? one_section(cut->units, cols) : (sm_sections){0};
    }
    sm_sections sections = {.units = cut->units};
    int64_t covered = 0;
    for (size_t i = 0; i < SM_COUNT(seen) * SM_COUNT(seen) && covered < cols; i++) {
        const sm_slot next = seen[i % SM_COUNT(seen)];
        if (sm_has(reader, next) && reader->operands[next].tensor == window->tensor &&
            reader->operands[next].col == window->col + covered) {
            const int64_t section_cols = sm_operand_shape(reader, next).cols;
            sections.widths[sections.count++] = section_cols / cut->units;
            covered += section_cols;
        }
    }
    return covered == cols ? sections : (sm_sections){0};
}

static sm_sections attention_sections(const sm_cut *cut, const sm_operator *op, sm_slot slot)
{
    if (slot == SM_CACHE && !op->heads.values_in_keys) {
        return (sm_sections){cut->units, 2, {op->heads.width, sm_value_width(&op->heads)}};
    }
    return slot == SM_BIAS ? (sm_sections){0}
                           : one_section(cut->units, sm_operand_shape(op, slot).cols);
}

sm_sections sm_cut_sections(const sm_graph *graph, const sm_cut *cut, size_t index, sm_slot slot)
{
    const sm_operator *op = &graph->operators[index];
    if (!sm_has(op, slot)) {
        return (sm_sections){0};
    }
    if (op->kind == SM_OP_ATTENTION) {
        return attention_sections(cut, op, slot);
    }
    if (index >= cut->reader) {
        return slot == SM_IN ? one_section(cut->units, op->depth) : (sm_sections){0};
    }
    if (op->kind == SM_OP_ROWS) {
        return window_sections(graph, cut, op, SM_IN);
    }
    return slot == SM_IN ? (sm_sections){0} : window_sections(graph, cut, op, SM_OUT);
}

static bool all_hold(const sm_sections *sections, int64_t cols)
{
    bool whole = true;
    for (int32_t i = 0; i < sections->count; i++) {
        whole &= sections->widths[i] % cols == 0;
    }
    return whole;
}

static bool is_section_end(const sm_sections *sections, int64_t col)
{
    for (int32_t i = 0; i < sections->count && col > 0; i++) {
        col -= sections->units * sections->widths[i];
    }
    return col == 0;
}

/* An operand with several sections must be free to be stored slice by slice. */
static bool can_regroup(const sm_graph *graph, const sm_use *uses, const sm_cut *cut, size_t index)
{
    const sm_operator *op = &graph->operators[index];
    bool free = true;
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_sections sections = sm_cut_sections(graph, cut, index, slot);
        const int32_t tensor = op->operands[slot].tensor;
        free &= sections.count <= 1 || sm_cut_hands_on(graph, cut, tensor) ||
                (uses[tensor].count == 1 && sm_is_whole(graph, op, slot) &&
                 graph->tensors[tensor].role != SM_TENSOR_STREAM &&
                 all_hold(&sections, graph->tensors[tensor].format.group_cols));
    }
    return free;
}

static bool same_sections(const sm_sections *a, const sm_sections *b)
{
    bool same = a->count == b->count;
    for (int32_t i = 0; i < a->count; i++) {
        same &= a->widths[i] == b->widths[i];
    }
    return same;
}

/* Whether a maker treats each head on its own. */
static bool parts_heads(const sm_graph *graph, const sm_cut *cut, size_t index)
{
    const sm_operator *op = &graph->operators[index];
    const sm_sections sections = sm_cut_sections(graph, cut, index, SM_OUT);
    if (sections.count == 0 || op->combine != SM_COMBINE_NONE || op->experts != NULL ||
        !is_section_end(&sections, op->rotary_cols) || !is_section_end(&sections, op->query_cols) ||
        (op->rotary_cols > 0 && !all_hold(&sections, op->heads.width))) {
        return false;
    }
    if (op->kind == SM_OP_MATMUL) {
        return can_make(graph, cut, op);
    }
    const sm_sections written = window_sections(graph, cut, op, SM_OUT);
    const bool by_segments = op->segment_cols > 0 ? all_hold(&sections, op->segment_cols)
                                                  : !sm_traits_of(op->function)->whole_rows;
    return by_segments && op->source_cols == 0 && op->top_k == 0 &&
           takes_from_makers(graph, cut, op, SM_IN) &&
           (!takes_from_makers(graph, cut, op, SM_OUT) || same_sections(&sections, &written));
}

static bool find_head_cut(const sm_graph *graph, const sm_use *uses, size_t floor, size_t end,
                          sm_cut *cut)
{
    const sm_operator *attention = &graph->operators[cut->reader];
    if (!find_makers(graph, uses, floor, cut)) {
        return false;
    }
    cut->units = attention->heads.kv_heads;
    /* ALiBi's slopes depend on a head's place among all of them. */
    bool parts = attention->heads.score_bias != SM_SCORE_BIAS_ALIBI &&
                 !is_read(graph, cut->begin, cut->reader + 1, attention->operands[SM_OUT].tensor);
    for (size_t i = cut->begin; i <= cut->reader; i++) {
        parts = parts && (i == cut->reader || parts_heads(graph, cut, i)) &&
                can_regroup(graph, uses, cut, i);
    }
    cut->units = parts ? cut->units : 1;
    if (cut->units > 1 && cut->end < end && sm_is_whole(graph, attention, SM_OUT) &&
        sm_writes(attention, graph->operators[cut->end].operands[SM_IN].tensor) &&
        can_sum(graph, uses, cut->begin, cut->end)) {
        cut->end++;
    }
    return true;
}

bool sm_cut_find(const sm_graph *graph, const sm_use *uses, size_t begin, size_t end, sm_cut *cut)
{
    for (size_t reader = begin + 1; reader < end; reader++) {
        const sm_operator_kind kind = graph->operators[reader].kind;
        *cut = (sm_cut){.kind = kind == SM_OP_ATTENTION ? SM_CUT_HEADS : SM_CUT_WIDTH,
                        .begin = reader,
                        .reader = reader,
                        .end = reader + 1};
        if ((kind == SM_OP_MATMUL && find_width_cut(graph, uses, begin, cut)) ||
            (kind == SM_OP_ATTENTION && find_head_cut(graph, uses, begin, end, cut))) {
            return true;
        }
    }
    return false;
}

static void take_depth(sm_operator *op, int64_t width, sm_range units)
{
    op->depth = width * sm_size(units);
    op->operands[SM_IN].col += width * units.begin;
    op->operands[SM_WEIGHT].row += width * units.begin;
    if (units.begin > 0) {
        op->operands[SM_BIAS] = (sm_operand){0};
        op->operands[SM_OTHER] = op->operands[SM_OUT];
        op->combine = SM_COMBINE_ADD;
        op->other_shape = SM_OTHER_WHOLE;
    }
}

sm_operator sm_cut_operator(const sm_graph *graph, const sm_cut *cut, size_t index, sm_range units)
{
    const sm_operator *whole = &graph->operators[index];
    const int64_t count = sm_size(units);
    sm_operator op = *whole;
    if (index >= cut->reader && op.kind == SM_OP_MATMUL) {
        take_depth(&op, op.depth / cut->units, units);
        return op;
    }
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        sm_operand *operand = &op.operands[slot];
        if (takes_from_makers(graph, cut, whole, slot)) {
            operand->col = graph->tensors[operand->tensor].cols / cut->units * units.begin +
                           operand->col / cut->units * count;
        } else if (sm_cut_sections(graph, cut, index, slot).count > 0) {
            operand->col += sm_operand_shape(whole, slot).cols / cut->units * units.begin;
        }
    }
    if (op.kind == SM_OP_ATTENTION && sm_has(&op, SM_BIAS)) {
        op.operands[SM_BIAS].row += op.heads.group * units.begin;
    }
    op.cols = op.cols / cut->units * count;
    op.rotary_cols = op.rotary_cols / cut->units * count;
    op.query_cols = op.query_cols / cut->units * count;
    op.heads.kv_heads = sm_ceil_div(op.heads.kv_heads * count, cut->units);
    return op;
}

int64_t sm_sections_col(const sm_sections *sections, sm_range units, int64_t col)
{
    int64_t start = 0;
    for (int32_t i = 0; i < sections->count; i++) {
        const int64_t width = sections->widths[i];
        if (col < width * sm_size(units)) {
            return start + width * units.begin + col;
        }
        col -= width * sm_size(units);
        start += width * sections->units;
    }
    return start + col;
}
