/* Figures that show every point of a study as a dot, and name the ones that matter. */
#include <stdlib.h>
#include <string.h>

#include "report/plot_data.h"

enum {
    MOST_MARKS = 8,
    DIRECT_MARK_BYTES = 12, /* a longer name goes below the figure, under a letter */
    MARK_BYTES = 150
};

/* The room that a mark needs, in shares of the frame. */
static const double LETTER_WIDTH = 0.024, LINE_HEIGHT = 0.06;

typedef struct {
    const char *title;
    sm_measure *across;
    const char *field; /* that it shows, for the lines of requirements; or "" */
    bool less_is_better, has_front;
} cloud;

typedef struct {
    double x, y;
    double gain; /* x, or -x if less is better */
    size_t point;
    bool on_front;
} dot;

typedef struct {
    dot dot;
    sm_phrase name;
    int32_t side; /* 1 for above the dot, and -1 for below */
} mark;

typedef struct {
    mark items[MOST_MARKS];
    size_t count;
    double low[2], high[2]; /* of all dots, in x and y */
    const dot *dots;        /* that no name should cover */
    size_t dot_count;
} marks;

static int highest_first(const void *a, const void *b)
{
    const dot *left = a;
    const dot *right = b;
    if (left->y != right->y) {
        return left->y > right->y ? -1 : 1;
    }
    if (left->gain != right->gain) {
        return left->gain > right->gain ? -1 : 1;
    }
    return left->point < right->point ? -1 : 1;
}

/* A group's points, the fastest first. On the front are those that no other beats both ways. */
static size_t gather_group(const sm_survey *survey, size_t group, const cloud *kind, sm_measure *up,
                           dot *dots)
{
    const sm_speed_kind speed = sm_survey_speed_kind(survey, survey->focus);
    size_t count = 0;
    for (const sm_row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
        if (sm_survey_is_rival(survey, row->point, survey->groups.points[group]) &&
            (!kind->has_front || sm_survey_speed_kind(survey, row->point) == speed)) {
            const double x = kind->across(survey, row->point);
            dots[count] =
                (dot){x, up(survey, row->point), kind->less_is_better ? -x : x, row->point, false};
            count += x > 0 && isfinite(x) && dots[count].y > 0;
        }
    }
    qsort(dots, count, sizeof *dots, highest_first);
    double furthest = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        dots[i].on_front = kind->has_front && dots[i].gain > furthest;
        furthest = fmax(furthest, dots[i].gain);
    }
    return count;
}

static void include(marks *self, dot at)
{
    const double place[] = {at.x, at.y};
    for (size_t i = 0; i < SM_COUNT(place); i++) {
        self->low[i] = self->high[i] > 0 ? fmin(self->low[i], place[i]) : place[i];
        self->high[i] = fmax(self->high[i], place[i]);
    }
}

/* The frame, in which both scales are logarithmic, and at least this many times as high as low. */
static void widen(marks *self, const double least_ratios[2])
{
    for (size_t i = 0; i < SM_COUNT(self->low); i++) {
        const double ratio = self->high[i] / self->low[i];
        const double margin = fmax(pow(ratio, 0.14), sqrt(least_ratios[i] / ratio));
        self->low[i] /= margin;
        self->high[i] *= margin;
    }
}

/* From `b` to `a`, in shares of the frame. */
static double distance(const marks *self, size_t axis, double a, double b)
{
    return log(a / b) / log(self->high[axis] / self->low[axis]);
}

static double half_width(const mark *named)
{
    const size_t bytes = strlen(named->name.text);
    return LETTER_WIDTH * (double)((bytes <= DIRECT_MARK_BYTES ? bytes : 1) + 1) / 2;
}

/* The dots that a name would cover; SIZE_MAX if it would touch another name. */
static size_t covered_by(const marks *self, const mark *named)
{
    for (const mark *other = self->items; other < self->items + self->count; other++) {
        const double rise = distance(self, 1, other->dot.y, named->dot.y);
        if (fabs(distance(self, 0, other->dot.x, named->dot.x)) <
                half_width(named) + half_width(other) &&
            fmin(fabs(rise), fabs(rise + LINE_HEIGHT * (other->side - named->side))) <
                LINE_HEIGHT) {
            return SIZE_MAX;
        }
    }
    size_t count = 0;
    for (const dot *at = self->dots; at < self->dots + self->dot_count; at++) {
        count += fabs(distance(self, 0, at->x, named->dot.x)) < half_width(named) &&
                 fabs(distance(self, 1, at->y, named->dot.y) - LINE_HEIGHT * named->side) <
                     0.7 * LINE_HEIGHT;
    }
    return count;
}

