"""The function that an actor runs for a learner's trial."""

from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.scenarios import Scenario
from exobench.simulation import simulate
from exobench.streams import Purpose
from sweeps.execution.worker.tasks import Arrays


def run_trial(scenario: Scenario, learner: Any, seeds: range, *, purpose: Purpose, **options: Any) -> Arrays:
    """Run `learner` on `scenario` for `seeds`. `purpose` and `options` are passed on to `simulate`.

    Returns:
        The arrays of a result file: `values[seed, episode]`, a `logged/NAME[seed, episode]` for each curve
        that the learner logged, an agent's `final[seed]` and `training[seed]`, and the last
        `policy` of the first evaluation seed.
    """
    run = simulate(scenario, learner, seeds=seeds, purpose=purpose, **options)
    if not np.isfinite(run.values).all():
        raise InputError("a policy's value is NaN or infinite. Scale the rewards down.")
    arrays = {"values": run.values} | {f"logged/{name}": curves for name, curves in run.logged.items()}
    if run.final is not None:
        arrays["final"] = run.final
    if run.training is not None:
        arrays["training"] = run.training
    if run.policy is not None and purpose == "evaluation" and seeds.start == 0:
        arrays["policy"] = run.policy
    return arrays
