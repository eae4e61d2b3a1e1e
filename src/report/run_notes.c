#include "report/run_notes.h"

#include <string.h>

#include "report/parts.h"
#include "sim/outcome.h"
#include "sim/resources.h"

static const double NEAR_ROOFLINE = 1.15;

static const char *const causes[SM_PART_COUNT] = {
    [SM_PART_PADDING] = "tiles do not fill the array, or jobs are too short to hide their set-up",
    [SM_PART_SOFTMAX] = "the array waits for the softmax",
    [SM_PART_GELU] = "the array waits for GELU",
    [SM_PART_CORES] = "the array waits for norms, biases and activations",
    [SM_PART_FILL] =
        "operators are short beside the time that their first chunks take to cross the mesh",
    [SM_PART_NETWORK] = "transfers outlast the work on them",
    [SM_PART_DRAM] = "the memory ports or the DRAM's latency hold up the loads",
    [SM_PART_CONFLICTS] =
        "these are the paper's random delays; --mode wormhole computes the real ones",
    [SM_PART_IDLE] =
        "clusters wait for each other, as the work does not divide evenly among so many",
};

static void explain_loss(sm_document *document, const sm_result *result)
{
    const bool dram_bound = strcmp(result->bottleneck, sm_part_name(SM_PART_DRAM)) == 0;
    const sm_part loss =
        dram_bound ? SM_PART_DRAM : sm_largest_part(result->part_cycles, SM_PART_PADDING);
    const bool at_roofline = (double)(result->cycles - result->part_cycles[SM_PART_CONFLICTS]) <
                             NEAR_ROOFLINE * (double)result->roofline_cycles;
    const char *cause = causes[loss];
    if (loss == SM_PART_DRAM && sm_promising_resource(result) == SM_RESOURCE_DRAM) {
        cause = at_roofline ? "little is read but the data that no schedule can avoid, so only a "
                              "faster DRAM, narrower weights or a larger batch helps"
                            : "the DRAM cannot keep up";
    }
    const bool try_auto =
        result->settings.mapping == SM_MAPPING_PAPER && loss != SM_PART_CONFLICTS && !at_roofline;
    sm_document_note(document, "The loss to look at first is %s (%.1f%%): %s.%s",
                     sm_cycle_parts[loss].name,
                     100 * (double)result->part_cycles[loss] / (double)result->cycles, cause,
                     try_auto ? " Try --set schedule.mapping=auto." : "");
}

static void advise(sm_document *document, const sm_result *result)
{
    const sm_resource resource = sm_promising_resource(result);
    if (resource == SM_RESOURCE_COUNT) {
        sm_document_note(document, "No single resource stands out; --what-if measures them all.");
        return;
    }
    const sm_doubling change = sm_doubling_of(&result->settings, resource);
    sm_document_note(
        document,
        "The resource to double first is the %s: --set %s=%s. --what-if measures them all.",
        change.name, change.key, change.value);
}

void sm_run_notes(sm_document *document, const sm_result *result, bool with_advice)
{
    if (result->settings.mode != SM_MODE_PAPER && result->ops > 0) {
        explain_loss(document, result);
    }
    if (result->settings.mode != SM_MODE_PAPER && with_advice) {
        advise(document, result);
    }
    for (size_t i = 0; i < result->notes.count; i++) {
        sm_document_note(document, "%s", result->notes.sentences[i]);
    }
}
