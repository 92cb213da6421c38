"""Runs the three suites, or reuses their results, and rewrites their tables in the README and in the docs."""

import pandas as pd

import sweeps
import tracking
from benchmarks.controls import SUITES
from benchmarks.pages import Rows, markdown, rewrite
from tracking.reports.notebook import ShownResults


def figure(row: pd.Series, column: str = "score") -> str:
    """A score of the leaderboard's `row`, as a percentage."""
    percent = row[column] * (100 if row.measure == "share" else 1)
    return f"{percent:,.0f}%" if abs(percent) >= 100 else f"{percent:.3g}%"


def leaderboard(results: ShownResults) -> Rows:
    yield ["Rank", "Learner", "Score", "95% interval", "Scenarios"]
    for _, row in results.leaderboard.iterrows():
        rank = "-" if pd.isna(row["rank"]) else int(row["rank"])
        interval = f"{figure(row, 'score_low')} to {figure(row, 'score_high')}"
        interval += " §" * bool(row.few_seeds_dominate)
        yield [rank, f"`{row.learner}`{' †' * bool(row.sees_x)}", figure(row), interval, row.scenarios]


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
        summary = results.summary.set_index(["scenario", "learner"])
        compared = results.comparisons
        wins = compared[(compared.other == "adaptive") & (compared.verdict == "better")]
        for scenario, rows in wins.groupby("scenario", sort=False):
            own = summary.loc[scenario]
            rivals = [
                f"`{name}` {own.regret_mean[name]:,.1f}" for name in rows.learner if not own.sees_x[name]
            ]
            if rivals:
                yield [
                    f"`{suite}`",
                    f"`{scenario}`",
                    f"{own.regret_mean['adaptive']:,.1f}",
                    ", ".join(rivals),
                ]


def main() -> None:
    all_results = {suite: tracking.load(sweeps.run(suite).folder) for suite in SUITES}
    tables = [*map(leaderboard, all_results.values()), losses(all_results)]
    rewrite("docs/studies/suites.md", list(map(markdown, tables)), first=1)
    rewrite("README.md", [markdown(in_short(all_results))])
