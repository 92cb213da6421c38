"""Regret on the lower-bound instances, beside the paper's rates."""

from itertools import groupby
from pathlib import Path

import numpy as np

from tracking.analysis.frames import Results
from tracking.reports.figures.palette import learner_styles
from tracking.reports.figures.paths import rates_stem
from tracking.reports.figures.style import figure, label_decades, logarithmic_y
from tracking.reports.tables.side_tables import label
from tracking.store.manifest import ScenarioRecord


def draw_rates(results: Results) -> list[Path]:
    """A figure for each family and horizon with several instances, each run for the K it was built for."""

    def family(scenario: ScenarioRecord) -> str:
        return f"{scenario.facts['family']}, {scenario.facts['horizon']}-stage"

    built = [each for each in results.manifest.scenarios if each.facts.get("built_for") == each.episodes]
    pictures = []
    for name, group in groupby(sorted(built, key=lambda each: (family(each), each.episodes)), family):
        if len(scenarios := [each for each in group if results.finished_pairs(each.name)]) > 1:
            stem = rates_stem(results.folder, name)
            _draw(results, stem, name, scenarios)
            pictures.append(stem.with_name(f"{stem.name}.png"))
    return pictures


def _draw(results: Results, stem: Path, family: str, scenarios: list[ScenarioRecord]) -> None:
    styles, sizes = learner_styles(results.manifest.learners), sorted({each.facts["r"] for each in scenarios})
    points = [
        (scenario, pair, pair.result.estimate.regret_mean)
        for scenario in scenarios
        for pair in results.finished_pairs(scenario.name)
        if pair.result.estimate
    ]
    # A rate has no constant. One for the whole family puts the line at half the best learners' regret.
    best = [
        min(regret for where, _, regret in points if where is each) / each.facts["rate"] for each in scenarios
    ]
    constant = float(np.median(best)) / 2
    with figure(
        stem, f"{family}: regret on instances built for K episodes", len(sizes), sharey=True
    ) as panels:
        for axes, r in zip(panels, sizes, strict=True):
            for learner, style in styles.items():
                own = [point for point in points if point[0].facts["r"] == r and point[1].learner == learner]
                if own:
                    lengths, regrets = (
                        [where.episodes for where, _, _ in own],
                        [regret for _, _, regret in own],
                    )
                    axes.plot(lengths, regrets, label=label(own[0][1]), **style)
            here = [each for each in scenarios if each.facts["r"] == r]
            rate = [each.episodes for each in here], [constant * each.facts["rate"] for each in here]
            axes.plot(*rate, "k--", linewidth=0.9, label=f"{constant:.2g} {here[0].facts['rate_formula']}")
            axes.set(xscale="log", xlabel="K", title=f"r = {r}")
            label_decades(axes.xaxis)
            axes.set_xticks(rate[0])
        shown = [regret for _, _, regret in points] + [constant * each.facts["rate"] for each in scenarios]
        logarithmic_y(panels[0], shown)
        panels[0].set_ylabel("Cumulative regret")
