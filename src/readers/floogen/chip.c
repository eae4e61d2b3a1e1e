#include "readers/floogen/chip.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"
#include "base/array.h"
#include "readers/floogen/fields.h"

#define PORT_WORDS "North|East|South|West|Eject"

enum {
    MAX_PROTOCOLS = 64,
    MAX_OFFSET = 1 << 20
};

static const sm_yaml_node *protocols_of(const sm_chip *chip)
{
    return sm_yaml_get(chip->yaml->root, "protocols");
}

/* The protocols with the most data bits are those of the wide network. */
static sm_status read_protocols(sm_chip *chip, sm_error *error)
{
    const sm_yaml_node *list = protocols_of(chip);
    if (sm_yaml_length(list) < 1 || sm_yaml_length(list) > MAX_PROTOCOLS) {
        return SM_YAML_REFUSE(chip->yaml, list, error,
                              "protocols has %zu entries; expected 1 to %d", sm_yaml_length(list),
                              MAX_PROTOCOLS);
    }
    for (size_t i = 0; i < sm_yaml_length(list); i++) {
        const sm_fields fields = {chip->yaml, sm_yaml_item(list, i), error};
        const char *name = NULL;
        int64_t bits = 0;
        SM_TRY(sm_fields_check(fields, "a protocol", "name|data_width", NULL));
        SM_TRY(sm_fields_text(fields, "name", &name));
        SM_TRY(sm_fields_int(fields, "data_width", 8, 8192, &bits));
        chip->narrow_wide |= i > 0 && bits != chip->link_bits;
        chip->link_bits = sm_max(chip->link_bits, bits);
    }
    int32_t type = chip->narrow_wide;
    SM_TRY(sm_fields_choice((sm_fields){chip->yaml, chip->yaml->root, error}, "network_type",
                            "axi|narrow-wide", &type));
    chip->narrow_wide = type == 1;
    return SM_OK;
}

/* Whether an endpoint has any protocol under `key`, and a wide one. */
static sm_status read_role(const sm_chip *chip, sm_fields fields, const char *key, bool *any,
                           bool *wide)
{
    const sm_yaml_node *names = sm_yaml_get(fields.map, key);
    const sm_yaml_node *protocols = protocols_of(chip);
    for (size_t i = 0; i < sm_yaml_length(names); i++) {
        const sm_yaml_node *name = sm_yaml_item(names, i);
        int64_t bits = 0;
        for (size_t j = 0; name->text != NULL && j < sm_yaml_length(protocols); j++) {
            const sm_yaml_node *protocol = sm_yaml_item(protocols, j);
            if (strcmp(sm_yaml_get(protocol, "name")->text, name->text) == 0) {
                (void)sm_yaml_parse_int(sm_yaml_get(protocol, "data_width")->text, &bits);
            }
        }
        if (bits == 0) {
            return SM_YAML_REFUSE(chip->yaml, name, fields.error,
                                  "%s holds %s; expected the name of one of the protocols", key,
                                  sm_quote(name->text != NULL ? name->text : "").text);
        }
        *any = true;
        *wide |= bits == chip->link_bits;
    }
    return SM_OK;
}

/* An address only tells a memory from a scratchpad, so one that cannot be read counts as 0. */
static double address(const sm_yaml_node *range, const char *key)
{
    const sm_yaml_node *node = sm_yaml_get(range, key);
    int64_t value = 0;
    return node != NULL && node->text != NULL && sm_yaml_parse_int(node->text, &value)
               ? (double)value
               : 0;
}

static sm_status read_endpoints(const sm_chip *chip, sm_fields fields, sm_chip_array *array)
{
    SM_TRY(read_role(chip, fields, "mgr_port_protocol", &array->manager, &array->wide_manager));
    SM_TRY(read_role(chip, fields, "sbr_port_protocol", &array->subordinate,
                     &array->wide_subordinate));
    const sm_yaml_node *ranges = sm_yaml_get(fields.map, "addr_range");
    for (size_t i = 0; i < sm_yaml_length(ranges); i++) {
        const sm_yaml_node *range = sm_yaml_item(ranges, i);
        const double size = address(range, "size");
        const double span = address(range, "end") - address(range, "start");
        array->bytes += (size > 0 ? size : span > 0 ? span : 0) * sm_chip_size(array);
    }
    return SM_OK;
}

