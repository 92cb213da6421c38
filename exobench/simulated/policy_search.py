"""Policy search: CMA-ES (Hansen 2016) over the weights of a small network, with new paths in each generation.

Nothing here knows a problem family. A short simulation of a starting policy shows where the states and
actions lie, and the search works in units of their spread. So one step size suits every problem.
"""

from typing import NamedTuple

import numpy as np

from exobench.networks import Networks
from exobench.policies import Policy
from exobench.simulated.effort import Search
from exobench.simulated.evaluation import mean_returns
from exobench.simulated.network_policy import NetworkPolicy

HIDDEN_UNITS = 3
FIRST_STEP = 0.4  # the step size of CMA-ES when it starts from a heuristic, in standard deviations
LATER_STEP = 0.15  # the same, when it goes on from an earlier search
SAMPLED_PATHS = 32  # on which the spread of states and actions is measured
RIDGE = 1e-3
MOST_KNOTS = 8  # stages at which the action has a bias of its own; it is interpolated between them
MOST_FULL_COVARIANCE = 150  # with more weights than this, CMA-ES adapts only their variances
AVERAGED_SHARE = 0.2  # of the generations, whose means are averaged at the end to reduce noise


def improve(search: Search, start: Policy) -> NetworkPolicy:
    """Search for a good network.

    Args:
        search: The problem, its law and the effort.
        start: A heuristic, which the first network imitates, or the result of an earlier search.

    Returns:
        The network that the search ended at. It may be worse than `start`.
    """
    effort = search.effort
    policy = _evolve(search, start, 0, effort.generations)
    if effort.hidden_generations:
        policy = _evolve(search, policy, HIDDEN_UNITS, effort.hidden_generations)
    return policy


class _Sample(NamedTuple):
    """States that a policy meets, with the actions that it takes in them."""

    stages: np.ndarray  # [sample]
    states: np.ndarray  # [column, sample]
    actions: np.ndarray  # [column, sample]


def _sample(search: Search, policy: Policy, noise: np.ndarray | float) -> _Sample:
    """Play `policy`, with `noise[column, 1]` on its actions so that every column of the state varies."""
    dynamics = search.dynamics
    criterion = search.criterion
    paths = search.new_paths().select(slice(SAMPLED_PATHS))
    states = dynamics.initial_states(paths.count)
    met = []
    periods = min(criterion.periods, criterion.warm_up + max(40, criterion.cycle))
    for period in range(periods):
        now = paths.moment(period, criterion.cycle)
        actions = policy.act(now, states)
        if period >= criterion.warm_up:
            met.append((np.full(paths.count, now.stage), states, actions))
        if np.any(noise):
            wanted = actions + noise * search.rng.standard_normal(actions.shape)
            actions = dynamics.nearest_allowed(now.stage, states, wanted)
        states, _ = dynamics.step(now.stage, states, actions, paths.values(dynamics, period, actions))
    return _Sample(*map(np.hstack, zip(*met, strict=True)))


def _stage_basis(search: Search) -> np.ndarray:
    """`[stage, knot]`: how the bias of each stage follows from those at a few knots."""
    cycle = search.criterion.cycle
    if not search.criterion.is_episode and len(search.law) == 1 and not search.dynamics.depends_on_stage:
        return np.ones((1, 1))
    if cycle <= MOST_KNOTS:
        return np.eye(cycle)
    knots = np.linspace(0, cycle - 1, MOST_KNOTS)
    if len(search.law) == 1:  # only the start and the end of the episode are special
        knots = np.array([0, 1, cycle / 4, 3 * cycle / 4, cycle - 2, cycle - 1])
    return np.column_stack([np.interp(np.arange(cycle), knots, row) for row in np.eye(len(knots))])


