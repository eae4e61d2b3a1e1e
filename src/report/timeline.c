#include "report/timeline.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "output/output.h"

enum {
    FOOTER_BYTES = 512, /* kept free for the mark of the cut and the closing brackets */
    EVENT_BYTES = 8192, /* a span and the names of its tracks, with every character escaped */
    TRACK_ORDER_STEP = 100000
};

static const char *const track_names[SM_TRACK_COUNT] = {"RedMulE", "SoftEx", "Cores",
                                                        "Loads",   "Stores", "Sends"};

/* One row in the viewer, whose spans must not overlap. */
typedef struct {
    sm_cycles free_cycle;
    int64_t id;
} lane;

typedef struct {
    lane *lanes;
    int32_t count;
} track;

typedef struct {
    track tracks[SM_TRACK_COUNT];
    bool named;
} cluster_tracks;

struct sm_timeline {
    sm_output output;
    cluster_tracks *clusters;
    int32_t cluster_count, cols;
    double ns_per_cycle;
    int64_t last_id, free_bytes;
    bool out_of_memory;
    sm_timeline_summary summary;
    char event[EVENT_BYTES];
    size_t event_bytes;
};

SM_PRINTF(2, 3) static void put(sm_timeline *timeline, const char *format, ...)
{
    const size_t room = sizeof timeline->event - timeline->event_bytes;
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(timeline->event + timeline->event_bytes, room, format, arguments);
    va_end(arguments);
    timeline->event_bytes += (size_t)sm_min(length, (int64_t)room - 1);
}

static void put_string(sm_timeline *timeline, const char *key, const char *text)
{
    put(timeline, "\"%s\":\"", key);
    for (size_t i = 0; text != NULL && text[i] != '\0' && i < SM_NAME_BYTES; i++) {
        const unsigned char byte = (unsigned char)text[i];
        if (byte < ' ' || byte == '"' || byte == '\\') {
            put(timeline, "\\u%04x", byte);
        } else {
            timeline->event[timeline->event_bytes++] = text[i];
        }
    }
    put(timeline, "\"");
}

/* The viewer counts whole nanoseconds. Rounding both ends keeps neighbours from overlapping. */
static double whole_ns(const sm_timeline *timeline, sm_cycles cycle)
{
    return round((double)cycle * timeline->ns_per_cycle);
}

static void put_metadata(sm_timeline *timeline, const char *scope, int32_t cluster, int64_t id,
                         const char *name, int64_t order)
{
    put(timeline,
        ",\n{\"ph\":\"M\",\"name\":\"%s_name\",\"pid\":%d,\"tid\":%" PRId64
        ",\"args\":{\"name\":\"%s\"}}",
        scope, cluster + 1, id, name);
    put(timeline,
        ",\n{\"ph\":\"M\",\"name\":\"%s_sort_index\",\"pid\":%d,\"tid\":%" PRId64
        ",\"args\":{\"sort_index\":%" PRId64 "}}",
        scope, cluster + 1, id, order);
}

static lane *add_lane(sm_timeline *timeline, const sm_span *span)
{
    cluster_tracks *cluster = &timeline->clusters[span->cluster];
    track *owner = &cluster->tracks[span->track];
    lane *lanes = realloc(owner->lanes, ((size_t)owner->count + 1) * sizeof *lanes);
    if (lanes == NULL) {
        return NULL;
    }
    owner->lanes = lanes;
    lane *added = &lanes[owner->count++];
    *added = (lane){.id = ++timeline->last_id};

    char name[64];
    if (!cluster->named) {
        cluster->named = true;
        snprintf(name, sizeof name, "Cluster (%d, %d)", span->cluster / timeline->cols,
                 span->cluster % timeline->cols);
        put_metadata(timeline, "process", span->cluster, added->id, name, span->cluster);
    }
    if (owner->count == 1) {
        snprintf(name, sizeof name, "%s", track_names[span->track]);
    } else {
        snprintf(name, sizeof name, "%s (%d)", track_names[span->track], owner->count);
    }
    put_metadata(timeline, "thread", span->cluster, added->id, name,
                 (int64_t)span->track * TRACK_ORDER_STEP + owner->count);
    return added;
}

/* Spans come in the order of their ends, so taking the lane that came free last needs fewest. */
static lane *lane_for(sm_timeline *timeline, const sm_span *span)
{
    const track *owner = &timeline->clusters[span->cluster].tracks[span->track];
    lane *best = NULL;
    for (int32_t i = 0; i < owner->count; i++) {
        lane *candidate = &owner->lanes[i];
        if (candidate->free_cycle <= span->start_cycle &&
            (best == NULL || candidate->free_cycle > best->free_cycle)) {
            best = candidate;
        }
    }
    return best != NULL ? best : add_lane(timeline, span);
}