static sm_status read_routers(sm_fields fields, sm_chip_array *array)
{
    if (sm_yaml_get(fields.map, "tree") != NULL) {
        return SM_YAML_REFUSE(fields.yaml, fields.map, fields.error,
                              "the routers %s form a tree; expected a grid, which is all that "
                              "softmesh simulates",
                              sm_quote(array->name).text);
    }
    array->linked = true;
    SM_TRY(sm_fields_bool(fields, "auto_connect", &array->linked));
    const sm_yaml_node *offset = sm_yaml_get(fields.map, "xy_id_offset");
    fields.map = offset != NULL ? offset : sm_yaml_get(fields.map, "id_offset");
    SM_TRY(sm_fields_check(fields, "xy_id_offset", "", "x|y|port_id"));
    SM_TRY(sm_fields_int(fields, "x", -MAX_OFFSET, MAX_OFFSET, &array->x_offset));
    return sm_fields_int(fields, "y", -MAX_OFFSET, MAX_OFFSET, &array->y_offset);
}

static const sm_chip_array *find_array(const sm_chip *chip, const char *name)
{
    for (size_t i = 0; i < chip->array_count; i++) {
        if (strcmp(chip->arrays[i].name, name) == 0) {
            return &chip->arrays[i];
        }
    }
    return NULL;
}

static sm_status read_shape(const sm_chip *chip, sm_fields fields, sm_chip_array *array)
{
    const sm_yaml_node *shape = sm_yaml_get(fields.map, "array");
    int64_t sides[] = {1, 1};
    if (sm_yaml_length(shape) > SM_COUNT(sides)) {
        return SM_YAML_REFUSE(chip->yaml, shape, fields.error,
                              "the array %s has %zu dimensions; expected a grid of 1 or 2",
                              sm_quote(array->name).text, sm_yaml_length(shape));
    }
    for (size_t i = 0; i < sm_yaml_length(shape); i++) {
        SM_TRY(sm_fields_number(fields, "array", sm_yaml_item(shape, i), 1,
                                array->routers ? SM_MAX_GRID_SIDE : SM_CHIP_MAX_MEMBERS,
                                &sides[i]));
    }
    if (chip->members + sides[0] * sides[1] > SM_CHIP_MAX_MEMBERS ||
        chip->array_count == SM_CHIP_MAX_ARRAYS) {
        return SM_YAML_REFUSE(chip->yaml, fields.map, fields.error,
                              "more than %d routers and endpoints, or %d arrays of them, which is "
                              "the limit",
                              SM_CHIP_MAX_MEMBERS, SM_CHIP_MAX_ARRAYS);
    }
    array->dimensions = (int32_t)sm_yaml_length(shape);
    array->cols = (int32_t)sides[0];
    array->rows = (int32_t)sides[1];
    return SM_OK;
}

static sm_status add_array(sm_chip *chip, sm_fields fields, bool routers)
{
    sm_chip_array array = {
        .node = fields.map, .name = "", .routers = routers, .first = chip->members};
    SM_TRY(sm_fields_check(
        fields, routers ? "a router" : "an endpoint", "name",
        routers ? "array|tree|auto_connect|degree|xy_id_offset|id_offset|description" : NULL));
    SM_TRY(sm_fields_text(fields, "name", &array.name));
    if (find_array(chip, array.name) != NULL) {
        return SM_YAML_REFUSE(chip->yaml, fields.map, fields.error, "the name %s is used twice",
                              sm_quote(array.name).text);
    }
    SM_TRY(read_shape(chip, fields, &array));
    SM_TRY(routers ? read_routers(fields, &array) : read_endpoints(chip, fields, &array));
    sm_chip_array *grown = sm_array_grow(chip->arrays, chip->array_count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(fields.error);
    }
    chip->arrays = grown;
    grown[chip->array_count++] = array;
    chip->members += sm_chip_size(&array);
    return SM_OK;
}

