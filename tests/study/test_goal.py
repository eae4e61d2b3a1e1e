"""Requirements, objectives and named designs. The expected best comes from the rows themselves."""

import json

import studies
import support


class Goals(studies.TestCase):
    def ask(self, *question, topology="paper"):
        axes = ["--vary", "mesh.size=1..4", "--vary", "cluster.operating_point=0.80V,0.55V"]
        process = self.sweep(topology, self.tiny, *axes, "--mode=ideal", *question, "--format=json")
        return json.loads(process.stdout)

    def test_the_top_level_is_the_best_point_that_meets_the_requirements(self):
        points = self.ask()["points"]
        slowest = sorted(point["latency_s"] for point in points)[5]
        hottest = sorted(point["power_w"] for point in points)[4]
        allowed = [p for p in points if p["latency_s"] <= slowest and p["power_w"] <= hottest]
        require = ["--require", f"latency_s <= {slowest}", f"--require=POWER_W<={hottest}"]
        for option, field, choose in [
            ("--minimise", "energy_j", min), ("--minimize", "power_w", min),
            ("--maximise", "tops", max), ("--maximize", "tops_per_w", max),
        ]:  # fmt: skip
            document = self.ask(*require, option, field)
            best = choose(allowed, key=lambda point: point[field])
            self.assertEqual(document["best_point"], best["point"])
            self.assertEqual(document["mesh.size"], best["mesh.size"])
            self.assertEqual(document[field], best[field])
            self.assertEqual(document["qualified_count"], len(allowed))
            marked = [point["point"] for point in document["points"] if point["qualifies"]]
            self.assertEqual(marked, [point["point"] for point in allowed])
        self.assertEqual((self.out / "points.jsonl").read_text().count("\n"), 8)
        self.assertEqual(support.run_json("report", self.out, "--no-figures"), document)

    def test_of_equals_the_faster_wins(self):
        document = self.ask("--minimise", "area_mm2")
        self.assertEqual((document["mesh.size"], document["cluster.operating_point"]), (1, "0.80V"))

    def test_if_none_qualifies_the_nearest_is_named_with_what_it_missed(self):
        document = self.ask("--require", "tops>=1000,area_mm2<=1e6", "--minimise", "power_w")
        fastest = max(document["points"], key=lambda point: point["tops"])
        self.assertEqual((document["best_point"], document["tops"]), (None, None))
        self.assertEqual(document["nearest_point"], fastest["point"])
        self.assertIn(f"misses tops>=1000 with {fastest['tops']:.4g} (", document["notes"][0])
        self.assertNotIn("area_mm2", document["notes"][0].split("misses")[1])

    def test_a_field_without_a_value_meets_nothing(self):
        self.assertIn("with no value", self.ask("--require", "trials>=0")["notes"][0])
        self.assertIsNone(self.ask("--maximise", "trials")["best_point"])

    def test_a_sweep_group_asks_the_same_and_the_command_line_overrides_it(self):
        group = 'sweep = { require = ["area_mm2<=6", "tops>=0"]; maximize = "clusters"; };'
        topology = self.write("ask.cfg", group)
        self.assertEqual(self.ask(topology=topology)["clusters"], 4)
        self.assertEqual(self.ask("--require=area_mm2<=13", topology=topology)["clusters"], 9)
        self.assertEqual(self.ask("--minimise=clusters", topology=topology)["clusters"], 1)

    def test_report_puts_a_new_question_and_stores_nothing(self):
        self.ask()
        before = (self.out / "study.json").read_bytes()
        question = ["--require", "area_mm2<=6", "--maximise", "clusters", "--no-figures"]
        self.assertEqual(support.run_json("report", self.out, *question)["clusters"], 4)
        self.assertEqual((self.out / "study.json").read_bytes(), before)

    def test_bad_questions_are_refused_before_anything_runs(self):
        huge = [
            f"--vary={key}=1..200"
            for key in ("mesh.rows", "mesh.cols", "sim.seed", "cluster.cores")
        ]
        for question, fragment in [
            *((["--require", text], "FIELD<=X") for text in "tops tops<3 tops=3 a=>3 <=3".split()),
            *((["--require", f"tops>={x}"], "plain number") for x in ("", "3W", "nan", "1>=2")),
            (["--require", "latency<=1"], "did you mean latency_s"),
            (["--require", "mesh.size<=4"], "is a setting"),
            (["--require", "bottleneck<=1"], "is text"),
            (["--minimise", "powr_w"], "did you mean power_w"),
            (["--minimise", "power_w", "--maximise", "tops"], "two objectives"),
            (huge, "1600000000 points; the limit"),
        ]:
            for command in "sweep", "search":
                with self.subTest(command=command, question=question):
                    self.assert_refused(
                        [command, "paper", self.tiny, "-o", self.out, *question], fragment
                    )
                    self.assertFalse(self.out.exists())
        topology = self.write("bad.cfg", 'sweep = {\n  require = "tops>3";\n};')
        self.assert_refused(
            ["sweep", topology, self.tiny, "-o", self.out], "bad.cfg:2: ", "FIELD<=X"
        )