class _Coordinates:
    """Converts between networks and the vectors that CMA-ES moves, in which states and actions are scaled.

    A vector holds each unit's weights on the state, a further weight that all columns share, and its bias.
    Then come the action's further bias at each knot, and the weights of the hidden units in the action. The
    shared weight is redundant, but lets one step change how strongly a unit reacts to the whole state.
    """

    def __init__(self, search: Search, start: Policy, hidden: int) -> None:
        dynamics = search.dynamics
        sample = _sample(search, start, noise=0)
        steps = np.array([each.step or 1e-3 * (each.high - each.low) for each in dynamics.actions])
        least = steps if dynamics.has_own_heuristics else [(a.high - a.low) / 10 for a in dynamics.actions]
        typical = np.abs(sample.actions).mean(axis=1) / 4
        self.action_scale = np.maximum(np.maximum(sample.actions.std(axis=1), typical), least)
        self.sample = sample = _sample(search, start, noise=self.action_scale[:, None])
        self.centre = sample.states.mean(axis=1)
        spread = sample.states.std(axis=1)
        self.spread = np.where(spread > 1e-9 * np.abs(self.centre), spread, 1.0)
        self.basis = _stage_basis(search)
        self.knots = 0 if len(self.basis) == 1 else self.basis.shape[1]
        self.weight_scale = 1 / np.sqrt(len(spread))  # so that a step's effect does not grow with the columns
        self.hidden = hidden
        self.columns = len(steps)
        self.unit_scale = np.append(self.action_scale, np.ones(hidden))

    def networks(self, vectors: np.ndarray) -> Networks:
        """The networks that `vectors[network, weight]` stand for."""
        count = len(vectors)
        units = self.columns + self.hidden
        sizes = np.cumsum([units * len(self.centre), units, units, self.knots * self.columns])
        weights, shared, bias, at_knots, outputs = np.split(vectors, sizes, axis=1)
        weights = (weights.reshape(count, units, -1) + shared[..., None]) * self.weight_scale
        inputs = weights * self.unit_scale[:, None] / self.spread
        bias = bias * self.unit_scale - (inputs * self.centre).sum(axis=-1)
        biases = np.repeat(bias[:, None], len(self.basis), axis=1)
        if self.knots:
            by_stage = np.einsum("sk,nka->nsa", self.basis, at_knots.reshape(count, self.knots, -1))
            biases[..., : self.columns] += by_stage * self.action_scale
        outputs = outputs.reshape(count, self.columns, self.hidden) * self.action_scale[:, None]
        return Networks.of(inputs, biases, outputs)

    def first_vector(self, start: Policy, rng: np.random.Generator) -> np.ndarray:
        """The linear policy that is nearest to `start` by least squares, and hidden units with no effect."""
        stages, states, actions = self.sample
        ridge = RIDGE
        if isinstance(start, NetworkPolicy):  # before rounding and clipping it is linear, and is met exactly
            inputs, biases, _ = (each[0] for each in start.networks)
            actions = (inputs @ states + biases[stages % len(biases)].T)[: self.columns]
            ridge = 1e-9
        scaled = (states.T - self.centre) / self.spread
        at_knots = self.basis[stages % len(self.basis), : self.knots]
        design = np.column_stack([scaled, np.ones(len(stages)), at_knots])
        penalty = np.full(design.shape[1], ridge * len(stages))
        penalty[len(self.centre)] = 0  # the common bias
        fit = np.linalg.solve(
            design.T @ design + np.diag(penalty), design.T @ (actions.T / self.action_scale)
        )
        weights, bias, knot_biases = np.split(fit, [len(self.centre), len(self.centre) + 1])
        # Each hidden unit starts as a bend in one column of the action, slightly turned.
        directions = weights.T[np.arange(self.hidden) % self.columns]
        directions = directions / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-9)
        directions = directions + rng.standard_normal(directions.shape) / np.sqrt(len(self.centre)) / 2
        units = np.vstack([weights.T, directions]) / self.weight_scale
        parts = [units, np.zeros(len(units)), bias, np.linspace(-1, 1, self.hidden), knot_biases]
        return np.concatenate([*map(np.ravel, parts), np.zeros(self.columns * self.hidden)])


def _evolve(search: Search, start: Policy, hidden: int, generations: int) -> NetworkPolicy:
    from cmaes import CMA, SepCMA  # importing it is slow

    dynamics = search.dynamics
    population = search.effort.population
    with np.errstate(all="ignore"):
        coordinates = _Coordinates(search, start, hidden)
        first = np.nan_to_num(coordinates.first_vector(start, search.rng)).clip(-1e6, 1e6)
    step = LATER_STEP if isinstance(start, NetworkPolicy) else FIRST_STEP
    method = CMA if len(first) <= MOST_FULL_COVARIANCE else SepCMA
    optimiser = method(first, step, seed=int(search.rng.integers(2**32)), population_size=population)
    means = []
    for _ in range(generations):
        vectors = np.array([optimiser.ask() for _ in range(population)])
        candidates = NetworkPolicy(dynamics, coordinates.networks(vectors))
        rewards = mean_returns(candidates, population, search.new_paths(), search.criterion)
        optimiser.tell(list(zip(vectors, (-rewards).tolist(), strict=True)))
        means.append(vectors[np.argsort(-rewards, kind="stable")[: population // 3]].mean(axis=0))
    last = means[-max(1, round(AVERAGED_SHARE * generations)) :]
    return NetworkPolicy(dynamics, coordinates.networks(np.mean(last, axis=0)[None]))
