#include "study/search.h"

#include <stdlib.h>
#include <string.h>

#include "study/pool.h"

enum {
    /* Simulations for each workload and mode: a tenth of the points, within these. */
    LEAST_BUDGET = 24,
    MOST_BUDGET = 300,
    ROUNDS = 20, /* that the budget is divided into */
    LEAST_BATCH = 4,
    MOST_BATCH = 256,
    ESTIMATES_PER_RUN = 16, /* a space with no more points than that is estimated whole */
    MOST_ESTIMATES = 40000,
    FIRST_SAMPLE = 256,
    FIRST_CLIMBS =
        48, /* steps to a better neighbour before the first round, and in each later one */
    LATER_CLIMBS = 4,
    FRONT_FIELDS = SM_COUNT(sm_front_fields)
};

/* Gains are in the logarithm of the objective. The search ends when less is to be expected. */
static const double NEGLIGIBLE_GAIN = 1e-5;
/* While climbing, a requirement missed by 1% counts as this many percent of the objective. */
static const double MISS_PENALTY = 8;
static const double EXACT_DEVIATION = 1e-9;
static const double ROUNDING = 1e-6; /* a field that equals its bound meets it */

/* Ways of trading latency, power and area, which between them lead along the front. */
static const double TRADES[][FRONT_FIELDS] = {{1, 0, 0},           {0.5, 0.25, 0.25}, {0.5, 0.5, 0},
                                              {0.5, 0, 0.5},       {0.1, 0.9, 0},     {0.1, 0, 0.9},
                                              {0.75, 0.125, 0.125}};

typedef struct {
    sm_folder *folder;
    const sm_runner_options *options;
    const sm_goal *goal;
    sm_pool pool;
    sm_surrogate *surrogates;        /* for each followed field */
    double weights[SM_MAX_FOLLOWED]; /* of the fields' logarithms in the gain */
    double best_gain;                /* of a simulated point that qualifies; or -infinity */
    size_t budget, simulated, batch_count;
    size_t earlier, planned; /* for the progress: runs of the searches before this, and of all */
} searcher;

static const sm_row *row_of(const searcher *self, const sm_prospect *prospect)
{
    const sm_row *row = sm_journal_row(&self->folder->journal, prospect->point);
    return prospect->state == SM_PROSPECT_SIMULATED && row != NULL && row->status == SM_POINT_OK
               ? row
               : NULL;
}

/* 0 for a field that the estimate leaves out, which is then learnt from the runs alone. */
static double estimated_log(const sm_prospect *prospect, size_t place, bool exact)
{
    return exact || prospect->estimates[place] > 0 ? sm_search_log(prospect->estimates[place]) : 0;
}

static void believe(const searcher *self, sm_prospect *prospect)
{
    const sm_row *row = row_of(self, prospect);
    for (size_t place = 0; place < self->pool.followed_count; place++) {
        const size_t field = self->pool.followed[place];
        sm_belief *belief = &prospect->beliefs[place];
        *belief = (sm_belief){0, EXACT_DEVIATION};
        if (row != NULL) {
            belief->mean = sm_search_log(sm_value_number(row->values[field]));
            continue;
        }
        if (prospect->state == SM_PROSPECT_OPEN && !sm_pool_is_exact(field)) {
            *belief = sm_surrogate_predict(&self->surrogates[place], &prospect->place);
        }
        belief->mean += estimated_log(prospect, place, sm_pool_is_exact(field));
    }
}

static sm_belief gain_of(const searcher *self, const sm_prospect *prospect)
{
    sm_belief gain = {0, 0};
    for (size_t place = 0; place < self->pool.followed_count; place++) {
        const double deviation = self->weights[place] * prospect->beliefs[place].deviation;
        gain.mean += self->weights[place] * prospect->beliefs[place].mean;
        gain.deviation += deviation * deviation;
    }
    gain.deviation = sqrt(gain.deviation);
    return gain;
}

/* Errors are taken to follow Student's t with four degrees of freedom: an estimate is now and then
 * far out, and these two need nothing but square roots. The first is the chance of less than z. */
static double chance_below(double z)
{
    const double a = z / sqrt(4 + z * z);
    return (1 + a) * (1 + a) * (2 - a) / 4;
}

/* The mean of max(0, z + t). */
static double expected_excess(double z)
{
    const double rest = 4 / (4 + z * z);
    return fmax(0, z * chance_below(z) + rest * sqrt(rest) / 2);
}

