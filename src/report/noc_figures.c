/* Places are whole numbers of units, so that no locale can change them. */
#include "report/noc_figures.h"

#include <math.h>

enum {
    WIDTH = 640,
    HEIGHT = 380,
    LEFT = 64,
    RIGHT = 130,
    TOP = 16,
    BOTTOM = 52,
    /* The map. */
    PITCH = 60,  /* from router to router */
    ROUTER = 11, /* half a router's side */
    LANE = 5,    /* from the middle of a link to each of its directions */
    SHADES = 6,
    MOST_SIDE = 64 /* of a grid that is drawn link by link */
};

/* Okabe and Ito's colours, and viridis; colour-blind readers can tell both apart. */
static const char *const INKS[SM_PATTERN_COUNT] = {"#0072b2", "#e69f00", "#009e73", "#d55e00",
                                                   "#56b4e9", "#cc79a7", "#000000"};
static const int32_t VIRIDIS[SHADES][3] = {{253, 231, 37}, {122, 209, 81}, {34, 168, 132},
                                           {42, 120, 142}, {65, 68, 135},  {68, 1, 84}};

static void begin_svg(FILE *stream, int32_t width, int32_t height, int32_t font)
{
    fprintf(stream,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" width=\"%d\" "
            "font-family=\"sans-serif\" font-size=\"%d\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
            width, height, (int32_t)sm_min(width, WIDTH), font);
}

static void draw_line(FILE *stream, int32_t x1, int32_t y1, int32_t x2, int32_t y2, const char *ink,
                      const char *style)
{
    fprintf(stream, "<path d=\"M%d %dL%d %d\" stroke=\"%s\"%s/>\n", x1, y1, x2, y2, ink, style);
}

static void draw_text(FILE *stream, int32_t x, int32_t y, const char *anchor, const char *text)
{
    fprintf(stream, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, text);
}

static void draw_number(FILE *stream, int32_t x, int32_t y, const char *anchor, double number)
{
    sm_phrase text;
    snprintf(text.text, sizeof text.text, "%.3g", number);
    draw_text(stream, x, y, anchor, text.text);
}

/* A step of 1, 2 or 5 times a power of ten that cuts a range in at most eight. */
static double tick_step(double range)
{
    const double power = pow(10, floor(log10(range / 8)));
    const double least = range / 8 / power;
    return power * (least <= 1 ? 1 : least <= 2 ? 2 : least <= 5 ? 5 : 10);
}

typedef struct {
    double load, latency; /* at the right, and at the top */
} frame;

static int32_t x_of(frame f, double load)
{
    return LEFT + (int32_t)lround(load / f.load * (WIDTH - LEFT - RIGHT));
}

static int32_t y_of(frame f, double latency)
{
    return HEIGHT - BOTTOM -
           (int32_t)lround(fmin(latency / f.latency, 1e3) * (HEIGHT - BOTTOM - TOP));
}

/* Past saturation latency only grows with the length of the run, so the curves leave the frame. */
static frame frame_of(const sm_curve *curves, size_t count)
{
    frame f = {0, 1};
    for (size_t i = 0; i < count; i++) {
        double least = INFINITY;
        double most = 0;
        for (size_t j = 0; j < curves[i].count; j++) {
            const sm_curve_point *point = &curves[i].points[j];
            f.load = fmax(f.load, 1.05 * point->load);
            least = point->result.packets > 0 ? fmin(least, point->result.latency.mean) : least;
            most = fmax(most, point->result.latency.mean);
        }
        f.latency = fmax(f.latency, fmin(6 * least, 1.1 * most));
    }
    return f;
}

static void draw_axes(FILE *stream, frame f)
{
    for (int32_t i = 0; i * tick_step(f.latency) <= f.latency; i++) {
        const int32_t y = y_of(f, i * tick_step(f.latency));
        draw_line(stream, LEFT, y, WIDTH - RIGHT, y, i > 0 ? "#e4e7ea" : "#444", "");
        draw_number(stream, LEFT - 6, y + 4, "end", i * tick_step(f.latency));
    }
    for (int32_t i = 0; i * tick_step(f.load) <= f.load; i++) {
        const int32_t x = x_of(f, i * tick_step(f.load));
        draw_line(stream, x, i > 0 ? HEIGHT - BOTTOM : TOP, x, HEIGHT - BOTTOM + 4, "#444", "");
        draw_number(stream, x, HEIGHT - BOTTOM + 18, "middle", i * tick_step(f.load));
    }
    draw_text(stream, (LEFT + WIDTH - RIGHT) / 2, HEIGHT - 10, "middle",
              "Offered load (flits per node per cycle)");
    fputs("<g transform=\"rotate(-90)\">", stream);
    draw_text(stream, -(TOP + HEIGHT - BOTTOM) / 2, 16, "middle", "Mean packet latency (cycles)");
    fputs("</g>\n", stream);
}

