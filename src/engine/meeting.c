/* Bringing together the tasks of one transfer between clusters. A task that is ready looks for the
 * others, and waits in a list of its own cluster's for those that are not there yet. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "engine/state.h"

enum {
    MOST_LINES = 6, /* of a report */
    LINE_BYTES = 128
};

static void append(sm_engine *engine, int32_t *link, int32_t node)
{
    while (*link != SM_NO_NODE) {
        link = &engine->nodes[*link].next;
    }
    engine->nodes[node].next = SM_NO_NODE;
    *link = node;
}

/* Takes out of a cluster's lists its first task of that kind, peer and tag, if there is one. */
static inline int32_t take(sm_engine *engine, int32_t cluster, sm_task_kind kind, int32_t peer,
                           uint64_t tag)
{
    int32_t *link = sm_meeting_list(engine, cluster, peer, kind != SM_TASK_RECEIVE);
    for (; *link != SM_NO_NODE; link = &engine->nodes[*link].next) {
        const int32_t found = *link;
        const sm_node *node = &engine->nodes[found];
        if (node->peer == peer && node->tag == tag && node->kind == kind) {
            *link = node->next;
            return found;
        }
    }
    return SM_NO_NODE;
}

static int32_t wait_for_peer(sm_engine *engine, int32_t index)
{
    const sm_node *node = &engine->nodes[index];
    append(engine,
           sm_meeting_list(engine, node->cluster, node->peer, node->kind != SM_TASK_RECEIVE),
           index);
    return SM_NO_NODE;
}

static int32_t pair(sm_engine *engine, int32_t send, int32_t receive)
{
    engine->nodes[send].guests = receive;
    engine->nodes[receive].next = SM_NO_NODE;
    return send;
}

/* Guests are in the order of their clusters, so that no sum depends on who came first. */
static void admit(sm_engine *engine, sm_node *host, int32_t guest)
{
    sm_node *latest = &engine->nodes[host->latest];
    const bool follows =
        host->latest != SM_NO_NODE && latest->cluster < engine->nodes[guest].cluster;
    int32_t *link = follows ? &latest->next : &host->guests; /* they mostly come in order */
    host->latest = guest;
    while (*link != SM_NO_NODE && engine->nodes[*link].cluster < engine->nodes[guest].cluster) {
        link = &engine->nodes[*link].next;
    }
    engine->nodes[guest].next = *link;
    *link = guest;
}

static sm_task_kind guest_kind(const sm_node *host)
{
    return host->kind == SM_TASK_MULTICAST ? SM_TASK_RECEIVE : SM_TASK_REDUCE;
}

static int32_t host_collective(sm_engine *engine, int32_t index)
{
    sm_node *host = &engine->nodes[index];
    const sm_task *task = &engine->tasks[index];
    const sm_rectangle *group = &task->group;
    host->guests = host->latest = SM_NO_NODE;
    for (int32_t row = group->row + group->rows - 1; row >= group->row; row--) {
        for (int32_t col = group->col + group->cols - 1; col >= group->col; col--) {
            const int32_t member = sm_cluster_at(engine->mesh, row, col);
            if (member == host->cluster) {
                continue;
            }
            const int32_t guest = take(engine, member, guest_kind(host), host->cluster, task->tag);
            if (guest != SM_NO_NODE) {
                admit(engine, host, guest);
            } else {
                host->pending++;
            }
        }
    }
    if (host->pending == 0) {
        return index;
    }
    append(engine, &engine->clusters[host->cluster].hosts, index);
    return SM_NO_NODE;
}

static bool is_member(sm_mesh mesh, const sm_rectangle *group, int32_t cluster)
{
    const int32_t row = sm_row_of(mesh, cluster) - group->row;
    const int32_t col = sm_col_of(mesh, cluster) - group->col;
    return row >= 0 && row < group->rows && col >= 0 && col < group->cols;
}

static int32_t visit_collective(sm_engine *engine, int32_t index)
{
    const sm_node *guest = &engine->nodes[index];
    int32_t *link = &engine->clusters[guest->peer].hosts;
    for (; *link != SM_NO_NODE; link = &engine->nodes[*link].next) {
        const int32_t found = *link;
        sm_node *host = &engine->nodes[found];
        const sm_task *task = &engine->tasks[found];
        if (task->tag == guest->tag && guest_kind(host) == guest->kind &&
            is_member(engine->mesh, &task->group, guest->cluster)) {
            admit(engine, host, index);
            if (--host->pending > 0) {
                return SM_NO_NODE;
            }
            *link = host->next;
            return found;
        }
    }
    return wait_for_peer(engine, index);
}

int32_t sm_meeting_join(sm_engine *engine, int32_t node)
{
    const sm_node *state = &engine->nodes[node];
    if (state->kind == SM_TASK_SEND) {
        const int32_t receive =
            take(engine, state->peer, SM_TASK_RECEIVE, state->cluster, state->tag);
        return receive != SM_NO_NODE ? pair(engine, node, receive) : wait_for_peer(engine, node);
    }
    if (state->kind == SM_TASK_RECEIVE) {
        const int32_t send = take(engine, state->peer, SM_TASK_SEND, state->cluster, state->tag);
        if (send != SM_NO_NODE) {
            return pair(engine, send, node);
        }
        return engine->settings->collectives ? visit_collective(engine, node)
                                             : wait_for_peer(engine, node);
    }
    return sm_hosts_group(state) ? host_collective(engine, node) : visit_collective(engine, node);
}

static void describe(const sm_engine *engine, const sm_node *node, char *line, size_t size)
{
    const sm_mesh mesh = engine->mesh;
    char awaited[LINE_BYTES / 2];
    if (sm_hosts_group(node)) {
        (void)snprintf(awaited, sizeof awaited, "%d of its group", node->pending);
    } else {
        (void)snprintf(awaited, sizeof awaited, "cluster (%d, %d)", sm_row_of(mesh, node->peer),
                       sm_col_of(mesh, node->peer));
    }
    static const char *const verbs[] = {[SM_TASK_SEND] = "receive",
                                        [SM_TASK_RECEIVE] = "send",
                                        [SM_TASK_MULTICAST] = "receive",
                                        [SM_TASK_REDUCE] = "reduce"};
    (void)snprintf(line, size, "\n  cluster (%d, %d) waits for %s to %s \"%s\"",
                   sm_row_of(mesh, node->cluster), sm_col_of(mesh, node->cluster), awaited,
                   verbs[node->kind],
                   engine->program->tcdm.rings[node->buffers[0] / SM_MAX_COPIES].name);
}

/* Every chain of waiting tasks ends at a meeting to which somebody never came. */
sm_status sm_meeting_report(const sm_engine *engine, sm_error *error)
{
    char lines[MOST_LINES * LINE_BYTES] = "";
    int64_t waiting = 0;
    for (int32_t i = 0; i < sm_cluster_count(engine); i++) {
        const sm_cluster *cluster = &engine->clusters[i];
        for (int32_t list = 0; list <= SM_MEETING_LISTS; list++) {
            int32_t node = list < SM_MEETING_LISTS ? cluster->meetings[list] : cluster->hosts;
            for (; node != SM_NO_NODE; node = engine->nodes[node].next) {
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
