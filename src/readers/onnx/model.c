#include "readers/onnx/model.h"

#include <stdio.h>
#include <stdlib.h>

#include "readers/onnx/operators.h"

#define MOST_UNPACKED_BYTES ((size_t)160 << 20)

enum {
    MOST_NAMES = 1 << 18,
    MALLOC_OVERHEAD_BYTES = 16
};

static void *allocate(void *context, size_t size)
{
    size_t *used = context;
    *used += size + MALLOC_OVERHEAD_BYTES;
    return *used <= MOST_UNPACKED_BYTES ? malloc(size) : NULL;
}

static void release(void *context, void *pointer)
{
    (void)context;
    free(pointer);
}

sm_phrase sm_onnx_describe(const sm_onnx_node *node)
{
    const Onnx__NodeProto *proto = node->proto;
    const bool named = proto->name != NULL && proto->name[0] != '\0';
    const sm_phrase type = sm_quote(proto->op_type);
    sm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "the %.*s %s%.80s",
                   (int)sm_min(48, (int64_t)strlen(type.text) - 2), type.text + 1,
                   named ? "" : "that makes ",
                   sm_quote(named ? proto->name : proto->output[0]).text);
    return phrase;
}

static int by_name(const void *first, const void *second)
{
    return strcmp(((const sm_onnx_value *)first)->name, ((const sm_onnx_value *)second)->name);
}

static sm_onnx_value *find(const sm_onnx_model *model, const char *name)
{
    const sm_onnx_value key = {.name = name};
    return name != NULL ? bsearch(&key, model->values, model->value_count, sizeof key, by_name)
                        : NULL;
}

static void add_value(sm_onnx_model *model, sm_onnx_value value)
{
    if (value.name != NULL && value.name[0] != '\0') {
        value.shape.rank = SM_ONNX_UNKNOWN;
        model->values[model->value_count++] = value;
    }
}

/* An initializer may be listed as an input too. */
static bool is_constant(const sm_onnx_node *node)
{
    return node != NULL && node->proto->op_type != NULL &&
           strcmp(node->proto->op_type, "Constant") == 0;
}

static sm_status list_values(sm_onnx_model *model, sm_error *error)
{
    const Onnx__GraphProto *graph = model->proto->graph;
    for (size_t i = 0; i < graph->n_initializer; i++) {
        add_value(model, (sm_onnx_value){.name = graph->initializer[i]->name,
                                         .initializer = graph->initializer[i]});
    }
    for (size_t i = 0; i < graph->n_input; i++) {
        add_value(model, (sm_onnx_value){.name = graph->input[i]->name, .input = true});
    }
    for (size_t i = 0; i < graph->n_node; i++) {
        model->nodes[i].proto = graph->node[i];
        for (size_t j = 0; j < graph->node[i]->n_output; j++) {
            add_value(model, (sm_onnx_value){.name = graph->node[i]->output[j],
                                             .producer = &model->nodes[i]});
        }
    }
    qsort(model->values, model->value_count, sizeof *model->values, by_name);
    size_t kept = 0;
    for (const sm_onnx_value *value = model->values; value < model->values + model->value_count;
         value++) {
        sm_onnx_value *last = kept > 0 ? &model->values[kept - 1] : NULL;
        if (last == NULL || by_name(last, value) != 0) {
            model->values[kept++] = *value;
        } else if (is_constant(last->producer) && is_constant(value->producer)) {
            last->producer = value->producer > last->producer ? value->producer : last->producer;
            model->replaced_constants++;
        } else if (last->producer != NULL || value->producer != NULL) {
            return SM_REFUSE(error,
                             "the tensor %s is made twice; expected one source for each name",
                             sm_quote(value->name).text);
        } else if (value->initializer != NULL) {
            *last = *value;
        }
    }
    model->value_count = kept;
    return SM_OK;
}

static void note_shapes(const sm_onnx_model *model, Onnx__ValueInfoProto *const *list, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        sm_onnx_value *value = find(model, list[i]->name);
        const Onnx__TypeProto *type = list[i]->type;
        if (value != NULL && value->stored == NULL && type != NULL &&
            type->value_case == ONNX__TYPE_PROTO__VALUE_TENSOR_TYPE) {
            value->stored = type->tensor_type->shape;
        }
    }
}

