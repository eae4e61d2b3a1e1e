#include "dataflow/product/terms.h"

#include <math.h>

#include "dataflow/issue.h"
#include "dataflow/packed.h"

/* From a buffer's coming free to the response to the write that fills it, less the flits. */
static double handshake_cycles(const sm_machine *machine, double hops)
{
    const double credit = (double)machine->dma.credit_cycles;
    return (credit > 0 ? credit + hops * machine->hop_cycles / 4 : 0) +
           (double)machine->dma.program_cycles + (hops + 1) * machine->hop_cycles / 2;
}

static double written(const sm_machine *machine, double flits)
{
    return flits * machine->cycles_per_written_flit;
}

/* A mask reaches only aligned powers of two, so other lines take several passes. */
static double passes_along(int64_t length, bool aligned)
{
    const bool power = (length & (length - 1)) == 0;
    return __builtin_popcountll((uint64_t)length) + (!power && !aligned);
}

static sm_passage passage_of(const sm_step *step, double length, bool first_line)
{
    const sm_machine *machine = step->machine;
    if (!step->knobs[SM_PRODUCT_MULTICAST] || length <= 2) {
        return (sm_passage){length - 1, length > 1, handshake_cycles(machine, 1)};
    }
    const double passes = passes_along((int64_t)length, first_line);
    return (sm_passage){passes, passes, handshake_cycles(machine, length - 1)};
}

sm_product_crew sm_product_crew_of(const sm_step *step, const sm_product_shape *shape,
                                   double rounds, double rows)
{
    const int64_t cols = shape->work.largest.cols;
    const double seated = sm_smaller(rounds, (double)(shape->teams_down * shape->teams_across));
    sm_product_crew crew = {
        .step = step,
        .shape = *shape,
        .teams = rounds / ceil(rounds / seated),
        .teams_down = ceil(seated / (double)shape->teams_across),
        .teams_across = sm_smaller(seated, (double)shape->teams_across),
        .height = sm_smaller((double)shape->height, ceil(rows)),
        .lanes = (double)sm_min(shape->lanes, sm_ceil_div(cols, shape->work.col_grain))};
    crew.right_share = shape->keeps_right ? crew.teams / rounds : 1;
    crew.east = passage_of(step, shape->work.form == SM_LEFT_DEPTHWISE ? 1 : crew.lanes,
                           crew.teams_across == 1);
    crew.south = passage_of(step, crew.height, crew.teams_down * (double)shape->bands == 1);
    return crew;
}

static void add_jobs(const sm_product_crew *crew, sm_gemm chunk, int64_t count,
                     sm_stream_terms *terms)
{
    if (chunk.depth > 0) {
        const sm_job job = sm_product_job(crew->step, &crew->shape, chunk);
        const bool on_cores = crew->shape.work.form == SM_LEFT_DEPTHWISE;
        *(on_cores ? &terms->work.cores_cycles : &terms->work.array_cycles) +=
            (double)count * (double)job.cycles;
        terms->work.array_beats += (double)count * (double)job.port_beats;
        terms->jobs += (double)count;
    }
}

/* The jobs, and what the cores and the DMA do to the operands first. */
static void add_work(const sm_product_crew *crew, sm_gemm tile, sm_stream_terms *terms)
{
    const sm_machine *machine = crew->step->machine;
    const sm_product_shape *shape = &crew->shape;
    const int64_t depth = tile.depth * shape->job_taps;
    const int64_t passes = shape->job_taps > 1 ? 1 : shape->work.taps;
    const int64_t whole = shape->share.depth * shape->work.taps / passes;
    const sm_gemm chunk = {tile.rows, tile.cols, depth};
    add_jobs(crew, chunk, passes * sm_div(whole, depth), terms);
    add_jobs(crew, (sm_gemm){tile.rows, tile.cols, sm_mod(whole, depth)}, passes, terms);

    const double chunks = (double)(passes * whole) / (double)depth;
    if (shape->widens) {
        terms->preparing += crew->right_share * chunks *
                            (double)sm_widen_cycles(machine->settings, depth * tile.cols);
    }
    if (shape->turns_left) {
        terms->preparing += chunks * (double)sm_turn_cycles(machine->settings, tile.rows, depth);
    } else if (shape->work.form == SM_LEFT_LOWERED) {
        const sm_dimensions runs = sm_product_runs(crew->step, chunk, tile.depth);
        terms->work.in_beats = terms->work.out_beats =
            chunks *
            (double)sm_dma_copy_cycles(&machine->dma, runs.rows, runs.cols * SM_BF16_BYTES);
    }
    terms->work.cores_cycles += terms->preparing;
}

