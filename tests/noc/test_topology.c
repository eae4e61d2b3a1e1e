/* Topologies, memory ports and forwarding. Routes are walked here link by link, and times are the
 * zero-load formulas of test_network.c. */
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "noc/network.h"
#include "support/runs.h"

enum {
    MOST_ROUTERS = 100,
    TRANSFERS = 60
};

static sm_settings settings_of(const char *text)
{
    sm_config config;
    sm_config_init(&config);
    set_all(&config, "%s", text);
    return config.settings;
}

static sm_topology topology_of(const char *text)
{
    const sm_settings settings = settings_of(text);
    sm_topology topology;
    assert_int_equal(sm_topology_init(&topology, &settings, NULL), SM_OK);
    return topology;
}

static int32_t draw(uint64_t *random, int32_t count)
{
    return (int32_t)(sm_stream_next(random) % (uint64_t)count);
}

static void append(char *text, const char *word)
{
    snprintf(text + strlen(text), SM_TEXT_BYTES - strlen(text), " %s", word);
}

static void draw_places(uint64_t *random, int32_t count, int32_t least_steps, char *text)
{
    for (int32_t i = 0; i < count; i++) {
        const char *edge = sm_port_name((sm_port)draw(random, SM_DIRECTIONS));
        const int32_t steps = (int32_t)sm_max(least_steps, draw(random, 6) - 3);
        char word[32];
        const int length = snprintf(word, sizeof word, steps > 0 ? "%s+%d" : "%s", edge, steps);
        if (draw(random, 2) == 0) {
            snprintf(word + length, sizeof word - (size_t)length, ":%d", draw(random, 4) - 1);
        }
        append(text, word);
    }
}

static void draw_faults(uint64_t *random, int32_t count, sm_settings *settings)
{
    const sm_mesh mesh = sm_mesh_of(settings);
    for (int32_t i = 0; i < count; i++) {
        const int32_t from = draw(random, mesh.rows * mesh.cols);
        const bool south = draw(random, 2) == 0;
        if (south ? sm_row_of(mesh, from) + 1 < mesh.rows : sm_col_of(mesh, from) + 1 < mesh.cols) {
            char word[32];
            snprintf(word, sizeof word, "%d-%d", from, from + (south ? mesh.cols : 1));
            append(settings->removed_links, word);
        }
    }
}

static sm_settings random_settings(uint64_t *random)
{
    sm_settings settings = settings_of("dram.latency_cycles=5");
    settings.mesh_rows = 1 + draw(random, 6);
    settings.mesh_cols = 1 + draw(random, 6);
    settings.router = draw(random, 2);
    settings.noc_topology = settings.router == SM_ROUTER_VC ? draw(random, 2) : SM_TOPOLOGY_MESH;
    settings.routing = draw(random, settings.router == SM_ROUTER_VC ? 4 : 3);
    settings.virtual_channels = draw(random, 6);
    settings.link_cycles = 1 + draw(random, 4);
    settings.input_fifo_flits = 1 + draw(random, 6);
    settings.target_bursts = 1 + draw(random, 4);
    settings.burst_bytes = 64 << draw(random, 5);
    settings.dram_gb_per_s = 50 * draw(random, 2);
    draw_places(random, 1 + draw(random, 3), 0, settings.dram_ports);
    draw_places(random, draw(random, 4) == 0, 1, settings.outer_routers);
    if (settings.routing == SM_ROUTING_SHORTEST) {
        draw_faults(random, draw(random, 9), &settings);
    }
    return settings;
}

/* The routers on the route between two endpoints. */
static int32_t walk(const sm_topology *topology, int32_t from, int32_t to)
{
    const sm_side target = sm_topology_side(topology, to);
    int32_t router = sm_side_router(sm_topology_side(topology, from));
    int32_t routers = 1;
    for (; router != sm_side_router(target); routers++) {
        router = sm_topology_step(topology, router, sm_topology_route(topology, router, target));
        assert_true(router >= 0 && routers < topology->routers);
    }
    return routers;
}

