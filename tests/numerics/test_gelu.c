/* GELU against the exact function. The RTL's sum of exponentials is faulty and is no reference. */
#include "numerics/gelu.h"
#include "support.h"

static sm_gelu_unit unit_of(int32_t terms, int32_t bits)
{
    sm_gelu_unit unit;
    assert_int_equal(sm_gelu_init(&unit, terms, bits, NULL), SM_OK);
    return unit;
}

static void weights_match_an_independent_scipy_solution(void **state)
{
    (void)state;
    const double r_max[] = {0.24725, 0.05416, 0.01686, 0.00635, 0.00271, 0.00127};
    for (int32_t terms = 1; terms <= SM_GELU_MAX_TERMS; terms++) {
        assert_between(fabs(unit_of(terms, 14).r_max - r_max[terms - 1]), 0, 0.000005);
    }
    const double a[] = {0.21062, 0.15608, 0.09388, 0.03624};
    const double b[] = {0.5637, 1.3676, 7.934, 158.3};
    const sm_gelu_unit unit = unit_of(4, 14);
    for (size_t i = 0; i < 4; i++) {
        assert_between(unit.a[i] / a[i], 0.9995, 1.0005);
        assert_between(unit.b[i] / b[i], 0.9995, 1.0005);
    }
}

/* By Chebyshev's theorem that proves the weights the best. */
static void the_error_alternates_2n_plus_1_times_within_r_max(void **state)
{
    (void)state;
    for (int32_t terms = 1; terms <= SM_GELU_MAX_TERMS; terms++) {
        const sm_gelu_unit unit = unit_of(terms, 14);
        int32_t extrema = 0;
        for (int32_t step = 0; step <= 5000; step++) {
            const double x = 2.8 * pow(step / 5000.0, 2);
            double sum = 0;
            for (int32_t i = 0; i < terms; i++) {
                sum += unit.a[i] * exp(-unit.b[i] * x * x);
            }
            const double error = (2 * sum / erfc(x / sqrt(2)) - 1) / unit.r_max;
            assert_between(error, -1.000001, 1.000001);
            extrema += (extrema % 2 == 0 ? -error : error) > 0.999;
        }
        assert_int_equal(extrema, 2 * terms + 1);
    }
}

/* One term has a = 193/512 and b = 172/256 in BF16. For x = 1, b / ln 2 is 124/128, so exps is
 * (1 + 4/128) / 2 and expp (1 + 2/128) / 2. Times a that rounds to 196/1024, which is 3.06
 * sixteenths, and 24.5 units of 2^-7: a tie, which goes up. */
static void one_term_worked_out_on_paper(void **state)
{
    (void)state;
    const double sums[][2] = {{14, 196.0 / 1024}, {7, 25.0 / 128}, {4, 3.0 / 16}};
    for (size_t i = 0; i < SM_COUNT(sums); i++) {
        const sm_gelu_unit unit = unit_of(1, (int32_t)sums[i][0]);
        assert_int_equal(sm_gelu(&unit, sm_bf16_round(-1)), sm_bf16_round((float)-sums[i][1]));
        assert_int_equal(sm_gelu(&unit, sm_bf16_round(1)), sm_bf16_round((float)(1 - sums[i][1])));
    }
}

/* The tail is off by r_max, by up to 5% of BF16 roundings, and by half a unit of the accumulator
 * for each term. Beyond 2.8 it may be lost altogether. The result is rounded twice more. */
