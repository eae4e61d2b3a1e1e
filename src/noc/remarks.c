/* What a topology assumes, and the settings that it has no use for. */
#include "noc/places.h"

static void note_routers(const sm_settings *settings, sm_notes *notes)
{
    if (settings->router != SM_ROUTER_VC) {
        if (settings->virtual_channels > 1 || settings->link_cycles > 1) {
            sm_notes_add(notes, "FlooNoC's router has one channel and links of one cycle: "
                                "noc.virtual_channels and noc.link_cycles need noc.router = vc.");
        }
        return;
    }
    if (settings->arbiter != SM_ARBITER_FLOONOC || settings->output_fifo_flits != 2) {
        sm_notes_add(notes, "The vc router has round-robin arbiters and no output FIFOs, whatever "
                            "noc.arbiter and noc.output_fifo_flits say.");
    }
    const int64_t loop = sm_credit_loop_cycles(settings);
    if (settings->input_fifo_flits < loop) {
        sm_notes_add(notes,
                     "A credit takes %lld cycles to come back, so FIFOs of %lld hold a long packet "
                     "to %.2g flits a cycle. noc.input_fifo_flits = %lld would fill a link.",
                     (long long)loop, (long long)settings->input_fifo_flits,
                     (double)settings->input_fifo_flits / (double)loop, (long long)loop);
    }
}

void sm_topology_notes(const sm_topology *topology, const sm_settings *settings, bool for_runs,
                       sm_notes *notes)
{
    note_routers(settings, notes);
    if (topology->up_down) {
        sm_notes_add(notes,
                     "The shortest routes could deadlock, so the tables hold up-down routes, "
                     "which cannot. Some are longer, and they spread the load less evenly.");
    }
    if (for_runs && sm_word_equal(settings->dram_ports, SM_UNPLACED_PORTS)) {
        sm_notes_add(notes, "The network has no memory of its own, so ports along the west edge "
                            "are assumed. dram.ports places them.");
    }
    if (for_runs && topology->forwards) {
        sm_notes_add(notes, "Where the routing cannot reach a memory port, a cluster in line with "
                            "the port forwards each transfer whole. It is assumed to have room "
                            "for that beside its own data.");
    }
}