/* The members at one end of a connection. Its ranges may run downwards. */
typedef struct {
    const sm_chip_array *array;
    int64_t first[2], last[2];
    sm_chip_port port;
} selection;

static int32_t span(const selection *end, size_t dimension)
{
    return (int32_t)llabs(end->last[dimension] - end->first[dimension]) + 1;
}

static int32_t member_at(const selection *end, int32_t index)
{
    const int64_t steps[] = {index / span(end, 1), index % span(end, 1)};
    int64_t place[2];
    for (size_t i = 0; i < SM_COUNT(place); i++) {
        place[i] = end->first[i] + (end->last[i] < end->first[i] ? -steps[i] : steps[i]);
    }
    return end->array->first + (int32_t)(place[0] * end->array->rows + place[1]);
}

static sm_phrase key_of(const char *side, const char *suffix)
{
    sm_phrase key;
    snprintf(key.text, sizeof key.text, "%s_%s", side, suffix);
    return key;
}

/* Reads an index, or a range, for each dimension. */
static sm_status read_bounds(sm_fields fields, const char *key, bool ranges, selection *end)
{
    const sm_yaml_node *list = sm_yaml_get(fields.map, key);
    const int32_t sides[] = {end->array->cols, end->array->rows};
    const size_t count = sm_yaml_length(list);
    if (count < (size_t)end->array->dimensions || count > SM_COUNT(sides)) {
        return SM_YAML_REFUSE(fields.yaml, list, fields.error,
                              "%s has %zu entries; expected %d, one for each dimension of %s", key,
                              count, end->array->dimensions, sm_quote(end->array->name).text);
    }
    for (size_t i = 0; i < count; i++) {
        const sm_yaml_node *item = sm_yaml_item(list, i);
        if (ranges && sm_yaml_length(item) != 2) {
            return SM_YAML_REFUSE(fields.yaml, item, fields.error,
                                  "%s holds something that is not a range; expected [first, last]",
                                  key);
        }
        SM_TRY(sm_fields_number(fields, key, ranges ? item->items[0] : item, 0, sides[i] - 1,
                                &end->first[i]));
        SM_TRY(sm_fields_number(fields, key, ranges ? item->items[1] : item, 0, sides[i] - 1,
                                &end->last[i]));
    }
    return SM_OK;
}

/* `side` is "src" or "dst". */
static sm_status read_end(const sm_chip *chip, sm_fields fields, const char *side, selection *end)
{
    const char *name = "";
    SM_TRY(sm_fields_text(fields, side, &name));
    const sm_chip_array *array = find_array(chip, name);
    if (array == NULL) {
        return SM_YAML_REFUSE(chip->yaml, sm_yaml_get(fields.map, side), fields.error,
                              "%s is %s; expected the name of a router or an endpoint", side,
                              sm_quote(name).text);
    }
    int32_t port = SM_CHIP_ANY_PORT;
    SM_TRY(sm_fields_choice(fields, key_of(side, "dir").text, PORT_WORDS, &port));
    *end = (selection){.array = array, .port = (sm_chip_port)port};
    const bool range = sm_yaml_get(fields.map, key_of(side, "range").text) != NULL;
    const bool index = sm_yaml_get(fields.map, key_of(side, "idx").text) != NULL;
    if (range + index > 1 || (range + index == 0 && sm_chip_size(array) > 1)) {
        return SM_YAML_REFUSE(chip->yaml, fields.map, fields.error,
                              "a connection to the array %s needs either %s_idx or %s_range",
                              sm_quote(name).text, side, side);
    }
    return range || index
               ? read_bounds(fields, key_of(side, range ? "range" : "idx").text, range, end)
               : SM_OK;
}

