/* Transfers between one cluster and a rectangle of them, and the passes that they take.
 *
 * FlooNoC names a set of clusters by a mask, which reaches only aligned powers of two. Its routers
 * merge only two operands, and its collectives deadlock unless all that are under way run in one
 * direction. So a collective becomes a list of passes, each of which starts when the one before has
 * had its responses. A multicast from S to the clusters marked * takes four:
 *
 *     S . . . . . .        pass 0   a plain write from S to the hub H, the nearest safe corner
 *     . . H * * * .        pass 1   from H down its column
 *     . . * * * * .        pass 2   along both rows at once, to columns 2 and 3
 *                          pass 3   the same, to columns 4 and 5
 *
 * A reduction takes the same passes backwards. The fewest, one, are needed by a row or a column of
 * an aligned power of two with the source or the root at one of its ends. */
#ifndef SM_NOC_COLLECTIVE_H
#define SM_NOC_COLLECTIVE_H

#include "noc/collective_set.h"
#include "noc/network.h"

/* Passes may be under way together if they are of one kind and one course, and share no router. */
typedef enum {
    SM_COURSE_NORTH = SM_PORT_NORTH, /* the set lies in line with the hub, that way from it */
    SM_COURSE_EAST = SM_PORT_EAST,
    SM_COURSE_SOUTH = SM_PORT_SOUTH,
    SM_COURSE_WEST = SM_PORT_WEST,
    SM_COURSE_ANY /* it must be alone */
} sm_course;

typedef struct {
    sm_transfer_kind kind; /* SM_WRITE for a plain write from the hub to the set's one cluster */
    sm_course course;
    int32_t hub; /* the source or the root */
    sm_cluster_set set;
    int32_t copies; /* that run side by side, each a row further south */
} sm_pass;

/* Pass `index` of a multicast, a reduction or a barrier; false if it has no more. */
bool sm_collective_pass(sm_mesh mesh, const sm_transfer *transfer, int32_t index, sm_pass *pass);

/* What a collective takes. */
typedef struct {
    sm_cycles cycles;      /* on an idle network, until the last response is back */
    sm_cycles busy_cycles; /* of those, the ones in which its flits leave a source */
    int64_t byte_hops;     /* bytes times the routers that they leave by */
    int64_t merged_bytes;  /* of the results of all additions or comparisons */
    int32_t passes;
} sm_collective_cost;

/* Takes time in proportion to the square of the passes, and needs no network. */
sm_collective_cost sm_collective_cost_of(const sm_settings *settings, const sm_transfer *transfer);

/* The same for one copy of one pass. */
sm_collective_cost sm_pass_cost(const sm_settings *settings, const sm_pass *pass,
                                const sm_extent *extent);

/* What each router that merges adds to the way of a reduction, and to the gap between its bursts.
 */
static inline sm_cycles sm_reduction_stage_cycles(const sm_settings *settings)
{
    return settings->reduction_latency_cycles + 2;
}

/* Refuses noc.collectives on a network that cannot have them. */
sm_status sm_collectives_check(const sm_settings *settings, sm_error *error);

#endif
