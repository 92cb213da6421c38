"""Runs the three suites, or reuses their results, and rewrites their tables in the README and in the docs."""

import pandas as pd

import sweeps
import tracking
from benchmarks.controls import SUITES
from benchmarks.pages import Rows, markdown, rewrite
from benchmarks.standings import defeats, leaderboard, not_shown_x
from tracking.reports.notebook import ShownResults


def figure(row: pd.Series, column: str = "score") -> str:
    """A score of the leaderboard's `row`, as a percentage."""
    percent = row[column] * (100 if row.measure == "share" else 1)
    return f"{percent:,.0f}%" if abs(percent) >= 100 else f"{percent:.3g}%"


def in_short(all_results: dict[str, ShownResults]) -> Rows:
    yield ["Suite", "Score (lower is better)", "First", "Second", "`plug-in` †", "Ignoring all feedback"]
    for suite, results in all_results.items():
        board = results.leaderboard.set_index("learner")
        ranked = board[board["rank"].notna() & ~board.sees_x.astype(bool)]
        best = [f"`{name}` {figure(row)}" for name, row in ranked.head(2).iterrows()]
        meaning = (
            "Regret, as a share of the random policy's"
            if board.measure.iloc[0] == "share"
            else "Gap to the baseline"
        )
        yield [f"`{suite}`", meaning, *best, figure(board.loc["plug-in"]), figure(board.loc["no-feedback"])]


def losses(all_results: dict[str, ShownResults]) -> Rows:
    yield ["Suite", "Scenario", "Regret of `adaptive`", "Beaten at 95% by"]
    for suite, results in all_results.items():
        for scenario, own, rivals in defeats(results, "adaptive"):
            if beaten_by := not_shown_x(rivals, "{:,.1f}".format):
                yield [f"`{suite}`", f"`{scenario}`", f"{own.regret_mean:,.1f}", beaten_by]


def main() -> None:
    all_results = {suite: tracking.load(sweeps.run(suite).folder) for suite in SUITES}
    tables = [*(leaderboard(results, figure) for results in all_results.values()), losses(all_results)]
    rewrite("docs/studies/suites.md", list(map(markdown, tables)), first=1)
    rewrite("README.md", [markdown(in_short(all_results))])
