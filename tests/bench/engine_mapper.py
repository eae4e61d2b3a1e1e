#!/usr/bin/python3
"""How good the mapper's search is, in wormhole mode, on seeded random machines and layers.

usage: engine_mapper.py SOFTMESH [--cases N] [--first SEED] [--pins N]

Each case is run with `auto`, then with single choices pinned to other values, and then on a mesh
with twice the rows, the columns or both. It prints what the best pin gains and the doubling costs.
"""

import argparse
import json
import random
import subprocess
from typing import Any

Result = dict[str, Any]
LIMIT = 1.05


def run(binary: str, settings: dict[str, object]) -> Result | None:
    command = [binary, "run", "paper", "vit-base", "--mode=wormhole", "--set=schedule.mapping=auto"]
    command += ["--threads=1", "--format=json", *(f"--set={k}={v}" for k, v in settings.items())]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode not in (0, 2):
        raise SystemExit(done.stderr.decode())
    result: Result | None = json.loads(done.stdout) if done.returncode == 0 else None
    return result


def draw_case(dice: random.Random) -> dict[str, Any]:
    heads = dice.choice((2, 4, 6, 8))
    settings = {
        "mesh.rows": dice.choice((1, 2, 3, 4, 6, 8)),
        "mesh.cols": dice.choice((1, 2, 3, 4, 6, 8)),
        "noc.link_bits": dice.choice((64, 128, 256, 512, 1024)),
        "dram.bandwidth_gb_per_s": dice.choice(("unlimited", "unlimited", 25.6, 200)),
        "workload.heads": heads,
        "workload.kv_heads": heads,
        "workload.width": 64 * heads,
        "workload.ffn_width": 64 * heads * dice.choice((2, 4)),
        "workload.tokens": dice.choice((4, 16, 64, 197, 256)),
    }
    return settings


def draw_pins(dice: random.Random, result: Result, count: int) -> list[str]:
    """Changes to one choice: of one operator, or of all that have a choice of that name."""
    names: dict[str, list[str]] = {}
    pins = {"layer: resident=none", "layer: resident=x+norm+qkv+context+hidden"}
    for row in result["choices"]:
        for key, text in (word.split("=") for word in row["choice"].split()):
            if text.isdigit():
                names.setdefault(key, []).append(row["operator"])
                values = {1 - int(text)} if int(text) <= 1 else {1, int(text) // 2}
                pins |= {f"{row['operator']}: {key}={v}" for v in values | {2 * int(text)}}
    for key, operators in names.items():
        pins |= {"; ".join(f"{name}: {key}={v}" for name in operators) for v in (0, 1, 2, 64)}
    return dice.sample(sorted(pins), min(count, len(pins)))


def main() -> None:
    parser = argparse.ArgumentParser(description="Set the mapper against pins and smaller meshes.")
    parser.add_argument("softmesh", help="the path of the program")
    parser.add_argument("--cases", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--pins", type=int, default=20, help="to try in each case")
    options = parser.parse_args()

    gains, costs = [], []
    for seed in range(options.first, options.first + options.cases):
        dice = random.Random(seed)
        settings = draw_case(dice)
        free = run(options.softmesh, settings)
        keys = dice.choice((["mesh.rows"], ["mesh.cols"], ["mesh.rows", "mesh.cols"]))
        larger = run(options.softmesh, settings | {key: 2 * settings[key] for key in keys})
        assert free is not None and larger is not None
        gain, best = 1.0, "none"
        for pin in draw_pins(dice, free, options.pins):
            pinned = run(options.softmesh, settings | {"schedule.pin": pin})
            if pinned is not None and free["cycles"] / pinned["cycles"] > gain:
                gain, best = free["cycles"] / pinned["cycles"], pin
        gains.append(gain)
        costs.append(larger["cycles"] / free["cycles"])
        print(f"seed {seed}: doubled {costs[-1]:.3f}, best pin {gain:.3f} ({best})", flush=True)
        if max(gain, costs[-1]) > LIMIT:
            print("  " + " ".join(f"{key}={value}" for key, value in settings.items()), keys)
    print(f"the best pin gains {max(gains) - 1:.1%}, the worst doubling costs {max(costs) - 1:.1%}")


if __name__ == "__main__":
    main()
