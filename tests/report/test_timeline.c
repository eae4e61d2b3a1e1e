/* The timeline, read back with Jansson. Times are worked out from a clock of 500 MHz: 2 ns. */
#include <jansson.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include "report/timeline.h"

typedef struct {
    char path[64];
    sm_settings settings;
} fixture;

static int set_up(void **state)
{
    fixture *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return -1;
    }
    *state = made;
    *made = (fixture){.path = "/tmp/softmesh-timeline-XXXXXX"};
    sm_settings_init(&made->settings);
    made->settings.mesh_size = 2;
    made->settings.high_clock_mhz = 500;
    return close(mkstemp(made->path));
}

static int tear_down(void **state)
{
    fixture *made = *state;
    unlink(made->path);
    free(made);
    return 0;
}

static json_t *trace_of(const fixture *self, const sm_span *spans, size_t count, int64_t max_bytes,
                        sm_timeline_summary *summary)
{
    sm_timeline *timeline = NULL;
    assert_int_equal(sm_timeline_open(self->path, &self->settings, max_bytes, &timeline, NULL),
                     SM_OK);
    const sm_observer observer = sm_timeline_observer(timeline);
    for (size_t i = 0; i < count; i++) {
        observer.span(observer.context, &spans[i]);
    }
    assert_int_equal(sm_timeline_close(timeline, summary, NULL), SM_OK);
    json_t *trace = json_load_file(self->path, 0, NULL);
    assert_non_null(trace);
    return trace;
}

/* Event number `wanted` among those with a value for a key, or NULL. */
static const json_t *event(const json_t *trace, const char *key, const char *value, size_t wanted)
{
    const json_t *events = json_object_get(trace, "traceEvents");
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *candidate = json_array_get(events, i);
        const char *found = json_string_value(json_object_get(candidate, key));
        if (found != NULL && strcmp(found, value) == 0 && wanted-- == 0) {
            return candidate;
        }
    }
    return NULL;
}

static const char *argument(const json_t *found, const char *name)
{
    return json_string_value(json_object_get(json_object_get(found, "args"), name));
}

static json_int_t track_of(const json_t *trace, size_t span)
{
    return json_integer_value(json_object_get(event(trace, "ph", "X", span), "tid"));
}

static void a_span_keeps_its_time_place_and_name(void **state)
{
    static const char name[] = "\"a\" \\ `b` <script>\n\xc3\xa9";
    const sm_span span = {3, SM_TRACK_SEND, 1000, 1750, name, "send", 4096, 2};
    sm_timeline_summary summary;
    json_t *trace = trace_of(*state, &span, 1, SM_TIMELINE_DEFAULT_BYTES, &summary);
    const json_t *found = event(trace, "ph", "X", 0);
    assert_string_equal(json_string_value(json_object_get(found, "name")), name);
    assert_true(json_real_value(json_object_get(found, "ts")) == 2.0);
    assert_true(json_real_value(json_object_get(found, "dur")) == 1.5);
    assert_string_equal(argument(found, "to"), "(1, 0)");
    assert_string_equal(argument(event(trace, "name", "process_name", 0), "name"),
                        "Cluster (1, 1)");
    assert_string_equal(argument(event(trace, "name", "thread_name", 0), "name"), "Sends");
    assert_int_equal(summary.written_spans, 1);
    assert_int_equal(summary.dropped_spans, 0);
    json_decref(trace);
}

static void only_transfers_that_overlap_get_another_track(void **state)
{
    const sm_span spans[] = {{0, SM_TRACK_LOAD, 0, 10, "a", "load", 1, -1},
                             {0, SM_TRACK_LOAD, 5, 15, "b", "load", 1, -1},
                             {0, SM_TRACK_LOAD, 10, 20, "c", "load", 1, -1},
                             {0, SM_TRACK_REDMULE, 20, 30, "d", "matmul", 0, -1}};
    sm_timeline_summary summary;
    json_t *trace = trace_of(*state, spans, SM_COUNT(spans), SM_TIMELINE_DEFAULT_BYTES, &summary);
    assert_int_not_equal(track_of(trace, 0), track_of(trace, 1));
    assert_int_equal(track_of(trace, 0), track_of(trace, 2));
    assert_string_equal(argument(event(trace, "name", "thread_name", 1), "name"), "Loads (2)");
    assert_string_equal(argument(event(trace, "name", "thread_name", 2), "name"), "RedMulE");
    json_decref(trace);
}

static void the_bound_holds_and_the_cut_is_marked(void **state)
{
    const fixture *self = *state;
    sm_span spans[200];
    for (int32_t i = 0; i < (int32_t)SM_COUNT(spans); i++) {
        spans[i] = (sm_span){i % 4, SM_TRACK_CORES, i, i + 1, "norm", "cores", 0, -1};
    }
    sm_timeline_summary summary;
    json_t *trace = trace_of(self, spans, SM_COUNT(spans), SM_TIMELINE_MIN_BYTES, &summary);
    struct stat file;
    assert_int_equal(stat(self->path, &file), 0);
    assert_in_range(file.st_size, SM_TIMELINE_MIN_BYTES / 2, SM_TIMELINE_MIN_BYTES);
    assert_int_equal(summary.written_spans + summary.dropped_spans, SM_COUNT(spans));
    assert_int_equal(summary.cut_cycle, summary.written_spans + 1);
    assert_non_null(event(trace, "ph", "X", (size_t)summary.written_spans - 1));
    assert_null(event(trace, "ph", "X", (size_t)summary.written_spans));
    assert_non_null(event(trace, "ph", "i", 0));
    json_decref(trace);
}

static void a_failed_run_leaves_the_earlier_trace(void **state)
{
    const fixture *self = *state;
    const sm_span span = {0, SM_TRACK_SOFTEX, 0, 1, "kept", "softmax", 0, -1};
    sm_timeline_summary summary;
    json_decref(trace_of(self, &span, 1, SM_TIMELINE_DEFAULT_BYTES, &summary));
    sm_timeline *timeline = NULL;
    assert_int_equal(
        sm_timeline_open(self->path, &self->settings, SM_TIMELINE_DEFAULT_BYTES, &timeline, NULL),
        SM_OK);
    sm_timeline_discard(timeline);
    json_t *trace = json_load_file(self->path, 0, NULL);
    assert_non_null(event(trace, "name", "kept", 0));
    json_decref(trace);
}

static void a_full_disk_is_an_error(void **state)
{
    const fixture *self = *state;
    sm_timeline *timeline = NULL;
    sm_timeline_summary summary;
    sm_error error;
    assert_int_equal(
        sm_timeline_open("/dev/full", &self->settings, SM_TIMELINE_MIN_BYTES, &timeline, &error),
        SM_OK);
    assert_int_equal(sm_timeline_close(timeline, &summary, &error), SM_FAILED);
    assert_non_null(strstr(error.message, "No space left"));
}

#define WITH_FILE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_FILE(a_span_keeps_its_time_place_and_name),
        WITH_FILE(only_transfers_that_overlap_get_another_track),
        WITH_FILE(the_bound_holds_and_the_cut_is_marked),
        WITH_FILE(a_failed_run_leaves_the_earlier_trace),
        WITH_FILE(a_full_disk_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
