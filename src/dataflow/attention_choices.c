/* The ways to map attention, and about how long each takes. */
#include <math.h>

#include "dataflow/attention.h"
#include "dataflow/issue.h"

static const sm_knob knobs[SM_ATTENTION_KNOBS] = {
    [SM_ATTENTION_FUSED] = {"fused", SM_KNOB_FLAG},
    [SM_ATTENTION_QUERIES] = {"queries", SM_KNOB_SIZE},
    [SM_ATTENTION_CHAIN] = {"chain", SM_KNOB_COUNT},
    [SM_ATTENTION_SPLIT] = {"split", SM_KNOB_COUNT},
    [SM_ATTENTION_KEYS] = {"keys", SM_KNOB_SIZE},
    [SM_ATTENTION_CHUNK] = {"chunk", SM_KNOB_SIZE},
    [SM_ATTENTION_OVERLAP] = {"overlap", SM_KNOB_FLAG},
    [SM_ATTENTION_BUFFERS] = {"buffers", SM_KNOB_COUNT}};

enum {
    SAMPLED_PASSES = 3,
    PART_OPTIONS = 5
};

static int64_t teams_of(const sm_step *step)
{
    return step->knobs[SM_ATTENTION_FUSED] ? step->machine->clusters : step->machine->mesh.rows;
}

static void query_options(const sm_step *step, sm_options *options)
{
    static const int64_t quarters[] = {32, 20, 16, 12, 8, 4, 2, 1}; /* of the array's height */
    const sm_machine *machine = step->machine;
    const sm_heads *heads = &step->op.heads;
    const int64_t lanes = step->knobs[SM_ATTENTION_FUSED] ? 1 : machine->mesh.cols;
    const int64_t most_rows =
        machine->paper_tile > 0 ? machine->paper_tile : 8 * machine->array.rows * lanes;
    options->most = heads->mask.queries;
    sm_options_add(options, most_rows / heads->group);
    for (size_t i = 0; i < SM_COUNT(quarters); i++) {
        const int64_t rows = quarters[i] * machine->array.rows / 4;
        sm_options_add(options, sm_min(rows, most_rows) / heads->group);
        sm_options_add(options, sm_min(rows * lanes, most_rows) / heads->group);
    }
}

static void chain_options(const sm_step *step, sm_options *options)
{
    const int64_t queries = step->op.heads.mask.queries;
    const int64_t blocks = sm_ceil_div(queries, step->knobs[SM_ATTENTION_QUERIES]);
    const int64_t teams = teams_of(step);
    options->most = teams;
    if (step->machine->paper_tile > 0 && !step->knobs[SM_ATTENTION_FUSED]) {
        sm_options_add(options, queries);
        return;
    }
    for (int64_t count = 1; count <= 8; count += 1 + count / 4) {
        sm_options_add(options, sm_ceil_div(blocks, count));    /* so many passes */
        sm_options_add(options, sm_min(blocks, teams / count)); /* so many chains */
    }
    sm_options_add(options, 1);
}

/* Splitting the keys pays only when the jobs are too few to go round evenly. */
static void split_options(const sm_step *step, sm_options *options)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t jobs =
        heads->sequences * heads->kv_heads *
        sm_ceil_div(heads->mask.queries, chain * step->knobs[SM_ATTENTION_QUERIES]);
    options->most = teams_of(step) / chain;
    sm_options_add(options, 1);
    if (step->machine->paper_tile == 0 && jobs < options->most) {
        const int64_t useful = sm_ceil_div(heads->mask.keys, step->machine->array.width);
        sm_options_add(options, sm_min(useful, options->most / jobs));
        sm_options_add(options, sm_min(useful, options->most / jobs) / 4);
    }
}

/* Whole rows, and the longest few powers of two that could fit. */
static void key_options(const sm_step *step, sm_options *options)
{
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const int64_t rows = sm_ceil_div(shape.queries, shape.lanes) * step->op.heads.group;
    options->most = sm_ceil_div(step->op.heads.mask.keys, step->knobs[SM_ATTENTION_SPLIT]);
    const int64_t longest =
        sm_max(1, sm_min(options->most, step->machine->tcdm_bytes / SM_BF16_BYTES / rows));
    int64_t keys = INT64_C(1) << (63 - __builtin_clzll((uint64_t)longest));
    sm_options_add(options, longest == options->most ? longest : keys);
    for (; options->count < PART_OPTIONS && keys >= step->machine->array.width; keys /= 2) {
        sm_options_add(options, keys);
    }
}