/* The point with the least load above `load` at which a packet was measured, or NULL. */
static const sm_curve_point *next_point(const sm_curve *curve, double load)
{
    const sm_curve_point *next = NULL;
    for (size_t i = 0; i < curve->count; i++) {
        const sm_curve_point *point = &curve->points[i];
        if (point->load > load && point->result.packets > 0 &&
            (next == NULL || point->load < next->load)) {
            next = point;
        }
    }
    return next;
}

static void draw_curve(FILE *stream, frame f, const sm_curve *curve, const char *ink)
{
    const sm_curve_point *before = NULL;
    for (const sm_curve_point *point = next_point(curve, 0); point != NULL;
         point = next_point(curve, point->load)) {
        const int32_t x = x_of(f, point->load);
        const int32_t y = y_of(f, point->result.latency.mean);
        if (before != NULL) {
            draw_line(stream, x_of(f, before->load), y_of(f, before->result.latency.mean), x, y,
                      ink, " stroke-width=\"2\"");
        }
        fprintf(stream, "<circle cx=\"%d\" cy=\"%d\" r=\"3\" stroke=\"%s\" fill=\"%s\"/>\n", x, y,
                ink, point->result.saturated ? "white" : ink);
        before = point;
    }
    if (curve->shown.result.bound_load <= f.load) {
        const int32_t x = x_of(f, curve->shown.result.bound_load);
        draw_line(stream, x, TOP, x, HEIGHT - BOTTOM, ink, " stroke-dasharray=\"5 4\"");
    }
}

void sm_noc_draw_curves(FILE *stream, const sm_curve *curves, size_t count)
{
    const frame f = frame_of(curves, count);
    begin_svg(stream, WIDTH, HEIGHT, 13);
    draw_axes(stream, f);
    fprintf(stream,
            "<clipPath id=\"frame\"><rect y=\"%d\" width=\"%d\" height=\"%d\"/></clipPath>\n", TOP,
            WIDTH, HEIGHT);
    for (size_t i = 0; i < count; i++) {
        const sm_pattern pattern = curves[i].traffic.pattern;
        const int32_t y = TOP + 12 + 20 * (int32_t)i;
        fputs("<g clip-path=\"url(#frame)\">\n", stream);
        draw_curve(stream, f, &curves[i], INKS[pattern]);
        fputs("</g>\n", stream);
        draw_line(stream, WIDTH - RIGHT + 8, y, WIDTH - RIGHT + 24, y, INKS[pattern],
                  " stroke-width=\"3\"");
        draw_text(stream, WIDTH - RIGHT + 28, y + 4, "start", sm_pattern_name(pattern));
    }
    fputs("</svg>\n", stream);
}

/* The colour of a share from 0 to 1; grey for an unused link. */
static sm_phrase shade(double share)
{
    const double place = fmin(share, 1) * (SHADES - 1);
    const int32_t below = (int32_t)sm_min((int64_t)place, SHADES - 2);
    long parts[3] = {221, 221, 221};
    for (size_t i = 0; share > 0 && i < SM_COUNT(parts); i++) {
        parts[i] = lround(VIRIDIS[below][i] +
                          (place - below) * (VIRIDIS[below + 1][i] - VIRIDIS[below][i]));
    }
    sm_phrase colour;
    snprintf(colour.text, sizeof colour.text, "#%02lx%02lx%02lx", parts[0], parts[1], parts[2]);
    return colour;
}

/* A drawing in which a cell stands for `block` x `block` routers. */
typedef struct {
    FILE *stream;
    const sm_topology *topology;
    const sm_link_use *links;
    int32_t block;
    double most;
} map;

static int32_t middle_of(const map *m, int32_t line)
{
    return PITCH + line / m->block * PITCH;
}

