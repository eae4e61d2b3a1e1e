#!/usr/bin/env python3
"""Builds the readers with libFuzzer, ASan and UBSan, and fuzzes each target for a while.

    tests/fuzz/run.py FOLDER [--seconds 60] [--target workload]

Needs clang and its runtime libraries. FOLDER keeps the programs, the corpus and any input that
fails; fix the fault and add that input to the tests.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGETS = {"topology": 2048, "workload": 2048, "table": 2048, "floogen": 4096, "onnx": 16384}
LIBRARIES = "igraph gsl libconfig jansson yaml-0.1 libprotobuf-c".split()
FLAGS = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def text_seeds() -> list[bytes]:
    texts = [path.read_text() for path in ROOT.glob("[tw]*s/*.cfg")]
    texts += [
        'mesh = { size = 4; };\nsweep = { mesh = { rows = [1, 2.0,]; cols = "1..8"; }; };',
        '@include "part"\nname = "a" "b"; /* c */',
        'Title\nLayer, M, N, K, Sparsity,\n"a", 1, 2e1, 3.0, 1:1,\n',
        "Layer,IFMAP Height,IFMAP Width,Filter Height,Filter Width,Channels,Num Filter,Strides,\n"
        "aDP,9,8,3,3,4,2,2,\n",
    ]
    texts += [
        f'{{"model_type": "{family}", "n_layer": 2, "dim": 64, "n_head": 32, "ffn_dim": 8,\n'
        '"layer_types": ["full_attention"], "image_size": [32, 32], "a": NaN, "b": true,\n'
        '"num_experts": 4, "quantization_config": {"quant_method": "gptq", "bits": 4}}'
        for family in "gpt2 bert mobilebert vit t5 whisper llama gemma mixtral deepseek_v3".split()
    ]
    return [text.encode() for text in texts] + [texts[-1].encode("utf-16")]


def seeds(target: str) -> list[bytes]:
    if target == "floogen":
        return [(ROOT / "tests/data/floogen.yml").read_bytes()]
    if target != "onnx":
        return text_seeds()
    sys.path += [str(ROOT / "tests/support"), str(ROOT / "tests/readers")]
    import test_onnx

    model, output = test_onnx.gpt2(2, 16, 2)
    return [model.file(output), test_onnx.small_cnn()[0]]


def dictionary() -> str:
    """The words that the readers know, from the strings in their sources."""
    paths = [*ROOT.glob("src/readers/**/*.*"), *ROOT.glob("src/config/*")]
    strings = re.findall(r'"([\w.|@-]+)"', "".join(path.read_text() for path in paths))
    words = sorted({word for string in strings for word in re.split(r"[.|]", string) if word})
    return "".join(f'"{word}"\n' for word in words)


def build_core(folder: Path) -> None:
    if not (folder / "build/build.ninja").exists():
        subprocess.run(["meson", "setup", folder / "build", ROOT, "--buildtype=plain",
                        f"-Dc_args={' '.join(FLAGS)} -fsanitize=fuzzer-no-link -DSM_SANITIZED",
                        f"-Dc_link_args={' '.join(FLAGS)}", "-Dprogram=false"],
                       env={**os.environ, "CC": "clang"}, check=True)
    subprocess.run(["ninja", "-C", folder / "build", "libsoftmesh-core.a"], check=True)


def fuzz(target: str, folder: Path, seconds: int) -> int:
    libraries = subprocess.check_output(["pkg-config", "--cflags", "--libs", *LIBRARIES], text=True)
    subprocess.run(["clang", *FLAGS, "-fsanitize=fuzzer", "-fopenmp", f"-I{ROOT}/include",
                    f"-I{ROOT}/src", HERE / f"{target}.c", "build/libsoftmesh-core.a",
                    *libraries.split(), "-o", target], cwd=folder, check=True)
    corpus = folder / f"{target}-corpus"
    corpus.mkdir(exist_ok=True)
    for index, seed in enumerate(seeds(target)):
        (corpus / f"seed-{index}").write_bytes(seed)
    command = [f"./{target}", corpus.name, "-dict=words", f"-max_len={TARGETS[target]}",
               "-timeout=5", f"-max_total_time={seconds}", "-verbosity=0", "-print_final_stats=1"]
    return subprocess.run(command, cwd=folder, check=False).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--target", choices=TARGETS, action="append")
    arguments = parser.parse_args()
    folder: Path = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "words").write_text(dictionary())
    (folder / "part").write_text("dram = { latency_cycles = 7; };")
    build_core(folder)
    failures = [fuzz(name, folder, arguments.seconds) != 0 for name in arguments.target or TARGETS]
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
