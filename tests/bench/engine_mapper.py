#!/usr/bin/python3
"""How good the mapper's search is, in wormhole mode, on seeded random machines and workloads.

usage: engine_mapper.py SOFTMESH [--cases N] [--first SEED] [--pins N] [--large]

Each case is run with `auto`, then with choices pinned to other values, and then on a mesh with
twice the rows, the columns or both. A pin that gains is kept, and later ones are tried on top of it
too. It prints what the best pin gains and the doubling costs.
"""

import argparse
import json
import random
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Result = dict[str, Any]
LIMIT = 1.05
SIDES = (1, 2, 3, 4, 4, 6, 8, 8, 12, 16)
TENSORS = ("x", "norm", "qkv", "context", "hidden")


@dataclass
class Case:
    workload: str  # a shipped one, or the keys of a lone operator
    settings: dict[str, Any]

    @property
    def is_lone(self) -> bool:
        return "=" in self.workload

    def run(self, binary: str, changes: dict[str, Any]) -> Result | None:
        with tempfile.TemporaryDirectory() as folder:
            lone = Path(folder, "lone.cfg")
            lone.write_text(f'workload = {{ operators = ({{ name = "op"; {self.workload} }}); }};')
            workload = str(lone) if self.is_lone else self.workload
            command = [binary, "run", "paper", workload, "--mode=wormhole", "--threads=1"]
            command += ["--format=json", "--set=schedule.mapping=auto"]
            command += [f"--set={key}={value}" for key, value in (self.settings | changes).items()]
            done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode not in (0, 2):
            raise SystemExit(done.stderr.decode())
        result: Result | None = json.loads(done.stdout) if done.returncode == 0 else None
        return result


def draw_machine(dice: random.Random) -> dict[str, Any]:
    rows = dice.choice(SIDES)
    return {
        "mesh.rows": rows,
        "mesh.cols": dice.choice((rows, dice.choice(SIDES))),
        "noc.link_bits": dice.choice((64, 128, 256, 512, 1024)),
        "noc.collectives": dice.choice(("false", "false", "true")),
        "cluster.tcdm_kib": dice.choice((128, 256, 256, 512)),
        "dram.bandwidth_gb_per_s": dice.choice(("unlimited", "unlimited", 25.6, 200)),
    }


def draw_large_case(dice: random.Random) -> Case:
    """A shipped model at its full width."""
    side = dice.choice((4, 8, 12, 16, 16, 24, 32))
    settings = draw_machine(dice) | {"mesh.rows": side, "mesh.cols": side}
    model = dice.choice(("gpt2-xl", "gpt2-xl", "vit-base", "llama-2-7b"))
    if model != "vit-base" and dice.random() < 0.3:
        return Case(model, settings | {"workload.phase": "decode"})
    lengths = (16, 64) if model == "llama-2-7b" else (64, 197, 512, 1024)
    return Case(model, settings | {"workload.tokens": dice.choice(lengths)})


def draw_case(dice: random.Random) -> Case:
    settings = draw_machine(dice)
    kind = dice.choice(("encoder", "encoder", "decoder", "matmul", "attention"))
    heads = dice.choice((2, 4, 6, 8, 12))
    tokens = dice.choice((4, 16, 64, 197, 256, 512))
    if kind == "matmul":
        rows, cols, depth = (dice.choice((8, 64, 100, 256, 512, 768, 1600)) for _ in range(3))
        keys = f"rows = {dice.choice((1, rows, rows))}; cols = {cols}; depth = {depth};"
        return Case(f'kind = "matmul"; {keys}', settings)
    if kind == "attention":
        keys = f"heads = {heads}; head_width = {dice.choice((64, 128))}; tokens = {2 * tokens};"
        keys += f" causal = {dice.choice(('true', 'false'))};"
        return Case(f'kind = "attention"; {keys}', settings)
    settings |= {
        "workload.heads": heads,
        "workload.kv_heads": heads // dice.choice((1, 2)) if kind == "decoder" else heads,
        "workload.width": 64 * heads,
        "workload.ffn_width": 64 * heads * dice.choice((2, 4)),
        "workload.tokens": tokens,
    }
    if kind == "decoder" and dice.random() < 0.5:
        del settings["workload.tokens"]
        settings |= {"workload.phase": "decode", "workload.context_tokens": 4 * tokens}
    return Case("vit-base" if kind == "encoder" else "llama-2-7b", settings)


