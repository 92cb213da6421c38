"""adaptive beside the better plug-in, on the problems that chose its constants and on others."""

import dataclasses

import numpy as np

import exobench
from exobench import laws


def shop(
    name: str, demand: laws.LawLike, horizon: int, holding: int, lost: int, lead: int = 0
) -> exobench.Scenario:
    costs = {"holding_cost": holding, "lost_sales_cost": lost}
    return exobench.inventory(name=name, horizon=horizon, lead_time=lead, demand=demand, **costs)


def mixed(*parts: laws.Law) -> np.ndarray:
    return np.mean([part.table.ravel() for part in parts], axis=0)


DEVELOPED_ON = [
    shop("skewed", laws.geometric(3, max=15), 3, 1, 9),
    shop("two-peaked", mixed(laws.poisson(2, max=15), laws.poisson(11, max=15)), 2, 2, 3),
    shop("mostly-zero", [0.8] + [0.02] * 10, 4, 1, 9),
    shop("narrow", laws.poisson(5, max=40), 1, 1, 3),
    shop("seasonal", laws.stages([laws.poisson(mean, max=16) for mean in (8, 3, 5, 1)]), 4, 1, 2),
    shop("lead", laws.poisson(2, max=6), 6, 1, 5, lead=1),
    shop("packs", [0.1, 0, 0, 0, 0.3, 0, 0, 0, 0.4, 0, 0, 0, 0.2], 2, 1, 4),
]
NAMED = [exobench.scenario(f"inventory-{name}") for name in (1, 2, 3, 4, 5, "wide")]
UNTRIED = [
    shop("ragged", np.random.default_rng(0).dirichlet(np.full(14, 0.5)), 3, 2, 5),
    shop("three-peaked", mixed(*(laws.poisson(mean, max=30) for mean in (1, 9, 22))), 2, 1, 4),
    shop("flat", [0] * 6 + [1 / 9] * 9 + [0] * 6, 4, 1, 6),
    shop("weekend", laws.stages([laws.poisson(mean, max=12) for mean in (3, 3, 3, 4, 7)]), 5, 1, 4),
]


def against_plug_ins(scenarios: list[exobench.Scenario], seeds: int) -> None:
    ratios = []
    for scenario in (
        dataclasses.replace(each, feedback=kind) for each in scenarios for kind in ("reward", "censored")
    ):
        ours, *theirs = (
            exobench.simulate(scenario, learner, seeds=seeds).regret[:, -1].mean()
            for learner in ("adaptive", "plug-in", "plug-in-nh")
        )
        ratios.append(ours / min(theirs))
        print(
            f"{scenario.name}, {scenario.feedback}: {ours:.0f} against {min(theirs):.0f}, {ratios[-1]:.2f}x"
        )
    print(f"  geometric mean {np.exp(np.log(ratios).mean()):.2f}x, at worst {max(ratios):.2f}x", flush=True)


def main() -> None:
    against_plug_ins(NAMED, seeds=100)
    sticky = exobench.scenario("inventory-6")
    final = exobench.simulate(sticky, "adaptive").values[:, -1].mean()
    print(f"inventory-6: final gap {final / exobench.solve(sticky).value - 1:.2%}")
    against_plug_ins(UNTRIED, seeds=32)
    against_plug_ins(DEVELOPED_ON, seeds=32)
