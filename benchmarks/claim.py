"""The paper's claim about states and effective dimension. It rewrites docs/studies/scaling.md."""

import pandas as pd

import sweeps
import tracking
from benchmarks.pages import Rows, markdown, rewrite

LEARNERS = ["plug-in", "adaptive", "hf-ucrl", "hf-ucrl-full-rank", "ucbvi", "psrl", "q-learning", "random"]
HEADINGS = [f"`{name}`{' †' * (name == 'plug-in')}" for name in LEARNERS]


def cells(rows: pd.DataFrame) -> list[str]:
    """Each learner's largest regret among the summary's `rows`, with its standard error."""
    worst = rows.sort_values("regret_mean").groupby("learner").last()
    return [
        f"{worst.regret_mean[name]:,.0f} ± {worst.regret_se[name]:.0f}" if name in worst.index else ""
        for name in LEARNERS
    ]


def against_states(summary: pd.DataFrame) -> Rows:
    yield ["Lead time", "States", "Regret is", *HEADINGS]
    for (evaluation, lead_time), rows in summary.groupby(["evaluation", "lead_time"]):
        kind = "exact" if evaluation == "exact" else "simulated"
        yield [int(lead_time), f"{4 ** (int(lead_time) + 1):,}", kind, *cells(rows)]


def against_dimension(summary: pd.DataFrame) -> Rows:
    yield ["Effective dimension", "Actions", *HEADINGS]
    for signs, rows in summary.groupby("r"):
        yield [int(signs) + 1, 2 ** int(signs), *cells(rows)]


def main() -> None:
    summary = tracking.load(sweeps.run("scaling").folder).summary
    rewrite(
        "docs/studies/scaling.md", [markdown(against_states(summary)), markdown(against_dimension(summary))]
    )
