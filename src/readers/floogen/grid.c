#include "readers/floogen/grid.h"

#include <stdlib.h>

#include "base/arith.h"

/* Sets of routers, as a union-find forest in which each knows its place relative to its parent. */
typedef struct {
    int32_t parent;
    sm_chip_place offset;
} piece;

/* The root of a router's set; afterwards that is its parent. */
static int32_t root_of(piece *pieces, int32_t router)
{
    int32_t root = router;
    sm_chip_place rest = {0, 0};
    for (; pieces[root].parent != root; root = pieces[root].parent) {
        rest.row += pieces[root].offset.row;
        rest.col += pieces[root].offset.col;
    }
    while (router != root) {
        const piece old = pieces[router];
        pieces[router] = (piece){root, rest};
        rest = (sm_chip_place){rest.row - old.offset.row, rest.col - old.offset.col};
        router = old.parent;
    }
    return root;
}

/* Joins two sets so that `b` lies at `offset` from `a`. False if they were one already. */
static bool join(piece *pieces, int32_t a, int32_t b, sm_chip_place offset)
{
    const int32_t root_a = root_of(pieces, a);
    const int32_t root_b = root_of(pieces, b);
    if (root_a != root_b) {
        pieces[root_b] = (piece){root_a,
                                 {pieces[a].offset.row + offset.row - pieces[b].offset.row,
                                  pieces[a].offset.col + offset.col - pieces[b].offset.col}};
    }
    return root_a != root_b;
}

static sm_chip_place place_in_array(const sm_chip_array *array, int32_t router)
{
    return (sm_chip_place){-((router - array->first) % array->rows),
                           (router - array->first) / array->rows};
}

static bool is_link(const sm_chip *chip, const sm_chip_wire *wire)
{
    return sm_chip_array_of(chip, wire->other)->routers;
}

/* False if the directions leave some arrays apart. */
static bool place_by_directions(sm_chip_grid *grid, piece *pieces)
{
    const sm_chip *chip = grid->chip;
    for (int32_t router = 0; router < grid->routers; router++) {
        const sm_chip_array *array = sm_chip_array_of(chip, router);
        pieces[router] = (piece){array->first, place_in_array(array, router)};
    }
    for (size_t i = 0; i < chip->wire_count; i++) {
        const sm_chip_wire *wire = &chip->wires[i];
        if (is_link(chip, wire) && wire->port < SM_CHIP_EJECT) {
            (void)join(pieces, wire->router, wire->other,
                       sm_chip_step((sm_chip_place){0, 0}, wire->port));
        }
    }
    for (int32_t router = 0; router < grid->routers; router++) {
        if (root_of(pieces, router) != root_of(pieces, 0)) {
            return false;
        }
        grid->places[router] = pieces[router].offset;
    }
    return true;
}

static int compare_numbers(const void *a, const void *b)
{
    return *(const int32_t *)a - *(const int32_t *)b;
}

/* Numbers the rows, or the columns, from 0 and without gaps: a gap in the numbers is not a hop.
 * Returns how many there are. */
static int32_t close_gaps(const sm_chip_grid *grid, bool rows, int32_t *lines)
{
    for (int32_t router = 0; router < grid->routers; router++) {
        lines[router] = rows ? grid->places[router].row : grid->places[router].col;
    }
    qsort(lines, (size_t)grid->routers, sizeof *lines, compare_numbers);
    size_t count = 1;
    for (int32_t i = 1; i < grid->routers; i++) {
        if (lines[i] != lines[count - 1]) {
            lines[count++] = lines[i];
        }
    }
    for (int32_t router = 0; router < grid->routers; router++) {
        int32_t *line = rows ? &grid->places[router].row : &grid->places[router].col;
        *line = (int32_t)((int32_t *)bsearch(line, lines, count, sizeof *lines, compare_numbers) -
                          lines);
    }
    return (int32_t)count;
}

