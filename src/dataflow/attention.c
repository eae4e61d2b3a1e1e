/* The program of attention: the tasks that one cluster issues, job by job and part by part. */
#include "dataflow/attention.h"

#include "dataflow/issue.h"

enum {
    RING_QUERIES,
    RING_KEYS,
    RING_VALUES, /* without overlap, values follow the keys through their ring */
    RING_TILE,
    RING_SCORES,
    RING_FACTORS,
    RING_STATISTICS,
    RING_RESULT,
    RING_OTHER_RESULT,
    RING_OTHER_STATISTICS,
    RINGS /* also the number of kinds of tag */
};

enum {
    CHUNK_TASKS = 3,      /* take it in, pass it on, multiply */
    MERGE_OPERATIONS = 3, /* two products and a sum for each element */
    LOOKAHEAD_TASKS = 32,
    MOST_LOOKAHEAD_TASKS = 256
};

typedef enum {
    PHASE_START,
    PHASE_JOB,
    PHASE_PART,
    PHASE_SCORES,
    PHASE_EXCHANGE,
    PHASE_SOFTMAX,
    PHASE_VALUES,
    PHASE_RESULT
} phase;

/* The buffers that last as long as a job. */
typedef struct {
    sm_view queries, result, statistics;
    bool has_result;
} job_buffers;

/* The part in hand. */
typedef struct {
    int64_t next;        /* the number of the one to follow */
    int64_t turn;        /* the chunk, or the round of the exchange, that is due */
    sm_range keys, live; /* all its keys, and those that the mask leaves to the team */
    sm_view tile;        /* the scores that this member computes */
    sm_view scores;      /* the whole rows that it holds after the exchange */
} part;

typedef struct {
    phase phase;
    sm_attention_shape shape;
    sm_attention_placement at;
    sm_attention_job job;
    job_buffers held;
    part part;
} cursor;

/* The cluster that is so many chains and teams on from this one. */
static int32_t neighbour(const sm_step *step, const cursor *c, int64_t chains, int64_t teams)
{
    sm_attention_placement there = c->at;
    there.chain += chains;
    there.team += teams;
    return sm_attention_cluster(step, there);
}

/* SM_NOBODY if the team has no such member. */
static int32_t team_mate(const sm_step *step, const cursor *c, int64_t member)
{
    sm_attention_placement there = c->at;
    there.member = member;
    return member >= 0 && member < c->shape.members ? sm_attention_cluster(step, there) : SM_NOBODY;
}

/* Tells a transfer from the others that are under way between the same two clusters. */
static uint64_t tag_of(const sm_step *step, const cursor *c, int64_t key, int32_t ring)
{
    return ((uint64_t)c->job.index * (uint64_t)step->op.heads.mask.keys + (uint64_t)key) * RINGS +
           (uint64_t)ring;
}

/* The same elements, in rows of another length. */
static sm_view reshaped(sm_view view, int64_t cols)
{
    view.rows = (int32_t)(sm_view_elements(view) / cols);
    view.cols = view.stride = (int32_t)cols;
    return view;
}

static sm_range from_start(sm_range range, int64_t start)
{
    return (sm_range){range.begin - start, range.end - start};
}

static sm_range all_rows(sm_view view)
{
    return (sm_range){0, view.rows};
}

static void open_job(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    c->job = sm_attention_job_of(step, &c->shape, c->at, c->job.index);
    if (sm_size(c->job.tokens) == 0) {
        c->job.index += c->shape.regions;
        return;
    }
    c->part.next = 0;
    c->held.has_result = false;
    c->phase = PHASE_PART;

    const int64_t cols = heads->group * heads->width;
    const sm_view queries = sm_engine_buffer(engine, RING_QUERIES, sm_size(c->job.tokens), cols);
    const sm_chain east = {.from = team_mate(step, c, c->at.member - 1),
                           .to = team_mate(step, c, c->at.member + 1)};
    sm_issue_chunk(engine, east, queries, &step->places[SM_IN],
                   c->job.sequence * heads->mask.queries + c->job.tokens.begin, c->job.head * cols,
                   tag_of(step, c, 0, RING_QUERIES));
    c->held.queries = reshaped(queries, heads->width);
    const int64_t rows = sm_size(c->job.own) * heads->group;
    c->held.result = sm_engine_buffer(engine, RING_RESULT, rows, heads->width);
    if (c->shape.online) {
        c->held.statistics = sm_engine_buffer(engine, RING_STATISTICS, rows, SM_STATISTICS_COLS);
    }
}

