/* The plain pipe: one rate that reads and writes share, whatever their addresses. */
#ifndef SM_MEMORY_PIPE_H
#define SM_MEMORY_PIPE_H

#include "memory/memory.h"

/* NULL if memory ran out. */
sm_memory *sm_pipe_create(const sm_settings *settings);

#endif
