#include "report/modelled.h"

#include "base/arith.h"
#include "base/words.h"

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
