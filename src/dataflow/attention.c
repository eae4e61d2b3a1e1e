/* Attention along chains: the tasks that one cluster issues, job by job and part by part. */
#include "dataflow/attention_issue.h"

enum {
    RING_TILE = SM_ATTENTION_RINGS,
    RING_FACTORS,
    RING_OTHER_RESULT,
    RING_OTHER_STATISTICS
};

enum {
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

/* The part in hand. */
typedef struct {
    sm_range keys, live; /* all its keys, and those that the mask leaves to the team */
    int64_t turn;        /* the chunk, or the round of the exchange, that is due */
    sm_view tile;        /* the scores that this member computes */
    sm_view scores;      /* the whole rows that it holds after the exchange */
    sm_view chunk;       /* the last one of keys */
} part;

typedef struct {
    phase phase;
    sm_attention_work work;
    sm_range keys_left; /* of the chain's share */
    bool has_result;
    part part;
} cursor;

/* The cluster that is so many chains and teams on from this one. */
static int32_t neighbour(const sm_step *step, const cursor *c, int64_t chains, int64_t teams)
{
    sm_attention_placement there = c->work.at;
    there.chain += chains;
    there.team += teams;
    return sm_attention_cluster(step, there);
}

/* SM_NOBODY if the team has no such member. */
static int32_t team_mate(const sm_step *step, const cursor *c, int64_t member)
{
    sm_attention_placement there = c->work.at;
    there.member = member;
    return member < c->work.shape.members ? sm_attention_cluster(step, there) : SM_NOBODY;
}

static void open_job(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    const uint64_t tag = sm_attention_tag(step, work, 0, SM_RING_QUERIES);
    if (work->at.member == 0) {
        sm_attention_load_queries(step, work, engine);
    } else {
        sm_issue_receive(engine, work->queries, SM_ACCESS_WRITE,
                         team_mate(step, c, work->at.member - 1), tag);
    }
    sm_issue_send(engine, work->queries, team_mate(step, c, work->at.member + 1), tag);
    c->keys_left = sm_share(work->job.keys, step->knobs[SM_ATTENTION_SPLIT], work->at.chain);
    c->has_result = false;
    c->phase = PHASE_PART;
}

/* The keys of the part in hand that a member scores, if the mask leaves them. */
static sm_range member_keys(const cursor *c, int64_t member)
{
    return sm_share(c->part.keys, c->work.shape.members, member);
}

static void open_part(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    part *p = &c->part;
    p->keys = sm_piece(c->keys_left, step->knobs[SM_ATTENTION_KEYS], 0);
    p->live = sm_overlap(p->keys, work->job.live);
    p->turn = 0;
    c->keys_left.begin = p->keys.end;
    c->phase = sm_size(p->keys) > 0 ? PHASE_SCORES : PHASE_RESULT;
    if (sm_size(p->live) == 0) {
        return;
    }
    p->scores = sm_engine_buffer(engine, SM_RING_SCORES, work->result.rows, sm_size(p->live));
    p->tile = p->scores;
    if (work->shape.members > 1) {
        p->tile = sm_engine_buffer(engine, RING_TILE,
                                   sm_size(work->job.tokens) * sm_size(work->job.query_heads),
                                   sm_size(sm_overlap(member_keys(c, work->at.member), p->live)));
    }
}

/* Takes in a chunk of keys or values, and passes it on. In a team of several, only the members with
 * rows of their own need the values. */
static sm_view pass_chunk(const sm_step *step, const cursor *c, sm_slot slot, sm_range keys,
                          sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    const bool values = slot == SM_VALUE;
    const sm_view chunk = sm_attention_chunk_buffer(step, slot, sm_size(keys), engine);
    const uint64_t tag =
        sm_attention_tag(step, work, keys.begin, values ? SM_RING_VALUES : SM_RING_KEYS);
    if (work->at.team == 0) {
        sm_attention_load_chunk(step, work, slot, keys, chunk, engine);
    } else {
        sm_issue_receive(engine, chunk, SM_ACCESS_WRITE, neighbour(step, c, 0, -1), tag);
    }
    if (work->job.next_tokens > (values ? work->at.member : 0)) {
        sm_issue_send(engine, chunk, neighbour(step, c, 0, 1), tag);
    }
    return chunk;
}

/* The next chunk of some keys; empty after the last. Jobs start at different chunks of resident
 * keys, so that they do not all queue at the same holders. */
static sm_range next_chunk(const sm_step *step, cursor *c, sm_range keys)
{
    const int64_t chunk = c->work.shape.chunk;
    const int64_t chunks = sm_ceil_div(sm_size(keys), chunk);
    const int64_t turn = c->part.turn++;
    const bool staggered = step->places[SM_KEY].resident && turn < chunks;
    return sm_piece(keys, chunk, staggered ? (turn + c->work.job.index) % chunks : turn);
}

/* An array without strides needs each chunk's scores as a dense matrix, and the softmax needs whole
 * rows. So the DMA reorders them in place, where the keys `live` span more than one of the chunks
 * that start at `first_key`. Only the time shows the order. */
static void regroup(const sm_step *step, const cursor *c, sm_view scores, int64_t first_key,
                    sm_range live, sm_engine *engine)
{
    const int64_t chunk = c->work.shape.chunk;
    if (!step->machine->settings->redmule_strides && sm_size(live) > 0 && scores.rows > 1 &&
        (live.begin - first_key) / chunk != (live.end - 1 - first_key) / chunk) {
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_COPY,
                                           .views = {sm_view_for(scores, SM_ACCESS_UPDATE),
                                                     sm_view_for(scores, SM_ACCESS_NONE)}});
    }
}

