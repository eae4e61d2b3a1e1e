/* Who does what in attention: where each cluster stands, and its share of each job. */
#include "dataflow/attention.h"

int64_t sm_attention_head_shares(const sm_step *step)
{
    const int64_t heads = step->knobs[SM_ATTENTION_HEADS];
    return heads > 0 ? sm_ceil_div(step->op.heads.group, heads) : 1;
}

sm_attention_shape sm_attention_shape_of(const sm_step *step)
{
    const sm_mesh mesh = step->machine->mesh;
    const sm_heads *heads = &step->op.heads;
    const int64_t *knobs = step->knobs;
    const int64_t queries = heads->mask.queries;
    const int64_t chain = knobs[SM_ATTENTION_CHAIN];
    const int64_t split = knobs[SM_ATTENTION_SPLIT];
    sm_attention_shape shape = {.members = knobs[SM_ATTENTION_FUSED] ? 1 : mesh.cols,
                                .head_shares = sm_attention_head_shares(step)};
    shape.regions = knobs[SM_ATTENTION_FLAT]
                        ? (mesh.rows / chain) * (mesh.cols / split)
                        : sm_div(step->machine->clusters, shape.members * chain * split);
    shape.heads = sm_ceil_div(heads->group, shape.head_shares);
    shape.tokens =
        sm_min(knobs[SM_ATTENTION_QUERIES], sm_ceil_div(queries * shape.head_shares, chain));
    shape.passes = sm_ceil_div(sm_ceil_div(queries, shape.tokens) * shape.head_shares, chain);
    shape.jobs = heads->sequences * heads->kv_heads * shape.passes;
    shape.chunk = knobs[knobs[SM_ATTENTION_CHUNK] > 0 ? SM_ATTENTION_CHUNK : SM_ATTENTION_KEYS];
    shape.online = split > 1 || knobs[SM_ATTENTION_KEYS] < heads->mask.keys;
    return shape;
}

/* Teams of one cluster are numbered down the first mesh column, up the second, and so on, so that
 * neighbours in a chain are neighbours in the mesh. This turns a mesh row into the count within its
 * column, and back. */
static int64_t winding(sm_mesh mesh, int64_t row, int64_t col)
{
    return col % 2 == 0 ? row : mesh.rows - 1 - row;
}

bool sm_attention_place(const sm_step *step, const sm_attention_shape *shape, int32_t cluster,
                        sm_attention_placement *placement)
{
    const sm_mesh mesh = step->machine->mesh;
    const int64_t row = sm_row_of(mesh, cluster);
    const int64_t col = sm_col_of(mesh, cluster);
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    if (step->knobs[SM_ATTENTION_FLAT]) {
        const int64_t across = mesh.cols / split;
        *placement = (sm_attention_placement){.region = row / chain * across + col / split,
                                              .chain = col % split,
                                              .team = row % chain};
        return col / split < across && placement->region < shape->regions;
    }
    const bool fused = step->knobs[SM_ATTENTION_FUSED];
    const int64_t number = fused ? col * mesh.rows + winding(mesh, row, col) : row;
    *placement = (sm_attention_placement){.region = number / (chain * split),
                                          .chain = number / chain % split,
                                          .team = number % chain,
                                          .member = fused ? 0 : col};
    return placement->region < shape->regions;
}

int32_t sm_attention_cluster(const sm_step *step, sm_attention_placement placement)
{
    const sm_mesh mesh = step->machine->mesh;
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t split = step->knobs[SM_ATTENTION_SPLIT];
    if (step->knobs[SM_ATTENTION_FLAT]) {
        const int64_t across = mesh.cols / split;
        return sm_cluster_at(mesh, placement.region / across * chain + placement.team,
                             placement.region % across * split + placement.chain);
    }
    const int64_t number = (placement.region * split + placement.chain) * chain + placement.team;
    if (!step->knobs[SM_ATTENTION_FUSED]) {
        return sm_cluster_at(mesh, number, placement.member);
    }
    const int64_t col = number / mesh.rows;
    return sm_cluster_at(mesh, winding(mesh, number % mesh.rows, col), col);
}

bool sm_attention_winds(const sm_step *step)
{
    return step->knobs[SM_ATTENTION_FUSED] && !step->knobs[SM_ATTENTION_FLAT] &&
           step->knobs[SM_ATTENTION_CHAIN] > 1;
}

