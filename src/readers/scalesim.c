/* SCALE-Sim's files: a row is an M x K by K x N product, or a convolution. */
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
    COLUMN_SPARSITY,
    COLUMN_REPEAT,
    COLUMN_BATCH,
    COLUMN_M, /* the columns of products from here on */
    COLUMN_N,
    COLUMN_K
};

enum {
    COLUMN_HEIGHT = COLUMN_M, /* or those of convolutions, in SCALE-Sim's order */
    COLUMN_WIDTH,
    COLUMN_FILTER_HEIGHT,
    COLUMN_FILTER_WIDTH,
    COLUMN_CHANNELS,
    COLUMN_FILTERS,
    COLUMN_STRIDE
};

/* clang-format off */
#define COMMON_COLUMNS \
    [COLUMN_NAME] = {"layer|layer name|layername", false}, \
    [COLUMN_SPARSITY] = {"sparsity|sparsity ratio", false}, \
    [COLUMN_REPEAT] = {"repeat|count", false}, \
    [COLUMN_BATCH] = {"batch|batch size", false}

#define CONVOLUTION_COLUMNS \
    COMMON_COLUMNS, \
    [COLUMN_HEIGHT] = {"IFMAP height|input height", false}, \
    [COLUMN_FILTER_HEIGHT] = {"filter height|kernel height", true}, \
    [COLUMN_FILTER_WIDTH] = {"filter width|kernel width", true}, \
    [COLUMN_CHANNELS] = {"channels|channel|num channels", true}, \
    [COLUMN_FILTERS] = {"num filter|num filters|filters", true}, \
    [COLUMN_STRIDE] = {"strides|stride", true}
/* clang-format on */

static const sm_csv_column product_columns[] = {
    COMMON_COLUMNS, [COLUMN_M] = {"M", true}, [COLUMN_N] = {"N", true}, [COLUMN_K] = {"K", true}};

static const sm_csv_column convolution_columns[] = {
    CONVOLUTION_COLUMNS, [COLUMN_WIDTH] = {"IFMAP width|input width", false}};

