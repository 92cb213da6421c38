"""The paper's structural results, as functions."""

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
from exobench.scenarios import Scenario
from exobench.simulation import Run, simulate
from exobench.tabular.chain import Chain
from exobench.tabular.model import Model
from exobench.tabular.tables import distinct


class Features(NamedTuple):
    transition: np.ndarray  # phi_p[s, a, s', x]
    reward: np.ndarray  # phi_r[s, a, x]


class TabularMdp(NamedTuple):
    transition: np.ndarray  # P[stage, s, a, s']
    reward: np.ndarray  # expected, [stage, s, a]


def linear_mixture_features(model: Model) -> Features:
    """With these features, P(s' | s, a) = phi_p . law and R(s, a) = phi_r . law."""
    _require_plain(model)
    size = model.n_states**2 * model.n_actions * model.n_exogenous
    require_at_most("states^2 x actions x exogenous values", size, MAX_TABLE, "Use a smaller problem.")
    leads_to = model.next_state[:, :, None, :] == np.arange(model.n_states)[:, None]
    return Features(leads_to.astype(float), model.reward.copy())


def tabular_mdp(scenario: Scenario) -> TabularMdp:
    """The ordinary MDP on the same states, with x averaged out. A cost is a negative reward."""
    model, law = scenario.model, _memoryless(scenario, "is not an MDP on its states alone")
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
    """A tabular MDP as an Exo-MDP, whose x fixes a next state and a reward for every (s, a).

    `transition[s, a, s']` holds probabilities. `reward[s, a]` is the reward; with `reward_values`,
    `reward[s, a, i]` is the probability of the i-th. x takes up to (|S| |R|)^(|S| |A|) values, and
    at most 2,000 are accepted.
    """
    transition, reward = as_numbers("transition", transition), as_numbers("reward", reward)
    pairs = transition.shape[:2]
    expected = pairs if reward_values is None else (*pairs, len(reward_values))
    if transition.ndim != 3 or transition.shape[2] != pairs[0] or reward.shape != expected:
        given = f"{transition.shape} and {reward.shape}"
        raise InputError(f"transition must be [s, a, s'] and reward {expected}, but they are {given}.")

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
    next_state, paid, chances = np.array(list(product(*outcomes))).T.reshape(3, *pairs, size)
    model = Model(next_state=next_state.astype(int), reward=paid, horizon=horizon, start=start)
    return Scenario(model, laws.probabilities(chances.prod(axis=(0, 1))), "lifted")


def coarsen(scenario: Scenario) -> tuple[Scenario, np.ndarray]:
    """Merge the values of x that act alike in every (s, a). Also returns the new number of each old value."""
    model, law = _plain(scenario), _memoryless(scenario, "can tell apart values that act alike")
    columns = np.concatenate([model.next_state, model.reward]).reshape(-1, law.size).T
    first, kind = distinct(columns)
    kept = np.sort(first)
    merged = np.searchsorted(kept, first[kind])
    coarse = dataclasses.replace(
        model, next_state=model.next_state[..., kept], reward=model.reward[..., kept]
    )
    table = law.table @ np.eye(len(kept))[merged]
    labels = {kind: each for kind, each in scenario.labels.items() if kind != "x"}
    return Scenario(coarse, laws.Law(table, law.context), scenario.name, labels=labels), merged


def with_random_start(scenario: Scenario, starts: Sequence[int], law: laws.LawLike | None = None) -> Scenario:
    """Add a first stage with no reward, which draws x and moves to the state numbered `starts[x]`.

    x is drawn from `law`, or else from the scenario's own law for its first stage.
    """
    model, own = _plain(scenario), _memoryless(scenario, "would remember the added draw")
    require_list("starts", starts)
    if len(starts) != own.size:
        raise InputError(
            f"starts names {len(starts)} states. Give one for each of the {own.size} values of x."
        )
    for state in starts:
        require_count("an entry of starts", state)
        if state >= model.n_states:
            raise InputError(f"starts holds {state}, but the states are 0 to {model.n_states - 1}.")
    if law is None and own.context.by_action:
        raise InputError("the scenario's law depends on the action. Give a law for the start.")
    entry = np.broadcast_to(starts, (1, *model.next_state.shape[1:]))
    longer = dataclasses.replace(
        model,
        next_state=np.concatenate([model.next_state, entry]),
        reward=np.concatenate([model.reward, np.zeros(entry.shape)]),
        horizon=model.horizon + 1,
        start=model.n_states,
    )
    if Chain.of_every_x(longer, 0).reachable()[:-1, 0, model.unexplored].any():
        raise InputError(
            "from these starts the horizon reaches states that problem() did not explore. "
            "Draw the start in the problem's own next_state instead."
        )
    if law is not None or own.context.per_stage:
        one_stage = dataclasses.replace(own.context, per_stage=False)
        later = [laws.Law(own.table[[stage % len(own.table)]], one_stage) for stage in range(model.horizon)]
        own = laws.stages([later[0] if law is None else law, *later])
    labels = {kind: each for kind, each in scenario.labels.items() if kind != "state"}
    return Scenario(longer, own, scenario.name, labels=labels)


def draw_policy(
    scenario: Scenario, learner: LearnerLike, parameters: Any = None, *, episodes: int, seed: int = 0
) -> Run:
    """One seed's run, whose `policy` is that of an episode drawn uniformly.

    Over the draw its value is `values.mean()`, so it falls short of the optimum by regret / episodes.
    """
    check_run(episodes, seeds=1)
    require_count("seed", seed)
    episode = int(np.random.default_rng(seed).integers(episodes))
    return simulate(scenario, learner, parameters, episodes=episodes, seeds=1, seed=seed, policy_of=episode)


def _plain(scenario: Scenario) -> Model:
    """The two tables alone: what a family's model knows beyond them would no longer hold."""
    if scenario.feedback != "reward":
        raise InputError("censored feedback does not carry over. Use the scenario with reward feedback.")
    _require_plain(scenario.model)
    return Model(**{field.name: getattr(scenario.model, field.name) for field in dataclasses.fields(Model)})


def _require_plain(model: Model) -> None:
    if not model.is_plain:
        raise InputError(
            "forbidden actions and terminal values do not carry over. Use a problem without them."
        )


def _memoryless(scenario: Scenario, otherwise: str) -> laws.Law:
    if scenario.law.context.memory:
        raise InputError(f"a scenario with a Markov law {otherwise}. Use a law without memory.")
    return scenario.law
