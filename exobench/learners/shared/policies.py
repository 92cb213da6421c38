"""Checks of the tables that users' learners and agents return as policies."""

from typing import Any

import numpy as np

from exobench import rules
from exobench.context import Context
from exobench.errors import InputError, as_numbers
from exobench.learners.shared.toolbox import LabelLists
from exobench.tabular.graph import UNREACHABLE, Graph
from exobench.tabular.knowledge import Knowledge
from exobench.tabular.model import Model


def as_array(source: str, answer: Any) -> tuple[np.ndarray, str]:
    """The `answer` of the method `source` as an array, and the words by which a message describes it."""
    if answer is None:
        return np.empty(0), "None"
    array = as_numbers(f"what {source} returns", answer)
    return array, f"{array.dtype.name} of shape {array.shape}"


def checked_actions(source: str, actions: np.ndarray, n_actions: int) -> np.ndarray:
    """The `actions` that `source` returned, as int32. Each must be whole, and below `n_actions`."""
    valid = (actions >= 0) & (actions < n_actions)
    if actions.dtype.kind == "f":
        valid &= actions == np.floor(actions)
    if not valid.all():
        bad = "NaN" if np.isnan(actions[~valid][0]) else actions[~valid][0]
        raise InputError(f"{source} returned {bad}. Actions are whole, from 0 to {n_actions - 1}.")
    return actions.astype(np.int32)


def checked_probabilities(source: str, rows: np.ndarray) -> np.ndarray:
    """The probabilities `rows[n, action]` that `source` returned, renormalised against rounding error."""
    sums = np.einsum("na->n", rows, dtype=float)
    if not (rows.min() >= 0 and np.abs(sums - 1).max() < 1e-5):
        bad = rows[(~(rows >= 0).all(axis=1) | ~(np.abs(sums - 1) < 1e-5)).argmax()]
        shown = np.array2string(bad, precision=3, threshold=12, max_line_width=200)
        raise InputError(
            f"{source} returned {shown}. Probabilities are 0 or more, and sum to 1 over actions."
        )
    return rows / sums[:, None]


def read_table(answer: Any, model: Model, labels: LabelLists) -> np.ndarray:
    """Check a table that `policy()` returned in a continuing run.

    Args:
        answer: Action numbers `[stage, state]`, or probabilities `[stage, state, action]`.
        model: The tables.
        labels: For messages.

    Returns:
        A checked copy.
    """
    table, described = as_array("policy()", answer)
    shape = (model.horizon, model.n_states)
    if table.shape == shape:
        table = checked_actions("policy()", table, model.n_actions)
    elif table.shape == (*shape, model.n_actions):
        table = checked_probabilities("policy()", table.reshape(-1, model.n_actions)).reshape(table.shape)
    else:
        raise _wrong_shape(described, "state", shape, model)
    for policy in table:
        _require_allowed(~model.allowed, policy, np.arange(model.n_states), labels)
    return table


class PolicyReader:
    """Turns what `policy()` returns in episodes on tables into a policy on the nodes of the learner's graph.

    Args:
        knowledge: The tables.
        context: What the learner's policies may depend on.
        labels: For messages.
    """

    def __init__(self, knowledge: Knowledge, context: Context, labels: LabelLists) -> None:
        self._numbering = knowledge.numbering
        self._model = knowledge.model
        self._labels = labels
        self._graph = knowledge.graph(context, merge=False)
        self._forbidden = None if self._graph.allowed.all() else ~self._graph.allowed
        self._cells = _cells_by_shape(self._graph, self._model.start)

    def read(self, answer: Any) -> np.ndarray:
        """Check an `answer`, which is a table or a rule. Returns actions `[node]`, or their probabilities."""
        if rules.is_rule(answer) and not isinstance(answer, np.ndarray):
            policy_of_rule = rules.as_policy(answer, self._numbering.dynamics)
            answer = self._numbering.tabulate(policy_of_rule, self._model.horizon)
        table, described = as_array("policy()", answer)
        n_actions = self._model.n_actions
        may_be_mixed = table.shape[:-1] in self._cells and table.shape[-1] == n_actions
        if may_be_mixed and (table.dtype.kind == "f" or table.shape not in self._cells):
            rows = table.reshape(-1, n_actions).take(self._cells[table.shape[:-1]], axis=0)
            policy = checked_probabilities("policy()", rows)
        elif table.shape in self._cells:
            policy = checked_actions("policy()", table.take(self._cells[table.shape]), n_actions)
        else:
            remembering, plain = self._cells
            if remembering[1] > 1:
                raise _wrong_shape(described, "history, state", remembering, self._model)
            raise _wrong_shape(described, "state", plain, self._model)
        if self._forbidden is not None:
            _require_allowed(self._forbidden, policy, self._graph.node_state, self._labels)
        return policy


def _cells_by_shape(graph: Graph, start: int) -> dict[tuple[int, ...], np.ndarray]:
    """For a table with a history axis and for one without, the flat index at which each node is found."""
    acting = graph.node_of[:-1]
    reached = acting != UNREACHABLE
    stages, histories, states = acting.shape
    cells = np.full(graph.n_nodes, start)  # an end node reads the start's entry, and never uses it
    cells[acting[reached]] = np.flatnonzero(reached)
    without_history = cells // (histories * states) * states + cells % states
    return {(stages, histories, states): cells, (stages, states): without_history}


def _wrong_shape(described: str, axes: str, shape: tuple[int, ...], model: Model) -> InputError:
    return InputError(
        f"policy() returned {described}. Return action numbers [stage, {axes}], of shape {shape}, "
        f"or probabilities with a last axis of {model.n_actions}, or a rule."
    )


def _require_allowed(
    forbidden: np.ndarray, policy: np.ndarray, states: np.ndarray, labels: LabelLists
) -> None:
    """Raise `InputError` if `policy[n]` may take an action that is `forbidden[n, action]` in `states[n]`."""
    offences = forbidden & (as_probabilities(policy, forbidden.shape[1]) > 0)
    if offences.any():
        row, action = np.argwhere(offences)[-1]
        raise InputError(
            f"policy() may take the action {labels.actions[action]!r}, which is forbidden in state "
            f"{labels.states[states[row]]!r}. Choose among `self.model.allowed`."
        )


def as_probabilities(policy: np.ndarray, n_actions: int) -> np.ndarray:
    """A `policy` of actions `[n]`, or of their probabilities, as probabilities `[n, n_actions]`."""
    return policy if policy.ndim == 2 else policy[:, None] == np.arange(n_actions)
