"""A trial's curves by episode, as means over seeds."""

from collections.abc import Iterator

import numpy as np

from exobench.errors import InputError
from tracking.analysis import statistics
from tracking.publish.stores.base import Point
from tracking.store.folder import Folder
from tracking.store.manifest import ScenarioRecord

Curves = dict[str, np.ndarray]


def mean_curves(folder: Folder, key: str, seeds: int, scenario: ScenarioRecord) -> tuple[Curves, Curves]:
    """Ours, and those that the learner logged. These are NaN where no seed logged a value."""
    arrays = folder.read_trial(key)
    if "values" not in arrays:
        raise InputError(f"{folder.trial_file(key)} is missing or damaged. `exobench run` computes it again")
    values, logged = arrays["values"][:seeds], {}
    for name, curves in arrays.items():
        if name.startswith("logged/"):
            known = ~np.isnan(curves[:seeds])
            with np.errstate(all="ignore"):
                logged[name.removeprefix("logged/")] = curves[:seeds].sum(0, where=known) / known.sum(0)
    return {"regret": statistics.regret_curves(values, scenario).mean(0), "value": values.mean(0)}, logged


def points(curves: Curves, most: int | None) -> Iterator[Point]:
    """Thinned evenly, with the first and the last kept."""
    for key, curve in curves.items():
        episodes = np.flatnonzero(~np.isnan(curve))
        if most and len(episodes) > most:
            episodes = episodes[np.linspace(0, len(episodes) - 1, most).round().astype(int)]
        for episode, value in zip(episodes.tolist(), curve[episodes].tolist(), strict=True):
            yield key, value, episode + 1
