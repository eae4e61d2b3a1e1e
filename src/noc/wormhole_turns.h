/* Runs the passes of collectives on the network interfaces, in turns that cannot deadlock.
 *
 * FlooNoC's routers do nothing to keep two collectives from waiting for each other. Passes of one
 * kind and one course that share no router are safe among any other traffic, and so are any number
 * of the very same pass. These make up a turn, and all others wait until it has had its responses.
 * Choosing whose turn it is takes no cycles. */
#ifndef SM_NOC_WORMHOLE_TURNS_H
#define SM_NOC_WORMHOLE_TURNS_H

#include "noc/axi.h"
#include "noc/axi_records.h"
#include "noc/collective.h"

/* The tags of the requests that make up passes are this or more. */
#define SM_PASS_TAG (UINT64_C(1) << 32)

/* The passes of this turn that cross a router. */
typedef struct {
    int32_t count, hub;
    sm_cluster_set set;
} sm_claim;

typedef struct {
    const sm_settings *settings;
    sm_axi *axi;
    sm_claim *claims; /* for each cluster */
    sm_records collectives;
    sm_record_queue waiting;
    sm_pass turn;          /* the first pass of the present turn */
    sm_cycles last_entry;  /* until then more may join it, though others wait */
    int32_t running;       /* passes */
    int32_t rivals, peers; /* of those that wait: of another kind or course, and of the same */
} sm_turns;

/* Borrows the settings and the interfaces. False if memory ran out. Free it whatever happens. */
bool sm_turns_init(sm_turns *turns, const sm_settings *settings, sm_axi *axi);
void sm_turns_free(sm_turns *turns);

/* As sm_network_start. */
sm_status sm_turns_start(sm_turns *turns, sm_cycles now, const sm_transfer *transfer,
                         sm_cycles *end, sm_error *error);

/* A request of a pass has ended. Sets `*ended`, and `*completion` if its collective is over. */
sm_status sm_turns_note(sm_turns *turns, const sm_axi_ending *ending, bool *ended,
                        sm_completion *completion, sm_error *error);

#endif
