/* The online softmax against the RTL, and against exact results where the RTL is faulty. */
#include "numerics/softmax.h"
#include "support.h"

enum {
    LONGEST = 1024,
    RTL_CASES = 6
};

static void softmax(const sm_bf16 *scores, size_t count, sm_bf16 *results)
{
    assert_int_equal(sm_softmax(SM_EXPP, 16, scores, count, results, NULL), SM_OK);
}

static void fill(sm_bf16 *scores, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        scores[i] = sm_bf16_round(sinf((float)(i * i)) + (float)i / 512);
    }
}

static void rows_give_the_rtls_bits(void **state)
{
    (void)state;
    sm_bf16 scores[RTL_CASES][LONGEST];
    sm_bf16 expected[RTL_CASES][LONGEST];
    size_t counts[RTL_CASES] = {0};
    FILE *file = open_rtl_table("softmax_vectors_rtl.csv");
    for (uint32_t cells[4]; read_rtl_row(file, cells, 4);) {
        scores[cells[0]][counts[cells[0]]] = (sm_bf16)cells[2];
        expected[cells[0]][counts[cells[0]]++] = (sm_bf16)cells[3];
    }
    for (size_t i = 0; i < RTL_CASES; i++) {
        assert_in_range(counts[i], 32, LONGEST);
        softmax(scores[i], counts[i], scores[i]);
        assert_memory_equal(scores[i], expected[i], counts[i] * sizeof(sm_bf16));
    }
}

/* The RTL writes nothing for a row of exactly one beat. */
static void a_row_of_one_beat_is_written(void **state)
{
    (void)state;
    const sm_bf16 scores[16] = {0};
    sm_bf16 results[16] = {0};
    softmax(scores, 16, results);
    for (size_t i = 0; i < 16; i++) {
        assert_int_equal(results[i], sm_bf16_round(1.0F / 16));
    }
}

/* The RTL also counts what follows a partial beat in memory. The tolerance adds up the roundings:
 * up to 0.9% for expp and 0.8% for its argument, in the weight and in the sum, and two of 0.4%. */
static void any_length_on_any_lanes_is_close_and_keeps_to_its_row(void **state)
{
    (void)state;
    const int32_t lanes[] = {1, 3, 4, 16, 64, SM_SOFTMAX_MAX_LANES};
    const sm_bf16 beyond = sm_bf16_round(50);
    for (size_t count = 0; count <= 70; count++) {
        sm_bf16 scores[72];
        fill(scores, count);
        scores[count] = beyond;
        double sum = 0;
        for (size_t i = 0; i < count; i++) {
            sum += exp((double)sm_bf16_widen(scores[i]));
        }
        for (size_t j = 0; j < SM_COUNT(lanes); j++) {
            sm_bf16 results[72];
            results[count] = beyond;
            assert_int_equal(sm_softmax(SM_EXPP, lanes[j], scores, count, results, NULL), SM_OK);
            assert_int_equal(results[count], beyond);
            for (size_t i = 0; i < count; i++) {
                const double exact = exp((double)sm_bf16_widen(scores[i])) / sum;
                assert_between(sm_bf16_widen(results[i]) / exact, 0.958, 1.042);
            }
        }
    }
}

static void pieces_give_the_bits_of_the_whole(void **state)
{
    (void)state;
    enum {
        COUNT = 1000,
        PIECE = 48
    };
    sm_bf16 scores[COUNT];
    sm_bf16 whole[COUNT];
    fill(scores, COUNT);
    softmax(scores, COUNT, whole);
    sm_softmax_row row = sm_softmax_start(SM_EXPP, 16);
    for (int64_t done = 0; done < COUNT; done += PIECE) {
        sm_softmax_accumulate(&row, &scores[done], (size_t)sm_min(PIECE, COUNT - done));
    }
    for (int64_t done = 0; done < COUNT; done += PIECE) {
        sm_softmax_normalise(&row, &scores[done], (size_t)sm_min(PIECE, COUNT - done),
                             &scores[done]);
    }
    assert_memory_equal(scores, whole, sizeof whole);
}

static void masked_scores_give_zero_and_leave_the_others_alone(void **state)
{
    (void)state;
    sm_bf16 scores[96];
    sm_bf16 expected[96] = {0};
    sm_bf16 results[96];
    for (size_t i = 0; i < 96; i++) {
        scores[i] = SM_BF16_MINUS_INFINITY;
    }
    softmax(scores, 96, results);
    assert_memory_equal(results, expected, sizeof results);

    fill(&scores[32], 21);
    softmax(&scores[32], 21, &expected[32]);
    softmax(scores, 96, results);
    assert_memory_equal(results, expected, sizeof results);
}

static void extreme_scores_give_their_limits_and_nan_spreads(void **state)
{
    (void)state;
    const sm_bf16 largest = SM_BF16_INFINITY - 1;
    const sm_bf16 cases[][2][3] = {
        {{largest, SM_BF16_SIGN | largest, 0}, {SM_BF16_ONE, 0, 0}},
        {{SM_BF16_INFINITY, largest, SM_BF16_INFINITY}, {0x3F00, 0, 0x3F00}},
        {{0xFFC1, 0, SM_BF16_MINUS_INFINITY}, {SM_BF16_NAN, SM_BF16_NAN, 0}},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        sm_bf16 results[3];
        softmax(cases[i][0], 3, results);
        assert_memory_equal(results, cases[i][1], sizeof results);
    }
}

/* The seed is within an eighth, so two steps leave less than 8^-4. */
static void the_reciprocal_converges_for_every_fraction(void **state)
{
    (void)state;
    for (int32_t exponent = -3; exponent <= 24; exponent += 9) {
        for (int32_t fraction = 1024; fraction < 2048; fraction++) {
            const float sum = ldexpf((float)fraction, exponent - 10);
            assert_between(fabs((double)sm_softmax_reciprocal(sum) * sum - 1), 0, 1.0 / 4096);
        }
    }
}

/* The RTL's mean error on one row of 1024 N(0,1) scores is 0.55%. */
static void the_mean_error_is_the_rtls(void **state)
{
    (void)state;
    sm_relative_error error;
    assert_int_equal(sm_softmax_accuracy(SM_EXPP, 1, &error, NULL), SM_OK);
    assert_between(error.mean, 0.0050, 0.0060);
}

static void bad_arguments_are_refused(void **state)
{
    (void)state;
    sm_bf16 score = 0;
    sm_error error;
    assert_int_equal(sm_softmax(SM_EXPP, 0, &score, 1, &score, &error), SM_BAD_INPUT);
    assert_string_equal(error.message, "lanes is 0; expected 1 to 1024");
    assert_int_equal(sm_softmax(SM_EXPP, 1025, &score, 1, &score, NULL), SM_BAD_INPUT);
    assert_int_equal(sm_softmax((sm_exp_variant)4, 16, &score, 1, &score, NULL), SM_BAD_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_give_the_rtls_bits),
        cmocka_unit_test(a_row_of_one_beat_is_written),
        cmocka_unit_test(any_length_on_any_lanes_is_close_and_keeps_to_its_row),
        cmocka_unit_test(pieces_give_the_bits_of_the_whole),
        cmocka_unit_test(masked_scores_give_zero_and_leave_the_others_alone),
        cmocka_unit_test(extreme_scores_give_their_limits_and_nan_spreads),
        cmocka_unit_test(the_reciprocal_converges_for_every_fraction),
        cmocka_unit_test(the_mean_error_is_the_rtls),
        cmocka_unit_test(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
