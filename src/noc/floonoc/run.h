/* Arbitration, the loop, and the calls that feed it. noc/fabric.h says what each function means. */
#ifndef SM_NOC_FLOONOC_RUN_H
#define SM_NOC_FLOONOC_RUN_H

#include "noc/floonoc/state.h"

bool sm_floonoc_run(sm_fabric *base);
void sm_floonoc_offer(sm_fabric *base, int32_t terminal, sm_lane lane, const sm_offer *offer);
void sm_floonoc_open(sm_fabric *base, int32_t terminal, sm_cycles cycle);

#endif
