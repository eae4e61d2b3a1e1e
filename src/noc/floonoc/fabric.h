/* FlooNoC's routers, exact to the cycle. Only arbitration is simulated in the order of time. Every
 * other time is worked out as soon as it is certain, so the client hears of things before they
 * happen, and a packet costs about one event per hop whatever its length. */
#ifndef SM_NOC_FLOONOC_FABRIC_H
#define SM_NOC_FLOONOC_FABRIC_H

#include "noc/fabric.h"

extern const sm_fabric_kind sm_floonoc_fabric;

#endif
