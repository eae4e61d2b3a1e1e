"""floogen files as topologies. The counts and places are worked out by hand from the sample."""

import resource

import support

SAMPLE = (support.ROOT / "tests/data/floogen.yml").read_text()
SMALL = ["vit-base", "--set=workload.layers=1", "--set=workload.tokens=24"]
GRID = """
routing: {route_algo: ID}
protocols: [{name: axi, data_width: 64}]
endpoints:
  - {name: a, array: [2, 2], mgr_port_protocol: [axi]}
  - {name: b, array: [2], sbr_port_protocol: [axi]}
routers: [{name: r, array: [2, 2]}]
connections:
  - {src: a, dst: r, src_range: [[0, 1], [0, 1]], dst_range: [[0, 1], [0, 1]]}
  - {src: b, dst: r, src_range: [[0, 1]], dst_range: [[0, 1], [1, 1]]}
"""


def changed(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text, old
        text = text.replace(old, new)
    return text


def without(text, *fragments):
    return "\n".join(line for line in text.splitlines()
                     if not any(part in line for part in fragments))


def ports(facts):
    return {(port["row"], port["col"], port["side"]) for port in facts["ports"]}


def cap_memory():
    if not support.SANITIZED:
        resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))


class Floogen(support.TestCase):
    def facts(self, text, *options, name="chip.yml"):
        return support.run_json("noc", self.write(name, text), *options)

    def assert_facts(self, facts, *fragments, **fields):
        self.assertEqual({key: facts[key] for key in fields}, fields)
        for fragment in fragments:
            self.assertIn(fragment, " ".join(facts["notes"]))

    def test_the_mesh_links_routing_memory_and_collectives_are_read(self):
        for name in ("chip.yml", "chip.txt"):
            facts = self.facts(SAMPLE, name=name)
            self.assert_facts(facts, '"host", "pad"', 'memory is taken to be "bank"',
                              "assumed to be 4",
                              rows=2, cols=3, routers=10, links=13, endpoints=11, memory_ports=3,
                              link_bits=128, routing="yx", collectives=True)
            self.assertEqual(ports(facts), {(0, -1, "local"), (1, -1, "local"), (1, 1, "south")})

    def test_text_that_was_pasted_from_a_page_is_read(self):
        pasted = changed(SAMPLE, '"${columns - 1}"', "“${columns - 1}”",
                         "route_algo: YX", "route_algo:\xa0‘yx’",
                         "\n", "\r\n")
        self.assertEqual(self.facts(pasted.encode("utf-16")), self.facts(SAMPLE))

    def test_parameters_resize_the_chip(self):
        facts = self.facts(changed(SAMPLE, "columns: 3", "columns: '${(1 << 4) // 3 + 2 * 1 % 2}'"))
        self.assert_facts(facts, cols=5, routers=14, links=19)

    def test_arrays_without_links_are_joined_across_gaps_in_their_coordinates(self):
        facts = self.facts(without(SAMPLE, "_dir: East"))
        self.assert_facts(facts, "4 links between neighbours are assumed", routers=10, links=9,
                          assumed_links=4)
        self.assertEqual(ports(facts), ports(self.facts(SAMPLE)))

    def test_memory_with_no_direction_takes_the_edge_that_it_lines(self):
        facts = self.facts(GRID)
        self.assert_facts(facts, "Sides that", "two AXI networks", routing="shortest", link_bits=64)
        self.assertEqual(ports(facts), {(0, 0, "north"), (0, 1, "north")})

    def test_a_lone_router_may_stand_out_and_links_may_be_missing(self):
        text = changed(GRID, "array: [2, 2]}]", "array: [2, 2], auto_connect: false}, {name: s}]")
        text += "  - {src: s, dst: r, dst_idx: [1, 0], dst_dir: East}\n"
        text += "  - {src: r, dst: r, src_range: [[0, 0], [0, 1]], dst_range: [[1, 1], [0, 1]]}\n"
        text += "  - {src: r, dst: r, src_idx: [1, 0], dst_idx: [1, 1], src_dir: North}\n"
        self.assert_facts(self.facts(text), routers=5, links=4, endpoints=6)
        trace = self.write("t.csv", "inject_cycle,src_x,src_y,dst_x,dst_y,flits\n0,0,0,0,1,1\n")
        self.assertEqual(self.facts(text, "--replay", trace)["flit_hops"], 4)
        self.assert_refused(["noc", self.write("xy.yml", changed(text, "ID", "XY"))], "lacks links")

    def test_a_chip_without_memory_runs_on_assumed_ports(self):
        text = without(GRID, "name: b", "src: b")
        self.assert_facts(self.facts(text), "has no memory", memory_ports=0, endpoints=4)
        result = support.run_json("run", self.write("bare.yml", text), *SMALL)
        self.assertIn("west edge are assumed", " ".join(result["notes"]))

    def test_a_run_is_that_of_the_same_settings_and_is_correct(self):
        chip = self.write("chip.yml", SAMPLE)
        by_hand = self.write("hand.cfg", """mesh = { rows = 2; cols = 3; };
            dram = { ports = "west+1 south:1"; };
            noc = { link_bits = 128; routing = "yx"; outer_routers = "east+1"; collectives = true;
                    reduction_latency_cycles = 4; };""")
        results = [support.run_json("run", path, *SMALL, "--mode=wormhole")
                   for path in (chip, by_hand)]
        for field in ("cycles", "noc_byte_hops", "area_mm2"):
            self.assertEqual(results[0][field], results[1][field])
        self.assertIn("Read from chip.yml", " ".join(results[0]["notes"]))
        support.run("verify", chip, *SMALL)

    def test_a_topology_file_names_one_and_wins_over_it_but_its_includes_do_not(self):
        self.write("parts/chip.yml", SAMPLE)
        self.write("parts/net.cfg", 'noc = { floogen = "chip.yml"; routing = "xy"; };')
        top = '@include "paper.cfg"\n@include "parts/net.cfg"\ndram = { bandwidth_gb_per_s = 9; };'
        self.assert_facts(self.facts(top, name="top.cfg"), "Read from chip.yml", rows=2, cols=3,
                          link_bits=128, routing="xy", dram_sustained_gb_per_s=9)
        self.assert_facts(self.facts(top, "--set=mesh.size=4", name="top.cfg"), rows=4, routers=24)
        self.assert_refused(["noc", self.write("bad.cfg", '\nnoc = { floogen = "gone.yml"; };')],
                            "bad.cfg:2:", "gone.yml")

    def test_what_is_not_a_grid_or_not_well_formed_is_refused_by_line(self):
        ring = "  - {src: r, dst: r, src_idx: [1, 0], dst_idx: [0, 0], src_dir: East}\n"
        for text, *fragments in (
            (changed(GRID, "array: [2, 2]}]", "tree: [1, 4]}]"), ":7:", '"r" form a tree'),
            (GRID + ring, ":11:", "makes a ring"),
            (changed(GRID, "[2, 2]}]", "[2, 2]}, {name: s}]"), '"r" and "s" do not form a grid'),
            (changed(GRID, "[2, 2]}]", "[2, 2, 2]}]"), "3 dimensions"),
            (changed(GRID, "[2, 2]}]", "[2, 2], auto_connect: no}]"), "no link to the rest"),
            (changed(GRID, "dst_range: [[0, 1], [0, 1]]", "dst_idx: [0, 0], allow_multi: true"),
             '"a" is taken for the clusters'),
            (changed(GRID, "[1, 1]]}", "[1, 1]], dst_dir: South}"), '"b" is taken for the memory'),
            (changed(GRID, "[1, 1]]}", "[1, 2]]}"), ":10:",
             "dst_range is \"2\"; expected a whole number from 0 to 1"),
            (changed(GRID, "[1, 1]]}", "[0, 1]]}"), "joins 4 of \"r\" to 2"),
            (changed(GRID, "[1, 1]]}", "[1, 1]], dst_dri: West}"), 'unknown key "dst_dri"'),
            (changed(GRID, "src: b", "src: c"), 'src is "c"'),
            (changed(GRID, "ID", "ZIGZAG"), ":2:", "expected XY, YX"),
            (changed(GRID, "64", "'${wide}'"), 'data_width is "${wide}"'),
            (changed(GRID, "64", "100"), "multiple of 8"),
            (changed(GRID, "mgr_", "sbr_"), "no endpoint has a mgr_port_protocol"),
            (without(GRID, "src: b"), 'of the endpoint "b" has no connection'),
            (without(GRID, "protocols:"), "has no protocols"),
            (GRID + "routing: {route_algo: XY}", "set twice; it is also on line 2"),
            (GRID + "---\na: 1", "second document"),
            (changed(GRID, "  - {name: b", "\t- {name: b"), ":6:", "not tabs"),
            ("# nothing\n", "no YAML document"),
        ):
            with self.subTest(fragments):
                self.assert_refused(["noc", self.write("bad.yml", text)], "bad.yml", *fragments)

    def test_huge_deep_and_aliased_files_are_refused_in_little_memory(self):
        laughs = "a0: &a0 [x, x]\n" + "".join(
            f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(30))
        wires = "  - &w {src: r, dst: r, src_range: &all [[0, 255], [0, 255]], dst_range: *all}\n"
        for text, fragment in (
            (laughs, "with those that aliases repeat"),
            ("a: " + "[" * 2000000, "nested more than 32"),
            ("- " * 1000000, "nested more than 32"),
            ("a: [" + "1," * 2000000 + "]", "more than 200000 values"),
            ("".join(f"k{i}: 1\n" for i in range(90000)), "more than 256 keys"),
            ("".join(f"- &a{i} 1\n" for i in range(90000)), "more than 1024 anchors"),
            ("".join(f"%TAG !t{i}! x\n" for i in range(90000)) + "---\na: 1", "%TAG"),
            ("a: &a [*a]", "no anchor that is complete"),
            ("# " + "x" * (5 << 20), "MiB"),
            (changed(GRID, "[2, 2]}]", "[100000, 100000]}]"), "from 1 to 256"),
            (changed(GRID, "array: [2],", "array: [200000, 200000],"), "routers and endpoints"),
            (changed(GRID, "[2, 2]}]", "[256, 256]}]") + wires + "  - *w\n" * 1000,
             "links, which is the limit"),
        ):
            with self.subTest(fragment):
                self.assert_refused(["noc", self.write("bad.yml", text)], fragment, timeout=20,
                                    preexec_fn=cap_memory)

    def test_a_booksim_file_is_named(self):
        text = "// A torus\ntopology = torus; k = 8;\nn = 2;\nnum_vcs = 4;\n"
        for name in ("torus88", "torus.cfg"):
            self.assert_refused(["noc", self.write(name, text)], "is a BookSim configuration")


if __name__ == "__main__":
    support.main()
