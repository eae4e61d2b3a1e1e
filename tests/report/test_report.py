"""Figures, page and timeline. Findings are checked against results.csv and against closed forms."""

import base64
import json
import shlex
import shutil
import unittest
from html.parser import HTMLParser
from xml.etree import ElementTree

import studies
import support

FIGURES = "scaling cycles energy roofline dram pareto links histogram latency".split()
needs_gnuplot = unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")


class Page(HTMLParser):
    """The tags of a report, and the text that follows each."""

    def __init__(self, folder):
        super().__init__()
        self.elements = []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        if tag != "wbr":
            self.elements.append([tag, dict(attrs), ""])

    def handle_data(self, data):
        if self.elements:
            self.elements[-1][2] += data

    def texts(self, wanted):
        return [text.strip() for tag, _, text in self.elements if tag == wanted]

    def values(self, name):
        return [attrs[name] for _, attrs, _ in self.elements if name in attrs]

    def findings(self):
        return dict(zip(self.texts("dt"), self.texts("dd"), strict=True))


def svg_texts(path):
    nodes = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(node.itertext()).strip().replace("\u200b", "") for node in nodes]


@needs_gnuplot
class Figures(studies.TestCase):
    def figure(self, name):
        return svg_texts(self.out / "figures" / f"{name}.svg")

    def test_one_point_gets_every_figure_in_a_page_that_needs_no_other_file(self):
        process = self.sweep("paper", self.tiny, "--set", "mesh.size=2", figures=True)
        self.assertEqual(process.stderr, "")
        page = Page(self.out)
        self.assertEqual(page.texts("h2"), "Findings Figures Results Inputs Reproduce".split())
        self.assertTrue(all(link.startswith("#") for link in page.values("href")))
        for name, source in zip(FIGURES, page.values("src"), strict=True):
            scheme, encoded = source.split(",")
            self.assertEqual(scheme, "data:image/svg+xml;base64")
            path = self.out / "figures" / f"{name}.svg"
            self.assertEqual(base64.b64decode(encoded, validate=True), path.read_bytes())
            self.assertRegex("\n".join(self.figure(name)), r"(?m)^\w.* \(.+\)$", "no unit")
            self.assertTrue(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF"))

    def test_names_stay_text_everywhere(self):
        names = [
            "=1+`touch ran`", "\"1'2\\3 @x $y %s%n", "<script>&#x3c;]]>é_^{}",
            '";system("touch ran")#',
        ]  # fmt: skip
        files = [self.write(f"{name}.cfg", studies.TINY) for name in names]
        self.out = self.folder / "~ `touch ran` \"1' <b>"
        arguments = ["paper", *files, "--set", "mesh.size=2", "--mode", "ideal,paper"]
        process = self.sweep(*arguments, "--format", "json", figures=True, cwd=self.folder)
        self.assertEqual(list(self.folder.rglob("ran")), [])
        points = json.loads(process.stdout)["points"]
        self.assertEqual([point["workload"] for point in points[::2]], names)
        self.assertEqual(self.column("workload")[::2], ["'" + names[0], *names[1:]])
        page = Page(self.out)
        self.assertEqual(page.texts("script") + page.texts("b"), [])
        for name in names:
            self.assertIn(name, page.texts("td"))
            self.assertIn(f"{name}, ideal", self.figure("cycles"))
            self.assertIn(f"{name}, ideal", self.figure("roofline"))
        self.assertIn(names[1], self.figure("scaling"))
        typed = ["softmesh", "sweep", *map(str, arguments), "-o", str(self.out)]
        self.assertEqual(shlex.split(page.texts("pre")[0]), typed)

    def test_an_edited_script_is_kept_and_a_broken_one_loses_no_result(self):
        arguments = ["paper", "--vary", "mesh.size=2..3", "--trials", 100]
        self.sweep(*arguments)
        script = self.out / "plots" / "delay.gp"
        script.write_text(script.read_text().replace("Conflict delay", "My own label"))
        (self.out / "plots" / "histogram.gp").write_text("no such command\n")
        process = self.sweep(*arguments, figures=True, status=1)
        self.assertIn('"plots/histogram.gp" line 1', process.stderr)
        self.assertIn("My own label (cycles per transaction)", self.figure("delay"))
        self.assertEqual(len(Page(self.out).values("src")), 1)
        self.assertEqual(self.column("status"), ["ok", "ok"])


class Data(studies.TestCase):
    def test_without_gnuplot_the_data_is_written_and_the_package_named(self):
        arguments = ["paper", self.tiny, "--vary", "mesh.size=2,1"]
        process = self.sweep(*arguments, figures=True, env={"PATH": str(self.folder)})
        self.assertIn("gnuplot-nox", process.stderr)
        self.assertEqual(sorted(path.stem for path in self.out.glob("data/*.dat")), sorted(FIGURES))
        line = (self.out / "data" / "scaling.dat").read_text().split("\n\n\n")[1]
        for drawn, row in zip(line.splitlines(), reversed(self.rows()), strict=True):
            names = ["mesh.size", "tops", "gops_per_cluster", "dram_gb_per_s", "tops_per_w"]
            for value, name in zip(drawn.split()[1:], names):
                self.assertAlmostEqual(float(value) / float(row[name]), 1)

    def test_the_front_is_the_points_that_no_other_beats(self):
        axes = ["--vary", "mesh.size=1..4", "--vary", "cluster.operating_point=0.80V,0.55V"]
        self.sweep("paper", self.tiny, *axes, "--vary", "cluster.softmax=softex,glibc")
        points = [(float(row["tops"]), float(row["tops_per_w"])) for row in self.rows()]
        unbeaten = {
            point
            for point in points
            if not any(o != point and o[0] >= point[0] and o[1] >= point[1] for o in points)
        }
        lines = (self.out / "data" / "pareto.dat").read_text().splitlines()[1:]
        marked = {points[int(line.split()[5])] for line in lines if line.split()[3] == "1"}
        self.assertEqual(marked, unbeaten)
        self.assertLess(len(marked), len(points))

    def test_published_points_are_marked_only_for_the_papers_case(self):
        cases = [
            (["gpt2-xl"], True),
            (["gpt2-xl", "--seed", 3, "--set", "conflicts.overlap=true"], True),
            (["gpt2-xl", "--set", "workload.tokens=512"], False),
            (["gpt2-xl", "--set", "cluster.operating_point=0.55V"], False),
            (["gpt2-xl", "--set", "workload.gated_ffn=true"], False),
            (["gpt2-xl", "--set", "workload.kv_heads=5"], False),
            (["vit-base"], False),
        ]
        for number, (arguments, marked) in enumerate(cases):
            out = self.folder / str(number)
            self.sweep("paper", *arguments, "--vary", "mesh.size=1,2", "--mode", "paper", out=out)
            labels = (out / "data" / "scaling.gp").read_text()
            self.assertIn(f"published = {int(marked)}\n", labels, arguments)


class Timeline(studies.TestCase):
    def test_every_cluster_has_tracks_whose_spans_do_not_overlap(self):
        path = self.folder / "trace.json"
        run = ["run", "paper", self.tiny, "--set", "mesh.size=2", "--set", "workload.layers=1"]
        result = support.run_json(*run, "--mode", "wormhole", "--trace", path)
        events = json.loads(path.read_text())["traceEvents"]
        namings = [event for event in events if event["name"] == "thread_name"]
        spans = [event for event in events if event["ph"] == "X"]
        tracks = {(event["pid"], event["tid"]): event["args"]["name"] for event in namings}
        for cluster in range(1, 5):
            names = {name for (pid, _), name in tracks.items() if pid == cluster}
            self.assertLessEqual({"RedMulE", "SoftEx", "Cores", "Stores"}, names)
        free_ns = dict.fromkeys(tracks, 0)
        moved_bytes = 0
        for span in sorted(spans, key=lambda event: (event["ts"], event["dur"])):
            track = span["pid"], span["tid"]
            self.assertGreaterEqual(round(1000 * span["ts"]), free_ns[track])
            free_ns[track] = round(1000 * (span["ts"] + span["dur"]))
            if tracks[track].startswith(("Loads", "Stores")):
                moved_bytes += span["args"]["bytes"]
        # Copies within a cluster are among the loads.
        self.assertGreaterEqual(moved_bytes, result["dram_bytes"])
        self.assertAlmostEqual(max(free_ns.values()), 1e9 * result["latency_s"], delta=2)


class Findings(studies.TestCase):
    def test_the_papers_study_scales_to_its_end(self):
        self.sweep("paper", "gpt2-xl", "--vary", "mesh.size=1..8", "--mode", "paper")
        findings = Page(self.out).findings()
        self.assertEqual(list(findings), ["Best point", "Scaling", "What limits it", "DRAM"])
        self.assertIn("8×8 is the fastest: 18.2 TOPS", findings["Best point"])
        self.assertIn("The most efficient is 1×1", findings["Best point"])
        self.assertIn("does not stop", findings["Scaling"])
        self.assertIn("led by conflicts", findings["What limits it"])
        self.assertIn("% of the peak of LPDDR5-6400 x64 (51.2 GB/s), but bursts", findings["DRAM"])
        self.assertIn("LPDDR5-6400 x32 (25.6 GB/s) is too slow", findings["DRAM"])

    def test_a_starved_mesh_stops_scaling_and_blames_the_dram(self):
        starved = ["--set", "dram.bandwidth_gb_per_s=0.01", "--mode", "paper,ideal"]
        self.sweep("paper", self.tiny, "--vary", "mesh.size=1,4,8", *starved)
        findings = Page(self.out).findings()
        self.assertIn("In ideal mode", findings["Best point"])
        self.assertIn("stops at 1×1", findings["Scaling"])
        self.assertIn("bound by the DRAM's bandwidth", findings["What limits it"])
        self.assertIn("MatMul takes under 1%", findings["What limits it"])
        self.assertIn("led by waiting for DRAM", findings["What limits it"])
        self.assertIn("of the 0.01 GB/s that it is given", findings["DRAM"])

    def test_a_dram_that_is_mostly_idle_is_not_blamed_for_its_bandwidth(self):
        slow = ["--set", "mesh.size=1", "--set", "dram.latency_cycles=100000"]
        for limit in "unlimited", "25.6":
            out = self.folder / limit
            self.sweep("paper", self.tiny, *slow, f"--set=dram.bandwidth_gb_per_s={limit}", out=out)
            self.assertEqual(self.rows(out)[0]["bottleneck"], "dram")
            self.assertIn("or the DRAM's latency", Page(out).findings()["What limits it"])

    def test_a_memory_above_the_mean_demand_is_judged_by_the_run_on_it(self):
        limits = ["--vary", "dram.bandwidth_gb_per_s=51.2,unlimited", "--mode", "ideal"]
        self.sweep("paper", "gpt2-xl", "--set", "mesh.size=5", *limits)
        limited, free = self.rows()
        self.assertLess(float(free["dram_gb_per_s"]), 51.2)
        self.assertLess(float(limited["tops"]), 0.99 * float(free["tops"]))
        told = f"fastest point is dram.bandwidth_gb_per_s=51.2, with {float(limited['tops']):.3g}"
        self.assertIn(told, Page(self.out).findings()["DRAM"])

    def test_a_mesh_with_fixed_rows_is_not_called_square(self):
        self.sweep("paper", self.tiny, "--set", "mesh.rows=1", "--vary", "mesh.size=2,4")
        self.assertIn("1×4", Page(self.out).findings()["Scaling"])
        for path in self.out / "report.html", *self.out.glob("data/*.gp"):
            self.assertNotRegex(path.read_text(encoding="utf-8"), "2×2|4×4", path.name)


if __name__ == "__main__":
    support.main()
