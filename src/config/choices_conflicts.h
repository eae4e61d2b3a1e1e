/* The values of the choices in settings_conflicts.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_CONFLICTS_H
#define SM_CONFIG_CHOICES_CONFLICTS_H

typedef enum {
    SM_DELAY_UNIFORM,
    SM_DELAY_EXPONENTIAL,
    SM_DELAY_GAMMA
} sm_delay_distribution;

#endif
