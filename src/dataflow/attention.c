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
    LOOKAHEAD_TASKS = 32,
    MOST_LOOKAHEAD_TASKS = 256
};

typedef enum {
    PHASE_SEAT,
    PHASE_JOB,
    PHASE_PART,
    PHASE_SCORES,
    PHASE_EXCHANGE,
    PHASE_SOFTMAX,
    PHASE_VALUES,
    PHASE_RESULT
} phase;

typedef struct {
    phase phase;
    sm_attention_shape shape;
    int32_t cluster;
    int64_t team, link, slice, lane; /* the team's number, its place in the chain, the chain's in
                                        the crew, and this cluster's in the team */
    int64_t job, sequence, head;
    sm_range tokens, own; /* the team's queries, and those whose whole rows come here */
    int64_t next_tokens;  /* of the next team in the chain */
    sm_range keys, live;  /* all that pass along the chain, and those that the team attends to */
    int64_t part_index, index;
    sm_range part, seen; /* the keys in hand, and the live ones among them */
    bool has_result;
    sm_view queries, tile, scores, factors, statistics, result;
} cursor;

sm_attention_shape sm_attention_shape_of(const sm_step *step)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t *knobs = step->knobs;
    const int64_t chain = knobs[SM_ATTENTION_CHAIN];
    const int64_t split = knobs[SM_ATTENTION_SPLIT];
    sm_attention_shape shape = {.lanes = knobs[SM_ATTENTION_FUSED] ? 1 : step->machine->mesh.cols};
    shape.crews = step->machine->clusters / (shape.lanes * chain * split);
    shape.queries = sm_min(knobs[SM_ATTENTION_QUERIES], sm_ceil_div(heads->mask.queries, chain));
    shape.passes = sm_ceil_div(heads->mask.queries, chain * shape.queries);
    shape.jobs = heads->sequences * heads->kv_heads * shape.passes;
    shape.online = split > 1 || knobs[SM_ATTENTION_KEYS] < heads->mask.keys;
    return shape;
}

sm_range sm_attention_pass(const sm_step *step, const sm_attention_shape *shape, int64_t pass)
{
    return sm_piece((sm_range){0, step->op.heads.mask.queries},
                    step->knobs[SM_ATTENTION_CHAIN] * shape->queries, pass);
}

/* Lone clusters are numbered down the first mesh column, up the second, and so on, so that
 * neighbours in a chain are neighbours in the mesh. */
static int32_t cluster_of(const sm_step *step, int64_t team, int64_t lane)
{
    const sm_mesh mesh = step->machine->mesh;
    if (!step->knobs[SM_ATTENTION_FUSED]) {
        return sm_cluster_at(mesh, team, lane);
    }
    const int64_t col = team / mesh.rows;
    const int64_t row = col % 2 == 0 ? team % mesh.rows : mesh.rows - 1 - team % mesh.rows;
    return sm_cluster_at(mesh, row, col);
}

/* Returns false if the cluster is left over. */
static bool take_seat(const sm_step *step, int32_t cluster, cursor *c)
{
    const sm_mesh mesh = step->machine->mesh;
    const int64_t row = sm_row_of(mesh, cluster);
    const int64_t col = sm_col_of(mesh, cluster);
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const bool fused = step->knobs[SM_ATTENTION_FUSED];
    c->shape = sm_attention_shape_of(step);
    c->cluster = cluster;
    c->team = fused ? col * mesh.rows + (col % 2 == 0 ? row : mesh.rows - 1 - row) : row;
    c->lane = fused ? 0 : col;
    c->link = c->team % chain;
    c->slice = c->team / chain % split;
    c->job = c->team / (chain * split);
    c->phase = PHASE_JOB;
    return c->job < c->shape.crews;
}

