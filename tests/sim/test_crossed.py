"""Features of the model, the machine, the network and the memory, crossed at random.

Each case runs, adds up and passes `verify`, or is refused with a reason. SOFTMESH_CASES sets how
many there are, and SOFTMESH_SEED the first.
"""

import json
import os
import random

import support

CASES = int(os.environ.get("SOFTMESH_CASES", 8 if support.SANITIZED else 30))
FIRST = int(os.environ.get("SOFTMESH_SEED", 0))

# A case takes one entry of each list in ALWAYS, and of some in SOMETIMES.
ALWAYS = {
    "mesh.rows": [1, 2, 3, 4], "mesh.cols": [1, 2, 3, 5],
    "sim.mode": ["paper", "ideal", "montecarlo", "wormhole", "wormhole"],
    "schedule.mapping": ["paper", "auto", "auto"], "conflicts.trials": [16],
    "workload.layers": [1, 2], "workload.width": [32, 96], "workload.heads": [2, 4],
    "workload.ffn_width": [48, 200], "workload.tokens": [1, 7, 40, 150],
    "workload.vocabulary": [50], "workload.phase": ["prefill", "prefill", "decode", "request"],
}
SOMETIMES = [
    ["workload.experts=4", "workload.experts=6 workload.shared_expert_width=24 "
     "workload.routing_skew=1.5"],
    ["workload.weight_bits=4 workload.weight_group=16", "workload.weight_bits=8",
     "workload.weight_bits=3 workload.weight_zero=narrow cluster.redmule.dequantise=true"],
    ["workload.kv_bits=8", "workload.kv_bits=4 workload.kv_group=8"],
    ["workload.kv_heads=1", "workload.latent_width=16 workload.rotary_width=4"],
    ["workload.causal=true", "workload.causal=true workload.window_tokens=9"],
    ["workload.qk_norm=head", "workload.score_cap=30", "workload.alibi=true",
     "workload.sinks=true"],
    ["workload.activation=silu workload.gated_ffn=true workload.norm=rms", "workload.batch=3"],
    ["workload.encoder.layers=1 workload.source_tokens=20", "workload.vocabulary_head=true"],
    ["noc.router=vc", "noc.router=vc noc.topology=torus", "noc.collectives=true",
     "noc.collectives=true", "noc.routing=shortest noc.removed_links=0-1", "noc.routing=yx"],
    ["dram.ports=west", "dram.ports=south", "dram.ports=east+1", "dram.ports=west:0"],
    ["dram.device=lpddr5-6400", "dram.device=hbm2-2000 dram.layout=row-major",
     "dram.device=ddr4-3200", "dram.bandwidth_gb_per_s=3"],
    ["noc.link_bits=64", "noc.link_bits=1024", "noc.burst_bytes=256"],
    ["cluster.tcdm_kib=32", "cluster.redmule.rows=8", "cluster.cores=2"],
    ["cluster.softmax=exps", "cluster.tcdm_priority=cores", "cluster.accelerator_ports=2",
     "power.gating=stalled", "cluster.operating_point=0.55V"],
]


def draw(seed):
    dice = random.Random(seed)
    settings = [f"{key}={dice.choice(values)}" for key, values in ALWAYS.items()]
    if "workload.phase=request" in settings:
        settings.append("workload.output_tokens=5")
    for options in SOMETIMES:
        settings += dice.choice(options).split() if dice.random() < 0.4 else []
    return [word for setting in settings for word in ("--set", setting)]


class Crossed(support.TestCase):
    def runs(self, arguments):
        process = support.run("run", *arguments, "--format", "json", status=None)
        if process.returncode != 0:
            self.assertEqual((process.returncode, process.stdout), (2, ""), process.stderr)
            self.assertRegex(process.stderr, r"\w\.\w|mode")  # it names a key
            return False
        result = json.loads(process.stdout)
        self.assertLessEqual(result["tops"], result["peak_tops"])
        self.assertEqual(sum(row["ops"] for row in result["operators"]), result["ops"])
        self.assertGreater(result["energy_j"], 0)
        if result["dram_limit_gb_per_s"] is not None:
            self.assertLessEqual(result["dram_gb_per_s"], result["dram_limit_gb_per_s"] * 1.0001)
        if result["mode"] != "paper":
            self.assertTrue(support.run_json("verify", *arguments)["passed"])
        return True

    def test_each_case_runs_and_verifies_or_says_why_not(self):
        ran = 0
        for seed in range(FIRST, FIRST + CASES):
            arguments = ["paper", "gpt2-xl", "--threads", "1", *draw(seed)]
            with self.subTest(seed=seed):
                ran += self.runs(arguments)
        self.assertGreater(ran, CASES / 3)


if __name__ == "__main__":
    support.main()
