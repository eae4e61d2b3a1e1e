/* About how long attention takes with given knobs:
 *
 *     turning the keys + filling the chains + the jobs + blocking + storing the last result
 *
 * The jobs take as long as the busiest region needs for its own, or as the busiest memory port,
 * link or the DRAM needs for those of all regions. */
#include "dataflow/attention_issue.h"
#include "dataflow/packed.h"
#include "dataflow/row_trips.h"
#include "noc/collective.h"

enum {
    MASKED_SAMPLES = 3,
    COUNTED_ROUNDS = 6, /* with more, the regions are taken to have equal work */
    PART_TASKS = 4,     /* the softmax, and what goes with it */
    FLAT_PART_TASKS = 7,
    FLAT_AGREEMENTS = 2 /* in a part: on the maxima, and on the sums */
};

/* A whole chunk of keys or of values on its way to one cluster. */
typedef struct {
    sm_trip load;         /* by the first of its chain */
    double arrive_cycles; /* from a free buffer to a full one */
    double pass_cycles;   /* until the next cluster has it too */
    double busy_cycles;   /* of the slowest link on the way */
    double widen_cycles, beats, flits;
} chunk_way;

/* What does not change from job to job. */
typedef struct {
    const sm_step *step;
    sm_attention_shape shape;
    bool flat, overlap;
    int64_t chain, split;
    double regions;    /* that have a job */
    chunk_way ways[2]; /* of keys, and of values */
    sm_trip queries, result;
    double agree_cycles; /* flat: a row's reduction, and the multicast back */
    double close_cycles; /* merging or adding up the chains' results */
} setting;

/* What the busiest cluster of a region spends on a job. */
typedef struct {
    sm_cluster_work work;
    double feeding_cycles; /* of the products, with their waits for chunks */
    double between_cycles; /* from the last scores of a part to its first values, but for SoftEx */
    double parts, tasks, flits;
    double keys; /* of the whole region */
} effort;

static sm_cycles collective_cycles(const sm_step *step, sm_transfer_kind kind, int64_t rows,
                                   int64_t cols, int64_t elements)
{
    const sm_settings *settings = step->machine->settings;
    const sm_transfer transfer = {.kind = kind,
                                  .extent = {.bytes = elements * SM_BF16_BYTES},
                                  .group = {.rows = (int32_t)rows, .cols = (int32_t)cols}};
    return rows * cols == 1 ? 0
                            : sm_collective_cost_of(settings, &transfer).cycles +
                                  llround(settings->dma_program_cycles + settings->credit_cycles);
}

/* Of the clusters at work, the first of each so many in a row of a region and in a column. */
static sm_crowd crowd_of(const setting *s, int64_t in_row, int64_t in_column)
{
    const sm_mesh mesh = s->step->machine->mesh;
    const double all = s->regions * (double)(s->chain * s->split * s->shape.members);
    sm_crowd crowd = {all / (double)(in_row * in_column), mesh.rows, mesh.cols};
    if (s->flat) {
        const int64_t across = sm_min((int64_t)s->regions, mesh.cols / s->split);
        crowd.rows = ceil(s->regions / (double)across) * (double)s->chain / (double)in_column;
        crowd.cols = (double)(across * s->split) / (double)in_row;
    } else if (s->shape.members > 1) {
        crowd.rows = all / (double)(mesh.cols * in_column);
        crowd.cols = (double)mesh.cols / (double)in_row;
    } else {
        crowd.cols = ceil(all / mesh.rows);
    }
    crowd.rows = sm_smaller(crowd.rows, crowd.clusters);
    crowd.cols = sm_smaller(crowd.cols, crowd.clusters);
    return crowd;
}

/* The loads of the chains' first clusters, some along rows and some along columns: see
 * sm_attention_heading. Chains that wind start every so many places of a pair of mesh columns. */
static sm_trip load_of(const setting *s, sm_slot slot, sm_dimensions size)
{
    const int64_t rows = s->step->machine->mesh.rows;
    sm_crowd by_col = crowd_of(s, 1, s->chain);
    sm_crowd by_row = by_col;
    double share = s->chain == 1 ? 0.5 : 0;
    if (sm_attention_winds(s->step)) {
        const int64_t apart = sm_gcd(s->chain, 2 * rows);
        by_row.rows = (double)(sm_ceil_div(rows, apart) - 1);
        const double southwards = ceil(by_col.cols / 2) / by_col.cols; /* of the mesh columns */
        share = southwards * by_row.rows * (double)apart / (double)rows;
        by_col.cols = share > 0 ? ceil(by_col.cols / 2) : by_col.cols;
    }
    by_row.clusters *= share;
    by_col.clusters -= by_row.clusters;
    sm_trip load =
        sm_trip_of(s->step, slot, size, s->chain == 1 ? SM_ALONG_COL : SM_FOR_COL, by_col);
    if (share > 0) {
        const sm_trip other = sm_trip_of(s->step, slot, size, SM_ALONG_ROW, by_row);
        sm_pressure_add(&load.pressure, &other.pressure, 1);
    }
    return load;
}

