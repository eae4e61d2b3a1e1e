/* Tables as people and spreadsheets save them. */
#include <stdlib.h>

#include "base/csv.h"
#include "support/inputs.h"

static const sm_csv_column columns[] = {
    {"start cycle|time", true}, {"flits", true}, {"note", false}};

/* Reads every row, folding the numbers into the decimal digits of `*digits`. */
static sm_status read_table(fixture *f, const char *text, int64_t *digits)
{
    sm_csv *csv = NULL;
    SM_TRY(sm_csv_open(write_text(f, "t.csv", text), SM_MIB, columns, SM_COUNT(columns), &csv,
                       &f->error));
    sm_status status = SM_OK;
    bool more = false;
    *digits = 0;
    while (status == SM_OK && (status = sm_csv_next(csv, &more, &f->error)) == SM_OK && more) {
        for (size_t column = 0; status == SM_OK && column < 2; column++) {
            int64_t value = 0;
            status = sm_csv_int(csv, column, 0, 9, &value, &f->error);
            *digits = 10 * *digits + value;
        }
    }
    sm_csv_close(csv);
    return status;
}

static void every_form_gives_the_clean_table(void **state)
{
    static const char *const forms[] = {
        "time,flits\n1,2\n3,4\n",
        "\xEF\xBB\xBFtime,flits\r\n1,2\r\n3,4",
        "TIME;Flits\n1;2\n3;4\n",
        "sep=;\ntime;flits\n1;2\n;\n3;4\n",
        "note\ttime\tflits\n\t1\t2\nx, y\t3\t4\n",
        "time   flits\n   1       2\n   3       4 \n",
        "flits , Start_Cycle ,\n2 , 1 ,\n4 , 3 ,,,\n",
        "\"time\",\"flits\"\n\"1\",\" 2 \"\n3,4\xC2\xA0\n",
        "Trace of \"Ren\xE9\n\nwith time and flits\n,,\ntime,flits\n\n1,2\n# a \"note\n3,4\n\n",
        "# flits, time\ntime,flits\n1,2\n3,4\n",
        "# time,flits\n1.000000e+00,2.0\n3e0,+4\n",
        ",time,other,flits\n0,1,x,2\n1,3,y,4\n",
        "time,flits\n1,2\n\xEF\xBB\xBFtime,flits\n3,4\n",
    };
    fixture *f = *state;
    for (size_t i = 0; i < SM_COUNT(forms); i++) {
        int64_t digits = 0;
        expect_ok(f, read_table(f, forms[i], &digits));
        assert_int_equal(digits, 1234);
    }
}

static void a_doubtful_table_is_refused_at_its_line(void **state)
{
    static const refusal cases[] = {
        {"1,2\n3,4\n",
         "t.csv: no header row; expected one that names the columns start cycle, flits"},
        {"title\ntime,flit\n1,2\n", "t.csv:2: the header lacks flits"},
        {"time,flits,start_cycle\n", "t.csv:1: two columns stand for"},
        {"1,2\ntime,flits\n3,4\n", "t.csv:1: a row of data stands above the header"},
        {"time,flits\n1,2\n\n1,000,2\n", "t.csv:4: the row has 3 cells; the header has 2"},
        {"time,flits\n1\n", "t.csv:2: flits is empty"},
        {"time,flits\n1,10\n", "flits is \"10\"; expected a whole number from 0 to 9"},
        {"time,flits\n#N/A,1\n", "t.csv:2: start cycle is \"#N/A\""},
        {"time,flits\n1,-1\n", "flits is \"-1\""},
        {"time,flits\n1,2.5\n", "flits is \"2.5\""},
        {"time,flits\n1,2x\n", "flits is \"2x\""},
        {"time;flits\n1;2.000\n", "thousands separator"},
        {"time;flits\n1;2,000\n", "thousands separator"},
        {"time,flits\n1,1.23E+11\n", "written in full"},
        {"time,flits\n1,\"2\n3,4\n", "t.csv:2: a quote is never closed"},
        {"time,flits\n1,\"2\"3\n", "t.csv:2: text follows a closing quote"},
        {"time,flits,note\n1,2,\"a\nb\"\n3,x\n", "t.csv:4: flits"},
    };
    fixture *f = *state;
    int64_t digits = 0;
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        expect_refusal(f, read_table(f, cases[i].text, &digits), cases[i].message);
    }
    char *wide = repeated("time,flits\n", "1,", SM_CSV_MAX_CELLS, "1\n");
    expect_refusal(f, read_table(f, wide, &digits), "more than 256 cells");
    free(wide);
}

static void a_quoted_cell_keeps_its_text(void **state)
{
    fixture *f = *state;
    char text[] = "time,flits,note\n\n1,2,\"a, \"\"b\"\"\"\n";
    sm_csv *csv = NULL;
    bool more = false;
    expect_ok(f, sm_csv_open_text("t", text, columns, SM_COUNT(columns), &csv, &f->error));
    expect_ok(f, sm_csv_next(csv, &more, &f->error));
    assert_true(more && sm_csv_has(csv, 2));
    assert_string_equal(sm_csv_cell(csv, 2), "a, \"b\"");
    assert_int_equal(sm_csv_line(csv), 3);
    sm_csv_close(csv);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_form_gives_the_clean_table),
        TEST(a_doubtful_table_is_refused_at_its_line),
        TEST(a_quoted_cell_keeps_its_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
