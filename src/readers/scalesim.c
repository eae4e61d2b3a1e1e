/* SCALE-Sim's GEMM files: a row is an M x K by K x N product. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/arith.h"
#include "base/csv.h"
#include "base/number.h"
#include "base/path.h"
#include "readers/formats.h"

enum {
    COLUMN_NAME,
    COLUMN_M,
    COLUMN_N,
    COLUMN_K,
    COLUMN_SPARSITY,
    COLUMN_REPEAT,
    COLUMN_BATCH
};

static const sm_csv_column columns[] = {
    [COLUMN_NAME] = {"layer|layer name|layername", false},
    [COLUMN_M] = {"M", true},
    [COLUMN_N] = {"N", true},
    [COLUMN_K] = {"K", true},
    [COLUMN_SPARSITY] = {"sparsity|sparsity ratio", false},
    [COLUMN_REPEAT] = {"repeat|count", false},
    [COLUMN_BATCH] = {"batch|batch size", false},
};

/* N:N keeps every weight. */
static bool is_dense(const char *sparsity)
{
    sm_phrase kept;
    sm_copy_text(kept.text, sizeof kept.text, sparsity);
    char *colon = strchr(kept.text, ':');
    if (colon == NULL) {
        return sm_word_index("|dense", sparsity) >= 0;
    }
    *colon = '\0';
    int64_t n = 0;
    int64_t m = 0;
    return sm_parse_int(kept.text, &n) && sm_parse_int(colon + 1, &m) && n == m && n > 0;
}

/* The messages lack their place. */
static sm_status check_row(const sm_csv *csv, sm_error *error)
{
    const char *sparsity = sm_csv_cell(csv, COLUMN_SPARSITY);
    if (!is_dense(sparsity)) {
        return SM_REFUSE(error,
                         "sparsity is %s, but softmesh does not model N:M sparsity; expected "
                         "1:1 or no such column",
                         sm_quote(sparsity).text);
    }
    const char *batch = sm_csv_cell(csv, COLUMN_BATCH);
    if (sm_word_index("|1", batch) < 0) {
        return SM_REFUSE(error,
                         "batch is %s; expected 1. Multiply M by it if the batch shares its "
                         "weights, or name the column repeat if it does not",
                         sm_quote(batch).text);
    }
    const char *name = sm_csv_cell(csv, COLUMN_NAME);
    if (strlen(name) >= SM_NAME_BYTES) {
        return SM_REFUSE(error, "the layer's name is longer than %d bytes", SM_NAME_BYTES - 1);
    }
    return SM_OK;
}

static sm_status read_row(const sm_csv *csv, sm_config *draft, sm_error *error)
{
    sm_listed_operator *op = NULL;
    sm_status status = check_row(csv, error);
    if (status == SM_OK) {
        status = sm_config_add_operator(draft, &op, error);
    }
    if (status != SM_OK) {
        sm_csv_locate(csv, error);
        return status;
    }
    op->kind = SM_LISTED_MATMUL;
    op->repeat = 1;
    sm_copy_text(op->name, sizeof op->name, sm_csv_cell(csv, COLUMN_NAME));
    if (op->name[0] == '\0') {
        (void)snprintf(op->name, sizeof op->name, "operator %zu", draft->operator_count);
    }
    SM_TRY(sm_csv_int(csv, COLUMN_M, 1, SM_MAX_LISTED_EXTENT, &op->rows, error));
    SM_TRY(sm_csv_int(csv, COLUMN_N, 1, SM_MAX_LISTED_EXTENT, &op->cols, error));
    SM_TRY(sm_csv_int(csv, COLUMN_K, 1, SM_MAX_LISTED_EXTENT, &op->depth, error));
    if (*sm_csv_cell(csv, COLUMN_REPEAT) != '\0') {
        SM_TRY(sm_csv_int(csv, COLUMN_REPEAT, 1, SM_MAX_LISTED_REPEAT, &op->repeat, error));
    }
    return SM_OK;
}

static sm_status read_rows(sm_csv *csv, sm_config *draft, sm_error *error)
{
    /* SCALE-Sim goes by place: the name is first under any heading, and sparsity fifth under none.
     */
    sm_csv_assume(csv, COLUMN_NAME, 0);
    if (sm_csv_width(csv) == 4) {
        sm_csv_assume(csv, COLUMN_SPARSITY, 4);
    }
    for (;;) {
        bool more = false;
        SM_TRY(sm_csv_next(csv, &more, error));
        if (!more) {
            return SM_OK;
        }
        if (sm_word_index("total|totals|total:|grand total", sm_csv_cell(csv, COLUMN_NAME)) >= 0) {
            sm_error_set(error, "a row of totals is not a layer; delete it or rename it");
            sm_csv_locate(csv, error);
            return SM_BAD_INPUT;
        }
        SM_TRY(read_row(csv, draft, error));
    }
}

/* Replaces the complaint about a missing header where the text shows what else it is. */
static void explain_other_file(const char *path, const char *text, sm_error *error)
{
    int64_t line = 1;
    for (const char *at = text; *at != '\0' && line <= SM_CSV_MAX_TITLE_ROWS; at++) {
        line += *at == '\n';
        if (sm_word_starts(at, "ifmap") || sm_word_starts(at, "filter height")) {
            sm_error_set(error,
                         "%s:%" PRId64 ": is a SCALE-Sim convolution file, and softmesh does not "
                         "model convolutions; expected a GEMM file with the columns layer, M, N, K",
                         path, line);
            return;
        }
    }
    if (!sm_path_has_extension(path, "csv|tsv") && strpbrk(text, ",;\t") == NULL) {
        sm_error_set(error,
                     "%s: is not a libconfig workload, a Hugging Face config.json or a "
                     "SCALE-Sim GEMM file; it starts with %s",
                     path, sm_quote(text).text);
    }
}

sm_status sm_scalesim_read(sm_config *draft, const char *path, char *text, sm_error *error)
{
    sm_csv *csv = NULL;
    sm_status status = sm_csv_open_text(path, text, columns, SM_COUNT(columns), &csv, error);
    if (status != SM_OK) {
        explain_other_file(path, text, error);
        return status;
    }
    status = read_rows(csv, draft, error);
    sm_csv_close(csv);
    if (status == SM_OK && draft->operator_count == 0) {
        return SM_REFUSE(error, "%s: has a header but no layers", path);
    }
    sm_path_stem(draft->settings.workload_name, SM_NAME_BYTES, path);
    return status;
}
