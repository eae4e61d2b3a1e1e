"""Bash completion, called as bash would call it."""

import subprocess

import support

SCRIPT = """
source "$1"
COMP_LINE="softmesh $3" COMP_POINT=$((9 + ${#3}))
_softmesh "$2"
printf '%s\\n' "${COMPREPLY[@]}"
"""


class Completion(support.TestCase):
    def offers(self, typed):
        completion = support.ROOT / "src/cli/completion.bash"
        command = ["bash", "-c", SCRIPT, "bash", completion, support.SOFTMESH, typed]
        process = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, check=True
        )
        self.assertEqual(process.stderr, "")
        return [line for line in process.stdout.splitlines() if line]

    def test_commands(self):
        names = [row["name"] for row in support.run_json("list", "commands")["commands"]]
        self.assertEqual(self.offers(""), [*names, "--help", "--version"])
        self.assertEqual(self.offers("sw"), ["sweep"])

    def test_options(self):
        self.assertEqual(self.offers("run --mo"), ["--mode"])
        self.assertEqual(self.offers("list --set"), [])

    def test_operands_are_shipped_names_and_files(self):
        self.write("gpt2-x mine.cfg", "")
        self.assertIn("paper", self.offers("run "))
        expected = ["gpt2-xl", "gpt2-x mine.cfg"]
        self.assertEqual(self.offers("run --seed 1 paper gpt2-x"), expected)
        self.assertEqual(self.offers("sweep paper vit-base gpt2-x"), expected)
        self.assertEqual(self.offers("run paper gpt2-xl "), [])
        self.assertEqual(self.offers("list se"), ["settings"])

    def test_values(self):
        self.assertEqual(self.offers("run --format j"), ["json"])
        self.assertEqual(self.offers("run --format=c"), ["csv"])
        self.assertEqual(self.offers("run --mode w"), ["wormhole"])
        self.assertEqual(self.offers("sweep --mode i"), ["ideal"])
        self.assertEqual(self.offers("run --set mesh.si"), ["mesh.size="])
        self.assertEqual(self.offers("run --set cluster.softmax=exp"), ["exps", "expp"])


if __name__ == "__main__":
    support.main()
