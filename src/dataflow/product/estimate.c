/* About how long a product takes: the rounds of its busiest team, each at the pace of its slowest
 * term, and what the first chunk and the last tile add. */
#include <math.h>

#include "dataflow/product/terms.h"

/* Tiles of one height or one width, and how many there are along that side of all matrices. */
typedef struct {
    int64_t size;
    double count;
} side;

enum {
    HEIGHTS = 3, /* whole, short, and so short that they fill the array less than once */
    WIDTHS = 2,
    MOST_EXPERTS_SEEN = 256
};

typedef struct {
    double period; /* what the round adds to a team that is under way */
    double
        opening; /* from the start until its first chunk has been through, less a chunk's period */
    double tail; /* what the next round hides, and so the last one adds */
    double sure; /* the units' or the DRAM's part of the period */
    double flits, tasks;
} round_cost;

/* Tiles of each kind of height: how many, and their rows in all. */
typedef struct {
    double counts[HEIGHTS], rows[HEIGHTS];
} tally;

static void tally_matrix(const sm_step *step, const sm_product_shape *shape, int64_t rows,
                         double times, tally *tiles)
{
    const sm_redmule *array = &step->machine->array;
    const int64_t grain = step->knobs[SM_PRODUCT_TRANSPOSED] ? array->width : array->rows;
    const int64_t share = sm_ceil_div(rows, shape->height);
    const int64_t whole = share / shape->tile.rows;
    const int64_t rest = share - whole * shape->tile.rows;
    tiles->counts[0] += times * (double)whole;
    tiles->rows[0] += times * (double)(share - rest);
    tiles->counts[rest > grain ? 1 : 2] += rest > 0 ? times : 0;
    tiles->rows[rest > grain ? 1 : 2] += times * (double)rest;
}

/* The experts differ in their rows, so the short tiles of each kind count as their mean. Of very
 * many experts, all but the first few count as theirs. */
static void count_heights(const sm_step *step, const sm_product_shape *shape, side *heights)
{
    const sm_dispatch *experts = step->op.experts;
    const double groups = (double)step->op.cols / (double)shape->work.largest.cols;
    int64_t row = 0;
    int64_t left = experts != NULL ? experts->used_experts : 1;
    tally tiles = {0};
    for (int64_t expert = 0, seen = 0; left > 1 && seen < MOST_EXPERTS_SEEN;
         expert++, seen++, left--) {
        expert =
            sm_size(sm_expert_rows(experts, expert)) > 0 ? expert : sm_expert_of_row(experts, row);
        const sm_range rows = sm_expert_rows(experts, expert);
        tally_matrix(step, shape, sm_size(rows), groups, &tiles);
        row = rows.end;
    }
    tally_matrix(step, shape, sm_ceil_div(step->op.rows - row, left), groups * (double)left,
                 &tiles);
    for (int32_t i = 0; i < HEIGHTS; i++) {
        heights[i] =
            (side){(int64_t)ceil(tiles.rows[i] / sm_larger(tiles.counts[i], 1)), tiles.counts[i]};
    }
}

static double slower(double one, double other, double clash)
{
    const double most = sm_larger(one, other);
    const double ratio = most > 0 ? sm_smaller(one, other) / most : 0;
    const double cube = ratio * ratio * ratio;
    return most * (1 + clash * cube * cube);
}

static double opening_cycles(const sm_product_crew *crew, const sm_stream_terms *stream,
                             double period)
{
    const sm_machine *machine = crew->step->machine;
    const double pieces = ceil((double)crew->shape.share.depth / (double)crew->shape.tile.depth);
    /* A cluster passes its first chunk on while its array is already at work on it. */
    const double duty = machine->sharing.contended && machine->sharing.array_first
                            ? stream->work.array_beats / (stream->work.array_cycles + 1)
                            : 0;
    const double pace = sm_larger(machine->cycles_per_flit, machine->beats_per_flit * (1 + duty));
    const double left = pace * stream->left_flits / pieces;
    const double right = pace * stream->right_flits / stream->jobs / crew->right_share;
    const double loading = sm_larger(sm_larger(stream->dram, stream->ports),
                                     sm_larger(stream->links, stream->crossing));
    const double credit = (double)machine->dma.credit_cycles; /* the first buffers are free */
    const double east = crew->east.hops * (left + crew->east.latency - credit);
    const double south = crew->south.hops * (right + crew->south.latency - credit);
    const double working = stream->work.array_cycles + stream->work.cores_cycles;
    const double kept =
        (1 - crew->right_share) * right * (double)crew->shape.bands * crew->teams_down;
    return stream->latency + east + south + kept +
           sm_larger(0, loading + working - period) / stream->jobs;
}

