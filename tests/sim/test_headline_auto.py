"""The search against the paper's schedule, through the command."""

import support
from test_headline import run


class Auto(support.TestCase):
    def test_auto_is_never_slower_on_a_shipped_workload(self):
        for name in "gelu", "softmax", "vit-base", "mobilebert", "gpt2-xl", "llama-2-7b":
            for topology, mode, size in (("paper", "montecarlo", 8), ("lpddr5-x32", "ideal", 3)):
                with self.subTest(name, topology=topology):
                    paper, auto = (
                        run(name, mode, f"mesh.size={size}", f"schedule.mapping={mapping}",
                            topology=topology)
                        for mapping in ("paper", "auto")
                    )
                    self.assertLessEqual(auto["cycles"], paper["cycles"])


if __name__ == "__main__":
    support.main()
