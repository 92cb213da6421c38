"""The final-cost table across scenarios, in the paper's form."""

import math
from typing import NamedTuple

from exobench.wording import counted
from tracking.analysis import statistics
from tracking.reports.tables.latex import latex_float
from tracking.reports.tables.paper_figures import published
from tracking.reports.tables.table import Table, markdown_text, number, with_error
from tracking.store import files
from tracking.store.manifest import Manifest, ScenarioRecord

OPTIMAL = "Optimal policy"
SEES_X = "†"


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


def marked(text: str, sees_x: bool) -> str:
    return f"{text} {SEES_X}" if sees_x else text


def reference_labels(scenario: ScenarioRecord) -> dict[str, str]:
    return {"optimal": OPTIMAL} | {name: name.replace("_", " ").capitalize() for name in scenario.references}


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


def _text(cell: Cell, scenario: ScenarioRecord) -> str:
    if cell.mean is None:
        return "failed"
    size = abs(scenario.optimal) or abs(scenario.facts["random"]) or 1.0
    decimals = 0 if size >= 1e5 else max(2, min(8, 2 - math.floor(math.log10(size))))
    text = with_error(cell.mean, cell.se, decimals)
    if (cell.kind, cell.policy) != ("reference", OPTIMAL):
        distance = number(abs(cell.mean - scenario.optimal), decimals)
        text += f" ({distance} off)" if cell.gap_percent is None else f" ({cell.gap_percent:.1f}%)"
    return text if cell.published is None else f"{text} [{cell.published}]"


def blocks(manifest: Manifest, columns: int) -> list[Table]:
    """Side by side go at most `columns` scenarios, all with costs or all with rewards."""
    tables = []
    for objective in dict.fromkeys(scenario.objective for scenario in manifest.scenarios):
        scenarios = [scenario for scenario in manifest.scenarios if scenario.objective == objective]
        width = math.ceil(len(scenarios) / math.ceil(len(scenarios) / columns))
        tables += [
            _block(manifest, scenarios[first : first + width]) for first in range(0, len(scenarios), width)
        ]
    return tables


def _block(manifest: Manifest, scenarios: list[ScenarioRecord]) -> Table:
    table = Table([f"Final {scenarios[0].objective}", *(scenario.name for scenario in scenarios)])
    found = [{(c.kind == "reference", c.policy): c for c in cells(manifest, each)} for each in scenarios]
    references = {(True, label): None for each in scenarios for label in reference_labels(each).values()}
    for key in [*references, *((False, name) for name in manifest.learners)]:
        row = [column.get(key) for column in found]
        marks = {cell.sees_x for cell in row if cell}
        if marks:
            texts = [
                marked(_text(cell, scenario), cell.sees_x and len(marks) > 1) if cell else "-"
                for cell, scenario in zip(row, scenarios, strict=True)
            ]
            table.rows.append([marked(key[1], all(marks)), *texts])
            table.rule_after += key[0]
    return table


def caption(manifest: Manifest) -> str:
    counts = sorted({scenario.episodes for scenario in manifest.scenarios})
    episodes = (
        counted(counts[0], "episode") if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,} episodes"
    )
    over = (
        f"mean ± standard error over {manifest.seeds:,} fresh seeds"
        if manifest.seeds > 1
        else "one fresh seed"
    )
    text = f"Exact value of the policy in the last of {episodes}: {over} "
    text += "(gap to the optimum)."
    if any(published(manifest, scenario, "optimal") for scenario in manifest.scenarios):
        text += " In brackets: the figure published in arXiv 2409.14557, a sample mean after 500 episodes."
    if any(pair.sees_exogenous for pair in manifest.pairs):
        text += f" {SEES_X} Sees the exogenous value x."
    return text


def markdown(manifest: Manifest) -> str:
    return "\n".join(
        [*(table.markdown() for table in blocks(manifest, 4)), markdown_text(caption(manifest)), ""]
    )


def latex(manifest: Manifest) -> str:
    return latex_float(blocks(manifest, 3), caption(manifest))


def csv(manifest: Manifest) -> str:
    return files.csv_text(
        Cell._fields, (cell for each in manifest.scenarios for cell in cells(manifest, each))
    )


FORMATS = {"markdown": (markdown, "md"), "csv": (csv, "csv"), "latex": (latex, "tex")}
