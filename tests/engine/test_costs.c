/* What the engine charges, on scripts whose times can be worked out on paper. On an idle network a
 * read of n beats through r routers takes 4r + latency + n - 1 cycles, and a write one more for
 * each burst. */
#include "engine/script.h"

#include <stdio.h>

#include "cluster/sharing.h"
#include "engine/barrier.h"

#define READ SM_ACCESS_READ
#define FILL SM_ACCESS_FILL
#define WRITE SM_ACCESS_WRITE
#define UPDATE SM_ACCESS_UPDATE
#define PAIR "mesh.rows=1|mesh.cols=2|"
#define SHARED "mesh.size=1|cluster.tcdm_contention=true|"

enum {
    LOAD_64 = 4 + 100 + 63,
    SEND_64 = 8 + 1 + 64
};

/* The two networks agree where nothing competes. */
static sm_cycles cycles_of(script s, const char *settings)
{
    char wormhole[512];
    (void)snprintf(wormhole, sizeof wormhole, "%s|sim.mode=wormhole", settings);
    const sm_cycles cycles = run_script(s, settings).counts.cycles;
    assert_int_equal(run_script(s, wormhole).counts.cycles, cycles);
    return cycles;
}

static sm_task job(sm_cycles cycles, int64_t port_beats, int32_t ring)
{
    return work_on(SM_UNIT_REDMULE, cycles, port_beats, beats_in(ring, UPDATE, 1));
}

static sm_task on_cores(sm_cycles cycles, int32_t ring, sm_access access)
{
    return work_on(SM_UNIT_CORES, cycles, 0, beats_in(ring, access, 1));
}

static void only_reads_and_fills_share_a_buffer(void **state)
{
    (void)state;
    for (sm_access first = READ; first <= UPDATE; first++) {
        for (sm_access second = READ; second <= UPDATE; second++) {
            const line lines[] = {{0, work_on(SM_UNIT_REDMULE, 300, 0, beats_in(0, first, 1))},
                                  {0, on_cores(200, 0, second)}};
            const bool share = first == second && (first == READ || first == FILL);
            assert_int_equal(cycles_of(SCRIPT(lines), "mesh.size=1"), share ? 300 : 500);
        }
    }
}

static void copies_queue_for_the_dma(void **state)
{
    (void)state;
    const line lines[] = {{0, copy_of(beats_in(0, WRITE, 10), beats_in(1, READ, 10))},
                          {0, copy_of(beats_in(2, WRITE, 30), beats_in(3, READ, 30))}};
    assert_int_equal(cycles_of(SCRIPT(lines), "mesh.size=1|cluster.dma_bytes_per_cycle=16"),
                     4 * (10 + 30));
}

static void one_port_makes_softex_and_the_array_take_turns(void **state)
{
    (void)state;
    const line lines[] = {{0, job(1000, 0, 0)},
                          {0, work_on(SM_UNIT_SOFTEX, 700, 0, beats_in(1, UPDATE, 1))},
                          {0, on_cores(1500, 2, UPDATE)}};
    assert_int_equal(cycles_of(SCRIPT(lines), "mesh.size=1|cluster.accelerator_ports=1"), 1700);
    assert_int_equal(cycles_of(SCRIPT(lines), "mesh.size=1|cluster.accelerator_ports=2"), 1500);
}

/* A softmax of 2048 needs the port in 384 of its 447 cycles; each then waits for the array once. */
static void a_second_port_still_collides_with_the_array(void **state)
{
    (void)state;
    const line lines[] = {{0, job(2000, 1000, 0)},
                          {0, work_on(SM_UNIT_SOFTEX, 447, 0, beats_in(1, UPDATE, 64))}};
    const outcome o = run_script(SCRIPT(lines), SHARED "cluster.softex.software_cycles_per_row=0");
    assert_int_equal(o.ends[0][SM_TRACK_SOFTEX], 447 + 384);
}

static void a_cluster_programs_one_transfer_at_a_time(void **state)
{
    (void)state;
    const line lines[] = {{0, with_memory(SM_TASK_LOAD, beats_in(0, WRITE, 64))},
                          {0, copy_of(beats_in(1, WRITE, 200), beats_in(2, READ, 200))}};
    const char *const settings = "mesh.size=1|cluster.dma_program_cycles=13";
    assert_int_equal(cycles_of((script){.lines = lines, .count = 1}, settings), 13 + LOAD_64);
    assert_int_equal(cycles_of(SCRIPT(lines), settings), 2 * 13 + 200);
}