/* Names a dot, above or below it, if there is room. There always is for the first. */
static void offer(marks *self, dot at, const char *name)
{
    const mark above = {at, sm_shortened(name, MARK_BYTES), 1};
    const mark below = {at, above.name, -1};
    const mark *chosen = covered_by(self, &below) < covered_by(self, &above) ? &below : &above;
    if (self->count == 0 || (self->count < MOST_MARKS && covered_by(self, chosen) == 0)) {
        self->items[self->count++] = *chosen;
    }
}

static void write_marks(sm_plot *plot, const marks *self, bool has_best)
{
    bool lettered = false;
    sm_plot_array(plot, "mark", self->count);
    sm_plot_array(plot, "mark_x", self->count);
    sm_plot_array(plot, "mark_y", self->count);
    sm_plot_array(plot, "mark_side", self->count);
    for (size_t i = 0; i < self->count; i++) {
        const mark *at = &self->items[i];
        lettered = lettered || strlen(at->name.text) > DIRECT_MARK_BYTES;
        sm_plot_set_item(plot, "mark", i, at->name.text);
        fprintf(plot->labels, "mark_side[%zu] = %d\n", i + 1, at->side);
        fprintf(plot->labels, "mark_x[%zu] = %.9e\nmark_y[%zu] = %.9e\n", i + 1, at->dot.x, i + 1,
                at->dot.y);
    }
    fprintf(plot->labels, "lettered = %d\nhas_best = %d\n", lettered, has_best);
    fprintf(plot->labels, "x_low = %.6e\nx_high = %.6e\ny_low = %.6e\ny_high = %.6e\n",
            self->low[0], self->high[0], self->low[1], self->high[1]);
    sm_label_add(&plot->caption, "%s", has_best ? " The best point has a ring." : "");
}

static void offer_point(const sm_survey *survey, marks *self, dot at)
{
    const sm_dimension_set named =
        (survey->varied & ~survey->models) != 0 ? ~survey->models : survey->varied;
    offer(self, at, sm_survey_name(survey, at.point, named, true).text);
}

/* The focus, the ends of its group's front, a spread of the front, and of the rest if they are few.
 */
static bool mark_group(const sm_survey *survey, const dot *dots, size_t count, marks *self)
{
    self->dots = dots;
    self->dot_count = count;
    size_t front_count = 0;
    size_t last = 0;
    bool has_focus = false;
    for (size_t i = 0; i < count; i++) {
        front_count += dots[i].on_front;
        last = dots[i].on_front ? i : last;
        if (dots[i].point == survey->focus) {
            offer_point(survey, self, dots[i]);
            has_focus = true;
        }
    }
    if (count > 0) {
        offer_point(survey, self, dots[0]);
        offer_point(survey, self, dots[front_count > 0 ? last : count - 1]);
    }
    for (size_t i = 0, front = 0; i < count; i++) {
        if (count <= MOST_MARKS ||
            (dots[i].on_front && sm_plot_samples(front++, front_count, MOST_MARKS / 2))) {
            offer_point(survey, self, dots[i]);
        }
    }
    return has_focus;
}

/* Up to `most` points of the front, and as many of the rest. */
static void write_group(sm_plot *plot, size_t group, const dot *dots, size_t count, size_t most)
{
    if (count == 0) {
        fprintf(plot->numbers, "%zu NaN NaN 0 NaN NaN\n", group + 1);
    }
    size_t front_count = 0;
    for (size_t i = 0; i < count; i++) {
        front_count += dots[i].on_front;
    }
    for (size_t i = 0, front = 0; i < count; i++) {
        const double values[] = {(double)group + 1,
                                 dots[i].x,
                                 dots[i].y,
                                 dots[i].on_front,
                                 sm_survey_number(plot->survey, dots[i].point, "peak_tops"),
                                 (double)dots[i].point};
        const bool sampled = dots[i].on_front ? sm_plot_samples(front++, front_count, most)
                                              : sm_plot_samples(i, count, most);
        if (sampled || dots[i].point == plot->survey->focus) {
            sm_plot_row(plot, values, SM_COUNT(values));
        }
    }
}

