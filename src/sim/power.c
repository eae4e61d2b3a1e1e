/* All power is taken to be dynamic, so it goes with the clock and the square of the voltage. The
 * two published points agree with that to within 10%. */
#include "sim/power.h"

#include <math.h>

#include "base/arith.h"
#include "config/clock.h"

#define GROUP(point)                                                                               \
    {                                                                                              \
        offsetof(sm_settings, point##_matmul_mw), offsetof(sm_settings, point##_softmax_mw),       \
            offsetof(sm_settings, point##_sumexp_mw), offsetof(sm_settings, point##_cores_mw),     \
            offsetof(sm_settings, point##_idle_mw)                                                 \
    }

static const size_t offsets[][SM_STATE_COUNT] = {
    [SM_POINT_HIGH] = GROUP(high), [SM_POINT_LOW] = GROUP(low)};

static double squared(double value)
{
    return value * value;
}

double sm_power_clock_factor(const sm_settings *settings, size_t index)
{
    for (sm_operating_point point = 0; point < SM_COUNT(offsets); point++) {
        for (sm_power_state state = 0; state < SM_STATE_COUNT; state++) {
            if (offsets[point][state] == sm_settings_row(index)->offset &&
                sm_settings_is_default(settings, index)) {
                return sm_point_mhz(settings, point) / sm_published_mhz(point);
            }
        }
    }
    return 1;
}

static double set_mw(const sm_settings *settings, sm_operating_point point, sm_power_state state)
{
    return *(const double *)((const char *)settings + offsets[point][state]);
}

/* At the point's own clock and voltage. */
static double point_mw(const sm_settings *settings, sm_operating_point point, sm_power_state state)
{
    size_t index = 0;
    while (sm_settings_row(index)->offset != offsets[point][state]) {
        index++;
    }
    return set_mw(settings, point, state) * sm_power_clock_factor(settings, index);
}

/* Between the points, the energy of a cycle over the square of the voltage goes in a line. */
static double blended_mw(const sm_settings *settings, sm_operating_point own, sm_power_state state)
{
    const double high_share = sm_voltage_share(settings);
    double per_mhz = 0;
    for (sm_operating_point point = 0; point < SM_COUNT(offsets); point++) {
        per_mhz += (point == SM_POINT_HIGH ? high_share : 1 - high_share) *
                   point_mw(settings, point, state) / sm_point_mhz(settings, point) *
                   squared(sm_point_volts(own) / sm_point_volts(point));
    }
    return per_mhz * sm_clock_hz(settings) / 1e6;
}

static double least_working_mw(const double *mw)
{
    return fmin(fmin(mw[SM_STATE_MATMUL], mw[SM_STATE_CORES]),
                fmin(mw[SM_STATE_SOFTMAX], mw[SM_STATE_SUMEXP]));
}

static double technology_of(const sm_settings *settings)
{
    return settings->node_nm / SM_PUBLISHED_NODE_NM *
           squared(sm_volts(settings) / sm_point_volts(sm_point_of(settings)));
}

sm_power sm_power_of(const sm_settings *settings)
{
    const sm_operating_point point = sm_point_of(settings);
    sm_power power = {.technology = technology_of(settings)};
    for (sm_power_state state = 0; state < SM_STATE_COUNT; state++) {
        power.mw[state] = sm_clock_follows_voltage(settings) ? blended_mw(settings, point, state)
                                                             : point_mw(settings, point, state);
    }
    /* A default that follows the clock may pass a power that is set. */
    power.mw[SM_STATE_STALLED] = fmin(power.mw[SM_STATE_STALLED], least_working_mw(power.mw));
    return power;
}

double sm_power_network_factor(const sm_settings *settings)
{
    return technology_of(settings) *
           squared(sm_point_volts(sm_point_of(settings)) / sm_point_volts(SM_POINT_HIGH));
}

sm_status sm_power_check(const sm_settings *settings, sm_error *error)
{
    const sm_operating_point point = sm_point_of(settings);
    double set[SM_STATE_COUNT];
    double scaled[SM_STATE_COUNT];
    for (sm_power_state state = 0; state < SM_STATE_COUNT; state++) {
        set[state] = set_mw(settings, point, state);
        scaled[state] = point_mw(settings, point, state);
    }
    if (set[SM_STATE_STALLED] > least_working_mw(set) &&
        scaled[SM_STATE_STALLED] > least_working_mw(scaled)) {
        return SM_REFUSE(
            error,
            "power.%s.idle_mw is %g; expected at most %g, the least power of a cluster at work",
            point == SM_POINT_HIGH ? "high" : "low", scaled[SM_STATE_STALLED],
            least_working_mw(scaled));
    }
    return SM_OK;
}

void sm_power_notes(const sm_settings *settings, sm_notes *notes)
{
    const double volts = sm_volts(settings);
    const double mhz = sm_clock_hz(settings) / 1e6;
    const double share = sm_voltage_share(settings);
    const double reached_mhz = (1 - share) * SM_PUBLISHED_LOW_MHZ + share * SM_PUBLISHED_HIGH_MHZ;
    if (settings->node_nm != SM_PUBLISHED_NODE_NM) {
        sm_notes_add(notes,
                     "At %g nm and %g V the power is scaled by the paper's rule. Nothing says that "
                     "the clock of %.0f MHz holds there, and the area stays that of %d nm.",
                     settings->node_nm, volts, mhz, SM_PUBLISHED_NODE_NM);
    } else if (volts < sm_point_volts(SM_POINT_LOW)) {
        sm_notes_add(notes,
                     "%g V is below the lowest published point, %d MHz at %g V. A clock of %.0f "
                     "MHz is timed all the same, though it %s hold there.",
                     volts, SM_PUBLISHED_LOW_MHZ, sm_point_volts(SM_POINT_LOW), mhz,
                     mhz >= SM_PUBLISHED_LOW_MHZ ? "cannot" : "may not");
    } else if (mhz > reached_mhz + 0.5) {
        sm_notes_add(notes,
                     "The published cluster reaches %.0f MHz at %g V. A clock of %.0f MHz cannot "
                     "hold there without a faster design or a higher voltage, whose power is not "
                     "counted.",
                     reached_mhz, fmin(volts, sm_point_volts(SM_POINT_HIGH)), mhz);
    } else if (volts > sm_point_volts(SM_POINT_HIGH)) {
        sm_notes_add(notes,
                     "%g V is above the highest published point, so it raises the power and "
                     "leaves the clock at %.0f MHz.",
                     volts, mhz);
    } else if (sm_clock_follows_voltage(settings) && share > 0 && share < 1) {
        sm_notes_add(notes,
                     "Assumption: %.0f MHz at %g V, on a line between the two operating points.",
                     mhz, volts);
    }
}
