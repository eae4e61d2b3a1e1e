/* A finished study as its findings and figures look at it: the point that they centre on, and a
 * slice through that point which is small enough to draw. */
#ifndef SM_REPORT_SURVEY_H
#define SM_REPORT_SURVEY_H

#include "report/label.h"
#include "study/folder.h"

enum {
    SM_MAX_SERIES = 8 /* as many as colour-blind readers can tell apart */
};

/* A set of dimensions, a bit for each. */
typedef uint64_t sm_dimensions;

static inline sm_dimensions sm_dimension_bit(size_t dimension)
{
    return dimension == SM_NOWHERE ? 0 : (sm_dimensions)1 << dimension;
}

/* Some points that differ from the focus in `dimensions` alone. Each stands for a line or a group.
 */
typedef struct {
    size_t points[SM_MAX_SERIES];
    size_t count;
    sm_dimensions dimensions;
} sm_series;

typedef struct {
    const sm_study *study;
    const sm_folder *folder;
    size_t ran;           /* how many points did */
    size_t focus;         /* the best point of the first workload that ran, or SM_NOWHERE */
    sm_dimensions varied; /* those with more than one value */
    sm_dimensions models; /* the workload and the mode, as against those of the design */
    size_t mode;          /* the dimension of sim.mode, or SM_NOWHERE */
    size_t x;             /* the dimension along the horizontal axis */
    size_t *x_order;      /* its values from left to right */
    bool x_is_number;
    sm_series lines;  /* along x */
    sm_series groups; /* workloads and modes, for figures that show every point */
} sm_survey;

/* Free the survey whatever happens. Without a focus, what follows `mode` is not set. */
sm_status sm_survey_create(sm_survey *survey, const sm_folder *folder, sm_error *error);
void sm_survey_free(sm_survey *survey);

static inline bool sm_survey_ran(const sm_survey *survey, size_t point)
{
    return survey->folder->rows[point].status == SM_POINT_OK;
}

/* A result field of a point; NONE, or NaN, if the point or the study does not have it. */
sm_value sm_survey_value(const sm_survey *survey, size_t point, const char *field);
double sm_survey_number(const sm_survey *survey, size_t point, const char *field);

/* Whether the point's workload has MatMuls. Without them TOPS is 0, and time is what counts. */
bool sm_survey_has_ops(const sm_survey *survey, size_t point);

/* Measures of a point, of which more is better; for a batch both are the mean delay. */
typedef double sm_measure(const sm_survey *survey, size_t point);
sm_measure sm_survey_speed, sm_survey_efficiency;

/* Whether two points have the same values in some dimensions. */
bool sm_survey_alike(const sm_survey *survey, size_t a, size_t b, sm_dimensions dimensions);

/* The first point that measures highest among those that ran and are like `like` in `fixed`; or
 * SM_NOWHERE. */
size_t sm_survey_highest(const sm_survey *survey, size_t like, sm_dimensions fixed,
                         sm_measure *measure);

/* A workload's fastest point, or SM_NOWHERE. Modes are models and not designs, so it is taken from
 * the most detailed mode that ran. */
size_t sm_survey_best(const sm_survey *survey, size_t workload);

/* Point number `step`, from the left, of the line through a point. */
size_t sm_survey_along(const sm_survey *survey, size_t point, size_t step);

/* A point's values in some dimensions, as in "8x8, ideal, cluster.tcdm_kib=256". The `brief` form,
 * for figures, shortens keys and names. */
sm_label sm_survey_label(const sm_survey *survey, size_t point, sm_dimensions dimensions,
                         bool brief);

#endif
