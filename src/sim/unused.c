#include "sim/unused.h"

#include "base/arith.h"
#include "base/words.h"
#include "cluster/cluster.h"
#include "config/clock.h"
#include "memory/memory.h"

/* The first row counts whose key starts the setting's. A key that no row has is in every mode. */
static const struct {
    const char *key;
    const char *ignored_in, *modelled_in;
} rows[] = {
    {"noc.link_bits", "", ""},
    {"noc.energy", "", ""},
    {"noc.input_fifo_flits", "paper|ideal|montecarlo", "wormhole"},
    {"noc.output_fifo_flits", "paper|ideal|montecarlo", "wormhole"},
    {"noc.arbiter", "paper|ideal|montecarlo", "wormhole"},
    {"noc.virtual_channels", "paper|ideal|montecarlo", "wormhole"},
    {"noc.router", "paper|ideal|montecarlo", "wormhole"},
    {"noc.routing", "paper|ideal|montecarlo", "wormhole"},
    {"noc.requester_bursts", "paper|ideal|montecarlo", "wormhole"},
    {"noc.target_bursts", "paper|ideal|montecarlo", "wormhole"},
    {"noc.", "paper", "wormhole"},
    {"cluster.operating_point", "", ""},
    {"cluster.redmule.rows", "", ""},
    {"cluster.redmule.cols", "", ""},
    {"cluster.softex.gelu_accumulator_bits", "", ""},
    {"cluster.", "paper", "ideal"},
    {"software.", "paper", "ideal"},
    {"schedule.mapping", "paper", "ideal"},
    {"schedule.pin", "paper", "ideal"},
    {"schedule.effort", "paper", "ideal"},
    {"estimate.", "paper", "ideal"},
    {"dram.latency", "paper", "ideal"},
    {"dram.layout", "paper", "ideal"},
    {"conflicts.", "ideal|wormhole", "montecarlo"},
    {"paper.utilisation", "ideal|montecarlo|wormhole", "paper"},
};

const char *sm_mode_that_models(const char *mode, const char *key)
{
    for (size_t i = 0; i < SM_COUNT(rows); i++) {
        if (sm_word_starts(key, rows[i].key)) {
            return sm_word_index(rows[i].ignored_in, mode) >= 0 ? rows[i].modelled_in : NULL;
        }
    }
    return NULL;
}

/* What a setting lacks to have any effect, or NULL. */
static const char *lack_of(const sm_settings *s, const char *key)
{
    const bool blends = sm_clock_follows_voltage(s);
    const bool array_first = s->tcdm_priority == SM_PRIORITY_ARRAY;
    const struct {
        const char *key; /* or its start */
        bool lacks;
        const char *what;
    } needs[] = {
        {"noc.reduction_", !s->collectives, "noc.collectives"},
        {"area.collectives_share", !s->collectives, "noc.collectives"},
        {"schedule.effort", s->mapping != SM_MAPPING_AUTO, "schedule.mapping = auto"},
        {"noc.loopback", true, "a run of the network alone"},
        {"cluster.softex.gelu_accumulator_bits", true, "the command verify"},
        {"cluster.softex.", !sm_has_softex(s), "SoftEx, in cluster.softmax or cluster.gelu"},
        {"cluster.tcdm_priority", !s->tcdm_contention, "cluster.tcdm_contention"},
        {"cluster.contention.", !s->tcdm_contention, "cluster.tcdm_contention"},
        {"cluster.contention.refusal_cost", array_first, "cluster.tcdm_priority = cores"},
        {"cluster.contention.dma_beat_cycles", array_first, "cluster.tcdm_priority = cores"},
        {"cluster.contention.array_wait_cycles", !array_first, "cluster.tcdm_priority = array"},
        {"cluster.contention.softex_wait_cycles", !array_first, "cluster.tcdm_priority = array"},
        {"cluster.barrier_member_cycles", s->collectives, "noc.collectives = false"},
        {"software.softmax_expp_factor", s->softmax != SM_EXP_EXPP, "cluster.softmax = expp"},
        {"software.glibc_", s->softmax != SM_EXP_GLIBC, "cluster.softmax = glibc"},
        {"software.softmax_", s->softmax == SM_EXP_SOFTEX, "a cluster.softmax in software"},
        {"software.gelu_expp_", s->gelu != SM_EXP_EXPP, "cluster.gelu = expp"},
        {"software.gelu_softex_", s->gelu != SM_EXP_SOFTEX, "cluster.gelu = softex"},
        {"software.dequantise_", s->redmule_dequantises, "cluster.redmule.dequantise = false"},
        {"power.low.", !blends && sm_point_of(s) != SM_POINT_LOW,
         "cluster.operating_point = 0.55V"},
        {"power.high.", !blends && sm_point_of(s) != SM_POINT_HIGH,
         "cluster.operating_point = 0.80V"},
        {"power.gated_share", s->gating == SM_GATE_NONE, "power.gating"},
        {"power.link_share", s->noc_topology != SM_TOPOLOGY_TORUS, "noc.topology = torus"},
        {"dram.channel", s->dram_device == SM_DEVICE_NONE, "dram.device"},
        {"dram.efficiency", sm_memory_gb_per_s(s) == 0, "dram.bandwidth_gb_per_s or dram.device"},
        {"conflicts.gamma_shape", s->distribution != SM_DELAY_GAMMA,
         "conflicts.distribution = gamma"},
    };
    for (size_t i = 0; i < SM_COUNT(needs); i++) {
        if (needs[i].lacks && sm_word_starts(key, needs[i].key)) {
            return needs[i].what;
        }
    }
    return NULL;
}

void sm_note_unused_settings(const sm_settings *settings, sm_notes *notes)
{
    size_t row = 0;
    (void)sm_settings_find("sim.mode", &row, NULL);
    const char *mode = sm_settings_value(settings, row).text;
    for (row = 0; row < sm_settings_count(); row++) {
        if (sm_settings_is_default(settings, row)) {
            continue;
        }
        const char *key = sm_settings_key(row);
        const char *lack = lack_of(settings, key);
        const char *other = sm_mode_that_models(mode, key);
        if (lack != NULL) {
            sm_notes_add(notes, "%s does nothing without %s.", key, lack);
        } else if (other != NULL && settings->mode != SM_MODE_PAPER) { /* that has its own note */
            sm_notes_add(notes, "%s does not move the time in %s mode; it does in %s mode.", key,
                         mode, other);
        }
    }
}
