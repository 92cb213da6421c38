"""The weights of the small policies that policy search tries."""

from typing import NamedTuple

import numpy as np


class Networks(NamedTuple):
    """Several small networks of one shape. Each maps the stage and the state to an action.

    Every unit is linear in the state. The first units are the columns of the action. The others are hidden:
    they are rectified, weighted by `outputs`, and added to the action, which is then rounded to the nearest
    one that is allowed. All weights are in the problem's own units.

    Attributes:
        inputs: `[network, unit, state column]`.
        biases: `[network, stage, unit]`. Stages past the last row start again from the first.
        outputs: `[network, action column, hidden unit]`.
    """

    inputs: np.ndarray
    biases: np.ndarray
    outputs: np.ndarray

    @property
    def n_networks(self) -> int:
        """The number of networks."""
        return len(self.inputs)

    @staticmethod
    def of(inputs: np.ndarray, biases: np.ndarray, outputs: np.ndarray) -> "Networks":
        """The networks with these `inputs`, `biases` and `outputs`, in the form that the kernels take."""
        return Networks(*(np.array(each, dtype=float, order="C") for each in (inputs, biases, outputs)))
