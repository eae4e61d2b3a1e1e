#include "readers/onnx/walk.h"

#include <stdlib.h>

#include "base/array.h"
#include "readers/onnx/lower.h"

enum {
    MOST_OPERATORS = 1 << 16
};

typedef struct {
    sm_onnx_node *node;
    sm_pattern pattern;
    size_t followed; /* of the values that it reads */
} visit;

typedef struct {
    sm_lowering lowering;
    visit *stack;
    size_t depth, deepest;
    sm_error *error;
} walker;

static size_t read_count(const visit *v)
{
    return v->pattern.kind != SM_PATTERN_NONE ? SM_COUNT(v->pattern.in) : v->node->proto->n_input;
}

/* NULL for one whose data is not moved: a shape, an index, a mask or an angle. */
static const sm_onnx_value *read_by(const visit *v, size_t index)
{
    if (v->pattern.kind != SM_PATTERN_NONE) {
        return v->pattern.in[index];
    }
    switch (v->node->row->kind) {
    case SM_ONNX_EMBED_NORM:
        return NULL;
    case SM_ONNX_ATTENTION:
        return index < 3 ? v->node->inputs[index] : NULL;
    case SM_ONNX_SAME:
    case SM_ONNX_RECODE:
    case SM_ONNX_RESHAPE:
    case SM_ONNX_EXPAND:
    case SM_ONNX_PART:
    case SM_ONNX_ROTARY:
    case SM_ONNX_REDUCE:
        return index == 0 ? v->node->inputs[0] : NULL;
    default:
        return v->node->inputs[index];
    }
}

static sm_status need_shape(const walker *w, const sm_onnx_value *value)
{
    if (value == NULL || sm_onnx_has_shape(value)) {
        return SM_OK;
    }
    return SM_REFUSE(
        w->error, "the shape of %s is not known: %s %s, and the file stores none",
        sm_quote(value->name).text, sm_onnx_describe(value->blame).text,
        value->blame->row->infer == NULL
            ? "is an unknown operator"
            : "has inputs that do not agree, or gives a shape that depends on the data");
}

static sm_status push(walker *w, const sm_onnx_value *value)
{
    sm_onnx_node *node = value != NULL && !value->constant ? value->producer : NULL;
    if (node == NULL || node->lowered) {
        return SM_OK;
    }
    if (w->depth == w->deepest) {
        visit *grown = sm_array_grow(w->stack, w->deepest, sizeof *grown);
        if (grown == NULL) {
            return SM_NO_MEMORY(w->error);
        }
        w->stack = grown;
        w->deepest++;
    }
    visit *next = &w->stack[w->depth++];
    *next = (visit){.node = node, .pattern = sm_pattern_ending_at(node)};
    node->lowered = true;
    if (next->pattern.scores != NULL) {
        next->pattern.scores->lowered = true;
    }
    return SM_OK;
}

static sm_status finish(walker *w, const visit *v)
{
    const sm_onnx_value *out = v->node->outputs[0];
    const sm_graph *graph = w->lowering.graph;
    const size_t first = graph->operator_count;
    bool empty = false;
    for (size_t i = 0; i < read_count(v); i++) {
        SM_TRY(need_shape(w, read_by(v, i)));
        empty |= i == 0 && read_by(v, i) != NULL && sm_onnx_elements(read_by(v, i)) == 0;
    }
    SM_TRY(need_shape(w, out));
    const sm_onnx_kind kind = v->node->row->kind;
    if (kind == SM_ONNX_MOVE || kind == SM_ONNX_PART || (!empty && sm_onnx_elements(out) > 0)) {
        SM_TRY(sm_onnx_lower(&w->lowering, v->node, &v->pattern, w->error));
    }
    for (size_t i = first; i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        if (sm_max(sm_max(op->rows, op->cols), op->depth) > INT32_MAX || op->rows < 1 ||
            op->cols < 1) {
            return SM_REFUSE(
                w->error,
                "%s is too large or empty; expected 1 to 2^31 - 1 rows, columns and terms in a sum",
                sm_onnx_describe(v->node).text);
        }
    }
    if (graph->operator_count > MOST_OPERATORS) {
        return SM_REFUSE(w->error, "has more than %d operators to time, which is the limit",
                         MOST_OPERATORS);
    }
    return graph->failed ? SM_NO_MEMORY(w->error) : SM_OK;
}

static sm_status lower_for(walker *w, const sm_onnx_value *result)
{
    SM_TRY(push(w, result));
    while (w->depth > 0) {
        visit *top = &w->stack[w->depth - 1];
        if (top->followed < read_count(top)) {
            SM_TRY(push(w, read_by(top, top->followed++)));
        } else {
            /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the walker keeps the stack */
            SM_TRY(finish(w, top));
            w->depth--;
        }
    }
    sm_send_to_dram(&w->lowering, result);
    return SM_OK;
}

static int latest_first(const void *first, const void *second)
{
    const sm_onnx_node *a = (*(sm_onnx_value *const *)first)->producer;
    const sm_onnx_node *b = (*(sm_onnx_value *const *)second)->producer;
    const size_t a_order = a != NULL ? a->order + 1 : 0;
    const size_t b_order = b != NULL ? b->order + 1 : 0;
    return (a_order < b_order) - (a_order > b_order);
}

static sm_status lower_all(walker *w, sm_onnx_model *model)
{
    qsort(model->outputs, model->output_count, sizeof(sm_onnx_value *), latest_first);
    for (size_t i = 0; i < model->output_count; i++) {
        SM_TRY(lower_for(w, model->outputs[i]));
    }
    /* Every product counts, also one that only feeds a mask or an angle. */
    for (size_t i = model->node_count; i-- > 0;) {
        if (sm_onnx_multiplies(model->order[i]) && !model->order[i]->lowered) {
            SM_TRY(lower_for(w, model->order[i]->outputs[0]));
        }
    }
    if (w->lowering.graph->operator_count == 0) {
        return SM_REFUSE(w->error,
                         "has nothing to time: no product, convolution or function of its inputs");
    }
    sm_onnx_note_untimed(&w->lowering);
    return SM_OK;
}

sm_status sm_onnx_walk(sm_onnx_model *model, const sm_settings *settings, sm_graph *graph,
                       sm_error *error)
{
    walker w = {.lowering = {.model = model,
                             .settings = settings,
                             .graph = graph,
                             .holders = calloc(model->value_count, sizeof(sm_holder))},
                .error = error};
    if (w.lowering.holders == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < model->value_count; i++) {
        w.lowering.holders[i].tensor = -1;
    }
    const sm_status status = lower_all(&w, model);
    free(w.stack);
    free(w.lowering.holders);
    return status;
}
