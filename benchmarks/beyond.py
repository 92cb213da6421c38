"""Runs the preset `beyond`, or reuses its results, and rewrites the last table of docs/studies/suite.md."""

import sweeps
import tracking
from benchmarks.pages import Rows, markdown, rewrite
from benchmarks.standings import defeats, not_shown_x
from tracking.reports.notebook import ShownResults


def losses(results: ShownResults) -> Rows:
    """The scenarios on which a learner that is not shown x beats `posterior` at 95%."""
    yield ["Scenario", "Regret of `posterior`", "Its final gap", "Beaten at 95% by"]
    for scenario, own, rivals in defeats(results, "posterior"):
        if beaten_by := not_shown_x(rivals, "{:,.0f}".format):
            yield [f"`{scenario}`", f"{own.regret_mean:,.0f}", f"{own.gap_percent:.1f}%", beaten_by]


def main() -> None:
    results = tracking.load(sweeps.run("beyond").folder)
    rewrite("docs/studies/suite.md", [markdown(losses(results))], first=5)
