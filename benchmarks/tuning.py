"""Refinement against TPE, what pruning saves on the paper's searches, and what tuning gains for ucrl."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import sweeps
import tracking
from exobench import simulate
from sweeps.execution.worker.tasks import TaskResult
from sweeps.presets import presets
from sweeps.spec.plan import load_plan
from sweeps.sweep import resume
from sweeps.tuning.quiet import quiet_logging
from tracking.analysis.frames import Results
from tracking.analysis.statistics import difference, margin
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord

SMALL = {
    "episodes": 200,
    "seeds": 24,
    "scenarios": ["inventory-2", "inventory-3", "inventory-5"],
    "learners": [{"learner": "ucrl", "ridge": {"low": 1e-3, "high": 10}}],
}
SEARCHES: dict[str, dict[str, Any]] = {
    "a grid of 55, refine: 30": {"refine": 30},
    "tpe, 85 trials": {"sampler": "tpe", "trials": 85},
    "tpe, 40 trials": {"sampler": "tpe", "trials": 40},
}
ROOT_SEEDS = 3

REFINED = """
scenarios: [inventory-1, inventory-2, inventory-3, inventory-4, inventory-5]
learners: [{learner: ucrl, ridge: {low: 1e-3, high: 10}}]
search: {refine: 30, prune: true}
"""


def run(folder: Path, text: str) -> Results:
    folder.with_suffix(".yaml").write_text(text)
    return tracking.load(sweeps.run(folder.with_suffix(".yaml"), folder).folder)


def pruning(scratch: Path) -> None:
    paper = presets()["paper"].read_text()
    pruned, full = run(scratch / "pruned", paper + "search: {prune: true}"), run(scratch / "full", paper)
    print(
        f"pruning simulates {pruned.trials.seeds.sum() / full.trials.seeds.sum():.1%} of the tuning episodes"
    )
    pairs = [
        pair for pair in zip(pruned.manifest.pairs, full.manifest.pairs, strict=True) if pair[0].searched
    ]
    others = [(one, other) for one, other in pairs if one.result.settings != other.result.settings]
    print(f"{len(pairs) - len(others)} of {len(pairs)} winners are the same. The others, on fresh seeds:")
    for one, other in others:
        ours, theirs = pruned.regrets(one), full.regrets(other)
        verdict = difference(ours, theirs).verdict
        print(f"  {one.scenario} / {one.learner}: regret {ours.mean() / theirs.mean() - 1:+.1%}, {verdict}")


def searched_here(sweep: dict[str, Any], folder: Path) -> list[PairRecord]:
    """With no Ray, whose start would take longer than these searches."""
    with quiet_logging():
        _, driver = resume(load_plan(sweep), Folder(folder))
        while driver.jobs:
            job = driver.jobs.pop()
            pair, (_, settings, purpose, _) = job.pair, job.request
            what = {"episodes": pair.episodes, "seeds": job.seeds, "seed": pair.sweep.seed}
            ran = simulate(pair.scenario, sweep["learners"][0]["learner"], settings, purpose=purpose, **what)
            job.results[job.seeds] = TaskResult({"values": ran.values})
            driver.deliver(job)
    return [search.records[0] for search in driver.searches]


def samplers(scratch: Path) -> None:
    """Each search is repeated from several root seeds, and its winner is judged on fresh ones."""
    found: dict[str, list[PairRecord]] = {name: [] for name in SEARCHES}
    for seed in range(ROOT_SEEDS):
        for name, search in SEARCHES.items():
            found[name] += searched_here(SMALL | {"seed": seed, "search": search | {"prune": True}}, scratch)
    regrets = {name: np.array([each.result.estimate.regret_mean for each in found[name]]) for name in found}
    first, least = next(iter(regrets.values())), np.min(list(regrets.values()), axis=0)
    for name, pairs in found.items():
        logs = np.log(regrets[name] / first)
        low, mean, high = np.exp(logs.mean() + margin(logs) * np.array([-1, 0, 1]))
        gaps = np.reshape([each.result.estimate.gap_percent for each in pairs], (ROOT_SEEDS, -1))
        seeds = np.mean([sum(trial.estimate.seeds for trial in each.trials) for each in pairs])
        print(
            f"{name}: regret {mean:.2f} of the first's ({low:.2f} to {high:.2f}), less in {(logs < 0).sum()} "
            f"of {len(logs)}, at worst {(regrets[name] / least).max():.2f} of the best; {seeds:.0f} seeds a "
            f"search; mean gaps {gaps.mean(axis=0).round(1)}, worst {gaps.max(axis=0).round(1)}"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        samplers(Path(scratch, "samplers"))
        pruning(Path(scratch))
        summary = run(Path(scratch, "refined"), REFINED).summary
    print(summary[["scenario", "scale", "ridge", "regret_mean", "gap_percent"]].to_string(index=False))
