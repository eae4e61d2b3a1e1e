#include "mapper/belief.h"

#include <math.h>

/* The misses of choices of the same form weigh 1, and less for each knob in which the form differs.
 * What was expected beforehand has a weight too. */
static const double KINSHIP_PER_KNOB = 0.25;
static const double PRIOR_WEIGHT = 0.15;

/* The share of the doubt that no evidence removes, and what is left beside an equal estimate. */
static const double KNOWN_DOUBT = 0.25;
static const double TWIN_DOUBT = 0.3;

/* The doubt grows by this share for each doubt by which the evidence was unexpected. */
static const double MISS_DOUBT = 0.4;

/* Contention has outliers: this share of the errors is so many times as wide. */
static const double OUTLIER_SHARE = 0.2;
static const double OUTLIER_WIDTH = 2.5;

double sm_doubt_of(const sm_settings *settings, sm_estimate estimate)
{
    return settings->estimate_blur_cycles + settings->estimate_least_doubt * estimate.cycles +
           settings->estimate_network_doubt * fmax(0, estimate.cycles - estimate.sure_cycles);
}

sm_belief sm_believe(const sm_search *search, const sm_candidate *candidate, double miss)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&search->series.usual.op);
    double misses[SM_MAX_KNOBS + 1] = {0}; /* by distance */
    double counts[SM_MAX_KNOBS + 1] = {0};
    for (const sm_candidate *other = search->candidates;
         other < search->candidates + search->candidate_count; other++) {
        if (other->measured == 0) {
            continue;
        }
        const int32_t distance = sm_form_distance(dataflow, candidate->knobs, other->knobs);
        if (other->cost == candidate->cost) { /* they differ in a knob that may have no effect */
            return (sm_belief){other->measured, distance > 0 ? TWIN_DOUBT * candidate->doubt : 0};
        }
        misses[distance] += (other->measured - other->cost) / other->doubt;
        counts[distance]++;
    }
    double weight = PRIOR_WEIGHT;
    double sum = PRIOR_WEIGHT * miss;
    double kinship = 1;
    for (int32_t distance = 0; distance <= SM_MAX_KNOBS; distance++) {
        if (counts[distance] > 0) {
            weight += kinship;
            sum += kinship * misses[distance] / counts[distance];
        }
        kinship *= KINSHIP_PER_KNOB;
    }
    const double unknown = KNOWN_DOUBT + (1 - KNOWN_DOUBT) * sqrt(PRIOR_WEIGHT / weight);
    return (sm_belief){candidate->cost + candidate->doubt * sum / weight,
                       candidate->doubt * unknown * (1 + MISS_DOUBT * fabs(sum / weight - miss))};
}

/* For a normal distribution, within 0.01 doubts. It takes plain arithmetic alone, because the last
 * bits of exp and erf differ between processors and would then steer the race. */
static double normal_gain(double lead, double doubt)
{
    const double reach = 3.2;
    const double near = fmax(0, 1 - fabs(lead) / (reach * doubt));
    return fmax(0, lead) + doubt * reach / 8 * near * near * near * near;
}

double sm_expected_gain(sm_belief cost, double bar)
{
    const double lead = bar - cost.mean;
    if (cost.doubt == 0) {
        return fmax(0, lead);
    }
    return (1 - OUTLIER_SHARE) * normal_gain(lead, cost.doubt) +
           OUTLIER_SHARE * normal_gain(lead, OUTLIER_WIDTH * cost.doubt);
}
