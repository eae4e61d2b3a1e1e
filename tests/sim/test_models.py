"""What `run` says of a model, on the shipped workloads. The counts are the published ones."""

import support

QUICK = ("--mode", "paper", "--set", "conflicts.trials=8")


class Models(support.TestCase):
    def test_the_table_of_a_model_has_its_counts(self):
        olmoe = 16 * (4 * 2048**2 + 2048 * 64 + 8 * 3 * 2048 * 1024)
        cases = {
            "llama-3.2-1b-int4": {
                "parameters": 1_235_814_400,
                "head_macs_per_token": 2048 * 128_256,
                "kv_elements_at_8192": 16 * 2 * 512 * 8192,
                "stored_layer_bytes": 16 * 2048 * (2 * 2048 + 2 * 512 + 3 * 8192) * 33 // 64,
            },
            "olmoe-1b-7b-int4": {
                "parameters": 6_919_161_856,
                "active_parameters": 1_282_017_280,
                "linear_macs_per_token": olmoe,
            },
            "whisper-tiny": {
                "parameters": 37_760_640,
                "encoder_macs_per_token": 4 * 12 * 384**2,
                "cross_kv_elements_per_source_token": 4 * 2 * 384,
                "image_or_audio_tokens": 1500,
            },
            "vit-base": {
                "body_parameters": 86_567_656 - 769 * 1000,
                "stem_macs_per_token": 768**2,
                "kv_elements_per_token": 0,
            },
        }
        for workload, expected in cases.items():
            result = support.run_json("run", "paper", workload, *QUICK)
            model = {row["quantity"]: row["value"] for row in result["model"]}
            self.assertEqual({name: model[name] for name in expected}, expected)
            self.assertEqual(result["weight_bytes"], model["stored_bytes"])

    def test_a_model_that_does_not_fit_says_so_at_the_top(self):
        for workload, fits in (("llama-2-7b", False), ("llama-3.2-1b-int4", True)):
            arguments = ("run", "lpddr5-x32", workload, *QUICK)
            lines = support.run(*arguments).stdout.splitlines()
            self.assertEqual("does not fit" in lines[1], not fits)
            self.assertIs(support.run_json(*arguments)["fits_in_dram"], fits)
            self.assertLessEqual(max(map(len, lines[:20])), 80)

    def test_a_request_is_its_first_token_and_its_steps(self):
        result = support.run_json("run", "paper", "whisper-tiny", *QUICK)
        later_s = 63 * result["time_per_output_token_s"]
        self.assertAlmostEqual((result["time_to_first_token_s"] + later_s) / result["latency_s"], 1)
        self.assertGreater(result["time_to_first_token_s"], result["time_per_output_token_s"])


if __name__ == "__main__":
    support.main()
