/* The writers of results. Expected texts follow RFC 4180, RFC 8259 and document_cell.h. */
#include <float.h>
#include <jansson.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/arith.h"
#include "output/document.h"

/* The caller frees the text. */
static char *written(const sm_document *document, sm_format format, const char *table)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    sm_error error;
    assert_int_equal(table != NULL
                         ? sm_document_write_table(document, format, table, stream, &error)
                         : sm_document_write(document, format, NULL, stream, &error),
                     SM_OK);
    assert_int_equal(fclose(stream), 0);
    return text;
}

static void assert_written(const sm_document *document, sm_format format, const char *table,
                           const char *expected)
{
    char *text = written(document, format, table);
    assert_string_equal(text, expected);
    free(text);
}

static void assert_field(sm_value value, sm_format format, const char *expected)
{
    sm_document *document = sm_document_create();
    sm_document_field(document, "x", value);
    assert_written(document, format, NULL, expected);
    sm_document_destroy(document);
}

static sm_document *sample(void)
{
    static const char *const columns[] = {"name", "cycles", "share"};
    sm_document *document = sm_document_create();
    sm_document_headline(document, "%d x %d mesh", 8, 8);
    sm_document_field(document, "tops", sm_real(18.20449));
    sm_document_data_field(document, "hidden", sm_bool(true));
    sm_document_field(document, "parameters", sm_none());
    sm_document_table(document, "operators", "Operators", columns, SM_COUNT(columns));
    sm_document_row(document, (sm_value[]){sm_text("qkv"), sm_int(1234567), sm_real(12.5)});
    sm_document_row(document, (sm_value[]){sm_text("softmax"), sm_int(-5), sm_real(0.125)});
    sm_document_table(document, "links", NULL, columns, 1);
    sm_document_table(document, NULL, "For readers", columns, 1);
    sm_document_note(document, "A %s.", "note");
    return document;
}

static void text_lines_up_words_and_decimal_points(void **state)
{
    (void)state;
    sm_document *document = sample();
    assert_written(document, SM_FORMAT_TABLE, NULL,
                   "8 x 8 mesh\n\n"
                   "tops        18.2\n"
                   "parameters  -\n\n"
                   "Operators\n"
                   "name        cycles   share\n"
                   "qkv      1,234,567  12.5\n"
                   "softmax         -5   0.125\n\n"
                   "For readers\nname\n\n"
                   "A note.\n");
    sm_document_destroy(document);
}

static void json_holds_all_fields_named_tables_and_notes(void **state)
{
    (void)state;
    sm_document *document = sample();
    char *text = written(document, SM_FORMAT_JSON, NULL);
    json_t *actual = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    json_t *expected =
        json_pack("{sf sb sn s[{ss si sf} {ss si sf}] s[] s[s]}", "tops", 18.20449, "hidden", 1,
                  "parameters", "operators", "name", "qkv", "cycles", 1234567, "share", 12.5,
                  "name", "softmax", "cycles", -5, "share", 0.125, "links", "notes", "A note.");
    assert_true(json_equal(actual, expected));
    json_decref(actual);
    json_decref(expected);
    free(text);
    sm_document_destroy(document);
}

static void csv_holds_the_fields_or_one_table(void **state)
{
    (void)state;
    sm_document *document = sample();
    assert_written(document, SM_FORMAT_CSV, NULL, "tops,hidden,parameters\n18.20449,true,\n");
    assert_written(document, SM_FORMAT_CSV, "operators",
                   "name,cycles,share\nqkv,1234567,12.5\nsoftmax,-5,0.125\n");
    assert_written(document, SM_FORMAT_CSV, "links", "name\n");
    sm_document_destroy(document);
}

static void an_unknown_table_is_refused_with_those_there_are(void **state)
{
    (void)state;
    sm_document *document = sample();
    sm_error error;
    assert_int_equal(sm_document_write(document, SM_FORMAT_CSV, "link", stdout, &error),
                     SM_BAD_INPUT);
    assert_non_null(strstr(error.message, "operators, links"));
    sm_document_destroy(document);
}

