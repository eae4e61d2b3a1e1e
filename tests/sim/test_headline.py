"""The paper's figures, and the targets of the mapper, through the command."""

import support

OPS = 3_342_021_427_200


def run(workload, mode, *settings, topology="paper"):
    sets = [word for setting in settings for word in ("--set", setting)]
    return support.run_json("run", topology, workload, "--mode", mode, *sets)


class Headline(support.TestCase):
    def assert_near(self, value, expected, share):
        self.assertAlmostEqual(value, expected, delta=share * expected)

    def test_paper_mode_gives_the_papers_figures(self):
        one, all_ = run("gpt2-xl", "paper", "mesh.size=1"), run("gpt2-xl", "paper")
        self.assert_near(one["gops_per_cluster"], 345, 0.01)
        self.assert_near(one["dram_gb_per_s"], 5.42, 0.02)
        self.assert_near(all_["tops"], 18.2, 0.01)
        self.assert_near(all_["gops_per_cluster"], 285, 0.01)
        self.assert_near(all_["tops_per_w"], 0.60, 0.03)

    def test_paper_mode_follows_its_equations(self):
        step = OPS / (384 * 0.8) / 907_392
        for size, delay in ((2, 37 / 60), (5, 2.7427), (8, 4.9482)):
            plain = run("gpt2-xl", "paper", f"mesh.size={size}")
            expected = 344.064 * step / (step + 512 * delay)
            self.assert_near(plain["gops_per_cluster"], expected, 0.001)
        hidden = run("gpt2-xl", "paper", "conflicts.overlap=true")
        expected = 344.064 * step / (0.8 * step + 1024 * 4.9482)
        self.assert_near(hidden["gops_per_cluster"], expected, 0.001)

    def test_the_engine_scales_without_being_told_a_utilisation(self):
        results = [
            run("gpt2-xl", "ideal", f"mesh.size={n}", "paper.utilisation=0.1") for n in range(1, 9)
        ]
        self.assertEqual({result["ops"] for result in results}, {OPS})
        self.assert_near(results[0]["gops_per_cluster"], 345, 0.05)
        self.assertGreaterEqual(results[7]["tops"], 17)
        for smaller, larger in zip(results, results[1:]):
            self.assertGreater(larger["tops"], smaller["tops"])

    def test_auto_passes_the_papers_throughput_with_every_cost_on(self):
        self.assertGreaterEqual(run("gpt2-xl", "wormhole", "schedule.mapping=auto")["tops"], 22)
        fed = run("gpt2-xl", "wormhole", "schedule.mapping=auto", topology="lpddr5-x32")
        self.assertGreaterEqual(fed["tops"], 19)
        self.assertLessEqual(fed["dram_gb_per_s"], 25.6)
        self.assertLessEqual(fed["tcdm_bytes"], 256 * 1024)

    def test_each_cost_of_the_cluster_takes_time(self):
        costs = ("cluster.tcdm_contention=true", "cluster.dma_row_costs=true",
                 "cluster.dma_program_cycles=20", "cluster.barrier_cycles=33",
                 "cluster.redmule.program_cycles=50", "cluster.redmule.strides=false",
                 "software.transpose_cycles=0.375")
        hidden = ("cluster.accelerator_ports=1", "cluster.credit_cycles=15")  # in this schedule

        def cycles(*settings, topology="paper-ideal"):
            return run("vit-base", "ideal", "mesh.size=4", *settings, topology=topology)["cycles"]

        ideal, real = cycles(), cycles(topology="paper")
        for cost in costs:
            self.assertTrue(ideal < cycles(cost) < real, cost)
        self.assertEqual(cycles(*costs, *hidden), real)
        self.assertGreater(cycles("cluster.credit_cycles=5000"), ideal)
        self.assertGreater(cycles("cluster.tcdm_priority=cores", topology="paper"), 1.05 * real)

    def test_paper_mode_knows_no_cost_of_the_cluster(self):
        ideal = run("gpt2-xl", "paper", topology="paper-ideal")
        self.assertEqual(run("gpt2-xl", "paper")["cycles"], ideal["cycles"])

    def test_decode_streams_its_weights_and_cache(self):
        streamed = 32 * 2 * (4 * 4096 * 4096 + 3 * 4096 * 11008 + 2 * 4096 * 2048)
        result = run("llama-2-7b", "montecarlo", "schedule.mapping=auto", "workload.phase=decode",
                     "workload.context_tokens=2048", "workload.vocabulary_head=false",
                     "dram.bandwidth_gb_per_s=25.6")
        self.assertTrue(1 <= result["latency_s"] / (streamed / 25.6e9) <= 1.1)
        self.assertIsNone(result["time_to_first_token_s"])


if __name__ == "__main__":
    support.main()
