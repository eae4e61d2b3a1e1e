/* Sends and receives on a mesh large enough for the engine and the fabric to prefetch. */
#include "support/runs.h"

#include <string.h>

#include "cluster/ideal.h"
#include "engine/engine.h"

enum {
    CLUSTERS = 34 * 34,
    CHUNK_ELEMENTS = 2048,    /* one burst of 64 beats */
    SEND_CYCLES = 8 + 1 + 64, /* two routers both ways, the target's latency and the beats */
    STEPS = 20
};

/* Chunks go to and fro between clusters 2n and 2n + 1, unless the plan names another peer. */
static bool to_and_fro(const void *plan, int32_t cluster, void *cursor, sm_engine *engine)
{
    int32_t *step = cursor;
    const bool send = (cluster + *step) % 2 == 0;
    const sm_view view = sm_engine_buffer(engine, 0, 1, CHUNK_ELEMENTS);
    const sm_task task = {.kind = send ? SM_TASK_SEND : SM_TASK_RECEIVE,
                          .endpoint = plan != NULL ? *(const int32_t *)plan : cluster ^ 1,
                          .views = {sm_view_for(view, send ? SM_ACCESS_READ : SM_ACCESS_WRITE)}};
    sm_engine_issue(engine, &task);
    return ++*step < STEPS;
}

static sm_status run(const int32_t *peer, const char *settings, sm_counts *counts, sm_error *error)
{
    sm_program program = {.name = "trial",
                          .plan = peer,
                          .lookahead = 4,
                          .cursor_bytes = sizeof(int32_t),
                          .next = to_and_fro};
    sm_tcdm_add(&program.tcdm, 0, "chunk", (int64_t)CHUNK_ELEMENTS * SM_BF16_BYTES, 1);
    sm_config config = config_of(NULL, IDEAL_CLUSTER);
    set_all(&config, "%s", settings);
    sm_engine *engine = NULL;
    sm_topology topology;
    assert_int_equal(sm_topology_init(&topology, &config.settings, error), SM_OK);
    assert_int_equal(sm_engine_create(&config.settings, &topology, &engine, error), SM_OK);
    const sm_status status = sm_engine_run(engine, &program, counts, error);
    sm_engine_destroy(engine);
    sm_topology_free(&topology);
    return status;
}

static void pairs_take_as_long_as_one_pair(void **state)
{
    (void)state;
    static const char *const settings[] = {"mesh.size=34|sim.mode=ideal",
                                           "mesh.size=34|sim.mode=wormhole"};
    for (size_t i = 0; i < SM_COUNT(settings); i++) {
        sm_counts counts = {0};
        assert_int_equal(run(NULL, settings[i], &counts, NULL), SM_OK);
        assert_int_equal(counts.cycles, STEPS * SEND_CYCLES);
        assert_int_equal(counts.tasks, STEPS * CLUSTERS);
    }
}

static void a_peer_outside_the_mesh_is_an_error(void **state)
{
    (void)state;
    static const int32_t peers[] = {-1, CLUSTERS};
    for (size_t i = 0; i < SM_COUNT(peers); i++) {
        sm_counts counts = {0};
        sm_error error;
        assert_int_not_equal(run(&peers[i], "mesh.size=34", &counts, &error), SM_OK);
        assert_non_null(strstr(error.message, "not in the mesh"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(pairs_take_as_long_as_one_pair),
                                       cmocka_unit_test(a_peer_outside_the_mesh_is_an_error)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
