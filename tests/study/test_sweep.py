"""What a sweep runs and prints. Expected rows come from `run` and `mc` on the same settings."""

import itertools
import json
import os
import pty

import studies
import support


class Points(studies.TestCase):
    def test_each_row_is_what_run_gives(self):
        modes = ["paper", "ideal", "montecarlo", "wormhole"]
        self.sweep("paper", self.tiny, "--vary", "mesh.size=1,3", "--mode", ",".join(modes))
        points = itertools.product(["1", "3"], modes)
        for row, (size, mode) in zip(self.rows(), points, strict=True):
            self.assertEqual((row["mesh.size"], row["sim.mode"], row["status"]), (size, mode, "ok"))
            alone = ["run", "paper", self.tiny, "--set", f"mesh.size={size}", "--mode", mode]
            expected = support.run_csv(*alone)[0]
            self.assertEqual({name: row[name] for name in expected}, expected)

    def test_without_a_workload_each_row_is_what_mc_gives(self):
        axes = ["--vary", "conflicts.distribution=uniform,gamma", "--vary", "sim.seed=5..6"]
        self.sweep("paper", *axes, "--set", "mesh.size=3", "--trials", 1000)
        self.assertEqual(len(set(self.column("mean"))), 4)
        for row in self.rows():
            expected = support.run_csv(
                "mc", "paper", "--set", "mesh.size=3", "--trials", 1000, "--seed", row["sim.seed"],
                "--set", f"conflicts.distribution={row['conflicts.distribution']}",
            )[0]  # fmt: skip
            for name in ("trials", "mean", "stddev", "ci95_low", "ci95_high", "p50", "p99", "max"):
                self.assertEqual(row[name], expected[name])

    def test_workloads_change_slowest_and_equal_names_are_told_apart(self):
        twin = self.write("other/tiny.cfg", studies.TINY.replace("layers = 2", "layers = 4"))
        self.sweep("paper", self.tiny, twin, "--vary", "mesh.size=2,1")
        self.assertEqual(self.column("workload"), ["tiny", "tiny", "tiny (2)", "tiny (2)"])
        self.assertEqual(self.column("mesh_rows"), ["2", "1", "2", "1"])
        ops = list(map(int, self.column("ops")))
        self.assertEqual(ops[2], 2 * ops[0])

    def test_a_bad_kernel_in_the_environment_does_not_spoil_the_study(self):
        process = self.sweep("paper", "--trials", 100, env={"SOFTMESH_KERNEL": "avx"}, status=2)
        self.assertIn("SOFTMESH_KERNEL", process.stderr)
        self.sweep("paper", "--trials", 100)
        self.assertEqual(self.column("status"), ["ok"])

    def test_a_point_that_cannot_run_is_a_row_and_the_rest_go_on(self):
        process = self.sweep("paper", self.tiny, "--vary", "workload.heads=2..4")
        self.assertEqual(self.column("status"), ["ok", "refused", "ok"])
        refused = self.rows()[1]
        self.assertIn("workload.heads", refused["reason"])
        self.assertEqual((refused["workload"], refused["tops"]), ("tiny", ""))
        self.assertIn("1 of 3 points could not run", process.stderr)

    def test_a_study_of_which_no_point_runs_fails_but_is_written(self):
        process = self.sweep("paper", self.tiny, "--vary", "workload.heads=3,5", status=2)
        self.assertIn("no point could run", process.stderr)
        self.assertEqual(self.column("status"), ["refused", "refused"])
        self.assertIn("could not run", (self.out / "report.html").read_text())

    def test_threads_do_not_change_a_byte(self):
        outputs = []
        for threads in (1, 2, 5):
            out = self.folder / str(threads)
            options = ["--threads", threads, "--format=json"]
            process = self.sweep(*self.mixed_study(), *options, out=out)
            outputs.append((process.stdout, (out / "results.csv").read_bytes()))
        self.assertEqual(outputs[0], outputs[1])
        self.assertEqual(outputs[0], outputs[2])