/* Where a requirement on a field lies, or NaN. */
static double bound_on(const sm_survey *survey, const char *field)
{
    const sm_goal *goal = &survey->study->goal;
    for (size_t i = 0; i < goal->requirement_count; i++) {
        if (strcmp(sm_field_at(false, goal->requirements[i].field)->name, field) == 0) {
            return goal->requirements[i].bound;
        }
    }
    return NAN;
}

static void write_bounds(sm_plot *plot, const cloud *kind)
{
    const sm_survey *survey = plot->survey;
    const bool tokens = sm_survey_speed_kind(survey, survey->focus) == SM_SPEED_TOKENS;
    const double x = bound_on(survey, kind->field);
    double y = bound_on(survey, tokens ? "tokens_per_s" : "tops");
    if (isnan(y) && !tokens && (survey->varied & survey->work) == 0) {
        y = sm_survey_speed(survey, survey->focus) *
            sm_survey_number(survey, survey->focus, "latency_s") / bound_on(survey, "latency_s");
    }
    sm_plot_set_number(plot, "x_bound", x > 0 ? x : 0);
    sm_plot_set_number(plot, "y_bound", y > 0 ? y : 0);
    sm_label_add(&plot->caption, "%s", x > 0 || y > 0 ? " Dashed lines are requirements." : "");
}

/* A roofline's frame also holds the highest peak. */
static void frame(const sm_survey *survey, const cloud *kind, marks *self)
{
    for (size_t i = 0; !kind->has_front && i < survey->row_count; i++) {
        const double peak = sm_survey_number(survey, survey->rows[i].point, "peak_tops");
        self->high[1] = fmax(self->high[1], peak);
    }
    widen(self, kind->has_front ? (double[]){1.5, 1.5} : (double[]){100, 20});
}

/* Block i holds group i + 1. */
static sm_status write_cloud(sm_plot *plot, const cloud *kind, sm_measure *up, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    dot *dots = malloc(survey->row_count * sizeof *dots);
    if (dots == NULL) {
        return SM_NO_MEMORY(error);
    }
    sm_plot_set_text(plot, "x_title", kind->title);
    sm_plot_series(plot, &survey->groups);
    fprintf(plot->numbers, "# group, %s, speed, on the front (0 or 1), peak TOPS, point\n",
            kind->title);
    const size_t most = SM_MOST_DOTS / survey->groups.count;
    marks named = {0};
    size_t own_group = 0;
    for (size_t group = 0; group < survey->groups.count; group++) {
        const size_t count = gather_group(survey, group, kind, up, dots);
        fputs(group > 0 ? "\n\n" : "", plot->numbers);
        write_group(plot, group, dots, count, most);
        for (size_t i = 0; i < count; i++) {
            include(&named, dots[i]);
        }
        own_group = survey->groups.points[group] == survey->focus ? group : own_group;
    }
    if (named.high[0] > 0) {
        frame(survey, kind, &named);
        const bool has_focus =
            mark_group(survey, dots, gather_group(survey, own_group, kind, up, dots), &named);
        write_marks(plot, &named, has_focus && sm_survey_qualifies(survey, survey->focus));
    }
    free(dots);
    sm_plot_note_held(plot, survey->groups.dimensions | ~survey->models);
    sm_label_add(&plot->caption, "%s",
                 survey->ran > SM_MOST_DOTS ? " The points are a sample." : "");
    fprintf(plot->labels, "dot_count = %zu\n", survey->ran);
    return named.high[0] > 0 ? SM_OK : sm_plot_skip(plot, "no point has these figures");
}

static double intensity(const sm_survey *survey, size_t point)
{
    return sm_survey_number(survey, point, "ops") / sm_survey_number(survey, point, "dram_bytes");
}

static double tops(const sm_survey *survey, size_t point)
{
    return sm_survey_number(survey, point, "tops");
}

static const cloud roofline = {"Operations per DRAM byte (ops/B)", intensity, "", false, false};