/* The load of the busiest output in a cell; negative if there is no such output. */
static double load_of(const map *m, int32_t top, int32_t left, sm_port port)
{
    double most = -1;
    for (int32_t i = 0; i < m->block * m->block; i++) {
        const int32_t router =
            sm_topology_router_at(m->topology, top + i / m->block, left + i % m->block);
        const sm_side side = sm_side_of(router, port);
        if (router >= 0 && (port == SM_PORT_LOCAL || m->links[side].flits > 0 ||
                            sm_topology_has_link(m->topology, router, port))) {
            most = fmax(most, m->links[side].load);
        }
    }
    return most;
}

/* Flits keep to the right. A router has the colour of its local output. */
static void draw_cell(const map *m, int32_t row, int32_t col)
{
    const int32_t x = middle_of(m, col);
    const int32_t y = middle_of(m, row);
    for (sm_port port = 0; port < SM_PORT_COUNT; port++) {
        const double load = load_of(m, row, col, port);
        const int32_t east = sm_port_east(port);
        const int32_t south = sm_port_south(port);
        const int32_t from_x = x + ROUTER * east - LANE * south;
        const int32_t from_y = y + ROUTER * south + LANE * east;
        if (load >= 0 && port == SM_PORT_LOCAL) {
            fprintf(m->stream,
                    "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\" "
                    "stroke=\"#444\"/>\n",
                    x - ROUTER, y - ROUTER, 2 * ROUTER, 2 * ROUTER, shade(load / m->most).text);
        } else if (load >= 0) {
            const int32_t length = PITCH - 2 * ROUTER - 2;
            fprintf(m->stream, "<path d=\"M%d %dl%d %dl%d %dz\" fill=\"%s\"/>\n",
                    from_x - 4 * south, from_y + 4 * east, 8 * south, -8 * east,
                    length * east - 4 * south, length * south + 4 * east,
                    shade(load / m->most).text);
        }
    }
}

static void draw_ports(const map *m)
{
    const sm_topology *topology = m->topology;
    for (int32_t i = 0; i < topology->port_count; i++) {
        const sm_cell cell = topology->cells[topology->ports[i]];
        const sm_port port = sm_side_port(topology->sides[topology->ports[i]]);
        fprintf(m->stream,
                "<circle cx=\"%d\" cy=\"%d\" r=\"7\" fill=\"#d55e00\" stroke=\"white\"/>\n",
                middle_of(m, cell.col) + (PITCH - ROUTER) * sm_port_east(port),
                middle_of(m, cell.row) + (PITCH - ROUTER) * sm_port_south(port));
    }
}

static void draw_scale(const map *m, int32_t width, int32_t top, int32_t font)
{
    enum {
        STEPS = 40
    };
    const int32_t step = width / 2 / STEPS;
    const int32_t left = (width - STEPS * step) / 2;
    for (int32_t i = 0; i < STEPS; i++) {
        fprintf(m->stream, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n",
                left + i * step, top, step + 1, font, shade((i + 0.5) / STEPS).text);
    }
    draw_number(m->stream, left - font / 2, top + font - 1, "end", 0);
    draw_number(m->stream, left + STEPS * step + font / 2, top + font - 1, "start", m->most);
    draw_text(m->stream, width / 2, top + 5 * font / 2, "middle", "Flits per cycle");
}

void sm_noc_draw_links(FILE *stream, const sm_topology *topology, const sm_link_use *links)
{
    map m = {stream, topology, links,
             (int32_t)sm_ceil_div(sm_max(topology->height, topology->width), MOST_SIDE), 0};
    for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
        m.most = fmax(m.most, links[side].load);
    }
    m.most = m.most > 0 ? m.most : 1;
    const int32_t width =
        (int32_t)sm_max(5 * (int64_t)PITCH, middle_of(&m, topology->width - 1) + PITCH);
    const int32_t height = middle_of(&m, topology->height - 1) + PITCH;
    const int32_t font = 13 * (int32_t)sm_max(width, WIDTH) / WIDTH;
    begin_svg(stream, width, height + 4 * font, font);
    for (int32_t row = 0; row < topology->height; row += m.block) {
        for (int32_t col = 0; col < topology->width; col += m.block) {
            draw_cell(&m, row, col);
        }
    }
    draw_ports(&m);
    draw_scale(&m, width, height + font / 2, font);
    fputs("</svg>\n", stream);
}
