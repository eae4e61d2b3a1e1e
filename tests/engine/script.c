#include "engine/script.h"

static bool next(const void *plan, int32_t cluster, void *cursor, sm_engine *engine)
{
    const script *s = plan;
    (void)cursor;
    for (const line *l = s->lines; l < s->lines + s->count; l++) {
        sm_task task = l->task;
        if (task.kind == SM_TASK_LOAD || task.kind == SM_TASK_STORE) {
            task.endpoint = sm_engine_memory_port(engine, SM_ALONG_ROW);
        }
        if (l->cluster == cluster) {
            sm_engine_issue(engine, &task);
        }
    }
    return false;
}

static void record(void *context, const sm_span *span)
{
    outcome *o = context;
    assert_in_range(span->cluster, 0, SCRIPT_CLUSTERS - 1);
    o->ends[span->cluster][span->track] = span->end_cycle;
}

static outcome run(script s, const char *settings, bool watched)
{
    static const char *const kernel_names[] = {"work"};
    sm_program program = {.name = "trial",
                          .plan = &s,
                          .mesh = s.corner,
                          .overlap = true,
                          .lookahead = 1,
                          .cursor_bytes = 1,
                          .kernel_names = kernel_names,
                          .next = next};
    for (int32_t ring = 0; ring < SM_MAX_RINGS; ring++) {
        sm_tcdm_add(&program.tcdm, ring, "chunk", 0, 1);
    }
    sm_config config = config_of(NULL, IDEAL_CLUSTER);
    set_all(&config, "%s", settings);
    outcome o = {0};
    sm_engine *engine = NULL;
    sm_topology topology;
    const sm_observer observer = {record, &o};
    assert_int_equal(sm_topology_init(&topology, &config.settings, &o.error), SM_OK);
    assert_int_equal(sm_engine_create(&config.settings, &topology, &engine, &o.error), SM_OK);
    if (watched) {
        sm_engine_watch(engine, &s.hooks, &observer);
    }
    o.status = sm_engine_run(engine, &program, &o.counts, &o.error);
    sm_engine_destroy(engine);
    sm_topology_free(&topology);
    return o;
}

outcome try_script(script s, const char *settings)
{
    return run(s, settings, true);
}

outcome run_script(script s, const char *settings)
{
    const outcome o = run(s, settings, true);
    if (o.status != SM_OK) {
        fail_msg("%s", o.error.message);
    }
    assert_int_equal(run(s, settings, false).counts.cycles, o.counts.cycles);
    return o;
}

sm_view rows_in(int32_t ring, sm_access access, int32_t rows, int32_t cols, int32_t stride)
{
    return (sm_view){.bytes = rows * cols * SM_BF16_BYTES,
                     .rows = rows,
                     .cols = cols,
                     .stride = stride,
                     .buffer = (uint8_t)(ring * SM_MAX_COPIES),
                     .access = (uint8_t)access};
}

sm_view beats_in(int32_t ring, sm_access access, int32_t beats)
{
    return rows_in(ring, access, 1, beats * BEAT_ELEMENTS, beats * BEAT_ELEMENTS);
}

sm_task work_on(sm_unit unit, sm_cycles cycles, int64_t port_beats, sm_view view)
{
    static const sm_part parts[] = {SM_PART_MATMUL, SM_PART_SOFTMAX, SM_PART_CORES};
    return (sm_task){.unit = (uint8_t)unit,
                     .part = (uint8_t)parts[unit],
                     .cycles = cycles,
                     .port_beats = port_beats,
                     .views = {view}};
}

sm_task with_memory(sm_task_kind kind, sm_view view)
{
    static const sm_place dram = {
        .row_step = 1, .rows = 1 << 10, .cols = 1 << 20, .format = {.bits = 16}};
    return (sm_task){.kind = (uint8_t)kind, .place = &dram, .views = {view}};
}

sm_task with_peer(sm_task_kind kind, int32_t peer, sm_view view)
{
    return (sm_task){.kind = (uint8_t)kind, .endpoint = peer, .views = {view}};
}

sm_task copy_of(sm_view to, sm_view from)
{
    return (sm_task){.kind = SM_TASK_COPY, .views = {to, from}};
}
