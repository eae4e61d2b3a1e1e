"""ONNX models that the test writes as exporters do. Expected figures are closed forms, or those of
the same model from its config.json."""

import json
import os
import random
import resource
import unittest

import support
from onnx_writer import INT8, Model, field, tensor, varint

SMALL = ["--mode", "ideal", "--set", "mesh.size=2"]
HAS_READER = os.environ.get("SOFTMESH_ONNX", "1") == "1"


def linear(m, x, depth, cols, bias=True):
    y = m.MatMul(x, m.weight(depth, cols))
    return m.Add(m.weight(cols), y) if bias else y


def layer_norm(m, x, width):
    centred = m.Sub(x, m.ReduceMean(x, axes=[-1]))
    deviation = m.Sqrt(m.Add(m.ReduceMean(m.Pow(centred, 2.0), axes=[-1]), 1e-5))
    return m.Add(m.Mul(m.Div(centred, deviation), m.weight(width)), m.weight(width))


def rms_norm(m, x, width):
    root = m.Sqrt(m.Add(m.ReduceMean(m.Pow(x, 2.0), axes=[-1]), 1e-6))
    return m.Mul(m.weight(width), m.Cast(m.Mul(x, m.Div(1.0, root)), to=1))


GELUS = {
    "tanh": lambda m, x: m.Mul(m.Mul(x, 0.5), m.Add(
        m.Tanh(m.Mul(m.Add(x, m.Mul(m.Pow(x, 3.0), 0.044715)), 0.7979)), 1.0)),
    "erf": lambda m, x: m.Mul(m.Mul(x, m.Add(m.Erf(m.Div(x, 1.41421)), 1.0)), 0.5),
    "sigmoid": lambda m, x: m.Mul(x, m.Sigmoid(m.Mul(1.702, x))),
    "node": lambda m, x: m.Gelu(x),
}


def heads_first(m, x, heads):
    lead = m.Slice(m.Shape(x), [0], [2])
    return m.Transpose(m.Reshape(x, m.Concat(lead, [heads, -1], axis=0)), perm=[0, 2, 1, 3])


def attend(m, q, k, v, mask):
    scores = m.Add(m.Div(m.MatMul(q, m.Transpose(k, perm=[0, 1, 3, 2])), 8.0), mask)
    context = m.MatMul(m.Softmax(scores, axis=-1), v)
    return m.Reshape(m.Transpose(context, perm=[0, 2, 1, 3]), [0, 0, -1])


def gpt2(layers, width, heads, gelu="tanh", joined=True):
    m = Model()
    x = m.Gather(m.weight(100, width), m.input("batch", "tokens"))
    mask = m.Mul(m.Sub(1.0, m.input("batch", 1, "tokens", "tokens")), -1e4)
    for _ in range(layers):
        normal = layer_norm(m, x, width)
        parts = (m.Split(linear(m, normal, width, 3 * width), axis=2, outputs=3) if joined
                 else [linear(m, normal, width, width) for _ in range(3)])
        context = attend(m, *(heads_first(m, part, heads) for part in parts), mask)
        x = m.Add(x, linear(m, context, width, width))
        hidden = GELUS[gelu](m, linear(m, layer_norm(m, x, width), width, 4 * width))
        x = m.Add(linear(m, hidden, 4 * width, width), x)
    return m, layer_norm(m, x, width)


