"""Conversion between numbered tables and step functions, so that a policy of either form runs on both."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from exobench.context import Context
from exobench.dynamics import Dynamics, Quantity
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.layouts import Layout, ListedLayout
from exobench.policies import Moment, Policy
from exobench.simulated.lookup import LookupPolicy, RandomisedLookupPolicy, RowIndex
from exobench.simulated.paths import Paths, cumulative
from exobench.tabular.chain import Chain
from exobench.tabular.model import Model


class OutsideTables(InputError):
    """A policy took an action that the problem allows, but the default caps of its tables do not."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TableDynamics(Dynamics):
    """The step function that looks everything up in the tables of `model`.

    A state, an action and a value of x are each just their number. Rules see the labels.
    """

    model: Model
    state_labels: Labels
    action_labels: Labels

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `Dynamics.step`."""
        next_states, rewards = self.model.tables.step(
            states[0].astype(int), actions[0].astype(int), x.astype(int)
        )
        return next_states[None].astype(float), rewards

    def terminal_rewards(self, states: np.ndarray) -> np.ndarray:
        """As `Dynamics.terminal_rewards`."""
        return self.model.terminal[states[0].astype(int)]

    def nearest_allowed(self, stage: int, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The allowed action in `states` whose number is nearest to that of `actions`; the lower on a tie."""
        allowed = self.model.allowed[states[0].astype(int)]
        distances = np.abs(np.arange(self.model.n_actions) - actions[0][:, None])
        return np.where(allowed, distances, np.inf).argmin(axis=1)[None].astype(float)

    def random_actions(self, stage: int, states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """As `Dynamics.random_actions`."""
        counts = self.model.allowed[states[0].astype(int)].cumsum(axis=1)
        return (counts <= rng.random((len(counts), 1)) * counts[:, -1:]).sum(axis=1)[None].astype(float)

    @property
    def has_quantities(self) -> bool:
        """False: the numbers are only labels."""
        return False

    @cached_property
    def state_layout(self) -> Layout:
        """Converts between state numbers and their labels."""
        return ListedLayout.of("state", self.state_labels)

    @cached_property
    def action_layout(self) -> Layout:
        """Converts between action numbers and their labels."""
        return ListedLayout.of("action", self.action_labels)


def table_dynamics(model: Model, states: Labels, actions: Labels) -> TableDynamics:
    """The step function of a `model` that has no other, with these labels for its `states` and `actions`."""
    return TableDynamics(
        horizon=model.horizon,
        objective=model.objective,
        state_columns=("state",),
        initial_state=(model.start,),
        actions=(Quantity("action", 0, model.n_actions - 1),),
        exogenous=np.arange(model.n_exogenous, dtype=float),
        model=model,
        state_labels=states,
        action_labels=actions,
    )


class Numbering:
    """Converts between the numbers of a model's tables and the arrays of a step function.

    Args:
        model: The tables.
        dynamics: A step function of the same problem.
        states, actions: What the numbers stand for, in the problem's own terms.
    """

    def __init__(self, model: Model, dynamics: Dynamics, states: Labels, actions: Labels) -> None:
        self.model = model
        self.dynamics = dynamics
        self._state_labels = states
        self._action_labels = actions

    def state_rows(self, numbers: np.ndarray) -> np.ndarray:
        """The states with these `numbers[path]`, as `[column, path]`."""
        return self._rows(self.dynamics.state_layout, self._state_labels, numbers)

    @cached_property
    def states(self) -> RowIndex:
        """All the states. Its `find` gives their numbers."""
        return RowIndex(self.state_rows(np.arange(self.model.n_states)))

    @cached_property
    def actions(self) -> RowIndex:
        """All the actions. Its `find` gives their numbers."""
        numbers = np.arange(self.model.n_actions)
        return RowIndex(self._rows(self.dynamics.action_layout, self._action_labels, numbers))

    def _rows(self, layout: Layout, labels: Labels, numbers: np.ndarray) -> np.ndarray:
        if isinstance(self.dynamics, TableDynamics):
            return numbers[None].astype(float)
        if isinstance(labels.values, np.ndarray) and not isinstance(layout, ListedLayout):
            return layout.from_items(labels.values[numbers])
        return layout.from_items([labels.values[number] for number in numbers.tolist()])

    def policy(self, table: np.ndarray, rng: np.random.Generator | None = None) -> Policy:
        """The policy that follows a table.

        Args:
            table: Action numbers `[stage, history, state]`, or probabilities with a last axis of actions.
            rng: Draws the actions from probabilities.
        """
        if table.ndim == 3:
            return LookupPolicy(self.dynamics, self.states, self.actions.rows, table)
        assert rng is not None
        return RandomisedLookupPolicy(self.dynamics, self.states, self.actions.rows, table, rng)

    def compact_policy(self, table: np.ndarray, reached: np.ndarray) -> Policy:
        """Like `policy` for action numbers, but small enough to store: it covers only the `reached` states.

        Both `table` and the booleans `reached` are `[stage, history, state]`.
        """
        numbers = np.flatnonzero(reached.any(axis=(0, 1)))
        index = RowIndex(self.state_rows(numbers))
        places = index.find(index.rows)  # a state may have a number for each stage, and then has one place
        kept = np.zeros((*table.shape[:2], len(numbers)), np.min_scalar_type(self.model.n_actions))
        for stage in range(len(table)):
            history, column = np.nonzero(reached[stage][:, numbers])
            kept[stage, history, places[column]] = table[stage, history, numbers[column]]
        return LookupPolicy(self.dynamics, index, self.actions.rows, kept)

    def tabulate(self, policy: Policy, stages: int, repeats: bool = False) -> np.ndarray:
        """Write a policy down as action numbers `[stage, state]`.

        It is asked only about states that it can reach under some x. Others get their first allowed action.

        Args:
            policy: A policy for `dynamics` that needs neither the history nor random numbers.
            stages: The number of stages.
            repeats: Whether the first stage follows the last, for ever.
        """
        table = np.tile(self.model.allowed.argmax(axis=1).astype(np.int32), (stages, 1))
        is_done = np.zeros(table.shape, dtype=bool)
        chain = Chain.of_every_x(self.model, memory=0)
        new = chain.start[0]
        period = 0
        while new.any() and (repeats or period < stages):
            stage = period % stages
            numbers = np.flatnonzero(new)
            table[stage, numbers] = self._action_numbers(policy, stage, numbers)
            is_done[stage] |= new
            period += 1
            new = chain.follow(table[stage]).forward(0, new[None])[0] & ~is_done[period % stages]
        return table

    def _action_numbers(self, policy: Policy, stage: int, states: np.ndarray) -> np.ndarray:
        rows = self.state_rows(states)
        chosen = policy.act(Moment(stage, stage), rows)
        numbers = self.actions.find(chosen)
        is_outside = (numbers < 0) | ~self.model.allowed[states, numbers]
        if is_outside.any():
            path = [is_outside.argmax()]
            (action,) = self.dynamics.action_layout.to_items(chosen[:, path])
            (state,) = self.dynamics.state_layout.to_items(rows[:, path])
            raise OutsideTables(
                f"the policy chose {action!r} in state {state!r}, which the caps of the tables forbid. "
                "Raise the caps, or evaluate it by simulation."
            )
        return numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class PathsByAction(Paths):
    """Paths under a law that depends on the action. Only the uniform numbers can be drawn beforehand.

    `numbers` and `histories` are filled in while a policy is played.
    """

    uniforms: np.ndarray  # [period, path]
    law: tuple[np.ndarray, np.ndarray]  # its running sums [stage, history, action, x], and the next histories
    numbering: Numbering

    @classmethod
    def at(cls, uniforms: np.ndarray, law: np.ndarray, numbering: Numbering) -> Self:
        """The paths at `uniforms[period, path]` under `law[stage, history, action, x]`, by `numbering`."""
        periods, count = uniforms.shape
        size = law.shape[-1]
        return cls(
            np.zeros((periods, count), np.uint16),
            np.zeros((periods + 1, count), np.int32),
            uniforms=uniforms,
            law=(cumulative(law), Context.remembering(law.shape[1], size).next_history(size)),
            numbering=numbering,
        )

    def values(self, dynamics: Dynamics, period: int, actions: np.ndarray) -> Any:
        """Draw x for `period`, now that `actions` are known, and return its values for `dynamics`."""
        assert self.histories is not None
        sums, next_history = self.law
        rows = sums[period % len(sums), self.histories[period], self.numbering.actions.find(actions)]
        self.numbers[period] = (rows <= self.uniforms[period, :, None]).sum(axis=1)
        self.histories[period + 1] = next_history[self.histories[period], self.numbers[period]]
        return super().values(dynamics, period, actions)
