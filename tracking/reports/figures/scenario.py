"""The figures of one scenario."""

from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tracking.analysis import statistics
from tracking.analysis.frames import Results
from tracking.reports.figures.palette import Style, learner_styles
from tracking.reports.figures.paths import scenario_stem
from tracking.reports.figures.style import figure, label_decades, logarithmic_y, shortened
from tracking.reports.tables.final_table import reference_labels
from tracking.reports.tables.side_tables import label
from tracking.store.files import slug
from tracking.store.manifest import PairRecord, ScenarioRecord, TuningRecord
from tracking.store.scenario_files import curve_name

MOST_POINTS = 500
DASHES = ["--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 4))]


class Curve(NamedTuple):
    episodes: np.ndarray
    mean: np.ndarray
    margin: np.ndarray
    style: Style

    @staticmethod
    def of(samples: np.ndarray, style: Style) -> "Curve":
        kept = np.unique(np.linspace(0, samples.shape[1] - 1, MOST_POINTS).round().astype(int))
        return Curve(kept + 1, samples[:, kept].mean(axis=0), statistics.margin(samples[:, kept]), style)

    @staticmethod
    def smoothed(samples: np.ndarray, window: int, style: Style) -> "Curve":
        """Each seed's means over windows of episodes. A search that cycles would paint over the others."""
        starts = np.arange(0, samples.shape[1], window)
        sizes = np.diff(starts, append=samples.shape[1])
        means = np.add.reduceat(samples, starts, axis=1) / sizes
        return Curve(starts + (sizes + 1) / 2, means.mean(axis=0), statistics.margin(means), style)

    def draw(self, axes: Axes, order: int) -> None:
        # Markers are staggered, so that learners with the same curve can both be seen.
        spacing = max(1, len(self.episodes) // 4)
        markers = (1 + order) * spacing // 9 % spacing, spacing
        axes.plot(self.episodes, self.mean, markevery=markers, **self.style)
        band = self.mean - self.margin, self.mean + self.margin
        axes.fill_between(self.episodes, *band, color=self.style["color"], alpha=0.18, linewidth=0)
        axes.set_xlabel("Episode")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def draw_scenario(results: Results, scenario: ScenarioRecord) -> None:
    def stem(kind: str) -> Path:
        return scenario_stem(results.folder, scenario.name, kind)

    styles, regrets, values = learner_styles(results.manifest.learners), [], []
    for pair in results.finished_pairs(scenario.name):
        samples = results.folder.values(pair.result.key, results.manifest.seeds)
        style = styles[pair.learner] | {"label": label(pair)}
        regrets.append(Curve.of(statistics.regret_curves(samples, scenario), style))
        values.append(Curve.smoothed(samples, _window(scenario), style))
    if regrets:
        _regret(stem("regret"), scenario, regrets)
        _value(stem("value"), scenario, values)
    tuned = [pair for pair in results.manifest.pairs_of(scenario.name) if pair.log_scaled and pair.result.key]
    if tuned:
        _tuning(stem("tuning"), scenario, tuned, styles)
    for name, parameters in scenario.references.items():
        if len(parameters) == 1:
            curve = results.folder.array(results.folder.scenario_file(scenario.key), curve_name(name))
            _heuristic(stem(slug(curve_name(name).replace("_", "-"))), scenario, name, curve)


def _window(scenario: ScenarioRecord) -> int:
    return max(1, 3 * round(scenario.episodes / 250))  # online-base-stock cycles through three levels


def _title(scenario: ScenarioRecord, what: str) -> str:
    return f"{shortened(scenario.name, 40)}: {what}"


def _reference_lines(scenario: ScenarioRecord) -> dict[str, Style]:
    return {
        key: {"color": "black", "linestyle": dashes, "linewidth": 0.9, "label": text, "zorder": 3}
        for (key, text), dashes in zip(reference_labels(scenario).items(), cycle(DASHES))
    }


def _regret(stem: Path, scenario: ScenarioRecord, curves: list[Curve]) -> None:
    with figure(stem, _title(scenario, "cumulative regret")) as (axes,):
        for order, curve in enumerate(curves):
            curve.draw(axes, order)
        finals = [curve.mean[-1] for curve in curves]
        for key, line in _reference_lines(scenario).items():
            if (slope := statistics.shortfall(scenario.facts[key], scenario)) > 0:
                axes.plot(curves[0].episodes, slope * curves[0].episodes, **line)
                finals.append(slope * scenario.episodes)
        logarithmic_y(axes, finals, room_below=8)
        axes.set_ylabel("Cumulative regret")


def _value(stem: Path, scenario: ScenarioRecord, curves: list[Curve]) -> None:
    with figure(
        stem, _title(scenario, f"expected {scenario.objective} of each episode's policy"), 2
    ) as panels:
        for axes, title in zip(panels, ("Whole range", "Near the best learners"), strict=True):
            for order, curve in enumerate(curves):
                curve.draw(axes, order)
            for key, line in _reference_lines(scenario).items():
                axes.axhline(scenario.facts[key], **line)
            axes.set_title(title)
            if _window(scenario) > 1:
                axes.set_xlabel(f"Episode (means of {_window(scenario)})")
        panels[0].set_ylabel(f"Expected {scenario.objective}")
        # The close-up holds the better half of the learners, over the last four fifths of the run.
        later = sorted(abs(c.mean[len(c.mean) // 5 :] - scenario.optimal).max() for c in curves)
        reach = max(1.3 * later[(len(later) - 1) // 2], later[-1] / 40)
        if reach > 1e-6 * abs(scenario.optimal):
            worse = reach if scenario.objective == "cost" else -reach
            panels[1].set_ylim(*sorted([scenario.optimal - worse / 15, scenario.optimal + worse]))


def _tuning(stem: Path, scenario: ScenarioRecord, pairs: list[PairRecord], styles: dict[str, Style]) -> None:
    names = list(dict.fromkeys(name for pair in pairs for name in pair.log_scaled))[:4]
    with figure(stem, _title(scenario, "regret on the tuning seeds"), len(names), sharey=True) as panels:
        for axes, name in zip(panels, names, strict=True):
            for pair in pairs:
                if name in pair.log_scaled:
                    _trials(axes, pair, name, styles[pair.learner] | {"label": label(pair)})
            axes.set(xscale="log", xlabel=shortened(name))
            label_decades(axes.xaxis)
        key: Style = {"color": "black", "linestyle": "none", "markerfacecolor": "none"}
        panels[-1].plot([], [], marker="o", markersize=11, label="chosen", **key)
        if any(trial.state == "pruned" for pair in pairs for trial in pair.trials):
            panels[-1].plot([], [], marker="o", label="hollow: pruned", **key)
        regrets = [trial.estimate.regret_mean for pair in pairs for trial in pair.trials if trial.estimate]
        logarithmic_y(panels[0], regrets)
        panels[0].set_ylabel("Cumulative regret")


def _trials(axes: Axes, pair: PairRecord, name: str, style: Style) -> None:
    """Every trial is a point. The line joins, for each value on the grid, its best trial."""

    def points(trials: list[TuningRecord]) -> tuple[list[float], list[float]]:
        ran = [(trial.settings[name], trial.estimate.regret_mean) for trial in trials if trial.estimate]
        return [value for value, _ in ran], [regret for _, regret in ran]

    grid = zip(*points([trial for trial in pair.trials if not trial.refined]), strict=True)
    lowest = dict(sorted(grid, reverse=True))
    axes.plot(list(lowest), list(lowest.values()), markevery=[], **style)
    dots = {"color": style["color"], "marker": style["marker"], "linestyle": "none", "markeredgewidth": 0.7}
    for state, fill in [("pruned", "white"), ("complete", style["color"])]:
        axes.plot(
            *points([trial for trial in pair.trials if trial.state == state]), markerfacecolor=fill, **dots
        )
    chosen = points([trial for trial in pair.trials if trial.settings == pair.result.settings])
    axes.plot(*chosen, "o", color=style["color"], markersize=11, markerfacecolor="none", zorder=4)


def _heuristic(stem: Path, scenario: ScenarioRecord, name: str, curve: np.ndarray) -> None:
    (parameter,), policy = scenario.references[name], curve_name(name).replace("_", " ")
    with figure(stem, _title(scenario, f"exact {scenario.objective} of {policy} policies")) as (axes,):
        axes.plot(*curve, ".-", color="#444444", label=policy.capitalize())
        best = scenario.facts[f"{name}_{parameter}"], scenario.facts[name]
        axes.plot(*best, "ko", markersize=11, markerfacecolor="none", label=f"Best {parameter}: {best[0]}")
        axes.axhline(scenario.optimal, **_reference_lines(scenario)["optimal"])
        axes.set(xlabel=parameter.capitalize(), ylabel=f"Expected {scenario.objective}")
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
