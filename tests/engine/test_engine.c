/* The engine on small programs whose times can be worked out on paper. On an idle network a read of
 * n beats through r routers takes 4r + latency + n - 1 cycles, and a write one more. */
#include "support/runs.h"

#include <string.h>

#include "cluster/ideal.h"
#include "engine/engine.h"

enum {
    CHUNK_ELEMENTS = 2048, /* one burst of 64 beats */
    LOAD_CYCLES = 4 + 100 + 63,
    SEND_CYCLES = 8 + 1 + 64,
    WORK_CYCLES = 1000,
    STEPS = 5
};

static const sm_place dram = {.row_step = 1};

static void load(sm_engine *engine, sm_view view)
{
    sm_engine_issue(engine, &(sm_task){.kind = SM_TASK_LOAD,
                                       .endpoint = sm_engine_memory_port(engine, SM_ALONG_ROW),
                                       .place = &dram,
                                       .views = {sm_view_for(view, SM_ACCESS_WRITE)}});
}

static void work(sm_engine *engine, sm_unit unit, sm_part part, sm_view view)
{
    sm_engine_issue(engine, &(sm_task){.unit = (uint8_t)unit,
                                       .part = (uint8_t)part,
                                       .cycles = WORK_CYCLES,
                                       .views = {sm_view_for(view, SM_ACCESS_UPDATE)}});
}

static void pass(sm_engine *engine, sm_task_kind kind, int32_t peer, sm_view view)
{
    sm_engine_issue(
        engine, &(sm_task){.kind = (uint8_t)kind,
                           .endpoint = peer,
                           .views = {sm_view_for(view, kind == SM_TASK_SEND ? SM_ACCESS_READ
                                                                            : SM_ACCESS_WRITE)}});
}

static bool load_and_work(const void *plan, int32_t cluster, void *cursor, sm_engine *engine)
{
    (void)plan;
    (void)cluster;
    const sm_view view = sm_engine_buffer(engine, 0, 1, CHUNK_ELEMENTS);
    load(engine, view);
    work(engine, SM_UNIT_REDMULE, SM_PART_MATMUL, view);
    return ++*(int32_t *)cursor < STEPS;
}

static bool two_units(const void *plan, int32_t cluster, void *cursor, sm_engine *engine)
{
    (void)plan;
    (void)cluster;
    const sm_view view = sm_engine_buffer(engine, 0, 1, CHUNK_ELEMENTS);
    work(engine, SM_UNIT_REDMULE, SM_PART_MATMUL, view);
    work(engine, SM_UNIT_SOFTEX, SM_PART_SOFTMAX, view);
    return ++*(int32_t *)cursor < STEPS;
}

/* The second cluster works on its one buffer before it is willing to receive into it. */
static bool busy_receiver(const void *plan, int32_t cluster, void *cursor, sm_engine *engine)
{
    (void)plan;
    (void)cursor;
    const sm_view view = sm_engine_buffer(engine, 0, 1, CHUNK_ELEMENTS);
    if (cluster == 0) {
        pass(engine, SM_TASK_SEND, 1, view);
    } else {
        work(engine, SM_UNIT_CORES, SM_PART_CORES, view);
        pass(engine, SM_TASK_RECEIVE, 0, view);
        work(engine, SM_UNIT_CORES, SM_PART_CORES, view);
    }
    return false;
}

static bool both_receive_first(const void *plan, int32_t cluster, void *cursor, sm_engine *engine)
{
    (void)plan;
    (void)cursor;
    const sm_view view = sm_engine_buffer(engine, 0, 1, CHUNK_ELEMENTS);
    pass(engine, SM_TASK_RECEIVE, 1 - cluster, view);
    pass(engine, SM_TASK_SEND, 1 - cluster, view);
    return false;
}

static sm_program program_of(bool (*next)(const void *, int32_t, void *, sm_engine *),
                             int64_t copies)
{
    sm_program program = {
        .name = "trial", .lookahead = 8, .cursor_bytes = sizeof(int32_t), .next = next};
    sm_tcdm_add(&program.tcdm, 0, "chunk", (int64_t)CHUNK_ELEMENTS * SM_BF16_BYTES, copies);
    return program;
}

static sm_status run(const sm_program *program, const char *settings, sm_counts *counts,
                     sm_error *error)
{
    sm_config config = config_of(NULL, IDEAL_CLUSTER);
    set_all(&config, "%s", settings);
    sm_engine *engine = NULL;
    sm_topology topology;
    assert_int_equal(sm_topology_init(&topology, &config.settings, error), SM_OK);
    assert_int_equal(sm_engine_create(&config.settings, &topology, &engine, error), SM_OK);
    const sm_status status = sm_engine_run(engine, program, counts, error);
    sm_engine_destroy(engine);
    sm_topology_free(&topology);
    return status;
}

