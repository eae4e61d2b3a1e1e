"""run --what-if, its advice and --uncertainty, against plain runs and closed forms."""

import random
import re

import support

TINY = {"workload.layers": 1, "workload.width": 256, "workload.heads": 4, "workload.tokens": 128,
        "workload.ffn_width": 1024, "mesh.size": 2, "sim.mode": "ideal"}


def run(settings, *options, workload="gpt2-xl"):
    sets = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    return support.run_json("run", "paper", workload, *sets, *options)


class WhatIf(support.TestCase):
    def test_each_row_is_the_run_with_its_setting(self):
        settings = {**TINY, "dram.device": "ddr4-3200"}
        base = run(settings, "--what-if")
        self.assertEqual(len(base["what_if"]), 8)
        for row in base["what_if"]:
            key, value = row["setting"].split("=")
            other = run({**settings, key: value})
            self.assertEqual(row["speedup"], base["latency_s"] / other["latency_s"])
            self.assertEqual(row["area_mm2"], other["area_mm2"])
            doubled = {"array": 2, "clusters": 2}.get(row["resource"], 1)
            self.assertAlmostEqual(other["peak_tops"] / base["peak_tops"], doubled)
        speedups = [row["speedup"] for row in base["what_if"]]
        self.assertEqual(speedups, sorted(speedups, reverse=True))

    def test_what_cannot_be_doubled_says_why(self):
        rows = run({**TINY, "cluster.softex.lanes": 64}, "--what-if")["what_if"]
        reasons = {row["resource"]: row["reason"] for row in rows if row["speedup"] is None}
        self.assertEqual(set(reasons), {"DRAM", "SoftEx"})
        self.assertIn("no limit", reasons["DRAM"])

    def test_the_advice_of_a_plain_run_agrees(self):
        dice = random.Random(3)
        advised = set()
        for _ in range(6 if support.SANITIZED else 30):
            settings = {**TINY, "mesh.size": dice.choice([1, 2, 3, 4]),
                        "noc.link_bits": dice.choice([32, 64, 512, 512]),
                        "cluster.cores": dice.choice([1, 8, 8]),
                        "cluster.softmax": dice.choice(["softex", "softex", "exps"]),
                        "dram.bandwidth_gb_per_s": dice.choice([1, 8, "unlimited", "unlimited"]),
                        "workload.phase": dice.choice(["prefill", "prefill", "decode"])}
            advice = re.search(r"to double first is the (.*): --set (\S+)\. ",
                               " ".join(run(settings)["notes"]))
            if advice is None:
                continue
            advised.add(advice[1])
            gains = {row["setting"]: row["speedup"] - 1
                     for row in run(settings, "--what-if")["what_if"]
                     if row["speedup"] and row["resource"] != "clusters"}
            with self.subTest(settings=settings, advice=advice[0], gains=gains):
                self.assertGreater(gains[advice[2]], max(0.02, max(gains.values()) / 2))
        self.assertTrue(support.SANITIZED or advised >= {"array", "cores", "links", "DRAM"})


class Streams(support.TestCase):
    def test_a_file_that_is_a_standard_stream_is_appended_to(self):
        calls = {"stdout": "noc paper --set mesh.size=2 --graphml /dev/stdout",
                 "stderr": "run paper softmax --mode ideal --set mesh.size=1 --trace /dev/stderr"}
        for stream, call in calls.items():
            log = self.write("log", "earlier\n")
            with log.open("a") as file:
                support.run(*call.split(), **{stream: file})
            self.assertRegex(log.read_text(), r"\Aearlier\n(<\?xml|{)")


class Uncertainty(support.TestCase):
    def test_one_constant_gives_its_own_range(self):
        """A long SiLU on one cluster takes its cost per element, which is drawn evenly."""
        path = self.write("w.cfg", 'workload = { operators = ({ kind = "silu"; rows = 1024; '
                                   "cols = 1024; }); };")
        (row,) = (row for row in support.run_json("list", "settings")["settings"]
                  if row["key"] == "software.silu_cycles")
        low, high = row["plausible_low"], row["plausible_high"]
        result = run({"mesh.size": 1, "sim.mode": "ideal"}, "--uncertainty", 64, workload=path)
        (latency,) = (row for row in result["uncertainty"] if row["field"] == "latency_s")
        self.assertEqual(latency["nominal"], result["latency_s"])
        for name, share in (("p05", 0.05), ("p50", 0.5), ("p95", 0.95)):
            self.assertAlmostEqual(latency[name] * 1.12e9 / 2 ** 20, low + share * (high - low),
                                   delta=0.03 * (high - low))
        (cause,) = (row for row in result["sensitivity"] if row["field"] == "latency_s")
        self.assertEqual(cause["key"], "software.silu_cycles")
        self.assertAlmostEqual(cause["effect"], 2 * (high - low) / (high + low), delta=0.02)
        self.assertGreater(cause["variance_share"], 0.99)

        held = run({"mesh.size": 1, "sim.mode": "ideal", "software.silu_cycles": 9},
                   "--uncertainty", 16, workload=path)["uncertainty"][0]
        self.assertAlmostEqual(held["p95"] / held["p05"], 1, delta=0.01)

    def test_threads_change_no_byte_and_the_seed_does(self):
        first, second, other = (run(TINY, "--uncertainty", 16, *options) for options in (
            ["--threads", 1], ["--threads", 3], ["--seed", 2]))
        self.assertEqual(first, second)
        self.assertNotEqual(first["uncertainty"], other["uncertainty"])

    def test_too_few_draws_are_refused(self):
        self.assert_refused(["run", "paper", "gelu", "--uncertainty", 1], "from 8 to")


if __name__ == "__main__":
    support.main()
