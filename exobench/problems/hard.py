"""The instances behind the paper's three lower bounds.

Each hides signs in a law that is almost uniform, by a margin set for `built_for` episodes, and an
action is a guess at r signs. `signs` seeds the hidden ones. With horizon 1, the first two are the
paper's one-step bandits.
"""

import dataclasses
from itertools import product
from math import ceil, sqrt
from typing import Any

import numpy as np

from exobench.errors import InputError, require_amount, require_count
from exobench.laws import stages
from exobench.limits import check_exogenous, check_size, power
from exobench.problems.custom import problem
from exobench.problems.shared.building import scenario_function
from exobench.scenarios import Scenario


@scenario_function
def hard_unobserved(*, r: int, horizon: int, built_for: int, signs: int = 0) -> Scenario:
    """Build the hard instance for a learner that is not shown x.

    The first stage wins or loses 1, and every later stage repeats that. The optimum is 2 c r H.

    Args:
        r: The number of hidden signs.
        horizon: The number of stages.
        built_for: The number of episodes K for which the instance is hardest.
        signs: The seed of the hidden signs.

    Returns:
        The scenario.
    """
    _check(r, horizon, built_for, signs)
    guesses, pairs = _guesses(r, states=2 * horizon, horizon=horizon)

    def outcome(state: Any, guess: Any, x: Any) -> int:
        return _match(guess, x) if state == "start" else state[1]

    def next_state(state: Any, guess: Any, x: Any) -> Any:
        stage = 1 if state == "start" else state[0]
        return (stage + 1, outcome(state, guess, x)) if stage < horizon else state

    law = _tilted(_hidden(r, signs)[0], _tilt(r, built_for))
    built = problem(
        tables=True,
        start="start",
        actions=guesses,
        exogenous=pairs,
        law=law,
        horizon=horizon,
        next_state=next_state,
        reward=outcome,
    )
    return _noted(
        built, "hard-unobserved", r, horizon, built_for, "H r sqrt(K)", horizon * r * sqrt(built_for)
    )


@scenario_function
def hard_observed(*, r: int, horizon: int, built_for: int, signs: int = 0) -> Scenario:
    """Build the hard instance for a learner that is shown x.

    The guess is made once, and pays 1 in each stage until a rare draw contradicts it.

    Args:
        r: The number of hidden signs.
        horizon: The number of stages.
        built_for: The number of episodes K for which the instance is hardest.
        signs: The seed of the hidden signs.

    Returns:
        The scenario.
    """
    _check(r, horizon, built_for, signs)
    guesses, pairs = _guesses(r, states=1 + 2 * power(2, r), horizon=horizon)
    hidden = _hidden(r, signs)[0]

    def next_state(state: Any, guess: Any, x: Any) -> Any:
        if state == "start":
            return (True, guess) if horizon > 1 else state
        alive, kept = state
        return alive and (x is None or _match(kept, x) == 1), kept

    def reward(state: Any, guess: Any, x: Any) -> float:
        return (1 + _match(guess, x)) / 2 if horizon == 1 else float(state != "start" and state[0])

    if horizon == 1:
        values, law = pairs, _tilted(hidden, min(1 / 4, sqrt(r / (12 * built_for))))
    else:
        informative = _tilted(hidden, min(1 / 4, sqrt(r / built_for))) / (2 * horizon)
        values, law = [None, *pairs], np.append(1 - 1 / (2 * horizon), informative)
    built = problem(
        tables=True,
        start="start",
        actions=guesses,
        exogenous=values,
        law=law,
        horizon=horizon,
        next_state=next_state,
        reward=reward,
    )
    return _noted(built, "hard-observed", r, horizon, built_for, "H sqrt(r K)", horizon * sqrt(r * built_for))


@scenario_function
def hard_stage_varying(*, r: int, horizon: int, built_for: int, signs: int = 0) -> Scenario:
    """Build the hard instance for a law that changes with the stage.

    An extra first stage picks one of H/2 bandits, and the last H/2 stages repeat its outcome.
    The optimum is c r H.
    Each bandit is played 2K/H times, so c is set for that many. The paper's c, set for K, would keep
    the regret of every policy below a multiple of H r sqrt(K).

    Args:
        r: The number of hidden signs.
        horizon: The number of stages, which is even, without the extra first one.
        built_for: The number of episodes K for which the instance is hardest.
        signs: The seed of the hidden signs.

    Returns:
        The scenario.
    """
    _check(r, horizon, built_for, signs)
    half = horizon // 2
    if horizon % 2 or half > 2 * r:
        raise InputError(f"horizon is {horizon}, but must be even and at most 4 r = {4 * r}.")
    guesses, pairs = _guesses(r, states=2 * horizon * half, horizon=horizon)

    def next_state(state: Any, guess: Any, x: Any) -> Any:
        if state == "start":
            return 1, min(pairs.index(x) + 1, half), 0
        stage, chosen, outcome = state
        return stage + 1, chosen, _match(guess, x) if stage == chosen else outcome

    def reward(state: Any, guess: Any, x: Any) -> int:
        return state[2] if state != "start" and state[0] > half else 0

    tilt = _tilt(r, built_for, bandits=half)
    bandits = [_tilted(hidden, tilt) for hidden in _hidden(r, signs, count=half)]
    law = stages([(np.arange(2 * r) < half) / half, *bandits, *[np.full(2 * r, 1 / (2 * r))] * half])
    built = problem(
        tables=True,
        start="start",
        actions=guesses,
        exogenous=pairs,
        law=law,
        horizon=horizon + 1,
        next_state=next_state,
        reward=reward,
    )
    return _noted(
        built,
        "hard-stage-varying",
        r,
        horizon,
        built_for,
        "H^1.5 r sqrt(K)",
        horizon**1.5 * r * sqrt(built_for),
    )


