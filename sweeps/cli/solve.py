"""`exobench solve`. Like the other commands, it imports what it needs when it runs."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from exobench.answers import Answer

LINE_SECONDS = 5  # the least time between two lines of progress


def solve(
    name: Annotated[str, Argument(metavar="SCENARIO_OR_SWEEP")],
    average: Annotated[bool, Option("--average", help="For ever, on average for each stage.")] = False,
    discount: Annotated[float | None, Option(metavar="G", help="For ever, discounted by G a stage.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print a list with an object for each scenario.")] = False,
    policy: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Write the best policy: as a table to FILE.csv, or as a rule to FILE.npz."
        ),
    ] = None,
) -> None:
    """Find the best policy, the heuristics and the bounds, by default over the horizon."""
    from exobench import InputError
    from exobench.answers import answer
    from exobench.criteria import check_criterion
    from sweeps.spec.plan import load_plan

    check_criterion(average, discount)
    plan = load_plan(name, to_run=False)
    for note in dict.fromkeys(plan.sources.notes):
        typer.echo(note, err=True)
    if policy:
        _check_policy_file(policy, [entry.scenario for entry in plan.scenarios])
    answers = []
    kept = []
    for scenario in (entry.scenario for entry in plan.scenarios):
        try:
            solved = answer(scenario, average, discount, _progress_printer(scenario.name))
        except InputError as error:  # the other scenarios may still have an answer
            typer.echo(f"{scenario.name}: {str(error).removeprefix(f'{scenario.name} ')}", err=True)
            continue
        answers.append(_as_json(solved, average, discount))
        if policy:
            kept.append(solved)
        if not as_json:
            _show(answers[-1])
        for warning in solved.warnings:
            typer.echo(f"Warning: {scenario.name}: {warning}", err=True)
    if as_json and answers:
        typer.echo(json.dumps(answers, indent=2))
    if policy and kept:
        _write_policies(policy, kept, is_long_run=average or discount is not None)
    raise typer.Exit(0 if len(answers) == len(plan.scenarios) else 2)


def _check_policy_file(path: Path, scenarios: list[Any]) -> None:
    from exobench import InputError

    if path.suffix == ".npz" and len(scenarios) > 1:
        raise InputError(f"{path} can hold one policy, but there are {len(scenarios)} scenarios. Solve one.")
    if path.suffix != ".npz" and (large := [each.name for each in scenarios if not each.has_tables]):
        raise InputError(f"{large[0]} has no tables, so its policy is no CSV. Give --policy FILE.npz.")


def _write_policies(path: Path, answers: list["Answer"], is_long_run: bool) -> None:
    import numpy as np

    from exobench.saving import save_policy
    from exobench.solving import PolicyTable
    from tracking.store.scenario_files import write_policies

    first = answers[0]
    is_table = all(isinstance(each.policy, np.ndarray) for each in answers)
    if path.suffix == ".npz" or not is_table:
        save_policy(
            PolicyTable(first.scenario, first.policy) if is_table else first.policy, path.with_suffix(".npz")
        )
    else:
        by_stage = any(len(each.policy) > 1 or not (is_long_run or each.scenario.periods) for each in answers)
        write_policies(path, [(each.scenario, each.policy) for each in answers], by_stage)


def _as_json(solved: "Answer", average: bool, discount: float | None) -> dict[str, Any]:
    from exobench.tabular.long_run import ACCURACY

    scenario = solved.scenario
    criterion: dict[str, Any] = {"criterion": "horizon", "horizon": scenario.model.horizon, "accuracy": 0}
    if discount is not None:
        criterion = {"criterion": "discount", "discount": discount, "accuracy": ACCURACY}
    elif average or scenario.periods:
        criterion = {"criterion": "average", "accuracy": ACCURACY}
    values = {"best": solved.best} | {name: each.value for name, each in solved.rivals.items()}
    return {
        "name": scenario.name,
        "states": scenario.model.n_states if scenario.has_tables else None,
        "objective": scenario.model.objective,
        **criterion,
        **({} if solved.is_optimal else {"accuracy": None}),
        "optimal": solved.best if solved.is_optimal else None,
        "best": solved.best,
        "references": {name: each.value for name, each in solved.rivals.items()},
        "parameters": {name: each.parameters for name, each in solved.rivals.items()},
        "bounds": solved.bounds,
        "errors": {name: value.se for name, value in (values | solved.bounds).items()},
        "caps": {} if scenario.has_tables else scenario.dynamics.notes,
        "warnings": solved.warnings,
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
    from tracking.reports.tables.table import Table, decimals_showing, with_error

    objective = answer["objective"]
    best = answer["best"]
    what = {
        "horizon": f"expected {objective} over {counted(answer.get('horizon', 0), 'stage')}",
        "average": f"average {objective} a stage",
        "discount": f"{objective} discounted by {answer.get('discount')}",
    }[answer["criterion"]]
    if any(answer["errors"].values()):
        what += ", ± the standard error on fresh paths"
    else:
        what += f", to a relative accuracy of {answer['accuracy']:g}" if answer["accuracy"] else ", exact"

    def row(label: str, name: str, value: float) -> list[str]:
        error = answer["errors"][name]
        text = with_error(value, error, max(0, decimals_showing(error, 2))) if error else f"{value:.7g}"
        parameters = answer["parameters"].get(name, {}).items()
        worse = (value - best) * (1 if objective == "cost" else -1)
        gap = f"{round(worse / abs(best), 6) + 0.0:.2%}" if best and name != "best" else ""
        return [label, ", ".join(f"{in_words(key)} {each:g}" for key, each in parameters), text, gap]

    table = Table(["Policy", "Parameters", objective.capitalize(), "Gap"], text_columns=2)
    table.rows.append(row("best policy found" if answer["optimal"] is None else "optimal", "best", best))
    table.rows += [row(in_words(name), name, value) for name, value in answer["references"].items()]
    table.rows += [row(f"{name} bound", name, value) for name, value in answer["bounds"].items()]
    size = "no tables" if answer["states"] is None else counted(answer["states"], "state")
    caps = "".join(f", {name} {cap:g}" for name, cap in answer["caps"].items())
    typer.echo(f"{answer['name']} ({size}{caps}): {what}")
    display.show(table)
