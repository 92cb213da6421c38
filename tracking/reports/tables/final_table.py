"""The final table: the cost or reward of each learner's last policy, beside the optimum and heuristics."""

from functools import partial
from typing import NamedTuple

import numpy as np

from exobench.wording import some_of
from tracking.analysis import csv_rows, references, statistics
from tracking.analysis.caveats import backtest_caveats
from tracking.analysis.tuning_findings import number
from tracking.reports.appearance import Appearance
from tracking.reports.tables import scenario_tables
from tracking.reports.tables.marks import footnotes, marks, reference_labels
from tracking.reports.tables.paper_figures import published
from tracking.reports.tables.scenario_tables import Entry, Widths
from tracking.reports.tables.table import Table, captioned_markdown, decimals_showing
from tracking.store import files
from tracking.store.manifest import Manifest, ScenarioRecord


class Cell(NamedTuple):
    """One policy on one scenario: a row of `tables/final.csv`."""

    scenario: str
    objective: str
    policy: str  # a reference policy's or a learner's name
    kind: str  # "reference", "learner" or "failed"
    sees_x: bool = False
    mean: float | None = None
    se: float | None = None
    gap_percent: float | None = None
    published: float | None = None
    median: float | None = None
    dominant_seeds: int = 0  # how many seeds dominate the learner's regret
    not_trained: str = ""  # why an agent counts as not trained here
    fill_rate: float | None = None  # in a backtest, the share of demand that was sold


def cells(manifest: Manifest, scenario: ScenarioRecord) -> list[Cell]:
    """Return a cell for each reference policy and learner on `scenario`, in the sweep of `manifest`."""
    cell = partial(Cell, scenario.name, scenario.objective)
    found = []
    for key, name in reference_labels(scenario).items():
        gap = references.gap_percent(references.reference_gap(key, scenario), scenario)
        printed = published(manifest, scenario, key)
        value = references.reference_values(scenario)[key]
        fill_rate = scenario.facts.get("fill_rates", {}).get(key)
        figures = {"mean": float(value), "se": value.se or None, "gap_percent": gap, "fill_rate": fill_rate}
        found.append(cell(name, "reference", published=printed, **figures))
    for pair in manifest.pairs_of(scenario.name):
        printed = published(manifest, scenario, pair.learner)
        learner = cell(pair.learner, "failed", pair.sees_exogenous, published=printed)
        if result := pair.result.estimate:
            learner = learner._replace(
                kind="learner",
                mean=result.final_mean,
                se=result.final_se,
                gap_percent=result.gap_percent,
                median=result.final_median,
                dominant_seeds=result.dominant_seeds if statistics.few_seeds_dominate(pair) else 0,
                not_trained=pair.not_trained,
                fill_rate=result.fill_rate if scenario.is_backtest else None,
            )
        found.append(learner)
    return found


def blocks(manifest: Manifest, widths: Widths = Widths(), most: int | None = None) -> list[Table]:  # noqa: B008
    """Lay the final table out. Costs and rewards never share a block.

    Args:
        manifest: The sweep.
        widths: How wide a block may be.
        most: The number of scenarios to show. By default, all.

    Returns:
        The blocks.
    """

    def entries_of(scenario: ScenarioRecord) -> list[Entry]:
        return [_entry(cell, scenario) for cell in cells(manifest, scenario)]

    shown = manifest.scenarios[:most]
    tables = []
    for quantity in dict.fromkeys(map(_quantity, shown)):
        alike = [scenario for scenario in shown if _quantity(scenario) == quantity]
        tables += scenario_tables.laid_out(quantity, alike, entries_of, manifest.learners, widths)
    return tables


def caption(manifest: Manifest) -> str:
    """Return the caption of the final table of the sweep in `manifest`."""
    kinds: dict[str, list[ScenarioRecord]] = {}
    for scenario in manifest.scenarios:
        kinds.setdefault(_kind(scenario), []).append(scenario)
    text = " ".join(
        (f"{some_of([each.name for each in scenarios])}: " if len(kinds) > 1 else "")
        + _explained(kind, scenarios, manifest)
        for kind, scenarios in kinds.items()
    )
    text = " ".join([text, *backtest_caveats(manifest)])
    if any(published(manifest, scenario, "optimal") for scenario in manifest.scenarios):
        text += " In brackets: the figure published in arXiv 2409.14557, a sample mean after 500 episodes."
    return text + footnotes(manifest, regret=False)


