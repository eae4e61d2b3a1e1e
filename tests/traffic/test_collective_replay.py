"""softmesh noc with collectives: the RTL's files come back unchanged, and bad ones are refused."""

import support

DATA = support.ROOT / "tests" / "data" / "collectives"
ON = ["--set=mesh.size=4", "--set=noc.collectives=true"]
MULTICASTS = "id,inject_cycle,src_x,src_y,dst_x,dst_y,mask_x,mask_y,flits"
REDUCTIONS = MULTICASTS + ",op"
BURSTS = "id,issue_cycle,op,mgr_x,mgr_y,sub_x,sub_y,mask_x,mask_y,beats,mem_latency"


class Replay(support.TestCase):
    def arguments(self, header, *rows):
        path = self.write("trace.csv", "\n".join([header, *rows]) + "\n")
        return ["noc", "paper", "--replay-axi" if header == BURSTS else "--replay", path, *ON]

    def test_the_rtl_files_come_back_as_they_are(self):
        for name in ("multicast/m4_loopback", "reduction/m4_add_skewed_vs_uniform_1_lat4",
                     "reduction/m4_barrier_zero_load", "axi/m4_barrier",
                     "axi/m4_multicast_streams"):
            path = DATA / f"{name}.csv"
            option = "--replay-axi" if "axi" in name else "--replay"
            process = support.run("noc", "paper", option, path, *ON, "--format=csv",
                                  "--set=noc.reduction_latency_cycles=4")
            self.assertEqual(process.stdout.splitlines(), path.read_text().splitlines(), name)

    def test_every_deadlock_names_a_cycle_and_says_how_far_it_got(self):
        paths = sorted((DATA / "deadlock").glob("*.csv"))
        self.assertEqual(len(paths), 7)
        for path in paths:
            option = "--replay-axi" if "axi" in path.name else "--replay"
            process = support.run("noc", "paper", option, path, *ON, "--format=csv", status=1)
            self.assertEqual(process.stdout.splitlines(), path.read_text().splitlines(), path.name)
            self.assertIn("deadlock", process.stderr)
            chain = process.stderr.splitlines()[-1].replace(", which", "").split(" waits for ")
            self.assertGreater(len(chain), 2)
            self.assertTrue(chain[0].endswith(chain[-1]), process.stderr)

    def test_a_multicast_needs_one_row_and_each_receiver_sees_the_unicast_time(self):
        arguments = self.arguments(MULTICASTS, "7,10,0,0,1,3,2,0,5")
        times = [(row["recv_x"], row["recv_y"], int(row["arrive_cycle"]))
                 for row in support.run_csv(*arguments)]
        self.assertEqual(times, [("1", "3", 10 + 2 * 5 + 4), ("3", "3", 10 + 2 * 7 + 4)])
        result = support.run_json(*arguments)
        self.assertEqual((result["packets"], result["flit_hops"]), (1, 5 * (3 + 2 * 3 + 2)))

    def test_a_member_that_never_sends_is_named_as_such(self):
        process = support.run(*self.arguments(REDUCTIONS, "4,0,1,0,0,0,1,0,1,join"), status=1)
        self.assertIn("packet 4 at (0,0) waits for a flit that nobody sends", process.stderr)

    def test_what_the_routers_cannot_do_is_refused(self):
        for header, rows, message in (
            (MULTICASTS, ["0,0,0,0,0,0,4,0,1"], "outside the 4x4 mesh"),
            (MULTICASTS, ["0,0,0,4,0,0,1,0,1"], "(1,0) is unreachable from (0,4)"),
            (MULTICASTS, ["0,0,0,0,0,0,1,0,1", "0,0,0,0,0,0,1,0,2"], ":3: id 0 is another packet"),
            (MULTICASTS, ["0,0,0,0,0,0,1,0,4097"], "4096"),
            (MULTICASTS + ",recv_x,recv_y", ["0,0,0,0,0,0,1,0,1,2,0"], "the receiver is (2,0)"),
            (REDUCTIONS, ["0,0,0,0,1,0,3,0,5,add"], "3 operands of this sum meet at (1,0)"),
            (REDUCTIONS, ["0,0,0,0,0,0,1,0,5,add", "1,0,1,0,0,0,1,0,6,add"], "expected 5"),
            (REDUCTIONS, ["0,0,0,0,0,0,1,0,3,barrier"], "flits"),
            (REDUCTIONS, ["0,0,0,0,0,0,1,0,1,xor"], "join, barrier or add"),
            (BURSTS, ["0,0,R,0,0,2,0,1,0,4,1"], "never multicast"),
        ):
            self.assert_refused(self.arguments(header, *rows), "trace.csv:", message)

    def test_collectives_and_loopback_must_be_on(self):
        self.assert_refused(self.arguments(MULTICASTS, "0,0,0,0,0,0,1,0,1")[:-1], "noc.collectives")
        to_itself = self.arguments(MULTICASTS, "0,0,1,1,1,1,0,0,3")[:-1]
        self.assert_refused(to_itself, "noc.loopback")
        self.assertEqual(support.run_json(*to_itself, "--set=noc.loopback=true")["last_cycle"], 4)


if __name__ == "__main__":
    support.main()
