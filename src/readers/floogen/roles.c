#include "readers/floogen/roles.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arith.h"

enum {
    /* An array of endpoints with less than this part of the largest one's bytes is a scratchpad. */
    SCRATCHPAD_DIVISOR = 8
};

static const char *const EDGES[SM_CHIP_EJECT] = {"north", "east", "south", "west"};

typedef enum {
    IDLE,
    CLUSTER,
    MEMORY
} role;

typedef struct {
    const sm_chip *chip;
    const sm_chip_grid *grid;
    role *roles;         /* of each array */
    uint8_t *taken;      /* for each router, a bit for each port that has an endpoint */
    uint8_t *memory;     /* of those, the memory's */
    bool *wired;         /* of each member */
    sm_chip_place first; /* of the clusters */
    int32_t rows, cols, ports;
    bool guessed_sides;
    sm_error *error;
} survey;

/* A setting's text, or a list in a note. */
typedef struct {
    char text[SM_TEXT_BYTES];
    size_t length; /* which goes on counting when it is full */
} words;

SM_PRINTF(3, 4) static void add_word(words *list, const char *separator, const char *format, ...)
{
    sm_phrase word;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(word.text, sizeof word.text, format, arguments);
    va_end(arguments);
    if (list->length < sizeof list->text) {
        list->length +=
            (size_t)snprintf(list->text + list->length, sizeof list->text - list->length, "%s%s",
                             list->length > 0 ? separator : "", word.text);
    }
}

static role role_of(const survey *s, int32_t member)
{
    return s->roles[s->chip->array_of[member]];
}

/* The clusters are the largest array that issues requests, and any other array of the same kind on
 * local ports. The memory serves wide requests and issues none. */
static sm_status cast_roles(const survey *s)
{
    const sm_chip *chip = s->chip;
    const sm_chip_array *largest = NULL;
    double most_bytes = 0;
    for (const sm_chip_array *array = chip->arrays; array < chip->arrays + chip->array_count;
         array++) {
        if (array->manager && (largest == NULL || array->wide_manager > largest->wide_manager ||
                               (array->wide_manager == largest->wide_manager &&
                                sm_chip_size(array) > sm_chip_size(largest)))) {
            largest = array;
        }
        most_bytes = array->wide_subordinate && !array->manager ? fmax(most_bytes, array->bytes)
                                                                : most_bytes;
    }
    if (largest == NULL) {
        return SM_YAML_REFUSE(chip->yaml, sm_yaml_get(chip->yaml->root, "endpoints"), s->error,
                              "no endpoint has a mgr_port_protocol; expected clusters, which issue "
                              "requests");
    }
    for (size_t i = 0; i < chip->array_count; i++) {
        const sm_chip_array *array = &chip->arrays[i];
        if (array == largest || (array->wide_manager && sm_chip_size(array) > 1)) {
            s->roles[i] = CLUSTER;
        } else if (array->wide_subordinate && !array->manager &&
                   array->bytes * SCRATCHPAD_DIVISOR >= most_bytes) {
            s->roles[i] = MEMORY;
        }
    }
    for (const sm_chip_wire *wire = chip->wires; wire < chip->wires + chip->wire_count; wire++) {
        if (role_of(s, wire->other) == CLUSTER && sm_chip_array_of(chip, wire->other) != largest &&
            wire->port != SM_CHIP_EJECT) {
            s->roles[chip->array_of[wire->other]] = IDLE;
        }
    }
    return SM_OK;
}

static sm_status refuse_wire(const survey *s, const sm_chip_wire *wire, const char *fault)
{
    return SM_YAML_REFUSE(s->chip->yaml, wire->node, s->error, "the endpoint %s %s",
                          sm_quote(sm_chip_array_of(s->chip, wire->other)->name).text, fault);
}

