"""All that can be found out about a scenario under its true law: the best policy, heuristics and bounds."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from exobench import backtests, scoring
from exobench.baselines import OPTIMAL, find_baseline, found_by_search
from exobench.criteria import Criterion, Value
from exobench.errors import InputError
from exobench.policies import HeuristicPolicy, Policy, RandomPolicy
from exobench.scenarios import Scenario
from exobench.simulated.dimension import has_full_rank
from exobench.solving import is_solved_exactly, require_one_law, solve_for
from exobench.stock import WithSales
from exobench.streams import stream
from exobench.tabular import checked
from exobench.tabular.cap_check import CapCheck
from exobench.tabular.information import ranks
from exobench.valuation import reference_value

PLANNED_ONCE = "planned_once_on_the_history"


class Rival(NamedTuple):
    """A policy that the best one is compared with: its value, and its parameters if it has any."""

    value: Value
    parameters: dict[str, float]


class Answer(NamedTuple):
    """What `exobench solve` shows of a scenario under one criterion. Values are in the user's units.

    Attributes:
        scenario: The one that was solved, whose states the policy refers to.
        best: The value of the best policy found.
        is_optimal: Whether that policy is known to be optimal.
        policy: That policy: action numbers `[stage, history, state]` on tables, and otherwise a `Policy`.
        rivals: The heuristics and the family's own policies, by name.
        bounds: Values that no policy can beat, by name.
        warnings: Whole sentences.
    """

    scenario: Scenario
    best: Value
    is_optimal: bool
    policy: Any
    rivals: dict[str, Rival]
    bounds: dict[str, Value]
    warnings: list[str]


def answer(
    scenario: Scenario,
    average: bool = False,
    discount: float | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Answer:
    """Solve a scenario, exactly if it has tables and otherwise by search, and value its rivals.

    Args:
        scenario: The problem and its true law.
        average, discount: The criterion, as for `solve`.
        progress: Called now and then, with a few words on what is being done.
    """
    criterion = scenario.criterion(average, discount)
    require_one_law(scenario)
    scenario = scenario if criterion.is_episode else scenario.in_long_run()
    repeats_stages = scenario.law.context.per_stage and not criterion.is_episode
    if is_solved_exactly(scenario, criterion) and not repeats_stages:
        solved, optimum, best, notes = checked.answer(scenario, criterion.average, discount, progress)
        rivals = {name: Rival(Value(each.value), each.parameters) for name, each in best.items()}
        return Answer(solved, Value(optimum.value), True, optimum.policy, rivals, {}, notes)
    progress("searching")
    value, policy, is_optimal = solve_for(scenario, criterion)
    rivals = _simulated_heuristics(scenario, criterion)
    dynamics = scenario.dynamics
    terms = scenario.law.table[:, :, 0], criterion, stream(0, "evaluation", scenario.name, 0, "bounds")
    for name, own in dynamics.own_policies(*terms).items():
        progress(f"simulating {name}")
        rivals[name] = Rival(reference_value(scenario, own, criterion), {})
    return Answer(scenario, value, is_optimal, policy, rivals, dynamics.bounds(*terms), [])


def _simulated_heuristics(scenario: Scenario, criterion: Criterion) -> dict[str, Rival]:
    if not scenario.dynamics.heuristics():
        return {}
    return {
        name: Rival(reference_value(scenario, policy, criterion), policy.parameters)
        for name, policy in found_by_search(scenario, criterion, heuristics_only=True).heuristics.items()
    }


def describe(scenario: Scenario) -> dict[str, Any]:
    """Gather the facts about a scenario that `exobench inspect` shows.

    Args:
        scenario: The problem and its true law.

    Returns:
        By name: its sizes, effective dimension and caps, and the values of the optimal policy, the random
        policy and each heuristic at its best parameters. Where the optimum is unknown, `"optimal"` is None,
        and `"baseline"` names what stands in for it. `"errors"` holds the standard error of each simulated
        value. If a value needs a caveat, `"warnings"` lists them, and each is issued as a `ResultWarning`.
    """
    facts = facts_of(scenario)
    for text in facts.get("warnings", []):
        warnings.warn(f"{scenario.name}: {text}", checked.ResultWarning, stacklevel=2)
    return facts


def facts_of(scenario: Scenario) -> dict[str, Any]:
    """What `describe` returns for `scenario`. It issues no warning."""
    if scenario.runs_on_graph:
        return checked.facts_of(checked.answer(scenario))
    return facts_and_rivals(scenario)[0]


def facts_and_rivals(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Rival]]:
    """The facts of a `scenario` that is played on its step function, and the heuristics among them."""
    baseline = find_baseline(scenario)
    criterion = scenario.criterion()
    facts: dict[str, Any] = {"name": scenario.name, "objective": scenario.model.objective}
    facts[OPTIMAL] = float(baseline.value) if baseline.name == OPTIMAL else None
    facts |= {"baseline": baseline.name, "baseline_value": float(baseline.value)}
    facts |= {f"baseline_{key}": each for key, each in baseline.parameters.items()}
    rivals: dict[str, Rival] = {}
    notes: list[str] = []
    if scenario.law.is_recorded:
        policy = backtests.planned_once(scenario)
        parameters = policy.parameters if isinstance(policy, HeuristicPolicy) else {}
        rivals[PLANNED_ONCE] = Rival(reference_value(scenario, policy, criterion), parameters)
        facts |= _backtest_facts(scenario, {baseline.name: baseline.policy, PLANNED_ONCE: policy})
    elif scenario.law.periods is None and scenario.against is None:
        rivals = _simulated_heuristics(scenario, criterion)
        is_on_default_caps = scenario.learns_on_tables and len(scenario.law.table) == 1
        if is_on_default_caps and baseline.name == OPTIMAL:
            notes = CapCheck(scenario, True, None).optimum_warnings(baseline.value)
    for name, rival in rivals.items():
        facts |= {name: float(rival.value)} | {
            f"{name}_{key}": each for key, each in rival.parameters.items()
        }
    values = {baseline.name: baseline.value} | {name: rival.value for name, rival in rivals.items()}
    if scenario.periods is None:  # in the long run, the random policy's cost may have no limit
        values["random"] = _random_value(scenario, criterion)
        facts["random"] = float(values["random"])
    facts["errors"] = {name: value.se for name, value in values.items() if value.se}
    facts |= _sizes(scenario) | {"feedback": scenario.feedback}
    facts |= scenario.notes if scenario.learns_on_tables else scenario.dynamics.notes
    return facts | ({"warnings": notes} if notes else {}), rivals


def _random_value(scenario: Scenario, criterion: Criterion) -> Value:
    policy = RandomPolicy(scenario.dynamics, stream(0, "evaluation", scenario.name, 0, "actions"))
    try:
        return reference_value(scenario, policy, criterion)
    except InputError:  # its state overflowed
        return Value(0)


def _sizes(scenario: Scenario) -> dict[str, Any]:
    model = scenario.model
    sizes: dict[str, Any] = {
        "horizon": model.horizon,
        **({"periods": scenario.periods} if scenario.periods else {}),
    }
    if scenario.has_tables:
        counts = {"states": model.n_states, "actions": model.n_actions, "exogenous_size": model.n_exogenous}
        return sizes | counts | ranks(model)._asdict()
    sizes |= {"state_columns": len(model.state_columns), "exogenous_size": model.n_exogenous}
    is_known = not scenario.law.is_recorded and has_full_rank(model)
    return sizes | {"effective_dimension" if is_known else "effective_dimension_at_most": model.n_exogenous}


def _backtest_facts(scenario: Scenario, policies: dict[str, Policy | None]) -> dict[str, Any]:
    source = backtests.source_of(scenario)
    calendar = source.calendar
    facts: dict[str, Any] = {"history": calendar.first_test}
    if calendar.dates is not None:
        facts["test_from"] = str(calendar.dates[calendar.first_test])
    for key, columns in [("known_ahead", calendar.known_ahead), ("features", source.features)]:
        facts |= {key: ", ".join(columns)} if columns else {}
    dynamics = scenario.dynamics
    if isinstance(dynamics, WithSales):
        played = {name: scoring.played_by(scenario, policy) for name, policy in policies.items() if policy}
        facts["fill_rates"] = {
            name: float(scoring.fill_rate(dynamics, each)[0]) for name, each in played.items()
        }
    return facts
