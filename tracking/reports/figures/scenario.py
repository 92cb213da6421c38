"""The figures of one scenario."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from exobench.wording import in_words
from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel, shortened
from tracking.reports.figures.common import CHOSEN, REGRET
from tracking.reports.figures.palette import Style, learner_styles
from tracking.reports.figures.policy import policy_chart
from tracking.reports.figures.tuning import tuning_chart
from tracking.reports.tables.marks import heading, label, reference_labels
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord
from tracking.store.scenario_files import curve_name

DASHES = [(4, 2), (1, 1.8), (6, 2, 1, 2), (10, 2.5), (6, 2, 1, 2, 1, 2), (1, 4)]


def scenario_charts(sweep: FinishedSweep, scenario: ScenarioRecord) -> dict[str, Chart]:
    """By kind, which names its files."""
    styles, pairs = learner_styles(sweep.manifest.learners), sweep.finished_pairs(scenario.name)
    regrets, gaps = [], []
    for order, pair in enumerate(pairs):
        shortfalls = statistics.shortfall(sweep.values(pair), scenario)
        style, lead = styles[pair.learner] | {"label": label(pair)}, (order + 0.5) / len(pairs)
        regrets.append(_regret_line(shortfalls, style, lead))
        gaps.append(_gap_line(shortfalls, _window(scenario), style, lead))
    found = _learning(scenario, regrets, gaps) if pairs else {}
    found["tuning"] = tuning_chart(sweep.manifest, scenario, styles)
    found["policy"] = policy_chart(sweep, scenario)
    for name, parameters in scenario.references.items():
        if len(parameters) == 1:
            curve = sweep.folder.array(sweep.folder.scenario_file(scenario.key), curve_name(name))
            found[slug(curve_name(name).replace("_", "-"))] = _heuristic(scenario, name, curve)
    return {
        kind: Chart(f"{shortened(scenario.name, 48)}: {chart.title}", chart.panels, chart.key)
        for kind, chart in found.items()
        if chart.panels
    }


def _window(scenario: ScenarioRecord) -> int:
    return max(1, 3 * round(scenario.episodes / 200))  # a search for a level cycles through three


def _marked(points: int, lead: float) -> slice:
    """Markers are staggered, so that learners with the same curve can both be seen."""
    spacing = max(1, points // 4)
    return slice(int(lead * spacing), None, spacing)


def _regret_line(shortfalls: np.ndarray, style: Style, lead: float) -> Line:
    episodes = np.unique(1 + (np.linspace(0, 1, 48) ** 1.5 * (shortfalls.shape[1] - 1)).round().astype(int))
    regrets = shortfalls.cumsum(axis=1)[:, episodes - 1]
    low, high = statistics.band(regrets)
    band = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]  # regret never falls
    return Line(episodes, regrets.mean(axis=0), band=band, marked=_marked(len(episodes), lead), **style)


def _gap_line(shortfalls: np.ndarray, window: int, style: Style, lead: float) -> Line:
    """From each seed's means over windows of episodes. A search that cycles would paint over the others."""
    starts = np.arange(0, shortfalls.shape[1], window)
    sizes = np.diff(starts, append=shortfalls.shape[1])
    means = np.add.reduceat(shortfalls, starts, axis=1) / sizes
    middles, band = starts + (sizes + 1) / 2, statistics.band(means)
    return Line(middles, means.mean(axis=0), band=band, marked=_marked(len(starts), lead), **style)


def _reference_styles(scenario: ScenarioRecord) -> dict[str, Style]:
    labels = reference_labels(scenario).items()
    return {
        key: {"label": text, "dashes": each, "width": 0.9} for (key, text), each in zip(labels, cycle(DASHES))
    }


def _learning(scenario: ScenarioRecord, regrets: list[Line], gaps: list[Line]) -> dict[str, Chart]:
    episodes, ends = np.asarray(regrets[0].x), np.array([1, scenario.episodes])
    levels = []
    for key, style in _reference_styles(scenario).items():
        gap = float(statistics.shortfall(scenario.facts[key], scenario))
        levels.append(Line(ends, [gap, gap], **style))
        if gap:
            regrets.append(Line(episodes, gap * episodes, **style))
    sign = 1 if scenario.objective == "cost" else -1
    values = [line.mapped(sign, scenario.optimal) for line in gaps + levels]
    percent = statistics.gap_percent(abs(scenario.facts["random"]) or 1, scenario) is not None
    unit = 100 / abs(scenario.optimal) if percent else 1
    gaps = [line.mapped(unit) for line in gaps + [level for level in levels if np.any(level.y)]]

    totals = [np.max(line.y) for line in regrets]
    regret_axis = replace(
        REGRET, log=max(totals) > 8 * min(totals)
    )  # else the first episodes take all the room
    window = _window(scenario)
    smoothed = Axis(f"Episode (means of {window})" if window > 1 else "Episode", whole=True)
    gap_axis = Axis("Gap to the optimum (%)" if percent else "Gap to the optimum", log=True, decades=5)
    value_panel = Panel(smoothed, Axis(f"Expected {scenario.objective}"), values)
    return {
        "regret": Chart("cumulative regret", [Panel(Axis("Episode", whole=True), regret_axis, regrets)]),
        "gap": Chart("gap of each episode's policy", [Panel(smoothed, gap_axis, gaps)]),
        "value": Chart(f"expected {scenario.objective} of each episode's policy", [value_panel]),
    }


def _heuristic(scenario: ScenarioRecord, name: str, curve: np.ndarray) -> Chart:
    (parameter,), policy = scenario.references[name], in_words(curve_name(name))
    best, (levels, values) = scenario.facts[f"{name}_{parameter}"], curve
    lines = [
        Line(levels, values, heading(policy), "#444444", "circle", size=1.5),
        Line([best], [scenario.facts[name]], f"Best {parameter}: {best}", **CHOSEN),
        Line(levels[[0, -1]], [scenario.optimal] * 2, **_reference_styles(scenario)["optimal"]),
    ]
    panel = Panel(Axis(heading(parameter), whole=True), Axis(f"Expected {scenario.objective}"), lines)
    return Chart(f"exact {scenario.objective} of {policy} policies", [panel])