/* Tells a transfer from the others that are under way between the same two clusters. */
static uint64_t tag_of(const sm_step *step, const cursor *c, int64_t key, int32_t ring)
{
    return ((uint64_t)c->job * (uint64_t)step->op.heads.mask.keys + (uint64_t)key) * RINGS +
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
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t units = heads->sequences * heads->kv_heads;
    /* Under a mask the last queries have most keys, so they go first. */
    const sm_range pass = sm_attention_pass(step, &c->shape, c->shape.passes - 1 - c->job / units);
    c->tokens = sm_share(pass, chain, c->link);
    if (sm_size(c->tokens) == 0) {
        c->job += c->shape.crews;
        return;
    }
    c->sequence = c->job % units / heads->kv_heads;
    c->head = c->job % heads->kv_heads;
    c->own = sm_share(c->tokens, c->shape.lanes, c->lane);
    c->next_tokens = c->link + 1 < chain ? sm_size(sm_share(pass, chain, c->link + 1)) : 0;
    c->keys = sm_share(sm_mask_keys(&heads->mask, pass), step->knobs[SM_ATTENTION_SPLIT], c->slice);
    c->live = sm_mask_keys(&heads->mask, c->tokens);
    c->part_index = 0;
    c->has_result = false;
    c->phase = PHASE_PART;

    const int64_t cols = heads->group * heads->width;
    const sm_view queries = sm_engine_buffer(engine, RING_QUERIES, sm_size(c->tokens), cols);
    const sm_chain east = {.from = c->lane > 0 ? c->cluster - 1 : SM_NOBODY,
                           .to = c->lane + 1 < c->shape.lanes ? c->cluster + 1 : SM_NOBODY};
    sm_issue_chunk(engine, east, queries, &step->places[SM_IN],
                   c->sequence * heads->mask.queries + c->tokens.begin, c->head * cols,
                   tag_of(step, c, 0, RING_QUERIES));
    c->queries = reshaped(queries, heads->width);
    const int64_t rows = sm_size(c->own) * heads->group;
    c->result = sm_engine_buffer(engine, RING_RESULT, rows, heads->width);
    if (c->shape.online) {
        c->statistics = sm_engine_buffer(engine, RING_STATISTICS, rows, SM_STATISTICS_COLS);
    }
}

/* The keys of the part in hand that a lane scores. */
static sm_range lane_keys(const cursor *c, int64_t lane)
{
    return sm_share(c->part, c->shape.lanes, lane);
}

static void open_part(const sm_step *step, cursor *c, sm_engine *engine)
{
    c->part = sm_piece(c->keys, step->knobs[SM_ATTENTION_KEYS], c->part_index++);
    if (sm_size(c->part) == 0) {
        c->phase = PHASE_RESULT;
        return;
    }
    c->seen = sm_overlap(c->part, c->live);
    c->index = 0;
    c->phase = PHASE_SCORES;
    if (sm_size(c->seen) == 0) {
        return;
    }
    c->scores = sm_engine_buffer(engine, RING_SCORES, c->result.rows, sm_size(c->seen));
    c->tile = c->shape.lanes == 1
                  ? c->scores
                  : sm_engine_buffer(engine, RING_TILE, c->queries.rows,
                                     sm_size(sm_overlap(lane_keys(c, c->lane), c->seen)));
}

