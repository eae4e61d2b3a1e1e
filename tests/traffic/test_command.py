"""softmesh noc: traces against the RTL's measurements, traffic against closed forms."""

import csv
import itertools
import re
from xml.etree import ElementTree

import support

DATA = support.ROOT / "tests" / "data" / "floonoc"
PACKETS = "id,inject_cycle,src_x,src_y,dst_x,dst_y,flits\n"
BURSTS = "id,issue_cycle,op,mgr_x,mgr_y,sub_x,sub_y,beats,mem_latency\n"


def settings(**values):
    return [f"--set={key.replace('__', '.')}={value}" for key, value in values.items()]


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


class NocTest(support.TestCase):
    def setUp(self):
        super().setUp()
        self.noc = ["noc", self.write("mesh.cfg", "mesh = { size = 8; };\n")]


class Replay(NocTest):
    def test_every_trace_comes_out_as_the_rtl_measured_it(self):
        paths = sorted(DATA.glob("*/*.csv"))
        self.assertEqual(len(paths), 34)
        for path in paths:
            with self.subTest(path.name):
                option = "--replay-axi" if path.parent.name == "axi_traces" else "--replay"
                depths = re.search(r"_in(\d+)_out(\d+)", path.name) or (None, 2, 2)
                fifos = settings(noc__input_fifo_flits=depths[1], noc__output_fifo_flits=depths[2])
                output = support.run(*self.noc, option, path, "--format", "csv", *fifos).stdout
                self.assertEqual(output, path.read_text())

    def test_result_columns_are_optional_and_ignored(self):
        path = DATA / "traces" / "m4_hol_blocking.csv"
        inputs = [line.rsplit(",", 3)[0] for line in path.read_text().splitlines()]
        wrong = [inputs[0] + ",arrive_cycle"] + [line + ",x" for line in inputs[1:]]
        unnamed = [line.split(",", 1)[1] for line in inputs]
        for lines in (inputs, wrong, unnamed):
            trace = self.write("trace.csv", "\n".join(lines))
            rows = support.run_csv(*self.noc, "--replay", trace, *settings(mesh__size=4))
            self.assertEqual(rows, rows_of(path))

    def test_the_summary_agrees_with_the_rtl_times(self):
        path = DATA / "traces" / "m4_uniform_16_med.csv"
        rows = [{key: int(value) for key, value in row.items()} for row in rows_of(path)]
        latencies = [row["arrive_cycle"] - row["inject_cycle"] for row in rows]
        hops = [abs(r["src_x"] - r["dst_x"]) + abs(r["src_y"] - r["dst_y"]) + 1 for r in rows]
        result = support.run_json(*self.noc, "--replay", path)
        self.assertEqual(result["last_cycle"], max(row["arrive_cycle"] for row in rows))
        self.assertEqual(result["flit_hops"], 16 * sum(hops))
        self.assertAlmostEqual(result["latency_mean_cycles"], sum(latencies) / len(rows))

    def test_round_robin_ends_the_systolic_trace_a_fifth_early(self):
        replay = [*self.noc, "--replay", DATA / "traces" / "m8_systolic_64.csv"]
        result = support.run_json(*replay, *settings(noc__arbiter="round-robin"))
        self.assertAlmostEqual(result["last_cycle"] / 1411, 0.77, delta=0.01)

    def test_yx_goes_round_a_row_that_blocks_xy(self):
        trace = self.write("trace.csv", PACKETS + "0,0,1,0,3,0,100\n1,0,0,0,2,1,1\n")
        # Under XY the flit leaves (1,0) in cycle 101, behind the long packet, with 5 cycles to go.
        for routing, arrival in (("xy", "106"), ("yx", "8")):
            rows = support.run_csv(*self.noc, "--replay", trace, *settings(noc__routing=routing))
            self.assertEqual(rows[1]["arrive_cycle"], arrival)

    def test_all_edges_late_cycles_and_long_packets_keep_the_zero_load_time(self):
        late, long = 10**15, 2**24
        lines = ["0,0,-1,2,8,2,3", "1,0,5,8,5,-1,1", f"2,{late},0,0,1,0,{long}", "3,0,0,0,0,1,1"]
        rows = support.run_csv(*self.noc, "--replay", self.write("t.csv", PACKETS + "\n".join(lines)))
        arrivals = [int(row["arrive_cycle"]) for row in rows]
        self.assertEqual(arrivals, [16 + 2, 16, late + 4 + long - 1, late + long + 4])

    def test_bad_rows_are_refused_by_line(self):
        for option, text, fragment in (
            ("--replay", PACKETS + "0,0,0,0,9,0,1", "(9,0) is outside the 8x8 mesh"),
            ("--replay", PACKETS + "0,0,-1,-1,0,0,1", "(-1,-1) is outside"),
            ("--replay", PACKETS + "0,0,1,1,1,1,1", "no loopback"),
            ("--replay", PACKETS + "0,0,2,1,-1,3,1", "(-1,3) is unreachable from (2,1)"),
            ("--replay", PACKETS + "0,0,0,0,1,0,0", "flits"),
            ("--replay", PACKETS + "0,-1,0,0,1,0,1", "inject_cycle"),
            ("--replay-axi", BURSTS + "0,0,X,0,0,1,0,1,1", "expected R or W"),
            ("--replay-axi", BURSTS + "0,0,R,0,0,1,0,257,1", "beats"),
            ("--replay-axi", BURSTS + "0,0,R,0,0,1,0,1,0", "mem_latency"),
            ("--replay-axi", BURSTS + "0,0,R,0,0,1,8,1,1", "for the response"),
        ):
            with self.subTest(text):
                trace = self.write("bad.csv", text)
                self.assert_refused([*self.noc, option, trace], "bad.csv:2:", fragment)

    def test_the_wrong_kind_of_trace_or_an_empty_one_is_refused(self):
        bursts = DATA / "axi_traces" / "zero_load.csv"
        self.assert_refused([*self.noc, "--replay", bursts], "--replay-axi")
        self.assert_refused([*self.noc, "--replay-axi", self.write("p.csv", PACKETS)], "--replay ")
        self.assert_refused([*self.noc, "--replay", self.write("e.csv", PACKETS)], "no rows")