def other_value(dice: random.Random, value: int) -> int:
    if value <= 1:
        return dice.choice((1 - value, 1 - value, 2 * value, 4 * value))
    return dice.choice((1, value // 2, 2 * value, (2 * value + 2) // 3, 3 * value // 2, value - 1))


def draw_pin(dice: random.Random, case: Case, result: Result) -> str:
    """Other tensors, a corner of the mesh, or another value for a choice of each operator."""
    block = "op" if case.is_lone else "layer"
    luck = dice.random()
    if luck < 0.2 and not case.is_lone:
        names = dice.sample(TENSORS, dice.randrange(len(TENSORS) + 1))
        return f"layer: resident={'+'.join(names) or 'none'}"
    if luck > 0.88:
        rows, cols = (case.settings[f"mesh.{side}"] for side in ("rows", "cols"))
        rows, cols = (max(1, side * dice.choice((2, 3, 4)) // 4) for side in (rows, cols))
        return f"{block}: mesh_rows={rows} mesh_cols={cols}"
    clauses = []
    for row in dice.sample(result["choices"], (len(result["choices"]) + 2) // 3):
        words = [word.split("=") for word in row["choice"].split()]
        numbers = [(key, int(text)) for key, text in words if text.isdigit()]
        for key, value in dice.sample(numbers, min(1, len(numbers))):
            clauses.append(f"{row['operator']}: {key}={other_value(dice, value)}")
    return "; ".join(clauses)


def best_pin(binary: str, case: Case, free: Result, dice: random.Random, count: int) -> Result:
    best = free | {"pin": ""}
    for _ in range(count):
        pin = draw_pin(dice, case, best)
        pin = f"{best['pin']}; {pin}" if best["pin"] and dice.random() < 0.5 else pin
        pinned = case.run(binary, {"schedule.pin": pin})
        if pinned is not None and pinned["cycles"] < best["cycles"]:
            best = pinned | {"pin": pin}
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description="Set the mapper against pins and smaller meshes.")
    parser.add_argument("softmesh", help="the path of the program")
    parser.add_argument("--cases", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--pins", type=int, default=20, help="to try in each case")
    parser.add_argument("--large", action="store_true", help="whole models, on up to 32x32")
    options = parser.parse_args()

    gains, costs = [], []
    for seed in range(options.first, options.first + options.cases):
        dice = random.Random(seed)
        case = (draw_large_case if options.large else draw_case)(dice)
        keys = dice.choice((["mesh.rows"], ["mesh.cols"], ["mesh.rows", "mesh.cols"]))
        free = case.run(options.softmesh, {})
        larger = case.run(options.softmesh, {key: 2 * case.settings[key] for key in keys})
        assert free is not None and larger is not None, case
        best = best_pin(options.softmesh, case, free, dice, options.pins)
        gains.append(free["cycles"] / best["cycles"])
        costs.append(larger["cycles"] / free["cycles"])
        print(f"seed {seed}: doubled {costs[-1]:.3f}, best pin {gains[-1]:.3f}", flush=True)
        if max(gains[-1], costs[-1]) > LIMIT:
            print(f"  {case}, doubling {keys}, pin '{best['pin']}'")
    print(f"the best pin gains {max(gains) - 1:.1%}, the worst doubling costs {max(costs) - 1:.1%}")


if __name__ == "__main__":
    main()