static void put_span(sm_timeline *timeline, const sm_span *span, int64_t id)
{
    const double start_ns = whole_ns(timeline, span->start_cycle);
    put(timeline, ",\n{\"ph\":\"X\",\"pid\":%d,\"tid\":%" PRId64 ",\"ts\":%.3f,\"dur\":%.3f,",
        span->cluster + 1, id, start_ns / 1e3,
        (whole_ns(timeline, span->end_cycle) - start_ns) / 1e3);
    put_string(timeline, "name", span->operator_name);
    put(timeline, ",");
    put_string(timeline, "cat", span->task_name);
    put(timeline, ",\"args\":{\"start_cycle\":%" PRId64 ",\"cycles\":%" PRId64, span->start_cycle,
        span->end_cycle - span->start_cycle);
    if (span->bytes > 0) {
        put(timeline, ",\"bytes\":%" PRId64, span->bytes);
    }
    if (span->peer >= 0) {
        put(timeline, ",\"to\":\"(%d, %d)\"", span->peer / timeline->cols,
            span->peer % timeline->cols);
    }
    put(timeline, "}}");
}

static void flush_event(sm_timeline *timeline)
{
    fwrite(timeline->event, 1, timeline->event_bytes, timeline->output.stream);
    timeline->free_bytes -= (int64_t)timeline->event_bytes;
    timeline->event_bytes = 0;
}

static void observe(void *context, const sm_span *span)
{
    sm_timeline *timeline = context;
    if (timeline->summary.dropped_spans == 0) {
        lane *chosen = lane_for(timeline, span);
        if (chosen == NULL) {
            timeline->out_of_memory = true;
        } else {
            chosen->free_cycle = span->end_cycle;
            put_span(timeline, span, chosen->id);
            if ((int64_t)timeline->event_bytes <= timeline->free_bytes) {
                flush_event(timeline);
                timeline->summary.written_spans++;
                return;
            }
        }
        timeline->event_bytes = 0;
        timeline->summary.cut_cycle = span->end_cycle;
    }
    timeline->summary.dropped_spans++;
}

static void destroy(sm_timeline *timeline)
{
    for (int32_t cluster = 0; cluster < timeline->cluster_count; cluster++) {
        for (size_t i = 0; i < SM_TRACK_COUNT; i++) {
            free(timeline->clusters[cluster].tracks[i].lanes);
        }
    }
    free(timeline->clusters);
    free(timeline);
}

sm_status sm_timeline_open(const char *path, const sm_settings *settings, int64_t max_bytes,
                           sm_timeline **timeline, sm_error *error)
{
    *timeline = NULL;
    if (max_bytes < SM_TIMELINE_MIN_BYTES) {
        return SM_REFUSE(error, "the bound on the trace is %" PRId64 " bytes; expected %d or more",
                         max_bytes, SM_TIMELINE_MIN_BYTES);
    }
    const int32_t cluster_count = sm_mesh_rows(settings) * sm_mesh_cols(settings);
    sm_timeline *made = calloc(1, sizeof *made);
    cluster_tracks *clusters = calloc((size_t)cluster_count, sizeof *clusters);
    if (made == NULL || clusters == NULL) {
        free(clusters);
        free(made);
        return SM_NO_MEMORY(error);
    }
    const sm_status status = sm_output_open(&made->output, path, error);
    if (status != SM_OK) {
        free(clusters);
        free(made);
        return status;
    }
    made->clusters = clusters;
    made->cluster_count = cluster_count;
    made->cols = sm_mesh_cols(settings);
    made->ns_per_cycle = 1e9 / sm_clock_hz(settings);
    made->last_id = cluster_count; /* the viewer takes a thread with its process's id for special */
    made->free_bytes = max_bytes - FOOTER_BYTES;

    put(made, "{\"displayTimeUnit\":\"ns\",\"otherData\":{");
    put_string(made, "topology", settings->name);
    put(made, ",");
    put_string(made, "workload", settings->workload_name);
    put(made, ",\"clock_hz\":%.0f},\"traceEvents\":[\n", sm_clock_hz(settings));
    put(made,
        "{\"ph\":\"M\",\"name\":\"process_sort_index\",\"pid\":1,\"args\":{\"sort_index\":0}}");
    flush_event(made);
    *timeline = made;
    return SM_OK;
}

sm_observer sm_timeline_observer(sm_timeline *timeline)
{
    return (sm_observer){.span = observe, .context = timeline};
}

sm_status sm_timeline_close(sm_timeline *timeline, sm_timeline_summary *summary, sm_error *error)
{
    *summary = timeline->summary;
    if (timeline->out_of_memory) {
        sm_timeline_discard(timeline);
        return SM_NO_MEMORY(error);
    }
    if (summary->dropped_spans > 0) {
        put(timeline,
            ",\n{\"ph\":\"i\",\"s\":\"g\",\"pid\":1,\"tid\":1,\"ts\":%.3f,"
            "\"name\":\"Cut here by the bound on size\",\"args\":{\"dropped_spans\":%" PRId64 "}}",
            whole_ns(timeline, summary->cut_cycle) / 1e3, summary->dropped_spans);
    }
    put(timeline, "\n]}\n");
    flush_event(timeline);
    const sm_status status = sm_output_commit(&timeline->output, error);
    destroy(timeline);
    return status;
}

void sm_timeline_discard(sm_timeline *timeline)
{
    if (timeline != NULL) {
        sm_output_abandon(&timeline->output);
        destroy(timeline);
    }
}
