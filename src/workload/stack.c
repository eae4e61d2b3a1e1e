#include "workload/stack.h"

#include <inttypes.h>
#include <stdio.h>

sm_phrase sm_numbered(const char *name, int64_t number)
{
    sm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "%s%.0" PRId64, name, number);
    return phrase;
}

sm_operand sm_stack_scratch(const sm_stack *stack, const char *name, int64_t cols)
{
    return sm_graph_tensor(stack->graph, name, SM_TENSOR_SCRATCH, sm_stack_rows(stack), cols);
}

static bool is_float_width(int64_t bits)
{
    return bits == 4 || bits == 6 || bits == 8;
}

static int32_t zero_bits(int32_t zero_point, int64_t bits)
{
    return zero_point == SM_ZERO_NONE     ? 0
           : zero_point == SM_ZERO_NARROW ? (int32_t)bits
                                          : SM_BF16_BITS;
}

static int64_t weight_bits(const sm_stack *stack, sm_matrix_role role)
{
    const sm_settings *s = stack->settings;
    switch (role) {
    case SM_MATRIX_HEAD:
        return s->head_bits > 0 ? s->head_bits : s->table_bits;
    case SM_MATRIX_TABLE:
        return s->table_bits;
    case SM_MATRIX_PROJECTOR:
        return s->projector_weight_bits;
    case SM_MATRIX_WIDE:
        return SM_BF16_BITS;
    default:
        return (stack->kind.wide_roles >> role & 1) != 0 ? SM_BF16_BITS : s->weight_bits;
    }
}

sm_element_format sm_stack_format(const sm_stack *stack, sm_matrix_role role)
{
    const sm_settings *s = stack->settings;
    const int64_t bits = weight_bits(stack, role);
    if (bits == SM_BF16_BITS) {
        return sm_bf16_format();
    }
    sm_code code = (sm_code)s->weight_code;
    if ((code == SM_CODE_FLOAT && !is_float_width(bits)) || (code == SM_CODE_NORMAL && bits != 4)) {
        sm_notes_add(&stack->graph->notes,
                     "workload.weight_code has no form of %" PRId64
                     " bits, so those weights are integers.",
                     bits);
        code = SM_CODE_INTEGER;
    }
    return (sm_element_format){.bits = (int32_t)bits,
                               .code = code,
                               .scale_bits = (int32_t)s->weight_scale_bits,
                               .zero_bits = zero_bits(s->weight_zero, bits),
                               .group_rows = s->weight_group > 0 ? s->weight_group : INT64_MAX,
                               .group_cols = s->weight_group_outputs > 0 ? s->weight_group_outputs
                                                                         : INT64_MAX};
}

sm_element_format sm_stack_cache_format(const sm_stack *stack)
{
    const sm_settings *s = stack->settings;
    sm_element_format format = sm_bf16_format();
    format.bits = (int32_t)s->kv_bits;
    if (sm_format_is_narrow(&format) && s->kv_group > 0) {
        format.scale_bits = SM_BF16_BITS;
        format.zero_bits = zero_bits(s->kv_zero, s->kv_bits);
        format.group_cols = s->kv_group;
    } else if (is_float_width(s->kv_bits)) {
        format.code = SM_CODE_FLOAT;
    }
    return format;
}

static void add(int64_t *total, int64_t copies, int64_t each)
{
    *total = sm_add_sat(*total, sm_mul_sat(copies, each));
}

void sm_stack_count_wide(const sm_stack *stack, int64_t parameters)
{
    sm_section_count *count = &stack->count->sections[stack->section];
    if (count->bytes < INT64_MAX) {
        add(&count->parameters, stack->own_layers, parameters);
        add(&count->bytes, stack->own_layers, parameters * SM_BF16_BYTES);
    }
}

void sm_stack_count_table(const sm_stack *stack, sm_matrix_role role, int64_t entries,
                          int64_t width)
{
    sm_section_count *count = &stack->count->sections[stack->section];
    const sm_element_format format = sm_stack_format(stack, role);
    add(&count->parameters, entries, width);
    add(&count->bytes, 1, sm_format_bytes(&format, width, entries));
}