/* Sets how good a prospect is believed to be, and returns its chance of qualifying. */
static double weigh(const searcher *self, sm_prospect *prospect)
{
    double chance = 1;
    double missed = 0;
    for (size_t i = 0; i < self->goal->requirement_count; i++) {
        const sm_requirement *requirement = &self->goal->requirements[i];
        const size_t place = sm_pool_place_of(&self->pool, requirement->field);
        const sm_belief belief = prospect->beliefs[place];
        const double room =
            (requirement->at_most ? 1 : -1) * (sm_search_log(requirement->bound) - belief.mean) +
            ROUNDING;
        if (prospect->state != SM_PROSPECT_RULED_OUT || !isnan(prospect->estimates[place])) {
            chance *= chance_below(room / belief.deviation);
            missed += fmax(0, -room);
        }
    }
    /* Of a point that is ruled out only the bounds are known; they lead towards those that are not.
     */
    prospect->promise = prospect->state == SM_PROSPECT_RULED_OUT
                            ? -1e6 - missed
                            : gain_of(self, prospect).mean - MISS_PENALTY * missed;
    return chance;
}

static bool qualifies(const searcher *self, const sm_prospect *prospect)
{
    const sm_row *row = row_of(self, prospect);
    return row != NULL && sm_goal_miss(self->goal, row->values) == 0;
}

/* The worth of simulating a prospect is the gain to be expected over the best so far. Until a point
 * qualifies, any that might is a gain. */
static void appraise(searcher *self)
{
    sm_prospect *end = self->pool.prospects + self->pool.count;
    double least_gain = INFINITY;
    self->best_gain = -INFINITY;
    for (sm_prospect *at = self->pool.prospects; at < end; at++) {
        at->worth = weigh(self, at);
        const double gain = gain_of(self, at).mean;
        least_gain = at->state == SM_PROSPECT_OPEN ? fmin(least_gain, gain) : least_gain;
        self->best_gain = qualifies(self, at) ? fmax(self->best_gain, gain) : self->best_gain;
    }
    const double to_beat = isfinite(self->best_gain) ? self->best_gain : least_gain - 1;
    for (sm_prospect *at = self->pool.prospects; at < end; at++) {
        const sm_belief gain = gain_of(self, at);
        at->worth = at->state == SM_PROSPECT_OPEN
                        ? at->worth * gain.deviation *
                              expected_excess((gain.mean - to_beat) / gain.deviation)
                        : -1;
    }
}

/* Judges the new prospects, and forms beliefs of them; with `all`, of the old ones too. */
static sm_status update(searcher *self, bool all, sm_error *error)
{
    const size_t first = all ? 0 : self->pool.judged_count;
    SM_TRY(sm_pool_judge(&self->pool, self->options, error));
#pragma omp parallel for schedule(static, 16) num_threads(self->options->threads)
    for (size_t i = first; i < self->pool.count; i++) {
        believe(self, &self->pool.prospects[i]);
    }
    appraise(self);
    return SM_OK;
}

static int most_promising_first(const void *a, const void *b)
{
    const sm_prospect *left = *(const sm_prospect *const *)a;
    const sm_prospect *right = *(const sm_prospect *const *)b;
    if (left->promise != right->promise) {
        return left->promise > right->promise ? -1 : 1;
    }
    return left->point < right->point ? -1 : 1;
}

/* Fits the surrogates to the runs, or to the most promising if they are many. */
static sm_status learn(searcher *self, sm_error *error)
{
    const sm_prospect **runs = malloc((self->simulated + 1) * sizeof(const sm_prospect *));
    if (runs == NULL) {
        return SM_NO_MEMORY(error);
    }
    size_t count = 0;
    for (size_t i = 0; i < self->pool.count; i++) {
        sm_prospect *prospect = &self->pool.prospects[i];
        if (row_of(self, prospect) != NULL) {
            believe(self, prospect);
            weigh(self, prospect);
            runs[count++] = prospect;
        }
    }
    qsort(runs, count, sizeof(const sm_prospect *), most_promising_first);
#pragma omp parallel for schedule(dynamic) num_threads(self->options->threads)
    for (size_t place = 0; place < self->pool.followed_count; place++) {
        sm_surrogate *surrogate = &self->surrogates[place];
        const bool exact = sm_pool_is_exact(self->pool.followed[place]);
        surrogate->feature_count = self->pool.feature_count;
        surrogate->sample_count = exact ? 0 : (size_t)sm_min((int64_t)count, SM_MAX_SAMPLES);
        for (size_t i = 0; i < surrogate->sample_count; i++) {
            surrogate->places[i] = runs[i]->place;
            surrogate->errors[i] =
                runs[i]->beliefs[place].mean - estimated_log(runs[i], place, false);
        }
        sm_surrogate_fit(surrogate);
    }
    free(runs);
    return update(self, true, error);
}

static size_t estimate_limit(const searcher *self)
{
    return (size_t)sm_min(ESTIMATES_PER_RUN * sm_max((int64_t)self->budget, MOST_BUDGET),
                          MOST_ESTIMATES);
}

