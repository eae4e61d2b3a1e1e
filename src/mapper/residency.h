/* Residency: the search for the tensors of a stretch that should stay on the chip, and for its
 * slices. An arrangement costs what its operators do, each at its best in the room that is left.
 *
 * With few families of tensors it tries every set of them. With many it starts from none, and
 * keeps each change of one cut or family that helps. */
#ifndef SM_MAPPER_RESIDENCY_H
#define SM_MAPPER_RESIDENCY_H

#include "mapper/search.h"

enum {
    SM_RANKED_SETS = 4,  /* of families, each with its best slices */
    SM_RANKED_SLICES = 2 /* of each kind, beside the best, for the best set */
};

typedef struct {
    sm_arrangement arrangements[SM_RANKED_SETS + SM_CUT_KINDS * SM_RANKED_SLICES];
    double
        costs[SM_RANKED_SETS + SM_CUT_KINDS * SM_RANKED_SLICES]; /* over all runs; 0 if unknown */
    int32_t count;
} sm_ranking;

/* Ranks the arrangements that the pins allow, the best first. They have the stretch, the machine
 * and the turning of `like`. Under the paper's mapping nothing stays unless it is pinned. If
 * nothing fits there is still one, and searching its steps says why.
 *
 * If `like` says which families stay, only those that differ from it in one family or cut are
 * ranked, and there may be none. Free the ranking whatever happens. */
sm_status sm_residency_rank(const sm_arrangement *like, const sm_pins *pins, sm_searches *searches,
                            sm_ranking *ranking, sm_error *error);
void sm_ranking_free(sm_ranking *ranking);

/* Asks for the search of one of a member's series. NULL if memory ran out. */
sm_search *sm_ask_for_member(const sm_arrangement *arrangement, const sm_member *member, bool rest,
                             const sm_pins *pins, int64_t room_bytes, sm_searches *searches);

#endif
