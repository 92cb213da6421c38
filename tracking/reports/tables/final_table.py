"""The final cost or reward of every policy on every scenario."""

from typing import NamedTuple

import numpy as np

from tracking.analysis import csv_rows, statistics
from tracking.reports.tables import scenario_tables
from tracking.reports.tables.latex import latex_floats
from tracking.reports.tables.marks import OPTIMAL, footnotes, reference_labels
from tracking.reports.tables.paper_figures import published
from tracking.reports.tables.scenario_tables import LATEX_WIDTH, PAGE_WIDTH, Entry
from tracking.reports.tables.table import Table, captioned_markdown, number, with_error
from tracking.store import files
from tracking.store.manifest import Manifest, ScenarioRecord


class Cell(NamedTuple):
    scenario: str
    objective: str
    policy: str  # a reference policy's or a learner's name
    kind: str  # "reference", "learner", or "failed"
    sees_x: bool
    mean: float | None
    se: float | None
    gap_percent: float | None
    published: float | None


def cells(manifest: Manifest, scenario: ScenarioRecord) -> list[Cell]:
    where, found = (scenario.name, scenario.objective), []
    for key, label in reference_labels(scenario).items():
        value, printed = scenario.facts[key], published(manifest, scenario, key)
        gap = statistics.gap_percent(abs(value - scenario.optimal), scenario)
        found.append(Cell(*where, label, "reference", False, value, None, gap, printed))
    for pair in manifest.pairs_of(scenario.name):
        result, printed = pair.result.estimate, published(manifest, scenario, pair.learner)
        mean, se, gap = (
            (result.final_mean, result.final_se, result.gap_percent) if result else (None, None, None)
        )
        kind = "learner" if result else "failed"
        found.append(Cell(*where, pair.learner, kind, pair.sees_exogenous, mean, se, gap, printed))
    return found


def _entry(cell: Cell, scenario: ScenarioRecord) -> Entry:
    is_learner, decimals = cell.kind != "reference", scenario_tables.decimals_for(scenario)
    if cell.mean is None:
        return Entry(cell.policy, is_learner, "failed", None, cell.sees_x)
    text = with_error(cell.mean, cell.se, decimals)
    distance = float(statistics.shortfall(np.array(cell.mean), scenario))
    if is_learner or cell.policy != OPTIMAL:
        gap = f"{number(distance, decimals)} off" if cell.gap_percent is None else f"{cell.gap_percent:.1f}%"
        text += f" ({gap})"
    if cell.published is not None:
        text += f" [{cell.published}]"
    return Entry(cell.policy, is_learner, text, distance, cell.sees_x)


def blocks(manifest: Manifest, width: int = PAGE_WIDTH, most: int | None = None) -> list[Table]:
    """Of the first `most` scenarios. Costs and rewards do not share a block."""
    tables, scenarios = [], manifest.scenarios[:most]
    for objective in dict.fromkeys(scenario.objective for scenario in scenarios):
        columns = {
            scenario.name: [_entry(cell, scenario) for cell in cells(manifest, scenario)]
            for scenario in scenarios
            if scenario.objective == objective
        }
        tables += scenario_tables.side_by_side(f"Final {objective}", columns, manifest.learners, width)
    return tables


def caption(manifest: Manifest) -> str:
    text = f"Exact value of the policy in the last of {scenario_tables.episodes_and_seeds(manifest)} "
    text += "(gap to the optimum)."
    if any(published(manifest, scenario, "optimal") for scenario in manifest.scenarios):
        text += " In brackets: the figure published in arXiv 2409.14557, a sample mean after 500 episodes."
    return text + footnotes(manifest, regret=False)


def markdown(manifest: Manifest) -> str:
    return captioned_markdown(blocks(manifest), caption(manifest))


def latex(manifest: Manifest) -> str:
    return latex_floats(blocks(manifest, LATEX_WIDTH), caption(manifest))


def csv(manifest: Manifest) -> str:
    body = (cell for each in manifest.scenarios for cell in cells(manifest, each))
    return files.csv_text(*csv_rows.with_settings(manifest, Cell._fields, body))


FORMATS = {"markdown": (markdown, "md"), "csv": (csv, "csv"), "latex": (latex, "tex")}