static sm_status seat_clusters(survey *s)
{
    const sm_chip *chip = s->chip;
    sm_chip_place last = {-1, -1};
    int32_t count = 0;
    s->first = (sm_chip_place){INT32_MAX, INT32_MAX};
    for (const sm_chip_wire *wire = chip->wires; wire < chip->wires + chip->wire_count; wire++) {
        if (wire->other >= s->grid->routers && s->wired[wire->other]) {
            return refuse_wire(s, wire, "is connected twice; expected one link to a router");
        }
        s->wired[wire->other] = true;
        if (role_of(s, wire->other) != CLUSTER) {
            continue;
        }
        if (wire->port < SM_CHIP_EJECT || s->taken[wire->router] != 0) {
            return refuse_wire(s, wire,
                               "is taken for the clusters, but they do not form a grid; "
                               "expected one on the Eject port of each router");
        }
        const sm_chip_place place = s->grid->places[wire->router];
        s->taken[wire->router] = 1U << SM_CHIP_EJECT;
        s->first = (sm_chip_place){(int32_t)sm_min(s->first.row, place.row),
                                   (int32_t)sm_min(s->first.col, place.col)};
        last = (sm_chip_place){(int32_t)sm_max(last.row, place.row),
                               (int32_t)sm_max(last.col, place.col)};
        count++;
    }
    for (int32_t member = s->grid->routers; member < chip->members; member++) {
        const sm_chip_array *array = sm_chip_array_of(chip, member);
        if (!s->wired[member] && role_of(s, member) != IDLE) {
            return SM_YAML_REFUSE(chip->yaml, array->node, s->error,
                                  "member %d of the endpoint %s has no connection",
                                  member - array->first, sm_quote(array->name).text);
        }
    }
    s->rows = last.row - s->first.row + 1;
    s->cols = last.col - s->first.col + 1;
    if (count != s->rows * s->cols) {
        return SM_YAML_REFUSE(chip->yaml, sm_yaml_get(chip->yaml->root, "connections"), s->error,
                              "the %d clusters are spread over %d columns and %d rows of routers; "
                              "expected a grid that they fill",
                              count, s->cols, s->rows);
    }
    return SM_OK;
}

/* A router's ports that could take an endpoint: Eject, and those that face off the grid. */
static uint32_t free_ports(const survey *s, int32_t router)
{
    uint32_t ports = 1U << SM_CHIP_EJECT;
    for (sm_chip_port port = 0; port < SM_CHIP_EJECT; port++) {
        sm_chip_place place = s->grid->places[router];
        int32_t steps = (int32_t)sm_max(s->grid->height, s->grid->width);
        do {
            place = sm_chip_step(place, port);
        } while (--steps > 0 && sm_chip_router_at(s->grid, place) < 0);
        ports |= (uint32_t)(sm_chip_router_at(s->grid, place) < 0) << port;
    }
    return ports & ~(uint32_t)s->taken[router];
}

/* Seats the memory of one connection. Where the file gives no port, it takes one that is free in
 * all of the connection's routers if it can. */
static sm_status seat_memory(survey *s, const sm_chip_wire *wires, size_t count)
{
    static const sm_chip_port preference[] = {SM_CHIP_EJECT, SM_CHIP_WEST, SM_CHIP_EAST,
                                              SM_CHIP_SOUTH, SM_CHIP_NORTH};
    uint32_t common = UINT32_MAX;
    for (size_t i = 0; i < count; i++) {
        common &= free_ports(s, wires[i].router);
    }
    for (const sm_chip_wire *wire = wires; wire < wires + count; wire++) {
        uint32_t ports = free_ports(s, wire->router);
        if (wire->port != SM_CHIP_ANY_PORT) {
            ports &= 1U << wire->port;
        } else if ((ports & common) != 0) {
            ports &= common;
        }
        if (ports == 0) {
            return refuse_wire(s, wire,
                               "is taken for the memory, but its port is in use or inside "
                               "the grid; expected one on an edge, or a router of its own");
        }
        size_t i = 0;
        while ((ports >> preference[i] & 1) == 0) {
            i++;
        }
        s->taken[wire->router] |= (uint8_t)(1U << preference[i]);
        s->memory[wire->router] |= (uint8_t)(1U << preference[i]);
        s->guessed_sides |= wire->port == SM_CHIP_ANY_PORT;
        s->ports++;
    }
    return SM_OK;
}

/* The connections that give their ports go first. */
static sm_status seat_memories(survey *s, bool directed)
{
    const sm_chip_wire *wires = s->chip->wires;
    for (size_t i = 0, end = 0; i < s->chip->wire_count; i = end) {
        while (end < s->chip->wire_count && wires[end].node == wires[i].node) {
            end++;
        }
        if (role_of(s, wires[i].other) == MEMORY &&
            (wires[i].port != SM_CHIP_ANY_PORT) == directed) {
            SM_TRY(seat_memory(s, &wires[i], end - i));
        }
    }
    return SM_OK;
}

static bool is_vertical(sm_chip_port edge)
{
    return edge == SM_CHIP_NORTH || edge == SM_CHIP_SOUTH;
}

/* The router so many steps beyond an edge of the clusters, or -1. The corners count as east and
 * west. */
static int32_t router_beyond(const survey *s, sm_chip_port edge, int32_t steps, int32_t line)
{
    const int32_t size = is_vertical(edge) ? s->rows : s->cols;
    const int32_t across =
        edge == SM_CHIP_NORTH || edge == SM_CHIP_WEST ? -steps : size - 1 + steps;
    return sm_chip_router_at(
        s->grid, is_vertical(edge) ? (sm_chip_place){s->first.row + across, s->first.col + line}
                                   : (sm_chip_place){s->first.row + line, s->first.col + across});
}