class Designs(studies.TestCase):
    def setUp(self):
        super().setUp()
        self.wide = self.write("wide.cfg", "mesh = { size = 2; };")
        self.slow = self.write(
            "slow.cfg",
            "mesh = { rows = 1; cols = 3; }; dram = { bandwidth_gb_per_s = 1; };"
            'cluster = { operating_point = "0.55V"; };',
        )

    def compare(self, *arguments, topology="paper"):
        process = self.sweep(topology, self.tiny, *arguments, "--mode=ideal", "--format=json")
        return json.loads(process.stdout)

    def test_rows_and_differences_are_those_of_two_runs(self):
        document = self.compare("--vary", f"topology={self.slow},{self.wide}")
        runs = [
            support.run_json("run", file, self.tiny, "--mode=ideal")
            for file in (self.slow, self.wide)
        ]
        for point, run in zip(document["points"], runs, strict=True):
            self.assertEqual((point["topology"], point["cycles"]), (run["topology"], run["cycles"]))
        gap_s = runs[0]["latency_s"] - runs[1]["latency_s"]
        slow_s, wide_s = (run["latency_s"] / run["cycles"] for run in runs)
        gaps = {
            slow["name"]: slow["cycles"] * slow_s - wide["cycles"] * wide_s
            for slow, wide in zip(runs[0]["operators"], runs[1]["operators"])
        }
        for kind in "operator", "cause":
            rows = [row for row in document["differences"] if row["kind"] == kind]
            self.assertAlmostEqual(sum(row["difference_s"] for row in rows) / gap_s, 1)
            for row in rows if kind == "operator" else []:
                self.assertAlmostEqual(row["difference_s"] / gap_s, gaps[row["name"]] / gap_s)
        (told,) = [note for note in document["notes"] if note.startswith("Against slow")]
        self.assertIn(f"By operator: {max(gaps, key=gaps.get)} +", told)
        self.assertIn("By cause: waiting for DRAM +", told)

    def test_a_sweep_group_names_files_beside_it_and_equal_names_are_told_apart(self):
        self.write("other/wide.cfg", "mesh = { size = 3; };")
        group = self.write("both.cfg", 'sweep = { topology = ["wide.cfg", "other/wide.cfg"]; };')
        points = self.compare(topology=group)["points"]
        self.assertEqual(
            [(p["topology"], p["clusters"]) for p in points], [("wide", 4), ("wide (2)", 9)]
        )

    def test_a_design_is_added_to_a_study(self):
        self.compare("--vary", f"topology={self.wide}")
        self.assertEqual(
            len(self.compare("--vary", f"topology={self.slow},{self.wide}")["points"]), 2
        )
        self.assertEqual((self.out / "points.jsonl").read_text().count("\n"), 2)

    def test_a_files_settings_give_way_to_an_axis_as_they_do_to_set(self):
        axes = ["--vary", "mesh.size=1,2", "--vary", "dram.device=none,hbm2-2000"]
        for point in self.compare(*axes, topology=self.slow)["points"]:
            settings = [f"--set={key}={point[key]}" for key in ("mesh.size", "dram.device")]
            run = support.run_json("run", self.slow, self.tiny, "--mode=ideal", *settings)
            self.assertEqual((point["clusters"], point["cycles"]), (run["clusters"], run["cycles"]))


if __name__ == "__main__":
    support.main()
