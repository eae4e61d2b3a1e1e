/* A study as its findings and figures look at it: the best point for each piece of work, and a
 * slice through the first of them which is small enough to draw. */
#ifndef SM_REPORT_SURVEY_H
#define SM_REPORT_SURVEY_H

#include "report/label.h"
#include "study/folder.h"

enum {
    SM_MAX_SERIES = 8, /* as many as colour-blind readers can tell apart */
    SM_MAX_CASES = 6
};

/* Some points that differ from the focus in `dimensions` alone. Each stands for a line or a group.
 */
typedef struct {
    size_t points[SM_MAX_SERIES];
    size_t count;
    sm_dimension_set dimensions;
} sm_series;

typedef struct {
    const sm_study *study;
    const sm_folder *folder;
    const sm_row *rows; /* in the order of their points; a search has only some */
    size_t row_count;
    size_t ran, qualified;   /* how many points did, and how many of those meet the goal */
    sm_dimension_set varied; /* those with more than one value */
    /* Machines are ranked only on the same work: the workload, and but for a search, which chooses
     * among them, the workload.* settings. */
    sm_dimension_set work;
    sm_dimension_set models;    /* the work and the mode, as against the design */
    size_t mode;                /* the dimension of sim.mode, or SM_NOWHERE */
    size_t cases[SM_MAX_CASES]; /* the best point for each of the first pieces of work */
    size_t case_count;
    bool has_more_cases;
    /* The study's answer: the best point of the first workload for which one qualifies, or else the
     * nearest. SM_NOWHERE if no point ran, and then the rest is not set. */
    size_t focus;
    size_t x;        /* the dimension along the horizontal axis */
    size_t *x_order; /* its values from left to right */
    bool x_is_number;
    sm_series lines;  /* along x */
    sm_series groups; /* work and modes, for figures that show every point */
} sm_survey;

/* Free the survey whatever happens. */
sm_status sm_survey_create(sm_survey *survey, const sm_folder *folder, sm_error *error);
void sm_survey_free(sm_survey *survey);

bool sm_survey_ran(const sm_survey *survey, size_t point);

/* Whether a point ran, meets the requirements and has a value for the objective. */
bool sm_survey_qualifies(const sm_survey *survey, size_t point);

/* Whether a point ran on the same work and in the same mode as `like`. */
bool sm_survey_is_rival(const sm_survey *survey, size_t point, size_t like);

/* A result field of a point; NONE, or NaN, if the point or the study does not have it. */
sm_value sm_survey_value(const sm_survey *survey, size_t point, const char *field);
double sm_survey_number(const sm_survey *survey, size_t point, const char *field);

/* A field that counts cycles, in seconds. */
double sm_survey_seconds(const sm_survey *survey, size_t point, const char *field);

/* What the speed of a point's work is counted in. */
typedef enum {
    SM_SPEED_TOPS,
    SM_SPEED_TOKENS, /* a decode or a request */
    SM_SPEED_RUNS    /* a workload without MatMuls has no TOPS */
} sm_speed_kind;

sm_speed_kind sm_survey_speed_kind(const sm_survey *survey, size_t point);

/* Measures of a point, of which more is better; for a batch the speed is the mean delay. The
 * efficiency is the work for a joule of chip and DRAM. The merit is the objective, with its sign
 * turned if it is to be least, or else the speed. */
typedef double sm_measure(const sm_survey *survey, size_t point);
sm_measure sm_survey_speed, sm_survey_efficiency, sm_survey_chip_efficiency, sm_survey_merit;

/* The first of the rivals of `like` that measures highest; `like` if all measure NaN. */
size_t sm_survey_highest(const sm_survey *survey, size_t like, sm_measure *measure);

/* Whether point `a` is ahead of `b`: it misses the requirements by less, or has more merit, or is
 * faster. Both must have run. */
bool sm_survey_is_better(const sm_survey *survey, size_t a, size_t b);

/* The best of the points that ran and are like `like` in `fixed`; or SM_NOWHERE. */
size_t sm_survey_best(const sm_survey *survey, size_t like, sm_dimension_set fixed);

/* The qualifying rivals of `like` that no other on the same work beats in latency, power and area
 * at once, the fastest first. The caller frees them; NULL if memory runs out. */
size_t *sm_survey_front(const sm_survey *survey, size_t like, size_t *count);

/* A point's details, with the longest operator first. Free them whatever happens. */
sm_status sm_survey_operators(const sm_survey *survey, size_t point, sm_details *details,
                              sm_error *error);

/* Point number `step`, from the left, of the line through a point. */
size_t sm_survey_along(const sm_survey *survey, size_t point, size_t step);

/* A point's values in some dimensions, as in "8x8, ideal, cluster.tcdm_kib=256". The `brief` form,
 * for figures, shortens keys and names. */
sm_label sm_survey_label(const sm_survey *survey, size_t point, sm_dimension_set dimensions,
                         bool brief);

/* The same for those of them that vary; if none does, the point's mesh. */
sm_label sm_survey_name(const sm_survey *survey, size_t point, sm_dimension_set dimensions,
                        bool brief);

#endif
