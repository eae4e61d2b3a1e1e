"""Sweeps under a launcher, with ranks on this host that talk through shared memory."""

import re
import shlex
import shutil
from pathlib import Path

import studies
import support

BUILD = Path(support.SOFTMESH).parent


def installed_module():
    paths = (BUILD / "src/study/module_paths.h").read_text()
    return Path(re.search(r'SM_MODULE_INSTALLED "(.*)"', paths)[1])


@support.needs_mpi
class WithMpi(studies.TestCase):
    def command(self, *arguments):
        return [support.SOFTMESH, "sweep", *arguments, "-o", self.out, "--no-figures"]

    def test_three_ranks_give_the_bytes_of_one_and_run_each_point_once(self):
        arguments = [*self.mixed_study(), "--format", "csv"]
        process = support.mpirun("-n", 3, *self.command(*arguments, "--threads", 2))
        self.assertEqual(process.returncode, 0, process.stderr)
        self.assertNotIn("does all the work", process.stderr)
        alone = self.sweep(*arguments, "--threads", 1, out=self.folder / "alone").stdout
        self.assertEqual(process.stdout, alone)
        self.assertEqual((self.out / "results.csv").read_bytes(), alone.encode())
        self.assertEqual((self.out / "points.jsonl").read_text().count("\n"), 72)

    def test_ranks_resume_a_study_with_fewer_points_left_than_ranks(self):
        arguments = ["paper", "--vary", "mesh.size=1..4", "--trials", 100]
        self.sweep(*arguments)
        expected = self.rows()
        journal = self.out / "points.jsonl"
        journal.write_bytes(journal.read_bytes()[:-1])
        process = support.mpirun("-n", 3, *self.command(*arguments))
        self.assertEqual(process.returncode, 0, process.stderr)
        self.assertEqual(process.stderr.count("resuming: 3 of 4"), 1)
        self.assertEqual(self.rows(), expected)

    def test_ranks_with_different_inputs_are_refused_once(self):
        command = ["-n", 1, *self.command("paper")]
        process = support.mpirun(*command, ":", *command, "--seed", 2)
        self.assertEqual(process.returncode, 2)
        self.assertEqual(process.stderr.count("rank 1: its inputs"), 1)

    def test_mc_refuses_them_too(self):
        command = ["-n", 1, support.SOFTMESH, "mc", "paper", "--trials", 100]
        process = support.mpirun(*command, ":", *command, "--set", "mesh.size=2")
        self.assertEqual((process.returncode, process.stdout), (2, ""))
        self.assertIn("SOFTMESH_MPI=0", process.stderr)

    def test_a_task_can_opt_out_and_then_run_alone_and_twice(self):
        alone = shlex.join([support.SOFTMESH, "mc", "paper", "--trials", "100", "--format", "csv"])
        task = ["-n", 1, "env", "SOFTMESH_MPI=0", "sh", "-c", f"{alone} && {alone}"]
        process = support.mpirun(*task, ":", "-n", 1, "true")
        self.assertEqual((process.returncode, process.stdout.count("mesh_rows")), (0, 2))

    def test_ranks_run_what_is_stored_and_not_what_they_read(self):
        shutil.copytree(support.ROOT / "tests/data/released/interrupted", self.out)
        shutil.copytree(self.out, self.folder / "alone")
        study = ["lpddr5-x32", "mobilebert", "gelu", "--vary=mesh.size=2,4"]
        study += ["--vary=cluster.tcdm_kib=1,256"]
        self.assertEqual(support.mpirun("-n", 3, *self.command(*study)).returncode, 0)
        self.sweep(*study, out=self.folder / "alone")
        self.assertEqual(self.rows(), self.rows(self.folder / "alone"))


class WithoutMpi(studies.TestCase):
    def test_a_plain_run_does_not_load_mpi(self):
        loaded = self.sweep("paper", "--trials", 10, env={"LD_DEBUG": "files"}).stderr
        self.assertIn("libc.so", loaded)
        self.assertNotIn("libmpi", loaded)

    def test_under_a_launcher_the_first_process_does_all_the_work(self):
        """A copy of the program, away from its MPI module, stands for a build without one."""
        shutil.copy(support.SOFTMESH, self.folder)
        self.write("src/cli/link/source-root", f"{support.ROOT}\n")
        if support.HAS_MPI_MODULE and installed_module().exists():
            self.skipTest("the copy would find the installed module")

        def start(rank):
            job = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": rank}
            return self.sweep("paper", executable=self.folder / "softmesh", env=job)

        second = start("1")
        self.assertEqual((second.stdout, second.stderr, self.out.exists()), ("", "", False))
        self.assertIn("one of the 2 processes does all the work", start("0").stderr)
        self.assertEqual(self.column("status"), ["ok"])


if __name__ == "__main__":
    support.main()
