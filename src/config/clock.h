/* The two published operating points, and the voltages between them. */
#ifndef SM_CONFIG_CLOCK_H
#define SM_CONFIG_CLOCK_H

#include "config/settings.h"

static inline sm_operating_point sm_point_of(const sm_settings *settings)
{
    return (sm_operating_point)settings->operating_point;
}

static inline double sm_point_volts(sm_operating_point point)
{
    return point == SM_POINT_HIGH ? 0.80 : 0.55;
}

static inline double sm_point_mhz(const sm_settings *settings, sm_operating_point point)
{
    return point == SM_POINT_HIGH ? settings->high_clock_mhz : settings->low_clock_mhz;
}

static inline double sm_published_mhz(sm_operating_point point)
{
    return point == SM_POINT_HIGH ? SM_PUBLISHED_HIGH_MHZ : SM_PUBLISHED_LOW_MHZ;
}

static inline double sm_volts(const sm_settings *settings)
{
    return settings->voltage_v > 0 ? settings->voltage_v : sm_point_volts(sm_point_of(settings));
}

/* Where the voltage lies from the low point, 0, to the high one, 1. It stops at both. */
double sm_voltage_share(const sm_settings *settings);

/* Whether technology.voltage_v sets the clock. It does unless the operating point's clock is set,
 * or the node is one for which nothing says how the two go together. */
bool sm_clock_follows_voltage(const sm_settings *settings);

#endif
