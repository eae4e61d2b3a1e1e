/* Operators that work row by row: norms, a lone softmax or activation, and plain copies.
 *
 * Every cluster takes an even share of the rows, block by block, and a norm's gains pass south
 * along the mesh columns. Rows that are too long for the TCDM go through it in parts: once to
 * gather their statistics, and again to apply them. */
#include <math.h>

#include "dataflow/issue.h"

enum {
    KNOB_COLS,
    KNOB_ROWS,
    KNOB_OVERLAP,
    KNOBS
};

static const sm_knob knobs[KNOBS] = {[KNOB_COLS] = {"cols", SM_KNOB_SIZE},
                                     [KNOB_ROWS] = {"rows", SM_KNOB_SIZE},
                                     [KNOB_OVERLAP] = {"overlap", SM_KNOB_FLAG}};

enum {
    RING_BLOCK,
    RING_GAINS,
    RING_STATISTICS
};

enum {
    LOOKAHEAD_TASKS = 16,
    FEWEST_COLS = 64 /* in a part worth trying */
};

typedef struct {
    int64_t block, part; /* parts count on through the second sweep */
    sm_view gains, statistics;
} cursor;

static int64_t parts_of(const sm_step *step)
{
    return sm_ceil_div(step->op.cols, step->knobs[KNOB_COLS]);
}

static int64_t sweeps_of(const sm_step *step)
{
    return sm_traits_of(step->op.function)->whole_rows && parts_of(step) > 1 ? 2 : 1;
}

static int64_t gain_rows(const sm_operator *op)
{
    return sm_traits_of(op->function)->gain_rows;
}

static int64_t most_rows(const sm_step *step)
{
    return sm_ceil_div(step->op.rows, step->machine->clusters);
}

static sm_range block_of(const sm_step *step, int64_t cluster, int64_t block)
{
    if (cluster >= step->machine->clusters) {
        return (sm_range){0, 0};
    }
    return sm_piece(sm_share((sm_range){0, step->op.rows}, step->machine->clusters, cluster),
                    step->knobs[KNOB_ROWS], block);
}

static void fetch_gains(const sm_step *step, int32_t cluster, cursor *c, sm_range cols,
                        sm_engine *engine)
{
    const int32_t mesh_cols = step->machine->mesh.cols;
    const bool wanted_south = sm_size(block_of(step, cluster + mesh_cols, c->block)) > 0;
    const sm_chain chain = {.from = cluster >= mesh_cols ? cluster - mesh_cols : SM_NOBODY,
                            .to = wanted_south ? cluster + mesh_cols : SM_NOBODY,
                            .heading = SM_ALONG_COL};
    c->gains = sm_engine_buffer(engine, RING_GAINS, gain_rows(&step->op), sm_size(cols));
    sm_issue_chunk(engine, chain, c->gains, &step->places[SM_WEIGHT], 0, cols.begin,
                   (uint64_t)c->block * (uint64_t)step->op.cols + (uint64_t)cols.begin);
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    const sm_step *step = plan;
    const sm_operator *op = &step->op;
    cursor *c = state;
    const sm_range rows = block_of(step, cluster, c->block);
    if (sm_size(rows) == 0) {
        return false;
    }
    const int64_t parts = parts_of(step);
    const int64_t sweeps = sweeps_of(step);
    const sm_range cols =
        sm_piece((sm_range){0, op->cols}, step->knobs[KNOB_COLS], c->part % parts);
    const sm_sweep sweep = sweeps == 1       ? SM_SWEEP_BOTH
                           : c->part < parts ? SM_SWEEP_GATHER
                                             : SM_SWEEP_APPLY;
    const sm_mesh mesh = step->machine->mesh;
    const sm_heading heading = /* the clusters share the ports as the colours share a chessboard */
        (sm_row_of(mesh, cluster) + sm_col_of(mesh, cluster)) % 2 != 0 ? SM_ALONG_COL
                                                                       : SM_ALONG_ROW;

    const sm_view block = sm_engine_buffer(engine, RING_BLOCK, sm_size(rows), sm_size(cols));
    sm_issue_load(engine, block, &step->places[SM_IN], rows.begin, cols.begin, heading);
    if (sweeps > 1 && c->part == 0) {
        c->statistics = sm_engine_buffer(engine, RING_STATISTICS, block.rows, SM_STATISTICS_COLS);
    }
    if (sweep == SM_SWEEP_GATHER) {
        c->gains = (sm_view){0};
    } else if (gain_rows(op) > 0 && (parts > 1 || c->block == 0)) {
        fetch_gains(step, cluster, c, cols, engine);
    }
    sm_issue_function(engine, step->machine->settings, op->function, sweep, cols.begin, block,
                      c->gains, c->statistics);
    if (sweep != SM_SWEEP_GATHER) {
        sm_issue_store(engine, block, &step->places[SM_OUT], rows.begin, cols.begin, heading);
    }
    if (++c->part == sweeps * parts) {
        c->part = 0;
        c->block++;
    }
    return true;
}

