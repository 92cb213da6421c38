"""The figures that span scenarios."""

from dataclasses import replace

import numpy as np

from tracking.analysis.finished import FinishedSweep
from tracking.analysis.leaderboard import Leaderboard
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel
from tracking.reports.figures.factors import factor_charts
from tracking.reports.figures.palette import Style, sweep_styles
from tracking.reports.figures.rates import rate_charts
from tracking.reports.figures.tuning import tuning_chart
from tracking.reports.tables.leaderboard_table import label
from tracking.store.manifest import TUNING_SCENARIOS


def overall_charts(sweep: FinishedSweep, boards: list[Leaderboard]) -> dict[str, Chart]:
    """Build the charts that span scenarios.

    Args:
        sweep: The finished sweep.
        boards: Its leaderboards.

    Returns:
        The charts, by the name of their files. The first word of a name decides its place in the report.
    """
    manifest = sweep.manifest
    styles = sweep_styles(manifest)
    exact = next((board for board in boards if board.measure == "share" and len(board.shares) > 1), None)
    charts = {"profile.regret": _profile(exact, styles)} if exact else {}
    study = tuning_chart(manifest, manifest.scenario(TUNING_SCENARIOS), styles) if manifest.studies else None
    if study and study.panels:
        charts["tuning.shared"] = replace(study, title="Trials on the tuning scenarios")
    return charts | factor_charts(sweep) | rate_charts(sweep)


def _profile(board: Leaderboard, styles: dict[str, Style]) -> Chart:
    """Dolan and Moré's performance profile: how often a learner is within each factor of the best."""
    best = {
        name: min(shares.get(name, np.inf) for shares in board.shares.values()) for name in board.scenarios
    }
    factors = {
        learner: np.sort([share / best[name] for name, share in shares.items()])
        for learner, shares in board.shares.items()
    }
    end = 2 * max(steps[-1] for steps in factors.values())
    lines = []
    for standing in board.standings:
        if (steps := factors.get(standing.learner)) is not None:
            x = np.concatenate([[1], steps.repeat(2), [end]])
            y = np.linspace(0, 100, len(steps) + 1).repeat(2)
            marked = slice(2, None, 2 * max(1, len(steps) // 6))  # at the tops of steps
            lines.append(Line(x, y, label(standing), marked=marked, **styles[standing.learner]))
    x_axis = Axis("Regret within this factor of the best", log=True)
    return Chart("Performance profile", [Panel(x_axis, Axis("Share of its scenarios (%)"), lines)])
