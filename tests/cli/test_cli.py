"""What all commands share: options, names of files, help, and streams or memory that fail."""

import fcntl
import os
import resource
import struct
import subprocess
import termios
import unittest

import support
from support import run, run_json

QUICK = ["run", "paper", "gpt2-xl", "--mode", "paper", "--set", "conflicts.trials=64"]


def limit(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


class Options(support.TestCase):
    def test_the_version_is_that_of_the_project(self):
        name, version = run("--version").stdout.split()
        self.assertEqual(name, "softmesh")
        self.assertIn(f"version: '{version}'", (support.ROOT / "meson.build").read_text())

    def test_the_help_of_every_command_shows_all_its_options(self):
        listing = run_json("list", "commands")
        overview = run("--help").stdout
        for command in (row["name"] for row in listing["commands"]):
            text = run(command, "--help").stdout
            self.assertIn(f"\n  {command} ", overview)
            self.assertEqual(text, run("help", command).stdout)
            names = [row["name"] for row in listing["options"] if row["command"] == command]
            self.assertEqual(len(names), len(set(names)))
            for name in names:
                self.assertIn(f" {name}", text)

    def test_no_command_is_bad_input(self):
        self.assert_refused([], "Usage:")

    def test_mistyped_words_get_the_nearest(self):
        self.assert_refused(["rnu"], "did you mean run?")
        self.assert_refused([*QUICK, "--fromat", "json"], "did you mean --format?")
        self.assert_refused([*QUICK, "--thr=2"], "did you mean --threads?")
        self.assert_refused(["run", "papr", "gpt2-xl"], "did you mean paper?")
        self.assert_refused(["run", "paper", "gpt2xl"], "did you mean gpt2-xl?")
        self.assertNotIn("did you mean", self.assert_refused(["xyzzy"], "--help"))

    def test_a_value_may_follow_an_equals_sign_and_options_stand_anywhere(self):
        joined = run("run", "--set=conflicts.trials=64", "--mode=paper", "--", "paper", "gpt2-xl")
        self.assertEqual(joined.stdout, run(*QUICK).stdout)

    def test_the_last_value_wins(self):
        self.assertEqual(
            run_json(*QUICK, "--set", "mesh.size=4", "--set", "mesh.size=2", "--format", "csv"),
            run_json(*QUICK, "--set", "mesh.size=2"),
        )

    def test_bad_options_are_refused_with_the_value(self):
        cases = [
            (["--format", "xml"], '"xml"'),
            (["--format"], "--format needs a value"),
            (["--seed", "--format", "json"], "--seed needs a value"),
            (["--seed="], "--seed needs a value"),
            (["--seed", "-1"], "-1"),
            (["--threads", "0"], '"0"'),
            (["--threads", "2x"], '"2x"'),
            (["--threads", "4294967297"], "4294967297"),
            (["--set", "mesh.size"], "KEY=VALUE"),
            (["--set", "=4"], "KEY=VALUE"),
            (["mesh.size=4"], "its own --set"),
            (["--table", "nothing"], '"nothing"'),
            (["--" + "x" * 5000], "no option"),
        ]
        for arguments, fragment in cases:
            with self.subTest(fragment):
                self.assert_refused([*QUICK, *arguments], fragment)
        self.assert_refused(["run", "paper"], "TOPOLOGY WORKLOAD")
        self.assert_refused(["list", "--set", "mesh.size=2"], "no option --set")
        self.assert_refused(["list", "things"], "topologies")

    def test_one_table_can_be_asked_for_in_any_format(self):
        arguments = ["list", "--table", "workloads"]
        names = [row["name"] for row in support.run_csv(*arguments)]
        self.assertEqual(list(run_json(*arguments)), ["workloads"])
        self.assertEqual(names, [row["name"] for row in run_json(*arguments)["workloads"]])
        self.assertEqual(names, [row.split()[0] for row in run(*arguments).stdout.splitlines()[2:]])

    def test_messages_pass_no_control_characters_to_the_terminal(self):
        message = self.assert_refused(["run", "\x1b[2Jx\r", "gpt2-xl"], "\\x1b[2Jx\\x0d")
        self.assertNotIn("\x1b", message)

    def test_notes_break_between_words_on_a_terminal(self):
        screen, terminal = os.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 30, 0, 0))
        run("noc", "paper", stdout=terminal)
        os.write(terminal, b"\0")
        shown = b""
        while not shown.endswith(b"\0"):
            shown += os.read(screen, 4096)
        notes = shown[:-1].decode().split("\r\n\r\n")[-1]
        self.assertLessEqual(max(map(len, notes.splitlines())), 30)
        self.assertEqual(notes.split(), " ".join(run_json("noc", "paper")["notes"]).split())