static chunk_way way_of(const setting *s, sm_slot slot)
{
    const sm_step *step = s->step;
    const sm_heads *heads = &step->op.heads;
    const sm_dimensions size = {s->shape.chunk,
                                slot == SM_KEY ? heads->width : sm_value_width(heads)};
    const int64_t elements = size.rows * size.cols;
    const bool cached = 2 * sm_cached_keys(heads) > heads->mask.keys; /* most of them */
    const sm_trip send = sm_trip_between(step->machine, elements, 1);
    chunk_way way = {.load = load_of(s, cached ? SM_CACHE : slot, size),
                     .beats = send.beats,
                     .flits = send.flits};
    if (cached && sm_format_is_narrow(&step->op.format)) {
        way.widen_cycles = (double)sm_widen_cycles(step->machine->settings, elements);
    }
    way.arrive_cycles = way.load.lone_cycles;
    way.busy_cycles = way.load.busy_cycles;
    if (s->flat) {
        const double multicast =
            (double)collective_cycles(step, SM_MULTICAST, s->chain, 1, elements);
        way.arrive_cycles += multicast;
        way.busy_cycles = sm_larger(way.busy_cycles, multicast);
    } else if (s->chain > 1) {
        way.pass_cycles = send.lone_cycles;
        way.busy_cycles = sm_larger(way.busy_cycles, send.busy_cycles);
    }
    return way;
}

/* With two buffers, one chunk arrives while the one before is used and passed on. */
static void add_chunks(const setting *s, bool values, int64_t rows, int64_t keys, double count,
                       effort *e)
{
    const sm_step *step = s->step;
    const sm_heads *heads = &step->op.heads;
    if (keys == 0 || count == 0) {
        return;
    }
    const sm_job job =
        sm_redmule_job(&step->machine->array, values ? (sm_gemm){rows, sm_value_width(heads), keys}
                                                     : sm_attention_scores_gemm(step, rows, keys));
    e->work.array_cycles += count * (double)job.cycles;
    e->work.array_beats += count * (double)job.port_beats;
    e->tasks += count * SM_CHUNK_TASKS;
    if (values && heads->values_in_keys) {
        e->feeding_cycles += count * (double)job.cycles;
        return;
    }
    const chunk_way *way = &s->ways[values];
    const double share = (double)keys / (double)s->shape.chunk;
    const double widen = share * way->widen_cycles;
    const double use =
        s->overlap ? sm_larger((double)job.cycles, widen) : (double)job.cycles + widen;
    const double moving = share * way->busy_cycles;
    const double arrive = way->arrive_cycles - way->busy_cycles + moving;
    e->feeding_cycles += count * sm_larger(sm_larger(use, moving),
                                           (arrive + sm_larger(use, share * way->pass_cycles)) / 2);
    e->work.cores_cycles += count * widen;
    e->work.in_beats += count * share * way->beats;
    e->work.out_beats += count * share * way->beats * (s->chain > 1);
    e->flits += count * share * way->flits;
}

static void add_products(const setting *s, bool values, int64_t rows, int64_t keys, double count,
                         effort *e)
{
    const int64_t whole = sm_div(keys, s->shape.chunk);
    add_chunks(s, values, rows, s->shape.chunk, count * (double)whole, e);
    add_chunks(s, values, rows, sm_mod(keys, s->shape.chunk), count, e);
    if (keys > s->shape.chunk && rows > 1 && !s->step->machine->settings->redmule_strides) {
        const sm_trip regroup = sm_trip_within(s->step->machine, (sm_dimensions){rows, keys});
        e->between_cycles += count * regroup.lone_cycles;
        e->work.in_beats += count * regroup.beats;
        e->work.out_beats += count * regroup.beats;
    }
}