/* Some files name the width twice, and then it is found by its place after the height. */
static const sm_csv_column misnamed_columns[] = {
    CONVOLUTION_COLUMNS, [COLUMN_WIDTH] = {"the IFMAP's width", false}};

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
static sm_status check_row(const sm_csv *csv, bool convolution, sm_error *error)
{
    const char *sparsity = sm_csv_cell(csv, COLUMN_SPARSITY);
    if (!is_dense(sparsity) && (!convolution || strchr(sparsity, ':') != NULL)) {
        return SM_REFUSE(error,
                         "sparsity is %s, but softmesh does not model N:M sparsity; expected "
                         "1:1 or no such column",
                         sm_quote(sparsity).text);
    }
    const char *batch = sm_csv_cell(csv, COLUMN_BATCH);
    if (!convolution && sm_word_index("|1", batch) < 0) {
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

static sm_status read_product(const sm_csv *csv, sm_listed_operator *op, sm_error *error)
{
    op->kind = SM_LISTED_MATMUL;
    SM_TRY(sm_csv_int(csv, COLUMN_M, 1, SM_MAX_LISTED_EXTENT, &op->rows, error));
    SM_TRY(sm_csv_int(csv, COLUMN_N, 1, SM_MAX_LISTED_EXTENT, &op->cols, error));
    return sm_csv_int(csv, COLUMN_K, 1, SM_MAX_LISTED_EXTENT, &op->depth, error);
}

/* SCALE-Sim pads nothing and rounds the result's size up. A name with DP in it makes a layer of
 * each channel. */
static sm_status read_convolution(const sm_csv *csv, sm_listed_operator *op, sm_error *error)
{
    int64_t *const sizes[] = {&op->height,   &op->width,   &op->filter_height, &op->filter_width,
                              &op->channels, &op->filters, &op->stride};
    op->kind = SM_LISTED_CONVOLUTION;
    op->round_up = true;
    for (size_t i = 0; i < SM_COUNT(sizes); i++) {
        SM_TRY(sm_csv_int(csv, COLUMN_HEIGHT + i, 1, SM_MAX_LISTED_SIDE, sizes[i], error));
    }
    if (*sm_csv_cell(csv, COLUMN_BATCH) != '\0') {
        SM_TRY(sm_csv_int(csv, COLUMN_BATCH, 1, SM_MAX_LISTED_COUNT, &op->batch, error));
    }
    if (strstr(op->name, "DP") != NULL) {
        op->groups = op->channels;
        op->filters *= op->channels;
    }
    size_t culprit = 0;
    const sm_status status =
        op->filters > SM_MAX_LISTED_EXTENT
            ? SM_REFUSE(error, "the layer has %" PRId64 " filters in all; expected at most %d",
                        op->filters, SM_MAX_LISTED_EXTENT)
            : sm_listed_finish(op, &culprit, error);
    if (status != SM_OK) {
        sm_csv_locate(csv, error);
    }
    return status;
}

static sm_status read_row(const sm_csv *csv, bool convolution, sm_config *draft, sm_error *error)
{
    sm_listed_operator *op = NULL;
    sm_status status = check_row(csv, convolution, error);
    if (status == SM_OK) {
        status = sm_config_add_operator(draft, &op, error);
    }
    if (status != SM_OK) {
        sm_csv_locate(csv, error);
        return status;
    }
    op->repeat = 1;
    sm_copy_text(op->name, sizeof op->name, sm_csv_cell(csv, COLUMN_NAME));
    if (op->name[0] == '\0') {
        (void)snprintf(op->name, sizeof op->name, "operator %zu", draft->operator_count);
    }
    SM_TRY(convolution ? read_convolution(csv, op, error) : read_product(csv, op, error));
    if (*sm_csv_cell(csv, COLUMN_REPEAT) != '\0') {
        SM_TRY(sm_csv_int(csv, COLUMN_REPEAT, 1, SM_MAX_LISTED_REPEAT, &op->repeat, error));
    }
    return SM_OK;
}

/* SCALE-Sim goes by place: the name is first under any heading, and sparsity follows the last size
 * under none. Returns how many cells of a row are read. */
static size_t place_columns(sm_csv *csv, bool convolution)
{
    sm_csv_assume(csv, COLUMN_NAME, 0);
    if (!convolution) {
        if (sm_csv_width(csv) == 4) {
            sm_csv_assume(csv, COLUMN_SPARSITY, 4);
        }
        return sm_csv_width(csv);
    }
    const size_t after = (size_t)sm_csv_place(csv, COLUMN_STRIDE) + 1;
    sm_csv_assume(csv, COLUMN_HEIGHT, 1);
    sm_csv_assume(csv, COLUMN_WIDTH, (size_t)sm_csv_place(csv, COLUMN_HEIGHT) + 1);
    sm_csv_assume(csv, COLUMN_SPARSITY, after);
    sm_csv_allow_more(csv);
    int64_t last = 0;
    for (size_t column = 0; column < SM_COUNT(convolution_columns); column++) {
        last = sm_max(last, sm_csv_place(csv, column));
    }
    return (size_t)last + 1;
}

static sm_status read_rows(sm_csv *csv, bool convolution, sm_config *draft, sm_error *error)
{
    const size_t cells = place_columns(csv, convolution);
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
        if (convolution && sm_csv_length(csv) == 1 && sm_csv_place(csv, COLUMN_NAME) == 0) {
            sm_notes_add(&draft->workload_notes, "Rows that hold only a title were passed over.");
            continue;
        }
        const char *ninth = sm_csv_cell(csv, COLUMN_SPARSITY);
        if (sm_csv_length(csv) > cells || (convolution && !is_dense(ninth))) {
            sm_notes_add(&draft->workload_notes,
                         "Extra columns after the stride were passed over.");
        }
        SM_TRY(read_row(csv, convolution, draft, error));
    }
}

static bool names_a_filter(const char *text)
{
    int64_t line = 1;
    for (const char *at = text; *at != '\0' && line <= SM_CSV_MAX_TITLE_ROWS; at++) {
        line += *at == '\n';
        if (sm_word_starts(at, "filter height") || sm_word_starts(at, "kernel height")) {
            return true;
        }
    }
    return false;
}

sm_status sm_scalesim_read(sm_config *draft, const char *path, char *text, sm_error *error)
{
    sm_csv *csv = NULL;
    sm_status status =
        sm_csv_open_text(path, text, product_columns, SM_COUNT(product_columns), &csv, error);
    const bool convolution = status != SM_OK && names_a_filter(text);
    if (convolution) {
        status = sm_csv_open_text(path, text, convolution_columns, SM_COUNT(convolution_columns),
                                  &csv, error);
        if (status != SM_OK) {
            status = sm_csv_open_text(path, text, misnamed_columns, SM_COUNT(misnamed_columns),
                                      &csv, error);
        }
    } else if (status != SM_OK && !sm_path_has_extension(path, "csv|tsv") &&
               strpbrk(text, ",;\t") == NULL) {
        sm_error_set(error,
                     "%s: is not a libconfig workload, a Hugging Face config.json, an ONNX model "
                     "or a SCALE-Sim file; it starts with %s",
                     path, sm_quote(text).text);
    }
    SM_TRY(status);
    status = read_rows(csv, convolution, draft, error);
    sm_csv_close(csv);
    if (status == SM_OK && draft->operator_count == 0) {
        return SM_REFUSE(error, "%s: has a header but no layers", path);
    }
    if (convolution) {
        sm_notes_add(&draft->workload_notes,
                     "As in SCALE-Sim, nothing is padded, the size of a result is rounded up, and "
                     "each layer reads its input from DRAM.");
    }
    sm_path_stem(draft->settings.workload_name, SM_NAME_BYTES, path);
    return status;
}
