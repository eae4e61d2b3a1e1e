/* The oracle against the RTL's traces, and the fast network against the oracle on seeded random
 * machines and traffic. An argument multiplies the number of random cases. */
#include "oracle_cases.h"

static void oracle_and_model_match_every_rtl_trace(void **state)
{
    (void)state;
    assert_int_equal(check_rtl_traces("tests/data/floonoc/*/*.csv", false), 34);
}

static sm_replay random_trace(uint64_t *random, sm_replay_kind kind, const sm_topology *topology)
{
    sm_replay replay = {.kind = kind, .count = (size_t)draw(random, 1, 120)};
    replay.rows = oracle_allocate(replay.count, sizeof(sm_replay_row));
    const int64_t longest = draw_skewed(random, 1, 100);
    const int64_t window = draw_skewed(random, 0, 1000);
    const int64_t slowest = draw_skewed(random, 1, 100);
    const int64_t targets = draw_skewed(random, 1, topology->endpoints);
    for (sm_replay_row *row = replay.rows; row < replay.rows + replay.count; row++) {
        do {
            row->from =
                sm_topology_side(topology, (int32_t)draw(random, 0, topology->endpoints - 1));
            row->to = sm_topology_side(topology, (int32_t)draw(random, 0, topology->endpoints - 1));
        } while ((sm_topology_endpoint(topology, row->to) >= targets && draw(random, 0, 9) != 0) ||
                 !sm_topology_connects(topology, row->from, row->to) ||
                 (kind == SM_REPLAY_AXI && !sm_topology_connects(topology, row->to, row->from)));
        row->start = draw(random, 0, window);
        row->length = (int32_t)(draw(random, 0, 3) == 0 ? 1 : draw(random, 1, longest));
        row->write = draw(random, 0, 1) != 0;
        row->latency = draw(random, 1, slowest);
    }
    return replay;
}

static void compare_random_traces(sm_replay_kind kind, int64_t cases)
{
    for (int64_t seed = 1; seed <= cases; seed++) {
        uint64_t random = (uint64_t)seed * UINT64_C(0x9E3779B97F4A7C15);
        sm_topology topology;
        const sm_settings settings = random_machine(&random, false, &topology);
        sm_replay replay = random_trace(&random, kind, &topology);
        assert_true(compare_with_oracle(&settings, &topology, &replay, seed));
        sm_replay_free(&replay);
        sm_topology_free(&topology);
    }
}

static void packets_equal_the_oracle(void **state)
{
    compare_random_traces(SM_REPLAY_PACKETS, 1000 * *(const int64_t *)*state);
}

static void bursts_equal_the_oracle(void **state)
{
    compare_random_traces(SM_REPLAY_AXI, 500 * *(const int64_t *)*state);
}

enum {
    TRANSFERS = 60
};

/* Transfers as an engine makes them, each recorded as the request that the oracle is to replay. */
typedef struct {
    const sm_settings *settings;
    const sm_topology *topology;
    sm_network *network;
    uint64_t random;
    int64_t bunch; /* the most transfers that start together */
    uint32_t started;
    sm_axi_request requests[TRANSFERS];
    sm_cycles done[TRANSFERS];
} driver;

static void start_random_transfer(driver *run, sm_cycles now)
{
    const int32_t clusters = run->topology->routers;
    sm_transfer transfer = {.cluster = (int32_t)draw(&run->random, 0, clusters - 1),
                            .tag = run->started};
    const int64_t way = draw(&run->random, clusters > 1 ? 0 : 1, 4); /* a send, 2 loads, 2 stores */
    const int32_t peer =
        (int32_t)(transfer.cluster + draw(&run->random, 1, sm_max(1, clusters - 1))) % clusters;
    const bool dram = way > 0;
    transfer.kind = way == 1 || way == 2 ? SM_READ : SM_WRITE;
    transfer.target = dram ? sm_topology_memory_port(run->topology, transfer.cluster,
                                                     way % 2 != 0 ? SM_ALONG_ROW : SM_ALONG_COL)
                           : peer;
    transfer.extent.address = 2 * draw(&run->random, 0, 1 << 20);
    transfer.extent.bytes = draw_skewed(&run->random, 1, 24000);
    if (draw(&run->random, 0, 2) == 0) {
        transfer.extent.row_bytes = sm_ceil_div(transfer.extent.bytes, 4);
        transfer.extent.stride_bytes = transfer.extent.row_bytes + draw(&run->random, 0, 9000);
        transfer.extent.bytes = transfer.extent.row_bytes * draw(&run->random, 1, 6);
    }
    run->requests[run->started++] =
        (sm_axi_request){.issue = now,
                         .latency = dram ? sm_memory_latency_cycles(run->settings)
                                         : run->settings->cluster_latency_cycles,
                         .extent = transfer.extent,
                         .burst_beats = (int32_t)sm_burst_beats(run->settings),
                         .requester = transfer.cluster,
                         .target = transfer.target,
                         .write = transfer.kind == SM_WRITE,
                         .dram = dram};
    sm_cycles end = 0;
    assert_int_equal(sm_network_start(run->network, now, &transfer, &end, NULL), SM_OK);
}

