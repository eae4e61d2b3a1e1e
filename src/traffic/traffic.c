#include "traffic/traffic.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "noc/fabric.h"

enum {
    /* Saturation: the sources end with more packets waiting than both of these allow; */
    BACKLOG_PERCENT = 2,
    BACKLOG_PER_NODE = 2,
    /* or one of them with so many times the root of the packets that it created. A queue that just
     * keeps up wanders by about that root. */
    BACKLOG_ROOTS = 4
};

/* A source keeps no queue: it draws its next packet, and when that was created, once the one before
 * has gone. */
typedef struct {
    uint64_t random;
    sm_cycles created;
    int32_t partner;
    uint32_t uniform_below; /* 32 random bits below this send a packet to any node instead */
    int64_t packets;        /* created */
    int64_t backlog;        /* of those, not begun when the traffic ended */
} source;

typedef struct {
    sm_traffic traffic;
    sm_fabric *fabric;
    source *sources;
    sm_latencies *latencies;
    int32_t nodes, senders;
    bool loopback;
    double wait_per_log; /* 1 / log(1 - the chance of a packet in a cycle) */
    int64_t offered, accepted_flits;
    double source_wait_cycles; /* of the measured packets together */
    sm_traffic_result *result;
} experiment;

/* log((1 + s) / (1 - s)), to 8 digits or better for |s| < 0.18. The C library's logarithm is not
 * used because its last bit depends on the processor. */
static double log_of_ratio(double s)
{
    const double q = s * s;
    return s * ((2 + q * (2.0 / 3)) + q * q * (2.0 / 5 + q * (2.0 / 7) + q * q * (2.0 / 9)));
}

static double logarithm(double value)
{
    /* Take out a power of two, to leave a mantissa between the roots of 1/2 and 2. */
    const uint64_t root_half = UINT64_C(0x3FE6A09E667F3BCD);
    const uint64_t one = UINT64_C(0x3FF0000000000000);
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    const int64_t exponent = (int64_t)((bits + one - root_half) >> 52) - 1023;
    bits -= (uint64_t)exponent << 52;
    memcpy(&value, &bits, sizeof value);
    return (double)exponent * 0.6931471805599453 + log_of_ratio((value - 1) / (value + 1));
}

static double wait_per_log(double chance)
{
    if (chance >= 1) {
        return 0;
    }
    return 1 / (chance < 0.25 ? log_of_ratio(-chance / (2 - chance)) : logarithm(1 - chance));
}

/* Draws a node's next packet, whose wait is geometric; false once the traffic is over. */
static inline bool create_packet(experiment *run, int32_t node, int32_t *target)
{
    source *from = &run->sources[node];
    const uint64_t bits = sm_stream_next(&from->random);
    const double uniform = ((double)(uint32_t)bits + 0.5) * 0x1p-32;
    from->created += 1 + (int64_t)(logarithm(uniform) * run->wait_per_log);
    if (from->created >= run->traffic.cycles) {
        return false;
    }
    *target = from->partner;
    if (from->partner < 0 || (from->uniform_below > 0 &&
                              (uint32_t)sm_stream_next(&from->random) < from->uniform_below)) {
        const int32_t any = (int32_t)((bits >> 32) * (uint64_t)(run->nodes - !run->loopback) >> 32);
        *target = any + (any >= node && !run->loopback);
    }
    from->packets++;
    run->offered += from->created >= run->traffic.warmup_cycles;
    return true;
}

static void offer_next(experiment *run, int32_t node)
{
    sm_offer offer = {.flits = (int32_t)run->traffic.flits, .packets = 1};
    if (create_packet(run, node, &offer.target)) {
        offer.ready = run->sources[node].created;
        offer.tag = offer.ready;
        sm_fabric_offer(run->fabric, node, SM_LANE_WRITE, &offer);
    }
}

static void on_sent(void *context, int32_t node, sm_lane lane, int64_t created, sm_passage passage)
{
    (void)lane;
    experiment *run = context;
    run->sources[node].backlog += passage.head >= run->traffic.cycles;
    if (created >= run->traffic.warmup_cycles) {
        run->source_wait_cycles += (double)(passage.head - created);
    }
    if (passage.head < 2 * run->traffic.cycles) {
        offer_next(run, node);
        return;
    }
    int32_t target = 0;
    while (create_packet(run, node, &target)) {
        run->sources[node].backlog++;
        run->result->unsent_packets++;
    }
}

