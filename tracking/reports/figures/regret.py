"""A scenario's learning curves: cumulative regret, and the gap and value of each episode or period."""

from dataclasses import replace

import numpy as np

from exobench.baselines import OPTIMAL
from tracking.analysis import references, statistics
from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel
from tracking.reports.figures.common import REGRET, marked_points, reference_styles, regret_axis
from tracking.reports.figures.palette import Style
from tracking.reports.tables.long_run_table import slope_text
from tracking.reports.tables.marks import label
from tracking.store.manifest import PairRecord, ScenarioRecord

CURVE_POINTS = 48
FIRST_SHOWN_SHARE = 0.01  # of a continuing run. Before that, regret is too noisy for a logarithmic axis


def regret_charts(
    sweep: FinishedSweep, scenario: ScenarioRecord, styles: dict[str, Style]
) -> dict[str, Chart]:
    """Return the curves of `scenario` in `sweep` by file name, with the learners' `styles`."""
    pairs = sweep.comparable_pairs(scenario.name)
    regrets = []
    gaps = []
    for order, pair in enumerate(pairs):
        values = sweep.values(pair)
        style = styles[pair.learner] | {"label": label(pair)}
        stagger = (order + 0.5) / len(pairs)
        regrets += _regret_lines(pair, references.regret_curves(values, scenario), scenario, style, stagger)
        gaps.append(_gap_line(references.shortfall(values, scenario), scenario, style, stagger))
    return {"regret": _regret_chart(scenario, regrets), **_gap_charts(scenario, gaps)} if pairs else {}


def _ends(scenario: ScenarioRecord) -> np.ndarray:
    """The last episode or period of each column of a trial's values."""
    return references.column_lengths(scenario, scenario.episodes).cumsum()


def _regret_lines(
    pair: PairRecord, curves: np.ndarray, scenario: ScenarioRecord, style: Style, stagger: float
) -> list[Line]:
    """A learner's mean cumulative regret.

    In a continuing run, also the straight line that was fitted to it.
    """
    last = scenario.episodes
    if scenario.periods is None:
        places = 1 + np.linspace(0, 1, CURVE_POINTS) ** 1.5 * (last - 1)
    else:
        places = np.geomspace(max(1, FIRST_SHOWN_SHARE * last), last, CURVE_POINTS)
    columns = np.unique(places.round().astype(int)) - 1
    low, high = statistics.band(curves[:, columns], scenario.has_signed_regret)
    if not scenario.has_signed_regret:  # such regret never falls
        low = np.maximum.accumulate(low)
        high = np.minimum.accumulate(high[::-1])[::-1]
    marked = marked_points(len(columns), stagger)
    line = Line(
        _ends(scenario)[columns], curves[:, columns].mean(axis=0), band=(low, high), marked=marked, **style
    )
    result = pair.result.estimate
    if result is None or result.slope is None:
        return [line]
    fitted = statistics.slope_columns(scenario)
    logs = np.log(_ends(scenario)[fitted])
    straight = np.log(curves[:, fitted].mean(axis=0)).mean() + result.slope * (logs - logs.mean())
    fit = Line(np.exp(logs), np.exp(straight), color="#000000", width=0.5, marked=slice(0))
    return [replace(line, label=f"{line.label}: slope {slope_text(result)}"), fit]


def _regret_chart(scenario: ScenarioRecord, learner_lines: list[Line]) -> Chart:
    x = np.asarray(learner_lines[0].x)
    lines = list(learner_lines)
    for key, style in reference_styles(scenario).items():
        regret = references.reference_regret(key, scenario)
        if abs(regret) > 2 * regret.se:  # a line of pure noise would stretch a log axis
            lines.append(Line(x, references.reference_gap(key, scenario) * x, **style))
    totals = [np.max(np.abs(line.y)) for line in lines]
    if scenario.periods is None:
        # With similar totals, a log axis would give most of its room to the first episodes.
        y_axis = replace(regret_axis([scenario]), log=bool(max(totals) > 8 * min(totals)))
        return Chart("cumulative regret", [Panel(Axis("Episode", integer=True), y_axis, lines)])
    y_axis = replace(regret_axis([scenario]), decades=REGRET.decades - 2)
    return Chart("cumulative regret", [Panel(Axis("Period", log=True), y_axis, lines)])


def _window(scenario: ScenarioRecord) -> int:
    """The number of columns to average. It is a multiple of 3, as some learners cycle through 3 policies."""
    return max(1, 3 * round(scenario.episodes / (200 if scenario.is_scored_exactly else 60)))


def _gap_line(shortfalls: np.ndarray, scenario: ScenarioRecord, style: Style, stagger: float) -> Line:
    """A learner's mean gap in each window. Unsmoothed, one that cycles would hide the others."""
    lengths = references.column_lengths(scenario, scenario.episodes)
    starts = np.arange(0, scenario.episodes, _window(scenario))
    sizes = np.add.reduceat(lengths, starts)
    means = np.add.reduceat(shortfalls * lengths, starts, axis=1) / sizes
    middles = sizes.cumsum() - (sizes - 1) / 2
    band = statistics.band(means, scenario.has_signed_regret)
    return Line(middles, means.mean(axis=0), band=band, marked=marked_points(len(starts), stagger), **style)


def _gap_charts(scenario: ScenarioRecord, learner_lines: list[Line]) -> dict[str, Chart]:
    """The policy of each episode or period, as its gap to the baseline and as its value."""
    levels = [
        Line([1, scenario.length], [references.reference_gap(key, scenario)] * 2, **style)
        for key, style in reference_styles(scenario).items()
    ]
    sign = 1 if scenario.objective == "cost" else -1
    values = [line.rescaled(sign, scenario.baseline.value) for line in learner_lines + levels]
    in_percent = not references.is_baseline_near_zero(scenario)
    unit = 100 / abs(scenario.baseline.value) if in_percent else 1
    gaps = [line.rescaled(unit) for line in learner_lines + [level for level in levels if np.any(level.y)]]
    window = _window(scenario) * (scenario.update_every if scenario.periods else 1)
    name = scenario.unit.capitalize()
    x_axis = Axis(f"{name} (means of {window})" if window > 1 else name, integer=True)
    against = "optimum" if scenario.baseline.name == OPTIMAL else "baseline"
    decades = 5 if scenario.is_scored_exactly else 3
    gap_axis = Axis(f"Gap to the {against}{' (%)' if in_percent else ''}", log=True, decades=decades)
    value_axis = Axis(f"Expected {scenario.objective}{' a period' if scenario.periods else ''}")
    whose = f"each {scenario.unit}'s policy"
    return {
        "gap": Chart(f"gap of {whose}", [Panel(x_axis, gap_axis, gaps)]),
        "value": Chart(f"expected {scenario.objective} of {whose}", [Panel(x_axis, value_axis, values)]),
    }
