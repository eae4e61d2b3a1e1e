/* Narrow codes against the values that their definitions give. */
#include "support/runs.h"

#include "check/codes.h"
#include "numerics/bf16.h"

static float unscaled(int32_t bits, sm_code code, uint32_t value)
{
    return sm_code_value(&(sm_element_format){.bits = bits, .code = code}, (sm_scaling){0}, value);
}

/* The floats are those of the OCP Microscaling formats. */
static void codes_stand_for_their_published_values(void **state)
{
    (void)state;
    static const float e2m1[] = {0, 0.5F, 1, 1.5F, 2, 3, 4, 6};
    for (uint32_t code = 0; code < SM_COUNT(e2m1); code++) {
        assert_true(unscaled(4, SM_CODE_FLOAT, code) == e2m1[code]);
        assert_true(unscaled(4, SM_CODE_FLOAT, code + 8) == -e2m1[code]);
    }
    assert_true(unscaled(6, SM_CODE_FLOAT, 0x1F) == 28 && unscaled(6, SM_CODE_FLOAT, 1) == 0x1p-4F);
    assert_true(unscaled(8, SM_CODE_FLOAT, 0x7E) == 448 &&
                unscaled(8, SM_CODE_FLOAT, 1) == 0x1p-9F);
    assert_true(unscaled(4, SM_CODE_NORMAL, 7) == 0 && unscaled(4, SM_CODE_NORMAL, 15) == 1);
    assert_true(unscaled(3, SM_CODE_INTEGER, 0) == -4 && unscaled(3, SM_CODE_INTEGER, 7) == 3);
    const sm_element_format microscaled = {.bits = 4, .code = SM_CODE_FLOAT, .scale_bits = 8};
    assert_true(sm_code_value(&microscaled, (sm_scaling){.scale = 127 + 3}, 7) == 6 * 8);
}

/* Two groups whose values lie on their own grids: steps of 1/2 from -1, and of 4 from 0. */
static void a_group_gets_the_scale_and_zero_point_that_fit_it(void **state)
{
    (void)state;
    static const float values[] = {-1, 0.5F, -0.5F, 12, 4, 8};
    const sm_element_format format = {2, SM_CODE_INTEGER, 16, 2, 3, 1};
    sm_bf16 wide[SM_COUNT(values)];
    for (size_t i = 0; i < SM_COUNT(values); i++) {
        wide[i] = sm_bf16_round(values[i]);
    }
    sm_codes codes;
    assert_true(sm_codes_init(&codes, &format, 6, 1));
    sm_codes_set(&codes, 0, 0, (sm_matrix){wide, 6, 1, 1});
    assert_memory_equal(codes.codes, ((uint16_t[]){0, 3, 1, 3, 1, 2}), 6 * sizeof(uint16_t));
    assert_int_equal(codes.groups[0].zero, 2);

    /* Rows 2 to 4 take 6 bits, and both groups 18 each. */
    uint8_t packed[6];
    const sm_range rows = {2, 5};
    sm_codes_pack(&codes, rows, (sm_range){0, 1}, packed, sizeof packed);
    assert_int_equal(packed[0] & 0x3F, 1 | 3 << 2 | 1 << 4);
    for (int64_t row = 0; row < 3; row++) {
        assert_int_equal(sm_codes_unpack(&format, rows, (sm_range){0, 1}, packed, row, 0),
                         wide[2 + row]);
    }
    sm_codes_free(&codes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(codes_stand_for_their_published_values),
        cmocka_unit_test(a_group_gets_the_scale_and_zero_point_that_fit_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
