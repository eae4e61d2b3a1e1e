/* Picks the kind of router. */
#include "noc/floonoc/fabric.h"
#include "noc/vc/fabric.h"

sm_fabric *sm_fabric_create(const sm_settings *settings, const sm_topology *topology,
                            const sm_fabric_client *client)
{
    const sm_fabric_kind *kind =
        settings->router == SM_ROUTER_VC ? &sm_vc_fabric : &sm_floonoc_fabric;
    sm_fabric *fabric = kind->create(settings, topology, client);
    if (fabric != NULL) {
        fabric->kind = kind;
    }
    return fabric;
}

void sm_fabric_destroy(sm_fabric *fabric)
{
    if (fabric != NULL) {
        fabric->kind->destroy(fabric);
    }
}
