"""What `meson install` gives, after the prefix has been moved. install_check.sh goes further: it
builds from an archive and from a clone, and deletes them."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import support

BUILD = Path(support.SOFTMESH).parent


def output(*command, **options):
    process = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if process.returncode != 0:
        raise AssertionError(f"{command} failed:\n{process.stdout}{process.stderr}")
    return process.stdout


def symbols(path, *selection):
    lines = output("nm", "--format=just-symbols", *selection, path).split()
    return {line.split("@")[0] for line in lines}


class Install(support.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="softmesh-install-")
        cls.addClassCleanup(scratch.cleanup)
        stage = Path(scratch.name).resolve() / "stage"
        output("meson", "install", "-C", BUILD, "--destdir", stage)
        cls.prefix = stage.with_name("moved")
        Path(f"{stage}{os.environ.get('SOFTMESH_PREFIX', '/usr/local')}").rename(cls.prefix)

    def installed(self, pattern):
        (path,) = self.prefix.rglob(pattern)
        return path

    def softmesh(self, *arguments):
        return output(self.installed("bin/softmesh"), *arguments, cwd=self.folder)

    def pkg_config(self, *arguments):
        env = {**os.environ, "PKG_CONFIG_PATH": str(self.installed("softmesh.pc").parent)}
        moved = f"--define-variable=prefix={self.prefix}"
        return output("pkg-config", moved, *arguments, "softmesh", env=env).split()

    def compile(self, source, *arguments):
        sanitize = ["-fsanitize=address,undefined"] if support.SANITIZED else []
        compiler = [*shlex.split(os.environ.get("SOFTMESH_CC", "cc")), *sanitize]
        strict = ["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
        flags = self.pkg_config("--cflags", "--libs")
        main = self.write("main.c", source)
        output(*compiler, *strict, main, *arguments, *flags, cwd=self.folder)

    def test_the_program_uses_the_installed_files(self):
        for subject in "topologies", "workloads":
            listing = self.softmesh("list", subject, "--format", "csv").splitlines()
            paths = [Path(row["path"]) for row in csv.DictReader(listing)]
            self.assertCountEqual([path.name for path in paths], os.listdir(support.ROOT / subject))
            self.assertTrue(all(path.is_relative_to(self.prefix) for path in paths))
        arguments = ["run", "paper", "gpt2-xl"]
        self.assertEqual(self.softmesh(*arguments), support.run(*arguments).stdout)

    def test_a_study_has_its_report(self):
        self.softmesh("sweep", "paper", "gpt2-xl", "--vary", "mesh.size=1..2", "-o", "study")
        self.assertEqual(len((self.folder / "study/results.csv").read_text().splitlines()), 3)
        report = (self.folder / "study/report.html").read_text()
        self.assertIn("svg" if shutil.which("gnuplot") else "<table", report)

    def test_the_example_in_the_manual_builds_and_agrees_with_the_program(self):
        page = (support.ROOT / "docs/api.md").read_text()
        source = re.search(r"^```c\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1]
        libdir = self.installed("libsoftmesh.so").parent
        self.compile(source, "-o", "example", f"-Wl,-rpath,{libdir}")
        (data,) = self.pkg_config("--variable=pkgdatadir")
        files = [f"{data}/topologies/paper.cfg", f"{data}/workloads/gpt2-xl.cfg"]
        tops = support.run_json("run", *files, "--set", "mesh.size=4")["tops"]
        self.assertEqual(output(self.folder / "example", *files), f"{tops:.3f} TOPS\n")

    def test_each_header_stands_alone(self):
        names = sorted(os.listdir(self.installed("include/softmesh")))
        self.assertEqual(names, sorted(os.listdir(support.ROOT / "include/softmesh")))
        for name in names:
            self.compile(f"#include <softmesh/{name}>\nint main(void) {{ return 0; }}\n")

    def test_the_library_exports_the_public_api_and_no_more(self):
        headers = "".join(path.read_text() for path in self.prefix.rglob("*.h"))
        declared = set(re.findall(r"^SM_API [^(;]*?(\w+)\(", headers, re.MULTILINE))
        self.assertIn("sm_run", declared)
        exported = symbols(self.installed("libsoftmesh.so"), "-D", "--defined-only")
        self.assertEqual(exported, declared)

    def test_nothing_below_the_command_line_prints_or_exits(self):
        used = symbols(BUILD / "libsoftmesh-core.a", "--undefined-only")
        self.assertIn("malloc", used)
        forbidden = {"stdout", "stderr", "printf", "__printf_chk", "vprintf", "puts", "putchar"}
        forbidden |= {"perror", "exit", "abort", "__assert_fail"}
        self.assertEqual(used & forbidden, set())

    @unittest.skipUnless(shutil.which("groff"), "needs groff")
    def test_the_man_page_is_well_formed_and_complete(self):
        command = ["groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rHY=0", "-rLL=200n"]
        command.append(self.installed("man1/softmesh.1"))
        page = subprocess.run(command, capture_output=True, text=True, check=True)
        self.assertEqual(page.stderr, "")
        for option in support.run_json("list", "commands")["options"]:
            self.assertIn(f"softmesh {option['command']}", page.stdout)
            self.assertIn(option["name"], page.stdout)

    def test_completion_is_where_bash_looks_for_it(self):
        script = self.installed("bash-completion/completions/softmesh")
        registered = output("bash", "-c", 'source "$0" && complete -p softmesh', script)
        self.assertIn("-F _softmesh", registered)


if __name__ == "__main__":
    support.main()
