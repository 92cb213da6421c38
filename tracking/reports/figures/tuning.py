"""What the search minimised, against each tuned parameter."""

from dataclasses import replace
from typing import Any

from tracking.reports.drawing.chart import Axis, Chart, Line, Panel, shortened
from tracking.reports.figures.common import CHOSEN, REGRET, axis_for, is_number
from tracking.reports.figures.palette import Style
from tracking.reports.tables.marks import heading, label
from tracking.store.manifest import TUNING_SCENARIOS, Manifest, PairRecord, ScenarioRecord, TuningRecord

FINAL_GAP = Axis("Final gap to the optimum", log=True, decades=6)


def tuning_chart(manifest: Manifest, scenario: ScenarioRecord, styles: dict[str, Style]) -> Chart:
    """Plot every tuning trial against each searched parameter.

    Learners share a panel where their parameters have the same name and the same kind of scale.

    Args:
        manifest: The sweep.
        scenario: The scenario whose searches to show.
        styles: Each learner's style.

    Returns:
        The chart, which has no panels if nothing was tuned.
    """
    pairs = [pair for pair in manifest.pairs_of(scenario.name) if _scored(pair)]
    sharing: dict[tuple[str, bool, bool], list[PairRecord]] = {}
    for pair in pairs:
        for name in pair.searched:
            numbers = all(is_number(trial.settings[name]) for trial in pair.trials)
            sharing.setdefault((name, name in pair.log_scaled, numbers), []).append(pair)
    y = REGRET if manifest.objective == "regret" else FINAL_GAP
    if scenario.name == TUNING_SCENARIOS:
        y = replace(y, label="Mean gap (%)" if scenario.has_signed_regret else "Score")
    elif scenario.baseline.name != "optimal" and y is FINAL_GAP:
        y = replace(y, label="Final gap to the baseline")
    panels = []
    for (name, log, _), group in sharing.items():
        x, places = axis_for(
            heading(name), (trial.settings[name] for pair in group for trial in pair.trials), log
        )
        lines = [line for pair in group for line in _lines(pair, name, places, styles[pair.learner])]
        shares = [
            f"Importance {pair.importance[name]:.0%} for {shortened(pair.learner, 20)}"
            for pair in group
            if pair.importance
        ]
        panels.append(Panel(x, y, lines, "\n".join(shares)))
    key = [Line(label="Chosen", **CHOSEN)]
    if any(_set_aside(trial) for pair in pairs for trial in _scored(pair)):
        key.append(Line(label="Pruned or unfit", marker="o", hollow=True, width=0))
    return Chart(
        "trials on the history" if scenario.is_backtest else "trials on the tuning seeds", panels, key
    )


def _scored(pair: PairRecord) -> list[TuningRecord]:
    return [trial for trial in pair.trials if trial.score is not None]


def _set_aside(trial: TuningRecord) -> bool:
    return trial.state == "pruned" or bool(trial.unfit)


def _lines(pair: PairRecord, name: str, places: dict[Any, float], style: Style) -> list[Line]:
    """Every trial is a point. The line joins, for each value on the grid, its best trial."""

    def points(trials: list[TuningRecord]) -> tuple[list[float], list[float]]:
        return [places[trial.settings[name]] for trial in trials], [trial.score or 0 for trial in trials]

    trials = _scored(pair)
    dots: Style = style | {"width": 0, "size": 2.1}
    grid = zip(*points([trial for trial in trials if not trial.refined]), strict=True)
    lowest = dict(sorted(grid, key=lambda point: (point[0], -point[1])))
    chosen = [trial for trial in trials if trial.settings == pair.result.settings]
    return [
        Line(list(lowest), list(lowest.values()), label(pair), marked=slice(0), **style),
        Line(*points([trial for trial in trials if not _set_aside(trial)]), **dots),
        Line(*points([trial for trial in trials if _set_aside(trial)]), hollow=True, **dots),
        Line(*points(chosen), color=style["color"], learner=pair.learner, **CHOSEN),
    ]
