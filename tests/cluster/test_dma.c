/* The DMA beside runs of the iDMA RTL (tests/data/tcdm), and against counting word by word. */
#include "cluster/table.h"

#include <math.h>

#include "cluster/dma.h"

enum {
    ROWS,
    ROW_BYTES,
    SOURCE, /* an offset, and then a stride */
    TARGET = 4,
    READ_LATENCY = 6,
    WRITE_LATENCY,
    TRANSFERS = 9,
    CYCLES = 12
};

static sm_dma dma_of(const char *settings)
{
    const sm_config config = config_of(NULL, settings);
    return sm_dma_of(&config.settings);
}

static sm_extent extent_of(const row *r, int side)
{
    return (sm_extent){.address = number(r, side),
                       .bytes = number(r, ROWS) * number(r, ROW_BYTES),
                       .row_bytes = number(r, ROW_BYTES),
                       .stride_bytes = number(r, side + 1)};
}

static void times_are_within_five_percent_of_the_rtl(void **state)
{
    (void)state;
    FILE *file = open_table("tests/data/tcdm/idma_cycles_rtl.csv");
    const sm_dma dma = dma_of("cluster.dma_row_costs=true");
    int runs = 0;
    int exact = 0;
    double worst = 0;
    for (row r; read_row(file, &r); runs++) {
        sm_dma_work work = sm_dma_work_of(&dma, 64, extent_of(&r, SOURCE), extent_of(&r, TARGET));
        work.rows *= number(&r, TRANSFERS); /* queued transfers leave no gap */
        work.beats *= number(&r, TRANSFERS);
        const sm_cycles cycles =
            sm_dma_cycles(&dma, work, number(&r, READ_LATENCY), number(&r, WRITE_LATENCY));
        assert_close((double)cycles, real(&r, CYCLES), 0.05);
        exact += cycles == number(&r, CYCLES);
        worst = fmax(worst, fabs((double)cycles / real(&r, CYCLES) - 1));
    }
    (void)fclose(file);
    print_message("iDMA: %d of %d runs exact, at worst %.1f%% off\n", exact, runs, 100 * worst);
    assert_int_equal(runs, 86);
}

/* The closed form is exact over whole periods, which as many rows as a word has bytes are. */
static void rows_take_every_word_that_they_touch(void **state)
{
    (void)state;
    const sm_dma dma = dma_of("cluster.dma_row_costs=true");
    static const int64_t words[] = {8, 24, 128};
    for (size_t i = 0; i < SM_COUNT(words); i++) {
        const int64_t word = words[i];
        for (int64_t row_bytes = 2; row_bytes < 300; row_bytes += 14) {
            const sm_extent extent = {row_bytes % 10, word * row_bytes, row_bytes,
                                      row_bytes + row_bytes % 36};
            int64_t touched = 0;
            for (int64_t r = 0; r < word; r++) {
                const int64_t first = extent.address + r * extent.stride_bytes;
                touched += (first + row_bytes - 1) / word - first / word + 1;
            }
            assert_int_equal(sm_dma_work_of(&dma, word, extent, extent).beats, touched);
        }
    }
}

static void a_copy_follows_the_settings(void **state)
{
    (void)state;
    sm_dma dma = dma_of("cluster.dma_row_costs=true|cluster.dma_bytes_per_cycle=16|"
                        "cluster.dma_program_cycles=7");
    assert_int_equal(sm_dma_copy_cycles(&dma, 100, 20), 7 + 100 * 2 + 4);
    dma = dma_of("cluster.dma_row_costs=true|cluster.dma_bursts=1|cluster.dma_program_cycles=0");
    assert_int_equal(sm_dma_copy_cycles(&dma, 100, 64), 100 + 99 * 2 + 4);
    dma = dma_of("cluster.dma_row_costs=false|cluster.dma_program_cycles=0");
    assert_int_equal(sm_dma_copy_cycles(&dma, 128, 20), 128 * 20 / 64);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(times_are_within_five_percent_of_the_rtl),
                                       cmocka_unit_test(rows_take_every_word_that_they_touch),
                                       cmocka_unit_test(a_copy_follows_the_settings)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
