"""Checks that a folder of src/ includes only itself and the layers before it in meson.build, and
that the public headers include nothing from src/."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def layer_order() -> list[str]:
    text = (ROOT / "meson.build").read_text(encoding="utf-8")
    (layers,) = re.findall(r"foreach layer : \[(.*?)\]", text, re.DOTALL)
    return [*re.findall(r"'(\w+)'", layers), "python", "cli"]


def faults(folder: Path, forbidden: list[str]) -> Iterator[str]:
    for path in sorted(folder.rglob("*")):
        if path.suffix not in (".c", ".h", ".def", ".inc"):
            continue
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            match = re.match(r'\s*#\s*include\s*["<](([^/">]+)/[^">]*)', line)
            if match and match[2] in [*forbidden, ".."]:
                yield f"{path.relative_to(ROOT)}:{number}: may not include {match[1]}"


def main() -> int:
    order = layer_order()
    found = list(faults(ROOT / "include", order))
    for folder in sorted(filter(Path.is_dir, (ROOT / "src").iterdir())):
        if folder.name in order:
            found += faults(folder, order[order.index(folder.name) + 1 :])
        else:
            found.append(f"src/{folder.name} is not among the layers in meson.build")
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
