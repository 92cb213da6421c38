"""The search for a heuristic's best parameters by simulation. All settings meet the same paths."""

import bisect
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from exobench.criteria import Criterion
from exobench.dynamics import Dynamics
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
    grid = _Grid(search.dynamics, name, search.new_paths(), search.criterion)
    point = grid.search(search.law, grid.heuristic.multimodal)
    if search.effort.is_thorough and point:
        peaks = grid.neighbouring_peaks(point)
        grid = _Grid(search.dynamics, name, *search.deciding_paths(8))
        point = grid.climb(grid.best_of(peaks), [1] * len(point))
    return grid.policy(point)


def best_on_paths(
    dynamics: Dynamics, name: str, law: np.ndarray, paths: Paths, criterion: Criterion
) -> HeuristicPolicy:
    """The heuristic `name` of `dynamics` at the parameters that do best on these very `paths`.

    `criterion` adds up the rewards, and `law[stage, history, x]` only gives the first guess. The cost on a
    single recorded path can have many dips, so every parameter is scanned there.
    """
    grid = _Grid(dynamics, name, paths, criterion)
    point = grid.search(law, grid.heuristic.multimodal)
    if paths.count == 1:
        point = grid.best_of([point, grid.search(law, tuple(grid.values) * 2)])
    return grid.policy(grid.best_of(grid.neighbouring_peaks(point)) if point else point)


def _nearest(values: Sequence[float], wanted: float) -> int:
    """The place of the entry of the rising `values` that is nearest to `wanted`."""
    above = min(bisect.bisect_left(values, wanted), len(values) - 1)
    return above - 1 if above and wanted - values[above - 1] < values[above] - wanted else above


class _Grid:
    """The settings of the heuristic `name`, each of which is simulated at most once, on these `paths`."""

    def __init__(self, dynamics: Dynamics, name: str, paths: Paths, criterion: Criterion) -> None:
        self.dynamics = dynamics
        self.name = name
        self.paths = paths
        self.criterion = criterion
        self.heuristic = dynamics.heuristics()[name]
        self.values = self.heuristic.grid
        self.sizes = [len(each) for each in self.values.values()]
        self._rewards: dict[Point, float] = {}

    def policy(self, point: Point) -> HeuristicPolicy:
        places = zip(self.values.items(), point, strict=True)
        return HeuristicPolicy(self.dynamics, self.name, {key: grid[place] for (key, grid), place in places})

    def search(self, law: np.ndarray, scanned: tuple[str, ...]) -> Point:
        """Climb from the heuristic's guess under `law`, after a scan of each parameter in `scanned`."""
        if not self.values:
            return ()
        guess = self.heuristic.guess(law.mean(axis=(0, 1))) if self.heuristic.guess else {}
        point = tuple(
            _nearest(values, guess[key]) if key in guess else len(values) // 2
            for key, values in self.values.items()
        )
        for key in scanned:
            point = self.scan(point, list(self.values).index(key), is_guessed=key in guess)
        return self.climb(point, self.first_strides(point))

    def neighbouring_peaks(self, point: Point) -> list[Point]:
        """`point`, and the peaks with its first parameter one lower and one higher.

        Neighbouring caps on the order call for quite different levels, so each needs a climb of its own.
        """
        starts = [(point[0] + move, *point[1:]) for move in (-1, 1)]
        strides = [0, *self.first_strides(point)[1:]]
        return [point, *(self.climb(start, strides) for start in starts if self.holds(start))]

    def holds(self, point: Point) -> bool:
        return all(0 <= place < size for place, size in zip(point, self.sizes, strict=True))

    def first_strides(self, point: Point) -> list[int]:
        """A quarter of each parameter's size, in places. One that is 0 gets a share of its grid."""
        zeros = [_nearest(values, 0) for values in self.values.values()]
        return [
            max(1, abs(place - zero) // 4 if place != zero else size // 16)
            for place, zero, size in zip(point, zeros, self.sizes, strict=True)
        ]

    def best_of(self, points: Iterable[Point]) -> Point:
        """The best of `points`, and the first of equally good ones."""
        points = list(dict.fromkeys(points))
        new = [point for point in points if point not in self._rewards]
        for first in range(0, len(new), SETTINGS_AT_ONCE):
            some = new[first : first + SETTINGS_AT_ONCE]
            places = zip(self.values.items(), zip(*some, strict=True), strict=True)
            parameters = {key: np.array([grid[place] for place in at]) for (key, grid), at in places}
            policy = HeuristicPolicy(self.dynamics, self.name, parameters)
            rewards = mean_returns(policy, len(some), self.paths, self.criterion)
            self._rewards.update(zip(some, rewards.tolist(), strict=True))
        return max(points, key=self._rewards.__getitem__)

    def scan(self, point: Point, axis: int, is_guessed: bool) -> Point:
        """The best point on the line through `point` along the parameter `axis`.

        A grid may reach far past any sensible value. So if the parameter `is_guessed`, the values up to three
        times its size are scanned more finely.
        """
        last = self.sizes[axis] - 1
        zero = _nearest(list(self.values.values())[axis], 0)
        ends = [(0, last), *([(zero, np.clip(3 * point[axis] - 2 * zero, 0, last))] if is_guessed else [])]
        places = np.concatenate([np.linspace(*each, SCANNED) for each in ends]).round().astype(int).tolist()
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
