"""./bootstrap on pretend machines, whose tools are scripts that log how they were called."""

import shutil
import subprocess

import support

LIBRARIES = ["igraph", "gsl", "libconfig", "jansson", "yaml-0.1", "cmocka", "libprotobuf-c", "onnx"]
REAL_TOOLS = ["cat", "chmod", "dirname", "env", "mkdir", "readlink", "rm", "sed", "touch"]
LOG = 'echo "${0##*/} $*" >>"$MACHINE/log"\n'
TOOLS = {
    "cc": "",
    "python3": "",
    "mpicc": "",
    "mpirun": "",
    "gnuplot": "",
    "protoc-c": "",
    "id": 'echo "$USER_ID"',
    "sudo": LOG + 'exec "$@"',
    "meson": LOG + "mkdir -p build",
    "ninja": f"cat >build/softmesh <<'EOF'\n#!/bin/sh\n{LOG}EOF\nchmod +x build/softmesh",
    "apt-cache": 'echo "  Candidate: $IGRAPH+ds-2"',
    "apt-get": LOG + 'case $* in *libgsl-dev*) touch "$MACHINE/lib/gsl" ;; esac',
    "pkg-config": """case $1 in
        --exists) test -e "$MACHINE/lib/$2" ;;
        --modversion) echo "$IGRAPH" ;;
        *) test "$IGRAPH" != 0.9.6 ;;
    esac""",
}


class Bootstrap(support.TestCase):
    def setUp(self):
        super().setUp()
        for name, body in TOOLS.items():
            self.write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
        for name in REAL_TOOLS:
            (self.folder / "bin" / name).symlink_to(shutil.which(name))
        for name in LIBRARIES:
            self.write(f"lib/{name}", "")
        self.script = self.write("a tree/bootstrap", (support.ROOT / "bootstrap").read_bytes())

    def bootstrap(self, goal, without=(), status=0, user_id=0, igraph="0.10.2"):
        """Returns the lines of the log, and the messages."""
        for path in without:
            (self.folder / path).unlink()
        log = self.write("log", "")
        machine = {"MACHINE": str(self.folder), "USER_ID": str(user_id), "IGRAPH": igraph,
                   "ONNX_PROTO": str(self.folder / "lib/onnx")}
        process = subprocess.run(
            ["/bin/sh", self.script, goal],
            env={"PATH": str(self.folder / "bin"), **machine},
            cwd=self.folder / "lib",
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual(process.returncode, status, process.stderr)
        return log.read_text().splitlines(), process.stderr

    def test_a_complete_machine_installs_nothing_and_ends_with_the_study(self):
        calls, _ = self.bootstrap("run")
        self.assertEqual([call.split()[0] for call in calls], ["meson", "softmesh"])
        self.assertIn("sweep topologies/paper.cfg workloads/gpt2-xl.cfg", calls[-1])

    def test_an_earlier_study_is_replaced_and_other_files_stay(self):
        stale = self.write("a tree/build/study/results.csv", "old")
        kept = self.write("a tree/build/mine.csv", "mine")
        self.bootstrap("run")
        self.assertEqual((stale.exists(), kept.exists()), (False, True))

    def test_root_installs_only_what_is_missing_after_an_update(self):
        calls, _ = self.bootstrap("test", without=["lib/gsl"])
        self.assertRegex(calls[0], "^apt-get .* update$")
        self.assertRegex(calls[1], "^apt-get .* --no-install-recommends libgsl-dev$")
        self.assertRegex(calls[-1], "^meson test")

    def test_what_onnx_needs_is_installed(self):
        calls, _ = self.bootstrap("test", without=["bin/protoc-c", "lib/libprotobuf-c", "lib/onnx"])
        self.assertRegex(calls[1], " protobuf-c-compiler libprotobuf-c-dev libonnx-dev$")

    def test_other_users_go_through_sudo(self):
        calls, _ = self.bootstrap("build", without=["lib/gsl"], user_id=1000)
        self.assertEqual([call.split()[0] for call in calls[:4]], ["sudo", "apt-get"] * 2)

    def test_without_apt_the_packages_are_named(self):
        missing = ["bin/apt-get", "bin/ninja", "lib/jansson"]
        calls, messages = self.bootstrap("run", without=missing, status=1)
        self.assertEqual(calls, [])
        self.assertIn("ninja-build libjansson-dev", messages)

    def test_a_user_without_sudo_goes_on_without_the_optional_packages(self):
        missing = ["bin/sudo", "bin/gnuplot", "bin/mpicc"]
        calls, messages = self.bootstrap("run", without=missing, user_id=1000)
        self.assertIn("libopenmpi-dev gnuplot-nox", messages)
        self.assertRegex(calls[-1], "^softmesh sweep")

    def test_an_old_igraph_is_named_whether_installed_or_on_offer(self):
        for missing in [], ["lib/igraph"]:
            calls, messages = self.bootstrap("run", without=missing, status=1, igraph="0.9.6")
            self.assertRegex(messages, r"igraph 0\.9\.6.* too old.* 0\.10")
            self.assertNotIn("install", " ".join(calls))

    def test_an_unknown_goal_shows_the_usage(self):
        calls, messages = self.bootstrap("walk", status=2)
        self.assertEqual(calls, [])
        self.assertIn("Usage:", messages)


if __name__ == "__main__":
    support.main()
