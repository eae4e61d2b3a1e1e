/* The ways to map a product that are worth trying. */
#include <math.h>

#include "dataflow/product/patch.h"
#include "dataflow/product/shape.h"

static const sm_knob knobs[SM_PRODUCT_KNOBS] = {
    [SM_PRODUCT_SPLIT] = {"split", SM_KNOB_COUNT},
    [SM_PRODUCT_HEIGHT] = {"height", SM_KNOB_COUNT},
    [SM_PRODUCT_LANES] = {"lanes", SM_KNOB_COUNT},
    [SM_PRODUCT_SPREAD] = {"spread", SM_KNOB_FLAG},
    [SM_PRODUCT_MULTICAST] = {"multicast", SM_KNOB_FLAG},
    [SM_PRODUCT_REDUCE] = {"reduce", SM_KNOB_FLAG},
    [SM_PRODUCT_TRANSPOSED] = {"transposed", SM_KNOB_FLAG},
    [SM_PRODUCT_ROWS] = {"rows", SM_KNOB_SIZE},
    [SM_PRODUCT_COLS] = {"cols", SM_KNOB_SIZE},
    [SM_PRODUCT_DEPTH] = {"depth", SM_KNOB_SIZE},
    [SM_PRODUCT_OVERLAP] = {"overlap", SM_KNOB_FLAG},
    [SM_PRODUCT_BUFFERS] = {"buffers", SM_KNOB_COUNT}};

enum {
    MOST_DEEP_CHUNKS = 3, /* that are tried besides the two shallowest */
    TILE_RANGE = 12       /* from the largest area of a tile that is tried to the smallest */
};

/* A form is tried in full only if its trial comes within this factor of the best one's. */
static const double TRIAL_MARGIN = 1.12;
static const double BRIEF_MARGIN = 1.3;
static const double BRIEF_CYCLES = 8000;

static int64_t tcdm_elements(const sm_step *step)
{
    return step->machine->tcdm_bytes / SM_BF16_BYTES;
}

static int64_t teams_of(const sm_step *step)
{
    const sm_mesh mesh = step->machine->mesh;
    return mesh.rows / (step->knobs[SM_PRODUCT_SPLIT] * step->knobs[SM_PRODUCT_HEIGHT]) *
           (mesh.cols / step->knobs[SM_PRODUCT_LANES]);
}

/* The teams that each matrix has to find work for. */
static int64_t teams_per_matrix(const sm_step *step, const sm_product_work *work)
{
    return sm_ceil_div(teams_of(step), work->used_matrices);
}

static sm_gemm share_of(const sm_step *step, const sm_product_work *work)
{
    return (sm_gemm){sm_ceil_div(work->largest.rows, step->knobs[SM_PRODUCT_HEIGHT]),
                     sm_product_lane(work, step->knobs[SM_PRODUCT_LANES], 0).end,
                     sm_ceil_div(work->largest.depth, step->knobs[SM_PRODUCT_SPLIT])};
}

/* The rows and the columns that fill the array once, and the depth that fills its loads. */
static sm_gemm grain_of(const sm_step *step)
{
    const sm_redmule *array = &step->machine->array;
    return step->knobs[SM_PRODUCT_TRANSPOSED] ? (sm_gemm){array->width, array->rows, array->width}
                                              : (sm_gemm){array->rows, array->width, array->width};
}

/* A side that cuts a share into `count` pieces, in whole grains unless that makes too few. */
static int64_t even_side(int64_t share, int64_t count, int64_t grain)
{
    const int64_t side = sm_ceil_div(share, count);
    return side < grain ? side : sm_min(sm_round_up(side, grain), share);
}

/* A convolution's chunk may take several taps if it has all the channels. */
static int64_t most_depth(const sm_step *step, const sm_product_work *work)
{
    return step->knobs[SM_PRODUCT_SPLIT] == 1 ? step->op.depth : share_of(step, work).depth;
}

static bool may_spread(const sm_step *step)
{
    return step->knobs[SM_PRODUCT_HEIGHT] == 1 && step->machine->mesh.rows > 1;
}

/* The ports of the columns must be slower than the DRAM, and the right operand the larger load. */
static bool should_spread(const sm_step *step, const sm_product_work *work)
{
    const sm_machine *machine = step->machine;
    const double port = machine->flits_per_element * machine->cycles_per_flit /
                        machine->topology->port_use[SM_ALONG_COL].ports;
    return may_spread(step) && 1.5 * port > machine->dram_cycles_per_element &&
           (step->places[SM_IN].resident || 2 * work->largest.rows < work->largest.cols);
}

