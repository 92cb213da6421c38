"""The uniform policy, which shows what no knowledge at all costs."""

from exobench.learners.shared.batch import BatchLearner
from exobench.policies import Policy, RandomPolicy
from exobench.simulated.environment import Steps


class Random(BatchLearner):
    """Chooses every allowed action with equal probability."""

    name = "random"
    needs_graph = False
    is_fixed = True

    def policy(self) -> list[Policy]:
        """A random policy for each seed."""
        return [RandomPolicy(self.model, rng) for rng in self.rngs]

    def observe(self, episodes: Steps) -> None:
        """Ignore the `episodes`."""
