"""DRAM devices against Ramulator's times (tests/data/dram) and against their own timing tables."""

import csv

import support

DATA = support.ROOT / "tests/data/dram"
MEMORIES = {
    "lpddr5-x32": ("lpddr5-6400", 2),
    "lpddr5-x64": ("lpddr5-6400", 4),
    "hbm2": ("hbm2-2000", 16),
    "hbm2-x128": ("hbm2-2000", 2),
    "ddr4-x64": ("ddr4-3200", 1),
}
HEADER = "id,issue_cycle,op,address,bytes\n"
SHARES = ("efficiency", "refresh_share", "turnaround_share", "row_share", "partial_share")

# A device unlike the shipped ones: 8 GB/s, and a refresh that takes 6 + 11 + 100 + 9 - 4 clocks.
CUSTOM = """dram = { device = "custom"; channel = {
  clock_ns = 2.0; capacity_gib = 1.0; access_bytes = 64; row_bytes = 4096; bank_groups = 2;
  banks = 4; miss_commands = 3; t_bl = 4; t_ccd_l = 4; t_cl = 13; t_cwl = 7; t_rcd_read = 9;
  t_rcd_write = 8; t_rp = 11; t_ras = 25; t_rc = 36; t_rtp = 6; t_wr = 12; t_rrd = 3; t_faw = 14;
  t_wtr_s = 4; t_wtr_l = 4; t_rfc = 100; t_refi = 1220; activate_nj = 2.0; read_pj_per_bit = 3.0;
  write_pj_per_bit = 5.0; background_mw = 40.0; }; };
"""


def sets(**settings):
    return [w for key, value in settings.items() for w in ("--set", f"dram.{key}={value}")]


class Replay(support.TestCase):
    def replay(self, topology, rows, *options):
        text = HEADER + "".join(f"{i},{row}\n" for i, row in enumerate(rows))
        return support.run_json("dram", topology, "--replay", self.write("t.csv", text), *options)

    def test_every_trace_finishes_near_ramulator(self):
        errors = []
        with open(DATA / "results.csv", encoding="utf-8") as stream:
            for row in csv.DictReader(stream):
                device, channels = MEMORIES[row["device"]]
                result = support.run_json(
                    "dram", "paper", "--replay", DATA / "traces" / f"{row['trace']}.csv",
                    *sets(device=device, channels=channels))
                errors.append(abs(result["finish_ns"] / float(row["finish_ns"]) - 1))
                with self.subTest(device=row["device"], trace=row["trace"]):
                    self.assertLess(errors[-1], 0.07)
                    self.assertAlmostEqual(
                        result["mean_latency_ns"] / float(row["mean_latency_ns"]), 1, delta=0.07)
                    self.assertEqual(result["accesses"], int(row["accesses"]))
                    self.assertAlmostEqual(sum(result[name] for name in SHARES), 1, places=6)
        self.assertEqual(len(errors), 110)
        self.assertLess(sum(errors) / len(errors), 0.02)

    def test_a_custom_device_follows_its_own_timings(self):
        machine = self.write("own.cfg", CUSTOM)
        self.assertEqual(self.replay(machine, ["0,R,0,64"])["finish_ns"], 2 * (9 + 4 + 13))
        self.assertEqual(self.replay(machine, ["0,W,0x40,1"])["finish_ns"], 2 * (8 + 4 + 7))
        # Rows 0 and 9 share a bank, as the digits of 9 in base 8 cancel. The second waits for tRC.
        conflict = self.replay(machine, ["0,R,0,64", f"0,R,{9 * 32768},64"])
        self.assertEqual(conflict["finish_ns"], 2 * (36 + 9 + 4 + 13))
        stream = self.replay(machine, [f"0,R,0,{1 << 23}"])
        self.assertAlmostEqual(stream["gb_per_s"], 8 * (1 - 122 / 1220), delta=0.04)
        # After a write the row closes tWR after the data, and opens again tRP later.
        conflict = self.replay(machine, ["0,W,0,64", f"0,R,{9 * 32768},64"])
        self.assertEqual(conflict["finish_ns"], 2 * ((8 + 7 + 4) + 12 + 11 + (9 + 13 + 4)))

    def test_energy_has_activates_bits_and_background(self):
        result = self.replay(self.write("own.cfg", CUSTOM), ["0,R,0,128", "500,W,0,10"])
        self.assertEqual(result["activates"], 2)
        expected = 2 * 2e-9 + 1024 * 3e-12 + 512 * 5e-12 + 40e-3 * result["finish_ns"] * 1e-9
        self.assertAlmostEqual(result["energy_j"] / expected, 1, places=9)

    def test_rows_are_served_in_the_order_of_time(self):
        rows = ["900,R,4096,4096", "0,W,0,4096"]
        device = sets(device="ddr4-3200")
        self.assertEqual(self.replay("paper", rows, *device),
                         self.replay("paper", rows[::-1], *device))

    def test_a_pipe_only_divides(self):
        result = self.replay("paper", ["10,R,0,1000", "10,W,7,1000"], *sets(bandwidth_gb_per_s=4))
        self.assertEqual((result["dram_model"], result["finish_ns"]), ("pipe", 510))
        self.assertEqual((result["mean_latency_ns"], result["activates"]), (375, None))

    def test_bad_input_is_refused(self):
        good = self.write("good.csv", HEADER + "0,0,R,0,64\n")
        hbm = sets(device="hbm2-2000")
        for row, fragment in [("0,0,X,0,64", "t.csv:2: op is"), ("0,0,R,-1,64", "address"),
                              ("0,0,R,0,0", "bytes"), ("", "no bursts")]:
            trace = self.write("t.csv", HEADER + row)
            self.assert_refused(["dram", "paper", "--replay", trace, *hbm], fragment)
        for options, fragment in [
            ([], "unlimited"),
            (sets(device="custom"), "dram.channel.clock_ns is not set"),
            (hbm + sets(**{"channel.row_bytes": 1000}), "power of two"),
            (hbm + sets(**{"channel.t_refi": 300}), "twice what a refresh takes"),
        ]:
            self.assert_refused(["dram", "paper", "--replay", good, *options], fragment)
        self.assert_refused(["dram", "paper"], "--replay")


