/* Explaining a run in which tasks are left and no event is. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "engine/state.h"

enum {
    MOST_LINES = 6
};

static void describe(const sm_engine *engine, const sm_node *node, char *line, size_t size)
{
    const sm_mesh mesh = engine->mesh;
    const bool send = node->kind == SM_TASK_SEND;
    (void)snprintf(line, size, "\n  cluster (%d, %d) waits for cluster (%d, %d) to %s \"%s\"",
                   sm_row_of(mesh, node->cluster), sm_col_of(mesh, node->cluster),
                   sm_row_of(mesh, node->peer), sm_col_of(mesh, node->peer),
                   send ? "receive" : "send",
                   engine->program->tcdm.rings[node->buffers[0] / SM_MAX_COPIES].name);
}

/* Every chain of waiting tasks ends at a send or a receive whose other half never came. */
sm_status sm_stuck_report(const sm_engine *engine, sm_error *error)
{
    char lines[MOST_LINES * 128] = "";
    int64_t waiting = 0;
    for (int32_t i = 0; i < engine->mesh.rows * engine->mesh.cols; i++) {
        for (int32_t list = 0; list < SM_MEETING_LISTS; list++) {
            for (int32_t node = engine->clusters[i].meetings[list]; node != SM_NO_NODE;
                 node = engine->nodes[node].next) {
                if (waiting++ < MOST_LINES) {
                    const size_t used = strlen(lines);
                    describe(engine, &engine->nodes[node], lines + used, sizeof lines - used);
                }
            }
        }
    }
    return SM_FAIL(error,
                   "%.64s is stuck at cycle %" PRId64 " with %" PRId64
                   " transfers waiting; clusters are (row, column):%s",
                   engine->program->name, engine->now, waiting, lines);
}
