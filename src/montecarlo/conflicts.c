#include "montecarlo/conflicts.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/arith.h"
#include "base/pages.h"
#include "montecarlo/kernel.h"

/* The most delays that one run may draw: hours of one core. */
#define MAX_UNIFORM_DRAWS INT64_C(100000000000000)
#define MAX_TABLE_DRAWS INT64_C(5000000000000)

enum {
    STEPS_PER_BATCH = 2048 /* a thread takes blocks for about this many steps at a time */
};

struct sm_conflicts {
    int64_t trial_count;
    sm_trials trials;
    sm_tally_scale scale;
    const sm_trial_kernel *kernel;
    sm_delay_table table;
};

static bool is_uniform(const sm_settings *settings)
{
    return settings->distribution == SM_DELAY_UNIFORM;
}

static double gamma_shape(const sm_settings *settings)
{
    return settings->distribution == SM_DELAY_GAMMA ? settings->gamma_shape : 1;
}

static double ceiling_ticks(const sm_settings *settings, int32_t hops)
{
    return is_uniform(settings) ? 2.0 * SM_MEAN_TICKS * hops
                                : sm_delay_path_bound(gamma_shape(settings), hops);
}

static sm_status check_length(const sm_settings *settings, int32_t hops, sm_error *error)
{
    if (ceiling_ticks(settings, hops) >= SM_TICKS_LIMIT) {
        return SM_REFUSE(error,
                         "the paths of a %dx%d mesh are too long for this distribution of delays; "
                         "use a smaller mesh or a larger conflicts.gamma_shape",
                         sm_mesh_rows(settings), sm_mesh_cols(settings));
    }
    return SM_OK;
}

sm_status sm_conflicts_check(const sm_settings *settings, sm_error *error)
{
    const int32_t rows = sm_mesh_rows(settings);
    const int32_t cols = sm_mesh_cols(settings);
    const int64_t edges = 2 * (int64_t)rows * cols - rows - cols;
    const int64_t max_draws = is_uniform(settings) ? MAX_UNIFORM_DRAWS : MAX_TABLE_DRAWS;
    if (sm_mul_sat(settings->trials, edges) > max_draws) {
        return SM_REFUSE(error,
                         "conflicts.trials is %" PRId64 ", which would take hours on a %dx%d mesh; "
                         "expected at most %" PRId64 " (%.0e delays in all)",
                         settings->trials, rows, cols, max_draws / edges, (double)max_draws);
    }
    /* Only the paths themselves tell of a torus, or of ways round removed links. */
    return settings->noc_topology == SM_TOPOLOGY_MESH
               ? check_length(settings, rows + cols - 2, error)
               : SM_OK;
}

static sm_status choose_kernel(const sm_trial_kernel **kernel, sm_error *error)
{
    const sm_status status = sm_trial_kernel_choose(getenv("SOFTMESH_KERNEL"), kernel, error);
    if (status != SM_OK) {
        sm_error_prefix(error, "SOFTMESH_KERNEL: ");
    }
    return status;
}

sm_status sm_conflicts_check_kernel(sm_error *error)
{
    const sm_trial_kernel *kernel = NULL;
    return choose_kernel(&kernel, error);
}

static sm_status prepare(sm_conflicts *conflicts, const sm_settings *settings, double threshold,
                         sm_error *error)
{
    SM_TRY(sm_paths_of(&conflicts->trials.paths, settings, error));
    const int32_t hops = conflicts->trials.paths.hops;
    SM_TRY(check_length(settings, hops, error));
    conflicts->trial_count = settings->trials;
    conflicts->trials.seed = (uint64_t)settings->seed;
    conflicts->scale = (sm_tally_scale){
        .tick_cycles = settings->mean_delay_cycles / SM_MEAN_TICKS,
        .offset_ticks = is_uniform(settings) ? 0.5 * hops : 0,
        .threshold_cycles = threshold,
        .ceiling_ticks = (uint32_t)ceiling_ticks(settings, hops),
    };
    SM_TRY(choose_kernel(&conflicts->kernel, error));
    if (!is_uniform(settings)) {
        SM_TRY(sm_delay_table_init(&conflicts->table, gamma_shape(settings), error));
        conflicts->trials.table = &conflicts->table;
    }
    return SM_OK;
}

