"""A results folder as tidy data frames."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from exobench.errors import InputError
from tracking.analysis import csv_rows, leaderboard, references
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.traces import trace_rows
from tracking.store.manifest import PairRecord, TrialRecord

CURVE = ["scenario", "learner", "seed", "episode", "value", "regret"]
LOGGED = "logged/"


def _frame(rows: csv_rows.Rows) -> pd.DataFrame:
    return pd.DataFrame(rows[1], columns=rows[0])


def _with_seconds(rows: csv_rows.Rows, trials: Sequence[TrialRecord]) -> pd.DataFrame:
    """A frame with the trials' computing times, which the CSV files omit so as to be reproducible."""
    seconds = np.array([trial.seconds for trial in trials], dtype=float)
    return _frame(rows).assign(**{csv_rows.free_name("seconds", rows[0], "trial"): seconds})


class Results(FinishedSweep):
    """A finished sweep's results as pandas data frames. Get one from `tracking.load`."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each scenario and learner, as in `summary.csv`, with its computing time."""
        return _with_seconds(csv_rows.summary(self.manifest), [pair.result for pair in self.manifest.pairs])

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each tuning trial, as in `trials.csv`, with its computing time."""
        trials = [trial for pair in self.manifest.searches for trial in pair.trials]
        return _with_seconds(csv_rows.trials(self.manifest), trials)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario: sizes, ranks, exact reference values and its settings."""
        facts = [scenario.facts | {"name": scenario.name} for scenario in self.manifest.scenarios]
        header = list(dict.fromkeys(["name", *(key for each in facts for key in each)]))
        body = ([each.get(key) for key in header] for each in facts)
        return _frame(csv_rows.with_settings(self.manifest, header, body, every=True))

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """A row for each two learners on a scenario, the better one first, compared seed by seed."""
        return _frame(self.comparison_rows())

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """A row for each learner, best first, as in `leaderboard.csv`."""
        return pd.DataFrame(
            [row for board in leaderboard.leaderboards(self) for row in board.standings],
            columns=leaderboard.Standing._fields,
        )

    @cached_property
    def head_to_head(self) -> pd.DataFrame:
        """A row for each two learners, the better one first, over the scenarios that both ran."""
        return pd.DataFrame(
            [row for board in leaderboard.leaderboards(self) for row in board.matches],
            columns=leaderboard.Match._fields,
        )

    @cached_property
    def backtests(self) -> pd.DataFrame:
        """A row for each policy and test period of the backtests, with its demand, order, stock and cost."""
        return _frame(trace_rows(self))

    def curves(self, scenario: str | None = None, learner: str | None = None) -> pd.DataFrame:
        """Get the learning curves.

        Args:
            scenario: A scenario's name. By default, all scenarios.
            learner: A learner's name. By default, all learners.

        Returns:
            A row for each evaluation seed and episode, with the policy's `value`, the `regret` so far, and a
            column for each curve that the learner logged. A continuing run has a row for each update:
            `episode` numbers the updates, `period` is the last period played, and `value` is a mean for
            each period.
        """
        pairs = self.finished_pairs(scenario, learner)
        if not pairs:
            raise InputError("there are no curves: these pairs failed, or were left out.")
        places = ([pair.scenario, pair.learner, *[None] * 4] for pair in pairs)
        header, body = csv_rows.with_settings(self.manifest, CURVE, places)
        frames = [
            self._curves(pair, dict(zip(header, row, strict=True)))
            for pair, row in zip(pairs, body, strict=True)
        ]
        return pd.concat(frames, ignore_index=True).astype({"scenario": "category", "learner": "category"})

    def _curves(self, pair: PairRecord, constant: dict[str, object]) -> pd.DataFrame:
        values = self.values(pair)
        scenario = self.manifest.scenario(pair.scenario)
        regret = references.regret_curves(values, scenario)
        seed, episode = np.indices(values.shape)
        columns: dict[str, Any] = {"seed": seed, "episode": episode + 1, "value": values, "regret": regret}
        if scenario.periods is not None:
            period = references.column_lengths(scenario, values.shape[1]).cumsum()[episode]
            columns[csv_rows.free_name("period", constant, "trial")] = period
        for name, curve in self.folder.read_trial(pair.result.key).items():
            if name.startswith(LOGGED):
                free = csv_rows.free_name(name.removeprefix(LOGGED), {*constant, *columns}, "logged")
                columns[free] = curve[: len(values)]
        return pd.DataFrame(constant | {name: each.ravel() for name, each in columns.items()})
