#include "dataflow/matmul.h"

#include "dataflow/product/shape.h"

int64_t sm_matmul_partial_sums(const sm_step *step)
{
    const sm_product_shape shape = sm_product_shape_of(step);
    return sm_ceil_div(step->op.depth, shape.tile.depth * shape.job_taps);
}

void sm_matmul_notes(const sm_step *step, sm_notes *notes)
{
    const sm_settings *settings = step->machine->settings;
    const sm_product_shape shape = sm_product_shape_of(step);
    if (sm_format_is_narrow(&step->op.format) && settings->redmule_dequantises) {
        sm_notes_add(notes, "Assumption: the array dequantises as it loads, for no time, area or "
                            "power (cluster.redmule.dequantise).");
    } else if (shape.widens) {
        sm_notes_add(
            notes,
            "Assumption: the cores dequantise weights at %g cycles an element "
            "(software.dequantise_cycles). cluster.redmule.dequantise=true leaves it to the array.",
            settings->dequantise_cycles);
    }
    if (shape.work.form == SM_LEFT_DEPTHWISE) {
        sm_notes_add(notes,
                     "Assumption: depthwise convolutions run on the cores, at %g cycles for each "
                     "multiply-add (software.depthwise_cycles).",
                     settings->depthwise_cycles);
    }
    if (step->knobs[SM_PRODUCT_TRANSPOSED] && step->turned[SM_IN]) {
        sm_notes_add(notes, "Assumption: with turned=1 activations are stored feature by feature, "
                            "and arrive from DRAM in that order.");
    }
}
