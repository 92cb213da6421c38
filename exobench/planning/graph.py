"""The reduced model: an Exo-MDP unrolled over its stages, with everything that repeats kept once.

It is exact, and is found from the tables alone. A node is a class of (history, state) pairs that a
stage can reach and that have the same future. A row is a distinct (context, next nodes, rewards).
Both are numbered from the last stage back, so node 0 is the end and the last node is the start.
"""

from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.limits import MAX_UNROLLED, require_at_most
from exobench.model import Model

UNREACHABLE = -1


class Graph(NamedTuple):
    node_of: np.ndarray  # [stage, history, state] -> node, or UNREACHABLE
    next_history: np.ndarray  # [history, x]
    node_state: np.ndarray  # [node] -> one of its states
    node_bounds: np.ndarray  # stage h has the nodes from node_bounds[h + 1] up to node_bounds[h]
    row_of: np.ndarray  # [node, action] -> row
    row_bounds: np.ndarray  # the same for rows, which are sorted by context within a stage
    row_context: np.ndarray  # [row]
    row_source: np.ndarray  # [row] -> one of its state * n_actions + action
    next_node: np.ndarray  # [row, x]
    reward: np.ndarray  # [row, x]

    @property
    def n_nodes(self) -> int:
        return len(self.row_of)

    @property
    def node_stage(self) -> np.ndarray:
        counts = -np.diff(self.node_bounds, append=0)
        return np.repeat(np.arange(len(counts)), counts)[::-1]

    def table(self, actions: np.ndarray) -> np.ndarray:
        """One seed's `actions[node]` as a policy [stage, history, state]."""
        nodes = self.node_of[:-1]
        return np.where(nodes == UNREACHABLE, UNREACHABLE, actions[nodes])


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of one of each distinct row, and for every row the number of its kind."""
    rows = np.ascontiguousarray(rows)
    as_bytes = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first, kind.astype(np.int32)


def check_memory(model: Model, context: Context) -> None:
    size = context.n_histories(model.n_exogenous) * model.horizon * model.next_state.size
    what = "histories x stages x states x actions x exogenous values"
    require_at_most(what, size, MAX_UNROLLED, "Use a shorter memory or a smaller problem.")


def reachable(model: Model, next_history: np.ndarray) -> np.ndarray:
    """[stage, history, state]: whether some actions and values of x lead there."""
    reached = np.zeros((model.horizon + 1, len(next_history), model.n_states), dtype=bool)
    reached[0, 0, model.start] = True
    for stage in range(model.horizon):
        history, state = np.nonzero(reached[stage])
        reached[stage + 1, next_history[history, None, :], model.next_state[state]] = True
    return reached


def build_graph(model: Model, context: Context, merge: bool = True) -> Graph:
    """Without `merge`, each reachable (history, state) is a node of its own."""
    check_memory(model, context)
    actions, exogenous = model.n_actions, model.n_exogenous
    next_history = context.next_history(exogenous)
    reached = reachable(model, next_history)
    rewards = model.reward.reshape(-1, exogenous)
    reward_kind = distinct(rewards)[1].reshape(-1, actions)

    node_of = np.where(reached, 0, UNREACHABLE).astype(np.int32)
    node_bounds, row_bounds = [1], [0]
    node_state: list[np.ndarray] = [np.zeros(1, np.int32)]
    row_of = [np.zeros((1, actions), np.int32)]
    row_keys, row_source = [], []
    for stage in reversed(range(model.horizon)):
        history, state = np.nonzero(reached[stage])
        keys: np.ndarray = np.empty((len(state), actions, 2 + exogenous), dtype=np.int32)
        keys[..., 0] = context.index(model, stage, history[:, None], np.arange(actions))
        keys[..., 1] = reward_kind[state]
        keys[..., 2:] = node_of[stage + 1, next_history[history, None, :], model.next_state[state]]
        keys = keys.reshape(-1, 2 + exogenous)

        first, row = distinct(keys)
        order = np.argsort(keys[first, 0], kind="stable")
        first, row = first[order], np.argsort(order)[row].reshape(-1, actions)
        row_keys.append(keys[first])
        row_source.append(state[first // actions] * actions + first % actions)

        kept, node = distinct(row) if merge else (np.arange(len(state)),) * 2
        node_of[stage, history, state] = node_bounds[-1] + node
        node_state.append(state[kept])
        row_of.append(row_bounds[-1] + row[kept])
        node_bounds.append(node_bounds[-1] + len(kept))
        row_bounds.append(row_bounds[-1] + len(first))

    keys, source = np.concatenate(row_keys), np.concatenate(row_source)
    return Graph(
        node_of=node_of,
        next_history=next_history,
        node_state=np.concatenate(node_state).astype(np.int32),
        node_bounds=np.array(node_bounds[::-1], dtype=np.int64),
        row_of=np.concatenate(row_of).astype(np.uint32),  # unsigned indices need no wrap-around check
        row_bounds=np.array(row_bounds[::-1], dtype=np.int64),
        row_context=keys[:, 0].copy(),
        row_source=source.astype(np.int32),
        next_node=keys[:, 2:].astype(np.uint32),
        reward=rewards[source],
    )
