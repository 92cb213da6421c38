"""A trial's learning curves, averaged over seeds and thinned for MLflow."""

from collections.abc import Iterator

import numpy as np

from exobench.errors import InputError
from tracking.analysis import references
from tracking.publish.stores.base import MetricPoint
from tracking.store.folder import Folder
from tracking.store.manifest import ScenarioRecord

Curves = dict[str, np.ndarray]  # by name, each with one value for each episode

LONG_CURVE = 1000  # a curve with more points than this is always thinned, and is read on a logarithmic axis
RESULT_POINTS = 250  # for each kind of spacing, on a result's long curve
TRIAL_POINTS = 11  # the same, on any curve of a tuning trial


def mean_curves(folder: Folder, key: str, seeds: int, scenario: ScenarioRecord) -> tuple[Curves, Curves]:
    """Read a trial's curves, and average them over seeds.

    Args:
        folder: The results folder.
        key: Names the trial's result file.
        seeds: How many of the file's seeds to use.
        scenario: The scenario that the trial ran on.

    Returns:
        The curves `regret` and `value`, and the curves that the learner logged. A logged curve is NaN in
        the episodes where no seed logged a value.
    """
    arrays = folder.read_trial(key)
    if "values" not in arrays:
        raise InputError(f"{folder.trial_file(key)} is missing or damaged. `exobench run` computes it again")
    values = arrays["values"][:seeds]
    logged = {}
    for name, curves in arrays.items():
        if name.startswith("logged/"):
            known = ~np.isnan(curves[:seeds])
            with np.errstate(all="ignore"):
                logged[name.removeprefix("logged/")] = curves[:seeds].sum(0, where=known) / known.sum(0)
    return {"regret": references.regret_curves(values, scenario).mean(0), "value": values.mean(0)}, logged


def metric_points(curves: Curves, is_result: bool, steps: np.ndarray | None = None) -> Iterator[MetricPoint]:
    """Thin curves to the points that MLflow gets. The first and the last are always among them.

    Args:
        curves: The curves, by their keys in MLflow. NaN stands for no value.
        is_result: Whether they belong to a result, which keeps more points than a tuning trial.
        steps: The episode or period at which each point lies. By default, 1, 2 and so on.

    Yields:
        The key, value and step of each point.
    """
    for key, curve in curves.items():
        episodes = np.flatnonzero(~np.isnan(curve))
        episodes = episodes[_kept_positions(len(episodes), is_result)]
        for episode, value in zip(episodes.tolist(), curve[episodes].tolist(), strict=True):
            yield key, value, episode + 1 if steps is None else int(steps[episode])


def _kept_positions(length: int, is_result: bool) -> np.ndarray:
    """Evenly spaced positions. A long curve also gets geometrically spaced ones, for a logarithmic axis."""
    if length <= (LONG_CURVE if is_result else TRIAL_POINTS):
        return np.arange(length)
    count = RESULT_POINTS if is_result else TRIAL_POINTS
    positions = np.linspace(0, length - 1, count)
    if length > LONG_CURVE:
        positions = np.concatenate([positions, np.geomspace(1, length, count) - 1])
    return np.unique(positions.round().astype(int))
