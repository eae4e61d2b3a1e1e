/* FlatAttention (Zhang et al., arXiv:2505.18824): attention on the network's collectives.
 *
 *                   keys and values, a share to each column
 *                      |       |       |       |
 *     queries 0-127 -> # ===== # ===== # ===== #        |  multicast from the north
 *                      |       |       |       |
 *   queries 128-255 -> # ===== # ===== # ===== #        =  multicast from the west, and
 *                                                          reductions to it
 *                      a region with chain=2 and split=4
 *
 * A region is a rectangle, with a team's clusters in a row and a chain's in a column. Each cluster
 * scores its row's queries against its column's keys. The clusters of a row then agree on each
 * query's maximum and sum, so their results stay in one scale, and at the end of a job the network
 * adds them up. */
#include "dataflow/attention_issue.h"

enum {
    RING_MAXIMA = SM_ATTENTION_RINGS,
    RING_SUMS
};

enum {
    LOOKAHEAD_TASKS = 64 /* the tasks of three parts */
};

typedef struct {
    bool started;
    sm_attention_work work;
    sm_range keys_left; /* of the job */
} cursor;

/* A row or a column of the region, as one of its clusters sees it. Its first cluster leads. */
typedef struct {
    sm_rectangle members;
    int32_t cluster, leader;
    bool leads;
} line;

static line line_of(const sm_step *step, const sm_attention_work *work, bool column)
{
    const sm_mesh mesh = step->machine->mesh;
    const int32_t cluster = sm_attention_cluster(step, work->at);
    const sm_line place = {.vertical = column,
                           .index = column ? work->at.team : work->at.chain,
                           .length = column ? work->job.teams : step->knobs[SM_ATTENTION_SPLIT]};
    return (line){sm_line_members(mesh, cluster, place), cluster,
                  sm_line_head(mesh, cluster, place), place.index == 0};
}

static void spread(line l, sm_view view, uint64_t tag, sm_engine *engine)
{
    sm_issue_multicast(engine, view, l.leader, l.members, l.cluster, tag);
}

static void reduce(line l, sm_kernel kernel, sm_view view, uint64_t tag, sm_engine *engine)
{
    sm_issue_reduce(engine, kernel, view, l.leader, l.members, l.cluster, tag);
}

static void open_job(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    const line row = line_of(step, work, false);
    if (row.leads) {
        sm_attention_load_queries(step, work, engine);
    }
    spread(row, work->queries, sm_attention_tag(step, work, 0, SM_RING_QUERIES), engine);
    sm_attention_issue_clear(step, work, engine);
    c->keys_left = work->job.keys;
}

static sm_view fetch_chunk(const sm_step *step, const sm_attention_work *work, sm_slot slot,
                           sm_range keys, sm_engine *engine)
{
    const line column = line_of(step, work, true);
    const sm_view chunk = sm_attention_chunk_buffer(step, slot, sm_size(keys), engine);
    if (column.leads) {
        sm_attention_load_chunk(step, work, slot, keys, chunk, engine);
    }
    spread(
        column, chunk,
        sm_attention_tag(step, work, keys.begin, slot == SM_VALUE ? SM_RING_VALUES : SM_RING_KEYS),
        engine);
    return chunk;
}

/* Turns the scores of the keys `live`, which may be none, into weights under the row's common
 * maxima, and brings the statistics and the result up to date. */
