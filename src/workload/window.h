/* The sliding window of a convolution or a pooling. Its input and its result have a column for each
 * channel and a row for each pixel: image by image, and in an image line by line. */
#ifndef SM_WORKLOAD_WINDOW_H
#define SM_WORKLOAD_WINDOW_H

#include "base/arith.h"

/* One direction. Tap t of output position p reads p * stride + t * dilation - padding. What lies
 * outside 0 to `in`, at either end, is padding. */
typedef struct {
    int64_t in, out, taps, stride, dilation; /* at least 1 each */
    int64_t padding;                         /* before the first position */
} sm_slide;

/* All zeros is no window. */
typedef struct {
    int64_t images;
    sm_slide down, across;
} sm_window;

static inline int64_t sm_window_taps(const sm_window *window)
{
    return window->down.taps * window->across.taps;
}

static inline int64_t sm_window_in_rows(const sm_window *window)
{
    return window->images * window->down.in * window->across.in;
}

static inline int64_t sm_window_out_rows(const sm_window *window)
{
    return window->images * window->down.out * window->across.out;
}

/* The input's row that a tap of a result's row reads, or -1 in the padding. Taps count line by
 * line. */
static inline int64_t sm_window_source(const sm_window *window, int64_t row, int64_t tap)
{
    const sm_slide *down = &window->down;
    const sm_slide *across = &window->across;
    const int64_t line = row / across->out;
    const int64_t y =
        line % down->out * down->stride + tap / across->taps * down->dilation - down->padding;
    const int64_t x = row % across->out * across->stride + tap % across->taps * across->dilation -
                      across->padding;
    const bool inside = y >= 0 && y < down->in && x >= 0 && x < across->in;
    return inside ? (line / down->out * down->in + y) * across->in + x : -1;
}

#endif
