"""Regret on the lower-bound instances, beside the paper's rates."""

from dataclasses import replace

import numpy as np

from tracking.analysis.finished import FinishedSweep
from tracking.reports.drawing.chart import Chart, Line, Panel
from tracking.reports.figures.factors import grouped, regret_panel
from tracking.store.files import slug
from tracking.store.manifest import ScenarioRecord

_AXIS_LABELS = {"K": "Episodes K", "H": "Horizon H"}


def rate_charts(sweep: FinishedSweep) -> dict[str, Chart]:
    """Return a chart for each lower-bound family in `sweep` with several instances, by file name."""
    built = [  # only an instance that ran for the K that it was built for has the paper's rate
        each
        for each in sweep.manifest.scenarios
        if each.facts.get("built_for") == each.episodes and sweep.comparable_pairs(each.name)
    ]
    charts = {}
    for family, scenarios in grouped(built, lambda each: each.facts["family"]).items():
        # A rate has no constant. One for the whole family puts the line at half the best learners' regret.
        best = [
            min(sweep.regrets(pair).mean() for pair in sweep.comparable_pairs(each.name)) / each.facts["rate"]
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
    """Regret against the size `symbol`, wherever several instances agree in the other two sizes."""

    def fixed_sizes(scenario: ScenarioRecord) -> str:
        return ", ".join(f"{name} = {size}" for name, size in _sizes(scenario).items() if name != symbol)

    panels = []
    for title, group in grouped(scenarios, fixed_sizes).items():
        rates = dict(sorted((_sizes(each)[symbol], constant * each.facts["rate"]) for each in group))
        if len(rates) > 1:
            panel = regret_panel(
                sweep, _AXIS_LABELS[symbol], {each.name: _sizes(each)[symbol] for each in group}, title
            )
            formula = f"{constant:.2g} {group[0].facts['rate_formula']}"
            panel.lines.append(Line(list(rates), list(rates.values()), formula, dashes=(4, 2), width=0.9))
            panels.append(replace(panel, x=replace(panel.x, log=True)))
    return panels