static dot operator_dot(const sm_survey *survey, const sm_stored_operator *op)
{
    const double run_cycles = sm_survey_number(survey, survey->focus, "cycles");
    const double run_s = sm_survey_number(survey, survey->focus, "latency_s");
    const bool shown = op->ops > 0 && op->dram_bytes > 0 && op->cycles > 0;
    return (dot){.x = shown ? (double)op->ops / (double)op->dram_bytes : 0,
                 .y =
                     shown ? (double)op->ops / 1e12 / ((double)op->cycles / run_cycles * run_s) : 0,
                 .point = survey->focus};
}

/* Of a study of one point, the dots are its operators, and the longest are named first. */
static sm_status write_operator_roofline(sm_plot *plot, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    sm_details details;
    const sm_status status = sm_survey_operators(survey, survey->focus, &details, error);
    dot dots[SM_STORED_OPERATORS];
    const char *names[SM_STORED_OPERATORS];
    marks named = {.dots = dots};
    fputs("# 1, operations per DRAM byte, TOPS, 0, peak TOPS, point\n", plot->numbers);
    for (size_t i = 0; i < details.operator_count && i < SM_STORED_OPERATORS; i++) {
        const dot at = operator_dot(survey, &details.operators[i]);
        if (at.x > 0) {
            write_group(plot, 0, &at, 1, 1);
            include(&named, at);
            names[named.dot_count] = details.operators[i].name;
            dots[named.dot_count++] = at;
        }
    }
    const size_t count = named.dot_count;
    if (count > 0) {
        frame(survey, &roofline, &named);
        for (size_t i = 0; i < count; i++) {
            offer(&named, dots[i], names[i]);
        }
        write_marks(plot, &named, false);
        sm_plot_set_text(plot, "x_title", roofline.title);
        sm_plot_array(plot, "series", 1);
        sm_plot_set_item(plot, "series", 0, "operators");
        fprintf(plot->labels, "dot_count = %zu\n", details.operator_count);
    } else {
        sm_plot_skip(plot, "");
    }
    sm_details_free(&details);
    return status;
}

sm_status sm_plot_roofline(sm_plot *plot, sm_error *error)
{
    if (!(tops(plot->survey, plot->survey->focus) > 0)) {
        return sm_plot_skip(plot, "the workload has no MatMul");
    }
    sm_label_add(&plot->caption,
                 "Throughput against operations per byte of DRAM traffic. A dot can "
                 "lie no higher than its machine's peak and its memory's slope.");
    return plot->survey->ran == 1 ? write_operator_roofline(plot, error)
                                  : write_cloud(plot, &roofline, tops, error);
}

static sm_status write_front(sm_plot *plot, const cloud *kind, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    if (survey->ran == 1 || (survey->varied & ~survey->models) == 0) {
        return sm_plot_skip(plot, "");
    }
    sm_plot_set_text(plot, "y_title", sm_plot_speed_title(survey));
    sm_label_add(&plot->caption, "A line joins the points that no other beats on both scales.");
    write_bounds(plot, kind);
    return write_cloud(plot, kind, sm_survey_speed, error);
}

static double power(const sm_survey *survey, size_t point)
{
    return sm_survey_number(survey, point, "power_w");
}

static double area(const sm_survey *survey, size_t point)
{
    return sm_survey_number(survey, point, "area_mm2");
}

sm_status sm_plot_power(sm_plot *plot, sm_error *error)
{
    return write_front(plot, &(cloud){"Power of the chip (W)", power, "power_w", true, true},
                       error);
}

sm_status sm_plot_area(sm_plot *plot, sm_error *error)
{
    return write_front(plot, &(cloud){"Area (mm²)", area, "area_mm2", true, true}, error);
}

sm_status sm_plot_pareto(sm_plot *plot, sm_error *error)
{
    static const cloud kinds[] = {[SM_SPEED_TOPS] = {"Efficiency of the chip alone (TOPS/W)",
                                                     sm_survey_chip_efficiency, "tops_per_w", false,
                                                     true},
                                  [SM_SPEED_TOKENS] = {"Efficiency with the DRAM (tokens/J)",
                                                       sm_survey_efficiency, "", false, true},
                                  [SM_SPEED_RUNS] = {"Efficiency with the DRAM (runs/J)",
                                                     sm_survey_efficiency, "", false, true}};
    return write_front(plot, &kinds[sm_survey_speed_kind(plot->survey, plot->survey->focus)],
                       error);
}
