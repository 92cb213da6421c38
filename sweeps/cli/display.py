"""Tables on standard output."""

import sys
from pathlib import Path

from rich.console import Console

from exobench.wording import counted
from tracking.analysis import leaderboard, tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.reports.tables import final_table, leaderboard_table, side_tables
from tracking.reports.tables.table import Table
from tracking.store.manifest import Manifest

WIDTH_IN_A_FILE = 160
MOST_SCENARIOS = 12
MOST_NOTES = 6


def _console() -> Console:
    width = None if sys.stdout.isatty() else WIDTH_IN_A_FILE
    return Console(width=width, markup=False, highlight=False, emoji=False)


def show(table: Table) -> None:
    if table.rows:
        _console().print(table.rich(), "")


def show_facts(facts: list[dict]) -> None:
    columns = max(1, (_console().width - 24) // 18)
    for first in range(0, len(facts), columns):
        show(side_tables.facts(facts[first : first + columns]))
    for warning in scenario_warnings(facts):
        print(warning, file=sys.stderr)


def scenario_warnings(facts: list[dict]) -> list[str]:
    """A line for each caveat on the optima and heuristics in `facts`, which has a dict for each scenario."""
    return [f"Warning: {each['name']}: {text}" for each in facts for text in each.get("warnings", [])]


def show_results(folder: Path) -> None:
    """The leaderboard and the final table, and then what went wrong. The rest is in the report."""
    sweep, console = FinishedSweep(folder), _console()
    manifest, board = sweep.manifest, leaderboard.rank(sweep)
    show(leaderboard_table.standings(board))
    console.print(leaderboard_table.caption(board, manifest), "\n")
    for table in final_table.blocks(manifest, console.width, MOST_SCENARIOS):
        show(table)
    console.print(final_table.caption(manifest))
    if (more := len(manifest.scenarios) - MOST_SCENARIOS) > 0:
        print(f"{folder / 'tables' / 'final.md'} has {counted(more, 'more scenario')}.", flush=True)
    _note(scenario_warnings([each.facts for each in manifest.scenarios]), "more warning")
    _note(_warnings(manifest), "more warning")
    _note(_failures(manifest, folder), "more failure")


def _warnings(manifest: Manifest) -> list[str]:
    return [
        f"Warning: {pair.scenario} / {pair.learner}: {warning}."
        for pair in manifest.pairs
        for warning in tuning_findings.result_warnings(pair, manifest)
    ]


def _failures(manifest: Manifest, folder: Path) -> list[str]:
    """As lines, since a table would fold the command. A learner's cause is told once."""
    causes: dict[tuple[str, str], list[list[str]]] = {}
    for row in side_tables.failures(manifest, folder).rows:
        causes.setdefault((row[1], row[3]), []).append(row)
    notes = []
    for (scenario, learner, trial, cause, log, command), *others in causes.values():
        also = f", and in {counted(len(others), 'more trial')}" if others else ""
        lines = [f"Failed: {scenario} / {learner}, {trial}{also}: {cause}"]
        lines += [f"  Its output and traceback: {log}"] if log else []
        notes.append("\n".join([*lines, f"  Repeat it under a debugger: {command}"]))
    return notes


def _note(notes: list[str], rest: str) -> None:
    if len(notes) > MOST_NOTES:
        notes = [*notes[:MOST_NOTES], f"The report has {counted(len(notes) - MOST_NOTES, rest)}."]
    for note in notes:
        print(note, file=sys.stderr)
