/* Collectives in the routers and the interfaces: against the RTL's traces, and against the oracle
 * on seeded random ones, safe or not. An argument multiplies the number of random cases. */
#include <string.h>

#include "oracle_cases.h"

enum {
    MOST_ROWS = 1024,
    PATTERNS = 4
};

typedef struct {
    uint64_t random;
    const sm_topology *topology;
    sm_replay replay;
    int64_t longest, window;
} trace;

static void add_row(trace *made, sm_replay_row row, sm_cycles start)
{
    row.id = (int64_t)made->replay.count;
    row.start = start;
    row.latency = draw_skewed(&made->random, 1, 30);
    made->replay.rows[made->replay.count++] = row;
}

static sm_side any_endpoint(trace *made)
{
    const sm_topology *topology = made->topology;
    const int32_t count = draw(&made->random, 0, 4) == 0 ? topology->endpoints : topology->routers;
    return sm_topology_side(topology, (int32_t)draw(&made->random, 0, count - 1));
}

static bool connects(const trace *made, sm_side a, sm_side b)
{
    return sm_topology_connects(made->topology, a, b) && sm_topology_connects(made->topology, b, a);
}

/* A mask, and the first place of a set that it leaves inside a line of the mesh. */
static uint8_t draw_mask(trace *made, int32_t size, int32_t *first)
{
    const int32_t mask =
        draw(&made->random, 0, 2) == 0 ? 0 : (int32_t)draw(&made->random, 0, size - 1);
    *first = (int32_t)draw(&made->random, 0, size - 1 - mask);
    return (uint8_t)mask;
}

/* Whether the hub reaches every member, and no router would have to add three operands. */
static bool is_possible(const trace *made, const sm_replay_row *row, sm_side hub)
{
    const sm_topology *topology = made->topology;
    bool possible = true;
    for (int32_t router = 0; router < topology->routers; router++) {
        possible &= sm_set_index(topology, row->set, router) < 0 ||
                    connects(made, hub, sm_side_of(router, SM_PORT_LOCAL));
        possible &= row->kind != SM_PACKET_SUM ||
                    __builtin_popcount(sm_set_ports(topology, row->set,
                                                    topology->cells[sm_side_router(hub)],
                                                    topology->cells[router], true)) <= 2;
    }
    return possible;
}

/* A collective with its hub in `from`. */
static sm_replay_row draw_collective(trace *made, sm_packet_kind kind)
{
    sm_replay_row row = {.kind = kind, .write = true};
    do {
        int32_t first_row = 0;
        int32_t first_col = 0;
        row.set.row_mask = draw_mask(made, made->topology->rows, &first_row);
        row.set.col_mask = draw_mask(made, made->topology->cols, &first_col);
        row.set.first = first_row * made->topology->cols + first_col;
        row.from = any_endpoint(made);
    } while (!is_possible(made, &row, row.from));
    return row;
}

static void add_collective(trace *made, sm_replay_row row, sm_cycles start)
{
    const bool axi = made->replay.kind == SM_REPLAY_AXI;
    const int64_t skew = draw_skewed(&made->random, 0, 60);
    row.length = (int32_t)draw(&made->random, row.kind == SM_PACKET_SUM ? 2 : 1, made->longest + 1);
    if (row.kind == SM_PACKET_MULTICAST) {
        row.to = sm_side_of(row.set.first, SM_PORT_LOCAL);
        add_row(made, row, start);
        return;
    }
    if (row.kind == SM_PACKET_JOIN) {
        row.length = axi ? 1 : 1 + row.set.first % 2;
    }
    row.to = row.from;
    for (int32_t i = 0; i < sm_set_size(row.set); i++) {
        row.from = sm_side_of(sm_set_member(made->topology, row.set, i), SM_PORT_LOCAL);
        add_row(made, row, start + draw(&made->random, 0, skew));
    }
}

static void add_unicast(trace *made, sm_cycles start)
{
    sm_replay_row row = {.write = draw(&made->random, 0, 1) != 0,
                         .length = (int32_t)draw(&made->random, 1, made->longest)};
    do {
        row.from = any_endpoint(made);
        row.to = any_endpoint(made);
    } while (!connects(made, row.from, row.to));
    add_row(made, row, start);
}