static bool may_multicast(const sm_step *step)
{
    return step->machine->settings->collectives &&
           sm_max(step->knobs[SM_PRODUCT_HEIGHT], step->knobs[SM_PRODUCT_LANES]) > 2;
}

/* The members of a reduction must be neighbours. */
static bool may_reduce(const sm_step *step)
{
    return step->machine->settings->collectives && step->knobs[SM_PRODUCT_SPLIT] > 1 &&
           step->knobs[SM_PRODUCT_HEIGHT] == 1;
}

/* Deep chunks take fewer jobs and wait less for the DRAM, and shallow ones get through the mesh
 * sooner. This is the depth that balances the two, for the tile that the knobs give. */
static int64_t balanced_depth(const sm_step *step, const sm_product_work *work)
{
    const sm_machine *machine = step->machine;
    const int64_t *knob = step->knobs;
    const double rows = (double)(knob[SM_PRODUCT_ROWS] * knob[SM_PRODUCT_HEIGHT]);
    const double cols = (double)(knob[SM_PRODUCT_COLS] * knob[SM_PRODUCT_LANES]);
    const double rounds = fmax(1, (double)step->op.rows * (double)step->op.cols /
                                      (rows * cols * (double)teams_of(step)));
    const double depth =
        rounds * (double)work->taps * (double)work->largest.depth / (double)knob[SM_PRODUCT_SPLIT];
    const double way =
        machine->flits_per_element *
        (double)(knob[SM_PRODUCT_ROWS] * knob[SM_PRODUCT_LANES] +
                 knob[SM_PRODUCT_COLS] * knob[SM_PRODUCT_HEIGHT] * knob[SM_PRODUCT_SPLIT]);
    const double overhead = (double)machine->array.job_cycles + machine->dram_latency_cycles;
    return (int64_t)fmin(sqrt(overhead * depth / way), INT32_MAX);
}

/* Cuts a team's work into tiles of an eighth of the TCDM, and at least one for each team. */
static void guess_tile(sm_step *step, const sm_product_work *work)
{
    const sm_gemm share = share_of(step, work);
    const sm_gemm grain = grain_of(step);
    const int64_t room = tcdm_elements(step) / 8;
    int64_t down = 1;
    int64_t across = 1;
    for (int64_t teams = teams_per_matrix(step, work), factor = 2; teams > 1;) {
        if (teams % factor != 0) {
            factor++;
            continue;
        }
        *(share.rows / grain.rows * across > share.cols / grain.cols * down ? &down : &across) *=
            factor;
        teams /= factor;
    }
    sm_gemm tile = {even_side(share.rows, down, grain.rows),
                    even_side(share.cols, across, grain.cols), 1};
    while (sm_mul_sat(tile.rows, tile.cols) > room) {
        if (tile.rows > tile.cols) {
            tile.rows = even_side(share.rows, down *= 2, grain.rows);
        } else {
            tile.cols = even_side(share.cols, across *= 2, grain.cols);
        }
    }
    step->knobs[SM_PRODUCT_ROWS] = tile.rows;
    step->knobs[SM_PRODUCT_COLS] = tile.cols;
    const int64_t depth = sm_min(balanced_depth(step, work), room / (tile.rows + tile.cols));
    step->knobs[SM_PRODUCT_DEPTH] =
        sm_min(sm_round_up(depth + 1, grain.depth), most_depth(step, work));
}

/* The estimate for the knobs up to `transposed`, with a guess for the later ones. */
static double tile_trial_cycles(sm_step *step, const sm_product_work *work, bool transposed)
{
    if (transposed && work->form == SM_LEFT_DEPTHWISE) {
        return INFINITY;
    }
    step->knobs[SM_PRODUCT_TRANSPOSED] = transposed;
    step->knobs[SM_PRODUCT_OVERLAP] = 1;
    step->knobs[SM_PRODUCT_BUFFERS] = 2;
    guess_tile(step, work);
    return sm_product_estimate(step).cycles;
}

/* The same for a team's shape alone. */
static double team_trial_cycles(sm_step *step, const sm_product_work *work)
{
    step->knobs[SM_PRODUCT_SPREAD] = should_spread(step, work);
    step->knobs[SM_PRODUCT_MULTICAST] = may_multicast(step);
    step->knobs[SM_PRODUCT_REDUCE] = may_reduce(step);
    return fmin(tile_trial_cycles(step, work, false), tile_trial_cycles(step, work, true));
}

/* The paper's team is the whole mesh. It knows no lists of matrices, and for those a team is just
 * large enough for the mean matrix, unless that would leave teams without one. */
