/* Every kernel against igraph's own path search, on delays from plain scalar generators. */
#include <igraph.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

static const char *const kernel_names[] = {"portable", "avx2", "avx512"};

static uint32_t rotate(uint32_t x, uint32_t bits)
{
    return x << bits | x >> (32 - bits);
}

/* In the form of its paper: two mixes, then a permutation of the words. */
static void threefry(uint32_t x[4], const uint32_t key[4])
{
    static const uint32_t rotations[2][8] = {{10, 11, 13, 23, 6, 17, 25, 18},
                                             {26, 21, 27, 5, 20, 11, 10, 20}};
    const uint32_t keys[5] = {key[0], key[1], key[2], key[3],
                              0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]};
    for (uint32_t round = 0; round <= 20; round++) {
        if (round % 4 == 0) {
            for (uint32_t i = 0; i < 4; i++) {
                x[i] += keys[(round / 4 + i) % 5];
            }
            x[3] += round / 4;
        }
        if (round < 20) {
            x[0] += x[1];
            x[2] += x[3];
            const uint32_t mixed = rotate(x[1], rotations[0][round % 8]) ^ x[0];
            x[1] = rotate(x[3], rotations[1][round % 8]) ^ x[2];
            x[3] = mixed;
        }
    }
}

static uint32_t xoshiro(uint32_t s[4])
{
    const uint32_t result = rotate(s[0] + s[3], 7) + s[0];
    const uint32_t shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate(s[3], 11);
    return result;
}

/* The known answers of Random123 for Threefry, and of the rand_xoshiro crate for xoshiro. */
static void reference_generators_give_the_published_answers(void **state)
{
    (void)state;
    uint32_t zeros[4] = {0};
    threefry(zeros, (uint32_t[4]){0});
    assert_memory_equal(zeros, ((uint32_t[]){0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8}), 16);
    uint32_t pi[4] = {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344};
    threefry(pi, (uint32_t[]){0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89});
    assert_memory_equal(pi, ((uint32_t[]){0x59cd1dbb, 0xb8879579, 0x86b5d00c, 0xac8b6d84}), 16);

    uint32_t words[4] = {1, 2, 3, 4};
    const uint32_t outputs[] = {641, 1573767, 3222811527, 3517856514, 836907274};
    for (size_t i = 0; i < SM_COUNT(outputs); i++) {
        assert_int_equal(xoshiro(words), outputs[i]);
    }
}

/* Takes from the paths only the order in which the nodes draw. The longest path is the shortest
 * with negated weights. */
static uint32_t search_with_igraph(const sm_settings *settings, const sm_trials *trials,
                                   uint64_t trial)
{
    const int32_t cols = sm_mesh_cols(settings);
    const int32_t nodes = sm_mesh_rows(settings) * cols;
    uint32_t stream[4] = {(uint32_t)trial, (uint32_t)(trial >> 32), 0, 0};
    threefry(stream, (uint32_t[]){(uint32_t)trials->seed, (uint32_t)(trials->seed >> 32), 0, 0});
    igraph_t graph;
    igraph_vector_t weights;
    igraph_matrix_t distance;
    igraph_empty(&graph, nodes, IGRAPH_DIRECTED);
    igraph_vector_init(&weights, 0);
    igraph_matrix_init(&distance, 0, 0);
    for (int32_t i = 0; i < nodes - 1; i++) {
        const int32_t node = trials->paths.steps[i].node;
        const int32_t north_and_west[2] = {node - cols, node % cols > 0 ? node - 1 : -1};
        uint32_t halves = xoshiro(stream);
        uint32_t more = rotate(stream[2] * 5, 7) * 9;
        for (int32_t side = 0; side < 2; side++) {
            if (north_and_west[side] >= 0) {
                const double delay =
                    trials->table == NULL
                        ? halves & 0xFFFF
                        : sm_delay_of(trials->table, halves & 0xFFFF, more & 0xFFFF);
                more >>= 16;
                halves >>= 16;
                igraph_add_edge(&graph, north_and_west[side], node);
                igraph_vector_push_back(&weights, -delay);
            }
        }
    }
    igraph_distances_bellman_ford(&graph, &distance, igraph_vss_1(0), igraph_vss_1(nodes - 1),
                                  &weights, IGRAPH_OUT);
    const uint32_t longest = (uint32_t)(-MATRIX(distance, 0, 0));
    igraph_matrix_destroy(&distance);
    igraph_vector_destroy(&weights);
    igraph_destroy(&graph);
    return longest;
}