static round_cost round_of(const sm_product_crew *crew, int64_t rows, int64_t cols)
{
    const sm_step *step = crew->step;
    const sm_sharing *sharing = &step->machine->sharing;
    const sm_settings *settings = step->machine->settings;
    const bool multicast = step->knobs[SM_PRODUCT_MULTICAST];
    const bool overlap = step->knobs[SM_PRODUCT_OVERLAP];
    const sm_stream_terms stream = sm_product_stream(crew, rows, cols);
    const sm_closing_terms closing = sm_product_closing(crew, rows, cols);

    /* Each of two buffers is filled, passed on and used before it is filled again. */
    const double units = sm_sharing_cycles(sharing, &stream.work, overlap);
    const double transfer = sm_larger(stream.links, stream.programming);
    const double turnaround =
        (stream.jobs * stream.latency + transfer + sm_larger(units, transfer)) / 2;
    const double network = sm_larger(transfer, sm_larger(stream.ports, stream.crossing));
    const double clash =
        multicast ? settings->estimate_multicast_clash : settings->estimate_stream_clash;
    const double streaming = slower(sm_larger(slower(units, network, clash), turnaround),
                                    stream.dram, settings->estimate_stream_clash);
    const double pointwise = closing.softex + closing.cores;
    const double whole = streaming + closing.summing + pointwise + closing.moving;

    /* With another buffer the next tile starts, and runs beside this one's end as far as the units
     * and the DRAM let it. Cores that prepare its chunks must finish this tile first. */
    const double ahead = 2 * streaming / stream.jobs; /* what the chunks' buffers hold */
    double period = sm_larger(streaming, whole - sm_smaller(ahead, streaming - units));
    if (step->knobs[SM_PRODUCT_BUFFERS] > 1) {
        sm_cluster_work work = stream.work;
        work.softex_cycles = closing.softex;
        work.cores_cycles += closing.cores;
        const double blocked = stream.preparing > 0 ? units + pointwise - units / stream.jobs : 0;
        const double busy = sm_larger(sm_sharing_cycles(sharing, &work, overlap), blocked);
        const double stall =
            sm_larger(0, closing.dram - sm_smaller(streaming - stream.dram, ahead / 2));
        const double job_awaited =
            sharing->one_port && closing.softex > 0 ? units / stream.jobs : 0;
        const double contention = job_awaited + sm_larger(0, busy - sm_larger(units, pointwise));
        period = sm_larger(sm_larger(streaming + stall, busy), closing.moving);
        period = slower(period, (whole + contention) / 2, settings->estimate_two_tiles_clash);
        period += settings->estimate_closing_clash * (1 + multicast) *
                  sm_smaller(closing.moving, network) * network / streaming;
        period = sm_larger(period, stream.links + closing.flits * step->machine->cycles_per_flit);
    }
    period = sm_smaller(whole, sm_larger(period, stream.dram + closing.dram));
    const double passes = crew->east.copies > 0 ? 2 : 1;
    return (round_cost){
        .period = period,
        .opening = opening_cycles(crew, &stream, streaming),
        .tail = whole - period,
        .sure = sm_larger(units, stream.dram + closing.dram),
        .flits = stream.left_flits + stream.right_flits,
        .tasks = (stream.jobs + 1) *
                 (1 + passes + (crew->south.copies > 0 ? 2 : 1) + (stream.preparing > 0))};
}

/* Rounds are dealt in turn, so the busiest team has the most of them, and more than its share of
 * the long ones: by chance among experts, and otherwise as the counts fall. */
static double busiest_cycles(const sm_product_crew *crew, double rounds, double sum, double longest)
{
    const double own = rounds / crew->teams;
    const double mean = sum / rounds;
    if (crew->teams == 1) {
        return sum;
    }
    const double luck = crew->step->op.experts != NULL ? sqrt(own) / 2 : own / 2;
    return own * mean + sm_smaller(own, sm_larger(1, luck)) * (longest - mean);
}

sm_estimate sm_product_estimate(const sm_step *step)
{
    const sm_product_shape shape = sm_product_shape_of(step);
    const int64_t rest = shape.share.cols % shape.tile.cols;
    const int64_t whole = shape.share.cols / shape.tile.cols;
    const side widths[WIDTHS] = {{shape.tile.cols, (double)whole}, {rest, rest > 0}};
    side heights[HEIGHTS];
    count_heights(step, &shape, heights);
    const double rounds = (heights[0].count + heights[1].count + heights[2].count) *
                          (widths[0].count + widths[1].count);
    const double matrices = step->op.experts != NULL ? (double)step->op.experts->used_experts : 1;
    const sm_product_crew crew =
        sm_product_crew_of(step, &shape, rounds, (double)step->op.rows / matrices);

    round_cost sum = {0};
    double longest = 0;
    for (int32_t kind = 0; kind < HEIGHTS * WIDTHS; kind++) {
        const side height = heights[kind / WIDTHS];
        const side width = widths[kind % WIDTHS];
        const double count = height.count * width.count;
        if (count > 0) {
            const round_cost cost = round_of(&crew, height.size, width.size);
            sum.period += count * cost.period;
            sum.opening = sm_larger(sum.opening, cost.opening);
            sum.tail = sm_larger(cost.tail, sum.tail - (crew.teams > 1 ? 0 : cost.period));
            sum.sure += count * cost.sure;
            sum.flits += count * cost.flits;
            sum.tasks += count * cost.tasks;
            longest = sm_larger(longest, cost.period);
        }
    }
    const double members = crew.height * crew.lanes * (double)shape.bands;
    return (sm_estimate){.cycles = sum.opening +
                                   busiest_cycles(&crew, rounds, sum.period, longest) + sum.tail,
                         .sure_cycles = sum.sure / crew.teams,
                         .tasks = members * sum.tasks,
                         .inbound_flits = sum.flits / crew.teams,
                         .moved_flits = members * sum.flits};
}