static void readable_numbers_have_four_digits_and_separators(void **state)
{
    (void)state;
    static const struct {
        double value;
        const char *text;
    } cases[] = {{-0.0, "0"},       {0.60049, "0.6005"},    {345.06, "345.1"},
                 {999.96, "1,000"}, {-12345.6, "-12,346"},  {1.5e-7, "1.5e-07"},
                 {2e300, "2e+300"}, {(double)INFINITY, "-"}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_number_text number = sm_number_readable(sm_real(cases[i].value));
        assert_string_equal(number.text, cases[i].text);
    }
    const sm_number_text lowest = sm_number_readable(sm_int(INT64_MIN));
    assert_string_equal(lowest.text, "-9,223,372,036,854,775,808");
}

static void exact_numbers_read_back_the_same(void **state)
{
    (void)state;
    assert_field(sm_real(0.1), SM_FORMAT_CSV, "x\n0.1\n");
    assert_field(sm_real(3), SM_FORMAT_CSV, "x\n3.0\n");
    assert_field(sm_int(INT64_MAX), SM_FORMAT_CSV, "x\n9223372036854775807\n");
    double value = DBL_TRUE_MIN;
    while (isfinite(value)) {
        const sm_number_text number = sm_number_exact(sm_real(value));
        assert_true(strtod(number.text, NULL) == value);
        value *= -1.7;
    }
}

static void nan_and_infinity_are_no_value(void **state)
{
    (void)state;
    const double values[] = {NAN, INFINITY, -INFINITY};
    for (size_t i = 0; i < SM_COUNT(values); i++) {
        assert_field(sm_real(values[i]), SM_FORMAT_JSON, "{\n  \"x\": null,\n  \"notes\": []\n}\n");
        assert_field(sm_real(values[i]), SM_FORMAT_CSV, "x\n\n");
    }
}

static void csv_text_stays_text_and_numbers_stay_numbers(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"a,b", "x\n\"a,b\"\n"},   {"a\"b", "x\n\"a\"\"b\"\n"}, {"a\nb", "x\n\"a\nb\"\n"},
        {"=1+1", "x\n'=1+1\n"},    {"+A1", "x\n'+A1\n"},        {"@SUM(1)", "x\n'@SUM(1)\n"},
        {"-2+3", "x\n'-2+3\n"},    {" =1", "x\n' =1\n"},        {"\t=1", "x\n\"'\t=1\"\n"},
        {"a;=1", "x\n\"a;=1\"\n"}, {"-inf", "x\n'-inf\n"},      {"-2.5e3", "x\n-2.5e3\n"},
        {"\r=1", "x\n\\x0d=1\n"},  {"a=b", "x\na=b\n"}};
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        assert_field(sm_text(cases[i][0]), SM_FORMAT_CSV, cases[i][1]);
    }
    assert_field(sm_real(-1.5), SM_FORMAT_CSV, "x\n-1.5\n");
}

static void control_characters_and_bad_bytes_are_escaped_in_every_format(void **state)
{
    (void)state;
    const sm_value text = sm_text("\033[2J\x7f\xc2\x9b\xff\xc3\xa9");
    assert_field(text, SM_FORMAT_TABLE, "x  \\x1b[2J\\x7f\\xc2\\x9b\\xff\xc3\xa9\n");
    assert_field(text, SM_FORMAT_CSV, "x\n\\x1b[2J\\x7f\\xc2\\x9b\\xff\xc3\xa9\n");
    assert_field(text, SM_FORMAT_JSON,
                 "{\n  \"x\": \"\\u001B[2J\\u007f\\u009b\xef\xbf\xbd\xc3\xa9\",\n"
                 "  \"notes\": []\n}\n");
}

static void width_counts_columns_not_bytes(void **state)
{
    (void)state;
    assert_int_equal(sm_write_printable(NULL, "\xc3\xa9"), 1);
    assert_int_equal(sm_write_printable(NULL, "e\xcc\x81"), 1);
    assert_int_equal(sm_write_printable(NULL, "\xe7\xb6\xb2"), 2);
    assert_int_equal(sm_write_printable(NULL, "\xe7\xb6"), 8);      /* cut short */
    assert_int_equal(sm_write_printable(NULL, "\xc0\xaf"), 8);      /* overlong */
    assert_int_equal(sm_write_printable(NULL, "\xed\xa0\x80"), 12); /* a surrogate */
}

#define TEN "123456789 "

static void a_headline_hangs_under_its_text_at_80_columns(void **state)
{
    (void)state;
    sm_document *document = sm_document_create();
    sm_document_headline(document, "  Model  " TEN TEN TEN TEN TEN TEN TEN "a b");
    assert_written(document, SM_FORMAT_TABLE, NULL,
                   "  Model  " TEN TEN TEN TEN TEN TEN TEN "a\n         b\n");
    sm_document_destroy(document);
}

