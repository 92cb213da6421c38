"""`report.html`, and every other file that is derived from the results."""

from pathlib import Path
from typing import Any

from tracking.analysis import csv_rows, leaderboard, tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.leaderboard import Leaderboard, Match, Standing
from tracking.reports import page
from tracking.reports.drawing import figure_files
from tracking.reports.drawing.chart import Chart
from tracking.reports.figures.overall import overall_charts
from tracking.reports.figures.paths import stem
from tracking.reports.figures.scenario import scenario_charts
from tracking.reports.tables import final_table, leaderboard_table, regret_table, side_tables
from tracking.reports.tables.latex import latex_floats
from tracking.reports.tables.scenario_tables import LATEX_WIDTH
from tracking.reports.tables.table import captioned_markdown
from tracking.store import files
from tracking.store.manifest import ScenarioRecord

MOST_SAVED = 50  # scenarios. A figure takes twenty times as long to save as to put in the page
SIZES = ["horizon", "states", "actions", "exogenous_size"]
SIZES += ["transition_rank", "reward_rank", "effective_dimension"]


def write_report(sweep: FinishedSweep, all_figures: bool = False) -> Path:
    """The page is written last, so that if it exists, so does all the rest."""
    manifest, folder, board = sweep.manifest, sweep.folder, leaderboard.rank(sweep)
    for name, text in _table_files(sweep, board).items():
        folder.write(name, text)
    overall = overall_charts(sweep, board)
    own = {scenario.name: scenario_charts(sweep, scenario) for scenario in manifest.scenarios}
    saved = {stem(folder, name): chart for name, chart in overall.items()}
    if all_saved := all_figures or len(own) <= MOST_SAVED:
        saved |= {stem(folder, kind, name): chart for name in own for kind, chart in own[name].items()}
    figure_files.save(saved)
    stem(folder, "").mkdir(exist_ok=True)  # also with none in it, or the report would count as unfinished
    html = page.render(
        "report.html",
        **summary(sweep, board, overall),
        head_to_head=leaderboard_table.head_to_head(board),
        regret=regret_table.blocks(manifest),
        regret_caption=regret_table.caption(manifest),
        failures=side_tables.failures(manifest, Path()),
        shared=side_tables.shared_settings(manifest),
        sections=[_section(sweep, scenario, own[scenario.name]) for scenario in manifest.scenarios],
        all_saved=all_saved,
    )
    folder.write("report.html", html)
    return folder.path / "report.html"


def summary(
    sweep: FinishedSweep, board: Leaderboard, overall: dict[str, Chart], most: int | None = None
) -> dict[str, Any]:
    """What the page and a notebook both show. The final table has the first `most` scenarios."""
    manifest = sweep.manifest
    return {
        "manifest": manifest,
        "standings": leaderboard_table.standings(board),
        "standings_caption": leaderboard_table.caption(board, manifest),
        "final": final_table.blocks(manifest, most=most),
        "final_caption": final_table.caption(manifest),
        "charts_of": lambda *kinds: [chart for name, chart in overall.items() if name.startswith(kinds)],
    }


def _table_files(sweep: FinishedSweep, board: Leaderboard) -> dict[str, str]:
    manifest = sweep.manifest
    ranked, ranked_caption = leaderboard_table.standings(board), leaderboard_table.caption(board, manifest)
    regret_caption = regret_table.caption(manifest)
    return {
        **csv_rows.as_csv(manifest),
        **{f"tables/final.{suffix}": render(manifest) for render, suffix in final_table.FORMATS.values()},
        "leaderboard.csv": files.csv_text(Standing._fields, board.standings),
        "tables/leaderboard.md": captioned_markdown([ranked], ranked_caption),
        "tables/leaderboard.tex": latex_floats([ranked], ranked_caption),
        "tables/regret.md": captioned_markdown(regret_table.blocks(manifest), regret_caption),
        "tables/regret.tex": latex_floats(regret_table.blocks(manifest, LATEX_WIDTH), regret_caption),
        "tables/head-to-head.csv": files.csv_text(Match._fields, board.matches),
        "tables/comparisons.csv": files.csv_text(*sweep.comparison_rows()),
    }


def _section(sweep: FinishedSweep, scenario: ScenarioRecord, charts: dict[str, Chart]) -> dict[str, Any]:
    ranking, every_pair = side_tables.who_wins(sweep, scenario.name)
    return {
        "name": scenario.name,
        "sizes": {key.replace("_", " "): f"{scenario.facts[key]:,}" for key in SIZES}
        | {"feedback": scenario.facts["feedback"], "episodes": f"{scenario.episodes:,}"},
        "charts": charts.values(),
        "ranking": ranking,
        "every_pair": every_pair,
        "searches": side_tables.searches(sweep.manifest, scenario.name),
        "warnings": scenario.facts.get("warnings", [])
        + [
            f"{pair.learner}: {warning}."
            for pair in sweep.manifest.pairs_of(scenario.name)
            for warning in tuning_findings.warnings(pair, sweep.manifest)
        ],
    }
