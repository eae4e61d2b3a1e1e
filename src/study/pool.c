#include "study/pool.h"

#include <gsl/gsl_qrng.h>
#include <stdlib.h>
#include <string.h>

#include "sim/area.h"
#include "sim/design.h"
#include "sim/outcome.h"

enum {
    MOST_UNORDERED_NEIGHBOURS = 16,
    FAR_STEP = 3,         /* neighbours lie 1, 3, 9, ... values away */
    JUDGED_PER_THREAD = 8 /* between two looks at whether the search is cancelled */
};

/* Estimates of the time that differ by these logarithms have nothing in common. */
static const double UNLIKE_LATENCY = 2, UNLIKE_ROOFLINE_RATIO = 1;

size_t sm_pool_place_of(const sm_pool *pool, size_t field)
{
    size_t place = 0;
    while (place < pool->followed_count && pool->followed[place] != field) {
        place++;
    }
    return place;
}

static void follow(sm_pool *pool, size_t field)
{
    const size_t place = sm_pool_place_of(pool, field);
    pool->followed[place] = field;
    pool->followed_count += place == pool->followed_count;
}

bool sm_pool_is_exact(size_t field)
{
    return sm_word_index("area_mm2|peak_tops|clusters|mesh_rows|mesh_cols|fits_in_dram",
                         sm_field_at(false, field)->name) >= 0;
}

static bool add_axis(sm_pool *pool, size_t dimension)
{
    const sm_axis *axis = &pool->study->axes[dimension - 1];
    sm_pool_axis *added = &pool->axes[pool->axis_count++];
    *added = (sm_pool_axis){.dimension = dimension,
                            .count = axis->count,
                            .order = sm_axis_order(axis),
                            .ranks = calloc(axis->count, sizeof *added->ranks),
                            .ordered = sm_axis_is_numeric(axis)};
    pool->point_count *= axis->count;
    if (added->order == NULL || added->ranks == NULL) {
        return false;
    }
    for (size_t rank = 0; rank < axis->count; rank++) {
        added->ranks[added->order[rank]] = rank;
    }
    return true;
}

sm_status sm_pool_create(sm_pool *pool, const sm_study *study, size_t origin, sm_error *error)
{
    *pool = (sm_pool){.study = study, .origin = origin, .point_count = 1, .sieve = study->goal};
    for (size_t i = 0; i < SM_COUNT(sm_front_fields); i++) {
        follow(pool, sm_field_find(false, sm_front_fields[i]));
    }
    for (size_t i = 0; i < study->goal.requirement_count; i++) {
        follow(pool, study->goal.requirements[i].field);
    }
    if (study->goal.has_objective) {
        follow(pool, study->goal.objective);
    }
    for (size_t dimension = 1; dimension < sm_study_dimensions(study); dimension++) {
        if (sm_study_size(study, dimension) > 1 && dimension != sm_study_find(study, "sim.mode") &&
            !add_axis(pool, dimension)) {
            return SM_NO_MEMORY(error);
        }
    }
    pool->feature_count = pool->axis_count + 2;
    return SM_OK;
}

void sm_pool_free(sm_pool *pool)
{
    for (size_t i = 0; i < pool->axis_count; i++) {
        free(pool->axes[i].order);
        free(pool->axes[i].ranks);
    }
    free(pool->prospects);
    free(pool->slots);
    *pool = (sm_pool){0};
}

static size_t *slot_of(const sm_pool *pool, size_t point)
{
    size_t slot = (size_t)sm_digest(SM_DIGEST_START, &point, sizeof point) % pool->slot_count;
    while (pool->slots[slot] != 0 && pool->slots[slot] != point + 1) {
        slot = (slot + 1) % pool->slot_count;
    }
    return &pool->slots[slot];
}

