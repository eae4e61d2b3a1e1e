#!/usr/bin/env python3
"""Builds the readers with libFuzzer, ASan and UBSan, and fuzzes each target for a while.

    tests/fuzz/run.py FOLDER [--seconds 60] [--target workload]

Needs clang and its runtime libraries. FOLDER keeps the programs, the corpus and any input that
fails; fix the fault and add that input to the tests.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGETS = ["topology", "workload", "table"]
READERS = ["families", "huggingface", "json", "reader", "scalesim", "shape"]
FAMILIES = "gpt2 bert distilbert mobilebert vit opt gpt_neox phi llama mistral qwen2 gemma".split()
FLAGS = ["-std=c11", "-O1", "-g", "-D_XOPEN_SOURCE=700", '-DSM_VERSION="fuzz"',
         f"-I{ROOT}/include", f"-I{ROOT}/src",
         "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]


def sources() -> list[Path]:
    return [*ROOT.glob("src/base/*.c"), *ROOT.glob("src/config/*.c"),
            *(ROOT / "src" / "workload" / f"{name}.c" for name in READERS)]


def seeds() -> list[bytes]:
    texts = [path.read_text() for path in ROOT.glob("[tw]*s/*.cfg")]
    texts += [
        'mesh = { size = 4; };\nsweep = { mesh = { rows = [1, 2.0,]; cols = "1..8"; }; };',
        '@include "part"\nname = "a" "b"; /* c */',
        'Title\nLayer, M, N, K, Sparsity,\n"a", 1, 2e1, 3.0, 1:1,\n',
    ]
    texts += [
        f'{{"model_type": "{family}", "n_layer": 2, "dim": 64, "n_head": 32, "ffn_dim": 8,\n'
        '"layer_types": ["full_attention"], "image_size": [32, 32], "a": NaN, "b": true}'
        for family in FAMILIES
    ]
    return [text.encode() for text in texts] + [texts[-1].encode("utf-16")]


def dictionary() -> str:
    """The words that the readers know, from the strings in their sources."""
    text = "".join(path.read_text() for path in [*sources(), *ROOT.glob("src/config/*.def")])
    strings = re.findall(r'"([\w.|@-]+)"', text)
    words = sorted({word for string in strings for word in re.split(r"[.|]", string) if word})
    return "".join(f'"{word}"\n' for word in words)


def fuzz(target: str, folder: Path, seconds: int) -> int:
    objects = [f"{path.stem}.o" for path in sources()]
    subprocess.run(["clang", *FLAGS, HERE / f"{target}.c", *objects, "-lconfig", "-ljansson", "-lm",
                    "-o", target], cwd=folder, check=True)
    corpus = folder / f"{target}-corpus"
    corpus.mkdir(exist_ok=True)
    for index, seed in enumerate(seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
    command = [f"./{target}", corpus.name, "-dict=words", "-max_len=2048", "-timeout=5",
               f"-max_total_time={seconds}", "-verbosity=0", "-print_final_stats=1"]
    return subprocess.run(command, cwd=folder, check=False).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--target", choices=TARGETS, action="append")
    arguments = parser.parse_args()
    folder: Path = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "words").write_text(dictionary())
    (folder / "part").write_text("dram = { latency_cycles = 7; };")
    subprocess.run(["clang", "-c", *FLAGS, *sources()], cwd=folder, check=True)
    failures = [fuzz(name, folder, arguments.seconds) != 0 for name in arguments.target or TARGETS]
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
