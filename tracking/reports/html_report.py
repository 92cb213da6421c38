"""`report.html`, with the figures and tables that it is made of."""

import base64
from pathlib import Path
from typing import Any

from tracking.analysis import csv_rows, leaderboard
from tracking.analysis.frames import Results
from tracking.reports import page
from tracking.reports.figures.paths import KINDS, pictures
from tracking.reports.figures.rates import draw_rates
from tracking.reports.figures.scenario import draw_scenario
from tracking.reports.tables import final_table, side_tables
from tracking.reports.tables.table import Table, number
from tracking.store import files
from tracking.store.manifest import ScenarioRecord

SIZES = ["horizon", "states", "actions", "exogenous_size"]
SIZES += ["transition_rank", "reward_rank", "effective_dimension"]


def write_report(results: Results) -> Path:
    """The page is written last, so that if it exists, so does all the rest."""
    manifest, folder = results.manifest, results.folder.path
    for name, text in csv_rows.as_csv(manifest).items():
        files.write(folder / name, text)
    for render, suffix in final_table.FORMATS.values():
        files.write(folder / "tables" / f"final.{suffix}", render(manifest))
    board = leaderboard.rank(results)
    files.write(folder / "leaderboard.csv", files.csv_text(leaderboard.Standing._fields, board.standings))
    comparisons = results.comparisons
    files.write(
        folder / "tables" / "comparisons.csv", files.csv_text(list(comparisons), comparisons.values.tolist())
    )
    html = page.render(
        "report.html",
        manifest=manifest,
        final=final_table.blocks(manifest, 4),
        caption=final_table.caption(manifest),
        failures=side_tables.failures(manifest),
        shared=side_tables.shared_settings(manifest),
        rates=[_embedded(path) for path in draw_rates(results)],
        sections=[_section(results, scenario) for scenario in manifest.scenarios],
    )
    files.write(folder / "report.html", html)
    return folder / "report.html"


def _embedded(picture: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(picture.read_bytes()).decode()


def _section(results: Results, scenario: ScenarioRecord) -> dict[str, Any]:
    draw_scenario(results, scenario)
    searches = side_tables.searches(results.manifest, scenario.name)
    ranking, every_pair = _who_wins(results, scenario)
    return {
        "name": scenario.name,
        "sizes": {key.replace("_", " "): f"{scenario.facts[key]:,}" for key in SIZES}
        | {"feedback": scenario.facts["feedback"], "episodes": f"{scenario.episodes:,}"},
        "figures": {
            KINDS.get(kind, kind): _embedded(path)
            for kind, path in pictures(results.folder, scenario.name).items()
        },
        "ranking": ranking,
        "every_pair": every_pair,
        "searches": Table(searches.header[1:], [row[1:] for row in searches.rows], text_columns=4),
    }


def _who_wins(results: Results, scenario: ScenarioRecord) -> tuple[Table, Table]:
    """Each learner against the next best, and every learner against every other."""
    regrets = side_tables.regret(results.manifest, scenario)
    columns = ["Difference", "95% interval", "P(improvement)", "Verdict"]
    every_pair, cells = Table(["Learner", "Against", *columns], text_columns=2), {}
    for row in results.comparisons[results.comparisons.scenario == scenario.name].itertuples():
        known = row.verdict != "unknown"
        interval = f"{number(row.low)} to {number(row.high)}" if known else "-"
        verdict = row.verdict if known else "needs 2 seeds"
        cells[row.learner, row.other] = [number(row.difference), interval, f"{row.improvement:.2f}", verdict]
        every_pair.rows.append(
            [regrets[row.learner][0], regrets[row.other][0], *cells[row.learner, row.other]]
        )
    ranking, order = Table(["Learner", "Regret", "Against the next", *columns]), list(regrets)
    for learner, following in zip(order, [*order[1:], None], strict=False):
        against = [regrets[following][0], *cells[learner, following]] if following else [""] * 5
        ranking.rows.append([*regrets[learner], *against])
    return ranking, every_pair
