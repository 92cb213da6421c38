"""Result files, the order of work, and the time left. No Ray is needed for these."""

import heapq

import numpy as np
import pytest

from sweeps.execution.driving.forecast import Forecast
from sweeps.execution.driving.trial_jobs import trial_workload
from sweeps.execution.jobs import Job
from sweeps.execution.scheduling.backlog import Backlog
from sweeps.execution.scheduling.batching import Batching
from sweeps.execution.worker.tasks import TaskResult
from sweeps.spec.plan import load_plan
from tests.sweeps.searching import bowl, stand_in


def job_of(workload, seeds=1):
    return Job(workload=workload, key="key", function=None, seeds=range(seeds))


def test_a_result_file_grows_with_its_times_curves_and_log(search):
    def add(seeds, *results):
        driver = search.start("plug-in", seeds=seeds, episodes=2)
        (job,) = driver.jobs
        for seed, result in reversed(list(zip(job.seeds, results, strict=True))):
            job.results[range(seed, seed + 1)] = result
        driver.deliver(job)
        return driver.finished[0].result, driver.folder

    def one_seed(final, logged=(), **rest):
        return TaskResult(
            {"values": np.full((1, 2), 20.0), "final": np.array([final]), **dict(logged)}, **rest
        )

    failed, folder = add(
        2, TaskResult(error="oops", output="Traceback\n"), TaskResult(error="later", output="again\n")
    )
    assert (failed.error, (folder.path / failed.log).read_text()) == ("oops", "Traceback\nagain\n")
    mended, _ = add(1, one_seed(8.0, seconds=1.0))
    assert (mended.log, mended.seconds, folder.logs()) == ("", 1.0, {})
    add(2, one_seed(9.0, seconds=2.0, logged={"logged/a/b": np.array([[1.0, 2.0]])}, output="one\n"))
    result, _ = add(3, one_seed(13.0, seconds=4.0, output="two\n"))
    assert (result.seconds, result.estimate.final_mean) == (7.0, 10.0)
    assert (folder.path / result.log).read_text() == "one\ntwo\n"
    stored = folder.read_trial(result.key)
    np.testing.assert_equal(stored["logged/a/b"], [[np.nan, np.nan], [1, 2], [np.nan, np.nan]])
    assert search.start("plug-in", seeds=2, episodes=2).finished[0].result.seconds == 3.0

    folder.write_trial(result.key, {"values": stored["values"], "final": stored["final"]})  # with no times
    assert add(4, one_seed(10.0, seconds=1.0))[0].seconds is None


def test_trials_are_split_by_seeds_only_when_cores_would_go_idle():
    workload = trial_workload(load_plan("quickstart").pairs[0])

    def taken(cores):
        backlog = Backlog()
        for _ in range(2):
            backlog.add(job_of(workload, 100), range(100))
        parts = [backlog.take(None, free)[1] for free in range(cores, 0, -1)]
        assert len(backlog) == backlog.blocks == 0
        return parts

    assert taken(2) == [range(100)] * 2
    assert taken(4) == [range(56), range(56, 100)] * 2


def test_each_pair_gets_two_turns_and_then_an_actor_keeps_to_its_own():
    light, heavy, heaviest = sorted(
        map(
            trial_workload,
            load_plan(
                {"scenarios": ["inventory-1", "inventory-2", "inventory-3"], "learners": ["random"]}
            ).pairs,
        ),
        key=lambda workload: workload.weight,
    )
    backlog = Backlog()
    for workload in (light, heavy, heaviest) * 3:
        backlog.add(job_of(workload, 8), range(8))
    taken = [None]
    while backlog:
        taken.append(backlog.take(taken[-1], 1).job.workload)
    assert taken[1:] == [light, light, heaviest, heaviest, heavy, heavy, heavy, heaviest, light]


def test_only_jobs_known_to_be_quick_share_a_call(search):
    built_in, own = (
        trial_workload(each.study.tests[0]) for each in search.start("random, 'mine.py:Mine'").searches
    )
    backlog, batching = Backlog(), Batching()
    for _ in range(50):
        backlog.add(job_of(built_in, 8), range(8))

    def joining(seconds):
        batching.record(built_in, tasks=1, seeds=8, seconds=seconds)
        return len(backlog.take_more(built_in, batching.max_seeds(built_in)))

    assert batching.max_seeds(built_in) == 0
    assert [joining(seconds) for seconds in (1, 0.1, 0.001)] == [0, 2, 31] and len(backlog) == 17
    batching.disable(built_in)
    assert joining(0.001) == 0
    for jobs, room in [(99, 0), (1, 250)]:
        batching.record(own, jobs, seeds=1000, seconds=1)
        assert batching.max_seeds(own) == room


@pytest.mark.parametrize("options", ["{}", "{prune: true}", "{sampler: tpe, trials: 16, prune: true}"])
def test_the_time_left_is_within_a_factor_of_two_after_a_tenth(search, options):
    """Two actors on a clock of our own. The last learner costs 50 times the first, which no weight tells."""
    seconds_a_seed = {"hf-ucrl": 0.01, "q-learning": 0.05, "ucrl": 0.5}
    driver = search.start(", ".join(seconds_a_seed), options, seeds=100, scenario="inventory-2, inventory-3")
    backlog, forecast, running, now, said = Backlog(), Forecast(), [], 0.0, []
    hosted, free = [None, None], [0, 1]
    while not driver.is_done:
        while driver.jobs:
            job = driver.jobs.pop(0)
            backlog.add(job, job.seeds)
        while free and backlog:
            job, seeds = backlog.take(hosted[actor := free.pop()], 1)
            seconds = len(seeds) * seconds_a_seed[job.pair.learner.name] + (hosted[actor] is not job.workload)
            hosted[actor] = job.workload
            job.results[seeds] = stand_in(driver, job, bowl(scale=1e-3))._replace(seconds=seconds)
            heapq.heappush(running, (now + seconds, actor, job))
        now, actor, job = heapq.heappop(running)
        free.append(actor)
        forecast.add(job)
        driver.deliver(job)
        said.append(
            (sum(each.trials_done for each in driver.searches), now, forecast.seconds_left(driver, 2))
        )
    counts = [done for done, _, _ in said]
    assert counts == sorted(counts) and counts[-1] == sum(each.study.trials for each in driver.searches)
    told = [(then, left) for done, then, left in said if done >= counts[-1] / 10 or then >= now / 10]
    ratios = [left / (now - then) for then, left in told if then < 0.8 * now and left is not None]
    assert all(left is not None for then, left in told if then >= now / 5)
    assert len(ratios) > 10 and min(ratios) > 0.5 and max(ratios) < 2
