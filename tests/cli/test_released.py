"""Every command, flag, key, field and C function of each release is still there.

tests/data/interface holds what `describe` found in each release. To add one, run this file with
--record on that release's build.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import support

SMALL = "--set mesh.size=2 --set workload.layers=1 --set workload.tokens=32"
CALLS = [
    f"run paper gpt2-xl --mode paper {SMALL}",
    f"run lpddr5-x32 vit-base --mode montecarlo --seed 3 --threads 1 {SMALL}",
    f"run hbm mobilebert --mode wormhole --set schedule.mapping=auto {SMALL}",
    f"run lpddr5-x64 llama-2-7b --mode ideal --set workload.phase=decode {SMALL}",
    "run paper softmax --mode ideal --trace trace.json --trace-mib 8",
    "sweep paper gelu --vary mesh.size=1,2 --mode ideal --trials 8 --no-figures -o study",
    "mc paper --trials 64",
    "noc paper --traffic uniform --load 0.1 --flits 2 --cycles 200 --warmup 20",
    "noc paper --replay flits.csv",
    "noc paper --replay-axi bursts.csv",
    f"verify paper mobilebert --mode ideal {SMALL}",
    "accuracy", "validate",
    "list", "list settings", "list fields", "list commands",
]
FILES = {
    "flits.csv": "inject_cycle,src_x,src_y,dst_x,dst_y,flits\n0,0,0,1,1,4\n",
    "bursts.csv": "issue_cycle,op,mgr_x,mgr_y,sub_x,sub_y,beats,mem_latency\n0,R,0,0,1,1,4,9\n",
}
TYPES = {bool: "boolean", int: "number", float: "number", str: "text"}


def paths(value, path=""):
    """Each place in a document that holds a value, with the value's type."""
    if isinstance(value, dict):
        return {found for key, part in value.items() for found in paths(part, f"{path}/{key}")}
    if isinstance(value, list):
        return {found for part in value for found in paths(part, path)}
    return {path} | ({f"{path}:{TYPES[type(value)]}"} if value is not None else set())


def outputs(call, folder):
    found = paths(support.run_json(*call.split(), cwd=folder))
    if call.startswith("sweep"):
        header = (folder / "study/results.csv").read_text().splitlines()[0]
        found |= {f"results.csv/{name}" for name in header.split(",")}
    return sorted(found)


def describe():
    commands = support.run_json("list", "commands")
    settings = support.run_json("list", "settings")["settings"]
    library = Path(support.SOFTMESH).with_name("libsoftmesh.so.0")
    symbols = subprocess.run(["nm", "-D", "--defined-only", library], check=True, text=True,
                             capture_output=True).stdout
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in FILES.items():
            Path(scratch, name).write_text(text)
        lists = {call: outputs(call, Path(scratch)) for call in CALLS}
    lists["commands"] = [row["name"] for row in commands["commands"]]
    lists["flags"] = [f"{row['command']} {flag}{' VALUE' * bool(row['argument'])}"
                      for row in commands["options"]
                      for flag in (row["name"], row["alias"]) if flag]
    lists["keys"] = [f"{row['key']} [{row['unit']}]" for row in settings]
    lists["words"] = [f"{row['key']}={word}" for row in settings if row["choices"]
                      for word in row["choices"].split("|")]
    lists["fields"] = [f"{row['name']} [{row['unit']}]"
                       for row in support.run_json("list", "fields")["fields"]]
    lists["functions"] = re.findall(r" T (sm_\w+)", symbols)
    spans = {row["key"]: re.search(r"from (\S+) to ([\d.e+-]*\d)", row["values"])
             for row in settings}
    ranges = {key: [float(span[1]), float(span[2])] for key, span in spans.items() if span}
    return {"lists": lists, "ranges": ranges}


class Releases(support.TestCase):
    def test_nothing_is_lost(self):
        now = describe()
        releases = sorted((support.ROOT / "tests/data/interface").glob("*.json"))
        self.assertTrue(releases)
        for path in releases:
            then = json.loads(path.read_text())
            for subject, items in then["lists"].items():
                with self.subTest(release=path.stem, subject=subject):
                    self.assertEqual(sorted(set(items) - set(now["lists"][subject])), [])
            for key, (least, most) in then["ranges"].items():
                with self.subTest(release=path.stem, key=key):
                    self.assertLessEqual(now["ranges"][key][0], least)
                    self.assertGreaterEqual(now["ranges"][key][1], most)


if __name__ == "__main__":
    if sys.argv[1:] == ["--record"]:
        print(re.sub(r"(\],|\},) ", r"\1\n", json.dumps(describe())))
    else:
        support.main()
