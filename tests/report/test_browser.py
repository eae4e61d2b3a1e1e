"""Reports in headless Chromium, each in a frame as wide as a phone."""

import html
import json
import os
import re
import shutil
import subprocess
import unittest

import studies
import support

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --hide-scrollbars --dump-dom""".split()
PHONE_PX = 390
FIGURE_FONT_PX = 13

# A report allows no script, so the page around it opens the folds, follows a link and measures.
DRIVER = """<script>
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument;
    const all = selector => [...page.querySelectorAll(selector)];
    all("details:not([open]) > summary").forEach(summary => summary.click());
    return {
      width: page.documentElement.scrollWidth,
      closed: all("details:not([open])").length,
      lost_links: all("nav a").filter(a => !page.querySelector(a.getAttribute("href"))).length,
      scales: Object.fromEntries(all("img").map(i => [i.alt, i.width / i.naturalWidth])),
      text: page.body.innerText,
    };
  });
  document.body.textContent = "SEEN" + JSON.stringify(seen) + "SEEN";
};
</script>"""


@unittest.skipUnless(CHROMIUM and shutil.which("gnuplot"), "needs Chromium and gnuplot")
@unittest.skipIf(support.SANITIZED, "the pages are the same")
class Phone(studies.TestCase):
    def look_at(self, folders):
        frames = [
            f'<iframe style="width:{PHONE_PX}px;border:0" srcdoc="{html.escape(text)}"></iframe>'
            for text in ((folder / "report.html").read_text(encoding="utf-8") for folder in folders)
        ]
        page = self.write("phone.html", '<meta charset="utf-8">' + DRIVER + "".join(frames))
        flags = [*FLAGS, f"--user-data-dir={self.folder / 'profile'}"]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        process = subprocess.run(
            [CHROMIUM, *flags, page.as_uri()],
            capture_output=True, encoding="utf-8", timeout=support.TIMEOUT_S, check=False,
        )  # fmt: skip
        seen = re.search(r"<body>SEEN(.*)SEEN", process.stdout, re.S)
        if seen is None and "sandbox" in process.stderr:
            self.skipTest("Chromium cannot start its sandbox here")
        return json.loads(html.unescape(seen[1]))

    def test_a_decode_a_search_two_designs_and_one_point_are_legible(self):
        slow = self.write(
            "a_design_with_a_very_long_name_and_no_space_in_it.cfg", "dram = { efficiency = 0.5; };"
        )
        small = ["paper", self.tiny, "--mode=ideal", "--set=mesh.size=2"]
        cases = {
            "tokens/s": ["sweep", *small, "--set=workload.phase=decode", "--vary=mesh.size=1,2"],
            "The front of latency": [
                "search",
                *small,
                "--vary=cluster.cores=1..8",
                "--vary=mesh.size=1,2",
                "--minimise=energy_j",
            ],
            "by operator": ["sweep", *small, f"--vary=topology=hbm,{slow}"],
            "One run of softmesh": ["sweep", *small],
        }
        folders = [self.folder / str(number) for number in range(len(cases))]
        for command, folder in zip(cases.values(), folders):
            support.run(*command, "-o", folder)
        for words, seen in zip(cases, self.look_at(folders), strict=True):
            with self.subTest(words):
                self.assertIn(words, seen["text"])
                self.assertEqual(
                    (seen["width"], seen["closed"], seen["lost_links"]), (PHONE_PX, 0, 0)
                )
                self.assertIn("The machine and its load", seen["scales"])
                self.assertGreaterEqual(FIGURE_FONT_PX * min(seen["scales"].values()), 10)


if __name__ == "__main__":
    support.main()
