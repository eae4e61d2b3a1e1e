/* From the values of the symbolic dimensions to the shape of every tensor. */
#include <inttypes.h>
#include <stdio.h>

#include "base/number.h"
#include "config/settings.h"
#include "readers/onnx/model.h"
#include "readers/onnx/shapes.h"

enum {
    MOST_BINDINGS = SM_TEXT_BYTES / 4 + 1
};

#define MOST_ELEMENTS (INT64_C(1) << 48)

typedef struct {
    char text[SM_TEXT_BYTES];
    struct {
        const char *name;
        int64_t value;
        bool used;
    } list[MOST_BINDINGS];
    size_t count;
    char missing[512]; /* "name=N name=N" */
} bindings;

static sm_status parse_bindings(const char *text, bindings *all, sm_error *error)
{
    char *rest = NULL;
    sm_copy_text(all->text, sizeof all->text, text);
    for (char *word = strtok_r(all->text, " ,;\t\n", &rest); word != NULL;
         word = strtok_r(NULL, " ,;\t\n", &rest)) {
        char *equals = strrchr(word, '=');
        int64_t value = 0;
        if (equals == NULL || equals == word || !sm_parse_int(equals + 1, &value) || value < 0 ||
            value > INT32_MAX) {
            return SM_REFUSE(error, "workload.dims holds %s; expected NAME=N, with N from 0 to %d",
                             sm_quote(word).text, INT32_MAX);
        }
        *equals = '\0';
        all->list[all->count].name = word;
        all->list[all->count++].value = value;
    }
    return SM_OK;
}

/* The value that was given last for a name, or SM_ONNX_UNKNOWN. */
static int64_t look_up(bindings *all, const char *name)
{
    int64_t value = SM_ONNX_UNKNOWN;
    for (size_t i = 0; i < all->count; i++) {
        if (strcmp(all->list[i].name, name) == 0) {
            all->list[i].used = true;
            value = all->list[i].value;
        }
    }
    return value;
}

static void miss(bindings *all, const char *name)
{
    char entry[SM_NAME_BYTES + 8];
    (void)snprintf(entry, sizeof entry, " %s=N", name);
    const size_t used = strlen(all->missing);
    if (strstr(all->missing, entry) == NULL) {
        sm_copy_text(all->missing + used, sizeof all->missing - used, entry);
    }
}

/* A dimension may be a sum, as in "past + 1". One without a name is known as TENSOR.AXIS. */
static int64_t dimension(bindings *all, const sm_onnx_value *value, size_t axis)
{
    const Onnx__TensorShapeProto__Dimension *dim = value->stored->dim[axis];
    if (dim->value_case == ONNX__TENSOR_SHAPE_PROTO__DIMENSION__VALUE_DIM_VALUE &&
        dim->dim_value >= 0) {
        return dim->dim_value;
    }
    char name[SM_NAME_BYTES];
    const bool named = dim->value_case == ONNX__TENSOR_SHAPE_PROTO__DIMENSION__VALUE_DIM_PARAM &&
                       dim->dim_param[strspn(dim->dim_param, " +?")] != '\0';
    if (named) {
        sm_copy_text(name, sizeof name, dim->dim_param);
    } else {
        (void)snprintf(name, sizeof name, "%.200s.%zu", value->name, axis);
    }
    int64_t sum = 0;
    char *rest = NULL;
    for (char *term = strtok_r(name, "+", &rest); term != NULL; term = strtok_r(NULL, "+", &rest)) {
        term += strspn(term, " ");
        for (size_t end = strlen(term); end > 0 && term[end - 1] == ' '; end--) {
            term[end - 1] = '\0';
        }
        for (char *gap = strpbrk(term, " ,;"); gap != NULL; gap = strpbrk(gap, " ,;")) {
            *gap = '_';
        }
        int64_t part = 0;
        if (!sm_parse_int(term, &part) || part < 0) {
            part = look_up(all, term);
        }
        if (part < 0 && value->input) {
            miss(all, term);
        }
        sum = part < 0 || sum < 0 ? SM_ONNX_UNKNOWN : sm_add_sat(sum, part);
    }
    return sum;
}

