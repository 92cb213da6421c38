"""The search for a heuristic's best parameters by simulation. All settings meet the same paths."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from exobench.criteria import Criterion
from exobench.policies import HeuristicPolicy
from exobench.simulated.effort import Search
from exobench.simulated.evaluation import mean_returns
from exobench.simulated.paths import Paths

Point = tuple[int, ...]  # a place in the grid of each parameter
SCANNED = 40  # evenly spread values that are tried first, of a parameter with several peaks
SETTINGS_AT_ONCE = 64


def best_heuristic(search: Search, name: str) -> HeuristicPolicy:
    """The heuristic `name` at the best parameters that this `search` finds.

    It is a pattern search: try the points round the best one, move if one is better, and else halve the
    distance. A thorough search ends with small steps on many more paths.
    """
    heuristic = search.dynamics.heuristics()[name]
    if not heuristic.grid:
        return HeuristicPolicy(search.dynamics, name, {})
    grid = _Grid(search, name, search.new_paths(), search.criterion)
    guess = heuristic.guess(search.law.mean(axis=(0, 1))) if heuristic.guess else {}
    point = tuple(
        int(np.abs(values - guess[key]).argmin()) if key in guess else len(values) // 2
        for key, values in grid.values.items()
    )
    for key in heuristic.multimodal:
        point = grid.scan(point, list(grid.values).index(key))
    strides = grid.first_strides(point)
    point = grid.climb(point, strides)
    if search.effort.is_thorough:
        # Neighbouring caps on the order call for quite different levels, so each gets a climb of its own.
        starts = [(point[0] + move, *point[1:]) for move in (-1, 1)]
        peaks = [grid.climb(start, [0, *strides[1:]]) for start in starts if grid.holds(start)]
        grid = _Grid(search, name, *search.deciding_paths(8))
        point = grid.climb(grid.best_of([point, *peaks]), [1] * len(point))
    parameters = {
        key: values[place].item() for (key, values), place in zip(grid.values.items(), point, strict=True)
    }
    return HeuristicPolicy(search.dynamics, name, parameters)


class _Grid:
    """The settings of the heuristic `name`, each of which is simulated at most once, on these `paths`."""

    def __init__(self, search: Search, name: str, paths: Paths, criterion: Criterion) -> None:
        self.dynamics = search.dynamics
        self.name = name
        self.paths = paths
        self.criterion = criterion
        self.values = {key: np.asarray(each) for key, each in self.dynamics.heuristics()[name].grid.items()}
        self.sizes = [len(each) for each in self.values.values()]
        self._rewards: dict[Point, float] = {}

    def holds(self, point: Point) -> bool:
        return all(0 <= place < size for place, size in zip(point, self.sizes, strict=True))

    def first_strides(self, point: Point) -> list[int]:
        """A quarter of each parameter's size, in places. One that is 0 gets a small share of its grid."""
        zeros = [int(np.abs(values).argmin()) for values in self.values.values()]
        return [
            max(1, abs(place - zero) // 4 or size // 16)
            for place, zero, size in zip(point, zeros, self.sizes, strict=True)
        ]

    def best_of(self, points: Iterable[Point]) -> Point:
        """The best of `points`, and the first of equally good ones."""
        points = list(dict.fromkeys(points))
        new = [point for point in points if point not in self._rewards]
        for first in range(0, len(new), SETTINGS_AT_ONCE):
            some = new[first : first + SETTINGS_AT_ONCE]
            places = zip(self.values.items(), np.transpose(some), strict=True)
            policy = HeuristicPolicy(self.dynamics, self.name, {key: grid[at] for (key, grid), at in places})
            rewards = mean_returns(policy, len(some), self.paths, self.criterion)
            self._rewards.update(zip(some, rewards.tolist(), strict=True))
        return max(points, key=self._rewards.__getitem__)

    def scan(self, point: Point, axis: int) -> Point:
        """The best point on the line through `point` along the parameter `axis`."""
        places = np.linspace(0, self.sizes[axis] - 1, SCANNED).round().astype(int).tolist()
        return self.best_of([point, *((*point[:axis], place, *point[axis + 1 :]) for place in places)])

    def climb(self, point: Point, strides: list[int]) -> Point:
        """A local peak near `point`. A parameter whose entry in `strides` is 0 stays as it is."""
        moves = _moves(len(point))
        while True:
            around = np.clip(point + moves * strides, 0, np.subtract(self.sizes, 1))
            best = self.best_of([point, *map(tuple, around.tolist())])
            if best == point and max(strides) <= 1:
                return point
            if best == point:
                strides = [(stride + 1) // 2 for stride in strides]
            point = best


def _moves(parameters: int) -> np.ndarray:
    """`[move, parameter]`: the directions that are tried round a point."""
    if parameters == 1:
        return np.array([[-2], [-1], [1], [2]])
    if parameters <= 3:
        return np.array(list(product((0, -1, 1), repeat=parameters)))
    forward = np.vstack([np.eye(parameters), np.triu(np.ones((parameters, parameters)))]).astype(int)
    return np.vstack([forward, -forward])  # one parameter alone, or with all that follow it
