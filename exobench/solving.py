"""`solve`: the best policy that can be had under the true law, with tables or without."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from exobench.baselines import found_by_search
from exobench.criteria import Criterion, Value
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.layouts import ListedLayout
from exobench.policies import Policy
from exobench.scenarios import Scenario
from exobench.simulated import evaluation
from exobench.tabular import checked, cycles
from exobench.tabular.chain import Chain
from exobench.tabular.checked import ResultWarning
from exobench.tabular.long_run import Progress
from exobench.valuation import fresh_paths, reference_value

DRIFT_PATHS = 8


class Solution(NamedTuple):
    """The best policy and its value.

    Attributes:
        value: The expected cost or reward from the initial state. Its `se` is 0 if it is exact.
        policy: A rule, which is called as `policy(stage, state)`. Where there are tables it is also an array
            of action numbers, a `PolicyTable`.
    """

    value: Value
    policy: Any


def solve(
    scenario: Scenario,
    *,
    average: bool = False,
    discount: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find the best policy under the true law.

    With tables it is optimal, and is found by dynamic programming. A long-run value then has a relative
    accuracy of 1e-7. Under a Markov law, the policy sees as many past values of x as the law depends on.
    Without tables it is the best policy that a search finds, and its value is simulated on fresh paths.
    A `ResultWarning` says so, and also says if a cap that was left to its default changes the optimum.

    Args:
        scenario: The problem and its true law.
        average: Use the long-run average for each period. By default the criterion is the total over an
            episode, unless the scenario is a continuing run.
        discount: Use the total over an infinite horizon, discounted by this factor for each period.
        progress: Called with the share of the work that is done, from 0 to 1.

    Returns:
        The `value` and the `policy`.
    """
    criterion = scenario.criterion(average, discount)
    require_one_law(scenario)
    scenario = scenario if criterion.is_episode else scenario.in_long_run()
    value, policy, is_optimal = solve_for(scenario, criterion, progress)
    if not is_optimal:
        message = "it has no tables, so this is the best policy found, and may not be optimal."
        warnings.warn(f"{scenario.name}: {message}", ResultWarning, stacklevel=2)
    return Solution(value, PolicyTable(scenario, policy) if isinstance(policy, np.ndarray) else policy)


def require_one_law(scenario: Scenario) -> None:
    """Raise `InputError` if `scenario` has phases or is a backtest, and so cannot be solved."""
    if scenario.law.is_recorded:
        raise InputError(
            f"{scenario.name} is a backtest, with no law to solve under. Use `exobench inspect`."
        )
    if scenario.law.periods is not None:
        raise InputError(f"{scenario.name} has no single law to solve under. Solve each of its phases.")


def is_solved_exactly(scenario: Scenario, criterion: Criterion) -> bool:
    """Whether dynamic programming on the tables is what solves `scenario` under `criterion`."""
    if not scenario.has_tables:
        return False
    return criterion.is_episode or scenario.model.is_closed or scenario.learns_on_tables


def solve_for(
    scenario: Scenario, criterion: Criterion, progress: Progress | None = None
) -> tuple[Value, Any, bool]:
    """Solve `scenario` under `criterion`, and report to `progress` as `solve` does.

    Returns:
        The best value; its policy, as action numbers or a `Policy`; and whether that is known to be optimal.
    """
    law = scenario.law
    if not is_solved_exactly(scenario, criterion):
        policy = found_by_search(scenario, criterion).best
        if criterion.average:
            _refuse_drift(scenario, policy, criterion)
        optimum = scenario.dynamics.known_optimum(law.table[:, :, 0], criterion)
        value = reference_value(scenario, policy, criterion) if optimum is None else Value(optimum)
        return value, policy, optimum is not None
    if law.context.per_stage and not criterion.is_episode:
        chain = Chain(scenario.model, law.table, law.context.memory)
        cycle = cycles.solve(chain, cycles.reachable(chain, criterion.cycle), criterion.discount)
        return Value(scenario.model.reported(cycle.reward)), cycle.policy, True
    solved = checked.solve(
        scenario, average=criterion.average, discount=criterion.discount, progress=progress
    )
    return Value(solved.value), solved.policy, True