static void a_wide_table_folds_its_names_and_then_wraps_its_text(void **state)
{
    (void)state;
    static const char *const columns[] = {"mesh.size", "text"};
    sm_document *document = sm_document_create();
    sm_document_table(document, "wide", NULL, columns, SM_COUNT(columns));
    sm_document_row(document,
                    (sm_value[]){sm_int(8), sm_text(TEN TEN TEN TEN TEN TEN TEN "end of it")});
    assert_written(document, SM_FORMAT_TABLE, "wide",
                   "mesh.  text\n size\n    8  " TEN TEN TEN TEN TEN TEN TEN "end\n       of it\n");
    sm_document_destroy(document);
}

static void numbers_that_cannot_fit_go_in_parts_under_the_first_column(void **state)
{
    (void)state;
    static const char *const columns[] = {"n", "a", "b", "c"};
    const sm_value wide = sm_int(INT64_MAX);
    sm_document *document = sm_document_create();
    sm_document_table(document, "wide", NULL, columns, SM_COUNT(columns));
    sm_document_row(document, (sm_value[]){sm_int(1), wide, wide, wide});
    assert_written(document, SM_FORMAT_TABLE, "wide",
                   "n                          a                          b\n"
                   "1  9,223,372,036,854,775,807  9,223,372,036,854,775,807\n\n"
                   "n                          c\n"
                   "1  9,223,372,036,854,775,807\n");
    sm_document_destroy(document);
}

static void a_long_table_keeps_copies_of_all_its_text(void **state)
{
    (void)state;
    enum {
        ROWS = 20000,
        ROW_BYTES = 7
    };
    static const char *const columns[] = {"column"};
    sm_document *document = sm_document_create();
    sm_document_table(document, "rows", "", columns, 1);
    char name[16];
    for (int32_t row = 0; row < ROWS; row++) {
        (void)snprintf(name, sizeof name, "r%05d", row);
        sm_document_row(document, (sm_value[]){sm_text(name)});
    }
    char *text = written(document, SM_FORMAT_CSV, "rows");
    assert_int_equal(strlen(text), (ROWS + 1) * ROW_BYTES);
    for (size_t row = 0; row < ROWS; row++) {
        assert_int_equal(strtol(text + (row + 1) * ROW_BYTES + 1, NULL, 10), row);
    }
    free(text);
    sm_document_destroy(document);
}

static void a_full_disk_and_a_lack_of_memory_are_failures(void **state)
{
    (void)state;
    sm_error error;
    sm_document *document = sample();
    FILE *full = fopen("/dev/full", "w");
    assert_non_null(full);
    assert_int_equal(sm_document_write(document, SM_FORMAT_JSON, NULL, full, &error), SM_FAILED);
    assert_non_null(strstr(error.message, "No space"));
    sm_document_field(NULL, "x", sm_int(1));
    assert_int_equal(sm_document_write(NULL, SM_FORMAT_TABLE, NULL, full, &error), SM_FAILED);
    assert_string_equal(error.message, "out of memory");
    (void)fclose(full);
    sm_document_destroy(document);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_lines_up_words_and_decimal_points),
        cmocka_unit_test(json_holds_all_fields_named_tables_and_notes),
        cmocka_unit_test(csv_holds_the_fields_or_one_table),
        cmocka_unit_test(an_unknown_table_is_refused_with_those_there_are),
        cmocka_unit_test(readable_numbers_have_four_digits_and_separators),
        cmocka_unit_test(exact_numbers_read_back_the_same),
        cmocka_unit_test(nan_and_infinity_are_no_value),
        cmocka_unit_test(csv_text_stays_text_and_numbers_stay_numbers),
        cmocka_unit_test(control_characters_and_bad_bytes_are_escaped_in_every_format),
        cmocka_unit_test(width_counts_columns_not_bytes),
        cmocka_unit_test(a_headline_hangs_under_its_text_at_80_columns),
        cmocka_unit_test(a_wide_table_folds_its_names_and_then_wraps_its_text),
        cmocka_unit_test(numbers_that_cannot_fit_go_in_parts_under_the_first_column),
        cmocka_unit_test(a_long_table_keeps_copies_of_all_its_text),
        cmocka_unit_test(a_full_disk_and_a_lack_of_memory_are_failures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
