"""posterior against tuned hf-ucrl, also on demand that it was not developed on; memory; rank reduction."""

import dataclasses
import time
from typing import Any

import numpy as np

import exobench
from exobench import laws
from exobench.learners.shared.parameters import PAPER_GRID

UNSEEN = {
    "skewed": laws.geometric(3, max=15),
    "two-peaked": laws.probabilities(
        (laws.poisson(2, max=15).table + laws.poisson(11, max=15).table).ravel() / 2
    ),
    "mostly zero": laws.probabilities([0.8, *[0.02] * 10]),
}


def tuned(scenario: exobench.Scenario, **fixed: Any) -> exobench.Run:
    """hf-ucrl on fresh seeds, at the best scale of the paper's grid."""

    def regret(scale: float) -> float:
        return (
            exobench.simulate(scenario, "hf-ucrl", {"scale": scale, **fixed}, purpose="tuning")
            .regret[:, -1]
            .mean()
        )

    return exobench.simulate(scenario, "hf-ucrl", {"scale": min(PAPER_GRID, key=regret), **fixed})


def described(run: exobench.Run) -> str:
    gap = abs(run.values[:, -1].mean() / exobench.solve(run.scenario).value - 1)
    return f"regret {run.regret[:, -1].mean():,.0f}, gap {gap:.2%}"


def against_hf_ucrl(scenarios: list[exobench.Scenario]) -> None:
    for feedback in ("reward", "censored"):
        ratios = []
        for scenario in (dataclasses.replace(each, feedback=feedback) for each in scenarios):
            ours, theirs = exobench.simulate(scenario, "posterior"), tuned(scenario)
            ratios.append(theirs.regret[:, -1].mean() / ours.regret[:, -1].mean())
            print(f"{scenario.name}, {feedback}: posterior {described(ours)}; hf-ucrl {described(theirs)}")
        print(f"  hf-ucrl has {np.exp(np.log(ratios).mean()):.1f}x the regret, in geometric mean", flush=True)


def memory() -> None:
    scenario = exobench.scenario("inventory-6")
    plug_in = exobench.simulate(scenario, "plug-in", {"memory": 1})
    print(f"inventory-6, plug-in with memory: {described(plug_in)}")
    without, remembering = tuned(scenario), tuned(scenario, memory=1)
    print(f"inventory-6, hf-ucrl: {described(without)}; with memory: {described(remembering)}")
    for curve in ("values", "regret"):
        behind = getattr(remembering, curve).mean(axis=0) >= getattr(without, curve).mean(axis=0)
        print(f"  in {curve}, memory is last behind in episode {np.flatnonzero(behind).max(initial=-1) + 1}")


def rank_reduction() -> None:
    scenario = exobench.scenario("inventory-wide")
    for reduce_rank in (True, False):
        started = time.perf_counter()
        run = exobench.simulate(
            scenario, "hf-ucrl", {"scale": 1e-5, "ridge": 0.1, "reduce_rank": reduce_rank}
        )
        seconds = time.perf_counter() - started
        print(f"inventory-wide, reduce_rank {reduce_rank}: {seconds:.1f} s, {described(run)}")


def main() -> None:
    against_hf_ucrl([exobench.scenario(f"inventory-{number}") for number in range(1, 5)])
    shop = {"horizon": 5, "lead_time": 0, "holding_cost": 1, "lost_sales_cost": 9}
    against_hf_ucrl(
        [dataclasses.replace(exobench.inventory(**shop, demand=law), name=n) for n, law in UNSEEN.items()]
    )
    memory()
    rank_reduction()
