"""The policy that a small network gives. Policy search returns one."""

from collections.abc import Mapping

import numpy as np

from exobench.dynamics import Dynamics
from exobench.errors import InputError
from exobench.networks import Networks
from exobench.policies import Arrays, Moment, Policy


class NetworkPolicy(Policy):
    """Follows `networks` in the problem `dynamics`.

    With several, each acts on an equal block of the paths.
    """

    kind = "network"

    def __init__(self, dynamics: Dynamics, networks: Networks) -> None:
        super().__init__(dynamics)
        self.networks = networks

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The allowed actions that are nearest to the networks' outputs, `now` and in `states`."""
        from exobench.simulated import kernels  # importing Numba is slow

        wanted = kernels.network_actions(*self.networks, now.stage, np.ascontiguousarray(states))
        return self.dynamics.nearest_allowed(now.stage, states, wanted)

    def as_networks(self) -> Networks:
        """Its weights."""
        return self.networks

    def arrays(self) -> Arrays:
        """Its weights, by name."""
        return self.networks._asdict()

    @classmethod
    def from_arrays(cls, dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> Policy:
        """The policy for `dynamics` with the weights in `arrays`."""
        networks = Networks.of(*(arrays[name] for name in Networks._fields))
        columns = len(dynamics.actions)
        hidden = networks.outputs.shape[-1]
        stages = max(1, networks.biases.size // (columns + hidden))
        shapes = [
            (1, columns + hidden, len(dynamics.state_columns)),
            (1, stages, columns + hidden),
            (1, columns, hidden),
        ]
        if [each.shape for each in networks] != shapes:  # the kernels do not check their indices
            raise InputError("the policy's weights do not fit this problem's states and actions.")
        return cls(dynamics, networks)
