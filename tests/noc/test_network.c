/* The networks as the engine uses them. Times are the RTL's zero-load formulas, with R routers, n
 * beats and a latency of L: a read takes 4R + L + n - 1, and a write one more for each burst. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/calendar.h"
#include "noc/network.h"

enum {
    MOST_TRANSFERS = 2048,
    CHUNK = 32768
};

static sm_settings machine(double dram_bytes_per_cycle)
{
    sm_settings settings;
    sm_settings_init(&settings);
    settings.mesh_rows = 3;
    settings.mesh_cols = 4;
    settings.high_clock_mhz = 1000;
    settings.dram_gb_per_s = dram_bytes_per_cycle;
    return settings;
}

/* Starts all the transfers in cycle 0, notes when each ends, and returns the last of these. */
static sm_cycles run_on(sm_network *network, const sm_transfer *transfers, uint32_t count,
                        sm_cycles *ends)
{
    for (uint32_t i = 0; i < count; i++) {
        sm_transfer transfer = transfers[i];
        transfer.tag = i;
        assert_int_equal(sm_network_start(network, 0, &transfer, NULL), SM_OK);
    }
    sm_cycles last = 0;
    for (uint32_t i = 0; i <= count; i++) {
        bool ended = false;
        sm_completion completion;
        assert_int_equal(sm_network_advance(network, SM_NEVER, &ended, &completion, NULL), SM_OK);
        assert_int_equal(ended, i < count);
        if (ended) {
            assert_true(completion.cycle >= last);
            last = completion.cycle;
            ends[completion.tag] = last;
        }
    }
    return last;
}

static sm_cycles run(const sm_settings *settings, bool wormhole, const sm_transfer *transfers,
                     uint32_t count, sm_cycles *ends)
{
    sm_network *network = NULL;
    assert_int_equal(sm_network_create(settings, wormhole, &network, NULL), SM_OK);
    const sm_cycles last = run_on(network, transfers, count, ends);
    sm_network_destroy(network);
    return last;
}

static void lone_transfers_follow_the_rtl_formulas(void **state)
{
    (void)state;
    static const struct {
        sm_transfer transfer;
        int64_t routers, rest;
    } cases[] = {{{SM_SEND, 0, 1, 1, 0}, 2, 1 + 1},
                 {{SM_SEND, 11, 0, 4096, 0}, 6, 1 + 64},
                 {{SM_SEND, 0, 4, CHUNK, 0}, 2, 1 + 512 + 7},
                 {{SM_LOAD_WEST, 4, 0, 65, 0}, 1, 100 + 2 - 1},
                 {{SM_LOAD_WEST, 7, 0, CHUNK, 0}, 4, 100 + 512 - 1},
                 {{SM_LOAD_NORTH, 9, 0, 4096, 0}, 3, 100 + 64 - 1},
                 {{SM_STORE_WEST, 6, 0, 4097, 0}, 3, 100 + 65 + 1},
                 {{SM_STORE_NORTH, 6, 0, 64, 0}, 2, 100 + 1}};
    for (int32_t variant = 0; variant < 8; variant++) {
        sm_settings settings = machine((variant & 4) != 0 ? 64 : 0);
        settings.output_fifo_flits = variant & 2;
        for (size_t i = 0; i < SM_COUNT(cases); i++) {
            sm_cycles end = 0;
            run(&settings, (variant & 1) != 0, &cases[i].transfer, 1, &end);
            assert_int_equal(end, ((variant & 2) != 0 ? 4 : 2) * cases[i].routers + cases[i].rest);
        }
    }
}

static void ideal_links_serialise_only_what_they_share(void **state)
{
    (void)state;
    const sm_settings settings = machine(0);
    const sm_transfer transfers[] = {{SM_SEND, 0, 1, CHUNK, 0},
                                     {SM_SEND, 0, 4, CHUNK, 0}, /* the same source */
                                     {SM_SEND, 2, 1, CHUNK, 0}, /* the same sink */
                                     {SM_SEND, 1, 0, CHUNK, 0}, /* the other direction */
                                     {SM_SEND, 10, 11, CHUNK, 0}};
    sm_cycles ends[SM_COUNT(transfers)];
    run(&settings, false, transfers, SM_COUNT(transfers), ends);
    const sm_cycles expected[] = {528, 528 + 520, 528 + 520, 528, 528};
    assert_memory_equal(ends, expected, sizeof expected);
}

static void a_load_waiting_for_dram_leaves_its_links_free(void **state)
{
    (void)state;
    const sm_settings settings = machine(1);
    const sm_transfer transfers[] = {{SM_LOAD_WEST, 4, 0, CHUNK, 0}, {SM_SEND, 0, 4, CHUNK, 0}};
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        sm_cycles ends[2];
        run(&settings, wormhole != 0, transfers, 2, ends);
        assert_int_equal(ends[0], 4 + 100 + CHUNK - 1);
        assert_int_equal(ends[1], 528);
    }
}

