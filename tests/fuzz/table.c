/* The CSV reader that traces and GEMM files share: rows come in order, and numbers in range. */
#include "base/arith.h"
#include "base/csv.h"
#include "harness.h"

static void read_rows(sm_csv *csv)
{
    sm_error error = {{0}};
    bool more = false;
    for (int64_t line = 0; accepted(sm_csv_next(csv, &more, &error), &error) && more;) {
        require(sm_csv_line(csv) > line, "lines rise");
        line = sm_csv_line(csv);
        for (size_t column = 0; column < 3; column++) {
            int64_t value = 0;
            if (accepted(sm_csv_int(csv, column, -5, INT64_MAX, &value, &error), &error)) {
                require(value >= -5, "a number is in range");
            }
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const sm_csv_column columns[] = {{"M|rows", true}, {"N", true}, {"K", false}};
    char *text = decode(data, size);
    sm_csv *csv = NULL;
    sm_error error = {{0}};
    if (text != NULL &&
        accepted(sm_csv_open_text("input", text, columns, SM_COUNT(columns), &csv, &error),
                 &error)) {
        read_rows(csv);
    }
    sm_csv_close(csv);
    free(text);
    return 0;
}
