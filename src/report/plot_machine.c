/* The machine as a picture: its clusters, links and memory ports, coloured by their load. */
#include "noc/topology.h"
#include "report/plot_data.h"

enum {
    MOST_CELLS_A_SIDE = 16
};

typedef enum {
    CLUSTER,
    LINK,
    MEMORY_PORT
} shape;

/* In cells, from the middle of one to the middle of the next. */
static const double HALF_CLUSTER = 0.23, LINK_INSIDE = 0.025, LINK_OUTSIDE = 0.16;

typedef struct {
    sm_plot *plot;
    const int64_t *flits;
    int32_t rows, cols;
    int32_t block; /* the side of the square of clusters that a cell stands for */
    double cycles;
} picture;

static void write_box(const picture *self, shape kind, const double box[4], double load)
{
    const double values[] = {kind,
                             fmin(box[0], box[1]),
                             fmax(box[0], box[1]),
                             fmin(box[2], box[3]),
                             fmax(box[2], box[3]),
                             load};
    sm_plot_row(self->plot, values, SM_COUNT(values));
}

/* In percent, of the busiest router of a cell. */
static double load_of(const picture *self, int32_t row, int32_t col, sm_port port)
{
    int64_t most = 0;
    for (int32_t r = row * self->block; r < sm_min((row + 1L) * self->block, self->rows); r++) {
        for (int32_t c = col * self->block; c < sm_min((col + 1L) * self->block, self->cols); c++) {
            most = sm_max(most, self->flits[((int64_t)r * self->cols + c) * SM_PORT_COUNT + port]);
        }
    }
    return 100 * (double)most / self->cycles;
}

/* Links keep to the right, as traffic does. One that leaves the mesh is drawn only if it is used.
 */
static void write_cell(const picture *self, int32_t row, int32_t col)
{
    write_box(
        self, CLUSTER,
        (double[]){col - HALF_CLUSTER, col + HALF_CLUSTER, row - HALF_CLUSTER, row + HALF_CLUSTER},
        load_of(self, row, col, SM_PORT_LOCAL));
    for (sm_port port = 0; port < SM_PORT_LOCAL; port++) {
        const int32_t east = sm_port_east(port);
        const int32_t south = sm_port_south(port);
        const bool inside = row + south >= 0 && (row + south) * self->block < self->rows &&
                            col + east >= 0 && (col + east) * self->block < self->cols;
        const double load = load_of(self, row, col, port);
        if (inside || load > 0) {
            const double near = HALF_CLUSTER;
            const double far = 1 - HALF_CLUSTER;
            write_box(self, LINK,
                      (double[]){col + east * near - south * LINK_INSIDE,
                                 col + east * far - south * LINK_OUTSIDE,
                                 row + south * near + east * LINK_INSIDE,
                                 row + south * far + east * LINK_OUTSIDE},
                      load);
        }
    }
}

/* The cell of a place that may lie outside the `count` clusters of a side. */
static double cell_of(const picture *self, int32_t place, int32_t count)
{
    const int32_t cell = place < 0       ? place
                         : place < count ? place / self->block
                                         : (count - 1) / self->block + 1 + place - count;
    return cell;
}

static void write_ports(const picture *self, const sm_settings *settings)
{
    sm_topology topology;
    const bool known = sm_topology_init(&topology, settings, NULL) == SM_OK;
    for (int32_t i = 0; known && i < topology.port_count; i++) {
        const sm_cell cell = topology.cells[topology.ports[i]];
        const sm_port port = sm_side_port(topology.sides[topology.ports[i]]);
        const bool beyond = port != SM_PORT_LOCAL;
        const double row =
            cell_of(self, cell.row - topology.cells[0].row + (beyond ? sm_port_south(port) : 0),
                    self->rows);
        const double col = cell_of(
            self, cell.col - topology.cells[0].col + (beyond ? sm_port_east(port) : 0), self->cols);
        write_box(self, MEMORY_PORT,
                  (double[]){col - HALF_CLUSTER, col + HALF_CLUSTER, row - HALF_CLUSTER,
                             row + HALF_CLUSTER},
                  0);
    }
    sm_topology_free(&topology);
}

static void write_picture(picture *self, const sm_settings *settings)
{
    const sm_survey *survey = self->plot->survey;
    self->block = (int32_t)sm_ceil_div(sm_max(self->rows, self->cols), MOST_CELLS_A_SIDE);
    fputs("# 0 for a cluster, 1 for a link, 2 for a memory port; left, right, top, bottom; load (% "
          "of cycles)\n",
          self->plot->numbers);
    for (int32_t row = 0; row * self->block < self->rows; row++) {
        for (int32_t col = 0; col * self->block < self->cols; col++) {
            write_cell(self, row, col);
        }
    }
    write_ports(self, settings);
    sm_label_add(
        &self->plot->caption,
        "%s, with north at the top. A square is a cluster, coloured by the flits that it "
        "takes in. A bar is a link, and flits keep to the right. M is a memory port, whose "
        "reads show from the first router on.",
        sm_survey_name(survey, survey->focus, survey->varied, false).text);
    if (self->block > 1) {
        sm_label_add(&self->plot->caption, " A square shows the busiest of %d×%d clusters.",
                     self->block, self->block);
    }
}

sm_status sm_plot_links(sm_plot *plot, sm_error *error)
{
    const sm_survey *survey = plot->survey;
    sm_config config;
    sm_study_config(survey->study, survey->focus, &config);
    sm_details details;
    const sm_status status =
        sm_journal_details(&survey->folder->journal, survey->focus, &details, error);
    picture self = {.plot = plot,
                    .flits = details.link_flits,
                    .rows = sm_mesh_rows(&config.settings),
                    .cols = sm_mesh_cols(&config.settings),
                    .cycles = sm_survey_number(survey, survey->focus, "cycles")};
    if (details.link_count == (size_t)self.rows * (size_t)self.cols * SM_PORT_COUNT) {
        write_picture(&self, &config.settings);
    } else {
        sm_plot_skip(plot, "paper mode does not simulate links");
    }
    sm_details_free(&details);
    return status;
}
