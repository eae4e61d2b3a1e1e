/* Routers with credits and virtual channels, simulated flit by flit. They follow the rules of
 * BookSim 2's input-queued router with separable, input-first, round-robin allocators. */
#ifndef SM_NOC_VC_FABRIC_H
#define SM_NOC_VC_FABRIC_H

#include "noc/fabric.h"

extern const sm_fabric_kind sm_vc_fabric;

#endif
