"""What the commands print: tables on standard output, and warnings and failures on standard error."""

import sys
from dataclasses import replace
from pathlib import Path

from rich.console import Console

from exobench.wording import counted
from tracking.analysis import leaderboard, tuning_findings
from tracking.analysis.caveats import leaderboard_caveats
from tracking.analysis.finished import FinishedSweep
from tracking.reports.tables import final_table, leaderboard_table, long_run_table, side_tables, tuning_table
from tracking.reports.tables.scenario_tables import Widths
from tracking.reports.tables.table import Table
from tracking.store.manifest import Manifest

WIDTH_IN_A_FILE = 160
MOST_SCENARIOS = 12
MOST_NOTES = 6
MOST_ROWS = 40


def _console() -> Console:
    width = None if sys.stdout.isatty() else WIDTH_IN_A_FILE
    return Console(width=width, markup=False, highlight=False, emoji=False)


def show(table: Table) -> None:
    """Print `table`, unless it has no rows."""
    if table.rows:
        _console().print(*([table.study] if table.study else []), table.rich(), "")


def show_facts(facts: list[dict]) -> None:
    """Print the `facts` of scenarios, from `exobench.describe`, in as many tables as the width needs."""
    columns = max(1, (_console().width - 24) // 18)
    for first in range(0, len(facts), columns):
        show(side_tables.facts(facts[first : first + columns]))
    for warning in scenario_warnings(facts):
        print(warning, file=sys.stderr)


def scenario_warnings(facts: list[dict]) -> list[str]:
    """A line for each caveat on the optima and heuristics in `facts`, which has a dict for each scenario."""
    return [f"Warning: {each['name']}: {text}" for each in facts for text in each.get("warnings", [])]


def show_results(folder: Path) -> None:
    """Print the leaderboard, final table and tuned settings of the results `folder`, then any problems."""
    sweep = FinishedSweep(folder)
    manifest = sweep.manifest
    console = _console()
    for board in leaderboard.leaderboards(sweep):
        show(leaderboard_table.standings(board))
        console.print(leaderboard_table.caption(board, manifest))
    for caveat in leaderboard_caveats(manifest):
        console.print(f"Warning: {caveat}", soft_wrap=True)
    console.print()
    for table in final_table.blocks(manifest, Widths(console.width, console.width), MOST_SCENARIOS):
        show(table)
    console.print(final_table.caption(manifest))
    if (more := len(manifest.scenarios) - MOST_SCENARIOS) > 0:
        print(f"{folder / 'tables' / 'final.md'} has {counted(more, 'more scenario')}.", flush=True)
    _show_rows(
        long_run_table.blocks(manifest), long_run_table.caption(manifest), folder / "tables/long-run.md"
    )
    _show_rows(tuning_table.blocks(manifest), tuning_table.caption(manifest), folder / "tables/tuning.md")
    _show_rows([side_tables.tuning_costs(manifest)], side_tables.TUNING_COSTS, folder / "report.html")
    _note(scenario_warnings([each.facts for each in manifest.scenarios]), "more warning")
    _note(_warnings(manifest), "more warning")
    _note(_failures(manifest, folder), "more failure")


def _show_rows(tables: list[Table], caption: str, file: Path) -> None:
    """Print the first rows of `tables` with their `caption`, and point to the `file` that has the rest."""
    if not any(table.rows for table in tables):
        return
    print(flush=True)
    room = MOST_ROWS
    for table in tables:
        show(replace(table, rows=table.rows[: max(0, room)]))
        room -= len(table.rows)
    _console().print(caption)
    if room < 0:
        print(f"{file} has {counted(-room, 'more row')}.", flush=True)


def _warnings(manifest: Manifest) -> list[str]:
    return [
        f"Warning: {pair.scenario} / {pair.learner}: {warning}."
        for pair in manifest.pairs
        for warning in tuning_findings.result_warnings(pair, manifest)
    ]


def _failures(manifest: Manifest, folder: Path) -> list[str]:
    """A note for each learner and cause, in plain lines, since a table would wrap the command."""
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
    """Print the first few `notes`, and say how many of the `rest` the report has."""
    if len(notes) > MOST_NOTES:
        notes = [*notes[:MOST_NOTES], f"The report has {counted(len(notes) - MOST_NOTES, rest)}."]
    for note in notes:
        print(note, file=sys.stderr)
