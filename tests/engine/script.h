/* Runs a list of tasks on the engine, and records when each unit last ended one. */
#ifndef SM_TESTS_ENGINE_SCRIPT_H
#define SM_TESTS_ENGINE_SCRIPT_H

#include "support/runs.h"

#include "cluster/ideal.h"
#include "engine/engine.h"

enum {
    SCRIPT_CLUSTERS = 64,
    BEAT_ELEMENTS = 32 /* in a flit of 512 bits */
};

/* Loads and stores go to the cluster's own port. */
typedef struct {
    int32_t cluster;
    sm_task task;
} line;

typedef struct {
    const line *lines;
    size_t count;
    sm_mesh corner;
    sm_hooks hooks;
} script;

#define SCRIPT(array) ((script){.lines = (array), .count = SM_COUNT(array)})

typedef struct {
    sm_status status;
    sm_error error;
    sm_counts counts;
    sm_cycles ends[SCRIPT_CLUSTERS][SM_TRACK_COUNT];
} outcome;

/* The settings go on top of the ideal cluster's. The units may overlap. */
outcome try_script(script s, const char *settings);

/* The same, for one that must succeed and take as long when nobody watches. */
outcome run_script(script s, const char *settings);

/* Each ring has one buffer. */
sm_view rows_in(int32_t ring, sm_access access, int32_t rows, int32_t cols, int32_t stride);
sm_view beats_in(int32_t ring, sm_access access, int32_t beats);

sm_task work_on(sm_unit unit, sm_cycles cycles, int64_t port_beats, sm_view view);
sm_task with_memory(sm_task_kind kind, sm_view view);
sm_task with_peer(sm_task_kind kind, int32_t peer, sm_view view);
sm_task copy_of(sm_view to, sm_view from);

#endif
