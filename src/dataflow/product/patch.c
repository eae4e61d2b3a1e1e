#include "dataflow/product/patch.h"

static int64_t span_of(const sm_slide *slide)
{
    return (slide->taps - 1) * slide->dilation + 1;
}

/* The positions that the windows of some results cover, less the padding. */
static sm_range covered(const sm_slide *slide, sm_range results)
{
    const sm_range windows = {results.begin * slide->stride - slide->padding,
                              (results.end - 1) * slide->stride + span_of(slide) - slide->padding};
    const sm_range inside = sm_overlap(windows, (sm_range){0, slide->in});
    return sm_size(inside) > 0 ? inside : (sm_range){0, 0};
}

/* The pixels of a line of the input that a tile reads: for the line of results in which it starts
 * if `opening`, or else for all the later ones. Lines count through all images. */
static sm_range read_of_line(const sm_patch_walk *walk, int64_t line, bool opening)
{
    const sm_slide *down = &walk->window->down;
    const sm_slide *across = &walk->window->across;
    sm_range read = {0, 0};
    for (int64_t tap = 0; tap < down->taps; tap++) {
        const int64_t top = line % down->in + down->padding - tap * down->dilation;
        if (top < 0 || top % down->stride != 0 || top / down->stride >= down->out) {
            continue;
        }
        const int64_t first = (line / down->in * down->out + top / down->stride) * across->out;
        const sm_range results = sm_overlap(walk->tile, (sm_range){first, first + across->out});
        if (sm_size(results) > 0 && (results.begin == walk->tile.begin) == opening) {
            const sm_range more =
                covered(across, (sm_range){results.begin - first, results.end - first});
            read = (sm_range){more.begin, sm_max(read.end, more.end)};
        }
    }
    return (sm_range){line * across->in + read.begin, line * across->in + read.end};
}

/* The line of the input that lies so far below the top of a result's window, or the nearest. */
static int64_t line_under(const sm_window *window, int64_t row, int64_t below)
{
    const sm_slide *down = &window->down;
    const int64_t line = row / window->across.out;
    const int64_t y = line % down->out * down->stride - down->padding + below;
    return line / down->out * down->in + sm_max(0, sm_min(y, down->in));
}

bool sm_patch_next(sm_patch_walk *walk)
{
    const int64_t first = line_under(walk->window, walk->tile.begin, 0);
    const int64_t end = line_under(walk->window, walk->tile.end - 1, span_of(&walk->window->down));
    walk->offset += sm_size(walk->run);
    walk->run.begin = walk->run.end;
    for (; first + walk->reads / 2 < end; walk->reads++) {
        const sm_range read = read_of_line(walk, first + walk->reads / 2, walk->reads % 2 != 0);
        if (sm_size(read) > 0 && read.begin > walk->run.end) {
            if (sm_size(walk->run) > 0) {
                return true;
            }
            walk->run.begin = read.begin;
        }
        walk->run.end = sm_size(read) > 0 ? sm_max(walk->run.end, read.end) : walk->run.end;
    }
    return sm_size(walk->run) > 0;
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
    const int64_t lines = pieces_touched(tile_rows, across->out, window->images * down->out);

    /* As if no two lines of taps shared a pixel, or as if they read the whole of each line. */
    const int64_t line_of_taps =
        sm_add_sat(sm_mul_sat(tile_rows - lines, across->stride),
                   sm_mul_sat(lines, sm_max(span_of(across), across->stride)));
    const int64_t spanned = sm_add_sat(sm_mul_sat(lines - images, down->stride),
                                       sm_mul_sat(images, sm_max(span_of(down), down->stride)));
    const int64_t whole_lines =
        sm_min(sm_min(spanned, sm_mul_sat(lines, down->taps)), images * down->in);
    return sm_min(sm_mul_sat(line_of_taps, down->taps), sm_mul_sat(whole_lines, across->in));
}
