"""run and verify as users call them."""

import csv
import json

import support

SMALL = ["paper", "vit-base", "--set", "mesh.size=3", "--set", "workload.tokens=50"]
AUTO = ["--set", "schedule.mapping=auto"]


class Run(support.TestCase):
    def test_csv_holds_the_fields_of_json(self):
        fields = support.run_json("run", *SMALL)
        (row,) = support.run_csv("run", *SMALL)
        for name in ("cycles", "latency_s", "ops", "tops", "gops_per_cluster", "tops_per_w",
                     "noc_power_share", "dram_bytes", "dram_gb_per_s", "parameters"):
            self.assertEqual(float(row[name]), fields[name])

    def test_threads_do_not_change_the_bytes_and_the_seed_does(self):
        one, two, other = (
            support.run("run", *SMALL, *AUTO, "--format", "csv", "--threads", threads, "--seed", seed).stdout
            for threads, seed in ((1, 5), (2, 5), (1, 6))
        )
        self.assertEqual(one, two)
        self.assertNotEqual(*(next(csv.DictReader(text.splitlines()))["cycles"] for text in (one, other)))

    def test_the_printed_choices_pin_the_same_schedule(self):
        arguments = ["run", "lpddr5-x32", "gpt2-xl", "--mode", "ideal"]
        chosen = support.run_json(*arguments, *AUTO)
        pins = "; ".join(
            f"{row['operator']}: {row['choice']}" for row in chosen["choices"]
        )
        pinned = support.run_json(*arguments, *AUTO, "--set", f"schedule.pin={pins}")
        self.assertEqual(pinned["choices"], chosen["choices"])
        self.assertEqual(pinned["cycles"], chosen["cycles"])

    def test_a_pin_keeps_one_choice_and_leaves_the_rest_to_the_search(self):
        result = support.run_json("run", *SMALL, *AUTO, "--set", "schedule.pin=attention: fused=0; qkv: split=3")
        choices = {row["operator"]: row["choice"].split() for row in result["choices"]}
        self.assertIn("fused=0", choices["attention"])
        self.assertIn("split=3", choices["qkv"])
        self.assertIn("overlap=1", choices["qkv"])

    def test_bad_pins_are_refused(self):
        for pin, fragment in (
            ("qvk: rows=8", 'it has "norm1", "qkv"'),
            ("qkv: tile=8", "expected split, height"),
            ("qkv: rows=0", "from 1 to"),
            ("qkv: transposed=2", "from 0 to 1"),
            ("qkv rows=8", "no colon"),
            ("qkv: rows", "no value"),
            ("qkv: split=4", "cannot run as it is pinned on 3x3"),
            ("layer: resident=y", "expected none, or x"),
            ("layer: slice=1", "at least 48"),
            ("layer: resident=x slice=100", "needs hidden"),
            ("ffn_down: cols=999 depth=999", "does not fit"),
        ):
            with self.subTest(pin):
                self.assert_refused(["run", *SMALL, *AUTO, "--set", f"schedule.pin={pin}"], fragment)

    def test_tiles_shrink_to_fit_and_what_cannot_fit_is_refused(self):
        result = support.run_json("run", "paper", "gpt2-xl", "--set", "cluster.tcdm_kib=64")
        self.assertLessEqual(result["tcdm_bytes"], 64 * 1024)
        self.assertIn("their side is 64", " ".join(result["notes"]))
        for settings in (["cluster.tcdm_kib=4"], ["cluster.tcdm_kib=64", "schedule.tile=128"]):
            sets = [word for setting in settings for word in ("--set", setting)]
            self.assert_refused(["run", "paper", "gpt2-xl", *sets], "does not fit", "KiB of TCDM")

    def test_runs_past_the_limits_are_refused(self):
        run = ["run", "paper", "llama-2-7b"]
        self.assert_refused([*run, "--set", "workload.tokens=2000000"], "tasks to simulate")
        tiny = self.write("tiny.csv", "M,N,K,repeat\n1,1,1,1048576\n")
        self.assert_refused(["run", "paper", tiny, "--set", "mesh.size=256", "--set", "sim.reuse_layers=false"],
                            "tasks to simulate")
        for mode in ("paper", "ideal"):
            self.assert_refused(
                [*run, "--mode", mode, "--set", "workload.tokens=16777216", "--set", "workload.batch=65536"], "2^62")

    def test_delays_that_the_estimate_leaves_out_do_not_overflow_the_counts(self):
        # 63 hops of 10^6 cycles, 2^20 times, on 2^12 clusters: a row counts 2^57.9, and 16 count 2^61.9.
        path = self.write("slow.csv", "M,N,K,repeat\n" + "1,128,1,1048576\n" * 16)
        self.assert_refused(["run", "paper", path, "--mode", "ideal", "--set", "mesh.size=64",
                             "--set", "noc.cluster_latency_cycles=1000000"], "2^61")

    def test_a_mask_adds_only_the_cache_to_the_least_traffic(self):
        plain, causal = (
            support.run_json("run", *SMALL, "--set", "workload.kv_heads=2", "--set", f"workload.causal={mask}")
            for mask in ("false", "true")
        )
        layers, tokens, kv_heads, head_width = 12, 50, 2, 64
        self.assertEqual(causal["least_dram_bytes"] - plain["least_dram_bytes"],
                         layers * tokens * 2 * kv_heads * head_width * 2)

    def test_unmeasured_costs_are_marked(self):
        notes = " ".join(support.run_json("run", "paper", "llama-2-7b", "--set", "workload.tokens=8")["notes"])
        for key in ("rms_norm", "silu", "rotary"):
            self.assertIn(f"no measurement backs software.{key}_cycles", notes)
        self.assertIn("Only the layers are timed", " ".join(
            support.run_json("run", "lpddr5-x32", "llama-2-7b", "--set", "workload.phase=decode")["notes"]))
        self.assertNotIn("no measurement backs",  " ".join(support.run_json("run", *SMALL)["notes"]))

    def test_the_timeline_ends_with_the_run(self):
        path = self.folder / "trace.json"
        result = support.run_json("run", *SMALL, *AUTO, "--mode", "ideal", "--set", "workload.layers=1", "--trace", path)
        spans = [event for event in json.loads(path.read_text())["traceEvents"] if event["ph"] == "X"]
        end_us = max(span["ts"] + span["dur"] for span in spans)
        self.assertAlmostEqual(end_us, result["latency_s"] * 1e6, delta=0.01)
        self.assertEqual(len({span["pid"] for span in spans}), 9)

    def test_a_file_can_build_on_a_shipped_one(self):
        path = self.write("mine.cfg", '@include "lpddr5-x32.cfg"\nmesh = { size = 2; };\n')
        result = support.run_json("run", path, "gelu")
        self.assertEqual((result["clusters"], result["dram_limit_gb_per_s"]), (4, 25.6))

    def test_swapped_names_are_explained(self):
        self.assert_refused(["run", "gpt2-xl", "paper"], "topology first")

    def test_paper_mode_refuses_what_it_cannot_do(self):
        self.assert_refused(["run", "paper", "softmax", "--mode", "paper"], "--mode ideal")
        self.assert_refused(["run", *SMALL, "--mode", "paper", "--trace", self.folder / "t"], "--trace")
        self.assert_refused(["verify", *SMALL, "--mode", "paper"], "no schedule")


class Verify(support.TestCase):
    def test_it_prints_a_small_error_that_depends_on_the_arithmetic(self):
        arguments = ["verify", "paper", "softmax"]
        softex = support.run_json(*arguments)
        exps = support.run_json(*arguments, "--set", "cluster.softmax=exps")
        self.assertTrue(softex["passed"] and exps["passed"])
        self.assertTrue(0 < softex["rms_error"] < 0.01 < exps["rms_error"])

    def test_a_large_workload_is_refused_with_advice_that_works(self):
        message = self.assert_refused(["verify", "paper", "gpt2-xl"], "too large")
        advice = message[message.index("--set") :].split()
        self.assertTrue(support.run_json("verify", "paper", "gpt2-xl", *advice)["passed"])


if __name__ == "__main__":
    support.main()
