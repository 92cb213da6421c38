"""Exact answers under the true law: the optimum, and the value of any policy."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from exobench.context import Context
from exobench.errors import InputError, as_numbers
from exobench.planning.environment import Environment
from exobench.planning.graph import UNREACHABLE, reachable
from exobench.planning.kernels import TIE
from exobench.scenarios import Scenario


class Solution(NamedTuple):
    value: float  # in the user's units
    policy: np.ndarray  # [stage, history, state] -> action; -1 where no policy can lead


def solve(scenario: Scenario) -> Solution:
    """The optimum. Under a Markov law it sees as many past values of x as the law depends on."""
    model, law = scenario.model, scenario.law
    graph = scenario.knowledge.graph(law.context)
    # The true rewards, not the graph's: scaled to [0, 1] beside a huge penalty, the others look like ties.
    rewards, chances = model.reward.reshape(-1, law.size), law.table.reshape(-1, law.size)
    values, actions = np.zeros(graph.n_nodes), np.zeros(graph.n_nodes, dtype=np.int32)
    for stage in reversed(range(model.horizon)):
        rows = slice(graph.row_bounds[stage + 1], graph.row_bounds[stage])
        nodes = slice(graph.node_bounds[stage + 1], graph.node_bounds[stage])
        returns = rewards[graph.row_source[rows]] + values[graph.next_node[rows]]
        q = (returns * chances[graph.row_context[rows]]).sum(axis=-1)[graph.row_of[nodes] - rows.start]
        best = q.max(axis=-1, keepdims=True)
        values[nodes], actions[nodes] = best[:, 0], (q >= best - TIE * np.abs(best)).argmax(axis=-1)
    return Solution(float(model.reported(values[-1])), graph.table(actions))


def evaluate(scenario: Scenario, policy: np.ndarray | Callable[[int, Any], Any]) -> float:
    """The exact expected cost or reward of a policy, which is one of:

    - whole numbers `[stage, state]` or `[stage, history, state]`: the action's number;
    - floats `[stage, state, action]`: the action's probability;
    - a function from the stage (0 first) and the state to the action, both in the problem's own terms.
    """
    model = scenario.model
    table = _tabulated(scenario, policy) if callable(policy) else as_numbers("the policy", policy)
    if table.dtype.kind == "f" and table.shape == (model.horizon, model.n_states, model.n_actions):
        if not ((table >= 0).all() and np.allclose(table.sum(axis=-1), 1)):
            raise InputError("a policy's probabilities must be 0 or more, and sum to 1 over the actions.")
        table = table.astype(float)  # single precision sums to 1 only roughly
        return _value_of_probabilities(scenario, table / table.sum(axis=-1, keepdims=True))
    given = f"{table.dtype} of shape {table.shape}"
    if table.ndim == 2:
        table = table[:, None]
    if table.dtype.kind not in "iu" or table.shape[::2] != (model.horizon, model.n_states) or table.ndim != 3:
        raise InputError(
            f"the policy is {given}. Give action numbers of shape "
            f"{(model.horizon, model.n_states)}, or probabilities with a last axis of {model.n_actions}."
        )
    graph = scenario.knowledge.graph(Context.remembering(table.shape[1], model.n_exogenous), merge=False)
    reached = graph.node_of[:-1] != UNREACHABLE
    if table[reached].min() < 0 or table[reached].max() >= model.n_actions:
        raise InputError(f"the policy's actions must be from 0 to {model.n_actions - 1}.")
    actions = np.zeros((1, graph.n_nodes), dtype=np.int32)
    actions[0, graph.node_of[:-1][reached]] = table[reached]
    return float(Environment(scenario, graph, seeds=1).value(actions)[0])


def _tabulated(scenario: Scenario, policy: Callable[[int, Any], Any]) -> np.ndarray:
    states, actions = scenario.labels_of("state").plain(), scenario.labels_of("action").plain()
    number = {action: index for index, action in enumerate(actions)}
    reached = reachable(scenario.model, Context().next_history(scenario.law.size))[:-1, 0]
    table = np.zeros(reached.shape, dtype=int)
    for stage, state in np.argwhere(reached).tolist():
        action = policy(stage, states[state])
        if isinstance(action, list | np.ndarray):
            action = tuple(action) if np.ndim(action) else np.asarray(action).item()
        if not isinstance(action, Hashable) or action not in number:
            raise InputError(
                f"the policy chose {action!r} in state {states[state]!r}, which is not an action."
            )
        table[stage, state] = number[action]
    return table


def _value_of_probabilities(scenario: Scenario, policy: np.ndarray) -> float:
    model, law = scenario.model, scenario.law
    next_history = law.context.next_history(law.size)
    values = np.zeros((len(next_history), model.n_states))
    for stage in reversed(range(model.horizon)):
        returns = model.reward + values[next_history[:, None, None, :], model.next_state]
        expected = (returns * law.table[min(stage, len(law.table) - 1), :, None]).sum(axis=-1)
        values = (expected * policy[stage]).sum(axis=-1)
    return float(model.reported(values[0, model.start]))


def random_value(scenario: Scenario) -> float:
    """The value of choosing every action with equal probability."""
    model = scenario.model
    shape = model.horizon, model.n_states, model.n_actions
    return _value_of_probabilities(scenario, np.broadcast_to(1 / model.n_actions, shape))
