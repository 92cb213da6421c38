"""The known part of an Exo-MDP: a step function on arrays. The law of x is kept apart, in `laws`.

States and actions are float arrays `[column, path]` in the problem's own units, such as items. A path is one
independent copy of the system. Rewards are to be maximised, so a cost is a negative reward.
"""

import dataclasses
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from exobench.criteria import Criterion, Value
from exobench.errors import NeedsTables
from exobench.layouts import Layout
from exobench.networks import Networks

TABLE_NAMES = frozenset({"n_states", "tables", "next_state", "reward", "allowed", "terminal", "start"})


class Quantity(NamedTuple):
    """One column of an action: an amount from `low` to `high`, in multiples of `step` above `low`.

    Args:
        name: The column's name, such as "order".
        low: The least amount.
        high: The largest amount.
        step: The distance between two amounts. A step of 0 allows any real amount.
    """

    name: str
    low: float
    high: float
    step: float = 1

    @property
    def n_amounts(self) -> float:
        """The number of amounts, which is infinite for a real-valued quantity."""
        return round((self.high - self.low) / self.step) + 1 if self.step else math.inf


class Heuristic(NamedTuple):
    """A class of simple policies, such as base stock, as a function of the state.

    Attributes:
        actions: Maps `states[column, path]` and the parameters, by name, to allowed `actions[column, path]`.
            A parameter is a number or an array `[path]`, so that many settings are tried in one simulation.
        grid: The values that each parameter may take, in rising order. They do not depend on the law.
        multimodal: The parameters in which the value is known to have several peaks.
        guess: Maps the probabilities `[x]` of a law to rough parameters, at which a search starts.
        as_networks: Maps the parameters, each an array `[setting]`, to `Networks` that act in the same way.
    """

    actions: Callable[..., np.ndarray]
    grid: dict[str, Sequence[float]]
    multimodal: tuple[str, ...] = ()
    guess: Callable[[np.ndarray], dict[str, float]] | None = None
    as_networks: Callable[..., Networks] | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Dynamics(ABC):
    """A problem's step function, with what is needed to run it. A family subclasses it and defines `step`.

    Attributes:
        horizon: The number of stages in an episode, or in one cycle of a continuing run.
        objective: Whether results are reported as a "cost" or as a "reward".
        state_columns: The name of each column of the state.
        initial_state: Its first value. Rules get a column as integers if it starts as an `int`.
        actions: The columns of the action.
        exogenous: `[x]`: the value, such as a demand in items, that `step` gets for each number of x.
    """

    horizon: int
    objective: Literal["cost", "reward"]
    state_columns: tuple[str, ...]
    initial_state: tuple[float, ...]
    actions: tuple[Quantity, ...]
    exogenous: np.ndarray

    revision: ClassVar[int] = 1  # raise it when a fix changes `step`, so that stored results are not reused

    @abstractmethod
    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Advance every path by one stage. The arguments are left unchanged.

        Args:
            stage: The stage, from 0.
            states: `[column, path]`.
            actions: `[column, path]`, all of them allowed.
            x: `[path]`: values from `exogenous`, or the recorded values in a backtest.

        Returns:
            The next states `[column, path]` and the rewards `[path]`.
        """

    def terminal_rewards(self, states: np.ndarray) -> np.ndarray:
        """The rewards `[path]` for ending an episode in `states[column, path]`."""
        return np.zeros(states.shape[1])

    def action_limits(self, stage: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest allowed action in `states`. Both broadcast to `[column, path]`."""
        return self._quantities[0], self._quantities[1]

    @cached_property
    def _has_unit_steps(self) -> bool:
        return all(self.action_layout.whole) and all(each.step == 1 for each in self.actions)

    def nearest_allowed(self, stage: int, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Round `actions[column, path]` to their steps, and move them within what `states` allow."""
        low, _, step = self._quantities
        if self._has_unit_steps:
            rounded = np.rint(actions)
        else:
            steps = np.rint((actions - low) / np.where(step > 0, step, 1))
            rounded = np.where(step > 0, low + steps * step, actions)
        lowest, highest = self.action_limits(stage, states)
        return rounded.clip(lowest, highest)

    def random_actions(self, stage: int, states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Actions `[column, path]` that `rng` draws uniformly from those allowed in `states`."""
        lowest, highest = self.action_limits(stage, states)
        step = self._quantities[2]
        uniforms = rng.random((len(step), states.shape[1]))
        # Rounding to the nearest step gives both ends a full share only with half a step more on each side.
        return self.nearest_allowed(stage, states, lowest - step / 2 + uniforms * (highest - lowest + step))

    def heuristics(self) -> dict[str, Heuristic]:
        """The family's heuristics, each under the name of its best member, such as "best_base_stock"."""
        return {}

    def own_policies(self, law: np.ndarray, criterion: Criterion, rng: np.random.Generator) -> dict[str, Any]:
        """The policies that the family's own methods give, such as bid prices, as `policies.Policy` by name.

        Args:
            law: The probabilities `[stage, history, x]`. An axis that they do not depend on has length 1.
            criterion: What is to be maximised.
            rng: For a method that samples.
        """
        return {}

    def own_plan(self, law: np.ndarray, criterion: Criterion, is_thorough: bool) -> Any:
        """The policy of the family's own planner, or None if it has none, so that policy search is used.

        Args:
            law, criterion: As for `own_policies`.
            is_thorough: True for a baseline, and False for a learner, which plans often.
        """
        return None

    def known_optimum(self, law: np.ndarray, criterion: Criterion) -> float | None:
        """The optimal value under `law` and `criterion`, where `own_plan` is proven to reach it.

        Else None.
        """
        return None

    def bounds(self, law: np.ndarray, criterion: Criterion, rng: np.random.Generator) -> dict[str, Value]:
        """Values that no policy can beat, by name and in the user's units. Arguments: see `own_policies`."""
        return {}

    def network_returns(self, networks: Networks, numbers: np.ndarray, criterion: Criterion) -> np.ndarray:
        """Play networks in one compiled loop. A family that defines this sets its `speed` to "compiled".

        Args:
            networks: The policies.
            numbers: `[period, path]`: the number of x.
            criterion: How the rewards add up.

        Returns:
            The reward `[network, path]`.
        """
        raise NotImplementedError

    @property
    def speed(self) -> Literal["compiled", "arrays", "python"]:
        """How policies are played: in a compiled loop, on NumPy arrays, or path by path in Python."""
        return "arrays"

    @property
    def depends_on_stage(self) -> bool:
        """Whether `step` uses the stage."""
        return False

    @property
    def has_own_heuristics(self) -> bool:
        """Whether `heuristics` were made for this problem, so that their actions are allowed, and good."""
        return True

    @property
    def has_long_run(self) -> bool:
        """Whether the system can run for ever. An airline's cannot, since its seats are never replaced."""
        return True

    @property
    def has_quantities(self) -> bool:
        """Whether states and actions are amounts and not mere labels, so that policy search applies."""
        return True

    @property
    def runs_users_code(self) -> bool:
        """Whether `step` calls a user's functions, which then have to be sent to the workers."""
        return False

    @property
    def notes(self) -> dict[str, float | str]:
        """Facts that are shown beside the results, such as the largest order."""
        return {}

    @property
    def n_exogenous(self) -> int:
        """The number of values of x."""
        return len(self.exogenous)

    @property
    def n_actions(self) -> int:
        """The number of actions. Raises `NeedsTables` if they are real-valued."""
        counts = [quantity.n_amounts for quantity in self.actions]
        if math.inf in counts:
            raise NeedsTables("it asks for the number of actions, and they are real-valued here.")
        return math.prod(map(int, counts))

    @cached_property
    def state_layout(self) -> Layout:
        """Converts states between arrays and the problem's own terms."""
        return Layout(
            "state", self.state_columns, tuple(isinstance(each, int) for each in self.initial_state)
        )

    @cached_property
    def action_layout(self) -> Layout:
        """Converts actions between arrays and the problem's own terms."""
        whole = tuple(each.step > 0 and each.low % 1 == each.step % 1 == 0 for each in self.actions)
        return Layout("action", tuple(each.name for each in self.actions), whole)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the family and of all its fields."""
        digest = hashlib.sha256(f"{type(self).__name__}/{self.revision}".encode())
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            plain = np.round(value, 12).tolist() if isinstance(value, np.ndarray) else value
            digest.update(repr((field.name, plain)).encode())
        return digest.hexdigest()

    def initial_states(self, paths: int) -> np.ndarray:
        """The initial state of so many `paths`, as `[column, path]`."""
        return np.repeat(np.array(self.initial_state, dtype=float)[:, None], paths, axis=1)

    def all_actions(self) -> np.ndarray:
        """`[column, action]`: every action, in dictionary order. None of the columns may be real-valued."""
        amounts = [each.low + each.step * np.arange(each.n_amounts) for each in self.actions]
        return np.reshape(np.meshgrid(*amounts, indexing="ij"), (len(amounts), -1)).astype(float)

    def numbers_of(self, values: np.ndarray) -> np.ndarray:
        """The number of the x that is nearest to each of `values`. It needs `exogenous` to be rising."""
        return np.searchsorted((self.exogenous[1:] + self.exogenous[:-1]) / 2, values, side="right")

    def reported(self, reward: Any) -> Any:
        """Convert `reward` to the user's units, in which a cost is positive. It is its own inverse."""
        return 0.0 - reward if self.objective == "cost" else reward

    @cached_property
    def _quantities(self) -> np.ndarray:
        """The lows, the highs and the steps, each as `[column, 1]`."""
        return np.array([each[1:] for each in self.actions], dtype=float).T[..., None]

    def __repr__(self) -> str:
        actions = ", ".join(each.name for each in self.actions)
        return f"{type(self).__name__}(state: {', '.join(self.state_columns)}; action: {actions})"

    if not TYPE_CHECKING:  # or the type checker would accept any attribute

        def __getattr__(self, name: str) -> Any:
            if name in TABLE_NAMES:
                raise NeedsTables(f"it asks for model.{name}, and this scenario runs without tables.")
            return object.__getattribute__(self, name)
