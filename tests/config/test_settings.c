/* The table of settings, and --set. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/inputs.h"

static sm_status set(fixture *f, const char *key, const char *text)
{
    return sm_settings_set(&f->config.settings, key, text, &f->error);
}

static sm_status set_number(fixture *f, size_t row, sm_value value)
{
    char text[64];
    if (value.kind == SM_VALUE_INT) {
        (void)snprintf(text, sizeof text, "%" PRId64, value.integer);
    } else {
        (void)snprintf(text, sizeof text, "%.17g", value.real);
    }
    return set(f, sm_settings_key(row), text);
}

static double as_real(sm_value value)
{
    return value.kind == SM_VALUE_INT ? (double)value.integer : value.real;
}

static void every_row_is_well_formed(void **state)
{
    fixture *f = *state;
    for (size_t i = 0; i < sm_settings_count(); i++) {
        const sm_setting *row = sm_settings_row(i);
        size_t found = 0;
        expect_ok(f, sm_settings_find(row->key, &found, &f->error));
        assert_int_equal(found, i);
        assert_true(strlen(row->help) > 0 && sm_settings_is_default(&f->config.settings, i));
        for (size_t other = 0; other < sm_settings_count(); other++) {
            const char *key = sm_settings_key(other); /* no key is also a group */
            assert_false(sm_word_starts(key, row->key) && key[strlen(row->key)] == '.');
        }
        if (row->type == SM_SETTING_CHOICE) {
            assert_true(strlen(row->words) < sizeof(sm_phrase) / 2);
            assert_int_equal(sm_word_index(row->words, sm_settings_default(i).text),
                             row->initial.integer);
        }
        if (row->type == SM_SETTING_TEXT) {
            assert_true(row->bytes <= SM_TEXT_BYTES);
        }
    }
}

static void every_number_keeps_to_its_range(void **state)
{
    static const char *const never[] = {"nan", "inf", "-inf", "1e999", "", "4 KiB", "1,5"};
    fixture *f = *state;
    for (size_t i = 0; i < sm_settings_count(); i++) {
        const sm_setting *row = sm_settings_row(i);
        if (row->min.kind == SM_VALUE_NONE) {
            continue;
        }
        if (row->unset_word == NULL) {
            expect_ok(f, set_number(f, i, sm_settings_default(i)));
        } else {
            assert_true(as_real(row->min) > 0); /* 0 stands for unset */
        }
        expect_ok(f, set_number(f, i, row->min));
        expect_ok(f, set_number(f, i, row->max));
        expect_refusal(f, set_number(f, i, sm_real(as_real(row->min) - 1)), row->key);
        expect_refusal(f, set_number(f, i, sm_real(2 * as_real(row->max) + 1)), row->key);
        for (size_t k = 0; k < SM_COUNT(never); k++) {
            expect_refusal(f, set(f, row->key, never[k]), sm_settings_expected(i).text);
        }
        assert_true(as_real(sm_settings_value(&f->config.settings, i)) == as_real(row->max));
    }
}

static void values_may_be_spelled_as_people_do(void **state)
{
    static const char *const low_point[] = {"0.55V", "0.55v", "0.55 V", "0.55", ".550V"};
    fixture *f = *state;
    const sm_settings *s = &f->config.settings;
    for (size_t i = 0; i < SM_COUNT(low_point); i++) {
        expect_ok(f, set(f, "cluster.operating_point", "0.8"));
        assert_int_equal(s->operating_point, SM_POINT_HIGH);
        expect_ok(f, set(f, "Cluster.Operating-Point", low_point[i]));
        assert_int_equal(s->operating_point, SM_POINT_LOW);
    }
    expect_refusal(f, set(f, "cluster.operating_point", "0.55mV"), "expected 0.80V or 0.55V");
    expect_ok(f, set(f, "conflicts.overlap", "Yes"));
    assert_true(s->overlap);
    expect_ok(f, set(f, "dram.bandwidth_gb_per_s", "25.6"));
    assert_true(s->dram_gb_per_s == 25.6);
    expect_ok(f, set(f, "dram.bandwidth_gb_per_s", "unlimited"));
    assert_true(s->dram_gb_per_s == 0);
    expect_refusal(f, set(f, "dram.bandwidth_gb_per_s", "0"), "or unlimited");
    expect_refusal(f, set(f, "mesh.size", "0"),
                   "mesh.size is 0; expected a whole number from 1 to 256");
}

static void text_is_kept_whole_or_refused(void **state)
{
    fixture *f = *state;
    expect_ok(f, set(f, "name", "caf\xE9 <b>"));
    char *name = repeated("", "x", SM_NAME_BYTES, "");
    expect_refusal(f, set(f, "name", name), "up to 255 bytes");
    free(name);
    assert_string_equal(f->config.settings.name, "caf\xC3\xA9 <b>");
}

static void an_unknown_key_suggests_the_nearest(void **state)
{
    static const refusal cases[] = {
        {"mesh.szie", "did you mean mesh.size?"},
        {"mesh_size", "did you mean mesh.size?"},
        {"mesh.columns", "did you mean mesh.cols?"},
        {"tokens", "did you mean workload.tokens?"},
        {"model.layers", "did you mean workload.layers?"},
        {"dram.bandwidth", "did you mean dram.bandwidth_gb_per_s?"},
        {"dram.bandwidth_gbps", "did you mean dram.bandwidth_gb_per_s?"},
        {"noc.input_fifo", "did you mean noc.input_fifo_flits?"},
        {"sim.trials", "did you mean conflicts.trials?"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, set(f, cases[i].text, "1"), cases[i].message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_row_is_well_formed),
        TEST(every_number_keeps_to_its_range),
        TEST(values_may_be_spelled_as_people_do),
        TEST(text_is_kept_whole_or_refused),
        TEST(an_unknown_key_suggests_the_nearest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
