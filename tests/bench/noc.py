#!/usr/bin/python3
"""Speed of the wormhole network: beside BookSim 2, on a larger mesh, and beside the ideal mode.

usage: noc.py SOFTMESH [BOOKSIM] [--only floonoc|vc|runs]

A flit-hop is one flit crossing one router. Each figure is the best of several runs on one thread,
in CPU seconds of the whole process. Runs that are compared take turns.
"""

import argparse
import json
import re
import resource
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAPER = str(ROOT / "topologies" / "paper.cfg")
GPT2_XL = str(ROOT / "workloads" / "gpt2-xl.cfg")
LOAD = 0.15
VC_LOAD = 0.3
REPEATS = 5

# Four periods run in full, the first as the warm-up.
BOOKSIM_COMMON = """
k = 8; n = 2; routing_function = dim_order; use_noc_latency = 0; wait_for_tail_credit = 0;
sw_allocator = separable_input_first; arb_type = round_robin; alloc_iters = 1;
routing_delay = 0; vc_alloc_delay = 1; sw_alloc_delay = 1; credit_delay = 0;
st_prepare_delay = 0; st_final_delay = 1;
traffic = uniform; injection_rate_uses_flits = 1; seed = 1;
sim_type = latency; warmup_periods = 1; max_samples = 4;
latency_thres = 5000.0; stopping_thres = 0.0; acc_stopping_thres = 0.0;
"""

# The nearest that BookSim comes to FlooNoC: one virtual channel, three cycles a hop, and the
# smallest buffer that keeps a link busy.
BOOKSIM_AS_FLOONOC = f"""{BOOKSIM_COMMON}topology = mesh; num_vcs = 1; vc_buf_size = 5;
speculative = 1; vc_allocator = piggyback; sample_period = 8000; injection_rate = {LOAD};
"""


def booksim_settings(topology: str) -> str:
    """The router that noc.router = vc follows, with 4 channels of 8 flits."""
    return f"""{BOOKSIM_COMMON}topology = {topology}; num_vcs = 4; vc_buf_size = 8;
speculative = 0; vc_allocator = separable_input_first; sample_period = 1500;
injection_rate = {VC_LOAD};
"""


def timed(command: list[str], check: bool = True) -> tuple[str, float]:
    """A command's output and its CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(command, check=check, stdout=subprocess.PIPE, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def booksim_rate(binary: str, settings: str, flits: int) -> float:
    """Flit-hops per second: accepted rate x nodes x cycles x routers per packet."""
    with tempfile.NamedTemporaryFile("w", suffix=".cfg") as file:
        file.write(f"{settings}packet_size = {flits};\n")
        file.flush()
        # BookSim's exit status is 255 when all is well.
        output, seconds = timed([binary, file.name], check=False)
    flit_hops = 64.0
    for label in ("Accepted flit rate average =", "Time taken is", "Hops average ="):
        values = re.findall(label + r" ([0-9.]+)", output)
        if not values:
            raise SystemExit(f"BookSim did not print '{label}':\n{output}")
        flit_hops *= float(values[-1])
    return flit_hops / seconds


def softmesh_rate(binary: str, side: int, load: float, flits: int,
                  settings: Sequence[str] = ()) -> float:
    """Flit-hops per second, over about ten million packet-hops, or flit-hops with `settings`."""
    cycles = (5_000_000 if settings else 10_000_000 * flits) // side**2
    output, seconds = timed(
        [binary, "noc", PAPER, "--set", f"mesh.size={side}", "--traffic", "uniform"]
        + ["--load", str(load), "--flits", str(flits), "--cycles", str(cycles)]
        + ["--threads", "1", "--format", "json"] + [f"--set={setting}" for setting in settings]
    )
    return float(json.loads(output)["flit_hops"]) / seconds


def run_rate(binary: str, mode: str, settings: list[str]) -> float:
    """Runs of GPT-2 XL per second."""
    command = [binary, "run", PAPER, GPT2_XL, "--mode", mode, "--threads", "1"]
    return 1 / timed(command + [f"--set={setting}" for setting in settings])[1]


def best(*measures: Callable[[], float]) -> list[float]:
    rounds = [[measure() for measure in measures] for _ in range(REPEATS)]
    return [max(rates) for rates in zip(*rounds)]


def print_peer(ours: float, peer: Sequence[float]) -> None:
    for rate in peer:
        print(f"  BookSim: {rate / 1e6:.2f} M flit-hops/s; softmesh is {ours / rate:.0f}x")


def measure_vc(arguments: argparse.Namespace) -> None:
    for topology in ("mesh", "torus"):
        settings = ["noc.router=vc", f"noc.topology={topology}", "noc.virtual_channels=4",
                    "noc.input_fifo_flits=8", "noc.loopback=true"]
        measures = [partial(softmesh_rate, arguments.softmesh, 8, VC_LOAD, 4, settings)]
        if arguments.booksim:
            measures.append(partial(booksim_rate, arguments.booksim, booksim_settings(topology), 4))
        ours, *peer = best(*measures)
        print(f"4 channels, 4-flit packets, uniform, 8x8 {topology} at {VC_LOAD}: "
              f"{ours / 1e6:.1f} M flit-hops/s")
        print_peer(ours, peer)


def measure_floonoc(arguments: argparse.Namespace) -> None:
    for flits in (1, 64):
        ours = partial(softmesh_rate, arguments.softmesh, flits=flits)
        # A quarter of the load fills the links of 32x32 as much; the same load saturates them.
        measures = [partial(ours, 8, LOAD), partial(ours, 32, LOAD / 4), partial(ours, 32, LOAD)]
        if arguments.booksim:
            measures.append(partial(booksim_rate, arguments.booksim, BOOKSIM_AS_FLOONOC, flits))
        small, large, saturated, *peer = best(*measures)
        print(f"{flits}-flit packets, uniform, 8x8 at {LOAD}: {small / 1e6:.1f} M flit-hops/s")
        print_peer(small, peer)
        print(f"  cost of a flit-hop on 32x32 at {LOAD / 4}: {small / large:.2f}x")
        print(f"  cost of a flit-hop on 32x32 at {LOAD}, saturated: {small / saturated:.2f}x")


def measure_runs(arguments: argparse.Namespace) -> None:
    limit, auto = "dram.bandwidth_gb_per_s=25.6", "schedule.mapping=auto"
    cases: list[list[str]] = [[], [limit], [auto], [auto, limit]]
    for settings in cases:
        ideal, wormhole = best(
            partial(run_rate, arguments.softmesh, "ideal", settings),
            partial(run_rate, arguments.softmesh, "wormhole", settings),
        )
        print(
            f"{', '.join(['GPT-2 XL on 8x8', *settings])}: ideal {1e3 / ideal:.1f} ms, "
            f"wormhole {1e3 / wormhole:.1f} ms, {ideal / wormhole:.1f}x"
        )


def main() -> None:
    parts = {"floonoc": measure_floonoc, "vc": measure_vc, "runs": measure_runs}
    parser = argparse.ArgumentParser(description="Benchmark the wormhole network.")
    parser.add_argument("softmesh", help="the path of the binary")
    parser.add_argument("booksim", nargs="?", help="the path of a BookSim 2 binary")
    parser.add_argument("--only", choices=parts, action="append", help="run just this part")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