static int64_t opset_of(const Onnx__ModelProto *proto)
{
    for (size_t i = 0; i < proto->n_opset_import; i++) {
        const char *domain = proto->opset_import[i]->domain;
        if (domain == NULL || domain[0] == '\0' || strcmp(domain, "ai.onnx") == 0) {
            return proto->opset_import[i]->version;
        }
    }
    return INT64_MAX;
}

/* A function of the model's own that holds anything but plain operators. */
static bool calls_function(const Onnx__ModelProto *proto, const char *type)
{
    for (size_t i = 0; i < proto->n_functions; i++) {
        const Onnx__FunctionProto *function = proto->functions[i];
        for (size_t j = 0;
             function->name != NULL && strcmp(function->name, type) == 0 && j < function->n_node;
             j++) {
            const char *inner = function->node[j]->op_type;
            const sm_onnx_node node = {.row = sm_onnx_operator_of(inner != NULL ? inner : "")};
            if (sm_onnx_multiplies(&node) || node.row->kind == SM_ONNX_REFUSED ||
                node.row->kind == SM_ONNX_FOREIGN) {
                return true;
            }
        }
    }
    return false;
}

static sm_status link_node(const sm_onnx_model *model, sm_onnx_node *node, sm_error *error)
{
    const Onnx__NodeProto *proto = node->proto;
    if (proto->op_type == NULL || proto->n_output == 0 || proto->output[0][0] == '\0') {
        return SM_REFUSE(error, "node %td has no operator or no output", node - model->nodes);
    }
    node->row = sm_onnx_operator_of(proto->op_type);
    if (node->row->kind == SM_ONNX_REFUSED) {
        return SM_REFUSE(error,
                         "%s may hide a product, and softmesh does not model it; export the model "
                         "with plain MatMul, Gemm and Conv nodes and without control flow",
                         sm_onnx_describe(node).text);
    }
    if (node->row->kind == SM_ONNX_FOREIGN && calls_function(model->proto, proto->op_type)) {
        return SM_REFUSE(error,
                         "%s is a function of the model's own, and may hide a product; inline it "
                         "first, as onnx.inliner does",
                         sm_onnx_describe(node).text);
    }
    for (size_t i = 0; i < proto->n_input; i++) {
        node->inputs[i] = find(model, proto->input[i]);
        if (node->inputs[i] == NULL && proto->input[i][0] != '\0') {
            return SM_REFUSE(error, "%s reads %s, which nothing makes", sm_onnx_describe(node).text,
                             sm_quote(proto->input[i]).text);
        }
        if (node->inputs[i] != NULL && node->row->kind != SM_ONNX_MEASURE &&
            !sm_onnx_is(node, "IsNaN")) {
            node->inputs[i]->readers++;
        }
    }
    for (size_t i = 0; i < node->row->needs; i++) {
        if (sm_onnx_input(node, i) == NULL) {
            return SM_REFUSE(error, "%s lacks input %zu; expected %u or more",
                             sm_onnx_describe(node).text, i + 1, node->row->needs);
        }
    }
    for (size_t i = 0; i < proto->n_output; i++) {
        node->outputs[i] = find(model, proto->output[i]);
    }
    return SM_OK;
}

/* Depth first. `next` holds, for each node, 1 + the inputs that have been followed, or SIZE_MAX
 * once it is placed. */
static sm_status sort_nodes(sm_onnx_model *model, sm_onnx_node **stack, size_t *next,
                            sm_error *error)
{
    size_t placed = 0;
    for (size_t root = 0; root < model->node_count; root++) {
        size_t depth = 0;
        if (next[root] == 0) {
            next[root] = 1;
            stack[depth++] = &model->nodes[root];
        }
        while (depth > 0) {
            sm_onnx_node *node = stack[depth - 1];
            size_t *followed = &next[node - model->nodes];
            /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): every node has been linked */
            if (*followed > node->proto->n_input) {
                *followed = SIZE_MAX;
                node->order = placed;
                model->order[placed++] = stack[--depth];
                continue;
            }
            const sm_onnx_value *input = node->inputs[(*followed)++ - 1];
            sm_onnx_node *source = input != NULL ? input->producer : NULL;
            if (source != NULL && next[source - model->nodes] == 0) {
                next[source - model->nodes] = 1;
                stack[depth++] = source;
            } else if (source != NULL && next[source - model->nodes] != SIZE_MAX) {
                return SM_REFUSE(error, "the graph has a cycle: %s depends on its own result",
                                 sm_onnx_describe(source).text);
            }
        }
    }
    return SM_OK;
}