class Traffic(NocTest):
    def traffic(self, name, load, flits, cycles, *more):
        options = ["--load", load, "--flits", flits, "--cycles", cycles]
        return support.run_json(*self.noc, "--traffic", name, *options, *more)

    def test_light_traffic_has_the_zero_load_latency_of_its_pattern(self):
        nodes = list(itertools.product(range(8), repeat=2))
        targets = {
            "uniform": lambda x, y: nodes,
            "transpose": lambda x, y: [(y, x)],
            "bit-complement": lambda x, y: [(7 - x, 7 - y)],
            "hotspot": lambda x, y: [(4, 4)],
            "neighbour": lambda x, y: [((x + 1) % 8, y)],
            "tornado": lambda x, y: [((x + 3) % 8, y)],
        }
        for name, target in targets.items():
            with self.subTest(name):
                ways = [abs(x - u) + abs(y - v) for x, y in nodes for u, v in target(x, y)]
                routers = 1 + sum(ways) / sum(way > 0 for way in ways)
                result = self.traffic(name, 1e-4, 4, 10**7, "--warmup-cycles", 0)
                self.assertAlmostEqual(result["latency_mean_cycles"], 2 * routers + 3, delta=0.2)
                hops = result["flit_hops"] / (4 * result["packets"])
                self.assertAlmostEqual(hops, routers, delta=0.1)
                self.assertAlmostEqual(result["accepted_load"], 1e-4, delta=3e-6)
                self.assertFalse(result["saturated"])

    def test_the_load_is_in_flits_and_cycles_include_the_warm_up(self):
        for load, flits, cycles in ((0.15, 1, 5000), (0.3, 1, 5000), (0.15, 64, 300000)):
            result = self.traffic("uniform", load, flits, cycles, "--warmup-cycles", cycles // 2)
            self.assertAlmostEqual(result["accepted_load"] / load, 1, delta=0.03)
            expected = load * 64 * cycles * (1 + 16 / 3)
            self.assertAlmostEqual(result["flit_hops"] / expected, 1, delta=0.02)
            self.assertFalse(result["saturated"])

    def test_full_links_carry_a_flit_per_cycle_or_half_with_one_slot(self):
        self.assertEqual(self.traffic("neighbour", 1, 1, 1000)["accepted_load"], 1)
        halved = self.traffic("neighbour", 1, 8, 2000, *settings(noc__input_fifo_flits=1))
        self.assertAlmostEqual(halved["accepted_load"], 0.5, delta=0.005)

    def test_saturation_is_a_result(self):
        result = self.traffic("hotspot", 1, 1, 5000)
        self.assertTrue(result["saturated"])
        self.assertAlmostEqual(result["accepted_load"], 1 / 63)
        self.assertGreater(result["unsent_packets"], 60 * 5000)

    def test_a_curve_is_its_points_on_any_number_of_threads(self):
        curve = self.traffic("uniform", "0.05..0.15:0.05,0.6", 4, 2000, "--threads", 2)
        self.assertEqual(curve, self.traffic("uniform", "0.05,0.1,0.15,0.6", 4, 2000, "--threads", 1))
        self.assertEqual(curve["points"][2:3], self.traffic("uniform", 0.15, 4, 2000)["points"])
        self.assertEqual([point["saturated"] for point in curve["points"]], [False] * 3 + [True])
        other = self.traffic("uniform", 0.15, 4, 2000, "--seed", 2)
        self.assertNotEqual(other["flit_hops"], curve["points"][2]["flit_hops"])

    def test_bad_options_are_refused(self):
        uniform = ["--traffic", "uniform"]
        for options, fragment in (
            (["--traffic", "spiral"], "tornado"),
            ([*uniform, "--load", "1.5"], "to 1,"),
            ([*uniform, "--load", "1e-12"], "from 1e-09"),
            ([*uniform, "--load", "nan"], "--load"),
            ([*uniform, "--load", "0,15"], "--load"),
            ([*uniform, "--load", "0.3..0.1"], "rising"),
            ([*uniform, "--load", "0.1..1:1e-9"], "too many"),
            ([*uniform, "--flits", "0"], "--flits"),
            ([*uniform, "--cycles", "1e12"], "packets"),
            ([*uniform, "--cycles", "10", "--warmup-cycles", "10"], "--warmup-cycles"),
            ([*uniform, "--replay", "trace.csv"], "together"),
            (["--load", "0.1"], "needs --traffic"),
            ([*uniform, *settings(mesh__size=1)], "no node"),
            (["--traffic", "transpose", *settings(mesh__rows=2)], "square"),
        ):
            with self.subTest(options):
                self.assert_refused([*self.noc, *options], fragment)


class Topology(NocTest):
    def test_bisection_is_that_of_a_grid(self):
        for rows, cols, links in ((8, 8, 8), (2, 16, 2), (16, 3, 3), (5, 5, 6), (1, 1, 0)):
            facts = support.run_json(*self.noc, *settings(mesh__rows=rows, mesh__cols=cols))
            self.assertEqual(facts["links"], 2 * rows * cols - rows - cols)
            self.assertEqual(facts["bisection_links"], links)
            self.assertAlmostEqual(facts["bisection_gb_per_s"], links * 64 * 1.12)

    def test_shipped_memories_have_the_bandwidth_of_their_pins(self):
        for name, rate, pins in (("lpddr5-x32", 6.4, 32), ("lpddr5-x64", 6.4, 64), ("hbm", 2, 1024)):
            facts = support.run_json("noc", f"topologies/{name}.cfg")
            self.assertEqual(facts["routers"], 64)
            self.assertAlmostEqual(facts["dram_sustained_gb_per_s"], rate * pins / 8)

    def test_shortest_routes_go_round_a_removed_link(self):
        detour = settings(noc__routing="shortest", noc__removed_links="3-4")
        self.assertEqual(support.run_json(*self.noc, *detour)["bisection_links"], 7)
        trace = self.write("trace.csv", PACKETS + "0,0,3,7,4,7,1")
        self.assertEqual(support.run_json(*self.noc, *detour, "--replay", trace)["last_cycle"], 8)

    def test_shortest_routes_on_a_whole_mesh_are_xy(self):
        path = DATA / "traces" / "m8_uniform_64_sat.csv"
        rows = support.run_csv(*self.noc, "--replay", path, *settings(noc__routing="shortest"))
        self.assertEqual(rows, rows_of(path))

    def test_faulty_topologies_are_refused(self):
        for routing, links, fragment in (
            ("xy", "3-4", "cluster 4 is unreachable from cluster 3"),
            ("shortest", "62-63, 55-63", "cluster 63 is unreachable"),
            ("shortest", "7-8", "expected neighbours"),
            ("shortest", "63-64", "expected neighbours"),
            ("shortest", "1-2x", "expected pairs"),
        ):
            with self.subTest(links):
                faults = settings(noc__routing=routing, noc__removed_links=links)
                self.assert_refused([*self.noc, *faults], fragment)
        too_large = settings(noc__routing="shortest", mesh__size=65)
        self.assert_refused([*self.noc, *too_large], "4096")
        self.assert_refused([*self.noc, *settings(noc__link_bits=100)], "multiple of 8")

    def test_graphml_links_neighbours_and_memory_ports(self):
        path = self.folder / "mesh.graphml"
        support.run(*self.noc, "--graphml", path, *settings(mesh__rows=2, mesh__cols=3))
        root = ElementTree.parse(path).getroot()
        nodes = {
            node.get("id"): {data.get("key"): data.text for data in node}
            for node in root.findall(".//{*}node")
        }
        places = {name: (int(node["x"]), int(node["y"])) for name, node in nodes.items()}
        ports = {places[name] for name in nodes if nodes[name]["kind"] == "memory_port"}
        self.assertEqual(ports, {(-1, 0), (-1, 1), (0, 2), (1, 2), (2, 2)})
        edges = {(places[e.get("source")], places[e.get("target")]) for e in root.findall(".//{*}edge")}
        self.assertEqual(len(edges), 2 * (7 + 5))
        self.assertTrue(all(abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1 for a, b in edges))

    def test_a_failed_write_of_graphml_is_an_error(self):
        process = support.run(*self.noc, "--graphml", "/dev/full", status=1)
        self.assertIn("/dev/full", process.stderr)


if __name__ == "__main__":
    support.main()