/* The keys of the part in hand that a member scores. */
static sm_range member_keys(const cursor *c, int64_t member)
{
    return sm_share(c->part.keys, c->shape.members, member);
}

static void open_part(const sm_step *step, cursor *c, sm_engine *engine)
{
    c->part.keys = sm_piece(c->job.keys, step->knobs[SM_ATTENTION_KEYS], c->part.next++);
    if (sm_size(c->part.keys) == 0) {
        c->phase = PHASE_RESULT;
        return;
    }
    c->part.live = sm_overlap(c->part.keys, c->job.live);
    c->part.turn = 0;
    c->phase = PHASE_SCORES;
    if (sm_size(c->part.live) == 0) {
        return;
    }
    c->part.scores =
        sm_engine_buffer(engine, RING_SCORES, c->held.result.rows, sm_size(c->part.live));
    c->part.tile =
        c->shape.members == 1
            ? c->part.scores
            : sm_engine_buffer(engine, RING_TILE, c->held.queries.rows,
                               sm_size(sm_overlap(member_keys(c, c->at.member), c->part.live)));
}

/* The first team of a chain finds earlier tokens in the cache, and new ones in the projection. */
static void load_chunk(const sm_step *step, const cursor *c, sm_slot slot, sm_range keys,
                       sm_view view, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t past = heads->mask.keys - heads->mask.queries;
    const int64_t col = c->job.head * heads->width;
    const sm_range cols = {0, heads->width};
    const sm_range old = sm_overlap(keys, (sm_range){0, past});
    const sm_range fresh = sm_overlap(keys, (sm_range){past, heads->mask.keys});
    const sm_heading heading =
        slot == SM_KEY || !step->knobs[SM_ATTENTION_FUSED] ? SM_ALONG_COL : SM_ALONG_ROW;
    if (sm_size(old) > 0) {
        sm_issue_load(engine, sm_view_part(view, from_start(old, keys.begin), cols),
                      &step->places[SM_CACHE], c->job.sequence * past + old.begin,
                      col + (slot == SM_VALUE ? heads->kv_heads * heads->width : 0), heading);
    }
    if (sm_size(fresh) > 0) {
        sm_issue_load(engine, sm_view_part(view, from_start(fresh, keys.begin), cols),
                      &step->places[slot],
                      c->job.sequence * heads->mask.queries + fresh.begin - past, col, heading);
    }
}

/* Takes in a chunk of keys or values, passes it on, and returns its live rows. */
static sm_view pass_chunk(const sm_step *step, const cursor *c, sm_slot slot, sm_range keys,
                          sm_engine *engine)
{
    const bool values = slot == SM_VALUE;
    const int32_t ring = values && step->knobs[SM_ATTENTION_OVERLAP] ? RING_VALUES : RING_KEYS;
    const sm_view view = sm_engine_buffer(engine, ring, sm_size(keys), step->op.heads.width);
    const uint64_t tag = tag_of(step, c, keys.begin, values ? RING_VALUES : RING_KEYS);
    if (c->at.team == 0) {
        load_chunk(step, c, slot, keys, view, engine);
    } else {
        sm_issue_receive(engine, view, SM_ACCESS_WRITE, neighbour(step, c, 0, -1), tag);
    }
    if (c->job.next_tokens > (values ? c->at.member : 0)) {
        sm_issue_send(engine, view, neighbour(step, c, 0, 1), tag);
    }
    const sm_range live = sm_overlap(keys, c->part.live);
    return sm_size(live) == 0
               ? (sm_view){0}
               : sm_view_part(view, from_start(live, keys.begin), (sm_range){0, view.cols});
}

