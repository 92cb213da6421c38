"""Hindsight learning, after Sinclair et al. (2023).

Once an episode's x_1, ..., x_H are known, what is left is a deterministic problem. The learner solves it from
every state and action, and acts on the mean of those solutions. `shared/replay.py` has the update.
"""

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
        """The learning rate that makes Q the plain mean of its targets.

        Args:
            episode: k, counted from 1.

        Returns:
            1 / k.
        """
        return 1 / episode
