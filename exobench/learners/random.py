"""The uniform policy."""

from exobench.learners.base import BatchLearner


class Random(BatchLearner):
    """Chooses every action with equal probability. Evaluated exactly, so it is never played."""

    name = "random"
