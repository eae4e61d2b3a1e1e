/* The places round the clusters that dram.ports and noc.outer_routers name: EDGE[+STEPS][:LINE].
 *
 *   west        the west port of the outermost router in each row of clusters
 *   west:3      the same in row 3 alone
 *   west+1      in each row, the router one step west of the clusters
 *   north+2:0   the router two steps north of column 0
 *
 * A line before 0 or past the last is one of outer routers. */
#ifndef SM_NOC_PLACES_H
#define SM_NOC_PLACES_H

#include "noc/topology.h"

typedef struct {
    sm_port edge;
    int32_t steps; /* 0 for the port on the edge */
    int32_t line;  /* the row or column, counted from the first of the clusters */
} sm_outer_place;

typedef struct {
    sm_outer_place *places; /* the memory ports, then noc.outer_routers */
    int32_t ports, count;
} sm_outer_places;

/* Free `places->places` whatever happens. */
sm_status sm_outer_places_read(sm_outer_places *places, const sm_settings *settings,
                               sm_error *error);

/* The cell of a place with steps, counted from the first cluster. */
sm_cell sm_outer_place_cell(sm_outer_place place, sm_mesh mesh);

/* As it is written: "west+1:3". */
sm_phrase sm_outer_place_name(sm_outer_place place);

/* The next word of a setting's list, of `*length` bytes, or NULL after the last. `*text` moves past
 * it. */
const char *sm_list_next(const char **text, size_t *length);

#endif
