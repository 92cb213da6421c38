"""`exobench check`: validate a sweep file and try the user's own code, in this process."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from exobench.baselines import Baseline
from exobench.criteria import Value
from exobench.errors import InputError, NotApplicable
from exobench.policies import Moment, Policy
from exobench.scenarios import Scenario
from exobench.wording import counted
from sweeps.execution.in_process import simulator
from sweeps.inputs.plugins import Bundle
from sweeps.inputs.reading import errors_prefixed
from sweeps.spec.pair import Pair
from sweeps.spec.plan import load_plan
from sweeps.spec.study import points_to_check
from tracking.analysis.tuning_findings import described

EPISODES = 5
PERIODS = 50


def check(sweep: str, learners: Sequence[str] = ()) -> Iterator[str]:
    """Check that a sweep's scenarios build, and that the user's learners run reproducibly.

    Args:
        sweep: A preset's name, or the path of a sweep file.
        learners: Further learners, as `--learner` gives them.

    Yields:
        Notes on the files that were read, and a line that starts with "ok" for each check that passes.

    Raises:
        InputError: At the first check that fails.
    """
    plan = load_plan(sweep, learners=learners)
    again = load_plan(sweep, to_run=False)
    yield from dict.fromkeys(plan.sources.notes)
    for entry, rebuilt in zip(plan.scenarios, again.scenarios, strict=True):
        scenario = entry.scenario
        if scenario.fingerprint != rebuilt.scenario.fingerprint:
            fix = "next_state and reward must depend only on their arguments. Put all randomness in x."
            raise InputError(f"{sweep}: {scenario.name} came out differently when built twice. {fix}")
        yield f"ok: {scenario.name} has {_sizes(scenario)}"
    for pair in plan.pairs:
        if isinstance(pair.learner.source, Bundle):
            try:
                _try_learner(sweep, pair, pair.learner.source)
            except NotApplicable as reason:
                yield f"Left out {str(reason).removeprefix(f'{sweep}: ')}"
            else:
                yield f"ok: {pair.learner.name} learns on {pair.scenario.name}, and is reproducible"
    trials = sum(study.trials for study in plan.studies)
    yield f"ok: {sweep} has {counted(len(plan.pairs), 'pair')} and {counted(trials, 'trial')}"


def _sizes(scenario: Scenario) -> str:
    model = scenario.model
    if not scenario.has_tables:
        return f"no tables, and {counted(model.n_exogenous, 'exogenous value')}"
    shape = model.n_states, model.n_actions, model.n_exogenous
    return ", ".join(map(counted, shape, ("state", "action", "exogenous value")))


def _try_learner(sweep: str, pair: Pair, bundle: Bundle) -> None:
    """Run the grid's first and last settings, and check that a seed's result does not depend on others."""
    grid = points_to_check(pair.learner, pair.sweep.search)
    scenario = pair.scenario
    baseline = None
    if not scenario.runs_on_graph:  # the check needs neither a long run nor a good baseline
        periods = scenario.periods and min(scenario.periods, PERIODS)
        scenario = dataclasses.replace(scenario, periods=periods, paths=2)
        baseline = Baseline("lowest action", Value(0), LowestActions(scenario.dynamics))
    for point in grid[:: max(1, len(grid) - 1)]:
        where = f"{pair.learner.name} on {pair.scenario.name}"
        if point:
            where += f" ({described(point, list(point))})"
        values = []
        with errors_prefixed(sweep), errors_prefixed(where):
            for seeds in (range(2), range(1, 2)):
                with simulator(scenario, bundle, pair.entry.code) as simulate:
                    run = simulate(
                        pair.learner.settings(point), episodes=EPISODES, seeds=seeds, baseline=baseline
                    )
                values.append(run.values[-1])
            if not np.array_equal(*values):
                fix = "Draw from self.rng only, and keep what is learned on self, set in start()."
                raise InputError(f"the same seed gave different policies. {fix}")


class LowestActions(Policy):
    """Always takes the lowest allowed action. It stands in for a baseline."""

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The lowest action that is allowed `now` in each of `states`."""
        lowest = np.array([[each.low] for each in self.dynamics.actions]) + np.zeros(states.shape[1])
        return self.dynamics.nearest_allowed(now.stage, states, lowest)