/* The router lets one flit of a read through for each burst of a write, so a load must not share
 * links with a chain. One that winds takes its column's port only if no chain runs south above it.
 * Lone clusters take the ports of their rows for keys and for values in turn. */
sm_heading sm_attention_heading(const sm_step *step, sm_attention_placement placement, sm_slot slot)
{
    const sm_mesh mesh = step->machine->mesh;
    const int32_t cluster = sm_attention_cluster(step, placement);
    const int64_t row = sm_row_of(mesh, cluster);
    const int64_t col = sm_col_of(mesh, cluster);
    if (step->knobs[SM_ATTENTION_CHAIN] == 1) {
        return (row + col) % 2 != (slot == SM_VALUE) ? SM_ALONG_ROW : SM_ALONG_COL;
    }
    return sm_attention_winds(step) && row > 0 && col % 2 == 0 ? SM_ALONG_ROW : SM_FOR_COL;
}

/* The regions take their turns forwards and backwards alternately, which evens out jobs that get
 * shorter and shorter. */
int64_t sm_attention_job_index(const sm_attention_shape *shape, int64_t region, int64_t round)
{
    return round * shape->regions + (round % 2 == 0 ? region : shape->regions - 1 - region);
}

/* Blocks with all the heads of a group share out a pass's tokens evenly. Other blocks are numbered
 * through the passes, with the shares of the heads innermost. Either way no block has more tokens
 * than the one before. */
static sm_range block_tokens(const sm_step *step, const sm_attention_shape *shape, int64_t pass,
                             int64_t team)
{
    const sm_range all = {0, step->op.heads.mask.queries};
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    return shape->head_shares == 1
               ? sm_share(sm_piece(all, chain * shape->tokens, pass), chain, team)
               : sm_piece(all, shape->tokens, sm_div(pass * chain + team, shape->head_shares));
}

static int64_t teams_with_blocks(const sm_step *step, const sm_attention_shape *shape, int64_t pass)
{
    const int64_t queries = step->op.heads.mask.queries;
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    return sm_min(chain,
                  shape->head_shares == 1
                      ? queries - pass * chain * shape->tokens
                      : sm_ceil_div(queries, shape->tokens) * shape->head_shares - pass * chain);
}

sm_attention_job sm_attention_job_of(const sm_step *step, const sm_attention_shape *shape,
                                     sm_attention_placement placement, int64_t index)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t jobs_in_pass = heads->sequences * heads->kv_heads;
    /* Under a mask the last queries have most keys, so they go first. */
    const int64_t pass = shape->passes - 1 - sm_div(index, jobs_in_pass);
    sm_attention_job job = {.index = index,
                            .sequence = sm_div(sm_mod(index, jobs_in_pass), heads->kv_heads),
                            .head = sm_mod(index, heads->kv_heads),
                            .teams = teams_with_blocks(step, shape, pass)};
    if (placement.team >= job.teams) {
        return job;
    }
    const int64_t block = pass * step->knobs[SM_ATTENTION_CHAIN] + placement.team;
    const sm_range group = {job.head * heads->group, (job.head + 1) * heads->group};
    job.tokens = block_tokens(step, shape, pass, placement.team);
    job.query_heads = sm_share(group, shape->head_shares, sm_mod(block, shape->head_shares));
    job.own = sm_share(job.tokens, shape->members, placement.member);
    if (placement.team + 1 < job.teams) {
        job.next_tokens = sm_size(block_tokens(step, shape, pass, placement.team + 1));
    }
    job.keys =
        sm_mask_keys(&heads->mask, (sm_range){block_tokens(step, shape, pass, 0).begin,
                                              block_tokens(step, shape, pass, job.teams - 1).end});
    job.live = sm_mask_keys(&heads->mask, job.tokens);
    return job;
}

int64_t sm_attention_task_row(const sm_step *step, const sm_attention_job *job)
{
    return job->own.begin * step->op.heads.kv_heads * step->op.heads.group + job->query_heads.begin;
}

sm_query sm_attention_query(const sm_step *step, int64_t task_row, int64_t row)
{
    const int64_t group = step->op.heads.group;
    const int64_t all_heads = step->op.heads.kv_heads * group;
    const int64_t shares = sm_attention_head_shares(step);
    const int64_t heads = sm_size(
        sm_share((sm_range){0, group}, shares, sm_share_of(group, shares, task_row % group)));
    return (sm_query){.token = task_row / all_heads + row / heads,
                      .head = task_row % all_heads + row % heads};
}
