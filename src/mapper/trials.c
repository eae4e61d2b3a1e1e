#include "mapper/trials.h"

#include <math.h>
#include <omp.h>
#include <string.h>

#include "base/array.h"
#include "noc/network.h"

/* What takes about as long as so many tasks: starting a step, resetting each cluster for it, even
 * an idle one, and a burst on the routers. */
static const double START_TASKS = 500;
static const double RESET_TASKS = 2;
static const double BURST_TASKS = 4;

enum {
    MOST_KEPT_BYTES = 16 << 20,
    /* Each thread has an engine of its own, and so many clusters in all take about 1 GB. */
    MOST_ENGINE_CLUSTERS = 1 << 16
};

/* One call of sm_trials_run(). */
typedef struct {
    sm_trials *trials;
    int64_t *link_flits;
    size_t links;
    size_t failed_index; /* the first waiting trial that failed, or their count */
    sm_status status;
    sm_error *error;
} batch;

typedef struct {
    sm_trials *trials;
    const sm_trial *trial;
    double effort_told; /* of the run in hand */
} worker;

static size_t clusters_of(const sm_settings *settings)
{
    return (size_t)sm_mesh_rows(settings) * (size_t)sm_mesh_cols(settings);
}

double sm_routed_effort(const sm_settings *settings, sm_estimate estimate)
{
    return estimate.tasks + BURST_TASKS * estimate.moved_flits / (double)sm_burst_beats(settings);
}

double sm_step_effort(const sm_step *step, sm_estimate estimate)
{
    const sm_settings *settings = step->machine->settings;
    return (settings->mode == SM_MODE_WORMHOLE ? sm_routed_effort(settings, estimate)
                                               : estimate.tasks) +
           START_TASKS + RESET_TASKS * (double)clusters_of(settings);
}

static sm_trial *find(const sm_trials *trials, const sm_step *step)
{
    const uint64_t hash = sm_step_hash(step);
    sm_trial *trial = sm_memo_next(&trials->memo, hash, NULL);
    while (trial != NULL && !sm_steps_alike(&trial->step, step)) {
        trial = sm_memo_next(&trials->memo, hash, trial);
    }
    return trial;
}

const sm_trial *sm_trials_find(const sm_trials *trials, const sm_step *step)
{
    return find(trials, step);
}

static void enlist(sm_trials *trials, sm_trial *trial)
{
    if (trial->runs > 0 || trial->weight > 0) {
        return;
    }
    sm_trial **waiting = sm_array_grow(trials->waiting, trials->waiting_count, sizeof(sm_trial *));
    if (waiting == NULL) {
        trials->failed = true;
        return;
    }
    trials->waiting = waiting;
    waiting[trials->waiting_count++] = trial;
}

sm_trial *sm_trials_ask(sm_trials *trials, const sm_step *step)
{
    sm_trial *trial = find(trials, step);
    if (trial != NULL) {
        return trial;
    }
    trial = sm_memo_add(&trials->memo, sm_step_hash(step), sizeof *trial);
    if (trial == NULL) {
        trials->failed = true;
        return NULL;
    }
    const sm_estimate estimate = sm_dataflow_of(&step->op)->estimate(step);
    trial->step = *step;
    trial->tasks = estimate.tasks;
    trial->effort = sm_step_effort(step, estimate);
    enlist(trials, trial);
    trial->runs = 1;
    return trial;
}

void sm_trials_weigh(sm_trials *trials, sm_trial *trial, int64_t times, bool afresh)
{
    enlist(trials, trial);
    trial->weight = sm_add_sat(trial->weight, times);
    trial->runs = afresh ? trial->weight : trial->link_flits == NULL;
}

/* Only the thread that started the run tells its caller of the progress. */
static void tell(worker *w, double effort)
{
    sm_trials *trials = w->trials;
    double done = 0;
    w->effort_told += effort;
#pragma omp atomic capture
    done = trials->effort_done += effort;
    if (trials->crew->progress != NULL && omp_get_thread_num() == 0) {
        trials->crew->progress(trials->crew->context,
                               fmin(0.99, done / fmax(1, trials->effort_foreseen)));
    }
}

static bool proceed(void *context, int64_t tasks)
{
    worker *w = context;
    const sm_trial *trial = w->trial;
    tell(w, fmin(trial->effort - w->effort_told,
                 trial->effort * (double)tasks / fmax(1, trial->tasks)));
    return !sm_crew_cancelled(w->trials->crew);
}

