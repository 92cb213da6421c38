"""`exobench check`: validate a sweep file and try the user's own code, in this process."""

from collections.abc import Iterator, Sequence

import numpy as np

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.execution.in_process import simulator
from sweeps.inputs.plugins import Bundle
from sweeps.inputs.reading import errors_prefixed
from sweeps.spec.pair import Pair, points_to_check
from sweeps.spec.plan import load_plan
from tracking.analysis.tuning_findings import described

EPISODES = 5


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
    for (scenario, *_), (rebuilt, *_) in zip(plan.scenarios, again.scenarios, strict=True):
        if scenario.fingerprint != rebuilt.fingerprint:
            fix = "next_state and reward must depend only on their arguments. Put all randomness in x."
            raise InputError(f"{sweep}: {scenario.name} came out differently when built twice. {fix}")
        shape = scenario.model.n_states, scenario.model.n_actions, scenario.model.n_exogenous
        sizes = ", ".join(map(counted, shape, ("state", "action", "exogenous value")))
        yield f"ok: {scenario.name} has {sizes}"
    for pair in plan.pairs:
        if isinstance(pair.learner.source, Bundle):
            _try_learner(sweep, pair, pair.learner.source)
            yield f"ok: {pair.learner.name} learns on {pair.scenario.name}, and repeats itself from a seed"
    trials = sum(pair.trials for pair in plan.pairs)
    yield f"ok: {sweep} has {counted(len(plan.pairs), 'pair')} and {counted(trials, 'trial')}"


def _try_learner(sweep: str, pair: Pair, bundle: Bundle) -> None:
    """Run the grid's first and last settings, and check that a seed's result does not depend on others."""
    grid = points_to_check(pair.learner, pair.sweep.search)
    for point in grid[:: max(1, len(grid) - 1)]:
        where = f"{pair.learner.name} on {pair.scenario.name}"
        if point:
            where += f" ({described(point, list(point))})"
        values = []
        with errors_prefixed(sweep), errors_prefixed(where):
            for seeds in (range(2), range(1, 2)):
                with simulator(pair.scenario, bundle) as simulate:
                    run = simulate(pair.learner.settings(point), episodes=EPISODES, seeds=seeds)
                values.append(run.values[-1])
            if not np.array_equal(*values):
                fix = "Draw from self.rng only, and keep what is learned on self, set in start()."
                raise InputError(f"the same seed gave different policies. {fix}")
