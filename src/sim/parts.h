/* From the engine's counts to what the average cluster did. */
#ifndef SM_SIM_PARTS_H
#define SM_SIM_PARTS_H

#include "dataflow/step.h"
#include "engine/engine.h"
#include "sim/outcome.h"

/* Sets a count of cycles for each sm_part. They add up to counts->cycles. */
void sm_average_parts(const sm_machine *machine, const sm_counts *counts, sm_cycles *cycles);

sm_activity sm_activity_of(const sm_machine *machine, const sm_counts *counts);

#endif
