/* About how long attention takes with given knobs. */
#include <math.h>

#include "dataflow/attention.h"
#include "dataflow/issue.h"

enum {
    SAMPLED_PASSES = 3
};

/* With two buffers of scores, the array and the softmax unit still wait for each other at the ends
 * of a job: when they have equal work, each is busy for about this share of the time. */
static const double OVERLAPPED_BUSY_SHARE = 0.9;

/* Two buffers do not smooth out every burst, so this much of the lesser bound shows too. */
static const double UNHIDDEN_SHARE = 0.125;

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
    const int64_t rows = sm_ceil_div(tokens, shape->members) * heads->group;
    const int64_t member_keys = sm_ceil_div(keys, shape->members);
    const double times = (double)count;
    const double members = (double)shape->members;
    total->array += times * (product_cycles(step, tokens * heads->group, member_keys, true) +
                             product_cycles(step, rows, keys, false));
    total->softmax +=
        times * (double)rows * (double)sm_softmax_row_cycles(settings, keys, SM_SWEEP_BOTH);
    if (shape->online) {
        total->exchange += times * (double)sm_cores_cycles(settings, settings->elementwise_cycles,
                                                           rows * heads->width);
    }
    total->flits +=
        times * (double)((member_keys + keys) * heads->width) * machine->flits_per_element;
    total->tasks +=
        times * 3 * (double)sm_ceil_div(member_keys + keys, step->knobs[SM_ATTENTION_CHUNK]);
    if (shape->members > 1) { /* the middle link carries a quarter of all the tiles each way */
        const double tile =
            (double)(tokens * heads->group * member_keys) * machine->flits_per_element;
        total->exchange += times * (tile * (1 + members / 4) + members * machine->hop_cycles);
        total->flits += times * tile;
        total->tasks += times * 2 * members;
    }
}

typedef struct {
    sm_estimate busiest;
    double streamed; /* elements that the region takes from the key and value tensors */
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
        cycles =
            fmax(fmax(work.array, work.softmax), cycles / (2 * OVERLAPPED_BUSY_SHARE)) + exposed;
    }
    cycles += work.exchange + single * move * (double)machine->mesh.cols / 2 +
              sm_tree_depth(split) * (move + block);
    return (job_cost){
        .busiest = {.cycles = cycles, .tasks = work.tasks, .inbound_flits = work.flits},
        .streamed = (double)(all_keys * heads->width) * (double)(1 + shape->members)};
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

sm_estimate sm_attention_estimate(const sm_step *step)
{
    const sm_machine *machine = step->machine;
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const sm_heads *heads = &step->op.heads;
    double longest = 0;
    const job_cost job = mean_job(step, &shape, &longest);
    const double jobs = (double)shape.jobs;
    const double rounds = (double)sm_ceil_div(shape.jobs, shape.regions);
    const double chain = (double)step->knobs[SM_ATTENTION_CHAIN];
    const double split = (double)step->knobs[SM_ATTENTION_SPLIT];
    const double chains = (double)sm_min(shape.regions, shape.jobs) * split;
    const double compute = fmax(longest, rounds * job.busiest.cycles);

    const double result = (double)step->op.rows * (double)step->op.cols;
    const bool keys_far = sm_has(&step->op, SM_CACHE) || !step->places[SM_KEY].resident;
    const double far = keys_far * jobs * job.streamed +
                       !step->places[SM_IN].resident * split * result +
                       !step->places[SM_OUT].resident * result;
    const double ports = fmin(chains * (double)shape.members, machine->mesh.cols);
    /* Resident keys cross the mesh, each from the one column that holds its head. */
    const double near = !keys_far * jobs * job.streamed / fmin(ports, (double)heads->kv_heads);
    const double memory = fmax(far * machine->dram_cycles_per_element,
                               fmax(far / ports, near) * machine->flits_per_element);

    const double chunk = (double)(step->knobs[SM_ATTENTION_CHUNK] * heads->width);
    const double queries = (double)(shape.tokens * heads->group * heads->width);
    const double fill = 2 * machine->dram_latency_cycles +
                        chain * (chunk * machine->flits_per_element + machine->hop_cycles) +
                        machine->mesh.cols * queries * machine->flits_per_element +
                        chains * (2 * chunk + chain * queries) * machine->dram_cycles_per_element;

    const double clusters = chain * split * (double)shape.members;
    return (sm_estimate){.cycles =
                             fill + fmax(compute, memory) + UNHIDDEN_SHARE * fmin(compute, memory),
                         .tasks = jobs * clusters * job.busiest.tasks,
                         .inbound_flits = rounds * job.busiest.inbound_flits,
                         .moved_flits = jobs * clusters * job.busiest.inbound_flits};
}
