#!/usr/bin/python3
"""Time and memory of a run, beside an older program if one is given.

usage: engine.py SOFTMESH [--older SOFTMESH] [--threads N] [--only WORD]

Each program runs the inputs that are shipped with it. Short runs are the best of several.
"""

import argparse
import json
import os
import subprocess
import time
from dataclasses import dataclass
from typing import Any

REPEATS = 5
SHORT_S = 1.0
WORMHOLE_AUTO = ("sim.mode=wormhole", "schedule.mapping=auto")
IDEAL = ("sim.mode=ideal",)

# A name, a topology, a workload and settings.
CASES = (
    ("large-mesh", "paper", "gpt2-xl", (*WORMHOLE_AUTO, "mesh.size=64")),
    ("prompt", "paper", "llama-2-7b", (*WORMHOLE_AUTO, "mesh.size=32", "workload.tokens=4096")),
    ("decode", "lpddr5-x32", "llama-2-7b", (*WORMHOLE_AUTO, "workload.phase=decode")),
    ("headline", "lpddr5-x32", "gpt2-xl", WORMHOLE_AUTO),
    ("ideal", "paper", "gpt2-xl", IDEAL),
    ("every-layer", "paper", "gpt2-xl", (*IDEAL, "sim.reuse_layers=false")),
)


@dataclass
class Run:
    result: dict[str, Any]
    wall_s: float
    cpu_s: float
    memory_mb: float

    def __str__(self) -> str:
        return (
            f"{self.wall_s:6.2f} s wall {self.cpu_s:6.2f} s CPU {self.memory_mb:4.0f} MB "
            f"{self.result['tops']:8.4g} TOPS"
        )


def run_once(command: list[str]) -> Run:
    # GNU time stands between, because a child's peak memory starts from its parent's.
    pipe = subprocess.PIPE
    start = time.monotonic()
    with subprocess.Popen(["time", "-f", "%M", *command], stdout=pipe, stderr=pipe) as process:
        assert process.stdout is not None and process.stderr is not None
        output, messages = process.stdout.read(), process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(messages.decode())
    cpu_s = usage.ru_utime + usage.ru_stime
    return Run(json.loads(output), time.monotonic() - start, cpu_s, int(messages) * 1024 / 1e6)


def run(command: list[str]) -> Run:
    runs = [run_once(command)]
    while runs[0].wall_s < SHORT_S and len(runs) < REPEATS:
        runs.append(run_once(command))
    return min(runs, key=lambda one: one.wall_s)


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark whole runs.")
    parser.add_argument("softmesh", help="the path of the program")
    parser.add_argument("--older", help="the path of a program to compare it with")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", choices=[case[0] for case in CASES], action="append")
    options = parser.parse_args()

    for name, topology, workload, settings in CASES:
        if options.only and name not in options.only:
            continue
        arguments = ["run", topology, workload, "--threads", str(options.threads)]
        arguments += ["--format", "json", *(f"--set={text}" for text in settings)]
        print(f"{name}: {topology} {workload} {' '.join(settings)}")
        new = run([options.softmesh, *arguments])
        print(f"  this   {new}", flush=True)
        if options.older:
            old = run([options.older, *arguments])
            print(f"  older  {old}")
            print(
                f"  {old.wall_s / new.wall_s:.2f} times as fast, "
                f"in {new.cpu_s / old.cpu_s:.2f} times the CPU time",
                flush=True,
            )


if __name__ == "__main__":
    main()
