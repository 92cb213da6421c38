"""Whether a suite tests learning: `plug-in` against a policy that knows only the suite's laws.

That policy plans on the mixture of all the true laws that share a scenario's range of x and caps.
"""

import dataclasses
import warnings
from statistics import geometric_mean, mean

import numpy as np

import exobench
from exobench.laws import Law
from sweeps.spec.plan import load_plan

SUITES = ("suite-2", "suite-large", "suite-continuing")
LAW_KEYS = ("demand", "arrivals", "price_law")


def regrets(suite: str, seeds: int | None = None) -> dict[str, tuple[float, float, float]]:
    """For each scenario of `suite`: the regret of plug-in on so many `seeds`, the mixture's, and a unit.

    The unit is the baseline's total, or 1 where regret is exact.
    """
    plan = load_plan(suite, to_run=False)
    groups: dict[str, list[Law]] = {}
    for entry in (*plan.scenarios, *plan.tuning_scenarios):
        groups.setdefault(group_of(entry.settings), []).append(entry.scenario.law)
    found = {}
    for entry in plan.scenarios:
        scenario = entry.scenario
        laws = groups[group_of(entry.settings)]
        mixture = dataclasses.replace(scenario.law, table=np.mean([law.table for law in laws], axis=0))
        with warnings.catch_warnings(action="ignore", category=exobench.ResultWarning):
            policy = exobench.solve(dataclasses.replace(scenario, law=mixture)).policy
        run = exobench.simulate(scenario, "plug-in", episodes=entry.episodes, seeds=seeds or plan.sweep.seeds)
        length = scenario.periods or entry.episodes
        gap = abs(exobench.evaluate(scenario, policy) - run.baseline.value)
        unit = abs(run.baseline.value) * length if scenario.has_signed_regret else 1
        found[scenario.name] = float(run.regret[:, -1].mean()), gap * length, unit
    return found


def group_of(settings: dict) -> str:
    """What the scenarios of a group have in common: all `settings` but the law."""
    return repr({key: value for key, value in settings.items() if key not in LAW_KEYS})


def ratio(found: dict[str, tuple[float, float, float]]) -> float:
    """The score of plug-in over the mixture's, from what `regrets` has `found`."""
    if all(unit == 1 for _, _, unit in found.values()):
        return geometric_mean(max(own, 1e-9) / other for own, other, _ in found.values())
    return mean(own / unit for own, _, unit in found.values()) / mean(
        other / unit for _, other, unit in found.values()
    )


def main() -> None:
    for suite in SUITES:
        found = regrets(suite)
        each = ", ".join(f"{name} {own / other:.2f}" for name, (own, other, _) in found.items())
        print(f"{suite}: plug-in has {ratio(found):.3f} of the mixture's regret. By scenario: {each}")
