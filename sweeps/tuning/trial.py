"""A trial of a search: what it asks for, and what it has been told."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from exobench.learners.shared.batch import Settings
from exobench.simulation import Purpose
from tracking.analysis.statistics import Scores
from tracking.store.manifest import TuningRecord

State = Literal["open", "complete", "pruned", "failed"]


class Request(NamedTuple):
    key: str
    settings: Settings
    purpose: Purpose
    seeds: int


class Answer(NamedTuple):
    scores: Scores | None = None
    error: str = ""  # why there are none
    seconds: float | None = None
    log: str = ""
    not_trained: str = ""  # why an agent's regret means nothing


@dataclass(eq=False)
class Trial:
    number: int
    request: Request  # the latest
    sampled: bool  # and no grid point
    unfit: str
    state: State = "open"
    answer: Answer = field(default_factory=Answer)
    losses: np.ndarray = field(default_factory=lambda: np.zeros(0))  # [seed]: what the search minimises
    means: dict[int, float] = field(default_factory=dict)  # of the losses, by the number of seeds
    record: TuningRecord | None = None  # once it has ended

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @property
    def value(self) -> float:
        return self.means[len(self.losses)]

    @property
    def rank(self) -> tuple[bool, float, float]:
        """The least wins. Regret settles a tie between final policies."""
        assert self.answer.scores
        return bool(self.unfit), self.value, self.answer.scores.regret.mean()
