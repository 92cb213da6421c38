"""The figures of one scenario."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from exobench.wording import in_words
from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel, shortened
from tracking.reports.figures.common import CHOSEN, REGRET
from tracking.reports.figures.palette import Style, sweep_styles
from tracking.reports.figures.policy import policy_chart
from tracking.reports.figures.tuning import tuning_chart
from tracking.reports.tables.marks import heading, label, reference_labels
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord
from tracking.store.scenario_files import curve_name

DASHES = [(4, 2), (1, 1.8), (6, 2, 1, 2), (10, 2.5), (6, 2, 1, 2, 1, 2), (1, 4)]


def scenario_charts(sweep: FinishedSweep, scenario: ScenarioRecord) -> dict[str, Chart]:
    """Return the charts of one `scenario` of `sweep`, by the name of their files."""
    styles = sweep_styles(sweep.manifest)
    pairs = sweep.comparable_pairs(scenario.name)
    regrets = []
    gaps = []
    for order, pair in enumerate(pairs):
        shortfalls = statistics.shortfall(sweep.values(pair), scenario)
        style = styles[pair.learner] | {"label": label(pair)}
        stagger = (order + 0.5) / len(pairs)
        regrets.append(_regret_line(shortfalls, style, stagger))
        gaps.append(_gap_line(shortfalls, _window(scenario), style, stagger))
    charts = {"regret": _regret_chart(scenario, regrets), **_gap_charts(scenario, gaps)} if pairs else {}
    charts["tuning"] = tuning_chart(sweep.manifest, scenario, styles)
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


def _window(scenario: ScenarioRecord) -> int:
    """The number of episodes to average. It is a multiple of 3, as some learners cycle through 3 policies."""
    return max(1, 3 * round(scenario.episodes / 200))


def _marked(points: int, stagger: float) -> slice:
    """The points that get a marker. `stagger`, from 0 to 1, lets two equal curves both be seen."""
    spacing = max(1, points // 4)
    return slice(int(stagger * spacing), None, spacing)


def _regret_line(shortfalls: np.ndarray, style: Style, stagger: float) -> Line:
    """A learner's mean cumulative regret, at up to 48 episodes."""
    episodes = np.unique(1 + (np.linspace(0, 1, 48) ** 1.5 * (shortfalls.shape[1] - 1)).round().astype(int))
    regrets = shortfalls.cumsum(axis=1)[:, episodes - 1]
    low, high = statistics.band(regrets)
    band = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]  # regret never falls
    return Line(episodes, regrets.mean(axis=0), band=band, marked=_marked(len(episodes), stagger), **style)


def _gap_line(shortfalls: np.ndarray, window: int, style: Style, stagger: float) -> Line:
    """A learner's mean gap in each window of episodes. Unsmoothed, one that cycles would hide the others."""
    starts = np.arange(0, shortfalls.shape[1], window)
    sizes = np.diff(starts, append=shortfalls.shape[1])
    means = np.add.reduceat(shortfalls, starts, axis=1) / sizes
    middles = starts + (sizes + 1) / 2
    marked = _marked(len(starts), stagger)
    return Line(middles, means.mean(axis=0), band=statistics.band(means), marked=marked, **style)


def _reference_styles(scenario: ScenarioRecord) -> dict[str, Style]:
    """Thin black lines for the optimal policy and the heuristics, by their keys in the facts."""
    labels = reference_labels(scenario).items()
    return {
        key: {"label": text, "dashes": each, "width": 0.8} for (key, text), each in zip(labels, cycle(DASHES))
    }


def _regret_chart(scenario: ScenarioRecord, learner_lines: list[Line]) -> Chart:
    episodes = np.asarray(learner_lines[0].x)
    lines = list(learner_lines)
    for key, style in _reference_styles(scenario).items():
        if gap := statistics.reference_gap(key, scenario):
            lines.append(Line(episodes, gap * episodes, **style))
    totals = [np.max(line.y) for line in lines]
    # With similar totals, a log axis would give most of its room to the first episodes.
    y_axis = replace(REGRET, log=bool(max(totals) > 8 * min(totals)))
    return Chart("cumulative regret", [Panel(Axis("Episode", integer=True), y_axis, lines)])


def _gap_charts(scenario: ScenarioRecord, learner_lines: list[Line]) -> dict[str, Chart]:
    """Each episode's policy, as its gap to the optimum and as its value."""
    levels = [
        Line([1, scenario.episodes], [statistics.reference_gap(key, scenario)] * 2, **style)
        for key, style in _reference_styles(scenario).items()
    ]
    sign = 1 if scenario.objective == "cost" else -1
    values = [line.rescaled(sign, scenario.optimal) for line in learner_lines + levels]
    in_percent = statistics.gap_percent(abs(scenario.facts["random"]) or 1, scenario) is not None
    unit = 100 / abs(scenario.optimal) if in_percent else 1
    gaps = [line.rescaled(unit) for line in learner_lines + [level for level in levels if np.any(level.y)]]

    window = _window(scenario)
    x_axis = Axis(f"Episode (means of {window})" if window > 1 else "Episode", integer=True)
    gap_axis = Axis("Gap to the optimum (%)" if in_percent else "Gap to the optimum", log=True, decades=5)
    value_panel = Panel(x_axis, Axis(f"Expected {scenario.objective}"), values)
    return {
        "gap": Chart("gap of each episode's policy", [Panel(x_axis, gap_axis, gaps)]),
        "value": Chart(f"expected {scenario.objective} of each episode's policy", [value_panel]),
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
        Line(levels[[0, -1]], [scenario.optimal] * 2, **_reference_styles(scenario)["optimal"]),
    ]
    panel = Panel(Axis(heading(parameter), integer=True), Axis(f"Expected {scenario.objective}"), lines)
    return Chart(f"exact {scenario.objective} of {policy} policies", [panel])
