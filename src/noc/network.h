/* The network and the DRAM behind it, as the engine sees them: transfers go in, and come out
 * finished in the order of time. */
#ifndef SM_NOC_NETWORK_H
#define SM_NOC_NETWORK_H

#include "memory/memory.h"
#include "noc/topology.h"

/* Both networks refuse to go past this cycle, which leaves room to add to any time. */
#define SM_LAST_CYCLE (INT64_C(1) << 62)
#define SM_TOO_LONG(error) SM_REFUSE(error, "the run is too long: it would pass 2^62 cycles")

typedef enum {
    SM_WRITE, /* to another cluster or a memory port, as AXI writes */
    SM_READ,  /* from a memory port, as AXI reads */
    /* With noc.collectives, between `cluster` and a `group` of which it need not be a member. Each
     * is started once, when all members are ready, and ends once, when all are done. */
    SM_MULTICAST, /* to every member */
    SM_REDUCE,    /* from every member, merged into their sum or maximum on the way */
    SM_BARRIER    /* no data: `cluster` is its root */
} sm_transfer_kind;

/* Clusters, by the one in the north-west corner and the size. */
typedef struct {
    int32_t row, col, rows, cols;
} sm_rectangle;

typedef struct {
    sm_transfer_kind kind;
    int32_t cluster;    /* whose DMA moves the data */
    int32_t target;     /* an endpoint; never `cluster` itself */
    uint32_t tag;       /* handed back when the transfer ends */
    sm_extent extent;   /* at the target: at least 1 byte. No burst goes past the end of a row */
    sm_rectangle group; /* of a collective, in place of `target`: see collective.h for its cost */
} sm_transfer;

static inline bool sm_is_collective(sm_transfer_kind kind)
{
    return kind != SM_WRITE && kind != SM_READ;
}

static inline bool sm_has_loopback(const sm_settings *settings)
{
    return settings->loopback || settings->collectives;
}

typedef struct {
    sm_cycles cycle; /* when the last beat of a read, or the response to a write, is back */
    uint32_t tag;
} sm_completion;

/* Data bytes in a flit of the wide network. */
static inline int64_t sm_flit_bytes(const sm_settings *settings)
{
    return settings->link_bits / 8;
}

/* Beats in a full burst. AXI allows 256 at most. */
static inline int64_t sm_burst_beats(const sm_settings *settings)
{
    return sm_max(1, sm_min(256, settings->burst_bytes / sm_flit_bytes(settings)));
}

/* Cycles for which a transfer occupies each link: its beats, and an address per write burst. */
static inline int64_t sm_transfer_flits(const sm_settings *settings, const sm_extent *extent,
                                        bool write)
{
    const int64_t beats = sm_ceil_div(sm_extent_row_bytes(extent), sm_flit_bytes(settings));
    return sm_mul_sat(sm_extent_rows(extent),
                      write ? sm_add_sat(beats, sm_ceil_div(beats, sm_burst_beats(settings)))
                            : beats);
}

typedef struct sm_network sm_network;

/* The settings' routers if `wormhole`, otherwise links that only serialise. It borrows the
 * settings, the topology and the memory. Safe on any thread. */
sm_status sm_network_create(const sm_settings *settings, const sm_topology *topology,
                            sm_memory *memory, bool wormhole, sm_network **network,
                            sm_error *error);

/* `network` may be NULL. */
void sm_network_destroy(sm_network *network);

/* Starts a transfer in cycle `now`, which is the cycle that the last call of sm_network_advance
 * reached (its completion's, or else its finite limit), or any cycle from there on if nothing is
 * under way. A network that knows at once when the transfer will end sets `*end` to that, and is
 * done with it. Otherwise `*end` is SM_NEVER, and the transfer is under way; any number may be. */
sm_status sm_network_start(sm_network *network, sm_cycles now, const sm_transfer *transfer,
                           sm_cycles *end, sm_error *error);

/* A hint that one cluster will soon send to another. It changes no result. */
void sm_network_prefetch(const sm_network *network, int32_t cluster, int32_t peer);

/* Runs until the next transfer ends, but not past `limit`, which may be SM_NEVER. Sets `*ended`
 * and, if it is true, `*completion`. Completions of one cycle come in a fixed order. */
sm_status sm_network_advance(sm_network *network, sm_cycles limit, bool *ended,
                             sm_completion *completion, sm_error *error);

/* With nothing under way: puts arbiters and clock back to cycle 0 and clears the counts,
 * so that the same traffic takes the same time again. */
void sm_network_reset(sm_network *network);

/* With nothing under way: the wide-network flits that have left each router output since the
 * last reset, at [cluster * SM_PORT_COUNT + port]. */
const int64_t *sm_network_link_flits(sm_network *network);

#endif