static int64_t paper_extent(const sm_step *step, const sm_product_work *work, int32_t knob,
                            int64_t whole)
{
    const sm_dispatch *experts = step->op.experts;
    const int64_t teams_down = knob == SM_PRODUCT_HEIGHT
                                   ? 1
                                   : step->machine->mesh.rows / (step->knobs[SM_PRODUCT_SPLIT] *
                                                                 step->knobs[SM_PRODUCT_HEIGHT]);
    const int64_t side =
        knob == SM_PRODUCT_LANES
            ? work->largest.cols
            : sm_ceil_div(step->op.rows, experts != NULL ? experts->used_experts : 1);
    const int64_t teams = sm_min(whole / sm_ceil_div(side, step->machine->paper_tile),
                                 sm_ceil_div(work->used_matrices, teams_down));
    return whole / sm_max(teams, 1);
}

/* The values that leave few of the mesh's rows or columns over. The first is the plain team's. */
static void team_candidates(const sm_step *step, const sm_product_work *work, int32_t knob,
                            sm_options *options)
{
    const sm_mesh mesh = step->machine->mesh;
    const int64_t whole = knob == SM_PRODUCT_LANES    ? mesh.cols
                          : knob == SM_PRODUCT_HEIGHT ? mesh.rows / step->knobs[SM_PRODUCT_SPLIT]
                                                      : mesh.rows;
    const int64_t useful = knob == SM_PRODUCT_LANES    ? work->largest.cols
                           : knob == SM_PRODUCT_HEIGHT ? work->largest.rows
                                                       : work->largest.depth;
    options->count = 0;
    options->most = knob == SM_PRODUCT_SPLIT ? sm_min(whole, useful) : whole;
    if (step->machine->paper_tile > 0) {
        sm_options_add(options,
                       knob == SM_PRODUCT_SPLIT ? 1 : paper_extent(step, work, knob, whole));
        return;
    }
    sm_options_add(options, knob == SM_PRODUCT_SPLIT ? 1 : whole);
    for (int64_t parts = 1; parts <= whole; parts *= 2) {
        if (whole / parts < 2 * useful) {
            sm_options_add(options, whole / parts);
        }
    }
    if (whole % 3 == 0) {
        sm_options_add(options, whole / 3);
        sm_options_add(options, knob == SM_PRODUCT_SPLIT ? 3 : 1);
    }
    if (knob == SM_PRODUCT_SPLIT) { /* a whole tree of sums */
        sm_options_add(options, INT64_C(1) << (63 - __builtin_clzll((uint64_t)whole)));
    }
}

/* The best trial of all that keep the knobs up to and including `knob`. */
static double best_trial_cycles(sm_step *step, const sm_product_work *work, int32_t knob)
{
    sm_options heights = {.count = 1, .values = {step->knobs[SM_PRODUCT_HEIGHT]}};
    sm_options lanes = {.count = 1, .values = {step->knobs[SM_PRODUCT_LANES]}};
    if (knob < SM_PRODUCT_HEIGHT) {
        team_candidates(step, work, SM_PRODUCT_HEIGHT, &heights);
    }
    if (knob < SM_PRODUCT_LANES) {
        team_candidates(step, work, SM_PRODUCT_LANES, &lanes);
    }
    double best = INFINITY;
    for (int32_t i = 0; i < heights.count * lanes.count; i++) {
        step->knobs[SM_PRODUCT_HEIGHT] = heights.values[i / lanes.count];
        step->knobs[SM_PRODUCT_LANES] = lanes.values[i % lanes.count];
        best = fmin(best, team_trial_cycles(step, work));
    }
    return best;
}

static bool is_plain_so_far(const sm_step *step, int32_t knob)
{
    return knob == SM_PRODUCT_SPLIT ||
           step->knobs[knob - 1] == (knob == SM_PRODUCT_HEIGHT ? 1 : step->machine->mesh.rows);
}

static int32_t least_of(const double *values, int32_t count)
{
    int32_t least = 0;
    for (int32_t i = 1; i < count; i++) {
        least = values[i] < values[least] ? i : least;
    }
    return least;
}

/* The shapes of a team are too many to try each with every tile, so a trial makes a short list.
 * The plain team, which alone may work in place, is always on it. The list is longer where there
 * are few tiles to try, and longest for an operator so brief that latencies blur its estimate. */
