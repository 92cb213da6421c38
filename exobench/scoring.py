"""Scoring by simulation: what a learner realised, compared with the baseline on the same paths of x.

A score is the baseline's value plus the difference between the two. Its mean is the learner's expected value,
and the noise that the path adds to both cancels (common random numbers).
"""

from collections.abc import Callable, Sequence

import numpy as np

from exobench.baselines import Baseline
from exobench.policies import Policy
from exobench.regret import update_lengths
from exobench.scenarios import Scenario
from exobench.simulated import evaluation
from exobench.simulated.environment import Trajectory
from exobench.simulated.paths import Paths
from exobench.stock import WithSales, WithStockLevels
from exobench.tabular import cycles
from exobench.tabular.chain import Chain

FINAL_SHARE = 0.1  # of a continuing run, whose mean score is its final value
DRIFT_PERIODS = 200  # in a shorter run, a drift cannot be told from the filling of an empty pipeline

Streams = Sequence[np.random.Generator]
StreamsFor = Callable[[str], Streams]  # gives each seed a new stream for the use that is named


def run_paths(scenario: Scenario, rngs: Streams, episodes: int) -> Paths:
    """The paths of x that a batch of seeds plays.

    Args:
        scenario: The problem and its source.
        rngs: Each seed's stream of x.
        episodes: The number of episodes. A continuing run has one path for each seed instead.

    Returns:
        In episodes, the path of episode k and seed i has the number `k * len(rngs) + i`.
    """
    shape = (episodes, scenario.model.horizon) if scenario.periods is None else (1, scenario.periods)
    uniforms = np.stack([rng.random(shape).T for rng in rngs], axis=-1)
    return scenario.paths_at(uniforms.reshape(shape[1], -1))


