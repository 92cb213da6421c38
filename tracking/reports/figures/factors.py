"""Regret against each varied key, and against the sizes that change with them."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from exobench.wording import in_words
from tracking.analysis import statistics
from tracking.analysis.csv_rows import free_name
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.tuning_findings import written
from tracking.reports.appearance import AVERAGED_OVER
from tracking.reports.drawing.chart import Chart, Line, Panel, shortened
from tracking.reports.figures.common import axis_for, regret_axis
from tracking.reports.figures.palette import sweep_styles
from tracking.reports.tables.marks import heading, label
from tracking.reports.tables.scenario_tables import studies
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord

MOST_PANELS = 9
SIZES = {"states": "Number of states", "effective_dimension": "Effective dimension"}

Levels = dict[str, Any]  # scenario -> where it lies on the x axis


def grouped(
    scenarios: list[ScenarioRecord], key: Callable[[Any], Hashable]
) -> dict[Any, list[ScenarioRecord]]:
    """Return `scenarios` in groups, by what `key` gives for each."""
    groups: dict[Any, list[ScenarioRecord]] = {}
    for scenario in scenarios:
        groups.setdefault(key(scenario), []).append(scenario)
    return groups


def regret_panel(sweep: FinishedSweep, x_label: str, levels: Levels, title: str) -> Panel:
    """Plot each learner's regret against a quantity that differs between scenarios.

    A point is the mean over the scenarios at its level. It is left out unless the learner finished them all.

    Args:
        sweep: The finished sweep.
        x_label: The quantity's name.
        levels: Its value on each scenario to show, by the scenario's name.
        title: The panel's title.

    Returns:
        The panel, with a line and error bars for each learner.
    """
    x_axis, places = axis_for(x_label, levels.values())
    at_level = {
        level: [scenario for scenario in levels if levels[scenario] == level]
        for level in sorted(places, key=places.__getitem__)
    }
    records = list(map(sweep.manifest.scenario, levels))
    is_signed = any(scenario.has_signed_regret for scenario in records)
    lines = []
    for learner, style in sweep_styles(sweep.manifest).items():
        pairs = {
            pair.scenario: pair for pair in sweep.comparable_pairs(learner=learner) if pair.scenario in levels
        }
        points = {
            places[level]: np.mean([sweep.regrets(pairs[scenario]) for scenario in scenarios], axis=0)
            for level, scenarios in at_level.items()
            if pairs.keys() >= set(scenarios)
        }
        if points:
            regrets = np.stack(list(points.values()), axis=1)
            name = label(next(iter(pairs.values())))
            lines.append(
                Line(
                    list(points),
                    regrets.mean(axis=0),
                    name,
                    band=statistics.band(regrets, is_signed),
                    **style,
                )
            )
    return Panel(x_axis, regret_axis(records), lines, title)


def factor_charts(sweep: FinishedSweep) -> dict[str, Chart]:
    """Return the charts of regret against each varied key and size in `sweep`, by the name of their files."""
    charts: dict[str, Chart] = {}
    for study in studies(sweep.manifest.scenarios):
        if any(each.is_backtest for each in study):  # series differ in size, so their regrets do not compare
            continue
        group = study[0].group
        x_axes = [
            ("vary", key, heading(key), {each.name: each.settings[key] for each in study})
            for key in study[0].factors
        ]
        x_axes += [
            ("size", key, x_label, {each.name: each.facts[key] for each in study})
            for key, x_label in SIZES.items()
            if all(each.facts.get(key) is not None for each in study)
        ]
        for prefix, key, x_label, levels in x_axes:
            panels = [panel for panel in _panels(sweep, study, x_label, levels) if panel.lines]
            if panels and len(set(levels.values())) > 1:
                title = f"{shortened(group)}: regret against {in_words(key)}"
                name = free_name(f"{prefix}.{slug(group)}.{slug(key)}", charts, prefix)
                charts[name] = Chart(title, panels)
    return charts


def _panels(sweep: FinishedSweep, study: list[ScenarioRecord], x_label: str, levels: Levels) -> list[Panel]:
    """A panel for each level of the keys that do not change x. If there are too many, some are averaged."""
    factors = study[0].factors

    def split_by(keys: list[str]) -> dict[Any, list[ScenarioRecord]]:
        return grouped(study, lambda each: tuple(each.settings[key] for key in keys))

    def changes_x(factor: str) -> bool:
        groups = split_by([other for other in factors if other != factor]).values()
        return any(len({levels[scenario.name] for scenario in group}) > 1 for group in groups)

    shown: list[str] = []
    averaged: list[str] = []
    for factor in factors:
        if not changes_x(factor):
            (shown if len(split_by([*shown, factor])) <= MOST_PANELS else averaged).append(factor)
    panels = []
    for values, scenarios in split_by(shown).items():
        title = [f"{heading(key)} = {written(value)}" for key, value in zip(shown, values, strict=True)]
        title += [AVERAGED_OVER + in_words(key) for key in averaged]
        panel_levels = {each.name: levels[each.name] for each in scenarios}
        panels.append(regret_panel(sweep, x_label, panel_levels, "\n".join(title)))
    return panels
