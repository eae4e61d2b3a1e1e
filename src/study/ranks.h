/* The processes of one job under a launcher such as mpirun.
 *
 * MPI lives in a module that is loaded only under a launcher. A plain run is a job of one rank in
 * which every call below is trivial, so callers need one path only. Calls may come from any
 * thread, but one at a time. "Collective" calls must be made by all ranks, in the same order.
 * A rank that waits sleeps instead of spinning. If a rank dies, the launcher ends the job. */
#ifndef SM_STUDY_RANKS_H
#define SM_STUDY_RANKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

typedef struct {
    int32_t index, count; /* only rank 0 prints results and writes files */
    /* A launcher started several processes but MPI cannot be used. Then the first does all the
     * work as a job of one rank and should show `warning`, and the others are `spare`: they must
     * do nothing and succeed. */
    bool spare;
    char warning[512]; /* empty if there is none */
    int32_t cores;     /* this rank's share of its host's; 0 without MPI */
    const struct sm_mpi *mpi;
} sm_ranks;

/* Joins the job, if there is one and SOFTMESH_MPI is not 0. At most once in a process. */
void sm_ranks_start(sm_ranks *ranks);

/* Collective. Leaves the job. */
void sm_ranks_stop(sm_ranks *ranks);

/* How many threads a rank should use so that the ranks on a host use each of its cores once, when
 * it would use `offered` on its own. */
int32_t sm_ranks_threads(const sm_ranks *ranks, int32_t offered);

/* Collective. Returns SM_OK on every rank if every rank passed SM_OK. Otherwise all ranks get the
 * status and the message of the lowest rank that failed. Call it before a collective that a
 * failed rank would not reach. */
sm_status sm_ranks_agree(const sm_ranks *ranks, sm_status status, sm_error *error);

/* Collective. Refuses ranks whose digest of their inputs is not rank 0's: each reads the files
 * itself, and hosts may hold different files at one path. */
sm_status sm_ranks_compare(const sm_ranks *ranks, uint64_t digest, sm_error *error);

/* Collective. The last call before sm_ranks_stop: rank 0 gets what sm_ranks_agree gives, and the
 * others SM_OK, so that a failure is reported once and sets the launcher's exit status. */
sm_status sm_ranks_conclude(const sm_ranks *ranks, sm_status status, sm_error *error);

/* Collective. Copies rank 0's bytes to the others. */
void sm_ranks_broadcast(const sm_ranks *ranks, void *data, size_t bytes);

/* Messages between two ranks of a job that has several. They arrive in the order of sending. */
void sm_ranks_send(const sm_ranks *ranks, int32_t to, const void *data, size_t bytes);

/* Waits for a message from any rank, and tells its sender and its size. */
void sm_ranks_wait(const sm_ranks *ranks, int32_t *from, size_t *bytes);

/* Takes the next message from a rank. It must be no longer than `bytes`. */
void sm_ranks_receive(const sm_ranks *ranks, int32_t from, void *data, size_t bytes);

#endif