static void a_credit_takes_its_time_unless_the_sender_is_late(void **state)
{
    (void)state;
    const char *const settings =
        "mesh.rows=1|mesh.cols=4|cluster.credit_cycles=11|cluster.dma_program_cycles=5";
    const sm_cycles credit = 11 + 2 * 4;
    for (sm_cycles late = 1; late < 40; late += 9) {
        const line lines[] = {{0, on_cores(late, 0, UPDATE)},
                              {0, with_peer(SM_TASK_SEND, 3, beats_in(0, READ, 64))},
                              {3, with_peer(SM_TASK_RECEIVE, 0, beats_in(0, WRITE, 64))}};
        assert_int_equal(cycles_of(SCRIPT(lines), settings),
                         sm_max(late, credit) + 5 + 16 + 1 + 64);
    }
}

/* 16 rows of 48 bytes lie 128 apart at the sender. Packed at the receiver, half cross a word. */
static void short_rows_take_whole_words_and_an_address_each(void **state)
{
    (void)state;
    const line sends[] = {{0, with_peer(SM_TASK_SEND, 1, rows_in(0, READ, 16, 24, 64))},
                          {1, with_peer(SM_TASK_RECEIVE, 0, rows_in(0, WRITE, 16, 24, 24))}};
    assert_int_equal(cycles_of(SCRIPT(sends), PAIR "cluster.dma_row_costs=false"), 8 + 1 + 12);
    assert_int_equal(cycles_of(SCRIPT(sends), PAIR "cluster.dma_row_costs=true"), 8 + 24 + 16);

    const line copies[] = {
        {0, copy_of(rows_in(0, WRITE, 16, 24, 24), rows_in(1, READ, 16, 24, 64))}};
    assert_int_equal(cycles_of(SCRIPT(copies), "mesh.size=1|cluster.dma_row_costs=true"), 24 + 4);

    /* As on the RTL: seven rounds of 16 rows wait for their answers, which take 104 cycles. */
    const line loads[] = {{0, with_memory(SM_TASK_LOAD, rows_in(0, WRITE, 128, 32, 64))}};
    assert_int_equal(cycles_of(SCRIPT(loads), "mesh.size=1|cluster.dma_row_costs=true"),
                     7 * (104 + 2) + 16 + 104 + 3);
}

/* Each of the two clusters holds 8 rows of 32 elements, and the load takes 16 from each. */
static void a_resident_load_is_programmed_piece_by_piece(void **state)
{
    (void)state;
    static const sm_place place = {.resident = true, .row_step = 1, .rows = 8, .cols = 64};
    const line lines[] = {{0,
                           {.kind = SM_TASK_LOAD,
                            .place = &place,
                            .col = 16,
                            .views = {rows_in(0, WRITE, 8, 32, 32)}}}};
    assert_int_equal(cycles_of(SCRIPT(lines), PAIR "cluster.dma_row_costs=false"), 8 + 1 + 4);
    assert_int_equal(
        cycles_of(SCRIPT(lines), PAIR "cluster.dma_row_costs=true|cluster.dma_program_cycles=30"),
        2 * 30 + 8 + 8 + 8);
}

/* A job that needs three cycles in four leaves the DMA a quarter of them, at either end. */
static void the_dma_gets_the_cycles_that_a_job_leaves(void **state)
{
    (void)state;
    const char *const settings = PAIR "cluster.tcdm_contention=true";
    for (int32_t busy = 0; busy < 2; busy++) {
        line lines[] = {{0, with_peer(SM_TASK_SEND, 1, beats_in(0, READ, 64))},
                        {1, with_peer(SM_TASK_RECEIVE, 0, beats_in(0, WRITE, 64))},
                        {busy, job(1000, 750, 1)}};
        assert_int_equal(run_script(SCRIPT(lines), settings).ends[0][SM_TRACK_SEND], 4 * 64);
        assert_int_equal(cycles_of(SCRIPT(lines), settings), 1000);
        lines[2].task = job(100, 75, 1);
        assert_int_equal(cycles_of(SCRIPT(lines), settings), 75 + 64);
        assert_int_equal(cycles_of(SCRIPT(lines), PAIR "cluster.tcdm_contention=false"), 100);
    }
}

/* The cycles that a job leaves before the DRAM has answered are of no use to a load. */
static void a_load_is_slowed_from_its_first_beat_on(void **state)
{
    (void)state;
    const line lines[] = {{0, job(2000, 1500, 0)},
                          {0, with_memory(SM_TASK_LOAD, beats_in(1, WRITE, 64))}};
    assert_int_equal(
        run_script(SCRIPT(lines), SHARED "dram.latency_cycles=97").ends[0][SM_TRACK_LOAD],
        100 + 4 * 64);
}

