#include "config/clock.h"

#include <math.h>

double sm_voltage_share(const sm_settings *settings)
{
    const double low = sm_point_volts(SM_POINT_LOW);
    return fmax(0, fmin(1, (sm_volts(settings) - low) / (sm_point_volts(SM_POINT_HIGH) - low)));
}

bool sm_clock_follows_voltage(const sm_settings *settings)
{
    const sm_operating_point point = sm_point_of(settings);
    return settings->voltage_v > 0 && settings->node_nm == SM_PUBLISHED_NODE_NM &&
           sm_point_mhz(settings, point) == sm_published_mhz(point);
}

double sm_clock_hz(const sm_settings *settings)
{
    if (!sm_clock_follows_voltage(settings)) {
        return 1e6 * sm_point_mhz(settings, sm_point_of(settings));
    }
    const double share = sm_voltage_share(settings);
    return 1e6 * ((1 - share) * settings->low_clock_mhz + share * settings->high_clock_mhz);
}