static bool make_room(sm_pool *pool)
{
    if (2 * pool->count < pool->slot_count) {
        return true;
    }
    const size_t room = 2 * pool->count + 256;
    sm_prospect *prospects = realloc(pool->prospects, room * sizeof *prospects);
    pool->prospects = prospects != NULL ? prospects : pool->prospects;
    size_t *slots = prospects != NULL ? calloc(2 * room - 1, sizeof *slots) : NULL;
    if (slots == NULL) {
        pool->out_of_memory = true;
        return false;
    }
    free(pool->slots);
    pool->slots = slots;
    pool->slot_count = 2 * room - 1;
    for (size_t i = 0; i < pool->count; i++) {
        *slot_of(pool, prospects[i].point) = prospects[i].point + 1;
    }
    return true;
}

static void add(sm_pool *pool, size_t point)
{
    if (make_room(pool) && *slot_of(pool, point) == 0) {
        *slot_of(pool, point) = point + 1;
        pool->prospects[pool->count++] = (sm_prospect){.point = point};
    }
}

static size_t rank_of(const sm_pool *pool, const sm_pool_axis *axis, size_t point)
{
    return axis->ranks[sm_study_coordinate(pool->study, point, axis->dimension)];
}

/* The point so many values along an axis, or at its end. */
static size_t step_along(const sm_pool *pool, const sm_pool_axis *axis, size_t point, int64_t steps)
{
    const int64_t rank = (int64_t)rank_of(pool, axis, point) + steps;
    return sm_study_move(pool->study, point, axis->dimension,
                         axis->order[sm_max(0, sm_min(rank, (int64_t)axis->count - 1))]);
}

void sm_pool_add_all(sm_pool *pool)
{
    for (size_t number = 0; number < pool->point_count; number++) {
        size_t point = pool->origin;
        for (size_t i = 0, rest = number; i < pool->axis_count; rest /= pool->axes[i++].count) {
            point = sm_study_move(pool->study, point, pool->axes[i].dimension,
                                  rest % pool->axes[i].count);
        }
        add(pool, point);
    }
}

void sm_pool_add_sample(sm_pool *pool, size_t count)
{
    gsl_qrng *sequence = gsl_qrng_alloc(gsl_qrng_sobol, (unsigned)pool->axis_count + 1);
    pool->out_of_memory |= sequence == NULL;
    for (size_t drawn = 0; sequence != NULL && drawn < count; drawn++) {
        double shares[SM_MAX_AXES + 1];
        gsl_qrng_get(sequence, shares);
        size_t point = pool->origin;
        for (size_t i = 0; i < pool->axis_count; i++) {
            const sm_pool_axis *axis = &pool->axes[i];
            point = sm_study_move(pool->study, point, axis->dimension,
                                  axis->order[(size_t)(shares[i] * (double)axis->count)]);
        }
        add(pool, point);
    }
    gsl_qrng_free(sequence);
}

void sm_pool_add_neighbours(sm_pool *pool, size_t point, bool pairs)
{
    const sm_pool_axis *end = pool->axes + pool->axis_count;
    for (const sm_pool_axis *axis = pool->axes; axis < end; axis++) {
        const int64_t reach = axis->ordered
                                  ? (int64_t)axis->count
                                  : sm_min((int64_t)axis->count, MOST_UNORDERED_NEIGHBOURS);
        for (int64_t steps = 1; steps < reach;
             steps = axis->ordered ? FAR_STEP * steps : steps + 1) {
            add(pool, step_along(pool, axis, point, -steps));
            add(pool, step_along(pool, axis, point, steps));
        }
        for (const sm_pool_axis *other = axis + 1; pairs && other < end; other++) {
            for (int64_t corner = 0; corner < 4; corner++) {
                add(pool, step_along(pool, other, step_along(pool, axis, point, corner % 2 * 2 - 1),
                                     corner / 2 * 2 - 1));
            }
        }
    }
}

/* Notes the least or the most that a field can be, and whether that rules the prospect out. */
static void bound(const sm_pool *pool, sm_prospect *prospect, const char *name, double least,
                  double most)
{
    const size_t field = sm_field_find(false, name);
    const size_t place = sm_pool_place_of(pool, field);
    if (place < pool->followed_count) {
        prospect->estimates[place] = least > 0 ? least : most;
    }
    for (size_t i = 0; i < pool->sieve.requirement_count; i++) {
        const sm_requirement *requirement = &pool->sieve.requirements[i];
        if (requirement->field == field &&
            sm_requirement_miss(requirement, requirement->at_most ? least : most) > 0) {
            prospect->state = SM_PROSPECT_RULED_OUT;
        }
    }
}

