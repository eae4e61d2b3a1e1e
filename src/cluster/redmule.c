#include "cluster/redmule.h"

#include <math.h>

sm_redmule sm_redmule_of(const sm_settings *settings)
{
    const double job_cycles = settings->redmule_job_cycles +
                              settings->redmule_job_row_cycles * (double)settings->redmule_rows +
                              settings->redmule_job_col_cycles * (double)settings->redmule_cols;
    return (sm_redmule){.rows = settings->redmule_rows,
                        .cols = settings->redmule_cols,
                        .width = settings->redmule_cols * (settings->redmule_registers + 1),
                        .job_cycles = llround(job_cycles),
                        .program_cycles = llround(settings->redmule_program_cycles)};
}

sm_job sm_redmule_job(const sm_redmule *array, sm_gemm shape)
{
    const int64_t col_tiles = sm_ceil_div(shape.cols, array->width);
    const int64_t tiles = sm_ceil_div(shape.rows, array->rows) * col_tiles;
    const int64_t passes = sm_ceil_div(shape.depth, array->cols);
    const int64_t row_beats = sm_ceil_div(shape.depth, array->width);
    const int64_t height = sm_min(shape.rows, array->rows);

    /* A shallow tile waits for the one memory port, which carries W, X, Y and Z. */
    const sm_cycles compute_cycles = passes * array->width;
    const sm_cycles port_cycles = passes * array->cols + height * (row_beats + 2);
    const sm_cycles tile_cycles = sm_max(compute_cycles, port_cycles);

    /* The preload is shorter by the rows that are missing, and when no second tile follows. */
    const sm_cycles saved_cycles =
        array->rows - height + (tiles == 1 ? sm_max(array->cols - 2, 0) : 0);
    const sm_cycles drain_cycles = shape.cols - (col_tiles - 1) * array->width;
    const sm_cycles cycles = array->program_cycles + (tiles - 1) * tile_cycles + compute_cycles +
                             sm_max(array->job_cycles - saved_cycles, 0) + drain_cycles;

    /* Y and Z move as whole tiles, and X only by the rows that it has. */
    const int64_t beats =
        tiles * (passes * array->cols + 2 * array->rows) + col_tiles * shape.rows * row_beats;
    return (sm_job){cycles, sm_min(beats, cycles - 1)};
}
