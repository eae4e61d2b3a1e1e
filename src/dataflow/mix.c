/* Each token's weighted sum of its experts' rows, on the cores. See row_work.h for how the mesh
 * shares the tokens and the columns.
 *
 * The rows of a block's tokens lie among those of all experts, so each is a transfer of its own. In
 * round i the block gathers, and adds, the row of each token's expert number i. */
#include <math.h>

#include "dataflow/row_work.h"

enum {
    RING_RESULT,
    RING_GATHERED,
    RING_SCORES,
    RING_OTHER
};

enum {
    COPIES = 2,
    MOST_LOADS_AHEAD = 256
};

typedef struct {
    int64_t block, part, round;
    sm_view result, scores;
} cursor;

static void add_round(const sm_step *step, const cursor *c, sm_range tokens, sm_range cols,
                      sm_heading heading, sm_engine *engine)
{
    const sm_settings *settings = step->machine->settings;
    const sm_dispatch *dispatch = step->op.experts;
    const sm_view gathered =
        sm_engine_buffer(engine, RING_GATHERED, sm_size(tokens), sm_size(cols));
    for (int64_t i = 0; i < gathered.rows; i++) {
        const sm_view row = sm_view_rows(gathered, (sm_range){i, i + 1});
        sm_issue_load_part(
            engine, row, &step->places[SM_IN],
            dispatch->token_rows[(tokens.begin + i) * dispatch->per_token + c->round], cols.begin,
            heading);
    }
    const sm_task task = {
        .unit = SM_UNIT_CORES,
        .part = SM_PART_CORES,
        .kernel = SM_KERNEL_MIX,
        .cycles =
            sm_cores_cycles(settings, settings->elementwise_cycles, sm_view_elements(gathered)),
        .row = tokens.begin,
        .col = c->round,
        .views = {sm_view_for(c->result, c->round == 0 ? SM_ACCESS_WRITE : SM_ACCESS_UPDATE),
                  sm_view_for(gathered, SM_ACCESS_READ), sm_view_for(c->scores, SM_ACCESS_READ)}};
    sm_engine_issue(engine, &task);
}

static void combine(const sm_step *step, sm_view result, sm_range tokens, sm_range cols,
                    sm_heading heading, sm_engine *engine)
{
    const sm_operator *op = &step->op;
    const sm_dimensions shape = sm_other_part(op, result.rows, result.cols);
    const sm_view other = sm_engine_buffer(engine, RING_OTHER, shape.rows, shape.cols);
    sm_row_load_other(step, other, tokens.begin, cols.begin, heading, engine);
    sm_row_combine(step, result, other, engine);
}

static bool next(const void *plan, int32_t cluster, void *state, sm_engine *engine)
{
    const sm_step *step = plan;
    const sm_dispatch *dispatch = step->op.experts;
    const sm_row_share share = sm_row_share_of(step, cluster);
    cursor *c = state;
    const sm_range tokens = sm_piece(share.rows, step->knobs[SM_ROWS_ROWS], c->block);
    const sm_range cols = sm_piece(share.cols, step->knobs[SM_ROWS_COLS], c->part);
    if (sm_size(tokens) == 0) {
        return false;
    }
    if (c->round == 0 && c->part == 0) {
        c->scores = sm_engine_buffer(engine, RING_SCORES, sm_size(tokens), dispatch->experts);
        sm_issue_load(engine, c->scores, &step->places[SM_WEIGHT], tokens.begin, 0, share.heading);
    }
    if (c->round == 0) {
        c->result = sm_engine_buffer(engine, RING_RESULT, sm_size(tokens), sm_size(cols));
    }
    add_round(step, c, tokens, cols, share.heading, engine);
    if (++c->round == dispatch->per_token) {
        if (step->op.combine != SM_COMBINE_NONE) {
            combine(step, c->result, tokens, cols, share.heading, engine);
        }
        sm_issue_store(engine, c->result, &step->places[SM_OUT], tokens.begin, cols.begin,
                       share.heading);
        c->round = 0;
        c->part = cols.end < share.cols.end ? c->part + 1 : 0;
        c->block += c->part == 0;
    }
    return true;
}

static void program(const sm_step *step, sm_program *program)
{
    const int64_t rows = step->knobs[SM_ROWS_ROWS];
    const int64_t cols = step->knobs[SM_ROWS_COLS];
    const sm_dimensions other = sm_other_part(&step->op, rows, cols);
    sm_tcdm *tcdm = &program->tcdm;
    sm_add_ring(tcdm, RING_RESULT, "sums", sm_mul_sat(rows, cols), COPIES);
    sm_add_ring(tcdm, RING_GATHERED, "experts' rows", sm_mul_sat(rows, cols), SM_MAX_COPIES);
    sm_add_ring(tcdm, RING_SCORES, "scores", sm_mul_sat(rows, step->op.experts->experts), COPIES);
    sm_add_ring(tcdm, RING_OTHER, "other operand", sm_mul_sat(other.rows, other.cols), 1);
    program->overlap = step->knobs[SM_ROWS_OVERLAP];
    program->lookahead =
        SM_ROWS_LOOKAHEAD_TASKS + (int32_t)sm_min(SM_MAX_COPIES * rows, MOST_LOADS_AHEAD);
    program->cursor_bytes = sizeof(cursor);
    program->next = next;
}

static sm_estimate estimate(const sm_step *step)
{
    const sm_settings *settings = step->machine->settings;
    const sm_operator *op = &step->op;
    const sm_row_share share = sm_row_share_of(step, 0);
    const int64_t rows = step->knobs[SM_ROWS_ROWS];
    const int64_t cols = step->knobs[SM_ROWS_COLS];
    const int64_t elements = sm_size(share.rows) * sm_size(share.cols);
    const double results = (double)elements / (double)(rows * cols);
    const double rounds = (double)op->experts->per_token;
    const bool combines = op->combine != SM_COMBINE_NONE;
    const sm_dimensions other = sm_other_part(op, rows, cols);
    const sm_row_effort effort = {
        .visits = ceil(results) * rounds,
        .copies = SM_MAX_COPIES,
        .cores_cycles = (rounds + combines) *
                        (double)sm_cores_cycles(settings, settings->elementwise_cycles, elements),
        .moves = {
            [SM_IN] = {results * rounds * (double)rows, 1, cols},
            [SM_WEIGHT] = {(double)sm_size(share.rows) / (double)rows, rows, op->experts->experts},
            [SM_OTHER] = {combines ? results : 0, other.rows, other.cols},
            [SM_OUT] = {results, rows, cols}}};
    return sm_row_estimate(step, &effort);
}

const sm_dataflow sm_mix_dataflow = {sm_row_knobs, SM_ROWS_KNOBS, sm_row_options, program,
                                     estimate};
