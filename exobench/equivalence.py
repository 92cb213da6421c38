"""Conversions between Exo-MDPs, ordinary MDPs and linear mixture MDPs.

They are the constructions of Wan, Sinclair, Shah and Wainwright (arXiv 2409.14557): its section "Structural
Equivalence and the Effective Dimension of Exo-MDPs", and its appendix "Remarks on the Exo-MDP setup".
All need a problem with tables. In shapes, s is a state, a an action, s' the next state, and x the number of
an exogenous value.
"""

import dataclasses
import math
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from exobench import laws
from exobench.errors import InputError, as_numbers, require_count, require_list
from exobench.learners import LearnerLike
from exobench.limits import MAX_EXOGENOUS, MAX_TABLE, check_run, require_at_most
from exobench.runs import Run
from exobench.scenarios import Scenario
from exobench.simulation import simulate
from exobench.tabular.chain import Chain
from exobench.tabular.model import Model
from exobench.tabular.tables import distinct


class Features(NamedTuple):
    """The features that make an Exo-MDP a linear mixture MDP.

    Attributes:
        transition: The paper's phi_p, [s, a, s', x]. It is 1 where x leads from (s, a) to s', and else 0.
        reward: The paper's phi_r, [s, a, x]: the reward of (s, a) under each x.
    """

    transition: np.ndarray
    reward: np.ndarray


class TabularMdp(NamedTuple):
    """An ordinary finite-horizon MDP.

    Attributes:
        transition: The probability of each next state, [stage, s, a, s'].
        reward: The expected reward, [stage, s, a]. A cost is a negative reward.
    """

    transition: np.ndarray
    reward: np.ndarray


def linear_mixture_features(model: Model) -> Features:
    """Write an Exo-MDP as a linear mixture MDP, as in part (b) of the paper's equivalence theorem.

    Args:
        model: The tables of a problem with no forbidden actions and no terminal values.

    Returns:
        Features for which P(s' | s, a) = phi_p . theta and R(s, a) = phi_r . theta, where theta is the law
        of x.
    """
    _require_plain(model)
    size = model.n_states**2 * model.n_actions * model.n_exogenous
    require_at_most("states^2 x actions x exogenous values", size, MAX_TABLE, "Use a smaller problem.")
    leads_to = model.next_state[:, :, None, :] == np.arange(model.n_states)[:, None]
    return Features(leads_to.astype(float), model.reward.copy())


def tabular_mdp(scenario: Scenario) -> TabularMdp:
    """Average x out, which leaves an ordinary MDP on the same states.

    Args:
        scenario: A scenario with no Markov law, no forbidden actions and no terminal values.

    Returns:
        The transition probabilities and expected rewards of each stage.
    """
    model = scenario.model
    law = _memoryless_law(scenario, "is not an MDP on its states alone")
    size = model.horizon * model.n_states**2 * model.n_actions
    require_at_most("stages x states^2 x actions", size, MAX_TABLE, "Use a smaller problem.")
    features = linear_mixture_features(model)
    theta = np.broadcast_to(law.table[:, 0], (model.horizon, model.n_actions, law.size))
    return TabularMdp(
        np.einsum("satx,hax->hsat", features.transition, theta),
        np.einsum("sax,hax->hsa", features.reward, theta),
    )


def lift(
    transition: Any,
    reward: Any,
    horizon: int,
    *,
    reward_values: Sequence[float] | None = None,
    start: int = 0,
) -> Scenario:
    """Write an ordinary MDP as an Exo-MDP, as in part (a) of the paper's equivalence theorem.

    One value of x fixes a next state and a reward for every (s, a). With S states, A actions and R rewards,
    x therefore takes up to (S R)^(S A) values. At most 2,000 are accepted, so this suits only tiny MDPs.

    Args:
        transition: The probability of each next state, [s, a, s'].
        reward: The rewards, [s, a]. With `reward_values`, the probability of each of those, [s, a, value].
        horizon: The number of stages in an episode.
        reward_values: The values that a random reward can take.
        start: The number of the first state.

    Returns:
        A scenario called "lifted", in which every policy has the value that it has in the MDP.
    """
    transition = as_numbers("transition", transition)
    reward = as_numbers("reward", reward)
    pairs = transition.shape[:2]
    expected = pairs if reward_values is None else (*pairs, len(reward_values))
    if transition.ndim != 3 or transition.shape[2] != pairs[0] or reward.shape != expected:
        raise InputError(
            f"transition must have the shape (states, actions, states) and reward the shape {expected}, "
            f"but they are {transition.shape} and {reward.shape}."
        )

    outcomes = []  # for each (s, a): (next state, reward, probability)
    for pair in np.ndindex(pairs):
        states = enumerate(laws.probabilities(transition[pair]).table.ravel())
        rewards = [(reward[pair], 1.0)]
        if reward_values is not None:
            rewards = list(zip(reward_values, laws.probabilities(reward[pair]).table.ravel(), strict=True))
        outcomes.append(
            [(state, paid, p * q) for (state, p), (paid, q) in product(states, rewards) if p * q > 0]
        )
    size = math.prod(map(len, outcomes))
    require_at_most("the number of lifted exogenous values", size, MAX_EXOGENOUS, "Lift a smaller MDP.")
    # Each combination of the pairs' outcomes is a value of x. The three arrays are [s, a, x].
    next_state, paid, chances = np.array(list(product(*outcomes))).T.reshape(3, *pairs, size)
    model = Model(next_state=next_state.astype(int), reward=paid, horizon=horizon, start=start)
    return Scenario(model, laws.probabilities(chances.prod(axis=(0, 1))), "lifted")


