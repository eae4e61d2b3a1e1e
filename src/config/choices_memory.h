/* The values of the choices in settings_memory.def, in the order of their words. */
#ifndef SM_CONFIG_CHOICES_MEMORY_H
#define SM_CONFIG_CHOICES_MEMORY_H

typedef enum {
    SM_DEVICE_NONE,
    SM_DEVICE_LPDDR5,
    SM_DEVICE_HBM2,
    SM_DEVICE_DDR4,
    SM_DEVICE_CUSTOM
} sm_device_choice;

typedef enum {
    SM_LAYOUT_TILED,
    SM_LAYOUT_ROW_MAJOR
} sm_dram_layout;

#endif
