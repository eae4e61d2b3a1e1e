/* One cycle of the routers. All requests look at the state before any of the cycle's grants. */
#include "noc/vc/state.h"

/* What a cycle needs at hand. */
typedef struct {
    sm_vc *vc;
    sm_vc_router *routers;
    sm_vc_channel *channels;
    uint32_t bits, depth;
    sm_vc_flit *flits;              /* where the next one that is sent goes */
    sm_vc_landing *credits_back[2]; /* to a source, and to a router */
    sm_vc_landing *credits_from_sinks;
} cycle;

static inline uint32_t lowest(uint32_t set)
{
    return (uint32_t)__builtin_ctz(set);
}

/* The first member of a set that is not empty, going round from `start`, which is 0 to 32. */
static inline uint32_t round_robin(uint32_t set, uint32_t start)
{
    const uint64_t twice = (uint64_t)set << 32 | set;
    return (start + (uint32_t)__builtin_ctzll(twice >> start)) % 32;
}

/* Lets a channel ask for the switch, if it is `ready`. */
static inline void set_ready(const cycle *c, uint32_t id, bool ready)
{
    const uint32_t input = id >> c->bits;
    sm_vc_router *router = &c->routers[input >> SM_VC_PORT_BITS];
    router->ready[input % SM_VC_PORTS] |= (uint32_t)ready << (id - (input << c->bits));
    router->ready_inputs |= (uint8_t)((uint32_t)ready << input % SM_VC_PORTS);
    sm_vc_mark(c->vc->busy_routers, input >> SM_VC_PORT_BITS);
}

/* The first packet of a channel's queue takes its place in front, and asks for its output. */
static inline void come_to_front(const cycle *c, uint32_t id)
{
    const uint32_t input = id >> c->bits;
    sm_vc_router *router = &c->routers[input >> SM_VC_PORT_BITS];
    sm_vc_channel *channel = &c->channels[id];
    sm_vc_packet *packet = sm_vc_packet_at(c->vc, channel->first);
    const sm_topology *topology = c->vc->topology;
    const sm_port port =
        topology->tables != NULL
            ? (sm_port)topology->tables[sm_topology_entry(topology, packet->goal, router->cell)]
            : sm_dimension_order((sm_routing)packet->order, packet->east, packet->south);
    packet->east = (int16_t)(packet->east - sm_port_east(port));
    packet->south = (int16_t)(packet->south - sm_port_south(port));
    if (port == SM_PORT_LOCAL) {
        channel->output = packet->exit;
        channel->allowed = UINT32_MAX >> (32 - topology->channels);
    } else {
        channel->output = (uint8_t)port;
        channel->allowed = sm_port_is_vertical(port) ? packet->col_channels : packet->row_channels;
    }
    channel->left = packet->flits;
    channel->head_in_front = true;
    router->waiting[input % SM_VC_PORTS] |= 1U << (id - (input << c->bits));
    router->waiting_inputs |= (uint8_t)(1U << input % SM_VC_PORTS);
    sm_vc_mark(c->vc->busy_routers, input >> SM_VC_PORT_BITS);
}

static inline void land(const cycle *c, sm_vc_landing *landing)
{
    sm_vc_channel *channels = c->channels;
    for (size_t i = 0; i < landing->credit_count; i++) {
        sm_vc_channel *channel = &channels[landing->credits[i]];
        if (channel->spent-- == c->depth && channels[channel->owner].flits > 0) {
            set_ready(c, channel->owner, true);
        }
    }
    for (size_t i = 0; i < landing->flit_count; i++) {
        const sm_vc_flit flit = landing->flits[i];
        sm_vc_channel *channel = &channels[flit.channel];
        channel->flits++;
        if (flit.packet == 0) {
            set_ready(c, flit.channel,
                      (channel->onward != 0) & (channels[channel->onward].spent < c->depth));
            continue;
        }
        sm_vc_packet_at(c->vc, flit.packet)->next = 0;
        *(channel->first == 0 ? &channel->first : &sm_vc_packet_at(c->vc, channel->last)->next) =
            flit.packet;
        channel->last = flit.packet;
        if (channel->left == 0) {
            come_to_front(c, flit.channel);
        }
    }
    landing->flit_count = 0;
    landing->credit_count = 0;
}

