/* The plain pipe: one rate that reads and writes share, whatever their addresses. */
#ifndef SM_MEMORY_PIPE_H
#define SM_MEMORY_PIPE_H

#include "memory/memory.h"

/* A rate of 0 is no limit. NULL if memory ran out. */
sm_memory *sm_pipe_create(double bytes_per_cycle);

#endif