static void options(const sm_step *step, int32_t knob, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const bool search = machine->paper_tile == 0;
    switch (knob) {
    case SM_ATTENTION_FUSED:
        sm_options_flag(options, search, search && machine->mesh.cols > 1);
        break;
    case SM_ATTENTION_QUERIES:
        query_options(step, options);
        break;
    case SM_ATTENTION_CHAIN:
        chain_options(step, options);
        break;
    case SM_ATTENTION_SPLIT:
        split_options(step, options);
        break;
    case SM_ATTENTION_KEYS:
        key_options(step, options);
        break;
    case SM_ATTENTION_CHUNK:
        options->most = step->knobs[SM_ATTENTION_KEYS];
        for (int64_t keys = search ? 8 * machine->array.width : machine->paper_tile, tries = 0;
             tries < 5; keys /= 2, tries++) {
            sm_options_add(options, keys);
        }
        break;
    case SM_ATTENTION_OVERLAP:
        sm_options_flag(options, search, search);
        break;
    default:
        options->most = SM_MAX_COPIES;
        sm_options_add(options, 2);
        sm_options_add(options, 1);
    }
}

/* What the busiest cluster of a chain spends on some keys. */
typedef struct {
    double array, softmax, exchange; /* cycles; the array's include its waits for chunks */
    double flits, tasks;
} effort;

static double chunk_cycles(const sm_step *step, int64_t rows, int64_t keys, bool scores)
{
    const sm_machine *machine = step->machine;
    const int64_t width = step->op.heads.width;
    const sm_gemm job = scores ? (sm_gemm){rows, keys, width} : (sm_gemm){rows, width, keys};
    const double compute = (double)sm_redmule_cycles(&machine->array, job);
    const double flits = (double)(keys * width) * machine->flits_per_element;
    return fmax(fmax(compute, flits), (machine->dram_latency_cycles + flits + compute) / 2);
}

static double product_cycles(const sm_step *step, int64_t rows, int64_t keys, bool scores)
{
    const int64_t chunk = step->knobs[SM_ATTENTION_CHUNK];
    const int64_t whole = keys / chunk;
    return (whole > 0 ? (double)whole * chunk_cycles(step, rows, chunk, scores) : 0) +
           (keys % chunk > 0 ? chunk_cycles(step, rows, keys % chunk, scores) : 0);
}

static void add_parts(const sm_step *step, const sm_attention_shape *shape, int64_t tokens,
                      int64_t keys, int64_t count, effort *total)
{
    if (keys == 0 || count == 0) {
        return;
    }
    const sm_machine *machine = step->machine;
    const sm_settings *settings = machine->settings;
    const sm_heads *heads = &step->op.heads;
    const int64_t rows = sm_ceil_div(tokens, shape->lanes) * heads->group;
    const int64_t lane_keys = sm_ceil_div(keys, shape->lanes);
    const double times = (double)count;
    const double lanes = (double)shape->lanes;
    total->array += times * (product_cycles(step, tokens * heads->group, lane_keys, true) +
                             product_cycles(step, rows, keys, false));
    total->softmax +=
        times * (double)rows * (double)sm_softmax_row_cycles(settings, keys, SM_SWEEP_BOTH);
    if (shape->online) {
        total->exchange += times * (double)sm_cores_cycles(settings, settings->elementwise_cycles,
                                                           rows * heads->width);
    }
    total->flits +=
        times * (double)((lane_keys + keys) * heads->width) * machine->flits_per_element;
    total->tasks +=
        times * 3 * (double)sm_ceil_div(lane_keys + keys, step->knobs[SM_ATTENTION_CHUNK]);
    if (shape->lanes > 1) { /* the middle link carries a quarter of all the tiles each way */
        const double tile =
            (double)(tokens * heads->group * lane_keys) * machine->flits_per_element;
        total->exchange += times * (tile * (1 + lanes / 4) + lanes * machine->hop_cycles);
        total->flits += times * tile;
        total->tasks += times * 2 * lanes;
    }
}

typedef struct {
    sm_estimate busiest;
    double streamed; /* elements that the crew takes from the key and value tensors */
} job_cost;

