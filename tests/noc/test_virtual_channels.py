"""noc.router = vc: against BookSim 2's curves, and against its router's rules worked by hand."""

import collections
import csv
import statistics

import support

DATA = support.ROOT / "tests" / "data" / "virtual_channels"
PACKETS = "inject_cycle,src_x,src_y,dst_x,dst_y,flits\n"
BURSTS = "issue_cycle,op,mgr_x,mgr_y,sub_x,sub_y,beats,mem_latency\n"


def noc(*settings):
    return ["noc", "paper", "--threads", 1, *(f"--set={item}" for item in (
        "noc.router=vc", "noc.input_fifo_flits=8", *settings))]


def rows_of(name):
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


def points(config, traffic, loads):
    options = noc("noc.loopback=true", f"noc.topology={config.split('_')[0]}",
                  f"noc.virtual_channels={config[-1]}",
                  "noc.routing=" + ("adaptive" if "adaptive" in config else "xy"))
    options += ["--traffic", traffic.replace("tornado", "tornado-xy"), "--flits", 4]
    options += ["--cycles", 6000, "--warmup", 1500]
    listed = ",".join(f"{load:.3f}" for load in loads)
    return support.run_json(*options, "--load", listed)["points"]


class BookSim(support.TestCase):
    def test_latency_is_within_5_percent_and_the_knee_within_0_02(self):
        measured = collections.defaultdict(lambda: collections.defaultdict(list))
        for row in rows_of("curves.csv"):
            measured[row["config"], row["traffic"]][float(row["offered"])].append(row)
        cases = rows_of("saturation.csv")
        self.assertEqual(len(cases), 18)
        for case in cases[::7] if support.SANITIZED else cases:
            curve = measured[case["config"], case["traffic"]]
            knee = statistics.median(float(case[f"knee_seed{seed}"]) for seed in (1, 2, 3))
            loads = sorted(load for load in curve if load <= 0.85 * knee)
            loads = [loads[0], loads[-1]]
            with self.subTest(case["config"], traffic=case["traffic"]):
                *ours, below, above = points(case["config"], case["traffic"],
                                             [*loads, knee - 0.02, knee + 0.03])
                for load, point in zip(loads, ours):
                    for field, column in (("latency_mean_cycles", "packet_latency_mean"),
                                          ("network_latency_mean_cycles", "network_latency_mean"),
                                          ("hops_mean", "routers_mean")):
                        theirs = statistics.mean(float(row[column]) for row in curve[load])
                        self.assertAlmostEqual(point[field] / theirs, 1, delta=0.05,
                                               msg=(load, field))
                limit = 3 * float(case["zero_load_latency"])
                self.assertLess(below["latency_mean_cycles"], limit)
                self.assertGreater(above["latency_mean_cycles"], limit)


