#include "dataflow/row_work.h"

enum {
    FEWEST_COLS = 64, /* in a share or a part worth trying */
    COL_OPTIONS = 5,
    ROW_OPTIONS = 8,
    WHOLE_ROWS_IN_TCDM = 16 /* parts are not worth trying if so many rows fit */
};

const sm_knob sm_row_knobs[SM_ROWS_KNOBS] = {[SM_ROWS_SPLIT] = {"split", SM_KNOB_COUNT},
                                             [SM_ROWS_COLS] = {"cols", SM_KNOB_SIZE},
                                             [SM_ROWS_ROWS] = {"rows", SM_KNOB_SIZE},
                                             [SM_ROWS_OVERLAP] = {"overlap", SM_KNOB_FLAG}};

/* The least that both divide, or all the operator's columns. */
static int64_t common_grain(const sm_operator *op, int64_t a, int64_t b)
{
    return sm_min(a / sm_gcd(a, b) * b, op->cols);
}

int64_t sm_row_part_grain(const sm_operator *op)
{
    return common_grain(op, op->rotary_cols > 0 ? 2 : 1,
                        sm_format_is_narrow(&op->format) ? op->format.group_cols : 1);
}

bool sm_row_joins(const sm_operator *op)
{
    return sm_traits_of(op->function)->whole_rows && sm_segment_cols(op) == op->cols &&
           op->top_k == 0;
}

/* Otherwise the columns are shared out as those of a resident tensor are. */
int64_t sm_row_share_grain(const sm_operator *op)
{
    const bool whole =
        (sm_traits_of(op->function)->whole_rows && !sm_row_joins(op)) || op->top_k > 0;
    return common_grain(op, sm_row_part_grain(op),
                        whole ? sm_segment_cols(op) : sm_col_grain(op->cols));
}

int64_t sm_row_band(const sm_step *step)
{
    return sm_ceil_div(sm_row_split(step), step->machine->mesh.cols);
}

sm_row_share sm_row_share_of(const sm_step *step, int32_t cluster)
{
    const sm_operator *op = &step->op;
    const sm_mesh mesh = step->machine->mesh;
    const int64_t row = sm_row_of(mesh, cluster);
    const int64_t col = sm_col_of(mesh, cluster);
    const int64_t split = sm_row_split(step);
    const int64_t band = sm_row_band(step);
    const int64_t across = sm_min(split, mesh.cols);
    const int64_t place = row % band * across + col % across;
    if (row / band >= mesh.rows / band || col / across >= mesh.cols / across || place >= split) {
        return (sm_row_share){0};
    }
    const int64_t grain = sm_row_share_grain(op);
    const sm_range grains = sm_share((sm_range){0, sm_ceil_div(op->cols, grain)}, split, place);
    const sm_range rows = sm_share((sm_range){0, op->rows}, mesh.rows / band, row / band);
    return (sm_row_share){.rows = sm_share(rows, mesh.cols / across, col / across),
                          .cols = {grains.begin * grain, sm_min(grains.end * grain, op->cols)},
                          /* The clusters share the ports as the colours share a chessboard. */
                          .heading = (row + col) % 2 != 0 ? SM_ALONG_COL : SM_ALONG_ROW};
}

sm_dimensions sm_other_part(const sm_operator *op, int64_t rows, int64_t cols)
{
    if (op->combine == SM_COMBINE_NONE) {
        return (sm_dimensions){0, 0};
    }
    return (sm_dimensions){op->other_shape == SM_OTHER_ROW ? 1 : rows,
                           op->other_shape == SM_OTHER_COLUMN ? 1 : cols};
}

void sm_row_load_other(const sm_step *step, sm_view other, int64_t row, int64_t col,
                       sm_heading heading, sm_engine *engine)
{
    const sm_other_shape shape = step->op.other_shape;
    sm_issue_load(engine, other, &step->places[SM_OTHER], shape == SM_OTHER_ROW ? 0 : row,
                  shape == SM_OTHER_COLUMN ? 0 : col, heading);
}

void sm_row_combine(const sm_step *step, sm_view part, sm_view other, sm_engine *engine)
{
    sm_issue_elementwise(engine, step->machine->settings,
                         step->op.combine == SM_COMBINE_ADD ? SM_KERNEL_ADD : SM_KERNEL_MULTIPLY,
                         part, other);
}

/* A split pays where the rows are too few to go round, and where it leaves each cluster with its
 * own block of a resident tensor. */
static void split_options(const sm_step *step, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const sm_operator *op = &step->op;
    options->most = sm_min(sm_row_joins(op) ? machine->mesh.cols : machine->clusters,
                           sm_ceil_div(op->cols, sm_row_share_grain(op)));
    if (options->most == 1) {
        sm_options_none(options);
        return;
    }
    sm_options_add(options, 1);
    if (machine->paper_tile == 0) {
        const int64_t useful = sm_max(1, op->cols / FEWEST_COLS);
        sm_options_add(options, machine->mesh.cols);
        sm_options_add(options, sm_min(useful, machine->mesh.cols / 2));
        sm_options_add(options, sm_min(useful, machine->clusters / op->rows));
        sm_options_add(options, sm_min(useful, machine->clusters / op->rows) / 4);
    }
}

void sm_row_options(const sm_step *step, int32_t knob, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const sm_operator *op = &step->op;
    const int64_t room = machine->tcdm_bytes / SM_BF16_BYTES;
    if (knob == SM_ROWS_SPLIT) {
        split_options(step, options);
    } else if (knob == SM_ROWS_COLS) {
        const int64_t pixels =
            sm_has_window(op) ? op->window.across.taps * op->window.across.dilation : 1;
        options->most = sm_size(sm_row_share_of(step, 0).cols);
        sm_options_add(options, options->most);
        int64_t cols = room / 4 / pixels;
        for (int32_t i = 0; i < COL_OPTIONS && options->most * pixels > room / WHOLE_ROWS_IN_TCDM;
             i++, cols /= 2) {
            sm_options_add(options, cols);
        }
    } else if (knob == SM_ROWS_ROWS) {
        const int64_t chunk =
            machine->paper_tile > 0 ? machine->paper_tile * machine->paper_tile : room;
        options->most = sm_size(sm_row_share_of(step, 0).rows);
        int64_t rows = sm_min(options->most, chunk / step->knobs[SM_ROWS_COLS]);
        for (int32_t i = 0; i < ROW_OPTIONS; i++, rows = sm_ceil_div(rows, 2)) {
            sm_options_add(options, rows);
        }
        sm_options_add(options, 1);
    } else {
        sm_options_flag(options, machine->paper_tile == 0, false);
    }
}