static void a_resident_load_waits_for_the_holders_tcdm(void **state)
{
    (void)state;
    static const sm_place place = {.resident = true, .row_step = 1, .rows = 64, .cols = 64};
    const line lines[] = {{0, on_cores(100, 0, UPDATE)},
                          {0,
                           {.kind = SM_TASK_LOAD,
                            .place = &place,
                            .col = 32,
                            .views = {rows_in(0, WRITE, 64, 32, 32)}}},
                          {1, job(1000, 750, 0)}};
    assert_int_equal(
        run_script(SCRIPT(lines), PAIR "cluster.tcdm_contention=true").ends[0][SM_TRACK_LOAD],
        100 + 4 * 64);
}

/* A sum of four exponentials on 256 beats needs the port in 512 of its 1044 cycles. */
static void a_sum_of_exponentials_leaves_the_dma_half(void **state)
{
    (void)state;
    line lines[] = {{0, work_on(SM_UNIT_SOFTEX, 1044, 0, beats_in(0, UPDATE, 128))},
                    {0, copy_of(beats_in(1, WRITE, 1000), beats_in(2, READ, 1000))}};
    lines[0].task.part = SM_PART_GELU;
    assert_int_equal(cycles_of(SCRIPT(lines), SHARED), 1000 + 512);
}

/* A job that starts later still holds up what is under way: copies, and the cores' work. */
static void a_later_job_puts_off_the_end_of_others(void **state)
{
    (void)state;
    const line copies[] = {{0, copy_of(beats_in(2, WRITE, 1000), beats_in(3, READ, 1000))},
                           {0, on_cores(100, 0, UPDATE)},
                           {0, job(400, 300, 0)}};
    assert_int_equal(cycles_of(SCRIPT(copies), SHARED), 1000 + 300);

    /* A core that waits 6 cycles for every other one stands still in 3 of the array's 4 beats. */
    const line cores[] = {{0, on_cores(1000, 1, UPDATE)},
                          {0, copy_of(beats_in(0, WRITE, 100), beats_in(3, READ, 100))},
                          {0, job(400, 200, 0)}};
    assert_int_equal(cycles_of(SCRIPT(cores), SHARED "cluster.contention.core_access_rate=0.5|"
                                                     "cluster.contention.array_wait_cycles=6"),
                     1000 + 150);
}

static void softex_holds_up_the_cores_less_than_the_array_does(void **state)
{
    (void)state;
    const line lines[] = {{0, on_cores(1000, 0, UPDATE)},
                          {0, work_on(SM_UNIT_SOFTEX, 447, 0, beats_in(1, UPDATE, 64))}};
    assert_int_equal(cycles_of(SCRIPT(lines), SHARED "cluster.softex.software_cycles_per_row=0|"
                                                     "cluster.contention.core_access_rate=0.5|"
                                                     "cluster.contention.softex_wait_cycles=1"),
                     1000 + 128); /* a third of its 384 beats */
}

static void with_priority_the_dma_holds_up_a_job_whichever_starts_first(void **state)
{
    (void)state;
    const char *const settings =
        SHARED "cluster.tcdm_priority=cores|cluster.contention.dma_beat_cycles=0.5";
    const line load = {0, with_memory(SM_TASK_LOAD, beats_in(1, WRITE, 64))};
    const line job_first[] = {{0, job(1000, 500, 0)}, load};
    const line load_first[] = {load, {0, job(1000, 500, 0)}};
    assert_int_equal(cycles_of(SCRIPT(job_first), settings), 1000 + 32);
    assert_int_equal(cycles_of(SCRIPT(load_first), settings), 1000 + 32);
    assert_int_equal(run_script(SCRIPT(load_first), settings).ends[0][SM_TRACK_LOAD], LOAD_64);
}

static void the_estimate_of_sharing_agrees_with_the_engine(void **state)
{
    (void)state;
    static const char *const priorities[] = {SHARED "cluster.tcdm_priority=array",
                                             SHARED "cluster.tcdm_priority=cores"};
    static const sm_cluster_work works[] = {
        {9000, 5000, 0, 3000, 0, 2000}, {9000, 5000, 0, 12000, 0, 1}, {9000, 5000, 0, 1, 0, 8000}};
    for (size_t i = 0; i < SM_COUNT(priorities) * SM_COUNT(works); i++) {
        const sm_cluster_work *w = &works[i / 2];
        const sm_config config = config_of(NULL, priorities[i % 2]);
        const sm_sharing sharing = sm_sharing_of(&config.settings);
        const line lines[] = {
            {0, job((sm_cycles)w->array_cycles, (int64_t)w->array_beats, 0)},
            {0, on_cores((sm_cycles)w->cores_cycles, 1, UPDATE)},
            {0, with_memory(SM_TASK_STORE, beats_in(2, READ, (int32_t)w->out_beats))}};
        const outcome o = run_script(SCRIPT(lines), priorities[i % 2]);
        assert_close(sm_sharing_cycles(&sharing, w, true), (double)o.counts.cycles, 0.001);
    }
}

