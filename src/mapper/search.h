/* The search over the knobs of a series of steps. It tries each combination of the values that the
 * dataflow offers, a few tens of thousands at most whatever the operator's size, in a fixed order.
 * Searches are first asked for and then run together, each once however often it is asked for. */
#ifndef SM_MAPPER_SEARCH_H
#define SM_MAPPER_SEARCH_H

#include "mapper/crew.h"
#include "mapper/memo.h"
#include "mapper/pins.h"
#include "mapper/steps.h"

enum {
    SM_ROOM_LEVELS = 64, /* of free TCDM that a survey tells apart */
    SM_SURVEY = -1       /* in place of a room */
};

/* An estimate must be under this share of another's to take its place. */
#define SM_CLEARLY_CHEAPER 0.996

typedef struct {
    double cost; /* about the cycles of the series */
    int64_t knobs[SM_MAX_KNOBS];
    int64_t bytes;       /* of its buffers */
    bool has_neighbours; /* among the candidates */
    /* For the race, and 0 until it knows: the cost as simulated, the work of finding that, the
     * standard deviation of the estimate's error, and the cycles that all bids for it in this round
     * hope to save. */
    double measured, effort, doubt, promise;
} sm_candidate;

typedef struct {
    sm_memo_entry entry;
    sm_series series;
    sm_knob_pins pins;
    int64_t room_bytes; /* for buffers: the least that it was asked with. Or SM_SURVEY */

    /* A survey finds the least cost in each level of room, which is infinite if nothing fits. */
    double *costs;

    /* Otherwise the best that fits, and then the best of other forms and sizes, and neighbours. */
    sm_candidate *candidates;
    int32_t candidate_count;
    sm_range rooms;            /* once it has run: those that it serves as well as its own */
    struct sm_contest *leader; /* the first lone operator that asked for it */
    int32_t round;             /* of the race, in which it last looked at them */

    int64_t least_bytes;  /* that any choice needs: INT64_MAX if the pins allow none, */
    int32_t refused_knob; /* because this one's pin is more than */
    int64_t refused_most;
} sm_search;

/* Zeros but for the crew to start with. */
typedef struct {
    const sm_crew *crew;
    sm_memo memo;
    sm_search **waiting;
    size_t waiting_count;
    bool failed; /* memory ran out */
} sm_searches;

/* The search, which has results only after sm_searches_run(). NULL if memory ran out. */
sm_search *sm_searches_ask(sm_searches *searches, const sm_series *series, const sm_knob_pins *pins,
                           int64_t room_bytes);

sm_status sm_searches_run(sm_searches *searches, sm_error *error);
void sm_searches_free(sm_searches *searches);

/* The best choice that fits a search's room under other pins. Its cost is infinite if none does. */
sm_candidate sm_search_best(const sm_search *search, const sm_knob_pins *pins);

/* Whether a candidate is there, or one that differs in a count or a size without effect. */
bool sm_search_lists(const sm_search *search, const sm_candidate *candidate);

/* A step of the series with a candidate's knobs: its usual one, or with `odd` its other. */
sm_step sm_search_step(const sm_search *search, const sm_candidate *candidate, bool odd);

/* The level of a survey that fits beside resident tensors; negative if none does. */
static inline int64_t sm_room_level(const sm_machine *machine, int64_t resident_bytes)
{
    const int64_t room = machine->tcdm_bytes - sm_min(resident_bytes, machine->tcdm_bytes);
    return room * SM_ROOM_LEVELS / machine->tcdm_bytes - 1;
}

/* The form of a choice is its flags and counts. This is how many of those differ. */
int32_t sm_form_distance(const sm_dataflow *dataflow, const int64_t *knobs, const int64_t *others);

/* Says why a search has no candidate for a step of its series. */
sm_status sm_search_refusal(const sm_search *search, const sm_step *step, sm_error *error);

#endif
