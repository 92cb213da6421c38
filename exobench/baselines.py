"""The baseline of a scenario: the policy and value that regret is measured against."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from exobench import backtests, policies
from exobench.criteria import Criterion, Value
from exobench.laws import Law
from exobench.policies import Arrays, HeuristicPolicy, PhasedPolicy, Policy
from exobench.scenarios import Scenario
from exobench.simulated import planning
from exobench.streams import stream
from exobench.tabular import cycles, exact
from exobench.tabular.chain import Chain
from exobench.tabular.references import best_references
from exobench.valuation import reference_value

BASELINE_REVISION = 1  # raise it when the searches change, so that stored baselines are computed again
OPTIMAL = "optimal"
BEST_FOUND = "best_policy_found"
IN_HINDSIGHT = "_in_hindsight"  # ends the name of a backtest's baseline

_SEARCHED: WeakKeyDictionary[Scenario, dict[Criterion, planning.Found]] = WeakKeyDictionary()
_FOUND: WeakKeyDictionary[Scenario, "Baseline"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Baseline:
    """What regret is measured against.

    Attributes:
        name: `OPTIMAL`, `BEST_FOUND`, or the name of a heuristic, such as "best_base_stock".
        value: Its expected cost or reward: the total of an episode, or the average for each period.
        policy: Played on the learner's paths, where regret is simulated. None where regret is exact.
        relative_values: `[phase, stage, history, state]`: the optimum's, in a continuing run on tables. Each
            step is then charged its advantage, which is far less noisy than a difference on one path.
        parameters: Those of a heuristic.
    """

    name: str
    value: Value
    policy: Policy | None = None
    relative_values: np.ndarray | None = None
    parameters: dict[str, float] = field(default_factory=dict)

    def to_arrays(self) -> Arrays:
        """The arrays of numbers and text that store it. No object is pickled."""
        arrays = {"name": np.array(self.name), "value": np.array([self.value, self.value.se])}
        arrays |= policies.nested(
            "parameters", {name: np.array(each) for name, each in self.parameters.items()}
        )
        if self.policy is not None:
            arrays |= policies.nested("policy", policies.to_arrays(self.policy))
        if self.relative_values is not None:
            arrays["relative_values"] = self.relative_values
        return arrays

    @staticmethod
    def from_arrays(scenario: Scenario, arrays: Mapping[str, np.ndarray]) -> "Baseline":
        """The baseline of `scenario` that `to_arrays` stored in `arrays`."""
        policy = policies.unnested("policy", arrays)
        return Baseline(
            name=str(arrays["name"]),
            value=Value(*arrays["value"]),
            policy=policies.from_arrays(scenario.dynamics, policy) if policy else None,
            relative_values=arrays.get("relative_values"),
            parameters={name: each.item() for name, each in policies.unnested("parameters", arrays).items()},
        )


def find_baseline(scenario: Scenario) -> Baseline:
    """The baseline of `scenario`. It is computed once, and does not depend on a sweep's seed.

    It is the heuristic that `against` names, if any. Otherwise it is the optimum wherever the tables can be
    solved, and elsewhere the best policy that a search finds. Under phases, it knows each phase's law.
    In a backtest it is the best heuristic in hindsight.
    """
    if scenario not in _FOUND and scenario.law.is_recorded:
        _FOUND[scenario] = _in_hindsight(scenario)
    elif scenario not in _FOUND:
        phases = [(first, law) for first, law in scenario.law.in_phases() if first < (scenario.periods or 1)]
        parts = [_baseline_under(scenario, law) for _, law in phases]
        starts = [first for first, _ in phases]
        _FOUND[scenario] = parts[0] if len(parts) == 1 else _joined(scenario, starts, parts)
    return _FOUND[scenario]


def is_known(scenario: Scenario) -> bool:
    """Whether `find_baseline` has its answer for `scenario` already."""
    return scenario in _FOUND


def use_baseline(scenario: Scenario, baseline: Baseline) -> None:
    """Make `find_baseline` return this `baseline`, which was computed earlier, for `scenario`."""
    _FOUND[scenario] = baseline


def _baseline_under(scenario: Scenario, law: Law) -> Baseline:
    if scenario.against is not None:
        return (
            _exact_heuristic(scenario, scenario.against)
            if scenario.runs_on_graph
            else _searched(scenario, law)
        )
    if not scenario.has_tables:
        return _searched(scenario, law)
    if scenario.periods is None:
        solution = exact.solve(scenario)
        return Baseline(OPTIMAL, Value(solution.value), _to_be_played(scenario, solution.policy))
    return _long_run_optimum(scenario, law) if scenario.model.is_closed else _searched(scenario, law)


def _to_be_played(scenario: Scenario, table: np.ndarray) -> Policy | None:
    """The policy with the action numbers `table[stage, history, state]`, unless regret is exact."""
    if scenario.is_scored_exactly:
        return None
    chain = Chain(scenario.model, scenario.law.table, scenario.law.context.memory)
    reached = chain.follow(table).reachable()[:-1]
    return scenario.numbering.compact_policy(np.broadcast_to(table, reached.shape), reached)


def _exact_heuristic(scenario: Scenario, name: str) -> Baseline:
    alone = replace(
        scenario,
        references={key: each for key, each in scenario.references.items() if key == name},
        reference_actions={key: each for key, each in scenario.reference_actions.items() if key == name},
    )
    value, parameters = best_references(alone)[name]
    if scenario.is_scored_exactly:
        return Baseline(name, Value(value), parameters=parameters)
    if name in scenario.references:
        actions = scenario.references[name].actions(**parameters)
    else:
        actions = np.full(scenario.model.n_states, scenario.reference_actions[name])
    as_played = Value(exact.stationary_value(scenario, actions))  # within the caps of the tables
    return Baseline(name, as_played, _to_be_played(scenario, actions[None, None]), parameters=parameters)


def _long_run_optimum(scenario: Scenario, law: Law) -> Baseline:
    model = scenario.model
    memory = law.context.memory
    any_phase = sum(each.table for _, each in scenario.law.in_phases())
    reached = cycles.reachable(Chain(model, np.asarray(any_phase), memory), model.horizon)
    chain = Chain(model, law.table, memory)
    cycle = cycles.solve(chain, reached)
    if scenario.law is law:  # else a phase starts wherever the last one ended
        reached = cycles.reachable(chain.follow(cycle.policy), model.horizon)
    is_charged = scenario.learns_on_tables and scenario.evaluation != "simulation"
    return Baseline(
        OPTIMAL,
        Value(model.reported(cycle.reward)),
        scenario.numbering.compact_policy(cycle.policy, reached),
        cycle.values[None] if is_charged else None,
    )


def _searched(scenario: Scenario, law: Law) -> Baseline:
    """The best policy or heuristic on some paths, with its value on fresh ones."""
    criterion = scenario.criterion()
    alone = scenario if law is scenario.law else replace(scenario, law=law)
    if scenario.against is not None:
        rng = stream(0, "evaluation", scenario.name, 0, "search")
        rule = planning.find_heuristic(
            scenario.dynamics, scenario.against, law.table[:, :, 0], criterion, rng
        )
        return Baseline(rule.name, reference_value(alone, rule, criterion), rule, parameters=rule.parameters)
    optimum = scenario.dynamics.known_optimum(law.table[:, :, 0], criterion)
    policy = found_by_search(alone, criterion).best
    if optimum is not None:
        return Baseline(OPTIMAL, Value(optimum), policy)
    return Baseline(BEST_FOUND, reference_value(alone, policy, criterion), policy)


def found_by_search(
    scenario: Scenario, criterion: Criterion, heuristics_only: bool = False
) -> planning.Found:
    """What a thorough search finds for `scenario` under `criterion`. It is made once, on fixed paths.

    With `heuristics_only`, the caller needs just those, so the search may stop there.
    """
    found = _SEARCHED.setdefault(scenario, {})
    if criterion in found:
        return found[criterion]
    terms = scenario.law.table[:, :, 0], criterion, stream(0, "evaluation", scenario.name, 0, "search")
    result = planning.find_best(scenario.dynamics, *terms, heuristics_only)
    return result if heuristics_only else found.setdefault(criterion, result)


def _in_hindsight(scenario: Scenario) -> Baseline:
    policy = backtests.best_in_hindsight(scenario)
    value = reference_value(scenario, policy, scenario.criterion())
    if isinstance(policy, HeuristicPolicy):
        return Baseline(policy.name + IN_HINDSIGHT, value, policy, parameters=policy.parameters)
    return Baseline(BEST_FOUND + IN_HINDSIGHT, value, policy)


def _joined(scenario: Scenario, starts: list[int], parts: list[Baseline]) -> Baseline:
    """One baseline from those of the phases, whose values count in proportion to their lengths."""
    periods = scenario.periods or 1
    shares = np.diff([*starts, periods]) / periods
    # The phases were valued on the same random numbers, so their errors add up and do not cancel.
    value = Value(shares @ [part.value for part in parts], shares @ [part.value.se for part in parts])
    relative_values = [part.relative_values for part in parts if part.relative_values is not None]
    return Baseline(
        parts[0].name if len({part.name for part in parts}) == 1 else BEST_FOUND,
        value,
        PhasedPolicy(starts, [part.policy for part in parts if part.policy is not None]),
        np.concatenate(relative_values) if relative_values else None,
    )
