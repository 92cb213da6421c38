"""A user's learner against plug-in; posterior against hf-ucrl tuned in full; memory; rank reduction."""

import dataclasses
import runpy
import time
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import exobench
from exobench import laws


def shop(name: str, demand: laws.LawLike, lead_time: int = 0) -> exobench.Scenario:
    terms = {"horizon": 5, "lead_time": lead_time, "holding_cost": 1, "lost_sales_cost": 9}
    return dataclasses.replace(exobench.inventory(**terms, demand=demand), name=name)


def unseen_shops() -> list[exobench.Scenario]:
    """None of these had a part in choosing any learner's defaults."""
    two_peaks = (laws.poisson(2, max=15).table + laws.poisson(11, max=15).table).ravel() / 2
    return [
        shop("skewed", laws.geometric(3, max=15)),
        shop("two-peaked", two_peaks),
        shop("mostly zero", [0.8, *[0.02] * 10]),
        shop("lead time", laws.poisson(2, max=6), lead_time=1),
    ]


def tuning_regret(scenario: exobench.Scenario, settings: dict[str, Any], seeds: int) -> float:
    return (
        exobench.simulate(scenario, "hf-ucrl", settings, seeds=seeds, purpose="tuning").regret[:, -1].mean()
    )


def tuned(scenario: exobench.Scenario, **fixed: Any) -> exobench.Run:
    """hf-ucrl on fresh seeds, at its best scale."""
    candidates = [{"scale": 10.0**exponent, **fixed} for exponent in range(-5, 0)]
    best = min(candidates, key=lambda settings: tuning_regret(scenario, settings, seeds=100))
    return exobench.simulate(scenario, "hf-ucrl", best)


def tuned_in_full(scenario: exobench.Scenario) -> dict[str, float]:
    """hf-ucrl's best scale and ridge. Regret has several valleys, so the coarse grid is wide."""

    def settings(exponents: tuple[float, ...]) -> dict[str, float]:
        return {"scale": 10.0 ** exponents[0], "ridge": 10.0 ** exponents[1]}

    regret = cache(lambda exponents, seeds=32: tuning_regret(scenario, settings(exponents), seeds))
    coarse = sorted(product((-7, -5, -4), range(-5, 4)), key=lambda exponents: regret(exponents, seeds=8))
    leader = min(coarse[:5], key=regret)
    fine = product(*((each, each - 0.5, each + 0.5) for each in leader))
    return settings(min(fine, key=regret))


def described(run: exobench.Run) -> str:
    gap = abs(run.values[:, -1].mean() / exobench.solve(run.scenario).value - 1)
    return f"regret {run.regret[:, -1].mean():,.0f}, gap {gap:.2%}"


def against_hf_ucrl() -> None:
    for feedback in ("reward", "censored"):
        ratios = []
        for scenario in (dataclasses.replace(each, feedback=feedback) for each in unseen_shops()):
            best = tuned_in_full(scenario)
            ours, theirs = (
                exobench.simulate(scenario, "posterior"),
                exobench.simulate(scenario, "hf-ucrl", best),
            )
            ratios.append(theirs.regret[:, -1].mean() / ours.regret[:, -1].mean())
            print(f"{scenario.name}, {feedback}: posterior {described(ours)}; hf-ucrl {described(theirs)}")
            print(
                f"  {ratios[-1]:.2f}x, at scale {best['scale']:.1e} and ridge {best['ridge']:.1e}", flush=True
            )
        print(f"{feedback}: hf-ucrl has {np.exp(np.log(ratios).mean()):.1f}x the regret, in geometric mean")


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


def own_learner() -> None:
    """The example on `plan` and `possible`, in processor time."""
    scenario = exobench.scenario("inventory-1")
    greedy = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "greedy.py"))["Greedy"]

    def seconds(learner: Any) -> float:
        started = time.process_time()
        exobench.simulate(scenario, learner, episodes=200, seeds=64)
        return time.process_time() - started

    own, built_in = np.min([[seconds(greedy), seconds("plug-in")] for _ in range(4)], axis=0)
    print(f"inventory-1: greedy.py {own:.2f} s, plug-in {built_in:.2f} s: {own / built_in:.1f}x", flush=True)


def slopes_of_aim() -> None:
    for feedback in ("reward", "censored"):
        newsvendor = exobench.inventory(
            horizon=1, holding_cost=1, lost_sales_cost=4, demand=laws.poisson(5), feedback=feedback
        )
        regret = exobench.simulate(newsvendor, "aim", episodes=5000, seeds=24).regret.mean(axis=0)
        print(f"aim, {feedback}: slope {np.log10(regret[4999] / regret[499]):.2f} from 500 to 5,000 episodes")


def main() -> None:
    own_learner()
    slopes_of_aim()
    against_hf_ucrl()
    memory()
    rank_reduction()