def _refuse_drift(scenario: Scenario, policy: Policy, criterion: Criterion) -> None:
    """Raise `InputError` if the state grows without bound under `policy`, so that it has no average."""
    paths = fresh_paths(replace(scenario, paths=DRIFT_PATHS), criterion.periods)
    sizes = [np.abs(step.next_states).sum(axis=0) for step in evaluation.play(policy, paths, criterion.cycle)]
    if evaluation.keeps_growing(np.transpose(sizes)).mean() > 0.5:
        raise InputError(
            f"{scenario.name}: the state grows without bound under the best policy found, so there is no "
            "long-run average. Bound the state, or solve an episode."
        )


class PolicyTable(np.ndarray):
    """An optimal policy: an array of action numbers `[stage, history, state]` that is also a rule.

    A stationary policy has one stage. A state that cannot be reached holds its first allowed action.
    """

    _lookup: "_Lookup | None" = None
    _scenario: Scenario | None = None

    def __new__(cls, scenario: Scenario, table: np.ndarray) -> "PolicyTable":
        """Wrap the `table` that was solved for `scenario`, in which -1 marks what cannot be reached."""
        first_allowed = scenario.model.allowed.argmax(axis=1).astype(table.dtype)
        policy = np.where(table < 0, first_allowed, table).view(cls)
        labels = (scenario.labels_of(kind) for kind in ("state", "action", "x"))
        histories = scenario.law.context.histories(scenario.law.size)
        policy._lookup = _Lookup(np.asarray((table >= 0).any(axis=1)), *labels, histories=histories)
        policy._scenario = scenario
        return policy

    def as_policy(self) -> Policy | None:
        """The same policy on the scenario's step function, which can be saved. None for a part or a copy."""
        return None if self._scenario is None else self._scenario.numbering.policy(np.asarray(self))

    def __call__(self, stage: int, state: Any, history: Sequence[Any] = ()) -> Any:
        """The optimal action, in the problem's own terms.

        Args:
            stage: The stage, from 0.
            state: The state, in the problem's own terms.
            history: Under a Markov law, the earlier values of x, oldest first.
        """
        lookup = self._lookup
        if lookup is None:
            raise InputError(
                "only the whole policy that solve() returns is a rule, and not a part or a copy."
            )
        if self.shape[1] > 1 and stage > 0 and not len(history):
            raise InputError(
                "this policy depends on earlier values of x. Give them: policy(stage, state, [x])."
            )
        row = stage % len(self)
        return lookup.action(self[row, lookup.history_number(history), lookup.state_number(row, state)])

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __array_wrap__(self, result: np.ndarray, *_: Any) -> Any:
        return np.asarray(result)[()]

    def __reduce__(self) -> Any:
        return _rebuilt, (np.asarray(self), self._lookup)


def _rebuilt(table: np.ndarray, lookup: "_Lookup | None") -> PolicyTable:
    policy = table.view(PolicyTable)
    policy._lookup = lookup
    return policy


class _Lookup:
    """Converts between the problem's own terms and the numbers of a `PolicyTable`."""

    def __init__(self, reached: np.ndarray, *labels: Labels, histories: list[tuple[int, ...]]) -> None:
        self._reached = reached  # [stage, state]
        self._states, actions, self._exogenous = labels
        self._actions = ListedLayout.of("action", actions)
        self._histories = {past: number for number, past in enumerate(histories)}
        self._memory = len(histories[-1])

    @cached_property
    def _state_numbers(self) -> dict[Any, list[int]]:
        """A problem that depends on the stage numbers a state anew at each stage."""
        numbers: dict[Any, list[int]] = {}
        for number, state in enumerate(self._states.plain()):
            numbers.setdefault(state, []).append(number)
        return numbers

    def state_number(self, stage: int, state: Any) -> int:
        """The number of `state` at `stage`."""
        numbers = self._state_numbers.get(tuple(state) if isinstance(state, list) else state)
        if numbers is None:
            raise InputError(f"the policy was solved for other states than {state!r}.")
        return next((number for number in numbers if self._reached[stage, number]), numbers[0])

    def history_number(self, history: Sequence[Any]) -> int:
        """The number of the last values of x in `history`."""
        recent = list(history)[-self._memory :] if self._memory else []
        values = self._exogenous.plain() if recent else []
        if any(x not in values for x in recent):
            raise InputError(f"the history {recent!r} holds a value that x never takes.")
        return self._histories[tuple(map(values.index, recent))]

    def action(self, number: int) -> Any:
        """The action with this `number`."""
        return self._actions.to_items(np.array([[number]]))[0]
