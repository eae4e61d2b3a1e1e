/* What a floogen file declares: arrays of routers and of endpoints, and the wires between them. */
#ifndef SM_READERS_FLOOGEN_CHIP_H
#define SM_READERS_FLOOGEN_CHIP_H

#include "config/settings.h"
#include "readers/floogen/yaml.h"

enum {
    SM_CHIP_MAX_ARRAYS = 4096,
    SM_CHIP_MAX_MEMBERS = 1 << 18, /* routers and endpoints together */
    SM_CHIP_MAX_WIRES = 1 << 19
};

/* The port of a router, in floogen's order. x grows east and y north. */
typedef enum {
    SM_CHIP_NORTH,
    SM_CHIP_EAST,
    SM_CHIP_SOUTH,
    SM_CHIP_WEST,
    SM_CHIP_EJECT,
    SM_CHIP_ANY_PORT /* the file does not say */
} sm_chip_port;

/* Routers, or endpoints. Member (x, y) has the number first + x * rows + y. */
typedef struct {
    const sm_yaml_node *node;
    const char *name;
    bool routers;
    int32_t dimensions; /* 0 for a single one */
    int32_t cols, rows, first;
    int64_t x_offset, y_offset;
    bool linked;               /* routers: each to its neighbours in the array */
    bool manager, subordinate; /* endpoints: they issue requests, and serve them */
    bool wide_manager, wide_subordinate;
    double bytes; /* in the address ranges of all members */
} sm_chip_array;

/* From a router to a router or an endpoint. */
typedef struct {
    const sm_yaml_node *node; /* the connection */
    int32_t router, other;
    sm_chip_port port; /* of `router` */
} sm_chip_wire;

typedef struct {
    const sm_yaml *yaml;
    sm_chip_array *arrays;
    size_t array_count;
    int32_t *array_of; /* of each member */
    int32_t members;
    sm_chip_wire *wires; /* but for those inside linked arrays */
    size_t wire_count;
    int64_t link_bits;
    bool narrow_wide; /* there is a narrow network beside the wide one */
} sm_chip;

/* Borrows the document. Free the chip whatever happens. */
sm_status sm_chip_read(sm_chip *chip, const sm_yaml *yaml, sm_error *error);
void sm_chip_free(sm_chip *chip);

static inline int32_t sm_chip_size(const sm_chip_array *array)
{
    return array->cols * array->rows;
}

static inline const sm_chip_array *sm_chip_array_of(const sm_chip *chip, int32_t member)
{
    return &chip->arrays[chip->array_of[member]];
}

#endif