static double visits_of(const sm_step *step)
{
    return (double)sm_ceil_div(most_rows(step), step->knobs[KNOB_ROWS]) *
           (double)(parts_of(step) * sweeps_of(step));
}

static void program(const sm_step *step, sm_program *program)
{
    const int64_t rows = step->knobs[KNOB_ROWS];
    const int64_t cols = step->knobs[KNOB_COLS];
    sm_tcdm *tcdm = &program->tcdm;
    sm_add_ring(tcdm, RING_BLOCK, "rows", sm_mul_sat(rows, cols),
                (int64_t)fmin(visits_of(step), SM_MAX_COPIES));
    sm_add_ring(tcdm, RING_GAINS, "gains", gain_rows(&step->op) * cols, parts_of(step) > 1 ? 2 : 1);
    sm_add_ring(tcdm, RING_STATISTICS, "statistics",
                sweeps_of(step) > 1 ? rows * SM_STATISTICS_COLS : 0, 1);
    program->overlap = step->knobs[KNOB_OVERLAP];
    program->lookahead = LOOKAHEAD_TASKS;
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}

static void options(const sm_step *step, int32_t knob, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const int64_t room = machine->tcdm_bytes / SM_BF16_BYTES;
    if (knob == KNOB_COLS) {
        options->most = step->op.cols;
        sm_options_add(options, options->most);
        for (int64_t cols = room / 4; cols >= FEWEST_COLS && options->most > room / 64; cols /= 2) {
            sm_options_add(options, cols);
        }
    } else if (knob == KNOB_ROWS) {
        const int64_t chunk =
            machine->paper_tile > 0 ? machine->paper_tile * machine->paper_tile : room;
        options->most = most_rows(step);
        int64_t rows = sm_min(options->most, chunk / step->knobs[KNOB_COLS]);
        for (int32_t tries = 0; tries < 8; tries++, rows = sm_ceil_div(rows, 2)) {
            sm_options_add(options, rows);
        }
    } else {
        sm_options_flag(options, machine->paper_tile == 0, false);
    }
}

static sm_estimate estimate(const sm_step *step)
{
    const sm_machine *machine = step->machine;
    const sm_operator *op = &step->op;
    const int64_t rows = step->knobs[KNOB_ROWS];
    const int64_t cols = step->knobs[KNOB_COLS];
    const double sweeps = (double)sweeps_of(step);
    const double blocks = (double)most_rows(step) / (double)rows * (double)op->cols / (double)cols;
    const double working = (double)sm_min(op->rows, machine->clusters);

    const sm_function_cost cost = sm_function_cycles(machine->settings, op->function, rows, cols,
                                                     sweeps > 1 ? SM_SWEEP_APPLY : SM_SWEEP_BOTH);
    const double work = sweeps * (double)(cost.softex_cycles + cost.cores_cycles);
    const double busy = step->knobs[KNOB_OVERLAP]
                            ? sweeps * (double)sm_max(cost.softex_cycles, cost.cores_cycles)
                            : work;

    /* One block on every cluster, to or from DRAM, or else among the clusters of a mesh row. */
    const double area = (double)(rows * cols);
    const double flits = area * machine->flits_per_element;
    const double sharing = fmax(1, fmin(working, fmax(machine->mesh.rows, machine->mesh.cols)) / 2);
    const double dram = working * area * machine->dram_cycles_per_element;
    const double far = fmax(dram, sharing * flits) + machine->dram_latency_cycles;
    const double near =
        sharing * flits / 2 + sm_pieces_cycles(machine, (double)sm_min(machine->mesh.cols, cols));
    const bool in_far = !step->places[SM_IN].resident;
    const bool out_far = !step->places[SM_OUT].resident;
    const double load = sweeps * (in_far ? far : near);
    const double store = out_far ? far : near;
    const double whole = load + work + store;
    const double gains = (double)(gain_rows(op) * cols) * machine->flits_per_element;
    const double period =
        fmax(fmax(fmax(busy, (sweeps * in_far + out_far) * dram),
                  fmax(fmax(load, store) - machine->dram_latency_cycles, whole / 3)),
             parts_of(step) > 1 ? gains + sweeps * flits : 0);
    const double pieces = in_far && out_far ? 6 : 6 + (double)machine->mesh.cols;
    return (sm_estimate){.cycles = whole + (blocks - 1) * period + gains * machine->mesh.rows,
                         .tasks = working * visits_of(step) * pieces,
                         .inbound_flits = blocks * sweeps * flits,
                         .moved_flits = working * blocks * (sweeps + 1) * flits};
}

const sm_dataflow sm_rows_dataflow = {knobs, KNOBS, options, program, estimate};
