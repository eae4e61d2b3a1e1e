/* BF16 against its definition, and the exponential unit against the RTL. */
#include <float.h>

#include "support.h"

static void bf16_rounds_to_nearest_and_ties_to_even(void **state)
{
    (void)state;
    for (sm_bf16 low = 0; low + 1 < SM_BF16_INFINITY; low++) {
        const sm_bf16 high = (sm_bf16)(low + 1);
        const float middle = (float)(((double)sm_bf16_to_float(low) + sm_bf16_to_float(high)) / 2);
        assert_int_equal(sm_bf16_from_float(sm_bf16_to_float(low)), low);
        assert_int_equal(sm_bf16_from_float(nextafterf(middle, 0)), low);
        assert_int_equal(sm_bf16_from_float(middle), low % 2 == 0 ? low : high);
        assert_int_equal(sm_bf16_from_float(-nextafterf(middle, INFINITY)), SM_BF16_SIGN | high);
    }
}

static void bf16_keeps_special_values(void **state)
{
    (void)state;
    assert_int_equal(sm_bf16_from_float(1), 0x3F80);
    assert_int_equal(sm_bf16_from_float(-0.0F), 0x8000);
    assert_int_equal(sm_bf16_from_float(FLT_MAX), SM_BF16_INFINITY);
    assert_int_equal(sm_bf16_from_float(-INFINITY), SM_BF16_MINUS_INFINITY);
    const uint32_t nans[] = {0x7F800001, 0x7FFFFFFF, 0xFFC00000, 0xFFFFFFFF};
    for (size_t i = 0; i < SM_COUNT(nans); i++) {
        float value = 0;
        memcpy(&value, &nans[i], sizeof value);
        assert_int_equal(sm_bf16_from_float(value), SM_BF16_NAN);
    }
}

static void compare_with_rtl(const char *name, sm_exp_variant variant)
{
    FILE *file = open_rtl_table(name);
    uint32_t rows = 0;
    for (uint32_t cells[2]; read_rtl_row(file, cells, 2); rows++) {
        assert_int_equal(cells[0], rows);
        assert_int_equal(sm_exp(variant, (sm_bf16)cells[0]), cells[1]);
    }
    assert_int_equal(rows, 65536);
}

static void every_input_gives_the_rtls_bits(void **state)
{
    (void)state;
    compare_with_rtl("exps_rtl.csv", SM_EXPS);
    compare_with_rtl("expp_rtl.csv", SM_EXPP);
    compare_with_rtl("expp_paperconst_rtl.csv", SM_EXPP_PAPER);
}

static void no_bf16_number_is_nearer_than_the_rounded_exponential(void **state)
{
    (void)state;
    for (uint32_t bits = 0; bits <= UINT16_MAX; bits++) {
        const long double exact = expl(sm_bf16_widen((sm_bf16)bits));
        const sm_bf16 result = sm_exp(SM_EXP_ROUNDED, (sm_bf16)bits);
        if (exact > FLT_MIN && exact < FLT_MAX) {
            const long double error = fabsl(sm_bf16_widen(result) - exact);
            assert_true(error <= fabsl(sm_bf16_widen((sm_bf16)(result - 1)) - exact));
            assert_true(error <= fabsl(sm_bf16_widen((sm_bf16)(result + 1)) - exact));
        }
    }
}

/* In percent, from 10^7 uniform samples looked up in the RTL's tables by a separate program. The
 * paper has 0.14 and 0.78 for the first row. */
static void errors_match_those_sampled_from_the_rtl(void **state)
{
    (void)state;
    static const struct {
        sm_exp_variant variant;
        sm_exp_reference reference;
        double mean, max, tolerance;
    } table[] = {
        {SM_EXPP, SM_AGAINST_ROUNDED, 0.141, 0.775, 0.001},
        {SM_EXPP_PAPER, SM_AGAINST_ROUNDED, 0.145, 0.775, 0.001},
        {SM_EXPS, SM_AGAINST_ROUNDED, 4.06, 6.63, 0.01},
        {SM_EXPP, SM_AGAINST_EXACT, 0.196, 0.875, 0.001},
        {SM_EXPP_PAPER, SM_AGAINST_EXACT, 0.198, 0.875, 0.001},
        {SM_EXPS, SM_AGAINST_EXACT, 4.06, 6.43, 0.01},
    };
    for (size_t i = 0; i < SM_COUNT(table); i++) {
        const sm_relative_error error = sm_exp_accuracy(table[i].variant, table[i].reference);
        assert_between(fabs(100 * error.mean - table[i].mean), 0, table[i].tolerance);
        assert_between(fabs(100 * error.max - table[i].max), 0, table[i].tolerance);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bf16_rounds_to_nearest_and_ties_to_even),
        cmocka_unit_test(bf16_keeps_special_values),
        cmocka_unit_test(every_input_gives_the_rtls_bits),
        cmocka_unit_test(no_bf16_number_is_nearer_than_the_rounded_exponential),
        cmocka_unit_test(errors_match_those_sampled_from_the_rtl),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
