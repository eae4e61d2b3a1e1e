#!/usr/bin/python3
"""How near `search` comes to the best point of the exhaustive sweep, on seeded random spaces.

usage: study_search.py SOFTMESH [--spaces N] [--first SEED] [--questions N] [--keep DIR]

Each space has 1,000 points or more, of a small random transformer. Each question limits one or two
fields to a random quantile of the sweep's values, and makes another least or most.
"""

import argparse
import json
import math
import random
import subprocess
import tempfile
from pathlib import Path
from typing import Any

Point = dict[str, Any]

AXES: dict[str, list[Any]] = {
    "mesh.rows": [1, 2, 3, 4, 5, 6],
    "mesh.cols": [1, 2, 3, 4, 6],
    "cluster.tcdm_kib": [64, 128, 256, 512],
    "cluster.cores": [2, 4, 8, 16],
    "cluster.redmule.rows": [8, 12, 16, 24],
    "cluster.redmule.cols": [8, 12, 16, 32],
    "cluster.softex.lanes": [4, 8, 16, 32],
    "cluster.operating_point": ["0.80V", "0.55V"],
    "noc.link_bits": [64, 128, 256, 512, 1024],
    "dram.bandwidth_gb_per_s": [3.2, 6.4, 12.8, 25.6, 51.2],
}
# The objective, whether it is to be most, and the fields that have an upper limit.
QUESTIONS: list[tuple[str, bool, list[str]]] = [
    ("area_mm2", False, ["latency_s", "power_w"]),
    ("power_w", False, ["latency_s"]),
    ("latency_s", False, ["area_mm2"]),
    ("tops_per_w", True, ["latency_s"]),
    ("tokens_per_s", True, ["power_w", "area_mm2"]),
    ("energy_per_token_j", False, []),
    ("area_mm2", False, ["latency_s"]),
]


def space(seed: int, folder: Path) -> list[str]:
    draw = random.Random(seed)
    heads = draw.choice([2, 3])
    tokens = draw.choice([24, 50, 80])
    shape = f"layers = 1; heads = {heads}; width = {64 * heads}; tokens = {tokens};"
    workload = folder / f"model-{seed}.cfg"
    workload.write_text(f"workload = {{ {shape} }};\n")
    words = ["paper", str(workload), "--trials=256"]
    words += ["--mode", draw.choice(["ideal", "ideal", "montecarlo", "montecarlo", "wormhole"])]
    words += ["--set", f"workload.phase={draw.choice(['prefill', 'prefill', 'decode'])}"]
    words += ["--set", f"schedule.mapping={draw.choice(['paper', 'paper', 'paper', 'auto'])}"]
    keys: list[str] = []
    while not 1000 <= math.prod(len(AXES[key]) for key in keys) <= 1300:
        keys = ["mesh.rows", "mesh.cols", *draw.sample(list(AXES)[2:], draw.choice([3, 4]))]
        first = draw.choice([0, 0, 1])
        keys = keys[first:]
    words += [] if "mesh.rows" in keys else ["--set", "mesh.rows=2"]
    return words + [f"--vary={key}={','.join(map(str, AXES[key]))}" for key in keys]


def run(softmesh: str, *words: str) -> Point:
    command = [softmesh, *words, "--no-figures", "--format=json"]
    process = subprocess.run(command, capture_output=True, check=True)
    document: Point = json.loads(process.stdout)
    return document


def ask(softmesh: str, words: list[str], points: list[Point], number: int) -> tuple[float, float]:
    """The share by which the search falls short, and the share of the points that it simulated."""
    draw = random.Random(number)
    objective, most, limited = QUESTIONS[number % len(QUESTIONS)]
    allowed = [point for point in points if point["status"] == "ok"]
    question = ["--maximise" if most else "--minimise", objective]
    bounds = {}
    for field in limited:
        values = sorted(point[field] for point in allowed)
        bounds[field] = values[int(draw.uniform(0.1, 0.6) * len(values))] * (1 + 1e-6)
        allowed = [point for point in allowed if point[field] <= bounds[field]]
        question += ["--require", f"{field}<={bounds[field]}"]
    best = (max if most else min)(point[objective] for point in allowed)
    with tempfile.TemporaryDirectory() as folder:
        found = run(softmesh, "search", *words, *question, "-o", folder)
    gap = math.inf if found[objective] is None else abs(found[objective] / best - 1)
    assert gap == math.inf or all(found[field] <= bound for field, bound in bounds.items())
    print(
        f"{number:5} {len(points):6} {found['simulated_count']:9} {gap:7.2%}  {objective}",
        flush=True,
    )
    return gap, found["simulated_count"] / len(points)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("softmesh")
    parser.add_argument("--spaces", type=int, default=20)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--questions", type=int, default=1, help="for each space")
    parser.add_argument("--keep", type=Path, help="a folder in which the sweeps are kept")
    options = parser.parse_args()
    outcomes = []
    print(" case points simulated     gap  objective")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for seed in range(options.first, options.first + options.spaces):
            words = space(seed, folder)
            points = run(options.softmesh, "sweep", *words, "-o", str(folder / str(seed)))["points"]
            for question in range(options.questions):
                outcomes.append(ask(options.softmesh, words, points, seed + 100 * question))
    gaps, shares = zip(*outcomes)
    print(f"{sum(gap <= 0.01 for gap in gaps)} of {len(gaps)} within 1%; the worst {max(gaps):.2%}")
    print(f"simulated {sum(shares) / len(shares):.1%} of the points; at most {max(shares):.1%}")


if __name__ == "__main__":
    main()