static sm_status simulate(worker *w, sm_trial *trial, sm_engine **engine, sm_error *error)
{
    const sm_machine *machine = trial->step.machine;
    if (*engine == NULL) {
        SM_TRY(sm_engine_create(machine->settings, machine->topology, engine, error));
        sm_engine_watch(*engine, &(sm_hooks){.context = w, .proceed = proceed}, NULL);
    }
    sm_program program = {0};
    sm_step_program(&trial->step, &program);
    w->trial = trial;
    for (int64_t run = 0; run < trial->runs; run++) {
        if (sm_crew_cancelled(w->trials->crew)) {
            return SM_CANCELLED(error);
        }
        w->effort_told = 0;
        SM_TRY(sm_engine_run(*engine, &program, &trial->counts, error));
        tell(w, trial->effort - w->effort_told);
    }
    trial->done = true;
    return SM_OK;
}

/* Counts that overflow here are refused later, by the bytes that they stand for. */
static void count_flits(const batch *b, sm_trial *trial, const int64_t *flits)
{
    if (trial->weight > 0) {
#pragma omp critical(sm_link_flits)
        for (size_t i = 0; i < b->links; i++) {
            b->link_flits[i] = sm_add_sat(b->link_flits[i], sm_mul_sat(trial->weight, flits[i]));
        }
    } else if (trial->link_flits != NULL) {
        memcpy(trial->link_flits, flits, b->links * sizeof *flits);
    }
}

/* Of several failures the first in the list is told, as one thread would tell it. */
static void work(batch *b)
{
    worker w = {.trials = b->trials};
    sm_engine *engine = NULL;
#pragma omp for schedule(dynamic) nowait
    for (size_t i = 0; i < b->trials->waiting_count; i++) {
        sm_trial *trial = b->trials->waiting[i];
        size_t failed_index = 0;
#pragma omp atomic read
        failed_index = b->failed_index;
        if (i > failed_index) {
            continue;
        }
        sm_error error;
        const sm_status status = trial->runs > 0 ? simulate(&w, trial, &engine, &error) : SM_OK;
        if (status == SM_OK) {
            count_flits(b, trial,
                        trial->runs > 0 ? sm_engine_link_flits(engine) : trial->link_flits);
            trial->runs = trial->weight = 0;
            continue;
        }
#pragma omp critical(sm_trial_failure)
        if (i < b->failed_index) {
#pragma omp atomic write
            b->failed_index = i;
            b->status = status;
            sm_error_set(b->error, "%s", error.message);
        }
    }
    sm_engine_destroy(engine);
}

static void share_out(batch *b, int64_t most_threads)
{
#pragma omp parallel num_threads(sm_max(1, sm_min(b->trials->crew->threads, most_threads)))
    work(b);
}

/* The longest go first, so that the threads finish together. */
static int by_effort(const void *a, const void *b)
{
    const sm_trial *first = *(sm_trial *const *)a;
    const sm_trial *second = *(sm_trial *const *)b;
    const double difference =
        second->effort * (double)second->runs - first->effort * (double)first->runs;
    return difference != 0 ? (difference > 0) - (difference < 0)
                           : strcmp(first->step.op.name, second->step.op.name);
}

sm_status sm_trials_run(sm_trials *trials, int64_t *link_flits, sm_error *error)
{
    const size_t count = trials->waiting_count;
    if (trials->failed || count == 0) {
        return trials->failed ? SM_NO_MEMORY(error) : SM_OK;
    }
    const size_t clusters = clusters_of(trials->waiting[0]->step.machine->settings);
    batch b = {
        .trials = trials, .links = clusters * SM_PORT_COUNT, .failed_index = count, .error = error};
    b.link_flits = link_flits;
    qsort(trials->waiting, count, sizeof(sm_trial *), by_effort);
    int64_t simulated = 0;
    for (size_t i = 0; i < count; i++) {
        sm_trial *trial = trials->waiting[i];
        simulated += trial->runs > 0;
        if (trial->weight == 0 && trials->kept_bytes < MOST_KEPT_BYTES) {
            trial->link_flits = malloc(b.links * sizeof(int64_t));
            trials->kept_bytes += b.links * sizeof(int64_t);
        }
    }
    share_out(&b, sm_min(simulated, MOST_ENGINE_CLUSTERS / (int64_t)clusters));
    trials->waiting_count = 0;
    return b.status;
}

static void release(void *entry)
{
    free(((sm_trial *)entry)->link_flits);
}

void sm_trials_free(sm_trials *trials)
{
    sm_memo_free(&trials->memo, release);
    free(trials->waiting);
}