class Names(support.TestCase):
    def test_shipped_names_work_from_any_folder_and_a_folder_does_not_hide_them(self):
        (self.folder / "paper").mkdir()
        by_path = run("run", "topologies/paper.cfg", "workloads/gpt2-xl.cfg", *QUICK[3:]).stdout
        self.assertEqual(run(*QUICK, cwd=self.folder).stdout, by_path)
        other_spelling = run("run", "paper.cfg", "GPT2-XL", *QUICK[3:], cwd=self.folder)
        self.assertEqual(other_spelling.stdout, by_path)

    def test_a_file_of_the_users_comes_before_the_shipped_one(self):
        self.write("paper", "mesh = { size = 3; };\n")
        result = run_json(*QUICK, cwd=self.folder)
        self.assertAlmostEqual(1000 * result["tops"] / result["gops_per_cluster"], 9)

    def test_a_missing_path_is_never_replaced_by_a_shipped_file(self):
        for name in "topologies/paper.cfg", "./paper":
            self.assert_refused(["run", name, "gpt2-xl"], name, "no such file", cwd=self.folder)

    def test_empty_and_overlong_names_are_refused(self):
        self.assert_refused(["run", "", "gpt2-xl"], "0 bytes")
        self.assert_refused(["run", "paper", "x" * 5000], "5000 bytes")


class Failures(support.TestCase):
    COMMANDS = [["--version"], ["--help"], ["list", "settings"]] + [
        [*QUICK, "--format", name] for name in ("table", "json", "csv")
    ]

    def test_a_full_disk_is_status_1(self):
        with open("/dev/full", "wb") as full:
            for command in self.COMMANDS:
                self.assertIn("No space left", run(*command, stdout=full, status=1).stderr)

    def test_a_limit_on_file_size_is_status_1(self):
        with open(self.folder / "short", "wb") as file:
            process = run(*QUICK, stdout=file, status=1, preexec_fn=limit(resource.RLIMIT_FSIZE, 9))
        self.assertIn("too large", process.stderr)

    def test_a_closed_pipe_is_status_1_without_a_message(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for command in self.COMMANDS:
            self.assertEqual(run(*command, stdout=writer, status=1).stderr, "")

    def test_a_closed_standard_output_is_status_1(self):
        process = run(*QUICK, stdout=subprocess.DEVNULL, status=1, preexec_fn=lambda: os.close(1))
        self.assertIn("cannot write", process.stderr)

    @unittest.skipIf(support.SANITIZED, "the sanitizers reserve terabytes of address space")
    def test_under_a_cap_on_memory_a_run_gives_its_result_or_a_message(self):
        command = ["run", "paper", "gpt2-xl", "--set", "workload.tokens=256", "--format", "json"]
        expected = run(*command).stdout
        for mib in 10, 12, 14, 16, 20, 32, 256:
            capped = limit(resource.RLIMIT_AS, mib << 20)
            process = run(*command, status=None, preexec_fn=capped, env={"OMP_NUM_THREADS": "64"})
            with self.subTest(mib=mib):
                if process.returncode == 0 or mib == 256:
                    self.assertEqual(process.stdout, expected)
                else:
                    self.assertIn(process.returncode, (1, 127))  # 127: the loader gave up
                    self.assertEqual(process.stdout, "")
                    self.assertRegex(process.stderr, "(?i)memory|shared librar|TLS")


if __name__ == "__main__":
    support.main()
