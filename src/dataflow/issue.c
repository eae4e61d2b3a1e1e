#include "dataflow/issue.h"

#include "dataflow/packed.h"

sm_rectangle sm_line_members(sm_mesh mesh, int32_t cluster, sm_line line)
{
    const int32_t head = sm_line_head(mesh, cluster, line);
    return (sm_rectangle){sm_row_of(mesh, head), sm_col_of(mesh, head),
                          line.vertical ? (int32_t)line.length : 1,
                          line.vertical ? 1 : (int32_t)line.length};
}

sm_chain sm_chain_along(sm_mesh mesh, int32_t cluster, sm_line line, sm_chain_form form)
{
    const int32_t forwards = line.vertical ? sm_cluster_at(mesh, 1, 0) : 1;
    const int32_t pitch = form.backwards ? -forwards : forwards;
    const int32_t before = (int32_t)(form.backwards ? line.length - 1 - line.index : line.index);
    sm_chain chain = {.from = SM_NOBODY, .to = SM_NOBODY, .heading = form.heading};
    if (!form.multicast || line.length <= 2) {
        chain.from = before > 0 ? cluster - pitch : SM_NOBODY;
        chain.to = before + 1 < line.length ? cluster + pitch : SM_NOBODY;
    } else if (before > 0) {
        chain.from = cluster - before * pitch;
    } else {
        chain.group = sm_line_members(mesh, cluster, line);
    }
    return chain;
}

static void issue_move(sm_engine *engine, sm_task_kind kind, sm_view view, const sm_place *place,
                       int64_t row, int64_t col, sm_heading heading)
{
    sm_engine_issue(engine, &(sm_task){.kind = (uint8_t)kind,
                                       .endpoint = sm_engine_memory_port(engine, heading),
                                       .place = place,
                                       .row = row,
                                       .col = col,
                                       .views = {view}});
}

void sm_issue_load(sm_engine *engine, sm_view view, const sm_place *place, int64_t row, int64_t col,
                   sm_heading heading)
{
    issue_move(engine, SM_TASK_LOAD, sm_view_for(view, SM_ACCESS_WRITE), place, row, col, heading);
}

void sm_issue_load_part(sm_engine *engine, sm_view view, const sm_place *place, int64_t row,
                        int64_t col, sm_heading heading)
{
    issue_move(engine, SM_TASK_LOAD, sm_view_for(view, SM_ACCESS_FILL), place, row, col, heading);
}

void sm_issue_store(sm_engine *engine, sm_view view, const sm_place *place, int64_t row,
                    int64_t col, sm_heading heading)
{
    view.bytes = (int32_t)sm_packed_bytes(place, (sm_range){row, row + view.rows},
                                          (sm_range){col, col + view.cols});
    issue_move(engine, SM_TASK_STORE, sm_view_for(view, SM_ACCESS_READ), place, row, col, heading);
}

void sm_issue_send(sm_engine *engine, sm_view view, int32_t to, uint64_t tag)
{
    if (to != SM_NOBODY) {
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_SEND,
                                           .endpoint = to,
                                           .tag = tag,
                                           .views = {sm_view_for(view, SM_ACCESS_READ)}});
    }
}

void sm_issue_receive(sm_engine *engine, sm_view view, sm_access access, int32_t from, uint64_t tag)
{
    sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_RECEIVE,
                                       .endpoint = from,
                                       .tag = tag,
                                       .views = {sm_view_for(view, access)}});
}

static void multicast_to(sm_engine *engine, sm_view view, sm_rectangle group, uint64_t tag)
{
    if (group.rows * group.cols > 1) {
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_MULTICAST,
                                           .tag = tag,
                                           .group = group,
                                           .views = {sm_view_for(view, SM_ACCESS_READ)}});
    }
}

void sm_issue_multicast(sm_engine *engine, sm_view view, int32_t source, sm_rectangle group,
                        int32_t cluster, uint64_t tag)
{
    if (cluster == source) {
        multicast_to(engine, view, group, tag);
    } else {
        sm_issue_receive(engine, view, SM_ACCESS_WRITE, source, tag);
    }
}

void sm_issue_reduce(sm_engine *engine, sm_kernel kernel, sm_view view, int32_t root,
                     sm_rectangle group, int32_t cluster, uint64_t tag)
{
    if (group.rows * group.cols > 1) {
        const sm_access access = cluster == root ? SM_ACCESS_UPDATE : SM_ACCESS_READ;
        sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_REDUCE,
                                           .kernel = (uint8_t)kernel,
                                           .endpoint = root,
                                           .tag = tag,
                                           .group = group,
                                           .views = {sm_view_for(view, access)}});
    }
}