/* Whether the routers could take the flits of one reduction for those of another. */
static bool look_alike(const sm_replay_row *a, const sm_replay_row *b)
{
    return a->from == b->from && a->set.row_mask == b->set.row_mask &&
           a->set.col_mask == b->set.col_mask;
}

/* A few collectives, each repeated among unicasts. */
static sm_replay random_trace(uint64_t random, sm_replay_kind kind, const sm_topology *topology)
{
    trace made = {
        .random = random, .topology = topology, .replay = {.kind = kind, .has_masks = true}};
    made.replay.rows = oracle_allocate(MOST_ROWS, sizeof(sm_replay_row));
    made.longest = draw_skewed(&made.random, 1, 100);
    made.window = draw_skewed(&made.random, 0, 100);
    sm_replay_row patterns[PATTERNS];
    int64_t count = 0;
    for (int64_t tries = draw_skewed(&made.random, 1, PATTERNS); tries > 0; tries--) {
        patterns[count] = draw_collective(
            &made, (sm_packet_kind)draw(&made.random, SM_PACKET_MULTICAST, SM_PACKET_SUM));
        bool distinct = true;
        for (int64_t i = 0; i < count; i++) {
            distinct &= !look_alike(&patterns[i], &patterns[count]);
        }
        count += distinct;
    }
    const int64_t unicasts = draw(&made.random, 0, 4);
    sm_cycles start = 0;
    for (int64_t left = draw(&made.random, 1, 40); left > 0; left--) {
        if (draw(&made.random, 0, unicasts) == 0) {
            add_collective(&made, patterns[draw(&made.random, 0, count - 1)], start);
        } else {
            add_unicast(&made, start);
        }
        start += draw_skewed(&made.random, 0, made.window);
    }
    assert_int_equal(sm_replay_arrange(&made.replay, "", NULL), SM_OK);
    return made.replay;
}

static void compare_random_traces(sm_replay_kind kind, int64_t cases)
{
    int64_t stuck = 0;
    for (int64_t seed = 1; seed <= cases; seed++) {
        uint64_t random = (uint64_t)seed * UINT64_C(0xD1B54A32D192ED03);
        sm_topology topology;
        const sm_settings settings = random_machine(&random, true, &topology);
        sm_replay replay = random_trace(random, kind, &topology);
        if (!compare_with_oracle(&settings, &topology, &replay, seed)) {
            /* Every flit has a sender, so only a full target can keep the chain from closing. */
            sm_error error;
            assert_int_equal(sm_replay_run(&replay, &settings, &topology, &error), SM_FAILED);
            if (strstr(error.message, "which waits for") == NULL && kind == SM_REPLAY_PACKETS) {
                fail_msg("seed %lld: %s", (long long)seed, error.message);
            }
            assert_true(kind == SM_REPLAY_AXI || strstr(error.message, "nobody") == NULL);
            stuck++;
        }
        sm_replay_free(&replay);
        sm_topology_free(&topology);
    }
    assert_in_range(stuck, 1, (uint64_t)cases / 4);
}

static void every_rtl_trace_has_its_times_even_in_deadlock(void **state)
{
    (void)state;
    assert_int_equal(check_rtl_traces("tests/data/collectives/*/*.csv", true), 36);
}

static void packets_equal_the_oracle(void **state)
{
    compare_random_traces(SM_REPLAY_PACKETS, 1000 * *(const int64_t *)*state);
}

static void bursts_equal_the_oracle(void **state)
{
    compare_random_traces(SM_REPLAY_AXI, 500 * *(const int64_t *)*state);
}

int main(int argc, char **argv)
{
    int64_t scale = argc > 1 ? strtol(argv[1], NULL, 10) : 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_rtl_trace_has_its_times_even_in_deadlock),
        cmocka_unit_test_prestate(packets_equal_the_oracle, &scale),
        cmocka_unit_test_prestate(bursts_equal_the_oracle, &scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
