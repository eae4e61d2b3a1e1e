/* The run of any fabric, and the calls that feed it. */
#include "base/pages.h"

#define RULES (&fabric->rules)
#include "noc/floonoc/flow_body.h"

bool sm_floonoc_run(sm_fabric *base)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    const sm_rules *rules = &fabric->rules;
    const bool usual = rules->shapes[SM_LINK_INJECT].capacity == 2 &&
                       rules->shapes[SM_LINK_EJECT].capacity == 2 && !rules->tables &&
                       !rules->both_lanes;
    return usual ? sm_fabric_run_usual(fabric) : run(fabric);
}

void sm_floonoc_offer(sm_fabric *base, int32_t terminal, sm_lane lane, const sm_offer *offer)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    fabric->terminals[terminal].offers[lane - SM_LANE_WRITE] = *offer;
    fabric->terminals[terminal].started[lane - SM_LANE_WRITE] = 0;
    fabric->terminals[terminal].cruise_after = SM_CRUISE_RETRY;
    ask_source(fabric, fabric->first_source + (uint32_t)terminal, lane, offer->ready);
}

void sm_floonoc_open(sm_fabric *base, int32_t terminal, sm_cycles cycle)
{
    sm_floonoc *fabric = (sm_floonoc *)base;
    fabric->terminals[terminal].gate = cycle;
    drain_soon(fabric, fabric->terminals[terminal].sink);
}

SM_INLINE void prefetch_link(const sm_floonoc *fabric, uint32_t id)
{
    sm_prefetch(&fabric->links[id], sizeof(sm_link));
    __builtin_prefetch(credit_of(fabric, id, 0));
}

SM_INLINE const sm_packet *first_asker(const sm_floonoc *fabric, const sm_link *link)
{
    return &fabric->packets[link->askers[__builtin_ctz(link->asking)]];
}

uint32_t sm_fabric_prefetch(const sm_floonoc *fabric)
{
    uint32_t count = 0;
    const uint32_t *alarms = sm_wheel_next_alarms(&fabric->wheel, &count);
    for (uint32_t i = 0; i < count; i++) {
        prefetch_link(fabric, alarms[i]);
    }
    for (uint32_t i = 0; i < count; i++) {
        const sm_link *link = &fabric->links[alarms[i]];
        if (link->asking != 0 && link->kind != SM_LINK_INJECT) {
            __builtin_prefetch(&first_asker(fabric, link)->goal);
            __builtin_prefetch(first_asker(fabric, link));
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        const sm_link *link = &fabric->links[alarms[i]];
        if (link->asking == 0 || link->kind == SM_LINK_INJECT) {
            continue;
        }
        const sm_packet *packet = first_asker(fabric, link);
        if (link->kind == SM_LINK_EJECT) {
            __builtin_prefetch(&fabric->terminals[link->far].gate);
        } else {
            prefetch_link(fabric, link->far + route(fabric, link, packet->goal));
        }
        if (packet->from != SM_NO_LINK) {
            prefetch_link(fabric, packet->from);
        }
    }
    return count;
}