/* The flits of a packet that have arrived before `cycle`, if they came evenly. */
static int64_t flits_before(const experiment *run, sm_passage passage, sm_cycles cycle)
{
    if (passage.tail < cycle) {
        return run->traffic.flits;
    }
    if (passage.head >= cycle) {
        return 0;
    }
    return sm_ceil_div(sm_mul_sat(cycle - passage.head, run->traffic.flits - 1),
                       passage.tail - passage.head);
}

static void on_arrived(void *context, int32_t node, int64_t created, bool last, sm_passage passage)
{
    (void)node;
    (void)last;
    experiment *run = context;
    run->accepted_flits += flits_before(run, passage, run->traffic.cycles) -
                           flits_before(run, passage, run->traffic.warmup_cycles);
    if (created >= run->traffic.warmup_cycles) {
        sm_latencies_add(run->latencies, passage.tail - created);
    }
}

static void sum_up(experiment *run)
{
    sm_traffic_result *result = run->result;
    const double slots =
        (double)run->senders * (double)(run->traffic.cycles - run->traffic.warmup_cycles);
    result->offered_load = (double)run->offered * (double)run->traffic.flits / slots;
    result->accepted_load = (double)run->accepted_flits / slots;
    result->packets = run->latencies->count;
    result->latency = sm_latencies_summary(run->latencies);
    result->network_latency_mean_cycles =
        (run->latencies->sum - run->source_wait_cycles) / (double)sm_max(1, result->packets);
    int64_t created = 0;
    int64_t backlog = 0;
    result->saturated = run->traffic.load > result->bound_load;
    for (int32_t node = 0; node < run->nodes; node++) {
        const source *from = &run->sources[node];
        created += from->packets;
        backlog += from->backlog;
        result->saturated |= (double)from->backlog > BACKLOG_ROOTS * sqrt((double)from->packets);
    }
    result->saturated |= backlog > BACKLOG_PER_NODE * (int64_t)run->senders &&
                         100 * backlog > BACKLOG_PERCENT * created;
    result->flits = (created - result->unsent_packets) * run->traffic.flits;
}

/* Runs the warm-up, the measured cycles and the drain, and reads the links' counts after each. */
static bool run_phases(experiment *run, int32_t sides, sm_link_use *links)
{
    const sm_traffic *traffic = &run->traffic;
    const sm_cycles ends[] = {traffic->warmup_cycles - 1, traffic->cycles - 1, SM_NEVER};
    for (size_t phase = 0; phase < SM_COUNT(ends); phase++) {
        if (ends[phase] >= 0 && !sm_fabric_run(run->fabric, ends[phase])) {
            return false;
        }
        for (sm_side side = 0; side < sides; side++) {
            const int64_t flits = sm_fabric_flits(run->fabric, 0, side);
            if (phase == 1) { /* FlooNoC's router counts a whole packet when its head is granted */
                links[side].load = fmin(1, (double)(flits - links[side].flits) /
                                               (double)(traffic->cycles - traffic->warmup_cycles));
            }
            links[side].flits = flits;
        }
    }
    for (sm_side side = 0; side < sides; side++) {
        run->result->flit_hops += links[side].flits;
        run->result->busiest_link_load = fmax(run->result->busiest_link_load, links[side].load);
    }
    return true;
}

static bool simulate(experiment *run, const sm_settings *settings, const sm_topology *topology,
                     sm_link_use *links)
{
    const sm_fabric_client client = {
        .context = run, .sent = on_sent, .arrived = on_arrived, .planes = 1};
    run->fabric = sm_fabric_create(settings, topology, &client);
    run->sources = calloc((size_t)run->nodes, sizeof(source));
    run->latencies = calloc(1, sizeof(sm_latencies));
    if (run->fabric == NULL || run->sources == NULL || run->latencies == NULL) {
        return false;
    }
    for (int32_t node = 0; node < run->nodes; node++) {
        const sm_flow flow =
            sm_pattern_flow(topology, run->traffic.pattern, &run->traffic.hotspot, node);
        run->sources[node] =
            (source){.random = sm_stream_start((uint64_t)settings->seed, (uint64_t)node),
                     .created = -1,
                     .partner = flow.partner,
                     .uniform_below = (uint32_t)(flow.uniform_share * UINT32_MAX)};
        if (!sm_flow_is_silent(flow)) {
            run->senders++;
            offer_next(run, node);
        }
    }
    if (!run_phases(run, topology->routers * SM_PORT_COUNT, links)) {
        return false;
    }
    sum_up(run);
    return true;
}

