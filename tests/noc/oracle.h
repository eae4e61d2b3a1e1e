/* The plain model that the fast network is compared with. It moves every flit through real FIFOs,
 * cycle by cycle, and follows the rules in docs/network.md and docs/collectives.md word for word.
 */
#ifndef SM_TESTS_NOC_ORACLE_H
#define SM_TESTS_NOC_ORACLE_H

#include "noc/axi.h"
#include "traffic/replay.h"

enum {
    ORACLE_PATIENCE_CYCLES = 100 /* longer than any arithmetic unit takes */
};

typedef struct {
    size_t item; /* the packet or the burst that it belongs to */
    sm_side target;
    bool head, tail; /* of its packet */
    bool response, ungated;
    sm_packet_kind kind;
    sm_cluster_set set;
    sm_side source;
    int32_t length; /* of its packet */
} oracle_flit;

typedef struct {
    int32_t pointer;
    int32_t owner; /* an input plus one, or 0 */
} oracle_arbiter;

/* Gives an unowned arbiter to one of the inputs whose bits are set, if there is any. */
void oracle_arbitrate(oracle_arbiter *arbiter, sm_arbiter kind, uint32_t requests);

/* What passes between an endpoint and its router in one cycle. */
typedef struct {
    bool offering, refusing_heads; /* set by the endpoint; it never refuses a response */
    oracle_flit offered;
    bool accepted, delivering; /* set by the mesh */
    oracle_flit delivered;
} oracle_port;

typedef struct oracle_mesh oracle_mesh;

oracle_mesh *oracle_mesh_create(const sm_settings *settings, const sm_topology *topology);
void oracle_mesh_destroy(oracle_mesh *mesh);
oracle_port *oracle_mesh_port(oracle_mesh *mesh, sm_side side);
void oracle_mesh_step(oracle_mesh *mesh);

/* The cycles since a flit last moved. */
int64_t oracle_mesh_rest(const oracle_mesh *mesh);

/* The flits that have left a router's output. */
int64_t oracle_mesh_flits(const oracle_mesh *mesh, sm_side side);

/* Fills in the results of the rows; -1 for what never happens. */
void oracle_run_packets(const sm_settings *settings, const sm_topology *topology,
                        sm_replay_row *rows, size_t count);

/* Fills in an ending for each request and, unless it is NULL, `wide_flits` for each side. */
void oracle_run_axi(const sm_settings *settings, const sm_topology *topology,
                    const sm_axi_request *requests, size_t count, sm_axi_ending *endings,
                    int64_t *wide_flits);

/* Zeroed memory; aborts if there is none. */
void *oracle_allocate(size_t count, size_t size);

#endif
