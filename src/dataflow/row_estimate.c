/* About how long a dataflow of the cores takes.
 *
 * The first visit's loads and the last one's store are exposed. In between, the slowest of four
 * things sets the pace: the units, the cluster's own link, what all clusters share, and the time
 * for which a visit holds its buffer. */
#include "dataflow/row_trips.h"
#include "dataflow/row_work.h"

/* The clusters that have a share. */
static sm_crowd crowd_of(const sm_step *step)
{
    const sm_mesh mesh = step->machine->mesh;
    const int64_t band = sm_row_band(step);
    const int64_t split = sm_row_split(step);
    const int64_t across = sm_min(split, mesh.cols);
    const int64_t down = sm_min(step->op.rows, mesh.rows / band);
    const int64_t shares = sm_min(step->op.rows, down * (mesh.cols / across));
    return (sm_crowd){.clusters = (double)(shares * split),
                      .rows = (double)(down * band),
                      .cols = (double)(sm_ceil_div(shares, down) * across)};
}

/* Whether every cluster's share of a resident operand is the block that it holds. */
static bool is_at_home(const sm_step *step, sm_slot slot)
{
    const sm_operator *op = &step->op;
    const sm_place *place = &step->places[slot];
    const bool in_order = op->kind == SM_OP_ROWS || slot != SM_IN;
    return place->resident && in_order && place->rows == op->rows && place->cols == op->cols &&
           sm_row_split(step) == step->machine->mesh.cols &&
           sm_size(sm_row_share_of(step, 0).cols) == sm_block_stride(op->cols, step->machine->mesh);
}

/* Half of the clusters go along their rows, and half along their columns. */
static sm_trip trip_of(const sm_step *step, sm_slot slot, sm_dimensions size, sm_crowd crowd)
{
    if (is_at_home(step, slot)) {
        return sm_trip_within(step->machine, size);
    }
    const sm_crowd half = {ceil(crowd.clusters / 2), crowd.rows, crowd.cols};
    const sm_crowd rest = {crowd.clusters - half.clusters, crowd.rows, crowd.cols};
    sm_trip trip = sm_trip_of(step, slot, size, SM_ALONG_ROW, half);
    const sm_trip other = sm_trip_of(step, slot, size, SM_ALONG_COL, rest);
    sm_pressure_add(&trip.pressure, &other.pressure, 1);
    return trip;
}

/* The transfers of the busiest cluster in one direction. */
typedef struct {
    double busy_cycles, beats, flits;
    double latency_cycles; /* what the slowest takes beyond its busy cycles */
    sm_pressure pressure;
} flow;

static void add_trips(flow *f, const sm_trip *trip, double count)
{
    f->busy_cycles += count * trip->busy_cycles;
    f->beats += count * trip->beats;
    f->flits += count * trip->flits;
    f->latency_cycles = sm_larger(f->latency_cycles, trip->lone_cycles - trip->busy_cycles);
    sm_pressure_add(&f->pressure, &trip->pressure, count);
}

/* Of one of so many equal portions of a flow, when all clusters start theirs together. */
static double portion_cycles(const sm_machine *machine, const flow *f, double portions)
{
    return f->latency_cycles +
           sm_larger(f->busy_cycles, sm_pressure_cycles(machine, &f->pressure)) / portions;
}

/* The north edge loads what is relayed, and each level of the tree passes it on. */
static double add_relay(const sm_step *step, const sm_row_moves *relayed, sm_crowd crowd, flow *in)
{
    const double band = (double)sm_row_band(step);
    const double levels = sm_tree_depth((int64_t)(crowd.rows / band));
    const sm_dimensions size = {relayed->rows, relayed->cols};
    sm_trip load = sm_trip_of(step, sm_has(&step->op, SM_WEIGHT) ? SM_WEIGHT : SM_OTHER, size,
                              SM_FOR_COL, (sm_crowd){crowd.cols * band, band, crowd.cols});
    const sm_trip send =
        sm_trip_between(step->machine, size.rows * size.cols, crowd.rows / sm_larger(levels, 1));
    const double cycles = sm_crowd_cycles(step->machine, &load) + levels * send.lone_cycles;
    load.busy_cycles = sm_larger(load.busy_cycles, levels * send.busy_cycles);
    add_trips(in, &load, relayed->count - 1);
    return cycles;
}

sm_estimate sm_row_estimate(const sm_step *step, const sm_row_effort *effort)
{
    const sm_machine *machine = step->machine;
    const sm_crowd crowd = crowd_of(step);
    flow in = {0};
    flow out = {0};
    double tasks = 2 * effort->visits;
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        const sm_row_moves *moves = &effort->moves[slot];
        if (moves->count > 0) {
            const sm_trip trip =
                trip_of(step, slot, (sm_dimensions){moves->rows, moves->cols}, crowd);
            add_trips(slot == SM_OUT ? &out : &in, &trip, moves->count);
            tasks += moves->count * trip.tasks;
        }
    }
    const double relay =
        effort->relayed.rows > 0 ? add_relay(step, &effort->relayed, crowd, &in) : 0;
    const double first_load = portion_cycles(machine, &in, effort->visits);
    const double last_store = portion_cycles(machine, &out, ceil(effort->moves[SM_OUT].count));
    const double work = effort->softex_cycles + effort->cores_cycles + effort->joining_cycles;

    const sm_cluster_work cluster_work = {.softex_cycles = effort->softex_cycles,
                                          .cores_cycles = effort->cores_cycles,
                                          .in_beats = in.beats,
                                          .out_beats = out.beats};
    const double units =
        sm_sharing_cycles(&machine->sharing, &cluster_work, step->knobs[SM_ROWS_OVERLAP]);
    sm_pressure pressure = in.pressure;
    sm_pressure_add(&pressure, &out.pressure, 1);
    const double moving = sm_larger(sm_larger(in.busy_cycles, out.busy_cycles),
                                    sm_pressure_cycles(machine, &pressure));
    const double holding = (work + in.busy_cycles + out.busy_cycles +
                            effort->visits * (in.latency_cycles + out.latency_cycles)) /
                           effort->copies;
    const double pace =
        sm_larger(sm_side_by_side(step->machine, units, moving), holding) / effort->visits;
    const double first_visit =
        sm_side_by_side(step->machine, first_load, relay) + work / effort->visits;
    return (sm_estimate){.cycles = first_visit + (effort->visits - 1) * pace + last_store,
                         .sure_cycles = sm_larger(units, pressure.dram),
                         .tasks = crowd.clusters * tasks,
                         .inbound_flits = in.flits,
                         .moved_flits = crowd.clusters * (in.flits + out.flits)};
}