static job_cost job_estimate(const sm_step *step, const sm_attention_shape *shape, int64_t pass)
{
    const sm_machine *machine = step->machine;
    const sm_heads *heads = &step->op.heads;
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const int64_t part = step->knobs[SM_ATTENTION_KEYS];
    const sm_range queries = sm_attention_pass(step, shape, pass);
    const int64_t tokens = sm_ceil_div(sm_size(queries), step->knobs[SM_ATTENTION_CHAIN]);
    const int64_t all_keys = sm_size(sm_mask_keys(&heads->mask, queries));
    const int64_t keys = sm_ceil_div(all_keys, split);
    effort work = {.tasks = 6};
    add_parts(step, shape, tokens, part, keys / part, &work);
    add_parts(step, shape, tokens, keys % part, 1, &work);

    const double block = (double)(tokens * heads->group * heads->width);
    const double move = block * machine->flits_per_element + machine->dram_latency_cycles;
    const bool single = step->knobs[SM_ATTENTION_BUFFERS] == 1;
    const double parts = (double)sm_ceil_div(keys, part);
    double cycles = work.array + work.softmax;
    if (step->knobs[SM_ATTENTION_OVERLAP]) { /* a softmax hides behind the scores and values around
                                                it */
        const double exposed = single ? work.softmax / parts / 2 : 0;
        cycles = fmax(fmax(work.array, work.softmax), cycles / 1.8) + exposed;
    }
    cycles += work.exchange + single * move * (double)machine->mesh.cols / 2 +
              sm_tree_depth(split) * (move + block);
    return (job_cost){
        .busiest = {.cycles = cycles, .tasks = work.tasks, .inbound_flits = work.flits},
        .streamed = (double)(all_keys * heads->width) * (double)(1 + shape->lanes)};
}

/* The mean job, from a few passes. The last pass is short, so it is weighed on its own. */
static job_cost mean_job(const sm_step *step, const sm_attention_shape *shape, double *longest)
{
    const int64_t whole = shape->passes - 1;
    const int64_t samples = sm_min(whole, step->op.heads.mask.window > 0 ? SAMPLED_PASSES : 1);
    job_cost mean = {0};
    for (int64_t i = 0; i <= samples; i++) {
        const bool last = i == samples;
        const job_cost job =
            job_estimate(step, shape, last ? whole : (2 * i + 1) * whole / (2 * samples));
        const double weight = (last ? 1 : (double)whole / (double)samples) / (double)shape->passes;
        mean.busiest.cycles += weight * job.busiest.cycles;
        mean.busiest.tasks += weight * job.busiest.tasks;
        mean.busiest.inbound_flits += weight * job.busiest.inbound_flits;
        mean.streamed += weight * job.streamed;
        *longest = fmax(*longest, job.busiest.cycles);
    }
    return mean;
}

static sm_estimate estimate(const sm_step *step)
{
    const sm_machine *machine = step->machine;
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const sm_heads *heads = &step->op.heads;
    double longest = 0;
    const job_cost job = mean_job(step, &shape, &longest);
    const double jobs = (double)shape.jobs;
    const double rounds = (double)sm_ceil_div(shape.jobs, shape.crews);
    const double chain = (double)step->knobs[SM_ATTENTION_CHAIN];
    const double split = (double)step->knobs[SM_ATTENTION_SPLIT];
    const double chains = (double)sm_min(shape.crews, shape.jobs) * split;
    const double compute = fmax(longest, rounds * job.busiest.cycles);

    const double result = (double)step->op.rows * (double)step->op.cols;
    const bool keys_far = sm_has(&step->op, SM_CACHE) || !step->places[SM_KEY].resident;
    const double far = keys_far * jobs * job.streamed +
                       !step->places[SM_IN].resident * split * result +
                       !step->places[SM_OUT].resident * result;
    const double ports = fmin(chains * (double)shape.lanes, machine->mesh.cols);
    /* Resident keys cross the mesh, each from the one column that holds its head. */
    const double near = !keys_far * jobs * job.streamed / fmin(ports, (double)heads->kv_heads);
    const double memory = fmax(far * machine->dram_cycles_per_element,
                               fmax(far / ports, near) * machine->flits_per_element);

    const double chunk = (double)(step->knobs[SM_ATTENTION_CHUNK] * heads->width);
    const double queries = (double)(shape.queries * heads->group * heads->width);
    const double fill = 2 * machine->dram_latency_cycles +
                        chain * (chunk * machine->flits_per_element + machine->hop_cycles) +
                        machine->mesh.cols * queries * machine->flits_per_element +
                        chains * (2 * chunk + chain * queries) * machine->dram_cycles_per_element;

    /* Two buffers do not smooth out every burst, so the lesser of the two bounds shows too. */
    const double clusters = chain * split * (double)shape.lanes;
    return (sm_estimate){.cycles = fill + fmax(compute, memory) + fmin(compute, memory) / 8,
                         .tasks = jobs * clusters * job.busiest.tasks,
                         .inbound_flits = rounds * job.busiest.inbound_flits,
                         .moved_flits = jobs * clusters * job.busiest.inbound_flits};
}

const sm_dataflow sm_attention_dataflow = {knobs, SM_ATTENTION_KNOBS, options, sm_attention_program,
                                           estimate};
