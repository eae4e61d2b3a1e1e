"""Figures, page and timeline."""

import base64
import json
import shlex
import shutil
import unittest
from xml.etree import ElementTree

import studies
import support

OF_ONE_POINT = "cycles energy operators roofline links histogram latency".split()
FIGURES = [*OF_ONE_POINT, "scaling", "power", "area", "dram", "pareto"]
needs_gnuplot = unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")


def svg_texts(path):
    nodes = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(node.itertext()).strip().replace("\u200b", "") for node in nodes]


@needs_gnuplot
class Figures(studies.TestCase):
    def figure(self, name):
        return svg_texts(self.out / "figures" / f"{name}.svg")

    def test_one_point_gets_the_figures_of_one_point_in_a_page_that_needs_no_other_file(self):
        process = self.sweep("paper", self.tiny, "--set", "mesh.size=2", figures=True)
        self.assertEqual(process.stderr, "")
        page = studies.Page(self.out)
        self.assertEqual(page.texts("h2"), "Findings Figures Results Inputs Reproduce".split())
        self.assertTrue(all(link.startswith("#") for link in page.values("href")))
        for name, source in zip(OF_ONE_POINT, page.values("src"), strict=True):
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
        page = studies.Page(self.out)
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
        self.assertEqual(len(studies.Page(self.out).values("src")), 1)
        self.assertEqual(self.column("status"), ["ok", "ok"])

    def test_without_pdfcairo_the_svg_files_are_kept(self):
        arguments = ["paper", "--vary", "mesh.size=2..3", "--trials", 100]
        self.sweep(*arguments)
        script = self.out / "plots" / "common.gp"
        script.write_text(script.read_text().replace('"pdfcairo', '"nosuchterminal'))
        self.assertEqual(self.sweep(*arguments, figures=True).stderr.count("SVG only"), 1)
        self.assertEqual(
            sorted(p.name for p in self.out.glob("figures/*")), ["delay.svg", "histogram.svg"]
        )
        self.assertEqual(len(studies.Page(self.out).values("src")), 2)

    def test_a_decode_is_drawn_in_tokens_and_its_points_are_named(self):
        decode = ["--set=workload.phase=decode", "--vary=mesh.size=1,3", "--mode=ideal"]
        self.sweep("paper", self.tiny, *decode, figures=True)
        for name in "scaling", "power", "area":
            self.assertLessEqual({"Speed (tokens/s)", "1×1", "3×3"}, set(self.figure(name)), name)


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

    def test_the_machine_has_the_runs_loads_and_its_memory_ports(self):
        machine = [
            "paper", self.tiny, "--set=mesh.rows=2", "--set=mesh.cols=3", "--set=dram.ports=east"
        ]
        self.sweep(*machine)
        lines = (self.out / "data/links.dat").read_text().splitlines()[1:]
        boxes = [[float(word) for word in line.split()] for line in lines]
        drawn = {
            (kind, round(l + r), round(t + b)): load
            for kind, l, r, t, b, load in boxes
            if kind != 1
        }
        self.assertEqual([place[1:] for place in drawn if place[0] == 2], [(6, 0), (6, 2)])
        links = support.run_json("run", *machine)["links"]
        for link in (link for link in links if link["output"] == "local"):
            self.assertAlmostEqual(
                drawn[0, 2 * link["col"], 2 * link["row"]], 100 * link["load"], 5
            )
        between = sum(100 * link["load"] for link in links if link["output"] != "local")
        self.assertAlmostEqual(sum(box[5] for box in boxes if box[0] == 1), between, 5)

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


if __name__ == "__main__":
    support.main()
