/* Finds out who waits for whom when nothing moves any more. */
#ifndef SM_NOC_FLOONOC_STANDSTILL_H
#define SM_NOC_FLOONOC_STANDSTILL_H

#include "noc/floonoc/state.h"

bool sm_floonoc_standstill(const sm_fabric *base, sm_standstill *standstill);

#endif