/* Adds the neighbours of the most promising prospect that has none yet, again and again. */
static sm_status climb(searcher *self, size_t steps, sm_error *error)
{
    sm_pool *pool = &self->pool;
    /* Half of the estimates are kept for when the runs have shown where to look. */
    const size_t limit =
        estimate_limit(self) * (self->budget + 2 * self->simulated) / (2 * self->budget);
    for (size_t step = 0;
         step < steps && pool->count < pool->point_count && pool->estimated_count < limit; step++) {
        sm_prospect *chosen = NULL;
        for (sm_prospect *at = pool->prospects; at < pool->prospects + pool->count; at++) {
            if (!at->expanded &&
                (chosen == NULL || chosen->state == SM_PROSPECT_REFUSED ||
                 (at->state != SM_PROSPECT_REFUSED && at->promise > chosen->promise))) {
                chosen = at;
            }
        }
        if (chosen == NULL) {
            break;
        }
        chosen->expanded = true;
        sm_pool_add_neighbours(pool, chosen->point, self->simulated > 0 && step == 0);
        SM_TRY(update(self, false, error));
    }
    return SM_OK;
}

/* Points with the same estimates seldom both need a run to tell. */
static bool has_twin(const sm_prospect *prospect, sm_prospect *const *batch, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (batch[i]->estimates[0] == prospect->estimates[0]) {
            return true;
        }
    }
    return false;
}

static sm_prospect *worthiest(const searcher *self, sm_prospect *const *batch, size_t count,
                              double least_worth)
{
    sm_prospect *chosen = NULL;
    for (sm_prospect *at = self->pool.prospects; at < self->pool.prospects + self->pool.count;
         at++) {
        if (at->state == SM_PROSPECT_OPEN && at->worth >= least_worth &&
            (chosen == NULL || at->worth > chosen->worth) && !has_twin(at, batch, count)) {
            chosen = at;
        }
    }
    return chosen;
}

static void pass_progress(void *context, size_t finished, double share)
{
    const searcher *self = context;
    const size_t before = self->earlier + self->simulated;
    self->options->progress(self->options->context, before + finished,
                            ((double)before + share * (double)self->batch_count) /
                                (double)self->planned);
}

static bool pass_cancelled(void *context)
{
    const searcher *self = context;
    return self->options->cancelled(self->options->context);
}

static sm_status simulate(searcher *self, sm_prospect *const *batch, size_t count, sm_error *error)
{
    size_t points[MOST_BATCH];
    for (size_t i = 0; i < count; i++) {
        points[i] = batch[i]->point;
        batch[i]->state = SM_PROSPECT_SIMULATED;
    }
    sm_runner_options options = *self->options;
    options.progress = options.progress != NULL ? pass_progress : NULL;
    options.cancelled = options.cancelled != NULL ? pass_cancelled : NULL;
    options.context = self;
    self->batch_count = count;
    SM_TRY(sm_runner_run(self->folder, points, count, &options, error));
    self->simulated += count;
    return learn(self, error);
}

static void aim_at_objective(searcher *self)
{
    memset(self->weights, 0, sizeof self->weights);
    self->weights[sm_pool_place_of(&self->pool, self->goal->objective)] =
        self->goal->maximise ? 1 : -1;
    appraise(self);
}

static void aim_along_front(searcher *self, size_t trade)
{
    memset(self->weights, 0, sizeof self->weights);
    for (size_t place = 0; place < FRONT_FIELDS; place++) {
        self->weights[place] = -TRADES[trade % SM_COUNT(TRADES)][place];
    }
    appraise(self);
}

/* From now on the sieves also rule out what cannot beat the best point. */
static void tighten_sieve(searcher *self)
{
    sm_goal *sieve = &self->pool.sieve;
    const size_t place = self->goal->requirement_count;
    for (size_t i = 0; place < SM_MAX_REQUIREMENTS && i < self->pool.count; i++) {
        const sm_prospect *at = &self->pool.prospects[i];
        if (qualifies(self, at) && gain_of(self, at).mean == self->best_gain) {
            const size_t field = self->goal->objective;
            const double best = sm_value_number(row_of(self, at)->values[field]);
            sieve->requirements[place] = (sm_requirement){field, !self->goal->maximise, best};
            sieve->requirement_count = isnan(best) ? place : place + 1;
        }
    }
}

