"""The figures of one scenario."""

from dataclasses import replace

import numpy as np

from exobench.scenario_arrays import curve_name
from exobench.wording import in_words
from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel, shortened
from tracking.reports.figures.backtest import backtest_charts
from tracking.reports.figures.common import CHOSEN, reference_styles
from tracking.reports.figures.palette import sweep_styles
from tracking.reports.figures.policy import policy_chart
from tracking.reports.figures.regret import regret_charts
from tracking.reports.figures.tuning import tuning_chart
from tracking.reports.tables.marks import heading
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord


def scenario_charts(sweep: FinishedSweep, scenario: ScenarioRecord) -> dict[str, Chart]:
    """Return the charts of one `scenario` of `sweep`, by the name of their files."""
    styles = sweep_styles(sweep.manifest)
    charts = (backtest_charts if scenario.is_backtest else regret_charts)(sweep, scenario, styles)
    charts["tuning"] = tuning_chart(sweep.manifest, scenario, styles)
    if scenario.learns_on_tables and scenario.periods is None:
        charts["policy"] = policy_chart(sweep, scenario)
        for name, parameters in scenario.references.items():
            if len(parameters) == 1:
                curve = sweep.folder.array(sweep.folder.scenario_file(scenario.key), curve_name(name))
                charts[slug(curve_name(name).replace("_", "-"))] = _heuristic_chart(scenario, name, curve)
    return {
        name: replace(chart, title=f"{shortened(scenario.name, 48)}: {chart.title}")
        for name, chart in charts.items()
        if chart.panels
    }


def _heuristic_chart(scenario: ScenarioRecord, name: str, curve: np.ndarray) -> Chart:
    """A heuristic's exact value against its one parameter."""
    (parameter,) = scenario.references[name]
    policy = in_words(curve_name(name))
    best = scenario.facts[f"{name}_{parameter}"]
    levels, values = curve
    lines = [
        Line(levels, values, heading(policy), "#444444", "o", size=1.5),
        Line([best], [scenario.facts[name]], f"Best {parameter}: {best}", **CHOSEN),
        Line(levels[[0, -1]], [scenario.facts["optimal"]] * 2, **reference_styles(scenario)["optimal"]),
    ]
    panel = Panel(Axis(heading(parameter), integer=True), Axis(f"Expected {scenario.objective}"), lines)
    return Chart(f"exact {scenario.objective} of {policy} policies", [panel])