/* The average over chunks that start at multiples of their size. */
static double groups_touched(int64_t size, int64_t group)
{
    if (size % group == 0 || group % size == 0) {
        return (double)sm_ceil_div(size, group);
    }
    return 1 + (double)(size - 1) / (double)group;
}

static double element_bytes(const sm_element_format *format, int64_t rows, int64_t cols)
{
    if (!sm_format_is_narrow(format)) {
        return SM_BF16_BYTES;
    }
    const double groups =
        groups_touched(rows, format->group_rows) * groups_touched(cols, format->group_cols);
    return (format->bits +
            groups * (format->scale_bits + format->zero_bits) / (double)(rows * cols)) /
           8;
}

/* Whether a rectangle of the window moves row by row, each a burst of whole flits. */
static bool moves_in_rows(const sm_machine *machine, const sm_place *place, sm_dimensions part)
{
    if (part.rows == 1 || !(place->resident ? machine->dma.row_costs : machine->memory.row_major)) {
        return false;
    }
    return part.cols !=
           (place->resident ? sm_block_stride(place->cols, machine->mesh) : place->cols);
}

/* The flits of such a rectangle, whose elements have so many bytes. */
static double flits_of(const sm_machine *machine, const sm_place *place, sm_dimensions part,
                       double bytes, bool in_rows)
{
    const double flits = (double)part.cols * bytes * machine->flits_per_element / SM_BF16_BYTES;
    return in_rows ? (double)part.rows * (flits + (place->resident ? 1.5 : 0.5))
                   : ceil((double)part.rows * flits);
}

/* The same for a memory port, which holds only so many bursts while the DRAM answers. */
static double port_flits(const sm_machine *machine, double flits, double bursts)
{
    return sm_larger(flits, bursts * machine->dram_latency_cycles /
                                (double)machine->settings->target_bursts);
}

/* A DMA has only so many rows under way at a time. */
static double row_latency_cycles(const sm_machine *machine, const sm_place *place, int64_t rows)
{
    const int64_t bursts =
        machine->dma.row_costs ? machine->dma.bursts : machine->settings->requester_bursts;
    const int64_t waits = place->resident ? 0 : (rows - 1) / bursts;
    return machine->dram_latency_cycles * (double)waits;
}

/* Whether each cluster's rows of the result are those that it would hold of a resident tensor. */
static bool has_own_rows(const sm_product_crew *crew)
{
    return crew->shape.height == crew->step->machine->mesh.rows && crew->step->op.experts == NULL;
}

/* The mesh rows and columns that hold a rectangle of a resident window, on average. */
static double holders_down(const sm_machine *machine, const sm_place *place, int64_t rows)
{
    return sm_smaller(ceil((double)(rows * machine->mesh.rows) / (double)place->rows),
                      (double)rows);
}

static double holders_across(const sm_machine *machine, const sm_place *place, int64_t cols)
{
    return sm_smaller(1 + (double)((cols - 1) * machine->mesh.cols) / (double)place->cols,
                      (double)cols);
}

/* One operand's chunks in one tile, for one cluster. */
typedef struct {
    sm_dimensions size;
    double count, bytes;   /* the chunks, and all that they hold */
    double loaded, passed; /* flits from the memory or the holders, and along the chain */
    double at_port;        /* flits, or what its bursts are worth there */
    double latency;        /* that each load has beyond the memory's */
    double dram;           /* cycles */
} operand_flow;

static operand_flow flow_of(const sm_machine *machine, const sm_place *place, sm_dimensions size,
                            double count, bool scattered)
{
    const double bytes = element_bytes(&place->format, size.rows, size.cols);
    const bool in_rows = moves_in_rows(machine, place, size) || (scattered && size.rows > 1);
    operand_flow flow = {.size = size,
                         .count = count,
                         .bytes = count * bytes * (double)size.rows * (double)size.cols,
                         .loaded = count * flits_of(machine, place, size, bytes, in_rows),
                         .passed = count * flits_of(machine, place, size, bytes, false),
                         .latency = in_rows ? row_latency_cycles(machine, place, size.rows) : 0};
    flow.at_port = port_flits(machine, flow.loaded, count * (in_rows ? (double)size.rows : 1));
    flow.dram = flow.bytes * sm_dram_byte_cycles(machine, place, size);
    return flow;
}

/* The clusters of one team's row that load the left operand. */
static double left_heads(const sm_product_crew *crew)
{
    return crew->shape.work.form == SM_LEFT_DEPTHWISE ? crew->lanes : 1;
}