def llama_step(layers, width, heads, kv_heads, ffn):
    """One new token, with a cache of `past`."""
    m = Model()
    x, size, cache = m.input(1, 1, width), width // heads, []
    cos, sin, mask = m.input(1, 1, 1, size), m.input(1, 1, 1, size), m.input(1, 1, 1, "past + 1")

    def rotate(y):
        halves = m.Neg(m.Slice(y, [size // 2], [1 << 62], [3])), m.Slice(y, [0], [size // 2], [3])
        return m.Add(m.Mul(y, cos), m.Mul(m.Concat(*halves, axis=-1), sin))

    def remember(y):
        cache.append(m.Concat(m.input(1, kv_heads, "past", size), y, axis=-2))
        repeated = m.Expand(m.Unsqueeze(cache[-1], [2]), [1, 1, heads // kv_heads, 1, 1])
        return m.Reshape(repeated, [1, heads, -1, size])

    for _ in range(layers):
        normal = rms_norm(m, x, width)
        q, k, v = (heads_first(m, linear(m, normal, width, count * size, False), count)
                   for count in (heads, kv_heads, kv_heads))
        context = attend(m, rotate(q), remember(rotate(k)), remember(v), mask)
        x = m.Add(x, linear(m, context, width, width, False))
        normal = rms_norm(m, x, width)
        gate = linear(m, normal, width, ffn, False)
        hidden = m.Mul(m.Mul(gate, m.Sigmoid(gate)), linear(m, normal, width, ffn, False))
        x = m.Add(x, linear(m, hidden, ffn, width, False))
    return m.file(x, *cache)


def small_cnn():
    m = Model()
    x = m.Conv(m.input(2, 3, 17, 15), m.weight(8, 3, 3, 3), strides=[2, 2], pads=[1, 1, 1, 1])
    x = m.Relu(m.BatchNormalization(x, *(m.weight(8) for _ in range(4))))  # 2 x 8 x 9 x 8
    y = m.Conv(x, m.weight(8, 1, 3, 3), m.weight(8), group=8, auto_pad="SAME_UPPER")
    gate = m.Sigmoid(m.Conv(m.GlobalAveragePool(y), m.weight(8, 8, 1, 1)))
    x = m.Add(x, m.Mul(m.Mul(y, m.HardSigmoid(y, alpha=1 / 6)), gate))
    x = m.MaxPool(m.Concat(x, x, axis=1), kernel_shape=[2, 2], strides=[2, 2], ceil_mode=1)
    x = m.Conv(x, m.weight(6, 8, 2, 2), group=2, dilations=[2, 2])  # 2 x 6 x 3 x 2
    macs = 2 * (72 * 8 * 27 + 72 * 8 * 9 + 64 + 6 * 6 * 32 + 36 * 5)
    return m.file(m.Softmax(m.Gemm(m.Flatten(x), m.weight(5, 36), transB=1))), macs


@unittest.skipUnless(HAS_READER, "built without protobuf-c")
class Case(support.TestCase):
    def run_model(self, content, *settings, options=SMALL, command="run"):
        sets = [word for setting in settings for word in ("--set", setting)]
        return support.run_json(command, "paper", self.write("m.onnx", content), *options, *sets)

    def refuses(self, content, *fragments, settings=(), **options):
        sets = [word for setting in settings for word in ("--set", setting)]
        path = self.write("m.onnx", content) if isinstance(content, bytes) else content
        self.assert_refused(["run", "paper", path, *SMALL, *sets], *fragments, **options)


class Transformers(Case):
    def test_gpt2_is_as_its_config_json(self):
        config = self.write("config.json", json.dumps({
            "model_type": "gpt2", "architectures": ["GPT2Model"], "n_layer": 12, "n_embd": 768,
            "n_head": 12, "vocab_size": 100, "n_positions": 256}))
        for mapping, joined in [("paper", True), ("auto", True), ("auto", False)]:
            options = ["--mode", "ideal", "--set", f"schedule.mapping={mapping}"]
            expected = support.run_json(
                "run", "paper", config, *options, "--set", "workload.tokens=256")
            m, out = gpt2(12, 768, 12, joined=joined)
            result = self.run_model(m.file(out), "workload.dims=batch=1 tokens=256",
                                    "workload.causal=true", options=options)
            with self.subTest(mapping=mapping, joined=joined):
                self.assertEqual(result["ops"], expected["ops"])
                self.assertAlmostEqual(result["cycles"] / expected["cycles"], 1, delta=0.02)
                self.assertLessEqual(len(result["operators"]), 7 + 5)  # one layer, and its ends

    def test_every_spelling_of_gelu_and_order_of_nodes_gives_one_graph(self):
        results = []
        for spelling in GELUS:
            m, out = gpt2(3, 32, 2, spelling)
            random.Random(spelling).shuffle(m.nodes)
            results.append(self.run_model(m.file(out), "workload.dims=batch=2,tokens=9"))
        self.assertEqual(results[0]["ops"], 2 * 3 * 18 * (12 * 32 * 32 + 2 * 9 * 32))
        self.assertGreater(results[0]["gelu_cycles"], 0)
        self.assertEqual(len({(r["cycles"], r["tasks"]) for r in results}), 1)
        notes = " ".join(results[0]["notes"])
        self.assertRegex(notes, "not timed: .*1 Sub, 1 Mul")
        self.assertIn("workload.causal=true", notes)

    def test_a_llama_step_reads_its_cache_once(self):
        result = self.run_model(llama_step(4, 128, 8, 2, 352), "workload.dims=past=99")
        weights = 128 * (128 + 2 * 32) + 128 * 128 + 3 * 128 * 352
        self.assertEqual(result["ops"], 2 * 4 * (weights + 2 * 100 * 128))
        gains, cache, new = 2 * 128, 99 * 2 * 32, 2 * 32
        self.assertEqual(result["least_dram_bytes"], 2 * 4 * (weights + gains + cache + new))
        self.assertEqual(len(result["operators"]), 8)

    def test_onnx_runtimes_fused_operators_count_their_products(self):
        m = Model()
        tables = m.weight(50, 32), m.weight(20, 32)
        x, _ = m.EmbedLayerNormalization(m.input(2, 10), "", *tables, outputs=2)
        context = m.Attention(x, m.weight(32, 96), m.weight(96), num_heads=4)
        x = m.SkipLayerNormalization(m.MatMul(context, m.weight(32, 32)), x, m.weight(32))
        hidden = m.BiasGelu(m.FusedMatMul(x, m.weight(64, 32), transB=1), m.weight(64))
        x = m.MatMulNBits(hidden, m.weight(48, 2, 16), m.weight(96), K=64, N=48, block_size=32)
        past = m.input(2, 1, 6, 8)
        x = m.GroupQueryAttention(x, "", "", past, past, num_heads=4, kv_num_heads=1)
        macs = 20 * (32 * 96 + 2 * 10 * 32 + 32 * 32 + 32 * 64 + 64 * 48 + 2 * 16 * 32)
        self.assertEqual(self.run_model(m.file(x))["ops"], 2 * macs)
        self.assertTrue(self.run_model(m.file(x), command="verify")["passed"])

    def test_schedules_verify(self):
        m, out = gpt2(3, 32, 2, joined=False)
        for content, dims in [(m.file(out), "batch=2 tokens=9"), (small_cnn()[0], ""),
                              (llama_step(3, 64, 4, 2, 96), "past=20")]:
            for mapping in ("paper", "auto"):
                verdict = self.run_model(content, f"workload.dims={dims}",
                                         f"schedule.mapping={mapping}", command="verify")
                self.assertTrue(verdict["passed"])


class Products(Case):
    def test_a_cnn_has_its_multiply_adds(self):
        content, macs = small_cnn()
        result = self.run_model(content)
        self.assertEqual(result["ops"], 2 * macs)
        self.assertIn("not timed: 1 Concat", " ".join(result["notes"]))

    def test_matmul_broadcasts(self):
        for left, right, macs in [((2, 1, 3, 4), (5, 4, 6), 10 * 3 * 4 * 6), ((4,), (3, 4, 6), 72),
                                  ((2, 3, 4), (4,), 24), ((3, 4), (2, 4, 5), 120)]:
            for kinds in (("input", "input"), ("input", "weight"), ("weight", "input")):
                m = Model()
                out = m.MatMul(getattr(m, kinds[0])(*left), getattr(m, kinds[1])(*right))
                self.assertEqual(self.run_model(m.file(out))["ops"], 2 * macs)

    def test_the_last_of_two_constants_with_one_name_counts(self):
        m = Model()
        m.Constant(outputs=["shape"], value_ints=[12, 2])
        y = m.MatMul(m.Reshape(m.input(24), "shape"), m.weight(8, 5))
        m.Constant(outputs=["shape"], value_ints=[3, 8])
        result = self.run_model(m.file(y))
        self.assertEqual(result["ops"], 2 * 3 * 8 * 5)
        self.assertIn("1 Constant nodes", " ".join(result["notes"]))

    def test_narrow_weights_stay_narrow(self):
        m = Model()
        out = m.MatMul(m.input(1, 256), m.DequantizeLinear(m.weight(256, 64, kind=INT8), 0.1))
        self.assertEqual(self.run_model(m.file(out))["least_dram_bytes"],
                         256 * 64 + 2 * (64 + 256 + 64))


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))


CAPPED = {} if support.SANITIZED else {"preexec_fn": cap_memory, "env": {"OMP_NUM_THREADS": "1"}}


class Refusals(Case):
    def one(self, op_type, *extra, stored=False):
        m = Model()
        x = getattr(m, op_type)(m.input(4, 8), *(m.weight(*dims) for dims in extra))
        return m.file(m.MatMul(m.store_shape(x, 4, 8) if stored else x, m.weight(8, 2)))

    def test_an_unknown_operator_is_listed_or_refused_by_name(self):
        notes = self.run_model(self.one("Wobble", (8,), stored=True))["notes"]
        self.assertIn("These ONNX nodes are not timed: 1 Wobble.", notes)
        self.refuses(self.one("Wobble"), "the Wobble", "unknown operator")
        self.refuses(self.one("Wobble", (8, 8), stored=True), "the Wobble", "hide a product")
        for op_type in ("Einsum", "LSTM", "Loop", "SparseAttention"):
            self.refuses(self.one(op_type, stored=True), "m.onnx", op_type, "hide a product")

    def test_dimensions_need_values_and_names(self):
        m, out = gpt2(1, 8, 1)
        self.refuses(m.file(out), "workload.dims=batch=N tokens=N")
        for dims, fragment in [("batch=1", "batch=1 tokens=N"), ("batch", "NAME=N"),
                               ("batch=1 tokens=2 token=3", 'no dimension "token"'),
                               ("batch=2000000000 tokens=2000000000", "2^48")]:
            self.refuses(m.file(out), fragment, settings=[f"workload.dims={dims}"])
        self.assert_refused(["run", "paper", "gelu", "--set", "workload.dims=a=1"], "ONNX")

    def test_broken_graphs(self):
        m = Model()
        m.Relu("b", outputs=["a"])
        m.Relu("a", outputs=["b"])
        self.refuses(m.file("a"), "cycle", **CAPPED)
        m = Model()
        self.refuses(m.file(m.Relu("nowhere")), '"nowhere"')
        m = Model()
        self.refuses(m.file(m.MatMul(m.input(2, 3), m.weight(4, 5))), "the MatMul")
        self.refuses(small_cnn()[0][:-7], "cut short", **CAPPED)
        self.refuses(b"{}", "not an ONNX model")
        self.refuses(field(1, 8) + field(7, field(1, b"") * 3000000), "too many", **CAPPED)

    def test_the_data_of_weights_is_never_held(self):
        m = Model()
        graph = m.graph(m.MatMul(m.input(1, 16384), "big"))
        size = 1 << 30
        big = tensor("big", [16384, 16384]) + varint(9 << 3 | 2) + varint(size)
        graph += varint(5 << 3 | 2) + varint(len(big) + size) + big
        path = self.write("m.onnx", field(1, 8) + varint(7 << 3 | 2) + varint(len(graph) + size)
                          + graph)
        os.truncate(path, path.stat().st_size + size)
        result = support.run_json("run", "paper", path, "--mode", "paper", **CAPPED)
        self.assertEqual(result["ops"], 2 * 16384 * 16384)
        os.truncate(path, 3 << 30)
        self.refuses(path, "2 GiB", **CAPPED)

    def test_damaged_bytes_never_crash(self):
        dice = random.Random(1)
        originals = [small_cnn()[0], llama_step(1, 16, 2, 1, 8)]
        for case in range(60):
            content = bytearray(originals[case % 2])
            content[dice.randrange(len(content))] = dice.choice([0, 1, 2, 3, 7, 49, 50, 127])
            dims = ["--set", "workload.dims=past=3"] * (case % 2)
            process = support.run("run", "paper", self.write("m.onnx", bytes(content)), *SMALL,
                                  *dims, status=None)
            self.assertIn(process.returncode, (0, 2), process.stderr)


if __name__ == "__main__":
    support.main()
