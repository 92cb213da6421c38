"""The uniform policy."""

from exobench.learners.shared.batch import BatchLearner


class Random(BatchLearner):
    """Chooses every action with equal probability. Evaluated exactly, so it is never played."""

    name = "random"