/* Each waiting head picks a free channel of its output, and each channel one of those heads. */
static inline void allocate_channels(const cycle *c, sm_vc_router *router, uint32_t base)
{
    struct {
        uint8_t seat, wanted;
    } requests[SM_VC_PORTS << SM_VC_SEAT_BITS];
    size_t count = 0;
    for (uint32_t inputs = router->waiting_inputs; inputs != 0; inputs &= inputs - 1) {
        const uint32_t input = lowest(inputs);
        for (uint32_t heads = router->waiting[input]; heads != 0; heads &= heads - 1) {
            const sm_vc_channel *channel = &c->channels[base + (input << c->bits) + lowest(heads)];
            const uint32_t output = channel->output;
            const uint32_t spare = channel->allowed & ~router->taken[output];
            if (spare == 0) {
                continue;
            }
            const bool same_output = (uint32_t)channel->ask_from >> SM_VC_SEAT_BITS == output;
            const uint32_t wanted = round_robin(spare, same_output ? channel->ask_from % 32U : 0);
            const uint8_t seat = (uint8_t)(input << SM_VC_SEAT_BITS | lowest(heads));
            sm_vc_channel *far = &c->channels[router->far[output] + wanted];
            if (!far->courted ||
                (uint8_t)(seat - far->grant_from) < (uint8_t)(far->suitor - far->grant_from)) {
                far->suitor = seat;
            }
            far->courted = true;
            requests[count].seat = seat;
            requests[count++].wanted = (uint8_t)wanted;
        }
    }
    for (size_t i = 0; i < count; i++) {
        const uint32_t seat = requests[i].seat;
        const uint32_t input = seat >> SM_VC_SEAT_BITS;
        const uint32_t id = base + (input << c->bits) + seat % 32;
        sm_vc_channel *channel = &c->channels[id];
        const uint32_t onward = router->far[channel->output] + requests[i].wanted;
        sm_vc_channel *far = &c->channels[onward];
        if (far->suitor != seat) {
            continue;
        }
        far->courted = false;
        far->owner = id;
        far->grant_from = (uint8_t)(seat + 1);
        channel->onward = onward;
        channel->ask_from =
            (uint8_t)((channel->output << SM_VC_SEAT_BITS) + requests[i].wanted + 1);
        router->taken[channel->output] |= 1U << requests[i].wanted;
        router->waiting[input] &= ~(1U << seat % 32);
        router->waiting_inputs &= (uint8_t) ~((uint32_t)(router->waiting[input] == 0) << input);
        set_ready(c, id, far->spent < c->depth);
    }
}

/* The channel of an input that asks for the switch: the input picks an output, and of the channels
 * that want that output one. */
static inline uint32_t pick_channel(const sm_vc_router *router, const sm_vc_channel *channels,
                                    uint32_t input)
{
    const uint32_t ready = router->ready[input];
    if ((ready & (ready - 1)) == 0) {
        return lowest(ready);
    }
    uint32_t best = UINT32_MAX;
    for (uint32_t rest = ready; rest != 0; rest &= rest - 1) {
        const uint32_t number = lowest(rest);
        const uint32_t rank =
            (uint32_t)(channels[number].output - router->output_from[input]) % SM_VC_PORTS * 32 +
            (number - router->channel_from[input]) % 32;
        best = rank < best ? rank : best;
    }
    return (best + router->channel_from[input]) % 32;
}

/* A flit to a sink needs no landing: its credit comes back at a known time. */
static inline void eject(const cycle *c, sm_vc_channel *channel, uint32_t head)
{
    sm_vc_channel *sink = &c->channels[channel->onward];
    const sm_cycles arrival = c->vc->now + SM_VC_EJECT_CYCLES;
    c->credits_from_sinks->credits[c->credits_from_sinks->credit_count++] = channel->onward;
    if (head != 0) {
        sink->first = head;
        sm_vc_packet_at(c->vc, head)->head_arrival = arrival;
    }
    if (channel->left == 0) {
        sm_vc_deliver(c->vc, sink->first, arrival);
    }
}