/* The first team of a chain finds earlier tokens in the cache, and new ones in the projection. */
static void load_chunk(const sm_step *step, const cursor *c, sm_slot slot, sm_range keys,
                       sm_view view, sm_engine *engine)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t past = heads->mask.keys - heads->mask.queries;
    const int64_t col = c->head * heads->width;
    const sm_range cols = {0, heads->width};
    const sm_range old = sm_overlap(keys, (sm_range){0, past});
    const sm_range fresh = sm_overlap(keys, (sm_range){past, heads->mask.keys});
    const sm_heading heading =
        slot == SM_KEY || !step->knobs[SM_ATTENTION_FUSED] ? SM_ALONG_COL : SM_ALONG_ROW;
    if (sm_size(old) > 0) {
        sm_issue_load(engine, sm_view_part(view, from_start(old, keys.begin), cols),
                      &step->places[SM_CACHE], c->sequence * past + old.begin,
                      col + (slot == SM_VALUE ? heads->kv_heads * heads->width : 0), heading);
    }
    if (sm_size(fresh) > 0) {
        sm_issue_load(engine, sm_view_part(view, from_start(fresh, keys.begin), cols),
                      &step->places[slot], c->sequence * heads->mask.queries + fresh.begin - past,
                      col, heading);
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
    if (c->link == 0) {
        load_chunk(step, c, slot, keys, view, engine);
    } else {
        sm_issue_receive(engine, view, SM_ACCESS_WRITE, cluster_of(step, c->team - 1, c->lane),
                         tag);
    }
    if (c->next_tokens > (values ? c->lane : 0)) {
        sm_issue_send(engine, view, cluster_of(step, c->team + 1, c->lane), tag);
    }
    const sm_range live = sm_overlap(keys, c->seen);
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
    const sm_range mine = lane_keys(c, c->lane);
    const sm_range keys = sm_piece(mine, step->knobs[SM_ATTENTION_CHUNK], c->index++);
    if (sm_size(keys) == 0) {
        c->index = 0;
        c->phase = c->shape.lanes > 1 && sm_size(c->seen) > 0 ? PHASE_EXCHANGE : PHASE_SOFTMAX;
        return;
    }
    const sm_view chunk = pass_chunk(step, c, SM_KEY, keys, engine);
    if (chunk.rows > 0) {
        const sm_range live = sm_overlap(keys, c->seen);
        const sm_range cols = from_start(live, sm_overlap(mine, c->seen).begin);
        issue_product(step, SM_KERNEL_SCORES, c->tokens, live,
                      sm_view_part(c->tile, all_rows(c->tile), cols), c->queries, chunk, engine);
    }
}

/* In round i of the exchange, a lane sends to the lane i to its east, wrapping round. */
static void exchange(const sm_step *step, cursor *c, sm_engine *engine)
{
    const int64_t lanes = c->shape.lanes;
    const int64_t group = step->op.heads.group;
    const int64_t to = (c->lane + c->index) % lanes;
    const int64_t from = (c->lane + lanes - c->index) % lanes;
    const sm_range theirs = from_start(sm_share(c->tokens, lanes, to), c->tokens.begin);
    const sm_view out = sm_view_part(c->tile, (sm_range){theirs.begin * group, theirs.end * group},
                                     (sm_range){0, c->tile.cols});
    const sm_range keys = sm_overlap(lane_keys(c, from), c->seen);
    const sm_view in =
        sm_view_part(c->scores, all_rows(c->scores), from_start(keys, c->seen.begin));
    const uint64_t tag = tag_of(step, c, c->part.begin, RING_TILE);
    if (c->index == 0 && sm_view_elements(in) > 0) {
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_COPY,
                                           .views = {sm_view_for(in, SM_ACCESS_FILL),
                                                     sm_view_for(out, SM_ACCESS_READ)}});
    }
    if (c->index > 0 && sm_view_elements(out) > 0) {
        sm_issue_send(engine, out, cluster_of(step, c->team, to), tag);
    }
    if (c->index > 0 && sm_view_elements(in) > 0) {
        sm_issue_receive(engine, in, SM_ACCESS_FILL, cluster_of(step, c->team, from), tag);
    }
    if (++c->index == lanes) {
        c->phase = PHASE_SOFTMAX;
    }
}

