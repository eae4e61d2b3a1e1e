#include "dataflow/row_trips.h"

double sm_side_by_side(const sm_machine *machine, double a, double b)
{
    const double slower = sm_larger(a, b);
    const double faster = sm_smaller(a, b);
    return slower > 0 ? slower + machine->settings->estimate_unevenness * faster * faster / slower
                      : 0;
}

/* A request and its answer, each through so many routers. */
static double round_trip_cycles(const sm_machine *machine, double routers)
{
    return 2 * routers * (double)sm_hop_cycles(machine->settings);
}

static double flits_of(const sm_machine *machine, double bytes)
{
    return ceil(bytes * machine->flits_per_element / SM_BF16_BYTES);
}

static double link_cycles(const sm_machine *machine, double flits)
{
    return flits * machine->cycles_per_flit;
}

sm_trip sm_trip_within(const sm_machine *machine, sm_dimensions size)
{
    const double cycles =
        (double)sm_dma_copy_cycles(&machine->dma, 1, size.rows * size.cols * SM_BF16_BYTES);
    return (sm_trip){.lone_cycles = cycles,
                     .busy_cycles = cycles - (double)machine->dma.program_cycles,
                     .beats = cycles - (double)machine->dma.program_cycles,
                     .tasks = 1};
}

static sm_trip dense_trip(const sm_machine *machine, double bytes, double routers)
{
    sm_trip trip = {.flits = flits_of(machine, bytes),
                    .beats = bytes / (double)machine->dma.port_bytes,
                    .tasks = 1};
    trip.busy_cycles =
        sm_larger(link_cycles(machine, trip.flits), (double)machine->dma.program_cycles);
    trip.lone_cycles = (double)machine->dma.program_cycles + link_cycles(machine, trip.flits) +
                       round_trip_cycles(machine, routers);
    return trip;
}

sm_trip sm_trip_between(const sm_machine *machine, int64_t elements, double hops)
{
    sm_trip trip = dense_trip(machine, (double)elements * SM_BF16_BYTES, hops + 1);
    trip.tasks = 2;
    return trip;
}

/* Whether clusters reach the same ports along rows as along columns. */
static bool shares_ports(const sm_machine *machine)
{
    const sm_topology *topology = machine->topology;
    return topology->port_use[SM_ALONG_ROW].ports + topology->port_use[SM_ALONG_COL].ports >
           topology->port_count;
}

/* The share of a heading's ports that a crowd reaches. */
static double share_of_ports(const sm_machine *machine, sm_heading heading, sm_crowd crowd)
{
    const sm_topology *topology = machine->topology;
    return (machine->port_by_row[heading] ? crowd.rows / topology->rows : 1) *
           (machine->port_by_col[heading] ? crowd.cols / topology->cols : 1);
}

static sm_trip with_dram(const sm_step *step, sm_slot slot, sm_dimensions size, sm_heading heading,
                         sm_crowd crowd)
{
    const sm_machine *machine = step->machine;
    const sm_place *place = &step->places[slot];
    const sm_port_use *use = &machine->topology->port_use[heading];
    const double bytes = (double)sm_format_bytes(&place->format, size.rows, size.cols);
    const double dram_cycles = bytes * sm_dram_byte_cycles(machine, place, size);
    sm_trip trip = dense_trip(machine, bytes, use->mean_hops);
    const double on_link = link_cycles(machine, trip.flits + (slot == SM_OUT)); /* its address */
    trip.lone_cycles += machine->memory.latency_cycles + sm_larger(0, dram_cycles - on_link) +
                        use->forwarded_share * on_link;
    trip.busy_cycles = sm_larger(trip.busy_cycles, dram_cycles);

    const double ports = sm_larger(1, round(use->ports * share_of_ports(machine, heading, crowd)));
    const bool along_col = heading == SM_ALONG_COL || heading == SM_FOR_COL;
    trip.pressure.dram = crowd.clusters * dram_cycles;
    const double on_port =
        shares_ports(machine) ? crowd.clusters / ports : ceil(round(crowd.clusters) / ports);
    trip.pressure.ports[slot == SM_OUT][along_col] =
        on_port * on_link / (1 - step->machine->settings->estimate_port_gaps);
    return trip;
}

