"""A results folder as tidy data frames."""

from functools import cached_property
from itertools import combinations
from os import PathLike

import numpy as np
import pandas as pd

from exobench.errors import InputError, unknown
from tracking.analysis import csv_rows, statistics
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord

COMPARISON = ["scenario", "learner", "other", "difference", "low", "high", "improvement", "verdict"]


class Results:
    """Get one from `tracking.load`. The methods and the properties that return data frames are public."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Folder(folder)
        self.manifest = self.folder.finished_manifest()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each scenario and learner, as in `summary.csv`."""
        header, body = csv_rows.summary(self.manifest)
        return pd.DataFrame(body, columns=header)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each tuning trial, as in `trials.csv`."""
        header, body = csv_rows.trials(self.manifest)
        return pd.DataFrame(body, columns=header)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario: sizes, ranks and exact reference values."""
        return pd.DataFrame([scenario.facts for scenario in self.manifest.scenarios])

    def curves(self, scenario: str | None = None, learner: str | None = None) -> pd.DataFrame:
        """A row for each evaluation seed and episode: the policy's exact `value`, and `regret` so far."""
        frames = []
        for pair in self.finished_pairs(scenario, learner):
            values = self.folder.values(pair.result.key, self.manifest.seeds)
            regret = statistics.regret_curves(values, self.manifest.scenario(pair.scenario))
            seed, episode = np.indices(values.shape).reshape(2, -1)
            columns = {
                "seed": seed,
                "episode": episode + 1,
                "value": values.ravel(),
                "regret": regret.ravel(),
            }
            frames.append(pd.DataFrame({"scenario": pair.scenario, "learner": pair.learner, **columns}))
        if not frames:
            raise InputError("there are no curves: these pairs failed, or were left out.")
        return pd.concat(frames, ignore_index=True).astype({"scenario": "category", "learner": "category"})

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """A row for each two learners on a scenario, the better one first, compared seed by seed."""
        found = []
        for scenario in self.manifest.scenarios:
            regrets = {pair.learner: self.regrets(pair) for pair in self.finished_pairs(scenario.name)}
            ranked = sorted(regrets, key=lambda learner: regrets[learner].mean())
            for learner, other in combinations(ranked, 2):
                difference = statistics.difference(regrets[learner], regrets[other])
                found.append((scenario.name, learner, other, *difference))
        return pd.DataFrame(found, columns=COMPARISON)

    def finished_pairs(self, scenario: str | None = None, learner: str | None = None) -> list[PairRecord]:
        scenarios = [each.name for each in self.manifest.scenarios]
        for kind, name, valid in [
            ("scenario", scenario, scenarios),
            ("learner", learner, self.manifest.learners),
        ]:
            if name is not None and name not in valid:
                raise unknown(kind, name, valid)
        return [pair for pair in self.manifest.pairs_of(scenario, learner) if pair.result.estimate]

    def regrets(self, pair: PairRecord) -> np.ndarray:
        """[evaluation seed]"""
        values = self.folder.values(pair.result.key, self.manifest.seeds)
        return statistics.scores(values, self.manifest.scenario(pair.scenario)).regret
