/* Collectives as the engine uses them: over any rectangle, on both networks. An argument multiplies
 * the number of random cases. */
#include <string.h>

#include "noc/collective.h"
#include "oracle_cases.h"

enum {
    MOST_TRANSFERS = 64,
    MOST_CLUSTERS = 100,
    CHUNK = 32768
};

typedef struct {
    sm_cycles ends[MOST_TRANSFERS];
    sm_cycles last;
    int64_t flit_hops;
} outcome;

/* Starts transfer i in cycle i * `pause`. */
static outcome run(const sm_settings *settings, bool wormhole, const sm_transfer *transfers,
                   uint32_t count, sm_cycles pause)
{
    sm_topology topology;
    sm_network *network = NULL;
    sm_memory *memory = sm_memory_create(settings);
    assert_int_equal(sm_topology_init(&topology, settings, NULL), SM_OK);
    assert_int_equal(sm_network_create(settings, &topology, memory, wormhole, &network, NULL),
                     SM_OK);
    outcome result = {.last = 0};
    for (uint32_t i = 0; i <= count; i++) {
        for (bool ended = true; ended;) {
            sm_completion completion;
            assert_int_equal(sm_network_advance(network, i < count ? i * pause : SM_NEVER, &ended,
                                                &completion, NULL),
                             SM_OK);
            if (ended) {
                assert_int_equal(result.ends[completion.tag], SM_NEVER);
                result.ends[completion.tag] = completion.cycle;
            }
        }
        if (i < count) {
            sm_transfer transfer = transfers[i];
            transfer.tag = i;
            assert_int_equal(sm_network_start(network, i * pause, &transfer, &result.ends[i], NULL),
                             SM_OK);
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        result.last = sm_max(result.last, result.ends[i]);
    }
    const int64_t *flits = sm_network_link_flits(network);
    for (sm_side side = 0; side < topology.routers * SM_PORT_COUNT; side++) {
        result.flit_hops += flits[side];
    }
    sm_network_destroy(network);
    sm_memory_destroy(memory);
    sm_topology_free(&topology);
    return result;
}

static sm_settings machine(int64_t rows, int64_t cols)
{
    sm_settings settings;
    sm_settings_init(&settings);
    settings.mesh_rows = rows;
    settings.mesh_cols = cols;
    settings.collectives = true;
    return settings;
}

static sm_transfer collective(sm_transfer_kind kind, int32_t cluster, sm_rectangle group,
                              int64_t bytes)
{
    return (sm_transfer){
        .kind = kind, .cluster = cluster, .extent = {.bytes = bytes}, .group = group};
}

/* From the RTL: 32 KiB from a corner to 4x4 ends in cycle 548; a barrier's last release; a sum
 * along four ends at the root in cycle 567, and its response takes 1 + 2 * 4 more. */
static void lone_collectives_take_the_rtl_times(void **state)
{
    (void)state;
    static const struct {
        sm_transfer_kind kind;
        int32_t size, cluster;
        sm_rectangle group;
        sm_cycles cycles;
    } cases[] = {{SM_MULTICAST, 4, 0, {0, 0, 4, 4}, 548}, {SM_REDUCE, 4, 0, {0, 0, 1, 4}, 567 + 9},
                 {SM_BARRIER, 4, 0, {0, 0, 1, 2}, 10},    {SM_BARRIER, 4, 0, {0, 0, 2, 4}, 22},
                 {SM_BARRIER, 4, 5, {0, 0, 4, 4}, 22},    {SM_BARRIER, 8, 0, {0, 0, 8, 8}, 62},
                 {SM_BARRIER, 8, 27, {0, 0, 8, 8}, 38}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_settings settings = machine(cases[i].size, cases[i].size);
        const sm_transfer transfer =
            collective(cases[i].kind, cases[i].cluster, cases[i].group, CHUNK);
        assert_int_equal(sm_collective_cost_of(&settings, &transfer).cycles, cases[i].cycles);
        assert_int_equal(run(&settings, false, &transfer, 1, 0).last, cases[i].cycles);
        assert_int_equal(run(&settings, true, &transfer, 1, 0).last, cases[i].cycles);
    }
}

static void costs_count_each_link_and_each_addition(void **state)
{
    (void)state;
    sm_settings settings = machine(8, 8);
    /* Three links and four local ports; then four links more to two further members. */
    sm_transfer transfer = collective(SM_MULTICAST, 8, (sm_rectangle){1, 0, 1, 6}, 100);
    sm_collective_cost cost = sm_collective_cost_of(&settings, &transfer);
    assert_int_equal(cost.passes, 2);
    assert_int_equal(cost.byte_hops, 100 * (3 + 4 + 5 + 2));
    assert_int_equal(cost.busy_cycles, 2 * 3);
    assert_int_equal(cost.merged_bytes, 0);
    /* Two rows of four, then a column of two, each with the root's local port. */
    transfer = collective(SM_REDUCE, 0, (sm_rectangle){0, 0, 2, 4}, 100);
    cost = sm_collective_cost_of(&settings, &transfer);
    assert_int_equal(cost.byte_hops, 100 * (2 * (3 + 1) + 1 + 1));
    assert_int_equal(cost.merged_bytes, 100 * 7);
    settings.reduction_latency_cycles += 5;
    assert_int_equal(run(&settings, true, &transfer, 1, 0).last,
                     cost.cycles + INT64_C(5) * (3 + 1));
}

static sm_transfer random_collective(uint64_t *random, sm_mesh mesh)
{
    sm_rectangle group;
    const int64_t shape = draw(random, 0, 3);
    group.rows = shape == 0 ? 1 : (int32_t)draw(random, 1, mesh.rows);
    group.cols = shape == 1 ? 1 : (int32_t)draw(random, 1, mesh.cols);
    group.row = (int32_t)draw(random, 0, mesh.rows - group.rows);
    group.col = (int32_t)draw(random, 0, mesh.cols - group.cols);
    const int64_t cluster = draw(random, 0, 1) == 0 ? sm_cluster_at(mesh, group.row, group.col)
                                                    : draw(random, 0, mesh.rows * mesh.cols - 1);
    const sm_transfer_kind kind = (sm_transfer_kind)draw(random, SM_MULTICAST, SM_BARRIER);
    return collective(kind, (int32_t)cluster, group, draw_skewed(random, 1, 20000));
}

/* Follows the data through one copy of a pass. `held` counts each member's part of a sum, or is 1
 * where a multicast has arrived. */
static void follow_pass(sm_mesh mesh, const sm_pass *pass, int32_t shift, bool sums, int32_t *held)
{
    const int32_t hub = pass->hub + shift;
    int32_t gathered = 0;
    for (int32_t row = 0; row <= pass->set.row_mask; row++) {
        for (int32_t col = 0; col <= pass->set.col_mask; col++) {
            const int32_t member = pass->set.first + shift + row * mesh.cols + col;
            assert_int_equal(sm_row_of(mesh, pass->set.first + shift) & pass->set.row_mask, 0);
            assert_int_equal(sm_col_of(mesh, pass->set.first) & pass->set.col_mask, 0);
            if (pass->kind == SM_REDUCE) {
                gathered += held[member];
                held[member] = 0;
            } else if (sums) {
                held[member] += held[hub];
                held[hub] = 0;
            } else {
                held[member] = held[hub];
            }
        }
    }
    held[hub] += gathered;
}

static void assert_reaches_each_member_once(sm_mesh mesh, const sm_transfer *transfer)
{
    const sm_rectangle *group = &transfer->group;
    const bool sums = transfer->kind == SM_REDUCE;
    int32_t members[MOST_CLUSTERS] = {0};
    int32_t held[MOST_CLUSTERS] = {0};
    for (int32_t i = 0; i < group->rows * group->cols; i++) {
        members[sm_cluster_at(mesh, group->row + i / group->cols, group->col + i % group->cols)] =
            1;
    }
    if (sums) {
        memcpy(held, members, sizeof held);
        memset(members, 0, sizeof members);
        members[transfer->cluster] = group->rows * group->cols;
    } else {
        held[transfer->cluster] = members[transfer->cluster] = 1;
    }
    sm_pass pass;
    for (int32_t index = 0; sm_collective_pass(mesh, transfer, index, &pass); index++) {
        for (int32_t copy = 0; copy < pass.copies; copy++) {
            follow_pass(mesh, &pass, copy * mesh.cols, sums, held);
        }
    }
    assert_memory_equal(held, members, sizeof held);
}

static void any_rectangle_is_covered_and_both_networks_take_its_cost(void **state)
{
    for (int64_t seed = 1; seed <= 600 * *(const int64_t *)*state; seed++) {
        uint64_t random = (uint64_t)seed * UINT64_C(0x9E3779B97F4A7C15);
        sm_settings settings = machine(draw(&random, 1, 10), 1);
        settings.mesh_cols = draw(&random, 1, 10);
        settings.routing = (int32_t)draw(&random, 0, 1);
        settings.output_fifo_flits = 2 * draw(&random, 0, 2);
        settings.cluster_latency_cycles = draw_skewed(&random, 1, 9);
        settings.reduction_latency_cycles = draw_skewed(&random, 1, 9);
        const sm_transfer transfer = random_collective(&random, sm_mesh_of(&settings));
        assert_reaches_each_member_once(sm_mesh_of(&settings), &transfer);
        const sm_collective_cost cost = sm_collective_cost_of(&settings, &transfer);
        const int64_t flits = sm_transfer_flits(&settings, &transfer.extent, true);
        for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
            const outcome result = run(&settings, wormhole != 0, &transfer, 1, 0);
            if (result.last != cost.cycles) {
                fail_msg("seed %lld, network %d: %lld cycles, not %lld", (long long)seed, wormhole,
                         (long long)result.last, (long long)cost.cycles);
            }
            assert_int_equal(result.flit_hops, cost.byte_hops / transfer.extent.bytes * flits);
        }
    }
}

