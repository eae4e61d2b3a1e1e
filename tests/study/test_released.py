"""Folders of release 0.1.0 open, resume and report. Expected figures are those in their files."""

import json
import shlex
import shutil

import studies
import support

RELEASED = support.ROOT / "tests/data/released"
STORED = ["study.json", "points.jsonl"]


def records(folder):
    lines = (folder / "points.jsonl").read_text().splitlines()
    return {record["point"]: record for record in map(json.loads, lines)}


class Released(studies.TestCase):
    def copy(self, name):
        self.out = self.folder / name
        shutil.copytree(RELEASED / name, self.out)
        return shlex.split(json.loads((self.out / "study.json").read_text())["command"])[1:]

    def again(self, command, *more, **options):
        return support.run(*command, *more, "--no-figures", cwd=self.folder, **options)

    def report(self, **options):
        return support.run_json("report", self.out, "--no-figures", **options)

    def assert_as_stored(self, name, points, moved=lambda point: point):
        for point, record in records(RELEASED / name).items():
            row = points[moved(point)]
            self.assertEqual({field: row[field] for field in record["result"]}, record["result"])
            self.assertEqual((row["status"], row["reason"]), (record["status"], record["reason"]))
            self.assertEqual(row["softmesh_version"], "0.1.0")

    def assert_untouched(self, name):
        for file in STORED:
            self.assertEqual((self.out / file).read_bytes(), (RELEASED / name / file).read_bytes())

    def test_each_is_reported_from_its_folder_alone(self):
        for name, count in ("finished", 6), ("interrupted", 8), ("delays", 4):
            with self.subTest(name):
                self.copy(name)
                document = self.report()
                self.assertEqual(len(document["points"]), count)
                self.assert_as_stored(name, document["points"])
                self.assert_untouched(name)
                self.assertIn("0.1.0 computed", (self.out / "report.html").read_text())

    def test_the_old_columns_keep_their_places_and_their_digits(self):
        for name in "finished", "delays":
            self.copy(name)
            self.report()
            old, new = ((f / "results.csv").read_text() for f in (RELEASED / name, self.out))
            for before, after in zip(old.splitlines(), new.splitlines(), strict=True):
                self.assertTrue(after.startswith(before + ","), after)

    def test_the_command_of_a_finished_one_runs_nothing(self):
        for name, count in ("finished", 6), ("delays", 4):
            self.assertIn(f"resuming: {count} of {count}", self.again(self.copy(name)).stderr)
            self.assert_untouched(name)

    def test_missing_points_run_on_the_stored_inputs_and_rows_name_their_version(self):
        command = self.copy("interrupted")
        self.assertEqual([p["status"] for p in self.report()["points"]].count("pending"), 5)
        process = self.again(command, "--format", "json")
        self.assertIn("keeps the inputs that softmesh 0.1.0 stored", process.stderr)
        document = json.loads(process.stdout)
        self.assert_as_stored("interrupted", document["points"])
        self.assertIn("Their models differ", " ".join(document["notes"]))

        stored = json.loads((self.out / "study.json").read_text())["inputs"][1]["settings"]
        settings = [f"--set={key}={value}" for key, value in stored.items() if value is not None]
        machine = [word for word in settings if not word.startswith("--set=workload.")]
        point = ["--set=mesh.size=2", "--set=cluster.tcdm_kib=256"]
        expected = support.run_json(
            "run", self.write("bare.cfg", "name = 0;"), "gelu", *machine, *point
        )
        row = document["points"][5]
        self.assertEqual(
            (row["cycles"], row["energy_j"]), (expected["cycles"], expected["energy_j"])
        )
        self.assertEqual(row["dram_limit_gb_per_s"], 25.6)
        self.assertEqual(row["softmesh_version"], support.run("--version").stdout.split()[1])
        self.assertEqual(self.report()["points"], document["points"])

    def test_one_is_extended_and_its_first_command_still_works(self):
        command = self.copy("delays")
        wider = [word.replace("mesh.size=2,4", "mesh.size=1,2,4") for word in command]
        self.assertIn("resuming: 4 of 6", self.again(wider).stderr)
        self.assert_as_stored("delays", self.report()["points"], lambda point: point + 2)
        process = self.again(command)
        self.assertIn("resuming: 6 of 6", process.stderr)
        self.assertNotIn("passed over", process.stderr)

    def test_another_command_is_refused(self):
        command = self.copy("delays")
        for other in [
            [*command, "--seed", 2],
            [word for word in command if word not in ("--trials", "10000")],
            [word.replace("paper", "hbm") for word in command],
        ]:
            self.assert_refused(other, "different study", "its study.json resumes", cwd=self.folder)
        self.assert_untouched("delays")

    def test_an_edited_or_misplaced_record_is_not_taken_as_true(self):
        self.copy("finished")
        original = records(self.out)
        edits = ["latency_s", "cycles", "tops", "power_w", "energy_j", "area_mm2", "tokens_per_s"]
        for field in [*edits, "mesh_rows", "dram_bytes", "idle_cycles"]:
            with self.subTest(field):
                edited = json.loads(json.dumps(original))
                edited["3"]["result"][field] *= 2
                self.write(
                    self.out / "points.jsonl",
                    "".join(json.dumps(r) + "\n" for r in edited.values()),
                )
                statuses = [point["status"] for point in self.report()["points"]]
                self.assertEqual(statuses, ["ok"] * 3 + ["pending"] + ["ok"] * 2)
        shutil.copy(RELEASED / "interrupted/points.jsonl", self.out)
        self.assert_refused(["report", self.out], "no record of the study")

    def test_the_scripts_of_that_release_are_kept_aside(self):
        self.copy("delays")
        self.write(self.out / "plots/common.gp", "# Mine.\n")
        self.assertIn("plots-old-1", support.run("report", self.out, "--no-figures").stderr)
        self.assertEqual((self.out / "plots-old-1/common.gp").read_text(), "# Mine.\n")
        self.assertIn("data_layout", (self.out / "plots/common.gp").read_text())

    def test_a_bad_or_later_study_is_refused_and_left_as_it_is(self):
        command = self.copy("finished")
        text = (self.out / "study.json").read_text()
        for old, new, fragment in [
            ('"format_version": 1', '"format_version": 3', "later softmesh"),
            ('"0.1.0"', '"0.10.0"', "later softmesh"),
            ('"format_version": 1', '"format_version": "1"', "did not write"),
            ('"axes"', "axes", "cannot be read (line 7"),
            (text, "[]", "did not write"),
            ('"cluster.cores": 8', '"cluster.cores": -8', "cluster.cores is -8"),
            ('"cluster.cores": 8', '"cluster.cores": [8]', "not a single value"),
            ('"cluster.cores"', '"cluster.qubits"', "unknown setting"),
            ("[1, 2, 3]", "[]", "no values"),
            ("[1, 2, 3]", "[1, 2]", "point_count"),
            ('"inputs": [', '"inputs": [], "old": [', "0 inputs"),
        ]:
            with self.subTest(new):
                self.write(self.out / "study.json", text.replace(old, new))
                before = studies.snapshot(self.out)
                self.assert_refused(["report", self.out], fragment)
                self.assert_refused(command, fragment, cwd=self.folder)
                self.assertEqual(studies.snapshot(self.out), before)
        self.assert_refused(["report", self.folder / "nowhere"], "has no study.json")


if __name__ == "__main__":
    support.main()
