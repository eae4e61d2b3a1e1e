"""Every shipped topology and workload is listed, described, and runs."""

import support
from support import run_json


class Shipped(support.TestCase):
    def names(self, folder):
        rows = run_json("list")[folder]
        files = [path for path in (support.ROOT / folder).iterdir() if path.is_file()]
        self.assertEqual(sorted(row["path"] for row in rows), sorted(map(str, files)))
        for row in rows:
            self.assertTrue(row["description"], f"{row['path']} should open with a comment")
        return [row["name"] for row in rows]

    def check_run(self, *arguments):
        with self.subTest(arguments):
            result = run_json("run", *arguments, "--set", "conflicts.trials=256")
            self.assertGreater(result["cycles"], 0)
            tops = result["ops"] / result["latency_s"] / 1e12
            self.assertAlmostEqual(result["tops"], tops, delta=1e-9 * tops)

    def test_every_topology_runs_in_every_mode(self):
        for topology in self.names("topologies"):
            for mode in "paper", "ideal", "montecarlo", "wormhole":
                self.check_run(topology, "vit-base", "--mode", mode)

    def test_every_workload_runs(self):
        for workload in self.names("workloads"):
            self.check_run("paper", workload)


if __name__ == "__main__":
    support.main()