static double elementwise_cycles(const sm_step *step, int64_t operations)
{
    const sm_settings *settings = step->machine->settings;
    return (double)sm_cores_cycles(settings, settings->elementwise_cycles, operations);
}

/* The middle link of the mesh row carries a quarter of all the tiles each way. */
static void add_exchange(const setting *s, int64_t tile_elements, double count, effort *e)
{
    const double members = (double)s->shape.members;
    const sm_trip piece = sm_trip_between(
        s->step->machine, sm_ceil_div(tile_elements, s->shape.members), members / 3);
    e->between_cycles += count * members * (piece.lone_cycles + piece.busy_cycles * members / 4);
    e->flits += count * members * piece.flits;
    e->tasks += count * members * piece.tasks;
}

/* So many parts of equal length, of which so many rescale the result. */
static void add_parts(const setting *s, int64_t tokens, int64_t keys, double count, double rescales,
                      effort *e)
{
    const sm_step *step = s->step;
    const sm_settings *settings = step->machine->settings;
    if (keys == 0 || count == 0) {
        return;
    }
    const int64_t team_rows = tokens * s->shape.heads;
    const int64_t rows = sm_ceil_div(tokens, s->shape.members) * s->shape.heads;
    const int64_t scored = sm_ceil_div(keys, s->shape.members);
    add_products(s, false, team_rows, scored, count, e);
    add_products(s, true, rows, keys, count, e);
    if (s->shape.members > 1) {
        add_exchange(s, team_rows * scored, count, e);
    }
    const double softmax =
        count * (double)(rows * sm_softmax_row_cycles(settings, keys, SM_SWEEP_BOTH));
    double cores = rescales * elementwise_cycles(step, rows * sm_value_width(&step->op.heads)) +
                   count * (double)sm_attention_adjust_cycles(step, rows * keys);
    if (sm_attention_turns_scores(step)) {
        cores += count * (double)sm_turn_cycles(settings, team_rows, scored);
    }
    if (s->flat) {
        cores += count * elementwise_cycles(step, rows * keys);
        e->between_cycles += count * FLAT_AGREEMENTS * s->agree_cycles;
    }
    *(sm_softmax_unit(settings) == SM_UNIT_SOFTEX ? &e->work.softex_cycles : &cores) += softmax;
    e->work.cores_cycles += cores;
    e->between_cycles += cores;
    e->tasks += count * (s->flat ? FLAT_PART_TASKS : PART_TASKS);
    e->parts += count;
}

/* The mean of some jobs, sampled evenly. A chain moves at the pace of its busiest team, which is
 * taken to attend to all the chain's keys. */
static effort effort_of(const setting *s, sm_range jobs, int64_t samples)
{
    const int64_t part = s->step->knobs[SM_ATTENTION_KEYS];
    const double weight = 1 / (double)samples;
    effort e = {.tasks = s->queries.tasks + s->result.tasks, .flits = s->queries.flits};
    for (int64_t i = 0; i < samples; i++) {
        const int64_t index = jobs.begin + sm_size(jobs) * (2 * i + 1) / (2 * samples);
        const sm_attention_job job =
            sm_attention_job_of(s->step, &s->shape, (sm_attention_placement){0}, index);
        const int64_t keys = sm_ceil_div(sm_size(job.keys), s->split);
        const int64_t whole = keys / part;
        add_parts(s, sm_size(job.tokens), part, weight * (double)whole,
                  weight * (double)(whole - !s->flat), &e);
        add_parts(s, sm_size(job.tokens), keys % part, weight, weight * (whole > 0 || s->flat), &e);
        e.keys += weight * (double)sm_size(job.keys);
    }
    return e;
}

/* With overlap, what lies between a part's products goes on beside those of another part. */
static double job_cycles(const setting *s, const effort *e)
{
    const sm_machine *machine = s->step->machine;
    const double between = e->between_cycles + e->work.softex_cycles;
    const double in_turn = e->feeding_cycles + between;
    double cycles = in_turn;
    if (s->overlap) {
        const double taken = machine->sharing.one_port ? e->work.softex_cycles : 0;
        const double products = sm_larger(e->feeding_cycles, e->work.array_cycles + taken);
        cycles = sm_larger(products, between) +
                 machine->settings->estimate_overlap_loss * sm_smaller(products, between - taken);
    }
    cycles = sm_larger(cycles, sm_sharing_cycles(&machine->sharing, &e->work, s->overlap));
    if (s->step->knobs[SM_ATTENTION_BUFFERS] > 1) {
        return s->overlap ? cycles + s->close_cycles / 2 : cycles + s->close_cycles;
    }

    /* The one buffer of queries is free from the last scores on, and that of the result is not
     * needed before the first values. */
    const double slack = (in_turn + between) / e->parts / 2;
    const double waits =
        sm_larger(sm_crowd_cycles(machine, &s->queries), sm_crowd_cycles(machine, &s->result));
    return cycles + s->close_cycles + sm_larger(0, waits - slack);
}