/* The blocks of a resident tensor that a run of so many rows or columns meets, on average. */
static double blocks_met(int64_t length, int64_t block)
{
    return 1 + (double)(length - sm_gcd(length, block)) / (double)block;
}

/* The rectangle comes in one piece from each holder. Where a piece is narrower than the rectangle
 * or the holder's block, each of its rows is a burst. */
static sm_trip with_holders(const sm_step *step, sm_slot slot, sm_dimensions size, sm_crowd crowd)
{
    const sm_machine *machine = step->machine;
    const sm_mesh mesh = machine->mesh;
    const sm_place *place = &step->places[slot];
    const int64_t stride = sm_block_stride(place->cols, mesh);
    const int64_t height = sm_ceil_div(place->rows, mesh.rows);
    const double across = sm_smaller(blocks_met(size.cols, stride), mesh.cols);
    const double pieces = across * sm_smaller(blocks_met(size.rows, height), mesh.rows);
    const double bytes = (double)(size.rows * size.cols) * SM_BF16_BYTES;
    const double bursts = machine->dma.row_costs && size.cols != stride
                              ? sm_larger(pieces, (double)size.rows * across)
                              : pieces;
    const double mean_hops =
        (double)(mesh.cols + (step->op.kind == SM_OP_ROWS ? 0 : mesh.rows)) / 3;
    sm_trip trip = {.flits =
                        flits_of(machine, bytes) + 2 * bursts, /* an address, a part of a word */
                    .beats = bytes / (double)machine->dma.port_bytes + bursts,
                    .tasks = pieces};

    /* A DMA awaits the answers of one cluster before it writes to another. */
    const double on_link = link_cycles(machine, trip.flits);
    const double answer = round_trip_cycles(machine, mean_hops + 1);
    const double programming = pieces * (double)machine->dma.program_cycles;
    trip.busy_cycles = sm_larger(programming, on_link + (pieces - 1) * answer);
    trip.lone_cycles = trip.busy_cycles + answer + (double)machine->dma.program_cycles;

    /* The operand's columns may be those of a few mesh columns only. The busiest link of a mesh row
     * carries half of the row's flits if one column holds all, and a quarter if all columns do. */
    const sm_dimensions whole = sm_operand_shape(&step->op, slot);
    const double holding_rows = (double)sm_min(mesh.rows, sm_ceil_div(whole.rows, height));
    const double holding_cols = sm_smaller(mesh.cols, (double)sm_ceil_div(whole.cols, stride));
    const double crossing = mesh.cols > 1 ? (2 - holding_cols / mesh.cols) / 4 : 0;
    const double from_row = crowd.clusters * on_link / holding_rows;
    trip.pressure.links[slot == SM_OUT] =
        sm_larger(from_row / holding_cols,
                  from_row * crossing / (1 - step->machine->settings->estimate_link_gaps));
    return trip;
}

sm_trip sm_trip_of(const sm_step *step, sm_slot slot, sm_dimensions size, sm_heading heading,
                   sm_crowd crowd)
{
    return step->places[slot].resident ? with_holders(step, slot, size, crowd)
                                       : with_dram(step, slot, size, heading, crowd);
}

void sm_pressure_add(sm_pressure *sum, const sm_pressure *more, double times)
{
    sum->dram += times * more->dram;
    for (int32_t store = 0; store < 2; store++) {
        sum->ports[store][0] += times * more->ports[store][0];
        sum->ports[store][1] += times * more->ports[store][1];
        sum->links[store] += times * more->links[store];
    }
}

/* Loads and stores use a port's links in opposite directions, but the same links within the mesh.
 */
double sm_pressure_cycles(const sm_machine *machine, const sm_pressure *pressure)
{
    const bool same_ports = shares_ports(machine);
    double cycles = sm_larger(pressure->dram, pressure->links[0] + pressure->links[1]);
    for (int32_t store = 0; store < 2; store++) {
        const double *ports = pressure->ports[store];
        cycles =
            sm_larger(cycles, same_ports ? ports[0] + ports[1] : sm_larger(ports[0], ports[1]));
    }
    return cycles;
}
