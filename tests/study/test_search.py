"""softmesh search, against the sweep of the same space. tests/bench/study_search.py tries many."""

import json

import studies
import support

SPACE = [
    "--vary", "mesh.rows=1..5", "--vary", "mesh.cols=1..4", "--vary", "noc.link_bits=64..512:x2",
    "--vary", "cluster.redmule.cols=8,12,16", "--vary", "cluster.operating_point=0.80V,0.55V",
    "--mode", "ideal",
]  # fmt: skip
COSTS = "latency_s", "power_w", "area_mm2"


def beats(a, b):
    return all(a[cost] <= b[cost] for cost in COSTS) and any(a[cost] < b[cost] for cost in COSTS)


class Search(studies.TestCase):
    def command(self, *question, out="search"):
        return ["search", "paper", self.tiny, *question, "-o", self.folder / out, "--no-figures"]

    def search(self, *question, **options):
        return support.run_json(*self.command(*question, **options))

    def test_it_finds_the_sweeps_best_with_a_tenth_of_the_runs(self):
        swept = self.sweep("paper", self.tiny, *SPACE, "--format=json")
        points = json.loads(swept.stdout)["points"]
        for objective, limited in ("area_mm2", "latency_s"), ("latency_s", "power_w"):
            bound = sorted(point[limited] for point in points)[len(points) // 4]
            question = ["--require", f"{limited}<={bound}", "--minimise", objective]
            found = self.search(*SPACE, *question, out=objective)
            best = min(point[objective] for point in points if point[limited] <= bound)
            self.assertLessEqual(found[objective], 1.01 * best)
            self.assertLessEqual(found[limited], bound)
            self.assertLessEqual(found["simulated_count"], len(points) // 10)
            self.assertEqual(found["simulated_count"], len(found["points"]))
            for row in found["points"]:
                self.assertEqual(row, {**points[row["point"]], "qualifies": row[limited] <= bound})
            allowed = [row for row in found["points"] if row["qualifies"]]
            unbeaten = [row for row in allowed if not any(beats(other, row) for other in allowed)]
            self.assertEqual(
                *({tuple(r[c] for c in COSTS) for r in rows} for rows in (found["front"], unbeaten))
            )

    def test_threads_ranks_and_a_stop_change_nothing(self):
        question = [*SPACE[:6], "--mode=ideal", "--budget", 12, "--format", "csv"]
        expected = support.run(*self.command(*question), "--threads", 1).stdout
        self.assertEqual(expected.count("\n"), 1 + 12)
        self.assertEqual(
            support.run(*self.command(*question, out="3"), "--threads", 3).stdout, expected
        )
        journal = self.folder / "3/points.jsonl"
        journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:6]))
        process = support.run(*self.command(*question, out="3"))
        self.assertIn("resuming: 6 of 80", process.stderr)
        self.assertEqual((process.stdout, journal.read_text().count("\n")), (expected, 12))

    @support.needs_mpi
    def test_ranks_share_the_runs(self):
        question = [*SPACE[:6], "--mode=ideal", "--budget", 12, "--format", "csv"]
        process = support.mpirun("-n", 2, support.SOFTMESH, *self.command(*question, out="ranks"))
        self.assertEqual(
            process.stdout, support.run(*self.command(*question)).stdout, process.stderr
        )

    def test_a_billion_points_with_a_known_best(self):
        """The peak follows the arrays, and the rest only adds area."""
        axes = [
            "cluster.cores=1..1000",
            "cluster.tcdm_kib=1..1000",
            "mesh.rows=1..250",
            "cluster.redmule.cols=8..11",
        ]
        fixed = ["--mode=paper", "--trials=1", "--set=mesh.cols=1", "--require=peak_tops>=1"]
        found = self.search(*(f"--vary={axis}" for axis in axes), *fixed, "--minimise=area_mm2")
        self.assertEqual(found["point_count"], 10**9)
        # At 1.12 GHz that takes 447 units: two arrays of 24 x 10.
        self.assertEqual([found[axis.split("=")[0]] for axis in axes], [1, 1, 2, 10])
        self.assertLess(found["simulated_count"], 40)

    def test_a_point_that_runs_at_its_roofline_is_not_ruled_out(self):
        """At full utilisation paper mode is within a few percent of the roofline."""
        fixed = ["--mode=paper", "--set=paper.utilisation=1", "--set=mesh.cols=1"]
        fixed += ["--set=conflicts.mean_delay_cycles=1e-6"]
        four = support.run_json("run", "paper", self.tiny, *fixed, "--set=mesh.rows=4")
        self.assertLess(four["cycles"], 1.05 * four["roofline_cycles"])
        for bound in f"latency_s<={four['latency_s']}", f"tops>={four['tops']}":
            question = ["--vary=mesh.rows=1..12", "--require", bound, "--minimise=area_mm2"]
            self.assertEqual(self.search(*fixed, *question, out=bound)["clusters"], 4)

    def test_what_cannot_qualify_is_not_returned(self):
        cases = {"area_mm2<=0.1": 1, "latency_s<=1e-9": 20, "power_w<=1e-3": 1}
        for requirement, nearest in cases.items():
            found = self.search(
                *SPACE[:4], "--mode=ideal", "--require", requirement, out=requirement
            )
            self.assertEqual(
                (found["best_point"], found["area_mm2"], found["front"]), (None, None, [])
            )
            self.assertIn(f"misses {requirement.split('<=')[0]}", found["notes"][0])
            self.assertIn(nearest, [row["clusters"] for row in found["points"]])

    def test_a_space_in_which_nothing_runs_says_why(self):
        process = support.run(*self.command("--vary", "workload.heads=3,5"), status=2)
        self.assertIn("workload.heads", process.stderr)


if __name__ == "__main__":
    support.main()