/* All rows from the west and all columns from the north, which deadlocks if they go at once. */
static void rows_go_together_and_take_turns_with_columns(void **state)
{
    (void)state;
    const sm_settings settings = machine(4, 4);
    const sm_cycles one = 4 * 4 + 1 + 520 - 1;
    sm_transfer transfers[8];
    for (int32_t i = 0; i < 4; i++) {
        transfers[2 * (size_t)i] =
            collective(SM_MULTICAST, 4 * i, (sm_rectangle){i, 0, 1, 4}, CHUNK);
        transfers[2 * i + 1] = collective(SM_MULTICAST, i, (sm_rectangle){0, i, 4, 1}, CHUNK);
    }
    const outcome result = run(&settings, true, transfers, 8, 10);
    for (int32_t i = 0; i < 8; i++) {
        assert_int_equal(result.ends[i], i % 2 == 0 ? INT64_C(10) * i + one : 60 + one + 1 + one);
    }
    /* The same pass again need not wait for the response. */
    transfers[1] = transfers[0];
    assert_int_equal(run(&settings, true, transfers, 2, 0).last, one + 520);
}

static void nothing_deadlocks_among_any_other_traffic(void **state)
{
    for (int64_t seed = 1; seed <= 300 * *(const int64_t *)*state; seed++) {
        uint64_t random = (uint64_t)seed * UINT64_C(0xBF58476D1CE4E5B9);
        sm_topology topology;
        const sm_settings settings = random_machine(&random, true, &topology);
        const sm_transfer_kind favourite =
            (sm_transfer_kind)draw(&random, SM_MULTICAST, SM_BARRIER);
        sm_transfer transfers[MOST_TRANSFERS];
        for (size_t i = 0; i < MOST_TRANSFERS; i++) {
            sm_transfer *next = &transfers[i];
            *next = random_collective(&random, sm_mesh_of(&settings));
            const int64_t way = draw(&random, 0, 7);
            next->target = (int32_t)draw(&random, 0, topology.clusters - 1);
            if (way < 3 && next->target != next->cluster) {
                next->kind = SM_WRITE;
            } else if (way < 5) {
                next->kind = way == 3 ? SM_READ : SM_WRITE;
                next->target = sm_topology_memory_port(&topology, next->cluster,
                                                       (sm_heading)(next->target % 2));
            } else if (way < 7) {
                next->kind = favourite;
            }
        }
        const outcome result =
            run(&settings, true, transfers, MOST_TRANSFERS, draw_skewed(&random, 0, 50));
        assert_true(result.last < SM_NEVER);
        sm_topology_free(&topology);
    }
}

int main(int argc, char **argv)
{
    int64_t scale = argc > 1 ? strtol(argv[1], NULL, 10) : 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lone_collectives_take_the_rtl_times),
        cmocka_unit_test(costs_count_each_link_and_each_addition),
        cmocka_unit_test_prestate(any_rectangle_is_covered_and_both_networks_take_its_cost, &scale),
        cmocka_unit_test(rows_go_together_and_take_turns_with_columns),
        cmocka_unit_test_prestate(nothing_deadlocks_among_any_other_traffic, &scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
