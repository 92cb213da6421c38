"""The value of a given policy under the true law, computed exactly or by simulation."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from exobench import rules
from exobench.context import Context
from exobench.criteria import Criterion, Value
from exobench.errors import InputError, as_numbers, require_count, unknown
from exobench.limits import MAX_DRAWS, MAX_PATHS, require_at_most
from exobench.policies import Policy
from exobench.scenarios import EVALUATIONS, Scenario
from exobench.simulated import evaluation as simulation
from exobench.simulated.paths import Paths, Sampler
from exobench.streams import stream
from exobench.tabular import cycles, exact
from exobench.tabular.chain import Chain
from exobench.tabular.kernels import MIXED
from exobench.tabular.numbering import OutsideTables

REFERENCE_FACTOR = 10
REFERENCE_STEPS = 5_000_000  # paths x periods


def evaluate(
    scenario: Scenario,
    policy: np.ndarray | rules.Rule,
    *,
    average: bool = False,
    discount: float | None = None,
    evaluation: Literal["exact", "simulation"] | None = None,
    seed: int = 0,
) -> Value:
    """Find the expected cost or reward of a policy.

    By default the criterion is the total over an episode, or the average for each period in a continuing run.

    Args:
        scenario: The problem and its true law.
        policy: A rule: a function from the stage (0 first) and the state to the action, both in the problem's
            own terms. Where there are tables, it may also be action numbers `[stage, state]` or
            `[stage, history, state]`, or probabilities `[stage, state, action]`.
        average: Use the long-run average for each period.
        discount: Use the total over an infinite horizon, discounted by this factor for each period.
        evaluation: "exact" or "simulation". By default it is the scenario's, and else exact where possible.
        seed: The root of the random numbers of a simulation. With one seed, all policies meet the same paths.

    Returns:
        A float. Its attribute `se` is its standard error, which is 0 where it is exact.
    """
    require_count("seed", seed)
    if evaluation is not None and evaluation not in EVALUATIONS:
        raise unknown("evaluation", evaluation, EVALUATIONS)
    criterion = scenario.criterion(average, discount)
    wanted = evaluation or scenario.evaluation
    is_rule = callable(policy) and not isinstance(policy, np.ndarray)
    if is_rule and not criterion.is_episode:
        scenario = scenario.in_long_run()
    if not is_rule and not scenario.has_tables:
        raise InputError(
            "this scenario has no tables, so the policy must be a function of the stage and state."
        )
    bound = rules.as_policy(policy, scenario.dynamics) if callable(policy) and is_rule else None

    obstacle = _why_not_exact(scenario, criterion, policy if is_rule else None)
    if wanted == "exact" and obstacle:
        raise InputError(f"evaluation is 'exact', but {obstacle}. Use 'simulation'.")
    if wanted != "simulation" and not obstacle:
        try:
            table = policy if bound is None else _tabulated(scenario, bound, criterion)
            return Value(_exact_value(scenario, table, criterion))
        except OutsideTables:
            if wanted == "exact":
                raise
    if bound is None:
        table = _checked_table(scenario, policy, criterion)
        bound = scenario.numbering.policy(table, stream(seed, "evaluation", scenario.name, 0, "actions"))
    return simulated_value(scenario, bound, criterion, seed)


def simulated_value(scenario: Scenario, policy: Policy, criterion: Criterion, seed: int = 0) -> Value:
    """The mean value of `policy` under `criterion`, on the `fresh_paths` of `scenario` for this `seed`."""
    if scenario.law.periods is not None and criterion.average:  # a run with an end has no long-run limit
        criterion = Criterion(scenario.periods or 1, criterion.cycle, average=True)
    paths = fresh_paths(scenario, criterion.periods, seed)
    return simulation.value(policy, paths.select(slice(policy.most_paths)), criterion)


def reference_value(scenario: Scenario, policy: Policy, criterion: Criterion) -> Value:
    """`simulated_value` for a baseline or heuristic, with the same `scenario`, `policy` and `criterion`.

    Its error enters every learner's gap. So where that is cheap, it uses ten times as many paths.
    """
    steps = REFERENCE_FACTOR * scenario.paths * criterion.periods
    if scenario.dynamics.speed != "python" and steps <= REFERENCE_STEPS:
        scenario = replace(scenario, paths=min(MAX_PATHS, REFERENCE_FACTOR * scenario.paths))
    return simulated_value(scenario, policy, criterion)


def fresh_paths(scenario: Scenario, periods: int, seed: int = 0) -> Paths:
    """`scenario.paths` paths of so many `periods`, on which nothing was searched. `seed` is their root."""
    count = 1 if scenario.law.is_recorded else scenario.paths
    require_at_most("paths x periods", count * periods, MAX_DRAWS, "Use fewer paths.")
    rng = stream(seed, "evaluation", scenario.name, 0, "value")
    if scenario.law.periods is None and not scenario.law.context.by_action:
        return Sampler(scenario.law.table[:, :, 0]).draw(rng, periods, count)
    return scenario.paths_at(rng.random((periods, count)))


def _why_not_exact(scenario: Scenario, criterion: Criterion, rule: Any) -> str:
    if not scenario.has_tables:
        return "this scenario has no tables"
    if scenario.law.periods is not None:
        return "the law changes during the run"
    if not criterion.is_episode and not scenario.model.is_closed and not scenario.learns_on_tables:
        return "its tables hold for one episode only"
    parameters = {} if rule is None else rules.further_parameters(rule)
    needs_period = "period" in parameters and parameters["period"].default is parameters["period"].empty
    return "the rule depends on the period" if needs_period and not criterion.is_episode else ""


def _tabulated(scenario: Scenario, policy: Policy, criterion: Criterion) -> np.ndarray:
    return scenario.numbering.tabulate(policy, criterion.cycle, repeats=not criterion.is_episode)


def _exact_value(scenario: Scenario, policy: Any, criterion: Criterion) -> float:
    if criterion.is_episode:
        return exact.evaluate(scenario, policy)
    table = _checked_table(scenario, policy, criterion)
    if table.ndim == 3 and len(table) == len(scenario.law.table) == 1:
        return exact.stationary_value(scenario, table[0], criterion.average, criterion.discount)
    if not scenario.model.is_closed:
        raise InputError(f"{scenario.name} has tables for one episode only. Evaluate it by simulation.")
    chain = Chain(scenario.model, scenario.law.table, scenario.law.context.memory)
    chain = chain.follow(table) if table.ndim == 3 else chain.follow(MIXED, table[:, 0])
    reached = cycles.reachable(chain, max(len(table), criterion.cycle))
    return float(scenario.model.reported(cycles.solve(chain, reached, criterion.discount).reward))


def _checked_table(scenario: Scenario, policy: Any, criterion: Criterion) -> np.ndarray:
    """Action numbers `[stage, history, state]` on the law's histories, or probabilities with an axis more."""
    model = scenario.model
    table = as_numbers("the policy", policy)
    stages = {model.horizon} if criterion.is_episode else {1, model.horizon}
    is_mixed = table.dtype.kind == "f" and table.shape[1:] == (model.n_states, model.n_actions)
    is_numbers = table.dtype.kind in "iu" and table.ndim in (2, 3) and table.shape[-1] == model.n_states
    if not (is_mixed or is_numbers) or len(table) not in stages:
        raise InputError(
            f"the policy is {table.dtype} of shape {table.shape}. Give action numbers of shape "
            f"{(min(stages), model.n_states)}, or probabilities with a last axis of {model.n_actions}."
        )
    if (table == table[0]).all():
        table = table[:1]
    elif len(table) != criterion.cycle:
        raise InputError(
            "in the long run a policy cannot depend on the stage, unless `periods` repeats the stages."
        )
    if is_mixed:
        if not (
            (table >= 0).all() and np.allclose(table.sum(axis=-1), 1) and not table[:, ~model.allowed].any()
        ):
            raise InputError(
                "a policy's probabilities must be 0 or more, and sum to 1 over the allowed actions."
            )
        return table[:, None].astype(float)
    if table.ndim == 3 and table.shape[1] > 1:
        own = Context.remembering(table.shape[1], model.n_exogenous)
        if own.memory > scenario.law.context.memory:
            raise InputError("this policy remembers more values of x than the law does. Evaluate it exactly.")
        table = table[:, own.recent(scenario.law.context.memory, model.n_exogenous)]
    table = table.reshape(len(table), -1, model.n_states)
    exact.require_allowed(scenario, np.arange(model.n_states), table)
    return table