void sm_issue_relay(sm_engine *engine, const sm_chain *chain, sm_view view, uint64_t tag)
{
    if (chain->from != SM_NOBODY) {
        sm_issue_receive(engine, view, SM_ACCESS_WRITE, chain->from, tag);
    }
    sm_issue_send(engine, view, chain->to, tag);
    multicast_to(engine, view, chain->group, tag);
}

void sm_issue_chunk(sm_engine *engine, sm_chain chain, sm_view view, const sm_place *place,
                    int64_t row, int64_t col, uint64_t tag)
{
    if (chain.from == SM_NOBODY) {
        sm_issue_load(engine, view, place, row, col, chain.heading);
    }
    sm_issue_relay(engine, &chain, view, tag);
}

void sm_issue_elementwise(sm_engine *engine, const sm_settings *settings, sm_kernel kernel,
                          sm_view z, sm_view y)
{
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = kernel == SM_KERNEL_RESCALE ? SM_PART_SOFTMAX : SM_PART_CORES,
        .kernel = (uint8_t)kernel,
        .cycles = sm_cores_cycles(settings, settings->elementwise_cycles, sm_view_elements(z)),
        .views = {sm_view_for(z, SM_ACCESS_UPDATE), sm_view_for(y, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

/* The features before column `end` that rotary embeddings turn. */
static int64_t rotated_before(const sm_operator *op, int64_t end)
{
    end = sm_min(end, op->rotary_cols);
    return end / op->heads.width * op->rotary_width +
           sm_min(end % op->heads.width, op->rotary_width);
}

sm_cycles sm_rotary_cycles(const sm_step *step, int64_t rows, sm_range cols)
{
    const sm_operator *op = &step->op;
    const sm_settings *settings = step->machine->settings;
    if (op->rotary_cols == 0) {
        return 0;
    }
    return sm_cores_cycles(settings, settings->rotary_cycles,
                           rows * (rotated_before(op, cols.end) - rotated_before(op, cols.begin)));
}

void sm_issue_rotary(sm_engine *engine, const sm_step *step, sm_view z, int64_t row, int64_t col)
{
    const sm_cycles cycles = sm_rotary_cycles(step, z.rows, (sm_range){col, col + z.cols});
    if (cycles > 0) {
        sm_engine_issue(engine, &(sm_task){.unit = SM_UNIT_CORES,
                                           .part = SM_PART_CORES,
                                           .kernel = SM_KERNEL_ROTARY,
                                           .cycles = cycles,
                                           .row = row,
                                           .col = col,
                                           .views = {sm_view_for(z, SM_ACCESS_UPDATE)}});
    }
}

sm_cycles sm_turn_cycles(const sm_settings *settings, int64_t rows, int64_t cols)
{
    return rows > 1 && cols > 1 ? sm_cores_cycles(settings, settings->transpose_cycles, rows * cols)
                                : 0;
}

void sm_issue_turn(sm_engine *engine, const sm_settings *settings, sm_view target, sm_view source)
{
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = SM_PART_CORES,
        .kernel = SM_KERNEL_TURN,
        .cycles = sm_turn_cycles(settings, source.rows, source.cols),
        .views = {sm_view_for(target, SM_ACCESS_WRITE), sm_view_for(source, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

void sm_issue_function(sm_engine *engine, const sm_settings *settings, sm_function function,
                       sm_sweep sweep, int64_t col, sm_view z, sm_view gains, sm_view statistics)
{
    static const sm_kernel kernels[] = {[SM_SWEEP_BOTH] = SM_KERNEL_FUNCTION,
                                        [SM_SWEEP_GATHER] = SM_KERNEL_GATHER,
                                        [SM_SWEEP_APPLY] = SM_KERNEL_APPLY};
    const sm_function_cost cost = sm_function_cycles(settings, function, z.rows, z.cols, sweep);
    const bool softmax = function == SM_FUNCTION_SOFTMAX;
    const bool gelu = function == SM_FUNCTION_GELU;
    sm_task task = {.part = softmax ? SM_PART_SOFTMAX
                            : gelu  ? SM_PART_GELU
                                    : SM_PART_CORES,
                    .col = col,
                    .views = {sm_view_for(z, SM_ACCESS_UPDATE),
                              sm_view_if_any(gains, SM_ACCESS_READ),
                              sm_view_if_any(statistics, SM_ACCESS_UPDATE)}};
    if (cost.softex_cycles > 0) {
        task.unit = SM_UNIT_SOFTEX;
        task.kernel = (uint8_t)(softmax ? kernels[sweep] : SM_KERNEL_SUM_EXP);
        task.cycles = cost.softex_cycles;
        sm_engine_issue(engine, &task);
    }
    if (cost.cores_cycles > 0) {
        task.unit = SM_UNIT_CORES;
        task.kernel = (uint8_t)kernels[sweep];
        task.cycles = cost.cores_cycles;
        sm_engine_issue(engine, &task);
    }
}