static sm_cycles softmax_cycles(const sm_step *step, const cursor *c)
{
    const sm_settings *settings = step->machine->settings;
    const sm_heads *heads = &step->op.heads;
    if (sm_mask_pairs(&heads->mask, c->own, c->seen) == sm_size(c->own) * sm_size(c->seen)) {
        return c->scores.rows * sm_softmax_row_cycles(settings, c->scores.cols, SM_SWEEP_BOTH);
    }
    sm_cycles cycles = 0;
    for (int64_t token = c->own.begin; token < c->own.end; token++) {
        const sm_range keys = sm_mask_keys(&heads->mask, (sm_range){token, token + 1});
        const int64_t length = sm_size(sm_overlap(keys, c->seen));
        cycles += length > 0 ? sm_softmax_row_cycles(settings, length, SM_SWEEP_BOTH) : 1;
    }
    return cycles * heads->group;
}

static void softmax(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    c->index = 0;
    c->phase = sm_size(c->own) > 0 ? PHASE_VALUES : PHASE_PART;
    if (sm_size(c->own) == 0 || sm_size(c->seen) == 0) {
        return;
    }
    sm_task task = {.unit = (uint8_t)sm_softmax_unit(settings),
                    .part = SM_PART_SOFTMAX,
                    .kernel = c->has_result ? SM_KERNEL_SOFTMAX_ON : SM_KERNEL_SOFTMAX,
                    .cycles = softmax_cycles(step, c),
                    .row = c->own.begin,
                    .col = c->seen.begin,
                    .views = {sm_view_for(c->scores, SM_ACCESS_UPDATE)}};
    if (c->shape.online) {
        c->factors = sm_engine_buffer(engine, RING_FACTORS, c->result.rows, SM_FACTOR_COLS);
        task.views[1] = sm_view_for(c->factors, SM_ACCESS_WRITE);
        task.views[2] = sm_view_for(c->statistics, SM_ACCESS_UPDATE);
    }
    sm_engine_issue(engine, &task);
    if (c->has_result) {
        sm_issue_elementwise(engine, settings, SM_KERNEL_RESCALE, c->result, c->factors);
    }
}

static void value_chunk(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_range keys = sm_piece(c->part, step->knobs[SM_ATTENTION_CHUNK], c->index++);
    if (sm_size(keys) == 0) {
        c->phase = PHASE_PART;
        return;
    }
    const sm_view chunk = pass_chunk(step, c, SM_VALUE, keys, engine);
    if (chunk.rows > 0) {
        const sm_range live = sm_overlap(keys, c->seen);
        issue_product(step, c->has_result ? SM_KERNEL_MATMUL_ADD : SM_KERNEL_MATMUL, c->own, live,
                      c->result,
                      sm_view_part(c->scores, all_rows(c->scores), from_start(live, c->seen.begin)),
                      chunk, engine);
        c->has_result = true;
    }
}

/* Clears the result, or merges another chain's into it: two products and a sum for each element. */
static void issue_merge(const sm_step *step, const cursor *c, sm_kernel kernel, sm_view result,
                        sm_view statistics, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    const bool merge = kernel == SM_KERNEL_MERGE;
    const sm_access other = merge ? SM_ACCESS_READ : SM_ACCESS_NONE;
    const sm_task task = {.unit = SM_UNIT_CORES,
                          .part = SM_PART_SOFTMAX,
                          .kernel = (uint8_t)kernel,
                          .cycles = sm_cores_cycles(settings,
                                                    (merge ? 3 : 1) * settings->elementwise_cycles,
                                                    sm_view_elements(c->result)),
                          .views = {sm_view_for(c->result, SM_ACCESS_UPDATE),
                                    sm_view_for(c->statistics, SM_ACCESS_UPDATE),
                                    sm_view_for(result, other), sm_view_for(statistics, other)}};
    sm_engine_issue(engine, &task);
}