/* Starts transfers of every kind at once. All must end, and their flits must cross as many links
 * between routers as their routes have. */
static void run_transfers(const sm_settings *settings, const sm_topology *topology, bool wormhole,
                          uint64_t random)
{
    sm_memory *memory = sm_memory_create(settings);
    sm_network *network = NULL;
    assert_int_equal(sm_network_create(settings, topology, memory, wormhole, &network, NULL),
                     SM_OK);
    int64_t link_flits = 0;
    int32_t under_way = 0;
    for (uint32_t tag = 0; tag < TRANSFERS; tag++) {
        const int32_t cluster = draw(&random, topology->clusters);
        const int32_t peer = draw(&random, 2 * topology->clusters);
        const bool to_peer = peer < topology->clusters && peer != cluster;
        const int32_t port =
            sm_topology_memory_port(topology, cluster, (sm_heading)draw(&random, SM_HEADING_COUNT));
        const sm_transfer transfer = {.kind = to_peer || draw(&random, 2) == 0 ? SM_WRITE : SM_READ,
                                      .cluster = cluster,
                                      .target = to_peer ? peer : port,
                                      .tag = tag,
                                      .extent = {.bytes = 1 + draw(&random, 2000)}};
        const bool write = transfer.kind == SM_WRITE;
        const int32_t relay = to_peer ? cluster : sm_topology_relay(topology, cluster, port);
        const int32_t far =
            write ? walk(topology, relay, transfer.target) : walk(topology, port, relay);
        const int32_t near = walk(topology, cluster, relay);
        assert_int_equal(write ? sm_topology_hops(topology, cluster, transfer.target)
                               : sm_topology_hops(topology, port, cluster),
                         far + (relay != cluster ? near : 0));
        link_flits += (far - 1) * sm_transfer_flits(settings, &transfer.extent, write) +
                      (near - 1) * sm_transfer_flits(settings, &transfer.extent, true);
        sm_cycles end = 0;
        assert_int_equal(sm_network_start(network, 0, &transfer, &end, NULL), SM_OK);
        under_way += end == SM_NEVER;
    }
    for (sm_completion before = {0}; under_way > 0; under_way--) {
        bool ended = false;
        sm_completion completion;
        assert_int_equal(sm_network_advance(network, SM_NEVER, &ended, &completion, NULL), SM_OK);
        assert_true(ended && completion.cycle >= before.cycle);
        before = completion;
    }
    const int64_t *flits = sm_network_link_flits(network);
    for (sm_side side = 0; side < topology->routers * SM_PORT_COUNT; side++) {
        link_flits -= sm_topology_has_link(topology, sm_side_router(side), sm_side_port(side))
                          ? flits[side]
                          : 0;
    }
    assert_int_equal(link_flits, 0);
    sm_network_destroy(network);
    sm_memory_destroy(memory);
}

static void random_networks_are_refused_or_carry_every_transfer(void **state)
{
    (void)state;
    const char *wanted = getenv("SOFTMESH_CASES");
    const int64_t cases = wanted != NULL ? strtol(wanted, NULL, 10) : 600;
    int64_t accepted = 0;
    for (int64_t seed = 0; seed < cases; seed++) {
        uint64_t random = sm_stream_start(1, (uint64_t)seed);
        const sm_settings settings = random_settings(&random);
        sm_topology topology;
        sm_error error;
        const sm_status status = sm_topology_init(&topology, &settings, &error);
        assert_true(status == SM_OK || status == SM_BAD_INPUT);
        if (status == SM_OK) {
            accepted++;
            assert_int_equal(sm_router_count(&settings), topology.routers);
            assert_int_equal(sm_memory_port_count(&settings), topology.port_count);
            run_transfers(&settings, &topology, false, random);
            run_transfers(&settings, &topology, true, random);
        }
        sm_topology_free(&topology);
    }
    assert_true(4 * accepted + 4 > cases);
}