static void team_options(const sm_step *step, const sm_product_work *work, int32_t knob,
                         sm_options *options)
{
    sm_options all;
    team_candidates(step, work, knob, &all);
    options->most = all.most;
    if (all.count == 1 || is_plain_so_far(step, knob)) {
        sm_options_add(options, all.values[0]);
    }
    if (all.count == 1 || options->only_most) {
        return;
    }
    double cycles[SM_MAX_OPTIONS] = {0};
    sm_step trial = *step;
    for (int32_t i = 0; i < all.count; i++) {
        trial.knobs[knob] = all.values[i];
        cycles[i] = best_trial_cycles(&trial, work, knob);
    }
    const double best = cycles[least_of(cycles, all.count)];
    const bool brief = best < BRIEF_CYCLES;
    const bool few_tiles = sm_mul_sat(step->op.rows, step->op.cols) / step->machine->clusters <=
                           tcdm_elements(step) / 32;
    const double bound = best * (brief ? BRIEF_MARGIN : TRIAL_MARGIN);
    for (int32_t places = 1 + (knob == SM_PRODUCT_SPLIT) + few_tiles + brief; places > 0;
         places--) {
        const int32_t next = least_of(cycles, all.count);
        if (cycles[next] <= bound) {
            sm_options_add(options, all.values[next]);
            cycles[next] = INFINITY;
        }
    }
}

static void transposed_options(const sm_step *step, const sm_product_work *work,
                               sm_options *options)
{
    if (work->form == SM_LEFT_DEPTHWISE) {
        sm_options_none(options);
    } else if (step->machine->paper_tile > 0 || options->only_most) {
        sm_options_flag(options, false, false);
    } else {
        sm_step trial = *step;
        const double ratio =
            tile_trial_cycles(&trial, work, true) / tile_trial_cycles(&trial, work, false);
        sm_options_flag(options, ratio < 1, fmax(ratio, 1 / ratio) < TRIAL_MARGIN);
    }
}

/* Even cuts of a share into tiles of up to `longest`, down to a `range`th of the first. With
 * several teams, also the cuts that give each as many. */
static void side_options(const sm_step *step, int64_t grain, int64_t longest, int64_t range,
                         int64_t teams, sm_options *options)
{
    static const int64_t multiples[] = {32, 16, 10, 6, 4, 3, 2, 1};
    const int64_t share = options->most;
    if (step->machine->paper_tile > 0) {
        sm_options_add(options, step->machine->paper_tile);
        return;
    }
    const int64_t shortest = sm_min(longest, sm_ceil_div(share, teams)) / range;
    for (size_t i = 0; i < SM_COUNT(multiples); i++) {
        const int64_t count = sm_ceil_div(share, multiples[i] * grain);
        const int64_t side = sm_min(sm_round_up(sm_ceil_div(share, count), grain), share);
        if (side < shortest && options->count > 0) {
            return;
        }
        if (side <= longest || multiples[i] == 1) {
            sm_options_add(options, side);
            sm_options_add(options, sm_max(even_side(share, sm_round_up(count, teams), grain),
                                           sm_ceil_div(grain, 4)));
        }
    }
}

/* The shortest tile tried is about a quarter of the side of the largest square one. */
static void rows_options(const sm_step *step, const sm_product_work *work, sm_options *options)
{
    const sm_gemm grain = grain_of(step);
    const int64_t longest = tcdm_elements(step) / 6 / grain.cols;
    const int64_t square = (int64_t)sqrt((double)tcdm_elements(step) / 3);
    options->most = share_of(step, work).rows;
    side_options(step, grain.rows, longest,
                 4 * sm_ceil_div(sm_min(longest, options->most) + 1, square),
                 teams_per_matrix(step, work), options);
}

static void cols_options(const sm_step *step, const sm_product_work *work, sm_options *options)
{
    const sm_gemm share = share_of(step, work);
    const int64_t rows = step->knobs[SM_PRODUCT_ROWS];
    const int64_t longest = tcdm_elements(step) / 3 / sm_max(rows, 2 * grain_of(step).depth);
    options->most = share.cols;
    side_options(step, grain_of(step).cols, longest, TILE_RANGE,
                 sm_ceil_div(teams_per_matrix(step, work), sm_ceil_div(share.rows, rows)), options);
}

static void depth_options(const sm_step *step, const sm_product_work *work, sm_options *options)
{
    static const int64_t multiples[] = {32, 16, 8, 6, 4, 3, 2, 1};
    const sm_machine *machine = step->machine;
    const int64_t sides = step->knobs[SM_PRODUCT_ROWS] + step->knobs[SM_PRODUCT_COLS];
    options->most = most_depth(step, work);
    if (machine->paper_tile > 0 || work->form == SM_LEFT_DEPTHWISE) {
        sm_options_add(options, machine->paper_tile > 0 ? machine->paper_tile : options->most);
        return;
    }
    const int64_t deepest = sm_min(2 * balanced_depth(step, work), tcdm_elements(step) / 2 / sides);
    if (share_of(step, work).rows > step->knobs[SM_PRODUCT_ROWS] &&
        options->most <= tcdm_elements(step) / (sides + step->knobs[SM_PRODUCT_ROWS])) {
        sm_options_add(options, options->most); /* the right operand may then stay */
    }
    for (size_t i = 0; i < SM_COUNT(multiples); i++) {
        const int64_t width = machine->array.width;
        const int64_t chunks = sm_ceil_div(options->most, multiples[i] * width);
        const int64_t depth =
            sm_min(sm_round_up(sm_ceil_div(options->most, chunks), width), options->most);
        if (multiples[i] <= 2 || (depth <= deepest && options->count < MOST_DEEP_CHUNKS)) {
            sm_options_add(options, depth);
        }
    }
}