/* The flit in front of a channel has won the switch. */
static inline void send(cycle *c, sm_vc_router *router, uint32_t id, uint32_t input,
                        uint32_t number)
{
    sm_vc_channel *channel = &c->channels[id];
    sm_vc_channel *far = &c->channels[channel->onward];
    const uint32_t output = channel->output;
    uint32_t head = 0;
    if (channel->head_in_front) {
        head = channel->first;
        channel->first = sm_vc_packet_at(c->vc, head)->next;
        channel->head_in_front = false;
    }
    channel->flits--;
    channel->left--;
    far->spent++;
    router->flits[output]++;
    router->channel_from[input] = (uint8_t)(number + 1);
    router->output_from[input] = (uint8_t)(output + 1);
    router->input_from[output] = (uint8_t)(input + 1);
    sm_vc_landing *back = c->credits_back[router->linked >> input & 1];
    back->credits[back->credit_count++] = id;
    if ((router->linked >> output & 1) != 0) {
        *c->flits++ = (sm_vc_flit){channel->onward, head};
    } else {
        eject(c, channel, head);
    }
    const bool stops = (channel->left == 0) | (channel->flits == 0) | (far->spent == c->depth);
    router->ready[input] ^= (uint32_t)stops << number;
    router->ready_inputs ^= (uint8_t)((uint32_t)(router->ready[input] == 0) << input);
    if (channel->left == 0) {
        router->taken[output] &= ~(1U << (channel->onward - router->far[output]));
        far->owner = 0;
        channel->onward = 0;
        if (channel->first != 0) {
            come_to_front(c, id);
        }
    }
}

static inline void run_router(cycle *c, uint32_t index)
{
    sm_vc_router *router = &c->routers[index];
    const uint32_t base = index << SM_VC_PORT_BITS << c->bits;
    uint8_t picks[SM_VC_PORTS] = {0};
    uint64_t requests = 0; /* a byte for each output, with a bit for each input */
    for (uint32_t inputs = router->ready_inputs; inputs != 0; inputs &= inputs - 1) {
        const uint32_t input = lowest(inputs);
        const sm_vc_channel *channels = &c->channels[base + (input << c->bits)];
        picks[input] = (uint8_t)pick_channel(router, channels, input);
        requests |= UINT64_C(1) << (SM_VC_PORTS * channels[picks[input]].output + input);
    }
    if (router->waiting_inputs != 0) {
        allocate_channels(c, router, base);
    }
    while (requests != 0) {
        const uint32_t output = (uint32_t)__builtin_ctzll(requests) / SM_VC_PORTS;
        const uint32_t input =
            round_robin((uint8_t)(requests >> SM_VC_PORTS * output), router->input_from[output]);
        requests &= ~((uint64_t)UINT8_MAX << SM_VC_PORTS * output);
        send(c, router, base + (input << c->bits) + picks[input], input, picks[input]);
    }
}

void sm_vc_run_routers(sm_vc *vc)
{
    const sm_cycles now = vc->now;
    sm_vc_landing *flits = sm_vc_landing_at(vc, now + 2 + vc->link_cycles);
    cycle c = {.vc = vc,
               .routers = vc->routers,
               .channels = vc->channels,
               .bits = vc->channel_bits,
               .depth = vc->depth,
               .flits = flits->flits + flits->flit_count,
               .credits_back = {sm_vc_landing_at(vc, now + SM_VC_INJECT_CYCLES),
                                sm_vc_landing_at(vc, now + 1 + vc->link_cycles)},
               .credits_from_sinks = sm_vc_landing_at(vc, now + SM_VC_EJECT_LOOP_CYCLES)};
    land(&c, sm_vc_landing_at(vc, now));
    for (size_t word = 0; word < sm_vc_words(vc->router_count); word++) {
        uint64_t busy = vc->busy_routers[word];
        if (busy != 0) {
            vc->quiet_from = now + SM_VC_EJECT_LOOP_CYCLES + vc->link_cycles;
        }
        for (uint64_t rest = busy; rest != 0; rest &= rest - 1) {
            const uint32_t bit = (uint32_t)__builtin_ctzll(rest);
            const uint32_t index = (uint32_t)(64 * word) + bit;
            run_router(&c, index);
            busy ^=
                (uint64_t)((c.routers[index].ready_inputs | c.routers[index].waiting_inputs) == 0)
                << bit;
        }
        vc->busy_routers[word] = busy;
    }
    flits->flit_count = (size_t)(c.flits - flits->flits);
}