static void score_chunk(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    part *p = &c->part;
    const sm_range mine = member_keys(c, work->at.member);
    const sm_range scored = sm_overlap(mine, p->live);
    const sm_range passing = step->op.heads.values_in_keys ? p->keys : mine;
    const sm_range keys = next_chunk(step, c, passing);
    if (sm_size(keys) == 0) {
        regroup(step, c, p->tile, passing.begin, scored, engine);
        p->turn = 0;
        c->phase = work->shape.members > 1 && sm_size(p->live) > 0 ? PHASE_EXCHANGE : PHASE_SOFTMAX;
        return;
    }
    p->chunk = pass_chunk(step, c, SM_KEY, keys, engine);
    const sm_range live = sm_overlap(keys, scored);
    if (sm_size(live) > 0) {
        sm_attention_issue_scores(step, work, sm_view_keys(p->tile, scored.begin, live), p->chunk,
                                  keys.begin, live, engine);
    }
}

/* In round i of the exchange, a member sends to the member i to its east, wrapping round. */
static void exchange(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    part *p = &c->part;
    const int64_t members = work->shape.members;
    const int64_t heads = sm_size(work->job.query_heads);
    const int64_t to = (work->at.member + p->turn) % members;
    const int64_t from = (work->at.member + members - p->turn) % members;
    const sm_range theirs = sm_share((sm_range){0, sm_size(work->job.tokens)}, members, to);
    const sm_view out = sm_view_rows(p->tile, (sm_range){theirs.begin * heads, theirs.end * heads});
    const sm_view in =
        sm_view_keys(p->scores, p->live.begin, sm_overlap(member_keys(c, from), p->live));
    const uint64_t tag = sm_attention_tag(step, work, p->keys.begin, RING_TILE);
    if (p->turn == 0 && sm_view_elements(in) > 0) {
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_COPY,
                                           .views = {sm_view_for(in, SM_ACCESS_FILL),
                                                     sm_view_for(out, SM_ACCESS_READ)}});
    }
    if (p->turn > 0 && sm_view_elements(out) > 0) {
        sm_issue_send(engine, out, team_mate(step, c, to), tag);
    }
    if (p->turn > 0 && sm_view_elements(in) > 0) {
        sm_issue_receive(engine, in, SM_ACCESS_FILL, team_mate(step, c, from), tag);
    }
    if (++p->turn == members) {
        c->phase = PHASE_SOFTMAX;
    }
}

