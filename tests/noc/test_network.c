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

/* On the 3x4 mesh the endpoints are the 12 clusters, then the north, east, south and west edges. */
#define NORTH(cluster) (12 + (cluster) % 4)
#define WEST(cluster) (23 + (cluster) / 4)
/* clang-format off */
#define STORE(from, to, size) {.kind = SM_WRITE, .cluster = (from), .target = (to), .extent = {.bytes = (size)}}
#define LOAD(to, from, size) {.kind = SM_READ, .cluster = (to), .target = (from), .extent = {.bytes = (size)}}
/* clang-format on */
#define SEND STORE

typedef struct {
    sm_topology topology;
    sm_memory *memory;
    sm_network *network;
} bench;

static sm_network *set_up(bench *b, const sm_settings *settings, bool wormhole)
{
    assert_int_equal(sm_topology_init(&b->topology, settings, NULL), SM_OK);
    b->memory = sm_memory_create(settings);
    assert_int_equal(
        sm_network_create(settings, &b->topology, b->memory, wormhole, &b->network, NULL), SM_OK);
    return b->network;
}

static void take_down(bench *b)
{
    sm_network_destroy(b->network);
    sm_memory_destroy(b->memory);
    sm_topology_free(&b->topology);
}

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
    sm_cycles last = 0;
    uint32_t under_way = 0;
    for (uint32_t i = 0; i < count; i++) {
        sm_transfer transfer = transfers[i];
        transfer.tag = i;
        assert_int_equal(sm_network_start(network, 0, &transfer, &ends[i], NULL), SM_OK);
        under_way += ends[i] == SM_NEVER;
        last = ends[i] == SM_NEVER ? last : sm_max(last, ends[i]);
    }
    for (uint32_t i = 0; i <= under_way; i++) {
        bool ended = false;
        sm_completion completion;
        assert_int_equal(sm_network_advance(network, SM_NEVER, &ended, &completion, NULL), SM_OK);
        assert_int_equal(ended, i < under_way);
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
    bench b;
    sm_network *network = set_up(&b, settings, wormhole);
    const sm_cycles last = run_on(network, transfers, count, ends);
    take_down(&b);
    return last;
}

static void lone_transfers_follow_the_rtl_formulas(void **state)
{
    (void)state;
    static const struct {
        sm_transfer transfer;
        int64_t routers, rest;
    } cases[] = {{SEND(0, 1, 1), 2, 1 + 1},
                 {SEND(11, 0, 4096), 6, 1 + 64},
                 {SEND(0, 4, CHUNK), 2, 1 + 512 + 7},
                 {LOAD(4, WEST(4), 65), 1, 100 + 2 - 1},
                 {LOAD(7, WEST(7), CHUNK), 4, 100 + 512 - 1},
                 {LOAD(9, NORTH(9), 4096), 3, 100 + 64 - 1},
                 {STORE(6, WEST(6), 4097), 3, 100 + 65 + 1},
                 {STORE(6, NORTH(6), 64), 2, 100 + 1}};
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
    const sm_transfer transfers[] = {SEND(0, 1, CHUNK), SEND(0, 4, CHUNK), /* the same source */
                                     SEND(2, 1, CHUNK),                    /* the same sink */
                                     SEND(1, 0, CHUNK),                    /* the other direction */
                                     SEND(10, 11, CHUNK)};
    sm_cycles ends[SM_COUNT(transfers)];
    run(&settings, false, transfers, SM_COUNT(transfers), ends);
    const sm_cycles expected[] = {528, 528 + 520, 528 + 520, 528, 528};
    assert_memory_equal(ends, expected, sizeof expected);
}

static void a_load_waiting_for_dram_leaves_its_links_free(void **state)
{
    (void)state;
    const sm_settings settings = machine(1);
    const sm_transfer transfers[] = {LOAD(4, WEST(4), CHUNK), SEND(0, 4, CHUNK)};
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
        transfers[i] = i / 12 % 2 == 0 ? (sm_transfer)LOAD(i % 12, WEST(i % 12), 10)
                                       : (sm_transfer)STORE(i % 12, NORTH(i % 12), 10);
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
    const sm_transfer transfers[] = {SEND(0, 5, 4097), LOAD(5, NORTH(5), CHUNK),
                                     STORE(4, WEST(4), 64)};
    const int64_t expected[12][SM_PORT_COUNT] = {[0][SM_PORT_EAST] = 67,
                                                 [1][SM_PORT_SOUTH] = 67 + 512,
                                                 [4][SM_PORT_WEST] = 2,
                                                 [5][SM_PORT_LOCAL] = 67 + 512};
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        bench b;
        sm_network *network = set_up(&b, &settings, wormhole != 0);
        sm_cycles ends[2][3];
        for (int32_t round = 0; round < 2; round++) {
            run_on(network, transfers, 3, ends[round]);
            assert_memory_equal(sm_network_link_flits(network), expected, sizeof expected);
            sm_network_reset(network);
            sm_memory_reset(b.memory);
        }
        assert_memory_equal(ends[0], ends[1], sizeof ends[0]);
        take_down(&b);
    }
}

static void idle_cycles_are_skipped_and_the_end_of_time_is_refused(void **state)
{
    (void)state;
    const sm_settings settings = machine(32);
    const sm_transfer load = LOAD(0, WEST(0), 4096);
    const sm_transfer to_itself = SEND(3, 3, 1);
    const sm_cycles late = INT64_C(1) << 61;
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        bench b;
        sm_network *network = set_up(&b, &settings, wormhole != 0);
        sm_completion completion = {0};
        assert_int_equal(sm_network_start(network, late, &load, &completion.cycle, NULL), SM_OK);
        for (sm_cycles limit = late + 230; wormhole && limit <= late + 231; limit++) {
            bool ended = false;
            assert_int_equal(sm_network_advance(network, limit, &ended, &completion, NULL), SM_OK);
            assert_int_equal(ended, limit == late + 231);
        }
        assert_int_equal(completion.cycle, late + 4 + 100 + 4096 / 32 - 1);
        sm_cycles end = 0;
        assert_int_equal(sm_network_start(network, late + 231, &to_itself, &end, NULL), SM_FAILED);
        assert_int_equal(sm_network_start(network, SM_NEVER - 1, &load, &end, NULL), SM_BAD_INPUT);
        take_down(&b);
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
