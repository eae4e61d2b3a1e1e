"""Findings against the table that they come from, on seeded random studies and on known cases."""

import json
import os
import random
import re

import studies
import support

CASES = int(os.environ.get("SOFTMESH_CASES", 4 if support.SANITIZED else 16))
AXES = {
    "mesh.size": [1, 2, 3, 4],
    "cluster.operating_point": ["0.80V", "0.55V"],
    "cluster.cores": [2, 8, 16],
    "noc.link_bits": [64, 256, 512],
    "dram.bandwidth_gb_per_s": [1, 12.8, "unlimited"],
    "cluster.tcdm_kib": [128, 256, 512],
}
PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6, "G": 1e9}
NUMBER = r"([\d.,]+(?:e-?\d+)?)"


def figure(text, pattern):
    """The number in a sentence, where `pattern` has {}; {}? is one with a prefix to its unit."""
    match = re.search(pattern.replace("{}?", NUMBER + " ([pnµmkMG]?)").replace("{}", NUMBER), text)
    assert match, f"{pattern} is not in: {text}"
    scale = PREFIXES[match[2]] if match.re.groups > 1 else 1
    return scale * float(match[1].replace(",", "").rstrip("."))


class Told(studies.TestCase):
    def tell(self, *arguments):
        """The document, with its findings by heading."""
        self.out = self.folder / str(len(list(self.folder.iterdir())))
        document = json.loads(self.sweep(*arguments, "--format=json").stdout)
        document["told"] = dict(note.split(": ", 1) for note in document["notes"] if ": " in note)
        return document


class Random(Told):
    def assert_near(self, text, pattern, expected):
        self.assertAlmostEqual(figure(text, pattern) / expected, 1, delta=0.0051, msg=text)

    def assert_percent(self, text, pattern, share):
        if 0.005 < share < 0.995 or share > 1.005:
            self.assertAlmostEqual(figure(text, pattern), 100 * share, delta=0.501, msg=text)

    def name(self, point):
        parts = {key: f"{key}={point[key]}" for key in self.keys}
        parts["mesh.size"] = "{0}×{0}".format(point["mesh_rows"])
        return re.sub(r"\.0\b", "", ", ".join(parts[key] for key in self.keys))

    def check_best(self, told, points, best):
        self.assertIn(f", {self.name(best)} is the fastest", told["Best point"])
        self.assert_near(told["Best point"], "{} " + self.unit, best[self.speed])
        self.assert_near(told["Best point"], "run of {}?s", best["latency_s"])
        self.assert_near(told["Best point"], "chip at {}?W", best["power_w"])
        self.assert_near(told["Best point"], "on {} mm", best["area_mm2"])
        frugal = min(points, key=lambda point: point["energy_j"] + point["dram_energy_j"])
        self.assertIn(f"most efficient is {self.name(frugal)}, with", told["Efficiency"])
        near = [point for point in points if point[self.speed] >= 0.98 * best[self.speed]]
        for costs in ("area_mm2", "power_w"), ("power_w", "area_mm2"):
            cheapest = min([best, *near], key=lambda point: [point[cost] for cost in costs])
            if cheapest is not best:
                self.assertIn(f" is {self.name(cheapest)}: ", told["Cheapest near it"])
        self.assert_percent(
            told["What limits it"], "takes {}%", best["matmul_cycles"] / best["cycles"]
        )
        self.assert_near(told["DRAM"], "moves {}?B", best["dram_bytes"])
        self.assert_near(told["DRAM"], "at {} GB/s", best["dram_gb_per_s"])

    def check_axis(self, told, key, line, best):
        if key == "mesh.size":
            text = told["Scaling"]
            sides = map(int, re.search(r"(\d+)×\d+ is .* as fast as (\d+)×", text).groups())
            large, small = (next(p for p in line if p["mesh_rows"] == side) for side in sides)
            gain, growth = (large[field] / small[field] for field in (self.speed, "clusters"))
            self.assert_near(text, "is {} times as fast", gain)
            self.assert_near(text, "with {} times the clusters", growth)
            if "does not stop" in text:
                self.assert_percent(text, "keeps {}%", gain / growth)
                self.assertGreater(gain / growth, 0.5)
            return
        worst = min(line, key=lambda point: point[self.speed])
        kept = worst[self.speed] / best[self.speed]
        if "does not model" in told[key]:
            self.assertGreater(kept, 0.99)
        elif kept >= 0.99:
            self.assertIn("less than 1%", told[key])
        else:
            self.assert_near(told[key], "would have {} " + self.unit, worst[self.speed])
            self.assert_percent(told[key], ": {}% of its speed", kept)

    def test_every_claim_follows_from_the_rows(self):
        for seed in range(CASES):
            draw = random.Random(seed)
            self.keys = ["mesh.size", *draw.sample(sorted(AXES.keys() - {"mesh.size"}), 2)]
            values = {key: draw.sample(AXES[key], 2) for key in self.keys}
            decode = seed % 2 == 1
            self.speed, self.unit = ("tokens_per_s", "tokens/s") if decode else ("tops", "TOPS")
            work = "workload.context_tokens" if decode else "workload.tokens"
            values[work] = [draw.choice([32, 64]), draw.choice([128, 192])]
            arguments = [f"--vary={key}={','.join(map(str, v))}" for key, v in values.items()]
            arguments += ["--mode", draw.choice(["paper", "ideal", "montecarlo"]), "--trials", 100]
            arguments += ["--set", f"workload.phase={'decode' if decode else 'prefill'}"]
            document = self.tell("paper", self.tiny, *arguments)
            for tokens in values[work]:
                with self.subTest(arguments=arguments, tokens=tokens):
                    suffix = f" ({work}={tokens})"
                    told = {
                        k.removesuffix(suffix): v
                        for k, v in document["told"].items()
                        if suffix in k
                    }
                    points = [p for p in document["points"] if p[work] == tokens]
                    best = max(points, key=lambda point: point[self.speed])
                    self.check_best(told, points, best)
                    for key in self.keys:
                        line = [
                            p for p in points if all(p[k] == best[k] for k in self.keys if k != key)
                        ]
                        self.check_axis(told, key, line, best)