static sm_status fill_cells(sm_chip_grid *grid, sm_error *error)
{
    const sm_chip *chip = grid->chip;
    if (sm_max(grid->height, grid->width) > SM_MAX_GRID_SIDE) {
        return SM_YAML_REFUSE(chip->yaml, chip->arrays[0].node, error,
                              "the routers span %d columns and %d rows; expected %d at most",
                              grid->width, grid->height, SM_MAX_GRID_SIDE);
    }
    grid->router_at = calloc((size_t)grid->height * (size_t)grid->width, sizeof(int32_t));
    if (grid->router_at == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (int32_t i = 0; i < grid->height * grid->width; i++) {
        grid->router_at[i] = -1;
    }
    for (int32_t router = 0; router < grid->routers; router++) {
        int32_t *cell =
            &grid->router_at[grid->places[router].row * grid->width + grid->places[router].col];
        if (*cell >= 0) {
            const sm_chip_array *array = sm_chip_array_of(chip, router);
            return SM_YAML_REFUSE(
                chip->yaml, array->node, error,
                "the routers %s and %s do not form a grid: they lie in one place. "
                "Expected src_dir or dst_dir on their links, or an xy_id_offset",
                sm_quote(sm_chip_array_of(chip, *cell)->name).text, sm_quote(array->name).text);
        }
        *cell = router;
    }
    return SM_OK;
}

int32_t sm_chip_router_at(const sm_chip_grid *grid, sm_chip_place place)
{
    const bool inside =
        place.row >= 0 && place.row < grid->height && place.col >= 0 && place.col < grid->width;
    return inside ? grid->router_at[place.row * grid->width + place.col] : -1;
}

static int32_t neighbour(const sm_chip_grid *grid, int32_t router, sm_chip_port port)
{
    return sm_chip_router_at(grid, sm_chip_step(grid->places[router], port));
}

/* False if the link is there already. */
static bool add_link(sm_chip_grid *grid, int32_t router, sm_chip_port port)
{
    const bool fresh = (grid->links[router] >> port & 1) == 0;
    grid->links[router] |= (uint8_t)(1U << port);
    grid->links[neighbour(grid, router, port)] |= (uint8_t)(1U << ((uint32_t)port ^ 2U));
    return fresh;
}

static sm_status add_wire(sm_chip_grid *grid, const sm_chip_wire *wire, sm_error *error)
{
    sm_chip_port port = SM_CHIP_NORTH;
    while (port < SM_CHIP_EJECT && neighbour(grid, wire->router, port) != wire->other) {
        port++;
    }
    const sm_chip *chip = grid->chip;
    if (port == SM_CHIP_EJECT || (wire->port != SM_CHIP_ANY_PORT && wire->port != port) ||
        !add_link(grid, wire->router, port)) {
        return SM_YAML_REFUSE(
            chip->yaml, wire->node, error,
            "this connection of %s to %s makes a ring, a shortcut or a second link; "
            "expected a grid, with one link between neighbours. For a torus, leave "
            "it out and set noc.topology",
            sm_quote(sm_chip_array_of(chip, wire->router)->name).text,
            sm_quote(sm_chip_array_of(chip, wire->other)->name).text);
    }
    grid->link_count++;
    return SM_OK;
}

/* Makes a set of each group of routers that links join. Returns a router outside that of router 0,
 * or 0. */
static int32_t find_groups(const sm_chip_grid *grid, piece *pieces)
{
    for (int32_t router = 0; router < grid->routers; router++) {
        pieces[router] = (piece){.parent = router};
    }
    for (int32_t i = 0; i < grid->routers * SM_CHIP_EJECT; i++) {
        const int32_t router = i / SM_CHIP_EJECT;
        const sm_chip_port port = (sm_chip_port)(i % SM_CHIP_EJECT);
        if ((grid->links[router] >> port & 1) != 0) {
            (void)join(pieces, router, neighbour(grid, router, port), (sm_chip_place){0, 0});
        }
    }
    int32_t stray = grid->routers - 1;
    while (stray > 0 && root_of(pieces, stray) == root_of(pieces, 0)) {
        stray--;
    }
    return stray;
}

/* Links the neighbours in linked arrays; or, given the groups, those in different arrays that have
 * no way to each other. Returns how many. */
static int32_t link_neighbours(sm_chip_grid *grid, piece *groups)
{
    const sm_chip *chip = grid->chip;
    int32_t count = 0;
    for (int32_t i = 0; i < 2 * grid->routers; i++) {
        const int32_t router = i / 2;
        const sm_chip_port port = i % 2 == 0 ? SM_CHIP_EAST : SM_CHIP_SOUTH;
        const int32_t next = neighbour(grid, router, port);
        if (next < 0) {
            continue;
        }
        const bool one_array = chip->array_of[router] == chip->array_of[next];
        if (groups == NULL ? one_array && sm_chip_array_of(chip, router)->linked
                           : !one_array && root_of(groups, router) != root_of(groups, next)) {
            count += add_link(grid, router, port);
        }
    }
    return count;
}

static sm_status lay_out(sm_chip_grid *grid, piece *pieces, int32_t *lines, sm_error *error)
{
    const sm_chip *chip = grid->chip;
    const bool placed = place_by_directions(grid, pieces);
    for (int32_t router = 0; !placed && router < grid->routers; router++) {
        const sm_chip_array *array = sm_chip_array_of(chip, router);
        const sm_chip_place own = place_in_array(array, router);
        grid->places[router] =
            (sm_chip_place){own.row - (int32_t)array->y_offset, own.col + (int32_t)array->x_offset};
    }
    grid->height = close_gaps(grid, true, lines);
    grid->width = close_gaps(grid, false, lines);
    SM_TRY(fill_cells(grid, error));
    grid->link_count = link_neighbours(grid, NULL);
    for (size_t i = 0; i < chip->wire_count; i++) {
        if (is_link(chip, &chip->wires[i])) {
            SM_TRY(add_wire(grid, &chip->wires[i], error));
        }
    }
    (void)find_groups(grid, pieces);
    grid->assumed_links = link_neighbours(grid, pieces);
    const int32_t stray = find_groups(grid, pieces);
    if (stray > 0) {
        const sm_chip_array *array = sm_chip_array_of(chip, stray);
        return SM_YAML_REFUSE(chip->yaml, array->node, error,
                              "some of the routers %s have no link to the rest; expected one grid",
                              sm_quote(array->name).text);
    }
    return SM_OK;
}

sm_status sm_chip_grid_init(sm_chip_grid *grid, const sm_chip *chip, sm_error *error)
{
    *grid = (sm_chip_grid){.chip = chip};
    while (grid->routers < chip->members && sm_chip_array_of(chip, grid->routers)->routers) {
        grid->routers++;
    }
    if (grid->routers == 0) {
        return SM_YAML_REFUSE(chip->yaml, sm_yaml_get(chip->yaml->root, "routers"), error,
                              "routers is empty; expected a grid of them");
    }
    const size_t routers = (size_t)grid->routers;
    grid->places = calloc(routers, sizeof *grid->places);
    grid->links = calloc(routers, 1);
    piece *pieces = calloc(routers, sizeof *pieces);
    int32_t *lines = calloc(routers, sizeof *lines);
    const sm_status status =
        grid->places == NULL || grid->links == NULL || pieces == NULL || lines == NULL
            ? SM_NO_MEMORY(error)
            : lay_out(grid, pieces, lines, error);
    free(pieces);
    free(lines);
    return status;
}

void sm_chip_grid_free(sm_chip_grid *grid)
{
    free(grid->places);
    free(grid->router_at);
    free(grid->links);
    *grid = (sm_chip_grid){0};
}
