"""The reduced model: an Exo-MDP unrolled over its stages into a graph, with equivalent states merged.

Learners plan on this graph, since it is often much smaller than stages x states. It is exact, and it is built
from the known tables alone, so it holds for every law of x.

- A node is a set of (history, state) pairs that one stage can reach, and that have the same future.
- A row is a node's action: for each x it gives the next node and the reward. Within a stage, actions that do
  the same under the same context of the law share a row, so that their Q-value is computed once.

Both are numbered from the last stage back. So the end nodes, which follow the last stage, come first, and the
last node is the start. As in `Tables`, a row is stored in two levels:

    next node = node_of.flat[row_place[row] + step[row_kind[row], x]]
    reward    = row_paid[row] + earned[row_kind[row], x]
"""

from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.limits import MAX_POLICY, MAX_UNROLLED, require_at_most
from exobench.tabular import kernels
from exobench.tabular.chain import Chain
from exobench.tabular.model import Model
from exobench.tabular.tables import distinct

UNREACHABLE = -1  # in place of a node or an action, where a stage cannot reach the state
NO_ROW = 2**32 - 1  # in place of a row, for a forbidden action


class Graph(NamedTuple):
    """The arrays of a reduced model. The top of this file defines its nodes and rows."""

    node_of: np.ndarray  # [stage, history, state] -> node, or UNREACHABLE
    node_state: np.ndarray  # [node] -> one of its states
    node_bounds: np.ndarray  # stage h has the nodes from node_bounds[h + 1] up to node_bounds[h]
    end_values: np.ndarray  # [end node]: the terminal reward
    row_of: np.ndarray  # [node, action] -> row, or NO_ROW
    row_bounds: np.ndarray  # as for nodes; rows are sorted by context within a stage
    row_context: np.ndarray  # [row] -> the context of the law from which its x is drawn
    row_source: np.ndarray  # [row] -> state * n_actions + action, for one state and action that have it
    row_place: np.ndarray  # [row] -> the index into `node_of.flat` to which `step` is added
    row_kind: np.ndarray  # [row] -> its kind in the model's tables
    row_paid: np.ndarray  # [row]: the part of the reward that does not depend on x
    step: np.ndarray  # [kind, x]: the part of the next node's index that depends on x
    earned: np.ndarray  # [kind, x]: the part of the reward that depends on x

    @property
    def n_nodes(self) -> int:
        """The number of nodes, the end nodes included."""
        return len(self.row_of)

    @property
    def node_stage(self) -> np.ndarray:
        """The stage of each node, `[node]`. That of an end node is the horizon."""
        counts = -np.diff(self.node_bounds, append=0)
        return np.repeat(np.arange(len(counts)), counts)[::-1]

    @property
    def allowed(self) -> np.ndarray:
        """A mask `[node, action]` of the allowed actions. At an end node, all count as allowed."""
        return self.row_of != NO_ROW

    def table(self, actions: np.ndarray) -> np.ndarray:
        """Turn `actions[node]` into a policy `[stage, history, state]`, which may hold `UNREACHABLE`."""
        nodes = self.node_of[:-1]
        return np.where(nodes == UNREACHABLE, UNREACHABLE, actions[nodes])

    def with_rewards_of(self, model: Model) -> "Graph":
        """The same graph with other rewards, such as scaled or uncensored ones.

        Args:
            model: A model with the same transitions. The states and actions that this graph merges must
                have equal rewards in it too.
        """
        return self._replace(
            end_values=model.terminal[self.node_state[: len(self.end_values)]],
            row_paid=model.tables.paid_at(*np.divmod(self.row_source, model.n_actions)),
            earned=model.tables.earned,
        )


