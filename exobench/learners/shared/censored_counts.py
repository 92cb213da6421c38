"""Counts of partly seen values of x, and the posterior that a Dirichlet prior has given them.

A step shows the value of x, or that it was some value or more (a sell-out), or only that it lay in another
set. Given the first two kinds, each hazard P(x = k | x >= k) has a beta posterior of its own (Susarla and
Van Ryzin 1976). A set of the third kind is shared among its values, and then counts as the first kind.
"""

from collections import Counter
from math import lgamma
from typing import NamedTuple

import numpy as np

log_gamma = np.vectorize(lgamma, otypes=[float])


class Sample(NamedTuple):
    """What has been seen of one law."""

    exact: np.ndarray  # [x]: how often x was seen
    at_least: np.ndarray  # [x]: how often it was seen only to be x or more
    sets: np.ndarray  # [set, x]: the other sets that were seen, as booleans
    set_counts: np.ndarray  # [set]

    def shared_out(self, law: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """`exact`, with each other set shared among its values by `law[x]`: at random if `rng` is given."""
        if not len(self.sets):
            return self.exact
        shares = self.sets * (law + 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)
        added = self.set_counts[:, None] * shares if rng is None else rng.multinomial(self.set_counts, shares)
        return self.exact + added.sum(axis=0)


class CensoredCounts:
    """What each seed of a batch has seen in each context.

    Args:
        seeds: The number of seeds.
        contexts: The number of contexts, such as stages.
        size: The number of values of x.

    Attributes:
        informative: `[seed]`: the number of steps that ruled some value out.
    """

    def __init__(self, seeds: int, contexts: int, size: int) -> None:
        self._counts = np.zeros((2, seeds, contexts, size))
        self._sets: list[Counter[tuple[int, bytes]]] = [Counter() for _ in range(seeds)]
        self.informative = np.zeros(seeds, dtype=int)

    def add(self, contexts: np.ndarray, possible: np.ndarray) -> None:
        """Count the steps in `contexts[seed, period]`, which left the values `possible[seed, period, x]`."""
        size = possible.shape[-1]
        lowest = possible.argmax(axis=-1)
        number = possible.sum(axis=-1)
        is_informative = (number > 0) & (number < size)
        is_simple = (number == 1) | (number == size - lowest)
        self.informative += is_informative.sum(axis=1)
        seed, period = np.nonzero(is_informative & is_simple)
        kind = (number[seed, period] > 1).astype(int)
        np.add.at(self._counts, (kind, seed, contexts[seed, period], lowest[seed, period]), 1)
        for each, step in np.argwhere(is_informative & ~is_simple).tolist():
            self._sets[each][int(contexts[each, step]), possible[each, step].tobytes()] += 1

    def samples(self, seed: int, pooled: bool = False) -> list[Sample]:
        """The sample of `seed` in each context, or if `pooled` the one sample of all contexts together."""
        counts = self._counts[:, seed].sum(axis=1, keepdims=True) if pooled else self._counts[:, seed]
        found: list[Counter[bytes]] = [Counter() for _ in counts[0]]
        for (context, members), number in self._sets[seed].items():
            found[0 if pooled else context][members] += number
        return [
            Sample(
                exact,
                at_least,
                np.frombuffer(b"".join(sets), dtype=bool).reshape(-1, len(exact)),
                np.array(list(sets.values()), dtype=int),
            )
            for exact, at_least, sets in zip(*counts, found, strict=True)
        ]


def tail_sums(values: np.ndarray) -> np.ndarray:
    """The sums of `values[..., x]` from each x on."""
    return np.flip(np.flip(values, axis=-1).cumsum(axis=-1), axis=-1)


def hazard_masses(prior: np.ndarray, exact: np.ndarray, at_least: np.ndarray) -> np.ndarray:
    """The parameters of each hazard's beta posterior.

    Args:
        prior: `[x]`: the Dirichlet prior's pseudo-observations.
        exact, at_least: As in `Sample`.

    Returns:
        `[2, x]`, without the last x: the mass at x, and the mass that is known to be above it.
    """
    return np.array([(prior + exact)[:-1], tail_sums(prior + exact + at_least)[1:]])


def law_from(masses: np.ndarray) -> np.ndarray:
    """The law `[x]` whose hazards are in the proportions of `masses`, which is like `hazard_masses`."""
    total = masses.sum(axis=0)
    survival = np.append(1, np.cumprod(masses[1] / total))
    return survival * np.append(masses[0] / total, 1)


def log_evidence(prior: np.ndarray, exact: np.ndarray, at_least: np.ndarray) -> float:
    """The log probability of a sample under a Dirichlet prior. The arguments are as for `hazard_masses`."""
    seen = max(1, np.flatnonzero(exact + at_least).max(initial=0) + 1)  # later hazards have no data

    def log_betas(masses: np.ndarray) -> float:
        return float(log_gamma(masses[:, :seen]).sum() - log_gamma(masses[:, :seen].sum(axis=0)).sum())

    nothing = np.zeros_like(prior)
    return log_betas(hazard_masses(prior, exact, at_least)) - log_betas(
        hazard_masses(prior, nothing, nothing)
    )