static sm_status link_all(sm_onnx_model *model, sm_error *error)
{
    const Onnx__GraphProto *graph = model->proto->graph;
    const int64_t opset = opset_of(model->proto);
    SM_TRY(list_values(model, error));
    note_shapes(model, graph->input, graph->n_input);
    note_shapes(model, graph->value_info, graph->n_value_info);
    note_shapes(model, graph->output, graph->n_output);
    model->outputs = model->links;
    for (size_t i = 0; i < graph->n_output; i++) {
        sm_onnx_value *output = find(model, graph->output[i]->name);
        if (output == NULL) {
            return SM_REFUSE(
                error, "nothing makes the output %s",
                sm_quote(graph->output[i]->name != NULL ? graph->output[i]->name : "").text);
        }
        output->readers++;
        model->outputs[model->output_count++] = output;
    }
    sm_onnx_value **links = model->links + graph->n_output;
    for (size_t i = 0; i < graph->n_node; i++) {
        const Onnx__NodeProto *proto = graph->node[i];
        model->nodes[i] = (sm_onnx_node){
            .proto = proto, .inputs = links, .outputs = links + proto->n_input, .opset = opset};
        links += proto->n_input + proto->n_output;
        SM_TRY(link_node(model, &model->nodes[i], error));
    }
    sm_onnx_node **stack = calloc(model->node_count, sizeof(sm_onnx_node *));
    size_t *next = calloc(model->node_count, sizeof *next);
    const sm_status status =
        stack != NULL && next != NULL ? sort_nodes(model, stack, next, error) : SM_NO_MEMORY(error);
    free(stack);
    free(next);
    return status;
}

sm_status sm_onnx_model_open(const unsigned char *bytes, size_t size, sm_onnx_model *model,
                             sm_error *error)
{
    size_t used = 0;
    ProtobufCAllocator allocator = {allocate, release, &used};
    *model = (sm_onnx_model){.proto = size > 0 ? onnx__model_proto__unpack(&allocator, size, bytes)
                                               : NULL};
    if (used > MOST_UNPACKED_BYTES) {
        return SM_REFUSE(error, "has too many nodes and attributes: they take over %zu MiB",
                         MOST_UNPACKED_BYTES >> 20);
    }
    const Onnx__GraphProto *graph = model->proto != NULL ? model->proto->graph : NULL;
    if (graph == NULL || graph->n_node == 0) {
        return SM_REFUSE(error, "is not an ONNX model, or has no nodes");
    }
    if (graph->n_sparse_initializer > 0) {
        return SM_REFUSE(error, "has sparse weights, which softmesh does not model");
    }
    size_t names = graph->n_initializer + graph->n_input;
    size_t links = graph->n_output;
    for (size_t i = 0; i < graph->n_node; i++) {
        names += graph->node[i]->n_output;
        links += graph->node[i]->n_input + graph->node[i]->n_output;
    }
    if (names > MOST_NAMES || graph->n_node > MOST_NAMES ||
        model->proto->n_functions > MOST_NAMES / 64) {
        return SM_REFUSE(
            error, "has %zu tensors, %zu nodes and %zu functions; expected at most %d, %d and %d",
            names, graph->n_node, model->proto->n_functions, MOST_NAMES, MOST_NAMES,
            MOST_NAMES / 64);
    }
    model->node_count = graph->n_node;
    model->values = calloc(names + 1, sizeof *model->values);
    model->nodes = calloc(graph->n_node, sizeof *model->nodes);
    model->order = calloc(graph->n_node, sizeof(sm_onnx_node *));
    model->links = calloc(links + 1, sizeof(sm_onnx_value *));
    if (model->values == NULL || model->nodes == NULL || model->order == NULL ||
        model->links == NULL) {
        return SM_NO_MEMORY(error);
    }
    return link_all(model, error);
}

void sm_onnx_model_free(sm_onnx_model *model)
{
    if (model->proto != NULL) {
        onnx__model_proto__free_unpacked(model->proto, NULL);
    }
    free(model->values);
    free(model->nodes);
    free(model->order);
    free(model->links);
}
