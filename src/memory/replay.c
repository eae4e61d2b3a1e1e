#include "memory/replay.h"

#include <inttypes.h>
#include <math.h>

#include "base/array.h"
#include "base/csv.h"
#include "memory/device.h"

#define MAX_FILE_BYTES ((size_t)1024 * SM_MIB)
#define MAX_ISSUE_NS INT64_C(1000000000000000)
#define MAX_ADDRESS (INT64_C(1) << 60)
#define MAX_TRACE_BYTES (INT64_C(1) << 40) /* about a minute */

enum {
    ISSUE,
    OPERATION,
    ADDRESS,
    BYTES
};

static const sm_csv_column columns[] = {
    {"issue_cycle|issue_ns", true}, {"op", true}, {"address", true}, {"bytes", true}};

typedef struct {
    int64_t issue_ns, line, address, bytes;
    bool write;
} burst;

typedef struct {
    burst *bursts;
    size_t count;
    int64_t bytes;
} trace;

static sm_status read_address(const sm_csv *csv, int64_t *address, sm_error *error)
{
    const char *text = sm_csv_cell(csv, ADDRESS);
    if (sm_word_starts(text, "0x") && text[2] != '\0') {
        char *end = NULL;
        *address = strtoll(text, &end, 16);
        if (*end == '\0' && *address <= MAX_ADDRESS) {
            return SM_OK;
        }
    }
    return sm_csv_int(csv, ADDRESS, 0, MAX_ADDRESS, address, error);
}

static sm_status read_burst(const sm_csv *csv, trace *all, sm_error *error)
{
    const int32_t operation = sm_word_index("r|w|read|write", sm_csv_cell(csv, OPERATION));
    burst next = {.line = sm_csv_line(csv), .write = operation % 2 == 1};
    SM_TRY(sm_csv_int(csv, ISSUE, 0, MAX_ISSUE_NS, &next.issue_ns, error));
    SM_TRY(read_address(csv, &next.address, error));
    SM_TRY(sm_csv_int(csv, BYTES, 1, MAX_TRACE_BYTES, &next.bytes, error));
    all->bytes += next.bytes;
    if (operation < 0 || all->bytes > MAX_TRACE_BYTES) {
        if (operation < 0) {
            sm_error_set(error, "op is %s; expected R or W",
                         sm_quote(sm_csv_cell(csv, OPERATION)).text);
        } else {
            sm_error_set(error,
                         "the trace has moved %" PRId64
                         " bytes by here; expected at most 2^40 in all",
                         all->bytes);
        }
        sm_csv_locate(csv, error);
        return SM_BAD_INPUT;
    }
    burst *grown = sm_array_grow(all->bursts, all->count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(error);
    }
    all->bursts = grown;
    grown[all->count++] = next;
    return SM_OK;
}

static sm_status read_trace(const char *path, trace *all, sm_error *error)
{
    sm_csv *csv = NULL;
    SM_TRY(sm_csv_open(path, MAX_FILE_BYTES, columns, SM_COUNT(columns), &csv, error));
    bool more = false;
    sm_status status = SM_OK;
    while (status == SM_OK && (status = sm_csv_next(csv, &more, error)) == SM_OK && more) {
        status = read_burst(csv, all, error);
    }
    sm_csv_close(csv);
    return status == SM_OK && all->count == 0
               ? SM_REFUSE(error, "%s: has a header but no bursts", path)
               : status;
}

static int by_time(const void *first, const void *second)
{
    const burst *a = first;
    const burst *b = second;
    const int64_t later =
        a->issue_ns != b->issue_ns ? a->issue_ns - b->issue_ns : a->line - b->line;
    return (later > 0) - (later < 0);
}

static sm_status run_device(const sm_settings *settings, const trace *all, sm_memory_replay *replay,
                            sm_error *error)
{
    const sm_device device = sm_device_of(settings);
    sm_memory *memory = sm_device_create(&device, 1, device.refi);
    int64_t end = memory != NULL ? 0 : -1;
    for (size_t i = 0; i < all->count && end >= 0; i++) {
        const burst *next = &all->bursts[i];
        end = sm_device_serve(memory, (int64_t)ceil((double)next->issue_ns / device.clock_ns),
                              next->write,
                              &(sm_extent){.address = next->address, .bytes = next->bytes});
        replay->finish_ns = fmax(replay->finish_ns, (double)end * device.clock_ns);
        replay->mean_latency_ns += (double)end * device.clock_ns - (double)next->issue_ns;
        replay->counts = memory->counts;
    }
    sm_memory_destroy(memory);
    return end >= 0 ? SM_OK : SM_NO_MEMORY(error);
}

static void run_pipe(double gb_per_s, const trace *all, sm_memory_replay *replay)
{
    for (const burst *next = all->bursts; next < all->bursts + all->count; next++) {
        replay->finish_ns =
            fmax(replay->finish_ns, (double)next->issue_ns) + (double)next->bytes / gb_per_s;
        replay->mean_latency_ns += replay->finish_ns - (double)next->issue_ns;
    }
}

sm_status sm_memory_replay_file(const sm_settings *settings, const char *path,
                                sm_memory_replay *replay, sm_error *error)
{
    *replay = (sm_memory_replay){0};
    SM_TRY(sm_memory_check(settings, error));
    if (sm_memory_gb_per_s(settings) == 0) {
        return SM_REFUSE(error,
                         "the DRAM of %s is unlimited, so a trace takes no time; expected "
                         "dram.device or dram.bandwidth_gb_per_s to be set",
                         sm_quote(settings->name).text);
    }
    trace all = {0};
    sm_status status = read_trace(path, &all, error);
    if (status == SM_OK) {
        qsort(all.bursts, all.count, sizeof *all.bursts, by_time);
        if (sm_memory_is_device(settings)) {
            status = run_device(settings, &all, replay, error);
        } else {
            run_pipe(sm_memory_gb_per_s(settings), &all, replay);
        }
        replay->bursts = (int64_t)all.count;
        replay->bytes = all.bytes;
        replay->mean_latency_ns /= (double)all.count;
    }
    free(all.bursts);
    return status;
}
