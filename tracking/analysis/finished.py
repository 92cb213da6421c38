"""A finished sweep's records and arrays, as every table and figure reads them."""

from functools import cached_property
from itertools import combinations
from os import PathLike

import numpy as np

from exobench.errors import unknown
from tracking.analysis import csv_rows, statistics
from tracking.analysis.statistics import Difference
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord

COMPARISON = [
    "scenario",
    "learner",
    "other",
    "difference",
    "low",
    "high",
    "improvement",
    "verdict",
    "p_value",
]


class FinishedSweep:
    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Folder(folder)
        self.manifest = self.folder.finished_manifest()
        self._regrets: dict[str, np.ndarray] = {}

    def finished_pairs(self, scenario: str | None = None, learner: str | None = None) -> list[PairRecord]:
        scenarios = [each.name for each in self.manifest.scenarios]
        for kind, name, valid in [
            ("scenario", scenario, scenarios),
            ("learner", learner, self.manifest.learners),
        ]:
            if name is not None and name not in valid:
                raise unknown(kind, name, valid)
        return [pair for pair in self.manifest.pairs_of(scenario, learner) if pair.result.estimate]

    def values(self, pair: PairRecord) -> np.ndarray:
        """[evaluation seed, episode]"""
        return self.folder.values(pair.result.key, self.manifest.seeds)

    def policy(self, pair: PairRecord) -> np.ndarray | None:
        """The first evaluation seed's last one, [stage, history, state]. `random` has none."""
        return self.folder.read_trial(pair.result.key, "policy").get("policy")

    def regrets(self, pair: PairRecord) -> np.ndarray:
        """[evaluation seed]"""
        if pair.result.key not in self._regrets:
            scores = statistics.scores(self.values(pair), self.manifest.scenario(pair.scenario))
            self._regrets[pair.result.key] = scores.regret
        return self._regrets[pair.result.key]

    @cached_property
    def differences(self) -> dict[str, dict[tuple[str, str], Difference]]:
        """By scenario, each two learners with the better one first. A scenario's verdicts hold together."""
        found = {}
        for scenario in self.manifest.scenarios:
            regrets = {pair.learner: self.regrets(pair) for pair in self.finished_pairs(scenario.name)}
            pairs = list(combinations(sorted(regrets, key=lambda learner: regrets[learner].mean()), 2))
            each = [statistics.difference(regrets[learner], regrets[other]) for learner, other in pairs]
            found[scenario.name] = dict(zip(pairs, statistics.corrected(each), strict=True))
        return found

    def comparison_rows(self) -> csv_rows.Rows:
        body = (
            (scenario, *learners, *difference)
            for scenario, differences in self.differences.items()
            for learners, difference in differences.items()
        )
        return csv_rows.with_settings(self.manifest, COMPARISON, body)
