"""Whole runs with memory anywhere, on tori and round faults, and their costs."""

import support

PRODUCT = "Layer,M,N,K\nproduct,96,256,256\n"
SMALL = ["vit-base", "--set=workload.layers=1", "--set=workload.tokens=20",
         "--set=workload.width=96",
         "--set=workload.heads=3", "--set=workload.ffn_width=128"]
NETWORKS = (
    ["dram.ports=west"],
    ["dram.ports=east:1 south:0"],
    ["dram.ports=north:2", "noc.routing=yx"],
    ["dram.ports=west+1 east+2:1"],
    ["dram.ports=south", "noc.routing=shortest", "noc.removed_links=4-5 1-4"],
    ["noc.router=vc", "noc.topology=torus", "noc.routing=adaptive", "noc.input_fifo_flits=5"],
)


def options(*settings):
    return ["--threads=1", *(f"--set={setting}" for setting in settings)]


class Placement(support.TestCase):
    def product(self, mode, *settings):
        return support.run_json("run", "paper", self.write("product.csv", PRODUCT), "--mode", mode,
                                *options(*settings))

    def test_every_dataflow_and_mapping_is_correct_on_any_network(self):
        for network in NETWORKS:
            for mapping in ("paper", "auto"):
                with self.subTest(network, mapping=mapping):
                    support.run("verify", "paper", *SMALL, "--mode=wormhole",
                                *options("mesh.size=3", f"schedule.mapping={mapping}", *network))

    def test_byte_hops_and_energy_follow_the_routes_round_a_removed_link(self):
        def flits(result, row, col, output):
            return sum(link["flits"] for link in result["links"]
                       if (link["row"], link["col"], link["output"]) == (row, col, output))

        # With beats of two bytes and bursts of 256, a link's flits are its bytes / 2, within 1%.
        mesh = ["mesh.size=4", "noc.link_bits=16", "noc.routing=shortest"]
        whole = self.product("ideal", *mesh)
        cut = self.product("ideal", *mesh, "noc.removed_links=1-2")
        detoured = flits(whole, 0, 1, "east") + flits(whole, 0, 2, "west")
        self.assertGreater(detoured, 0)
        self.assertEqual(flits(cut, 0, 1, "east") + flits(cut, 0, 2, "west"), 0)
        extra = cut["noc_byte_hops"] - whole["noc_byte_hops"]
        self.assertAlmostEqual(extra / (2 * 2 * detoured), 1, delta=0.01)
        for result in (whole, cut):
            self.assertAlmostEqual(result["noc_energy_j"] / result["noc_byte_hops"] * 1e12, 0.15)

    def test_a_lone_port_carries_all_reads_and_forwarding_is_noted(self):
        operand_beats = (96 + 256) * 256 * 2 / 4
        for mode in ("ideal", "wormhole"):
            result = self.product(mode, "mesh.size=4", "noc.link_bits=32", "dram.ports=east:2")
            self.assertGreater(result["cycles"], operand_beats)
            self.assertIn("forwards each transfer", " ".join(result["notes"]))
            usual = self.product(mode, "mesh.size=4", "noc.link_bits=32")
            self.assertLess(usual["cycles"], operand_beats)

    def test_a_bad_placement_is_refused_in_every_mode(self):
        for mode in ("paper", "ideal"):
            self.assert_refused(["run", "paper", "vit-base", "--mode", mode,
                                 "--set=dram.ports=west:8"],
                                "dram.ports holds west:8")

    def test_the_monte_carlo_goes_round_removed_links(self):
        # What is left of 3x3 is a snake of 8 links, whose mean delay is 8 times that of one.
        snake = options("mesh.size=3", "noc.routing=shortest", "noc.removed_links=0-3 1-4 4-7 5-8")
        self.assertAlmostEqual(support.run_json("mc", "paper", *snake)["mean"], 8 * 0.25,
                               delta=0.01)


if __name__ == "__main__":
    support.main()
