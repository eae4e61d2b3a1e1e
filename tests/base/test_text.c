/* Decoding files, and the numbers and words in them. Encodings follow the Unicode standard. */
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/number.h"
#include "base/path.h"
#include "base/text.h"
#include "support/inputs.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static sm_status read_and_drop(fixture *f, const char *path, size_t max_bytes)
{
    char *text = NULL;
    const sm_status status = sm_text_read(path, max_bytes, &text, &f->error);
    free(text);
    return status;
}

static void every_encoding_gives_utf8_with_plain_line_ends(void **state)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *text;
    } cases[] = {
        {BYTES("a\n"), "a\n"},
        {BYTES("a\r\nb\rc\r\n\r\n"), "a\nb\nc\n\n"},
        {BYTES("\xEF\xBB\xBFx\xC3\xA9"), "x\xC3\xA9"},
        {BYTES("x\xE9 \x80 \xC3"), "x\xC3\xA9 \xE2\x82\xAC \xC3\x83"}, /* Windows-1252 */
        {BYTES("\xC0\x80"), "\xC3\x80\xE2\x82\xAC"}, /* an overlong NUL is not UTF-8 */
        {BYTES("\xFF\xFEx\0\xE9\0\r\0\n\0"), "x\xC3\xA9\n"},
        {BYTES("\xFE\xFF\0x\xD8\x3D\xDE\x00"), "x\xF0\x9F\x98\x80"},
        {BYTES("\xFE\xFF\xD8\x3D\0x"), "\xEF\xBF\xBDx"}, /* half a surrogate pair */
        {BYTES("x\0y\0"), "xy"},
        {BYTES("\0x\0y"), "xy"},
        {BYTES("\xFF\xFE\0\0x\0\0\0"), "x"},
        {BYTES("\0\0\xFE\xFF\0\0\0x"), "x"},
        {BYTES("x\r\n\x1A"), "x\n"},
        {BYTES("```json\nx\n```\n"), "       \nx\n"},
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        char *text = NULL;
        expect_ok(f, sm_text_read(write_bytes(f, "a", cases[i].bytes, cases[i].size), SM_MIB, &text,
                                  &f->error));
        assert_string_equal(text, cases[i].text);
        free(text);
    }
}

static void what_is_not_text_is_named(void **state)
{
    fixture *f = *state;
    expect_refusal(f, read_and_drop(f, write_bytes(f, "a", BYTES("ab\ncd\0e")), SM_MIB),
                   "a:2: holds a NUL");
    expect_refusal(f, read_and_drop(f, write_bytes(f, "a", BYTES("\xFF\xFEx\0y")), SM_MIB),
                   "UTF-16");
    expect_refusal(f, read_and_drop(f, write_text(f, "a", "PK\x03\x04"), SM_MIB), "spreadsheet");
    expect_refusal(f, read_and_drop(f, write_text(f, "a", "{\\rtf1"), SM_MIB), "rich text");
    expect_refusal(f, read_and_drop(f, write_text(f, "a", ""), SM_MIB), "is empty");
    expect_refusal(f, read_and_drop(f, path_of(f, "missing"), SM_MIB), "missing: cannot be read");
    expect_refusal(f, read_and_drop(f, f->folder, SM_MIB), "is a folder");
    expect_refusal(f, read_and_drop(f, "/dev/zero", SM_MIB), "is a device");
}

static void the_size_limit_is_exact(void **state)
{
    fixture *f = *state;
    expect_ok(f, read_and_drop(f, write_text(f, "a", "12345"), 5));
    expect_refusal(f, read_and_drop(f, f->path, 4), "larger than the limit");
}

static sm_status read_through_pipe(fixture *f, size_t max_bytes)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], "12345", 5), 5);
    assert_int_equal(close(ends[1]), 0);
    (void)snprintf(f->path, sizeof f->path, "/dev/fd/%d", ends[0]);
    const sm_status status = read_and_drop(f, f->path, max_bytes);
    assert_int_equal(close(ends[0]), 0);
    return status;
}