/* Starts transfers in the very cycles in which others end or an advance stops. */
static void drive_network(driver *run)
{
    sm_cycles now = 0;
    run->started = 0;
    for (uint32_t finished = 0; finished < TRANSFERS;) {
        for (int64_t more = draw(&run->random, 0, run->bunch); more > 0 && run->started < TRANSFERS;
             more--) {
            start_random_transfer(run, now);
        }
        const bool waits = finished < run->started && draw(&run->random, 0, 1) != 0;
        const sm_cycles limit = waits ? SM_NEVER : now + draw_skewed(&run->random, 0, 300);
        bool ended = false;
        sm_completion completion;
        assert_int_equal(sm_network_advance(run->network, limit, &ended, &completion, NULL), SM_OK);
        if (ended) {
            assert_in_range(completion.cycle, now, limit);
            run->done[completion.tag] = completion.cycle;
            finished++;
        }
        now = ended ? completion.cycle : limit;
    }
}

static void transfers_equal_the_oracle_also_after_a_reset(void **state)
{
    for (int64_t seed = 1; seed <= 150 * *(const int64_t *)*state; seed++) {
        sm_topology topology;
        driver run = {.topology = &topology,
                      .random = (uint64_t)seed * UINT64_C(0xBF58476D1CE4E5B9)};
        sm_settings settings = random_machine(&run.random, false, &topology);
        settings.dram_gb_per_s = seed % 2 == 0 ? 0 : (double)draw(&run.random, 200, 2000) / 10;
        if (seed % 4 == 0) { /* on which addresses matter */
            assert_int_equal(sm_settings_set(&settings, "dram.device", "hbm2-2000", NULL), SM_OK);
        }
        settings.dram_latency_cycles = draw_skewed(&run.random, 1, 200);
        settings.cluster_latency_cycles = draw_skewed(&run.random, 1, 20);
        settings.burst_bytes = seed % 3 != 0 ? 4096 : draw(&run.random, 1, 4096);
        run.settings = &settings;
        run.bunch = draw(&run.random, 1, 4);
        sm_memory *memory = sm_memory_create(&settings);
        assert_int_equal(sm_network_create(&settings, &topology, memory, true, &run.network, NULL),
                         SM_OK);
        drive_network(&run);
        sm_network_reset(run.network);
        sm_memory_reset(memory);
        drive_network(&run);

        const size_t sides = (size_t)topology.routers * SM_PORT_COUNT;
        int64_t *flits = oracle_allocate(sides, sizeof *flits);
        sm_axi_ending endings[TRANSFERS];
        oracle_run_axi(&settings, &topology, run.requests, TRANSFERS, endings, flits);
        for (size_t i = 0; i < TRANSFERS; i++) {
            if (run.done[i] != endings[i].done) {
                fail_msg("seed %lld: transfer %zu differs", (long long)seed, i);
            }
        }
        assert_memory_equal(sm_network_link_flits(run.network), flits, sides * sizeof *flits);
        free(flits);
        sm_network_destroy(run.network);
        sm_memory_destroy(memory);
        sm_topology_free(&topology);
    }
}

int main(int argc, char **argv)
{
    int64_t scale = argc > 1 ? strtol(argv[1], NULL, 10) : 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(oracle_and_model_match_every_rtl_trace),
        cmocka_unit_test_prestate(packets_equal_the_oracle, &scale),
        cmocka_unit_test_prestate(bursts_equal_the_oracle, &scale),
        cmocka_unit_test_prestate(transfers_equal_the_oracle_also_after_a_reset, &scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
