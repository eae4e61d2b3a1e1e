/* Drafts: the rival ways to run each stretch of a graph, ranked by their estimates. */
#ifndef SM_MAPPER_DRAFTS_H
#define SM_MAPPER_DRAFTS_H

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
} sm_draft;

/* The drafts of one stretch. The chosen one is filled. */
typedef struct sm_contest {
    const sm_stretch *stretch;
    sm_draft *drafts;
    size_t count, chosen;
    const struct sm_contest
        *leader;   /* an earlier lone operator that is alike, and chooses for it */
    double weight; /* its runs and its followers', over its own; 0 for a follower */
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

/* Chooses a draft for each stretch, or refuses a workload that does not fit the TCDM. With `paper`
 * the drafts are the paper's schedule. Free the drafter whatever happens. */
sm_status sm_drafter_start(sm_drafter *drafter, const sm_graph *graph, bool paper, sm_error *error);
void sm_drafter_free(sm_drafter *drafter);

/* Gives each follower its leader's choice. */
void sm_drafter_follow(sm_drafter *drafter);

/* Searches a draft's knobs in the room that each of its members has, and sets its cost. */
sm_status sm_draft_fill(sm_drafter *drafter, sm_draft *draft, sm_error *error);

/* Adds rivals that are less like the chosen draft, unless the stretch is pinned: the paper's
 * schedule, nothing resident, and corners of the mesh that might cost less than `bar`. */
sm_status sm_contest_widen(sm_drafter *drafter, sm_contest *contest, double bar, sm_error *error);

#endif