class Rules(support.TestCase):
    def arrivals(self, lines, *settings):
        trace = self.write("trace.csv", PACKETS + "\n".join(lines))
        return [int(row["arrive_cycle"])
                for row in support.run_csv(*noc(*settings), "--replay", trace)]

    def test_a_lone_packet_takes_four_cycles_a_router_and_more_on_long_links(self):
        lines = ["0,0,0,7,7,4", "1000000000000,7,0,0,0,1", "100,-1,3,2,8,2"]
        late = 10**12
        self.assertEqual(self.arrivals(lines), [4 * 15 + 5, late + 4 * 8 + 2, 100 + 4 * 7 + 3])
        self.assertEqual(self.arrivals(lines[:1], "noc.link_cycles=3"), [4 * 15 + 5 + 2 * 14])
        self.assertEqual(self.arrivals(lines, "noc.topology=torus"),
                         [4 * 3 + 5, late + 4 * 2 + 2, 100 + 4 * 7 + 3])

    def test_credits_limit_a_long_packet(self):
        for depth, link in ((1, 1), (2, 1), (4, 1), (5, 1), (5, 3), (9, 3)):
            end, = self.arrivals(["0,0,0,1,0,3600"], f"noc.input_fifo_flits={depth}",
                                 f"noc.link_cycles={link}")
            self.assertAlmostEqual(3600 / end, min(1, depth / (3 + 2 * link)), delta=0.005)

    def test_one_channel_loses_a_cycle_for_each_head_and_two_fill_the_link(self):
        for channels, flits, rate in ((1, 4, 0.8), (1, 1, 0.5), (2, 1, 1), (32, 4, 1)):
            ends = self.arrivals([f"0,0,0,1,0,{flits}"] * 2000, f"noc.virtual_channels={channels}")
            self.assertAlmostEqual(2000 * flits / max(ends), rate, delta=0.01)

    def test_a_second_channel_passes_a_long_packet(self):
        lines = ["0,1,0,3,0,1000", "10,0,0,2,0,1"]
        self.assertGreater(self.arrivals(lines, "noc.virtual_channels=1")[1], 1000)
        self.assertLessEqual(self.arrivals(lines)[1], 10 + 4 * 3 + 2 + 2)

    def test_axi_bursts_end_in_order_and_a_full_target_holds_them_back(self):
        lines = [f"0,{op},{x},0,7,7,{beats},20" for beats in (64, 1, 33, 2) * 4
                 for x in range(3) for op in "RW"]
        replay = ["--replay-axi", self.write("bursts.csv", BURSTS + "\n".join(lines))]
        options = noc("noc.virtual_channels=4", "noc.routing=adaptive")
        rows = support.run_csv(*options, *replay)
        for start in range(6):
            ends = [int(row["done_cycle"]) for row in rows[start::6]]
            self.assertEqual(ends, sorted(ends))
        replay = ["--replay-axi", self.write("reads.csv", BURSTS + "0,R,0,0,1,0,1,100\n" * 20)]
        self.assertLess(support.run_json(*options, *replay)["last_cycle"], 100 + 2 * 10 + 2 * 20)
        held = support.run_json(*options, *replay, "--set=noc.target_bursts=2")["last_cycle"]
        self.assertAlmostEqual(held, 10 * 101 + 2 * 10, delta=10)

    def test_routes_that_could_deadlock_are_refused(self):
        torus, adaptive = "noc.topology=torus", "noc.routing=adaptive"
        for settings, needed in (([torus], 2), ([adaptive], 2), ([torus, adaptive], 4)):
            self.assert_refused(noc(*settings, f"noc.virtual_channels={needed - 1}"),
                                "could deadlock", f"expected {needed} or more")
            self.assertEqual(support.run_json(*noc(*settings))["virtual_channels"], needed)
            self.assert_refused(noc(*settings, "noc.router=floonoc"), "noc.router = vc")
        # No trip on a ring of three crosses two links, so nothing can wait in a circle.
        self.assertEqual(support.run_json(*noc(torus, "mesh.size=3",
                                               "noc.virtual_channels=1"))["links"], 18)

    def test_a_torus_has_twice_the_bisection_and_half_the_monte_carlo_path(self):
        facts = support.run_json(*noc("noc.topology=torus"))
        self.assertEqual((facts["links"], facts["bisection_links"], facts["hop_cycles"]),
                         (128, 16, 4))
        trials = ["mc", "paper", "--trials", 20000]
        torus = support.run_json(*trials, "--set=noc.topology=torus", "--set=noc.router=vc")
        quarter = support.run_json(*trials, "--set=mesh.size=5")
        self.assertAlmostEqual(torus["mean"] / quarter["mean"], 1, delta=0.005)

    def test_settings_that_a_router_ignores_are_noted(self):
        for options, fragment in (
            (["noc", "paper", "--set=noc.virtual_channels=4"], "need noc.router = vc"),
            (noc("noc.arbiter=round-robin"), "whatever noc.arbiter"),
            (noc("noc.input_fifo_flits=2"), "0.4 flits a cycle"),
        ):
            self.assertIn(fragment, " ".join(support.run_json(*options)["notes"]))


if __name__ == "__main__":
    support.main()
