/* A DRAM device as a kind of memory: its map of addresses, its refresh and its channels. */
#ifndef SM_MEMORY_DEVICE_H
#define SM_MEMORY_DEVICE_H

#include "memory/devices.h"
#include "memory/memory.h"

/* `first_refresh` is in the device's clocks, from 1 to its t_refi. NULL if memory ran out. */
sm_memory *sm_device_create(const sm_device *device, double cycle_ns, int64_t first_refresh);

/* Like sm_memory_access, but in the device's own clocks: returns the time at which the last data
 * has crossed the pins, or -1. `issue` is below 2^60 and never falls. */
int64_t sm_device_serve(sm_memory *memory, int64_t issue, bool write, const sm_extent *extent);

#endif
