/* Arbitration, and the loop. */
#ifndef SM_NOC_FLOONOC_RUN_H
#define SM_NOC_FLOONOC_RUN_H

#include "noc/floonoc/state.h"

bool sm_floonoc_run(sm_fabric *base);

#endif
