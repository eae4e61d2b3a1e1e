#include "traffic/traffic.h"

#include <stdlib.h>
#include <string.h>

#include "noc/floonoc/fabric.h"

#define PATTERN_WORDS "uniform|transpose|bit-complement|hotspot|neighbour|tornado"

enum {
    ANY_NODE = -1,
    /* Saturation: the sources end with more packets waiting than both of these allow. */
    BACKLOG_PERCENT = 2,
    BACKLOG_PER_NODE = 2
};

const char *sm_pattern_name(sm_pattern pattern)
{
    static const char *const names[SM_PATTERN_COUNT] = {"uniform", "transpose", "bit-complement",
                                                        "hotspot", "neighbour", "tornado"};
    return names[pattern];
}

sm_status sm_pattern_find(const char *name, sm_pattern *pattern, sm_error *error)
{
    int32_t index = sm_word_index(PATTERN_WORDS, name);
    if (index < 0) {
        index = sm_word_index("random|transpose|bitcomp|hot-spot|neighbor", name);
    }
    if (index < 0) {
        return SM_REFUSE(error, "the traffic pattern is %s; expected %s", sm_quote(name).text,
                         sm_word_list(PATTERN_WORDS).text);
    }
    *pattern = (sm_pattern)index;
    return SM_OK;
}

/* A source keeps no queue: it draws its next packet, and when that was created, once the one before
 * has gone. */
typedef struct {
    uint64_t random;
    sm_cycles created;
    int32_t partner;
} source;

typedef struct {
    sm_traffic traffic;
    sm_fabric *fabric;
    source *sources;
    int32_t nodes, senders, gap;
    double wait_per_log; /* 1 / log(1 - the chance of a packet in a cycle) */
    int64_t created, offered, backlog, accepted_flits;
    double latency_sum;
    sm_traffic_result result;
} experiment;

static int32_t partner_of(const sm_topology *topology, sm_pattern pattern, int32_t node)
{
    const int32_t rows = topology->rows;
    const int32_t cols = topology->cols;
    const int32_t x = node % cols;
    const int32_t y = rows - 1 - node / cols;
    const int32_t places[SM_PATTERN_COUNT][2] = {
        [SM_PATTERN_TRANSPOSE] = {y, x},
        [SM_PATTERN_BIT_COMPLEMENT] = {cols - 1 - x, rows - 1 - y},
        [SM_PATTERN_HOTSPOT] = {cols / 2, rows / 2},
        [SM_PATTERN_NEIGHBOUR] = {(x + 1) % cols, y},
        [SM_PATTERN_TORNADO] = {(x + (cols + 1) / 2 - 1) % cols, y}};
    if (pattern == SM_PATTERN_UNIFORM && topology->routers > 1) {
        return ANY_NODE;
    }
    return sm_side_router(sm_topology_at(topology, places[pattern][0], places[pattern][1]));
}

