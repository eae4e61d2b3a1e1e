/* The oracle against the RTL's traces, and the fast network against the oracle on seeded random
 * machines and traffic. An argument multiplies the number of random cases. */
#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/csv.h"
#include "oracle.h"

static int64_t draw(uint64_t *state, int64_t low, int64_t high)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return low + (int64_t)((*state >> 33) % (uint64_t)(high - low + 1));
}

/* Mostly small, sometimes up to `high`. */
static int64_t draw_skewed(uint64_t *state, int64_t low, int64_t high)
{
    return draw(state, low, draw(state, low, draw(state, low, high)));
}

static sm_settings random_machine(uint64_t *random, sm_topology *topology)
{
    sm_settings settings;
    sm_settings_init(&settings);
    settings.mesh_rows = draw(random, 1, 4);
    settings.mesh_cols = draw(random, 1, 6);
    if (draw(random, 0, 3) != 0) {
        settings.input_fifo_flits = draw_skewed(random, 1, 12);
        settings.output_fifo_flits = draw_skewed(random, 0, 12);
    }
    settings.arbiter = (int32_t)draw(random, 0, 1);
    settings.routing = (int32_t)draw(random, 0, 2);
    if (settings.routing == SM_ROUTING_SHORTEST && settings.mesh_rows > 1 &&
        settings.mesh_cols > 1) {
        /* A corner hangs on one link, which cannot close a cycle. */
        sm_copy_text(settings.removed_links, sizeof settings.removed_links, "0-1");
    }
    if (draw(random, 0, 3) != 0) {
        settings.requester_bursts = draw_skewed(random, 1, 40);
        settings.target_bursts = draw_skewed(random, 1, 40);
    }
    sm_error error = {""};
    if (sm_topology_init(topology, &settings, &error) != SM_OK) {
        fail_msg("%s", error.message);
    }
    return settings;
}

static void run_oracle(const sm_settings *settings, const sm_topology *topology, sm_replay *replay)
{
    if (replay->kind == SM_REPLAY_PACKETS) {
        oracle_run_packets(settings, topology, replay->rows, replay->count);
        return;
    }
    sm_axi_request *requests = oracle_allocate(replay->count, sizeof *requests);
    sm_axi_ending *endings = oracle_allocate(replay->count, sizeof *endings);
    for (size_t i = 0; i < replay->count; i++) {
        const sm_replay_row *row = &replay->rows[i];
        requests[i] = (sm_axi_request){.issue = row->start,
                                       .latency = row->latency,
                                       .extent = {.bytes = row->length * sm_flit_bytes(settings)},
                                       .burst_beats = row->length,
                                       .requester = sm_topology_endpoint(topology, row->from),
                                       .target = sm_topology_endpoint(topology, row->to),
                                       .write = row->write};
    }
    oracle_run_axi(settings, topology, requests, replay->count, endings, NULL);
    for (size_t i = 0; i < replay->count; i++) {
        replay->rows[i].accept = endings[i].accept;
        replay->rows[i].first = endings[i].first_response;
        replay->rows[i].last = endings[i].done;
    }
    free(requests);
    free(endings);
}

static void assert_times_in_file(const char *path, const sm_replay *replay)
{
    static const sm_csv_column columns[] = {{"accept_cycle", true},
                                            {"head_cycle|first_rsp_cycle", true},
                                            {"arrive_cycle|done_cycle", true}};
    sm_csv *csv = NULL;
    assert_int_equal(sm_csv_open(path, SM_MIB, columns, SM_COUNT(columns), &csv, NULL), SM_OK);
    for (const sm_replay_row *row = replay->rows; row < replay->rows + replay->count; row++) {
        const sm_cycles times[] = {row->accept, row->first, row->last};
        bool more = false;
        assert_int_equal(sm_csv_next(csv, &more, NULL), SM_OK);
        for (size_t i = 0; i < SM_COUNT(times); i++) {
            int64_t measured = -1;
            assert_int_equal(sm_csv_int(csv, i, 0, INT64_MAX, &measured, NULL), SM_OK);
            assert_int_equal(times[i], measured);
        }
    }
    sm_csv_close(csv);
}

static void oracle_matches_every_rtl_trace(void **state)
{
    (void)state;
    glob_t files;
    assert_int_equal(glob("tests/data/floonoc/*/*.csv", 0, NULL, &files), 0);
    assert_int_equal(files.gl_pathc, 34);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        const char *path = files.gl_pathv[i];
        sm_settings settings;
        sm_settings_init(&settings);
        settings.mesh_size = strstr(path, "/m8_") != NULL ? 8 : 4;
        settings.input_fifo_flits = strstr(path, "_in4_") != NULL ? 4 : 2;
        settings.output_fifo_flits = strstr(path, "_out0") != NULL ? 0 : 2;
        sm_topology topology;
        sm_replay replay;
        const sm_replay_kind kind =
            strstr(path, "/axi_") != NULL ? SM_REPLAY_AXI : SM_REPLAY_PACKETS;
        assert_int_equal(sm_topology_init(&topology, &settings, NULL), SM_OK);
        assert_int_equal(sm_replay_read(&replay, kind, path, &topology, NULL), SM_OK);
        run_oracle(&settings, &topology, &replay);
        assert_times_in_file(path, &replay);
        sm_replay_free(&replay);
        sm_topology_free(&topology);
    }
    globfree(&files);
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
        const sm_settings settings = random_machine(&random, &topology);
        uint64_t again = random;
        sm_replay fast = random_trace(&random, kind, &topology);
        sm_replay plain = random_trace(&again, kind, &topology);
        assert_int_equal(sm_replay_run(&fast, &settings, &topology, NULL), SM_OK);
        run_oracle(&settings, &topology, &plain);
        for (size_t i = 0; i < fast.count; i++) {
            const sm_replay_row *a = &fast.rows[i];
            const sm_replay_row *b = &plain.rows[i];
            if (a->accept != b->accept || a->first != b->first || a->last != b->last) {
                fail_msg("seed %lld, FIFOs %lld and %lld: row %zu differs", (long long)seed,
                         (long long)settings.input_fifo_flits,
                         (long long)settings.output_fifo_flits, i);
            }
        }
        sm_replay_free(&fast);
        sm_replay_free(&plain);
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
    transfer.extent.bytes = draw_skewed(&run->random, 1, 24000);
    run->requests[run->started++] =
        (sm_axi_request){.issue = now,
                         .latency = dram ? run->settings->dram_latency_cycles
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
        sm_settings settings = random_machine(&run.random, &topology);
        settings.dram_gb_per_s = seed % 2 == 0 ? 0 : (double)draw(&run.random, 200, 2000) / 10;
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
        cmocka_unit_test(oracle_matches_every_rtl_trace),
        cmocka_unit_test_prestate(packets_equal_the_oracle, &scale),
        cmocka_unit_test_prestate(bursts_equal_the_oracle, &scale),
        cmocka_unit_test_prestate(transfers_equal_the_oracle_also_after_a_reset, &scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
