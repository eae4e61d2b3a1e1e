"""The manual: each page's ```sh blocks run, in order and in one folder, its links resolve, and its
generated tables are current."""

import os
import re
import shutil
import subprocess
import sys

import support

PAGES = sorted([*support.ROOT.glob("README.md"), *support.ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^ *```(?:sh|bash|shell) *\n(.*?)^ *``` *$", re.MULTILINE | re.DOTALL)

# A command that fails in a pipe counts, so head must not close the pipe early.
PRELUDE = 'set -eu -o pipefail\nhead() { command head "$@"; cat >/dev/null; }\n'


class Manual(support.TestCase):
    def run_blocks(self, page):
        for folder in "topologies", "workloads", "plots", "tests/data":
            shutil.copytree(support.ROOT / folder, self.folder / folder)
        path = os.path.dirname(support.SOFTMESH) + os.pathsep + os.environ["PATH"]
        for block in BLOCK.findall(page.read_text()):
            process = subprocess.run(
                ["bash", "-c", PRELUDE + block],
                cwd=self.folder,
                env={**os.environ, "PATH": path},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=support.TIMEOUT_S,
                check=False,
            )
            self.assertEqual(process.returncode, 0, f"{page.name}:\n{block}\n{process.stderr}")

    def test_generated_pages_are_current(self):
        command = [sys.executable, support.ROOT / "docs/generate.py", support.SOFTMESH, "--check"]
        process = subprocess.run(command, capture_output=True, text=True, check=False)
        self.assertEqual(process.returncode, 0, process.stdout + process.stderr)

    def test_links_lead_to_files(self):
        broken = [
            f"{page.name}: {target}"
            for page in PAGES
            for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)", page.read_text())
            if not (page.parent / target).exists()
        ]
        self.assertEqual(broken, [])


for each in PAGES:
    if BLOCK.search(each.read_text()):
        name = "test_commands_in_" + each.stem.lower().replace("-", "_")
        setattr(Manual, name, lambda self, page=each: self.run_blocks(page))

if __name__ == "__main__":
    support.main()
