#include "report/run_notes.h"

#include <inttypes.h>
#include <string.h>


#include "report/parts.h"
#include "sim/outcome.h"

static const double NEAR_ROOFLINE = 1.15;


static const char *const remedies[SM_PART_COUNT] = {
    [SM_PART_PADDING] = "tiles do not fill the array, or jobs are too short to hide their set-up",
    [SM_PART_SOFTMAX] =
        "the array waits for the softmax; see cluster.softmax and cluster.softex.lanes",
    [SM_PART_GELU] = "the array waits for GELU; see cluster.gelu and cluster.cores",
    [SM_PART_CORES] = "the array waits for norms, biases and activations; see cluster.cores",
    [SM_PART_FILL] =
        "operators are short beside the time that their first chunks take to cross the mesh",
    [SM_PART_NETWORK] = "transfers outlast the work on them; see noc.link_bits",
    [SM_PART_DRAM] = ("the memory ports or the DRAM's latency hold up the "
                      "loads; see noc.link_bits and dram.latency_cycles"),
    [SM_PART_CONFLICTS] =
        "these are the paper's random delays; --mode wormhole computes the real ones",
    [SM_PART_IDLE] = "the work does not divide evenly among so many clusters",
};

static void explain_loss(sm_document *document, const sm_result *result)
{
    const bool dram_busy = result->dram_gb_per_s >= result->dram_limit_gb_per_s / 2;
    const sm_part loss = strcmp(result->bottleneck, sm_part_name(SM_PART_DRAM)) == 0
                             ? SM_PART_DRAM
                             : sm_largest_part(result->part_cycles, SM_PART_PADDING);
    const bool at_roofline = (double)(result->cycles - result->part_cycles[SM_PART_CONFLICTS]) <
                             NEAR_ROOFLINE * (double)result->roofline_cycles;
    const char *advice = remedies[loss];
    if (loss == SM_PART_DRAM && dram_busy) {
        advice = at_roofline
                     ? "little but the data that no schedule can avoid is read; only "
                       "dram.bandwidth_gb_per_s or a larger batch helps"
                     : "the DRAM cannot keep up; raise dram.bandwidth_gb_per_s, or cut the traffic";
    }
    const bool try_auto =
        result->settings.mapping == SM_MAPPING_PAPER && loss != SM_PART_CONFLICTS && !at_roofline;
    sm_document_note(document, "The loss to look at first is %s (%.1f%%): %s.%s",
                     sm_cycle_parts[loss].name,
                     100 * (double)result->part_cycles[loss] / (double)result->cycles, advice,
                     try_auto ? " Try --set schedule.mapping=auto." : "");
}

void sm_run_notes(sm_document *document, const sm_result *result)
{
    if (result->settings.mode != SM_MODE_PAPER && result->ops > 0) {
        explain_loss(document, result);
    }
    for (size_t i = 0; i < result->notes.count; i++) {
        sm_document_note(document, "%s", result->notes.sentences[i]);
    }
}
