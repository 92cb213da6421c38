"""The definition of regret, which the core, tuning and the reports all use."""

import numpy as np


def update_lengths(periods: int, update_every: int) -> np.ndarray:
    """`[update]`: the length of each stretch, when so many `periods` are played `update_every` at a time."""
    return np.diff(np.append(np.arange(0, periods, update_every), periods))


def regret_of_each(
    values: np.ndarray, baseline: float, objective: str, is_signed: bool, lengths: np.ndarray | None = None
) -> np.ndarray:
    """The regret of each episode or update: how much worse its value is than the baseline's.

    Args:
        values: `[..., episode]`, in the user's units. In a continuing run they are means for each period.
        baseline: The value that they are measured against.
        objective: "cost" or "reward".
        is_signed: False if the values are exact and the baseline is optimal. A value can then be better than
            the baseline only by rounding error, and the regret is kept from being negative.
        lengths: In a continuing run, its `update_lengths`.

    Returns:
        An array of the shape of `values`. Its running sum is the cumulative regret.
    """
    shortfall = values - baseline if objective == "cost" else baseline - values
    if not is_signed:
        shortfall = np.abs(shortfall)
    return shortfall if lengths is None else shortfall * lengths[: values.shape[-1]]
