/* The clock that the settings give. */
#include "config/settings.h"

double sm_clock_hz(const sm_settings *settings)
{
    return 1e6 * (settings->operating_point == SM_POINT_HIGH ? settings->high_clock_mhz
                                                             : settings->low_clock_mhz);
}
