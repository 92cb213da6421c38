"""The posterior over a law, given how often x was seen to lie in each set."""

import numpy as np

from exobench.compiling import compiled


@compiled
def draw_laws(
    rng: np.random.Generator,
    members: np.ndarray,  # these three are a `SetTree`
    node_of: np.ndarray,
    parent: np.ndarray,
    counts: np.ndarray,  # [context, set]
    prior: float,
    sharpness: float,
    laws: np.ndarray,  # in and out: [context, x]
) -> None:
    exogenous, root = laws.shape[1], len(parent) - 1
    for context in range(len(laws)):
        law, mass = laws[context], np.zeros(root + 1)
        mass[:exogenous] = prior
        for index, count in enumerate(counts[context]):
            if node_of[index] >= 0:
                mass[node_of[index]] += count
            elif count > 0:  # the Gibbs step: share the count among the members, by the last draw
                inside = np.flatnonzero(members[index])
                for position, x in enumerate(inside):
                    share = (law[x] + 1e-300) / (law[inside[position:]].sum() + 1e-300)
                    drawn = count if share >= 1 else rng.binomial(count, share)
                    mass[x] += drawn
                    count -= drawn

        weight, siblings = np.ones(root + 1), np.zeros(root + 1)
        for node in range(root):
            mass[parent[node]] += mass[node]
            weight[node] = rng.standard_gamma(sharpness * mass[node]) + 1e-300
            siblings[parent[node]] += weight[node]
        for node in range(root - 1, -1, -1):
            weight[node] *= weight[parent[node]] / siblings[parent[node]]
        for leaf in range(exogenous):
            law[leaf] = weight[leaf]


@compiled
def node_masses(
    members: np.ndarray,
    node_of: np.ndarray,
    parent: np.ndarray,
    counts: np.ndarray,  # [law, set]
    prior: np.ndarray,  # [law, x]
    guess: np.ndarray,  # [law, x]: a set that cuts across the tree is shared out by it
) -> np.ndarray:
    """[law, node]: the observations, real and prior, that fell within each node."""
    exogenous, masses = prior.shape[1], np.zeros((len(prior), len(parent)))
    for law in range(len(prior)):
        for x in range(exogenous):
            masses[law, x] = prior[law, x]
        for index in range(len(members)):
            if node_of[index] >= 0:
                masses[law, node_of[index]] += counts[law, index]
            elif counts[law, index] > 0:
                inside = 0.0
                for x in range(exogenous):
                    inside += members[index, x] * guess[law, x]
                for x in range(exogenous):
                    masses[law, x] += counts[law, index] * members[index, x] * guess[law, x] / inside
        for node in range(len(parent) - 1):
            masses[law, parent[node]] += masses[law, node]
    return masses


@compiled
def leaf_chances(parent: np.ndarray, weights: np.ndarray, exogenous: int) -> np.ndarray:
    """[law, x], where each branching is taken in proportion to `weights[law, node]`."""
    laws, root = np.empty((len(weights), exogenous)), len(parent) - 1
    chance, siblings = np.ones(root + 1), np.empty(root + 1)
    for law in range(len(weights)):
        siblings[:] = 0.0
        for node in range(root):
            siblings[parent[node]] += weights[law, node]
        for node in range(root - 1, -1, -1):
            chance[node] = chance[parent[node]] * weights[law, node] / siblings[parent[node]]
        for x in range(exogenous):
            laws[law, x] = chance[x]
    return laws
