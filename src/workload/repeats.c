/* Finding the layers that repeat. The longest stretch in which the operators recur with some period
 * becomes a block, then the longest of what is left, and so on. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "workload/passes.h"

enum {
    LONGEST_PERIOD = 256,
    MOST_REPEATED_BLOCKS = 32,
    NOBODY = -1
};

typedef struct {
    uint32_t kind;           /* equal for operators that are alike */
    int32_t sources[SM_OUT]; /* the operator that last wrote each operand */
    int32_t crossing;        /* results that are alive just before it */
    int32_t period, count;   /* if a repeated block starts here */
    bool taken;              /* by a repeated block */
} operator_facts;

typedef struct {
    int32_t same_as;        /* the tensor that stands for it, or its own number */
    int32_t copy, block;    /* in the new graph, and the block that used it last */
    int32_t writer, reader; /* the last so far */
    bool must_leave;        /* for DRAM */
    bool carried;           /* from one run of a block to the next */
} tensor_facts;

typedef struct {
    const sm_graph *flat;
    sm_graph *graph;
    operator_facts *ops;
    tensor_facts *tensors;
    int32_t count;
} finder;

static int32_t tensor_at(const finder *f, int32_t op, sm_slot slot)
{
    return f->flat->operators[op].operands[slot].tensor;
}

static bool same_shape(const finder *f, int32_t a, int32_t b)
{
    const sm_tensor *tensors = f->flat->tensors;
    return tensors[a].rows == tensors[b].rows && tensors[a].cols == tensors[b].cols;
}

static bool alike(const finder *f, int32_t a, int32_t b)
{
    const sm_operator *first = &f->flat->operators[a];
    const sm_operator *second = &f->flat->operators[b];
    bool same = sm_operator_alike(first, second);
    for (sm_slot slot = 0; same && slot < SM_SLOT_COUNT; slot++) {
        same =
            sm_has(first, slot) == sm_has(second, slot) &&
            first->operands[slot].col == second->operands[slot].col &&
            (!sm_has(first, slot) || same_shape(f, tensor_at(f, a, slot), tensor_at(f, b, slot)));
    }
    return same;
}

static void gather_facts(const finder *f)
{
    for (size_t i = 0; i < f->flat->tensor_count; i++) {
        f->tensors[i] =
            (tensor_facts){(int32_t)i, NOBODY, NOBODY,
                           NOBODY,     NOBODY, f->flat->tensors[i].role == SM_TENSOR_OUTPUT,
                           false};
    }
    for (int32_t i = 0; i < f->count; i++) {
        operator_facts *op = &f->ops[i];
        op->kind = (uint32_t)i;
        for (int32_t back = 1; back <= sm_min(i, LONGEST_PERIOD) && op->kind == (uint32_t)i;
             back++) {
            op->kind = alike(f, i - back, i) ? f->ops[i - back].kind : op->kind;
        }
        for (sm_slot slot = 0; slot < SM_OUT; slot++) {
            tensor_facts *tensor = &f->tensors[tensor_at(f, i, slot)];
            op->sources[slot] = sm_has(&f->flat->operators[i], slot) ? tensor->writer : NOBODY;
            if (op->sources[slot] != NOBODY && tensor->reader < i) { /* it lives on until here */
                f->ops[sm_max(tensor->writer, tensor->reader) + 1].crossing++;
                f->ops[i + 1].crossing--;
                tensor->reader = i;
            }
        }
        f->tensors[tensor_at(f, i, SM_OUT)].writer = i;
    }
    for (int32_t i = 1; i < f->count; i++) {
        f->ops[i].crossing += f->ops[i - 1].crossing;
    }
}

/* How many runs from `begin` on are wired as the first, each reading from the one before. */
static int32_t wired_runs(const finder *f, int32_t begin, int32_t period, int32_t most)
{
    for (int32_t run = 1; run < most; run++) {
        const int32_t start = begin + run * period;
        bool chained = false;
        for (int32_t i = 0; i < period; i++) {
            for (sm_slot slot = 0; slot < SM_OUT; slot++) {
                const int32_t source = f->ops[start + i].sources[slot];
                if (sm_max(source - start, -1) !=
                    sm_max(f->ops[begin + i].sources[slot] - begin, -1)) {
                    return run;
                }
                chained |= source < start && source >= start - period;
            }
        }
        if (!chained) {
            return run;
        }
    }
    return most;
}

typedef struct {
    int32_t begin, period, count;
} stretch;

/* Of the ways to cut a stretch of recurring operators into runs, the one that covers most, and then
 * has fewest results alive between runs. The first or the last run may be wired differently. */
static void consider(const finder *f, int32_t begin, int32_t end, int32_t period, stretch *best)
{
    for (int32_t start = begin; start <= begin + period && start + 2 * period <= end; start++) {
        const int32_t most = (end - start) / period;
        if ((most - 1) * period < (best->count - 1) * best->period) {
            return;
        }
        const int32_t count = wired_runs(f, start, period, most);
        const int32_t gain = (count - 1) * period - (best->count - 1) * best->period;
        if (count > 1 &&
            (gain > 0 || (gain == 0 && f->ops[start + period].crossing <
                                           f->ops[best->begin + best->period].crossing))) {
            *best = (stretch){start, period, count};
        }
    }
}

static stretch longest_stretch(const finder *f)
{
    stretch best = {0};
    for (int32_t period = 1; period <= sm_min(LONGEST_PERIOD, f->count / 2); period++) {
        for (int32_t begin = 0, i = 0; i + period <= f->count; i++) {
            const operator_facts *later = &f->ops[i + period];
            if (i + period == f->count || f->ops[i].taken || later->taken ||
                f->ops[i].kind != later->kind) {
                consider(f, begin, i + period, period, &best);
                begin = i + 1;
            }
        }
    }
    return best;
}