static void every_input_is_within_the_error_bound(void **state)
{
    (void)state;
    const int32_t widths[] = {SM_GELU_MIN_BITS, 14, SM_GELU_MAX_BITS};
    for (int32_t terms = 1; terms <= SM_GELU_MAX_TERMS; terms++) {
        for (size_t i = 0; i < SM_COUNT(widths); i++) {
            const sm_gelu_unit unit = unit_of(terms, widths[i]);
            for (uint32_t bits = 0; bits <= UINT16_MAX; bits++) {
                const double x = sm_bf16_widen((sm_bf16)bits);
                if (isfinite(x)) {
                    const double exact = sm_gelu_exact(x);
                    const double tail = erfc(fabs(x) / sqrt(2)) / 2;
                    const double tail_error = tail * (fabs(x) <= 2.8 ? unit.r_max + 0.05 : 1) +
                                              ldexp(terms, -widths[i] - 1);
                    assert_between(fabs(sm_bf16_widen(sm_gelu(&unit, (sm_bf16)bits)) - exact), 0,
                                   fabs(x) * tail_error + fabs(exact) / 128 + 1e-40);
                }
            }
        }
    }
}

static void every_form_has_the_right_limits(void **state)
{
    (void)state;
    const sm_gelu_unit unit = unit_of(4, 14);
    const sm_bf16 cases[][2] = {
        {0, 0},
        {0x7F7F, 0x7F7F},
        {0xFF7F, SM_BF16_SIGN},
        {SM_BF16_INFINITY, SM_BF16_INFINITY},
        {SM_BF16_MINUS_INFINITY, SM_BF16_SIGN},
        {0xFFC1, SM_BF16_NAN},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        assert_int_equal(sm_gelu(&unit, cases[i][0]), cases[i][1]);
        assert_int_equal(sm_gelu_sigmoid(SM_EXPS, cases[i][0]), cases[i][1]);
        assert_int_equal(sm_gelu_tanh(SM_EXPP, SM_TANH_CUBIC, cases[i][0]), cases[i][1]);
    }
}

static void the_cores_forms_follow_their_formulas(void **state)
{
    (void)state;
    for (int32_t step = -32; step <= 32; step++) {
        const double x = step / 16.0;
        const sm_bf16 input = sm_bf16_round((float)x);
        const double sigmoid = x / (1 + exp(-1.702 * x));
        const double curve = x * (1 + tanh(sqrt(2 / M_PI) * (x + 0.044715 * x * x * x))) / 2;
        assert_between(fabs(sm_bf16_widen(sm_gelu_sigmoid(SM_EXPP, input)) - sigmoid), 0,
                       0.021 * fabs(sigmoid));
        assert_between(fabs(sm_bf16_widen(sm_gelu_tanh(SM_EXPP, SM_TANH_CUBIC, input)) - curve), 0,
                       0.021 * fabs(curve));
    }
}

static void the_weighted_error_matches_a_plain_integral(void **state)
{
    (void)state;
    const sm_gelu_unit unit = unit_of(3, 10);
    const double step = 1.0 / 16384;
    double integral = 0;
    for (int32_t i = -6 * 16384; i < 6 * 16384; i++) {
        const double x = (i + 0.5) * step;
        const sm_bf16 input = sm_bf16_round((float)x);
        const double error =
            sm_bf16_widen(sm_gelu(&unit, input)) - sm_gelu_exact(sm_bf16_widen(input));
        integral += error * error * exp(-x * x / 2) / sqrt(2 * M_PI) * step;
    }
    assert_between(sm_gelu_accuracy(&unit).rms / sqrt(integral), 0.9999, 1.0001);
}

static void bad_arguments_are_refused(void **state)
{
    (void)state;
    const int32_t cases[][2] = {{0, 14}, {7, 14}, {4, 3}, {4, 25}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        sm_gelu_unit unit;
        assert_int_equal(sm_gelu_init(&unit, cases[i][0], cases[i][1], NULL), SM_BAD_INPUT);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(weights_match_an_independent_scipy_solution),
        cmocka_unit_test(the_error_alternates_2n_plus_1_times_within_r_max),
        cmocka_unit_test(one_term_worked_out_on_paper),
        cmocka_unit_test(every_input_is_within_the_error_bound),
        cmocka_unit_test(every_form_has_the_right_limits),
        cmocka_unit_test(the_cores_forms_follow_their_formulas),
        cmocka_unit_test(the_weighted_error_matches_a_plain_integral),
        cmocka_unit_test(bad_arguments_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
