/* The knobs of attention, and the values of each that are worth trying. */
#include "dataflow/attention.h"

static const sm_knob knobs[SM_ATTENTION_KNOBS] = {
    [SM_ATTENTION_FUSED] = {"fused", SM_KNOB_FLAG},
    [SM_ATTENTION_QUERIES] = {"queries", SM_KNOB_SIZE},
    [SM_ATTENTION_CHAIN] = {"chain", SM_KNOB_COUNT},
    [SM_ATTENTION_SPLIT] = {"split", SM_KNOB_COUNT},
    [SM_ATTENTION_KEYS] = {"keys", SM_KNOB_SIZE},
    [SM_ATTENTION_CHUNK] = {"chunk", SM_KNOB_SIZE},
    [SM_ATTENTION_OVERLAP] = {"overlap", SM_KNOB_FLAG},
    [SM_ATTENTION_BUFFERS] = {"buffers", SM_KNOB_COUNT}};

enum {
    PART_OPTIONS = 5
};

static int64_t teams_of(const sm_step *step)
{
    return step->knobs[SM_ATTENTION_FUSED] ? step->machine->clusters : step->machine->mesh.rows;
}

static void query_options(const sm_step *step, sm_options *options)
{
    static const int64_t quarters[] = {32, 20, 16, 12, 8, 4, 2, 1}; /* of the array's height */
    const sm_machine *machine = step->machine;
    const sm_heads *heads = &step->op.heads;
    const int64_t members = step->knobs[SM_ATTENTION_FUSED] ? 1 : machine->mesh.cols;
    const int64_t most_rows =
        machine->paper_tile > 0 ? machine->paper_tile : 8 * machine->array.rows * members;
    options->most = heads->mask.queries;
    sm_options_add(options, most_rows / heads->group);
    for (size_t i = 0; i < SM_COUNT(quarters); i++) {
        const int64_t rows = quarters[i] * machine->array.rows / 4;
        sm_options_add(options, sm_min(rows, most_rows) / heads->group);
        sm_options_add(options, sm_min(rows * members, most_rows) / heads->group);
    }
}

static void chain_options(const sm_step *step, sm_options *options)
{
    const int64_t queries = step->op.heads.mask.queries;
    const int64_t blocks = sm_ceil_div(queries, step->knobs[SM_ATTENTION_QUERIES]);
    const int64_t teams = teams_of(step);
    options->most = teams;
    if (step->machine->paper_tile > 0 && !step->knobs[SM_ATTENTION_FUSED]) {
        sm_options_add(options, queries);
        return;
    }
    for (int64_t count = 1; count <= 8; count += 1 + count / 4) {
        sm_options_add(options, sm_ceil_div(blocks, count));    /* so many passes */
        sm_options_add(options, sm_min(blocks, teams / count)); /* so many chains */
    }
    sm_options_add(options, 1);
}

/* Splitting the keys pays only when the jobs are too few to go round evenly. */
static void split_options(const sm_step *step, sm_options *options)
{
    const sm_heads *heads = &step->op.heads;
    const int64_t chain = step->knobs[SM_ATTENTION_CHAIN];
    const int64_t jobs =
        heads->sequences * heads->kv_heads *
        sm_ceil_div(heads->mask.queries, chain * step->knobs[SM_ATTENTION_QUERIES]);
    options->most = teams_of(step) / chain;
    sm_options_add(options, 1);
    if (step->machine->paper_tile == 0 && jobs < options->most) {
        const int64_t useful = sm_ceil_div(heads->mask.keys, step->machine->array.width);
        sm_options_add(options, sm_min(useful, options->most / jobs));
        sm_options_add(options, sm_min(useful, options->most / jobs) / 4);
    }
}

/* Whole rows, and the longest few powers of two that could fit. */
static void key_options(const sm_step *step, sm_options *options)
{
    const sm_attention_shape shape = sm_attention_shape_of(step);
    const int64_t rows = sm_ceil_div(shape.tokens, shape.members) * step->op.heads.group;
    options->most = sm_ceil_div(step->op.heads.mask.keys, step->knobs[SM_ATTENTION_SPLIT]);
    const int64_t longest =
        sm_max(1, sm_min(options->most, step->machine->tcdm_bytes / SM_BF16_BYTES / rows));
    int64_t keys = INT64_C(1) << (63 - __builtin_clzll((uint64_t)longest));
    sm_options_add(options, longest == options->most ? longest : keys);
    for (; options->count < PART_OPTIONS && keys >= step->machine->array.width; keys /= 2) {
        sm_options_add(options, keys);
    }
}

static void options(const sm_step *step, int32_t knob, sm_options *options)
{
    const sm_machine *machine = step->machine;
    const bool search = machine->paper_tile == 0;
    switch (knob) {
    case SM_ATTENTION_FUSED:
        sm_options_flag(options, search, search && machine->mesh.cols > 1);
        break;
    case SM_ATTENTION_QUERIES:
        query_options(step, options);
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
        options->most = step->knobs[SM_ATTENTION_KEYS];
        for (int64_t keys = search ? 8 * machine->array.width : machine->paper_tile, tries = 0;
             tries < 5; keys /= 2, tries++) {
            sm_options_add(options, keys);
        }
        break;
    case SM_ATTENTION_OVERLAP:
        sm_options_flag(options, search, search);
        break;
    default:
        options->most = SM_MAX_COPIES;
        sm_options_add(options, 2);
        sm_options_add(options, 1);
    }
}

const sm_dataflow sm_attention_dataflow = {knobs, SM_ATTENTION_KNOBS, options, sm_attention_program,
                                           sm_attention_estimate};