static void compare_with_igraph(const sm_settings *settings, int64_t block)
{
    sm_delay_table table;
    sm_trials trials = trials_of(settings, &table);
    uint32_t *ticks = ticks_of(settings, &sm_trial_kernel_portable, block);
    for (int64_t i = 0; i < settings->trials; i++) {
        const uint64_t trial = (uint64_t)(block * SM_BLOCK_TRIALS + i);
        assert_int_equal(ticks[i], search_with_igraph(settings, &trials, trial));
    }
    for (size_t i = 0; i < SM_COUNT(kernel_names); i++) {
        const sm_trial_kernel *kernel = NULL;
        if (sm_trial_kernel_choose(kernel_names[i], &kernel, NULL) == SM_OK) {
            uint32_t *others = ticks_of(settings, kernel, block);
            assert_memory_equal(others, ticks, (size_t)settings->trials * sizeof *ticks);
            free(others);
        }
    }
    free(ticks);
    sm_paths_free(&trials.paths);
}

static void every_kernel_finds_the_path_that_igraph_finds(void **state)
{
    (void)state;
    const int64_t cases[][3] = {{1, 1, 3},  {1, 9, 65},  {7, 1, 17}, {2, 2, 300},
                                {8, 8, 67}, {3, 11, 33}, {13, 4, 9}, {24, 24, 12}};
    const double shapes[] = {0, 1, 0.3};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        for (size_t j = 0; j < SM_COUNT(shapes); j++) {
            const sm_settings settings =
                experiment(cases[i][0], cases[i][1], cases[i][2], shapes[j]);
            compare_with_igraph(&settings, 0);
        }
    }
}

/* What the kernels draw, over every cell, and over every further bit of those at the ends. */
static void cells_keep_the_mean_the_variance_and_the_quantiles(void **state)
{
    (void)state;
    const double shapes[] = {0.1, 0.37, 1, 2, 9.5, 100};
    for (size_t i = 0; i < SM_COUNT(shapes); i++) {
        sm_delay_table table;
        assert_int_equal(sm_delay_table_init(&table, shapes[i], NULL), SM_OK);
        double mean = 0;
        double squares = 0;
        for (uint32_t cell = 0; cell <= UINT16_MAX; cell++) {
            const uint32_t parts = cell < SM_END_CELLS ? 1 << SM_CELL_BITS : 1;
            for (uint32_t more = 0; more < parts; more++) {
                const double delay = (double)sm_delay_of(&table, cell, more) / SM_MEAN_TICKS;
                mean += delay / parts / (1 << SM_CELL_BITS);
                squares += delay * delay / parts / (1 << SM_CELL_BITS);
            }
            if (parts == 1) {
                assert_true(table.cells[cell] < SM_TICKS_LIMIT);
                assert_near(table.cells[cell],
                            draw(&table, sm_cell_word(cell, 1U << (SM_CELL_BITS - 1))),
                            1e-3 * SM_MEAN_TICKS / (shapes[i] < 1 ? shapes[i] : 1));
            }
        }
        assert_near(mean, 1, 3e-5);
        assert_near((squares - mean * mean) * shapes[i], 1, 5e-5);
    }
}

static void all_64_bits_of_seed_and_trial_count(void **state)
{
    (void)state;
    sm_settings settings = experiment(3, 3, 300, 0);
    settings.seed = INT64_C(0x7EDCBA9876543210);
    compare_with_igraph(&settings, (INT64_C(1) << 32) / SM_BLOCK_TRIALS - 1);
}

