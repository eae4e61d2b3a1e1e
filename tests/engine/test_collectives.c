/* Multicasts and reductions as tasks. On FlooNoC's RTL a multicast of n beats over H hops takes
 * 4(H + 1) + 1 + n cycles, and each router that merges adds the adder's latency and 2. */
#include "engine/script.h"

#include <string.h>

#define ROW "mesh.rows=2|mesh.cols=4|noc.collectives=true|"

enum {
    ALONG_FOUR = 16 + 1 + 64
};

static const sm_rectangle second_row = {1, 0, 1, 4};

static line collective(int32_t cluster, sm_task_kind kind, sm_access access)
{
    line l = {cluster, with_peer(kind, 4, beats_in(0, access, 64))};
    l.task.group = second_row;
    return l;
}

static line delay(int32_t cluster, sm_cycles cycles)
{
    return (line){cluster, work_on(SM_UNIT_CORES, cycles, 0, beats_in(0, SM_ACCESS_UPDATE, 1))};
}

static void a_multicast_waits_for_its_last_member(void **state)
{
    (void)state;
    for (int32_t late = 4; late < 8; late++) {
        const line lines[] = {delay(late, 500), collective(4, SM_TASK_MULTICAST, SM_ACCESS_READ),
                              collective(5, SM_TASK_RECEIVE, SM_ACCESS_WRITE),
                              collective(6, SM_TASK_RECEIVE, SM_ACCESS_WRITE),
                              collective(7, SM_TASK_RECEIVE, SM_ACCESS_WRITE)};
        const outcome o = run_script(SCRIPT(lines), ROW);
        assert_int_equal(o.counts.cycles, 500 + ALONG_FOUR);
        assert_int_equal(o.counts.inbound_flits, 64);
        assert_int_equal(o.counts.tasks, 5);
        assert_in_range(o.counts.byte_hops, 4 * 4096, 7 * 4096); /* three unicasts take 9 */

        const sm_cycles credit = late > 4 ? 9 + 2 * (late - 4 + 1) : 0;
        assert_int_equal(
            run_script(SCRIPT(lines), ROW "cluster.credit_cycles=9|cluster.dma_program_cycles=6")
                .counts.cycles,
            500 + credit + 6 + ALONG_FOUR);
    }
}

static void a_multicast_goes_at_the_pace_of_its_busiest_member(void **state)
{
    (void)state;
    const line lines[] = {
        {6, work_on(SM_UNIT_REDMULE, 1000, 750, beats_in(1, SM_ACCESS_UPDATE, 1))},
        collective(4, SM_TASK_MULTICAST, SM_ACCESS_READ),
        collective(5, SM_TASK_RECEIVE, SM_ACCESS_WRITE),
        collective(6, SM_TASK_RECEIVE, SM_ACCESS_WRITE),
        collective(7, SM_TASK_RECEIVE, SM_ACCESS_WRITE)};
    assert_int_equal(
        run_script(SCRIPT(lines), ROW "cluster.tcdm_contention=true").ends[4][SM_TRACK_SEND],
        4 * 64);
}

static void note_member(void *context, int32_t root, const sm_task *result, int32_t member,
                        const sm_task *operand)
{
    int32_t *digits = context;
    assert_int_equal(root, 4);
    assert_int_equal(result->views[0].access, SM_ACCESS_UPDATE);
    assert_int_equal(operand->views[0].access, SM_ACCESS_READ);
    *digits = *digits * 10 + member;
}

static void a_reduction_merges_its_members_in_their_order(void **state)
{
    (void)state;
    for (int32_t late = 4; late < 8; late++) {
        const line lines[] = {delay(late, 500), collective(4, SM_TASK_REDUCE, SM_ACCESS_UPDATE),
                              collective(5, SM_TASK_REDUCE, SM_ACCESS_READ),
                              collective(6, SM_TASK_REDUCE, SM_ACCESS_READ),
                              collective(7, SM_TASK_REDUCE, SM_ACCESS_READ)};
        int32_t digits = 0;
        script s = SCRIPT(lines);
        s.hooks = (sm_hooks){.context = &digits, .merge = note_member};
        const outcome o = run_script(s, ROW "noc.reduction_latency_cycles=5");
        assert_int_equal(digits, 567);
        assert_int_equal(o.counts.cycles, 500 + ALONG_FOUR + 3 * (5 + 2));
        assert_int_equal(o.counts.merged_bytes, 3 * 4096);

        s.hooks = (sm_hooks){0};
        const sm_cycles credit = late == 4 ? 9 + 2 * 4 : 0; /* from the root to the farthest */
        assert_int_equal(run_script(s, ROW "noc.reduction_latency_cycles=5|cluster.credit_cycles=9|"
                                           "cluster.dma_program_cycles=6|sim.mode=wormhole")
                             .counts.cycles,
                         o.counts.cycles + credit + 6);
    }
}

static void a_missing_member_is_reported(void **state)
{
    (void)state;
    line lines[] = {collective(4, SM_TASK_MULTICAST, SM_ACCESS_READ),
                    collective(5, SM_TASK_RECEIVE, SM_ACCESS_WRITE),
                    collective(0, SM_TASK_RECEIVE, SM_ACCESS_WRITE)};
    outcome o = try_script(SCRIPT(lines), ROW);
    assert_non_null(strstr(o.error.message, "(1, 0) waits for 2 of its group to receive"));
    assert_non_null(strstr(o.error.message, "(0, 0) waits for cluster (1, 0) to send"));
    lines[0].task.group.cols = 5;
    o = try_script(SCRIPT(lines), ROW);
    assert_non_null(strstr(o.error.message, "not in the mesh"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_multicast_waits_for_its_last_member),
        cmocka_unit_test(a_multicast_goes_at_the_pace_of_its_busiest_member),
        cmocka_unit_test(a_reduction_merges_its_members_in_their_order),
        cmocka_unit_test(a_missing_member_is_reported)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
