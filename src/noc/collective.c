#include "noc/collective.h"

enum {
    MAX_BLOCKS = 16 /* that cover any part of 256 rows or columns: two of each size at most */
};

/* Aligned powers of two that add up to some rows or columns. */
typedef struct {
    int32_t first[MAX_BLOCKS];
    uint8_t masks[MAX_BLOCKS];
    int32_t count;
} cover;

/* Leaves out a block that is nothing but `spared`. */
static cover cover_of(int32_t first, int32_t size, int32_t spared)
{
    cover blocks = {.count = 0};
    for (const int32_t end = first + size; first < end;) {
        int32_t block = 1;
        while (first % (2 * block) == 0 && first + 2 * block <= end) {
            block *= 2;
        }
        if (block > 1 || first != spared) {
            blocks.first[blocks.count] = first;
            blocks.masks[blocks.count++] = (uint8_t)(block - 1);
        }
        first += block;
    }
    return blocks;
}

/* The hub's row or column: the group's first, unless the cluster is at its last or beyond. */
static int32_t nearest_end(int32_t at, int32_t first, int32_t size)
{
    return at >= first + size - 1 ? first + size - 1 : first;
}

static bool is_strictly_inside(int32_t at, int32_t first, int32_t size)
{
    return at > first && at < first + size - 1;
}

static int32_t hub_of(sm_mesh mesh, const sm_transfer *transfer)
{
    const sm_rectangle *group = &transfer->group;
    const int32_t row = sm_row_of(mesh, transfer->cluster);
    const int32_t col = sm_col_of(mesh, transfer->cluster);
    const bool ends_row =
        group->rows == 1 && row == group->row && !is_strictly_inside(col, group->col, group->cols);
    const bool ends_col =
        group->cols == 1 && col == group->col && !is_strictly_inside(row, group->row, group->rows);
    if (ends_row || ends_col) {
        return transfer->cluster;
    }
    return sm_cluster_at(mesh, nearest_end(row, group->row, group->rows),
                         nearest_end(col, group->col, group->cols));
}

/* A pass with one member is a plain write, which needs no turn. */
static void simplify(sm_pass *pass)
{
    if (pass->set.row_mask != 0 || pass->set.col_mask != 0 || pass->kind == SM_BARRIER) {
        return;
    }
    if (pass->kind == SM_REDUCE) {
        const int32_t root = pass->hub;
        pass->hub = pass->set.first;
        pass->set.first = root;
    }
    pass->kind = SM_WRITE;
}

/* To the hub, along its column, and along the rows; a reduction goes the other way. */
static bool pass_by_lines(sm_mesh mesh, const sm_transfer *transfer, int32_t index, sm_pass *pass)
{
    const sm_rectangle *group = &transfer->group;
    const int32_t hub = hub_of(mesh, transfer);
    const int32_t row = sm_row_of(mesh, hub);
    const int32_t col = sm_col_of(mesh, hub);
    const bool in_group_col = col >= group->col && col < group->col + group->cols;
    const cover rows = cover_of(group->row, in_group_col ? group->rows : 0, row);
    const cover cols = cover_of(group->col, group->cols, col);
    const int32_t relays = hub != transfer->cluster;
    const int32_t count = relays + rows.count + cols.count;
    if (index >= count) {
        return false;
    }
    index = (transfer->kind == SM_REDUCE ? count - 1 - index : index) - relays;
    *pass = (sm_pass){.kind = transfer->kind, .hub = hub, .copies = 1};
    if (index < 0) {
        pass->hub = transfer->cluster;
        pass->set.first = hub;
    } else if (index < rows.count) {
        pass->course = row <= group->row ? SM_COURSE_SOUTH : SM_COURSE_NORTH;
        pass->set =
            (sm_cluster_set){sm_cluster_at(mesh, rows.first[index], col), rows.masks[index], 0};
    } else {
        index -= rows.count;
        pass->course = col <= group->col ? SM_COURSE_EAST : SM_COURSE_WEST;
        pass->hub = sm_cluster_at(mesh, group->row, col);
        pass->set = (sm_cluster_set){sm_cluster_at(mesh, group->row, cols.first[index]), 0,
                                     cols.masks[index]};
        pass->copies = group->rows;
    }
    simplify(pass);
    return true;
}

/* Straight between the cluster and each block. A barrier's root hears from all blocks, and then
 * holds another with each but the last to let it go. */
static bool pass_by_blocks(sm_mesh mesh, const sm_transfer *transfer, const cover *rows,
                           const cover *cols, int32_t index, sm_pass *pass)
{
    const int32_t blocks = rows->count * cols->count;
    if (index >= (transfer->kind == SM_BARRIER ? 2 * blocks - 1 : blocks)) {
        return false;
    }
    const int32_t row = index % blocks / cols->count;
    const int32_t col = index % cols->count;
    *pass = (sm_pass){.kind = transfer->kind,
                      .course = SM_COURSE_ANY,
                      .hub = transfer->cluster,
                      .set = {sm_cluster_at(mesh, rows->first[row], cols->first[col]),
                              rows->masks[row], cols->masks[col]},
                      .copies = 1};
    simplify(pass);
    return true;
}