/* Each round of merging sends rows and merges them; see merge_chains. */
static double merge_cycles(const setting *s, int64_t rows)
{
    const int64_t width = sm_value_width(&s->step->op.heads);
    const sm_mesh mesh = s->step->machine->mesh;
    double cycles = 0;
    for (int64_t stride = 1; stride < s->split; stride *= 2) {
        rows = sm_ceil_div(rows, s->split % (2 * stride) == 0 ? 2 : 1);
        const int64_t apart = stride * s->chain; /* and so many pairs share the links between */
        const double hops = (double)sm_min(apart, mesh.rows) + (double)apart / mesh.rows;
        const sm_trip send = sm_trip_between(s->step->machine, rows * width, hops);
        cycles += send.lone_cycles + send.busy_cycles * (double)sm_min(apart, mesh.rows) / 2 +
                  elementwise_cycles(s->step, SM_MERGE_OPERATIONS * rows * width);
    }
    return cycles;
}

static setting setting_of(const sm_step *step)
{
    const sm_heads *heads = &step->op.heads;
    setting s = {.step = step,
                 .shape = sm_attention_shape_of(step),
                 .flat = step->knobs[SM_ATTENTION_FLAT],
                 .overlap = step->knobs[SM_ATTENTION_OVERLAP],
                 .chain = step->knobs[SM_ATTENTION_CHAIN],
                 .split = step->knobs[SM_ATTENTION_SPLIT]};
    s.regions = (double)sm_min(s.shape.regions, s.shape.jobs);
    s.ways[0] = way_of(&s, SM_KEY);
    if (!heads->values_in_keys) {
        const bool alike = sm_value_width(heads) == heads->width &&
                           step->places[SM_KEY].tensor == step->places[SM_VALUE].tensor;
        s.ways[1] = alike ? s.ways[0] : way_of(&s, SM_VALUE);
    }
    const int64_t own = sm_ceil_div(s.shape.tokens, s.shape.members);
    const int64_t rows = own * s.shape.heads;
    const sm_dimensions queries = {s.shape.tokens, s.shape.heads * heads->width};
    const sm_dimensions result = {own, s.shape.heads * sm_value_width(heads)};
    s.queries = sm_trip_of(step, SM_IN, queries, SM_ALONG_ROW,
                           crowd_of(&s, s.flat ? s.split : s.shape.members, 1));
    s.result = sm_trip_of(step, SM_OUT, result, SM_ALONG_ROW, crowd_of(&s, s.split, 1));
    if (s.flat) {
        const int64_t elements = result.rows * result.cols;
        s.queries.lone_cycles +=
            (double)collective_cycles(step, SM_MULTICAST, 1, s.split, queries.rows * queries.cols);
        s.result.lone_cycles += (double)collective_cycles(step, SM_REDUCE, 1, s.split, elements);
        s.agree_cycles = (double)(collective_cycles(step, SM_REDUCE, 1, s.split, rows) +
                                  collective_cycles(step, SM_MULTICAST, 1, s.split, rows));
        s.close_cycles = elementwise_cycles(step, 2 * elements); /* to clear, and to divide */
    } else {
        s.queries.lone_cycles += (double)(s.shape.members - 1) * s.queries.busy_cycles;
        s.close_cycles = merge_cycles(&s, rows);
    }
    return s;
}

static double keys_of(const setting *s, int64_t index)
{
    return (double)sm_size(
        sm_attention_job_of(s->step, &s->shape, (sm_attention_placement){0}, index).keys);
}

/* The jobs of the last pass come first, and may be short of queries. For the others their
 * mean stands in, scaled by their keys. */