/* Numbers the links so that every route climbs, which is possible only if none can deadlock. */
static bool has_rising_routes(const sm_topology *topology)
{
    int32_t levels[MOST_ROUTERS * SM_PORT_COUNT] = {0};
    for (int32_t round = 0; round <= topology->routers * SM_DIRECTIONS; round++) {
        bool raised = false;
        for (int32_t pair = 0; pair < topology->routers * topology->routers; pair++) {
            const int32_t router = pair / topology->routers;
            const sm_side target = sm_side_of(pair % topology->routers, SM_PORT_LOCAL);
            const sm_port port = sm_topology_route(topology, router, target);
            if (port != SM_PORT_LOCAL) {
                const int32_t next = sm_topology_step(topology, router, port);
                int32_t *level =
                    &levels[sm_side_of(next, sm_topology_route(topology, next, target))];
                raised |= *level <= levels[sm_side_of(router, port)];
                *level = (int32_t)sm_max(*level, levels[sm_side_of(router, port)] + 1);
            }
        }
        if (!raised) {
            return true;
        }
    }
    return false;
}

static void any_faults_that_leave_the_mesh_connected_get_safe_routes(void **state)
{
    (void)state;
    int32_t up_down = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        uint64_t random = sm_stream_start(2, seed);
        sm_settings settings = settings_of("noc.routing=shortest|mesh.rows=5|mesh.cols=7");
        draw_faults(&random, 1 + draw(&random, 24), &settings);
        sm_topology topology;
        sm_error error;
        if (sm_topology_init(&topology, &settings, &error) == SM_OK) {
            up_down += topology.up_down;
            assert_true(has_rising_routes(&topology));
        } else {
            assert_non_null(strstr(error.message, "cuts the mesh in parts"));
        }
        sm_topology_free(&topology);
    }
    assert_true(up_down > 50);
}

static void expect_use(const sm_topology *topology, sm_heading heading, sm_port_use use)
{
    assert_int_equal(topology->port_use[heading].ports, use.ports);
    assert_int_equal(topology->port_use[heading].sharing, use.sharing);
    assert_close(topology->port_use[heading].mean_hops, use.mean_hops, 1e-12);
    assert_close(topology->port_use[heading].forwarded_share, use.forwarded_share, 1e-12);
}

static void ports_are_shared_evenly_and_near(void **state)
{
    (void)state;
    sm_topology topology = topology_of("mesh.size=4|dram.ports=west east");
    expect_use(&topology, SM_ALONG_ROW, (sm_port_use){8, 2, 1.5, 0});
    expect_use(&topology, SM_ALONG_COL, (sm_port_use){8, 2, 1.5, 0});
    sm_topology_free(&topology);

    /* Column c is fed from the port of row c, through the cluster on the diagonal. */
    topology = topology_of("mesh.size=4|dram.ports=west");
    expect_use(&topology, SM_FOR_ROW, (sm_port_use){4, 1, 1, 0});
    expect_use(&topology, SM_FOR_COL, (sm_port_use){4, 1, (1 + 4 + 6 + 8) / 4.0, 0.75});
    assert_int_equal(
        sm_topology_relay(&topology, 2, sm_topology_memory_port(&topology, 2, SM_FOR_COL)), 10);
    sm_topology_free(&topology);

    /* Rows 1 and 2 go a step to their neighbours, and cross the relay's router twice. */
    topology = topology_of("mesh.size=4|dram.ports=west:0 west:3");
    expect_use(&topology, SM_ALONG_ROW, (sm_port_use){2, 8, 2.5 + 1, 0.5});
    sm_topology_free(&topology);

    /* The nearer port would get three of the four rows. */
    topology = topology_of("mesh.size=4|dram.ports=west:0 west:1|noc.router=vc");
    assert_int_equal(topology.port_use[SM_ALONG_ROW].sharing, 8);
    assert_false(topology.forwards);
    sm_topology_free(&topology);

    topology = topology_of("mesh.size=4|dram.ports=west+1 east+2");
    assert_int_equal(topology.routers, 28);
    expect_use(&topology, SM_ALONG_ROW, (sm_port_use){8, 2, (2 + 3 + 4 + 3) / 4.0, 0});
    sm_topology_free(&topology);
}

