#!/usr/bin/python3
"""Trials per second of `softmesh mc` on 8x8, beside NetworkX and a batched NumPy program.

usage: montecarlo.py SOFTMESH        (needs python3-numpy and python3-networkx)

Each rate is the best of several runs. One-thread rates are per CPU second: softmesh's counts its
whole process, and the peers' only their loops. The gain from two threads is in wall time.
"""

import argparse
import json
import math
import os
import random
import resource
import subprocess
import time
from typing import NamedTuple

import networkx
import numpy

SIDE = 8
MAX_DELAY = 0.5
REPEATS = 3


class Timing(NamedTuple):
    trials: int
    mean: float
    cpu_s: float
    wall_s: float = math.nan

    @property
    def rate(self) -> float:
        return self.trials / self.cpu_s


def time_networkx(trials: int) -> Timing:
    """The paper's method: new weights on one graph, and a longest-path call, for each trial."""
    grid = networkx.grid_2d_graph(SIDE, SIDE)
    graph = networkx.DiGraph([sorted(edge) for edge in grid.edges])
    graph = networkx.convert_node_labels_to_integers(graph)
    edges = [data for _, _, data in graph.edges(data=True)]
    generator = random.Random(1)
    total = 0.0
    start = time.process_time()
    for _ in range(trials):
        for data in edges:
            data["weight"] = MAX_DELAY * generator.random()
        total += networkx.dag_longest_path_length(graph)
    return Timing(trials, total / trials, time.process_time() - start)


def time_numpy(trials: int, batch: int) -> Timing:
    """The recurrence on whole batches of trials, in single precision and in place."""
    generator = numpy.random.default_rng(1)
    row = numpy.empty((SIDE, batch), numpy.float32)
    delays = numpy.empty((SIDE, batch), numpy.float32)
    total = 0.0
    start = time.process_time()
    for _ in range(trials // batch):
        row[0] = 0
        for down in range(SIDE):
            if down > 0:
                row += generator.random(dtype=numpy.float32, out=delays)
            generator.random(dtype=numpy.float32, out=delays[1:])
            for col in range(1, SIDE):
                delays[col] += row[col - 1]
                if down > 0:
                    numpy.maximum(row[col], delays[col], out=row[col])
                else:
                    row[col] = delays[col]
        total += MAX_DELAY * float(row[-1].sum())
    return Timing(trials, total / trials, time.process_time() - start)


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_softmesh(
    binary: str,
    trials: int,
    threads: int = 1,
    kernel: str = "",
    distribution: str = "uniform",
    side: int = SIDE,
) -> Timing:
    command = [binary, "mc", "paper", "--set", f"mesh.size={side}", "--format", "json"]
    command += ["--trials", str(trials), "--threads", str(threads)]
    command += ["--set", f"conflicts.distribution={distribution}"]
    environment = {**os.environ, "SOFTMESH_KERNEL": kernel}
    cpu_s, wall_s = children_cpu_s(), time.perf_counter()
    output = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    cpu_s, wall_s = children_cpu_s() - cpu_s, time.perf_counter() - wall_s
    return Timing(trials, json.loads(output)["mean"], cpu_s, wall_s)


def best(timings: list[Timing]) -> Timing:
    return max(timings, key=lambda timing: timing.rate)


def print_costs(binary: str, kernel: str, side: int) -> None:
    """The distributions take turns, so that a change in the computer's load reaches them all."""
    names = ("uniform", "exponential", "gamma")
    trials = (1 << 30) // side**2
    rounds = [
        [time_softmesh(binary, trials, 1, kernel, name, side).cpu_s for name in names]
        for _ in range(REPEATS)
    ]
    uniform, exponential, gamma = (min(times) for times in zip(*rounds))
    print(
        f"{kernel or 'fastest'} kernel, {side}x{side}: an exponential trial costs "
        f"{exponential / uniform:.2f} uniform ones, and a gamma trial {gamma / uniform:.2f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark the Monte Carlo.")
    parser.add_argument("softmesh", help="the path of the binary")
    binary = parser.parse_args().softmesh

    one = [time_softmesh(binary, 1 << 27) for _ in range(REPEATS)]
    two = [time_softmesh(binary, 1 << 27, threads=2) for _ in range(REPEATS)]
    results = {
        "NetworkX": best([time_networkx(2000) for _ in range(REPEATS)]),
        "NumPy": best([time_numpy(1 << 20, 1 << power) for power in range(12, 17)]),
        "softmesh": best(one),
    }
    kernels = [""]
    for kernel in ("avx2", "portable"):
        try:
            timings = [time_softmesh(binary, 1 << 24, kernel=kernel) for _ in range(REPEATS)]
            results[f"softmesh, {kernel}"] = best(timings)
            kernels.append(kernel)
        except subprocess.CalledProcessError as refusal:
            print(refusal.stderr.decode().strip())

    print(f"{'':20}{'mean':>8}{'trials/s':>14}{'x NetworkX':>12}{'x NumPy':>9}")
    for name, timing in results.items():
        # Five standard errors: the deviation of one trial is 0.32.
        if abs(timing.mean - one[0].mean) > 5 * 0.32 / math.sqrt(timing.trials):
            raise SystemExit(f"{name} has a mean of {timing.mean}, not {one[0].mean}")
        print(
            f"{name:20}{timing.mean:8.4f}{timing.rate:14,.0f}"
            f"{timing.rate / results['NetworkX'].rate:12,.0f}"
            f"{timing.rate / results['NumPy'].rate:9.1f}"
        )
    gain = min(timing.wall_s for timing in one) / min(timing.wall_s for timing in two)
    print(f"Two threads give {gain:.2f} times one.")
    for kernel in kernels:
        for side in (SIDE, 4 * SIDE):
            print_costs(binary, kernel, side)


if __name__ == "__main__":
    main()
