"""What `--dry-run` prints: the trials done and to run, and the memory that they need. It writes nothing."""

from exobench.simulation import BATCH_BYTES, graph_batch_size
from exobench.tabular.kernels import LANES, blocks
from exobench.wording import counted
from sweeps.inputs.reading import MEGABYTE
from sweeps.spec.pair import Pair
from sweeps.spec.plan import Plan
from sweeps.spec.study import points_to_check
from sweeps.sweep import resume
from sweeps.tuning.quiet import quiet_logging
from tracking.reports.tables.table import Table
from tracking.store.folder import Folder

# Measured with `make bench`: what the processes take before they hold any problem.
WORKER_BYTES = 250 * MEGABYTE
FIXED_BYTES = 900 * MEGABYTE  # the driver, the publisher and Ray's own
STEP_BYTES = 28  # in a learner's graph, for each history, stage, state and action


def worker_bytes(pair: Pair) -> int:
    """Return an upper bound on a worker's memory for `pair`, as if every stage reached every state."""
    if not pair.scenario.runs_on_graph:
        return WORKER_BYTES + BATCH_BYTES + 3 * pair.entry.nbytes + 16 * pair.sweep.seeds * pair.episodes
    model = pair.scenario.model
    learner = pair.learner
    seeds = pair.sweep.seeds
    steps = model.horizon * model.n_states * model.n_actions
    most = 0
    for settings in map(learner.settings, points_to_check(learner, pair.sweep.search)):
        per_seed = learner.learner_class.bytes_per_seed(model, pair.episodes, settings)
        batch = min(graph_batch_size(per_seed), blocks(seeds) * LANES) * per_seed
        graph = (
            learner.learner_class.context_for(settings).n_histories(model.n_exogenous) * steps * STEP_BYTES
        )
        most = max(most, batch + graph)
    return WORKER_BYTES + most + 3 * model.tables.nbytes + 16 * seeds * pair.episodes


def overview(plan: Plan, folder: Folder, workers: int) -> tuple[Table, str]:
    """Count what a sweep has left to run.

    Args:
        plan: The sweep.
        folder: Its results folder, which need not exist.
        workers: The number of workers to estimate the memory for.

    Returns:
        A table with a row for each scenario and learner, and a sentence with the totals.
    """
    with quiet_logging():
        _, driver = resume(plan, folder, keep=False)
    table = Table(["Scenario", "Learner", "Done", "To run", "MB per worker"], text_columns=2)
    done_in = {search.study: search.trials_done for search in driver.searches}
    for study in plan.studies:
        done = done_in.get(study, 0)
        megabytes = max(map(worker_bytes, (*study.tuning, *study.tests))) // MEGABYTE
        counts = [f"{count:,}" for count in (done, study.trials - done, megabytes)]
        table.rows.append([study.scenario_name, study.learner.name, *counts])
    done = sum(done_in.values())
    left = sum(study.trials for study in plan.studies) - done
    tables = sum(3 * entry.nbytes for entry in plan.entries_to_solve)
    gigabytes = (FIXED_BYTES + tables + workers * max(map(worker_bytes, plan.pairs))) / 2**30
    memory = f"Memory: about {gigabytes:.1f} GB with {counted(workers, 'worker')}."
    trials = f"{counted(left, 'trial')} to run, {done:,} already done in {folder.path}."
    if driver.solved.missing:
        trials += f" First, {counted(len(driver.solved.missing), 'baseline')} must be computed."
    return table, f"{trials} {memory}"