static void bound_by_roofline(const sm_pool *pool, sm_prospect *prospect, const sm_design *design)
{
    const sm_settings *settings = &design->config.settings;
    const double cycles = (double)sm_roofline_cycles(settings, design->ops, design->least);
    const double time_s = cycles / sm_clock_hz(settings);
    bound(pool, prospect, "cycles", cycles, INFINITY);
    bound(pool, prospect, "latency_s", time_s, INFINITY);
    if (!sm_study_generates(pool->study, prospect->point)) {
        bound(pool, prospect, "tops", 0, (double)design->ops / 1e12 / time_s);
    } else if (settings->phase == SM_PHASE_DECODE) {
        bound(pool, prospect, "tokens_per_s", 0, (double)settings->batch / time_s);
    }
}

static void take_estimate(const sm_pool *pool, sm_prospect *prospect, const sm_result *result)
{
    for (size_t i = 0; i < pool->followed_count; i++) {
        prospect->estimates[i] = sm_value_number(sm_result_value(result, pool->followed[i]));
    }
    float *features = prospect->place.features;
    for (const sm_pool_axis *axis = pool->axes; axis < pool->axes + pool->axis_count; axis++) {
        *features++ = (float)rank_of(pool, axis, prospect->point) /
                      (float)(axis->ordered ? axis->count - 1 : 1);
    }
    features[0] = (float)(sm_search_log(result->latency_s) / UNLIKE_LATENCY);
    features[1] =
        (float)(sm_search_log((double)result->cycles / (double)(result->roofline_cycles + 1)) /
                UNLIKE_ROOFLINE_RATIO);
}

static sm_status judge(const sm_pool *pool, sm_prospect *prospect, sm_error *error)
{
    sm_config config;
    sm_study_config(pool->study, prospect->point, &config);
    prospect->state = SM_PROSPECT_OPEN;
    for (size_t i = 0; i < pool->followed_count; i++) {
        prospect->estimates[i] = NAN;
    }
    sm_design design;
    sm_status status = sm_design_open(&config, &design, error);
    if (status == SM_OK) {
        const double area = sm_chip_mm2(&design.config.settings);
        bound(pool, prospect, "area_mm2", area, area);
        bound_by_roofline(pool, prospect, &design);
    }
    if (status == SM_OK && prospect->state == SM_PROSPECT_OPEN) {
        sm_result result;
        status = sm_design_estimate(&design, &result, error);
        if (status == SM_OK) {
            take_estimate(pool, prospect, &result);
            sm_result_free(&result);
        }
    }
    sm_design_close(&design);
    prospect->state = status == SM_OK ? prospect->state : SM_PROSPECT_REFUSED;
    return status == SM_BAD_INPUT ? SM_OK : status;
}

sm_status sm_pool_judge(sm_pool *pool, const sm_runner_options *options, sm_error *error)
{
    sm_status status = pool->out_of_memory ? SM_NO_MEMORY(error) : SM_OK;
    while (status == SM_OK && pool->judged_count < pool->count) {
        const size_t first = pool->judged_count;
        const size_t end = (size_t)sm_min(
            (int64_t)pool->count, (int64_t)first + (int64_t)JUDGED_PER_THREAD * options->threads);
#pragma omp parallel for schedule(dynamic) num_threads(options->threads)
        for (size_t i = first; i < end; i++) {
            sm_error cause;
            if (judge(pool, &pool->prospects[i], &cause) != SM_OK) {
#pragma omp critical(sm_pool_failure)
                status = SM_FAIL(error, "%s", cause.message);
            }
        }
        for (; pool->judged_count < end; pool->judged_count++) {
            pool->estimated_count += pool->prospects[pool->judged_count].state == SM_PROSPECT_OPEN;
        }
        if (options->cancelled != NULL && options->cancelled(options->context)) {
            status = SM_FAIL(error, SM_INTERRUPTED);
        }
    }
    return status;
}
