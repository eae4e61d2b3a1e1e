/* verify must fail on a schedule that has been spoilt in one place. */
#include "support/runs.h"

#include <stdlib.h>
#include <string.h>

#include "check/verify.h"

typedef struct {
    sm_task_kind kind;
    int64_t victim, seen; /* among the tasks of that kind */
    bool done;
} saboteur;

/* No buffer is filled twice running with the same data, so every transfer is needed. With
 * strides there is no regrouping of scores, which shows only in the time. */
static const char *const LAYER =
    "mesh.rows=2|mesh.cols=3|schedule.tile=8|workload.layers=1|workload.width=30|"
    "workload.heads=2|workload.ffn_width=50|workload.tokens=15|cluster.redmule.strides=true";

static bool drop_one(void *context, int32_t cluster, sm_task *task)
{
    (void)cluster;
    saboteur *s = context;
    const bool hit = task->kind == s->kind && s->seen++ == s->victim;
    s->done |= hit;
    return !hit;
}

/* Drops both halves of the transfers from one cluster to the next that have a given tag. */
static bool drop_both_halves(void *context, int32_t cluster, sm_task *task)
{
    saboteur *s = context;
    const bool hit = ((task->kind == SM_TASK_SEND && cluster == 0 && task->endpoint == 1) ||
                      (task->kind == SM_TASK_RECEIVE && cluster == 1 && task->endpoint == 0)) &&
                     task->tag == (uint64_t)s->victim;
    s->done |= hit;
    return !hit;
}

/* The array no longer holds on to its left operand's buffer until it has finished with it. */
static bool release_early(void *context, int32_t cluster, sm_task *task)
{
    (void)cluster;
    saboteur *s = context;
    if (task->kind == SM_TASK_COMPUTE && task->unit == SM_UNIT_REDMULE && s->seen++ == s->victim) {
        task->views[1].access = SM_ACCESS_NONE;
        s->done = true;
    }
    return true;
}

static sm_status verify(const char *mode, bool (*rewrite)(void *, int32_t, sm_task *), saboteur *s,
                        bool *passed, sm_error *error)
{
    sm_config config = config_of(NULL, LAYER);
    set_all(&config, "sim.mode=%s", mode);
    sm_verdict verdict;
    const sm_status status = sm_verify(&config, &(sm_sabotage){rewrite, s}, &verdict, error);
    *passed = verdict.passed;
    free(verdict.checks);
    return status;
}

static void any_dropped_load_store_or_copy_fails(void **state)
{
    (void)state;
    static const sm_task_kind kinds[] = {SM_TASK_LOAD, SM_TASK_STORE, SM_TASK_COPY};
    for (size_t i = 0; i < SM_COUNT(kinds); i++) {
        bool passed = false;
        int64_t victim = 0;
        for (; !passed; victim += kinds[i] == SM_TASK_COPY ? 1 : 7) {
            saboteur s = {.kind = kinds[i], .victim = victim};
            assert_int_equal(verify(victim % 2 ? "wormhole" : "ideal", drop_one, &s, &passed, NULL),
                             SM_OK);
            assert_true(passed != s.done); /* it passes only when the victims have run out */
        }
        assert_true(victim > 10);
    }
}

static void a_dropped_transfer_between_clusters_fails(void **state)
{
    (void)state;
    saboteur s = {.victim = 0};
    bool passed = true;
    assert_int_equal(verify("wormhole", drop_both_halves, &s, &passed, NULL), SM_OK);
    assert_true(s.done);
    assert_false(passed);
}

static void a_dropped_send_alone_gets_stuck(void **state)
{
    (void)state;
    saboteur s = {.kind = SM_TASK_SEND, .victim = 20};
    bool passed = true;
    sm_error error;
    assert_int_equal(verify("ideal", drop_one, &s, &passed, &error), SM_FAILED);
    assert_non_null(strstr(error.message, "waits for cluster"));
}

static void a_buffer_reused_too_early_fails(void **state)
{
    (void)state;
    for (int wormhole = 0; wormhole < 2; wormhole++) {
        saboteur s = {.victim = 1};
        bool passed = true;
        assert_int_equal(verify(wormhole ? "wormhole" : "ideal", release_early, &s, &passed, NULL),
                         SM_OK);
        assert_true(s.done);
        assert_false(passed);
    }
}

/* Fetches 128 of the 4096 keys and values from the wrong rows of the cache. */
static bool misplace_a_chunk(void *context, int32_t cluster, sm_task *task)
{
    (void)cluster;
    if (task->kind == SM_TASK_LOAD && task->row >= 2048 && task->row < 2048 + 128) {
        task->row -= 1024;
        ((saboteur *)context)->done = true;
    }
    return true;
}

/* The result is then a mean of so many values that it is small, and so is the error. */
static void a_wrong_chunk_of_a_long_cache_fails(void **state)
{
    (void)state;
    const sm_config config =
        config_of(NULL, "mesh.size=2|workload.layers=1|workload.width=128|workload.heads=2|"
                        "workload.phase=decode|workload.context_tokens=4096");
    saboteur s = {0};
    sm_verdict verdict;
    assert_int_equal(sm_verify(&config, &(sm_sabotage){misplace_a_chunk, &s}, &verdict, NULL),
                     SM_OK);
    assert_true(s.done);
    assert_false(verdict.passed);
    free(verdict.checks);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_dropped_load_store_or_copy_fails),
                                       cmocka_unit_test(a_dropped_transfer_between_clusters_fails),
                                       cmocka_unit_test(a_dropped_send_alone_gets_stuck),
                                       cmocka_unit_test(a_wrong_chunk_of_a_long_cache_fails),
                                       cmocka_unit_test(a_buffer_reused_too_early_fails)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
