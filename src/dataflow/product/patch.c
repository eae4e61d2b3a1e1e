#include "dataflow/product/patch.h"

static int64_t span_of(const sm_slide *slide)
{
    return (slide->taps - 1) * slide->dilation + 1;
}

/* The input's pixel in one image that lies `ahead` of the first tap of a line of a pixel's window;
 * in the padding, the boundary nearest to it. */
static int64_t reach(const sm_window *window, int64_t pixel, int64_t line, int64_t ahead)
{
    const sm_slide *down = &window->down;
    const sm_slide *across = &window->across;
    const int64_t y = pixel / across->out * down->stride + line * down->dilation - down->padding;
    const int64_t x = pixel % across->out * across->stride + ahead - across->padding;
    if (y < 0 || y >= down->in) {
        return y < 0 ? 0 : down->in * across->in;
    }
    return y * across->in + sm_max(0, sm_min(x, across->in));
}

bool sm_patch_next(sm_patch_walk *walk)
{
    const sm_window *window = walk->window;
    const int64_t outputs = window->down.out * window->across.out;
    const int64_t inputs = window->down.in * window->across.in;
    walk->offset += sm_size(walk->run);
    walk->run.begin = walk->run.end;
    for (;; walk->line++) {
        const int64_t image = walk->tile.begin / outputs + walk->line / window->down.taps;
        const int64_t line = walk->line % window->down.taps;
        if (image * outputs >= walk->tile.end) {
            return sm_size(walk->run) > 0;
        }
        const int64_t first = sm_max(walk->tile.begin - image * outputs, 0);
        const int64_t last = sm_min(walk->tile.end - image * outputs, outputs) - 1;
        const int64_t begin = image * inputs + reach(window, first, line, 0);
        const int64_t end = image * inputs + reach(window, last, line, span_of(&window->across));
        if (begin < end && begin > walk->run.end) {
            if (sm_size(walk->run) > 0) {
                return true;
            }
            walk->run.begin = begin;
        }
        walk->run.end = begin < end ? sm_max(walk->run.end, end) : walk->run.end;
    }
}

int64_t sm_patch_rows(const sm_window *window, sm_range tile)
{
    sm_patch_walk walk = {.window = window, .tile = tile};
    for (bool more = true; more;) {
        more = sm_patch_next(&walk);
    }
    return walk.offset;
}

/* The most pieces of a whole that is cut every `size` which so many consecutive places touch. */
static int64_t pieces_touched(int64_t places, int64_t size, int64_t pieces)
{
    return sm_min(sm_ceil_div(places - 1, size) + 1, pieces);
}

int64_t sm_patch_most_rows(const sm_window *window, int64_t tile_rows)
{
    const sm_slide *down = &window->down;
    const sm_slide *across = &window->across;
    const int64_t images = pieces_touched(tile_rows, down->out * across->out, window->images);
    const int64_t breaks = pieces_touched(tile_rows, across->out, window->images * down->out) - 1;
    const int64_t pitch = sm_mul_sat(down->stride, across->in);

    /* What one line of taps reads: whole lines at most, and less unless windows miss the input. */
    int64_t run = sm_add_sat(sm_mul_sat(breaks, pitch), images * across->in);
    if (across->padding < span_of(across) &&
        (across->out - 1) * across->stride - across->padding < across->in) {
        const int64_t skipped = sm_max(0, pitch - across->out * across->stride);
        run = sm_min(run, sm_add_sat((tile_rows - 1) * across->stride + images * span_of(across),
                                     sm_mul_sat(breaks, skipped)));
    }
    const int64_t spanned = sm_add_sat(run, sm_mul_sat(images * across->in, span_of(down) - 1));
    return sm_min(sm_min(sm_mul_sat(run, down->taps), spanned), images * down->in * across->in);
}