/* The flits of writes that a port's loads meet on their way along a mesh row and a mesh column:
 * chains that run with them, and the parts of a resident operand that come from the port's side. */
static double obstacle_flits(const sm_product_crew *crew, const operand_flow *left,
                             const operand_flow *right)
{
    const sm_product_shape *shape = &crew->shape;
    const bool *memory = crew->step->machine->memory_lies;
    const double heads_down = (double)shape->bands * crew->teams_down;
    const bool row_ports = memory[SM_PORT_WEST] || memory[SM_PORT_EAST];
    const bool col_ports = memory[SM_PORT_NORTH] || memory[SM_PORT_SOUTH];
    const bool right_along_rows = crew->step->knobs[SM_PRODUCT_SPREAD] || !col_ports;
    const bool fetches = crew->step->places[SM_IN].resident;
    const bool left_along_cols = !fetches && !row_ports;
    double in_row = 0;
    double in_col = 0;
    if (memory[SM_PORT_WEST] && !shape->westwards) {
        const double chains =
            right_along_rows ? crew->teams_across / 2 : !fetches * (crew->teams_across - 1);
        in_row += chains * crew->east.hops * left->passed;
    }
    if (memory[SM_PORT_NORTH] && !shape->northwards) {
        in_col +=
            (left_along_cols ? heads_down / 2 : heads_down - 1) * crew->south.hops * right->passed;
    }
    if (fetches && right_along_rows && (crew->teams_across > 1 || shape->westwards)) {
        in_row += crew->teams_across * left->loaded;
    }
    if (fetches && col_ports && heads_down > 1) {
        in_col += crew->height * heads_down * left->loaded;
    }
    return sm_larger(in_row, in_col);
}

static double port_cycles(const sm_product_crew *crew, const operand_flow *left,
                          const operand_flow *right)
{
    const sm_product_shape *shape = &crew->shape;
    const sm_machine *machine = crew->step->machine;
    const double heads_down = (double)shape->bands * crew->teams_down;
    const sm_settings *settings = machine->settings;
    const double cols = crew->lanes * crew->teams_across;
    const double spread = sm_product_spread_share(crew->step, shape);
    const double lefts =
        crew->step->places[SM_IN].resident ? 0 : crew->teams_across * left_heads(crew);
    const sm_port_demand along_rows = {sm_product_left_heading(shape),
                                       lefts * left->at_port + ceil(spread * cols) * right->at_port,
                                       crew->height * heads_down, 1};
    const sm_port_demand along_cols = {sm_product_right_heading(shape), right->at_port, cols,
                                       ceil(heads_down * (1 - spread))};
    /* All the lanes wait while the left chunk queues behind right ones, and those of other teams.
     */
    const double waiting = lefts > 0 ? settings->estimate_chain_waiting * (1 - 1 / crew->lanes) +
                                           settings->estimate_team_waiting * crew->teams_across
                                     : 0;
    return (1 + waiting) * sm_port_cycles(machine, along_rows, along_cols) +
           settings->estimate_blocking * written(machine, obstacle_flits(crew, left, right));
}

/* A blocked burst holds all the links behind it, so long ways waste more of them. */
static double crowding(const sm_machine *machine)
{
    return 1 +
           (machine->mesh.rows + machine->mesh.cols) / machine->settings->estimate_crowded_sides;
}

/* The chunks in hand of a resident left operand lie with few clusters, each of which sends its
 * parts to one head after another. Returns the cycles that this takes of such a holder, and sets
 * those of the busiest link between holders and heads. */
