"""What the tests that drive the softmesh program have in common.

A test script ends with `support.main()` or `unittest.main()`. `meson test` sets SOFTMESH to the
program and puts this folder on PYTHONPATH.
"""

import csv
import io
import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOFTMESH = os.path.abspath(os.environ.get("SOFTMESH", ROOT / "build" / "softmesh"))
SANITIZED = os.environ.get("SOFTMESH_SANITIZED") == "1"
HAS_MPI_MODULE = (Path(SOFTMESH).parent / "src/study/softmesh-mpi.so").exists()
TIMEOUT_S = 120


def run(*arguments, status=0, env=None, **options):
    """Runs softmesh, checks its exit status unless that is None, and returns the process.

    `env` adds to the environment; the other options go to subprocess.run.
    """
    options = {
        "cwd": ROOT,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "encoding": "utf-8",
        "timeout": TIMEOUT_S,
        **options,
    }
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    command = [SOFTMESH, *map(str, arguments)]
    process = subprocess.run(command, env={**os.environ, **(env or {})}, check=False, **options)
    if status is not None and process.returncode != status:
        raise AssertionError(
            f"{command} ended with {process.returncode}, not {status}:\n{process.stderr}"
        )
    return process


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def run_json(*arguments, **options):
    """The parsed output of a command with --format json."""
    output = run(*arguments, "--format", "json", **options).stdout
    return json.loads(output, parse_constant=_refuse_constant)


def run_csv(*arguments, **options):
    """The rows, as dictionaries, of a command with --format csv."""
    output = run(*arguments, "--format", "csv", **options).stdout
    return list(csv.DictReader(io.StringIO(output, newline=""), strict=True))


def mpirun(*arguments):
    """Runs ranks on this machine, over shared memory and loopback alone, and returns the process."""
    launcher = "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader"
    launcher += " --mca oob_tcp_if_include lo --mca odls_base_sigkill_timeout 0"
    # Open MPI does not free all that it allocates.
    options = os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0"
    return subprocess.run(
        [*launcher.split(), *map(str, arguments)],
        env={**os.environ, "ASAN_OPTIONS": options},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=TIMEOUT_S,
        check=False,
    )


def needs_mpi(test):
    """Open MPI 5's launcher refuses to be kept to loopback, so these tests run on 4 alone."""
    usable = HAS_MPI_MODULE and shutil.which("mpirun")
    if usable:
        version = subprocess.run(["mpirun", "--version"], capture_output=True, text=True, check=False)
        usable = ") 4." in version.stdout
    return unittest.skipUnless(usable, "needs Open MPI 4")(test)


class TestCase(unittest.TestCase):
    """Gives each test an empty folder, `self.folder`."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="softmesh-test-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name).resolve()

    def write(self, name, content):
        """Writes text or bytes to a file in the folder, and returns its path."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def assert_refused(self, arguments, *fragments, **options):
        """The command ends with status 2, no results, and a message that has each fragment."""
        process = run(*arguments, status=2, **options)
        self.assertEqual(process.stdout, "")
        for fragment in fragments:
            self.assertIn(fragment, process.stderr)
        return process.stderr


def main():
    unittest.main(verbosity=2)