/* Whether the place that dram.ports calls EDGE+STEPS:LINE holds memory; or, if not `memory`, is an
 * outer router. */
static bool is_listed(const survey *s, bool memory, sm_chip_port edge, int32_t steps, int32_t line)
{
    if (steps == 0) {
        bool found = false;
        for (int32_t i = -SM_MAX_GRID_SIDE; memory && i <= SM_MAX_OUTER_STEPS; i++) {
            const int32_t router = router_beyond(s, edge, i, line);
            found |= router >= 0 && (s->memory[router] >> edge & 1) != 0;
        }
        return found;
    }
    const int32_t router = router_beyond(s, edge, steps, line);
    return router >= 0 && (!is_vertical(edge) || (line >= 0 && line < s->cols)) &&
           (!memory || (s->memory[router] >> SM_CHIP_EJECT & 1) != 0);
}

/* Lists the places at so many steps from an edge, by one word if they run all along it. */
static void list_edge(const survey *s, bool memory, sm_chip_port edge, int32_t steps, words *list)
{
    const int32_t lines = is_vertical(edge) ? s->cols : s->rows;
    words name = {0};
    add_word(&name, "", steps > 0 ? "%s+%d" : "%s", EDGES[edge], steps);
    bool whole = true;
    for (int32_t line = 0; line < lines; line++) {
        whole = whole && is_listed(s, memory, edge, steps, line);
    }
    if (whole) {
        add_word(list, " ", "%s", name.text);
    }
    const int32_t before = is_vertical(edge) ? s->first.col : s->first.row;
    const int32_t all = is_vertical(edge) ? s->grid->width : s->grid->height;
    for (int32_t line = -before; line < all - before; line++) {
        if (!(whole && line >= 0 && line < lines) && is_listed(s, memory, edge, steps, line)) {
            add_word(list, " ", "%s:%d", name.text, line);
        }
    }
}

static words list_places(const survey *s, bool memory)
{
    static const sm_chip_port edges[] = {SM_CHIP_WEST, SM_CHIP_EAST, SM_CHIP_NORTH, SM_CHIP_SOUTH};
    words list = {0};
    for (size_t i = 0; i < SM_COUNT(edges); i++) {
        for (int32_t steps = 0; steps <= SM_MAX_OUTER_STEPS; steps++) {
            list_edge(s, memory, edges[i], steps, &list);
        }
    }
    return list;
}

/* Numbers the routers as the topology will, and checks that it can have the outer ones. */
static sm_status number_routers(const survey *s, int32_t *numbers)
{
    const sm_chip_grid *grid = s->grid;
    int32_t outer = s->rows * s->cols;
    for (int32_t i = 0; i < grid->height * grid->width; i++) {
        const int32_t router = grid->router_at[i];
        const int32_t row = i / grid->width - s->first.row;
        const int32_t col = i % grid->width - s->first.col;
        const int64_t row_steps = sm_max(-row, row - s->rows + 1);
        const int64_t col_steps = sm_max(-col, col - s->cols + 1);
        if (router < 0) {
            continue;
        }
        numbers[router] = sm_max(row_steps, col_steps) > 0 ? outer++ : row * s->cols + col;
        const sm_chip_port inwards = col_steps > 0 ? (col < 0 ? SM_CHIP_EAST : SM_CHIP_WEST)
                                                   : (row < 0 ? SM_CHIP_SOUTH : SM_CHIP_NORTH);
        if (sm_max(row_steps, col_steps) > SM_MAX_OUTER_STEPS ||
            ((col_steps > 0 ? col_steps : row_steps) > 1 &&
             sm_chip_router_at(grid, sm_chip_step(grid->places[router], inwards)) < 0)) {
            const sm_chip_array *array = sm_chip_array_of(s->chip, router);
            return SM_YAML_REFUSE(s->chip->yaml, array->node, s->error,
                                  "the routers %s lie beyond a hole, or over %d steps from the "
                                  "clusters; expected a grid",
                                  sm_quote(array->name).text, SM_MAX_OUTER_STEPS);
        }
    }
    return SM_OK;
}

static sm_status list_missing_links(const survey *s, words *list)
{
    const sm_chip_grid *grid = s->grid;
    int32_t *numbers = calloc((size_t)grid->routers, sizeof *numbers);
    const sm_status status = numbers != NULL ? number_routers(s, numbers) : SM_NO_MEMORY(s->error);
    for (int32_t i = 0; status == SM_OK && i < 2 * grid->routers; i++) {
        const sm_chip_port port = i % 2 == 0 ? SM_CHIP_EAST : SM_CHIP_SOUTH;
        const int32_t next = sm_chip_router_at(grid, sm_chip_step(grid->places[i / 2], port));
        if (next >= 0 && (grid->links[i / 2] >> port & 1) == 0) {
            add_word(list, " ", "%d-%d", numbers[i / 2], numbers[next]);
        }
    }
    free(numbers);
    return status;
}

