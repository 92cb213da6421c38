"""Who leads in a finished sweep, and who beats a given learner, for the tables of the studies."""

from collections.abc import Callable, Iterator

import pandas as pd

from benchmarks.pages import Rows
from tracking.reports.notebook import ShownResults


def leaderboard(results: ShownResults, write_score: Callable[[pd.Series, str], str]) -> Rows:
    """The leaderboard of `results` as a table. `write_score(row, column)` gives the text of each score."""
    yield ["Rank", "Learner", "Score", "95% interval", "Scenarios"]
    for _, row in results.leaderboard.iterrows():
        rank = "-" if pd.isna(row["rank"]) else int(row["rank"])
        name = f"`{row.learner}`{' †' * bool(row.sees_x)}"
        interval = f"{write_score(row, 'score_low')} to {write_score(row, 'score_high')}"
        interval += " §" * bool(row.few_seeds_dominate)
        yield [rank, name, write_score(row, "score"), interval, row.scenarios]


def defeats(results: ShownResults, learner: str) -> Iterator[tuple[str, pd.Series, pd.DataFrame]]:
    """Yield each scenario on which some other learner beats `learner` at 95%.

    With the scenario's name come the summary's row for `learner`, and the rows of those that beat it.
    """
    summary = results.summary.set_index(["scenario", "learner"])
    compared = results.comparisons
    wins = compared[(compared.other == learner) & (compared.verdict == "better")]
    for scenario, rows in wins.groupby("scenario", sort=False):
        by_learner = summary.loc[scenario]
        yield scenario, by_learner.loc[learner], by_learner.loc[rows.learner]


def not_shown_x(rivals: pd.DataFrame, write_regret: Callable[[float], str]) -> str:
    """The names and regrets of the `rivals` that are not shown x, as one cell. It is empty if none is."""
    regrets = rivals.regret_mean[~rivals.sees_x]
    return ", ".join(f"`{name}` {write_regret(regret)}" for name, regret in regrets.items())
