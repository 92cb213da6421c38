"""The figures of a backtest: demand, orders and stock over time, and the cumulative cost."""

import numpy as np

from tracking.analysis.finished import FinishedSweep
from tracking.analysis.traces import ACTION, traces_of
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel
from tracking.reports.figures.common import marked_points, reference_styles
from tracking.reports.figures.palette import Style
from tracking.reports.tables.marks import heading, label
from tracking.store.manifest import ScenarioRecord

MOST_ACTION_PANELS = 2
MOST_TIMELINES = 3  # learners whose orders and stock are drawn; more would hide one another


def backtest_charts(
    sweep: FinishedSweep, scenario: ScenarioRecord, styles: dict[str, Style]
) -> dict[str, Chart]:
    """Return the charts of the backtest `scenario` in `sweep` by file name, with the learners' `styles`."""
    dates, references, learners = traces_of(sweep, scenario)
    pairs = sorted(sweep.comparable_pairs(scenario.name), key=lambda pair: sweep.regrets(pair).mean())
    styled: list[tuple[dict[str, np.ndarray], Style]] = [
        (learners[pair.learner], styles[pair.learner] | {"label": label(pair)})
        for pair in pairs
        if pair.learner in learners
    ]
    if not styled:
        return {}
    first = styled[0][0]
    length = len(first["demand"])
    x = np.arange(1, length + 1) if dates is None else dates.astype(int)
    x_axis = Axis("Period", integer=True) if dates is None else Axis("Date", dates=True)

    def timeline(name: str) -> list[Line]:
        thin: Style = {"width": 0.9, "marker": "", "dashes": ()}
        return [
            Line(x, trace[name], marked=slice(0), **style | thin) for trace, style in styled[:MOST_TIMELINES]
        ]

    demand = Line(x, first["demand"], "Demand", width=0.9, marked=slice(0))
    actions = [name for name in first if name.startswith(ACTION)][:MOST_ACTION_PANELS]
    panels = [
        Panel(x_axis, Axis("Demand"), [demand]),
        *(Panel(x_axis, Axis(heading(name.removeprefix(ACTION))), timeline(name)) for name in actions),
        Panel(x_axis, Axis("Stock"), timeline("stock")),
    ]
    objective = scenario.objective
    totals = [
        Line(x, trace[objective].cumsum(), marked=marked_points(length, (order + 0.5) / len(styled)), **style)
        for order, (trace, style) in enumerate(styled)
    ]
    totals += [
        Line(x, references[key][objective].cumsum(), marked=slice(0), **style)
        for key, style in reference_styles(scenario).items()
        if key in references
    ]
    ends = [abs(np.asarray(line.y)[-1]) for line in totals]
    y_axis = Axis(f"Cumulative {objective}", log=bool(max(ends) > 8 * min(ends)), decades=4)
    return {
        f"cumulative-{objective}": Chart(f"cumulative {objective}", [Panel(x_axis, y_axis, totals)]),
        "timeline": Chart("demand, orders and stock of the best learners", panels, stacked=True),
    }
