/* The two drawings of `softmesh noc -o`, as SVG. They hold none of the user's text. */
#ifndef SM_REPORT_NOC_FIGURES_H
#define SM_REPORT_NOC_FIGURES_H

#include <stdio.h>

#include "traffic/curve.h"

/* Mean latency against load, with each pattern's bound. */
void sm_noc_draw_curves(FILE *stream, const sm_curve *curves, size_t count);

/* The routers and memory ports, and each direction of each link in the colour of its load. */
void sm_noc_draw_links(FILE *stream, const sm_topology *topology, const sm_link_use *links);

#endif