def check_memory(model: Model, context: Context) -> None:
    """Raise `InputError` if the graph of `model`, with the histories of `context`, could be too large."""
    size = context.n_histories(model.n_exogenous) * model.horizon * model.n_states * model.n_actions
    limit = max(MAX_UNROLLED, MAX_POLICY // model.n_exogenous)
    fix = "To learn, use a shorter memory or a smaller problem."
    require_at_most("histories x stages x states x actions", size, limit, fix)


class _Rows(NamedTuple):
    """The distinct rows of one stage. Each field is `[row]`, and is described in `Graph`."""

    context: np.ndarray
    source: np.ndarray
    place: np.ndarray
    kind: np.ndarray
    paid: np.ndarray


def build_graph(
    model: Model, context: Context, merge: bool = True, hidden: np.ndarray | None = None
) -> Graph:
    """Unroll a model from its last stage back, merging the states whose actions have the same rows.

    Args:
        model: The known dynamics.
        context: What the laws that will be planned with may depend on.
        merge: If false, each reachable (history, state) pair before the end is a node of its own.
        hidden: The values of x that a history does not record, as for `Chain`.

    Returns:
        The reduced model.
    """
    check_memory(model, context)
    chain = Chain.of_every_x(model, context.memory, hidden)
    reached = chain.reachable()
    _, reward_class = distinct(model.tables.earned)  # [kind]: equal for kinds that earn the same

    # The end nodes are the states after the last stage, merged by their terminal values.
    node_of = np.full(reached.shape, UNREACHABLE, dtype=np.int32)
    history, state = np.nonzero(reached[-1])
    kept, node = distinct(model.terminal[state, None])
    node_of[-1, history, state] = node
    node_state = [state[kept]]
    node_bounds = [len(kept)]
    row_of = [np.zeros((len(kept), model.n_actions), np.uint32)]
    row_bounds = [0]
    rows_by_stage = []

    for stage in reversed(range(model.horizon)):
        history, state = np.nonzero(reached[stage])  # each is [pair]
        pair, action = np.nonzero(model.allowed[state])  # each is [candidate row]
        contexts = context.index(model, stage, history[pair], action)
        order = np.argsort(contexts, kind="stable")
        pair = pair[order]
        action = action[order]
        row_state = state[pair]
        next_histories = (stage + 1) * reached[0].size + chain.tables.history_offset[history[pair]]
        candidates = _Rows(
            context=contexts[order].astype(np.int32),
            source=(row_state * model.n_actions + action).astype(np.int32),
            place=(next_histories + model.tables.offset[row_state, action]).astype(np.int32),
            kind=model.tables.kind[row_state, action],
            paid=model.tables.paid_at(row_state, action),
        )
        rows, row = _merge_rows(candidates, reward_class, chain.tables.step, node_of)
        rows_by_stage.append(rows)

        # Rows are unsigned, which saves Numba a check for negative indices.
        row_of_pair = np.full((len(state), model.n_actions), NO_ROW, np.uint32)
        row_of_pair[pair, action] = row_bounds[-1] + row
        if merge:
            kept, node = distinct(row_of_pair)
        else:
            kept = node = np.arange(len(state))
        node_of[stage, history, state] = node_bounds[-1] + node
        node_state.append(state[kept])
        node_bounds.append(node_bounds[-1] + len(kept))
        row_of.append(row_of_pair[kept])
        row_bounds.append(row_bounds[-1] + len(rows.kind))

    rows = _Rows(*map(np.concatenate, zip(*rows_by_stage, strict=True)))
    return Graph(
        node_of=node_of,
        node_state=np.concatenate(node_state).astype(np.int32),
        node_bounds=np.array(node_bounds[::-1], dtype=np.int64),
        end_values=model.terminal[node_state[0]],
        row_of=np.concatenate(row_of),
        row_bounds=np.array(row_bounds[::-1], dtype=np.int64),
        row_context=rows.context,
        row_source=rows.source,
        row_place=rows.place,
        row_kind=rows.kind.astype(np.uint32),
        row_paid=rows.paid,
        step=chain.tables.step,
        earned=model.tables.earned,
    )


def _merge_rows(
    candidates: _Rows, reward_class: np.ndarray, step: np.ndarray, node_of: np.ndarray
) -> tuple[_Rows, np.ndarray]:
    """Keep one of the candidates that have the same context, rewards and next nodes.

    Returns:
        The rows that are kept, and for each candidate the number of its row among them.
    """
    keys = np.column_stack(
        [candidates.context, reward_class[candidates.kind], candidates.paid.view(np.int64)]
    )
    first, row = kernels.distinct_rows(keys, candidates.place, candidates.kind, step, node_of.ravel())
    return _Rows(*(column[first] for column in candidates)), row
