#include "dataflow/step.h"

#include "dataflow/kernel.h"
#include "noc/network.h"

const char *const sm_kernel_names[SM_KERNEL_COUNT] = {
    [SM_KERNEL_MATMUL] = "matmul",   [SM_KERNEL_MATMUL_ADD] = "matmul",
    [SM_KERNEL_SCORES] = "scores",   [SM_KERNEL_ADD] = "add",
    [SM_KERNEL_MULTIPLY] = "gate",   [SM_KERNEL_ROTARY] = "rotary",
    [SM_KERNEL_SUM_EXP] = "sum exp", [SM_KERNEL_FUNCTION] = "function",
    [SM_KERNEL_GATHER] = "gather",   [SM_KERNEL_APPLY] = "apply",
    [SM_KERNEL_SOFTMAX] = "softmax", [SM_KERNEL_SOFTMAX_ON] = "softmax",
    [SM_KERNEL_RESCALE] = "rescale", [SM_KERNEL_CLEAR] = "clear",
    [SM_KERNEL_MERGE] = "merge"};

sm_machine sm_machine_of(const sm_settings *settings, const sm_topology *topology)
{
    const sm_mesh mesh = sm_mesh_of(settings);
    const double dram_rate = sm_memory_bytes_per_cycle(settings);
    return (sm_machine){.settings = settings,
                        .topology = topology,
                        .mesh = mesh,
                        .array = sm_redmule_of(settings),
                        .clusters = (int64_t)mesh.rows * mesh.cols,
                        .tcdm_bytes = sm_tcdm_bytes(settings),
                        .flits_per_element = SM_BF16_BYTES / (double)sm_flit_bytes(settings),
                        .dram_cycles_per_element = dram_rate > 0 ? SM_BF16_BYTES / dram_rate : 0,
                        .dram_latency_cycles = (double)sm_memory_latency_cycles(settings),
                        .hop_cycles = 4 * (double)sm_hop_cycles(settings)};
}

const sm_dataflow *sm_dataflow_of(const sm_operator *op)
{
    static const sm_dataflow *const dataflows[] = {[SM_OP_MATMUL] = &sm_matmul_dataflow,
                                                   [SM_OP_ATTENTION] = &sm_attention_dataflow,
                                                   [SM_OP_ROWS] = &sm_rows_dataflow};
    return dataflows[op->kind];
}

sm_place sm_place_in_dram(const sm_graph *graph, sm_operand operand)
{
    const sm_tensor *tensor = &graph->tensors[operand.tensor];
    return (sm_place){.tensor = operand.tensor,
                      .row = operand.row,
                      .col = operand.col,
                      .row_step = operand.row_step,
                      .rows = tensor->rows,
                      .cols = tensor->cols,
                      .address = tensor->address,
                      .format = tensor->format};
}

void sm_step_program(const sm_step *step, sm_program *program)
{
    program->name = step->op.name;
    program->plan = step;
    program->kernel_names = sm_kernel_names;
    program->tcdm.end_bytes = step->resident_bytes;
    sm_dataflow_of(&step->op)->program(step, program);
}

void sm_options_add(sm_options *options, int64_t value)
{
    value = sm_max(1, sm_min(value, options->most));
    for (int32_t i = 0; i < options->count; i++) {
        if (options->values[i] == value) {
            return;
        }
    }
    if (options->count < SM_MAX_OPTIONS) {
        options->values[options->count++] = value;
    }
}

void sm_options_add_ladder(sm_options *options, int64_t grain)
{
    static const int64_t multiples[] = {32, 20, 13, 9, 7, 6, 5, 4, 3, 2, 1};
    for (size_t i = 0; i < SM_COUNT(multiples); i++) {
        sm_options_add(options, multiples[i] * grain);
    }
}

void sm_options_flag(sm_options *options, bool preferred, bool both)
{
    options->most = 1;
    options->values[options->count++] = preferred;
    if (both) {
        options->values[options->count++] = !preferred;
    }
}