/* z = x w on the array, for the given queries and keys. */
static void issue_product(const sm_step *step, sm_kernel kernel, sm_range tokens, sm_range keys,
                          sm_view z, sm_view x, sm_view w, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    const sm_task task = {
        .unit = SM_UNIT_REDMULE,
        .part = SM_PART_MATMUL,
        .kernel = (uint8_t)kernel,
        .cycles = sm_redmule_cycles(&step->machine->array, (sm_gemm){z.rows, z.cols, x.cols}),
        .macs = sm_mask_pairs(&heads->mask, tokens, keys) * heads->group * heads->width,
        .views = {
            sm_view_for(z, kernel == SM_KERNEL_MATMUL_ADD ? SM_ACCESS_UPDATE : SM_ACCESS_WRITE),
            sm_view_for(x, SM_ACCESS_READ), sm_view_for(w, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

static void score_chunk(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_range mine = member_keys(c, c->at.member);
    const sm_range keys = sm_piece(mine, step->knobs[SM_ATTENTION_CHUNK], c->part.turn++);
    if (sm_size(keys) == 0) {
        c->part.turn = 0;
        c->phase =
            c->shape.members > 1 && sm_size(c->part.live) > 0 ? PHASE_EXCHANGE : PHASE_SOFTMAX;
        return;
    }
    const sm_view chunk = pass_chunk(step, c, SM_KEY, keys, engine);
    if (chunk.rows > 0) {
        const sm_range live = sm_overlap(keys, c->part.live);
        const sm_range cols = from_start(live, sm_overlap(mine, c->part.live).begin);
        issue_product(step, SM_KERNEL_SCORES, c->job.tokens, live,
                      sm_view_part(c->part.tile, all_rows(c->part.tile), cols), c->held.queries,
                      chunk, engine);
    }
}

/* In round i of the exchange, a member sends to the member i to its east, wrapping round. */
static void exchange(const sm_step *step, cursor *c, sm_engine *engine)
{
    const int64_t members = c->shape.members;
    const int64_t group = step->op.heads.group;
    const int64_t to = (c->at.member + c->part.turn) % members;
    const int64_t from = (c->at.member + members - c->part.turn) % members;
    const sm_range theirs = from_start(sm_share(c->job.tokens, members, to), c->job.tokens.begin);
    const sm_view out =
        sm_view_part(c->part.tile, (sm_range){theirs.begin * group, theirs.end * group},
                     (sm_range){0, c->part.tile.cols});
    const sm_range keys = sm_overlap(member_keys(c, from), c->part.live);
    const sm_view in = sm_view_part(c->part.scores, all_rows(c->part.scores),
                                    from_start(keys, c->part.live.begin));
    const uint64_t tag = tag_of(step, c, c->part.keys.begin, RING_TILE);
    if (c->part.turn == 0 && sm_view_elements(in) > 0) {
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_COPY,
                                           .views = {sm_view_for(in, SM_ACCESS_FILL),
                                                     sm_view_for(out, SM_ACCESS_READ)}});
    }
    if (c->part.turn > 0 && sm_view_elements(out) > 0) {
        sm_issue_send(engine, out, team_mate(step, c, to), tag);
    }
    if (c->part.turn > 0 && sm_view_elements(in) > 0) {
        sm_issue_receive(engine, in, SM_ACCESS_FILL, team_mate(step, c, from), tag);
    }
    if (++c->part.turn == members) {
        c->phase = PHASE_SOFTMAX;
    }
}

static sm_cycles softmax_cycles(const sm_step *step, const cursor *c)
{
    const sm_settings *settings = step->machine->settings;
    const sm_heads *heads = &step->op.heads;
    if (sm_mask_pairs(&heads->mask, c->job.own, c->part.live) ==
        sm_size(c->job.own) * sm_size(c->part.live)) {
        return c->part.scores.rows *
               sm_softmax_row_cycles(settings, c->part.scores.cols, SM_SWEEP_BOTH);
    }
    sm_cycles cycles = 0;
    for (int64_t token = c->job.own.begin; token < c->job.own.end; token++) {
        const sm_range keys = sm_mask_keys(&heads->mask, (sm_range){token, token + 1});
        const int64_t length = sm_size(sm_overlap(keys, c->part.live));
        cycles += length > 0 ? sm_softmax_row_cycles(settings, length, SM_SWEEP_BOTH) : 1;
    }
    return cycles * heads->group;
}

static void softmax(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    c->part.turn = 0;
    c->phase = sm_size(c->job.own) > 0 ? PHASE_VALUES : PHASE_PART;
    if (sm_size(c->job.own) == 0 || sm_size(c->part.live) == 0) {
        return;
    }
    sm_view factors = {0};
    sm_task task = {.unit = (uint8_t)sm_softmax_unit(settings),
                    .part = SM_PART_SOFTMAX,
                    .kernel = c->held.has_result ? SM_KERNEL_SOFTMAX_ON : SM_KERNEL_SOFTMAX,
                    .cycles = softmax_cycles(step, c),
                    .row = c->job.own.begin,
                    .col = c->part.live.begin,
                    .views = {sm_view_for(c->part.scores, SM_ACCESS_UPDATE)}};
    if (c->shape.online) {
        factors = sm_engine_buffer(engine, RING_FACTORS, c->held.result.rows, SM_FACTOR_COLS);
        task.views[1] = sm_view_for(factors, SM_ACCESS_WRITE);
        task.views[2] = sm_view_for(c->held.statistics, SM_ACCESS_UPDATE);
    }
    sm_engine_issue(engine, &task);
    if (c->held.has_result) {
        sm_issue_elementwise(engine, settings, SM_KERNEL_RESCALE, c->held.result, factors);
    }
}

static void value_chunk(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_range keys = sm_piece(c->part.keys, step->knobs[SM_ATTENTION_CHUNK], c->part.turn++);
    if (sm_size(keys) == 0) {
        c->phase = PHASE_PART;
        return;
    }
    const sm_view chunk = pass_chunk(step, c, SM_VALUE, keys, engine);
    if (chunk.rows > 0) {
        const sm_range live = sm_overlap(keys, c->part.live);
        issue_product(step, c->held.has_result ? SM_KERNEL_MATMUL_ADD : SM_KERNEL_MATMUL,
                      c->job.own, live, c->held.result,
                      sm_view_part(c->part.scores, all_rows(c->part.scores),
                                   from_start(live, c->part.live.begin)),
                      chunk, engine);
        c->held.has_result = true;
    }
}

/* Clears the result, or merges another chain's into it. */
static void issue_merge(const sm_step *step, const cursor *c, sm_kernel kernel, sm_view result,
                        sm_view statistics, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    const bool merge = kernel == SM_KERNEL_MERGE;
    const sm_access other = merge ? SM_ACCESS_READ : SM_ACCESS_NONE;
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = SM_PART_SOFTMAX,
        .kernel = (uint8_t)kernel,
        .cycles =
            sm_cores_cycles(settings, (merge ? MERGE_OPERATIONS : 1) * settings->elementwise_cycles,
                            sm_view_elements(c->held.result)),
        .views = {sm_view_for(c->held.result, SM_ACCESS_UPDATE),
                  sm_view_for(c->held.statistics, SM_ACCESS_UPDATE), sm_view_for(result, other),
                  sm_view_for(statistics, other)}};
    sm_engine_issue(engine, &task);
}

static void merge_chains(const sm_step *step, const cursor *c, sm_engine *engine)
{
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const uint64_t result_tag = tag_of(step, c, 0, RING_RESULT);
    const uint64_t statistics_tag = tag_of(step, c, 0, RING_STATISTICS);
    if (!c->held.has_result) {
        issue_merge(step, c, SM_KERNEL_CLEAR, (sm_view){0}, (sm_view){0}, engine);
    }
    for (int64_t stride = 1; stride < split; stride *= 2) {
        if (sm_tree_sends(c->at.chain, stride)) {
            const int32_t to = neighbour(step, c, -stride, 0);
            sm_issue_send(engine, c->held.result, to, result_tag);
            sm_issue_send(engine, c->held.statistics, to, statistics_tag);
            return;
        }
        if (c->at.chain + stride < split) {
            const int32_t from = neighbour(step, c, stride, 0);
            const int64_t rows = c->held.result.rows;
            const sm_view result =
                sm_engine_buffer(engine, RING_OTHER_RESULT, rows, c->held.result.cols);
            const sm_view statistics =
                sm_engine_buffer(engine, RING_OTHER_STATISTICS, rows, SM_STATISTICS_COLS);
            sm_issue_receive(engine, result, SM_ACCESS_WRITE, from, result_tag);
            sm_issue_receive(engine, statistics, SM_ACCESS_WRITE, from, statistics_tag);
            issue_merge(step, c, SM_KERNEL_MERGE, result, statistics, engine);
        }
    }
}

static void close_job(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t cols = heads->group * heads->width;
    if (sm_size(c->job.own) > 0) {
        merge_chains(step, c, engine);
        if (c->at.chain == 0) {
            sm_issue_store(engine, reshaped(c->held.result, cols), &step->places[SM_OUT],
                           c->job.sequence * heads->mask.queries + c->job.own.begin,
                           c->job.head * cols, SM_ALONG_ROW);
        }
    }
    c->job.index += c->shape.regions;
    c->phase = PHASE_JOB;
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    static void (*const phases[])(const sm_step *, cursor *, sm_engine *) = {
        [PHASE_JOB] = open_job,      [PHASE_PART] = open_part,  [PHASE_SCORES] = score_chunk,
        [PHASE_EXCHANGE] = exchange, [PHASE_SOFTMAX] = softmax, [PHASE_VALUES] = value_chunk,
        [PHASE_RESULT] = close_job};
    cursor *c = state;
    if (c->phase == PHASE_START) {
        c->shape = sm_attention_shape_of(plan);
        if (!sm_attention_place(plan, &c->shape, cluster, &c->at)) {
            return false;
        }
        c->job.index = c->at.region;
        c->phase = PHASE_JOB;
    }
    if (c->job.index >= c->shape.jobs) {
        return false;
    }
    phases[c->phase](plan, c, engine);
    return true;
}

void sm_attention_program(const sm_step *step, sm_program *program)
{
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const sm_heads *heads = &step->op.heads;
    const int64_t *knobs = step->knobs;
    const int64_t keys = knobs[SM_ATTENTION_KEYS];
    const int64_t chunk = knobs[SM_ATTENTION_CHUNK] * heads->width;
    const int64_t team_rows = shape.tokens * heads->group;
    const int64_t rows = sm_ceil_div(shape.tokens, shape.members) * heads->group;
    const int64_t kept_rows = shape.online ? rows : 0;
    const int64_t merged_rows = knobs[SM_ATTENTION_SPLIT] > 1 ? rows : 0;
    const int64_t buffers = knobs[SM_ATTENTION_BUFFERS];
    const bool overlap = knobs[SM_ATTENTION_OVERLAP];
    sm_tcdm *tcdm = &program->tcdm;
    sm_add_ring(tcdm, RING_QUERIES, "queries", team_rows * heads->width, buffers);
    sm_add_ring(tcdm, RING_KEYS, overlap ? "keys" : "keys or values", chunk, 2);
    sm_add_ring(tcdm, RING_VALUES, "values", overlap ? chunk : 0, 2);
    sm_add_ring(tcdm, RING_TILE, "score tile",
                shape.members > 1 ? team_rows * sm_ceil_div(keys, shape.members) : 0, 1);
    sm_add_ring(tcdm, RING_SCORES, "row block", rows * keys, 1 + overlap);
    sm_add_ring(tcdm, RING_FACTORS, "factors", kept_rows * SM_FACTOR_COLS, 2);
    sm_add_ring(tcdm, RING_STATISTICS, "statistics", kept_rows * SM_STATISTICS_COLS, 2);
    sm_add_ring(tcdm, RING_RESULT, "context", rows * heads->width, buffers);
    sm_add_ring(tcdm, RING_OTHER_RESULT, "partial context", merged_rows * heads->width, 1);
    sm_add_ring(tcdm, RING_OTHER_STATISTICS, "partial statistics", merged_rows * SM_STATISTICS_COLS,
                1);

    /* To overlap, the queue must reach past one part's values to the next part's scores. */
    const int64_t reach =
        overlap ? sm_ceil_div(keys, knobs[SM_ATTENTION_CHUNK]) * 2 * CHUNK_TASKS : 0;
    program->overlap = overlap;
    program->lookahead = (int32_t)sm_min(LOOKAHEAD_TASKS + reach, MOST_LOOKAHEAD_TASKS);
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}