sm_status sm_conflicts_create(const sm_settings *settings, double threshold,
                              sm_conflicts **conflicts, sm_error *error)
{
    *conflicts = NULL;
    SM_TRY(sm_conflicts_check(settings, error));
    sm_conflicts *created = sm_pages_alloc(1, sizeof *created);
    if (created == NULL) {
        return SM_NO_MEMORY(error);
    }
    created->trials = (sm_trials){.table = NULL};
    const sm_status status = prepare(created, settings, threshold, error);
    if (status != SM_OK) {
        sm_conflicts_destroy(created);
        return status;
    }
    *conflicts = created;
    return SM_OK;
}

void sm_conflicts_destroy(sm_conflicts *conflicts)
{
    if (conflicts != NULL) {
        sm_paths_free(&conflicts->trials.paths);
        free(conflicts);
    }
}

int64_t sm_conflicts_blocks(const sm_conflicts *conflicts)
{
    return sm_ceil_div(conflicts->trial_count, SM_BLOCK_TRIALS);
}

sm_tally *sm_conflicts_tally(const sm_conflicts *conflicts)
{
    return sm_tally_create(&conflicts->scale);
}

size_t sm_conflicts_tally_bytes(const sm_conflicts *conflicts)
{
    return sm_tally_bytes(&conflicts->scale);
}

/* The blocks that threads have yet to take. */
typedef struct {
    int64_t next, end, batch;
} block_queue;

static bool take_batch(block_queue *queue, int64_t *first, int64_t *end)
{
    int64_t taken = 0;
#pragma omp atomic capture
    {
        taken = queue->next;
        queue->next += queue->batch;
    }
    *first = taken;
    *end = sm_min(taken + queue->batch, queue->end);
    return *first < *end;
}

/* One thread's work. False if memory ran out. */
static bool drain(const sm_conflicts *conflicts, block_queue *queue, sm_tally *total)
{
    sm_tally *tally = sm_conflicts_tally(conflicts);
    void *slots =
        aligned_alloc(SM_SLOT_BYTES, (size_t)conflicts->trials.paths.slot_count * SM_SLOT_BYTES);
    const bool ok = tally != NULL && slots != NULL;
    int64_t block = 0;
    int64_t end = 0;
    while (ok && take_batch(queue, &block, &end)) {
        for (; block < end; block++) {
            _Alignas(64) uint32_t ticks[SM_BLOCK_TRIALS];
            const int32_t count =
                (int32_t)sm_min(conflicts->trial_count - block * SM_BLOCK_TRIALS, SM_BLOCK_TRIALS);
            conflicts->kernel->run(&conflicts->trials, block, count, slots, ticks);
            conflicts->kernel->add(tally, ticks, count);
        }
    }
    if (ok) {
#pragma omp critical(sm_tally)
        sm_tally_merge(total, tally);
    }
    free(slots);
    free(tally);
    return ok;
}

sm_status sm_conflicts_run_blocks(const sm_conflicts *conflicts, int64_t first, int64_t end,
                                  int32_t threads, sm_tally *tally, sm_error *error)
{
    block_queue queue = {
        .next = first,
        .end = sm_min(end, sm_conflicts_blocks(conflicts)),
        .batch = sm_ceil_div(STEPS_PER_BATCH, conflicts->trials.paths.step_count + 1),
    };
    const int32_t team = (int32_t)sm_min(threads, (queue.end - first) / queue.batch);
    bool ok = true;
    if (team <= 1) {
        ok = drain(conflicts, &queue, tally);
    } else {
#pragma omp parallel num_threads(team) reduction(&& : ok)
        ok = drain(conflicts, &queue, tally);
    }
    return ok ? SM_OK : SM_NO_MEMORY(error);
}

void sm_conflicts_summarise(const sm_conflicts *conflicts, const sm_tally *tally,
                            sm_delay_summary *summary)
{
    sm_tally_summarise(tally, &conflicts->scale, summary);
}

sm_status sm_conflicts_run(const sm_settings *settings, double threshold, int32_t threads,
                           sm_delay_summary *summary, sm_error *error)
{
    sm_conflicts *conflicts = NULL;
    SM_TRY(sm_conflicts_create(settings, threshold, &conflicts, error));
    sm_tally *tally = sm_conflicts_tally(conflicts);
    if (tally == NULL) {
        sm_conflicts_destroy(conflicts);
        return SM_NO_MEMORY(error);
    }
    const sm_status status = sm_conflicts_run_blocks(conflicts, 0, sm_conflicts_blocks(conflicts),
                                                     threads, tally, error);
    if (status == SM_OK) {
        sm_conflicts_summarise(conflicts, tally, summary);
    }
    free(tally);
    sm_conflicts_destroy(conflicts);
    return status;
}
