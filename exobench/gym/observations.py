"""States as numbers that a network can use."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from exobench.scenarios import Scenario

MOST_ONE_HOT = 64


def state_features(scenario: Scenario) -> np.ndarray:
    """float32 [state, feature]: a state's columns. Numbers stay as they are, and the rest is coded."""
    if "state" not in scenario.labels:  # bare state numbers have no order that means anything
        return _coded(range(scenario.model.n_states)).astype(np.float32)
    values = scenario.labels["state"].values
    if isinstance(values, np.ndarray) and values.dtype.kind in "biu":
        return values.reshape(len(values), -1).astype(np.float32)
    return _columns(scenario.labels["state"].plain()).astype(np.float32)


def _columns(values: Sequence[Any]) -> np.ndarray:
    if all(isinstance(each, Real | np.bool_) and abs(float(each)) < 1e38 for each in values):
        return np.array(values, dtype=float)[:, None]
    if all(isinstance(each, tuple) and len(each) == len(values[0]) > 0 for each in values):
        return np.hstack([_columns(part) for part in zip(*values, strict=True)])
    return _coded(values)


def _coded(values: Sequence[Any]) -> np.ndarray:
    """One-hot, in the order met; or in binary, where that would be too wide."""
    number = {value: index for index, value in enumerate(dict.fromkeys(values))}
    numbers = np.array([number[value] for value in values])[:, None]
    if len(number) <= MOST_ONE_HOT:
        return numbers == np.arange(len(number))
    return numbers >> np.arange((len(number) - 1).bit_length()) & 1
