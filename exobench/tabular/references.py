"""What a learner is measured against: the optimum, the family's heuristics at their best, and chance."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from exobench.scenarios import Reference, Scenario
from exobench.tabular.exact import random_value, solve, stationary_value
from exobench.tabular.information import ranks
from exobench.tabular.kernels import TIE
from exobench.tabular.long_run import ACCURACY
from exobench.tabular.model import Model

FEW_STATES = 10_000  # up to it, every value of a heuristic's only parameter is tried


class Best(NamedTuple):
    value: float
    parameters: dict[str, float]


def values_on_grid(
    scenario: Scenario, reference: Reference, average: bool = False, discount: float | None = None
) -> np.ndarray:
    """The exact value at each point of the grid, in the user's units."""
    points = (dict(zip(reference.grid, point, strict=True)) for point in product(*reference.grid.values()))
    return np.array(
        [stationary_value(scenario, reference.actions(**each), average, discount) for each in points]
    )


def tied_for_best(rewards: dict[int, float], tie: float) -> list[int]:
    top = max(rewards.values())
    return sorted(index for index, reward in rewards.items() if reward >= top - tie * abs(top))


def climb(reward: Callable[[int], float], size: int, start: int, tie: float) -> int:
    """The first index with the highest reward, if the reward does not fall and then rise.

    Steps from `start` double until the reward falls, and then halve the gaps beside the best.
    """
    tried = {start: reward(start)}
    while True:
        best = tied_for_best(tried, tie)
        # Equal rewards are either a plateau, with the peak to one side, or the two flanks of the peak.
        sides = [(best[-1], 1), (best[0], 1), (best[0], -1)]
        open_sides = [(end, way) for end, way in sides if 0 <= end + way < size and end + way not in tried]
        if not open_sides:
            return best[0]
        end, way = open_sides[0]
        gaps = [abs(index - end) for index in tried if (index - end) * way > 0]
        step = min(gaps) // 2 if gaps else max(1, abs(end - start))
        index = min(max(end + way * step, 0), size - 1)
        tried[index] = reward(index)


def _best_on_grid(
    model: Model, reference: Reference, value: Callable[[np.ndarray], float], is_long_run: bool
) -> Best:
    """A search along the first parameter, each of whose points is a search along the next, and so on."""
    names, tie = list(reference.grid), 2 * ACCURACY if is_long_run else TIE
    rugged = names if len(names) == 1 and model.n_states <= FEW_STATES else reference.rugged
    last_peak = dict.fromkeys(names, 0)  # the next is likely to be near it
    known: dict[bytes, float] = {}  # many points give the same policy

    def best_with(chosen: dict[str, float]) -> Best:
        if len(chosen) == len(names):
            actions = reference.actions(**chosen)
            key = hashlib.sha1(actions.tobytes(), usedforsecurity=False).digest()
            if key not in known:
                known[key] = value(actions)
            return Best(known[key], chosen)
        name = names[len(chosen)]
        size = len(reference.grid[name])
        best_at = cache(lambda index: best_with(chosen | {name: reference.grid[name][index]}))

        def reward(index: int) -> float:
            return model.reported(best_at(index).value)

        # An order too near the end is wasted, so that never ordering can be a second peak, at the low end.
        starts = [last_peak[name]] if is_long_run or not rugged else [last_peak[name], size - 1]
        peaks = range(size) if name in rugged else [climb(reward, size, start, tie) for start in starts]
        last_peak[name] = tied_for_best({index: reward(index) for index in peaks}, tie)[0]
        return best_at(last_peak[name])

    return best_with({})


def best_references(
    scenario: Scenario,
    average: bool = False,
    discount: float | None = None,
    progress: Callable[[str], None] = lambda name: None,
) -> dict[str, Best]:
    """`progress` is told the heuristic's name before each policy is evaluated."""

    def value(name: str, actions: np.ndarray) -> float:
        progress(name)
        return stationary_value(scenario, actions, average, discount)

    is_long_run = average or discount is not None
    found = {
        name: _best_on_grid(scenario.model, reference, partial(value, name), is_long_run)
        for name, reference in scenario.references.items()
    }
    for name, action in scenario.reference_actions.items():
        found[name] = Best(value(name, np.full(scenario.model.n_states, action)), {})
    return found


def describe(scenario: Scenario) -> dict[str, Any]:
    """Sizes, ranks and exact reference values, in the user's units."""
    model = scenario.model
    facts = {"name": scenario.name, "objective": model.objective, "optimal": solve(scenario).value}
    for name, best in best_references(scenario).items():
        facts |= {name: best.value} | {f"{name}_{key}": value for key, value in best.parameters.items()}
    return facts | {
        "random": random_value(scenario),
        "horizon": model.horizon,
        "states": model.n_states,
        "actions": model.n_actions,
        "exogenous_size": model.n_exogenous,
        **ranks(model)._asdict(),
        "feedback": scenario.feedback,
        **scenario.notes,
    }