def coarsen(scenario: Scenario) -> tuple[Scenario, np.ndarray]:
    """Merge the values of x that give the same next state and reward in every (s, a).

    This is the paper's coarsening map. The number of values that are left bounds the effective dimension.

    Args:
        scenario: A scenario with reward feedback, and no Markov law, forbidden actions or terminal values.

    Returns:
        The equivalent scenario on the merged values, and the new number of each old value, [x].
    """
    model = _plain_model(scenario)
    law = _memoryless_law(scenario, "cannot be coarsened, since merged values may predict different futures")
    effects = np.concatenate([model.next_state, model.reward]).reshape(-1, law.size).T  # a row for each x
    first_of_group, group = distinct(effects)
    kept = np.sort(first_of_group)
    merged = np.searchsorted(kept, first_of_group[group])
    coarse = dataclasses.replace(
        model, next_state=model.next_state[..., kept], reward=model.reward[..., kept]
    )
    table = law.table @ np.eye(len(kept))[merged]
    labels = {axis: names for axis, names in scenario.labels.items() if axis != "x"}
    return Scenario(coarse, laws.Law(table, law.context), scenario.name, labels=labels), merged


def with_random_start(scenario: Scenario, starts: Sequence[int], law: laws.LawLike | None = None) -> Scenario:
    """Give a scenario a random first state, as in the paper's "Remarks on Fixed Single Starting State".

    It adds a dummy state and a first stage with no reward, which draws x and moves to `starts[x]`.

    Args:
        scenario: A scenario with reward feedback, and no Markov law, forbidden actions or terminal values.
        starts: The number of the first state for each value of x, [x].
        law: The law of that first x. By default it is the scenario's law for its first stage.

    Returns:
        A scenario with one more state and one more stage.
    """
    model = _plain_model(scenario)
    scenario_law = _memoryless_law(scenario, "cannot have a random start, since later x would depend on it")
    require_list("starts", starts)
    if len(starts) != scenario_law.size:
        raise InputError(
            f"starts names {len(starts)} states. Give one for each of the {scenario_law.size} values of x."
        )
    for state in starts:
        require_count("an entry of starts", state)
        if state >= model.n_states:
            raise InputError(f"starts holds {state}, but the states are 0 to {model.n_states - 1}.")
    if law is None and scenario_law.context.by_action:
        raise InputError("the scenario's law depends on the action. Give a law for the start.")
    dummy_row = np.broadcast_to(starts, (1, *model.next_state.shape[1:]))
    longer = dataclasses.replace(
        model,
        next_state=np.concatenate([model.next_state, dummy_row]),
        reward=np.concatenate([model.reward, np.zeros(dummy_row.shape)]),
        horizon=model.horizon + 1,
        start=model.n_states,
    )
    if Chain.of_every_x(longer, 0).reachable()[:-1, 0, model.unexplored].any():
        raise InputError(
            "from these starts the horizon reaches states that problem() did not explore. "
            "Draw the start in the problem's own next_state instead."
        )
    longer_law = scenario_law
    if law is not None or scenario_law.context.per_stage:
        table = scenario_law.table
        one_stage = dataclasses.replace(scenario_law.context, per_stage=False)
        later = [laws.Law(table[[stage % len(table)]], one_stage) for stage in range(model.horizon)]
        longer_law = laws.stages([later[0] if law is None else law, *later])
    labels = {axis: names for axis, names in scenario.labels.items() if axis != "state"}
    return Scenario(longer, longer_law, scenario.name, labels=labels)


def draw_policy(
    scenario: Scenario, learner: LearnerLike, parameters: Any = None, *, episodes: int, seed: int = 0
) -> Run:
    """Turn a learner into one policy, by running it and drawing one of its episodes uniformly.

    This is the paper's "Regret to Value Function Estimation Error Conversion". On average over the draw,
    the policy falls short of the optimum by the run's regret divided by its episodes.

    Args:
        scenario: The scenario to learn on.
        learner: A built-in learner's name, or a class of yours, as `exobench.simulate` takes it.
        parameters: The learner's parameters, by name.
        episodes: The length of the run.
        seed: The root seed of the run and of the draw.

    Returns:
        A run with one seed, whose `policy` is that of the episode drawn.
    """
    check_run(episodes, seeds=1)
    require_count("seed", seed)
    episode = int(np.random.default_rng(seed).integers(episodes))
    return simulate(scenario, learner, parameters, episodes=episodes, seeds=1, seed=seed, policy_of=episode)


def _plain_model(scenario: Scenario) -> Model:
    """The scenario's tables as a base `Model`. A family's extras, such as sales, do not survive a change."""
    if scenario.feedback != "reward":
        raise InputError("a scenario with censored feedback cannot be converted. Use reward feedback.")
    _require_plain(scenario.model)
    return Model(**{field.name: getattr(scenario.model, field.name) for field in dataclasses.fields(Model)})


def _require_plain(model: Model) -> None:
    if not model.is_plain:
        raise InputError(
            "a problem with forbidden actions or terminal values cannot be converted. Use one without them."
        )


def _memoryless_law(scenario: Scenario, objection: str) -> laws.Law:
    """The scenario's law. A Markov law is refused, with the `objection` as the reason."""
    if scenario.law.context.memory:
        raise InputError(f"a scenario with a Markov law {objection}. Use a law without memory.")
    return scenario.law
