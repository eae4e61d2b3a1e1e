/* The ways to map a MatMul, and about how long each takes. */
#include <math.h>

#include "dataflow/issue.h"
#include "dataflow/matmul.h"

static const sm_knob knobs[SM_MATMUL_KNOBS] = {
    [SM_MATMUL_SPLIT] = {"split", SM_KNOB_COUNT},
    [SM_MATMUL_TRANSPOSED] = {"transposed", SM_KNOB_FLAG},
    [SM_MATMUL_ROWS] = {"rows", SM_KNOB_SIZE},
    [SM_MATMUL_COLS] = {"cols", SM_KNOB_SIZE},
    [SM_MATMUL_DEPTH] = {"depth", SM_KNOB_SIZE},
    [SM_MATMUL_OVERLAP] = {"overlap", SM_KNOB_FLAG},
    [SM_MATMUL_BUFFERS] = {"buffers", SM_KNOB_COUNT}};

/* Splitting pays only while a mesh row has too few rows to fill the array a few times. */
static void split_options(const sm_step *step, sm_options *options)
{
    const sm_machine *machine = step->machine;
    options->most = sm_min(machine->mesh.rows, step->op.depth);
    sm_options_add(options, 1);
    const int64_t plenty = 4 * machine->array.width;
    for (int64_t band_rows = 1; machine->paper_tile == 0 && band_rows < machine->mesh.rows;
         band_rows = sm_max(band_rows + 1, band_rows * 3 / 2)) {
        if (sm_ceil_div(step->op.rows, band_rows) <= plenty) {
            sm_options_add(options, machine->mesh.rows / band_rows);
        }
    }
}

static void side_options(const sm_step *step, int64_t most, int64_t grain, sm_options *options)
{
    options->most = most;
    if (step->machine->paper_tile > 0) {
        sm_options_add(options, step->machine->paper_tile);
    } else {
        sm_options_add_ladder(options, grain);
    }
}

static void options(const sm_step *step, int32_t knob, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const sm_redmule *array = &machine->array;
    const bool search = machine->paper_tile == 0;
    const int64_t split = step->knobs[SM_MATMUL_SPLIT];
    const bool transposed = step->knobs[SM_MATMUL_TRANSPOSED];
    switch (knob) {
    case SM_MATMUL_SPLIT:
        split_options(step, options);
        break;
    case SM_MATMUL_TRANSPOSED:
        sm_options_flag(options, false, search);
        break;
    case SM_MATMUL_ROWS:
        side_options(step, sm_ceil_div(step->op.rows, machine->mesh.rows / split),
                     transposed ? array->width : array->rows, options);
        break;
    case SM_MATMUL_COLS:
        side_options(step, sm_block_stride(step->op.cols, machine->mesh),
                     transposed ? array->rows : array->width, options);
        break;
    case SM_MATMUL_DEPTH:
        options->most = sm_ceil_div(step->op.depth, split);
        for (int64_t multiple = 16; search && multiple >= 1; multiple -= (multiple + 3) / 4) {
            sm_options_add(options, multiple * array->width);
        }
        sm_options_add(options, search ? array->width : machine->paper_tile);
        break;
    case SM_MATMUL_OVERLAP:
        sm_options_flag(options, search, false);
        break;
    default:
        options->most = SM_MAX_COPIES;
        sm_options_add(options, 2);
        if (search && !(step->places[SM_OUT].resident && split == 1)) {
            sm_options_add(options, 1);
        }
    }
}

typedef struct {
    double cycles;
    double tail_cycles; /* what the next tile hides, and so the last one adds */
    double flits;
} tile_cost;

static double chunk_cycles(const sm_step *step, sm_gemm job)
{
    const sm_machine *machine = step->machine;
    const double left = (double)(job.rows * job.depth) * machine->flits_per_element;
    const double right = (double)(job.depth * job.cols) * machine->flits_per_element;
    const double split = (double)step->knobs[SM_MATMUL_SPLIT];
    /* The holders of a resident left operand send it west as well as passing it east. */
    const double holders =
        split * (1 + (double)(job.depth * machine->mesh.cols) / (double)step->op.depth);
    const double fetch =
        step->places[SM_IN].resident ? left + sm_pieces_cycles(machine, fmin(holders, 2)) : 0;
    const double flits = fmax(left + right + fetch, right * split);
    const double compute = (double)sm_matmul_job_cycles(step, job);
    /* Each of two buffers is filled, passed on and used before it is filled again. */
    const double turnaround = machine->dram_latency_cycles + flits + fmax(compute, flits);
    return fmax(fmax(compute, flits), turnaround / 2);
}

static double pointwise_cycles(const sm_step *step, const sm_matmul_shape *shape, int64_t area)
{
    const sm_operator *op = &step->op;
    const sm_settings *settings = step->machine->settings;
    const double sums = sm_tree_depth(step->knobs[SM_MATMUL_SPLIT]);
    const double passes =
        sm_has(op, SM_BIAS) + (op->combine != SM_COMBINE_NONE && !shape->folded) + sums;
    const double per_element =
        passes * settings->elementwise_cycles + (op->rotary_cols > 0) * settings->rotary_cycles;
    const sm_function_cost function =
        sm_function_cycles(settings, op->function, 1, area, SM_SWEEP_BOTH);
    return (double)(sm_cores_cycles(settings, per_element, area) + function.softex_cycles +
                    function.cores_cycles) +
           sums * (double)area * step->machine->flits_per_element;
}

