#include "memory/memory.h"

#include "memory/pipe.h"

sm_memory *sm_memory_create(const sm_settings *settings)
{
    return sm_pipe_create(settings);
}

void sm_memory_destroy(sm_memory *memory)
{
    if (memory != NULL) {
        memory->kind->destroy(memory);
    }
}

void sm_memory_counts_add(sm_memory_counts *sum, const sm_memory_counts *counts, int64_t times)
{
    sum->activates += times * counts->activates;
}
