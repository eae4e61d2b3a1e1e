"""Users' files through the softmesh program."""

import json
import resource

import support

MODEL = {"model_type": "gpt2", "n_layer": 2, "n_embd": 64, "n_head": 2, "n_positions": 32}
TOPOLOGY = "# café\nmesh = { size = 2; };\nsim = { mode = \"ideal\"; };\n"
WORKLOADS = {
    "w.cfg": "# café\nworkload = { layers = 2; width = 64; heads = 2; tokens = 32; };\n",
    "w.json": json.dumps({**MODEL, "note": "café"}, indent=1, ensure_ascii=False) + "\n",
    "w.csv": "café\nLayer,M,N,K,\nup,32,96,64,\ndown,32,64,96,\n",
}


def saved_forms(text):
    yield text.encode("utf-8-sig")
    yield text.replace("\n", "\r\n").encode("utf-16")
    yield text.rstrip().encode("latin-1")


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (256 << 20, 256 << 20))


class Files(support.TestCase):
    def setUp(self):
        super().setUp()
        self.topology = self.write("t.cfg", TOPOLOGY)

    def run_workload(self, name, content, *options):
        return support.run_json("run", self.topology, self.write(name, content), *options)

    def test_the_encoding_changes_no_result(self):
        for name, text in WORKLOADS.items():
            self.write("t.cfg", TOPOLOGY)
            clean = self.run_workload(name, text)
            for topology, workload in zip(saved_forms(TOPOLOGY), saved_forms(text)):
                self.write("t.cfg", topology)
                self.assertEqual(self.run_workload(name, workload), clean)

    def test_a_gemm_file_gives_two_ops_for_each_product(self):
        self.assertEqual(self.run_workload("w.csv", WORKLOADS["w.csv"])["ops"], 4 * 32 * 96 * 64)

    def test_a_model_gives_the_result_of_its_shape(self):
        model = self.run_workload("w.json", WORKLOADS["w.json"], "--set", "workload.causal=false",
                                  "--set", "workload.vocabulary_head=false", "--set", "workload.stem=false",
                                  "--set", "workload.task_head=false")
        self.assertEqual(model["cycles"], self.run_workload("w.cfg", WORKLOADS["w.cfg"])["cycles"])
        layer = 12 * 64 * 64 + 13 * 64
        self.assertEqual(model["parameters"], 2 * layer + (50257 + 32 + 2) * 64)

    def test_a_workload_may_come_through_a_pipe(self):
        result = support.run_json("run", self.topology, "/dev/stdin", input=WORKLOADS["w.csv"])
        self.assertEqual(result["ops"], 4 * 32 * 96 * 64)

    def test_a_shape_on_a_list_is_refused(self):
        arguments = ["run", self.topology, "softmax", "--set", "workload.tokens=64"]
        self.assert_refused(arguments, "workload.tokens", "list of operators")

    def test_swapped_arguments_are_refused(self):
        for name, text in WORKLOADS.items():
            arguments = ["run", self.write(name, text), self.topology]
            self.assert_refused(arguments, "the topology comes first")

    def test_a_huge_file_is_refused_under_a_cap_on_memory(self):
        huge = self.write("huge.json", "{")
        with huge.open("r+b") as file:
            file.truncate(1 << 32)
        cap = None if support.SANITIZED else cap_memory
        self.assert_refused(["run", self.topology, huge], "limit of 16 MiB", preexec_fn=cap)
        self.assert_refused(["run", huge, "gelu"], "limit of 4 MiB", preexec_fn=cap)


if __name__ == "__main__":
    support.main()