static sm_status check(const sm_settings *settings, const sm_traffic *traffic, sm_error *error)
{
    if (!(traffic->load >= SM_MIN_LOAD && traffic->load <= 1)) {
        return SM_REFUSE(error, "the load is %g; expected %g to 1 flit per node and cycle",
                         traffic->load, SM_MIN_LOAD);
    }
    if (traffic->flits < 1 || traffic->flits > SM_MAX_PACKET_FLITS) {
        return SM_REFUSE(error, "a packet has %lld flits; expected 1 to %d",
                         (long long)traffic->flits, SM_MAX_PACKET_FLITS);
    }
    if (traffic->cycles < 1 || traffic->cycles > SM_MAX_TRAFFIC_CYCLES) {
        return SM_REFUSE(error, "traffic is offered for %lld cycles; expected 1 to %lld",
                         (long long)traffic->cycles, (long long)SM_MAX_TRAFFIC_CYCLES);
    }
    if (traffic->warmup_cycles < 0 || traffic->warmup_cycles >= traffic->cycles) {
        return SM_REFUSE(error,
                         "the warm-up is %lld cycles; expected 0 to %lld, since it is part of the "
                         "cycles in which traffic is offered",
                         (long long)traffic->warmup_cycles, (long long)traffic->cycles - 1);
    }
    const double packets = traffic->load / (double)traffic->flits * (double)traffic->cycles *
                           sm_mesh_rows(settings) * sm_mesh_cols(settings);
    if (packets > SM_MAX_TRAFFIC_PACKETS) {
        return SM_REFUSE(
            error,
            "the traffic has about %.2g packets; expected at most %g. Offer it for fewer cycles",
            packets, SM_MAX_TRAFFIC_PACKETS);
    }
    if (settings->router == SM_ROUTER_VC &&
        packets * (double)traffic->flits > SM_MAX_TRAFFIC_PACKETS) {
        return SM_REFUSE(error,
                         "the traffic has about %.2g flits; expected at most %g on the vc router, "
                         "which moves each one. Offer it for fewer cycles",
                         packets * (double)traffic->flits, SM_MAX_TRAFFIC_PACKETS);
    }
    return SM_OK;
}

sm_status sm_traffic_offer(const sm_settings *settings, const sm_topology *topology,
                           const sm_traffic *traffic, sm_traffic_result *result, sm_link_use *links,
                           sm_error *error)
{
    *result = (sm_traffic_result){0};
    SM_TRY(check(settings, traffic, error));
    SM_TRY(sm_pattern_check(topology, traffic->pattern, &traffic->hotspot, error));
    SM_TRY(sm_pattern_bound(settings, topology, traffic->pattern, &traffic->hotspot,
                            &result->bound_load, error));
    experiment run = {.traffic = *traffic,
                      .nodes = topology->clusters,
                      .loopback = topology->loopback,
                      .wait_per_log = wait_per_log(traffic->load / (double)traffic->flits),
                      .result = result};
    sm_status status = simulate(&run, settings, topology, links) ? SM_OK : SM_NO_MEMORY(error);
    if (status == SM_OK && result->packets + result->unsent_packets < run.offered) {
        status = SM_FAIL(error, "the network stopped with packets under way");
    }
    sm_fabric_destroy(run.fabric);
    free(run.sources);
    free(run.latencies);
    return status;
}

sm_status sm_traffic_run(const sm_settings *settings, const sm_traffic *traffic,
                         sm_traffic_result *result, sm_error *error)
{
    sm_topology topology;
    sm_status status = sm_topology_init(&topology, settings, error);
    if (status == SM_OK) {
        sm_link_use *links = calloc((size_t)topology.routers, SM_PORT_COUNT * sizeof *links);
        status = links != NULL
                     ? sm_traffic_offer(settings, &topology, traffic, result, links, error)
                     : SM_NO_MEMORY(error);
        free(links);
    }
    sm_topology_free(&topology);
    return status;
}
