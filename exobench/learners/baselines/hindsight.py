"""Hindsight learning, after Sinclair et al. (2023)."""

from exobench.learners.shared.replay import ReplayLearner


class Hindsight(ReplayLearner):
    """Acts on the mean, over the episodes seen, of the best total with their x known beforehand.

    Q_h(s, a) is the mean of r(s, a, x_h) + the most that x_{h+1}, ..., x_H allow from the next state.
    No policy has that foresight, so more data need not make it optimal.
    """

    name = "hindsight"
    revision = 2
    foresight = True

    def rate(self, episode: int) -> float:
        """1 / k after `episode` k, which makes Q the mean of its targets."""
        return 1 / episode