static int32_t stand_in(const finder *f, int32_t tensor)
{
    while (f->tensors[tensor].same_as != tensor) {
        tensor = f->tensors[tensor].same_as;
    }
    return tensor;
}

static void merge(const finder *f, int32_t tensor, int32_t into)
{
    tensor = stand_in(f, tensor);
    into = stand_in(f, into);
    f->tensors[tensor].same_as = into;
    f->tensors[into].must_leave |= f->tensors[tensor].must_leave;
    f->tensors[into].carried |= f->tensors[tensor].carried;
}

/* Whether a run has read all it needs of one tensor before it first writes another. */
static bool can_follow(const finder *f, stretch s, int32_t in, int32_t out)
{
    bool written = false;
    for (int32_t i = s.begin; i < s.begin + s.period; i++) {
        const sm_operator *op = &f->flat->operators[i];
        const bool writes = tensor_at(f, i, SM_OUT) == out;
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            if (sm_has(op, slot) && tensor_at(f, i, slot) == in &&
                (written || (writes && op->kind != SM_OP_ROWS))) {
                return false;
            }
        }
        written |= writes;
    }
    return true;
}

/* The first run stands for all. What it hands to the next takes the place of what it was handed. */
static void take(const finder *f, stretch s)
{
    f->ops[s.begin].period = s.period;
    f->ops[s.begin].count = s.count;
    for (int32_t i = 0; i < s.period * s.count; i++) {
        const int32_t out = tensor_at(f, s.begin + i, SM_OUT);
        f->ops[s.begin + i].taken = true;
        merge(f, out, tensor_at(f, s.begin + i % s.period, SM_OUT));
    }
    for (int32_t i = s.begin; i < s.begin + s.period; i++) {
        for (sm_slot slot = 0; slot < SM_OUT; slot++) {
            const int32_t source = f->ops[i + s.period].sources[slot];
            if (source >= s.begin && source < s.begin + s.period) {
                const int32_t in = tensor_at(f, i, slot);
                const int32_t out = tensor_at(f, source, SM_OUT);
                f->tensors[stand_in(f, out)].carried = true;
                if (f->flat->tensors[in].role != SM_TENSOR_WEIGHT && can_follow(f, s, in, out)) {
                    merge(f, out, in);
                }
            }
        }
    }
}

static sm_operand copy_operand(const finder *f, sm_operand operand, bool writes)
{
    const int32_t original = stand_in(f, operand.tensor);
    const sm_tensor *old = &f->flat->tensors[original];
    tensor_facts *facts = &f->tensors[original];
    const int32_t block = (int32_t)f->graph->block_count;
    if (facts->copy == NOBODY) {
        const sm_tensor_role role = facts->carried                ? SM_TENSOR_STREAM
                                    : sm_role_is_given(old->role) ? old->role
                                    : !writes                     ? SM_TENSOR_STREAM
                                    : facts->must_leave           ? SM_TENSOR_OUTPUT
                                                                  : SM_TENSOR_SCRATCH;
        facts->copy =
            sm_graph_tensor(f->graph, facts->carried ? "x" : old->name, role, old->rows, old->cols)
                .tensor;
        f->graph->tensors[facts->copy].format = old->format;
    } else if (facts->block != block && f->graph->tensors[facts->copy].role == SM_TENSOR_SCRATCH) {
        f->graph->tensors[facts->copy].role = SM_TENSOR_STREAM;
    }
    facts->block = block;
    operand.tensor = facts->copy;
    return operand;
}

static void copy_block(const finder *f, int32_t begin, int32_t end, int32_t repeat, int32_t number)
{
    for (int32_t i = begin; i < end; i++) {
        sm_operator op = f->flat->operators[i];
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            op.operands[slot] = sm_has(&op, slot)
                                    ? copy_operand(f, op.operands[slot], slot == SM_OUT)
                                    : (sm_operand){0};
        }
        *sm_graph_operator(f->graph, op.name, op.kind, op.operands[SM_IN], op.operands[SM_OUT]) =
            op;
    }
    char name[sizeof f->graph->blocks->name];
    (void)snprintf(name, sizeof name, number > 1 ? "%s%d" : "%s", repeat > 1 ? "layer" : "part",
                   number);
    sm_graph_end_block(f->graph, repeat == 1 && end - begin == 1 ? "" : name, repeat);
}

sm_status sm_graph_find_repeats(const sm_graph *flat, sm_graph *graph, sm_error *error)
{
    const finder f = {flat, graph, calloc(flat->operator_count + 1, sizeof *f.ops),
                      calloc(flat->tensor_count, sizeof *f.tensors), (int32_t)flat->operator_count};
    const bool ready = f.ops != NULL && f.tensors != NULL;
    if (ready) {
        gather_facts(&f);
    }
    for (int32_t found = 0; ready && found < MOST_REPEATED_BLOCKS; found++) {
        const stretch next = longest_stretch(&f);
        if (next.count < 2) {
            break;
        }
        take(&f, next);
    }
    for (int32_t begin = 0, layers = 0, parts = 0; ready && begin < f.count;) {
        const operator_facts *first = &f.ops[begin];
        int32_t end = begin + first->period;
        while (!first->taken && end < f.count && !f.ops[end].taken) {
            end++;
        }
        copy_block(&f, begin, end, first->taken ? first->count : 1,
                   first->taken ? ++layers : ++parts);
        begin = first->taken ? begin + first->period * first->count : end;
    }
    free(f.ops);
    free(f.tensors);
    return ready ? SM_OK : SM_NO_MEMORY(error);
}
