/* The power of the measured cluster at a run's clock, voltage and node. */
#ifndef SM_SIM_POWER_H
#define SM_SIM_POWER_H

#include "base/notes.h"
#include "config/settings.h"

/* What a cluster is doing. */
typedef enum {
    SM_STATE_MATMUL,
    SM_STATE_SOFTMAX,
    SM_STATE_SUMEXP,
    SM_STATE_CORES,
    SM_STATE_STALLED,
    SM_STATE_COUNT
} sm_power_state;

/* The whole cluster draws `mw` times `technology`. */
typedef struct {
    double mw[SM_STATE_COUNT];
    double technology;
} sm_power;

sm_power sm_power_of(const sm_settings *settings);

/* What row `index` of the settings is multiplied by to follow the clock: 1 unless it is a power
 * that is left at its default. A value that is set in its place is taken as it stands. */
double sm_power_clock_factor(const sm_settings *settings, size_t index);

/* The network's energies over their settings, which are for 12 nm and 0.80 V. */
double sm_power_network_factor(const sm_settings *settings);

/* Refuses a stalled cluster that draws more than a working one. */
sm_status sm_power_check(const sm_settings *settings, sm_error *error);

/* Says where the clock and the voltage leave the published points. */
void sm_power_notes(const sm_settings *settings, sm_notes *notes);

#endif
