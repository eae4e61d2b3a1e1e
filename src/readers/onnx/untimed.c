/* What the graph of an ONNX model leaves out or assumes. */
#include <inttypes.h>
#include <stdio.h>

#include "base/text.h"
#include "readers/onnx/walk.h"

enum {
    MOST_TYPES = 24
};

typedef struct {
    struct {
        const sm_onnx_node *first;
        int64_t count;
    } types[MOST_TYPES];
    size_t count;
    int64_t others;
} census;

static void count_in(census *c, const sm_onnx_node *node)
{
    size_t at = 0;
    while (at < c->count && !sm_onnx_is(node, c->types[at].first->proto->op_type)) {
        at++;
    }
    if (at == MOST_TYPES) {
        c->others++;
        return;
    }
    if (at == c->count) {
        c->types[c->count++].first = node;
    }
    c->types[at].count++;
}

static void note_census(sm_notes *notes, const char *opening, const census *c, bool with_functions)
{
    char text[sizeof(sm_error) - 128] = "";
    for (size_t i = 0; i < c->count; i++) {
        const sm_onnx_node *node = c->types[i].first;
        const size_t used = strlen(text);
        char type[40];
        (void)sm_text_to_utf8(type, sizeof type, node->proto->op_type);
        (void)snprintf(text + used, sizeof text - used, "%s%" PRId64 " %s%s%s", i > 0 ? ", " : "",
                       c->types[i].count, type, with_functions ? " as " : "",
                       !with_functions        ? ""
                       : node->row->stands_in ? sm_traits_of(node->row->function)->word
                                              : "a product");
    }
    if (c->count > 0) {
        sm_notes_add(notes, "%s: %s%s.", opening, text, c->others > 0 ? ", and others" : "");
    }
}

/* A node that was not lowered lies within a pattern if what it reads comes from a timed value. */
static bool is_within_pattern(const sm_lowering *l, const sm_onnx_node *node)
{
    bool within = false;
    for (size_t i = 0; i < node->proto->n_input; i++) {
        const sm_onnx_value *input = node->inputs[i];
        within |=
            input != NULL && !input->constant && (input->computed || sm_holder_of(l, input)->read);
    }
    sm_holder_of(l, node->outputs[0])->read |= within;
    return within;
}

void sm_onnx_note_untimed(const sm_lowering *l)
{
    sm_notes *notes = &l->graph->notes;
    census untimed = {0};
    census priced = {0};
    for (size_t i = 0; i < l->model->node_count; i++) {
        const sm_onnx_node *node = l->model->order[i];
        const sm_onnx_kind kind = node->row->kind;
        const bool free_of_cost = kind == SM_ONNX_SAME || kind == SM_ONNX_RESHAPE ||
                                  kind == SM_ONNX_PART || kind == SM_ONNX_EXPAND;
        const bool moves = kind == SM_ONNX_FOREIGN || kind == SM_ONNX_RECODE ||
                           kind == SM_ONNX_TRANSPOSE || kind == SM_ONNX_MOVE;
        if (node->outputs[0]->constant) {
            continue;
        }
        const bool left_out = !node->lowered && !is_within_pattern(l, node);
        if (moves || (left_out && !free_of_cost)) {
            count_in(&untimed, node);
        } else if (node->lowered && node->row->stands_in) {
            count_in(&priced, node);
        }
        if (kind == SM_ONNX_DECONVOLUTION) {
            sm_notes_add(
                notes,
                "The sums of a ConvTranspose's overlapping taps, and its bias, are not timed.");
        }
    }
    note_census(notes, "These ONNX nodes are not timed", &untimed, false);
    note_census(notes, "These ONNX nodes are timed as other functions", &priced, true);
    if (l->model->replaced_constants > 0) {
        sm_notes_add(
            notes,
            "%zu Constant nodes have the name of a later one, which counts, as in ONNX Runtime.",
            l->model->replaced_constants);
    }
    if (l->detours > 0) {
        sm_notes_add(
            notes,
            "Tensors that change their shape, or become a right operand, go through DRAM: %" PRId64
            " in all.",
            l->detours);
    }
    if (l->masks > 0 && !l->settings->causal) {
        sm_notes_add(notes, "Attention is timed without its masks and biases. For a decoder, add "
                            "--set workload.causal=true.");
    } else if (l->masks > 0) {
        sm_notes_add(
            notes,
            "Attention is timed with a causal mask, in place of the file's own masks and biases.");
    }
    if (l->attentions == 0 && l->settings->causal) {
        sm_notes_add(notes, "workload.causal does nothing: no attention was found in the model.");
    }
    sm_notes_add(notes, "Weights of 8 bits or fewer keep their width; all else is timed as BF16, "
                        "whatever its type in the file.");
}
