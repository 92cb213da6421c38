"""Checking the policies that users' learners and agents return."""

from typing import Any

import numpy as np

from exobench.errors import InputError, as_numbers
from exobench.learners.shared.toolbox import OwnTerms
from exobench.tabular.graph import UNREACHABLE, Graph
from exobench.tabular.model import Model


def as_array(source: str, answer: Any) -> tuple[np.ndarray, str]:
    """The answer, and how a message describes it."""
    if answer is None:
        return np.empty(0), "None"
    array = as_numbers(f"what {source} returns", answer)
    return array, f"{array.dtype.name} of shape {array.shape}"


def checked_actions(source: str, actions: np.ndarray, n_actions: int) -> np.ndarray:
    valid = (actions >= 0) & (actions < n_actions)
    if actions.dtype.kind == "f":
        valid &= actions == np.floor(actions)
    if not valid.all():
        bad = "NaN" if np.isnan(actions[~valid][0]) else actions[~valid][0]
        raise InputError(f"{source} returned {bad}. Actions are whole, from 0 to {n_actions - 1}.")
    return actions.astype(np.int32)


def checked_probabilities(source: str, rows: np.ndarray) -> np.ndarray:
    """Renormalised, because single precision sums to 1 only roughly."""
    sums = np.einsum("na->n", rows, dtype=float)
    if not (rows.min() >= 0 and np.abs(sums - 1).max() < 1e-5):
        bad = rows[(~(rows >= 0).all(axis=1) | ~(np.abs(sums - 1) < 1e-5)).argmax()]
        shown = np.array2string(bad, precision=3, threshold=12, max_line_width=200)
        raise InputError(
            f"{source} returned {shown}. Probabilities are 0 or more, and sum to 1 over actions."
        )
    return rows / sums[:, None]


class PolicyReader:
    """Turns what `policy()` returns into actions [node] or probabilities [node, action]."""

    def __init__(self, model: Model, graph: Graph, labels: OwnTerms) -> None:
        self.model, self.graph, self.labels = model, graph, labels
        self.forbidden = None if graph.allowed.all() else ~graph.allowed
        acting = graph.node_of[:-1]
        reached, (stages, histories, states) = acting != UNREACHABLE, acting.shape
        cells = np.full(graph.n_nodes, model.start)  # an end node reads the start's entry, and never uses it
        cells[acting[reached]] = np.flatnonzero(reached)
        without_history = cells // (histories * states) * states + cells % states
        self.cells = {(stages, histories, states): cells, (stages, states): without_history}

    def read(self, answer: Any) -> np.ndarray:
        table, described = as_array("policy()", answer)
        n_actions = self.model.n_actions
        may_be_mixed = table.shape[:-1] in self.cells and table.shape[-1] == n_actions
        if may_be_mixed and (table.dtype.kind == "f" or table.shape not in self.cells):
            rows = table.reshape(-1, n_actions).take(self.cells[table.shape[:-1]], axis=0)
            policy = checked_probabilities("policy()", rows)
        elif table.shape in self.cells:
            policy = checked_actions("policy()", table.take(self.cells[table.shape]), n_actions)
        else:
            remembering, plain = self.cells
            axes, shape = ("history, state", remembering) if remembering[1] > 1 else ("state", plain)
            raise InputError(
                f"policy() returned {described}. Return action numbers [stage, {axes}], of shape {shape}, "
                f"or probabilities with a last axis of {n_actions}."
            )
        if self.forbidden is not None:
            self._require_allowed(self.forbidden & (as_probabilities(policy, n_actions) > 0))
        return policy

    def _require_allowed(self, offences: np.ndarray) -> None:
        if offences.any():
            node, action = np.argwhere(offences)[-1]
            state, taken = self.labels.states[self.graph.node_state[node]], self.labels.actions[action]
            raise InputError(
                f"policy() may take the action {taken!r}, which is forbidden in state {state!r}. "
                "Choose among `self.model.allowed`."
            )


def as_probabilities(policy: np.ndarray, n_actions: int) -> np.ndarray:
    return policy if policy.ndim == 2 else policy[:, None] == np.arange(n_actions)
