#include "dataflow/issue.h"

#include "dataflow/packed.h"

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

void sm_issue_chunk(sm_engine *engine, sm_chain chain, sm_view view, const sm_place *place,
                    int64_t row, int64_t col, uint64_t tag)
{
    if (chain.from == SM_NOBODY) {
        sm_issue_load(engine, view, place, row, col, chain.heading);
    } else {
        sm_issue_receive(engine, view, SM_ACCESS_WRITE, chain.from, tag);
    }
    sm_issue_send(engine, view, chain.to, tag);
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

static sm_view optional(sm_view view, sm_access access)
{
    return sm_view_for(view, view.rows > 0 ? access : SM_ACCESS_NONE);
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
                    .views = {sm_view_for(z, SM_ACCESS_UPDATE), optional(gains, SM_ACCESS_READ),
                              optional(statistics, SM_ACCESS_UPDATE)}};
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
