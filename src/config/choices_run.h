/* The values of the choices in settings_run.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_RUN_H
#define SM_CONFIG_CHOICES_RUN_H

typedef enum {
    SM_MODE_PAPER,
    SM_MODE_IDEAL,
    SM_MODE_MONTECARLO,
    SM_MODE_WORMHOLE
} sm_mode;

typedef enum {
    SM_MAPPING_PAPER,
    SM_MAPPING_AUTO
} sm_mapping;

#endif