static void a_pipe_is_read_but_one_without_a_writer_is_refused(void **state)
{
    fixture *f = *state;
    expect_ok(f, read_through_pipe(f, 5));
    expect_refusal(f, read_through_pipe(f, 4), "larger than the limit");
    assert_int_equal(mkfifo(path_of(f, "fifo"), 0600), 0);
    expect_refusal(f, read_and_drop(f, f->path, SM_MIB), "nothing was written");
}

static void whole_numbers_are_exact_or_refused(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int64_t value;
    } good[] = {{"5000000000", 5000000000},
                {"5000000000L", 5000000000},
                {"-7", -7},
                {"+010", 10},
                {"0x1F", 31},
                {"1e3", 1000},
                {"1.5E+3", 1500},
                {"4.", 4},
                {"2500e-2", 25},
                {"9007199254740993.0", 9007199254740993},
                {"9223372036854775807", INT64_MAX}};
    static const char *const bad[] = {"",
                                      "-",
                                      ".",
                                      "1.5",
                                      "1e-1",
                                      "1e",
                                      "e3",
                                      "1 ",
                                      " 1",
                                      "1,000",
                                      "4x",
                                      "0x",
                                      "1e19",
                                      "9223372036854775808",
                                      "0x8000000000000000",
                                      "1.0000000000000000001",
                                      "nan",
                                      "--1"};
    int64_t value = 0;
    for (size_t i = 0; i < SM_COUNT(good); i++) {
        assert_true(sm_parse_int(good[i].text, &value));
        assert_true(value == good[i].value);
    }
    for (size_t i = 0; i < SM_COUNT(bad); i++) {
        assert_false(sm_parse_int(bad[i], &value));
    }
}

static void reals_are_finite_and_use_a_point_in_any_locale(void **state)
{
    (void)state;
    static const char *const bad[] = {"nan",    "inf",  "-Infinity", "1e999",
                                      "1e-999", "25,6", "0x1p3",     ""};
    (void)setlocale(LC_ALL, "de_DE.UTF-8"); /* where it is installed */
    double value = 0;
    assert_true(sm_parse_real("25.6", &value) && value == 25.6);
    assert_true(sm_parse_real("-.5e1", &value) && value == -5);
    assert_true(sm_parse_real("1e30", &value) && value == 1e30);
    for (size_t i = 0; i < SM_COUNT(bad); i++) {
        assert_false(sm_parse_real(bad[i], &value));
    }
    (void)setlocale(LC_ALL, "C");
}

static void words_and_names_keep_whole_characters(void **state)
{
    (void)state;
    assert_int_equal(sm_word_distance("kitten", "sitting"), 3);
    assert_int_equal(sm_word_distance("szie", "SIZE"), 1);
    assert_int_equal(sm_word_index("xy|round-robin", "Round_Robin"), 1);
    assert_int_equal(sm_word_index("xy|round-robin", "round"), -1);
    assert_string_equal(sm_word_list("a|b|c").text, "a, b or c");
    assert_string_equal(sm_quote("a\x1B[1m").text, "\"a?[1m\"");
    char text[16];
    sm_copy_text(text, 3, "a\xC3\xA9");
    assert_string_equal(text, "a");
    sm_path_stem(text, sizeof text, "x.y/caf\xE9.JSON");
    assert_string_equal(text, "caf\xC3\xA9");
    sm_path_stem(text, sizeof text, "llama-3.2-1b");
    assert_string_equal(text, "llama-3.2-1b");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_encoding_gives_utf8_with_plain_line_ends),
        TEST(what_is_not_text_is_named),
        TEST(the_size_limit_is_exact),
        TEST(a_pipe_is_read_but_one_without_a_writer_is_refused),
        TEST(whole_numbers_are_exact_or_refused),
        TEST(reals_are_finite_and_use_a_point_in_any_locale),
        TEST(words_and_names_keep_whole_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