class Axes(studies.TestCase):
    def topology(self):
        group = 'sweep = { mesh = { size = "1..2"; }; sim = { seed = [7, 8]; }; };'
        return self.write("study.cfg", f"conflicts = {{ trials = 100; }};\n{group}\n")

    def varied(self):
        return [(row["mesh_rows"], row["seed"]) for row in self.rows()]

    def test_the_topology_can_hold_the_axes(self):
        self.sweep(self.topology())
        self.assertEqual(self.varied(), [("1", "7"), ("1", "8"), ("2", "7"), ("2", "8")])

    def test_vary_replaces_an_axis_of_the_file_in_its_place(self):
        self.sweep(self.topology(), "--vary", "mesh.size=4,3")
        self.assertEqual(self.varied(), [("4", "7"), ("4", "8"), ("3", "7"), ("3", "8")])

    def test_setting_a_key_removes_its_axis_of_the_file(self):
        self.sweep(self.topology(), "--seed", 9, "--set", "mesh.size=5")
        self.assertEqual(self.varied(), [("5", "9")])

    def test_bad_axes_are_refused_before_a_folder_is_made(self):
        for arguments, fragment in [
            (["--vary", "mesh.sise=1..2"], "did you mean mesh.size"),
            (["--vary", "mesh.size"], "KEY=1..8"),
            (["--vary", "mesh.size=1,0"], "mesh.size is 0"),
            (["--mode", "paper,idael"], "idael"),
            (["--mode", "paper", "--vary", "sim.mode=ideal"], "varied twice"),
            (["--vary", "sim.seed=1..1000", "--vary", "mesh.size=1..101"], "limit is 100000"),
            (["--vary=mesh.size=1,2", "--set=mesh.rows=2", "--set=mesh.cols=2"], "nothing"),
            (["--vary=mesh.size=1,2", "--vary=mesh.rows=1,2", "--set=mesh.cols=2"], "nothing"),
        ]:
            with self.subTest(arguments):
                command = ["sweep", "paper", self.tiny, "-o", self.out, *arguments]
                self.assert_refused(command, fragment)
                self.assertFalse(self.out.exists())
        self.assert_refused(["sweep", "paper", "--mode", "paper", "-o", self.out], "WORKLOAD")
        self.assert_refused(["sweep", "paper", self.tiny], "-o DIR")


class Output(studies.TestCase):
    def arguments(self):
        return ["paper", self.tiny, "--vary", "mesh.size=1..2"]

    def test_the_table_ends_with_the_path_of_the_report(self):
        process = self.sweep(*self.arguments())
        for name in ("mesh.size", "tops", "gops_per_cluster", "dram_gb_per_s", "tops_per_w"):
            self.assertIn(name, process.stdout.split())
        self.assertEqual(process.stdout.splitlines()[-1], f"Report: {self.out}/report.html")
        self.assertEqual(process.stderr, "")

    def test_tables_fit_80_columns(self):
        keys = ["cluster.redmule.pipeline_registers=3,4", "dram.bandwidth_gb_per_s=12.8,unlimited"]
        keys += ["cluster.operating_point=0.80V,0.55V", "workload.tokens=32,64", "mesh.size=1,2"]
        for count in 1, 2, 5:
            axes = [f"--vary={key}" for key in keys[:count]]
            process = self.sweep(
                "paper",
                self.tiny,
                *axes,
                "--mode=paper",
                "--trials=1",
                out=self.folder / str(count),
            )
            table = process.stdout.split("\n\n")[0]
            self.assertLessEqual(max(map(len, table.splitlines())), 80)
            self.assertIn("latency_s", table)

    def test_csv_is_the_file_and_json_has_the_same_points(self):
        printed = self.sweep(*self.arguments(), "--format", "csv").stdout
        self.assertEqual(printed, (self.out / "results.csv").read_text())
        document = json.loads(self.sweep(*self.arguments(), "--format", "json").stdout)
        self.assertEqual(list(document["points"][0]), list(self.rows()[0]))
        tops = list(map(float, self.column("tops")))
        self.assertEqual([point["tops"] for point in document["points"]], tops)
        self.assertEqual(document["tops"], max(tops))
        self.assertEqual(document["best_point"], tops.index(max(tops)))

    def shown_on_a_terminal(self, *command):
        reader, terminal = pty.openpty()
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, terminal)
        process = support.run(*command, stderr=terminal)
        os.write(terminal, b"\0")
        shown = b""
        while not shown.endswith(b"\0"):
            shown += os.read(reader, 4096)
        return process.stdout, shown.decode()

    def test_a_terminal_gets_a_bar_with_the_time_left(self):
        _, shown = self.shown_on_a_terminal(
            "sweep", *self.arguments(), "-o", self.out, "--no-figures"
        )
        self.assertRegex(shown, r"\[#+\] 100%  2/2 points, \d+ s left")

    def test_so_does_mc_and_its_result_is_the_same(self):
        command = ["mc", "paper", "--trials", 300000, "--threads", 1, "--format", "json"]
        printed, shown = self.shown_on_a_terminal(*command)
        self.assertRegex(shown, r"\[#*\.+\] +\d+%, \d+ s left")
        self.assertEqual(printed, support.run(*command).stdout)


if __name__ == "__main__":
    support.main()
