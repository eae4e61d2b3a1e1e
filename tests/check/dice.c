#include "check/dice.h"

#include <stdio.h>
#include <string.h>

#include "noc/grid.h"

int roll(dice *d, int low, int high)
{
    d->state = d->state * 6364136223846793005U + 1442695040888963407U;
    return low + (int)((d->state >> 33) % (uint64_t)(high - low + 1));
}

int roll_size(dice *d, int high)
{
    return roll(d, 1, (int)sm_max(1, high >> roll(d, 0, 4)));
}

void choose(dice *d, const char *key, const char *value)
{
    const size_t used = strlen(d->story);
    (void)snprintf(d->story + used, sizeof d->story - used, " --set '%s=%s'", key, value);
    set_all(&d->config, "%s=%s", key, value);
}

int choose_number(dice *d, const char *key, int value)
{
    char text[16];
    (void)snprintf(text, sizeof text, "%d", value);
    choose(d, key, text);
    return value;
}

static void roll_network(dice *d, int rows, int cols)
{
    choose_number(d, "noc.link_bits", 64 << roll(d, 0, 4));
    const int kind = roll(d, 0, 5);
    if (kind == 0) {
        choose(d, "noc.router", "vc");
        CHOOSE_WORD(d, "noc.topology", "mesh", "torus");
        CHOOSE_WORD(d, "noc.routing", "xy", "yx", "adaptive");
    } else if (kind == 1 && rows > 1 && cols > 1) {
        choose(d, "noc.routing", "shortest");
        choose(d, "noc.removed_links", "0-1");
    } else {
        CHOOSE_WORD(d, "noc.routing", "xy", "xy", "yx");
        CHOOSE_WORD(d, "noc.collectives", "true", "false");
    }
    if (one_in(d, 2)) {
        CHOOSE_WORD(d, "dram.ports", "west", "south", "west east", "north:0", "east:0 south:0",
                    "west+1");
    }
}

static void roll_cluster(dice *d)
{
    CHOOSE_WORD(d, "cluster.softmax", "softex", "softex", "exps", "expp", "glibc");
    CHOOSE_WORD(d, "cluster.gelu", "softex", "softex", "exps", "expp");
    CHOOSE_WORD(d, "cluster.accelerator_ports", "1", "2");
    CHOOSE_WORD(d, "cluster.tcdm_priority", "array", "cores");
    CHOOSE_WORD(d, "cluster.redmule.dequantise", "true", "false");
    CHOOSE_WORD(d, "cluster.redmule.strides", "true", "false", "false");
    if (one_in(d, 2)) { /* a tiny cluster, so that small workloads have many tiles and parts */
        choose_number(d, "cluster.redmule.rows", roll(d, 2, 6));
        choose_number(d, "cluster.redmule.cols", 2);
        choose_number(d, "schedule.tile", roll(d, 3, 16));
        choose_number(d, "cluster.tcdm_kib", roll(d, 4, 12));
    }
}

static void roll_machine(dice *d)
{
    const int rows = choose_number(d, "mesh.rows", roll(d, 1, 5));
    roll_network(d, rows, choose_number(d, "mesh.cols", roll(d, 1, 5)));
    roll_cluster(d);
    CHOOSE_WORD(d, "sim.mode", "ideal", "wormhole");
    CHOOSE_WORD(d, "schedule.mapping", "paper", "auto");
    if (one_in(d, 2)) {
        CHOOSE_WORD(d, "dram.device", "lpddr5-6400", "hbm2-2000", "ddr4-3200");
    } else {
        CHOOSE_WORD(d, "dram.bandwidth_gb_per_s", "unlimited", "3", "25.6");
    }
    CHOOSE_WORD(d, "dram.layout", "tiled", "tiled", "row-major");
}

typedef struct {
    char text[SM_TEXT_BYTES];
} pins;

static void pin_clause(pins *p, const char *start)
{
    const size_t used = strlen(p->text);
    (void)snprintf(p->text + used, sizeof p->text - used, "%s%s", used > 0 ? "; " : "", start);
}

static int pin(pins *p, const char *key, int value)
{
    const size_t used = strlen(p->text);
    (void)snprintf(p->text + used, sizeof p->text - used, " %s=%d", key, value);
    return value;
}

