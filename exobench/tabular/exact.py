"""Exact answers under the true law: the optimum, and the value of any policy."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from exobench.context import Context
from exobench.errors import InputError, as_numbers
from exobench.scenarios import Scenario
from exobench.tabular import kernels, long_run
from exobench.tabular.chain import Chain, Reached
from exobench.tabular.kernels import MIXED
from exobench.tabular.long_run import Progress


class Solution(NamedTuple):
    value: float  # in the user's units
    policy: np.ndarray  # [stage, history, state] -> action; -1 where none leads. One stage in the long run


def solve(
    scenario: Scenario,
    *,
    average: bool = False,
    discount: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The optimum over the horizon; or for ever, on average for each stage or discounted.

    Under a Markov law it sees as many past values of x as the law depends on. `progress` is told the
    share of the work that is done. A long-run value is within `long_run.ACCURACY` of the truth.
    """
    model, chain = scenario.model, _chain(scenario)
    if average or discount is not None:
        long_run.check_criterion(scenario, average, discount)
        reward, policy = long_run.optimum(chain, discount, progress)
        return Solution(float(model.reported(reward)), policy[None])
    policy = np.empty((model.horizon, *chain.shape), dtype=np.int32)
    for stage, values, policy[stage] in _backward_induction(chain, _reachable(scenario)):
        reward = values[0, model.start]
        if progress:
            progress(1 - stage / model.horizon)
    return Solution(float(model.reported(reward)), policy)


def optimal_values(scenario: Scenario) -> np.ndarray:
    """V*[stage, history, state] as rewards, with the end as a stage more."""
    chain = _chain(scenario)
    values = [values for _, values, _ in _backward_induction(chain, _reachable(scenario))]
    return np.array([*values[::-1], np.broadcast_to(scenario.model.terminal, chain.shape)])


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
        _require_allowed(scenario, *np.nonzero(table * _reachable(scenario, 0)[:-1, 0, :, None])[1:])
        return _value_over_horizon(_chain(scenario).follow(MIXED, table.astype(float)))
    given = f"{table.dtype} of shape {table.shape}"
    if table.ndim == 2:
        table = table[:, None]
    if table.dtype.kind not in "iu" or table.shape[::2] != (model.horizon, model.n_states) or table.ndim != 3:
        raise InputError(
            f"the policy is {given}. Give action numbers of shape "
            f"{(model.horizon, model.n_states)}, or probabilities with a last axis of {model.n_actions}."
        )
    own = Context.remembering(table.shape[1], model.n_exogenous)
    reached = _reachable(scenario, own.memory)[:-1]
    _require_allowed(scenario, reached.nonzero()[2], table[reached])
    memory = max(own.memory, scenario.law.context.memory)
    return _value_over_horizon(
        _chain(scenario, memory).follow(table[:, own.recent(memory, model.n_exogenous)])
    )


def stationary_value(
    scenario: Scenario, actions: np.ndarray | int, average: bool = False, discount: float | None = None
) -> float:
    """The value of `actions[state]` at every stage; or of `actions[history, state]`, or of MIXED."""
    chain = _chain(scenario).follow(actions)
    if np.ndim(actions):
        _require_allowed(scenario, np.arange(scenario.model.n_states), chain.policy[0])
    if not average and discount is None:
        reached = Reached(chain)
        values = scenario.model.terminal[reached.states]
        for stage in reversed(range(scenario.model.horizon)):
            values = reached.backward(stage, values)
        return float(scenario.model.reported(values[reached.start]))
    long_run.check_criterion(scenario, average, discount)
    return float(scenario.model.reported(long_run.value(chain, discount)))


def horizon_evaluator(scenario: Scenario) -> Callable[[np.ndarray], float]:
    """A function from `actions[state]` to their value over the horizon, for trying many policies.

    On a small model it is much faster than `stationary_value`. It does not check that actions are allowed.
    """
    model = scenario.model
    chain = _chain(scenario)

    def value(actions: np.ndarray) -> float:
        policy = np.array(actions, np.int32, ndmin=2)
        values = np.tile(model.terminal, (chain.shape[0], 1))
        values = kernels.back_up_horizon(chain.moves, chain.terms, chain.law, model.horizon, policy, values)
        return float(model.reported(values[0, model.start]))

    return value


def random_value(scenario: Scenario, average: bool = False, discount: float | None = None) -> float:
    """The value of choosing every allowed action with equal probability."""
    return stationary_value(scenario, MIXED, average, discount)


def _chain(scenario: Scenario, memory: int | None = None) -> Chain:
    law = scenario.law
    if memory is None:
        return Chain(scenario.model, law.table, law.context.memory)
    return Chain(scenario.model, law.table[:, law.context.recent(memory, law.size)], memory)


def _reachable(scenario: Scenario, memory: int | None = None) -> np.ndarray:
    """Also through values of x that this law never draws."""
    return Chain.of_every_x(
        scenario.model, scenario.law.context.memory if memory is None else memory
    ).reachable()


def _backward_induction(chain: Chain, reached: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    values = np.tile(chain.model.terminal, (chain.shape[0], 1))
    for stage in reversed(range(chain.model.horizon)):
        values, actions = chain.backward(stage, reached[stage], values)
        yield stage, values, actions


def _value_over_horizon(chain: Chain) -> float:
    for _, values, _ in _backward_induction(chain, chain.reachable()):
        reward = values[0, chain.model.start]
    return float(chain.model.reported(reward))


def _require_allowed(scenario: Scenario, states: np.ndarray, actions: np.ndarray) -> None:
    model = scenario.model
    if actions.min() < 0 or actions.max() >= model.n_actions:
        raise InputError(f"the policy's actions must be from 0 to {model.n_actions - 1}.")
    if (forbidden := ~model.allowed[states, actions]).any():
        state, action = (each[forbidden][0] for each in np.broadcast_arrays(states, actions))
        raise InputError(scenario.forbidden(state, action))


def _tabulated(scenario: Scenario, policy: Callable[[int, Any], Any]) -> np.ndarray:
    states, actions = scenario.labels_of("state").plain(), scenario.labels_of("action").plain()
    number = {action: index for index, action in enumerate(actions)}
    reached = _reachable(scenario, 0)[:-1, 0]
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
