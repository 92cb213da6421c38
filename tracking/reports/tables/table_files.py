"""The tables that go into a paper, as the Markdown and LaTeX files under `tables/`."""

from tracking.analysis.caveats import leaderboard_caveats
from tracking.analysis.leaderboard import Leaderboard
from tracking.reports.appearance import Appearance
from tracking.reports.tables import final_table, leaderboard_table, long_run_table, regret_table, tuning_table
from tracking.reports.tables.latex import LATEX_WIDTH, STUDY_WIDTH, latex_floats
from tracking.reports.tables.scenario_tables import Widths
from tracking.reports.tables.table import Table, captioned_markdown
from tracking.store.manifest import Manifest

SUFFIXES = {"markdown": "md", "latex": "tex"}


def table_text(
    name: str, form: str, manifest: Manifest, boards: list[Leaderboard], appearance: Appearance
) -> str:
    """Write one table.

    Args:
        name: "final", "regret", "leaderboard", "long-run" or "tuning".
        form: "markdown" or "latex".
        manifest: The sweep.
        boards: Its leaderboards.
        appearance: The labels to use.

    Returns:
        The table with its caption, or "" if it has no rows.
    """
    widths = Widths(LATEX_WIDTH, STUDY_WIDTH) if form == "latex" else Widths()
    texts = []
    for number, (tables, caption) in enumerate(_contents(name, manifest, boards, widths), start=1):
        tables = [table.relabelled(appearance.relabel) for table in tables]
        label = f"{manifest.name}-{name}{f'-{number}' if number > 1 else ''}"
        if tables:
            texts.append(
                latex_floats(tables, caption, label)
                if form == "latex"
                else captioned_markdown(tables, caption)
            )
    return "\n".join(texts)


def table_files(manifest: Manifest, boards: list[Leaderboard], appearance: Appearance) -> dict[str, str]:
    """Write every table in Markdown and in LaTeX.

    Args:
        manifest: The sweep.
        boards: Its leaderboards.
        appearance: The labels to use.

    Returns:
        The text of each file, by its path in the results folder.
    """
    return {
        f"tables/{name}.{suffix}": text
        for name in ("final", "regret", "leaderboard", "long-run", "tuning")
        for form, suffix in SUFFIXES.items()
        if (text := table_text(name, form, manifest, boards, appearance))
    }


def _contents(
    name: str, manifest: Manifest, boards: list[Leaderboard], widths: Widths
) -> list[tuple[list[Table], str]]:
    """The blocks of each table that is called `name`, with its caption."""
    if name == "leaderboard":
        caveats = leaderboard_caveats(manifest)
        return [
            (
                [leaderboard_table.standings(board)],
                " ".join([leaderboard_table.caption(board, manifest), *caveats]),
            )
            for board in boards
        ]
    if name == "final":
        return [(final_table.blocks(manifest, widths), final_table.caption(manifest))]
    if name == "regret":
        return [(regret_table.blocks(manifest, widths), regret_table.caption(manifest))]
    if name == "long-run":
        return [(long_run_table.blocks(manifest), long_run_table.caption(manifest))]
    return [(tuning_table.blocks(manifest), tuning_table.caption(manifest))]
