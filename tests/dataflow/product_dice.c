#include "dataflow/product_dice.h"

#include "support/experts.h"

#include <stdio.h>
#include <string.h>

static int64_t roll(product_dice *d, int64_t low, int64_t high)
{
    d->state = d->state * 6364136223846793005U + 1442695040888963407U;
    return low + (int64_t)((d->state >> 33) % (uint64_t)(high - low + 1));
}

/* Small values are as likely as large ones. */
static int64_t roll_size(product_dice *d, int64_t small, int64_t large)
{
    const int64_t most = (d->large ? large : small) >> roll(d, 0, 3);
    return roll(d, 1 + most / 4 * d->large, sm_max(most, 1));
}

#define PICK(d, ...)                                                                               \
    ((const char *[]){__VA_ARGS__}[roll(d, 0, SM_COUNT(((const char *[]){__VA_ARGS__})) - 1)])

static void SM_PRINTF(2, 3) tell(product_dice *d, const char *format, ...)
{
    const size_t used = strlen(d->story);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(d->story + used, sizeof d->story - used, format, arguments);
    va_end(arguments);
}

static void roll_machine(product_dice *d)
{
    tell(d, "mesh.rows=%d", (int)roll(d, 1, 8));
    tell(d, "|mesh.cols=%d", (int)roll(d, 1, 8));
    tell(d, "|noc.link_bits=%d", 64 << roll(d, 0, 4));
    tell(d, "|sim.mode=%s", PICK(d, "ideal", "wormhole"));
    tell(d, "|dram.ports=%s",
         PICK(d, "west north", "west north", "west", "north", "west east", "west:0"));
    tell(d, "|%s",
         PICK(d, "dram.latency_cycles=100", "dram.latency_cycles=400", "dram.bandwidth_gb_per_s=50",
              "dram.device=lpddr5-6400"));
    tell(d, "|dram.layout=%s", PICK(d, "tiled", "tiled", "tiled", "row-major"));
    tell(d, "|noc.collectives=%s", PICK(d, "true", "false"));
    tell(d, "|cluster.tcdm_priority=%s", PICK(d, "array", "array", "cores"));
    tell(d, "|cluster.redmule.dequantise=%s", PICK(d, "true", "false"));
    tell(d, "|cluster.redmule.strides=%s", PICK(d, "true", "false"));
    tell(d, "|cluster.redmule.rows=%s", PICK(d, "24", "24", "16", "8"));
    rig_open(&d->rig, d->story);
}

static sm_slide roll_slide(product_dice *d)
{
    sm_slide slide = {.in = roll_size(d, 12, 40)};
    slide.taps = roll(d, 1, 3);
    slide.stride = roll(d, 0, 1) ? 1 : roll(d, 1, 3);
    slide.dilation = roll(d, 0, 2) ? 1 : 2;
    slide.padding = roll(d, 0, d->large ? slide.taps / 2 : 4);
    const int64_t room = slide.in + 2 * slide.padding - (slide.taps - 1) * slide.dilation - 1;
    slide.out = sm_max(room, 0) / slide.stride + roll(d, 1, 2); /* some formats round up */
    tell(d, " %dto%d/t%d/s%d/d%d/p%d", (int)slide.in, (int)slide.out, (int)slide.taps,
         (int)slide.stride, (int)slide.dilation, (int)slide.padding);
    return slide;
}

static sm_operator *roll_convolution(product_dice *d)
{
    rig *r = &d->rig;
    sm_window window = {.images = roll(d, 1, 3)};
    window.down = roll_slide(d);
    window.across = roll_slide(d);
    const bool depthwise = roll(d, 0, 2) == 0;
    const int64_t groups = depthwise ? roll_size(d, 12, 256) : roll(d, 0, 1) * roll(d, 1, 3) + 1;
    const int64_t channels = depthwise ? 1 : roll_size(d, 9, 128);
    const int64_t filters = depthwise ? roll(d, 1, 2) : roll_size(d, 12, 256);
    const sm_operand in = rig_input(r, sm_window_in_rows(&window), groups * channels);
    return sm_graph_convolution(&r->graph, "op", &window, groups, in,
                                rig_output(r, sm_window_out_rows(&window), groups * filters));
}

static sm_operator *roll_experts(product_dice *d)
{
    rig *r = &d->rig;
    sm_routing_draw draw = {.tokens = roll_size(d, 30, 400), .seed = d->state};
    draw.experts = roll_size(d, 12, 32);
    draw.per_token = roll(d, 1, sm_min(draw.experts, 3));
    draw.skew = (double)roll(d, 0, 2);
    const bool gathers = roll(d, 0, 1);
    const int64_t rows = draw.tokens * draw.per_token;
    const sm_operand in = rig_input(r, gathers ? draw.tokens : rows, roll_size(d, 60, 1024));
    tell(d, " experts=%d skew=%g gathers=%d", (int)draw.experts, draw.skew, gathers);
    return product_of_experts(&r->graph, "op", sm_graph_dispatch(&r->graph, &draw), gathers, in,
                              rig_output(r, rows, roll_size(d, 50, 1024)));
}