static sm_status set_list(const survey *s, char setting[SM_TEXT_BYTES], const char *key,
                          const words *list)
{
    if (list->length >= SM_TEXT_BYTES) {
        return SM_REFUSE(s->error, "%s: the grid is too irregular: %s would take over %d bytes",
                         s->chip->yaml->path, key, SM_TEXT_BYTES - 1);
    }
    memcpy(setting, list->text, SM_TEXT_BYTES);
    return SM_OK;
}

static words names_of(const survey *s, role wanted)
{
    words list = {0};
    for (size_t i = 0; i < s->chip->array_count && list.length < sizeof(sm_phrase); i++) {
        if (!s->chip->arrays[i].routers && s->roles[i] == wanted) {
            add_word(&list, ", ", "%s", sm_quote(s->chip->arrays[i].name).text);
        }
    }
    return list;
}

static void add_notes(const survey *s, sm_config *draft, const char *file)
{
    const sm_chip_grid *grid = s->grid;
    sm_notes *notes = &draft->machine_notes;
    sm_notes_add(notes,
                 "Read from %s: %d routers, %d links and %d endpoints. The clusters are %s, in %d "
                 "rows and %d columns.",
                 file, grid->routers, grid->link_count, s->chip->members - grid->routers,
                 names_of(s, CLUSTER).text, s->rows, s->cols);
    if (s->ports > 0) {
        sm_notes_add(notes,
                     "The memory is taken to be %s, which serves requests and issues none: %s.%s",
                     names_of(s, MEMORY).text, draft->settings.dram_ports,
                     s->guessed_sides ? " Sides that the file does not give are assumed." : "");
    } else {
        sm_notes_add(notes, "%s has no memory: no endpoint serves wide requests and issues none.",
                     file);
    }
    if (draft->idle_endpoints > 0) {
        sm_notes_add(notes, "These endpoints carry no traffic: %s.", names_of(s, IDLE).text);
    }
    if (grid->assumed_links > 0) {
        sm_notes_add(notes,
                     "%s leaves its arrays of routers unconnected. The %d links between neighbours "
                     "are assumed, with no hop for a gap in the coordinates.",
                     file, grid->assumed_links);
    }
}

static sm_status set_mesh(survey *s, sm_config *draft, const char *file)
{
    SM_TRY(cast_roles(s));
    SM_TRY(seat_clusters(s));
    SM_TRY(seat_memories(s, true));
    SM_TRY(seat_memories(s, false));
    sm_settings *settings = &draft->settings;
    words list = {0};
    SM_TRY(list_missing_links(s, &list));
    SM_TRY(set_list(s, settings->removed_links, "noc.removed_links", &list));
    list = list_places(s, false);
    SM_TRY(set_list(s, settings->outer_routers, "noc.outer_routers", &list));
    list = list_places(s, true);
    if (s->ports == 0) {
        add_word(&list, "", SM_UNPLACED_PORTS);
    }
    SM_TRY(set_list(s, settings->dram_ports, "dram.ports", &list));
    settings->mesh_size = s->rows;
    settings->mesh_rows = s->rows != s->cols ? s->rows : 0;
    settings->mesh_cols = s->rows != s->cols ? s->cols : 0;
    sm_settings_settle(settings);
    draft->idle_endpoints = s->chip->members - s->grid->routers - s->rows * s->cols - s->ports;
    draft->assumed_links = s->grid->assumed_links;
    add_notes(s, draft, file);
    return SM_OK;
}

sm_status sm_chip_set_mesh(sm_config *draft, const sm_chip_grid *grid, const char *file,
                           sm_error *error)
{
    const sm_chip *chip = grid->chip;
    survey s = {.chip = chip,
                .grid = grid,
                .roles = calloc(chip->array_count, sizeof(role)),
                .taken = calloc((size_t)grid->routers, 1),
                .memory = calloc((size_t)grid->routers, 1),
                .wired = calloc((size_t)chip->members, sizeof(bool)),
                .error = error};
    const sm_status status =
        s.roles == NULL || s.taken == NULL || s.memory == NULL || s.wired == NULL
            ? SM_NO_MEMORY(error)
            : set_mesh(&s, draft, file);
    free(s.roles);
    free(s.taken);
    free(s.memory);
    free(s.wired);
    return status;
}
