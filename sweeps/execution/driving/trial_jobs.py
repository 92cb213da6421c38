"""A learner's trial as a job for the pool."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from exobench.tabular.kernels import LANES
from sweeps.execution.jobs import Job, Workload
from sweeps.execution.worker.trial import run_trial
from sweeps.spec.pair import Pair
from sweeps.tuning.trial import Request


@dataclass(eq=False, kw_only=True)
class TrialJob(Job):
    """The job for those seeds of a search's `request` that its result file lacks."""

    pair: Pair
    request: Request


def trial_workload(pair: Pair, inputs: Mapping[str, Any] | None = None) -> Workload:
    """The workload that all trials of `pair` share. `inputs` are further keywords for `run_trial`."""
    learner = pair.learner
    is_built_in = isinstance(learner.source, str)  # its kernels take as long for one seed as for LANES
    return Workload(
        name=learner.name,
        scenario=pair.scenario,
        learner=learner.source,
        scenario_code=pair.entry.code,
        inputs=inputs or {},
        weight=pair.weight,
        seeds_per_block=LANES if is_built_in and pair.scenario.runs_on_graph else 1,
        resources=learner.resources,
        timeout=learner.timeout,
    )


def trial_job(workload: Workload, pair: Pair, request: Request, seeds: range) -> TrialJob:
    """The job that computes `seeds` of `request`, for `pair` and its `workload`."""
    about = {
        "scenario": pair.scenario.name,
        "learner": pair.learner.written["learner"],
        "settings": request.settings,
        "purpose": request.purpose,
        "seed": pair.sweep.seed,
    }
    arguments = {
        "parameters": request.settings,
        "purpose": request.purpose,
        "episodes": pair.episodes,
        "seed": pair.sweep.seed,
    }
    return TrialJob(
        workload=workload,
        key=request.key,
        function=run_trial,
        about=json.dumps(about),
        arguments=arguments,
        seeds=seeds,
        pair=pair,
        request=request,
    )
