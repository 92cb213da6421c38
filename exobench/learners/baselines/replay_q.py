"""Q-learning on replayed x, after FQL (arXiv 2007.00080) and ExAQ (arXiv 2603.02862).

One observed x tells what every action would have done in every state, so all of Q is updated after each
episode, and nothing needs exploring. `shared/replay.py` has the update.
"""

from exobench.learners.shared.replay import ReplayLearner


class ReplayQ(ReplayLearner):
    """Q-learning that replays each x for every state and action, with no bonus.

    From the last stage back, Q_h(s, a) moves towards r(s, a, x_h) + max Q_{h+1}(next state).
    """

    name = "replay-q"
    revision = 2
    foresight = False

    def rate(self, episode: int) -> float:
        """The learning rate of `q-learning`, which weighs recent targets more.

        Args:
            episode: k, counted from 1.

        Returns:
            (H + 1) / (H + k), where H is the horizon.
        """
        return (self.model.horizon + 1) / (self.model.horizon + episode)
