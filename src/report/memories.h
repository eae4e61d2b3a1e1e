/* The memories that a demand for DRAM bandwidth is set against. */
#ifndef SM_REPORT_MEMORIES_H
#define SM_REPORT_MEMORIES_H

#include "base/error.h"
#include "base/words.h"

enum {
    SM_MAX_MEMORIES = 32
};

typedef struct {
    double gb_per_s;
    sm_phrase name;
} sm_memory_mark;

typedef struct {
    sm_memory_mark items[SM_MAX_MEMORIES];
    size_t count;
} sm_memory_marks;

/* Reads plots/memories.dat in a study's folder, which the figures draw too. Each line is a
 * bandwidth and a name in double quotes; # starts a comment. */
sm_status sm_memory_marks_read(const char *folder, sm_memory_marks *memories, sm_error *error);

#endif