static void softmax(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    const sm_attention_work *work = &c->work;
    part *p = &c->part;
    p->turn = 0;
    c->phase = sm_size(work->job.own) > 0 ? PHASE_VALUES : PHASE_PART;
    if (sm_size(work->job.own) == 0 || sm_size(p->live) == 0) {
        return;
    }
    sm_attention_issue_adjust(step, work, p->scores, p->live, engine);
    const sm_view factors =
        work->shape.online ? sm_engine_buffer(engine, RING_FACTORS, p->scores.rows, SM_FACTOR_COLS)
                           : (sm_view){0};
    const sm_task task = {
        .unit = (uint8_t)sm_softmax_unit(settings),
        .part = SM_PART_SOFTMAX,
        .kernel = c->has_result ? SM_KERNEL_SOFTMAX_ON : SM_KERNEL_SOFTMAX,
        .cycles = sm_attention_softmax_cycles(step, &work->job, p->live),
        .row = sm_attention_task_row(step, &work->job),
        .col = p->live.begin,
        .views = {sm_view_for(p->scores, SM_ACCESS_UPDATE),
                  sm_view_if_any(factors, SM_ACCESS_WRITE),
                  sm_view_if_any(work->statistics, SM_ACCESS_UPDATE),
                  sm_view_if_any(c->has_result ? (sm_view){0} : work->sinks, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
    regroup(step, c, p->scores, p->keys.begin, p->live, engine);
    if (c->has_result) {
        sm_task rescale =
            sm_attention_cores_task(step, SM_KERNEL_RESCALE, sm_view_elements(work->result));
        rescale.views[0] = sm_view_for(work->result, SM_ACCESS_UPDATE);
        rescale.views[1] = sm_view_for(factors, SM_ACCESS_READ);
        sm_engine_issue(engine, &rescale);
    }
}

static void value_chunk(const sm_step *step, cursor *c, sm_engine *engine)
{
    part *p = &c->part;
    const sm_range keys = next_chunk(step, c, p->keys);
    if (sm_size(keys) == 0) {
        c->phase = PHASE_PART;
        return;
    }
    const sm_view chunk =
        step->op.heads.values_in_keys ? p->chunk : pass_chunk(step, c, SM_VALUE, keys, engine);
    const sm_range live = sm_overlap(keys, p->live);
    if (sm_size(live) > 0) {
        sm_attention_issue_values(step, &c->work, sm_view_keys(p->scores, p->live.begin, live),
                                  chunk, keys.begin, live, c->has_result, engine);
        c->has_result = true;
    }
}

/* The two halves of merging some rows of the result with those of the chain so far on. */
static void give_rows(const sm_step *step, const cursor *c, sm_range rows, int64_t chains,
                      sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    if (sm_size(rows) > 0) {
        const int32_t to = neighbour(step, c, chains, 0);
        sm_issue_send(engine, sm_view_rows(work->result, rows), to,
                      sm_attention_tag(step, work, 0, SM_RING_RESULT));
        sm_issue_send(engine, sm_view_rows(work->statistics, rows), to,
                      sm_attention_tag(step, work, 0, SM_RING_STATISTICS));
    }
}

static void take_rows(const sm_step *step, const cursor *c, sm_range rows, int64_t chains,
                      sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    if (sm_size(rows) == 0) {
        return;
    }
    const int32_t from = neighbour(step, c, chains, 0);
    const sm_view result =
        sm_engine_buffer(engine, RING_OTHER_RESULT, sm_size(rows), work->result.cols);
    const sm_view statistics =
        sm_engine_buffer(engine, RING_OTHER_STATISTICS, sm_size(rows), SM_STATISTICS_COLS);
    sm_issue_receive(engine, result, SM_ACCESS_WRITE, from,
                     sm_attention_tag(step, work, 0, SM_RING_RESULT));
    sm_issue_receive(engine, statistics, SM_ACCESS_WRITE, from,
                     sm_attention_tag(step, work, 0, SM_RING_STATISTICS));
    sm_task task = sm_attention_cores_task(step, SM_KERNEL_MERGE,
                                           SM_MERGE_OPERATIONS * sm_view_elements(result));
    task.views[0] = sm_view_for(sm_view_rows(work->result, rows), SM_ACCESS_UPDATE);
    task.views[1] = sm_view_for(sm_view_rows(work->statistics, rows), SM_ACCESS_UPDATE);
    task.views[2] = sm_view_for(result, SM_ACCESS_READ);
    task.views[3] = sm_view_for(statistics, SM_ACCESS_READ);
    sm_engine_issue(engine, &task);
}

/* The chains merge in pairs, 1, 2, 4, ... apart. While every chain has a partner, each of a pair
 * merges half of the rows, so the work halves from round to round. After that the later chain gives
 * up all its rows. Returns those that this cluster is left with. */
static sm_range merge_chains(const sm_step *step, const cursor *c, sm_engine *engine)
{
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const int64_t chain = c->work.at.chain;
    sm_range rows = {0, c->work.result.rows};
    for (int64_t stride = 1; stride < split; stride *= 2) {
        const bool later = sm_tree_sends(chain, stride);
        const int64_t partner = later ? -stride : stride;
        if (!later && chain + stride >= split) {
            continue;
        }
        const int64_t shares = split % (2 * stride) == 0 ? 2 : 1;
        const sm_range first = sm_share(rows, shares, 0);
        const sm_range second = {first.end, rows.end};
        give_rows(step, c, later ? first : second, partner, engine);
        rows = later ? second : first;
        take_rows(step, c, rows, partner, engine);
    }
    return rows;
}

static void close_job(const sm_step *step, cursor *c, sm_engine *engine)
{
    if (sm_size(c->work.job.own) > 0) {
        if (!c->has_result) {
            sm_attention_issue_clear(step, &c->work, engine);
        }
        sm_attention_store(step, &c->work, merge_chains(step, c, engine), engine);
    }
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
        c->phase = PHASE_JOB;
        return sm_attention_start(plan, cluster, &c->work, engine);
    }
    if (c->phase == PHASE_JOB && !sm_attention_next_job(plan, &c->work, engine)) {
        return false;
    }
    phases[c->phase](plan, c, engine);
    return true;
}

void sm_attention_program(const sm_step *step, sm_program *program)
{
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const int64_t keys = step->knobs[SM_ATTENTION_KEYS];
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const int64_t rows = sm_ceil_div(shape.tokens, shape.members) * shape.heads;
    const int64_t merged_rows = split == 1 ? 0 : sm_ceil_div(rows, split % 2 == 0 ? 2 : 1);
    const bool overlap = step->knobs[SM_ATTENTION_OVERLAP];
    sm_tcdm *tcdm = &program->tcdm;
    sm_attention_add_rings(step, &shape, tcdm);
    sm_add_ring(tcdm, RING_TILE, "score tile",
                shape.members > 1
                    ? sm_mul_sat(shape.tokens * shape.heads, sm_ceil_div(keys, shape.members))
                    : 0,
                1);
    sm_add_ring(tcdm, RING_FACTORS, "factors", shape.online ? rows * SM_FACTOR_COLS : 0, 2);
    sm_add_ring(tcdm, RING_OTHER_RESULT, "partial context",
                merged_rows * sm_value_width(&step->op.heads), 1);
    sm_add_ring(tcdm, RING_OTHER_STATISTICS, "partial statistics", merged_rows * SM_STATISTICS_COLS,
                1);

    /* To overlap, the queue must reach past one part's values to the next part's scores. */
    const int64_t reach = overlap ? sm_ceil_div(keys, shape.chunk) * 2 * SM_CHUNK_TASKS : 0;
    program->overlap = overlap;
    program->lookahead = (int32_t)sm_min(LOOKAHEAD_TASKS + reach, MOST_LOOKAHEAD_TASKS);
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}
