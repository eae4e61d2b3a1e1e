#include "oracle_cases.h"

#include <glob.h>
#include <string.h>

#include "base/csv.h"

int64_t draw(uint64_t *state, int64_t low, int64_t high)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return low + (int64_t)((*state >> 33) % (uint64_t)(high - low + 1));
}

int64_t draw_skewed(uint64_t *state, int64_t low, int64_t high)
{
    return draw(state, low, draw(state, low, draw(state, low, high)));
}

sm_settings random_machine(uint64_t *random, bool collectives, sm_topology *topology)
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
    settings.routing = (int32_t)draw(random, 0, collectives ? 1 : 2);
    if (settings.routing == SM_ROUTING_SHORTEST && settings.mesh_rows > 1 &&
        settings.mesh_cols > 1) {
        /* A corner hangs on one link, which cannot close a cycle. */
        sm_copy_text(settings.removed_links, sizeof settings.removed_links, "0-1");
    }
    if (draw(random, 0, 3) != 0) {
        settings.requester_bursts = draw_skewed(random, 1, 40);
        settings.target_bursts = draw_skewed(random, 1, 40);
    }
    if (collectives) {
        settings.collectives = true;
        settings.reduction_latency_cycles = draw_skewed(random, 1, 20);
        settings.mesh_rows = draw(random, 1, 5);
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
                                       .kind = row->kind,
                                       .set = row->set,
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
            assert_int_equal(sm_csv_int(csv, i, -1, INT64_MAX, &measured, NULL), SM_OK);
            assert_int_equal(times[i], measured);
        }
    }
    sm_csv_close(csv);
}

bool compare_with_oracle(const sm_settings *settings, const sm_topology *topology,
                         sm_replay *replay, int64_t seed)
{
    sm_replay plain = {.kind = replay->kind, .count = replay->count};
    plain.rows = oracle_allocate(plain.count, sizeof *plain.rows);
    memcpy(plain.rows, replay->rows, plain.count * sizeof *plain.rows);
    run_oracle(settings, topology, &plain);
    const sm_status status = sm_replay_run(replay, settings, topology, NULL);
    bool finished = true;
    for (size_t i = 0; i < plain.count; i++) {
        const sm_replay_row *a = &replay->rows[i];
        const sm_replay_row *b = &plain.rows[i];
        if (a->accept != b->accept || a->first != b->first || a->last != b->last) {
            fail_msg("seed %lld, FIFOs %lld and %lld: row %zu has cycles %lld, %lld and %lld, not "
                     "%lld, %lld and %lld",
                     (long long)seed, (long long)settings->input_fifo_flits,
                     (long long)settings->output_fifo_flits, i, (long long)a->accept,
                     (long long)a->first, (long long)a->last, (long long)b->accept,
                     (long long)b->first, (long long)b->last);
        }
        finished &= b->last >= 0;
    }
    assert_int_equal(status, finished ? SM_OK : SM_FAILED);
    sm_replay_free(&plain);
    return finished;
}

size_t check_rtl_traces(const char *pattern, bool collectives)
{
    glob_t files;
    assert_int_equal(glob(pattern, 0, NULL, &files), 0);
    const size_t count = files.gl_pathc;
    for (size_t i = 0; i < count; i++) {
        const char *path = files.gl_pathv[i];
        sm_settings settings;
        sm_settings_init(&settings);
        settings.collectives = collectives;
        settings.mesh_size = strstr(path, "/m8_") != NULL ? 8 : 4;
        settings.input_fifo_flits = strstr(path, "_in4_") != NULL ? 4 : 2;
        settings.output_fifo_flits = strstr(path, "_out0") != NULL ? 0 : 2;
        settings.reduction_latency_cycles = strstr(path, "_lat4") != NULL ? 4 : 2;
        sm_topology topology;
        sm_replay replay;
        const sm_replay_kind kind =
            strstr(path, "/axi") != NULL ? SM_REPLAY_AXI : SM_REPLAY_PACKETS;
        assert_int_equal(sm_topology_init(&topology, &settings, NULL), SM_OK);
        assert_int_equal(sm_replay_read(&replay, kind, path, &topology, NULL), SM_OK);
        assert_int_equal(compare_with_oracle(&settings, &topology, &replay, (int64_t)i),
                         strstr(path, "/deadlock/") == NULL);
        assert_times_in_file(path, &replay);
        sm_replay_free(&replay);
        sm_topology_free(&topology);
    }
    globfree(&files);
    return count;
}
