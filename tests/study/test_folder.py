"""Nothing is lost: a study that is killed, cut short or contended ends as an undisturbed one."""

import json
import os
import resource
import signal
import subprocess
import time
import unittest

import onnx_writer
import studies
import support


class Folder(studies.TestCase):
    def undisturbed(self, arguments):
        self.sweep(*arguments, out=self.folder / "undisturbed")
        return (self.folder / "undisturbed" / "results.csv").read_bytes()

    def results(self):
        return (self.out / "results.csv").read_bytes()

    def records(self):
        """The whole lines of the journal."""
        journal = self.out / "points.jsonl"
        return journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []

    def start_and_freeze(self, arguments):
        """A run that is stopped once it has finished a point."""
        command = [support.SOFTMESH, "sweep", *map(str, arguments), "-o", self.out, "--threads=1"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        while not self.records():
            self.assertIsNone(process.poll())
            time.sleep(0.001)
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        return process

    def test_a_second_run_is_refused_and_a_killed_one_resumes(self):
        arguments = [*self.mixed_study(), "--vary", "workload.tokens=64..256:64"]
        process = self.start_and_freeze(arguments)
        before = studies.snapshot(self.out)
        self.assert_refused(["sweep", *arguments, "-o", self.out], "another run is writing")
        self.assertEqual(studies.snapshot(self.out), before)

        process.kill()
        self.assertEqual(process.wait(), -signal.SIGKILL)
        kept = self.records()
        self.assertIn(f"resuming: {len(kept)} of 288", self.sweep(*arguments).stderr)
        self.assertEqual(self.records()[: len(kept)], kept)
        self.assertEqual(len(self.records()), 288)
        self.assertEqual(self.results(), self.undisturbed(arguments))

    def test_a_full_disk_fails_and_keeps_the_finished_points(self):
        def limit_files():
            resource.setrlimit(resource.RLIMIT_FSIZE, (40000, 40000))

        process = self.sweep(*self.mixed_study(), status=1, preexec_fn=limit_files)
        self.assertIn("the same command resumes", process.stderr)
        self.assertFalse((self.out / "results.csv").exists())
        kept = len(self.records())
        self.assertIn(kept, range(1, 72))
        self.assertIn(f"resuming: {kept} of 72", self.sweep(*self.mixed_study()).stderr)
        self.assertEqual(self.results(), self.undisturbed(self.mixed_study()))

    def test_damaged_and_edited_records_are_run_again(self):
        arguments = ["paper", "--vary", "mesh.size=1..8", "--trials", 100]
        self.sweep(*arguments)
        expected = self.results()
        lines = self.records()
        lines[0] = b"\0" * len(lines[0])
        lines[1] = lines[1].replace(b'"mean":', b'"mean":1')
        lines[2] = lines[2].replace(b'"mesh.size":"', b'"mesh.size":"1')
        lines[3] = lines[3].split(b',"softmesh_version"')[0] + b"}"
        (self.out / "points.jsonl").write_bytes(b"\n".join(lines)[:-20])
        self.assertRegex(
            self.sweep(*arguments).stderr, "passed over 4 lines.*\\n.*resuming: 3 of 8"
        )
        self.assertEqual(self.results(), expected)
        self.assertIn("resuming: 8 of 8", self.sweep(*arguments).stderr)

    def test_another_studys_records_are_not_taken(self):
        study = ["paper", self.tiny, "--vary", "mesh.size=1,2", "--mode", "ideal"]
        self.sweep(*study, "--set", "cluster.cores=2", out=self.folder / "other")
        self.sweep(*study)
        expected = self.results()
        (self.out / "points.jsonl").write_bytes((self.folder / "other/points.jsonl").read_bytes())
        self.assert_refused(["report", self.out], "another study")
        self.assertNotIn("resuming", self.sweep(*study).stderr)
        self.assertEqual(self.results(), expected)

    def test_further_values_and_workloads_run_only_the_new_points(self):
        self.sweep("paper", self.tiny, "--vary", "mesh.size=1,3", "--vary", "sim.seed=1,2")
        wider = ["paper", "gelu", self.tiny, "--vary", "sim.seed=1..3", "--vary", "mesh.size=1..3"]
        self.assertIn("resuming: 4 of 18", self.sweep(*wider).stderr)
        self.assertEqual(len(self.records()), 18)
        self.assertEqual(self.results(), self.undisturbed(wider))
        process = self.sweep("paper", self.tiny, "--vary", "sim.seed=1", "--vary", "mesh.size=4")
        self.assertRegex(process.stderr, "they stay in the study\\n.*resuming: 18 of 24")

    def test_a_study_needs_none_of_its_input_files_again(self):
        window = "height = 8; width = 8; channels = 4; filter_height = 3; filter_width = 3;"
        operators = [
            f'{{ kind = "convolution"; {window} filters = 8; stride = 2; padding = 1; }}',
            f'{{ kind = "max-pool"; {window} }}',
            '{ kind = "attention"; heads = 2; head_width = 16; tokens = 32; causal = true; }',
        ]
        listed = self.write("list.cfg", f"workload = {{ operators = ({', '.join(operators)}); }};")
        for workload in listed, self.tiny, *sorted((support.ROOT / "workloads").iterdir()):
            with self.subTest(workload.name):
                out = self.folder / workload.stem
                mode = "ideal" if workload.stem in ("list", "tiny", "gelu", "softmax") else "paper"
                inputs = [
                    "lpddr5-x32",
                    workload,
                    "--mode",
                    mode,
                    "--set=mesh.size=2",
                    "--set=conflicts.trials=9",
                ]
                self.sweep(*inputs, out=out)
                expected = support.run_csv("run", *inputs)[0]
                self.assertEqual({name: self.rows(out)[0][name] for name in expected}, expected)

    @unittest.skipIf(os.environ.get("SOFTMESH_ONNX", "1") != "1", "needs the ONNX reader")
    def test_an_onnx_model_is_kept_in_the_folder_and_checked(self):
        model = onnx_writer.Model()
        product = model.MatMul(model.input(64, 32), model.weight(32, 48))
        self.sweep("paper", self.write("m.onnx", model.file(product)), "--vary=mesh.size=1,2")
        self.assertEqual(self.column("ops"), [str(2 * 64 * 32 * 48)] * 2)
        (self.folder / "m.onnx").unlink()
        support.run("report", self.out, "--no-figures")
        (kept,) = self.out.glob("workload-*.onnx")
        kept.write_bytes(kept.read_bytes()[:-1])
        self.assert_refused(["report", self.out], "damaged workload")

    def test_a_study_without_todays_newest_setting_and_field_is_the_same_study(self):
        """As the next release will find today's folders."""
        arguments = ["paper", "--vary", "mesh.size=1,2", "--trials", 100]
        self.sweep(*arguments)
        expected = self.results()
        manifest = json.loads((self.out / "study.json").read_text())
        del manifest["inputs"][0]["settings"]["conflicts.overlap"], manifest["fields"][-1]
        manifest["inputs"][0]["a member to come"] = manifest["a member to come"] = 1
        self.write(self.out / "study.json", json.dumps(manifest, sort_keys=True))
        self.write(self.out / "points.jsonl", "")
        self.sweep(*arguments)
        self.assertIn("resuming: 2 of 2", self.sweep(*arguments).stderr)
        self.assertEqual(self.results(), expected)

    def test_the_manifest_records_versions_inputs_and_seed(self):
        self.sweep("paper", self.tiny, "--vary", "mesh.size=1..2", "--seed", 42)
        manifest = json.loads((self.out / "study.json").read_text())
        self.assertEqual(manifest["format_version"], 2)
        self.assertEqual(manifest["softmesh_version"], support.run("--version").stdout.split()[1])
        self.assertEqual(manifest["seed"], 42)
        self.assertEqual(manifest["axes"], [{"key": "mesh.size", "values": [1, 2]}])
        settings = manifest["inputs"][0]["settings"]
        self.assertEqual((settings["workload.width"], settings["cluster.tcdm_kib"]), (128, 256))

    def test_the_same_study_in_other_words_resumes(self):
        self.sweep("paper", self.tiny, "--vary", "mesh.size=1..2")
        self.tiny.write_text("# A remark.\n" + studies.TINY)
        process = self.sweep("topologies/paper.cfg", self.tiny, "--vary=mesh.size=1,2", "--seed", 1)
        self.assertIn("resuming: 2 of 2", process.stderr)

    def test_a_different_study_is_refused_and_the_difference_named(self):
        listed = self.write("list.csv", "Layer,M,N,K\nfirst,64,64,64\n")
        command = ["sweep", "paper", self.tiny, listed, "--set", "mesh.size=1", "-o", self.out]
        support.run(*command, "--no-figures")
        manifest = self.out / "study.json"
        before = studies.snapshot(self.out)
        self.assert_refused([*command, "--seed", 2], "different study", "sim.seed: 1 there, 2 here")
        self.assert_refused([*command, "--vary", "noc.routing=xy,yx"], "axes")
        self.assert_refused(["sweep", "paper", "gelu", "-o", self.out], 'workload: "tiny" there')
        for path, old, new, fragment in [
            (self.tiny, "tokens = 64", "tokens = 65", "workload.tokens: 64 there, 65 here"),
            (listed, "64,64,64", "64,64,32", "depth: 64 there, 32 here"),
            (manifest, '"softmesh_version": "', '"softmesh_version": "9', "softmesh_version"),
            (manifest, '"format_version": 2', '"format_version": 3', "later softmesh"),
            (manifest, '"axes"', "axes", "cannot be read"),
        ]:
            original = path.read_text()
            path.write_text(original.replace(old, new))
            self.assert_refused(command, fragment)
            path.write_text(original)
        self.assertEqual(studies.snapshot(self.out), before)

    def test_files_that_are_not_ours_are_never_overwritten(self):
        for name in ("results.csv", "report.html", "study.json", "points.jsonl", "data/mine"):
            with self.subTest(name):
                out = self.folder / ("with " + name.replace("/", " "))
                mine = self.write(out / name, "{}\n")
                self.assert_refused(["sweep", "paper", "-o", out], str(out))
                self.assertEqual(studies.snapshot(out), {mine: b"{}\n"})
        self.assert_refused(["sweep", "paper", "-o", self.tiny], "not a folder")
        self.sweep("paper", "--trials", 10, out=self.folder)
        self.assertEqual(self.tiny.read_text(), studies.TINY)


if __name__ == "__main__":
    support.main()
