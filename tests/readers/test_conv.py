"""SCALE-Sim's convolution files, and windows and attention in lists. Ops are closed forms."""

import support

HEADER = "Layer name, IFMAP Height, IFMAP Width, Filter Height, Filter Width, Channels, "
HEADER += "Num Filter, Strides,"
SMALL = ["--mode", "ideal", "--set", "mesh.size=2"]


class Convolutions(support.TestCase):
    def result(self, text, name="c.csv", command="run"):
        return support.run_json(command, "paper", self.write(name, text), *SMALL)

    def test_sizes_are_rounded_up_as_scale_sim_does(self):
        # (12 - 3) / 2 and (9 - 2) / 2 leave a remainder, so the result is 6 by 5.
        result = self.result(f"{HEADER}\nc, 12, 9, 3, 2, 4, 7, 2,\n")
        self.assertEqual(result["ops"], 2 * 30 * 7 * 24)
        self.assertEqual(result["least_dram_bytes"], 2 * (108 * 4 + 24 * 7 + 30 * 7))
        self.assertIn("rounded up", " ".join(result["notes"]))

    def test_untidy_files_give_the_same_layers(self):
        twice = HEADER.replace("IFMAP Height", "IFMAP Width")
        for text in [
            f"\ufeff{HEADER}\r\nc ,12 ,9 ,3 ,2 ,4 ,7 ,2",
            f"{twice}\n\nA title,\n,,,,,,,,\nc,12,9,3,2,4,7,2,1:1,\n",
            f"{HEADER},,Eh,Ew\nc,12,9,3,2,4,7,2,,,6,5\n",
            f"{HEADER}\nc,12,9,3,2,4,7,2,,a remark\n",
            f"{HEADER}\nc,12,9,3,2,4,7,2,\n".replace(",", "\t"),
            "Strides,Num Filter,Channels,Filter Width,Filter Height,IFMAP Width,IFMAP Height\n"
            "2,7,4,2,3,9,12\n",
        ]:
            self.assertEqual(self.result(text)["ops"], 2 * 30 * 7 * 24, text)

    def test_depthwise_rows_and_batches(self):
        text = f"{HEADER}Batch Size,\nDP1, 6, 6, 3, 3, 5, 2, 1, 3,\n"
        self.assertEqual(self.result(text)["ops"], 2 * 3 * 16 * 5 * 2 * 9)
        self.assertTrue(self.result(text, command="verify")["passed"])

    def test_bad_rows_are_refused(self):
        for row, fragment in [("c,2,2,3,3,1,1,1,", "c.csv:2: the filter is 3x3"),
                              ("c,8,8,3,3,1,1,0,", "c.csv:2: strides is"),
                              ("c,8,8,3,3,", "c.csv:2: channels is empty"),
                              ("c,8,8,3,3,1,1,1,2:4,", "sparsity")]:
            self.assert_refused(["run", "paper", self.write("c.csv", f"{HEADER}\n{row}")], fragment)

    def test_a_list_has_convolutions_pooling_and_attention(self):
        window = "height = 9; width = 8; channels = 6; filter_height = 3; filter_width = 3;"
        text = f"""workload = {{ operators = (
            {{ kind = "convolution"; {window} filters = 4; groups = 2; stride = 2; padding = 1; }},
            {{ kind = "max-pool"; {window} stride = 2; }},
            {{ kind = "attention"; heads = 4; kv_heads = 2; head_width = 8; tokens = 5;
               context_tokens = 7; causal = true; batch = 2; }}); }};"""
        pairs = 3 + 4 + 5 + 6 + 7
        self.assertEqual([op["ops"] for op in self.result(text, "w.cfg")["operators"]],
                         [2 * 20 * 4 * 27, 0, 2 * 2 * pairs * 2 * 32])
        self.assertTrue(self.result(text, "w.cfg", "verify")["passed"])
        for old, new, fragment in [("groups = 2", "groups = 4", "w.cfg:2: groups is 4"),
                                   ("batch = 2", "stride = 2", "attention has no stride")]:
            path = self.write("w.cfg", text.replace(old, new))
            self.assert_refused(["run", "paper", path], fragment)


if __name__ == "__main__":
    support.main()
