/* Folding operators into their neighbours. */
#include <stdlib.h>
#include <string.h>

#include "workload/passes.h"

enum {
    NOBODY = -1
};

typedef struct {
    int64_t writer, last_reader; /* operators */
    int64_t readings;
    int32_t successor; /* the tensor that has taken its place, or its own number */
} usage;

typedef struct {
    sm_graph *graph;
    usage *uses; /* for each tensor that there was at the start */
} fuser;

/* An operator that has been folded into another keeps its place, without rows, until the end. */
static void drop(sm_operator *op)
{
    *op = (sm_operator){0};
}

static void count_uses(const fuser *f, size_t tensor_count)
{
    for (size_t i = 0; i < tensor_count; i++) {
        f->uses[i] = (usage){.writer = NOBODY, .last_reader = NOBODY, .successor = (int32_t)i};
    }
    for (size_t i = 0; i < f->graph->operator_count; i++) {
        const sm_operator *op = &f->graph->operators[i];
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            usage *use = &f->uses[op->operands[slot].tensor];
            if (sm_has(op, slot)) {
                *(slot == SM_OUT ? &use->writer : &use->last_reader) = (int64_t)i;
                use->readings += slot != SM_OUT;
            }
        }
    }
}

static sm_tensor *tensor_in(const fuser *f, const sm_operator *op, sm_slot slot)
{
    return &f->graph->tensors[op->operands[slot].tensor];
}

/* The operator whose whole result this one alone reads in a slot, or NULL. */
static sm_operator *sole_source(const fuser *f, const sm_operator *op, sm_slot slot)
{
    const usage *use = &f->uses[op->operands[slot].tensor];
    const bool whole = sm_operand_shape(op, slot).cols == tensor_in(f, op, slot)->cols;
    return use->writer != NOBODY && use->readings == 1 && whole ? &f->graph->operators[use->writer]
                                                                : NULL;
}

/* A constant for each column joins a product's weights or bias, or a norm's gains. */
static bool take_constant(const fuser *f, sm_operator *source, const sm_operator *op)
{
    const bool scales = op->function == SM_FUNCTION_AFFINE;
    const bool shifts = scales || op->combine == SM_COMBINE_ADD;
    if (!scales &&
        (op->combine == SM_COMBINE_NONE || tensor_in(f, op, SM_OTHER)->role != SM_TENSOR_BIAS)) {
        return false;
    }
    if (source->kind == SM_OP_MATMUL && source->function == SM_FUNCTION_NONE) {
        if (shifts && !sm_has(source, SM_BIAS)) {
            source->operands[SM_BIAS] = op->operands[scales ? SM_WEIGHT : SM_OTHER];
            *tensor_in(f, source, SM_BIAS) = (sm_tensor){.name = "bias",
                                                         .role = SM_TENSOR_BIAS,
                                                         .format = sm_bf16_format(),
                                                         .rows = 1,
                                                         .cols = op->cols};
        }
        return true;
    }
    return source->kind == SM_OP_ROWS && sm_traits_of(source->function)->gain_rows > shifts;
}

/* An operator applies its function, its rotation and its combination in a fixed order. */
static bool take_work(const fuser *f, sm_operator *source, const sm_operator *op)
{
    const bool product = source->kind == SM_OP_MATMUL;
    if ((!product && source->kind != SM_OP_ROWS) || source->combine != SM_COMBINE_NONE) {
        return false;
    }
    if (source->rotary_cols == 0 && take_constant(f, source, op)) {
        return true;
    }
    if (op->combine != SM_COMBINE_NONE) {
        if (f->uses[op->operands[SM_OTHER].tensor].writer >= source - f->graph->operators ||
            (product && op->other_shape == SM_OTHER_COLUMN)) {
            return false;
        }
        source->combine = op->combine;
        source->other_shape = op->other_shape;
        source->operands[SM_OTHER] = op->operands[SM_OTHER];
        return true;
    }
    if (op->rotary_cols > 0) {
        if (source->rotary_cols > 0 || (product && (source->function != SM_FUNCTION_NONE ||
                                                    sm_has_window(source) || source->groups > 1))) {
            return false;
        }
        source->heads = op->heads;
        source->rotary_cols = op->rotary_cols;
        source->rotary_width = op->rotary_width;
        return true;
    }
    if (product && source->function == SM_FUNCTION_NONE && sm_traits_of(op->function)->activation) {
        source->function = op->function;
        return true;
    }
    return false;
}

static void fold(const fuser *f, sm_operator *op)
{
    const sm_operand in = op->operands[SM_IN];
    const sm_operand other = op->operands[SM_OTHER];
    if (op->combine != SM_COMBINE_NONE && op->other_shape == SM_OTHER_WHOLE &&
        f->uses[other.tensor].writer > f->uses[in.tensor].writer) {
        op->operands[SM_IN] = other; /* the later of the two takes in the earlier */
        op->operands[SM_OTHER] = in;
    }
    sm_operator *source = sole_source(f, op, SM_IN);
    if (source != NULL && tensor_in(f, op, SM_IN)->role == SM_TENSOR_SCRATCH &&
        take_work(f, source, op)) {
        memcpy(tensor_in(f, op, SM_OUT)->name, tensor_in(f, op, SM_IN)->name,
               sizeof tensor_in(f, op, SM_IN)->name);
        source->operands[SM_OUT] = op->operands[SM_OUT];
        f->uses[op->operands[SM_OUT].tensor].writer = source - f->graph->operators;
        drop(op);
    }
}