static void softmax(const sm_step *step, const sm_attention_work *work, sm_view scores,
                    sm_range live, int64_t first_key, sm_engine *engine)
{
    const line row = line_of(step, work, false);
    const sm_view maxima = sm_engine_buffer(engine, RING_MAXIMA, 1, work->result.rows);
    const sm_view sums = sm_engine_buffer(engine, RING_SUMS, 1, work->result.rows);
    const uint64_t maxima_tag = sm_attention_tag(step, work, first_key, RING_MAXIMA);
    const uint64_t sums_tag = sm_attention_tag(step, work, first_key, RING_SUMS);

    sm_task task =
        sm_attention_cores_task(step, SM_KERNEL_ROW_MAXIMA, sm_view_elements(scores) + maxima.cols);
    task.row = sm_attention_task_row(step, &work->job);
    task.col = live.begin;
    task.views[0] = sm_view_if_any(scores, SM_ACCESS_UPDATE);
    task.views[1] = sm_view_for(maxima, SM_ACCESS_WRITE);
    task.views[2] = sm_view_for(work->statistics, SM_ACCESS_READ);
    sm_engine_issue(engine, &task);
    reduce(row, SM_KERNEL_MAXIMUM, maxima, maxima_tag, engine);
    spread(row, maxima, maxima_tag, engine);

    task = sm_attention_cores_task(step, SM_KERNEL_WEIGHTS, sums.cols);
    if (scores.rows > 0) {
        task.unit = (uint8_t)sm_softmax_unit(step->machine->settings);
        task.cycles = sm_attention_softmax_cycles(step, &work->job, live);
    }
    task.views[0] = sm_view_if_any(scores, SM_ACCESS_UPDATE);
    task.views[1] = sm_view_for(maxima, SM_ACCESS_READ);
    task.views[2] = sm_view_for(sums, SM_ACCESS_WRITE);
    sm_engine_issue(engine, &task);
    reduce(row, SM_KERNEL_ADD, sums, sums_tag, engine);
    spread(row, sums, sums_tag, engine);

    task = sm_attention_cores_task(step, SM_KERNEL_FOLD, sm_view_elements(work->result));
    task.views[0] = sm_view_for(work->result, SM_ACCESS_UPDATE);
    task.views[1] = sm_view_for(work->statistics, SM_ACCESS_UPDATE);
    task.views[2] = sm_view_for(maxima, SM_ACCESS_READ);
    task.views[3] = sm_view_for(sums, SM_ACCESS_READ);
    sm_engine_issue(engine, &task);
}

/* The region's next keys, of which each column takes a part. */
static void attend(const sm_step *step, cursor *c, sm_engine *engine)
{
    const sm_attention_work *work = &c->work;
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    const sm_range all = sm_piece(c->keys_left, split * step->knobs[SM_ATTENTION_KEYS], 0);
    const sm_range keys = sm_share(all, split, work->at.chain);
    const sm_range live = sm_overlap(keys, work->job.live);
    c->keys_left.begin = all.end;
    sm_view chunk = {0};
    sm_view scores = {0};
    if (sm_size(keys) > 0) {
        chunk = fetch_chunk(step, work, SM_KEY, keys, engine);
    }
    if (sm_size(live) > 0) {
        scores = sm_engine_buffer(engine, SM_RING_SCORES, work->result.rows, sm_size(live));
        sm_attention_issue_scores(step, work, scores, chunk, keys.begin, live, engine);
        sm_attention_issue_adjust(step, work, scores, live, engine);
    }
    if (sm_size(keys) > 0 && !step->op.heads.values_in_keys) {
        chunk = fetch_chunk(step, work, SM_VALUE, keys, engine);
    }
    if (sm_size(sm_overlap(all, work->job.live)) > 0) {
        softmax(step, work, scores, live, all.begin, engine);
    }
    if (sm_size(live) > 0) {
        sm_attention_issue_values(step, work, scores, chunk, keys.begin, live, true, engine);
    }
}

static void close_job(const sm_step *step, const sm_attention_work *work, sm_engine *engine)
{
    const line row = line_of(step, work, false);
    sm_task task = sm_attention_cores_task(step, SM_KERNEL_DIVIDE, sm_view_elements(work->result));
    task.views[0] = sm_view_for(work->result, SM_ACCESS_UPDATE);
    task.views[1] = sm_view_for(work->statistics, SM_ACCESS_READ);
    sm_engine_issue(engine, &task);
    reduce(row, SM_KERNEL_ADD, work->result, sm_attention_tag(step, work, 0, SM_RING_RESULT),
           engine);
    if (row.leads) {
        sm_attention_store(step, work, (sm_range){0, work->result.rows}, engine);
    }
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    cursor *c = state;
    if (!c->started) {
        c->started = true;
        return sm_attention_start(plan, cluster, &c->work, engine);
    }
    if (sm_size(c->keys_left) == 0) {
        if (!sm_attention_next_job(plan, &c->work, engine)) {
            return false;
        }
        open_job(plan, c, engine);
    }
    attend(plan, c, engine);
    if (sm_size(c->keys_left) == 0) {
        close_job(plan, &c->work, engine);
    }
    return true;
}

void sm_flat_program(const sm_step *step, sm_program *program)
{
    const sm_attention_shape shape = sm_attention_shape_of(step);
    sm_attention_add_rings(step, &shape, &program->tcdm);
    sm_add_ring(&program->tcdm, RING_MAXIMA, "maxima", shape.tokens * shape.heads, 2);
    sm_add_ring(&program->tcdm, RING_SUMS, "sums", shape.tokens * shape.heads, 2);
    program->overlap = step->knobs[SM_ATTENTION_OVERLAP];
    program->lookahead = LOOKAHEAD_TASKS;
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}