@scenario_function
def guess_signs(*, r: int, tilt: float, values: int | None = None, signs: int = 0) -> Scenario:
    """A game of one stage and one state, in which every dimension of the law bears on the decision.

    The action guesses r signs. Then x names one of them with a sign, and the reward is 1 if the guess
    has that sign there. The effective dimension is r + 1, however many values x has.

    Args:
        r: The number of signs.
        tilt: From 0 to 1: x agrees with the hidden sign with probability (1 + tilt) / 2.
        values: The number of values of x, a multiple of 2 r. Each outcome is split into equally likely
            copies.
        signs: The seed of the hidden signs.

    Returns:
        The scenario.
    """
    _check(r, 1, 1, signs)
    require_amount("tilt", tilt)
    size = 2 * r if values is None else values
    require_count("values", size, least=1)
    check_exogenous(size)
    if tilt > 1 or size % (2 * r):
        raise InputError(
            f"tilt is {tilt} and values is {size}. Give a tilt up to 1, and a multiple of {2 * r}."
        )
    guesses, pairs = _guesses(r, states=1, horizon=1)
    copies = size // (2 * r)
    return problem(
        name="guess-signs",
        tables=True,
        start="start",
        actions=guesses,
        exogenous=[(*pair, copy) for pair in pairs for copy in range(copies)],
        law=np.repeat(_tilted(_hidden(r, signs)[0], tilt), copies) / copies,
        horizon=1,
        next_state=lambda state, guess, x: state,
        reward=lambda state, guess, x: (1 + _match(guess, x[:2])) / 2,
    )


def _check(r: int, horizon: int, built_for: int, signs: int) -> None:
    require_count("r", r, least=1)
    require_count("horizon", horizon, least=1)
    require_count("built_for", built_for, least=1)
    require_count("signs", signs)


def _guesses(r: int, states: int, horizon: int) -> tuple[list[Any], list[Any]]:
    """The actions, and the exogenous values (coordinate, sign)."""
    check_size(states, power(2, r), 2 * r + 1, horizon, "Lower r: there are 2^r actions.")
    return list(product((-1, 1), repeat=r)), list(product(range(r), (1, -1)))


def _match(guess: tuple[int, ...], x: tuple[int, int]) -> int:
    coordinate, sign = x
    return guess[coordinate] * sign


def _hidden(r: int, signs: int, count: int = 1) -> np.ndarray:
    return np.random.default_rng(signs).choice((-1, 1), size=(count, r))


def _tilt(r: int, built_for: int, bandits: int = 1) -> float:
    """The paper's c for the plays that each bandit gets, relative to the uniform probability 1 / 2r."""
    tilt = 2 * r * sqrt(2 * bandits / (5 * built_for)) / 10
    if tilt > 1:
        least = ceil(2 * bandits * r**2 / 125)
        raise InputError(f"built_for is {built_for}, too few for r = {r}. Give {least} or more.")
    return tilt


def _tilted(hidden: np.ndarray, tilt: float) -> np.ndarray:
    """P(coordinate j, sign b) = (1 + tilt hidden[j] b) / 2r"""
    return (1 + tilt * np.outer(hidden, (1, -1)).ravel()) / (2 * len(hidden))


def _noted(
    built: Scenario, name: str, r: int, horizon: int, built_for: int, formula: str, rate: float
) -> Scenario:
    notes: dict[str, Any] = {
        "family": name,
        "r": r,
        "H": horizon,
        "built_for": built_for,
        "rate_formula": formula,
        "rate": rate,
    }
    return dataclasses.replace(built, name=name, notes=notes)


PROBLEMS = {
    "guess-signs": guess_signs,
    "hard-unobserved": hard_unobserved,
    "hard-observed": hard_observed,
    "hard-stage-varying": hard_stage_varying,
}
