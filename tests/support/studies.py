"""What the tests of studies have in common."""

import csv
from html.parser import HTMLParser

import support

TINY = "workload = { layers = 2; width = 128; heads = 2; tokens = 64; };\n"


class TestCase(support.TestCase):
    """Adds a small workload, `self.tiny`, and the path of a study's folder, `self.out`."""

    def setUp(self):
        super().setUp()
        self.tiny = self.write("tiny.cfg", TINY)
        self.out = self.folder / "study"

    def sweep(self, *arguments, out=None, figures=False, **options):
        extra = [] if figures else ["--no-figures"]
        return support.run("sweep", *arguments, "-o", out or self.out, *extra, **options)

    def rows(self, out=None):
        with open((out or self.out) / "results.csv", newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file, strict=True))

    def column(self, name):
        return [row[name] for row in self.rows()]

    def mixed_study(self):
        """Arguments for 72 points in all modes, of which the 24 with 3 heads are refused."""
        return [
            "paper", self.tiny, "--vary", "mesh.size=1..3", "--vary", "workload.heads=2..4",
            "--vary", "sim.seed=1,2", "--mode", "paper,ideal,montecarlo,wormhole",
            "--trials", "2000",
        ]  # fmt: skip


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


def snapshot(folder):
    """Every file in a folder with its bytes."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
