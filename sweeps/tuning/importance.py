"""Which parameters mattered: their main effects in an analysis of variance of the trials' ranks.

Optuna's evaluators see only complete trials, and pruning leaves few of those.
"""

import math
from typing import Any

import numpy as np

from tracking.store.manifest import PairRecord

MOST_BINS = 12


def importance(pair: PairRecord) -> dict[str, float]:
    """Estimate how much each searched parameter mattered.

    Args:
        pair: The record of a finished search.

    Returns:
        Each parameter's share of the variance that the parameters explain, less what chance would explain.
        It is empty unless at least two were searched.
    """
    ran = [trial for trial in pair.trials if trial.score is not None]
    if len(pair.searched) < 2 or not ran:
        return {}
    # Ranks keep a few hopeless trials from deciding everything. The winner's score is on the same seeds.
    ranks = _ranks(np.array([(trial.score or 0) - (trial.winner_score or 0) for trial in ran]))
    bins = min(MOST_BINS, max(2, math.isqrt(len(ran)) - 1))
    numeric = pair.log_scaled + pair.linear_scaled
    columns = {
        name: _indicators([trial.settings[name] for trial in ran], bins if name in numeric else len(ran))
        for name in pair.searched
    }
    unexplained, freedom_used = _fit(list(columns.values()), ranks)
    noise = unexplained / (len(ran) - freedom_used) if len(ran) > freedom_used else 0.0
    effects = {}
    for name in pair.searched:
        unexplained_without, freedom_without = _fit(
            [each for other, each in columns.items() if other != name], ranks
        )
        effect = unexplained_without - unexplained - (freedom_used - freedom_without) * noise
        effects[name] = effect if effect > 1e-9 * (ranks @ ranks) else 0.0
    total = sum(effects.values()) or 1.0
    return {name: round(effect / total, 6) for name, effect in effects.items()}


def _ranks(values: np.ndarray) -> np.ndarray:
    """The rank of each value, from 0. Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") - 1) / 2


def _indicators(values: list[Any], bins: int) -> np.ndarray:
    """A one-hot matrix `[trial, group]`. A group is one value, or a bin of them if few trials share one."""
    levels = {value: level for level, value in enumerate(dict.fromkeys(values))}
    groups = np.array([levels[value] for value in values])
    if len(levels) > max(bins, min(MOST_BINS, len(values) // 2)):
        groups = (_ranks(np.array(values)) * bins // len(values)).astype(int)
    return groups[:, None] == np.arange(groups.max() + 1)


def _fit(columns: list[np.ndarray], ranks: np.ndarray) -> tuple[float, int]:
    """The residual sum of squares, and the degrees of freedom that the fit used."""
    design = np.hstack(columns).astype(float)
    weights, _, used, _ = np.linalg.lstsq(design, ranks, rcond=1e-10)
    return float(((ranks - design @ weights) ** 2).sum()), int(used)