static sm_counts counts_of(sm_program program, const char *settings)
{
    sm_counts counts = {0};
    assert_int_equal(run(&program, settings, &counts, NULL), SM_OK);
    return counts;
}

static void one_buffer_exposes_every_load(void **state)
{
    (void)state;
    const sm_counts counts = counts_of(program_of(load_and_work, 1), "mesh.size=1");
    assert_int_equal(counts.cycles, STEPS * (LOAD_CYCLES + WORK_CYCLES));
    assert_int_equal(counts.part_cycles[SM_PART_FILL], LOAD_CYCLES);
    assert_int_equal(counts.part_cycles[SM_PART_DRAM], (STEPS - 1) * LOAD_CYCLES);
    assert_int_equal(counts.dram_read_bytes, STEPS * 4096);
}

static void two_buffers_hide_all_but_the_first(void **state)
{
    (void)state;
    assert_int_equal(counts_of(program_of(load_and_work, 2), "mesh.size=1").cycles,
                     LOAD_CYCLES + STEPS * WORK_CYCLES);
    assert_int_equal(
        counts_of(program_of(load_and_work, 2), "mesh.size=1|sim.mode=wormhole").cycles,
        LOAD_CYCLES + STEPS * WORK_CYCLES);
}

static void units_overlap_only_when_asked(void **state)
{
    (void)state;
    sm_program program = program_of(two_units, 2);
    assert_int_equal(counts_of(program, "mesh.size=1").cycles, 2 * STEPS * WORK_CYCLES);
    program.overlap = true;
    const sm_counts counts = counts_of(program, "mesh.size=1");
    assert_int_equal(counts.cycles, (STEPS + 1) * WORK_CYCLES);
    assert_int_equal(counts.part_cycles[SM_PART_SOFTMAX], WORK_CYCLES);
    assert_int_equal(counts.work_cycles[SM_UNIT_SOFTEX][SM_PART_SOFTMAX], STEPS * WORK_CYCLES);
}

static void a_send_waits_for_room_at_the_receiver(void **state)
{
    (void)state;
    const sm_counts counts = counts_of(program_of(busy_receiver, 1), "mesh.rows=1|mesh.cols=2");
    assert_int_equal(counts.cycles, 2 * WORK_CYCLES + SEND_CYCLES);
    assert_int_equal(counts.part_cycles[SM_PART_NETWORK], 2 * SEND_CYCLES);
    assert_int_equal(counts.part_cycles[SM_PART_IDLE], 2 * WORK_CYCLES);
    assert_int_equal(counts.byte_hops, 2 * 4096);
}

static void a_stuck_run_says_who_waits_for_what(void **state)
{
    (void)state;
    const sm_program program = program_of(both_receive_first, 1);
    sm_counts counts;
    sm_error error;
    assert_int_equal(run(&program, "mesh.rows=1|mesh.cols=2", &counts, &error), SM_FAILED);
    assert_non_null(strstr(error.message, "trial is stuck"));
    assert_non_null(
        strstr(error.message, "cluster (0, 0) waits for cluster (0, 1) to send \"chunk\""));
    assert_non_null(
        strstr(error.message, "cluster (0, 1) waits for cluster (0, 0) to send \"chunk\""));
}

static void a_program_that_does_not_fit_is_refused(void **state)
{
    (void)state;
    const sm_program program = program_of(load_and_work, 3);
    sm_counts counts;
    sm_error error;
    assert_int_equal(run(&program, "mesh.size=1|cluster.tcdm_kib=11", &counts, &error),
                     SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "needs 12 KiB"));
    assert_int_equal(run(&program, "mesh.size=1|cluster.tcdm_kib=12", &counts, &error), SM_OK);
}

static void more_rings_or_buffers_than_there_is_room_for_fail(void **state)
{
    (void)state;
    sm_program programs[] = {program_of(load_and_work, SM_MAX_COPIES + 1),
                             program_of(load_and_work, 1)};
    sm_tcdm_add(&programs[1].tcdm, SM_MAX_RINGS, "last", 2, 1);
    for (size_t i = 0; i < SM_COUNT(programs); i++) {
        sm_counts counts;
        sm_error error;
        assert_int_equal(run(&programs[i], "mesh.size=1", &counts, &error), SM_FAILED);
        assert_non_null(strstr(error.message, "past the limit"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_buffer_exposes_every_load),
        cmocka_unit_test(two_buffers_hide_all_but_the_first),
        cmocka_unit_test(units_overlap_only_when_asked),
        cmocka_unit_test(a_send_waits_for_room_at_the_receiver),
        cmocka_unit_test(a_stuck_run_says_who_waits_for_what),
        cmocka_unit_test(more_rings_or_buffers_than_there_is_room_for_fail),
        cmocka_unit_test(a_program_that_does_not_fit_is_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
