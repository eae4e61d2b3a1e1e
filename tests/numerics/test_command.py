"""softmesh accuracy, as a user sees it."""

import support


def find(rows, **wanted):
    (row,) = [row for row in rows if all(row[key] == value for key, value in wanted.items())]
    return row


class Accuracy(support.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.result = support.run_json("accuracy")

    def gelu(self, method="softex", terms=None, bits=None):
        row = find(self.result["errors"], method=method, terms=terms, accumulator_bits=bits)
        return row["rms_absolute_error"]

    def test_expp_has_the_papers_errors(self):
        row = find(self.result["errors"], function="exp", method="expp", reference="rounded")
        self.assertEqual(round(100 * row["mean_relative_error"], 2), 0.14)
        self.assertEqual(round(100 * row["max_relative_error"], 2), 0.78)

    def test_gelu_ranks_as_in_the_paper(self):
        chosen = self.gelu(terms=4, bits=14)
        self.assertLess(chosen, self.gelu(terms=3, bits=14))
        self.assertLess(chosen, self.gelu(terms=4, bits=8))
        self.assertLess(chosen, self.gelu("tanh_exps"))
        self.assertLess(self.gelu("tanh_exps"), self.gelu("sigmoid_exps"))
        self.assertGreater(chosen, self.gelu("gelu_rounded"))

    def test_weights_add_up_to_the_value_at_zero(self):
        for terms in range(1, 7):
            rows = [row for row in self.result["gelu_weights"] if row["terms"] == terms]
            self.assertEqual(len(rows), terms)
            self.assertAlmostEqual(sum(row["a"] for row in rows), (1 - rows[0]["r_max"]) / 2, 5)

    def test_the_seed_moves_the_softmax_alone(self):
        rows = support.run_csv("accuracy", "--seed", 2)
        self.assertEqual(len(rows), len(self.result["errors"]))
        for row, before in zip(rows, self.result["errors"]):
            column = "rms_absolute_error" if row["function"] == "gelu" else "mean_relative_error"
            self.assertEqual(float(row[column]) != before[column], row["function"] == "softmax")

    def test_a_processor_without_fma_gives_the_same_figures(self):
        plain = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2"}
        self.assertEqual(support.run_json("accuracy", env=plain), self.result)

    def test_the_text_states_the_method(self):
        text = " ".join(support.run("accuracy").stdout.split())
        for fragment in ("[-88.7, 88.7]", "N(0,1)", "sigmoid", "tanh", "6 terms", "r_max"):
            self.assertIn(fragment, text)


if __name__ == "__main__":
    support.main()
