"""The loop of a running sweep: jobs go to the actors, and their results to the driver."""

import time
from collections import deque
from contextlib import closing

from exobench.wording import counted
from sweeps.execution.driving.driver import Driver
from sweeps.execution.driving.forecast import Forecast
from sweeps.execution.driving.live import LiveTracking
from sweeps.execution.progress import Progress, duration, say
from sweeps.spec.plan import Plan

TICK_SECONDS = 0.5


def compute(plan: Plan, driver: Driver, workers: int | None, live: LiveTracking) -> None:
    from sweeps.execution.pool import Pool  # imports Ray

    computed, episodes, forecast, next_tick = set(), 0, Forecast(), 0.0
    busy = deque([0], maxlen=60)  # the most actors at work in each of the last ticks
    with (
        closing(Pool(workers, plan.learners)) as pool,
        Progress(sum(pair.trials for pair in plan.pairs)) as progress,
    ):
        while not driver.is_done:
            for job in driver.jobs:
                pool.add(job)
            driver.jobs.clear()
            jobs = pool.collect(timeout=TICK_SECONDS)
            busy[-1] = max(busy[-1], pool.busy)
            for job in jobs:
                forecast.add(job)
                driver.deliver(job)
                computed.add(job.request.key)
                episodes += len(job.seeds) * job.pair.episodes
            if time.monotonic() >= next_tick or driver.is_done:
                live.update()
                done = sum(search.trials_done for search in driver.searches)
                progress.show(done, forecast.seconds_left(driver, max(1, *busy), pool.waits))
                busy.append(0)
                next_tick = time.monotonic() + TICK_SECONDS
    times = f"{duration(time.monotonic() - progress.started)} ({pool.busy_seconds:.1f} s of work)"
    trials, nodes = counted(len(computed), "trial"), counted(len(pool.nodes), "node")
    say(f"Computed {trials}, {counted(episodes, 'episode')}, on {nodes} in {times}.")
