"""A trial's result file: it grows by the seeds of each job, and answers any request for fewer."""

import json
import math

import numpy as np

from sweeps.execution.backlog import Job
from sweeps.tuning.trial import Answer
from tracking.analysis import statistics
from tracking.store.folder import Folder
from tracking.store.manifest import ScenarioRecord

Arrays = dict[str, np.ndarray]

SCORED = ("values", "final", "seconds")
_OF_THE_WHOLE = ("policy", "about")  # every other array has a row for each seed


def read(folder: Folder, key: str, episodes: int, *names: str) -> Arrays:
    """Empty where the file is missing or damaged."""
    arrays = folder.read_trial(key, *names)
    values = arrays.get("values", np.zeros(0))
    whole = values.shape[1:] == (episodes,) and values.dtype == float and np.isfinite(values).all()
    return arrays if whole else {}


def seeds_in(arrays: Arrays) -> int:
    return len(arrays.get("values", ()))


def answer(arrays: Arrays, seeds: int, scenario: ScenarioRecord, log: str) -> Answer:
    scores = statistics.scores(arrays["values"][:seeds], scenario, arrays.get("final"))
    seconds = float(arrays["seconds"][:seeds].sum()) if "seconds" in arrays else math.nan
    return Answer(scores, seconds=None if math.isnan(seconds) else seconds, log=log)


def extend(folder: Folder, job: Job) -> Arrays:
    """Add a job's seeds, and give all that the file then holds."""
    pair, request, pieces = job.pair, job.request, job.in_order()
    stored = read(folder, request.key, pair.episodes) if job.seeds.start else {}
    if seeds_in(stored) != job.seeds.start:  # damaged meanwhile, so its seeds are asked for again
        return stored
    parts = [{name: each for name, each in stored.items() if name not in _OF_THE_WHOLE}] if stored else []
    for piece in pieces:
        assert piece.values is not None
        part = {
            "values": piece.values,
            "seconds": np.full(len(piece.values), piece.seconds / len(piece.values)),
        }
        part |= {f"logged/{name}": curves for name, curves in piece.logged.items()}
        parts.append(part if piece.final is None else part | {"final": piece.final})
    arrays = _joined(parts)
    if (policy := stored.get("policy", pieces[0].policy)) is not None:
        arrays["policy"] = policy
    about = {
        "scenario": pair.scenario.name,
        "learner": pair.learner.written["learner"],
        "settings": request.settings,
        "purpose": request.purpose,
        "seed": pair.sweep.seed,
    }
    folder.write_trial(request.key, arrays | {"about": json.dumps(about)})
    return arrays


def _joined(parts: list[Arrays]) -> Arrays:
    """Along the seeds, with NaN for those that lack an array."""
    shapes = {name: array.shape[1:] for part in parts for name, array in part.items()}
    return {
        name: np.concatenate(
            [part[name] if name in part else np.full((seeds_in(part), *shape), np.nan) for part in parts]
        )
        for name, shape in sorted(shapes.items())
    }