/* The operands of a plain product are windows of wider tensors at times. */
static sm_operator *roll_groups(product_dice *d, int64_t groups)
{
    rig *r = &d->rig;
    const int64_t rows = roll(d, 0, 4) > 0 ? roll_size(d, 60, 1024) : 1;
    const sm_operand in = rig_input(r, rows, groups * roll_size(d, 90 / groups, 2048 / groups));
    const sm_operand out = rig_output(r, rows, groups * roll_size(d, 70 / groups, 2048 / groups));
    sm_operator *op = sm_graph_convolution(&r->graph, "op", NULL, groups, in, out);
    for (int32_t i = 0; i < 2; i++) {
        sm_operand *operand = &op->operands[i == 0 ? SM_IN : SM_OUT];
        operand->col = roll(d, 0, 4) == 0 ? roll_size(d, 9, 512) : 0;
        r->graph.tensors[operand->tensor].cols += operand->col;
    }
    return op;
}

static void roll_format(product_dice *d, sm_operator *op)
{
    static const sm_element_format formats[] = {
        {4, SM_CODE_INTEGER, 16, 4, 128, 1},     {3, SM_CODE_INTEGER, 16, 16, 5, 1},
        {8, SM_CODE_INTEGER, 32, 0, 1 << 20, 1}, {2, SM_CODE_INTEGER, 16, 2, 16, 1},
        {4, SM_CODE_FLOAT, 8, 0, 32, 1},         {8, SM_CODE_FLOAT, 32, 0, 8, 8},
        {4, SM_CODE_NORMAL, 32, 0, 64, 1},       {6, SM_CODE_FLOAT, 8, 0, 7, 3}};
    const int64_t index = roll(d, 0, SM_COUNT(formats) - 1);
    sm_graph_store_as(&d->rig.graph, op, formats[index]);
    tell(d, " format=%d", (int)index);
}

static void roll_ending(product_dice *d, sm_operator *op)
{
    static const sm_function functions[] = {SM_FUNCTION_NONE, SM_FUNCTION_NONE, SM_FUNCTION_RELU,
                                            SM_FUNCTION_GELU};
    rig *r = &d->rig;
    op->function = functions[roll(d, 0, SM_COUNT(functions) - 1)];
    if (roll(d, 0, 1)) {
        sm_graph_give(&r->graph, op, SM_BIAS, "bias", SM_TENSOR_BIAS);
    }
    const sm_combine combine = (sm_combine)roll(d, SM_COMBINE_NONE, SM_COMBINE_MULTIPLY);
    const int64_t source = roll(d, 0, 3);
    if (combine != SM_COMBINE_NONE && source < 2) { /* it updates its own result */
        r->graph.tensors[op->operands[SM_OUT].tensor].role = SM_TENSOR_STREAM;
        op->combine = combine;
        op->operands[SM_OTHER] = op->operands[SM_OUT];
    } else if (combine != SM_COMBINE_NONE) {
        sm_graph_combine(&r->graph, op, combine,
                         rig_input(r, source == 2 ? 1 : op->rows, op->cols));
    }
    tell(d, " function=%d bias=%d combine=%d/%d", op->function, sm_has(op, SM_BIAS), combine,
         (int)source);
}

static void roll_places(product_dice *d)
{
    static const sm_slot slots[] = {SM_IN, SM_OTHER, SM_OUT};
    sm_step *step = &d->rig.step;
    const bool turned = roll(d, 0, 1) && sm_is_row_wise(&step->op);
    for (size_t i = 0; i < SM_COUNT(slots); i++) {
        const sm_place *place = &step->places[slots[i]];
        const int64_t bytes = sm_block_bytes(place->rows, place->cols, step->machine->mesh);
        step->turned[slots[i]] = turned;
        if (roll(d, 0, 1) && sm_may_be_resident(&step->op, slots[i]) &&
            bytes < step->machine->tcdm_bytes / 4) {
            rig_keep(&d->rig, slots[i]);
        }
    }
    tell(d, " turned=%d resident=%d%d%d", turned, step->places[SM_IN].resident,
         step->places[SM_OTHER].resident, step->places[SM_OUT].resident);
}

void roll_product(product_dice *d, uint64_t seed, bool large)
{
    *d = (product_dice){.state = seed * 0x9E3779B97F4A7C15U, .large = large};
    roll_machine(d);
    const int64_t form = roll(d, 0, 5);
    sm_operator *op = form == 0   ? roll_convolution(d)
                      : form == 1 ? roll_experts(d)
                                  : roll_groups(d, form == 2 ? roll(d, 2, 9) : 1);
    tell(d, " %dx%dx%d groups=%d", (int)op->rows, (int)op->cols, (int)op->depth, (int)op->groups);
    if (roll(d, 0, 2) == 0) {
        roll_format(d, op);
    }
    roll_ending(d, op);
    rig_place(&d->rig);
    roll_places(d);
}

bool roll_knobs(product_dice *d)
{
    sm_step *step = &d->rig.step;
    const sm_dataflow *dataflow = sm_dataflow_of(&step->op);
    const size_t start = strcspn(d->story, ";");
    d->story[start] = '\0';
    tell(d, ";");
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        sm_options options = {0};
        dataflow->options(step, knob, &options);
        const int64_t least = sm_min(dataflow->knobs[knob].kind != SM_KNOB_FLAG, options.most);
        step->knobs[knob] = d->large || roll(d, 0, 2) == 0
                                ? options.values[roll(d, 0, options.count - 1)]
                                : roll(d, least, options.most);
        tell(d, " %s=%d", dataflow->knobs[knob].name, (int)step->knobs[knob]);
    }
    return rig_turn_knobs(&d->rig, d->story + start + 1);
}