static void pin_product(dice *d, sm_mesh mesh, pins *p, const char *clause)
{
    const sm_settings *s = &d->config.settings;
    const int rows = mesh.rows;
    const int cols = mesh.cols;
    pin_clause(p, clause);
    const int split = pin(p, "split", one_in(d, 2) ? 1 : roll(d, 1, rows));
    const int height = pin(p, "height", one_in(d, 2) ? rows / split : roll(d, 1, rows / split));
    const int lanes = pin(p, "lanes", one_in(d, 2) ? cols : roll(d, 1, cols));
    pin(p, "spread", height == 1 && rows > 1 && one_in(d, 2));
    pin(p, "multicast", s->collectives && sm_max(height, lanes) > 2 && !one_in(d, 3));
    pin(p, "reduce", s->collectives && height == 1 && split > 1 && !one_in(d, 3));
    pin(p, "transposed", roll(d, 0, 1));
    pin(p, "rows", roll(d, 2, 20));
    pin(p, "cols", roll(d, 1, 20));
    pin(p, "depth", roll(d, 3, 20));
    pin(p, "overlap", roll(d, 0, 1));
    pin(p, "buffers", roll(d, 1, 3));
}

static void pin_attention(dice *d, sm_mesh mesh, pins *p)
{
    const sm_settings *s = &d->config.settings;
    pin_clause(p, "attention:");
    if (s->collectives && one_in(d, 2)) {
        pin(p, "fused", 1);
        pin(p, "flat", 1);
        return;
    }
    const int teams = mesh.rows * (pin(p, "fused", roll(d, 0, 1)) ? mesh.cols : 1);
    pin(p, "split", roll(d, 1, teams / pin(p, "chain", roll_size(d, teams))));
    pin(p, "queries", roll(d, 1, 12));
    pin(p, "keys", roll(d, 5, 90));
    pin(p, "chunk", roll(d, 3, 30));
    pin(p, "overlap", roll(d, 0, 1));
    pin(p, "buffers", roll(d, 1, 3));
}

/* Reaches the choices that the search would seldom make. */
static void roll_pins(dice *d)
{
    static const char *const products[] = {"qkv:", "projection:", "ffn_up:", "ffn_down:"};
    const sm_settings *s = &d->config.settings;
    pins p = {""};
    const bool heads = one_in(d, 3);
    const bool post_norm = s->block_layout == SM_BLOCK_POST_NORM;
    if (heads) {
        pin_clause(
            &p, ROLL_WORD(d, "layer: resident=qkv+hidden", "layer: resident=x+qkv+context+hidden"));
    } else {
        pin_clause(&p, post_norm
                           ? "layer: resident=x+sum+hidden"
                           : ROLL_WORD(d, "layer: resident=x+hidden", "layer: resident=norm+hidden",
                                       "layer: resident=x+norm+context+hidden",
                                       "layer: resident=context+hidden"));
    }
    pin(&p, "slice", roll(d, 3, 60));
    pin(&p, "turned", roll(d, 0, 1));
    if (heads) {
        pin(&p, "slice_heads", roll(d, 1, (int)s->kv_heads));
        pin(&p, "accumulate", strstr(p.text, "context") != NULL && one_in(d, 2));
    }
    sm_mesh mesh = sm_mesh_of(s);
    if (one_in(d, 3)) {
        mesh.rows = pin(&p, "mesh_rows", roll(d, 1, mesh.rows));
        mesh.cols = pin(&p, "mesh_cols", roll(d, 1, mesh.cols));
    }
    for (size_t i = 0; i < SM_COUNT(products); i++) {
        pin_product(d, mesh, &p, products[i]);
    }
    pin_attention(d, mesh, &p);
    choose(d, "schedule.pin", p.text);
    choose(d, "cluster.tcdm_kib", "256");
}

void roll_case(dice *d, int seed)
{
    *d = (dice){.state = (uint64_t)seed * 0x9E3779B97F4A7C15U, .config = config_of(NULL, "")};
    choose_number(d, "sim.seed", seed);
    roll_machine(d);
    if (seed % 5 == 0) {
        roll_operator(d);
        return;
    }
    roll_transformer(d, seed % 5 == 4);
    if (seed % 5 == 4) {
        roll_pins(d);
    }
}