/* Many small reads and writes through all ports run at the limit, and never above it. */
static void dram_bandwidth_is_shared_and_not_rounded(void **state)
{
    (void)state;
    static sm_transfer transfers[MOST_TRANSFERS];
    static sm_cycles ends[MOST_TRANSFERS];
    for (int32_t i = 0; i < MOST_TRANSFERS; i++) {
        transfers[i] =
            (sm_transfer){i / 12 % 2 == 0 ? SM_LOAD_WEST : SM_STORE_NORTH, i % 12, 0, 10, 0};
    }
    sm_settings settings = machine(9.25);
    settings.dram_efficiency = 0.8;
    const double cycles = MOST_TRANSFERS * 10 / 7.4;
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        const sm_cycles last = run(&settings, wormhole != 0, transfers, MOST_TRANSFERS, ends);
        assert_in_range(last, (uint64_t)cycles + 100, (uint64_t)cycles + 125);
    }
}

static void links_count_flits_until_a_reset(void **state)
{
    (void)state;
    const sm_settings settings = machine(30);
    const sm_transfer transfers[] = {
        {SM_SEND, 0, 5, 4097, 0}, {SM_LOAD_NORTH, 5, 0, CHUNK, 0}, {SM_STORE_WEST, 4, 0, 64, 0}};
    const int64_t expected[12][SM_PORT_COUNT] = {[0][SM_PORT_EAST] = 67,
                                                 [1][SM_PORT_SOUTH] = 67 + 512,
                                                 [4][SM_PORT_WEST] = 2,
                                                 [5][SM_PORT_LOCAL] = 67 + 512};
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        sm_network *network = NULL;
        assert_int_equal(sm_network_create(&settings, wormhole != 0, &network, NULL), SM_OK);
        sm_cycles ends[2][3];
        for (int32_t round = 0; round < 2; round++) {
            run_on(network, transfers, 3, ends[round]);
            assert_memory_equal(sm_network_link_flits(network), expected, sizeof expected);
            sm_network_reset(network);
        }
        assert_memory_equal(ends[0], ends[1], sizeof ends[0]);
        sm_network_destroy(network);
    }
}

static void idle_cycles_are_skipped_and_the_end_of_time_is_refused(void **state)
{
    (void)state;
    const sm_settings settings = machine(32);
    const sm_transfer load = {SM_LOAD_WEST, 0, 0, 4096, 0};
    const sm_transfer to_itself = {SM_SEND, 3, 3, 1, 0};
    const sm_cycles late = INT64_C(1) << 61;
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        sm_network *network = NULL;
        bool ended = false;
        sm_completion completion;
        assert_int_equal(sm_network_create(&settings, wormhole != 0, &network, NULL), SM_OK);
        assert_int_equal(sm_network_start(network, late, &load, NULL), SM_OK);
        assert_int_equal(sm_network_advance(network, late + 230, &ended, &completion, NULL), SM_OK);
        assert_false(ended);
        assert_int_equal(sm_network_advance(network, late + 231, &ended, &completion, NULL), SM_OK);
        assert_true(ended);
        assert_int_equal(completion.cycle, late + 4 + 100 + 4096 / 32 - 1);
        assert_int_equal(sm_network_start(network, late + 231, &to_itself, NULL), SM_FAILED);
        assert_int_equal(sm_network_start(network, SM_NEVER - 1, &load, NULL), SM_BAD_INPUT);
        sm_network_destroy(network);
    }
}

static void calendar_equals_a_map_of_slots(void **state)
{
    (void)state;
    static bool taken[1 << 16];
    sm_calendar calendar = {0};
    uint32_t random = 1;
    for (int64_t now = 0; now < 40000; now += 8) {
        random = random * 1664525 + 1013904223;
        const int64_t earliest = now + (random >> 8) % 300;
        const int64_t length = 1 + (random >> 24) % 13;
        int64_t end = earliest;
        for (int64_t left = length; left > 0; end++) {
            left -= !taken[end];
            taken[end] = true;
        }
        assert_int_equal(sm_calendar_reserve(&calendar, now, earliest, length), end);
    }
    assert_in_range(calendar.capacity, 1, 128);
    sm_calendar_free(&calendar);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lone_transfers_follow_the_rtl_formulas),
        cmocka_unit_test(ideal_links_serialise_only_what_they_share),
        cmocka_unit_test(a_load_waiting_for_dram_leaves_its_links_free),
        cmocka_unit_test(dram_bandwidth_is_shared_and_not_rounded),
        cmocka_unit_test(links_count_flits_until_a_reset),
        cmocka_unit_test(idle_cycles_are_skipped_and_the_end_of_time_is_refused),
        cmocka_unit_test(calendar_equals_a_map_of_slots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
