"""Planning without tables: the best policy that can be found for a law, by simulation alone."""

from typing import NamedTuple

import numpy as np

from exobench.criteria import Criterion
from exobench.dynamics import Dynamics
from exobench.errors import NotApplicable
from exobench.policies import HeuristicPolicy, Policy
from exobench.simulated.evaluation import returns
from exobench.simulated.paths import Paths, Sampler

SEARCH_PATHS = 200
SEARCH_PERIODS = 400


class Found(NamedTuple):
    """The policies that a search found for one law."""

    best: Policy
    others: dict[str, Policy]  # each heuristic at its best parameters, and the family's own policies


def can_plan(dynamics: Dynamics) -> bool:
    """Whether a policy can be planned for `dynamics` without tables."""
    return dynamics.has_quantities or type(dynamics).own_plan is not Dynamics.own_plan


def best_heuristic(dynamics: Dynamics, name: str, paths: Paths, criterion: Criterion) -> HeuristicPolicy:
    """The heuristic `name` of `dynamics`, at the parameters that do best on `paths` under `criterion`."""
    heuristic = dynamics.heuristics()[name]
    frequencies = np.bincount(paths.numbers.ravel(), minlength=dynamics.n_exogenous) / paths.numbers.size
    guess = heuristic.guess(frequencies) if heuristic.guess else {}
    grids = {key: np.asarray(values) for key, values in heuristic.grid.items()}
    place = {key: int(np.abs(grid - guess.get(key, grid[0])).argmin()) for key, grid in grids.items()}

    def policy_at(indices: dict[str, int]) -> HeuristicPolicy:
        return HeuristicPolicy(
            dynamics, name, {key: grids[key][index].item() for key, index in indices.items()}
        )

    best = returns(policy_at(place), paths, criterion).mean()
    has_improved = True
    while has_improved:
        has_improved = False
        for key in grids:
            for move in (-1, 1):
                tried = place | {key: min(max(place[key] + move, 0), len(grids[key]) - 1)}
                if (reward := returns(policy_at(tried), paths, criterion).mean()) > best:
                    best, place, has_improved = reward, tried, True
    return policy_at(place)


def search_paths(law: np.ndarray, criterion: Criterion, rng: np.random.Generator) -> tuple[Paths, Criterion]:
    """Paths of `law` from `rng` on which to compare policies, and `criterion` shortened to their length."""
    if criterion.average:
        criterion = Criterion(SEARCH_PERIODS, criterion.cycle, average=True, warm_up=criterion.warm_up)
    return Sampler(law).draw(rng, criterion.periods, SEARCH_PATHS), criterion


def find_best(dynamics: Dynamics, law: np.ndarray, criterion: Criterion, rng: np.random.Generator) -> Found:
    """Search thoroughly for the best policy, as a baseline needs.

    Args:
        dynamics: The problem.
        law: The probabilities `[stage, history, x]`.
        criterion: What is to be maximised.
        rng: Draws the paths of the search. Report values on others, or the winner looks better than it is.
    """
    paths, short = search_paths(law, criterion, rng)
    others: dict[str, Policy] = {
        name: best_heuristic(dynamics, name, paths, short) for name in dynamics.heuristics()
    }
    others |= dynamics.own_policies(law, criterion, rng)
    if not others:
        raise NotApplicable("this problem has no planner without tables.")
    return Found(max(others.values(), key=lambda policy: returns(policy, paths, short).mean()), others)


def plan(
    dynamics: Dynamics, law: np.ndarray, criterion: Criterion, rng: np.random.Generator, last: Policy | None
) -> Policy:
    """Plan quickly on a learner's estimate of the law. The arguments are as for `find_best`.

    `last` is the policy that was planned on the learner's previous estimate, if any.
    """
    return dynamics.own_plan(law, criterion, last) or find_best(dynamics, law, criterion, rng).best
