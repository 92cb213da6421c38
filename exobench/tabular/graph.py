"""The reduced model: an Exo-MDP unrolled over its stages, with everything that repeats kept once.

It is exact, and is found from the tables alone. A node is a class of (history, state) pairs that a
stage can reach and that have the same future. A row is a distinct (context, next nodes, rewards).
Both are numbered from the last stage back, so the end nodes come first and the last node is the start.
Like the tables, a row has two levels:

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

UNREACHABLE = -1
NO_ROW = 2**32 - 1  # of a forbidden action


class Graph(NamedTuple):
    node_of: np.ndarray  # [stage, history, state] -> node, or UNREACHABLE
    node_state: np.ndarray  # [node] -> one of its states
    node_bounds: np.ndarray  # stage h has the nodes from node_bounds[h + 1] up to node_bounds[h]
    end_values: np.ndarray  # [end node]
    row_of: np.ndarray  # [node, action] -> row, or NO_ROW
    row_bounds: np.ndarray  # as for nodes; rows are sorted by context within a stage
    row_context: np.ndarray  # [row]
    row_source: np.ndarray  # [row] -> one of its state * n_actions + action
    row_place: np.ndarray
    row_kind: np.ndarray
    row_paid: np.ndarray
    step: np.ndarray  # [kind, x]
    earned: np.ndarray  # [kind, x]

    @property
    def n_nodes(self) -> int:
        return len(self.row_of)

    @property
    def node_stage(self) -> np.ndarray:
        counts = -np.diff(self.node_bounds, append=0)
        return np.repeat(np.arange(len(counts)), counts)[::-1]

    @property
    def allowed(self) -> np.ndarray:
        """[node, action]. At an end node, where none is taken, all are."""
        return self.row_of != NO_ROW

    def table(self, actions: np.ndarray) -> np.ndarray:
        """One seed's `actions[node]` as a policy [stage, history, state]."""
        nodes = self.node_of[:-1]
        return np.where(nodes == UNREACHABLE, UNREACHABLE, actions[nodes])

    def with_rewards_of(self, model: Model) -> "Graph":
        """For a model that differs only in its rewards, and alike in all that was merged."""
        return self._replace(
            end_values=model.terminal[self.node_state[: len(self.end_values)]],
            row_paid=model.tables.paid_at(*np.divmod(self.row_source, model.n_actions)),
            earned=model.tables.earned,
        )


def check_memory(model: Model, context: Context) -> None:
    size = context.n_histories(model.n_exogenous) * model.horizon * model.n_states * model.n_actions
    limit = max(MAX_UNROLLED, MAX_POLICY // model.n_exogenous)
    fix = "To learn, use a shorter memory or a smaller problem."
    require_at_most("histories x stages x states x actions", size, limit, fix)


def build_graph(
    model: Model, context: Context, merge: bool = True, hidden: np.ndarray | None = None
) -> Graph:
    """Without `merge`, each reachable (history, state) is a node of its own. `hidden` is as in `Chain`."""
    check_memory(model, context)
    tables, chain = model.tables, Chain.of_every_x(model, context.memory, hidden)
    reached, moves = chain.reachable(), chain.moves
    reward_kind = distinct(tables.earned)[1]

    node_of = np.full(reached.shape, UNREACHABLE, dtype=np.int32)
    history, state = np.nonzero(reached[-1])
    kept, node_of[-1, history, state] = distinct(model.terminal[state, None])
    node_state, row_of = [state[kept]], [np.zeros((len(kept), model.n_actions), np.uint32)]
    node_bounds, row_bounds, rows = [len(kept)], [0], []
    for stage in reversed(range(model.horizon)):
        history, state = np.nonzero(reached[stage])
        acting, action = np.nonzero(tables.allowed[state])
        contexts = context.index(model, stage, history[acting], action)
        order = np.argsort(contexts, kind="stable")
        acting, action, contexts = acting[order], action[order], contexts[order].astype(np.int32)
        pairs = state[acting], action
        places = (stage + 1) * reached[0].size + moves.history_place[history[acting]] + tables.offset[pairs]
        places, kinds, paid = places.astype(np.int32), tables.kind[pairs], tables.paid_at(*pairs)

        own = np.column_stack([contexts, reward_kind[kinds], paid.view(np.int64)])
        first, row = kernels.distinct_rows(own, places, kinds, moves.step, node_of.ravel())
        source = (pairs[0][first] * model.n_actions + action[first]).astype(np.int32)
        rows.append((contexts[first], source, places[first], kinds[first].astype(np.uint32), paid[first]))
        choices = np.full((len(state), model.n_actions), NO_ROW, np.uint32)  # unsigned: no wrap-around check
        choices[acting, action] = row_bounds[-1] + row

        kept, node = distinct(choices) if merge else (np.arange(len(state)),) * 2
        node_of[stage, history, state] = node_bounds[-1] + node
        node_state.append(state[kept])
        row_of.append(choices[kept])
        node_bounds.append(node_bounds[-1] + len(kept))
        row_bounds.append(row_bounds[-1] + len(first))

    row_context, row_source, row_place, row_kind, row_paid = map(np.concatenate, zip(*rows, strict=True))
    return Graph(
        node_of=node_of,
        node_state=np.concatenate(node_state).astype(np.int32),
        node_bounds=np.array(node_bounds[::-1], dtype=np.int64),
        end_values=model.terminal[node_state[0]],
        row_of=np.concatenate(row_of),
        row_bounds=np.array(row_bounds[::-1], dtype=np.int64),
        row_context=row_context,
        row_source=row_source,
        row_place=row_place,
        row_kind=row_kind,
        row_paid=row_paid,
        step=moves.step,
        earned=tables.earned,
    )