def _kind(scenario: ScenarioRecord) -> str:
    if scenario.periods:
        return "backtest" if scenario.is_backtest else "continuing"
    return "exact" if scenario.is_scored_exactly else "simulated"


def _quantity(scenario: ScenarioRecord) -> str:
    if scenario.is_backtest:
        return f"{scenario.objective.capitalize()} a period"
    return f"Final {scenario.objective}{' a period' if scenario.periods else ''}"


def _explained(kind: str, scenarios: list[ScenarioRecord], manifest: Manifest) -> str:
    """What the figures of these `scenarios`, which are all of one `kind`, are."""
    objectives = " or ".join(dict.fromkeys(scenario.objective for scenario in scenarios))
    gap = f"(gap to {references.baselines_in_words(scenarios)})"
    if kind == "backtest":
        has_fill_rate = any("fill_rates" in scenario.facts for scenario in scenarios)
        return (
            f"Mean {objectives} over the test periods {gap}{' [fill rate]' if has_fill_rate else ''}. ± "
            "is the "
            f"standard error of the difference from that baseline, over {statistics.TIME_BLOCKS} blocks "
            "of time."
        )
    what = {
        "exact": f"Exact expected {objectives} of the policy in the last of",
        "simulated": f"Expected {objectives}, simulated on fresh paths, of the policy in the last of",
        "continuing": f"Expected {objectives} for each period in the last tenth of",
    }[kind]
    return f"{what} {scenario_tables.length_and_seeds(scenarios, manifest.seeds)} {gap}."


def markdown(manifest: Manifest) -> str:
    """Return the final table of the sweep in `manifest` in Markdown, with its caption."""
    relabel = Appearance.of(manifest).relabel
    return captioned_markdown([table.relabelled(relabel) for table in blocks(manifest)], caption(manifest))


def csv(manifest: Manifest) -> str:
    """Return the text of `tables/final.csv` for the sweep in `manifest`."""
    body = (cell for scenario in manifest.scenarios for cell in cells(manifest, scenario))
    return files.csv_text(*csv_rows.with_settings(manifest, Cell._fields, body))


def _entry(cell: Cell, scenario: ScenarioRecord) -> Entry:
    is_learner = cell.kind != "reference"
    learner_marks = marks(cell.sees_x, not_trained=bool(cell.not_trained))
    if cell.mean is None:
        return Entry(cell.policy, is_learner, None, note="failed", marks=learner_marks)
    decimals = _decimals(cell.se, scenario)
    distance = float(references.shortfall(np.array(cell.mean), scenario))
    gap = f"{number(distance, decimals)} off" if cell.gap_percent is None else f"{cell.gap_percent:.1f}%"
    return Entry(
        cell.policy,
        is_learner,
        cell.mean,
        cell.se,
        decimals,
        note=f"[{cell.fill_rate:.1%}]"
        if cell.fill_rate is not None
        else ""
        if cell.published is None
        else f"[{cell.published}]",
        gap=gap if is_learner or cell.policy != reference_labels(scenario)[scenario.baseline.name] else "",
        median=cell.median if cell.dominant_seeds else None,
        loss=distance if is_learner else None,
        marks=learner_marks,
    )


def _decimals(error: float | None, scenario: ScenarioRecord) -> int:
    """Two digits of a large error. A small one gets an exact value's decimals, or one more to be seen."""
    size = references.value_scale(scenario)
    exact = 0 if size >= 1e5 else max(2, min(8, decimals_showing(size, 3)))
    if not error or decimals_showing(error, 1) > exact + 1:
        return exact
    return max(0, decimals_showing(error, 1), min(exact, decimals_showing(error, 2)))
