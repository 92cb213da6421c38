"""Tables on standard output."""

import sys

from rich.console import Console

from tracking.reports.tables import final_table, side_tables
from tracking.reports.tables.table import Table
from tracking.store.manifest import Manifest

WIDTH_IN_A_FILE = 160


def _console(stderr: bool = False) -> Console:
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr,
        width=None if on_terminal else WIDTH_IN_A_FILE,
        markup=False,
        highlight=False,
        emoji=False,
    )


def show(table: Table, stderr: bool = False) -> None:
    if table.rows:
        _console(stderr).print(table.rich(), "")


def show_facts(facts: list[dict]) -> None:
    columns = max(1, (_console().width - 24) // 18)
    for first in range(0, len(facts), columns):
        show(side_tables.facts(facts[first : first + columns]))


def show_results(manifest: Manifest) -> None:
    """The final table comes last, where the eye is."""
    show(side_tables.searches(manifest))
    if len(manifest.scenarios) > 1:
        show(side_tables.shared_settings(manifest))
    for table in final_table.blocks(manifest, columns=max(1, min(4, (_console().width - 20) // 33))):
        show(table)
    _console().print(final_table.caption(manifest))
    show(side_tables.failures(manifest), stderr=True)
