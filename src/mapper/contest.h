/* A contest: the rival drafts of one stretch, and the ways to add to them. */
#ifndef SM_MAPPER_CONTEST_H
#define SM_MAPPER_CONTEST_H

#include "mapper/search.h"

/* The knobs for one series of a member. */
typedef struct {
    const sm_member *member;
    bool rest;
    sm_search *search;
    int32_t chosen; /* among its candidates */
} sm_pick;

typedef struct {
    sm_arrangement arrangement; /* allocated */
    double cost;                /* of all runs, by estimate; infinite if it does not fit */
    sm_pick *picks;             /* in the members' order; NULL until the draft is filled */
    size_t pick_count;
    bool has_neighbours; /* among the drafts */
} sm_draft;

/* The drafts of one stretch. The chosen one is filled. */
typedef struct sm_contest {
    const sm_stretch *stretch;
    sm_draft *drafts;
    size_t count, chosen;
    const struct sm_contest
        *leader;   /* an earlier lone operator that is alike, and chooses for it */
    double weight; /* its runs and its followers', over its own; 0 for a follower */
    bool may_turn; /* no pin and no other stretch has a say in that */
    bool minor;    /* it is too small a part of a long list to be worth more rivals */
} sm_contest;

typedef struct sm_corner {
    struct sm_corner *next;
    sm_machine machine;
} sm_corner;

/* Zeros but for the first two, and the crew of the searches, to start with. */
typedef struct {
    const sm_settings *settings;
    const sm_topology *topology;
    sm_pins pins;
    sm_searches searches;
    sm_corner *corners; /* every machine that a draft has named */
    sm_stretch *stretches;
    sm_contest *contests; /* one for each stretch */
    size_t count;
} sm_drafter;

/* Searches a draft's knobs in the room that each of its members has, and sets its cost. */
sm_status sm_draft_fill(sm_drafter *drafter, sm_draft *draft, sm_error *error);

/* NULL if memory ran out. */
const sm_machine *sm_drafter_machine(sm_drafter *d, sm_mesh mesh, int64_t paper_tile);

/* Removes the drafts from one on. */
void sm_contest_drop(sm_contest *c, size_t from);

/* Adds a draft like an arrangement, but on that machine, and returns it: NULL if memory ran out. */
sm_draft *sm_contest_add(sm_contest *c, sm_arrangement like, const sm_machine *machine);

/* Adds a draft without filling it, unless it is there. */
sm_status sm_contest_guess(sm_contest *c, sm_arrangement like, double cost, sm_error *error);

/* Adds what sm_residency_rank() finds, without filling it. */
sm_status sm_contest_add_like(sm_drafter *d, sm_contest *c, const sm_arrangement *like,
                              sm_error *error);

/* The same for any residency on a machine. If that is NULL, memory ran out. */
sm_status sm_contest_add_ranked(sm_drafter *d, sm_contest *c, const sm_machine *machine,
                                bool turned, sm_error *error);

/* Asks for the searches that filling a draft needs, so that several run side by side.
 * A failure shows when they are run. */
void sm_draft_ask(sm_drafter *d, sm_draft *draft);

/* Whether the chosen draft is. */
bool sm_contest_is_turned(const sm_contest *c);

/* The side of the paper's tiles at each try; 0 when there are no more. */
int64_t sm_drafter_paper_tile(const sm_drafter *d, size_t attempt);

/* Adds one draft: that of the largest tiles that fit, or else of the smallest. */
sm_status sm_contest_add_paper(sm_drafter *d, sm_contest *c, sm_error *error);

/* Adds and fills a draft like another, but on that machine and with nothing resident. */
sm_status sm_contest_add_all_in_dram(sm_drafter *d, sm_contest *c, size_t like,
                                     const sm_machine *machine, sm_error *error);

#endif
