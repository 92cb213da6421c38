"""Small random problems, and their answers by brute force.

Each case states its law twice: as the library's `Law`, and as a plain function of the stage, all
earlier values of x and the action. Brute force uses only the function.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from exobench import Model, Scenario, laws

LAW_KINDS = ("iid", "stages", "markov-1", "markov-2", "by-action", "mixed")


class Case(NamedTuple):
    scenario: Scenario
    chances: Callable[[int, tuple[int, ...], int], np.ndarray]


def random_rows(rng, *shape):
    """Probabilities along the last axis, some of them 0."""
    weights = rng.random(shape) * (rng.random(shape) < 0.8)
    weights[..., -1] += ~weights.any(axis=-1)
    return weights / weights.sum(axis=-1, keepdims=True)


def random_law(rng, kind, horizon, actions, size):
    first = random_rows(rng, size)
    if kind == "iid":
        return laws.probabilities(first), lambda stage, past, action: first
    if kind == "stages":
        rows = random_rows(rng, horizon, size)
        return laws.stages(rows), lambda stage, past, action: rows[stage]
    if kind == "by-action":
        rows = random_rows(rng, actions, size)
        return laws.by_action(rows), lambda stage, past, action: rows[action]
    if kind == "mixed":
        kinds = "iid", "markov-1", "markov-2"
        parts = [
            [random_law(rng, rng.choice(kinds), horizon, actions, size) for _ in range(actions)]
            for _ in range(horizon)
        ]
        law = laws.stages([laws.by_action([part[0] for part in row]) for row in parts])
        return law, lambda stage, past, action: parts[stage][action][1](stage, past, action)
    order = {"markov-1": 1, "markov-2": 2}[kind]
    matrix = random_rows(rng, *[size] * (order + 1))
    law = laws.markov(matrix, first)
    return law, lambda stage, past, action: matrix[past[-order:]] if len(past) >= order else first


def random_case(seed, kind="iid", states=4, actions=3, exogenous=3, horizon=3, objective="reward"):
    """Rewards are few whole numbers, so that rows repeat, states merge and actions tie."""
    rng, shape = np.random.default_rng(seed), (states, actions, exogenous)
    model = Model(
        next_state=rng.integers(states, size=shape),
        reward=rng.integers(-1, 2, size=shape),
        horizon=horizon,
        start=rng.integers(states),
        objective=objective,
    )
    law, chances = random_law(rng, kind, horizon, actions, exogenous)
    return Case(Scenario(model, law), chances)


def cases(kind="iid", exogenous=3):
    return st.builds(
        random_case,
        seed=st.integers(0, 10**6),
        kind=st.just(kind),
        states=st.sampled_from([3, 4, 2, 1]),
        actions=st.sampled_from([2, 3, 1]),
        exogenous=st.sampled_from([*range(2, exogenous + 1), 1]),
        horizon=st.sampled_from([3, 4, 2, 1]),
        objective=st.sampled_from(["reward", "cost"]),
    )


def in_units(model, reward):
    return -reward if model.objective == "cost" else reward


def best_value(case):
    """The optimum over policies that see everything so far, by walking the whole tree."""
    model = case.scenario.model

    def best(state, past):
        if len(past) == model.horizon:
            return 0.0
        return max(
            sum(
                chance
                * (model.reward[state, action, x] + best(model.next_state[state, action, x], (*past, x)))
                for x, chance in enumerate(case.chances(len(past), past, action))
            )
            for action in range(model.n_actions)
        )

    return in_units(model, best(model.start, ()))


def value_of(case, choose):
    """The mean over every sequence of x, for the policy `choose(stage, all earlier x, state)`."""
    model, mean = case.scenario.model, 0.0
    for draws in product(range(model.n_exogenous), repeat=model.horizon):
        state, chance, total = model.start, 1.0, 0.0
        for stage, x in enumerate(draws):
            action = choose(stage, draws[:stage], state)
            chance *= case.chances(stage, draws[:stage], action)[x]
            total += model.reward[state, action, x]
            state = model.next_state[state, action, x]
        mean += chance * total
    return in_units(model, mean)


def value_of_mixed(case, probabilities):
    """The same for `probabilities[stage, state, action]`."""
    model = case.scenario.model

    def mean(state, past):
        if len(past) == model.horizon:
            return 0.0
        return sum(
            share * chance * (model.reward[state, a, x] + mean(model.next_state[state, a, x], (*past, x)))
            for a, share in enumerate(probabilities[len(past), state])
            for x, chance in enumerate(case.chances(len(past), past, a))
        )

    return in_units(model, mean(model.start, ()))
