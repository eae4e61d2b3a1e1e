/* The values of the choices in settings_machine.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_MACHINE_H
#define SM_CONFIG_CHOICES_MACHINE_H

typedef enum {
    SM_POINT_HIGH,
    SM_POINT_LOW
} sm_operating_point;

enum {
    SM_PUBLISHED_HIGH_MHZ = 1120,
    SM_PUBLISHED_LOW_MHZ = 460,
    SM_PUBLISHED_NODE_NM = 12
};

typedef enum {
    SM_EXP_SOFTEX,
    SM_EXP_EXPS,
    SM_EXP_EXPP,
    SM_EXP_GLIBC
} sm_exp_method;

typedef enum {
    SM_PRIORITY_ARRAY,
    SM_PRIORITY_CORES
} sm_tcdm_priority;

typedef enum {
    SM_GATE_NONE,
    SM_GATE_IDLE,
    SM_GATE_STALLED
} sm_gating;

#endif
