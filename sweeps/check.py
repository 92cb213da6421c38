"""`exobench check`: try a sweep's plug-ins against their contract, in this process."""

from collections.abc import Iterator

import numpy as np

from exobench.errors import InputError
from exobench.simulation import simulate
from sweeps.plan import Pair, load_plan
from sweeps.plugins import Bundle
from sweeps.reading import at
from tracking.tuning import described

EPISODES = 5


def check(sweep: str) -> Iterator[str]:
    """A line for each thing that is in order. The first that is not raises."""
    plan, again = load_plan(sweep), load_plan(sweep, to_run=False)
    yield from dict.fromkeys(plan.sources.notes)
    for (scenario, *_), (rebuilt, *_) in zip(plan.scenarios, again.scenarios, strict=True):
        if scenario.fingerprint != rebuilt.fingerprint:
            fix = "next_state and reward must depend on their arguments alone: all chance goes in x."
            raise InputError(f"{sweep}: {scenario.name} came out differently when built twice. {fix}")
        sizes = "{:,} states, {:,} actions, {:,} exogenous values".format(*scenario.model.reward.shape)
        yield f"ok: {scenario.name} has {sizes}"
    for pair in plan.pairs:
        if isinstance(pair.learner.source, Bundle):
            _try(sweep, pair, pair.learner.source)
            yield f"ok: {pair.learner.name} learns on {pair.scenario.name}, and repeats itself from a seed"
    yield f"ok: {sweep} has {len(plan.pairs)} pairs and {sum(pair.trials for pair in plan.pairs)} trials"


def _try(sweep: str, pair: Pair, bundle: Bundle) -> None:
    """At the grid's first and last points. The second seed must not depend on whether the first ran."""
    grid = pair.learner.grid()
    for point in grid[:: max(1, len(grid) - 1)]:
        where = f"{pair.learner.name} on {pair.scenario.name}" + f" ({described(point, list(point))})" * bool(
            point
        )
        values = []
        with at(sweep), at(where):
            for seeds in (range(2), range(1, 2)):
                with bundle.unpacked() as learner:
                    run = simulate(
                        pair.scenario, learner, pair.learner.settings(point), episodes=EPISODES, seeds=seeds
                    )
                values.append(run.values[-1])
            if not np.array_equal(*values):
                fix = "Draw from self.rng only, and keep what is learned on self, set in start()."
                raise InputError(f"the same seed gave different policies. {fix}")
