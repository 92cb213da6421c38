"""`report.html`, and every other file that is derived from the results."""

import sys
from pathlib import Path
from typing import Any

from exobench.wording import some_of
from tracking.analysis import csv_rows, leaderboard, tuning_findings
from tracking.analysis.caveats import (
    UNBEATEN_CONTROL,
    is_control_unbeaten,
    leaderboard_caveats,
    left_out_lines,
)
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.leaderboard import Leaderboard, Match, Standing
from tracking.analysis.references import baseline_in_words
from tracking.analysis.traces import trace_rows
from tracking.reports import page
from tracking.reports.appearance import Appearance
from tracking.reports.drawing import figure_files
from tracking.reports.drawing.chart import Chart
from tracking.reports.figures.overall import overall_charts
from tracking.reports.figures.paths import stem
from tracking.reports.figures.scenario import scenario_charts
from tracking.reports.tables import (
    differences_table,
    final_table,
    leaderboard_table,
    long_run_table,
    regret_table,
    side_tables,
    tuning_table,
)
from tracking.reports.tables.table_files import table_files
from tracking.store import files
from tracking.store.manifest import ScenarioRecord

MOST_SAVED = 50  # scenarios. A figure takes far longer to save than to preview in the page
SHOWN_FACTS = (
    *("horizon", "states", "state_columns", "actions", "exogenous_size", "transition_rank", "reward_rank"),
    *(
        "effective_dimension",
        "effective_dimension_at_most",
        "feedback",
        "history",
        "test_from",
        "known_ahead",
    ),
    "features",
)


def write_report(
    sweep: FinishedSweep, all_figures: bool = False, appearance: Appearance | None = None
) -> Path:
    """Write the report, its figures and its tables into the results folder.

    The page is written last, so if it exists, so does all the rest.

    Args:
        sweep: The finished sweep.
        all_figures: Whether to save each scenario's figures even if there are over `MOST_SAVED` scenarios.
        appearance: The width of figures and the labels. By default, the sweep file's.

    Returns:
        The path of `report.html`.
    """
    manifest = sweep.manifest
    folder = sweep.folder
    boards = leaderboard.leaderboards(sweep)
    appearance = appearance or Appearance.of(manifest)
    for name, text in (_csv_files(sweep, boards) | table_files(manifest, boards, appearance)).items():
        folder.write(name, text)
    overall = overall_charts(sweep, boards)
    by_scenario = {scenario.name: scenario_charts(sweep, scenario) for scenario in manifest.scenarios}
    saved = {stem(folder, name): chart for name, chart in overall.items()}
    if all_saved := all_figures or len(by_scenario) <= MOST_SAVED:
        for scenario, charts in by_scenario.items():
            saved |= {stem(folder, name, scenario): chart for name, chart in charts.items()}
    relabelled = {path: chart.restyled(appearance.relabel) for path, chart in saved.items()}
    figure_files.save(relabelled, appearance.width)
    stem(folder, "").mkdir(exist_ok=True)  # also with none in it, or the report would count as unfinished
    html = page.render(
        "report.html",
        appearance,
        **summary(sweep, boards, overall),
        long_run=long_run_table.blocks(manifest),
        long_run_caption=long_run_table.caption(manifest),
        tuning_costs=side_tables.tuning_costs(manifest),
        tuning_costs_caption=side_tables.TUNING_COSTS,
        left_out_lines=left_out_lines(manifest),
        regret=regret_table.blocks(manifest),
        regret_caption=regret_table.caption(manifest),
        tuning=tuning_table.blocks(manifest),
        tuning_caption=tuning_table.caption(manifest),
        failures=side_tables.failures(manifest, Path()),
        shared=side_tables.shared_settings(manifest),
        sections=[_section(sweep, scenario, by_scenario[scenario.name]) for scenario in manifest.scenarios],
        all_saved=all_saved,
    )
    folder.write("report.html", html)
    if unused := appearance.unused_labels():
        fix = "A label replaces a key, a learner's name, or the whole text of an axis or heading."
        print(f"Warning: nothing in the report is called {some_of(unused)}. {fix}", file=sys.stderr)
    return folder.path / "report.html"


def summary(
    sweep: FinishedSweep, boards: list[Leaderboard], overall: dict[str, Chart], most: int | None = None
) -> dict[str, Any]:
    """Gather what both the report and a notebook show.

    Args:
        sweep: The finished sweep.
        boards: Its leaderboards.
        overall: Its charts that span scenarios, by name.
        most: The number of scenarios in the final table. By default, all.

    Returns:
        Values for a template.
    """
    manifest = sweep.manifest
    return {
        "manifest": manifest,
        "boards": [
            {
                "standings": leaderboard_table.standings(board),
                "caption": leaderboard_table.caption(board, manifest),
                "head_to_head": leaderboard_table.head_to_head(board),
                "has_shares": board.measure == "share",
            }
            for board in boards
        ],
        "caveats": leaderboard_caveats(manifest),
        "final": final_table.blocks(manifest, most=most),
        "final_caption": final_table.caption(manifest),
        "charts_of": lambda *kinds: [chart for name, chart in overall.items() if name.startswith(kinds)],
    }


def _csv_files(sweep: FinishedSweep, boards: list[Leaderboard]) -> dict[str, str]:
    has_backtests = any(scenario.is_backtest for scenario in sweep.manifest.scenarios)
    return {
        **csv_rows.as_csv(sweep.manifest),
        **({"tables/backtests.csv": files.csv_text(*trace_rows(sweep))} if has_backtests else {}),
        "leaderboard.csv": files.csv_text(
            Standing._fields, (row for board in boards for row in board.standings)
        ),
        "tables/final.csv": final_table.csv(sweep.manifest),
        "tables/head-to-head.csv": files.csv_text(
            Match._fields, (row for board in boards for row in board.matches)
        ),
        "tables/comparisons.csv": files.csv_text(*sweep.comparison_rows()),
    }


def _section(sweep: FinishedSweep, scenario: ScenarioRecord, charts: dict[str, Chart]) -> dict[str, Any]:
    """The template's values for the part of the page on one scenario."""
    ranking, every_pair = side_tables.who_wins(sweep, scenario.name)
    return {
        "name": scenario.name,
        "sizes": _sizes(scenario),
        "differences": differences_table.differences(sweep, scenario),
        "charts": charts.values(),
        "ranking": ranking,
        "has_winner": bool(sweep.comparable_pairs(scenario.name)),
        "every_pair": every_pair,
        "searches": side_tables.searches(sweep.manifest, scenario.name),
        "warnings": scenario.facts.get("warnings", [])
        + ([UNBEATEN_CONTROL.capitalize()] if is_control_unbeaten(sweep.manifest, scenario.name) else [])
        + [
            f"{pair.learner}: {warning}."
            for pair in sweep.manifest.pairs_of(scenario.name)
            for warning in tuning_findings.warnings(pair, sweep.manifest)
        ],
    }


def _sizes(scenario: ScenarioRecord) -> dict[str, str]:
    """The facts that head a scenario's part of the page."""
    facts = {key: scenario.facts[key] for key in SHOWN_FACTS if key in scenario.facts}
    facts[f"{scenario.unit}s"] = scenario.length
    if scenario.has_signed_regret:
        facts["baseline"] = baseline_in_words(scenario)
    if not scenario.learns_on_tables and "max_order" in scenario.facts:
        facts["max_order"] = int(scenario.facts["max_order"])
    return {
        key.replace("_", " "): f"{each:,}" if isinstance(each, int) else str(each)
        for key, each in facts.items()
    }
