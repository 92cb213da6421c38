"""The figures that span scenarios."""

import numpy as np

from tracking.analysis.finished import FinishedSweep
from tracking.analysis.leaderboard import Leaderboard
from tracking.reports.drawing.chart import Axis, Chart, Line, Panel
from tracking.reports.figures.factors import factor_charts
from tracking.reports.figures.palette import learner_styles
from tracking.reports.figures.rates import rate_charts
from tracking.reports.tables.leaderboard_table import label


def overall_charts(sweep: FinishedSweep, board: Leaderboard) -> dict[str, Chart]:
    """By the name of their files, whose first word is their kind."""
    profile = {"profile.regret": profile_chart(board)} if len(board.shares) > 1 else {}
    return profile | factor_charts(sweep) | rate_charts(sweep)


def profile_chart(board: Leaderboard) -> Chart:
    """After Dolan and Moré: on how many of its scenarios a learner is within a factor of the best."""
    best = {name: min(own.get(name, np.inf) for own in board.shares.values()) for name in board.scenarios}
    factors = {
        learner: np.sort([share / best[name] for name, share in own.items()])
        for learner, own in board.shares.items()
    }
    end = 2 * max(own[-1] for own in factors.values())
    styles, lines = learner_styles([each.learner for each in board.standings]), []
    for standing in board.standings:
        if (own := factors.get(standing.learner)) is not None:
            x = np.concatenate([[1], own.repeat(2), [end]])
            y = np.linspace(0, 100, len(own) + 1).repeat(2)
            marked = slice(2, None, 2 * max(1, len(own) // 6))  # at the tops of steps
            lines.append(Line(x, y, label(standing), marked=marked, **styles[standing.learner]))
    axes = Axis("Regret within this factor of the best", log=True), Axis("Share of its scenarios (%)")
    return Chart("Performance profile", [Panel(*axes, lines)])
