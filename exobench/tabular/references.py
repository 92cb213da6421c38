"""The search for the best parameters of a scenario's heuristics, each candidate being evaluated exactly."""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from exobench.scenarios import Reference, Scenario
from exobench.tabular.exact import horizon_evaluator, stationary_value
from exobench.tabular.kernels import TIE
from exobench.tabular.long_run import ACCURACY

# Every point of a grid is tried if that takes at most so many multiplications, or a few seconds.
EXHAUSTIVE_WORK = 2e9
CALL_WORK = 5_000  # what Python's overhead costs, in multiplications, for each stage or pass
TYPICAL_PASSES = 200  # of value iteration
FEW_STATES = 10_000  # up to here, every value of a heuristic's only parameter is tried in any case

Parameters = dict[str, float]


class Best(NamedTuple):
    """A heuristic at the best parameters that were found, and its value there in the user's units."""

    value: float
    parameters: Parameters


def grid_points(reference: Reference) -> list[Parameters]:
    """Every combination of the parameters of `reference`. The last parameter varies fastest."""
    return [dict(zip(reference.grid, point, strict=True)) for point in product(*reference.grid.values())]


def values_on_grid(
    scenario: Scenario, reference: Reference, average: bool = False, discount: float | None = None
) -> np.ndarray:
    """Evaluate a heuristic exactly at every point of its grid.

    Args:
        scenario: The problem and its true law.
        reference: One of the scenario's heuristics.
        average, discount: The criterion, as for `solve`.

    Returns:
        The values `[point]` in the user's units, in the order of `grid_points`.
    """
    if reference.values:
        return reference.values(scenario, average, discount)
    policies = (reference.actions(**point) for point in grid_points(reference))
    return np.array([stationary_value(scenario, actions, average, discount) for actions in policies])


def is_searched_exhaustively(scenario: Scenario, reference: Reference, is_long_run: bool) -> bool:
    """Whether the search tries every point of the grid of `reference`, and so is sure to find the best."""
    model = scenario.model
    if reference.values or set(reference.multimodal) == set(reference.grid):
        return True
    if len(reference.grid) == 1 and model.n_states <= FEW_STATES:
        return True
    histories = scenario.law.context.n_histories(model.n_exogenous)
    passes = TYPICAL_PASSES if is_long_run else model.horizon
    work = passes * (histories * model.n_states * model.n_exogenous + CALL_WORK)
    return math.prod(map(len, reference.grid.values())) * work <= EXHAUSTIVE_WORK


def tied_for_best(rewards: dict[int, float], tie: float) -> list[int]:
    """The keys of `rewards`, in rising order, whose reward is within a share `tie` of the highest."""
    top = max(rewards.values())
    return sorted(index for index, reward in rewards.items() if reward >= top - tie * abs(top))


def climb(reward: Callable[[int], float], size: int, start: int, tie: float) -> int:
    """Search for the peak of a sequence: double the step until the reward falls, and then bisect.

    Args:
        reward: The reward at an index.
        size: The number of indices.
        start: The first index to try.
        tie: The relative difference below which two rewards count as equal.

    Returns:
        The first index with the highest reward if there is one peak, and otherwise that of a local peak.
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


def _search(
    scenario: Scenario, reference: Reference, value: Callable[[np.ndarray], float], is_long_run: bool
) -> Parameters:
    """A search along the first parameter, each of whose points is a search along the next, and so on."""
    names = list(reference.grid)
    tie = 2 * ACCURACY if is_long_run else TIE
    scanned = names if is_searched_exhaustively(scenario, reference, is_long_run) else reference.multimodal
    last_peak = dict.fromkeys(names, 0)  # the next peak is likely to be near it
    known: dict[bytes, float] = {}  # many points give the same policy

    def best_with(chosen: Parameters) -> Best:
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
            return scenario.model.reported(best_at(index).value)

        # An order too near the end is wasted, so never ordering can be a second peak, at the low end.
        starts = [last_peak[name]] if is_long_run else [last_peak[name], size - 1]
        peaks = range(size) if name in scanned else [climb(reward, size, start, tie) for start in starts]
        last_peak[name] = tied_for_best({index: reward(index) for index in peaks}, tie)[0]
        return best_at(last_peak[name])

    return best_with({}).parameters


def _best(
    scenario: Scenario, name: str, average: bool, discount: float | None, progress: Callable[[str], None]
) -> Best:
    reference = scenario.references[name]
    if reference.values:
        values = reference.values(scenario, average, discount)
        index = tied_for_best(dict(enumerate(scenario.model.reported(values))), TIE)[0]
        return Best(float(values[index]), grid_points(reference)[index])

    is_long_run = average or discount is not None
    histories = scenario.law.context.n_histories(scenario.model.n_exogenous)
    is_small = histories**2 * scenario.model.n_states <= FEW_STATES  # else few states are ever reached
    over_horizon = horizon_evaluator(scenario) if is_small and not is_long_run else None

    def value(actions: np.ndarray) -> float:
        progress(name)
        if over_horizon:
            return over_horizon(actions)
        return stationary_value(scenario, actions, average, discount)

    def reward(parameters: Parameters) -> float:
        return scenario.model.reported(value(reference.actions(**parameters)))

    parameters = _search(scenario, reference, value, is_long_run)
    if reference.extra_grid:
        extra = reference._replace(grid=reference.extra_grid)
        points = grid_points(extra)
        to_beat = reward(parameters)
        if max(reward(points[0]), reward(points[-1])) > to_beat + 2 * ACCURACY * abs(to_beat):
            parameters = _search(scenario, extra, value, is_long_run)
    return Best(stationary_value(scenario, reference.actions(**parameters), average, discount), parameters)


def best_references(
    scenario: Scenario,
    average: bool = False,
    discount: float | None = None,
    progress: Callable[[str], None] = lambda name: None,
) -> dict[str, Best]:
    """Find the best parameters of each of a scenario's heuristics, under the true law.

    Args:
        scenario: The problem and its true law.
        average, discount: The criterion, as for `solve`.
        progress: Called with the heuristic's name before each policy is evaluated.

    Returns:
        The result for each heuristic by name, including the policies that always take one action.
    """
    found = {name: _best(scenario, name, average, discount, progress) for name in scenario.references}
    for name, action in scenario.reference_actions.items():
        progress(name)
        always = np.full(scenario.model.n_states, action)
        found[name] = Best(stationary_value(scenario, always, average, discount), {})
    return found
