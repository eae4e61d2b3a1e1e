"""softmesh validate: the standing of its figures, and that it can fail."""

import support


class Validate(support.TestCase):
    def test_validate_passes_and_fails_when_a_figure_moves(self):
        figures = support.run_json("validate")["figures"]
        self.assertEqual({figure["kind"] for figure in figures},
                         {"input", "fit", "prediction", "not reproduced"})
        self.assertTrue(all(figure["reason"] for figure in figures))
        kinds = {(figure["topic"], figure["figure"]): figure["kind"] for figure in figures}
        self.assertEqual(kinds["mesh", "8x8 throughput"], "fit")
        self.assertEqual(kinds["engine", "the same with the auto mapping"], "fit")
        self.assertEqual(kinds["FlatAttention", "HBM traffic"], "prediction")
        self.assertEqual(kinds["Wormhole n150", "HiFi4, 4096 cubed"], "not reproduced")
        moved = support.run("validate", "--set", "software.layer_norm_cycles=5", status=1)
        self.assertIn("ViT, throughput", moved.stderr)

    def test_validate_refuses_a_mobilebert_without_its_shape(self):
        for key in ("workload.tokens", "workload.bottleneck_width"):
            self.assertIn(key, support.run("validate", "--set", f"{key}=unset", status=2).stderr)


if __name__ == "__main__":
    support.main()