static void count_product(const sm_stack *stack, const sm_operator *op, bool tied)
{
    sm_section_count *count = &stack->count->sections[stack->section];
    const int64_t experts = op->experts != NULL ? op->experts->experts : 1;
    const int64_t used = op->experts != NULL ? op->experts->per_token : 1;
    const int64_t copies = stack->own_layers * experts;
    const int64_t weights = sm_mul_sat(op->depth, op->cols);
    const int64_t biases = sm_has(op, SM_BIAS) ? op->cols : 0;
    const int64_t parameters = sm_add_sat(tied ? 0 : weights, biases);

    /* A tied head that is stored in another format than its table takes room all the same. */
    const bool stored = !tied || op->format.bits != weight_bits(stack, SM_MATRIX_TABLE);
    const int64_t bytes = stored ? sm_format_bytes(&op->format, op->depth, op->cols) : 0;
    add(&count->macs, stack->layers * sm_max(1, op->rows / sm_stack_rows(stack)), weights);
    add(&count->parameters, copies, parameters);
    add(&count->idle_parameters, stack->own_layers * (experts - used), parameters);
    add(&count->matrix_bytes, copies, bytes);
    add(&count->bytes, copies, sm_add_sat(bytes, biases * SM_BF16_BYTES));
}

sm_operator *sm_stack_project(const sm_stack *stack, sm_projection product)
{
    sm_graph *graph = stack->graph;
    sm_operator *op = sm_graph_operator(graph, product.name, SM_OP_MATMUL, product.in, product.out);
    op->rows = product.rows > 0 ? product.rows : op->rows;
    op->cols = product.cols > 0 ? product.cols : op->cols;
    op->depth = product.depth > 0 ? product.depth : graph->tensors[product.in.tensor].cols;
    op->groups = product.groups;
    op->window = product.window;
    op->depth *= sm_has_window(op) ? sm_window_taps(&op->window) : 1;
    op->experts = product.experts;
    op->gathers = product.gathers;
    op->function = product.function;
    sm_graph_give(graph, op, SM_WEIGHT, "weight", SM_TENSOR_WEIGHT);
    if (product.bias) {
        sm_graph_give(graph, op, SM_BIAS, "bias", SM_TENSOR_BIAS);
    }
    sm_graph_store_as(graph, op, sm_stack_format(stack, product.role));
    count_product(stack, op, product.tied);
    return sm_stack_add_residual(stack, op, product.residual);
}

sm_operator *sm_stack_apply(const sm_stack *stack, const char *name, sm_function function,
                            sm_operand in, sm_operand out, int64_t cols)
{
    sm_operator *op = sm_graph_operator(stack->graph, name, SM_OP_ROWS, in, out);
    op->cols = cols > 0 ? cols : op->cols;
    op->function = function;
    return sm_traits_of(function)->gain_rows > 0
               ? sm_graph_give(stack->graph, op, SM_WEIGHT, "gain", SM_TENSOR_GAIN)
               : op;
}

sm_operator *sm_stack_norm(const sm_stack *stack, const char *name, sm_operand in, sm_operand out,
                           int64_t cols)
{
    const sm_function function = sm_norm_function((sm_norm)stack->settings->norm);
    sm_operator *op = sm_stack_apply(stack, name, function, in, out, cols);
    sm_stack_count_wide(stack, sm_traits_of(function)->gain_rows * op->cols);
    return op;
}

sm_operator *sm_stack_add_residual(const sm_stack *stack, sm_operator *op, sm_operand residual)
{
    return residual.row_step != 0 ? sm_graph_combine(stack->graph, op, SM_COMBINE_ADD, residual)
                                  : op;
}

/* "a.b", or the one that is not empty. */
static sm_phrase joined(const char *a, const char *b)
{
    sm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "%.100s%s%.100s", a,
                   *a != '\0' && *b != '\0' ? "." : "", b);
    return phrase;
}

void sm_stack_end_block(const sm_stack *stack, bool layers)
{
    sm_graph *graph = stack->graph;
    const char *kind = layers ? stack->kind_name : "";
    const sm_phrase name = joined(sm_numbered(stack->name, stack->sample).text, kind);
    const size_t count = graph->block_count;
    sm_graph_end_block(graph,
                       !layers                ? ""
                       : name.text[0] != '\0' ? name.text
                                              : "layer",
                       stack->layers * stack->steps);
    if (graph->block_count == count) {
        return;
    }
    sm_block *block = &graph->blocks[count];
    block->entries = stack->steps;
    block->decodes = stack->decodes;
    const sm_phrase prefix = joined(stack->name, kind);
    for (size_t i = block->begin; i < block->end; i++) {
        sm_operator *op = &graph->operators[i];
        sm_copy_text(op->name, sizeof op->name, joined(prefix.text, op->name).text);
    }
}