/* The most that a knob may be for two patches to take half the TCDM, given the knobs before it. */
static int64_t patch_limit(const sm_step *step, const sm_product_work *work, int32_t knob,
                           int64_t value)
{
    const sm_window *window = &step->op.window;
    const int64_t room = tcdm_elements(step) / 4;
    if (knob == SM_PRODUCT_ROWS) {
        const int64_t channels =
            sm_min(sm_operand_shape(&step->op, SM_IN).cols, step->machine->array.cols);
        while (value > 1 && sm_patch_most_rows(window, value) > room / channels) {
            value /= 2;
        }
        return value;
    }
    const int64_t channels = room / sm_patch_most_rows(window, step->knobs[SM_PRODUCT_ROWS]);
    if (work->form == SM_LEFT_DEPTHWISE) {
        return knob == SM_PRODUCT_COLS ? sm_min(channels, room / 2 / work->taps) : value;
    }
    const bool fits =
        knob == SM_PRODUCT_COLS || sm_min(value, share_of(step, work).depth) <= channels;
    return fits ? value
                : sm_ceil_div(work->largest.depth,
                              sm_ceil_div(work->largest.depth, sm_max(channels, 1)));
}

/* A convolution's patch can be many times larger than its tile. */
static void fit_patches(const sm_step *step, const sm_product_work *work, int32_t knob,
                        sm_options *options)
{
    const int32_t count = options->count;
    options->count = 0;
    for (int32_t i = 0; i < count; i++) {
        const int64_t value = options->values[i];
        sm_options_add(options, sm_min(value, patch_limit(step, work, knob, value)));
    }
}

/* A second buffer is worth its room unless the tile is large. */
static void buffers_options(const sm_step *step, sm_options *options)
{
    const int64_t area = sm_mul_sat(step->knobs[SM_PRODUCT_ROWS], step->knobs[SM_PRODUCT_COLS]);
    options->most = SM_MAX_COPIES;
    sm_options_add(options, 2);
    if (step->machine->paper_tile == 0 && area > tcdm_elements(step) / 16) {
        sm_options_add(options, 1);
    }
}

/* A flag that the machine or the earlier knobs may leave no say. */
static void flag_options(sm_options *options, bool applies, bool preferred, bool both)
{
    if (applies) {
        sm_options_flag(options, preferred, both);
    } else {
        sm_options_none(options);
    }
}

static void options(const sm_step *step, int32_t knob, sm_options *options)
{
    const bool search = step->machine->paper_tile == 0;
    const sm_product_work work = sm_product_work_of(&step->op);
    switch (knob) {
    case SM_PRODUCT_SPREAD:
        flag_options(options, may_spread(step), false, search && should_spread(step, &work));
        break;
    case SM_PRODUCT_MULTICAST:
        flag_options(options, may_multicast(step), false, search);
        break;
    case SM_PRODUCT_REDUCE:
        flag_options(options, may_reduce(step), search, false);
        break;
    case SM_PRODUCT_TRANSPOSED:
        transposed_options(step, &work, options);
        break;
    case SM_PRODUCT_ROWS:
        rows_options(step, &work, options);
        break;
    case SM_PRODUCT_COLS:
        cols_options(step, &work, options);
        break;
    case SM_PRODUCT_DEPTH:
        depth_options(step, &work, options);
        break;
    case SM_PRODUCT_OVERLAP:
        sm_options_flag(options, search, false);
        break;
    case SM_PRODUCT_BUFFERS:
        buffers_options(step, options);
        break;
    default:
        team_options(step, &work, knob, options);
    }
    if (work.form != SM_LEFT_PLAIN && knobs[knob].kind == SM_KNOB_SIZE) {
        fit_patches(step, &work, knob, options);
    }
}

const sm_dataflow sm_matmul_dataflow = {knobs, SM_PRODUCT_KNOBS, options, sm_product_program,
                                        sm_product_estimate};