static void take_stored_shape(bindings *all, sm_onnx_value *value)
{
    if (value->stored == NULL || value->stored->n_dim > SM_ONNX_RANK) {
        return;
    }
    value->shape.rank = (int32_t)value->stored->n_dim;
    for (size_t axis = 0; axis < value->stored->n_dim; axis++) {
        value->shape.dims[axis] = dimension(all, value, axis);
    }
}

static void drop_wild_shape(sm_onnx_value *value)
{
    int64_t elements = 1;
    for (int32_t i = 0; i < value->shape.rank; i++) {
        const int64_t dim = value->shape.dims[i];
        elements = dim < 0 ? INT64_MAX : sm_mul_sat(elements, sm_max(dim, 1));
    }
    if (elements > MOST_ELEMENTS) {
        value->shape.rank = SM_ONNX_UNKNOWN;
    }
    value->has_numbers &= sm_onnx_has_shape(value) && sm_onnx_elements(value) <= SM_ONNX_NUMBERS;
}

static void infer_node(bindings *all, sm_onnx_node *node)
{
    const sm_onnx_node *blame = NULL;
    bool constant = true;
    bool computed = sm_onnx_multiplies(node);
    bool ready = node->row->infer != NULL;
    for (size_t i = 0; i < node->proto->n_input; i++) {
        const sm_onnx_value *input = node->inputs[i];
        if (input != NULL) {
            constant &= input->constant;
            computed |= input->computed;
            ready &= i >= node->row->needs || sm_onnx_has_shape(input);
            blame = blame == NULL && !sm_onnx_has_shape(input) ? input->blame : blame;
        }
    }
    if (ready) {
        node->row->infer(node);
    }
    for (size_t i = 0; i < node->proto->n_output; i++) {
        sm_onnx_value *output = node->outputs[i];
        if (output == NULL) {
            continue;
        }
        drop_wild_shape(output);
        if (!sm_onnx_has_shape(output)) {
            take_stored_shape(all, output);
            drop_wild_shape(output);
        }
        output->blame = blame != NULL ? blame : node;
        output->constant = node->row->kind == SM_ONNX_MEASURE || (constant && !computed);
        output->computed = computed && !output->constant;
    }
}

sm_status sm_onnx_infer(sm_onnx_model *model, const char *dims, sm_error *error)
{
    bindings all = {0};
    SM_TRY(parse_bindings(dims, &all, error));
    const sm_onnx_value *shapeless = NULL;
    for (sm_onnx_value *value = model->values; value < model->values + model->value_count;
         value++) {
        if (value->initializer != NULL) {
            sm_onnx_take_tensor(value, value->initializer);
            value->constant = true;
        } else if (value->input) {
            take_stored_shape(&all, value);
        }
        drop_wild_shape(value);
        shapeless = value->producer == NULL && !sm_onnx_has_shape(value) ? value : shapeless;
    }
    if (all.missing[0] != '\0') {
        return SM_REFUSE(
            error, "has dimensions without a value; give them with --set 'workload.dims=%s%s'",
            dims[0] != '\0' ? dims : "", all.missing + (dims[0] == '\0'));
    }
    if (shapeless != NULL) {
        return SM_REFUSE(error,
                         "the tensor %s has no shape that can be used; expected at most %d "
                         "dimensions and 2^48 elements",
                         sm_quote(shapeless->name).text, SM_ONNX_RANK);
    }
    for (size_t i = 0; i < model->node_count; i++) {
        sm_onnx_node *node = model->order[i];
        if (node->outputs[0]->producer == node) {
            infer_node(&all, node);
        }
    }
    for (const sm_onnx_value *value = model->values; value < model->values + model->value_count;
         value++) {
        for (size_t axis = 0; value->stored != NULL && all.count > 0 && axis < value->stored->n_dim;
             axis++) {
            (void)dimension(&all, value, axis); /* so that an output's name counts as known */
        }
    }
    for (size_t i = 0; i < all.count; i++) {
        if (!all.list[i].used) {
            return SM_REFUSE(error, "has no dimension %s, which workload.dims names",
                             sm_quote(all.list[i].name).text);
        }
    }
    return SM_OK;
}
