/* The run of a fabric with FlooNoC's own FIFOs, which is faster for knowing them as constants. */
#include "noc/floonoc/fabric_state.h"

static const sm_rules usual_rules = {
    .shapes =
        {[SM_LINK_INNER] = {4, 2, 1}, [SM_LINK_EJECT] = {2, 1, 1}, [SM_LINK_INJECT] = {2, 1, 1}},
    .entry_gap = 1,
    .exit_gap = 1,
    .ring_bits = 2,
    .tight = true};

#define RULES (&usual_rules)
#include "noc/floonoc/flow_body.h"

bool sm_fabric_run_usual(sm_floonoc *fabric)
{
    return run(fabric);
}
