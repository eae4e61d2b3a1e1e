"""The Python package as `meson install` gives it, against the program."""

import importlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
import unittest
from pathlib import Path

import support

BUILD = Path(support.SOFTMESH).parent


@unittest.skipIf(support.SANITIZED, "an interpreter cannot load a library that has ASan")
@unittest.skipUnless((BUILD / "src/python/_softmesh.so").exists(), "built without the package")
class Package(support.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="softmesh-python-")
        cls.addClassCleanup(scratch.cleanup)
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", scratch.name],
                       check=True, capture_output=True)
        (marker,) = Path(scratch.name).rglob("py.typed")
        sys.path.insert(0, str(marker.parents[1]))
        cls.sm = importlib.import_module("softmesh")

    def test_a_run_is_the_programs(self):
        result = self.sm.run("hbm", "vit-base", mode="ideal",
                             settings={"mesh.size": 2, "workload.causal": True})
        self.assertEqual(result, support.run_json(
            "run", "hbm", "vit-base", "--mode", "ideal", "--set", "mesh.size=2",
            "--set", "workload.causal=true"))
        self.assertIn(self.sm.__version__, support.run("--version").stdout)

    def test_names_are_shipped_or_the_users_own(self):
        self.assertEqual(self.sm.workloads(),
                         sorted(path.stem for path in (support.ROOT / "workloads").iterdir()))
        own = self.write("own.cfg", '@include "paper.cfg"\nmesh = { size = 3; };')
        self.assertEqual(self.sm.run(own, "gelu")["clusters"], 9)

    def test_a_sweep_is_kept_resumed_and_opened(self):
        question = {"vary": {"mesh.size": range(1, 4)}, "mode": "ideal", "output": self.folder,
                    "require": "clusters>=2", "minimise": "area_mm2"}
        study = self.sm.sweep("paper", "softmax", **question)
        self.assertEqual([row["clusters"] for row in study], [1, 4, 9])
        self.assertEqual(study.best["clusters"], 4)
        self.assertEqual(study[2]["cycles"], self.sm.run(
            "paper", "softmax", mode="ideal", settings={"mesh.size": 3})["cycles"])
        self.assertEqual(self.sm.sweep("paper", "softmax", **question), study)
        self.assertEqual(self.sm.open_study(self.folder), study)
        self.assertEqual(support.run_json("report", self.folder, "--no-figures")["clusters"], 4)

    def test_designs_and_a_search(self):
        study = self.sm.sweep(["paper", "hbm"], ["gelu", "softmax"], mode="ideal")
        self.assertEqual([(row["workload"], row["topology"]) for row in study], [
            ("gelu", "paper"), ("gelu", "hbm"), ("softmax", "paper"), ("softmax", "hbm")])
        self.assertIsNone(self.sm.search("paper", "gelu", vary={"mesh.size": "1..4"},
                                         require=["area_mm2<=0.1"], minimise="power_w").best)

    def test_errors_are_exceptions_with_our_messages(self):
        for call, fragment in [
            (lambda: self.sm.run("paper", "gelu", settings={"mesh.size": 0}), "expected a whole"),
            (lambda: self.sm.run("papr", "gelu"), "did you mean paper"),
            (lambda: self.sm.run("paper", "gelu", settings={"name": "a\0b"}), "NUL"),
            (lambda: self.sm.sweep("paper", "gelu", require="speed>=1"), "speed"),
            (lambda: self.sm.open_study(self.folder), str(self.folder)),
        ]:
            with self.assertRaises(self.sm.InputError) as caught:
                call()
            self.assertIn(fragment, str(caught.exception))

    def test_ctrl_c_stops_a_run_that_would_take_minutes(self):
        settings = {"mesh.size": 32, "sim.reuse_layers": False, "workload.layers": 1000}
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))
        for call in (self.sm.run, self.sm.sweep):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            with self.assertRaises(KeyboardInterrupt):
                call("paper", "gpt2-xl", mode="wormhole", settings=settings)
        self.assertGreater(self.sm.run("paper", "gelu")["cycles"], 0)


if __name__ == "__main__":
    support.main()
