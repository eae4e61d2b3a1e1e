#include "study/runner.h"

#include <omp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

/* A rank sends rank 0 a record, or an empty message if it has none, and gets its next point or
 * SM_NOWHERE in return. When all its threads are done it sends this, which gets no answer. */
static const char farewell[] = ".";

typedef struct {
    size_t point;
    double cost;
} job;

typedef struct {
    const sm_study *study;
    const sm_runner_options *options;
    sm_folder *folder;
    int32_t threads_per_point;
    pthread_mutex_t lock; /* over the rest, the folder, and this rank's messages to rank 0 */
    job *jobs;
    size_t job_count, next_job, finished;
    double total_cost, done_cost;
    sm_status status;
    sm_error error;
} runner;

/* The point that one thread is on. */
typedef struct {
    runner *owner;
    double cost, share;
} worker;

/* A guess at a point's CPU time against the others. It orders the work and estimates the time
 * left; no result depends on it. */
static double cost_of(const sm_study *study, size_t point)
{
    static const double mode_costs[] = {[SM_MODE_PAPER] = 0.02,
                                        [SM_MODE_IDEAL] = 1,
                                        [SM_MODE_MONTECARLO] = 1,
                                        [SM_MODE_WORMHOLE] = 10};
    sm_config config;
    sm_study_config(study, point, &config);
    const double rows = sm_mesh_rows(&config.settings);
    const double cols = sm_mesh_cols(&config.settings);
    return study->batch ? rows * cols * (double)config.settings.trials
                        : (8 + rows + cols) * mode_costs[config.settings.mode];
}

static int costliest_first(const void *a, const void *b)
{
    const job *left = a;
    const job *right = b;
    if (left->cost != right->cost) {
        return left->cost > right->cost ? -1 : 1;
    }
    return left->point < right->point ? -1 : 1;
}

static sm_status list_jobs(runner *self, const size_t *points, size_t count, sm_error *error)
{
    self->jobs = malloc((count + 1) * sizeof *self->jobs);
    if (self->jobs == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < count; i++) {
        const size_t point = points != NULL ? points[i] : i;
        if (!sm_journal_has_finished(&self->folder->journal, point)) {
            const job pending = {point, cost_of(self->study, point)};
            self->jobs[self->job_count++] = pending;
            self->total_cost += pending.cost;
        }
    }
    qsort(self->jobs, self->job_count, sizeof *self->jobs, costliest_first);
    self->finished = count - self->job_count;
    return SM_OK;
}

/* This and the next two need the lock. */
static void note_status(runner *self, sm_status status, const sm_error *error)
{
    if (self->status == SM_OK && status != SM_OK) {
        self->status = status;
        self->error = *error;
    }
}

static void note_cancellation(runner *self)
{
    sm_error error;
    if (self->status == SM_OK && self->options->cancelled != NULL &&
        self->options->cancelled(self->options->context)) {
        note_status(self, SM_FAIL(&error, SM_INTERRUPTED), &error);
    }
}

static void note_progress(runner *self, double cost)
{
    self->done_cost += cost;
    if (self->options->progress != NULL && self->total_cost > 0) {
        self->options->progress(self->options->context, self->finished,
                                self->done_cost / self->total_cost);
    }
}

static void note_share(void *context, double share)
{
    worker *self = context;
    pthread_mutex_lock(&self->owner->lock);
    note_progress(self->owner, self->cost * (share - self->share));
    pthread_mutex_unlock(&self->owner->lock);
    self->share = share;
}

static bool is_cancelled(void *context)
{
    runner *self = ((worker *)context)->owner;
    pthread_mutex_lock(&self->lock);
    note_cancellation(self);
    const bool stopped = self->status != SM_OK;
    pthread_mutex_unlock(&self->lock);
    return stopped;
}

static void note_no_memory(runner *self)
{
    sm_error error;
    pthread_mutex_lock(&self->lock);
    note_status(self, SM_NO_MEMORY(&error), &error);
    pthread_mutex_unlock(&self->lock);
}

/* On rank 0: stores a record, if there is one, and returns the next point or SM_NOWHERE. `share` of
 * the record's point has been counted as progress already. */
static size_t exchange_here(runner *self, const char *line, size_t bytes, double share)
{
    sm_row row;
    sm_error error;
    sm_status status =
        bytes > 0 ? sm_record_read(self->study, self->folder->manifest, line, bytes, &row, &error)
                  : SM_OK;
    const double cost = bytes > 0 && status == SM_OK ? cost_of(self->study, row.point) : 0;

    pthread_mutex_lock(&self->lock);
    if (bytes > 0 && status == SM_OK && self->status != SM_OK && row.status == SM_POINT_FAILED) {
        sm_row_free(&row); /* it was cut short */
    } else if (bytes > 0 && status == SM_OK) {
        status = sm_journal_add(&self->folder->journal, line, &row, &error);
        self->finished++;
    }
    note_status(self, status, &error);
    note_progress(self, cost * (1 - share));
    note_cancellation(self);
    const bool more = self->status == SM_OK && self->next_job < self->job_count;
    const size_t next = more ? self->jobs[self->next_job++].point : SM_NOWHERE;
    pthread_mutex_unlock(&self->lock);
    return next;
}