static void slots_grow_with_the_short_side_alone(void **state)
{
    (void)state;
    sm_paths paths;
    assert_int_equal(sm_paths_init(&paths, 20, 256, NULL), SM_OK);
    assert_in_range(paths.slot_count, 20, 22);
    sm_paths_free(&paths);
}

static void kernels_and_threads_give_the_same_summary(void **state)
{
    (void)state;
    for (int32_t shape = 0; shape <= 2; shape++) {
        const sm_settings settings = experiment(5, 9, 40001, shape);
        const sm_delay_summary expected = summary_of(&settings, 4, 1);
        for (int32_t i = 0; i < (int32_t)SM_COUNT(kernel_names); i++) {
            const sm_trial_kernel *kernel = NULL;
            if (sm_trial_kernel_choose(kernel_names[i], &kernel, NULL) == SM_OK) {
                assert_int_equal(setenv("SOFTMESH_KERNEL", kernel_names[i], 1), 0);
                const sm_delay_summary summary = summary_of(&settings, 4, 3 - i);
                assert_memory_equal(&summary, &expected, sizeof summary);
            }
        }
        assert_int_equal(unsetenv("SOFTMESH_KERNEL"), 0);
    }
}

static void tallies_merge_in_any_order(void **state)
{
    (void)state;
    const sm_settings settings = experiment(4, 6, 10000, 0);
    sm_conflicts *conflicts = NULL;
    assert_int_equal(sm_conflicts_create(&settings, 2.5, &conflicts, NULL), SM_OK);
    const int64_t ranges[][2] = {{17, sm_conflicts_blocks(conflicts)}, {0, 1}, {1, 1}, {1, 17}};
    sm_tally *total = sm_conflicts_tally(conflicts);
    for (size_t i = 0; i < SM_COUNT(ranges); i++) {
        sm_tally *part = sm_conflicts_tally(conflicts);
        assert_int_equal(
            sm_conflicts_run_blocks(conflicts, ranges[i][0], ranges[i][1], 2, part, NULL), SM_OK);
        sm_tally_merge(total, part);
        free(part);
    }
    sm_delay_summary merged;
    sm_conflicts_summarise(conflicts, total, &merged);
    const sm_delay_summary whole = summary_of(&settings, 2.5, 1);
    assert_memory_equal(&merged, &whole, sizeof whole);
    free(total);
    sm_conflicts_destroy(conflicts);
}

static void runs_on_several_threads_do_not_disturb_each_other(void **state)
{
    (void)state;
    enum {
        RUNS = 24
    };
    sm_settings settings[RUNS];
    sm_delay_summary summaries[RUNS];
    sm_status statuses[RUNS];
    for (int32_t i = 0; i < RUNS; i++) {
        settings[i] = experiment(1 + i % 5, 1 + i % 7, 1000, i % 3);
    }
#pragma omp parallel for num_threads(4)
    for (int32_t i = 0; i < RUNS; i++) {
        statuses[i] = sm_conflicts_run(&settings[i], 1, 1, &summaries[i], NULL);
    }
    for (int32_t i = 0; i < RUNS; i++) {
        const sm_delay_summary alone = summary_of(&settings[i], 1, 1);
        assert_int_equal(statuses[i], SM_OK);
        assert_memory_equal(&summaries[i], &alone, sizeof alone);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reference_generators_give_the_published_answers),
        cmocka_unit_test(every_kernel_finds_the_path_that_igraph_finds),
        cmocka_unit_test(cells_keep_the_mean_the_variance_and_the_quantiles),
        cmocka_unit_test(all_64_bits_of_seed_and_trial_count),
        cmocka_unit_test(slots_grow_with_the_short_side_alone),
        cmocka_unit_test(kernels_and_threads_give_the_same_summary),
        cmocka_unit_test(tallies_merge_in_any_order),
        cmocka_unit_test(runs_on_several_threads_do_not_disturb_each_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
