"""The functions that an actor runs: a learner's trial, and the solving of a scenario."""

from typing import Any

import numpy as np

from exobench import policies
from exobench.baselines import Baseline, is_known, use_baseline
from exobench.errors import InputError, NotApplicable
from exobench.scenario_arrays import scenario_arrays
from exobench.scenarios import Scenario
from exobench.simulation import simulate
from exobench.streams import Purpose
from exobench.tabular.differences import costliest_differences
from sweeps.execution.worker.tasks import LEFT_OUT, Arrays


def run_trial(
    scenario: Scenario,
    learner: Any,
    seeds: range,
    *,
    purpose: Purpose,
    baseline: Arrays | None = None,
    **options: Any,
) -> Arrays:
    """Run a learner.

    Args:
        scenario, learner, seeds, purpose, options: As for `simulate`.
        baseline: The scenario's stored baseline, if regret is not exact.

    Returns:
        The arrays of a result file. They are those of a `Run`: `values`, `final`, `training`, and
        `logged/` and
        `measures/` by name. For the first evaluation seed they add its `policy`, the costliest `differences`
        from the optimal one, and a backtest's `trace/`. If the learner asked for something that the scenario
        lacks, there is only `LEFT_OUT`, with the reason.
    """
    if baseline and not is_known(scenario):
        use_baseline(scenario, Baseline.from_arrays(scenario, baseline))
    try:
        run = simulate(scenario, learner, seeds=seeds, purpose=purpose, **options)
    except NotApplicable as reason:
        return {LEFT_OUT: np.array(str(reason))}
    if not np.isfinite(run.values).all():
        raise InputError("a policy's value is NaN or infinite. Scale the rewards down.")
    arrays = (
        {"values": run.values}
        | policies.nested("logged", run.logged)
        | policies.nested("measures", run.measures)
    )
    if run.final is not None:
        arrays["final"] = run.final
    if run.training is not None:
        arrays["training"] = run.training
    if purpose == "evaluation" and seeds.start == 0:
        arrays |= policies.nested("trace", run.trace)
        if run.policy is not None:
            arrays |= {"policy": run.policy, "differences": costliest_differences(scenario, run.policy)}
    return arrays


def solve_scenario(scenario: Scenario, learner: None, seeds: range) -> Arrays:
    """The arrays of the file of `scenario`, with its baseline. It needs no `learner` and no `seeds`."""
    return scenario_arrays(scenario)