static double busiest_region_cycles(const setting *s, const effort *first, const effort *usual)
{
    const sm_attention_shape *shape = &s->shape;
    const int64_t rounds = sm_ceil_div(shape->jobs, shape->regions);
    const double first_cycles = job_cycles(s, first);
    if (shape->passes == 1) {
        return (double)rounds * first_cycles;
    }
    const double usual_cycles = job_cycles(s, usual);
    const int64_t short_jobs = shape->jobs / shape->passes;
    const bool masked = s->step->op.heads.mask.window > 0;
    if (rounds > COUNTED_ROUNDS) {
        const double passes = (double)shape->passes;
        const double mean = (first_cycles + (passes - 1) * usual_cycles) / passes;
        const double even = (double)shape->jobs / (double)shape->regions;
        return masked ? even * mean + usual_cycles / 2 : (double)rounds * mean;
    }

    /* The busiest region is at an end, or where the short jobs or all jobs run out. */
    const int64_t with_last_job =
        sm_attention_job_index(shape, (shape->jobs - 1) % shape->regions, rounds - 1) %
        shape->regions;
    const int64_t regions[] = {0, shape->regions - 1, short_jobs % shape->regions, with_last_job};
    double most = 0;
    for (size_t i = 0; i < SM_COUNT(regions); i++) {
        double cycles = 0;
        for (int64_t round = 0; round < rounds; round++) {
            const int64_t index = sm_attention_job_index(shape, regions[i], round);
            if (index < short_jobs) {
                cycles += first_cycles;
            } else if (index < shape->jobs) {
                cycles += usual_cycles * (masked ? keys_of(s, index) / usual->keys : 1);
            }
        }
        most = sm_larger(most, cycles);
    }
    return most;
}

sm_estimate sm_attention_estimate(const sm_step *step)
{
    const sm_machine *machine = step->machine;
    const setting s = setting_of(step);
    const sm_range others = {s.shape.jobs / s.shape.passes, s.shape.jobs};
    const int64_t samples =
        step->op.heads.mask.window > 0 ? sm_min(MASKED_SAMPLES, s.shape.passes - 1) : 1;
    const effort first = effort_of(&s, (sm_range){0, 1}, 1);
    const effort usual = s.shape.passes > 1 ? effort_of(&s, others, samples) : first;
    const double working = busiest_region_cycles(&s, &first, &usual);

    const double passes = (double)s.shape.passes;
    const double rounds = (double)s.shape.jobs / s.regions;
    const double chunks = rounds * (first.keys + (passes - 1) * usual.keys) / passes /
                          (double)(s.split * s.shape.chunk);
    const double blocks = (double)(step->op.rows * s.shape.head_shares * step->op.heads.kv_heads) /
                          (s.regions * (double)(s.shape.tokens * s.chain));
    const double early =
        s.overlap * sm_smaller(2, chunks); /* values that come with the first keys */
    sm_pressure pressure = {0};
    sm_pressure_add(&pressure, &s.ways[0].load.pressure,
                    step->op.heads.values_in_keys ? chunks : chunks / (double)s.shape.members);
    sm_pressure_add(&pressure, &s.ways[1].load.pressure, chunks - early);
    const double reach = (double)(machine->mesh.rows + machine->mesh.cols) /
                         machine->settings->estimate_blocking_sides;
    const double blocking = pressure.links[0] * reach * reach;
    sm_pressure_add(&pressure, &s.queries.pressure, sm_larger(0, blocks - 1));
    sm_pressure_add(&pressure, &s.result.pressure, sm_larger(0, blocks - 1));
    const double moving = sm_pressure_cycles(machine, &pressure);

    sm_trip opening = s.queries;
    sm_pressure_add(&opening.pressure, &s.ways[0].load.pressure, 1);
    sm_pressure_add(&opening.pressure, &s.ways[1].load.pressure, early);
    const double filling =
        sm_larger(sm_crowd_cycles(machine, &opening),
                  (double)sm_attention_turn_cycles(step) + s.ways[0].arrive_cycles) +
        (double)(s.chain - 1) * s.ways[0].pass_cycles;

    const double storing = sm_crowd_cycles(machine, &s.result) +
                           s.overlap * (usual.between_cycles / usual.parts + s.close_cycles / 2);

    const double units = sm_sharing_cycles(&machine->sharing, &usual.work, s.overlap);
    const double clusters = s.regions * (double)(s.chain * s.split * s.shape.members);
    const double flits = rounds * (first.flits + (passes - 1) * usual.flits) / passes;
    return (sm_estimate){
        .cycles = filling + sm_side_by_side(machine, working, moving) + blocking + storing,
        .sure_cycles = sm_larger(working * units / job_cycles(&s, &usual), pressure.dram),
        .tasks = clusters * rounds * usual.tasks,
        .inbound_flits = flits,
        .moved_flits = clusters * flits};
}
