"""Planning without tables: the best policy that can be found for a law, by simulation alone."""

from typing import NamedTuple

import numpy as np

from exobench.criteria import Criterion, Value
from exobench.dynamics import Dynamics
from exobench.errors import NotApplicable
from exobench.policies import HeuristicPolicy, Policy
from exobench.simulated import policy_search
from exobench.simulated.effort import Effort, Search
from exobench.simulated.evaluation import returns
from exobench.simulated.heuristic_search import best_heuristic

CLEAR_LEAD = 2  # the standard errors by which a searched baseline must beat the best heuristic to replace it


class Found(NamedTuple):
    """The policies that a search found for one law."""

    best: Policy
    heuristics: dict[str, HeuristicPolicy]  # each at its best parameters


def can_plan(dynamics: Dynamics) -> bool:
    """Whether a policy can be planned for `dynamics` without tables."""
    return dynamics.has_quantities or type(dynamics).own_plan is not Dynamics.own_plan


def find_heuristic(
    dynamics: Dynamics, name: str, law: np.ndarray, criterion: Criterion, rng: np.random.Generator
) -> HeuristicPolicy:
    """The heuristic `name` at its best parameters. The other arguments are as for `find_best`."""
    return best_heuristic(Search(dynamics, law, criterion, rng, Effort.thorough(dynamics)), name)


def find_best(
    dynamics: Dynamics,
    law: np.ndarray,
    criterion: Criterion,
    rng: np.random.Generator,
    heuristics_only: bool = False,
) -> Found:
    """Search thoroughly for the best policy, as a baseline needs. It is never worse than the best heuristic.

    Args:
        dynamics: The problem.
        law: The probabilities `[stage, history, x]`.
        criterion: What is to be maximised.
        rng: Draws the paths of the search. Report values on others, or the winner looks better than it is.
        heuristics_only: Whether to stop once the heuristics are tuned. The best policy is then the
            first of them.
    """
    search = Search(dynamics, law, criterion, rng, Effort.thorough(dynamics))
    heuristics = {name: best_heuristic(search, name) for name in dynamics.heuristics()}
    if heuristics_only:
        return Found(next(iter(heuristics.values())), heuristics)
    own = dynamics.own_plan(law, criterion, is_thorough=True)
    if own is not None and (not heuristics or dynamics.known_optimum(law, criterion) is not None):
        return Found(own, heuristics)
    if not heuristics:
        raise NotApplicable("planning without tables needs states and actions that are quantities.")
    paths, deciding = search.deciding_paths(24)
    rewards = {policy: _finite(returns(policy, paths, deciding)) for policy in heuristics.values()}
    simple = max(rewards, key=lambda policy: rewards[policy].mean())
    if own is None and not dynamics.has_quantities:
        return Found(simple, heuristics)
    searched = own or policy_search.improve(search, simple)
    lead = Value.mean_of(_finite(returns(searched, paths, deciding)) - rewards[simple])
    return Found(searched if lead > CLEAR_LEAD * lead.se else simple, heuristics)


def plan(
    dynamics: Dynamics, law: np.ndarray, criterion: Criterion, rng: np.random.Generator, last: Policy | None
) -> Policy:
    """Plan quickly on a learner's estimate of the law. The arguments are as for `find_best`.

    `last` is the policy that was planned on the learner's previous estimate, if any. The search goes on from
    it, unless a heuristic is now better.
    """
    own = dynamics.own_plan(law, criterion, is_thorough=False)
    if own is not None:
        return own
    search = Search(dynamics, law, criterion, rng, Effort.quick(dynamics))
    paths, deciding = search.deciding_paths(3)

    def reward(policy: Policy) -> float:
        return float(_finite(returns(policy, paths, deciding)).mean())

    tried: list[Policy] = [best_heuristic(search, name) for name in dynamics.heuristics()]
    rewards = {policy: reward(policy) for policy in [*tried, *([last] if last else [])]}
    searched = policy_search.improve(search, max(rewards, key=rewards.__getitem__))
    rewards[searched] = reward(searched)
    return max(rewards, key=rewards.__getitem__)


def _finite(rewards: np.ndarray) -> np.ndarray:
    """`rewards`, in which a path whose state overflowed counts as very bad."""
    return np.where(np.isfinite(rewards), rewards, -1e100)
