/* What a client does to the sources and the sinks. noc/fabric.h says what each function means. */
#ifndef SM_NOC_FLOONOC_TERMINAL_H
#define SM_NOC_FLOONOC_TERMINAL_H

#include "noc/floonoc/state.h"

void sm_floonoc_offer(sm_fabric *base, int32_t terminal, sm_lane lane, const sm_offer *offer);
void sm_floonoc_open(sm_fabric *base, int32_t terminal, sm_cycles cycle);

/* The link from a terminal into its router. */
static inline sm_link *sm_source_of(const sm_floonoc *fabric, int32_t terminal)
{
    return (sm_link *)(fabric->sources +
                       (ptrdiff_t)terminal * SM_SOURCE_LINKS * fabric->rules.link_bytes);
}

#endif
