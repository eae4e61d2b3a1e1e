"""softmesh mc, as a user sees it."""

import support

DISTRIBUTIONS = ("uniform", "exponential", "gamma")


class MonteCarlo(support.TestCase):
    def setUp(self):
        super().setUp()
        self.topology = self.write("mesh.cfg", "mesh = { size = 8; };\n")

    def command(self, *settings):
        options = [word for setting in settings for word in ("--set", setting)]
        return ["mc", str(self.topology), *options]

    def output(self, *arguments, **options):
        return support.run(*arguments, "--format", "json", **options).stdout

    def test_the_defaults_are_the_papers_experiment(self):
        result = support.run_json(*self.command())
        self.assertEqual(result["trials"], 65536)
        # From a separate NumPy program; the standard error here is 0.0013.
        self.assertAlmostEqual(result["mean"], 4.9482, delta=0.005)
        self.assertAlmostEqual(result["stddev"], 0.3212, delta=0.004)
        order = "min p01 p05 ci95_low mean ci95_high p95 p99 max".split()
        self.assertEqual(sorted(order, key=result.get), order)
        bins = result["histogram"]
        self.assertEqual(sum(row["trials"] for row in bins), 65536)
        self.assertLessEqual(bins[0]["low"], result["min"])
        self.assertGreater(bins[-1]["high"], result["max"])

    def test_all_formats_hold_the_result(self):
        command = [*self.command("mesh.rows=3"), "--trials", 1001]
        result = support.run_json(*command)
        (row,) = support.run_csv(*command)
        for name in ("trials", "mean", "stddev", "p99", "mesh_rows", "mesh_cols"):
            self.assertEqual(float(row[name]), result[name])
        bins = support.run_csv(*command, "--table", "histogram")
        self.assertEqual(sum(int(row["trials"]) for row in bins), 1001)
        text = support.run(*command).stdout
        for fragment in ("3x8", f"{result['mean']:.3f}", "####"):
            self.assertIn(fragment, text)

    def test_one_trial_has_no_interval(self):
        result = support.run_json(*self.command(), "--trials", 1)
        self.assertIsNone(result["ci95_low"])
        self.assertEqual(result["min"], result["max"])

    def test_the_delay_scales_with_its_mean(self):
        for name in DISTRIBUTIONS:
            command = self.command(f"conflicts.distribution={name}", "conflicts.trials=500")
            single = support.run_json(*command)
            double = support.run_json(*command, "--set", "conflicts.mean_delay_cycles=0.5")
            self.assertEqual(double["mean"], 2 * single["mean"])

    def test_only_the_seed_changes_the_bytes(self):
        plain = {"SOFTMESH_KERNEL": "portable", "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2"}
        for name in DISTRIBUTIONS:
            command = self.command(f"conflicts.distribution={name}", "conflicts.trials=30001")
            expected = self.output(*command, "--threads", 1)
            self.assertEqual(self.output(*command, "--threads", 3, env=plain), expected)
            means = {support.run_json(*command, "--seed", seed)["mean"] for seed in (1, 2)}
            self.assertEqual(len(means), 2)

    def test_a_run_of_hours_is_refused(self):
        command = self.command("mesh.size=256", "conflicts.trials=1000000000")
        self.assert_refused(command, "conflicts.trials", "256x256", "at most 765931372")
        command = self.command("conflicts.distribution=gamma", "conflicts.trials=100000000000")
        self.assert_refused(command, "conflicts.trials", "8x8")

    def test_bad_input_is_refused(self):
        self.assert_refused([*self.command(), "--trials", 0], "0")
        self.assert_refused(self.command("conflicts.gamma_shape=0"), "gamma_shape")
        self.assert_refused(self.command("conflicts.distribution=normal"), "exponential")
        self.assert_refused(self.command(), "SOFTMESH_KERNEL", "avx2", env={"SOFTMESH_KERNEL": "x"})

    def on_ranks(self, *arguments):
        return support.mpirun("-n", 3, support.SOFTMESH, *arguments, "--format", "json")

    @support.needs_mpi
    def test_ranks_give_the_same_bytes(self):
        for settings in (
            ["conflicts.distribution=gamma", "conflicts.trials=100001"],
            ["conflicts.trials=5"],
        ):
            process = self.on_ranks(*self.command(*settings))
            self.assertEqual(process.returncode, 0, process.stderr)
            self.assertEqual(process.stdout, self.output(*self.command(*settings)))

    @support.needs_mpi
    def test_ranks_report_bad_input_once(self):
        process = self.on_ranks(*self.command("mesh.size=0"))
        self.assertEqual((process.returncode, process.stdout), (2, ""))
        self.assertEqual(process.stderr.count("mesh.size is"), 1)


if __name__ == "__main__":
    support.main()
