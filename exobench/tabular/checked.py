"""The exact results that users are shown, each with warnings about what could make it mislead."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from exobench.scenarios import Scenario
from exobench.tabular import exact
from exobench.tabular.cap_check import CapCheck
from exobench.tabular.information import ranks
from exobench.tabular.long_run import Progress
from exobench.tabular.references import Best, best_references, is_searched_exhaustively
from exobench.wording import in_words, some_of


class ResultWarning(UserWarning):
    """A value may not be what its name suggests, as when a default cap changes the optimum."""


class ExactAnswer(NamedTuple):
    """The optimum and the best heuristics of a scenario, under one criterion."""

    scenario: Scenario  # the one that was solved, whose states the policy refers to
    optimum: exact.Solution
    heuristics: dict[str, Best]
    warnings: list[str]  # whole sentences


def solve(
    scenario: Scenario,
    *,
    average: bool = False,
    discount: float | None = None,
    progress: Progress | None = None,
) -> exact.Solution:
    """Like `exact.solve`, with the same arguments, but it warns if a default cap changes the optimum."""
    solution = exact.solve(scenario, average=average, discount=discount, progress=progress)
    _issue(scenario, CapCheck(scenario, average, discount).optimum_warnings(solution.value))
    return solution


def answer(
    scenario: Scenario,
    average: bool = False,
    discount: float | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> ExactAnswer:
    """Find the optimum and the best heuristics, and check them against wider caps.

    If default caps change a long-run optimum, the problem is solved with wider ones instead. Over the horizon
    it never is, since learners are scored against these values on the scenario's own tables.

    Args:
        scenario: The problem and its true law.
        average, discount: The criterion, as for `solve`.
        progress: Called often, with a few words on what is being done.

    Returns:
        The results, with their warnings as a list. No warning is issued.
    """
    is_long_run = average or discount is not None
    optimum = exact.solve(
        scenario, average=average, discount=discount, progress=lambda share: progress(f"{share:.0%} solved")
    )
    progress("checking the default caps")
    check = CapCheck(scenario, average, discount)
    found = check.optimum_warnings(optimum.value)
    if is_long_run and check.converged and check.converged.default_caps:
        wider = answer(check.converged, average, discount, progress)
        wider_caps = check.converged.default_caps.values
        caps = some_of([f"{name}: {cap}" for name, cap in wider_caps.items()], most=5)
        note = f"The default caps would make the optimum {optimum.value:.7g}, so it was solved with {caps}."
        return wider._replace(warnings=[note, *wider.warnings])

    best = best_references(
        scenario, average, discount, lambda name: progress(f"seeking the {in_words(name)}")
    )
    found += check.heuristic_warnings(best)
    local = [
        f"the {in_words(name)}"
        for name, reference in scenario.references.items()
        if not is_searched_exhaustively(scenario, reference, is_long_run)
    ]
    if local:
        found.append(f"A local search chose the parameters of {some_of(local)}, so better ones may exist.")
    return ExactAnswer(scenario, optimum, best, found)


def facts_of(solved: ExactAnswer) -> dict[str, Any]:
    """What `describe` returns, from the `answer` over the horizon. It issues no warning."""
    scenario = solved.scenario
    model = scenario.model
    facts = {"name": scenario.name, "objective": model.objective, "optimal": solved.optimum.value}
    for name, best in solved.heuristics.items():
        facts |= {name: best.value} | {f"{name}_{key}": value for key, value in best.parameters.items()}
    return facts | {
        "random": exact.random_value(scenario),
        "horizon": model.horizon,
        "states": model.n_states,
        "actions": model.n_actions,
        "exogenous_size": model.n_exogenous,
        **ranks(model)._asdict(),
        "feedback": scenario.feedback,
        **scenario.notes,
        **({"warnings": solved.warnings} if solved.warnings else {}),
    }


def _issue(scenario: Scenario, texts: list[str]) -> None:
    for text in texts:
        warnings.warn(f"{scenario.name}: {text}", ResultWarning, stacklevel=5)
