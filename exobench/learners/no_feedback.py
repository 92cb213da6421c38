"""The control: a learner that learns nothing. Where no learner beats it, a scenario cannot test learning."""

from typing import Any

import numpy as np

from exobench.learners.shared.batch import BatchLearner


class NoFeedback(BatchLearner):
    """Ignores all feedback, and plans as if every value of x were equally likely."""

    name = "no-feedback"
    needs_graph = False

    def start(self) -> None:
        """Plan once, on the uniform law."""
        size = self.model.n_exogenous
        self.plans = self.new_planner().greedy(np.full((self.seeds, 1, size), 1 / size))

    def policy(self) -> Any:
        """The same plan in every episode."""
        return self.plans

    def observe(self, episodes: Any) -> None:
        """Ignore the `episodes`."""