static bool is_plain_projection(const sm_operator *op, const sm_operator *first)
{
    const sm_operand *a = &op->operands[SM_IN];
    const sm_operand *b = &first->operands[SM_IN];
    return op->kind == SM_OP_MATMUL && op->function == SM_FUNCTION_NONE &&
           op->combine == SM_COMBINE_NONE && op->groups == 0 && !sm_has_window(op) &&
           a->tensor == b->tensor && a->col == b->col && op->depth == first->depth &&
           op->format.bits == first->format.bits &&
           op->format.group_rows == first->format.group_rows;
}

/* Three products of one input become one, in the place of the earliest. */
static void join_projections(const fuser *f, sm_operator *attention)
{
    static const sm_slot slots[] = {SM_IN, SM_KEY, SM_VALUE};
    sm_operator *parts[SM_COUNT(slots)];
    sm_operator *earliest = attention;
    for (size_t i = 0; i < SM_COUNT(slots); i++) {
        parts[i] = sole_source(f, attention, slots[i]);
        if (parts[i] == NULL || !is_plain_projection(parts[i], parts[0])) {
            return;
        }
        earliest = parts[i] < earliest ? parts[i] : earliest;
    }
    if (parts[0]->rotary_width != parts[1]->rotary_width || parts[2]->rotary_cols > 0) {
        return;
    }
    sm_operator joined = *parts[0];
    sm_tensor *result = tensor_in(f, &joined, SM_OUT);
    joined.cols = 0;
    joined.rotary_cols += parts[1]->rotary_cols;
    for (size_t i = 0; i < SM_COUNT(slots); i++) {
        result->role = tensor_in(f, parts[i], SM_OUT)->role == SM_TENSOR_OUTPUT ? SM_TENSOR_OUTPUT
                                                                                : result->role;
        joined.operands[SM_BIAS] =
            sm_has(parts[i], SM_BIAS) ? parts[i]->operands[SM_BIAS] : joined.operands[SM_BIAS];
        attention->operands[slots[i]] = joined.operands[SM_OUT];
        attention->operands[slots[i]].col = joined.cols;
        joined.cols += parts[i]->cols;
        drop(parts[i]);
    }
    result->cols = tensor_in(f, &joined, SM_WEIGHT)->cols = joined.cols;
    if (sm_has(&joined, SM_BIAS)) {
        tensor_in(f, &joined, SM_BIAS)->cols = joined.cols;
    }
    *earliest = joined;
    f->uses[joined.operands[SM_OUT].tensor].writer = earliest - f->graph->operators;
}

static void name_projections(const fuser *f, const sm_operator *attention)
{
    static const sm_slot slots[] = {SM_IN, SM_KEY, SM_VALUE};
    for (size_t i = 0; i < SM_COUNT(slots); i++) {
        memcpy(tensor_in(f, attention, slots[i])->name, "qkv", sizeof "qkv");
    }
    const int32_t queries = attention->operands[SM_IN].tensor;
    const int64_t writer = f->uses[queries].writer;
    if (writer != NOBODY && queries == attention->operands[SM_KEY].tensor) {
        f->graph->operators[writer].query_cols = attention->operands[SM_KEY].col;
    }
}

/* A sum or a gated product overwrites the operand that it is the last to read. */
static void work_in_place(const fuser *f, size_t index)
{
    sm_operator *op = &f->graph->operators[index];
    const int32_t other = op->operands[SM_OTHER].tensor;
    const bool last = op->combine != SM_COMBINE_NONE &&
                      f->uses[other].last_reader == (int64_t)index &&
                      other != op->operands[SM_IN].tensor;
    for (sm_slot slot = 0; slot < SM_OUT; slot++) {
        op->operands[slot].tensor =
            sm_has(op, slot) ? f->uses[op->operands[slot].tensor].successor : 0;
    }
    if (!last) {
        return;
    }
    sm_tensor *old = tensor_in(f, op, SM_OTHER);
    const sm_tensor *result = tensor_in(f, op, SM_OUT);
    if (old->rows == result->rows && old->cols == result->cols &&
        (old->role == SM_TENSOR_SCRATCH || old->role == SM_TENSOR_STREAM ||
         (old->role == SM_TENSOR_INPUT && op->combine == SM_COMBINE_ADD))) {
        old->role = old->role == SM_TENSOR_SCRATCH ? result->role : SM_TENSOR_STREAM;
        if (op->combine == SM_COMBINE_ADD) {
            memcpy(old->name, "x", sizeof "x");
        }
        f->uses[op->operands[SM_OUT].tensor].successor = op->operands[SM_OTHER].tensor;
        op->operands[SM_OUT] = op->operands[SM_OTHER];
    }
}

sm_status sm_graph_fuse(sm_graph *flat, sm_error *error)
{
    const fuser f = {flat, calloc(flat->tensor_count, sizeof *f.uses)};
    if (f.uses == NULL) {
        return SM_NO_MEMORY(error);
    }
    count_uses(&f, flat->tensor_count);
    for (sm_operator *op = flat->operators; op < flat->operators + flat->operator_count; op++) {
        if (op->kind == SM_OP_ROWS) {
            fold(&f, op);
        } else if (op->kind == SM_OP_ATTENTION) {
            join_projections(&f, op);
            name_projections(&f, op);
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < flat->operator_count; i++) {
        if (flat->operators[i].rows > 0) {
            flat->operators[kept++] = flat->operators[i];
        }
    }
    flat->operator_count = kept;
    count_uses(&f, flat->tensor_count);
    for (size_t i = 0; i < kept; i++) {
        work_in_place(&f, i);
    }
    free(f.uses);
    return SM_OK;
}
