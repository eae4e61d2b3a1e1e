#include "readers/floogen/floogen.h"

#include <string.h>

#include "base/arith.h"
#include "base/path.h"
#include "base/text.h"
#include "readers/floogen/fields.h"
#include "readers/floogen/params.h"
#include "readers/floogen/roles.h"

/* In the order of ROUTING_WORDS. */
typedef enum {
    ROUTE_XY,
    ROUTE_YX,
    ROUTE_XY_MIRRORED,
    ROUTE_YX_MIRRORED,
    ROUTE_BY_TABLE,
    ROUTE_AT_SOURCE
} algorithm;

#define ROUTING_WORDS "XY|YX|XY_MIRRORED|YX_MIRRORED|ID|SRC"

enum {
    /* A router keeps rd_pipeline_depth + 2 headers, which suits a unit of depth - 3 cycles. */
    REDUCTION_SLACK = 3
};

static sm_status set_routing(sm_config *draft, sm_fields routing, const sm_chip_grid *grid)
{
    sm_settings *settings = &draft->settings;
    int32_t kind = ROUTE_XY;
    SM_TRY(sm_fields_check(routing, "routing", "route_algo", NULL));
    SM_TRY(sm_fields_choice(routing, "route_algo", ROUTING_WORDS, &kind));
    const bool whole =
        settings->removed_links[0] == '\0' && grid->routers == grid->height * grid->width;
    settings->routing =
        kind == ROUTE_YX || kind == ROUTE_YX_MIRRORED ? SM_ROUTING_YX : SM_ROUTING_XY;
    if (kind >= ROUTE_BY_TABLE) {
        /* On a whole grid the tables would hold XY routes. */
        const bool fits = grid->height * grid->width <= SM_MAX_TABLE_ROUTERS;
        settings->routing = fits || !whole ? SM_ROUTING_SHORTEST : SM_ROUTING_XY;
        sm_notes_add(&draft->machine_notes,
                     "%s routing is assumed to take shortest routes, along the row first. floogen "
                     "may pick others of the same length.",
                     kind == ROUTE_BY_TABLE ? "ID" : "SRC");
    } else if (settings->removed_links[0] != '\0') {
        return SM_YAML_REFUSE(
            routing.yaml, sm_yaml_get(routing.map, "route_algo"), routing.error,
            "the grid lacks links between neighbours, which XY and YX routing need; "
            "expected ID or SRC");
    } else if (kind >= ROUTE_XY_MIRRORED) {
        sm_notes_add(&draft->machine_notes,
                     "Mirrored routing is not modelled: responses take %s routes, as requests do.",
                     kind == ROUTE_XY_MIRRORED ? "XY" : "YX");
    }
    const sm_yaml_node *decoupled = sm_yaml_get(routing.map, "decouple_rw");
    if (decoupled != NULL &&
        (decoupled->text == NULL || sm_word_index("None|false", decoupled->text) < 0)) {
        sm_notes_add(&draft->machine_notes,
                     "decouple_rw is not modelled: read data and writes share one wide link.");
    }
    return SM_OK;
}

/* en_wide_reduction is a flag, a list of operations, or a map of those and more. */
static sm_status read_reduction(sm_fields collective, bool *reduces, int64_t *depth)
{
    const sm_yaml_node *node = sm_yaml_get(collective.map, "en_wide_reduction");
    if (node == NULL || node->kind == SM_YAML_SCALAR) {
        return sm_fields_bool(collective, "en_wide_reduction", reduces);
    }
    *reduces = node->kind == SM_YAML_MAP || node->count > 0;
    collective.map = node;
    return sm_fields_int(collective, "rd_pipeline_depth", 0, 64, depth);
}