/* The finaliser of SplitMix64. */
static uint64_t mix(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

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
    from->random += UINT64_C(0x9E3779B97F4A7C15);
    const uint64_t bits = mix(from->random);
    const double uniform = ((double)(uint32_t)bits + 0.5) * 0x1p-32;
    from->created += 1 + (int64_t)(logarithm(uniform) * run->wait_per_log);
    if (from->created >= run->traffic.cycles) {
        return false;
    }
    const int32_t other = (int32_t)((bits >> 32) * (uint64_t)(run->nodes - 1) >> 32);
    *target = from->partner == ANY_NODE ? other + (other >= node) : from->partner;
    run->created++;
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

static void on_sent(void *context, int32_t node, sm_lane lane, int64_t tag, sm_passage passage)
{
    (void)lane;
    (void)tag;
    experiment *run = context;
    run->backlog += passage.head >= run->traffic.cycles;
    if (passage.head < 2 * run->traffic.cycles) {
        offer_next(run, node);
        return;
    }
    int32_t target = 0;
    while (create_packet(run, node, &target)) {
        run->result.unsent_packets++;
    }
}

/* The flits of a packet that have arrived before `cycle`. */
static int64_t flits_before(const experiment *run, sm_passage passage, sm_cycles cycle)
{
    if (passage.tail < cycle) {
        return run->traffic.flits;
    }
    return passage.head < cycle ? sm_ceil_div(cycle - passage.head, run->gap) : 0;
}

static void on_arrived(void *context, int32_t node, int64_t created, bool last, sm_passage passage)
{
    (void)node;
    (void)last;
    experiment *run = context;
    run->accepted_flits += flits_before(run, passage, run->traffic.cycles) -
                           flits_before(run, passage, run->traffic.warmup_cycles);
    if (created >= run->traffic.warmup_cycles) {
        const sm_cycles latency = passage.tail - created;
        run->result.packets++;
        run->result.latency_max_cycles = sm_max(run->result.latency_max_cycles, latency);
        run->latency_sum += (double)latency;
    }
}

static void sum_up(experiment *run)
{
    sm_traffic_result *result = &run->result;
    const double slots =
        (double)run->senders * (double)(run->traffic.cycles - run->traffic.warmup_cycles);
    result->offered_load = (double)run->offered * (double)run->traffic.flits / slots;
    result->accepted_load = (double)run->accepted_flits / slots;
    result->latency_mean_cycles = run->latency_sum / (double)sm_max(1, result->packets);
    const int64_t backlog = run->backlog + result->unsent_packets;
    result->saturated = backlog > BACKLOG_PER_NODE * (int64_t)run->senders &&
                        100 * backlog > BACKLOG_PERCENT * run->created;
    for (sm_side side = 0; side < run->nodes * SM_PORT_COUNT; side++) {
        result->flit_hops += sm_fabric_flits(run->fabric, 0, side);
    }
}

static sm_status simulate(experiment *run, const sm_settings *settings, const sm_topology *topology,
                          sm_error *error)
{
    const sm_pattern pattern = run->traffic.pattern;
    if (pattern == SM_PATTERN_TRANSPOSE && topology->rows != topology->cols) {
        return SM_REFUSE(error, "the mesh is %dx%d; transpose traffic needs a square one",
                         topology->rows, topology->cols);
    }
    const sm_fabric_client client = {run, on_sent, on_arrived, 1, false};
    run->nodes = topology->routers;
    run->fabric = sm_fabric_create(settings, topology, &client);
    run->sources = calloc((size_t)run->nodes, sizeof(source));
    if (run->fabric == NULL || run->sources == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (int32_t node = 0; node < run->nodes; node++) {
        run->sources[node] = (source){.random = mix(mix((uint64_t)settings->seed) + (uint64_t)node),
                                      .created = -1,
                                      .partner = partner_of(topology, pattern, node)};
        if (run->sources[node].partner != node) {
            run->senders++;
            offer_next(run, node);
        }
    }
    if (run->senders == 0) {
        return SM_REFUSE(error, "on a %dx%d mesh %s traffic has no node that sends to another",
                         topology->rows, topology->cols, sm_pattern_name(pattern));
    }
    if (!sm_fabric_run(run->fabric, SM_NEVER)) {
        return SM_NO_MEMORY(error);
    }
    sum_up(run);
    return SM_OK;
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
    return SM_OK;
}

sm_status sm_traffic_run(const sm_settings *settings, const sm_traffic *traffic,
                         sm_traffic_result *result, sm_error *error)
{
    SM_TRY(check(settings, traffic, error));
    experiment run = {.traffic = *traffic,
                      .gap = sm_flit_gap(settings),
                      .wait_per_log = wait_per_log(traffic->load / (double)traffic->flits)};
    sm_topology topology;
    sm_status status = sm_topology_init(&topology, settings, error);
    if (status == SM_OK) {
        status = simulate(&run, settings, &topology, error);
    }
    *result = run.result;
    sm_fabric_destroy(run.fabric);
    free(run.sources);
    sm_topology_free(&topology);
    return status;
}