/* One tile on every cluster. */
static tile_cost tile_estimate(const sm_step *step, const sm_matmul_shape *shape, int64_t rows,
                               int64_t cols)
{
    const sm_machine *machine = step->machine;
    const sm_operator *op = &step->op;
    const int64_t depth = shape->tile.depth;
    const int64_t chunks = shape->share.depth / depth;
    const int64_t rest = shape->share.depth % depth;
    const double chunk = chunk_cycles(step, (sm_gemm){rows, cols, depth});
    const double array =
        (double)chunks * chunk + (rest > 0 ? chunk_cycles(step, (sm_gemm){rows, cols, rest}) : 0);
    const double pointwise = pointwise_cycles(step, shape, rows * cols);

    const double all_rows = (double)rows * (double)op->rows / (double)shape->share.rows;
    const double all_cols = (double)cols * (double)op->cols / (double)shape->share.cols;
    const bool other = sm_has(op, SM_OTHER) && !shape->residual_there;
    const bool other_far = other && !step->places[SM_OTHER].resident;
    const bool out_far = !step->places[SM_OUT].resident;
    const double loaded = (double)op->depth * (all_cols + !step->places[SM_IN].resident * all_rows);
    const double loads = loaded * machine->dram_cycles_per_element;

    /* Whole tiles come and go in bursts, through the row's one port. */
    const double tile_flits = (double)(rows * cols) * machine->flits_per_element;
    const double burst =
        (other_far + out_far) * all_rows * all_cols * machine->dram_cycles_per_element;
    const double port =
        (other_far + out_far) *
        ((double)rows * all_cols * machine->flits_per_element + machine->dram_latency_cycles);
    const double moves = fmax(burst, port) + (other + !shape->in_place) * tile_flits;

    const double stream = fmax(array, loads);
    tile_cost cost = {.flits = (double)(rows + cols) * (double)shape->share.depth *
                               machine->flits_per_element};
    if (step->knobs[SM_MATMUL_BUFFERS] == 1) {
        cost.cycles = stream + pointwise + moves;
        return cost;
    }
    const double exposed = step->knobs[SM_MATMUL_OVERLAP] ? 0 : pointwise;
    const double stall = fmax(0, burst - fmin(stream - loads, chunk) - exposed);
    cost.cycles = fmax(stream + exposed + stall, fmax(pointwise, (pointwise + moves + stream) / 2));
    cost.cycles = fmax(cost.cycles, port);
    cost.tail_cycles = fmax(0, stream + pointwise + moves - cost.cycles);
    return cost;
}

/* From the start until the last cluster has its first chunks. */
static double fill_cycles(const sm_step *step, const sm_matmul_shape *shape)
{
    const sm_machine *machine = step->machine;
    const sm_gemm tile = shape->tile;
    const double mesh_rows = (double)sm_min(shape->band_rows, step->op.rows);
    const double mesh_cols = (double)sm_min(machine->mesh.cols, step->op.cols);
    const double left = (double)(tile.rows * tile.depth);
    const double right = (double)(tile.depth * tile.cols);
    const double split = (double)step->knobs[SM_MATMUL_SPLIT];
    const double first =
        split * (right * mesh_cols + !step->places[SM_IN].resident * left * mesh_rows);
    const double east = mesh_cols * (left * machine->flits_per_element + machine->hop_cycles);
    const double south =
        (mesh_rows + split - 1) * (right * machine->flits_per_element + machine->hop_cycles);
    return machine->dram_latency_cycles + first * machine->dram_cycles_per_element + east + south;
}

static sm_estimate estimate(const sm_step *step)
{
    const sm_matmul_shape shape = sm_matmul_shape_of(step);
    const int64_t heights[] = {shape.tile.rows, shape.share.rows % shape.tile.rows};
    const int64_t widths[] = {shape.tile.cols, shape.share.cols % shape.tile.cols};
    const int64_t downs[] = {shape.share.rows / shape.tile.rows, heights[1] > 0};
    const int64_t acrosses[] = {shape.share.cols / shape.tile.cols, widths[1] > 0};
    sm_estimate total = {.cycles = fill_cycles(step, &shape)};
    double tail_cycles = 0;
    double tiles = 0;
    for (int32_t kind = 0; kind < 4; kind++) {
        const int32_t down = kind / 2;
        const int32_t across = kind % 2;
        const double count = (double)downs[down] * (double)acrosses[across];
        if (count > 0) {
            const tile_cost cost = tile_estimate(step, &shape, heights[down], widths[across]);
            total.cycles += count * cost.cycles;
            total.inbound_flits += count * cost.flits;
            tail_cycles = fmax(cost.tail_cycles, tail_cycles - cost.cycles);
            tiles += count;
        }
    }
    const double working =
        (double)(sm_min(shape.band_rows, step->op.rows) *
                 sm_min(step->machine->mesh.cols, step->op.cols) * step->knobs[SM_MATMUL_SPLIT]);
    total.cycles += tail_cycles;
    total.tasks =
        working * tiles * 5 * (double)(sm_ceil_div(shape.share.depth, shape.tile.depth) + 1);
    total.moved_flits = working * total.inbound_flits;
    return total;
}

const sm_dataflow sm_matmul_dataflow = {knobs, SM_MATMUL_KNOBS, options, sm_matmul_program,
                                        estimate};
