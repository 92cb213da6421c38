"""Runs the preset `beyond`, or reuses its results, and rewrites the last table of docs/studies/suite.md."""

import sweeps
import tracking
from benchmarks.pages import Rows, markdown, rewrite
from tracking.reports.notebook import ShownResults


def losses(results: ShownResults) -> Rows:
    """The scenarios on which a learner that is not shown x beats `posterior` at 95%."""
    yield ["Scenario", "Regret of `posterior`", "Its final gap", "Beaten at 95% by"]
    summary = results.summary.set_index(["scenario", "learner"])
    compared = results.comparisons
    wins = compared[(compared.other == "posterior") & (compared.verdict == "better")]
    for scenario, rows in wins.groupby("scenario", sort=False):
        by_learner = summary.loc[scenario]
        regret = by_learner.regret_mean
        rivals = [f"`{name}` {regret[name]:,.0f}" for name in rows.learner if not by_learner.sees_x[name]]
        if rivals:
            gap = by_learner.gap_percent["posterior"]
            yield [f"`{scenario}`", f"{regret['posterior']:,.0f}", f"{gap:.1f}%", ", ".join(rivals)]


def main() -> None:
    results = tracking.load(sweeps.run("beyond").folder)
    rewrite("docs/studies/suite.md", [markdown(losses(results))], first=5)