class Known(Told):
    def test_the_papers_study_scales_to_its_end(self):
        document = self.tell("paper", "gpt2-xl", "--vary", "mesh.size=1..8", "--mode", "paper")
        told, points = document["told"], document["points"]
        self.assertIn("8×8 is the fastest: 18.2 TOPS", told["Best point"])
        self.assertIn("For the chip alone it is 1×1", told["Efficiency"])
        kept = points[7]["gops_per_cluster"] / points[0]["gops_per_cluster"]
        self.assertIn(f"keeps {100 * kept:.0f}% of its speed", told["Scaling"])
        self.assertAlmostEqual(kept, 285 / 345, delta=0.01)  # as published
        self.assertIn("led by conflicts", told["What limits it"])
        self.assertIn(
            "x32 (25.6 GB/s) would hold it back; dram.bandwidth_gb_per_s=25.6", told["DRAM"]
        )
        self.assertIn("schedule.mapping=auto", told["DRAM"])

    def test_a_starved_mesh_stops_scaling_and_blames_the_dram(self):
        starved = ["--set", "dram.bandwidth_gb_per_s=0.01", "--mode", "paper,ideal"]
        told = self.tell("paper", self.tiny, "--vary", "mesh.size=1,4,8", *starved)["told"]
        self.assertIn("In ideal mode", told["Best point"])
        self.assertIn("stops at 1×1", told["Scaling"])
        self.assertIn("bound by the DRAM's bandwidth", told["What limits it"])
        self.assertIn("MatMul takes under 1%", told["What limits it"])
        self.assertIn("of the 0.01 GB/s that it is given", told["DRAM"])

    def test_a_dram_that_is_mostly_idle_is_not_blamed_for_its_bandwidth(self):
        slow = ["--set", "mesh.size=1", "--set", "dram.latency_cycles=100000"]
        for limit in "unlimited", "25.6":
            document = self.tell(
                "paper", self.tiny, *slow, f"--set=dram.bandwidth_gb_per_s={limit}"
            )
            self.assertEqual(document["bottleneck"], "dram")
            self.assertIn("or the DRAM's latency", document["told"]["What limits it"])

    def test_a_memory_is_judged_by_the_runs_on_it(self):
        axes = ["--vary", "dram.bandwidth_gb_per_s=25.6,unlimited", "--vary", "mesh.size=4,8"]
        document = self.tell("paper", "gpt2-xl", *axes, "--mode", "paper")
        limited = document["points"][1]
        self.assertIn(f"8×8, with {limited['tops']:.3g} TOPS", document["told"]["DRAM"])

    def test_a_mode_that_ignores_a_setting_says_so_and_names_one_that_does_not(self):
        narrow = ["--set=mesh.size=2", "--set=noc.link_bits=64", "--trials=100"]
        for mode, key, values in [
            ("montecarlo", "noc.input_fifo_flits", "1,2"),
            ("paper", "cluster.softmax", "softex,glibc"),
            ("paper", "dram.latency_cycles", "100,1000"),
            ("wormhole", "conflicts.mean_delay_cycles", "0.25,5"),
            ("ideal", "paper.utilisation", "0.4,0.8"),
        ]:
            with self.subTest(key):
                study = ["paper", self.tiny, *narrow, f"--vary={key}={values}", "--mode"]
                text = self.tell(*study, mode)["told"][key]
                self.assertIn("This mode does not model that setting", text)
                other = self.tell(*study, re.search(r"--mode (\w+)", text)[1])
                self.assertNotEqual(*(point["cycles"] for point in other["points"]))
                self.assertNotIn("does not model", other["told"][key])

    def test_a_loss_that_is_the_papers_assumption_is_called_one(self):
        document = self.tell("paper", "gpt2-xl", "--vary", "noc.link_bits=256,512", "--mode=paper")
        self.assertRegex(document["told"]["noc.link_bits"], "all rests on the paper's .* wormhole")

    def test_the_notes_of_the_runs_reach_the_rows_the_output_and_the_page(self):
        model = [self.tiny, "--set=workload.norm=rms", "--set=mesh.size=1", "--mode=ideal"]
        notes = [n for n in support.run_json("run", "paper", *model)["notes"] if "rms_norm" in n]
        document = self.tell("paper", *model, "--vary=workload.norm=layer,rms")
        self.assertIn(notes[0] + " (1 of 2 points.)", document["notes"])
        self.assertEqual(
            [notes[0] in (p["notes"] or "") for p in document["points"]], [False, True]
        )
        self.assertIn("rms_norm", "".join(studies.Page(self.out).texts("li")))

    def test_a_mesh_with_fixed_rows_is_not_called_square(self):
        told = self.tell("paper", self.tiny, "--set=mesh.rows=1", "--vary=mesh.size=2,4")["told"]
        self.assertIn("1×4", told["Scaling"])
        for path in self.out / "report.html", *self.out.glob("data/*.gp"):
            self.assertNotRegex(path.read_text(encoding="utf-8"), "2×2|4×4", path.name)

    def test_with_a_goal_each_value_gets_its_best(self):
        axes = ["--vary=mesh.size=1,2,3", "--vary=cluster.redmule.cols=8,16,32", "--mode=ideal"]
        second = self.write("long.cfg", studies.TINY.replace("64", "128"))
        goal = ["--require=area_mm2<=7", "--minimise=latency_s"]
        document = self.tell("paper", self.tiny, second, *axes, *goal)
        allowed = [p for p in document["points"] if p["area_mm2"] <= 7]
        one, two = (
            min(p["latency_s"] for p in allowed if p["mesh.size"] == n and p["workload"] == "tiny")
            for n in (1, 2)
        )
        self.assertIn(
            f"at 1, {one:.4g}; at 2, {two:.4g}; at 3, none", document["told"]["mesh.size (tiny)"]
        )
        longest = min(p["latency_s"] for p in allowed if p["workload"] == "long")
        self.assertIn(f"worst one: {longest:.4g}", document["told"]["All workloads"])


if __name__ == "__main__":
    support.main()
