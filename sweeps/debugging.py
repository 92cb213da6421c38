"""Repeating one trial in this process, with the debugger at the place where it fails."""

import faulthandler
import os
import pdb
import re
import traceback
from contextlib import suppress
from typing import Any

from exobench.errors import InputError, NotApplicable, unknown
from exobench.streams import Purpose
from sweeps.execution.in_process import simulator
from sweeps.execution.progress import say
from sweeps.spec.plan import load_plan
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord


def debug(folder: str | os.PathLike[str], trial: str, sweep: Any = None, *, seed: int | None = None) -> bool:
    """Repeat a trial in this process, as `exobench debug` does. It stores nothing.

    Args:
        folder: The results folder.
        trial: The trial's key, as the failure's message gives it.
        sweep: The sweep, as it was given to `run`. By default, the folder's record of it.
        seed: The seed to repeat. By default, the one that failed, or else all.

    Returns:
        Whether the trial ran to its end.
    """
    results = Folder(folder)
    manifest = results.finished_manifest()
    if manifest.merged_from:
        raise InputError(
            f"{folder} was merged from other folders. Debug the trial in the one that it came from."
        )
    pair, record = _find_trial(manifest, trial)
    plan = load_plan(str(results.path / manifest.sweep_file) if sweep is None else sweep, to_run=False)
    entries = plan.tuning_scenarios
    if pair not in manifest.studies:
        entry = _named("scenario", pair.scenario, {each.scenario.name: each for each in plan.scenarios})
        entries = [entry.history if pair.tuned_on == "history" and record is not pair.result else entry]
    learner = _named("learner", pair.learner, {each.name: each for each in plan.learners})
    seed = _failed_seed(results, record) if seed is None else seed
    purpose: Purpose = "evaluation" if record is pair.result else "tuning"
    seeds = manifest.seeds if seed is None else range(seed, seed + 1)

    which = "every seed" if seed is None else f"seed {seed}"
    say(f"Repeating {pair.learner} on {pair.scenario}, {which}. If it hangs, Ctrl-C stops it there.")
    with suppress(OSError, ValueError):  # standard error may be no file
        faulthandler.enable()
    for entry in entries:
        with simulator(entry.scenario, learner.source, entry.code) as simulate:
            try:
                simulate(
                    record.settings, episodes=entry.episodes, seeds=seeds, seed=manifest.seed, purpose=purpose
                )
            except NotApplicable as reason:
                say(f"Left out on {entry.scenario.name}: {reason}")
            except BaseException as error:
                traceback.print_exception(error)
                pdb.post_mortem(error.__traceback__)
                return False
    say("It ran to its end.")
    return True


def _find_trial(manifest: Manifest, key: str) -> tuple[PairRecord, TrialRecord]:
    for pair in manifest.searches:
        for record in (*pair.trials, pair.result):
            if key and record.key == key:
                return pair, record
    failed = [record.key for pair in manifest.searches for record in pair.failures]
    raise InputError(
        f"there is no trial {key!r}. Among those that failed: {', '.join(failed[:5]) or 'none'}."
    )


def _named(kind: str, name: str, entries: dict[str, Any]) -> Any:
    if name not in entries:
        raise unknown(kind, name, entries)
    return entries[name]


def _failed_seed(results: Folder, record: TrialRecord) -> int | None:
    try:
        found = re.search(rb"^In seed (\d+),", (results.path / record.log).read_bytes(), re.MULTILINE)
    except OSError:
        return None
    return int(found[1]) if found else None
