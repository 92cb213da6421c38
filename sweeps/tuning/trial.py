"""A trial: one setting of a learner, with its request for seeds and the answer to it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from exobench.learners.shared.batch import Settings
from exobench.streams import Purpose
from tracking.analysis.statistics import Scores
from tracking.store.manifest import TuningRecord

State = Literal["open", "complete", "pruned", "failed"]


class Request(NamedTuple):
    """A request for the results of one setting on the first `seeds` seeds."""

    key: str  # names the trial, and its result file if it has just one
    settings: Settings
    purpose: Purpose
    seeds: int


class Answer(NamedTuple):
    """The results that a `Request` asked for, or the reason why there are none."""

    scores: Scores | None = None
    error: str = ""  # why there are no scores
    seconds: float | None = None
    log: str = ""  # the path of its log file, in the results folder
    not_trained: str = ""  # why an agent's regret means nothing
    is_left_out: bool = False  # the error is that the learner needs something that the scenario lacks


@dataclass(eq=False)
class Trial:
    """The state of one trial, which its `Search` updates."""

    number: int
    request: Request  # the latest
    sampled: bool  # whether a sampler drew it; if not, it is a grid point
    unfit: str  # why it may win only if every trial is unfit; empty if it is fit
    state: State = "open"
    answer: Answer = field(default_factory=Answer)
    losses: np.ndarray = field(default_factory=lambda: np.zeros(0))  # [seed]: what the search minimises
    means: dict[int, float] = field(default_factory=dict)  # of the losses, by the number of seeds
    record: TuningRecord | None = None  # once it has ended

    @property
    def settings(self) -> Settings:
        """The value of each of the learner's parameters."""
        return self.request.settings

    @property
    def value(self) -> float:
        """The mean loss over the seeds that have run."""
        return self.means[len(self.losses)]

    @property
    def rank(self) -> tuple[bool, float, float]:
        """A sort key, least for the best trial: fit ones first, then by loss, and then by regret."""
        assert self.answer.scores
        return bool(self.unfit), self.value, self.answer.scores.regret.mean()