static double holder_cycles(const sm_product_crew *crew, const operand_flow *left,
                            const operand_flow *right, sm_stream_terms *terms)
{
    const sm_machine *machine = crew->step->machine;
    const sm_product_shape *shape = &crew->shape;
    const sm_place *in = &crew->step->places[SM_IN];
    const double rows = machine->mesh.rows;
    const double cols = machine->mesh.cols;
    const double down = holders_down(machine, in, left->size.rows);
    const double across = holders_across(machine, in, left->size.cols);

    /* Teams that differ only in their columns ask for the same chunk. */
    const double unlike =
        ceil(crew->teams / ceil((double)shape->share.cols / (double)shape->tile.cols));
    const bool grouped = crew->step->op.groups > 1;
    const double holder_rows = sm_smaller(rows, crew->height * down * (grouped ? 1 : unlike));
    const double holder_cols =
        sm_smaller(cols, (double)shape->bands * across * (grouped ? unlike : 1) * left_heads(crew));
    const double heads = crew->teams * (double)shape->bands * crew->height * left_heads(crew);
    const double chunks = heads / (holder_rows * holder_cols); /* from each holder */

    const bool own_rows = has_own_rows(crew);
    const bool scattered = crew->teams_across > 1 || !own_rows;
    const double head_rows = crew->height * (double)shape->bands * crew->teams_down;
    const double along = heads / holder_rows / (crew->teams_across > 1 && holder_cols > 2 ? 3 : 1);
    const double up_or_down =
        own_rows ? 0 : head_rows * sm_larger(0.25, (1 - holder_rows / rows) / 2);
    const double chain_passed =
        own_rows ? 0 : sm_smaller(crew->south.hops, 1) * rows / 6 * right->passed;
    const double rate =
        (scattered ? machine->settings->estimate_scattered_rate : 1) / crowding(machine);
    terms->crossing =
        written(machine, left->loaded * sm_larger(along, up_or_down) / rate + chain_passed);
    terms->programming += (double)machine->dma.program_cycles * left->count * (down * across - 1);

    const double hops = (crew->teams_across > 1 ? cols / 3 : cols / 2) + (own_rows ? 0 : rows / 3);
    const double round_trips = left->count * sm_larger(1, chunks * down * across);
    return (written(machine, chunks * left->loaded + chain_passed) +
            round_trips * hops * machine->hop_cycles / 2) /
           rate;
}

sm_stream_terms sm_product_stream(const sm_product_crew *crew, int64_t rows, int64_t cols)
{
    const sm_step *step = crew->step;
    const sm_machine *machine = step->machine;
    const sm_product_shape *shape = &crew->shape;
    const sm_gemm tile = {rows, cols, shape->tile.depth};
    const double bands = (double)shape->bands;
    const double pieces = (double)shape->share.depth / (double)tile.depth;
    const operand_flow left = flow_of(machine, &step->places[SM_IN],
                                      sm_product_left(step, shape, tile), pieces, step->op.gathers);
    const operand_flow right = flow_of(
        machine, &step->places[SM_WEIGHT], (sm_dimensions){tile.depth * shape->job_taps, cols},
        crew->right_share * pieces * (double)shape->work.taps / (double)shape->job_taps, false);
    sm_stream_terms terms = {
        .ports = port_cycles(crew, &left, &right),
        .dram = crew->teams * bands *
                (crew->height * left_heads(crew) * left.dram + crew->lanes * right.dram),
        .latency = machine->dram_latency_cycles + (double)machine->dma.program_cycles +
                   left.latency + right.latency +
                   machine->hop_cycles * (crew->height * (bands * crew->teams_down - 1) + 1),
        .left_flits = left.passed,
        .right_flits = right.passed};
    add_work(crew, tile, &terms);

    /* A DMA awaits a write's response before it turns to another cluster. Multicasts along the rows
     * and along the columns take turns from their handshakes on. */
    const double easts = ceil(pieces) * crew->east.copies;
    const double souths = crew->right_share * terms.jobs * crew->south.copies;
    const double passed = left.passed * crew->east.copies + right.passed * crew->south.copies;
    double sending =
        written(machine, passed) + (step->knobs[SM_PRODUCT_MULTICAST]
                                        ? easts * crew->east.latency + souths * crew->south.latency
                                        : (easts + souths) * machine->hop_cycles);
    terms.programming =
        (double)machine->dma.program_cycles * (ceil(pieces) + easts + terms.jobs + souths);
    const bool fetches = step->places[SM_IN].resident && machine->clusters > 1;
    sending += fetches ? holder_cycles(crew, &left, &right, &terms) : 0;
    const double levels = fetches ? 0 : sm_tree_depth(shape->height * shape->lanes);
    terms.links = sm_larger(written(machine, left.loaded + right.loaded), sending) *
                  (1 + machine->settings->estimate_team_gaps * levels);
    terms.work.in_beats += machine->beats_per_flit * (left.loaded + right.loaded);
    terms.work.out_beats += machine->beats_per_flit * (passed + fetches * left.loaded);
    return terms;
}