class Runs(support.TestCase):
    def product(self, topology, *options, mode="ideal"):
        """One row by a matrix of 8 MiB, which is all DRAM traffic."""
        workload = self.write("w.csv", "layer,M,N,K\nw,1,2048,2048\n")
        return support.run_json("run", topology, workload, "--mode", mode, *options)

    def test_a_stream_loses_the_refresh_and_little_else(self):
        for mode in ("ideal", "wormhole"):
            result = self.product("paper", *sets(device="lpddr5-6400"), mode=mode)
            self.assertEqual(result["dram_model"], "lpddr5-6400")
            self.assertAlmostEqual(result["dram_refresh_share"], 260 / 3125)
            self.assertLess(result["dram_gb_per_s"], 25.6 * (1 - 260 / 3125) * 1.005)
            self.assertGreater(result["dram_gb_per_s"], 25.6 * 0.85)
            self.assertAlmostEqual(
                result["dram_gb_per_s"] / 25.6,
                result["dram_efficiency"] * result["dram_busy_share"], places=6)
            parts = ("activate", "read", "write", "background")
            self.assertAlmostEqual(
                sum(result[f"dram_{part}_energy_j"] for part in parts) / result["dram_energy_j"], 1)
            self.assertAlmostEqual(result["dram_background_energy_j"] / result["latency_s"],
                                   2 * (47 + 12.4) * 1e-3)

    def test_narrow_tiles_of_a_row_major_matrix_waste_their_accesses(self):
        pin = ["--set", "schedule.pin=w: cols=8", *sets(device="ddr4-3200")]
        self.assertLess(self.product("paper", *pin)["dram_partial_share"], 0.15)
        rows = self.product("paper", *pin, *sets(layout="row-major"))
        # The weights, which are 8 of every 9 bytes, come 16 bytes to an access of 64.
        self.assertAlmostEqual(rows["dram_partial_share"] / rows["dram_efficiency"], 3 * 8 / 9,
                               delta=0.4)

    def test_a_rate_or_an_efficiency_gives_the_pipe(self):
        machine = self.write("m.cfg", 'dram = { device = "hbm2-2000"; };')
        for settings, model, limit in [
            ({}, "hbm2-2000", 256), ({"channels": 4}, "hbm2-2000", 64),
            ({"efficiency": 1}, "pipe", 256), ({"efficiency": 0.5}, "pipe", 128),
            ({"bandwidth_gb_per_s": 10}, "pipe", 10),
            ({"bandwidth_gb_per_s": "unlimited"}, "unlimited", None),
        ]:
            result = self.product(machine, *sets(**settings))
            self.assertEqual((result["dram_model"], result["dram_limit_gb_per_s"]), (model, limit))
        self.assertEqual(self.product(machine, mode="paper")["dram_model"], "pipe")

    def test_a_device_on_the_command_line_overrides_a_files_pipe(self):
        machine = self.write("m.cfg", "dram = { bandwidth_gb_per_s = 9.0; efficiency = 0.5; };")
        self.assertEqual(self.product(machine, *sets(device="ddr4-3200"))["dram_model"],
                         "ddr4-3200")

    def test_one_energy_for_a_bit_overrides_the_devices(self):
        result = self.product("paper", *sets(device="ddr4-3200", energy_pj_per_bit=2))
        self.assertAlmostEqual(result["dram_energy_j"] / result["dram_bytes"] / 16e-12, 1)


if __name__ == "__main__":
    support.main()
