"""Read access to a finished sweep: its manifest and its arrays, as every table and figure needs them."""

from contextlib import suppress
from functools import cached_property
from itertools import combinations
from os import PathLike

import numpy as np

from exobench.errors import InputError, unknown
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
    """The sweep in the results folder `folder`. A *pair* is one learner on one scenario."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Folder(folder)
        self.manifest = self.folder.finished_manifest()
        self._regrets: dict[str, np.ndarray] = {}
        for pair in self.manifest.pairs:
            self._add_medians(pair)

    def _add_medians(self, pair: PairRecord) -> None:
        """Compute a result's medians from its file, if the manifest was written without them."""
        result = pair.result
        if result.estimate is None or result.estimate.regret_median is not None:
            return
        with suppress(InputError):  # a damaged file is reported when its curves are asked for
            scenario = self.manifest.scenario(pair.scenario)
            final = self.folder.read_trial(result.key, "final").get("final")
            fresh = statistics.estimate(statistics.scores(self.values(pair), scenario, final), scenario)
            result.estimate = fresh.model_copy(update=result.estimate.model_dump(exclude_unset=True))

    def finished_pairs(self, scenario: str | None = None, learner: str | None = None) -> list[PairRecord]:
        """Return the pairs that have a result: all, or those of one `scenario` or `learner`, by name."""
        scenarios = [each.name for each in self.manifest.scenarios]
        for kind, name, valid in [
            ("scenario", scenario, scenarios),
            ("learner", learner, self.manifest.learners),
        ]:
            if name is not None and name not in valid:
                raise unknown(kind, name, valid)
        return [pair for pair in self.manifest.pairs_of(scenario, learner) if pair.result.estimate]

    def comparable_pairs(self, scenario: str | None = None, learner: str | None = None) -> list[PairRecord]:
        """Get the pairs whose regret can be compared: all that finished, but agents not trained here.

        Args:
            scenario: A scenario's name. By default, all scenarios.
            learner: A learner's name. By default, all learners.

        Returns:
            Their records.
        """
        return [pair for pair in self.finished_pairs(scenario, learner) if not pair.not_trained]

    def values(self, pair: PairRecord) -> np.ndarray:
        """Return the value of each episode's policy in the result of `pair`, `[seed, episode]`."""
        return self.folder.values(pair.result.key, self.manifest.seeds)

    def policy(self, pair: PairRecord) -> np.ndarray | None:
        """Return the first seed's last policy for `pair`, `[stage, history, state]`; None for `random`."""
        return self.folder.read_trial(pair.result.key, "policy").get("policy")

    def regrets(self, pair: PairRecord) -> np.ndarray:
        """Return the cumulative regret of each seed in the result of `pair`; of each block, in a backtest."""
        if pair.result.key not in self._regrets:
            scores = statistics.scores(self.values(pair), self.manifest.scenario(pair.scenario))
            self._regrets[pair.result.key] = scores.regret if scores.blocks is None else scores.blocks
        return self._regrets[pair.result.key]

    @cached_property
    def differences(self) -> dict[str, dict[tuple[str, str], Difference]]:
        """For each scenario, a comparison of every two learners, keyed with the better one first.

        The verdicts of one scenario are corrected together, by Holm's method.
        """
        found = {}
        for scenario in self.manifest.scenarios:
            regrets = {pair.learner: self.regrets(pair) for pair in self.comparable_pairs(scenario.name)}
            rivals = list(combinations(sorted(regrets, key=lambda learner: regrets[learner].mean()), 2))
            uncorrected = [statistics.difference(regrets[one], regrets[other]) for one, other in rivals]
            found[scenario.name] = dict(zip(rivals, statistics.corrected(uncorrected), strict=True))
        return found

    def comparison_rows(self) -> csv_rows.Rows:
        """Return `differences` as the header and rows of `tables/comparisons.csv`."""
        body = (
            (scenario, *learners, *difference)
            for scenario, differences in self.differences.items()
            for learners, difference in differences.items()
        )
        return csv_rows.with_settings(self.manifest, COMPARISON, body)