static sm_cycles lone_transfer(const sm_settings *settings, bool wormhole, sm_transfer transfer)
{
    sm_topology topology;
    assert_int_equal(sm_topology_init(&topology, settings, NULL), SM_OK);
    sm_memory *memory = sm_memory_create(settings);
    sm_network *network = NULL;
    assert_int_equal(sm_network_create(settings, &topology, memory, wormhole, &network, NULL),
                     SM_OK);
    transfer.target = topology.ports[0];
    transfer.tag = 77;
    sm_completion completion = {.tag = transfer.tag};
    assert_int_equal(sm_network_start(network, 0, &transfer, &completion.cycle, NULL), SM_OK);
    bool ended = false;
    if (completion.cycle == SM_NEVER) {
        assert_int_equal(sm_network_advance(network, SM_NEVER, &ended, &completion, NULL), SM_OK);
    }
    assert_int_equal(completion.tag, transfer.tag);
    sm_network_destroy(network);
    sm_memory_destroy(memory);
    sm_topology_free(&topology);
    return completion.cycle;
}

static void a_forwarded_transfer_is_two_transfers_and_a_message(void **state)
{
    (void)state;
    /* Cluster 13 is 4 routers from cluster 1, which is 2 from the port. There are 16 beats. */
    const sm_settings settings =
        settings_of("mesh.size=4|dram.ports=west:0|dram.latency_cycles=30");
    const sm_cycles message = INT64_C(2) * 4;
    const sm_cycles with_relay = 4 * 4 + 1 + 16;
    for (int32_t wormhole = 0; wormhole < 2; wormhole++) {
        sm_transfer transfer = {.kind = SM_READ, .cluster = 13, .extent = {.bytes = 1024}};
        assert_int_equal(lone_transfer(&settings, wormhole, transfer),
                         message + (4 * 2 + 30 + 15) + with_relay);
        transfer.kind = SM_WRITE;
        assert_int_equal(lone_transfer(&settings, wormhole, transfer),
                         with_relay + (4 * 2 + 30 + 16) + message);
        transfer.cluster = 1;
        assert_int_equal(lone_transfer(&settings, wormhole, transfer), 4 * 2 + 30 + 16);
    }
}

static void bad_places_are_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"dram.ports=left", "\"left\"; expected north"},
        {"dram.ports=west:", "expected north"},
        {"dram.ports=west:1x", "expected north"},
        {"dram.ports=west:8", "west:8; expected a row from 0 to 7"},
        {"dram.ports=north:99999999999999999999", "expected a column from 0 to 7"},
        {"dram.ports=west west:2", "names west:2 twice"},
        {"dram.ports=west+0", "expected 1 to 64 steps"},
        {"dram.ports=,", "at least one place"},
        {"dram.ports=west+1:-3", "has no link"},
        {"dram.ports=west:-1|noc.outer_routers=north+1", "cannot reach"},
        {"noc.outer_routers=east", "as in east+1"},
        {"dram.ports=west+1|mesh.size=256", "256x257"},
        {"dram.ports=west+1:0|noc.router=vc|noc.topology=torus", "a torus needs all"},
    };
    for (size_t i = 0; i < SM_COUNT(cases); i++) {
        const sm_settings settings = settings_of(cases[i][0]);
        sm_error error;
        assert_int_equal(sm_topology_check(&settings, &error), SM_BAD_INPUT);
        if (strstr(error.message, cases[i][1]) == NULL) {
            fail_msg("%s: %s", cases[i][0], error.message);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_networks_are_refused_or_carry_every_transfer),
        cmocka_unit_test(any_faults_that_leave_the_mesh_connected_get_safe_routes),
        cmocka_unit_test(ports_are_shared_evenly_and_near),
        cmocka_unit_test(a_forwarded_transfer_is_two_transfers_and_a_message),
        cmocka_unit_test(bad_places_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