static sm_status add_wires(sm_chip *chip, sm_fields fields, const selection *router,
                           const selection *other)
{
    const int32_t routers = span(router, 0) * span(router, 1);
    const int32_t others = span(other, 0) * span(other, 1);
    const int32_t count = (int32_t)sm_max(routers, others);
    bool multi = false;
    SM_TRY(sm_fields_bool(fields, "allow_multi", &multi));
    if (routers != others && (!multi || count % routers != 0 || count % others != 0)) {
        return SM_YAML_REFUSE(chip->yaml, fields.map, fields.error,
                              "a connection joins %d of %s to %d of %s; expected as many of each",
                              routers, sm_quote(router->array->name).text, others,
                              sm_quote(other->array->name).text);
    }
    if (chip->wire_count + (size_t)count > SM_CHIP_MAX_WIRES) {
        return SM_YAML_REFUSE(chip->yaml, fields.map, fields.error,
                              "more than %d links, which is the limit", SM_CHIP_MAX_WIRES);
    }
    sm_chip_port port = router->port;
    if (port == SM_CHIP_ANY_PORT && other->array->routers && other->port < SM_CHIP_EJECT) {
        port = (sm_chip_port)((uint32_t)other->port ^ 2U);
    }
    for (int32_t i = 0; i < count; i++) {
        sm_chip_wire *grown = sm_array_grow(chip->wires, chip->wire_count, sizeof *grown);
        if (grown == NULL) {
            return SM_NO_MEMORY(fields.error);
        }
        chip->wires = grown;
        grown[chip->wire_count++] =
            (sm_chip_wire){fields.map, member_at(router, i / (count / routers)),
                           member_at(other, i / (count / others)), port};
    }
    return SM_OK;
}

static sm_status add_connection(sm_chip *chip, sm_fields fields)
{
    selection ends[2];
    SM_TRY(sm_fields_check(fields, "a connection", "src|dst",
                           "src_idx|dst_idx|src_range|dst_range|src_dir|dst_dir|src_lvl|dst_lvl|"
                           "allow_multi|bidirectional|description"));
    SM_TRY(read_end(chip, fields, "src", &ends[0]));
    SM_TRY(read_end(chip, fields, "dst", &ends[1]));
    bool both_ways = true;
    SM_TRY(sm_fields_bool(fields, "bidirectional", &both_ways));
    if (!both_ways || (!ends[0].array->routers && !ends[1].array->routers)) {
        return SM_YAML_REFUSE(chip->yaml, fields.map, fields.error,
                              "the connection from %s to %s %s; expected a grid of routers with "
                              "links in both directions",
                              sm_quote(ends[0].array->name).text,
                              sm_quote(ends[1].array->name).text,
                              both_ways ? "has no router" : "goes one way");
    }
    const bool swapped = !ends[0].array->routers;
    return add_wires(chip, fields, &ends[swapped], &ends[!swapped]);
}

static sm_status index_members(sm_chip *chip, sm_error *error)
{
    chip->array_of = calloc((size_t)chip->members + 1, sizeof(int32_t));
    if (chip->array_of == NULL) {
        return SM_NO_MEMORY(error);
    }
    for (size_t i = 0; i < chip->array_count; i++) {
        for (int32_t member = 0; member < sm_chip_size(&chip->arrays[i]); member++) {
            chip->array_of[chip->arrays[i].first + member] = (int32_t)i;
        }
    }
    return SM_OK;
}

sm_status sm_chip_read(sm_chip *chip, const sm_yaml *yaml, sm_error *error)
{
    *chip = (sm_chip){.yaml = yaml};
    SM_TRY(sm_fields_check((sm_fields){yaml, yaml->root, error}, "a floogen file",
                           "routers|endpoints|connections|protocols|routing", NULL));
    SM_TRY(read_protocols(chip, error));
    for (int32_t routers = 1; routers >= 0; routers--) {
        const sm_yaml_node *list = sm_yaml_get(yaml->root, routers ? "routers" : "endpoints");
        for (size_t i = 0; i < sm_yaml_length(list); i++) {
            SM_TRY(add_array(chip, (sm_fields){yaml, sm_yaml_item(list, i), error}, routers));
        }
    }
    const sm_yaml_node *list = sm_yaml_get(yaml->root, "connections");
    for (size_t i = 0; i < sm_yaml_length(list); i++) {
        SM_TRY(add_connection(chip, (sm_fields){yaml, sm_yaml_item(list, i), error}));
    }
    return index_members(chip, error);
}

void sm_chip_free(sm_chip *chip)
{
    free(chip->arrays);
    free(chip->array_of);
    free(chip->wires);
    *chip = (sm_chip){0};
}
