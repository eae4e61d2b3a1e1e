/* Area: the published cluster's and router's, with each part following its size. */
#ifndef SM_SIM_AREA_H
#define SM_SIM_AREA_H

#include "config/settings.h"

/* One SoftEx with the settings' lanes, whether or not the cluster has one. */
double sm_softex_mm2(const sm_settings *settings);

double sm_cluster_mm2(const sm_settings *settings);

/* All clusters and routers. */
double sm_chip_mm2(const sm_settings *settings);

/* Refuses a cluster that is smaller than its parts. */
sm_status sm_area_check(const sm_settings *settings, sm_error *error);

#endif
