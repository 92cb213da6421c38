"""How time and memory grow with episodes, seeds and the problem. Each case has a process of its own."""

import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import exobench


def peak_megabytes() -> float:
    """From Linux itself: `getrusage` would start at the parent's peak."""
    return int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _run(lead_time: int, episodes: int, seeds: int) -> tuple[float, float]:
    demand = exobench.laws.poisson(3, max=8)
    scenario = exobench.inventory(
        horizon=10, lead_time=lead_time, holding_cost=3, lost_sales_cost=8, demand=demand
    )
    exobench.simulate(
        scenario if lead_time == 2 else exobench.scenario("inventory-2"), "hf-ucrl", episodes=1, seeds=1
    )
    started = time.perf_counter()
    exobench.simulate(scenario, "hf-ucrl", episodes=episodes, seeds=seeds)
    return time.perf_counter() - started, peak_megabytes()


def main() -> None:
    cases = [
        (2, 500, 128),
        (2, 5000, 128),
        (2, 500, 1280),
        (2, 500, 64),
        (2, 500, 8),
        (2, 500, 1),
        (4, 500, 8),
    ]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        found = [pool.submit(_run, *case).result() for case in cases]
    for (lead_time, episodes, seeds), (seconds, megabytes) in zip(cases, found, strict=True):
        what = f"hf-ucrl, lead time {lead_time}, {episodes} episodes, {seeds} seeds"
        print(f"{what}: {seconds:.2f} s ({seconds / found[0][0]:.2f}x the first), {megabytes:.0f} MB")