static void merge_slices(const sm_step *step, const cursor *c, sm_engine *engine)
{
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const uint64_t result_tag = tag_of(step, c, 0, RING_RESULT);
    const uint64_t statistics_tag = tag_of(step, c, 0, RING_STATISTICS);
    if (!c->has_result) {
        issue_merge(step, c, SM_KERNEL_CLEAR, (sm_view){0}, (sm_view){0}, engine);
    }
    for (int64_t stride = 1; stride < split; stride *= 2) {
        const int64_t distance = stride * step->knobs[SM_ATTENTION_CHAIN];
        if (sm_tree_sends(c->slice, stride)) {
            const int32_t to = cluster_of(step, c->team - distance, c->lane);
            sm_issue_send(engine, c->result, to, result_tag);
            sm_issue_send(engine, c->statistics, to, statistics_tag);
            return;
        }
        if (c->slice + stride < split) {
            const int32_t from = cluster_of(step, c->team + distance, c->lane);
            const int64_t rows = c->result.rows;
            const sm_view result =
                sm_engine_buffer(engine, RING_OTHER_RESULT, rows, c->result.cols);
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
    if (sm_size(c->own) > 0) {
        merge_slices(step, c, engine);
        if (c->slice == 0) {
            sm_issue_store(engine, reshaped(c->result, cols), &step->places[SM_OUT],
                           c->sequence * heads->mask.queries + c->own.begin, c->head * cols,
                           SM_ALONG_ROW);
        }
    }
    c->job += c->shape.crews;
    c->phase = PHASE_JOB;
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    static void (*const phases[])(const sm_step *, cursor *, sm_engine *) = {
        [PHASE_JOB] = open_job,      [PHASE_PART] = open_part,  [PHASE_SCORES] = score_chunk,
        [PHASE_EXCHANGE] = exchange, [PHASE_SOFTMAX] = softmax, [PHASE_VALUES] = value_chunk,
        [PHASE_RESULT] = close_job};
    cursor *c = state;
    if (c->phase == PHASE_SEAT && !take_seat(plan, cluster, c)) {
        return false;
    }
    if (c->job >= c->shape.jobs) {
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
    const int64_t team_rows = shape.queries * heads->group;
    const int64_t rows = sm_ceil_div(shape.queries, shape.lanes) * heads->group;
    const int64_t kept_rows = shape.online ? rows : 0;
    const int64_t merged_rows = knobs[SM_ATTENTION_SPLIT] > 1 ? rows : 0;
    const int64_t buffers = knobs[SM_ATTENTION_BUFFERS];
    const bool overlap = knobs[SM_ATTENTION_OVERLAP];
    sm_tcdm *tcdm = &program->tcdm;
    sm_add_ring(tcdm, RING_QUERIES, "queries", team_rows * heads->width, buffers);
    sm_add_ring(tcdm, RING_KEYS, overlap ? "keys" : "keys or values", chunk, 2);
    sm_add_ring(tcdm, RING_VALUES, "values", overlap ? chunk : 0, 2);
    sm_add_ring(tcdm, RING_TILE, "score tile",
                shape.lanes > 1 ? team_rows * sm_ceil_div(keys, shape.lanes) : 0, 1);
    sm_add_ring(tcdm, RING_SCORES, "row block", rows * keys, 1 + overlap);
    sm_add_ring(tcdm, RING_FACTORS, "factors", kept_rows * SM_FACTOR_COLS, 2);
    sm_add_ring(tcdm, RING_STATISTICS, "statistics", kept_rows * SM_STATISTICS_COLS, 2);
    sm_add_ring(tcdm, RING_RESULT, "context", rows * heads->width, buffers);
    sm_add_ring(tcdm, RING_OTHER_RESULT, "partial context", merged_rows * heads->width, 1);
    sm_add_ring(tcdm, RING_OTHER_STATISTICS, "partial statistics", merged_rows * SM_STATISTICS_COLS,
                1);

    /* To overlap, the queue must reach past one part's values to the next part's scores. */
    const int64_t reach = overlap ? 6 * sm_ceil_div(keys, knobs[SM_ATTENTION_CHUNK]) : 0;
    program->overlap = overlap;
    program->lookahead = (int32_t)sm_min(LOOKAHEAD_TASKS + reach, MOST_LOOKAHEAD_TASKS);
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}