/* Simulates a batch, for the objective or along the front. Sets `*any` if a point was worth it. */
static sm_status run_round(searcher *self, bool for_front, bool *any, sm_error *error)
{
    const bool is_small = self->pool.point_count <= estimate_limit(self);
    if (for_front) {
        aim_along_front(self, self->simulated);
    } else {
        aim_at_objective(self);
        tighten_sieve(self);
    }
    if (is_small && self->simulated > 0) {
        sm_pool_add_all(&self->pool);
        SM_TRY(update(self, false, error));
    }
    SM_TRY(is_small ? SM_OK
                    : climb(self, self->simulated == 0 ? FIRST_CLIMBS : LATER_CLIMBS, error));

    const int64_t size = sm_min(sm_max(LEAST_BATCH, (int64_t)self->budget / ROUNDS), MOST_BATCH);
    const size_t room = (size_t)sm_min(size, (int64_t)(self->budget - self->simulated));
    sm_prospect *batch[MOST_BATCH];
    size_t count = 0;
    for (size_t turn = 0; count < room && turn < room + SM_COUNT(TRADES); turn++) {
        if (for_front) {
            aim_along_front(self, self->simulated + turn);
        }
        const bool frugal = self->options->budget == 0 && isfinite(self->best_gain);
        batch[count] = worthiest(self, batch, count, frugal ? NEGLIGIBLE_GAIN : 0);
        count += batch[count] != NULL;
    }
    *any = count > 0;
    return *any ? simulate(self, batch, count, error) : SM_OK;
}

static sm_status run_rounds(searcher *self, sm_error *error)
{
    sm_pool_add_sample(&self->pool, FIRST_SAMPLE);
    aim_along_front(self, 0);
    SM_TRY(learn(self, error));
    bool any = true;
    while (any && self->simulated < self->budget) {
        SM_TRY(run_round(self, !self->goal->has_objective, &any, error));
        if (!any && self->simulated == 0 && self->pool.count < self->pool.point_count &&
            self->pool.point_count <= estimate_limit(self)) {
            sm_pool_add_all(&self->pool);
            SM_TRY(update(self, false, error));
            any = true;
        }
    }
    /* Some of what is left shows what else the requirements allow. */
    for (size_t round = 0; self->goal->has_objective && isfinite(self->best_gain) && round < 2 &&
                           self->simulated < self->budget;
         round++) {
        SM_TRY(run_round(self, true, &any, error));
    }
    return SM_OK;
}

/* If the sieves leave nothing, the nearest points are still worth a run, to say by how much they
 * miss; and if all are refused, one, to say why. */
static sm_status run_nearest(searcher *self, sm_error *error)
{
    sm_prospect *batch[LEAST_BATCH];
    size_t count = 0;
    for (; count < LEAST_BATCH && count < self->budget; count++) {
        sm_prospect *chosen = NULL;
        for (sm_prospect *at = self->pool.prospects; at < self->pool.prospects + self->pool.count;
             at++) {
            if (at->state == SM_PROSPECT_RULED_OUT &&
                (chosen == NULL || at->promise > chosen->promise)) {
                chosen = at;
            }
        }
        if (chosen == NULL) {
            break;
        }
        chosen->state = SM_PROSPECT_SIMULATED;
        batch[count] = chosen;
    }
    batch[0] = count > 0 ? batch[0] : self->pool.prospects;
    return simulate(self, batch, count > 0 ? count : 1, error);
}

static sm_status search_one(searcher *self, size_t origin, size_t searches, sm_error *error)
{
    SM_TRY(sm_pool_create(&self->pool, &self->folder->study, origin, error));
    const int64_t points = (int64_t)self->pool.point_count;
    const int64_t wanted = self->options->budget > 0
                               ? sm_max(1, (int64_t)(self->options->budget / searches))
                               : sm_max(LEAST_BUDGET, sm_min(points / 10, MOST_BUDGET));
    self->budget = (size_t)sm_min(wanted, points);
    self->planned = searches * self->budget;
    self->surrogates = calloc(self->pool.followed_count, sizeof *self->surrogates);
    if (self->surrogates == NULL) {
        return SM_NO_MEMORY(error);
    }
    SM_TRY(run_rounds(self, error));
    return self->simulated == 0 ? run_nearest(self, error) : SM_OK;
}

sm_status sm_search_run(sm_folder *folder, const sm_runner_options *options, sm_error *error)
{
    const sm_study *study = &folder->study;
    const size_t mode = sm_study_find(study, "sim.mode");
    const size_t modes = mode != SM_NOWHERE ? sm_study_size(study, mode) : 1;
    const size_t searches = study->workload_count * modes;
    for (size_t i = 0, earlier = 0; i < searches; i++) {
        size_t origin = sm_study_move(study, 0, SM_WORKLOAD_DIMENSION, i / modes);
        origin = mode != SM_NOWHERE ? sm_study_move(study, origin, mode, i % modes) : origin;
        searcher self = {
            .folder = folder, .options = options, .goal = &study->goal, .earlier = earlier};
        const sm_status status = search_one(&self, origin, searches, error);
        earlier += self.simulated;
        free(self.surrogates);
        sm_pool_free(&self.pool);
        SM_TRY(status);
    }
    return SM_OK;
}
