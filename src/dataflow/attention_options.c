/* The knobs of attention, and the values of each that are worth trying. */
#include "dataflow/attention.h"

static const sm_knob knobs[SM_ATTENTION_KNOBS] = {
    [SM_ATTENTION_FUSED] = {"fused", SM_KNOB_FLAG},
    [SM_ATTENTION_FLAT] = {"flat", SM_KNOB_FLAG},
    [SM_ATTENTION_QUERIES] = {"queries", SM_KNOB_SIZE},
    [SM_ATTENTION_HEADS] = {"heads", SM_KNOB_SIZE},
    [SM_ATTENTION_CHAIN] = {"chain", SM_KNOB_COUNT},
    [SM_ATTENTION_SPLIT] = {"split", SM_KNOB_COUNT},
    [SM_ATTENTION_KEYS] = {"keys", SM_KNOB_SIZE},
    [SM_ATTENTION_CHUNK] = {"chunk", SM_KNOB_SIZE},
    [SM_ATTENTION_OVERLAP] = {"overlap", SM_KNOB_FLAG},
    [SM_ATTENTION_BUFFERS] = {"buffers", SM_KNOB_COUNT}};

enum {
    PART_OPTIONS = 4,
    CHUNK_OPTIONS = 3,
    SMALL_SHARE = 16, /* of the TCDM: a buffer that takes less is not worth making smaller */
    LONGEST_CHUNK_PASSES = 8, /* of the array's pipeline */
    FEW_ROUNDS =
        3 /* with more jobs for each region, an idle one in the last round matters little */
};

static bool searches(const sm_step *step)
{
    return step->machine->paper_tile == 0;
}

static int64_t teams_of(const sm_step *step)
{
    return step->knobs[SM_ATTENTION_FUSED] ? step->machine->clusters : step->machine->mesh.rows;
}

/* Of one head of one sequence. */
static int64_t blocks_of(const sm_step *step)
{
    return sm_ceil_div(step->op.heads.mask.queries, step->knobs[SM_ATTENTION_QUERIES]) *
           sm_attention_head_shares(step);
}

/* Whether a buffer for so many queries, keys or values of one head hardly counts. */
static bool is_small(const sm_step *step, int64_t rows)
{
    return rows * step->op.heads.width * SM_BF16_BYTES <= step->machine->tcdm_bytes / SMALL_SHARE;
}

/* Whether there are enough queries to give every cluster a block as high as its array. */
static bool fills_arrays(const sm_step *step)
{
    const sm_heads *heads = &step->op.heads;
    return step->op.rows * heads->kv_heads * heads->group >=
           step->machine->array.rows * step->machine->clusters;
}

/* The row-block form shares one block among a mesh row, which can pay where blocks are few. */
static void form_options(const sm_step *step, sm_options *options)
{
    const int64_t cols = step->machine->mesh.cols;
    sm_options_flag(options, searches(step),
                    searches(step) && cols > 1 && step->op.heads.mask.queries >= cols &&
                        !fills_arrays(step));
}

/* Blocks whose rows fill the array so many times, or a part of it where the TCDM is small or
 * the rows are too few to go round. */
static void query_options(const sm_step *step, sm_options *options)
{
    static const int64_t quarters[] = {32, 20, 16, 12, 8, 4, 2, 1}; /* of the array's height */
    const sm_machine *machine = step->machine;
    const sm_heads *heads = &step->op.heads;
    const int64_t members = step->knobs[SM_ATTENTION_FUSED] ? 1 : machine->mesh.cols;
    const int64_t most_rows = searches(step) ? INT64_MAX : machine->paper_tile;
    options->most = heads->mask.queries;
    if (!searches(step)) {
        sm_options_add(options, most_rows / heads->group);
    }
    const bool fills = searches(step) && is_small(step, machine->array.rows) && fills_arrays(step);
    for (size_t i = 0; i < SM_COUNT(quarters) && (quarters[i] >= 4 || !fills); i++) {
        const int64_t rows = quarters[i] * machine->array.rows / 4;
        sm_options_add(options, sm_min(rows, most_rows) / heads->group);
        sm_options_add(options, sm_min(rows * members, most_rows) / heads->group);
    }
}

/* A group is cut only where even one token's rows are many. */
static void head_options(const sm_step *step, sm_options *options)
{
    static const int64_t halves[] = {8, 6, 4, 2, 1}; /* of the array's height */
    const int64_t group = step->op.heads.group;
    if (group == 1) {
        sm_options_none(options);
        return;
    }
    options->most = group;
    sm_options_add(options, group);
    for (size_t i = 0; i < SM_COUNT(halves) && step->knobs[SM_ATTENTION_QUERIES] == 1; i++) {
        const int64_t rows = sm_max(1, halves[i] * step->machine->array.rows / 2);
        sm_options_add(options, sm_ceil_div(group, sm_ceil_div(group, rows)));
    }
}

/* A side of a rectangle: the whole mesh's, or one that a single mask reaches. */
static void side_options(int64_t side, int64_t useful, sm_options *options)
{
    options->most = side;
    sm_options_add(options, useful);
    for (int64_t length = 1; length < sm_min(side, useful); length *= 2) {
        sm_options_add(options, length);
    }
}

