#include "cli/study_progress.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <unistd.h>

enum {
    BAR_COLUMNS = 20,
    LINE_COLUMNS = 79
};

static const double redraw_s = 0.1;

bool sm_progress_bar_start(sm_progress_bar *bar, size_t count, const char *things)
{
    *bar = (sm_progress_bar){.count = count, .things = things, .start_s = omp_get_wtime()};
    return isatty(STDERR_FILENO) == 1;
}

static void write_time_left(char *text, size_t size, double elapsed_s, double share)
{
    const double left_s = ceil(elapsed_s * (1 - share) / fmax(share, 1e-9));
    if (share <= 0) {
        text[0] = '\0';
    } else if (left_s < 120) {
        snprintf(text, size, ", %.0f s left", left_s);
    } else if (left_s < 7200) {
        snprintf(text, size, ", %.0f min left", left_s / 60);
    } else {
        snprintf(text, size, ", %.1f h left", left_s / 3600);
    }
}

void sm_progress_bar_update(void *context, size_t finished, double share)
{
    sm_progress_bar *bar = context;
    const double now_s = omp_get_wtime();
    if (bar->visible && now_s - bar->drawn_s < redraw_s && share < 1 &&
        (bar->count == 0 || finished < bar->count)) {
        return;
    }
    bar->visible = true;
    bar->drawn_s = now_s;
    share = fmin(fmax(share, 0), 1);

    char cells[BAR_COLUMNS + 1] = "";
    for (size_t i = 0; i < BAR_COLUMNS; i++) {
        cells[i] = (double)i + 0.5 <= share * BAR_COLUMNS ? '#' : '.';
    }
    char left[32];
    write_time_left(left, sizeof left, now_s - bar->start_s, share);
    char count[80] = "";
    if (bar->count > 0) {
        snprintf(count, sizeof count, "  %zu/%zu %s", finished, bar->count, bar->things);
    } else if (bar->things != NULL) {
        snprintf(count, sizeof count, "  %zu %s", finished, bar->things);
    }
    char line[160];
    snprintf(line, sizeof line, "[%s] %3.0f%%%s%s", cells, 100 * share, count, left);
    fprintf(stderr, "\r%-*.*s", LINE_COLUMNS, LINE_COLUMNS, line);
}

void sm_progress_bar_end(sm_progress_bar *bar)
{
    if (bar->visible) {
        fprintf(stderr, "\r%*s\r", LINE_COLUMNS, "");
        bar->visible = false;
    }
}