static size_t exchange_with_rank_0(runner *self, const char *line, size_t bytes)
{
    uint64_t next = 0;
    pthread_mutex_lock(&self->lock);
    sm_ranks_send(self->options->ranks, 0, line, bytes);
    sm_ranks_receive(self->options->ranks, 0, &next, sizeof next);
    pthread_mutex_unlock(&self->lock);
    return next < self->study->point_count ? (size_t)next : SM_NOWHERE;
}

static void work(runner *owner)
{
    const bool here = owner->options->ranks->index == 0;
    worker self = {.owner = owner};
    const sm_run_options options = {
        .threads = owner->threads_per_point,
        .progress = here && owner->options->progress != NULL ? note_share : NULL,
        .cancelled = here && owner->options->cancelled != NULL ? is_cancelled : NULL,
        .progress_context = &self};
    for (char *line = NULL;;) {
        const size_t bytes = line != NULL ? strlen(line) : 0;
        const size_t point = here ? exchange_here(owner, line, bytes, self.share)
                                  : exchange_with_rank_0(owner, line, bytes);
        free(line);
        if (point == SM_NOWHERE) {
            return;
        }
        self.cost = cost_of(owner->study, point);
        self.share = 0;
        line = sm_record_run(owner->study, point, &options);
        if (line == NULL) {
            note_no_memory(owner);
            return;
        }
    }
}

/* On rank 0, beside its own workers: answers the other ranks until all have said farewell. */
static void *serve(void *context)
{
    runner *self = context;
    const sm_ranks *ranks = self->options->ranks;
    for (int32_t working = ranks->count - 1; working > 0;) {
        int32_t from = 0;
        size_t bytes = 0;
        sm_ranks_wait(ranks, &from, &bytes);
        char *line = malloc(bytes + 1);
        /* With no memory for a message, MPI finds it too long and ends the job. */
        sm_ranks_receive(ranks, from, line, line != NULL ? bytes : 0);
        if (bytes == strlen(farewell)) {
            working--;
        } else {
            const uint64_t next = exchange_here(self, line, line != NULL ? bytes : 0, 0);
            sm_ranks_send(ranks, from, &next, sizeof next);
        }
        free(line);
    }
    return NULL;
}

/* With fewer points than threads, the spare threads work within each point. */
static void work_on_threads(runner *self, uint64_t job_count)
{
    const int64_t jobs_per_rank = sm_ceil_div((int64_t)job_count, self->options->ranks->count);
    const int32_t workers = (int32_t)sm_max(1, sm_min(self->options->threads, jobs_per_rank));
    self->threads_per_point = self->options->threads / workers;
    const int levels = omp_get_max_active_levels();
    omp_set_max_active_levels(2);
#pragma omp parallel num_threads(workers)
    work(self);
    omp_set_max_active_levels(levels);
}

/* Collective. Rank 0 has the jobs. Returns how many there are: none ends the other ranks' work. */
static uint64_t run_jobs(runner *self)
{
    const sm_ranks *ranks = self->options->ranks;
    uint64_t job_count = self->job_count;
    sm_ranks_broadcast(ranks, &job_count, sizeof job_count);
    if (job_count == 0) {
        return 0;
    }
    pthread_t server;
    const bool serving =
        ranks->index == 0 && ranks->count > 1 && pthread_create(&server, NULL, serve, self) == 0;
    work_on_threads(self, job_count);
    if (serving) {
        pthread_join(server, NULL);
    } else if (ranks->index == 0) {
        serve(self);
    } else {
        sm_ranks_send(ranks, 0, farewell, strlen(farewell));
    }
    if (self->status == SM_OK && ranks->index == 0) {
        self->status = sm_journal_settle(&self->folder->journal, &self->error);
    }
    self->status = sm_ranks_agree(ranks, self->status, &self->error);
    return job_count;
}

static runner runner_for(sm_folder *folder, const sm_runner_options *options)
{
    return (runner){.study = &folder->study,
                    .options = options,
                    .folder = folder,
                    .lock = PTHREAD_MUTEX_INITIALIZER};
}

sm_status sm_runner_run(sm_folder *folder, const size_t *points, size_t count,
                        const sm_runner_options *options, sm_error *error)
{
    runner self = runner_for(folder, options);
    self.status = list_jobs(&self, points, count, &self.error);
    if (self.status == SM_OK && self.job_count > 0) {
        run_jobs(&self);
    }
    if (self.status != SM_OK) {
        sm_error_set(error, "%s", self.error.message);
    }
    free(self.jobs);
    pthread_mutex_destroy(&self.lock);
    return self.status;
}

void sm_runner_help(sm_folder *folder, const sm_runner_options *options)
{
    for (bool more = true; more;) {
        runner self = runner_for(folder, options);
        more = run_jobs(&self) > 0;
        pthread_mutex_destroy(&self.lock);
    }
}