static sm_status set_collectives(sm_config *draft, sm_fields routing)
{
    const sm_fields collective = {routing.yaml, sm_yaml_get(routing.map, "collective"),
                                  routing.error};
    bool multicasts = false;
    bool reduces = false;
    bool barriers = false;
    int64_t depth = 0;
    SM_TRY(sm_fields_bool(routing, "en_multicast", &multicasts));
    SM_TRY(sm_fields_check(collective, "collective", "",
                           "en_narrow_multicast|en_wide_multicast|en_barrier|en_narrow_reduction|"
                           "en_wide_reduction"));
    SM_TRY(sm_fields_bool(collective, "en_wide_multicast", &multicasts));
    SM_TRY(sm_fields_bool(collective, "en_barrier", &barriers));
    SM_TRY(read_reduction(collective, &reduces, &depth));
    sm_settings *settings = &draft->settings;
    sm_notes *notes = &draft->machine_notes;
    settings->collectives = (multicasts || reduces) && settings->routing != SM_ROUTING_SHORTEST;
    if (!settings->collectives && (collective.map != NULL || multicasts)) {
        sm_notes_add(notes, "The file's collectives are not used: they need wide multicasts or "
                            "reductions, and XY or YX routing.");
    } else if (settings->collectives && !(multicasts && reduces && barriers)) {
        sm_notes_add(
            notes,
            "noc.collectives gives multicasts, reductions and barriers together, though the "
            "file lacks%s%s%s. Set it to false for a run with none.",
            multicasts ? "" : " en_wide_multicast", reduces ? "" : " en_wide_reduction",
            barriers ? "" : " en_barrier");
    }
    if (settings->collectives && depth > 0) {
        settings->reduction_latency_cycles = sm_max(1, depth - REDUCTION_SLACK);
        sm_notes_add(
            notes,
            "From rd_pipeline_depth = %lld, noc.reduction_latency_cycles is assumed to be %lld.",
            (long long)depth, (long long)settings->reduction_latency_cycles);
    }
    return SM_OK;
}

static sm_status set_links(sm_config *draft, const sm_chip *chip, sm_error *error)
{
    sm_settings *settings = &draft->settings;
    if (chip->link_bits < 16 || chip->link_bits % 8 != 0) {
        return SM_YAML_REFUSE(chip->yaml, sm_yaml_get(chip->yaml->root, "protocols"), error,
                              "the widest data_width is %lld; expected a multiple of 8, from 16",
                              (long long)chip->link_bits);
    }
    settings->link_bits = chip->link_bits;
    settings->noc_topology = SM_TOPOLOGY_MESH;
    settings->router = SM_ROUTER_FLOONOC;
    settings->arbiter = SM_ARBITER_FLOONOC;
    settings->input_fifo_flits = 2; /* as in every router that floogen writes */
    settings->output_fifo_flits = 2;
    if (chip->narrow_wide) {
        sm_notes_add(
            &draft->machine_notes,
            "All data takes the wide network, of %lld bits; the narrow one is not modelled.",
            (long long)chip->link_bits);
    } else {
        sm_notes_add(&draft->machine_notes,
                     "The file's two AXI networks of %lld bits are modelled as a narrow-wide NoC: "
                     "writes share a link with read data, and not with read requests.",
                     (long long)chip->link_bits);
    }
    return SM_OK;
}

static sm_status apply(sm_config *draft, const sm_chip_grid *grid, bool named, sm_error *error)
{
    const sm_yaml *yaml = grid->chip->yaml;
    const sm_fields routing = {yaml, sm_yaml_get(yaml->root, "routing"), error};
    sm_phrase file;
    (void)sm_text_to_utf8(file.text, sizeof file.text, sm_path_file(yaml->path));
    SM_TRY(sm_chip_set_mesh(draft, grid, file.text, error));
    SM_TRY(set_links(draft, grid->chip, error));
    SM_TRY(set_routing(draft, routing, grid));
    SM_TRY(set_collectives(draft, routing));
    if (named) {
        memset(draft->settings.name, 0, SM_NAME_BYTES);
        sm_path_stem(draft->settings.name, SM_NAME_BYTES, yaml->path);
        sm_notes_add(&draft->machine_notes,
                     "A floogen file says nothing of the clusters, the clock or the DRAM, so the "
                     "defaults are assumed. A topology file can add them: see noc.floogen.");
    }
    return draft->machine_notes.failed ? SM_NO_MEMORY(error) : SM_OK;
}

sm_status sm_floogen_parse(sm_config *draft, const char *path, const char *text, bool named,
                           sm_error *error)
{
    sm_yaml yaml;
    sm_chip chip = {0};
    sm_chip_grid grid = {0};
    draft->machine_notes = (sm_notes){0};
    sm_status status = sm_yaml_parse(&yaml, path, text, error);
    if (status == SM_OK && yaml.root == NULL) {
        status = SM_REFUSE(error, "%s: holds no YAML document; expected a floogen file", path);
    }
    if (status == SM_OK) {
        status = sm_params_resolve(&yaml, error);
    }
    if (status == SM_OK) {
        status = sm_chip_read(&chip, &yaml, error);
    }
    if (status == SM_OK) {
        status = sm_chip_grid_init(&grid, &chip, error);
    }
    if (status == SM_OK) {
        status = apply(draft, &grid, named, error);
    }
    sm_chip_grid_free(&grid);
    sm_chip_free(&chip);
    sm_yaml_free(&yaml);
    return status;
}