/* Every cluster of the first bands moves a tile from or to a window, all at once. */
static double tile_move_cycles(const sm_product_crew *crew, const sm_place *place,
                               sm_dimensions tile, sm_closing_terms *terms)
{
    const sm_machine *machine = crew->step->machine;
    const bool in_rows = moves_in_rows(machine, place, tile);
    const double flits = flits_of(machine, place, tile, SM_BF16_BYTES, in_rows);
    const double in_row = crew->lanes * crew->teams_across;
    const double in_col = crew->height * crew->teams_down;
    terms->flits += flits;
    if (!place->resident) {
        const double dram = crew->teams * crew->height * crew->lanes *
                            (double)(tile.rows * tile.cols) * SM_BF16_BYTES *
                            sm_dram_byte_cycles(machine, place, tile);
        const double port = sm_port_cycles(
            machine,
            (sm_port_demand){SM_ALONG_ROW,
                             port_flits(machine, flits, in_rows ? (double)tile.rows : 1), in_col,
                             in_row},
            (sm_port_demand){SM_ALONG_COL, 0, 0, 0});
        terms->dram += dram;
        return sm_larger(dram, machine->settings->estimate_tiles_together * port) +
               machine->dram_latency_cycles + handshake_cycles(machine, in_row) +
               (in_rows ? row_latency_cycles(machine, place, tile.rows) : 0);
    }
    const bool own_rows = has_own_rows(crew);
    const bool own_cols = crew->shape.lanes == machine->mesh.cols &&
                          crew->shape.work.matrices == 1 && place->cols == crew->step->op.cols;
    if (own_rows && own_cols) {
        return (double)sm_dma_copy_cycles(&machine->dma, tile.rows, tile.cols * SM_BF16_BYTES);
    }
    const double down = own_rows ? 0 : in_col * sm_larger(0.25, 1 - in_col / machine->mesh.rows);
    const double along = own_cols ? 0 : in_row / 2;
    const double hops = (!own_rows * machine->mesh.rows + !own_cols * machine->mesh.cols) / 3.0;
    return written(machine, flits) * sm_larger(1, crowding(machine) * sm_larger(down, along)) +
           holders_down(machine, place, tile.rows) * holders_across(machine, place, tile.cols) *
               (hops + 1) * machine->hop_cycles / 2 +
           (double)machine->dma.program_cycles;
}

/* Up the tree, the sums of a band's rows share the links of their column. */
static double summing_cycles(const sm_product_crew *crew, double flits)
{
    const sm_machine *machine = crew->step->machine;
    const int64_t bands = crew->shape.bands;
    if (crew->step->knobs[SM_PRODUCT_REDUCE]) {
        const double stage = (double)machine->settings->reduction_latency_cycles + 2;
        return passes_along(bands, crew->teams_down == 1) *
                   (written(machine, flits) + handshake_cycles(machine, (double)bands)) +
               (double)bands * stage;
    }
    const double levels = sm_tree_depth(bands);
    return levels * (written(machine, flits) * crew->height + handshake_cycles(machine, 0)) +
           (double)(bands - 1) * crew->height * machine->hop_cycles / 2;
}

sm_closing_terms sm_product_closing(const sm_product_crew *crew, int64_t rows, int64_t cols)
{
    const sm_step *step = crew->step;
    const sm_operator *op = &step->op;
    const sm_settings *settings = step->machine->settings;
    const sm_product_shape *shape = &crew->shape;
    const sm_dimensions tile = {rows, cols};
    const bool combines = op->combine != SM_COMBINE_NONE && !shape->folded;
    const double sums = step->knobs[SM_PRODUCT_REDUCE] ? 0 : sm_tree_depth(shape->bands);
    const double per_element =
        (sm_has(op, SM_BIAS) + combines + sums) * settings->elementwise_cycles;
    const sm_function_cost function =
        sm_function_cycles(settings, op->function, 1, rows * cols, SM_SWEEP_BOTH);
    sm_closing_terms terms = {
        .softex = (double)function.softex_cycles,
        .cores =
            (double)(sm_cores_cycles(settings, per_element, rows * cols) + function.cores_cycles +
                     sm_rotary_cycles(step, rows, (sm_range){0, cols}) +
                     (shape->turns_result ? sm_turn_cycles(settings, rows, cols) : 0))};
    if (shape->bands > 1) {
        terms.summing =
            summing_cycles(crew, (double)(rows * cols) * step->machine->flits_per_element);
    }
    if (op->combine != SM_COMBINE_NONE && !shape->residual_there) {
        const sm_dimensions other = {op->other_shape == SM_OTHER_ROW ? 1 : rows, cols};
        terms.moving += tile_move_cycles(crew, &step->places[SM_OTHER], other, &terms);
    }
    if (!shape->in_place) {
        terms.moving += tile_move_cycles(crew, &step->places[SM_OUT], tile, &terms);
    }
    return terms;
}
