/* Who does what in attention: where each cluster stands, and its share of each job. */
#include "dataflow/attention.h"

sm_attention_shape sm_attention_shape_of(const sm_step *step)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t *knobs = step->knobs;
    const int64_t chain = knobs[SM_ATTENTION_CHAIN];
    const int64_t split = knobs[SM_ATTENTION_SPLIT];
    sm_attention_shape shape = {.members =
                                    knobs[SM_ATTENTION_FUSED] ? 1 : step->machine->mesh.cols};
    shape.regions = step->machine->clusters / (shape.members * chain * split);
    shape.tokens = sm_min(knobs[SM_ATTENTION_QUERIES], sm_ceil_div(heads->mask.queries, chain));
    shape.passes = sm_ceil_div(heads->mask.queries, chain * shape.tokens);
    shape.jobs = heads->sequences * heads->kv_heads * shape.passes;
    shape.online = split > 1 || knobs[SM_ATTENTION_KEYS] < heads->mask.keys;
    return shape;
}

sm_range sm_attention_pass(const sm_step *step, const sm_attention_shape *shape, int64_t pass)
{
    return sm_piece((sm_range){0, step->op.heads.mask.queries},
                    step->knobs[SM_ATTENTION_CHAIN] * shape->tokens, pass);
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
    const int64_t chain = placement.region * step->knobs[SM_ATTENTION_SPLIT] + placement.chain;
    const int64_t number = chain * step->knobs[SM_ATTENTION_CHAIN] + placement.team;
    if (!step->knobs[SM_ATTENTION_FUSED]) {
        return sm_cluster_at(mesh, number, placement.member);
    }
    const int64_t col = number / mesh.rows;
    return sm_cluster_at(mesh, winding(mesh, number % mesh.rows, col), col);
}

sm_attention_job sm_attention_job_of(const sm_step *step, const sm_attention_shape *shape,
                                     sm_attention_placement placement, int64_t index)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t jobs_in_pass = heads->sequences * heads->kv_heads;
    /* Under a mask the last queries have most keys, so they go first. */
    const sm_range pass = sm_attention_pass(step, shape, shape->passes - 1 - index / jobs_in_pass);
    sm_attention_job job = {.index = index,
                            .sequence = index % jobs_in_pass / heads->kv_heads,
                            .head = index % heads->kv_heads,
                            .tokens = sm_share(pass, chain, placement.team)};
    if (sm_size(job.tokens) > 0) {
        const int64_t next = placement.team + 1;
        job.own = sm_share(job.tokens, shape->members, placement.member);
        job.next_tokens = next < chain ? sm_size(sm_share(pass, chain, next)) : 0;
        job.keys = sm_share(sm_mask_keys(&heads->mask, pass), step->knobs[SM_ATTENTION_SPLIT],
                            placement.chain);
        job.live = sm_mask_keys(&heads->mask, job.tokens);
    }
    return job;
}
