"""Base-stock policies on a step function, for the learners that search for a level."""

import math
from collections.abc import Iterable

from exobench.policies import HeuristicPolicy, Policy
from exobench.stock import WithStockLevels


class BaseStockPolicies:
    """The base-stock policies of `dynamics`. Levels count in packs, which are mostly single items.

    Attributes:
        pack: The items in a pack.
        top: The highest level worth trying: the largest demand over the lead time and one more period.
    """

    def __init__(self, dynamics: WithStockLevels) -> None:
        self._dynamics = dynamics
        self._policies: dict[int, Policy] = {}
        self.pack = dynamics.actions[0].step
        largest = min(dynamics.exogenous[-1], dynamics.actions[0].high)
        self.top = math.ceil(min((dynamics.lead_time + 1) * largest, dynamics.max_position) / self.pack)

    def at(self, levels: Iterable[int]) -> list[Policy]:
        """The policy for each of `levels`. Equal levels share one object, and so are played together."""
        wanted = list(map(int, levels))
        for level in set(wanted) - self._policies.keys():
            parameters = {"level": level * self.pack}
            self._policies[level] = HeuristicPolicy(self._dynamics, "best_base_stock", parameters)
        return [self._policies[level] for level in wanted]
