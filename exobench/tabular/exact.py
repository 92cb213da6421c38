"""Exact results under the true law: the optimal policy, and the value of any policy."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.errors import InputError, as_numbers
from exobench.scenarios import Scenario
from exobench.tabular import kernels, long_run
from exobench.tabular.chain import Chain, ReachableChain
from exobench.tabular.kernels import MIXED
from exobench.tabular.long_run import Progress


class Solution(NamedTuple):
    """An optimal policy and its value.

    Attributes:
        value: The expected cost or reward from the starting state, in the user's units.
        policy: The actions' numbers `[stage, history, state]`, with -1 in a state that cannot be reached
            there. A long-run policy is stationary, and has one stage.
    """

    value: float
    policy: np.ndarray


def solve(
    scenario: Scenario,
    *,
    average: bool = False,
    discount: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find the optimal policy by dynamic programming. `checked.solve` also checks the default caps.

    Under a Markov law, the policy sees as many past values of x as the law depends on.

    Args:
        scenario: The problem and its true law.
        average: Use the long-run average for each stage, in place of the total over the horizon.
        discount: Use the total over an infinite horizon, discounted by this factor for each stage.
        progress: Called with the share of the work that is done, from 0 to 1.

    Returns:
        The policy and its value. A long-run value has a relative error of at most `long_run.ACCURACY`.
    """
    model = scenario.model
    chain = _chain(scenario)
    if average or discount is not None:
        long_run.check_criterion(scenario, average, discount)
        reward, policy = long_run.optimum(chain, discount, progress)
        return Solution(float(model.reported(reward)), policy[None])
    policy = np.empty((model.horizon, *chain.shape), dtype=np.int32)
    for stage, values, actions in _backward_induction(chain, _reachable(scenario)):
        policy[stage] = actions
        reward = values[0, model.start]
        if progress:
            progress(1 - stage / model.horizon)
    return Solution(float(model.reported(reward)), policy)


def optimal_values(scenario: Scenario) -> np.ndarray:
    """The optimal value function of `scenario` over its horizon.

    Returns:
        V* `[stage, history, state]` as rewards, so that a cost is negative. The last of its `horizon + 1`
        stages holds the terminal values. Before that, a state that cannot be reached has the value 0.
    """
    chain = _chain(scenario)
    values = [values for _, values, _ in _backward_induction(chain, _reachable(scenario))]
    return np.array([*values[::-1], np.broadcast_to(scenario.model.terminal, chain.shape)])


def evaluate(scenario: Scenario, policy: np.ndarray) -> float:
    """Compute the exact value of a policy over the horizon.

    Args:
        scenario: The problem and its true law.
        policy: One of these:

            - Whole numbers `[stage, state]` or `[stage, history, state]`: the action's number.
            - Floats `[stage, state, action]`: the action's probability.

    Returns:
        The expected total cost or reward from the starting state.
    """
    model = scenario.model
    table = as_numbers("the policy", policy)
    if table.dtype.kind == "f" and table.shape == (model.horizon, model.n_states, model.n_actions):
        if not ((table >= 0).all() and np.allclose(table.sum(axis=-1), 1)):
            raise InputError("a policy's probabilities must be 0 or more, and sum to 1 over the actions.")
        require_allowed(scenario, *np.nonzero(table * _reachable(scenario, 0)[:-1, 0, :, None])[1:])
        return _value_over_horizon(_chain(scenario).follow(MIXED, table.astype(float)))
    given = f"{table.dtype} of shape {table.shape}"
    if table.ndim == 2:
        table = table[:, None]
    if table.dtype.kind not in "iu" or table.shape[::2] != (model.horizon, model.n_states) or table.ndim != 3:
        raise InputError(
            f"the policy is {given}. Give action numbers of shape "
            f"{(model.horizon, model.n_states)}, or probabilities with a last axis of {model.n_actions}."
        )
    policy_context = Context.remembering(table.shape[1], model.n_exogenous)
    reached = _reachable(scenario, policy_context.memory)[:-1]
    require_allowed(scenario, reached.nonzero()[2], table[reached])
    # The chain must remember enough for both the policy and the law.
    memory = max(policy_context.memory, scenario.law.context.memory)
    table = table[:, policy_context.recent(memory, model.n_exogenous)]
    return _value_over_horizon(_chain(scenario, memory).follow(table))


def stationary_value(
    scenario: Scenario, actions: np.ndarray | int, average: bool = False, discount: float | None = None
) -> float:
    """Compute the exact value of a policy that is the same at every stage.

    Args:
        scenario: The problem and its true law.
        actions: The actions' numbers `[state]` or `[history, state]`, or `MIXED` for the random policy.
        average, discount: The criterion, as for `solve`.

    Returns:
        The expected cost or reward from the starting state.
    """
    chain = _chain(scenario).follow(actions)
    if np.ndim(actions):
        require_allowed(scenario, np.arange(scenario.model.n_states), chain.policy[0])
    if not average and discount is None:
        reached = ReachableChain(chain)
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
        values = kernels.evaluate_over_horizon(
            chain.tables, chain.cache, chain.law, model.horizon, policy, values
        )
        return float(model.reported(values[0, model.start]))

    return value


def random_value(scenario: Scenario, average: bool = False, discount: float | None = None) -> float:
    """The exact value of choosing each allowed action with equal probability. The arguments are `solve`'s."""
    return stationary_value(scenario, MIXED, average, discount)


def _chain(scenario: Scenario, memory: int | None = None) -> Chain:
    """The chain under the true law, with histories of `memory` values: by default, the law's own."""
    law = scenario.law
    if memory is None:
        return Chain(scenario.model, law.table, law.context.memory)
    return Chain(scenario.model, law.table[:, law.context.recent(memory, law.size)], memory)


def _reachable(scenario: Scenario, memory: int | None = None) -> np.ndarray:
    """A mask `[stage, history, state]` of what any policy could reach, even by an x of probability 0."""
    if memory is None:
        memory = scenario.law.context.memory
    return Chain.of_every_x(scenario.model, memory).reachable()


def _backward_induction(chain: Chain, reached: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Yield each stage, from the last back, with its values and actions `[history, state]`."""
    values = np.tile(chain.model.terminal, (chain.shape[0], 1))
    for stage in reversed(range(chain.model.horizon)):
        values, actions = chain.backward(stage, reached[stage], values)
        yield stage, values, actions


def _value_over_horizon(chain: Chain) -> float:
    for _, values, _ in _backward_induction(chain, chain.reachable()):
        reward = values[0, chain.model.start]
    return float(chain.model.reported(reward))


def require_allowed(scenario: Scenario, states: np.ndarray, actions: np.ndarray) -> None:
    """Raise `InputError` unless `scenario` allows these `actions` in these `states`. The two broadcast."""
    model = scenario.model
    if actions.min() < 0 or actions.max() >= model.n_actions:
        raise InputError(f"the policy's actions must be from 0 to {model.n_actions - 1}.")
    if (forbidden := ~model.allowed[states, actions]).any():
        state, action = (each[forbidden][0] for each in np.broadcast_arrays(states, actions))
        raise InputError(scenario.forbidden(state, action))