static void a_barrier_follows_the_operator(void **state)
{
    (void)state;
    const line lines[] = {{0, job(1000, 0, 0)}};
#define BARRIER "cluster.barrier_cycles=10|cluster.barrier_member_cycles=4|"
    const sm_cycles row = 10 + 2 * (5 * 4 + 4 * 2);
    const sm_cycles column = 10 + 2 * (2 * 4 + 2 * 2);
    const outcome o = run_script(SCRIPT(lines), BARRIER "mesh.rows=3|mesh.cols=6");
    assert_int_equal(o.counts.cycles, 1000 + row + column);
    assert_int_equal(o.counts.part_cycles[SM_PART_NETWORK], 18 * (row + column));
    assert_int_equal(cycles_of(SCRIPT(lines), BARRIER "mesh.rows=1|mesh.cols=6"), 1000 + row);
    assert_int_equal(cycles_of(SCRIPT(lines), BARRIER "mesh.size=1"), 1000);

    /* FlooNoC's RTL releases the last of 4x4 after 22 cycles, and of 8x8 after 38. */
    const sm_config config = config_of(NULL, BARRIER "noc.collectives=true");
    assert_int_equal(sm_barrier_cycles(&config.settings, (sm_mesh){4, 4}), 10 + 22);
    assert_int_equal(sm_barrier_cycles(&config.settings, (sm_mesh){8, 8}), 10 + 38);
}

/* Cluster 2 of a corner of 2x2 is the one south of cluster 0, which a mesh of 5 columns calls 5. */
static void a_program_may_take_a_corner_for_the_mesh(void **state)
{
    (void)state;
    const line lines[] = {{2, with_peer(SM_TASK_SEND, 0, beats_in(0, READ, 64))},
                          {0, with_peer(SM_TASK_RECEIVE, 2, beats_in(0, WRITE, 64))}};
    script s = SCRIPT(lines);
    s.corner = (sm_mesh){2, 2};
    const outcome o = run_script(s, "mesh.rows=3|mesh.cols=5");
    assert_int_equal(o.ends[5][SM_TRACK_SEND], SEND_64);
    assert_int_equal(o.counts.byte_hops, 2 * 4096);
    assert_int_equal(o.counts.part_cycles[SM_PART_IDLE], 13 * SEND_64);
    assert_int_equal(o.counts.finished_cycles, 13 * SEND_64);
    assert_int_equal(try_script(s, "mesh.rows=1").status, SM_FAILED);
}

/* Without the link between them, two neighbours are four routers apart. */
static void byte_hops_follow_the_route(void **state)
{
    (void)state;
    const line lines[] = {{0, with_peer(SM_TASK_SEND, 1, beats_in(0, READ, 64))},
                          {1, with_peer(SM_TASK_RECEIVE, 0, beats_in(0, WRITE, 64))}};
    const outcome o =
        run_script(SCRIPT(lines), "mesh.size=2|noc.routing=shortest|noc.removed_links=0-1");
    assert_int_equal(o.counts.byte_hops, 4 * 4096);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_reads_and_fills_share_a_buffer),
        cmocka_unit_test(copies_queue_for_the_dma),
        cmocka_unit_test(one_port_makes_softex_and_the_array_take_turns),
        cmocka_unit_test(a_second_port_still_collides_with_the_array),
        cmocka_unit_test(a_cluster_programs_one_transfer_at_a_time),
        cmocka_unit_test(a_credit_takes_its_time_unless_the_sender_is_late),
        cmocka_unit_test(short_rows_take_whole_words_and_an_address_each),
        cmocka_unit_test(a_resident_load_is_programmed_piece_by_piece),
        cmocka_unit_test(the_dma_gets_the_cycles_that_a_job_leaves),
        cmocka_unit_test(a_load_is_slowed_from_its_first_beat_on),
        cmocka_unit_test(a_resident_load_waits_for_the_holders_tcdm),
        cmocka_unit_test(a_sum_of_exponentials_leaves_the_dma_half),
        cmocka_unit_test(a_later_job_puts_off_the_end_of_others),
        cmocka_unit_test(softex_holds_up_the_cores_less_than_the_array_does),
        cmocka_unit_test(with_priority_the_dma_holds_up_a_job_whichever_starts_first),
        cmocka_unit_test(the_estimate_of_sharing_agrees_with_the_engine),
        cmocka_unit_test(a_barrier_follows_the_operator),
        cmocka_unit_test(a_program_may_take_a_corner_for_the_mesh),
        cmocka_unit_test(byte_hops_follow_the_route)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
