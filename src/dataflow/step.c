#include "dataflow/step.h"

#include "dataflow/kernel.h"
#include "noc/network.h"

const char *const sm_kernel_names[SM_KERNEL_COUNT] = {
#define SM_KERNEL(name, word) word,
#include "dataflow/kernels.def"
#undef SM_KERNEL
};

sm_machine sm_machine_of(const sm_settings *settings, const sm_topology *topology)
{
    return sm_machine_of_corner(settings, topology, sm_mesh_of(settings));
}

/* A port is on an edge of the grid, or is an outer router's own. */
static sm_port side_of_port(const sm_topology *topology, int32_t endpoint)
{
    const sm_port port = sm_side_port(sm_topology_side(topology, endpoint));
    const int32_t row = topology->cells[endpoint].row - topology->cells[0].row;
    const int32_t col = topology->cells[endpoint].col - topology->cells[0].col;
    if (port != SM_PORT_LOCAL) {
        return port;
    }
    if (col < 0 || col >= topology->cols) {
        return col < 0 ? SM_PORT_WEST : SM_PORT_EAST;
    }
    return row < 0 ? SM_PORT_NORTH : SM_PORT_SOUTH;
}

sm_machine sm_machine_of_corner(const sm_settings *settings, const sm_topology *topology,
                                sm_mesh corner)
{
    const sm_memory_pace memory = sm_memory_pace_of(settings);
    const sm_dma dma = sm_dma_of(settings);
    const double cycles_per_flit = 1 / sm_link_rate(settings);
    sm_machine machine = {
        .settings = settings,
        .topology = topology,
        .mesh = corner,
        .array = sm_redmule_of(settings),
        .dma = dma,
        .sharing = sm_sharing_of(settings),
        .memory = memory,
        .clusters = (int64_t)corner.rows * corner.cols,
        .tcdm_bytes = sm_tcdm_bytes(settings),
        .flits_per_element = SM_BF16_BYTES / (double)sm_flit_bytes(settings),
        .cycles_per_flit = cycles_per_flit,
        .cycles_per_written_flit = cycles_per_flit * (1 + 1 / (double)sm_burst_beats(settings)),
        .beats_per_flit = (double)sm_flit_bytes(settings) / (double)dma.port_bytes,
        .dram_cycles_per_element = SM_BF16_BYTES * memory.cycles_per_byte,
        .dram_latency_cycles = memory.latency_cycles,
        .hop_cycles = 4 * (double)sm_hop_cycles(settings)};
    for (int32_t i = 0; i < topology->port_count; i++) {
        machine.memory_lies[side_of_port(topology, topology->ports[i])] = true;
    }
    const sm_mesh whole = sm_mesh_of(settings);
    for (sm_heading heading = 0; heading < SM_HEADING_COUNT; heading++) {
        const int32_t port = sm_topology_memory_port(topology, 0, heading);
        machine.port_by_row[heading] =
            port !=
            sm_topology_memory_port(topology, sm_cluster_at(whole, whole.rows - 1, 0), heading);
        machine.port_by_col[heading] =
            port !=
            sm_topology_memory_port(topology, sm_cluster_at(whole, 0, whole.cols - 1), heading);
    }
    return machine;
}

const sm_dataflow *sm_dataflow_of(const sm_operator *op)
{
    static const sm_dataflow *const dataflows[SM_OP_KIND_COUNT] = {
        [SM_OP_MATMUL] = &sm_matmul_dataflow,
#define SM_DATAFLOW(kind, dataflow) [kind] = &(dataflow),
#include "dataflow/row_dataflows.def"
#undef SM_DATAFLOW
    };
    return dataflows[op->kind];
}

bool sm_may_be_resident(const sm_operator *op, sm_slot slot)
{
    const sm_operand *operand = &op->operands[slot];
    const bool given = slot == SM_BIAS || slot == SM_CACHE;
    const bool gathered = slot == SM_IN && op->gathers && op->experts->tokens > 1;
    return operand->row == 0 && operand->row_step == 1 && !given && !gathered;
}

/* The cores walk along a column as fast as along a row. SoftEx, windows and gathers cannot. */
static bool works_either_way(const sm_operator *op, sm_slot slot)
{
    if (op->kind == SM_OP_MATMUL) {
        return sm_is_row_wise(op) && slot != SM_WEIGHT;
    }
    return op->kind == SM_OP_ROWS && op->function != SM_FUNCTION_SOFTMAX;
}

bool sm_tensor_may_turn(const sm_graph *graph, int32_t tensor)
{
    bool may = sm_role_may_stay(graph->tensors[tensor].role);
    for (size_t i = 0; may && i < graph->operator_count; i++) {
        const sm_operator *op = &graph->operators[i];
        for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
            may &= !sm_has(op, slot) || op->operands[slot].tensor != tensor ||
                   works_either_way(op, slot);
        }
    }
    return may;
}

bool sm_turning_may_pay(const sm_machine *machine, int64_t rows)
{
    const int64_t share = sm_ceil_div(rows, machine->mesh.rows);
    return machine->paper_tile == 0 && rows > 1 &&
           sm_round_up(share, machine->array.width) <= sm_round_up(share, machine->array.rows);
}

bool sm_knob_applies(const sm_step *step, int32_t knob)
{
    if (step->knobs[knob] != 0) {
        return true;
    }
    sm_options options = {.only_most = true};
    sm_dataflow_of(&step->op)->options(step, knob, &options);
    return options.most > 0;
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
    program->mesh = step->machine->mesh;
    program->kernel_names = sm_kernel_names;
    program->tcdm.end_bytes = step->resident_bytes;
    sm_dataflow_of(&step->op)->program(step, program);
}

static double busiest_port_flits(const sm_topology *topology, sm_port_demand demand)
{
    const double in_line[SM_HEADING_COUNT] = {[SM_ALONG_ROW] = topology->cols,
                                              [SM_ALONG_COL] = topology->rows,
                                              [SM_FOR_ROW] = 1,
                                              [SM_FOR_COL] = 1};
    const double lines_on_port =
        topology->port_use[demand.heading].sharing / in_line[demand.heading];
    return demand.flits * sm_larger(1, demand.per_line * sm_smaller(demand.lines, lines_on_port));
}

double sm_port_cycles(const sm_machine *machine, sm_port_demand first, sm_port_demand second)
{
    const sm_topology *topology = machine->topology;
    const double one = busiest_port_flits(topology, first);
    const double other = busiest_port_flits(topology, second);
    const bool same_ports =
        topology->port_use[first.heading].ports + topology->port_use[second.heading].ports >
        topology->port_count;
    return machine->cycles_per_flit * (same_ports ? one + other : sm_larger(one, other));
}

double sm_dram_byte_cycles(const sm_machine *machine, const sm_place *place, sm_dimensions tile)
{
    const sm_memory_pace *memory = &machine->memory;
    if (place->resident || !memory->row_major || tile.rows == 1) {
        return place->resident ? 0 : memory->cycles_per_byte;
    }
    const int64_t bits = place->format.bits;
    return memory->cycles_per_byte *
           sm_memory_slowdown(memory, sm_ceil_div(tile.cols * bits, 8),
                              sm_ceil_div(place->row_step * place->cols * bits, 8));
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

void sm_options_none(sm_options *options)
{
    options->most = 0;
    options->values[options->count++] = 0;
}

void sm_options_flag(sm_options *options, bool preferred, bool both)
{
    options->most = 1;
    options->values[options->count++] = preferred;
    if (both) {
        options->values[options->count++] = !preferred;
    }
}