bool sm_collective_pass(sm_mesh mesh, const sm_transfer *transfer, int32_t index, sm_pass *pass)
{
    const sm_rectangle *group = &transfer->group;
    /* A multicast that must be alone holds up no other if it fills most of the mesh. */
    const bool broad = transfer->kind == SM_MULTICAST && group->rows > 1 && group->cols > 1 &&
                       2 * group->rows * group->cols > mesh.rows * mesh.cols;
    if (broad || transfer->kind == SM_BARRIER) {
        const cover rows = cover_of(group->row, group->rows, -1);
        const cover cols = cover_of(group->col, group->cols, -1);
        if (!broad || rows.count == 1 || cols.count == 1) {
            return pass_by_blocks(mesh, transfer, &rows, &cols, index, pass);
        }
    }
    return pass_by_lines(mesh, transfer, index, pass);
}

/* Links from `at` to the farther of a block's ends, and to both. */
static int32_t reach(int32_t at, int32_t first, int32_t mask)
{
    return (int32_t)sm_max(abs(at - first), abs(at - first - mask));
}

static int32_t span(int32_t at, int32_t first, int32_t mask)
{
    return (int32_t)(sm_max(at, first + mask) - sm_min(at, first));
}

sm_collective_cost sm_pass_cost(const sm_settings *settings, const sm_pass *pass,
                                const sm_extent *extent)
{
    const sm_mesh mesh = sm_mesh_of(settings);
    const sm_cluster_set *set = &pass->set;
    const int32_t row = sm_row_of(mesh, pass->hub) - sm_row_of(mesh, set->first);
    const int32_t col = sm_col_of(mesh, pass->hub) - sm_col_of(mesh, set->first);
    const int64_t routers = 1 + reach(row, 0, set->row_mask) + reach(col, 0, set->col_mask);
    sm_collective_cost cost = {.passes = 1,
                               .cycles = 2 * routers * sm_hop_cycles(settings) +
                                         settings->cluster_latency_cycles - 1};
    if (pass->kind == SM_BARRIER) {
        cost.cycles += SM_BARRIER_FLITS;
        return cost;
    }
    const int64_t members = (int64_t)(set->row_mask + 1) * (set->col_mask + 1);
    const int64_t down = span(row, 0, set->row_mask);
    const int64_t along = span(col, 0, set->col_mask);
    const int64_t links = settings->routing == SM_ROUTING_YX ? down + along * (set->row_mask + 1)
                                                             : along + down * (set->col_mask + 1);
    cost.busy_cycles = sm_transfer_flits(settings, extent, true);
    cost.byte_hops = sm_mul_sat(extent->bytes, links + (pass->kind == SM_REDUCE ? 1 : members));
    if (pass->kind == SM_REDUCE) {
        /* The stages of a router's unit fill once on the way, and drain between two bursts. */
        const int64_t stages = sm_reduction_stage_cycles(settings);
        const int64_t bursts = cost.busy_cycles - sm_transfer_flits(settings, extent, false);
        cost.busy_cycles = sm_add_sat(cost.busy_cycles, sm_mul_sat(bursts - 1, stages));
        cost.cycles += (members - 1) * stages;
    }
    cost.cycles = sm_add_sat(cost.cycles, cost.busy_cycles);
    return cost;
}

sm_collective_cost sm_collective_cost_of(const sm_settings *settings, const sm_transfer *transfer)
{
    sm_collective_cost sum = {0};
    sm_pass pass;
    for (; sm_collective_pass(sm_mesh_of(settings), transfer, sum.passes, &pass); sum.passes++) {
        const sm_collective_cost cost = sm_pass_cost(settings, &pass, &transfer->extent);
        /* The next pass starts in the cycle after. */
        sum.cycles = sm_add_sat(sum.cycles, sm_add_sat(cost.cycles, sum.passes > 0));
        sum.busy_cycles = sm_add_sat(sum.busy_cycles, cost.busy_cycles);
        sum.byte_hops = sm_add_sat(sum.byte_hops, sm_mul_sat(cost.byte_hops, pass.copies));
    }
    if (transfer->kind == SM_REDUCE) {
        sum.merged_bytes = sm_mul_sat(transfer->extent.bytes,
                                      (int64_t)transfer->group.rows * transfer->group.cols - 1);
    }
    return sum;
}

sm_status sm_collectives_check(const sm_settings *settings, sm_error *error)
{
    const char *need = NULL;
    if (settings->router != SM_ROUTER_FLOONOC) {
        need = "noc.router to be floonoc";
    } else if (settings->noc_topology != SM_TOPOLOGY_MESH) {
        need = "noc.topology to be mesh";
    } else if (settings->routing != SM_ROUTING_XY && settings->routing != SM_ROUTING_YX) {
        need = "noc.routing to be xy or yx";
    }
    return settings->collectives && need != NULL
               ? SM_REFUSE(error, "noc.collectives is on, which needs %s", need)
               : SM_OK;
}
