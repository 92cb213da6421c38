"""`exobench solve`. Like the other commands, it imports what it needs when it runs."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from exobench.tabular.checked import Answer

LINE_SECONDS = 5  # the least time between two lines of progress


def solve(
    name: Annotated[str, Argument(metavar="SCENARIO_OR_SWEEP")],
    average: Annotated[bool, Option("--average", help="For ever, on average for each stage.")] = False,
    discount: Annotated[float | None, Option(metavar="G", help="For ever, discounted by G a stage.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print a list with an object for each scenario.")] = False,
    policy: Annotated[Path | None, Option(metavar="FILE.csv", help="Write the optimal policy there.")] = None,
) -> None:
    """Find the optimum and the best heuristics, by default over the horizon."""
    from exobench import InputError
    from exobench.criteria import check_criterion
    from exobench.tabular import checked
    from sweeps.spec.plan import load_plan
    from tracking.store.scenario_files import write_policies

    check_criterion(average, discount)
    plan = load_plan(name, to_run=False)
    for note in dict.fromkeys(plan.sources.notes):
        typer.echo(note, err=True)
    answers = []
    policies = []
    for scenario in (entry.scenario for entry in plan.scenarios):
        try:
            solved = checked.answer(scenario, average, discount, _progress_printer(scenario.name))
        except InputError as error:  # the other scenarios may still have an answer
            typer.echo(f"{scenario.name}: {str(error).removeprefix(f'{scenario.name} ')}", err=True)
            continue
        answers.append(_as_json(solved, average, discount))
        if policy:
            policies.append((solved.scenario, solved.optimum.policy))
        if not as_json:
            _show(answers[-1])
        for warning in solved.warnings:
            typer.echo(f"Warning: {scenario.name}: {warning}", err=True)
    if as_json and answers:
        typer.echo(json.dumps(answers, indent=2))
    if policy and policies:
        write_policies(policy, policies, by_stage=not average and discount is None)
    raise typer.Exit(0 if len(answers) == len(plan.scenarios) else 2)


def _as_json(solved: "Answer", average: bool, discount: float | None) -> dict[str, Any]:
    from exobench.tabular.long_run import ACCURACY

    scenario, optimum, best, warnings = solved
    criterion: dict[str, Any] = {"criterion": "horizon", "horizon": scenario.model.horizon, "accuracy": 0}
    if average:
        criterion = {"criterion": "average", "accuracy": ACCURACY}
    elif discount is not None:
        criterion = {"criterion": "discount", "discount": discount, "accuracy": ACCURACY}
    return {
        "name": scenario.name,
        "states": scenario.model.n_states,
        "objective": scenario.model.objective,
        **criterion,
        "optimal": optimum.value,
        "references": {name: each.value for name, each in best.items()},
        "parameters": {name: each.parameters for name, each in best.items()},
        "warnings": warnings,
    }


def _progress_printer(name: str) -> Callable[[str], None]:
    """A function that prints progress on standard error every `LINE_SECONDS`. Short work prints nothing."""
    said_at = time.monotonic()

    def say(text: str) -> None:
        nonlocal said_at
        if time.monotonic() - said_at >= LINE_SECONDS:
            said_at = time.monotonic()
            typer.echo(f"{name}: {text}", err=True)

    return say


def _show(answer: dict[str, Any]) -> None:
    from exobench.wording import counted, in_words
    from sweeps.cli import display
    from tracking.reports.tables.table import Table

    objective = answer["objective"]
    optimal = answer["optimal"]
    if answer["criterion"] == "horizon":
        what = f"expected {objective} over {counted(answer['horizon'], 'stage')}, exact"
    else:
        what = f"average {objective} a stage"
        if answer["criterion"] == "discount":
            what = f"{objective} discounted by {answer['discount']}"
        what += f", to a relative accuracy of {answer['accuracy']:g}"
    table = Table(["Policy", "Parameters", objective.capitalize(), "Gap"], text_columns=2)
    table.rows.append(["optimal", "", f"{optimal:.7g}", ""])
    for name, value in answer["references"].items():
        parameters = ", ".join(
            f"{in_words(key)} {each:g}" for key, each in answer["parameters"][name].items()
        )
        gap = f"{abs(value / optimal - 1):.2%}" if optimal else ""
        table.rows.append([in_words(name), parameters, f"{value:.7g}", gap])
    typer.echo(f"{answer['name']} ({counted(answer['states'], 'state')}): {what}")
    display.show(table)
