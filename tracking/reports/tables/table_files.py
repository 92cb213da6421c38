"""The tables that go into a paper, as the Markdown and LaTeX files under `tables/`."""

from tracking.analysis.caveats import leaderboard_caveats
from tracking.analysis.leaderboard import Leaderboard
from tracking.reports.appearance import Appearance
from tracking.reports.tables import final_table, leaderboard_table, regret_table, tuning_table
from tracking.reports.tables.latex import LATEX_WIDTH, STUDY_WIDTH, latex_floats
from tracking.reports.tables.scenario_tables import Widths
from tracking.reports.tables.table import Table, captioned_markdown
from tracking.store.manifest import Manifest

SUFFIXES = {"markdown": "md", "latex": "tex"}


def table_text(name: str, form: str, manifest: Manifest, board: Leaderboard, appearance: Appearance) -> str:
    """Write one table.

    Args:
        name: "final", "regret", "leaderboard" or "tuning".
        form: "markdown" or "latex".
        manifest: The sweep.
        board: Its leaderboard.
        appearance: The labels to use.

    Returns:
        The table with its caption, or "" if it has no rows.
    """
    widths = Widths(LATEX_WIDTH, STUDY_WIDTH) if form == "latex" else Widths()
    tables, caption = _contents(name, manifest, board, widths)
    tables = [table.relabelled(appearance.relabel) for table in tables]
    if not tables:
        return ""
    if form == "latex":
        return latex_floats(tables, caption, f"{manifest.name}-{name}")
    return captioned_markdown(tables, caption)


def table_files(manifest: Manifest, board: Leaderboard, appearance: Appearance) -> dict[str, str]:
    """Write every table in Markdown and in LaTeX.

    Args:
        manifest: The sweep.
        board: Its leaderboard.
        appearance: The labels to use.

    Returns:
        The text of each file, by its path in the results folder.
    """
    return {
        f"tables/{name}.{suffix}": text
        for name in ("final", "regret", "leaderboard", "tuning")
        for form, suffix in SUFFIXES.items()
        if (text := table_text(name, form, manifest, board, appearance))
    }


def _contents(name: str, manifest: Manifest, board: Leaderboard, widths: Widths) -> tuple[list[Table], str]:
    if name == "final":
        return final_table.blocks(manifest, widths), final_table.caption(manifest)
    if name == "regret":
        return regret_table.blocks(manifest, widths), regret_table.caption(manifest)
    if name == "tuning":
        return tuning_table.blocks(manifest), tuning_table.caption(manifest)
    caption = " ".join([leaderboard_table.caption(board, manifest), *leaderboard_caveats(manifest)])
    return [leaderboard_table.standings(board)], caption
