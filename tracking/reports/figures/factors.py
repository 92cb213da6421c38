"""Regret against each varied key, and against the sizes that change with them."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from tracking.analysis import statistics
from tracking.analysis.csv_rows import free_name
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.tuning_findings import written
from tracking.reports.drawing.chart import Chart, Line, Panel, shortened
from tracking.reports.figures.common import REGRET, axis_for
from tracking.reports.figures.palette import learner_styles
from tracking.reports.tables.marks import label
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord

MOST_PANELS = 9
SIZES = {"states": "Number of states", "effective_dimension": "Effective dimension"}

Levels = dict[str, Any]  # scenario -> where it lies on the x axis


def grouped(
    scenarios: list[ScenarioRecord], key: Callable[[Any], Hashable]
) -> dict[Any, list[ScenarioRecord]]:
    groups: dict[Any, list[ScenarioRecord]] = {}
    for scenario in scenarios:
        groups.setdefault(key(scenario), []).append(scenario)
    return groups


def regret_panel(sweep: FinishedSweep, name: str, levels: Levels, title: str) -> Panel:
    """A line for each learner. A point is the mean of the scenarios at its level, if it ran on them all."""
    x, places = axis_for(name, levels.values())
    at_level = {
        level: [each for each in levels if levels[each] == level]
        for level in sorted(places, key=places.__getitem__)
    }
    lines = []
    for learner, style in learner_styles(sweep.manifest.learners).items():
        ran = {
            pair.scenario: pair for pair in sweep.finished_pairs(learner=learner) if pair.scenario in levels
        }
        points = {
            places[level]: np.mean([sweep.regrets(ran[each]) for each in scenarios], axis=0)
            for level, scenarios in at_level.items()
            if ran.keys() >= set(scenarios)
        }
        if points:
            regrets, text = np.stack(list(points.values()), axis=1), label(next(iter(ran.values())))
            lines.append(
                Line(list(points), regrets.mean(axis=0), text, band=statistics.band(regrets), **style)
            )
    return Panel(x, REGRET, lines, title)


def factor_charts(sweep: FinishedSweep) -> dict[str, Chart]:
    """By the name of their files."""
    varied = [each for each in sweep.manifest.scenarios if each.factors]
    charts: dict[str, Chart] = {}
    # Two entries may have one name, and vary different keys.
    for (group, _), scenarios in grouped(varied, lambda each: (each.group, frozenset(each.factors))).items():
        axes = [
            ("vary", key, key, {each.name: each.settings[key] for each in scenarios})
            for key in scenarios[0].factors
        ]
        axes += [
            ("size", key, text, {each.name: each.facts[key] for each in scenarios})
            for key, text in SIZES.items()
        ]
        for kind, key, text, levels in axes:
            panels = [panel for panel in _panels(sweep, scenarios, text, levels) if panel.lines]
            if panels and len(set(levels.values())) > 1:
                title = f"{shortened(group)}: regret against {text if kind == 'vary' else text.lower()}"
                name = free_name(f"{kind}.{slug(group)}.{slug(key)}", charts, kind)
                charts[name] = Chart(title, panels)
    return charts


def _panels(sweep: FinishedSweep, scenarios: list[ScenarioRecord], name: str, levels: Levels) -> list[Panel]:
    """The factors that do not move a scenario along the axis get panels, as many as fit, or are averaged."""
    factors = scenarios[0].factors

    def split(keys: list[str]) -> dict[Any, list[ScenarioRecord]]:
        return grouped(scenarios, lambda each: tuple(each.settings[key] for key in keys))

    def moves(factor: str) -> bool:
        rest = split([other for other in factors if other != factor])
        return any(levels[one.name] != levels[own[0].name] for own in rest.values() for one in own)

    shown: list[str] = []
    averaged: list[str] = []
    for factor in factors:
        if not moves(factor):
            (shown if len(split([*shown, factor])) <= MOST_PANELS else averaged).append(factor)
    panels = []
    for values, own in split(shown).items():
        title = [f"{key} {written(value)}" for key, value in zip(shown, values, strict=True)]
        title += [f"mean over {key}" for key in averaged]
        panels.append(
            regret_panel(sweep, name, {each.name: levels[each.name] for each in own}, "\n".join(title))
        )
    return panels
