/* The routers of a floogen file, laid out on one grid. */
#ifndef SM_READERS_FLOOGEN_GRID_H
#define SM_READERS_FLOOGEN_GRID_H

#include "readers/floogen/chip.h"

/* From the north-west corner. */
typedef struct {
    int32_t row, col;
} sm_chip_place;

typedef struct {
    const sm_chip *chip;
    int32_t routers; /* the chip's first members */
    int32_t height, width;
    sm_chip_place *places; /* of each router */
    int32_t *router_at;    /* [row * width + col], or -1 */
    uint8_t *links;        /* for each router, a bit for each port that leads to a router */
    int32_t link_count;    /* that the file has */
    int32_t assumed_links; /* between arrays that touch, and that the file leaves unconnected */
} sm_chip_grid;

/* The directions of the connections place the arrays or, failing that, their offsets do. Refuses
 * what is not a connected grid. Free the grid whatever happens. */
sm_status sm_chip_grid_init(sm_chip_grid *grid, const sm_chip *chip, sm_error *error);
void sm_chip_grid_free(sm_chip_grid *grid);

/* The place a step from another, through any port but Eject. */
static inline sm_chip_place sm_chip_step(sm_chip_place place, sm_chip_port port)
{
    return (sm_chip_place){place.row + (port == SM_CHIP_SOUTH) - (port == SM_CHIP_NORTH),
                           place.col + (port == SM_CHIP_EAST) - (port == SM_CHIP_WEST)};
}

/* The router at a place, which may be off the grid; or -1. */
int32_t sm_chip_router_at(const sm_chip_grid *grid, sm_chip_place place);

#endif
