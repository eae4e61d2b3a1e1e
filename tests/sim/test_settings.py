"""Every setting moves some result."""

import support

BASE = {
    "mesh.size": 3,
    "conflicts.trials": 64,
    "workload.layers": 2,
    "workload.width": 96,
    "workload.heads": 4,
    "workload.ffn_width": 256,
    "workload.tokens": 80,
}
WORMHOLE = {"sim.mode": "wormhole", "workload.tokens": 300}
LOW = {"cluster.operating_point": "0.55V"}
LIMITED = {"dram.bandwidth_gb_per_s": 5}
AUTO = {"schedule.mapping": "auto"}
DEVICE = {"dram.device": "lpddr5-6400", "dram.layout": "row-major", "workload.tokens": 300}
CORES_FIRST = {"cluster.tcdm_priority": "cores", "workload.tokens": 600} | AUTO
VC = WORMHOLE | {"noc.router": "vc"}
CHAINS = {"noc.collectives": "true", "schedule.pin": "ffn_down: split=3"} | AUTO
NARROW = {"workload.weight_bits": 4}

# tests/workload has the later keys of a model's shape, and tests/traffic and tests/dataflow these.
FIRST_RELEASE = (support.ROOT / "tests/data/interface/0.1.0.json").read_text()
ELSEWHERE = {"noc.loopback", "software.depthwise_cycles"}

# What a setting needs beside it to matter, by the start of its key.
CONTEXTS = {
    "power.low": LOW,
    "paper.": {"sim.mode": "paper"},
    "noc.input": WORMHOLE,
    "noc.output": WORMHOLE,
    "noc.arbiter": WORMHOLE,
    "noc.requester": WORMHOLE,
    "noc.target": WORMHOLE,
    "noc.routing": AUTO | WORMHOLE | {"noc.link_bits": 64},
    "noc.outer": {"dram.ports": "east+2"},
    "cluster.redmule.strides": {"schedule.pin": "attention: keys=80 chunk=32"},
    "schedule.effort": AUTO | WORMHOLE | {"noc.link_bits": 64},
    "noc.removed": {"noc.routing": "shortest"},
    "dram.efficiency": LIMITED,
    "dram.channel": DEVICE,
    "dram.layout": {"dram.device": "ddr4-3200"},
    "cluster.dma_bursts": DEVICE,
    "cluster.dma_row": DEVICE,
    "cluster.contention.refusal": CORES_FIRST | {"cluster.contention.core_access_rate": 0.1},
    "cluster.contention.dma": CORES_FIRST,
    "cluster.contention.": AUTO,
    "cluster.accelerator": AUTO,
    "cluster.redmule.dequantise": NARROW,
    "software.dequantise": NARROW,
    "software.quantise": {"workload.kv_bits": 8, "workload.phase": "decode"},
    "power.gated": {"power.gating": "stalled"},
    "power.link": VC | {"noc.topology": "torus"},
    "area.router_buffer": {"noc.input_fifo_flits": 8},
    "area.collectives": CHAINS,
    "noc.reduction": CHAINS,
    "noc.topology": VC,
    "noc.virtual": VC,
    "noc.link_cycles": VC,
    "conflicts.gamma": {"conflicts.distribution": "gamma"},
    "software.softmax_expp": {"cluster.softmax": "expp"},
    "software.softmax": {"cluster.softmax": "exps"},
    "software.glibc": {"cluster.softmax": "glibc"},
    "software.gelu_exps": {"cluster.gelu": "exps"},
    "software.gelu_expp": {"cluster.gelu": "expp"},
    "software.rms": {"workload.norm": "rms"},
    "software.silu": {"workload.activation": "silu"},
    "software.rotary": {"workload.rotary_fraction": 1},
    "area.redmule": {"cluster.redmule.rows": 12},
    "area.softex": {"cluster.softex.lanes": 8},
    "area.tcdm": {"cluster.tcdm_kib": 128},
    "area.cores": {"cluster.cores": 4},
    "workload.context": {"workload.phase": "decode"},
    "workload.window": {"workload.causal": "true"},
}

# The value to try where half the default, or the last word, will not do.
VALUES = {
    "name": "other", "workload.name": "other", "mesh.size": 2, "mesh.rows": 2, "mesh.cols": 2,
    "cluster.tcdm_kib": 16, "cluster.redmule.cols": 16, "cluster.redmule.pipeline_registers": 4,
    "cluster.softex.new_max_share": 1, "technology.voltage_v": 0.7, "area.cluster_mm2": 2,
    "power.high.softmax_mw": 300, "power.high.sumexp_mw": 300, "power.high.cores_mw": 300,
    "power.low.softmax_mw": 60, "power.low.sumexp_mw": 60, "power.low.cores_mw": 60,
    "noc.requester_bursts": 1, "noc.target_bursts": 1, "noc.cluster_latency_cycles": 50,
    "noc.routing": "yx", "noc.removed_links": "1-2", "dram.bandwidth_gb_per_s": 5,
    "schedule.effort": 0.01, "schedule.tile": 16,
    "schedule.pin": "qkv: depth=32", "sim.seed": 2,
    "workload.layers": 1, "workload.width": 48, "workload.heads": 2, "workload.kv_heads": 2,
    "workload.head_width": 8, "workload.ffn_width": 64, "workload.tokens": 9, "workload.batch": 2,
    "workload.context_tokens": 9, "workload.window_tokens": 9, "workload.rotary_fraction": 1,
    "workload.bottleneck_width": 32, "workload.ffn_count": 2, "workload.vocabulary": 9,
    "workload.embedding": "trigrams", "workload.embedding_width": 9, "workload.positions": 9,
    "workload.token_types": 9, "workload.classes": 9,
    "cluster.accelerator_ports": 2, "cluster.dma_bursts": 1, "noc.virtual_channels": 1,
    "noc.link_cycles": 4, "dram.ports": "south", "noc.outer_routers": "west+1",
    "dram.device": "ddr4-3200", "dram.channels": 1,
    "dram.efficiency": 0.5, "dram.energy_pj_per_bit": 1, "dram.capacity_gib": 1e-5,
    "dram.channel.access_bytes": 64, "dram.channel.row_bytes": 512, "dram.channel.bank_groups": 2,
    "dram.channel.banks": 1, "dram.channel.miss_commands": 16, "dram.channel.t_bl": 4,
    "dram.channel.t_refi": 1000, "dram.channel.capacity_gib": 1e-5,
}


def flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def outcome(command, settings):
    result = support.run_json(command, "paper", "gpt2-xl", *flags(settings))
    echoes = ("shape", "seed", "notes", "mode", "mapping", "trials", "dram_limit_gb_per_s")
    return {name: value for name, value in result.items() if name not in echoes}


def other_value(setting):
    default = setting["default"]
    if setting["key"] in VALUES:
        return VALUES[setting["key"]]
    if setting["key"].startswith("dram.channel."):
        return 200
    if isinstance(default, bool):
        return str(not default).lower()
    if isinstance(default, str):
        return setting["values"].split()[-1]
    return default // 2 if isinstance(default, int) else default / 2


class Settings(support.TestCase):
    def test_every_setting_moves_some_result(self):
        known = {}
        for setting in support.run_json("list", "settings")["settings"]:
            key = setting["key"]
            later_shape = key.startswith("workload.") and f"{key} [" not in FIRST_RELEASE
            if key in ELSEWHERE or later_shape or key.startswith("estimate."):
                continue
            context = next((extra for start, extra in CONTEXTS.items() if key.startswith(start)), {})
            command = "verify" if key.endswith("accumulator_bits") else "run"
            with self.subTest(key):
                before = known.setdefault((command, id(context) if context else 0), {})
                before.update(before or outcome(command, BASE | context))
                after = outcome(command, BASE | context | {key: other_value(setting)})
                # Layer reuse is the one setting that must change nothing.
                self.assertEqual(after == before, key == "sim.reuse_layers")

    def test_a_setting_that_another_leaves_unused_is_named_and_moves_nothing(self):
        rows = {row["key"]: row for row in support.run_json("list", "settings")["settings"]}
        other_way = {"cluster.tcdm_priority": "cores", "cluster.softmax": "glibc", "cluster.gelu": "exps",
                     "noc.collectives": "true", "cluster.redmule.dequantise": "true"} | LOW | NARROW
        named = set()
        for context in (BASE, BASE | other_way, BASE | {"cluster.tcdm_contention": "false"}):
            before = outcome("run", context)
            for key in rows.keys() - context.keys():
                if key.startswith(("workload.", "estimate.", "sim.", "schedule.")):
                    continue
                settings = context | {key: other_value(rows[key])}
                done = support.run("run", "paper", "gpt2-xl", *flags(settings), status=None)
                if f"{key} does nothing without" in done.stdout + done.stderr:
                    named.add(key)
                    self.assertEqual(outcome("run", settings), before, key)
        self.assertLessEqual(
            {"noc.reduction_latency_cycles", "power.gated_share", "power.link_share", "dram.efficiency",
             "power.low.idle_mw", "power.high.idle_mw", "conflicts.gamma_shape", "dram.channels",
             "cluster.softex.lanes", "software.softmax_cycles", "cluster.tcdm_priority"}, named)

    def test_a_setting_that_the_mode_does_not_model_is_named(self):
        for mode, key, value, other in (("ideal", "noc.arbiter", "round-robin", "wormhole"),
                                        ("wormhole", "conflicts.overlap", "true", "montecarlo")):
            for chosen in (mode, other):
                sets = flags(BASE | {"sim.mode": chosen, key: value})
                notes = support.run_json("run", "paper", "gpt2-xl", *sets)["notes"]
                note = f"{key} does not move the time in {mode} mode; it does in {other} mode."
                self.assertEqual(note in notes, chosen == mode)

    def test_the_estimates_choose_the_schedule_and_do_not_time_it(self):
        rows = support.run_json("list", "settings")["settings"]
        wild = {row["key"]: 0.9 if row["default"] < 1 else 1
                for row in rows if row["key"].startswith("estimate.")}
        base = BASE | AUTO | {"noc.link_bits": 64, "workload.tokens": 300}
        other = outcome("run", base | wild)
        self.assertNotEqual(other["choices"], outcome("run", base)["choices"])
        pins = "; ".join(f"{row['operator']}: {row['choice']}" for row in other["choices"])
        pinned = outcome("run", base | {"schedule.pin": pins})
        # The first and the last move the stream, and have no choices to pin.
        self.assertEqual(pinned["operators"][1:-1], other["operators"][1:-1])


if __name__ == "__main__":
    support.main()
