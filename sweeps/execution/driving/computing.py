"""The main loop of a running sweep: jobs go from the driver to the pool, and their results come back."""

import time
from collections import Counter, deque
from contextlib import closing

from exobench.wording import counted
from sweeps.execution.driving.driver import Driver
from sweeps.execution.driving.forecast import Forecast
from sweeps.execution.driving.live import LiveTracking
from sweeps.execution.driving.trial_jobs import TrialJob, trial_workload
from sweeps.execution.progress import Progress, duration, say
from sweeps.spec.plan import Plan

TICK_SECONDS = 0.5  # between two updates of the progress bar, the journal and MLflow


def compute(plan: Plan, driver: Driver, workers: int | None, live: LiveTracking) -> None:
    """Compute the driver's jobs on the connected Ray cluster, until every search has ended.

    Args:
        plan: The sweep.
        driver: Makes the jobs, and stores their results.
        workers: The most actors to use, or None for all that the cluster has room for.
        live: Is updated as trials end.
    """
    from sweeps.execution.scheduling.pool import Pool  # imports Ray

    trial_keys = set()
    played: Counter[str] = Counter()
    pairs = [pair for study in plan.studies for pair in (*study.tuning, *study.tests)]
    forecast = Forecast()
    next_tick = 0.0
    busy = deque([0], maxlen=60)  # the most actors at work in each of the last ticks
    with (
        closing(Pool(workers, map(trial_workload, pairs))) as pool,
        Progress(sum(study.trials for study in plan.studies)) as progress,
    ):
        while not driver.is_done:
            for new_job in driver.jobs:
                pool.add(new_job)
            driver.jobs.clear()
            finished = pool.collect(timeout=TICK_SECONDS)
            busy[-1] = max(busy[-1], pool.busy)
            for job in finished:
                assert isinstance(job, TrialJob)
                forecast.add(job)
                trial_keys.add(job.key)
                periods = job.pair.scenario.periods
                played["period" if periods else "episode"] += len(job.seeds) * (periods or job.pair.episodes)
                driver.deliver(job)
            if time.monotonic() >= next_tick or driver.is_done:
                live.update()
                done = sum(search.trials_done for search in driver.searches)
                progress.show(done, forecast.seconds_left(driver, max(1, *busy), pool.usage.overheads))
                busy.append(0)
                next_tick = time.monotonic() + TICK_SECONDS
    work = ", ".join([counted(len(trial_keys), "trial"), *(counted(played[unit], unit) for unit in played)])
    times = f"{duration(time.monotonic() - progress.started)} ({pool.usage.seconds:.1f} s of work)"
    say(f"Computed {work}, on {counted(len(pool.usage.nodes), 'node')} in {times}.")
