"""Regret on the lower-bound instances, beside the paper's rates."""

from dataclasses import replace

import numpy as np

from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Chart, Line, Panel
from tracking.reports.figures.factors import grouped, regret_panel
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord


def rate_charts(sweep: FinishedSweep) -> dict[str, Chart]:
    """A figure for each family with several instances, each run for the K that it was built for."""
    built = [
        each
        for each in sweep.manifest.scenarios
        if each.facts.get("built_for") == each.episodes and sweep.finished_pairs(each.name)
    ]
    charts = {}
    for family, scenarios in grouped(built, lambda each: each.facts["family"]).items():
        # A rate has no constant. One for the whole family puts the line at half the best learners' regret.
        best = [
            min(sweep.regrets(pair).mean() for pair in sweep.finished_pairs(each.name)) / each.facts["rate"]
            for each in scenarios
        ]
        constant = float(np.median(best)) / 2
        if panels := [panel for symbol in "KH" for panel in _panels(sweep, scenarios, symbol, constant)]:
            charts[f"rates.{slug(family)}"] = Chart(f"{family}: regret beside the paper's rate", panels)
    return charts


def _sizes(scenario: ScenarioRecord) -> dict[str, int]:
    facts = scenario.facts
    return {"r": facts["r"], "H": facts.get("H", facts["horizon"]), "K": scenario.episodes}


def _panels(
    sweep: FinishedSweep, scenarios: list[ScenarioRecord], symbol: str, constant: float
) -> list[Panel]:
    """Against one size, wherever several instances agree in the other two."""

    def held(scenario: ScenarioRecord) -> str:
        return ", ".join(f"{name} = {size}" for name, size in _sizes(scenario).items() if name != symbol)

    panels = []
    for title, own in grouped(scenarios, held).items():
        rates = dict(sorted((_sizes(each)[symbol], constant * each.facts["rate"]) for each in own))
        if len(rates) > 1:
            panel = regret_panel(sweep, symbol, {each.name: _sizes(each)[symbol] for each in own}, title)
            formula = f"{constant:.2g} {own[0].facts['rate_formula']}"
            panel.lines.append(Line(list(rates), list(rates.values()), formula, dashes=(4, 2), width=0.9))
            panels.append(replace(panel, x=replace(panel.x, log=True)))
    return panels