static void chain_options(const sm_step *step, sm_options *options)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t blocks = blocks_of(step);
    const int64_t teams = teams_of(step);
    if (step->knobs[SM_ATTENTION_FLAT]) {
        side_options(step->machine->mesh.rows, blocks, options);
        return;
    }
    options->most = teams;
    if (!searches(step) && !step->knobs[SM_ATTENTION_FUSED]) {
        sm_options_add(options, heads->mask.queries * sm_attention_head_shares(step));
        return;
    }
    for (int64_t count = 1; count <= 8; count += 1 + count / 4) {
        sm_options_add(options, sm_ceil_div(blocks, count));    /* so many passes */
        sm_options_add(options, sm_min(blocks, teams / count)); /* so many chains */
    }
    const int64_t for_each_head = teams / (heads->sequences * heads->kv_heads);
    sm_options_add(options, sm_min(blocks, for_each_head));
    sm_options_add(options, sm_min(blocks, 4));
    sm_options_add(options, sm_min(blocks, 2));
    sm_options_add(options, 1);
}

/* Splitting the keys pays only when the jobs are too few to go round evenly. */
static void split_options(const sm_step *step, sm_options *options)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t useful = sm_ceil_div(heads->mask.keys, step->machine->array.width);
    if (step->knobs[SM_ATTENTION_FLAT]) {
        side_options(step->machine->mesh.cols, useful, options);
        return;
    }
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t jobs = heads->sequences * heads->kv_heads * sm_ceil_div(blocks_of(step), chain);
    options->most = teams_of(step) / chain;
    sm_options_add(options, 1);
    if (!searches(step) || jobs >= FEW_ROUNDS * options->most) {
        return;
    }
    sm_options_add(options, sm_min(useful, 2));
    const int64_t all = sm_min(useful, options->most / jobs);
    sm_options_add(options, all);
    for (int64_t split = 4; split < all; split *= 2) { /* these merge by halves */
        sm_options_add(options, split);
    }
}

/* Whole rows, and the longest few powers of two that could fit. */
static void key_options(const sm_step *step, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const sm_heads *heads = &step->op.heads;
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const bool whole_parts = heads->values_in_keys || step->knobs[SM_ATTENTION_FLAT];
    const int64_t key_elements = sm_ceil_div(shape.tokens, shape.members) * shape.heads +
                                 (whole_parts ? 2 * heads->width : 0);
    options->most = sm_ceil_div(heads->mask.keys, step->knobs[SM_ATTENTION_SPLIT]);
    const int64_t longest =
        sm_max(1, sm_min(options->most, machine->tcdm_bytes / SM_BF16_BYTES / key_elements));
    int64_t keys = INT64_C(1) << (63 - __builtin_clzll((uint64_t)longest));
    sm_options_add(options, longest == options->most ? longest : keys);
    for (; options->count < PART_OPTIONS && keys >= (whole_parts ? 1 : machine->array.width);
         keys /= 2) {
        sm_options_add(options, keys);
    }
}

static void chunk_options(const sm_step *step, sm_options *options)
{
    const sm_machine *machine = step->machine;
    if (step->op.heads.values_in_keys || step->knobs[SM_ATTENTION_FLAT]) {
        sm_options_none(options);
        return;
    }
    int64_t keys =
        searches(step) ? LONGEST_CHUNK_PASSES * machine->array.width : machine->paper_tile;
    options->most = step->knobs[SM_ATTENTION_KEYS];
    for (int32_t i = 0; keys > 0; i++, keys /= 2) {
        sm_options_add(options, keys);
        if (i + 1 >= CHUNK_OPTIONS && is_small(step, keys)) {
            break;
        }
    }
}

static void options(const sm_step *step, int32_t knob, sm_options *options)
{
    switch (knob) {
    case SM_ATTENTION_FUSED:
        form_options(step, options);
        break;
    case SM_ATTENTION_FLAT:
        if (step->machine->settings->collectives && step->knobs[SM_ATTENTION_FUSED]) {
            sm_options_flag(options, false, searches(step));
        } else {
            sm_options_none(options);
        }
        break;
    case SM_ATTENTION_QUERIES:
        query_options(step, options);
        break;
    case SM_ATTENTION_HEADS:
        head_options(step, options);
        break;
    case SM_ATTENTION_CHAIN:
        chain_options(step, options);
        break;
    case SM_ATTENTION_SPLIT:
        split_options(step, options);
        break;
    case SM_ATTENTION_KEYS:
        key_options(step, options);
        break;
    case SM_ATTENTION_CHUNK:
        chunk_options(step, options);
        break;
    case SM_ATTENTION_OVERLAP:
        sm_options_flag(options, searches(step), searches(step));
        break;
    default:
        options->most = SM_MAX_COPIES;
        sm_options_add(options, 2);
        sm_options_add(options, 1);
    }
}

static void program(const sm_step *step, sm_program *program)
{
    (step->knobs[SM_ATTENTION_FLAT] ? sm_flat_program : sm_attention_program)(step, program);
}

const sm_dataflow sm_attention_dataflow = {knobs, SM_ATTENTION_KNOBS, options, program,
                                           sm_attention_estimate};
