"""softmesh noc's bounds, links, percentiles, energy, search and report, against closed forms."""

import math
from xml.etree import ElementTree

import support

TRACE = support.ROOT / "tests" / "data" / "floonoc" / "traces" / "m4_uniform_16_med.csv"
VC = ["--set=noc.router=vc", "--set=noc.input_fifo_flits=8"]
TORUS = [*VC, "--set=noc.topology=torus"]
LOOPBACK = "--set=noc.loopback=true"


def traffic(name, *options):
    return support.run_json("noc", "paper", "--threads=1", "--traffic", name, *options)


class Tool(support.TestCase):
    def test_the_bound_is_that_of_the_busiest_link(self):
        for name, options, bound in (
            ("uniform", [], 63 / 128),
            ("uniform", [LOOPBACK], 1 / 2),
            ("uniform", ["--set=noc.routing=shortest"], 63 / 128),
            ("uniform", ["--set=mesh.rows=16", "--set=mesh.cols=2", "--set=dram.ports=west+1"],
             31 / 128),
            ("uniform", ["--set=noc.input_fifo_flits=1"], 63 / 256),
            ("uniform", [LOOPBACK, *TORUS, "--set=mesh.size=16"], 1 / 2),
            ("uniform", [LOOPBACK, *VC, "--set=noc.input_fifo_flits=1"], 1 / 2 * 2 / 5),
            ("transpose", [], 1 / 7),
            ("transpose", [*VC, "--set=noc.routing=adaptive"], 1 / 2),
            ("bit-complement", [], 1 / 4),
            ("tornado", [], 1 / 3),
            ("tornado-xy", TORUS, 1 / 3),
            ("neighbour", [], 1),
            ("hotspot", [], 1 / 63),
            ("hotspot", ["--hotspot-share", 0.25], 1 / (63 * 0.25 + 0.75)),
            # A ring of four that has lost a link is a line, with 2 x 2 flows across its middle.
            ("uniform", ["--set=mesh.size=2", "--set=noc.routing=shortest",
                         "--set=noc.removed_links=0-1"], 3 / 4),
        ):
            with self.subTest(name, options=options):
                self.assertAlmostEqual(traffic(name, "--cycles", 10, *options)["bound_load"], bound)

    def test_a_load_past_the_bound_is_saturated_however_short_the_run(self):
        self.assertTrue(traffic("hotspot", "--load", 0.016)["saturated"])
        self.assertFalse(traffic("hotspot", "--load", 0.014)["saturated"])
        self.assertTrue(traffic("transpose", "--flits", 64, "--load", 0.15, "--cycles",
                                60000)["saturated"])

    def test_a_few_sources_that_fall_behind_are_saturation(self):
        # One channel carries at most 4/5 of a flit a cycle in packets of 4, so 7 flows get 0.114.
        options = [*VC, "--set=noc.virtual_channels=1", "--flits", 4, "--cycles", 40000]
        points = traffic("transpose", *options, "--load", "0.1,0.122")["points"]
        self.assertEqual([point["saturated"] for point in points], [False, True])

    def test_links_carry_the_flows_that_cross_them(self):
        for router in ([], VC):
            result = traffic("hotspot", "--hotspot", "0,0", "--load", 0.01, "--cycles", 100000,
                             *router)
            links = {(link["row"], link["col"], link["output"]): link for link in result["links"]}
            self.assertEqual(len(links), 2 * 112 + 1)
            self.assertEqual(sum(link["flits"] for link in links.values()), result["flit_hops"])
            for place, flows in (((7, 0, "local"), 63), ((6, 0, "south"), 56), ((2, 3, "west"), 5),
                                 ((2, 3, "east"), 0)):
                self.assertAlmostEqual(links[place]["load"], 0.01 * flows, delta=0.0005 * flows)
            self.assertEqual(result["busiest_link_load"], links[7, 0, "local"]["load"])
            self.assertAlmostEqual(result["hops_mean"], 1 + 7 * 64 / 63, delta=0.05)

    def test_a_share_of_the_packets_goes_to_the_hot_spot(self):
        result = traffic("hotspot", "--hotspot", "7,7", "--hotspot-share", 0.25, "--load", 0.02)
        spot, = (link for link in result["links"]
                 if (link["row"], link["col"], link["output"]) == (0, 7, "local"))
        self.assertAlmostEqual(spot["load"], 0.02 * (63 * 0.25 + 0.75), delta=0.015)

    def test_percentiles_and_energy_of_light_traffic(self):
        # Seven nodes in eight send over 2 routers and the last over 8.
        result = traffic("neighbour", "--load", 0.001, "--cycles", 200000,
                         "--set=noc.link_bits=256")
        self.assertEqual([result[f"latency_p{n}_cycles"] for n in (50, 90, 99)], [4, 16, 16])
        self.assertAlmostEqual(result["energy_j"] * 1e12 / result["flit_hops"], 32 * 0.15)
        self.assertAlmostEqual(result["energy_pj_per_flit"], 32 * 0.15 * (2 * 7 + 8) / 8, delta=0.3)

    def test_time_inside_the_network_leaves_out_the_queue_at_the_source(self):
        result = traffic("neighbour", "--load", 0.8, "--flits", 8, "--set=mesh.size=2")
        self.assertEqual(result["network_latency_mean_cycles"], 2 * 2 + 7)
        # The mean wait of a discrete M/D/1 queue is load x (flits - 1) / (2 - 2 x load).
        self.assertAlmostEqual(result["latency_mean_cycles"] - 11, 0.8 * 7 / 0.4, delta=2.5)

    def test_a_replay_has_the_same_figures_from_the_rtl_times(self):
        result = support.run_json("noc", "paper", "--replay", TRACE)
        rows = result["trace"]
        latencies = sorted(row["arrive_cycle"] - row["inject_cycle"] for row in rows)
        for percent in (50, 90, 95, 99):
            self.assertEqual(result[f"latency_p{percent}_cycles"],
                             latencies[math.ceil(len(rows) * percent / 100) - 1])
        inside = sum(row["arrive_cycle"] - row["accept_cycle"] for row in rows)
        self.assertAlmostEqual(result["network_latency_mean_cycles"], inside / len(rows))
        self.assertEqual(sum(link["flits"] for link in result["links"]), result["flit_hops"])
        self.assertAlmostEqual(result["energy_j"] * 1e12, result["flit_hops"] * 64 * 0.15, places=3)

    def test_long_latencies_are_binned_within_a_thousandth(self):
        lines = "".join(f"0,0,{y},1,{y},{flits}\n" for y, flits in enumerate((10, 123457, 10**7)))
        trace = self.write("trace.csv", "inject_cycle,src_x,src_y,dst_x,dst_y,flits\n" + lines)
        result = support.run_json("noc", "paper", "--replay", trace)
        self.assertTrue(123460 <= result["latency_p50_cycles"] <= 123460 * 1.001)
        self.assertEqual(result["latency_p99_cycles"], 10**7 + 3)

    def test_the_search_finds_booksims_knee(self):
        result = traffic("uniform", *VC, LOOPBACK, "--flits", 4, "--cycles", 6000, "--warmup", 1500,
                         "--saturation")
        self.assertAlmostEqual(result["zero_load_latency_cycles"], 4 * 6.25 + 5, delta=0.3)
        self.assertAlmostEqual(result["saturation_load"], 0.375, delta=0.02)

    def test_the_report_has_curves_and_maps_and_spares_other_reports(self):
        machine = self.write("machine.cfg",
                             'name = "<b>&"; mesh = { size = 3; }; dram = { ports = "east"; };')
        folder = self.folder / "new" / "report"
        command = ["noc", machine, "--traffic", "uniform,transpose", "--cycles", 500, "-o", folder]
        for _ in range(2):
            points = support.run(*command, "--format=csv").stdout
        self.assertEqual((folder / "points.csv").read_text(), points)
        self.assertEqual(points.count("\n"), 1 + 2 * 12)
        page = (folder / "report.html").read_text()
        self.assertEqual((page.count("<img"), "<b>" in page), (3, False))
        shapes = {name: [len(ElementTree.parse(folder / name).findall(".//{*}" + tag))
                         for tag in ("circle", "path")]
                  for name in ("latency.svg", "links.svg")}
        self.assertEqual((shapes["latency.svg"][0], shapes["links.svg"]), (24, [3, 24]))
        support.run("noc", "paper", "--replay", TRACE, "-o", self.folder / "replay")
        self.assertTrue((self.folder / "replay" / "links.svg").exists())
        other = self.write("study/report.html", "<title>A study</title>")
        self.assert_refused(["noc", "paper", "-o", other.parent], "is another report")
        self.assertEqual(other.read_text(), "<title>A study</title>")

    def test_bad_options_are_refused(self):
        for options, fragment in (
            (["hotspot", "--hotspot", "8,0"], "x from 0 to 7"),
            (["hotspot", "--hotspot", "1"], "expected X,Y"),
            (["hotspot", "--hotspot", "1,2,3"], "expected X,Y"),
            (["hotspot", "--hotspot-share", "2"], "0 to 1"),
            (["uniform", "--hotspot", "1,1"], "need --traffic hotspot"),
            (["uniform,random"], "twice"),
            (["uniform", "--saturation", "--cycles", 2, "--flits", 5000], "no packet was measured"),
        ):
            with self.subTest(options):
                self.assert_refused(["noc", "paper", "--traffic", *options], fragment)


if __name__ == "__main__":
    support.main()