def final_uniforms(scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """The random numbers `[stage, path]`, from a seed's `rng`, on which its last policy is valued."""
    return rng.random((scenario.model.horizon, scenario.paths))


def final_value(scenario: Scenario, policy: Policy, rng: np.random.Generator) -> float:
    """The mean total of a seed's last `policy` in `scenario`, on fresh episodes from that seed's `rng`."""
    return float(
        evaluation.value(policy, scenario.paths_at(final_uniforms(scenario, rng)), scenario.criterion())
    )


def score_episodes(scenario: Scenario, baseline: Baseline, paths: Paths, totals: np.ndarray) -> np.ndarray:
    """Score episodes.

    Args:
        scenario: The problem.
        baseline: Its baseline.
        paths: The `run_paths` that were played.
        totals: `[episode, seed]`: what was realised on them, in the user's units.

    Returns:
        The scores `[seed, episode]`.
    """
    assert baseline.policy is not None
    rewards = evaluation.returns(baseline.policy, paths, scenario.criterion())
    differences = totals - evaluation.reported(scenario.dynamics, rewards).reshape(totals.shape)
    return np.ascontiguousarray(float(baseline.value) + differences.T)


def score_run(
    scenario: Scenario, baseline: Baseline, paths: Paths, played: Trajectory
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Score a continuing run.

    Args:
        scenario: The problem.
        baseline: Its baseline.
        paths: The `run_paths` that were played.
        played: What happened on them.

    Returns:
        The mean score for each period of each update, `[seed, update]`; the same over the last tenth of the
        run, or all of a backtest, `[seed]`; and the further figures that `Run.measures` describes.
    """
    dynamics = scenario.dynamics
    realised = _by_seed(evaluation.reported(dynamics, played.rewards))
    if baseline.relative_values is not None:
        shortfalls = _advantages(scenario, baseline.relative_values, paths, played)
    else:
        assert baseline.policy is not None
        steps = evaluation.play(baseline.policy, paths, dynamics.horizon)
        shortfalls = np.array([step.rewards for step in steps]) - played.rewards
    scores = float(baseline.value) - _by_seed(evaluation.reported(dynamics, shortfalls))

    lengths = update_lengths(paths.periods, scenario.update_every)
    values = np.add.reduceat(scores, lengths.cumsum() - lengths, axis=1) / lengths
    last_cycles = max(1, round(FINAL_SHARE * paths.periods / dynamics.horizon))
    counted = scores if scenario.law.is_recorded else scores[:, -last_cycles * dynamics.horizon :]
    final = counted.mean(axis=1)
    measures = {"average": realised.mean(axis=1), "drifts": _drifts(scenario, played)}
    if isinstance(dynamics, WithSales):
        measures["fill_rate"] = fill_rate(dynamics, played)
    return values, final, measures


def played_by(scenario: Scenario, policy: Policy) -> Trajectory:
    """What happens in the backtest `scenario` under a `policy` that never changes."""
    paths = scenario.paths_at(np.zeros((scenario.periods or 0, 1)))
    played = Trajectory.empty(scenario.dynamics, paths.periods, 1)
    for period, step in enumerate(evaluation.play(policy, paths, scenario.model.horizon)):
        played.record(period, step)
    return played


def trace(scenario: Scenario, played: Trajectory) -> dict[str, np.ndarray]:
    """The first seed's figures `[period]` from what was `played`, if `scenario` is a backtest. Else none.

    They are the "demand", each column of the action, the "stock" and the "cost" or "reward". The stock is
    what demand met, where the problem has a shelf, and otherwise the first column of the state.
    """
    if not scenario.law.is_recorded:
        return {}
    dynamics = scenario.dynamics
    states = played.states[:-1, :, 0].T
    actions = played.actions[:, :, 0].T
    return {
        "demand": played.x[:, 0],
        **{f"action/{each.name}": row for each, row in zip(dynamics.actions, actions, strict=True)},
        "stock": dynamics.shelf(states, actions)
        if isinstance(dynamics, WithSales | WithStockLevels)
        else states[0],
        dynamics.objective: dynamics.reported(played.rewards[:, 0]),
    }


def _by_seed(figures: np.ndarray) -> np.ndarray:
    """Transpose `[period, seed]`. Sums along contiguous rows round alike, however many seeds there are."""
    return np.ascontiguousarray(figures.T)


def _advantages(
    scenario: Scenario, relative_values: np.ndarray, paths: Paths, played: Trajectory
) -> np.ndarray:
    """`[period, seed]`: each step's advantage under the optimum of its phase."""
    numbering = scenario.numbering
    shape = played.rewards.shape
    steps = {
        "stage": np.broadcast_to(np.arange(shape[0])[:, None] % scenario.model.horizon, shape),
        "history": np.zeros(shape, int) if paths.histories is None else paths.histories[:-1],
        "state": numbering.states.find(np.hstack(list(played.states[:-1]))).reshape(shape),
        "action": numbering.actions.find(np.hstack(list(played.actions))).reshape(shape),
    }
    phases = scenario.law.in_phases()
    ends = [first for first, _ in phases[1:]] + [shape[0]]
    parts = []
    for (first, law), end, values in zip(phases, ends, relative_values, strict=False):
        chain = Chain(scenario.model, law.table, law.context.memory)
        parts.append(
            cycles.advantages(chain, values, {name: each[first:end].ravel() for name, each in steps.items()})
        )
    return np.concatenate(parts).reshape(shape)


def fill_rate(dynamics: WithSales, played: Trajectory) -> np.ndarray:
    """`[seed]`: the share of all demand that was sold in what was `played` on `dynamics`.

    1 if there was none.
    """
    shelves = dynamics.shelf(np.hstack(list(played.states[:-1])), np.hstack(list(played.actions)))
    sold = _by_seed(np.minimum(shelves.reshape(played.x.shape), played.x)).sum(axis=1)
    demand = _by_seed(played.x).sum(axis=1)
    return np.divide(sold, demand, out=np.ones_like(demand), where=demand > 0)


def _drifts(scenario: Scenario, played: Trajectory) -> np.ndarray:
    """`[seed]`: 1 where the state grew through the whole run although the law did not change, and else 0."""
    sizes = _by_seed(np.abs(played.states).sum(axis=1))
    if (
        sizes.shape[1] < DRIFT_PERIODS
        or scenario.law.periods is not None
        or not scenario.dynamics.has_quantities
        or scenario.has_tables  # it has finitely many states
    ):
        return np.zeros(len(sizes))
    return evaluation.keeps_growing(sizes).astype(float)
