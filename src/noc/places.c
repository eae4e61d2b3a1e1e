#include "noc/places.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/array.h"

const char *sm_list_next(const char **text, size_t *length)
{
    static const char separators[] = " \t\r\n,;";
    const char *word = *text + strspn(*text, separators);
    *length = strcspn(word, separators);
    *text = word + *length;
    return *length > 0 ? word : NULL;
}

/* Reads a number after `mark`, if `*text` starts with that. False if the number is missing. */
static bool read_number(const char **text, char mark, long *number)
{
    if (**text != mark) {
        return true;
    }
    const char *digits = *text + 1;
    char *end = NULL;
    *number = strtol(digits, &end, 10);
    *text = end;
    return isdigit((unsigned char)digits[digits[0] == '-']) != 0;
}

static sm_status add_place(sm_outer_places *list, sm_outer_place place, sm_error *error)
{
    sm_outer_place *grown = sm_array_grow(list->places, (size_t)list->count, sizeof *grown);
    if (grown == NULL) {
        return SM_NO_MEMORY(error);
    }
    list->places = grown;
    list->places[list->count++] = place;
    return SM_OK;
}

static sm_status read_word(sm_outer_places *list, const char *key, const char *word, sm_mesh mesh,
                           sm_error *error)
{
    sm_port edge = 0;
    while (edge < SM_PORT_LOCAL && !sm_word_starts(word, sm_port_name(edge))) {
        edge++;
    }
    const char *rest = word + (edge < SM_PORT_LOCAL ? strlen(sm_port_name(edge)) : 0);
    const bool outer = *rest == '+';
    const bool single = strchr(word, ':') != NULL;
    long steps = 0;
    long line = 0;
    if (edge == SM_PORT_LOCAL || !read_number(&rest, '+', &steps) ||
        !read_number(&rest, ':', &line) || *rest != '\0') {
        return SM_REFUSE(error,
                         "%s holds %s; expected north, east, south or west, a place on one as in "
                         "west:0, or routers beyond one as in west+1",
                         key, sm_quote(word).text);
    }
    if (outer && (steps < 1 || steps > SM_MAX_OUTER_STEPS)) {
        return SM_REFUSE(error, "%s holds %s; expected 1 to %d steps beyond the edge", key,
                         sm_quote(word).text, SM_MAX_OUTER_STEPS);
    }
    const int32_t lines = sm_port_is_vertical(edge) ? mesh.cols : mesh.rows;
    if (line < -SM_MAX_OUTER_STEPS || line >= lines + SM_MAX_OUTER_STEPS) {
        return SM_REFUSE(error, "%s holds %s; expected a %s from 0 to %d", key, sm_quote(word).text,
                         sm_port_is_vertical(edge) ? "column" : "row", lines - 1);
    }
    for (int32_t i = 0; i < (single ? 1 : lines); i++) {
        SM_TRY(add_place(list, (sm_outer_place){edge, (int32_t)steps, (int32_t)line + i}, error));
    }
    return SM_OK;
}

static sm_status read_list(sm_outer_places *list, const char *key, const char *text, sm_mesh mesh,
                           sm_error *error)
{
    size_t length = 0;
    for (const char *start = sm_list_next(&text, &length); start != NULL;
         start = sm_list_next(&text, &length)) {
        char word[SM_TEXT_BYTES];
        sm_copy_text(word, length + 1, start);
        SM_TRY(read_word(list, key, word, mesh, error));
    }
    return SM_OK;
}

sm_status sm_outer_places_read(sm_outer_places *places, const sm_settings *settings,
                               sm_error *error)
{
    const sm_mesh mesh = sm_mesh_of(settings);
    const char *ports = settings->dram_ports;
    if (ports[0] == '\0') {
        ports = "west north";
    } else if (sm_word_equal(ports, SM_UNPLACED_PORTS)) {
        ports = "west";
    }
    *places = (sm_outer_places){0};
    SM_TRY(read_list(places, "dram.ports", ports, mesh, error));
    places->ports = places->count;
    if (places->ports == 0) {
        return SM_REFUSE(error, "dram.ports is %s; expected at least one place, such as west",
                         sm_quote(ports).text);
    }
    SM_TRY(read_list(places, "noc.outer_routers", settings->outer_routers, mesh, error));
    for (int32_t i = places->ports; i < places->count; i++) {
        if (places->places[i].steps == 0) {
            const char *edge = sm_port_name(places->places[i].edge);
            return SM_REFUSE(error,
                             "noc.outer_routers holds %s; expected its steps beyond the edge, as "
                             "in %s+1",
                             edge, edge);
        }
    }
    return SM_OK;
}

sm_cell sm_outer_place_cell(sm_outer_place place, sm_mesh mesh)
{
    const bool vertical = sm_port_is_vertical(place.edge);
    const bool before = place.edge == SM_PORT_NORTH || place.edge == SM_PORT_WEST;
    const int16_t beyond =
        (int16_t)(before ? -place.steps : (vertical ? mesh.rows : mesh.cols) - 1 + place.steps);
    return vertical ? (sm_cell){beyond, (int16_t)place.line}
                    : (sm_cell){(int16_t)place.line, beyond};
}

sm_phrase sm_outer_place_name(sm_outer_place place)
{
    sm_phrase name;
    char steps[16] = "";
    if (place.steps > 0) {
        snprintf(steps, sizeof steps, "+%d", place.steps);
    }
    snprintf(name.text, sizeof name.text, "%s%s:%d", sm_port_name(place.edge), steps, place.line);
    return name;
}

int64_t sm_memory_port_count(const sm_settings *settings)
{
    if (settings->dram_ports[0] == '\0') {
        return sm_mesh_rows(settings) + sm_mesh_cols(settings);
    }
    sm_outer_places list;
    (void)sm_outer_places_read(&list, settings, NULL);
    free(list.places);
    return sm_max(1, list.ports);
}
